//! Seeded property tests of the parts that work without a whole problem.

use fastrand::Rng;

use super::sensors::{self, Variant};
use super::sight::Question;
use super::{Duel, Match, Simulation, story};
use crate::backend::Answer;
use crate::logic::Specification;
use crate::model::{Budget, Network};
use crate::{game, sample};

/// The few problems that take long are left out.
fn solve(network: &Network, specification: &Specification) -> Option<Answer> {
    Budget::default().within(50_000, |budget| game::solve(network, specification, budget)).unwrap()
}

#[test]
fn sensors_never_hurt_and_their_two_variants_bound_the_truth() {
    let (mut helped, mut compared) = (0, 0);
    for seed in sample::seeds(120) {
        let ((network, specification), budget) = (sample::problem(seed), &Budget::default());
        let Some(answer) = solve(&network, &specification) else { continue };
        let blind = matches!(answer, Answer::Realizable(_));
        let question = Question { network: &network, specification: &specification, effort: 50_000 };
        let watched = sensors::watchable(&network);
        let [strict, lenient] =
            [Variant::Strict, Variant::Lenient].map(|v| question.seeing(&watched, v, budget).unwrap());
        assert!(strict != Some(true) || lenient != Some(false), "seed {seed}");
        assert!(!blind || question.seeing_all(budget).unwrap() != Some(false), "seed {seed}");
        assert_ne!(question.seeing(&[], Variant::Strict, budget).unwrap(), Some(!blind), "seed {seed}");
        helped += usize::from(!blind && strict == Some(true));
        if specification.fairness && network.alphabet.public().count() <= 5 {
            assert_ne!(question.seeing_exactly(&[], budget).unwrap(), Some(!blind), "seed {seed}");
            let Some(truth) = question.seeing_exactly(&watched, budget).unwrap() else { continue };
            assert_ne!(if truth { lenient } else { strict }, Some(!truth), "seed {seed}");
            assert!(!sensors::is_deterministic(&network) || strict != Some(!truth), "seed {seed}");
            compared += 1;
        }
    }
    assert!(helped > 0 && compared > 10, "{helped} were helped and {compared} compared");
}

#[test]
fn every_counter_strategy_has_a_story_and_can_be_played() {
    for seed in sample::seeds(200) {
        let ((network, specification), budget) = (sample::problem(seed), &Budget::default());
        let Some(Answer::Unrealizable(Some(refutation))) = solve(&network, &specification) else {
            continue;
        };
        let goals = vec!["goal".to_owned(); specification.obligations.len()];
        let (strategy, parts) = (refutation.strategy, vec![None; goals.len()]);
        let may_end = !specification.bad_endings.is_universal(&network.alphabet.letters());
        let mut duel = Duel { network, specification, strategy, relaxed: false, may_end, parts, goals };
        duel.minimise(budget).unwrap();
        let story = story::tell(&duel, budget).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert!(story.contains("1. At the start") && story.lines().count() < 100, "seed {seed}: {story}");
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
