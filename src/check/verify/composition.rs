//! The reachable part of an environment in parallel with a coordinator, state by state.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::base::error::Result;
use crate::model::{Action, ActionSet, Budget, Coordinator, Explorer, Machine, State};

pub struct Node {
    pub environment: State,
    pub coordinator: State,
    /// No offered action is enabled.
    pub refusing: bool,
    /// No private or observed action is enabled.
    pub stable: bool,
}

impl Node {
    /// Appends the moves of the environment that the coordinator allows. Also gives an observed action that it blocks.
    pub fn expand(
        explorer: &mut Explorer,
        coordinator: &Coordinator,
        (environment, state): (State, State),
        moves: &mut Vec<(Action, State)>,
    ) -> (Node, Option<Action>) {
        let alphabet = &explorer.network().alphabet;
        let (mut node, mut blocked) = (Node { environment, coordinator: state, refusing: true, stable: true }, None);
        let mut enabled = explorer.enabled_rules(environment);
        let is_due = |index: u32| {
            let action = explorer.rule(index).action;
            alphabet.is_urgent(action) && coordinator.after(state, action).is_some()
        };
        if alphabet.has_urgent() && enabled.iter().any(|&index| is_due(index)) {
            enabled.retain(|index| is_due(*index));
        }
        for index in enabled {
            let rule = explorer.rule(index);
            if !alphabet.is_public(rule.action) {
                node.stable = false;
                if alphabet.is_observed(rule.action) && coordinator.after(state, rule.action).is_none() {
                    blocked.get_or_insert(rule.action);
                    continue;
                }
            } else if coordinator.after(state, rule.action).is_some() {
                node.refusing = false;
            } else {
                continue;
            }
            explorer.fire(environment, rule, moves);
        }
        (node, blocked)
    }

    /// The state of each component.
    pub fn locals(&self, explorer: &Explorer) -> Vec<State> {
        (0..explorer.network().components.len()).map(|component| explorer.local(self.environment, component)).collect()
    }
}

pub struct Composition {
    pub nodes: Vec<Node>,
    pub graph: Machine,
    /// The first node at which the coordinator has no transition for an observed action that is enabled.
    pub blocked: Option<(usize, Action)>,
    pub public: ActionSet,
}

impl Composition {
    /// With `stop_at_deadlock` the graph is cut short once it holds one.
    pub fn new(
        explorer: &mut Explorer,
        coordinator: &Coordinator,
        stop_at_deadlock: bool,
        budget: &Budget,
    ) -> Result<Self> {
        let alphabet = &explorer.network().alphabet;
        let mut pairs: IndexSet<(State, State), FxBuildHasher> = IndexSet::from_iter([(0, 0)]);
        let (mut nodes, mut graph, mut moves) = (Vec::new(), Machine::default(), Vec::new());
        let (mut stopped, mut blocked) = (false, None);
        while let Some(&(environment, state)) = pairs.get_index(nodes.len()) {
            let mut node = Node { environment, coordinator: state, refusing: false, stable: false };
            if !stopped {
                let refused;
                (node, refused) = Node::expand(explorer, coordinator, (environment, state), &mut moves);
                blocked = blocked.or(refused.map(|action| (nodes.len(), action)));
                budget.spend(explorer.cost() + 3 * moves.len())?;
                stopped = stop_at_deadlock && (node.stable && node.refusing || blocked.is_some());
            }
            nodes.push(node);
            graph.push_state(moves.drain(..).map(|(action, to)| {
                (action, pairs.insert_full((to, coordinator.after(state, action).unwrap_or(state))).0 as State)
            }));
        }
        budget.spend(alphabet.len() / 4)?;
        Ok(Composition { nodes, graph, blocked, public: alphabet.set(alphabet.public()) })
    }

    /// The nodes and the actions on a shortest way to a node.
    pub fn trace(&self, node: usize) -> (Vec<usize>, Vec<Action>) {
        let mut parents = vec![None; self.nodes.len()];
        for (from, action, to) in self.graph.transitions().filter(|transition| transition.2 != 0) {
            parents[to as usize].get_or_insert((from as usize, action));
        }
        let back: Vec<_> = std::iter::successors(parents[node], |step| parents[step.0]).collect();
        (back.iter().rev().map(|step| step.0).chain([node]).collect(), back.iter().rev().map(|step| step.1).collect())
    }
}
