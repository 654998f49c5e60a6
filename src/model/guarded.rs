//! A coordinator with variables: small machines that follow the seen actions, and a guard for each action.
//!
//! An action is accepted if its guard holds and every variable that mentions it has a move
//! for it, as in a parallel composition. A move that reads other variables is an *update*.
//! The *turn* is one more variable. It names the goal being served, and passes round the goals that are pending so that none starves.

use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

pub use super::Solution;
use super::{Action, Budget, Coordinator, Machine, State};
use crate::base::error::{Error, Result};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Guarded {
    pub variables: Vec<Variable>,
    /// In the order in which they are served. Without any, there is no turn.
    pub goals: Vec<Goal>,
    /// Sorted by action. An action that is not listed is never accepted.
    pub guards: Vec<(Action, Condition)>,
    /// Sorted by action and then by variable.
    pub updates: Vec<Update>,
    /// Each uses only earlier ones. [`Guarded::define`] adds one.
    pub definitions: Vec<Arc<Definition>>,
}

/// A move that reads other variables. The variable's machine does not mention the action.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Update {
    pub action: Action,
    pub variable: usize,
    /// The first that holds before the step gives the value. If none does, the action is refused.
    pub cases: Vec<(Condition, State)>,
}

/// A condition that others share. It does not mention the turn, and is known by its number.
pub struct Definition {
    /// Its position in [`Guarded::definitions`].
    pub number: usize,
    /// Any text, or none.
    pub name: String,
    pub condition: Condition,
}

impl PartialEq for Definition {
    fn eq(&self, other: &Self) -> bool {
        self.number == other.number
    }
}

impl Eq for Definition {}

impl Hash for Definition {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.number.hash(state);
    }
}

/// Spelt out, a definition could be exponentially long.
impl fmt::Debug for Definition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "#{}", self.number)
    }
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
    /// It mentions neither the turn nor a definition.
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
    Defined(Arc<Definition>),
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
            Condition::Defined(definition) => definition.condition.holds(state),
        }
    }
}

impl Variable {
    pub fn mentions(&self, action: Action) -> bool {
        self.machine.states().any(|value| self.machine.after(value, action).is_some())
    }
}

impl Guarded {
    /// A flat coordinator as one variable.
    pub fn from_flat(coordinator: &Coordinator) -> Self {
        let mut guards = Vec::from_iter(coordinator.transitions().map(|(_, action, _)| (action, Condition::TRUE)));
        guards.sort_by_key(|guard| guard.0);
        guards.dedup();
        let values = coordinator.states().map(|state| format!("Step({state})")).collect();
        let variable = Variable { name: "Step".to_owned(), values, machine: coordinator.clone() };
        Guarded { variables: vec![variable], guards, ..Guarded::default() }
    }

    /// Gives a condition that stands for `condition`, and is cheap to clone.
    pub fn define(&mut self, name: String, condition: Condition) -> Condition {
        let definition = Arc::new(Definition { number: self.definitions.len(), name, condition });
        self.definitions.push(definition.clone());
        Condition::Defined(definition)
    }

    pub fn updates_on(&self, action: Action) -> &[Update] {
        let rest = &self.updates[self.updates.partition_point(|update| update.action < action)..];
        &rest[..rest.partition_point(|update| update.action == action)]
    }

    pub fn initial(&self) -> Valuation {
        let mut state = Valuation { values: vec![0; self.variables.len()], turn: None };
        state.turn = self.first_pending(&state, 0);
        state
    }

    /// The successor, if `action` is accepted.
    pub fn after(&self, state: &Valuation, action: Action) -> Option<Valuation> {
        holds_for(&self.guards, action, state).then_some(())?;
        let followers = (0..self.variables.len()).filter(|&variable| self.variables[variable].mentions(action));
        let mut next = state.clone();
        self.advance(state, action, followers, &mut next).map(|()| next)
    }

    /// Makes `next`, a copy of `state`, its successor. `None` if one of `followers` has no move, or an update no case.
    fn advance(
        &self,
        state: &Valuation,
        action: Action,
        followers: impl Iterator<Item = usize>,
        next: &mut Valuation,
    ) -> Option<()> {
        for variable in followers {
            next.values[variable] = self.variables[variable].machine.after(state.values[variable], action)?;
        }
        for update in self.updates_on(action) {
            next.values[update.variable] = update.cases.iter().find(|case| case.0.holds(state))?.1;
        }
        let met = |turn: usize| holds_for(&self.goals[turn].met_by, action, state);
        next.turn = self.first_pending(next, state.turn.map_or(0, |turn| turn + usize::from(met(turn))));
        Some(())
    }

    /// The first pending goal from `first` on, going round.
    fn first_pending(&self, state: &Valuation, first: usize) -> Option<usize> {
        (first..self.goals.len()).chain(0..first).find(|&goal| self.goals[goal].pending.holds(state))
    }

    /// For each guard, the variables that mention its action.
    pub fn followers(&self) -> Vec<Vec<usize>> {
        let mut all = vec![Vec::new(); self.guards.len()];
        for (position, variable) in self.variables.iter().enumerate() {
            for (_, action, _) in variable.machine.transitions() {
                if let Ok(guard) = self.guards.binary_search_by_key(&action, |entry| entry.0)
                    && all[guard].last() != Some(&position)
                {
                    all[guard].push(position);
                }
            }
        }
        all
    }

    /// The same coordinator as one machine, or `None` if that has more than `most` states.
    pub fn flatten(&self, most: usize, budget: &Budget) -> Result<Option<Coordinator>> {
        let followers = self.followers();
        let (mut state, mut next) = (self.initial(), self.initial());
        let mut states = Valuations { width: self.variables.len(), ..Valuations::default() };
        states.number(&state);
        let mut machine = Machine::default();
        let mut edges = Vec::new();
        while machine.len() < states.turns.len() {
            if states.turns.len() > most {
                return Ok(None);
            }
            budget.spend(self.guards.len() * (1 + self.variables.len() / 8))?;
            states.load(machine.len(), &mut state);
            for ((action, _), followers) in
                self.guards.iter().zip(&followers).filter(|(guard, _)| guard.1.holds(&state))
            {
                next.values.copy_from_slice(&state.values);
                if self.advance(&state, *action, followers.iter().copied(), &mut next).is_some() {
                    edges.push((*action, states.number(&next)));
                }
            }
            machine.push_state(edges.drain(..));
        }
        Ok(Some(machine))
    }
}

/// Valuations, numbered in the order of their arrival and stored end to end.
#[derive(Default)]
struct Valuations {
    width: usize,
    values: Vec<State>,
    turns: Vec<Option<usize>>,
    /// A hash and a number.
    table: HashTable<(u64, State)>,
}

impl Valuations {
    fn number(&mut self, state: &Valuation) -> State {
        let Valuations { width, values, turns, table } = self;
        let hash = FxBuildHasher.hash_one(state);
        let is_same = |&(other, number): &(u64, State)| {
            let number = number as usize;
            other == hash && turns[number] == state.turn && values[number * *width..][..*width] == state.values
        };
        let entry = table.entry(hash, is_same, |entry| entry.0).or_insert_with(|| {
            values.extend_from_slice(&state.values);
            turns.push(state.turn);
            (hash, turns.len() as State - 1)
        });
        entry.get().1
    }

    fn load(&self, number: usize, state: &mut Valuation) {
        state.values.copy_from_slice(&self.values[number * self.width..][..self.width]);
        state.turn = self.turns[number];
    }
}

/// The state of a flat coordinator is the value of its one variable.
impl Solution {
    pub fn initial(&self) -> Valuation {
        match self {
            Solution::Flat(_) => Valuation { values: vec![0], turn: None },
            Solution::Variables(guarded) => guarded.initial(),
        }
    }

    /// The successor, if `action` is accepted.
    pub fn after(&self, state: &Valuation, action: Action) -> Option<Valuation> {
        match self {
            Solution::Flat(machine) => {
                Some(Valuation { values: vec![machine.after(state.values[0], action)?], turn: None })
            }
            Solution::Variables(guarded) => guarded.after(state, action),
        }
    }

    /// The actions that are accepted, observed ones included.
    pub fn offers(&self, state: &Valuation) -> Vec<Action> {
        match self {
            Solution::Flat(machine) => machine.offers(state.values[0]).collect(),
            Solution::Variables(guarded) => {
                guarded.guards.iter().map(|guard| guard.0).filter(|&a| guarded.after(state, a).is_some()).collect()
            }
        }
    }

    /// As one machine, within the limit on states.
    pub fn into_flat(self, budget: &Budget) -> Result<Coordinator> {
        let most = budget.limits().max_states;
        match self {
            Solution::Flat(machine) => Ok(machine),
            Solution::Variables(guarded) => guarded.flatten(most, budget)?.ok_or_else(|| {
                Error::limit(format!("as one machine the coordinator has more than {most} states (--max-states)"))
            }),
        }
    }
}

fn holds_for(conditions: &[(Action, Condition)], action: Action, state: &Valuation) -> bool {
    conditions.binary_search_by_key(&action, |entry| entry.0).is_ok_and(|at| conditions[at].1.holds(state))
}
