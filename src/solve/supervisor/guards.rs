//! A small set between two others, which is how a guard comes to say only what matters.
//!
//! From the top, a level is left out wherever the two sets stay apart without it, and values are treated alike
//! wherever that keeps them apart (Shiple, Hojati, Sangiovanni-Vincentelli and Brayton, DAC 1994).

use rustc_hash::FxHashMap;

use crate::base::error::Result;
use crate::sets::mdd::{Diagrams, Level, Set};

/// A set that holds all of `inside` and none of `outside`. The two must not meet.
pub fn separate(diagrams: &mut Diagrams, inside: Set, outside: Set) -> Result<Set> {
    Separator { diagrams, known: FxHashMap::default() }.between(inside, outside)
}

struct Separator<'a> {
    diagrams: &'a mut Diagrams,
    known: FxHashMap<(Set, Set), Set>,
}

impl Separator<'_> {
    fn between(&mut self, inside: Set, outside: Set) -> Result<Set> {
        if outside.is_empty() || inside.is_empty() {
            return Ok(if outside.is_empty() { Set::ALL } else { Set::EMPTY });
        } else if let Some(&set) = self.known.get(&(inside, outside)) {
            return Ok(set);
        }
        let level = self.diagrams.level(inside).min(self.diagrams.level(outside));
        let (all_inside, all_outside) = (self.merged(inside, level)?, self.merged(outside, level)?);
        let set = match self.diagrams.meets(all_inside, all_outside)? {
            false => self.between(all_inside, all_outside)?,
            true => self.by_value(inside, outside, level)?,
        };
        self.known.insert((inside, outside), set);
        Ok(set)
    }

    fn merged(&mut self, set: Set, level: Level) -> Result<Set> {
        if self.diagrams.level(set) != level {
            return Ok(set);
        }
        let children = Vec::from_iter(self.diagrams.edges(set).iter().map(|edge| edge.child));
        self.diagrams.union_of(children)
    }

    fn by_value(&mut self, inside: Set, outside: Set, level: Level) -> Result<Set> {
        // The first two groups need no further test.
        let (mut groups, mut of_value) = (vec![(Set::ALL, Set::EMPTY), (Set::EMPTY, Set::ALL)], Vec::new());
        for value in self.diagrams.domain_of(level) {
            let own = (self.diagrams.child(inside, level, value), self.diagrams.child(outside, level, value));
            of_value.push(match own {
                (Set::EMPTY, Set::EMPTY) => None,
                (_, Set::EMPTY) => Some(0),
                (Set::EMPTY, _) => Some(1),
                _ => Some(self.join(own, &mut groups)?),
            });
        }
        let children = groups.into_iter().map(|(inside, outside)| self.between(inside, outside));
        let children = children.collect::<Result<Vec<_>>>()?;
        // A value that does not matter goes with the one before it, which keeps ranges whole.
        let mut last = of_value.iter().flatten().next().copied().unwrap_or(0);
        let edges = (0..).zip(of_value).map(|(value, group)| {
            last = group.unwrap_or(last);
            (value, children[last])
        });
        Ok(self.diagrams.make(level, edges))
    }

    /// Adds a pair to the first group that it agrees with.
    fn join(&mut self, (inside, outside): (Set, Set), groups: &mut Vec<(Set, Set)>) -> Result<usize> {
        for (position, group) in groups.iter_mut().enumerate().skip(2) {
            if !self.diagrams.meets(inside, group.1)? && !self.diagrams.meets(outside, group.0)? {
                *group = (self.diagrams.union(inside, group.0)?, self.diagrams.union(outside, group.1)?);
                return Ok(position);
            }
        }
        groups.push((inside, outside));
        Ok(groups.len() - 1)
    }
}
