//! The checker on solutions and on their mutants.

use super::*;
use crate::backend::Answer;
use crate::{game, sample};

/// Calls `judge` with solutions of random problems and with machines a few changes away from them.
fn for_each_candidate(mut judge: impl FnMut(&Network, &Specification, &Coordinator, u64)) {
    for seed in sample::seeds(500) {
        let (network, specification) = sample::problem(seed);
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
fn a_modular_proof_is_never_given_for_a_wrong_coordinator() {
    let (mut proved, mut wrong) = (0, 0);
    for_each_candidate(|network, specification, coordinator, seed| {
        let budget = &Budget::default().without(&[Technique::ModularCheck]);
        let run = check(network, specification, coordinator, budget).unwrap();
        wrong += usize::from(run.is_some());
        let topology = Topology::new(network, budget).unwrap();
        for cover in [1, 2, 3].iter().filter_map(|&width| Cover::new(&topology, specification, width, budget).unwrap())
        {
            if modular::proves(&cover, specification, coordinator, budget).unwrap() {
                assert!(run.is_none(), "seed {seed}: {run:?}");
                proved += 1;
            }
            let exact =
                Checker::new(network, specification, budget).unwrap().possible_actions(coordinator, budget).unwrap();
            let bound = modular::possible_actions(&cover, coordinator, budget).unwrap();
            assert!(exact.iter().zip(&bound).all(|(exact, bound)| exact.is_subset(bound)), "seed {seed}");
        }
    });
    assert!(proved > 100 && wrong > 100, "{proved} proved, {wrong} wrong");
}

#[test]
fn a_coordinator_that_blocks_an_observed_action_is_wrong() {
    let mut alphabet = crate::model::Alphabet::default();
    let (start, done) = (alphabet.add_visible("start"), alphabet.add_visible("done"));
    alphabet.set_kind(done, crate::model::ActionKind::Observed);
    let machine: Coordinator = [vec![(start, 1)], vec![(start, 1), (done, 0)]].into_iter().collect();
    let bad_endings = crate::logic::Nfa::universal(alphabet.letters());
    let specification = Specification { automata: Vec::new(), obligations: Vec::new(), bad_endings, fairness: true };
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
            if network.alphabet.is_public(action) {
                own = coordinator.after(own, action).expect("a public action is offered");
            }
        }
        assert!(run.escapes.iter().all(|&action| coordinator.after(own, action).is_none()), "seed {seed}");
        assert!(run.guarantee.is_none() || run.cycle.iter().any(|&action| action != Action::TAU), "seed {seed}");
        lassos += usize::from(run.guarantee.is_some());
    });
    assert!(lassos > 100, "{lassos}");
}
