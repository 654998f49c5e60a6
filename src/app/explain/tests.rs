//! Seeded property tests of the parts that work without a whole problem.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::choices::{Choices, moves_of};
use super::excuse::{Duty, easier};
use super::{Chart, Duel, Match, Run, Simulation, story};
use crate::app::vacuity::permissive;
use crate::check::answer::Answer;
use crate::check::verify;
use crate::logic::Automata;
use crate::model::{Action, ActionKind, Budget, Network, Solution};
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

#[test]
fn every_counter_strategy_has_a_story_and_can_be_played() {
    for seed in sample::seeds(200) {
        let ((network, specification), budget) = (problem(seed), &Budget::default());
        let Some(Answer::Unrealizable(Some(refutation))) = solve(&network, &specification) else {
            continue;
        };
        let (strategy, goals) = (refutation.strategy, vec!["goal".to_owned(); specification.obligations.len()]);
        let may_end = !specification.bad_endings.is_universal(&network.alphabet.letters());
        let mut duel = Duel { network, specification, strategy, relaxed: false, may_end, goals };
        duel.minimise(budget).unwrap();
        let story = story::tell(&duel, budget).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert!(story.contains("1. At the start") && story.lines().count() < 300, "seed {seed}: {story}");
        let (mut game, random) = (Match::new(&duel, budget).unwrap(), &mut Rng::with_seed(seed));
        let mut told = String::new();
        for _ in 0..=duel.strategy.len() {
            told += &game.step_at_random(random).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            if game.is_over() || told.contains("circle") {
                break;
            }
        }
        assert!(told.contains("You lose") || told.contains("circle"), "seed {seed}: {told}");
    }
}

#[test]
fn a_coordinator_with_an_excuse_loses_only_to_the_marked_choices() {
    let mut losses = 0;
    for seed in sample::seeds(250) {
        let ((network, specification), budget) = (problem(seed), &Budget::default());
        let choices = Choices::new(&network);
        let marked = choices.sparing(&choices.kinds(&Vec::from_iter(0..network.components.len())).concat(), false);
        let duty = [Duty::Recover, Duty::StaySafe, Duty::Survive(2)][seed as usize % 3];
        let (easy, lenient) = easier(&choices, &specification, &marked, duty);
        let Some(Answer::Realizable(best)) = solve(&easy, &lenient).filter(|_| !marked.is_empty()) else { continue };
        let lucky = choices.without(moves_of(&marked));
        assert!(verify::check(&lucky, &specification, &best, budget).unwrap().is_none(), "seed {seed}");
        if let Some(found) = verify::check(&network, &specification, &best, budget).unwrap() {
            assert_eq!(found.blocked, None, "seed {seed}");
            losses += 1;
        }
    }
    assert!(losses > 5, "{losses}");
}

#[test]
fn a_shortened_run_is_still_a_run_and_can_be_drawn() {
    let mut shortened = 0;
    for seed in sample::seeds(300) {
        let ((network, specification), budget) = (problem(seed), &Budget::default());
        let offers_all: Solution = permissive(&network.alphabet);
        let Some(found) = verify::check_solution(&network, &specification, &offers_all, budget).unwrap() else {
            continue;
        };
        let mut run = Run::new(&network, &found);
        let length = run.steps().count();
        if run.steps().any(|step| step.is_broadcast(network.components.len())) {
            continue;
        }
        run.slice(&mut BTreeSet::from([0]), &network.alphabet.set([]));
        run.cut_detours(|_| false);
        let mut states = vec![0; network.components.len()];
        for step in run.steps().chain(&run.cycle) {
            assert!(!step.moves.is_empty() || step.action == Action::TICK, "seed {seed}");
            for part in &step.moves {
                assert_eq!(std::mem::replace(&mut states[part.device], part.to), part.from, "seed {seed}");
            }
        }
        let rows = 1 + run.steps().count() + usize::from(!run.cycle.is_empty());
        assert_eq!(run.chart(&network, Chart::Text).lines().count(), rows, "seed {seed}");
        shortened += usize::from(run.steps().count() < length);
    }
    assert!(shortened > 20, "{shortened}");
}
