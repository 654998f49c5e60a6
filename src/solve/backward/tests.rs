//! The backward solver against the plain game, and on one problem for each kind of layer.

use super::{Progress, Solver};
use crate::base::text::Source;
use crate::check::answer::Answer;
use crate::check::verify;
use crate::input::problem::{BuiltinFlattener, Description};
use crate::logic::Specification;
use crate::logic::monitors::Monitors;
use crate::model::{ActionKind, Budget, Guarded, Limits, Network, Solution, Technique};
use crate::sample::{self, Features};
use crate::solve::game;

const EFFORT: u64 = 300_000;

/// It starts with so little effort that most stages are cut short and taken up again.
fn solve(
    network: &Network,
    specification: &Specification,
    budget: &Budget,
) -> crate::base::error::Result<Option<Guarded>> {
    let monitors = Monitors::new(network, specification, budget)?;
    let (mut solver, mut effort) = (Solver::new(network, specification, &monitors), 500);
    loop {
        match solver.advance(effort, budget)? {
            Progress::Going => effort *= 2,
            Progress::Found(found) => return Ok(Some(found)),
            Progress::Spent => return Ok(None),
        }
    }
}

#[test]
fn it_finds_most_solutions_of_the_plain_game_and_no_others() {
    let (mut realizable, mut found, mut undecided, seeds) = (0, 0, 0, sample::seeds(100));
    for seed in seeds.clone() {
        let (mut network, specification) = sample::problem_with(Features::of(seed), seed);
        for action in network.alphabet.actions().skip(2).filter(|_| seed % 4 != 0) {
            if !network.alphabet.is_seen(action) {
                network.alphabet.set_kind(action, ActionKind::Observed);
            }
        }
        let budget = Budget::default().without(if seed % 2 == 0 { &[Technique::Dispatching] } else { &[] });
        let theirs = budget.within(EFFORT, |budget| game::decide(&network, &specification, budget));
        let ours = budget.within(4 * EFFORT, |budget| solve(&network, &specification, budget));
        let (Ok(Some(theirs)), Ok(Some(ours))) = (theirs, ours) else {
            undecided += 1;
            continue;
        };
        let is_realizable = !matches!(theirs, Answer::Unrealizable(_));
        assert!(is_realizable || ours.is_none(), "seed {seed}");
        realizable += usize::from(is_realizable);
        found += usize::from(ours.is_some());
    }
    assert!(5 * undecided < seeds.count(), "{undecided} were undecided");
    // The samples still hide which outcome an action had, and their anonymous steps.
    assert!(realizable > 30 && 3 * found >= 2 * realizable, "found {found} of {realizable}");
}

/// The coordinator for a problem about three devices, once the checker that lists all states has agreed.
fn solved(script: &str, rest: &str) -> Guarded {
    let text = format!("version = 1\nenvironment.text = '''\nI = {{0..2}}\nchannel idle\n{script}'''\n{rest}");
    let description = Description::from_text(Source::new("problem.toml", &text), &Limits::default()).unwrap();
    let budget = &Budget::default();
    let problem = description.load(&BuiltinFlattener, budget).unwrap();
    let (network, specification) = (&problem.network, &problem.specification);
    assert!(solve(network, specification, &budget.without(&[Technique::Fixpoints])).unwrap().is_none());
    let found = solve(network, specification, budget).unwrap().expect("it is solved");
    let listing = &budget.without(&[Technique::SymbolicCheck]);
    assert!(verify::accepts(network, specification, &Solution::Variables(found.clone()), listing).unwrap());
    found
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
    assert_eq!(solved(script, rest).goals.len(), 3);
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
    assert_eq!(solved(script, rest).variables.len(), 3);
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
    assert_eq!(solved(script, rest).goals.len(), 4);
}

#[test]
fn lamps_settle_while_requests_are_served() {
    let script = "channel blink, off, on : I
        channel ping, pong
        Lit(i) = blink.i -> Lit(i) [] off.i -> on.i -> Lit(i)
        Echo = ping -> pong -> Echo
        ENV = (||| i : I @ Lit(i)) ||| Echo ||| RUN({idle})";
    let rest = "observed = ['blink', 'ping']
        private = ['idle']
        guarantees = ['G(ping -> F pong)', 'forall i : I @ FG !blink.i']";
    assert!(solved(script, rest).variables.len() <= 4);
}

#[test]
fn an_urgent_action_beats_the_next_input() {
    let script = "channel start, hot, stop, burn : I
        P(i) = start.i -> hot.i -> (stop.i -> P(i) [] burn.i -> STOP)
        ENV = (||| i : I @ P(i)) ||| RUN({idle})";
    let rest = "observed = ['hot', 'burn']
        private = ['idle']
        urgent = ['stop']
        weakly-fair = ['hot']
        guarantees = ['G !burn', 'forall i : I @ GF start.i']";
    assert_eq!(solved(script, rest).goals.len(), 3);
}

#[test]
fn hidden_shifts_are_followed_by_updates() {
    let script = "channel shift : {0..3}.Bool
        channel put, take : Bool
        channel wrong
        Slot(i, g) = shift.(i+1).g -> shift.i?h -> Slot(i, h)
        Gate = shift.3?g -> take?h -> (if g == h then shift.0?f -> put.f -> Gate else wrong -> STOP)
        ENV = (|| i : I @ [{| shift.i, shift.(i+1) |}] Slot(i, false)) [| {| shift.0, shift.3 |} |] Gate";
    let found = solved(script, "observed = ['put']\nprivate = ['shift', 'wrong']\nguarantees = ['G !wrong']");
    assert!(found.variables.len() == 3 && !found.updates.is_empty());
}

#[test]
fn goals_that_cannot_starve_each_other_take_no_turns() {
    let script = "channel enter, leave : I
        P(i) = enter.i -> leave.i -> P(i)
        Head(h) = leave.h -> Head((h+1) % 3)
        ENV = ((||| i : I @ P(i)) [| {| leave |} |] Head(0)) ||| RUN({idle})";
    let rest = "observed = ['enter']
        private = ['idle']
        weakly-fair = ['enter']
        guarantees = ['forall i : I @ G(enter.i -> F leave.i)']";
    assert!(solved(script, rest).goals.is_empty());
}
