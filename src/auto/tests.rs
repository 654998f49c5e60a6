//! Every engine and technique against the plain game, with both kinds of answer checked.

use clap::ValueEnum;

use super::refute;
use super::relax::Relaxer;
use crate::backend::Answer;
use crate::logic::Specification;
use crate::model::{Action, ActionKind, Budget, Coordinator, Form, Network, Technique};
use crate::modular::Topology;
use crate::{certify, game, reduce, sample, verify};

/// Enough for nearly all samples. The rest are left out, and each test demands that few are.
const EFFORT: u64 = 1_500_000;

fn plain() -> Budget {
    Budget::default().without(Technique::value_variants())
}

fn assert_solves(network: &Network, specification: &Specification, coordinator: &Coordinator, seed: u64) {
    let run = verify::check(network, specification, coordinator, &plain()).unwrap();
    assert!(run.is_none(), "seed {seed}: {run:?}");
}

/// The verdict, after its evidence has been checked.
fn checked(network: &Network, specification: &Specification, answer: &Answer, seed: u64) -> bool {
    match answer {
        Answer::Realizable(coordinator) => assert_solves(network, specification, coordinator, seed),
        Answer::Unrealizable(Some(refutation)) => {
            let (network, specification) = refutation.subject(network, specification);
            let flaw =
                plain().within(EFFORT, |budget| certify::check(network, specification, &refutation.strategy, budget));
            assert_eq!(flaw.unwrap().flatten(), None, "seed {seed}");
        }
        Answer::Unrealizable(None) => {}
        other => panic!("seed {seed}: {other:?}"),
    }
    matches!(answer, Answer::Realizable(_))
}

/// Calls `compare` with each sample that the plain game decides, and its answer.
fn for_each_sample(count: u64, mut compare: impl FnMut(&Network, &Specification, Answer, u64)) {
    let mut verdicts = [0, 0];
    for seed in sample::seeds(count) {
        let (network, specification) = sample::problem(seed);
        if let Some(answer) = plain().within(EFFORT, |budget| game::solve(&network, &specification, budget)).unwrap() {
            verdicts[usize::from(matches!(answer, Answer::Realizable(_)))] += 1;
            compare(&network, &specification, answer, seed);
        }
    }
    let all = sample::seeds(count).end;
    assert!(verdicts.iter().all(|&n| n > all / 5) && verdicts[0] + verdicts[1] > all * 9 / 10, "{verdicts:?}");
}

#[test]
fn the_game_agrees_with_itself_whichever_techniques_are_off() {
    use Technique::{Breakpoints, Guidance, Pruning, Tidying};
    for_each_sample(400, |network, specification, answer, seed| {
        let expected = checked(network, specification, &answer, seed);
        for off in [&[][..], &[Guidance], &[Breakpoints], &[Pruning], &[Tidying]] {
            let budget = Budget::default().without(off);
            if let Some(answer) =
                budget.within(10 * EFFORT, |budget| game::solve(network, specification, budget)).unwrap()
            {
                assert_eq!(checked(network, specification, &answer, seed), expected, "seed {seed} without {off:?}");
            }
        }
    });
}

/// A sample, and the same with some of its private actions observed. Some public ones are made private first.
fn blind_and_observing(seed: u64) -> ([Network; 2], Specification) {
    let (mut blind, specification) = sample::problem(seed);
    let (mut observing, mut random) = (blind.clone(), fastrand::Rng::with_seed(!seed));
    for action in blind.alphabet.actions().filter(|&action| action > Action::TICK) {
        if random.u32(..12) < if blind.alphabet.is_public(action) { 1 } else { 8 } {
            blind.alphabet.set_kind(action, ActionKind::Private);
            observing.alphabet.set_kind(action, ActionKind::Observed);
        }
    }
    ([blind, observing], specification)
}

#[test]
fn observing_an_action_never_turns_a_yes_into_a_no() {
    let mut counts = [0; 3];
    for seed in sample::seeds(500) {
        let ([blind, observing], specification) = blind_and_observing(seed);
        let verdict = |network, budget: Budget| {
            let answer = budget.within(EFFORT / 5, |budget| game::solve(network, &specification, budget)).unwrap()?;
            if let Answer::Realizable(coordinator) = &answer {
                let reduced = reduce::reduce(network, &specification, coordinator, &budget).unwrap();
                assert_solves(network, &specification, &reduced, seed);
            }
            Some(checked(network, &specification, &answer, seed))
        };
        let Some(after) = verdict(&observing, Budget::default()) else { continue };
        assert_ne!(verdict(&observing, plain()), Some(!after), "seed {seed}");
        let Some(before) = verdict(&blind, Budget::default()) else { continue };
        assert!(after || !before, "seed {seed}");
        counts[usize::from(before) + usize::from(after)] += 1;
    }
    assert!(counts[0] > 100 && counts[1] > 0 && counts[2] > 50, "{counts:?}");
}

#[test]
fn a_refuted_relaxation_means_unrealizable() {
    let mut found = 0;
    for_each_sample(600, |network, specification, answer, seed| {
        let refute = |budget: &Budget| refute::refute(network, specification, budget);
        if let Some(refutation) = Budget::default().within(EFFORT, refute).unwrap().flatten() {
            assert!(matches!(answer, Answer::Unrealizable(_)), "seed {seed}");
            checked(network, specification, &Answer::Unrealizable(Some(Box::new(refutation))), seed);
            found += 1;
        }
    });
    assert!(found > 15, "{found}");
}

#[test]
fn a_narrowed_refutation_has_fewer_obligations_and_holds() {
    let mut found = 0;
    for_each_sample(150, |network, specification, answer, seed| {
        if let Some(narrowed) = refute::narrow(network, specification, EFFORT, &Budget::default()).unwrap() {
            assert!(matches!(answer, Answer::Unrealizable(_)), "seed {seed}");
            assert!(narrowed.subject(network, specification).1.obligations.len() < specification.obligations.len());
            checked(network, specification, &Answer::Unrealizable(Some(Box::new(narrowed))), seed);
            found += 1;
        }
    });
    assert!(found > 15, "{found}");
}

#[test]
fn a_relaxation_without_the_premises_of_an_island_is_still_easier() {
    let (mut refuted, mut realizable) = (0, 0);
    for seed in sample::seeds(1500) {
        let (network, specification) = sample::problem_with_island(seed);
        let topology = Topology::new(&network, &plain()).unwrap();
        let relaxer = Relaxer::new(&topology, &specification);
        let scope = relaxer.close(&Vec::from_iter(0..network.components.len() - 1));
        let relaxed = relaxer.relax(&scope, specification.obligations.iter(), &plain()).unwrap();
        let premises = |specification: &Specification| specification.obligations.first().map(|o| o.premises.len());
        if premises(&relaxed.1) == premises(&specification) {
            continue;
        }
        let refutes = |network, specification| {
            let answer = plain().within(EFFORT, |budget| game::solve(network, specification, budget)).unwrap();
            answer.map(|answer| matches!(answer, Answer::Unrealizable(_)))
        };
        match (refutes(&network, &specification), refutes(&relaxed.0, &relaxed.1)) {
            (Some(false), Some(true)) => panic!("seed {seed}"),
            (Some(false), Some(false)) => realizable += 1,
            (Some(true), Some(true)) => refuted += 1,
            _ => {}
        }
    }
    assert!(refuted > 10 && realizable > 10, "{refuted} {realizable}");
}

#[test]
fn reducing_keeps_a_solution_whichever_techniques_are_off() {
    use Technique::{Folding, Merging};
    let mut sizes = [0; 4];
    for_each_sample(300, |network, specification, answer, seed| {
        let Answer::Realizable(coordinator) = answer else { return };
        for (off, size) in [&[Merging, Folding][..], &[Folding], &[Merging], &[]].iter().zip(&mut sizes) {
            let reduced =
                reduce::reduce(network, specification, &coordinator, &Budget::default().without(off)).unwrap();
            assert_solves(network, specification, &reduced, seed);
            assert!(reduced.len() <= coordinator.len(), "seed {seed}");
            *size += reduced.len();
        }
    });
    assert!(sizes[1] < sizes[0] && sizes[2] < sizes[0] && sizes[3] < sizes[1], "{sizes:?}");
}

#[test]
fn the_race_agrees_with_the_plain_game_and_repeats_itself() {
    for_each_sample(150, |network, specification, answer, seed| {
        let [first, second] =
            [(), ()].map(|()| super::race_all(network, specification, Form::Flat, &Budget::default()).unwrap());
        assert_eq!(
            checked(network, specification, &first, seed),
            matches!(answer, Answer::Realizable(_)),
            "seed {seed}"
        );
        let machine = |answer| match answer {
            Answer::Realizable(coordinator) => Some(coordinator),
            Answer::Unrealizable(refutation) => refutation.map(|refutation| refutation.strategy),
            Answer::Guarded(_) | Answer::Unknown(_) => None,
        };
        assert_eq!(machine(first), machine(second), "seed {seed}");
    });
}
