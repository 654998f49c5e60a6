//! The engines on sets against the plain game.

use clap::ValueEnum;

use super::{offers, sets, traps};
use crate::check::answer::Answer;
use crate::check::certify;
use crate::check::verify;
use crate::logic::Automata;
use crate::model::{Budget, Form, Network, Technique};
use crate::sample::{self, Sample};
use crate::sets::arena::Arena;
use crate::solve::fixpoint::Solver;
use crate::solve::game;
use crate::solve::plan::{Planner, Progress, Style};

const EFFORT: u64 = 300_000;

fn plain() -> Budget {
    Budget::default().without(Technique::value_variants())
}

/// Calls `compare` with each sample that the plain game decides, and whether it is realizable.
fn for_each_sample(count: u64, mut compare: impl FnMut(&Network, &Automata, bool, u64)) {
    // Seed 486 has a run that ends in anonymous taus, and so owes no guarantee.
    for seed in sample::seeds(count).chain([486]) {
        let (network, specification) = if seed % 3 == 0 { sample::problem(seed) } else { Sample::new(seed).load() };
        if let Some(answer) = plain().within(EFFORT, |budget| game::solve(&network, &specification, budget)).unwrap() {
            compare(&network, &specification, matches!(answer, Answer::Realizable(_)), seed);
        }
    }
}

#[test]
fn the_environment_wins_on_sets_only_if_the_problem_is_unrealizable() {
    let mut proved = 0;
    for_each_sample(240, |network, specification, realizable, seed| {
        let arena = &mut Arena::new(network, specification, true, &plain()).unwrap();
        let universe = arena.plain().unwrap();
        let wins = certify::environment_wins(arena, universe, &plain()).unwrap();
        assert!(!(wins && realizable), "seed {seed}");
        proved += usize::from(wins);
    });
    assert!(proved > 60, "{proved}");
}

#[test]
fn nogoods_and_postponed_choices_refute_only_what_is_unrealizable() {
    let mut proved = [0; 2];
    for_each_sample(240, |network, specification, realizable, seed| {
        for (count, off) in proved.iter_mut().zip([Technique::Nogoods, Technique::Postponing]) {
            let refute = |budget: &Budget| traps::refute(network, specification, budget);
            let wins = Budget::default().without(&[off]).within(EFFORT, refute).unwrap().flatten().is_some();
            assert!(!(wins && realizable), "seed {seed} without {off:?}");
            *count += usize::from(wins);
        }
    });
    assert!(proved.iter().all(|&count| count > 30), "{proved:?}");
}

#[test]
fn a_coordinator_that_fails_with_postponed_choices_fails_without() {
    let (budget, mut failures) = (&plain(), 0);
    for seed in sample::seeds(300) {
        let (network, specification) = if seed % 3 == 0 { sample::problem(seed) } else { Sample::new(seed).load() };
        let Some(postponed) = certify::postponed(&network, &specification, budget).unwrap() else { continue };
        let solved = budget.within(EFFORT, |budget| game::solve(&network, &specification, budget)).unwrap();
        let Some(Answer::Realizable(mut coordinator)) = solved else { continue };
        let random = &mut fastrand::Rng::with_seed(seed);
        for _ in 0..5 {
            let fails = |network| verify::check(network, &specification, &coordinator, budget).unwrap().is_some();
            if fails(&postponed) {
                assert!(fails(&network), "seed {seed}");
                failures += 1;
            }
            coordinator = sample::mutant(&coordinator, &network.alphabet, random);
        }
    }
    assert!(failures > 50, "{failures}");
}

#[test]
fn a_constant_offer_is_found_only_for_a_realizable_problem() {
    let mut found = 0;
    for_each_sample(120, |network, specification, realizable, seed| {
        let constant = offers::constant(network, specification, &plain()).unwrap();
        assert!(realizable || constant.is_none(), "seed {seed}");
        found += usize::from(constant.is_some());
    });
    assert!(found > 30, "{found}");
}

#[test]
fn a_finished_draft_is_a_solution_in_every_style_and_without_tidying() {
    let mut found = 0;
    for_each_sample(240, |network, specification, _, seed| {
        let budget = &Budget::default().without(if seed % 5 == 0 { &[Technique::Tidying] } else { &[] });
        let style = [Style::Bold, Style::Curious, Style::Careful, Style::Exact][seed as usize % 4];
        let arena = &mut Arena::new(network, specification, false, budget).unwrap();
        let whole = arena.is_complete();
        let mut planner = Planner::new(arena, if style == Style::Exact { Style::Bold } else { style }, budget).unwrap();
        if style == Style::Exact {
            let Some(region) = Solver::new(planner.beliefs.arena).hopeful(true, budget).unwrap() else { return };
            planner.confine(region, budget).unwrap();
            assert!(planner.change_style());
        }
        if let (Progress::Done(coordinator), true) = (planner.work(EFFORT, budget).unwrap(), whole) {
            let run = verify::check(network, specification, &coordinator, &plain()).unwrap();
            assert!(run.is_none(), "seed {seed}: {run:?}");
            found += 1;
        }
    });
    assert!(found > 80, "{found}");
}

#[test]
fn both_forms_agree_with_the_plain_game_whichever_engine_is_off() {
    use Technique::{Fixpoints, Planning};
    let mut counts = [0; 3];
    for_each_sample(120, |network, specification, realizable, seed| {
        for (form, off) in [(Form::Flat, &[][..]), (Form::Flat, &[Fixpoints]), (Form::Variables, &[Planning])] {
            let solve = |budget: &Budget| sets::solve(network, specification, form, budget);
            let flat = match Budget::default().without(off).within(EFFORT * 4, solve).unwrap().flatten() {
                None => continue,
                Some(Answer::Realizable(flat)) => Some(flat),
                Some(Answer::Guarded(guarded)) => {
                    counts[2] += 1;
                    guarded.flatten(usize::MAX, &plain()).unwrap()
                }
                Some(_) => None,
            };
            assert_eq!(flat.is_some(), realizable, "seed {seed} without {off:?}");
            let run = flat.and_then(|flat| verify::check(network, specification, &flat, &plain()).unwrap());
            assert!(run.is_none(), "seed {seed} without {off:?}: {run:?}");
            counts[usize::from(realizable)] += 1;
        }
    });
    assert!(counts.iter().all(|&count| count > 30), "{counts:?}");
}
