//! Seeded property tests of the questions about a system, and of the harder problems.

use super::{System, rehearsal, strict};
use crate::check::answer::Answer;
use crate::check::verify;
use crate::logic::{Automata, Formula};
use crate::model::{Action, Budget, Coordinator, Network, Solution};
use crate::sample;
use crate::solve::game;

/// The few problems that take long are left out.
fn solution(network: &Network, specification: &Automata) -> Option<Coordinator> {
    match Budget::default().within(50_000, |budget| game::solve(network, specification, budget)).unwrap()? {
        Answer::Realizable(coordinator) => Some(coordinator),
        _ => None,
    }
}

#[test]
fn the_local_bound_and_the_walk_enclose_the_actions_that_happen() {
    let mut narrowed = 0;
    for seed in sample::seeds(150) {
        let ((network, specification), budget) = (sample::problem(seed), &Budget::default());
        let Some(coordinator) = solution(&network, &specification) else { continue };
        let system = System { network: &network, coordinator: &Solution::Flat(coordinator), fairness: true };
        let all = network.alphabet.letters();
        let missing = system.missing_actions(all.clone(), budget).unwrap();
        let bound = system.locally_possible_actions(budget).unwrap();
        assert!(all.difference(&missing).is_subset(&bound), "seed {seed}");
        assert!(missing.is_subset(&system.unmet_actions(all, budget).unwrap()), "seed {seed}");
        narrowed += usize::from(system.allowed_actions().difference(&bound).iter().any(|action| action > Action::TICK));
    }
    assert!(narrowed > 0);
}

#[test]
fn a_solution_of_a_harder_problem_solves_the_one_that_was_posed() {
    let (mut strict_ones, mut rehearsed) = (0, 0);
    for seed in sample::seeds(400) {
        let ((network, specification), budget) = (sample::problem(seed), &Budget::default());
        let assert_solves = |coordinator: &Coordinator| {
            assert!(verify::check(&network, &specification, coordinator, budget).unwrap().is_none(), "seed {seed}")
        };
        let [whole, alone] = strict::strengthen(&specification.clone().into(), |_| true, &network.alphabet, budget)
            .unwrap()
            .map(|own| own.automata(&network.alphabet, budget).unwrap());
        if alone.obligations.is_empty() {
            continue;
        }
        strict_ones += solution(&network, &whole).iter().map(assert_solves).count();
        let Some(first) = solution(&network, &specification) else { continue };
        let system =
            System { network: &network, coordinator: &Solution::Flat(first), fairness: specification.fairness };
        let Some(run) = system.infinite_run(&[Formula::True], budget).unwrap() else { continue };
        let Some(second) = solution(&rehearsal::with_rehearsal(&network, &run), &specification) else { continue };
        assert_solves(&second);
        let mut seen = run.stem.iter().chain(&run.cycle).filter(|&&action| network.alphabet.is_seen(action));
        let may_stop = !specification.bad_endings.is_universal(&network.alphabet.letters());
        assert!(may_stop || seen.try_fold(0, |state, &action| second.after(state, action)).is_some(), "seed {seed}");
        rehearsed += 1;
    }
    assert!(strict_ones > 10 && rehearsed > 10, "{strict_ones} and {rehearsed}");
}
