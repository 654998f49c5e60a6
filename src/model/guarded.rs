//! A coordinator with variables: small machines that follow the seen actions, and a guard for each action.
//!
//! An action is accepted if its guard holds and every variable that mentions it has a move
//! for it, as in a parallel composition. The *turn* is one more variable. It names the goal
//! being served, and passes round the goals that are pending so that none starves.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Action, Budget, Coordinator, Machine, State};
use crate::error::Result;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Guarded {
    pub variables: Vec<Variable>,
    /// In the order in which they are served. Without any, there is no turn.
    pub goals: Vec<Goal>,
    /// Sorted by action. An action that is not listed is never accepted.
    pub guards: Vec<(Action, Condition)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Variable {
    /// What it tracks, in the user's words, such as `P(2)`. Any text.
    pub name: String,
    /// The words for each value. The first is the initial one.
    pub values: Vec<String>,
    /// Deterministic, with a state for each value. An action that labels no transition leaves the value alone.
    pub machine: Machine<Action>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Goal {
    /// The conjunct of a guarantee that it serves. Any text.
    pub name: String,
    /// It does not mention the turn.
    pub pending: Condition,
    /// The turn moves on after one of these actions, if the condition held before it. Sorted by action.
    pub met_by: Vec<(Action, Condition)>,
}

/// `All` of nothing is true, and `Any` of nothing is false.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Condition {
    /// A variable has one of these values, which are sorted.
    Is(usize, Vec<State>),
    /// One of these goals, which are sorted, has the turn.
    Turn(Vec<usize>),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

/// A state of a [`Guarded`] coordinator.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Valuation {
    pub values: Vec<State>,
    /// `None` while no goal is pending.
    pub turn: Option<usize>,
}

impl Condition {
    pub const TRUE: Condition = Condition::All(Vec::new());

    pub fn holds(&self, state: &Valuation) -> bool {
        match self {
            Condition::Is(variable, values) => values.binary_search(&state.values[*variable]).is_ok(),
            Condition::Turn(goals) => state.turn.is_some_and(|turn| goals.binary_search(&turn).is_ok()),
            Condition::All(parts) => parts.iter().all(|part| part.holds(state)),
            Condition::Any(parts) => parts.iter().any(|part| part.holds(state)),
        }
    }
}

impl Variable {
    pub fn mentions(&self, action: Action) -> bool {
        self.machine.states().any(|value| self.machine.after(value, action).is_some())
    }
}

impl Guarded {
    pub fn initial(&self) -> Valuation {
        self.pass_turn(vec![0; self.variables.len()], 0)
    }

    /// The successor, if `action` is accepted.
    pub fn after(&self, state: &Valuation, action: Action) -> Option<Valuation> {
        if !holds_for(&self.guards, action, state) {
            return None;
        }
        let moved = |(variable, &value): (&Variable, &State)| {
            variable.machine.after(value, action).or_else(|| (!variable.mentions(action)).then_some(value))
        };
        let values = self.variables.iter().zip(&state.values).map(moved).collect::<Option<_>>()?;
        let met = |turn: usize| holds_for(&self.goals[turn].met_by, action, state);
        Some(self.pass_turn(values, state.turn.map_or(0, |turn| turn + usize::from(met(turn)))))
    }

    /// Gives the turn to the first pending goal from `first` on, going round.
    fn pass_turn(&self, values: Vec<State>, first: usize) -> Valuation {
        let state = Valuation { values, turn: None };
        let turn = (first..self.goals.len()).chain(0..first).find(|&goal| self.goals[goal].pending.holds(&state));
        Valuation { turn, ..state }
    }

    /// The same coordinator as one machine, or `None` if that has more than `most` states.
    pub fn flatten(&self, most: usize, budget: &Budget) -> Result<Option<Coordinator>> {
        let mut states: IndexSet<Valuation, FxBuildHasher> = IndexSet::from_iter([self.initial()]);
        let mut machine = Machine::default();
        while let Some(state) = states.get_index(machine.len()).cloned() {
            if states.len() > most {
                return Ok(None);
            }
            budget.spend(self.guards.len() * (1 + self.variables.len() / 8))?;
            let moves = self.guards.iter().filter_map(|&(action, _)| Some((action, self.after(&state, action)?)));
            machine.push_state(moves.map(|(action, to)| (action, states.insert_full(to).0 as State)));
        }
        Ok(Some(machine))
    }
}

fn holds_for(conditions: &[(Action, Condition)], action: Action, state: &Valuation) -> bool {
    conditions.binary_search_by_key(&action, |entry| entry.0).is_ok_and(|at| conditions[at].1.holds(state))
}
