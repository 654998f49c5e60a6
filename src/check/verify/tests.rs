//! The two checkers against each other and against the definitions, on solutions and on their mutants.

use fastrand::Rng;

use super::*;
use crate::check::answer::Answer;
use crate::logic::Automata;
use crate::model::guarded::{Condition, Goal, Guarded, Update, Variable};
use crate::sample::direct::System;
use crate::sample::{self, Features};
use crate::solve::game;

const EFFORT: u64 = 300_000;

/// A solution if one is quickly found, and machines a few changes away from it.
fn candidates(network: &Network, specification: &Specification, random: &mut Rng) -> Vec<Coordinator> {
    let first = match Budget::default().within(EFFORT / 4, |budget| game::decide(network, specification, budget)) {
        Ok(Some(Answer::Realizable(coordinator))) if coordinator.len() < 40 => coordinator,
        _ => sample::coordinator(&network.alphabet, random),
    };
    std::iter::successors(Some(first), |last| Some(sample::mutant(last, &network.alphabet, random))).take(4).collect()
}

/// `None` if a formula has no monitors, or only huge ones.
fn on_sets<'p>(network: &'p Network, specification: &'p Specification, candidate: Candidate) -> Option<Symbolic<'p>> {
    let budget = &Budget::default();
    let monitors = budget.within(EFFORT, |budget| Monitors::new(network, specification, budget)).ok()??;
    Some(Symbolic::new(network, specification, monitors, candidate, budget).unwrap())
}

/// What the checker on sets found, once the definitions and the other checker have agreed.
fn confirmed(checker: &mut Checker, flat: &Coordinator, run: Option<Counterexample>, seed: u64) -> &'static str {
    let listing = Budget::default().without(&[Technique::SymbolicCheck]);
    let kind = run.as_ref().map(|run| System::new(checker.network, checker.specification, flat).replay(run, seed));
    let Some(listed) = listing.within(EFFORT, |budget| checker.check(flat, budget)).unwrap() else {
        return "undecided";
    };
    // The listing names the first obligation that is broken. Sets may stop early, at a later one.
    let [ours, theirs] = [&run, &listed].map(|run| run.as_ref().and_then(|run| run.obligation));
    assert!(ours.zip(theirs).is_none_or(|(a, b)| a >= b), "seed {seed}: {run:?} and {listed:?}");
    assert_eq!(run.is_some(), listed.is_some(), "seed {seed}: {listed:?}");
    kind.unwrap_or("none")
}

fn assert_each_occurs(kinds: &[&str], wanted: &[&str]) {
    let count = |kind: &str| kinds.iter().filter(|&&other| other == kind).count();
    wanted.iter().for_each(|kind| assert!(count(kind) >= 5, "only {} are of the kind {kind}", count(kind)));
    assert!(count("undecided") * 10 < kinds.len(), "{} were undecided", count("undecided"));
}

#[test]
fn the_two_checkers_agree() {
    let (budget, mut kinds) = (&Budget::default(), Vec::new());
    for seed in sample::seeds(220) {
        let (network, specification) = &sample::any_problem(seed);
        let all = candidates(network, specification, &mut Rng::with_seed(seed));
        let mut listing = Checker::new(network, specification);
        let Some(mut symbolic) = on_sets(network, specification, Candidate::Flat(&all[0])) else {
            kinds.push("undecided");
            continue;
        };
        for flat in &all {
            kinds.push(confirmed(&mut listing, flat, symbolic.check(Candidate::Flat(flat), budget).unwrap(), seed));
            // The listed system stops where an invariant is broken.
            if specification.invariants.is_empty() {
                let possible = listing.possible_actions(flat, &budget.without(&[Technique::SymbolicCheck])).unwrap();
                let found = symbolic.possible_actions(flat, budget).unwrap();
                assert!(found.iter().zip(&possible).all(|(a, b)| a.iter().eq(b.iter())), "seed {seed}");
            }
        }
    }
    assert_each_occurs(&kinds, &["none", "blocking", "invariant", "finite", "starvation", "violation"]);
}

#[test]
fn automata_are_checked_like_their_formulas() {
    let (budget, mut counts) = (&Budget::default(), [0; 2]);
    for seed in sample::seeds(100) {
        let features =
            Features { states: false, invariants: false, urgent: false, fair_devices: false, ..Features::of(seed) };
        let (network, specification) = &sample::problem_with(features, seed);
        let automata = &specification.automata(&network.alphabet, budget).unwrap().into();
        let all = candidates(network, specification, &mut Rng::with_seed(seed));
        let both = [specification, automata].map(|own| on_sets(network, own, Candidate::Flat(&all[0])));
        let [Some(mut ours), Some(mut theirs)] = both else { continue };
        for flat in &all {
            let [ours, theirs] =
                [&mut ours, &mut theirs].map(|own| own.accepts(Candidate::Flat(flat), budget).unwrap());
            assert_eq!(ours, theirs, "seed {seed}");
            counts[usize::from(ours)] += 1;
        }
    }
    assert!(counts.iter().all(|&count| count > 30), "{counts:?}");
}

/// The machine as a variable, with a second one that is updated, and random goals and guards.
fn with_variables(flat: &Coordinator, random: &mut Rng) -> Guarded {
    let mut guarded = Guarded::from_flat(flat);
    let (values, machine) = (vec![String::new(); 2], [[], []].into_iter().collect());
    guarded.variables.push(Variable { name: String::new(), values, machine });
    let simple = |random: &mut Rng| match random.u8(..4) {
        0 => Condition::TRUE,
        1 => Condition::Is(1, vec![random.u32(..2)]),
        _ => Condition::Is(0, flat.states().filter(|_| random.bool()).collect()),
    };
    for _ in 0..random.usize(..4) {
        let meeting = Vec::from_iter(guarded.guards.iter().filter(|_| random.bool()));
        let met_by = meeting.into_iter().map(|guard| (guard.0, simple(random))).collect();
        guarded.goals.push(Goal { name: String::new(), pending: simple(random), met_by });
    }
    let (defined, goals) = (guarded.define(String::new(), simple(random)), guarded.goals.len());
    let compound = |random: &mut Rng| {
        let turn = Condition::Turn((0..goals).filter(|_| random.bool()).collect());
        Condition::Any(vec![Condition::All(vec![turn, defined.clone()]), simple(random)])
    };
    for (action, guard) in &mut guarded.guards {
        if random.u8(..5) == 0 {
            *guard = compound(random);
        }
        if random.bool() {
            let last = if random.u8(..8) == 0 { simple(random) } else { Condition::TRUE };
            let cases = vec![(compound(random), random.u32(..2)), (last, random.u32(..2))];
            guarded.updates.push(Update { action: *action, variable: 1, cases });
        }
    }
    guarded
}

#[test]
fn variables_are_checked_like_their_flat_machine() {
    let (budget, mut kinds) = (&Budget::default(), Vec::new());
    for seed in sample::seeds(130) {
        let ((network, specification), random) = (&sample::any_problem(seed), &mut Rng::with_seed(seed));
        let mut listing = Checker::new(network, specification);
        for flat in &candidates(network, specification, random)[..2] {
            let guarded = with_variables(flat, random);
            let (candidate, flat) = (Candidate::Variables(&guarded), guarded.flatten(usize::MAX, budget).unwrap());
            let run = on_sets(network, specification, candidate).map(|mut own| own.check(candidate, budget).unwrap());
            kinds.push(run.map_or("undecided", |run| confirmed(&mut listing, &flat.unwrap(), run, seed)));
        }
    }
    assert_each_occurs(&kinds, &["none", "blocking", "finite", "violation"]);
}

#[test]
fn a_coordinator_that_blocks_an_observed_action_is_wrong() {
    let mut alphabet = crate::model::Alphabet::default();
    let (start, done) = (alphabet.add_visible("start"), alphabet.add_visible("done"));
    alphabet.set_kind(done, crate::model::ActionKind::Observed);
    let machine: Coordinator = [vec![(start, 1)], vec![(start, 1), (done, 0)]].into_iter().collect();
    let bad_endings = crate::logic::Nfa::universal(alphabet.letters());
    let specification = Automata { automata: Vec::new(), obligations: Vec::new(), bad_endings, fairness: true };
    let (network, budget) = (Network::from_machine(alphabet, "E", &machine, Vec::new()), &Budget::default());
    let specification = specification.into();
    let mut checker = Checker::new(&network, &specification);
    assert!(checker.check(&machine, budget).unwrap().is_none());
    let run = checker.check(&[[(start, 0)]].into_iter().collect(), budget).unwrap().unwrap();
    assert_eq!((run.kind(), run.blocked, run.stem), ("blocking", Some(done), vec![start]));
}
