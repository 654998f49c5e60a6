//! Boolean operations on sets, by Bryant's recursion (1986).

use rustc_hash::FxHashMap;

use super::store::{Operation, key};
use super::{Diagrams, Edge, Level, Set, Value};
use crate::base::error::Result;

impl Diagrams {
    /// The states in which `level` has one of `values`, which are sorted.
    pub fn literal(&mut self, level: Level, values: impl IntoIterator<Item = Value>) -> Set {
        self.make(level, values.into_iter().map(|value| (value, Set::ALL)))
    }

    /// The states that meet all `literals`, which are sorted by level.
    pub fn cube<V: IntoIterator<Item = Value>>(
        &mut self,
        literals: impl DoubleEndedIterator<Item = (Level, V)>,
    ) -> Set {
        literals.rfold(Set::ALL, |below, (level, values)| self.make(level, values.into_iter().map(|v| (v, below))))
    }

    pub fn union(&mut self, a: Set, b: Set) -> Result<Set> {
        let (a, b) = (a.min(b), a.max(b));
        match a {
            Set::EMPTY => Ok(b),
            _ if a == Set::ALL || a == b => Ok(a),
            _ => self.apply(Operation::Union, a, b, (true, true), Self::union),
        }
    }

    pub fn intersection(&mut self, a: Set, b: Set) -> Result<Set> {
        let (a, b) = (a.min(b), a.max(b));
        match a {
            Set::ALL => Ok(b),
            _ if a.is_empty() || a == b => Ok(a),
            _ => self.apply(Operation::Intersection, a, b, (false, false), Self::intersection),
        }
    }

    pub fn difference(&mut self, a: Set, b: Set) -> Result<Set> {
        match b {
            Set::EMPTY => Ok(a),
            _ if a.is_empty() || a == b || b == Set::ALL => Ok(Set::EMPTY),
            _ => self.apply(Operation::Difference, a, b, (true, false), Self::difference),
        }
    }

    pub fn complement(&mut self, set: Set) -> Result<Set> {
        self.difference(Set::ALL, set)
    }

    /// `keeps` says, for each operand, whether what only it holds is in the result.
    #[inline(always)]
    fn apply(
        &mut self,
        operation: Operation,
        a: Set,
        b: Set,
        keeps: (bool, bool),
        recurse: impl Fn(&mut Self, Set, Set) -> Result<Set>,
    ) -> Result<Set> {
        let key = key(operation, a.0, b.0, 0);
        if let Some(known) = self.recall(key) {
            return Ok(Set(known));
        }
        let (left, right, base) = (self.node(a), self.node(b), self.stack.len());
        let level = left.level.min(right.level);
        let (mut ours, mut theirs) = (left.span(), right.span());
        let work = ours.len().max(theirs.len());
        if left.level == right.level {
            while !ours.is_empty() && !theirs.is_empty() {
                let (x, y) = (self.edges[ours.start], self.edges[theirs.start]);
                if x.value == y.value {
                    let child = recurse(self, x.child, y.child)?;
                    self.push(x.value, child);
                } else if x.value < y.value && keeps.0 {
                    self.stack.push(x);
                } else if y.value < x.value && keeps.1 {
                    self.stack.push(y);
                }
                ours.start += usize::from(x.value <= y.value);
                theirs.start += usize::from(y.value <= x.value);
            }
            self.stack.extend_from_slice(&self.edges[if keeps.0 { ours } else { 0..0 }]);
            self.stack.extend_from_slice(&self.edges[if keeps.1 { theirs } else { 0..0 }]);
        } else {
            let is_left = left.level == level;
            let (upper, lower, fills) = if is_left { (ours, b, keeps.1) } else { (theirs, a, keeps.0) };
            let mut next = 0;
            for at in upper {
                let Edge { value, child } = self.edges[at];
                (next..if fills { value } else { 0 }).for_each(|gap| self.push(gap, lower));
                let child = if is_left { recurse(self, child, b) } else { recurse(self, a, child) }?;
                self.push(value, child);
                next = value + 1;
            }
            if fills {
                (next..self.domain_of(level).end).for_each(|gap| self.push(gap, lower));
            }
        }
        let result = self.finish(level, base);
        self.remember(key, result.0, work).map(|()| result)
    }

    /// Joins neighbours first, so that many small sets cost little more than their total size.
    pub fn union_of(&mut self, sets: impl IntoIterator<Item = Set>) -> Result<Set> {
        self.joined(Vec::from_iter(sets), Set::EMPTY, Self::union)
    }

    pub fn intersection_of(&mut self, sets: impl IntoIterator<Item = Set>) -> Result<Set> {
        self.joined(Vec::from_iter(sets), Set::ALL, Self::intersection)
    }

    fn joined(&mut self, mut sets: Vec<Set>, unit: Set, join: fn(&mut Self, Set, Set) -> Result<Set>) -> Result<Set> {
        // From the bottom up, each operand only adds to the top of what is there.
        sets.sort_by_key(|&set| std::cmp::Reverse(self.level(set)));
        let mut result = unit;
        for alike in Vec::from_iter(sets.chunk_by(|&a, &b| self.level(a) == self.level(b)).map(<[Set]>::to_vec)) {
            let mut alike = alike;
            while alike.len() > 1 {
                let pairs = alike.chunks(2).map(|pair| join(self, pair[0], pair[pair.len() - 1]));
                alike = pairs.collect::<Result<_>>()?;
            }
            result = join(self, result, alike[0])?;
        }
        Ok(result)
    }

    /// Whether the sets have a state in common.
    pub fn meets(&mut self, a: Set, b: Set) -> Result<bool> {
        let (a, b) = (a.min(b), a.max(b));
        if a <= Set::ALL || a == b {
            return Ok(!a.is_empty());
        }
        let key = key(Operation::Meets, a.0, b.0, 0);
        if let Some(known) = self.recall(key) {
            return Ok(known == 1);
        }
        let rank = |set: Set| (self.level(set), self.edges(set).len());
        let (upper, lower) = if rank(a) <= rank(b) { (self.node(a), b) } else { (self.node(b), a) };
        let mut meets = false;
        for at in upper.span() {
            let Edge { value, child } = self.edges[at];
            meets = meets || self.meets(child, self.child(lower, upper.level, value))?;
        }
        self.remember(key, meets.into(), 0).map(|()| meets)
    }

    pub fn is_subset(&mut self, a: Set, b: Set) -> Result<bool> {
        if a.is_empty() || a == b || b == Set::ALL {
            return Ok(true);
        } else if b.is_empty() || a == Set::ALL {
            return Ok(false);
        }
        let key = key(Operation::Subset, a.0, b.0, 0);
        if let Some(known) = self.recall(key) {
            return Ok(known == 1);
        }
        let (left, right) = (self.node(a), self.node(b));
        let leads = left.level <= right.level;
        let mut holds = leads || right.span().len() == self.size(right.level) as usize;
        for at in if leads { left.span() } else { right.span() } {
            let Edge { value, child } = self.edges[at];
            let (ours, theirs) = if leads { (child, self.child(b, left.level, value)) } else { (a, child) };
            holds = holds && self.is_subset(ours, theirs)?;
        }
        self.remember(key, holds.into(), 0).map(|()| holds)
    }

    /// The states that agree with one of `set` on all levels but the `forgotten` ones.
    pub fn exists(&mut self, set: Set, forgotten: &impl Fn(Level) -> bool) -> Result<Set> {
        self.exists_with(set, forgotten, &mut FxHashMap::default())
    }

    fn exists_with(
        &mut self,
        set: Set,
        forgotten: &impl Fn(Level) -> bool,
        known: &mut FxHashMap<Set, Set>,
    ) -> Result<Set> {
        let node = self.node(set);
        if node.level == Level::BOTTOM {
            return Ok(set);
        } else if let Some(&result) = known.get(&set) {
            return Ok(result);
        }
        let (base, mut merged) = (self.stack.len(), Set::EMPTY);
        for at in node.span() {
            let Edge { value, child } = self.edges[at];
            let child = self.exists_with(child, forgotten, known)?;
            if forgotten(node.level) { merged = self.union(merged, child)? } else { self.push(value, child) }
        }
        let result = if forgotten(node.level) { merged } else { self.finish(node.level, base) };
        known.insert(set, result);
        self.spend(2).map(|()| result)
    }

    /// A set of `other`, with each level where `place` says. That must keep the levels' order and sizes.
    pub fn import(&mut self, other: &Diagrams, set: Set, place: &impl Fn(Level) -> Level) -> Result<Set> {
        let mut copies = FxHashMap::from_iter([(Set::EMPTY, Set::EMPTY), (Set::ALL, Set::ALL)]);
        for node in other.nodes_of(set) {
            let edges = other.edges(node).iter().map(|edge| (edge.value, copies[&edge.child]));
            let copy = self.make(place(other.level(node)), edges);
            copies.insert(node, copy);
            self.spend(2)?;
        }
        Ok(copies[&set])
    }
}
