//! Merging states with the same future, by Moore's partition refinement.
//!
//! Only a state with a successor that has just changed its block is looked at again,
//! so a long chain takes linear time. Invariant: the other states of a block agree.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Action, Budget, Machine, State};
use crate::base::error::Result;

/// `machine` must be deterministic.
pub fn minimise(machine: &Machine, budget: &Budget) -> Result<Machine> {
    let mut sources = vec![Vec::new(); machine.len()];
    machine.transitions().for_each(|(from, _, to)| sources[to as usize].push(from));
    let row = |state: State, block: &[State]| -> Vec<(Action, State)> {
        machine.edges(state).iter().map(|&(action, to)| (action, block[to as usize])).collect()
    };
    let mut block: Vec<State> = vec![0; machine.len()];
    let mut sizes = vec![machine.len()];
    let mut unsettled: Vec<State> = machine.states().collect();
    while !unsettled.is_empty() {
        let mut groups: IndexMap<_, Vec<State>, FxBuildHasher> = IndexMap::default();
        for state in unsettled.drain(..) {
            budget.spend(6 + machine.edges(state).len())?;
            groups.entry((block[state as usize], row(state, &block))).or_default().push(state);
        }
        // If a whole block is unsettled, its largest group comes last and keeps the number.
        groups.sort_by_cached_key(|_, states| states.len());
        for ((old, _), states) in groups {
            if states.len() < sizes[old as usize] {
                sizes[old as usize] -= states.len();
                for &state in &states {
                    block[state as usize] = sizes.len() as State;
                    unsettled.extend(&sources[state as usize]);
                }
                sizes.push(states.len());
            }
        }
        unsettled.sort_unstable();
        unsettled.dedup();
    }
    let members: FxHashMap<State, State> = machine.states().map(|state| (block[state as usize], state)).collect();
    let blocks: Machine = (0..sizes.len() as State).map(|number| row(members[&number], &block)).collect();
    Ok(blocks.reachable_from(block[0]))
}
