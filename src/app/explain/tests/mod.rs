//! Seeded property tests of the case analysis and the game. `stories` has those of the short explanation.

mod stories;

use fastrand::Rng;

use super::solver::Solver;
use super::{Duel, Match, Simulation, story};
use crate::check::answer::Answer;
use crate::logic::Automata;
use crate::model::{ActionKind, Budget, Network};
use crate::sample;
use crate::solve::game;

/// The few problems that take long are left out.
fn solve(network: &Network, specification: &Automata) -> Option<Answer> {
    Budget::default().within(50_000, |budget| game::solve(network, specification, budget)).unwrap()
}

/// In every other sample, half of the private actions are observed.
fn problem(seed: u64) -> (Network, Automata) {
    let (mut network, specification) = sample::problem(seed);
    for action in network.alphabet.actions().filter(|action| seed % 2 == 1 && action.0 % 2 == 1) {
        if network.alphabet.kind(action) == ActionKind::Private {
            network.alphabet.set_kind(action, ActionKind::Observed);
        }
    }
    (network, specification)
}

fn assert_is_lost(duel: &Duel, seed: u64) {
    let budget = &Budget::default();
    let story = story::tell(duel, budget).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
    assert!(story.contains("1. At the start") && story.lines().count() < 300, "seed {seed}: {story}");
    let (mut game, random) = (Match::new(duel, budget).unwrap(), &mut Rng::with_seed(seed));
    let mut told = String::new();
    for _ in 0..=duel.strategy.len() {
        told += &game.step_at_random(random).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        if game.is_over() || told.contains("circle") {
            break;
        }
    }
    assert!(told.contains("You lose") || told.contains("circle"), "seed {seed}: {told}");
    assert!(!story.contains("<echo") && !told.contains("<echo"), "seed {seed}: {story}{told}");
}

#[test]
fn every_counter_strategy_has_a_story_and_can_be_played() {
    let mut played = 0;
    for seed in sample::seeds(120) {
        let ((network, specification), budget) = (problem(seed), &Budget::default());
        let Some(Answer::Unrealizable(Some(refutation))) = solve(&network, &specification) else {
            continue;
        };
        let (strategy, goals) = (refutation.strategy, vec!["goal".to_owned(); specification.obligations.len()]);
        let may_end = !specification.bad_endings.is_universal(&network.alphabet.letters());
        let mut duel = Duel { network, specification, strategy, may_end, goals, invariants: Default::default() };
        duel.minimise(budget).unwrap();
        assert_is_lost(&duel, seed);
        played += 1;
    }
    assert!(played > 30, "{played}");
}

#[test]
fn so_has_one_that_reads_states_or_meets_urgent_actions() {
    let mut played = 0;
    for seed in sample::seeds(60) {
        let (problem, mut solver) = (stories::problem(seed).1, Solver::new(&Budget::default()));
        solver.effort = 200_000;
        if (problem.specification.reads_states() || problem.network.alphabet.has_urgent())
            && let Some(duel) = Duel::against(&problem, &solver).unwrap()
        {
            assert_is_lost(&duel, seed);
            played += 1;
        }
    }
    assert!(played > 5, "{played}");
}
