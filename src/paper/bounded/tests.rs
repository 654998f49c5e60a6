//! Bounded synthesis, and with it the automaton, against the checker and the game engine.

use super::*;
use crate::check::answer::Answer;
use crate::check::verify;
use crate::model::{Budget, Coordinator, Limits, Network, State};
use crate::paper::symbolic::tests::{observed_problem, random_problem};
use crate::paper::symbolic::{Builder, Builtin};
use crate::solve::game;

/// The embedded solver without symmetry breaking.
struct Plain;

impl Solver for Plain {
    fn name(&self) -> &str {
        "plain"
    }

    fn encoding(&self) -> Encoding {
        Encoding::Explicit { symmetry_breaking: false }
    }

    fn solve(&self, clauses: &Clauses, budget: &Budget) -> crate::Result<Option<Model>> {
        Cadical.solve(clauses, budget)
    }
}

/// Every coordinator with this many states.
fn all_coordinators(network: &Network, size: usize) -> impl Iterator<Item = Coordinator> {
    let actions: Vec<_> = network.alphabet.seen().collect();
    (0..(size + 1).pow((size * actions.len()) as u32)).map(move |mut code| {
        let mut digit = || {
            let digit = code % (size + 1);
            code /= size + 1;
            digit.checked_sub(1).map(|target| target as State)
        };
        (0..size).map(|_| actions.iter().filter_map(|&action| Some((action, digit()?))).collect::<Vec<_>>()).collect()
    })
}

#[test]
fn a_size_is_satisfiable_exactly_if_a_coordinator_of_it_passes_the_checker() {
    let budget = Budget::default();
    let mut found = [0, 0];
    for seed in 0..300 {
        let (network, specification) = if seed < 150 { random_problem(seed) } else { observed_problem(seed) };
        let automaton = Builtin::Trim.build(&network, &specification, &budget).unwrap();
        let mut checker = verify::Explicit::new(&network, &specification);
        let largest = if automaton.inputs.len() == 2 { 2 } else { 1 };
        for size in 1..=largest {
            let exists = all_coordinators(&network, size).any(|c| checker.check(&c, &budget).unwrap().is_none());
            assert_eq!(Cadical.coordinator(&automaton, size, &budget).unwrap().is_some(), exists, "seed {seed}");
            found[usize::from(exists)] += 1;
        }
    }
    assert!(found[0] > 60 && found[1] > 60, "{found:?}");
}

#[test]
fn the_least_size_is_the_same_without_the_optimisations_and_fits_the_game() {
    let budget = Budget::default();
    let mut larger = 0;
    for seed in 1200..1460 {
        let (network, specification) = if seed < 1400 { random_problem(seed) } else { observed_problem(seed) };
        let least = |builtin: Builtin, solver: &dyn Solver| {
            let automaton = builtin.build(&network, &specification, &budget).unwrap();
            (1..=3).find_map(|size| solver.coordinator(&automaton, size, &budget).unwrap())
        };
        let found = [least(Builtin::Trim, &Cadical), least(Builtin::None, &Plain)];
        let mut checker = verify::Explicit::new(&network, &specification);
        for coordinator in found.iter().flatten() {
            assert!(checker.check(coordinator, &budget).unwrap().is_none(), "seed {seed}");
        }
        let [size, plain_size] = found.map(|found| found.map(|coordinator| coordinator.len()));
        assert_eq!(size, plain_size, "seed {seed}");
        match game::solve(&network, &specification, &budget).unwrap() {
            Answer::Realizable(known) => {
                let minimum = minimise(&network, &specification, &known, &budget).unwrap();
                assert_eq!(minimum.at_least, minimum.coordinator.len(), "seed {seed}");
                assert_eq!(size.unwrap_or(4), minimum.at_least.min(4), "seed {seed}");
                larger += usize::from(minimum.at_least > 1);
            }
            Answer::Unrealizable(_) => assert_eq!(size, None, "seed {seed}"),
            undecided => panic!("seed {seed}: {undecided:?}"),
        }
    }
    assert!(larger >= 3, "only {larger} problems need more than one state");
}

#[test]
fn out_of_time_minimising_keeps_the_known_coordinator() {
    let (network, specification) = random_problem(1);
    let known: Coordinator = [[], [], []].into_iter().collect();
    let budget = Budget::default();
    let minimum = budget.within(0, |budget| minimise(&network, &specification, &known, budget)).unwrap().unwrap();
    assert_eq!((minimum.coordinator, minimum.at_least), (known, 1));
}

#[test]
fn the_embedded_solver_stops_at_the_time_limit() {
    const HOLES: usize = 14;
    let mut pigeons = Clauses::default();
    let seats: Vec<_> = (0..=HOLES).map(|_| pigeons.variables(HOLES)).collect();
    for (pigeon, own) in seats.iter().enumerate() {
        pigeons.add(own.iter().copied());
        let clashes = seats[..pigeon].iter().flat_map(|other| own.iter().zip(other));
        clashes.for_each(|(own, other)| pigeons.add([-own, -other]));
    }
    let limits = Limits { timeout: Some(0.3), ..Limits::default() };
    let error = Cadical.solve(&pigeons, &Budget::new(&limits)).unwrap_err();
    assert!(error.to_string().contains("--timeout"), "{error}");
}
