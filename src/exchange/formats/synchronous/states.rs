//! Questions about the reachable states of a network, answered on decision diagrams with bounded work.

use num_bigint::BigUint;

use crate::base::error::Result;
use crate::model::{Budget, Network, Predicate};
use crate::sets::mdd::Set;
use crate::sets::{Moves, Space, with_stack};

/// For each of the two searches: a few tenths of a second.
const EFFORT: u64 = 10_000_000;

pub(super) struct Count {
    pub states: BigUint,
    /// Otherwise there may be more.
    pub is_exact: bool,
}

pub(super) fn count(network: &Network, budget: &Budget) -> Result<Count> {
    with_stack(network.components.len(), || {
        let Reached { space, states, is_all } = Reached::of(network, budget)?;
        Ok(Count { states: space.diagrams.count(states), is_exact: is_all })
    })
}

/// The position of one of `sets` that holds a reachable state, or may do so for all that the search can tell.
pub(super) fn can_reach(network: &Network, sets: &[Predicate], budget: &Budget) -> Result<Option<usize>> {
    if sets.is_empty() {
        return Ok(None);
    }
    with_stack(network.components.len(), || {
        let Reached { mut space, states, is_all } = Reached::of(network, budget)?;
        let mut open = None;
        for (position, set) in sets.iter().enumerate() {
            let set = space.set(set)?;
            if space.diagrams.meets(set, states)? {
                return Ok(Some(position));
            }
            open = open.or((!is_all && !set.is_empty()).then_some(position));
        }
        Ok(open)
    })
}

/// Reachable states.
struct Reached {
    space: Space,
    states: Set,
    is_all: bool,
}

impl Reached {
    /// Saturation finds all or nothing. Where it runs out of work, single steps find some.
    fn of(network: &Network, budget: &Budget) -> Result<Reached> {
        let mut space = Space::of(network, budget);
        let (rules, mut states) = (space.rules(network)?, space.initial());
        let diagrams = &mut space.diagrams;
        let all = diagrams.within(EFFORT, |diagrams| {
            Moves::new(diagrams, rules.iter().copied())?.reach(diagrams, states, Set::ALL)
        })?;
        if let Some(states) = all {
            return Ok(Reached { space, states, is_all: true });
        }
        let is_all = diagrams.within(EFFORT, |diagrams| {
            loop {
                let before = states;
                for &rule in &rules {
                    let next = diagrams.image(states, rule, Set::ALL)?;
                    states = diagrams.union(states, next)?;
                }
                if states == before {
                    return Ok(());
                }
            }
        })?;
        Ok(Reached { space, states, is_all: is_all.is_some() })
    }
}
