//! Sets of steps. A *step* is an action and the state in which it is taken.

use rustc_hash::FxHashMap;

use super::Space;
use super::mdd::{Diagrams, Set};
use crate::base::error::Result;
use crate::logic::deeper;
use crate::logic::monitors::ACTION;
use crate::model::{Action, Alphabet, Predicate, Test};

/// Most such sets treat all but a few actions alike.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Steps {
    /// The states, for an action that is not special.
    pub usual: Set,
    /// Sorted by action. No entry equals `usual`.
    pub special: Vec<(Action, Set)>,
}

impl Steps {
    pub const NONE: Steps = Steps::from_states(Set::EMPTY);
    pub const ALL: Steps = Steps::from_states(Set::ALL);

    /// Every step from these states.
    pub const fn from_states(states: Set) -> Self {
        Steps { usual: states, special: Vec::new() }
    }

    /// Every step with a `wanted` action.
    pub fn taking(alphabet: &Alphabet, wanted: impl Fn(Action) -> bool) -> Self {
        let is_usual = 2 * alphabet.actions().filter(|&action| wanted(action)).count() > alphabet.len();
        let states = |is_wanted| if is_wanted { Set::ALL } else { Set::EMPTY };
        let special = alphabet.actions().filter(|&action| wanted(action) != is_usual);
        Steps { usual: states(is_usual), special: special.map(|action| (action, states(!is_usual))).collect() }
    }

    /// The states in which `action` is such a step.
    pub fn on(&self, action: Action) -> Set {
        self.special.binary_search_by_key(&action, |own| own.0).map_or(self.usual, |at| self.special[at].1)
    }

    /// The same without the anonymous tau, which is no position of a trace.
    pub fn letters(mut self) -> Self {
        self.special.retain(|own| own.0 != Action::TAU);
        self.special.splice(0..0, (!self.usual.is_empty()).then_some((Action::TAU, Set::EMPTY)));
        self
    }

    pub fn map(&self, mut map: impl FnMut(Set) -> Result<Set>) -> Result<Self> {
        let usual = map(self.usual)?;
        let special = self.special.iter().map(|&(action, states)| Ok((action, map(states)?)));
        let mut special = special.collect::<Result<Vec<_>>>()?;
        special.retain(|own| own.1 != usual);
        Ok(Steps { usual, special })
    }

    pub fn complement(&self, diagrams: &mut Diagrams) -> Result<Self> {
        self.map(|states| diagrams.complement(states))
    }

    pub fn union(parts: &[&Steps], diagrams: &mut Diagrams) -> Result<Self> {
        Self::joined(parts, Set::EMPTY, |sets| diagrams.union_of(sets))
    }

    pub fn intersection(parts: &[&Steps], diagrams: &mut Diagrams) -> Result<Self> {
        Self::joined(parts, Set::ALL, |sets| diagrams.intersection_of(sets))
    }

    fn joined(parts: &[&Steps], neutral: Set, mut join: impl FnMut(Vec<Set>) -> Result<Set>) -> Result<Self> {
        let (sparse, dense): (Vec<&Steps>, Vec<&Steps>) = parts.iter().partition(|part| part.usual == neutral);
        let usual = join(dense.iter().map(|part| part.usual).collect())?;
        let mut entries = Vec::from_iter(sparse.iter().flat_map(|part| part.special.iter().copied()));
        entries.extend(dense.iter().flat_map(|part| &part.special).map(|own| (own.0, neutral)));
        entries.sort_unstable();
        let mut special = Vec::new();
        for alike in entries.chunk_by(|a, b| a.0 == b.0) {
            let (action, own) = (alike[0].0, alike.iter().map(|entry| entry.1));
            let states = join(own.chain(dense.iter().map(|part| part.on(action))).collect())?;
            special.extend((states != usual).then_some((action, states)));
        }
        Ok(Steps { usual, special })
    }

    /// The steps that meet a predicate which may read the [`ACTION`]. A collection makes `known` void.
    pub fn of(
        predicate: &Predicate,
        space: &mut Space,
        alphabet: &Alphabet,
        known: &mut FxHashMap<Predicate, Steps>,
    ) -> Result<Self> {
        if let Some(steps) = known.get(predicate) {
            return Ok(steps.clone());
        }
        let parts = predicate.operands().iter().map(|part| deeper(|| Steps::of(part, space, alphabet, known)));
        let parts = parts.collect::<Result<Vec<_>>>()?;
        space.diagrams.spend(4 + parts.iter().map(|part| 1 + part.special.len()).sum::<usize>())?;
        let steps = match predicate.test() {
            Test::In { component: ACTION, states } if 2 * states.len() > alphabet.len() => {
                Steps::taking(alphabet, |action| states.binary_search(&action.0).is_ok())
            }
            Test::In { component: ACTION, states } => {
                Steps { usual: Set::EMPTY, special: states.iter().map(|&action| (Action(action), Set::ALL)).collect() }
            }
            Test::In { .. } => Steps::from_states(space.set(predicate)?),
            Test::Not(_) => parts[0].complement(&mut space.diagrams)?,
            Test::All(_) => Steps::intersection(&Vec::from_iter(&parts), &mut space.diagrams)?,
            Test::Any(_) => Steps::union(&Vec::from_iter(&parts), &mut space.diagrams)?,
        };
        known.insert(predicate.clone(), steps.clone());
        Ok(steps)
    }
}
