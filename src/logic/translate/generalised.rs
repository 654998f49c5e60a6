//! Automata with several acceptance conditions, and their reduction to one.
//!
//! A counter awaits the conditions in turn and makes an edge green when it has seen them all.
//! It is kept for each strongly connected component, and counts only the conditions that are in
//! question there (Babiak et al., "Compositional approach to suspension and other improvements
//! to LTL translation", 2013).

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::check_size;
use crate::base::error::Result;
use crate::logic::{Buchi, Edge};
use crate::model::{ActionSet, Budget, State, graph};

#[derive(Clone, Debug)]
pub struct GeneralisedEdge {
    pub on: ActionSet,
    pub to: State,
    /// The conditions that this edge does not meet, sorted.
    pub pending: Vec<u32>,
}

/// A run is accepting if no condition is pending on all its edges from some point on.
#[derive(Clone, Debug, Default)]
pub struct Generalised {
    pub initial: Vec<State>,
    pub edges: Vec<Vec<GeneralisedEdge>>,
}

impl Generalised {
    pub fn degeneralise(&self, budget: &Budget) -> Result<Buchi> {
        let component = graph::components(self.edges.len(), |state| self.edges[state].iter().map(|e| e.to as usize));
        let awaited = self.awaited(&component);
        let mut states: IndexSet<(State, usize), FxBuildHasher> =
            self.initial.iter().map(|&state| (state, 0)).collect();
        let mut result = Buchi { initial: (0..states.len() as State).collect(), edges: Vec::new() };
        while let Some(&(state, seen)) = states.get_index(result.edges.len()) {
            let here = component[state as usize];
            let mut edges = Vec::new();
            for edge in &self.edges[state as usize] {
                let (seen, green) = match &awaited[here as usize] {
                    Some(conditions) if component[edge.to as usize] == here => {
                        let first_missing = |from: usize| {
                            (from..conditions.len()).find(|&at| edge.pending.binary_search(&conditions[at]).is_ok())
                        };
                        // An edge that ends a round also counts for the next.
                        first_missing(seen).map_or_else(|| (first_missing(0).unwrap_or(0), true), |at| (at, false))
                    }
                    _ => (0, false),
                };
                edges.push(Edge { on: edge.on.clone(), to: states.insert_full((edge.to, seen)).0 as State, green });
            }
            budget.spend(1 + 4 * edges.len())?;
            check_size(states.len(), budget)?;
            result.edges.push(super::reduce::merged(edges));
        }
        Ok(result)
    }

    /// For each component, the conditions that some inner edge leaves pending; `None` if all leave the same one.
    fn awaited(&self, component: &[u32]) -> Vec<Option<Vec<u32>>> {
        let count = component.iter().max().map_or(0, |&last| last as usize + 1);
        let mut tallies: Vec<(usize, FxHashMap<u32, usize>)> = vec![Default::default(); count];
        for (edges, &here) in self.edges.iter().zip(component) {
            let (inner, pending) = &mut tallies[here as usize];
            for edge in edges.iter().filter(|edge| component[edge.to as usize] == here) {
                *inner += 1;
                edge.pending.iter().for_each(|&condition| *pending.entry(condition).or_default() += 1);
            }
        }
        let awaited = tallies.into_iter().map(|(inner, pending)| {
            let mut conditions: Vec<u32> = pending.keys().copied().collect();
            conditions.sort_unstable();
            pending.values().all(|&edges| edges < inner).then_some(conditions)
        });
        awaited.collect()
    }
}
