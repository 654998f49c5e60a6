//! Coordinators with variables for each kind of assumption, and the dispatched states against the plain game.

use clap::ValueEnum;

use super::{Solver, Strategy, coordinator};
use crate::base::text::Source;
use crate::check::answer::Answer;
use crate::check::verify;
use crate::input::problem::{BuiltinFlattener, Description};
use crate::model::{Budget, Limits, Technique};
use crate::sample::{self, Sample};
use crate::sets::arena::Arena;
use crate::solve::auto;
use crate::solve::game;

/// Whether the fixpoints find a coordinator with variables, which must then pass the check of flat ones.
fn solves(script: &str, rest: &str, without: &[Technique]) -> bool {
    let text = format!("version = 1\nenvironment.text = '''\nI = {{0..2}}\nchannel idle\n{script}'''\n{rest}");
    let description = Description::from_text(Source::new("problem.toml", &text), &Limits::default()).unwrap();
    let budget = &Budget::default().without(without);
    let problem = description.load(&BuiltinFlattener, budget).unwrap();
    let (network, specification) = (&problem.network, &problem.automata(budget).unwrap());
    let Some(Answer::Guarded(found)) = auto::with_variables(network, specification, budget).unwrap() else {
        return false;
    };
    let flat = found.flatten(usize::MAX, budget).unwrap().unwrap();
    assert!(verify::check(network, specification, &flat, budget).unwrap().is_none());
    true
}

#[test]
fn a_lossy_line_is_tried_again() {
    let script = "channel want, send, ack, nak : I
        P(i) = want.i -> Q(i)
        Q(i) = send.i -> (ack.i -> P(i) [] nak.i -> Q(i))
        ENV = (||| i : I @ P(i)) ||| RUN({idle})";
    let rest = "observed = ['want', 'ack', 'nak']
        private = ['idle']
        assumptions = ['forall i : I @ (GF send.i -> GF ack.i)', 'forall i : I @ G(send.i -> F(ack.i | nak.i))']
        guarantees = ['forall i : I @ G(want.i -> F ack.i)']";
    assert!(solves(script, rest, &[]));
}

#[test]
fn work_does_not_wait_for_the_last_disturbance() {
    let script = "channel edit, build : I
        channel ship, wrong
        Fresh(i) = edit.i -> Stale(i) [] ship -> Fresh(i)
        Stale(i) = edit.i -> Stale(i) [] build.i -> Fresh(i) [] ship -> wrong -> STOP
        ENV = ([| {ship} |] i : I @ Fresh(i)) ||| RUN({idle})";
    let rest = "observed = ['edit']
        private = ['wrong', 'idle']
        guarantees = ['G !wrong', 'FG !edit -> GF ship']";
    assert!(solves(script, rest, &[]));
}

#[test]
fn a_goal_that_waits_does_not_starve_an_unconditional_one() {
    let script = "channel ask, start, done, report : I
        channel ping, pong
        P(i) = ask.i -> start.i -> done.i -> report.i -> P(i)
        Echo = ping -> pong -> Echo
        ENV = (||| i : I @ P(i)) ||| Echo ||| RUN({idle})";
    let rest = "observed = ['ask', 'done', 'ping']
        private = ['idle']
        guarantees = ['G(ping -> F pong)', 'forall i : I @ (G(start.i -> F done.i) -> G(ask.i -> F report.i))']";
    assert!(solves(script, rest, &[]));
}

#[test]
fn a_hidden_fault_is_tested_for_once_its_choice_is_postponed() {
    let script = "channel ring, test, bad, good, fix, use : I
        channel wreck
        M(i) = ring.i -> Ok(i) [] ring.i -> Worn(i)
        Ok(i) = test.i -> good.i -> Ok(i) [] use.i -> M(i) [] fix.i -> wreck -> STOP
        Worn(i) = test.i -> bad.i -> Worn(i) [] fix.i -> Ok(i) [] use.i -> wreck -> STOP
        ENV = M(0) ||| M(1) ||| RUN({idle})";
    let rest = "observed = ['ring', 'good', 'bad']
        private = ['wreck', 'idle']
        assumptions = ['forall i : {0, 1} @ G(test.i -> F(good.i | bad.i))']
        guarantees = ['G !wreck', 'forall i : {0, 1} @ G(ring.i -> F use.i)']";
    assert!(solves(script, rest, &[]) && !solves(script, rest, &[Technique::Postponing]));
}

#[test]
fn a_strategy_among_the_dispatched_states_wins_the_plain_game() {
    let (plain, mut counts) = (&Budget::default().without(Technique::value_variants()), [0; 2]);
    for seed in sample::seeds(240) {
        let (network, specification) = &if seed % 3 == 0 { sample::problem(seed) } else { Sample::new(seed).load() };
        let arena = &mut Arena::new(network, specification, true, plain).unwrap();
        let mut solver = Solver::new(arena);
        let (lawful, dispatched) = (solver.lawful().unwrap(), solver.dispatched().unwrap());
        let reachable = solver.arena.reachable(lawful).unwrap();
        assert!(solver.arena.product.sets.covers(reachable, dispatched).unwrap(), "seed {seed}");
        let mut solved = solver.hopeful_among(dispatched, plain).unwrap().map(Strategy::within);
        solved.take_if(|strategy| !solver.complete(strategy, plain).unwrap());
        for (kind, strategy) in [solved, solver.eager(dispatched).unwrap()].into_iter().enumerate() {
            let Some(found) = strategy.and_then(|strategy| coordinator(arena, &strategy).unwrap()) else { continue };
            let checks = [plain, &Budget::default()].map(|b| verify::check_guarded(network, specification, &found, b));
            let [exact, loose] = checks.map(|run| run.unwrap().is_none());
            assert_eq!(exact, loose, "seed {seed}");
            let answer = plain.within(300_000, |budget| game::solve(network, specification, budget)).unwrap();
            assert!(!(exact && matches!(answer, Some(Answer::Unrealizable(_)))), "seed {seed}");
            counts[kind] += usize::from(exact);
        }
    }
    assert!(counts.iter().all(|&count| count > 40), "{counts:?}");
}
