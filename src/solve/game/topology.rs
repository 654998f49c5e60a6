//! What can be read off a network's rules without exploring it.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::base::error::Result;
use crate::logic::{Buchi, LetterClasses};
use crate::model::{Action, ActionSet, Budget, Label, Network, Rule, graph};

pub struct Topology<'n> {
    pub network: &'n Network,
    /// Positions of rules, for each component and for each action.
    pub rules_of_component: Vec<Vec<usize>>,
    pub rules_of_action: Vec<Vec<usize>>,
    /// The actions of the *repeatable* rules: those might fire infinitely often without a public action between.
    pub repeatable: ActionSet,
    /// The actions that have a rule.
    pub used: ActionSet,
}

impl<'n> Topology<'n> {
    pub fn new(network: &'n Network, budget: &Budget) -> Result<Self> {
        let mut rules_of_component = vec![Vec::new(); network.components.len()];
        let mut rules_of_action = vec![Vec::new(); network.alphabet.len()];
        for (index, rule) in network.rules.iter().enumerate() {
            rule.parts.iter().for_each(|&(component, _)| rules_of_component[component].push(index));
            rules_of_action[rule.action.index()].push(index);
        }
        let repeatable_rules = repeatable_rules(network, &rules_of_component, budget)?;
        let repeatable = network.rules.iter().zip(&repeatable_rules).filter(|(_, repeats)| **repeats);
        Ok(Topology {
            network,
            rules_of_component,
            rules_of_action,
            repeatable: network.alphabet.set(repeatable.map(|(rule, _)| rule.action)),
            used: network.alphabet.set(network.rules.iter().map(|rule| rule.action)),
        })
    }

    /// The actions that an automaton tells apart from the rest. Formulas seldom
    /// name termination, so its class stands for the rest.
    pub fn mentioned(&self, automaton: &Buchi, budget: &Budget) -> Result<ActionSet> {
        budget.spend(4 + self.network.alphabet.len() / 2)?;
        let letters = LetterClasses::new(&[automaton]);
        let rest = letters.of(Action::TICK);
        let named = self.used.iter().filter(|&action| action != Action::TAU && letters.of(action) != rest);
        Ok(self.network.alphabet.set(named))
    }

    /// The components that take part in `actions`; those of private actions come first.
    pub fn participants(&self, actions: &ActionSet) -> Vec<usize> {
        let (public, private): (Vec<_>, Vec<_>) = actions.iter().partition(|&a| self.network.alphabet.is_public(a));
        let rules = private.into_iter().chain(public).flat_map(|action| &self.rules_of_action[action.index()]);
        let components = rules.flat_map(|&rule| &self.network.rules[rule].parts).map(|part| part.0);
        components.collect::<IndexSet<_, FxBuildHasher>>().into_iter().collect()
    }

    /// The components that share a rule with `component`, itself included, with repeats.
    fn neighbours(&self, component: usize) -> impl Iterator<Item = usize> + '_ {
        let rules = self.rules_of_component[component].iter().map(|&rule| &self.network.rules[rule]);
        // Termination joins all components, and would make every one a neighbour.
        rules.filter(|rule| rule.action != Action::TICK).flat_map(|rule| &rule.parts).map(|part| part.0)
    }

    /// `seeds` and then their neighbours, nearest first, for as long as the product of their
    /// sizes stays within `size`. The first seed is always in.
    pub fn neighbourhood(&self, seeds: &[usize], size: u64) -> Vec<usize> {
        let mut queue: IndexSet<usize, FxBuildHasher> = seeds.iter().copied().collect();
        let mut product = 1u64;
        let mut scope = Vec::new();
        while let Some(&component) = queue.get_index(scope.len()) {
            product = product.saturating_mul(self.network.components[component].machine.len() as u64);
            if product > size && !scope.is_empty() {
                break;
            }
            scope.push(component);
            queue.extend(self.neighbours(component));
        }
        scope.sort_unstable();
        scope
    }

    /// The network of the components in the sorted `scope`, with the rules that they take part in.
    /// The other components are taken to join in anything.
    pub fn project(&self, scope: &[usize]) -> Network {
        let rule = |index: usize| {
            let rule = &self.network.rules[index];
            Rule::new(rule.action, Self::parts_in(rule, scope))
        };
        Network {
            alphabet: self.network.alphabet.clone(),
            components: scope.iter().map(|&component| self.network.components[component].clone()).collect(),
            rules: self.rules_of(scope).into_iter().map(rule).collect(),
        }
    }

    /// The positions of the rules that one of `scope` takes part in, in order.
    pub fn rules_of(&self, scope: &[usize]) -> Vec<usize> {
        let mut rules: Vec<usize> = scope.iter().flat_map(|&c| &self.rules_of_component[c]).copied().collect();
        rules.sort_unstable();
        rules.dedup();
        rules
    }

    /// The parts of a rule that lie in the sorted `scope`, numbered by their positions there.
    pub fn parts_in(rule: &Rule, scope: &[usize]) -> Vec<(usize, Label)> {
        rule.parts.iter().filter_map(|&(c, label)| Some((scope.binary_search(&c).ok()?, label))).collect()
    }

    /// The actions that can happen without a component of `scope`.
    pub fn actions_outside(&self, scope: &[usize]) -> ActionSet {
        let (own, mut outside) = (self.rules_of(scope), self.used.clone());
        for action in own.iter().map(|&rule| self.network.rules[rule].action) {
            if self.rules_of_action[action.index()].iter().all(|rule| own.binary_search(rule).is_ok()) {
                outside.remove(action);
            }
        }
        outside
    }
}

/// A rule that fires for ever in a private run puts each of its parts on a cycle of
/// such rules. This is the greatest set of private rules with that property.
fn repeatable_rules(network: &Network, rules_of: &[Vec<usize>], budget: &Budget) -> Result<Vec<bool>> {
    let mut live: Vec<bool> = network.rules.iter().map(|rule| !network.alphabet.synchronises(rule.action)).collect();
    let mut pending: IndexSet<usize, FxBuildHasher> = (0..network.components.len()).collect();
    while let Some(component) = pending.pop() {
        let machine = &network.components[component].machine;
        let own_labels = rules_of[component].iter().filter(|&&rule| live[rule]).flat_map(|&rule| {
            network.rules[rule].parts.iter().filter(|part| part.0 == component).map(move |part| (rule, part.1))
        });
        let own_labels: Vec<(usize, Label)> = own_labels.collect();
        if own_labels.is_empty() {
            continue;
        }
        budget.spend(machine.len() + machine.transition_count())?;
        let labels: FxHashSet<Label> = own_labels.iter().map(|&(_, label)| label).collect();
        let scc = graph::components(machine.len(), |state| {
            machine.edges(state as u32).iter().filter(|edge| labels.contains(&edge.0)).map(|edge| edge.1 as usize)
        });
        let inner = machine.transitions().filter(|&(from, _, to)| scc[from as usize] == scc[to as usize]);
        let cyclic: FxHashSet<Label> = inner.map(|(_, label, _)| label).collect();
        for (rule, _) in own_labels.into_iter().filter(|(_, label)| !cyclic.contains(label)) {
            live[rule] = false;
            pending.extend(network.rules[rule].parts.iter().map(|part| part.0).filter(|&other| other != component));
        }
    }
    Ok(live)
}
