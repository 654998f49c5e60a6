//! The explicit methods on problems of the whole language, against the definitions and against each other.

use fastrand::Rng;

use super::Plain;
use crate::check::answer::Answer;
use crate::check::certify;
use crate::check::verify::check_explicitly;
use crate::model::{Budget, Coordinator, Network};
use crate::paper::bounded::{Cadical, Solver};
use crate::paper::symbolic::{Builder, Builtin};
use crate::sample::direct::System;
use crate::sample::{self, Features};
use crate::solve::game;

const EFFORT: u64 = 400_000;

#[test]
fn a_plain_problem_is_passed_through() {
    let (network, specification) = sample::problem_with(Features { observed: true, ..Features::default() }, 0);
    let plain = Plain::new(&network, &specification, &Budget::default()).unwrap();
    assert!(plain.is_unchanged() && std::ptr::eq(&*plain.network, &network));
}

#[test]
fn the_checker_keeps_to_the_definitions() {
    let mut kinds = Vec::new();
    for seed in sample::seeds(400) {
        let (network, specification) = sample::problem_with(Features { tiny: true, ..Features::of(seed) }, seed);
        let random = &mut Rng::with_seed(seed);
        for coordinator in [(); 2].map(|()| sample::coordinator(&network.alphabet, random)) {
            let system = System::new(&network, &specification, &coordinator);
            let check = |budget: &Budget| check_explicitly(&network, &specification, &coordinator, budget);
            kinds.push(match Budget::default().within(EFFORT, check).unwrap() {
                Some(Some(run)) => system.replay(&run, seed),
                Some(None) if system.has_short_bad_run(60) => panic!("seed {seed}: a bad run was missed"),
                Some(None) => "none",
                None => "undecided",
            });
        }
    }
    let count = |kind| kinds.iter().filter(|&&other| other == kind).count();
    for kind in ["none", "blocking", "invariant", "finite", "starvation", "violation"] {
        assert!(count(kind) >= 3, "only {} are of the kind {kind}", count(kind));
    }
    assert!(count("undecided") * 50 < kinds.len(), "{} were undecided", count("undecided"));
}

/// Every coordinator with one state that accepts all observed actions.
fn memoryless(network: &Network) -> impl Iterator<Item = Coordinator> {
    let public = Vec::from_iter(network.alphabet.public());
    (0..1u32 << public.len()).map(move |mask| {
        let offered = (0..).zip(&public).filter(|(bit, _)| mask >> bit & 1 == 1).map(|entry| *entry.1);
        [Vec::from_iter(offered.chain(network.alphabet.observed()).map(|action| (action, 0)))].into_iter().collect()
    })
}

#[test]
fn the_game_s_answers_are_confirmed() {
    let (mut yes, mut no, mut undecided) = (0, 0, 0);
    for seed in sample::seeds(250) {
        let (network, specification) = sample::any_problem(seed);
        let decided = Budget::default().within(4 * EFFORT, |budget| {
            let plain = Plain::new(&network, &specification, budget)?;
            match game::decide(&network, &specification, budget)? {
                Answer::Realizable(coordinator) => {
                    let run = check_explicitly(&network, &specification, &coordinator, budget)?;
                    assert!(run.is_none(), "seed {seed}: {run:?}");
                    assert!(!System::new(&network, &specification, &coordinator).has_short_bad_run(30), "seed {seed}");
                    yes += 1;
                }
                Answer::Unrealizable(Some(refutation)) => {
                    let (network, automata) = refutation.subject(&plain.network, &plain.automata);
                    assert_eq!(certify::check(network, automata, &refutation.strategy, budget)?, None, "seed {seed}");
                    no += 1;
                }
                answer => panic!("seed {seed}: {answer:?}"),
            }
            Ok(())
        });
        undecided += usize::from(decided.unwrap().is_none());
    }
    assert!(yes > 40 && no > 40 && undecided * 20 < yes + no, "{yes} yes, {no} no and {undecided} undecided");
}

/// The paper's automaton treats urgency in its own way, so this also tests the game's "no".
#[test]
fn the_paper_s_automaton_agrees_with_the_checker_and_the_game() {
    let (mut found, mut undecided) = ([0; 2], 0);
    for seed in sample::seeds(100) {
        let features = Features { tiny: true, urgent: seed % 4 > 0, ..Features::of(seed) };
        let (network, specification) = sample::problem_with(features, seed);
        let decided = Budget::default().within(4 * EFFORT, |budget| {
            let plain = Plain::new(&network, &specification, budget)?;
            let automaton = Builtin::Trim.build(&plain.network, &plain.automata, budget)?;
            let mut checker = crate::check::verify::Explicit::new(&plain.network, &plain.automata);
            let mut exists = false;
            for coordinator in memoryless(&network) {
                exists = exists || checker.check(&coordinator, budget)?.is_none();
            }
            assert_eq!(Cadical.coordinator(&automaton, 1, budget)?.is_some(), exists, "seed {seed}");
            let larger = Cadical.coordinator(&automaton, 3, budget)?;
            let answer = game::decide(&network, &specification, budget)?;
            match (&larger, answer) {
                (Some(found), Answer::Realizable(_)) => assert!(checker.check(found, budget)?.is_none(), "seed {seed}"),
                (None, Answer::Realizable(known)) => assert!(known.len() > 3, "seed {seed}"),
                _ => assert!(larger.is_none(), "seed {seed}"),
            }
            found[usize::from(larger.is_some())] += 1;
            Ok(())
        });
        undecided += usize::from(decided.unwrap().is_none());
    }
    assert!(found[0] > 15 && found[1] > 15 && undecided * 10 < found[0] + found[1], "{found:?}, {undecided} undecided");
}
