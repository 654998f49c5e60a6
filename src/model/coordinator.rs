//! The two kinds of answer: a coordinator, and the environment's way to beat every coordinator.

use super::{Action, Machine, State};

/// A deterministic machine over the public and observed actions. A state offers the public labels of its
/// transitions. It must have a transition for each observed action that can happen there.
pub type Coordinator = Machine<Action>;

/// A deterministic machine over public actions that plays for the environment.
///
/// The labels of a state are a threat: after any public trace that leads there,
/// the environment can break the specification without another public action,
/// unless the coordinator offers one of them. If it offers one, the environment
/// takes it. Every infinite path is the public trace of a run that breaks the
/// specification. In a state without transitions every offer loses: the threat
/// holds against all offers, or a guarantee is already broken beyond repair.
pub type CounterStrategy = Machine<Action>;

impl Machine<Action> {
    /// The successor in a deterministic machine, if `action` is offered.
    pub fn after(&self, state: State, action: Action) -> Option<State> {
        self.edges_on(state, action).first().map(|edge| edge.1)
    }

    pub fn offers(&self, state: State) -> impl Iterator<Item = Action> + '_ {
        self.edges(state).iter().map(|edge| edge.0)
    }
}
