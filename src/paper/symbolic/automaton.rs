//! The specification automaton as plain data.
//!
//! It reads pairs (a, L), the action taken and the set offered, and accepts the
//! sequences that are *bad* for the coordinator. The paper's Fail state is implicit:
//! a state goes there, whatever a is, if L misses one of its demands. The Sink is
//! left out, so a run simply ends when a cannot happen, or is public and not in L.
//!
//! An observed action is taken whatever is offered. Under fairness an edge on it may
//! have a *guard*: public actions of which the offer must hold none. Any edge
//! has one if an urgent action would pre-empt a step of it.

use indexmap::IndexSet;

use crate::model::{Action, Alphabet, Machine, State};

/// A position in [`Automaton::actions`].
pub type Input = u32;

/// Sorted public inputs, of which the offer must contain at least one.
pub type Demand = Vec<Input>;

/// A position in [`Automaton::guards`].
pub type Guard = u32;

/// The empty guard, which lets every offer pass.
pub const UNGUARDED: Guard = 0;

/// The label of an edge that is taken when `input` happens and the offer passes the guard.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Move {
    pub input: Input,
    pub green: bool,
    pub guard: Guard,
}

/// The actions that the coordinator sees.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Inputs {
    /// The public actions, and then the observed ones.
    pub actions: Vec<Action>,
    /// How many are public.
    pub public: usize,
}

impl Inputs {
    pub fn of(alphabet: &Alphabet) -> Self {
        Inputs { actions: alphabet.public().chain(alphabet.observed()).collect(), public: alphabet.public().count() }
    }

    pub fn len(&self) -> usize {
        self.actions.len()
    }

    pub fn all(&self) -> std::ops::Range<Input> {
        0..self.len() as Input
    }

    pub fn observed(&self) -> std::ops::Range<Input> {
        self.public as Input..self.len() as Input
    }

    pub fn is_public(&self, input: Input) -> bool {
        (input as usize) < self.public
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Automaton {
    pub inputs: Inputs,
    /// State 0 is the initial one.
    pub moves: Machine<Move>,
    /// For each state, sorted, and none a superset of another.
    pub demands: Vec<Vec<Demand>>,
    /// Sorted public inputs. The first guard is [`UNGUARDED`].
    pub guards: Vec<Vec<Input>>,
}

/// An automaton in which all edges of a state have the same colour, which is then the state's.
#[derive(Clone, Debug)]
pub struct StateBased {
    pub automaton: Automaton,
    pub green: Vec<bool>,
}

impl Automaton {
    pub fn len(&self) -> usize {
        self.moves.len()
    }

    /// The public inputs that must not be offered for an edge with this label to be taken.
    pub fn withheld(&self, label: Move) -> &[Input] {
        &self.guards[label.guard as usize]
    }

    /// An automaton over the same inputs and guards.
    pub(super) fn with_states(&self, moves: Machine<Move>, demands: Vec<Vec<Demand>>) -> Automaton {
        Automaton { inputs: self.inputs.clone(), moves, demands, guards: self.guards.clone() }
    }

    /// Whether every offer fails in `state`.
    pub fn is_doomed(&self, state: State) -> bool {
        self.demands[state as usize].first().is_some_and(Vec::is_empty)
    }

    /// The form with green states. A state gets a second copy if a green edge leads to it.
    pub fn state_based(&self) -> StateBased {
        let mut copies = IndexSet::from([(0, false)]);
        let mut moves = Machine::default();
        while let Some(&(state, green)) = copies.get_index(moves.len()) {
            moves.push_state(
                self.moves
                    .edges(state)
                    .iter()
                    .map(|&(label, to)| (Move { green, ..label }, copies.insert_full((to, label.green)).0 as State)),
            );
        }
        let demands = copies.iter().map(|&(state, _)| self.demands[state as usize].clone()).collect();
        StateBased {
            automaton: self.with_states(moves, demands),
            green: copies.iter().map(|&(_, green)| green).collect(),
        }
    }
}

/// Numbers the guards of an automaton as they are met.
pub struct Guards(IndexSet<Vec<Input>>);

impl Default for Guards {
    fn default() -> Self {
        Guards(IndexSet::from([Vec::new()]))
    }
}

impl Guards {
    pub fn number(&mut self, withheld: Vec<Input>) -> Guard {
        self.0.insert_full(withheld).0 as Guard
    }

    pub fn into_vec(self) -> Vec<Vec<Input>> {
        self.0.into_iter().collect()
    }
}

/// The demands that say the same as all of `demands`, without those that follow from another.
pub(super) fn strongest<'d>(demands: impl IntoIterator<Item = &'d Demand>) -> Vec<Demand> {
    let mut demands: Vec<&Demand> = demands.into_iter().collect();
    demands.sort_unstable_by_key(|demand| (demand.len(), *demand));
    demands.dedup();
    let mut kept: Vec<Demand> = Vec::new();
    for demand in demands {
        if !kept.iter().any(|smaller| smaller.iter().all(|input| demand.binary_search(input).is_ok())) {
            kept.push(demand.clone());
        }
    }
    kept.sort_unstable();
    kept
}
