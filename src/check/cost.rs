//! What the worst run of a coordinator costs.
//!
//! Every finite run is the start of a fair one, so this is the longest path in the composed system, whatever the
//! assumptions. It is infinite exactly if an action that costs something lies on a cycle.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::base::error::Result;
use crate::model::{Action, Budget, Explorer, Machine, Network, Solution, State, graph};

/// Less is cheaper.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cost {
    Finite(u64),
    Infinite,
}

pub fn worst_case(network: &Network, solution: &Solution, budget: &Budget) -> Result<Cost> {
    let system = compose(network, solution, budget)?;
    budget.spend(system.len() + system.transition_count())?;
    let component = graph::components(system.len(), |node| system.edges(node as State).iter().map(|e| e.1 as usize));
    let mut steps = Vec::from_iter(system.transitions().map(|(from, action, to)| {
        (component[from as usize] as usize, network.alphabet.cost(action), component[to as usize] as usize)
    }));
    // A component comes after those that it leads to.
    steps.sort_unstable();
    let mut longest = vec![0u64; system.len()];
    for (from, cost, to) in steps {
        if from == to && cost > 0 {
            return Ok(Cost::Infinite);
        }
        longest[from] = longest[from].max(longest[to].saturating_add(cost));
    }
    Ok(Cost::Finite(longest[component[0] as usize]))
}

fn compose(network: &Network, solution: &Solution, budget: &Budget) -> Result<Machine> {
    let (alphabet, mut explorer) = (&network.alphabet, Explorer::new(network));
    let mut pairs = IndexSet::<_, FxBuildHasher>::from_iter([(0, solution.initial())]);
    let mut system = Machine::default();
    while let Some((state, own)) = pairs.get_index(system.len()).cloned() {
        let after = |action| if alphabet.is_seen(action) { solution.after(&own, action) } else { Some(own.clone()) };
        let mut moves = Vec::new();
        explorer.moves(state, |action| after(action).is_some(), &mut moves);
        if moves.iter().any(|step| alphabet.is_urgent(step.0)) {
            moves.retain(|step| alphabet.is_urgent(step.0));
        }
        budget.spend((4 + own.values.len()) * (explorer.cost() + 4 * moves.len()))?;
        let edge = |(action, to): (Action, State)| Some((action, pairs.insert_full((to, after(action)?)).0 as State));
        system.push_state(moves.into_iter().filter_map(edge));
    }
    Ok(system)
}
