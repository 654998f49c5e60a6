//! The solver and its parts against the plain game, with both kinds of answer checked.

use clap::ValueEnum;

use super::*;
use crate::check::certify;
use crate::check::verify::check_explicitly;
use crate::logic::Plain;
use crate::model::{ActionKind, Solution};
use crate::sample::{self, Sample};

/// Enough for nearly all samples. The rest are left out, and each test demands that few are.
const EFFORT: u64 = 100_000;

fn plain() -> Budget {
    Budget::default().without(Technique::value_variants())
}

/// Scripts, and networks with states, guards and urgency, in turn.
fn problem(seed: u64) -> (Network, Specification) {
    if seed.is_multiple_of(2) {
        let problem = Sample::new(seed / 2).problem();
        return (problem.network, problem.specification);
    }
    sample::any_problem(seed / 2)
}

/// Calls `compare` with each sample that the plain game decides, and its answer.
fn for_each_sample(count: u64, mut compare: impl FnMut(&Network, &Specification, Answer, u64)) {
    let mut verdicts = [0, 0];
    for seed in sample::seeds(count) {
        let (network, specification) = problem(seed);
        if let Some(answer) = plain().within(EFFORT, |budget| game::decide(&network, &specification, budget)).unwrap() {
            verdicts[usize::from(is_yes(&answer))] += 1;
            compare(&network, &specification, answer, seed);
        }
    }
    assert!(verdicts.iter().all(|&own| own > count / 5) && verdicts[0] + verdicts[1] > count * 3 / 4, "{verdicts:?}");
}

fn is_yes(answer: &Answer) -> bool {
    matches!(answer, Answer::Realizable(_) | Answer::Guarded(_))
}

/// Whether an answer's evidence holds. `None` if the check did not fit.
fn holds(network: &Network, specification: &Specification, answer: Answer) -> Option<bool> {
    let check = |budget: &Budget| {
        let solution = match answer {
            Answer::Realizable(flat) => Solution::Flat(flat),
            Answer::Guarded(guarded) => Solution::Variables(guarded),
            Answer::Unrealizable(Some(refutation)) => {
                let plain = Plain::new(network, specification, budget)?;
                let (network, automata) = refutation.subject(&plain.network, &plain.automata);
                return Ok(certify::check(network, automata, &refutation.strategy, budget)?.is_none());
            }
            other => return Ok(matches!(other, Answer::Unrealizable(None))),
        };
        Ok(check_explicitly(network, specification, &solution.into_flat(budget)?, budget)?.is_none())
    };
    plain().within(10 * EFFORT, check).unwrap()
}

/// Counts the comparisons that could not be made.
#[derive(Default)]
struct Tally {
    made: usize,
    undecided: usize,
}

impl Tally {
    fn expect(&mut self, holds: Option<bool>, seed: u64) {
        assert_ne!(holds, Some(false), "seed {seed}");
        *(if holds.is_some() { &mut self.made } else { &mut self.undecided }) += 1;
    }

    fn finish(self) {
        assert!(self.undecided * 10 < self.made, "{} of {} were undecided", self.undecided, self.made + self.undecided);
    }
}

#[test]
fn the_game_agrees_with_itself_whichever_techniques_are_off() {
    let (mut tally, techniques) =
        (Tally::default(), [Technique::Guidance, Technique::Tidying, Technique::Breakpoints, Technique::Pruning]);
    for_each_sample(160, |network, specification, expected, seed| {
        let budget = Budget::default().without(&techniques[seed as usize % 5..]);
        let answer = budget.within(EFFORT, |budget| game::decide(network, specification, budget)).unwrap();
        assert!(answer.as_ref().is_none_or(|answer| is_yes(answer) == is_yes(&expected)), "seed {seed}");
        tally.expect(answer.and_then(|answer| holds(network, specification, answer)), seed);
    });
    tally.finish();
}

#[test]
fn observing_an_action_never_turns_a_yes_into_a_no() {
    let mut tally = Tally::default();
    for_each_sample(120, |network, specification, expected, seed| {
        let mut blind = network.clone();
        network.alphabet.observed().for_each(|action| blind.alphabet.set_kind(action, ActionKind::Private));
        if !is_yes(&expected) && network.alphabet.observed().next().is_some() {
            let answer =
                Budget::default().within(EFFORT, |budget| game::decide(&blind, specification, budget)).unwrap();
            tally.expect(answer.map(|answer| !is_yes(&answer)), seed);
        }
    });
    tally.finish();
}

#[test]
fn a_finished_draft_is_a_solution_and_most_solutions_are_found() {
    let (mut tally, mut realizable) = (Tally::default(), 0);
    for_each_sample(300, |network, specification, expected, seed| {
        let budget = Budget::default().without(&[Technique::Tidying][..seed as usize % 3 / 2]);
        let search = |budget: &Budget| {
            on_sets(network, specification, budget, |problem| {
                problem
                    .arena(budget)?
                    .map_or(Ok(None), |mut arena| forward::search(&mut arena, seed % 5 == 0, |_| Ok(true)))
            })
        };
        // Only the checker knows that urgent actions may starve the environment.
        if !network.alphabet.has_urgent() {
            realizable += usize::from(is_yes(&expected));
            if let Some(found) = budget.within(EFFORT, search).unwrap().flatten() {
                tally.expect(holds(network, specification, Answer::Realizable(found)), seed);
            }
        }
    });
    assert!(2 * tally.made > realizable, "{} of {realizable}", tally.made);
    tally.finish();
}

#[test]
fn reducing_keeps_a_solution_whichever_techniques_are_off() {
    let mut tally = Tally::default();
    for_each_sample(120, |network, specification, answer, seed| {
        let Answer::Realizable(coordinator) = answer else { return };
        let budget = Budget::default().without(&[Technique::Merging, Technique::Folding][seed as usize % 3..]);
        let reduced = reduce::reduce(network, specification, &coordinator, &budget).unwrap();
        assert!(reduced.len() <= coordinator.len(), "seed {seed}");
        tally.expect(holds(network, specification, Answer::Realizable(reduced)), seed);
    });
    tally.finish();
}

#[test]
fn the_race_agrees_with_the_plain_game_and_repeats_itself() {
    let (mut tally, off) = (Tally::default(), [Technique::Planning, Technique::Fixpoints, Technique::Refutation]);
    // A set of bits shows where it lies in memory.
    let address = regex::Regex::new("0x[0-9a-f]+").unwrap();
    for_each_sample(60, |network, specification, expected, seed| {
        let budget = || Budget::default().without(off.get(seed as usize % 6).map_or(&[], std::slice::from_ref));
        let [first, second] = [(); 2].map(|()| race_all(network, specification, Form::Auto, &budget()).unwrap());
        let [one, other] = [&first, &second].map(|answer| address.replace_all(&format!("{answer:?}"), "").into_owned());
        assert_eq!((is_yes(&first), one), (is_yes(&expected), other), "seed {seed}");
        tally.expect(holds(network, specification, first), seed);
    });
    tally.finish();
}
