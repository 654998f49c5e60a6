//! Puts rules into a network. Whatever reads and moves one component alone becomes a label of its machine,
//! so that automata without variables give plain synchronisation vectors.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::layout::Layout;
use super::moves::Write;
use crate::base::error::Result;
use crate::model::{
    Action, Alphabet, Budget, Component, Domains, Label, Network, Predicate, Rule, State, Test, Update,
};

type Edges = Vec<(State, State)>;

pub struct Assembly<'a> {
    pub alphabet: Alphabet,
    rules: Vec<Rule>,
    /// For each component, the label of each set of transitions.
    labels: Vec<FxHashMap<Edges, Label>>,
    domains: Domains,
    budget: &'a Budget,
}

impl<'a> Assembly<'a> {
    pub fn new(domains: Domains, budget: &'a Budget) -> Self {
        let labels = vec![FxHashMap::default(); domains.0.len()];
        Assembly { alphabet: Alphabet::default(), rules: Vec::new(), labels, domains, budget }
    }

    /// A case that leaves the range is dropped, and so disables the rule.
    pub fn add(&mut self, action: Action, guard: &Predicate, writes: Vec<Write>) -> Result<()> {
        if guard.as_constant() == Some(false) {
            return Ok(());
        }
        let (mut local, mut updates, mut rest) = (BTreeMap::<usize, Edges>::new(), Vec::new(), Vec::new());
        for (component, mut cases) in writes {
            cases.retain(|case| (case.1 as usize) < self.domains.0[component] && case.0.as_constant() != Some(false));
            match self.own_edges(component, &cases) {
                Some(edges) => drop(local.insert(component, edges)),
                None => updates.push(Update { component, cases }),
            }
        }
        for conjunct in guard.conjuncts() {
            match conjunct.test() {
                Test::In { component, states } if updates.iter().all(|update| update.component != *component) => {
                    let edges = local.entry(*component).or_insert_with(|| states.iter().map(|&s| (s, s)).collect());
                    edges.retain(|edge| states.binary_search(&edge.0).is_ok());
                }
                _ => rest.push(conjunct.clone()),
            }
        }
        self.budget.spend(local.values().map(Vec::len).sum())?;
        if local.values().all(|edges| !edges.is_empty()) {
            let parts = local.into_iter().map(|(component, edges)| (component, self.label(component, edges))).collect();
            self.rules.push(Rule { action, parts, guard: Predicate::all(rest), updates });
        }
        Ok(())
    }

    /// The transitions, if the cases read no other component.
    fn own_edges(&self, own: usize, cases: &[(Predicate, State)]) -> Option<Edges> {
        let mut edges = Vec::new();
        for (when, to) in cases {
            match when.test() {
                Test::In { component, states } if *component == own => {
                    edges.extend(states.iter().map(|&from| (from, *to)))
                }
                _ if when.as_constant() == Some(true) => {
                    edges.extend((0..self.domains.0[own] as State).map(|from| (from, *to)))
                }
                _ => return None,
            }
        }
        edges.sort_unstable();
        Some(edges)
    }

    fn label(&mut self, component: usize, edges: Edges) -> Label {
        let next = self.labels[component].len() as Label;
        *self.labels[component].entry(edges).or_insert(next)
    }

    pub fn finish(self, layout: &Layout) -> Network {
        let components = layout.slots.iter().zip(self.labels).map(|(slot, labels)| {
            let mut rows = vec![Vec::new(); slot.len()];
            for (edges, label) in labels {
                edges.into_iter().for_each(|(from, to)| rows[from as usize].push((label, to)));
            }
            let state_names = (0..slot.len() as State).map(|state| slot.state_name(state)).collect();
            Component { name: slot.name.clone(), machine: rows.into_iter().collect(), state_names }
        });
        Network { alphabet: self.alphabet, components: components.collect(), rules: self.rules }
    }
}
