//! Shorter conditions, given what is known of the variables.
//!
//! A simplified condition speaks of the turn as the variable after the last, whose values are the goals
//! and one more for none. It holds in the same states as the original, among those that fit what is known.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use crate::model::State;
use crate::model::guarded::{Condition, Goal, Guarded};

pub const FALSE: Condition = Condition::Any(Vec::new());

/// The values that each variable may have.
#[derive(Clone)]
pub struct Known<'a> {
    guarded: &'a Guarded,
    narrowed: FxHashMap<usize, Vec<State>>,
}

impl<'a> Known<'a> {
    pub fn nothing(guarded: &'a Guarded) -> Self {
        Known { guarded, narrowed: FxHashMap::default() }
    }

    pub fn values(&self, variable: usize) -> Vec<State> {
        self.narrowed.get(&variable).cloned().unwrap_or_else(|| match self.guarded.variables.get(variable) {
            Some(variable) => variable.machine.states().collect(),
            None => (0..=self.guarded.goals.len() as State).collect(),
        })
    }

    pub fn set(&mut self, variable: usize, mut values: Vec<State>) {
        values.sort_unstable();
        values.dedup();
        self.narrowed.insert(variable, values);
    }

    /// This, and what the conjuncts of a simplified condition say of single variables.
    pub fn given(&self, condition: &Condition) -> Self {
        let mut known = self.clone();
        for part in conjuncts(condition) {
            if let Condition::Is(variable, values) = part {
                known.set(*variable, known.among(*variable, values));
            }
        }
        known
    }

    fn among(&self, variable: usize, values: &[State]) -> Vec<State> {
        let mut possible = self.values(variable);
        possible.retain(|value| values.binary_search(value).is_ok());
        possible
    }

    pub fn simplify(&self, condition: &Condition) -> Condition {
        match condition {
            Condition::Is(variable, values) => match self.among(*variable, values) {
                values if values.is_empty() => FALSE,
                values if values.len() == self.values(*variable).len() => Condition::TRUE,
                values => Condition::Is(*variable, values),
            },
            Condition::Turn(goals) => {
                let goals = goals.iter().map(|&goal| goal as State).collect();
                self.simplify(&Condition::Is(self.guarded.variables.len(), goals))
            }
            Condition::All(parts) => self.junction(parts, true),
            Condition::Any(parts) => self.junction(parts, false),
            Condition::Defined(_) => condition.clone(),
        }
    }

    /// The condition, with a test of the turn wherever it spells out that no goal is pending.
    pub fn with_idle_turn(&self, condition: &Condition) -> Condition {
        let Guarded { variables, goals, .. } = self.guarded;
        let denies =
            |(part, goal): (&Condition, &Goal)| self.simplify(part) == self.simplify(&self.negation(&goal.pending));
        let each = |parts: &[Condition]| parts.iter().map(|part| self.with_idle_turn(part)).collect();
        match condition {
            Condition::All(parts)
                if parts.len() > 1 && parts.len() == goals.len() && parts.iter().zip(goals).all(denies) =>
            {
                Condition::Is(variables.len(), vec![goals.len() as State])
            }
            Condition::All(parts) => Condition::All(each(parts)),
            Condition::Any(parts) => Condition::Any(each(parts)),
            test => test.clone(),
        }
    }

    pub fn negation(&self, condition: &Condition) -> Condition {
        let each = |parts: &[Condition]| parts.iter().map(|part| self.negation(part)).collect();
        match condition {
            Condition::Is(variable, values) => Condition::Is(
                *variable,
                self.values(*variable).into_iter().filter(|value| !values.contains(value)).collect(),
            ),
            Condition::Turn(_) => self.negation(&self.simplify(condition)),
            Condition::All(parts) => Condition::Any(each(parts)),
            Condition::Any(parts) => Condition::All(each(parts)),
            Condition::Defined(definition) => self.negation(&definition.condition),
        }
    }

    /// The tests of one variable become one, and the other parts may take for granted that these did not decide.
    fn junction(&self, parts: &[Condition], is_all: bool) -> Condition {
        let (build, decided): (fn(_) -> _, _) =
            if is_all { (Condition::All, FALSE) } else { (Condition::Any, Condition::TRUE) };
        let mut rest = self.clone();
        let mut tested = IndexMap::new();
        let mut others = Vec::new();
        let (simple, compound): (Vec<_>, Vec<_>) =
            parts.iter().partition(|part| matches!(part, Condition::Is(..) | Condition::Turn(_)));
        for part in simple.into_iter().chain(compound) {
            let pieces = match rest.simplify(part) {
                part if part == decided => return decided,
                Condition::All(pieces) if is_all => pieces,
                Condition::Any(pieces) if !is_all => pieces,
                part => vec![part],
            };
            for piece in pieces {
                let Condition::Is(variable, values) = piece else {
                    others.push(piece);
                    continue;
                };
                let mut left = rest.values(variable);
                left.retain(|value| values.binary_search(value).is_ok() == is_all);
                rest.set(variable, left);
                tested.insert(variable, ());
            }
        }
        let test = |&variable: &usize| {
            let (left, mut values) = (rest.values(variable), self.values(variable));
            values.retain(|value| left.binary_search(value).is_ok() == is_all);
            Condition::Is(variable, values)
        };
        let mut parts: Vec<Condition> = tested.keys().map(test).chain(others).collect();
        parts.dedup();
        if parts.len() == 1 { parts.remove(0) } else { build(parts) }
    }
}

pub fn conjuncts(condition: &Condition) -> &[Condition] {
    match condition {
        Condition::All(parts) => parts,
        other => std::slice::from_ref(other),
    }
}
