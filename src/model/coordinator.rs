//! The two kinds of answer: a coordinator, and the environment's way to beat every coordinator.

use super::{Action, Alphabet, Guarded, Machine, State};

/// A deterministic machine over the public and observed actions. A state offers the public labels of its
/// transitions. It must have a transition for each observed action that can happen there.
pub type Coordinator = Machine<Action>;

/// A coordinator in either form.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Solution {
    Flat(Coordinator),
    Variables(Guarded),
}

/// The form of coordinator that is asked for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Form {
    /// Flat where that is small, and for every problem without observed actions
    #[default]
    Auto,
    /// One state machine
    Flat,
    /// A few variables, and a guard for each action
    Variables,
}

/// A deterministic machine over the public and observed actions that plays for the environment.
///
/// The public labels of a state are the actions that it *demands*. If the coordinator offers
/// one of them, the environment takes it. If it offers none:
///
/// - where the state has an observed label, and it has at most one, that action happens;
/// - elsewhere the environment carries out a threat. After any trace that leads there, it can
///   break the specification without another public or observed action. In a state without
///   transitions every offer loses: the threat holds against all offers, or a guarantee is
///   already broken beyond repair.
///
/// Every infinite path is the trace of a run that breaks the specification. If the path ends
/// in observed actions only, the run ends among states that enable no public actions but the
/// demanded ones, which makes it fair.
pub type CounterStrategy = Machine<Action>;

impl Machine<Action> {
    /// The successor in a deterministic machine, if `action` is offered.
    pub fn after(&self, state: State, action: Action) -> Option<State> {
        self.edges_on(state, action).first().map(|edge| edge.1)
    }

    /// What happens in a state of a counter-strategy if its demand is not met, unless that is a threat.
    pub fn observed_move(&self, state: State, alphabet: &Alphabet) -> Option<(Action, State)> {
        self.edges(state).iter().copied().find(|edge| alphabet.is_observed(edge.0))
    }

    /// The labels of a state, observed ones included.
    pub fn offers(&self, state: State) -> impl Iterator<Item = Action> + '_ {
        self.edges(state).iter().map(|edge| edge.0)
    }
}
