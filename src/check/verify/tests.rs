//! The checker on solutions and on their mutants.

use super::*;
use crate::check::answer::Answer;
use crate::model::Action;
use crate::model::guarded::{Condition, Goal};
use crate::sample;
use crate::solve::game;

/// Calls `judge` with solutions of random problems and with machines a few changes away from them.
fn for_each_candidate(mut judge: impl FnMut(&Network, &Automata, &Coordinator, u64)) {
    for seed in sample::seeds(500) {
        let (mut network, specification) = sample::problem(seed);
        for action in network.alphabet.actions().skip(2).filter(|action| seed % 3 == 0 && action.0 % 3 == 0) {
            network.alphabet.set_kind(action, crate::model::ActionKind::Observed);
        }
        let answer = Budget::default().within(300_000, |budget| game::solve(&network, &specification, budget));
        let mut coordinator = match answer.unwrap() {
            Some(Answer::Realizable(coordinator)) if coordinator.len() < 40 => coordinator,
            _ => [[], []].into_iter().collect(),
        };
        let mut random = fastrand::Rng::with_seed(seed);
        for _ in 0..6 {
            judge(&network, &specification, &coordinator, seed);
            coordinator = sample::mutant(&coordinator, &network.alphabet, &mut random);
        }
    }
}

#[test]
fn the_two_checkers_agree() {
    let mut counts = [0; 2];
    for_each_candidate(|network, specification, coordinator, seed| {
        let budget = &Budget::default();
        let (mut explicit, mut symbolic) =
            (Explicit::new(network, specification), Symbolic::new(network, specification, &[], budget).unwrap());
        let (listed, run) =
            (explicit.check(coordinator, budget).unwrap(), symbolic.check(coordinator, budget).unwrap());
        // Both try the obligations in order, and after the other faults.
        assert_eq!(listed.map(|run| run.obligation), run.as_ref().map(|run| run.obligation), "seed {seed}");
        let possible = explicit.possible_actions(coordinator, budget).unwrap();
        assert_eq!(symbolic.possible_actions(coordinator, budget).unwrap(), possible, "seed {seed}");
        run.iter().for_each(|run| assert_is_bad(network, specification, coordinator, run, seed));
        counts[usize::from(run.is_some())] += 1;
    });
    assert!(counts.iter().all(|&count| count > 100), "{counts:?}");
}

#[test]
fn a_sampled_run_is_bad_and_few_wrong_coordinators_have_none() {
    let (mut wrong, mut caught) = (0, 0);
    for_each_candidate(|network, specification, coordinator, seed| {
        let budget = &Budget::default();
        let is_wrong = Explicit::new(network, specification).check(coordinator, budget).unwrap().is_some();
        let run = sample(network, specification, coordinator, 8, budget).unwrap();
        assert!(is_wrong || run.is_none(), "seed {seed}: {run:?}");
        run.iter().for_each(|run| assert_is_bad(network, specification, coordinator, run, seed));
        (wrong, caught) = (wrong + usize::from(is_wrong), caught + usize::from(run.is_some()));
    });
    assert!(caught > wrong * 3 / 4, "{caught} of {wrong}");
}

#[test]
fn variables_are_checked_like_their_flat_machine() {
    let mut counts = [0; 2];
    for_each_candidate(|network, specification, coordinator, seed| {
        let (budget, random) = (&Budget::default(), &mut fastrand::Rng::with_seed(seed + counts[0] + counts[1]));
        let mut guarded = Guarded::from_flat(coordinator);
        let condition = |random: &mut fastrand::Rng| match random.u8(..3) {
            0 => Condition::TRUE,
            _ => Condition::Is(0, coordinator.states().filter(|_| random.bool()).collect()),
        };
        for _ in 0..random.usize(..4) {
            let meeting = Vec::from_iter(guarded.guards.iter().filter(|_| random.bool()));
            let met_by = meeting.into_iter().map(|guard| (guard.0, condition(random))).collect();
            guarded.goals.push(Goal {
                name: random.choice(&specification.obligations).map_or(String::new(), |o| o.text.clone()),
                pending: condition(random),
                met_by,
            });
        }
        for (_, guard) in &mut guarded.guards {
            let turns = Condition::Turn((0..guarded.goals.len()).filter(|_| random.bool()).collect());
            if random.u8(..4) == 0 {
                *guard = Condition::Any(vec![turns, condition(random)]);
            }
        }
        let flat = guarded.flatten(usize::MAX, budget).unwrap().unwrap();
        let listed = Explicit::new(network, specification).check(&flat, budget).unwrap();
        let run = check_guarded(network, specification, &guarded, budget).unwrap();
        assert_eq!(listed.map(|run| run.obligation), run.as_ref().map(|run| run.obligation), "seed {seed}");
        run.iter().for_each(|run| assert_is_bad(network, specification, &flat, run, seed));
        counts[usize::from(run.is_some())] += 1;
    });
    assert!(counts.iter().all(|&count| count > 100), "{counts:?}");
}

/// Replays a counterexample state by state, and has the explicit checker judge its trace alone.
fn assert_is_bad(
    network: &Network,
    specification: &Automata,
    coordinator: &Coordinator,
    run: &Counterexample,
    seed: u64,
) {
    let actions = Vec::from_iter(run.stem.iter().chain(&run.cycle).copied());
    assert!(run.states[0].iter().all(|&state| state == 0), "seed {seed}");
    let mut own = 0;
    for (&action, pair) in actions.iter().zip(run.states.windows(2)) {
        let fits = |rule: &&crate::model::Rule| {
            network.components.iter().enumerate().all(|(c, component)| match rule.parts.iter().find(|p| p.0 == c) {
                Some(part) => component.machine.edges(pair[0][c]).contains(&(part.1, pair[1][c])),
                None => pair[0][c] == pair[1][c],
            })
        };
        assert!(network.rules.iter().filter(fits).any(|rule| rule.action == action), "seed {seed}: {run:?}");
        own =
            if network.alphabet.is_seen(action) { coordinator.after(own, action).expect("it is offered") } else { own };
    }
    assert_eq!(run.states[run.stem.len()], run.states[actions.len()], "seed {seed}");
    // Observed actions can take a cycle through states with other offers.
    let moves_on = run.cycle.iter().any(|&action| coordinator.after(own, action).is_some_and(|next| next != own));
    let is_withheld = |&action: &Action| coordinator.after(own, action).is_none();
    assert!(moves_on || run.escapes.iter().all(is_withheld), "seed {seed}: {run:?}");
    if run.blocked.is_none() {
        let next = |at: usize| if at + 1 == actions.len() && !run.cycle.is_empty() { run.stem.len() } else { at + 1 };
        let trace = (0..=actions.len()).map(|at| actions.get(at).map(|&action| (action, next(at) as u32))).collect();
        let mut alphabet = network.alphabet.clone();
        network.alphabet.seen().for_each(|action| alphabet.set_kind(action, crate::model::ActionKind::Private));
        let (alone, stop) = (Network::from_machine(alphabet, "", &trace, Vec::new()), [[]].into_iter().collect());
        let again = Explicit::new(&alone, specification).check(&stop, &Budget::default()).unwrap();
        assert_eq!(again.map(|again| again.obligation), Some(run.obligation), "seed {seed}: {run:?}");
    }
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
    assert!(check(&network, &specification, &machine, budget).unwrap().is_none());
    let run = check(&network, &specification, &[[(start, 0)]].into_iter().collect(), budget).unwrap().unwrap();
    assert_eq!((run.kind(), run.blocked, run.stem), ("blocking", Some(done), vec![start]));
}

#[test]
fn a_counterexample_is_a_trace_of_the_composition() {
    let mut lassos = 0;
    for_each_candidate(|network, specification, coordinator, seed| {
        let budget = &Budget::default();
        let Some(run) = check(network, specification, coordinator, budget).unwrap() else { return };
        let environment = network.flatten(budget).unwrap();
        let (mut states, mut own) = (vec![0], 0);
        for (position, &action) in run.stem.iter().chain(run.cycle.iter().cycle().take(4 * run.cycle.len())).enumerate()
        {
            assert!(position != run.stem.len() || own == run.coordinator, "seed {seed}");
            states = states.iter().flat_map(|&state| environment.edges_on(state, action)).map(|edge| edge.1).collect();
            states.sort_unstable();
            states.dedup();
            assert!(!states.is_empty(), "seed {seed}: {run:?}");
            if network.alphabet.is_seen(action) {
                own = coordinator.after(own, action).expect("a public action is offered");
            }
        }
        assert!(run.escapes.iter().all(|&action| coordinator.after(own, action).is_none()), "seed {seed}");
        assert!(run.guarantee.is_none() || run.cycle.iter().any(|&action| action != Action::TAU), "seed {seed}");
        lassos += usize::from(run.guarantee.is_some());
    });
    assert!(lassos > 100, "{lassos}");
}
