//! The reachable part of an environment, or of a view of it, in parallel with a coordinator.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::error::Result;
use crate::model::{Action, ActionSet, Budget, Coordinator, Explorer, Machine, State};
use crate::modular::{Knowledge, View};

pub struct Node {
    pub environment: State,
    pub coordinator: State,
    /// No offered action is sure to be enabled.
    pub refusing: bool,
    /// No private or observed action is sure to be enabled.
    pub stable: bool,
}

/// What other views rule out: their knowledge, and its state for each state of the coordinator.
pub type Known<'k> = (&'k Knowledge<'k>, &'k [State]);

pub struct Composition<'k> {
    pub nodes: Vec<Node>,
    pub graph: Machine,
    /// The first node at which the coordinator has no transition for an observed action that is enabled.
    pub blocked: Option<(usize, Action)>,
    pub public: ActionSet,
    /// Private actions of components outside the view: loops on every node, left out of `graph`.
    pub ambient: Vec<Action>,
    pub repeatable: ActionSet,
    pub ambient_repeatable: ActionSet,
    known: Option<Known<'k>>,
}

impl<'k> Composition<'k> {
    /// With `stop_at_deadlock` the graph is cut short once it holds one.
    pub fn new(
        view: &View,
        explorer: &mut Explorer,
        coordinator: &Coordinator,
        known: Option<Known<'k>>,
        stop_at_deadlock: bool,
        budget: &Budget,
    ) -> Result<Self> {
        let alphabet = &view.network.alphabet;
        let mut pairs: IndexSet<(State, State), FxBuildHasher> = IndexSet::from_iter([(0, 0)]);
        let (mut nodes, mut graph, mut moves) = (Vec::new(), Machine::default(), Vec::new());
        let (mut stopped, mut blocked) = (false, None);
        while let Some(&(environment, state)) = pairs.get_index(nodes.len()) {
            let mut node = Node { environment, coordinator: state, refusing: !stopped, stable: !stopped };
            if !stopped {
                for index in explorer.enabled_rules(environment) {
                    let rule = explorer.rule(index);
                    let certain = view.certain[index as usize];
                    if known.is_some_and(|(all, states)| !all.possible(states[state as usize]).contains(rule.action)) {
                        // If an impossible action is sure to be enabled, no run comes to this node.
                        node.refusing &= !certain;
                        continue;
                    } else if !alphabet.is_public(rule.action) {
                        node.stable &= !certain;
                        if alphabet.is_observed(rule.action) && coordinator.after(state, rule.action).is_none() {
                            blocked.get_or_insert((nodes.len(), rule.action));
                            continue;
                        }
                    } else if coordinator.after(state, rule.action).is_some() {
                        node.refusing &= !certain;
                    } else {
                        continue;
                    }
                    explorer.fire(environment, rule, &mut moves);
                }
                moves.extend(coordinator.offers(state).filter(|&a| view.ambient.contains(a)).map(|a| (a, environment)));
                budget.spend(explorer.cost() + 3 * moves.len())?;
                stopped = stop_at_deadlock && (node.stable && node.refusing || blocked.is_some());
            }
            nodes.push(node);
            graph.push_state(moves.drain(..).filter_map(|(action, to)| {
                let next = coordinator.after(state, action).unwrap_or(state);
                let admitted = known.is_none_or(|(all, states)| all.admits(states[next as usize], view, explorer, to));
                admitted.then(|| (action, pairs.insert_full((to, next)).0 as State))
            }));
        }
        let public = alphabet.set(alphabet.public());
        budget.spend(alphabet.len() / 4)?;
        Ok(Composition {
            nodes,
            graph,
            blocked,
            ambient: view.ambient.difference(&public).iter().collect(),
            public,
            repeatable: view.repeatable.clone(),
            ambient_repeatable: view.ambient_repeatable.clone(),
            known,
        })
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

    /// Whether one of the ambient `actions` may happen at a node.
    pub fn allows(&self, node: u32, actions: &ActionSet) -> bool {
        let state = self.nodes[node as usize].coordinator as usize;
        self.known.is_none_or(|(all, states)| all.possible(states[state]).intersects(actions))
    }
}
