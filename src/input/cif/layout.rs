//! Which component of the network holds each automaton's location and each variable, and how its states are numbered.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::lexer::is_keyword;
use super::scopes::ScopeId;
use super::value::Value;
use crate::model::{Domains, State};

#[derive(Clone, Debug)]
pub enum Range {
    Locations(Vec<String>),
    Bool,
    Integer {
        low: i64,
        high: i64,
    },
    /// The literals, and the absolute name of the scope that declares them.
    Literals(Arc<[String]>, String),
}

/// A component of the network.
#[derive(Clone, Debug)]
pub struct Slot {
    /// The absolute name of the automaton or the variable.
    pub name: String,
    pub range: Range,
    /// The position, in the range, of the value that is state 0.
    pub first: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Layout {
    pub slots: Vec<Slot>,
    /// An automaton with one location has no component.
    pub of_automaton: FxHashMap<ScopeId, usize>,
    pub of_variable: FxHashMap<usize, usize>,
}

impl Layout {
    pub fn domains(&self) -> Domains {
        Domains(self.slots.iter().map(Slot::len).collect())
    }

    /// With the spare states of integers.
    pub fn wide_domains(&self) -> Domains {
        Domains(self.slots.iter().map(Slot::wide_len).collect())
    }
}

/// A dotted name as CIF must have it, with `$` before each keyword.
pub fn escaped(name: &str) -> String {
    Vec::from_iter(name.split('.').map(|part| format!("{}{part}", if is_keyword(part) { "$" } else { "" }))).join(".")
}

impl Slot {
    pub fn len(&self) -> usize {
        match &self.range {
            Range::Locations(names) => names.len(),
            Range::Bool => 2,
            Range::Integer { low, high } => (high - low + 1) as usize,
            Range::Literals(literals, _) => literals.len(),
        }
    }

    /// CIF keeps an integer in bits, and lets a plant invariant judge any value that fits them.
    /// Those outside the range are *spare* states, numbered after the real ones.
    pub fn wide_len(&self) -> usize {
        match self.range {
            Range::Integer { high, .. } => (high as usize + 1).next_power_of_two().max(2),
            _ => self.len(),
        }
    }

    /// The state of the value at this position of the range.
    pub fn state(&self, position: usize) -> State {
        ((position + self.len() - self.first) % self.len()) as State
    }

    pub fn position(&self, state: State) -> usize {
        (state as usize + self.first) % self.len()
    }

    /// `None` if the value has another type. A number that does not fit the bits is `State::MAX`.
    pub fn state_of(&self, value: &Value) -> Option<State> {
        Some(match (&self.range, value) {
            (Range::Bool, Value::Bool(value)) => self.state(usize::from(*value)),
            (Range::Literals(own, _), Value::Literal(position, theirs)) if own == theirs => self.state(*position),
            (&Range::Integer { low, high }, &Value::Integer(value)) => match value {
                _ if !(0..self.wide_len() as i64).contains(&value) => State::MAX,
                _ if value < low => self.len() as State + value as State,
                _ if value > high => value as State,
                _ => self.state((value - low) as usize),
            },
            _ => return None,
        })
    }

    pub fn value(&self, state: State) -> Value {
        let (position, length) = (self.position(state), self.len() as i64);
        match &self.range {
            Range::Locations(names) => Value::Literal(0, [names[position].clone()].into()),
            Range::Bool => Value::Bool(position == 1),
            Range::Literals(literals, _) => Value::Literal(position, literals.clone()),
            Range::Integer { low, high } => Value::Integer(match i64::from(state) {
                state if state < length => low + position as i64,
                state if state <= *high => state - length,
                state => state,
            }),
        }
    }

    pub fn state_name(&self, state: State) -> String {
        let sign = if matches!(self.range, Range::Locations(_)) { "." } else { " = " };
        format!("{}{sign}{}", self.name, self.value(state))
    }

    /// A CIF predicate for some but not all of the states, as alternatives of which each is a conjunction.
    pub fn alternatives(&self, states: &[State]) -> Vec<Vec<String>> {
        let name = escaped(&self.name);
        let mut inside = Vec::from_iter(states.iter().map(|&state| self.position(state)));
        inside.sort_unstable();
        let outside = Vec::from_iter((0..self.len()).filter(|position| inside.binary_search(position).is_err()));
        let test = |position: usize, holds: bool| {
            let (not, sign) = if holds { ("", "=") } else { ("not ", "!=") };
            match &self.range {
                Range::Locations(names) => format!("{not}{name}.{}", escaped(&names[position])),
                Range::Bool => format!("{}{name}", if holds == (position == 1) { "" } else { "not " }),
                Range::Integer { low, .. } => format!("{name} {sign} {}", low + position as i64),
                Range::Literals(literals, scope) => {
                    let dot = if scope.is_empty() { "" } else { "." };
                    format!("{name} {sign} {}", escaped(&format!("{scope}{dot}{}", literals[position])))
                }
            }
        };
        match self.range {
            Range::Integer { low, .. } if outside.len() > 1 => {
                let run = |run: &[usize]| match (run[0], run[run.len() - 1]) {
                    (from, to) if from == to => vec![test(from, true)],
                    (from, to) => {
                        let above = (from > 0).then(|| format!("{name} >= {}", low + from as i64));
                        let below = (to + 1 < self.len()).then(|| format!("{name} <= {}", low + to as i64));
                        above.into_iter().chain(below).collect()
                    }
                };
                inside.chunk_by(|a, b| a + 1 == *b).map(run).collect()
            }
            _ if outside.len() < inside.len() => vec![outside.iter().map(|&position| test(position, false)).collect()],
            _ => inside.iter().map(|&position| vec![test(position, true)]).collect(),
        }
    }
}
