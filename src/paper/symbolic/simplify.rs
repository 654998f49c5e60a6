//! Simplifications of the specification automaton. Each keeps its language exactly.

use std::hash::Hash;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Automaton, Move};
use crate::base::error::Result;
use crate::model::{Budget, Machine, State, graph};

impl Automaton {
    /// Without dead and unreachable states, and with bisimilar states merged.
    pub fn simplified(&self, budget: &Budget) -> Result<Automaton> {
        let trimmed = self.trimmed();
        let classes = bisimulation(&trimmed.moves, &trimmed.demands, budget)?;
        let (moves, members) = quotient(&trimmed.moves, &classes);
        let demands = members.iter().map(|&state| trimmed.demands[state as usize].clone()).collect();
        Ok(self.with_states(moves, demands))
    }

    /// The strongly connected component of each state. No edge leads to a higher number.
    pub fn components(&self) -> Vec<u32> {
        graph::components(self.len(), |state| self.moves.edges(state as State).iter().map(|edge| edge.1 as usize))
    }

    /// Drops the edges that no accepting run needs, and the green marks that lie on no cycle.
    fn trimmed(&self) -> Automaton {
        let component = self.components();
        let of = |state: State| component[state as usize] as usize;
        let mut order: Vec<State> = self.moves.states().collect();
        order.sort_by_key(|&state| of(state));
        let mut alive = vec![false; self.len()];
        for state in order {
            let accepts = |&(label, to): &(Move, State)| alive[of(to)] || (label.green && of(to) == of(state));
            let useful = !self.demands[state as usize].is_empty() || self.moves.edges(state).iter().any(accepts);
            alive[of(state)] |= useful;
        }
        let edges = |from: State| {
            let edges = if self.is_doomed(from) { &[] } else { self.moves.edges(from) };
            let useful = edges.iter().filter(|edge| alive[of(edge.1)]);
            useful.map(move |&(label, to)| (Move { green: label.green && of(to) == of(from), ..label }, to))
        };
        let moves = self.moves.states().map(edges).collect();
        self.with_states(moves, self.demands.clone())
    }
}

/// The class of each state under the coarsest bisimulation that respects `outputs`, by signature refinement.
pub fn bisimulation<L: Copy + Ord + Hash, O: Hash + Eq>(
    machine: &Machine<L>,
    outputs: &[O],
    budget: &Budget,
) -> Result<Vec<State>> {
    let (mut classes, mut count) = number(outputs.iter());
    loop {
        budget.spend(4 * (machine.len() + machine.transition_count()))?;
        let (refined, refined_count) = number(machine.states().map(|state| {
            let mut edges: Vec<_> = machine.edges(state).iter().map(|&(on, to)| (on, classes[to as usize])).collect();
            edges.sort_unstable();
            edges.dedup();
            (classes[state as usize], edges)
        }));
        if refined_count == count {
            return Ok(classes);
        }
        (classes, count) = (refined, refined_count);
    }
}

/// Gives equal keys equal numbers, and counts the numbers.
fn number<K: Hash + Eq>(keys: impl Iterator<Item = K>) -> (Vec<State>, usize) {
    let mut seen = IndexSet::<K, FxBuildHasher>::default();
    (keys.map(|key| seen.insert_full(key).0 as State).collect(), seen.len())
}

/// The reachable classes, numbered breadth first, and one member of each.
pub fn quotient<L: Copy + Ord>(machine: &Machine<L>, classes: &[State]) -> (Machine<L>, Vec<State>) {
    let mut numbers = vec![State::MAX; machine.len()];
    numbers[classes[0] as usize] = 0;
    let mut members = vec![0];
    let mut result = Machine::default();
    while let Some(&member) = members.get(result.len()) {
        result.push_state(machine.edges(member).iter().map(|&(label, to)| {
            let number = &mut numbers[classes[to as usize] as usize];
            if *number == State::MAX {
                *number = members.len() as State;
                members.push(to);
            }
            (label, *number)
        }));
    }
    (result, members)
}
