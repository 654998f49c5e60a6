//! Every engine and technique against the plain game, with both kinds of answer checked.

use clap::ValueEnum;

use super::refute;
use super::relax::{Relaxer, without_bystanders};
use crate::check::answer::Answer;
use crate::check::certify;
use crate::check::verify;
use crate::logic::Automata;
use crate::model::{Action, ActionKind, Budget, Coordinator, Form, Network, Technique};
use crate::sample;
use crate::sample::Sample;
use crate::solve::game;
use crate::solve::game::Topology;
use crate::solve::reduce;

/// Enough for nearly all samples. The rest are left out, and each test demands that few are.
const EFFORT: u64 = 100_000;

fn plain() -> Budget {
    Budget::default().without(Technique::value_variants())
}

fn assert_solves(network: &Network, specification: &Automata, coordinator: &Coordinator, seed: u64) {
    let run = verify::check(network, specification, coordinator, &plain()).unwrap();
    assert!(run.is_none(), "seed {seed}: {run:?}");
}

/// The verdict, after its evidence has been checked.
fn checked(network: &Network, specification: &Automata, answer: &Answer, seed: u64) -> bool {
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

/// Scripts with all features, and plain chains of components, in turn.
fn problem(seed: u64) -> (Network, Automata) {
    if seed.is_multiple_of(2) { Sample::new(seed / 2).load() } else { sample::problem(seed / 2) }
}

/// Calls `compare` with each sample that the plain game decides, and its answer.
fn for_each_sample(count: u64, mut compare: impl FnMut(&Network, &Automata, Answer, u64)) {
    let mut verdicts = [0, 0];
    for seed in sample::seeds(count) {
        let (network, specification) = problem(seed);
        if let Some(answer) = plain().within(EFFORT, |budget| game::solve(&network, &specification, budget)).unwrap() {
            verdicts[usize::from(matches!(answer, Answer::Realizable(_)))] += 1;
            compare(&network, &specification, answer, seed);
        }
    }
    let all = sample::seeds(count).end;
    assert!(verdicts.iter().all(|&n| n > all / 5) && verdicts[0] + verdicts[1] > all * 4 / 5, "{verdicts:?}");
}

#[test]
fn the_game_agrees_with_itself_whichever_techniques_are_off() {
    use Technique::{Breakpoints, Guidance, Pruning, Tidying};
    for_each_sample(120, |network, specification, answer, seed| {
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
fn blind_and_observing(seed: u64) -> ([Network; 2], Automata) {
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
    for seed in sample::seeds(300) {
        let ([blind, observing], specification) = blind_and_observing(seed);
        let verdict = |network, budget: Budget| {
            let answer = budget.within(EFFORT, |budget| game::solve(network, &specification, budget)).unwrap()?;
            if let Answer::Realizable(coordinator) = &answer {
                let reduced = reduce::reduce(network, &specification.clone().into(), coordinator, &budget).unwrap();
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
    assert!(counts[0] > 60 && counts[1] > 0 && counts[2] > 30, "{counts:?}");
}

#[test]
fn a_verdict_from_a_few_components_is_that_of_the_plain_game() {
    let mut found = [0, 0];
    for_each_sample(120, |network, specification, answer, seed| {
        let decide = |budget: &Budget| refute::decide(network, specification, budget);
        if let Some(local) = Budget::default().within(EFFORT, decide).unwrap().flatten() {
            let verdict = checked(network, specification, &local, seed);
            assert_eq!(verdict, matches!(answer, Answer::Realizable(_)), "seed {seed}");
            found[usize::from(verdict)] += 1;
        }
    });
    assert!(found.iter().all(|&count| count > 10), "{found:?}");
}

#[test]
fn a_narrowed_refutation_has_fewer_obligations_and_holds() {
    let mut found = 0;
    for_each_sample(100, |network, specification, answer, seed| {
        if let Some(narrowed) = refute::narrow(network, specification, EFFORT, &Budget::default()).unwrap() {
            assert!(matches!(answer, Answer::Unrealizable(_)), "seed {seed}");
            assert!(narrowed.subject(network, specification).1.obligations.len() < specification.obligations.len());
            checked(network, specification, &Answer::Unrealizable(Some(Box::new(narrowed))), seed);
            found += 1;
        }
    });
    assert!(found > 15, "{found}");
}

/// How many relaxations were refuted, and how many of those left out a premise or copied an action.
/// It panics if one of them, to any scope, belongs to a realizable problem.
fn refuted_relaxations(network: &Network, specification: &Automata, seed: u64) -> [usize; 3] {
    let refutes = |network: &Network, specification: &Automata| {
        let answer = Budget::default().within(EFFORT / 2, |budget| game::solve(network, specification, budget));
        answer.unwrap().map(|answer| matches!(answer, Answer::Unrealizable(_)))
    };
    let mut counts = [0; 3];
    let Some(is_lost) = refutes(network, specification) else { return counts };
    let network = &without_bystanders(network, &plain()).unwrap();
    let topology = Topology::new(network, &plain()).unwrap();
    let mut relaxer = Relaxer::new(&topology, specification, &plain()).unwrap();
    let count = network.components.len().min(5);
    for subset in 1..(1 << count) - 1 {
        let scope = Vec::from_iter((0..count).filter(|component| subset >> component & 1 == 1));
        if relaxer.close(&scope) == scope {
            let (smaller, easier) = relaxer.relax(&scope, specification.obligations.clone(), &plain()).unwrap();
            if refutes(&smaller, &easier) == Some(true) {
                assert!(is_lost, "seed {seed}, scope {scope:?}");
                let mut pairs = easier.obligations.iter().zip(&specification.obligations);
                counts[0] += 1;
                counts[1] += usize::from(pairs.any(|(new, old)| new.premises.len() < old.premises.len()));
                counts[2] += usize::from(smaller.alphabet.len() > network.alphabet.len());
            }
        }
    }
    counts
}

#[test]
fn the_relaxation_to_any_closed_scope_is_easier() {
    let mut totals = [0; 3];
    for seed in sample::seeds(60) {
        let samples = [Sample::new(seed).load(), sample::problem(seed), sample::problem_with_island(seed)];
        for (network, specification) in samples {
            let counts = refuted_relaxations(&network, &specification, seed);
            totals.iter_mut().zip(counts).for_each(|(total, count)| *total += count);
        }
    }
    assert!(totals.iter().all(|&total| total > 5), "{totals:?}");
}

/// Thirty lamps. A lamp may fail unseen, and the coordinator must then mend it, but never a sound one.
fn lamps(process: &str, assumptions: &[&str], observed: &[&str]) -> Sample {
    let script = "Id = {0..29}
        channel on, fail, hold, mend, skip, botch, dusk, dawn, send, ok, lost : Id
        channel go, halt
        Lamp(i) = on.i -> (fail.i -> Check(i, true) [] hold.i -> Check(i, false))
        Check(i, failed) = mend.i -> Then(i, failed) [] skip.i -> Then(i, not failed)
        Then(i, right) = if right then Lamp(i) else botch.i -> Lamp(i)
        Sky(i) = dusk.i -> dawn.i -> Sky(i)
        Link(i) = send.i -> (ok.i -> Link(i) [] lost.i -> Link(i))
        Lamps = ||| i : Id @ Lamp(i)
        Net = Lamps ||| (||| i : Id @ Sky(i)) ||| (||| i : Id @ Link(i))
        Power = on?i -> (mend.i -> Power [] skip.i -> Power)
        Watcher(b) = SKIP [] ([] e : Events @ e -> Watcher(not b))
        Once(i) = Lamp(i) [] halt -> SKIP";
    let texts = |texts: &[&str]| Vec::from_iter(texts.iter().map(|&text| text.to_owned()));
    let mut private = texts(&["fail", "hold", "botch", "dusk", "dawn", "ok", "lost"]);
    private.retain(|name| !observed.contains(&name.as_str()));
    Sample {
        script: script.lines().map(|line| line.trim().to_owned() + "\n").collect(),
        process: process.to_owned(),
        private,
        observed: texts(observed),
        guarantees: texts(&["G !botch.7", "forall i : Id @ GF on.i"]),
        assumptions: texts(assumptions),
        finite: None,
        fairness: true,
    }
}

#[test]
fn hidden_information_in_one_device_refutes_a_large_network() {
    let (days, retries) = ("forall i : Id @ G(dusk.i -> F dawn.i)", "forall i : Id @ GF send.i -> GF ok.i");
    let cases = [
        lamps("go -> Net", &[days, retries], &[]),
        lamps("Net", &[days, retries], &["dusk", "dawn", "ok", "lost"]),
        lamps("Net [| {| on, mend, skip |} |] Power", &[days], &[]),
        lamps("Net [| Events |] Watcher(true)", &[days], &[]),
        lamps("Net [] halt -> STOP", &[], &[]),
        lamps("Net /\\ halt -> STOP", &[days], &[]),
        lamps("([| {halt} |] i : Id @ Once(i)) ; Net", &[], &[]),
        // All lamps share one alarm, and each has an assumption.
        lamps("Lamps [[ botch.i <- botch.7 | i <- Id ]]", &["forall i : Id @ GF on.i -> GF hold.i"], &[]),
    ];
    for (number, case) in (0..).zip(cases) {
        let (network, specification) = case.load();
        let found = Budget::default().within(30 * EFFORT, |budget| refute::decide(&network, &specification, budget));
        let answer = found.unwrap().flatten().unwrap_or_else(|| panic!("{}", case.process));
        assert!(!checked(&network, &specification, &answer, number), "{}", case.process);
    }
}

#[test]
fn an_assumption_that_the_coordinator_can_starve_is_kept() {
    let (network, specification) = lamps("Net", &["GF ok.3"], &[]).load();
    let found = Budget::default().within(10 * EFFORT, |budget| refute::decide(&network, &specification, budget));
    assert!(!matches!(found.unwrap().flatten(), Some(Answer::Unrealizable(_))));
}

#[test]
fn small_problems_are_decided_beside_unrelated_devices() {
    let mut verdicts = [0, 0];
    for seed in 0..12 {
        let (network, specification) = Sample::among_devices(seed, 24).load();
        let found = Budget::default().within(10 * EFFORT, |budget| refute::decide(&network, &specification, budget));
        let answer = found.unwrap().flatten().unwrap_or_else(|| panic!("seed {seed}"));
        verdicts[usize::from(matches!(answer, Answer::Realizable(_)))] += 1;
    }
    assert!(verdicts.iter().all(|&count| count > 2), "{verdicts:?}");
}

#[test]
fn reducing_keeps_a_solution_whichever_techniques_are_off() {
    use Technique::{Folding, Merging};
    let mut sizes = [0; 4];
    for_each_sample(120, |network, specification, answer, seed| {
        let Answer::Realizable(coordinator) = answer else { return };
        for (off, size) in [&[Merging, Folding][..], &[Folding], &[Merging], &[]].iter().zip(&mut sizes) {
            let reduced =
                reduce::reduce(network, &specification.clone().into(), &coordinator, &Budget::default().without(off))
                    .unwrap();
            assert_solves(network, specification, &reduced, seed);
            assert!(reduced.len() <= coordinator.len(), "seed {seed}");
            *size += reduced.len();
        }
    });
    assert!(sizes[1] < sizes[0] && sizes[2] < sizes[0] && sizes[3] < sizes[1], "{sizes:?}");
}

#[test]
fn the_race_agrees_with_the_plain_game_and_repeats_itself() {
    for_each_sample(100, |network, specification, answer, seed| {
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
