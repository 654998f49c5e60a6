//! The meaning of a problem, straight from the definitions: no automaton, no echo and no game.
//!
//! It lists the runs of a composed system up to some length, and judges each by evaluating the formulas on it.

use indexmap::IndexSet;

use crate::check::verify::Counterexample;
use crate::logic::oracle::Word;
use crate::logic::{FiniteBody, Formula, Specification};
use crate::model::{Action, Coordinator, Explorer, Network, Predicate, State};

/// The most actions in a run that is listed.
const LONGEST: usize = 8;

/// The states of the components, and that of the coordinator.
pub type Node = (Vec<State>, State);

/// An environment in parallel with a coordinator.
pub struct System<'s> {
    network: &'s Network,
    specification: &'s Specification,
    pub nodes: Vec<Node>,
    /// What can happen in each node.
    pub moves: Vec<Vec<(Action, usize)>>,
    /// What the environment alone enables there.
    enabled: Vec<Vec<Action>>,
    /// Whether an offered public action is enabled, and whether an observed one is blocked.
    can_synchronise: Vec<bool>,
    blocks: Vec<bool>,
}

/// The nodes that a run passes and the actions between. If `back` is set, the last node is also the one at that place.
pub struct Run {
    pub nodes: Vec<usize>,
    pub actions: Vec<Action>,
    pub back: Option<usize>,
}

impl<'s> System<'s> {
    pub fn new(network: &'s Network, specification: &'s Specification, coordinator: &Coordinator) -> Self {
        let (alphabet, mut explorer) = (&network.alphabet, Explorer::new(network));
        let (nodes, moves, enabled, can_synchronise, blocks) = Default::default();
        let mut system = System { network, specification, nodes, moves, enabled, can_synchronise, blocks };
        let mut pairs = IndexSet::from([(0, 0)]);
        while let Some(&(state, own)) = pairs.get_index(system.nodes.len()) {
            let mut all = Vec::new();
            explorer.moves(state, |_| true, &mut all);
            system.nodes.push(((0..network.components.len()).map(|c| explorer.local(state, c)).collect(), own));
            system.enabled.push(all.iter().map(|step| step.0).collect());
            let accepts = |action| !alphabet.is_seen(action) || coordinator.after(own, action).is_some();
            system.can_synchronise.push(all.iter().any(|step| alphabet.is_public(step.0) && accepts(step.0)));
            if all.iter().any(|step| alphabet.is_urgent(step.0) && accepts(step.0)) {
                all.retain(|step| alphabet.is_urgent(step.0));
            }
            system.blocks.push(all.iter().any(|step| alphabet.is_observed(step.0) && !accepts(step.0)));
            let taken = all.into_iter().filter(|step| accepts(step.0));
            let mut number = |a, to| pairs.insert_full((to, coordinator.after(own, a).unwrap_or(own))).0;
            system.moves.push(taken.map(|(action, to)| (action, number(action, to))).collect());
        }
        system
    }

    /// Whether one of the shortest `most` runs, or a lasso that closes in one, is bad.
    pub fn has_short_bad_run(&self, most: usize) -> bool {
        let mut runs = std::collections::VecDeque::from([Run { nodes: vec![0], actions: Vec::new(), back: None }]);
        for _ in 0..most {
            let Some(mut run) = runs.pop_front().filter(|run| run.actions.len() <= LONGEST) else { break };
            let last = run.nodes[run.actions.len()];
            for &(action, to) in &self.moves[last] {
                let (nodes, actions) = ([&run.nodes[..], &[to]].concat(), [&run.actions[..], &[action]].concat());
                runs.push_back(Run { nodes, actions, back: None });
            }
            let closing = Vec::from_iter((0..run.actions.len()).filter(|&at| run.nodes[at] == last).map(Some));
            for back in [None].into_iter().chain(closing) {
                run.back = back;
                if !self.faults(&run).is_empty() {
                    return true;
                }
            }
        }
        false
    }

    /// Follows a counterexample in the system, and asserts that it has the fault that it names.
    pub fn replay(&self, claimed: &Counterexample, seed: u64) -> &'static str {
        let actions = [&claimed.stem[..], &claimed.cycle].concat();
        let mut nodes = vec![0];
        for (&action, locals) in actions.iter().zip(&claimed.states[1..]) {
            let moves = &self.moves[nodes[nodes.len() - 1]];
            let step = moves.iter().find(|step| step.0 == action && self.nodes[step.1].0 == *locals);
            nodes.push(step.unwrap_or_else(|| panic!("seed {seed}: {claimed:?} is no run")).1);
        }
        let back = (!claimed.cycle.is_empty()).then_some(claimed.stem.len());
        assert_eq!(nodes[claimed.stem.len()], nodes[actions.len()], "seed {seed}");
        let fault = match claimed.finite {
            Some(position) => ("finite", position),
            None => (claimed.kind(), claimed.obligation.or(claimed.invariant).unwrap_or(0)),
        };
        assert!(self.faults(&Run { nodes, actions, back }).contains(&fault), "seed {seed}: {claimed:?}");
        fault.0
    }

    /// All that is wrong with a run: pairs of a kind and a position, which is 0 if the kind has none.
    pub fn faults(&self, run: &Run) -> Vec<(&'static str, usize)> {
        let (alphabet, specification) = (&self.network.alphabet, self.specification);
        let last = run.nodes[run.actions.len()];
        let mut faults = Vec::from_iter(self.blocks[last].then_some(("blocking", 0)));
        for (position, invariant) in specification.invariants.iter().enumerate() {
            let binds =
                |at: usize| invariant.on.as_ref().is_none_or(|on| run.actions.get(at).is_some_and(|&a| on.contains(a)));
            let holds = |at: usize| invariant.holds.holds(&|c| self.nodes[run.nodes[at]].0[c]);
            faults.extend((0..run.nodes.len()).any(|at| binds(at) && !holds(at)).then_some(("invariant", position)));
        }
        let from = run.back.unwrap_or(run.actions.len());
        let (cycle, recurring) = (&run.actions[from..], &run.nodes[from..]);
        let is_unfair =
            !cycle.iter().any(|&a| alphabet.is_public(a)) && recurring.iter().any(|&n| self.can_synchronise[n]);
        if if run.back.is_none() { !self.moves[last].is_empty() } else { specification.fairness && is_unfair } {
            return faults;
        }
        let keeps = |invariant: &Predicate| run.nodes.iter().all(|&node| invariant.holds(&|c| self.nodes[node].0[c]));
        if cycle.iter().all(|&action| action == Action::TAU) {
            for (position, requirement) in specification.finite.iter().enumerate() {
                let FiniteBody::Formula(formula) = &requirement.body else { unreachable!("samples have formulas") };
                let breaks = |&end: &usize| match formula.invariant() {
                    Some(invariant) => !keeps(&invariant),
                    None => !self.satisfies(run, formula.reads_states().then_some(end), formula),
                };
                faults.extend(recurring.iter().any(breaks).then_some(("finite", position)));
            }
            return faults;
        }
        let waits = |&node: &usize| self.enabled[node].iter().any(|&action| !alphabet.is_public(action));
        let starves = cycle.iter().all(|&action| alphabet.is_urgent(action)) && recurring.iter().any(waits);
        faults.extend(starves.then_some(("starvation", 0)));
        for (position, obligation) in specification.obligations.iter().enumerate() {
            let formula = |index: usize| specification.properties[index].formula().expect("samples have formulas");
            let is_violated = match formula(obligation.violation).broken_invariant() {
                Some(invariant) => !keeps(&invariant),
                None => self.satisfies(run, None, formula(obligation.violation)),
            };
            let holds = |&premise: &usize| match formula(premise).invariant() {
                Some(invariant) => keeps(&invariant),
                None => self.satisfies(run, None, formula(premise)),
            };
            faults.extend((is_violated && obligation.premises.iter().all(holds)).then_some(("violation", position)));
        }
        faults
    }

    /// `end` is the node of a last position without an action.
    fn satisfies(&self, run: &Run, end: Option<usize>, formula: &Formula) -> bool {
        let named = Vec::from_iter((0..run.actions.len()).filter(|&at| run.actions[at] != Action::TAU));
        let mut letters = Vec::from_iter(named.iter().map(|&at| run.actions[at]));
        let nodes = named.iter().map(|&at| run.nodes[at]).chain(end);
        let states = Vec::from_iter(nodes.map(|node| self.nodes[node].0.clone()));
        letters.extend(end.map(|_| Action::TAU));
        let back = run.back.and_then(|back| named.iter().position(|&at| at >= back));
        Word { letters, back }.satisfies_in(&states, formula)
    }
}
