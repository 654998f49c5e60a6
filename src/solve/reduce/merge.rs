//! Merging states, using the freedom of offers that can never be taken.
//!
//! In a state an action is offered, withheld, or impossible and so free. That makes the
//! coordinator an incompletely specified machine (Paull and Unger, 1959). Finding its
//! least form is NP-hard, so states are merged greedily, each into the first class that
//! takes it. Invariant: no class offers what one of its states withholds, and its states
//! agree on the class that an action leads to. The composed system is then unchanged.

use super::Informed;
use crate::base::error::Result;
use crate::base::tuning::MERGE_PATIENCE;
use crate::model::{Action, ActionSet, Budget, Coordinator, State};

#[derive(Clone)]
struct Class {
    /// Sorted by action.
    edges: Vec<(Action, State)>,
    withheld: ActionSet,
}

struct Partition {
    /// Union-find without path compression, so that a failed merge can be undone.
    leaders: Vec<State>,
    classes: Vec<Class>,
}

pub(super) fn compatible_states(informed: &Informed, budget: &Budget) -> Result<Coordinator> {
    let coordinator = &informed.coordinator;
    let class =
        |s: State| Class { edges: coordinator.edges(s).to_vec(), withheld: informed.withheld[s as usize].clone() };
    let mut partition =
        Partition { leaders: coordinator.states().collect(), classes: coordinator.states().map(class).collect() };
    let mut settled: Vec<State> = Vec::new();
    let mut last_merge = budget.spent();
    for state in coordinator.states() {
        if budget.spent() - last_merge > MERGE_PATIENCE {
            break;
        }
        if partition.leader(state) != state {
            continue;
        }
        // A class with a common offer is likely the same place in a loop. Then the latest
        // class is tried first, so that the steps of one task tend to stay together.
        let offered = |leader: State| partition.classes[leader as usize].edges.iter().map(|edge| edge.0);
        let mut candidates: Vec<State> = settled.iter().rev().copied().filter(|&s| partition.leader(s) == s).collect();
        budget.spend(candidates.len())?;
        candidates.sort_by_cached_key(|&other| !offered(state).any(|action| offered(other).any(|a| a == action)));
        let mut merged = false;
        for other in candidates {
            merged = partition.try_merge(other, state, budget)?;
            if merged {
                last_merge = budget.spent();
                break;
            }
        }
        if !merged {
            settled.push(state);
        }
    }
    let row = |state: State| {
        partition.classes[state as usize].edges.iter().map(|&(action, to)| (action, partition.leader(to)))
    };
    Ok(coordinator.states().map(row).collect::<Coordinator>().reachable_from(0))
}

impl Partition {
    fn leader(&self, mut state: State) -> State {
        while self.leaders[state as usize] != state {
            state = self.leaders[state as usize];
        }
        state
    }

    /// Merges two classes and all that this implies, or changes nothing.
    fn try_merge(&mut self, first: State, second: State, budget: &Budget) -> Result<bool> {
        let mut undo: Vec<(State, Class, State)> = Vec::new();
        let mut implied = vec![(first, second)];
        while let Some((a, b)) = implied.pop() {
            let (a, b) = (self.leader(a), self.leader(b));
            let (kept, gone) = (a.min(b), a.max(b));
            if kept == gone {
                continue;
            }
            let (ours, theirs) = (&self.classes[kept as usize], &self.classes[gone as usize]);
            budget.spend(2 + (ours.edges.len() + theirs.edges.len()) / 4)?;
            let clashes = |x: &Class, y: &Class| x.edges.iter().any(|edge| y.withheld.contains(edge.0));
            if clashes(theirs, ours) || clashes(ours, theirs) {
                for (kept, class, gone) in undo.into_iter().rev() {
                    self.classes[kept as usize] = class;
                    self.leaders[gone as usize] = gone;
                }
                return Ok(false);
            }
            budget.spend(8)?;
            let mut both = ours.clone();
            both.withheld.extend_with(&theirs.withheld);
            for &(action, to) in &theirs.edges {
                match both.edges.binary_search_by_key(&action, |edge| edge.0) {
                    Ok(at) => implied.push((both.edges[at].1, to)),
                    Err(at) => both.edges.insert(at, (action, to)),
                }
            }
            self.leaders[gone as usize] = kept;
            undo.push((kept, std::mem::replace(&mut self.classes[kept as usize], both), gone));
        }
        Ok(true)
    }
}
