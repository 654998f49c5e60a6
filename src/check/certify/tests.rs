//! Right counter-strategies pass, and wrong ones do not.

use fastrand::Rng;

use super::check;
use crate::base::text::Source;
use crate::check::answer::Answer;
use crate::input::problem::{BuiltinFlattener, Description, Excerpt, Statement};
use crate::model::{Action, ActionKind, Budget, CounterStrategy, Network, State};
use crate::sample;
use crate::solve::game;

/// The flaw of a strategy against a flat environment whose public actions are `a` and `c`, and `o` is observed.
fn flaw(equations: &str, formula: &str, fairness: bool, nodes: &[&[(&str, State)]]) -> Option<String> {
    let text = format!("chan p : {{a, c}}; initial E; {equations}");
    let mut description = Description::new(Source::new("test", text), "test".into());
    description.guarantees.push(Statement::Formula(Excerpt::new("test", formula)).into());
    description.fairness = fairness;
    let budget = &Budget::default();
    let mut problem = description.load(&BuiltinFlattener, budget).unwrap();
    if let Some(observed) = problem.network.alphabet.find_visible("o") {
        problem.network.alphabet.set_kind(observed, ActionKind::Observed);
    }
    let action = |name| problem.network.alphabet.find_visible(name).unwrap();
    let strategy = nodes.iter().map(|edges| edges.iter().map(|&(name, to)| (action(name), to))).collect();
    check(&problem.network, &problem.automata(budget).unwrap(), &strategy, budget).unwrap()
}

#[test]
fn a_threat_must_hold_against_every_other_offer() {
    let forks = "E := a -> STOP | c -> STOP;";
    assert_eq!(flaw(forks, "true", true, &[&[("a", 1), ("c", 1)], &[]]), None);
    let forgetful = flaw(forks, "true", true, &[&[("a", 1)], &[]]).unwrap();
    assert_eq!(forgetful, "after <> a coordinator can safely offer all but {a}");
}

#[test]
fn a_private_loop_is_a_threat_only_if_it_is_fair() {
    let strategy: &[&[_]] = &[&[("a", 1)], &[]];
    assert_eq!(flaw("E := a -> L; L := b -> L;", "FG !b", true, strategy), None);
    let escapable = "E := a -> L; L := b -> L | a -> D; D := a -> D;";
    assert!(flaw(escapable, "FG !b", true, strategy).unwrap().starts_with("after <a>"));
    assert_eq!(flaw(escapable, "FG !b", false, strategy), None);
}

#[test]
fn an_observed_loop_wins_only_if_it_is_fair() {
    let strategy: &[&[_]] = &[&[("o", 0)]];
    let escapable = "E := o -> E | a -> D; D := a -> D;";
    assert!(flaw(escapable, "FG !o", true, strategy).unwrap().contains("no fair run that repeats <o>"));
    assert_eq!(flaw(escapable, "FG !o", false, strategy), None);
    assert_eq!(flaw("E := o -> E | a -> STOP;", "FG !o", true, &[&[("o", 0), ("a", 1)], &[]]), None);
    // The state that enables `a` lies between two observed actions.
    assert!(flaw("E := b -> F; F := b -> G | a -> STOP; G := o -> E;", "FG !o", true, strategy).is_some());
    assert!(flaw("E := o -> D; D := a -> D;", "true", true, &[&[]]).is_some(), "an observed action is no deadlock");
}

#[test]
fn an_action_that_the_environment_cannot_take_is_a_flaw() {
    assert!(flaw("E := a -> STOP;", "true", true, &[&[("a", 1), ("c", 1)], &[]]).unwrap().starts_with("after <c>"));
}

#[test]
fn every_loop_must_break_the_specification() {
    let (free, strategy): (_, &[&[_]]) = ("E := a -> E | c -> E;", &[&[("a", 0), ("c", 0)]]);
    assert_eq!(flaw(free, "FG a & GF c", true, strategy), None);
    // Each loop alone breaks this one. Only their mixture meets it.
    let mixed = flaw(free, "GF a & GF c", true, strategy).unwrap();
    assert!(mixed.contains("<a, c>") || mixed.contains("<c, a>"), "{mixed}");
}

#[test]
fn the_bad_steps_must_lie_on_one_run() {
    // After any number of `a` a `b` is possible, but no run has more than one.
    let once = "E := a -> E | a -> B; B := b -> D; D := a -> D;";
    assert!(flaw(once, "FG !b", true, &[&[("a", 0)]]).unwrap().contains("repeats <a>"));
    assert_eq!(flaw("E := a -> E | a -> B; B := b -> E;", "FG !b", true, &[&[("a", 0)]]), None);
}

#[test]
fn a_malformed_strategy_is_refused() {
    let flaw = |nodes| flaw("E := a -> b -> E;", "FG !b", true, nodes).unwrap();
    assert!(flaw(&[]).contains("does not have"));
    assert!(flaw(&[&[("a", 1)]]).contains("does not have"));
    assert!(flaw(&[&[("b", 0)]]).contains("not public"));
    assert!(flaw(&[&[("a", 0), ("a", 1)], &[]]).contains("not deterministic"));
}

/// A small strategy that demands most actions.
fn plausible(network: &Network, random: &mut Rng) -> CounterStrategy {
    let (public, nodes): (Vec<Action>, _) = (network.alphabet.public().collect(), random.u32(1..4));
    let mut edges = || public.iter().map(|&action| (action, random.u32(..=nodes))).collect::<Vec<_>>();
    (0..nodes).map(|_| edges().into_iter().filter(|edge| edge.1 < nodes)).collect()
}

#[test]
fn the_engine_s_strategies_pass_and_none_passes_for_a_realizable_problem() {
    // The few problems that take long are left out.
    const EFFORT: u64 = 100_000;
    let (mut passed, mut refused) = (0, 0);
    for seed in sample::seeds(300) {
        let ((network, specification), budget) = (sample::problem(seed), &Budget::default());
        let random = &mut Rng::with_seed(seed);
        let solve = |specification| budget.within(EFFORT, |b| game::solve(&network, specification, b)).unwrap();
        let wins = |specification, strategy: &CounterStrategy| {
            budget
                .within(10 * EFFORT, |b| check(&network, specification, strategy, b))
                .unwrap()
                .map(|flaw| flaw.is_none())
        };
        let strategy = match solve(&specification) {
            Some(Answer::Unrealizable(Some(refutation))) => refutation.strategy,
            Some(_) => {
                assert_ne!(wins(&specification, &plausible(&network, random)), Some(true), "seed {seed}");
                continue;
            }
            None => continue,
        };
        let verdict = wins(&specification, &strategy);
        assert_ne!(verdict, Some(false), "seed {seed}");
        passed += usize::from(verdict.is_some());
        // Against an easier problem that has a solution, it and its mutants are near misses.
        let mut easier = specification.restricted(|guarantee| guarantee != seed as usize % 2);
        easier.fairness = true;
        if let Some(Answer::Realizable(_)) = solve(&easier) {
            let mutants = (0..5).map(|_| sample::mutant(&strategy, &network.alphabet, random));
            for wrong in mutants.chain([strategy.clone()]) {
                let verdict = wins(&easier, &wrong);
                assert_ne!(verdict, Some(true), "seed {seed}");
                refused += usize::from(verdict.is_some());
            }
        }
    }
    assert!(passed > 50 && refused > 50, "{passed} passed and {refused} were refused");
}
