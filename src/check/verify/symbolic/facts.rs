//! Sets of states, seen one level at a time.
//!
//! A *fact* is a level with a value. The facts of a set are those that hold in some state of it. They answer most
//! questions for an empty intersection without a diagram operation, and err only towards "perhaps not empty".

use std::rc::Rc;

use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::error::Result;
use crate::sets::CONTROL;
use crate::sets::mdd::{Diagrams, Level, Set, Value};

pub struct Facts {
    /// The number of each level's first fact, and then the number of all.
    starts: Vec<usize>,
    known: FxHashMap<Set, Rc<FixedBitSet>>,
}

impl Facts {
    pub fn new(diagrams: &Diagrams) -> Self {
        let mut starts = vec![0];
        for level in diagrams.levels() {
            starts.push(starts[level.index()] + if level == CONTROL { 0 } else { diagrams.size(level) as usize });
        }
        Facts { starts, known: FxHashMap::default() }
    }

    pub fn count(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    pub fn number(&self, level: Level, value: Value) -> usize {
        self.starts[level.index()] + value as usize
    }

    /// To be called after a collection.
    pub fn forget(&mut self) {
        self.known.clear();
    }

    pub fn of(&mut self, diagrams: &mut Diagrams, set: Set) -> Result<Rc<FixedBitSet>> {
        if let Some(known) = self.known.get(&set) {
            return Ok(known.clone());
        }
        let mut facts = FixedBitSet::with_capacity(self.count());
        let nodes = diagrams.for_each_value(set, |level, value| facts.insert(self.number(level, value)));
        diagrams.spend(4 + nodes + self.starts.len() / 8 + facts.len() / 256)?;
        Ok(self.known.entry(set).or_insert(Rc::new(facts)).clone())
    }

    /// Whether some state of `set` is made of `facts`, which have a value for each level.
    pub fn allow(&self, diagrams: &Diagrams, facts: &FixedBitSet, set: Set) -> bool {
        if set <= Set::ALL { set == Set::ALL } else { self.has_path(diagrams, facts, set, &mut FxHashSet::default()) }
    }

    fn has_path(&self, diagrams: &Diagrams, facts: &FixedBitSet, set: Set, tried: &mut FxHashSet<Set>) -> bool {
        let first = self.number(diagrams.level(set), 0);
        diagrams.edges(set).iter().filter(|edge| facts.contains(first + edge.value as usize)).any(|edge| {
            edge.child == Set::ALL || {
                let found = !tried.contains(&edge.child) && self.has_path(diagrams, facts, edge.child, tried);
                tried.extend((!found).then_some(edge.child));
                found
            }
        })
    }
}
