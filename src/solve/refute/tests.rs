//! The refuter against the plain game, and its checker against wrong proofs.

use super::*;
use crate::check::answer::Answer;
use crate::sample;
use crate::solve::game;

const EFFORT: u64 = 1_500_000;

fn is_realizable(network: &Network, specification: &Specification) -> Option<bool> {
    let answer = Budget::default().within(EFFORT, |budget| game::decide(network, specification, budget)).unwrap();
    answer.map(|answer| matches!(answer, Answer::Realizable(_)))
}

/// `None` if it needs more effort.
fn is_refuted(network: &Network, specification: &Specification, off: &[Technique]) -> Option<bool> {
    let (mut refuter, budget) = (Refuter::new(network, specification), Budget::default().without(off));
    (10..22).find_map(|turn| refuter.advance(1 << turn, &budget).unwrap())
}

#[test]
fn only_unrealizable_problems_are_refuted_and_nearly_all_of_them() {
    let (mut realizable, mut alone, mut twins, mut missed, mut undecided) = (0, 0, 0, 0, 0);
    for seed in sample::seeds(300) {
        let (network, specification) = sample::any_problem(seed);
        match (is_realizable(&network, &specification), is_refuted(&network, &specification, &[])) {
            (Some(true), Some(true)) => panic!("seed {seed}: a realizable problem is refuted"),
            (Some(true), Some(false)) => realizable += 1,
            (Some(false), Some(false)) => missed += 1,
            (Some(false), Some(true)) => match is_refuted(&network, &specification, &[Technique::Twins]) {
                Some(true) => alone += 1,
                _ => twins += 1,
            },
            _ => undecided += 1,
        }
    }
    let counts = format!("{realizable} yes, {alone} + {twins} refuted, {missed} missed, {undecided} undecided");
    println!("{counts}");
    assert!(realizable > 40 && alone > 40 && twins > 0, "{counts}");
    assert!(missed * 6 < alone && undecided * 10 < alone, "{counts}");
}
