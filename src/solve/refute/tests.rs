//! The refuter against the plain game, and its checker against wrong proofs.

use fastrand::Rng;

use super::forcing::Game;
use super::traps::Bounds;
use super::*;
use crate::check::answer::Answer;
use crate::check::refutation::{Fading, INCOMPLETE, Ladder, Rung};
use crate::input::problem::{BuiltinFlattener, Description, Problem};
use crate::model::Limits;
use crate::sample::{self, Features};
use crate::sets::mdd::Set;
use crate::solve::game;

/// A random problem and whether it is realizable, if the plain game can tell soon.
fn problem(seed: u64) -> Option<(Network, Specification, bool)> {
    // Invariants and urgency make most random problems fail at once.
    let all = Features::of(seed);
    let features = if seed.is_multiple_of(2) { all } else { Features { invariants: false, urgent: false, ..all } };
    let (network, specification) = sample::problem_with(features, seed);
    let answer = Budget::default().within(300_000, |budget| game::decide(&network, &specification, budget));
    Some((network, specification, matches!(answer.unwrap()?, Answer::Realizable(_))))
}

/// `None` if it needs more effort.
fn is_refuted(network: &Network, specification: &Specification, off: &[Technique]) -> Option<bool> {
    let (mut refuter, budget) = (Refuter::new(network, specification), Budget::default().without(off));
    (8..23).find_map(|turn| refuter.advance(1 << turn, &budget).unwrap())
}

#[test]
fn only_unrealizable_problems_are_refuted_and_most_of_them() {
    let (mut realizable, mut alone, mut twins, mut missed, mut undecided) = (0, 0, 0, 0, 0);
    for seed in sample::seeds(180) {
        let Some((network, specification, is_realizable)) = problem(seed) else {
            undecided += 1;
            continue;
        };
        let is_refuted = |off| is_refuted(&network, &specification, off);
        match (is_realizable, is_refuted(&[])) {
            (true, Some(true)) => panic!("seed {seed}: a realizable problem is refuted"),
            (true, Some(false)) => realizable += 1,
            (false, Some(false)) => missed += 1,
            (false, Some(true)) if is_refuted(&[Technique::Twins]) == Some(true) => alone += 1,
            (false, Some(true)) => twins += 1,
            (_, None) => undecided += 1,
        }
    }
    let counts = format!("{realizable} yes, {alone} + {twins} refuted, {missed} missed, {undecided} undecided");
    println!("{counts}");
    assert!(realizable > 50 && alone > 50 && twins > 0 && missed * 5 < alone && undecided * 4 < alone, "{counts}");
}

fn run_out(line: &mut Line, search: &mut Search) {
    while !line.has_settled(u64::MAX) && !search.twin.has_start(line.won(&search.twin)) {
        line.work(u64::MAX, &mut search.twin, &search.recurring, &Budget::default()).unwrap();
    }
    search.twin.charge_to(&Budget::default());
}

/// On small problems the first line usually wins, so here each runs on its own.
#[test]
fn every_line_builds_right_rungs() {
    let mut wins = [0; 8];
    for (seed, (network, specification, is_realizable)) in sample::seeds(40).filter_map(|s| Some((s, problem(s)?))) {
        let Ok(search) = &mut Search::new(&network, &specification, &Budget::default()) else { continue };
        let regions = [Region::Local, Region::Reachable, Region::Top(1), Region::Eager, Region::Ordered(seed % 4)];
        let mut lines = Vec::from(regions.map(|region| Line::new(region, &network, &search.twin)));
        lines.extend(Vec::from_iter(lines.iter().flat_map(Line::doubled)));
        for (line, wins) in lines.iter_mut().zip(&mut wins) {
            run_out(line, search);
            match refutation::check(&mut search.twin, &line.proof).unwrap() {
                None if !is_realizable => *wins += 1,
                flaw => assert_eq!(flaw, Some(INCOMPLETE), "seed {seed}, {:?}", line.region),
            }
        }
    }
    // Random problems seldom start with a hidden choice, which the seventh line needs.
    assert!(wins.iter().enumerate().all(|(line, &wins)| wins > 0 || line == 6), "{wins:?}");
}

/// The trap that the environment has if it need not keep to one part of an objective.
fn cheating(search: &mut Search, won: Set, objective: usize, has_shadow: bool, random: &mut Rng) -> Option<Rung> {
    let condition = search.twin.condition(objective).unwrap()?;
    let (mut game, mut duties) = (Game::new(&mut search.twin, &search.recurring, has_shadow), Vec::new());
    let (mut aim, skipped) = (game.aim_for(won).unwrap(), random.usize(..=condition.duties.len()));
    duties.extend(condition.duties.iter().enumerate().filter(|own| own.0 != skipped).map(|own| own.1));
    if skipped < condition.duties.len() {
        aim.allowed = condition.allowed.clone();
    }
    let bounds = &mut Bounds { exits: won, region: Set::ALL, depth: 1, is_outermost: true };
    let mut trap = game.trap(&aim, bounds, &duties).unwrap()?;
    if skipped < condition.duties.len() {
        let counts = vec![trap.stay.positions; random.usize(..2)];
        let rungs = Vec::from_iter(random.bool().then_some(Rung::Forced(trap.stay)));
        trap.ladders.insert(skipped, Ladder { rungs, fading: Some(Fading { request: 0, counts }) });
    }
    Some(Rung::Trap(objective, trap))
}

#[test]
fn no_proof_passes_for_a_realizable_problem() {
    let (mut cheats, mut mutants) = (0, 0);
    for seed in sample::seeds(100) {
        let Some((network, specification, true)) = problem(seed) else { continue };
        let Ok(search) = &mut Search::new(&network, &specification, &Budget::default()) else { continue };
        let (mut line, random) = (Line::new(Region::Local, &network, &search.twin), &mut Rng::with_seed(seed));
        if random.bool() {
            line = line.doubled().swap_remove(0);
        }
        run_out(&mut line, search);
        for objective in 0..search.twin.objectives.all.len() {
            let (mut proof, won) = (line.proof.clone(), line.won(&search.twin));
            proof.rungs.extend(cheating(search, won, objective, line.has_shadow(), random));
            let flaw = refutation::check(&mut search.twin, &proof).unwrap();
            assert!(flaw.is_some(), "seed {seed}: a trap that cheats has passed");
            cheats += usize::from(proof.rungs.last().is_some_and(|last| search.twin.has_start(last.positions())));
        }
        for _ in 0..if line.proof.rungs.is_empty() { 0 } else { 6 } {
            let mut proof = line.proof.clone();
            let last = proof.rungs.len() - 1;
            proof
                .rungs
                .iter_mut()
                .flat_map(Rung::sets)
                .filter(|_| random.u32(..3) == 0)
                .for_each(|set| *set = Set::ALL);
            *proof.rungs[last].sets()[0] = Set::ALL;
            let flaw = refutation::check(&mut search.twin, &proof).unwrap();
            assert!(flaw.is_some_and(|flaw| flaw != INCOMPLETE), "seed {seed}: a mutant has passed");
            mutants += 1;
        }
    }
    assert!(cheats > 10 && mutants > 60, "{cheats} cheats and {mutants} mutants");
}

fn load(folder: &str, size: &str) -> Problem {
    let path = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).join("problem.toml");
    let mut description = Description::from_file(&path, &Limits::default()).unwrap();
    description.define("N", size);
    description.load(&BuiltinFlattener, &Budget::default()).unwrap()
}

fn family(folder: &str, size: &str, off: &[Technique]) -> Option<bool> {
    let problem = load(folder, size);
    is_refuted(&problem.network, &problem.specification, off)
}

#[test]
fn many_premises_cost_little() {
    assert_eq!(family("examples/dice", "32", &[]), Some(true));
}

#[test]
fn a_secret_needs_the_shadow() {
    for folder in ["examples/flaky", "scripts/benchmarks/further/indistinguishable/voter"] {
        assert_eq!(family(folder, "4", &[]), Some(true), "{folder}");
        assert_eq!(family(folder, "4", &[Technique::Twins]), Some(false), "{folder}");
    }
}

#[test]
fn a_hidden_start_is_refuted_once_it_is_decided() {
    let problem = load("scripts/benchmarks/further/indistinguishable/stairs", "4");
    let search = &mut Search::new(&problem.network, &problem.specification, &Budget::default()).unwrap();
    let mut line = Line::new(Region::Local, &problem.network, &search.twin).doubled().swap_remove(1);
    run_out(&mut line, search);
    assert_eq!((line.region, refutation::check(&mut search.twin, &line.proof).unwrap()), (Region::Decided, None));
}

#[test]
fn it_gives_up_on_a_realizable_family() {
    assert_eq!(family("examples/arbiter", "6", &[]), Some(false));
}
