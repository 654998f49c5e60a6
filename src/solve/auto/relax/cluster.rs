//! The components outside a scope, in *clusters*: those that rules without a part in the scope tie together.
//!
//! A cluster's moves can be imagined if no automaton minds their letters. Failing that, they can
//! sometimes *wait*: they are put in only just before a public action of the cluster itself.

use rustc_hash::FxHashSet;

use super::automata;
use crate::base::error::Result;
use crate::logic::Buchi;
use crate::model::{Action, ActionSet, Budget, Label, Network, graph};
use crate::solve::game::Topology;

pub struct Cluster {
    /// In order.
    pub components: Vec<usize>,
    /// Its rules that need neither the coordinator nor the scope, in order.
    pub unasked: Vec<usize>,
    /// The letters that imagining its moves may add to a trace, and those that it may add for ever.
    pub letters: ActionSet,
    pub repeatable_letters: ActionSet,
    /// It shares a repeatable rule with a component of the scope, which therefore settles.
    pub settles_in_scope: bool,
    /// If its moves can wait, their letters and those of the public actions that they wait for.
    waiting_letters: Option<ActionSet>,
}

impl Cluster {
    pub fn all_outside(topology: &Topology, scope: &[usize], budget: &Budget) -> Result<Vec<Cluster>> {
        let Network { components, rules, .. } = topology.network;
        let mut touches_scope = vec![false; rules.len()];
        topology.rules_of(scope).into_iter().for_each(|rule| touches_scope[rule] = true);
        let links = |node: usize| match node.checked_sub(components.len()) {
            None => {
                let own = topology.rules_of_component[node].iter().filter(|&&rule| !touches_scope[rule]);
                Vec::from_iter(own.map(|rule| components.len() + rule))
            }
            Some(rule) => rules[rule].parts.iter().map(|part| part.0).collect(),
        };
        budget.spend(4 * (components.len() + rules.len()))?;
        let number = graph::components(components.len() + rules.len(), |node| links(node).into_iter());
        let mut outside = Vec::from_iter((0..components.len()).filter(|c| scope.binary_search(c).is_err()));
        outside.sort_by_key(|&component| number[component]);
        let groups = outside.chunk_by(|&a, &b| number[a] == number[b]);
        Ok(groups.map(|components| Cluster::new(topology, components, &touches_scope)).collect())
    }

    fn new(topology: &Topology, components: &[usize], touches_scope: &[bool]) -> Cluster {
        let Network { alphabet, rules, .. } = topology.network;
        let letters = |of: &mut dyn Iterator<Item = &usize>| {
            alphabet.set(of.map(|&rule| rules[rule].action).filter(|&action| action != Action::TAU))
        };
        let repeats = |rule: &&usize| topology.repeatable_rules[**rule];
        let (crossing, outer): (Vec<_>, Vec<_>) =
            topology.rules_of(components).into_iter().partition(|&rule| touches_scope[rule]);
        let unasked = Vec::from_iter(outer.iter().copied().filter(|&rule| !alphabet.is_public(rules[rule].action)));
        let settles_in_scope = crossing.iter().any(|rule| repeats(&rule));
        let can_wait = !settles_in_scope
            && unasked.iter().all(|&rule| !alphabet.is_observed(rules[rule].action))
            && components.iter().all(|&component| leaves_enabled(topology, component, &unasked, touches_scope));
        Cluster {
            components: components.to_vec(),
            letters: letters(&mut unasked.iter().chain(crossing.iter().filter(repeats))),
            repeatable_letters: letters(&mut unasked.iter().chain(&crossing).filter(repeats)),
            settles_in_scope,
            waiting_letters: can_wait.then(|| letters(&mut outer.iter())),
            unasked,
        }
    }

    /// Whether its moves can wait, and the automaton then takes them for repeats of the action that follows.
    pub fn can_wait_for(&self, automaton: &Buchi) -> bool {
        self.waiting_letters.as_ref().is_some_and(|letters| automata::tolerates_repeats(automaton, letters))
    }

    /// The letters that never happen without it. Termination stands for the other letters, so it is left out.
    pub fn own_letters(&self, topology: &Topology) -> ActionSet {
        let mut own = topology.used.difference(&topology.actions_outside(&self.components));
        [Action::TAU, Action::TICK].into_iter().for_each(|action| own.remove(action));
        own
    }
}

/// Whether the `unasked` rules never change which of the rules that touch the scope the component allows.
fn leaves_enabled(topology: &Topology, component: usize, unasked: &[usize], touches_scope: &[bool]) -> bool {
    let Network { components, rules, .. } = topology.network;
    let labels = |keep: &dyn Fn(usize) -> bool| -> FxHashSet<Label> {
        let own = topology.rules_of_component[component].iter().filter(|&&rule| keep(rule));
        own.flat_map(|&rule| &rules[rule].parts).filter(|part| part.0 == component).map(|part| part.1).collect()
    };
    let (moving, crossing) =
        (labels(&|rule| unasked.binary_search(&rule).is_ok()), labels(&|rule| touches_scope[rule]));
    let machine = &components[component].machine;
    let allows = |state, label| !machine.edges_on(state, label).is_empty();
    let mut moves = machine.transitions().filter(|step| moving.contains(&step.1));
    moves.all(|(from, _, to)| crossing.iter().all(|&label| allows(from, label) == allows(to, label)))
}
