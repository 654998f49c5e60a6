use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use indexmap::IndexSet;

use super::*;
use crate::check::supervisor::{Trap, TrapKind};
use crate::check::verify::check_explicitly;
use crate::logic::Marking;
use crate::model::{Coordinator, Explorer, Machine, State};
use crate::sample::{self, Features, problem_with, seeds};
use crate::solve::game;

fn supervision(network: &Network, specification: &Specification) -> Option<Supervision> {
    let plant = Plant::monitored(network, specification, &Budget::default()).unwrap();
    plant
        .is_whole
        .then(|| supervise(&plant, network.components.len(), &Predicate::default(), &Budget::default()).unwrap())
}

fn flat(supervision: &Supervision) -> Option<Coordinator> {
    if let Answer::Realizable(flat) = supervision.answer(Form::Flat, &Budget::default()).unwrap() {
        Some(flat)
    } else {
        None
    }
}

/// Invariants and one or two markings, and nothing else.
fn marked_problem(seed: u64) -> (Network, Specification) {
    let features = Features {
        tiny: true,
        observed: true,
        guards: seed.is_multiple_of(2),
        invariants: !seed.is_multiple_of(3),
        ..Features::default()
    };
    let ((network, given), random) = (problem_with(features, seed), &mut Rng::with_seed(seed));
    let marking = |_| {
        let component = random.usize(..network.components.len());
        let states = [(); 2].map(|()| random.u32(network.components[component].machine.states()));
        Marking { name: String::new(), holds: Predicate::is_in(component, states) }
    };
    let marked = (0..1 + seed % 5 / 4).map(marking).collect();
    (network, Specification { invariants: given.invariants, marked, ..Specification::default() })
}

/// A plant with its states listed.
struct Listed<'a> {
    explorer: Explorer<'a>,
    machine: Machine,
    specification: &'a Specification,
}

impl<'a> Listed<'a> {
    fn new(network: &'a Network, specification: &'a Specification) -> Self {
        let mut explorer = Explorer::new(network);
        Listed { machine: explorer.flatten(&Budget::default()).unwrap(), explorer, specification }
    }

    /// The subset construction on the seen actions.
    fn beliefs(&self) -> Machine {
        let alphabet = &self.explorer.network().alphabet;
        let closed = |mut states: BTreeSet<State>| loop {
            let steps = states.iter().flat_map(|&state| self.machine.edges(state));
            let more = Vec::from_iter(steps.filter(|edge| !alphabet.is_seen(edge.0) && !states.contains(&edge.1)));
            if more.is_empty() {
                return states;
            }
            states.extend(more.into_iter().map(|edge| edge.1));
        };
        let (mut beliefs, mut machine) = (IndexSet::from([closed([0].into())]), Machine::default());
        while let Some(belief) = beliefs.get_index(machine.len()) {
            let mut targets = BTreeMap::<Action, BTreeSet<State>>::new();
            for &(action, to) in belief.iter().flat_map(|&state| self.machine.edges(state)) {
                targets.entry(action).or_default().insert(to);
            }
            let seen = targets.into_iter().filter(|own| alphabet.is_seen(own.0));
            machine.push_state(Vec::from_iter(
                seen.map(|(action, to)| (action, beliefs.insert_full(closed(to)).0 as State)),
            ));
        }
        machine
    }

    /// The pairs of states that are reached under a coordinator, if it is a solution.
    fn closed_loop(&self, coordinator: &Coordinator) -> Option<IndexSet<(State, State)>> {
        let (alphabet, mut pairs, mut steps) =
            (&self.explorer.network().alphabet, IndexSet::from([(0, 0)]), Vec::new());
        let mut done = 0;
        while let Some(&(state, own)) = pairs.get_index(done) {
            let broken = self.specification.invariants.iter().filter(|own| !self.explorer.holds(state, &own.holds));
            broken.clone().all(|invariant| invariant.on.is_some()).then_some(())?;
            for &(action, to) in self.machine.edges(state) {
                let next = if alphabet.is_seen(action) { coordinator.after(own, action) } else { Some(own) };
                if next.is_some() || alphabet.is_observed(action) {
                    broken.clone().flat_map(|invariant| &invariant.on).all(|on| !on.contains(action)).then_some(())?;
                    steps.push((done, pairs.insert_full((to, next?)).0));
                }
            }
            done += 1;
        }
        for marking in &self.specification.marked {
            let mut live = Vec::from_iter(pairs.iter().map(|pair| self.explorer.holds(pair.0, &marking.holds)));
            while let Some(step) = steps.iter().find(|step| live[step.1] && !live[step.0]) {
                live[step.0] = true;
            }
            live.iter().all(|&own| own).then_some(())?;
        }
        Some(pairs)
    }
}

#[test]
fn it_allows_what_any_choice_of_commands_for_each_belief_allows() {
    let (mut found, mut restricting, mut impossible, mut hiding) = (0, 0, 0, 0);
    for seed in seeds(500) {
        let (network, specification) = marked_problem(seed);
        let listed = Listed::new(&network, &specification);
        let beliefs = listed.beliefs();
        let choices = Vec::from_iter(beliefs.transitions().filter(|step| network.alphabet.is_public(step.1)));
        if choices.len() > 8 {
            continue;
        }
        let offering = |offers: usize| -> Coordinator {
            let is_kept = |step| choices.iter().position(|&own| own == step).is_none_or(|at| offers >> at & 1 == 1);
            let row = |from| {
                Vec::from_iter(beliefs.edges(from).iter().copied().filter(|edge| is_kept((from, edge.0, edge.1))))
            };
            beliefs.states().map(row).collect()
        };
        let used = |offers: usize| {
            let pairs = listed.closed_loop(&offering(offers))?;
            let reached = (0..choices.len()).filter(|&at| pairs.iter().any(|pair| pair.1 == choices[at].0));
            Some(offers & reached.map(|at| 1 << at).sum::<usize>())
        };
        let most = (0..1 << choices.len()).filter_map(used).reduce(|a, b| a | b);
        let expected = most.map(|offers| equivalence::minimise(&offering(offers), &Budget::default()).unwrap());
        let supervision = supervision(&network, &specification).unwrap();
        assert_eq!(flat(&supervision), expected, "seed {seed}");
        match (supervision, expected) {
            (Supervision::Found(supervisor), Some(expected)) => {
                let states = BTreeSet::from_iter(listed.closed_loop(&expected).unwrap().iter().map(|pair| pair.0));
                assert_eq!(supervisor.controlled_states, states.len().to_string(), "seed {seed}");
                found += 1;
                restricting += usize::from(most != Some((1 << choices.len()) - 1));
                hiding += usize::from(!supervisor.sees_all);
            }
            _ => impossible += 1,
        }
    }
    assert!(
        found > 80 && restricting > 15 && impossible > 30 && hiding > 30,
        "{found} {restricting} {impossible} {hiding}"
    );
}

#[test]
fn the_checker_agrees_with_listing_on_supervisors_and_their_mutants() {
    let (budget, mut valid, mut invalid, mut modest) = (&Budget::default(), 0, 0, 0);
    for seed in seeds(200) {
        let ((network, specification), random) = (marked_problem(seed), &mut Rng::with_seed(seed));
        let (listed, supervision) =
            (Listed::new(&network, &specification), supervision(&network, &specification).unwrap());
        let most = flat(&supervision);
        let base = most.clone().unwrap_or_else(|| sample::coordinator(&network.alphabet, random));
        for coordinator in [sample::mutant(&base, &network.alphabet, random), base] {
            let (pairs, solution) = (listed.closed_loop(&coordinator), Solution::Flat(coordinator.clone()));
            let run = crate::check::find_counterexample(&network, &specification, &solution, budget).unwrap();
            assert_eq!(run.is_none(), pairs.is_some(), "seed {seed}");
            *if run.is_none() { &mut valid } else { &mut invalid } += 1;
            if run.is_none() {
                let (Supervision::Found(supervisor), Some(most)) = (&supervision, &most) else { panic!("seed {seed}") };
                let missed = supervisor.allows_more_than(&solution, budget).unwrap();
                assert_eq!(missed.is_none(), includes(&coordinator, most), "seed {seed}");
                modest += usize::from(missed.is_some());
            }
        }
    }
    assert!(valid > 40 && invalid > 40 && modest > 3, "{valid} {invalid} {modest}");
}

/// Whether each trace of `smaller` is one of `larger`.
fn includes(larger: &Coordinator, smaller: &Coordinator) -> bool {
    let (mut pairs, mut done) = (IndexSet::from([(0, 0)]), 0);
    while let Some(&(ours, theirs)) = pairs.get_index(done) {
        for &(action, to) in smaller.edges(theirs) {
            let Some(next) = larger.after(ours, action) else { return false };
            pairs.insert((next, to));
        }
        done += 1;
    }
    true
}

#[test]
fn safety_formulas_deadlock_and_divergence_are_decided_as_by_the_game() {
    let (budget, mut yes, mut no) = (&Budget::default(), 0, 0);
    for seed in seeds(700) {
        let features = Features { tiny: true, urgent: false, finite: false, fair_devices: false, ..Features::of(seed) };
        let (network, specification) = problem_with(features, seed);
        let Some(supervision) = supervision(&network, &specification) else { continue };
        match (flat(&supervision), game::decide(&network, &specification, budget).unwrap()) {
            (None, Answer::Unrealizable(_)) => no += 1,
            (Some(most), Answer::Realizable(_)) => {
                assert!(check_explicitly(&network, &specification, &most, budget).unwrap().is_none(), "seed {seed}");
                yes += 1;
            }
            (ours, theirs) => panic!("seed {seed}: {ours:?} against {theirs:?}"),
        }
    }
    assert!(yes > 15 && no > 15, "{yes} {no}");
}

#[test]
fn the_checker_refuses_a_wrong_guard_or_a_wrong_proof() {
    let (budget, mut tried) = (&Budget::default(), [0; 4]);
    for seed in seeds(100) {
        let (network, specification) = marked_problem(seed);
        let plant = Plant::new(&network, &specification);
        for (fault, tried) in tried.iter_mut().enumerate() {
            let (Supervisor { mut coordinator, mirrors, guards, .. }, mut proof, true) =
                search(&plant, budget).unwrap()
            else {
                break;
            };
            let offer = Solution::Variables(coordinator.clone()).offers(&coordinator.initial());
            let offered = offer.into_iter().find(|&action| network.alphabet.is_public(action));
            let restricted = guards.iter().find(|guard| guard.added != Condition::TRUE).map(|guard| guard.action);
            let mut replace =
                |action, by| coordinator.guards.iter_mut().find(|guard| guard.0 == action).unwrap().1 = by;
            match (fault, offered, restricted) {
                (0, Some(action), _) => replace(action, Condition::Any(Vec::new())),
                (1, _, Some(action)) => replace(action, Condition::TRUE),
                (2, _, Some(_)) if plant.invariants.is_empty() => proof.traps.clear(),
                (3, ..) => proof.traps.push(Trap { kind: TrapKind::Blocking(0), states: proof.universe }),
                _ => continue,
            }
            let supervisor = Mirrored { coordinator: &coordinator, mirrors: &mirrors };
            let verdict = checker::confirm(&plant, &supervisor, proof, (0, &Predicate::default()), budget);
            assert!(verdict.is_err(), "seed {seed}, fault {fault}");
            *tried += 1;
        }
    }
    assert!(tried.iter().all(|&count| count > 0), "{tried:?}");
}
