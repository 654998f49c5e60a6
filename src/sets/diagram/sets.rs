//! Building sets, and the Boolean operations on them.

use rustc_hash::FxHashMap;

use super::store::{Diagrams, Operation, Set};
use crate::base::error::Result;
use crate::model::State;

impl Diagrams {
    /// The tuples that have, on each of some levels, one of some values. Both lists are sorted.
    pub fn cube(&mut self, choices: &[(usize, &[State])]) -> Result<Set> {
        let Some(&(deepest, _)) = choices.last() else { return Ok(self.full()) };
        let mut choices = choices.iter().rev().peekable();
        let mut set = self.full_from(deepest + 1);
        for level in (0..=deepest).rev() {
            let start = self.stack.len();
            match choices.next_if(|choice| choice.0 == level) {
                Some((_, values)) => values.iter().for_each(|&value| self.push(value, set)),
                None => (0..self.size(level) as State).for_each(|value| self.push(value, set)),
            }
            set = self.finish(level, start)?;
        }
        Ok(set)
    }

    pub fn singleton(&mut self, tuple: &[State]) -> Result<Set> {
        self.cube(&Vec::from_iter(tuple.iter().map(std::slice::from_ref).enumerate()))
    }

    /// The part of `set` that has one of the sorted `values` on `level`.
    pub fn select(&mut self, set: Set, level: usize, values: &[State]) -> Result<Set> {
        let cube = self.cube(&[(level, values)])?;
        self.intersection(set, cube)
    }

    pub fn contains(&self, set: Set, tuple: &[State]) -> bool {
        tuple.iter().fold(set, |set, &value| self.child(set, value)) == Set::END
    }

    /// The least tuple of a set that is not empty.
    pub fn first(&self, set: Set) -> Vec<State> {
        debug_assert!(!set.is_empty());
        let branches = std::iter::successors(self.branches(set).first(), |branch| self.branches(branch.child).first());
        branches.map(|branch| branch.value).collect()
    }

    pub fn union(&mut self, a: Set, b: Set) -> Result<Set> {
        let (a, b) = (a.min(b), a.max(b));
        if a == b || a.is_empty() {
            return Ok(b);
        } else if self.is_full(a) {
            return Ok(a);
        }
        let key = Operation::Union.key(0, a, b.0);
        if let Some(known) = self.recall(key) {
            return Ok(known);
        }
        let (start, mut others) = (self.stack.len(), self.span(b));
        for position in self.span(a) {
            let mut own = self.branch(position);
            while !others.is_empty() && self.branch(others.start).value <= own.value {
                let other = self.branch(others.start);
                others.start += 1;
                match other.value == own.value {
                    true => own.child = self.union(own.child, other.child)?,
                    false => self.stack.push(other),
                }
            }
            self.stack.push(own);
        }
        others.for_each(|position| self.stack.push(self.branch(position)));
        let result = self.finish(self.level(a), start)?;
        Ok(self.remember(key, result))
    }

    pub fn intersection(&mut self, a: Set, b: Set) -> Result<Set> {
        let (a, b) = (a.min(b), a.max(b));
        if a == b || a.is_empty() {
            return Ok(a);
        } else if self.is_full(a) {
            return Ok(b);
        }
        let key = Operation::Intersection.key(0, a, b.0);
        if let Some(known) = self.recall(key) {
            return Ok(known);
        }
        let (narrow, wide) = if self.span(a).len() <= self.span(b).len() { (a, b) } else { (b, a) };
        let result = self.map(narrow, |this, value, child| this.intersection(child, this.child(wide, value)))?;
        Ok(self.remember(key, result))
    }

    pub fn difference(&mut self, a: Set, b: Set) -> Result<Set> {
        if b.is_empty() {
            return Ok(a);
        } else if a == b || a.is_empty() || self.is_full(b) {
            return Ok(Set::EMPTY);
        }
        let key = Operation::Difference.key(0, a, b.0);
        if let Some(known) = self.recall(key) {
            return Ok(known);
        }
        let result = self.map(a, |this, value, child| this.difference(child, this.child(b, value)))?;
        Ok(self.remember(key, result))
    }

    /// Whether `part` is a subset of `whole`.
    pub fn covers(&mut self, whole: Set, part: Set) -> Result<bool> {
        if whole == part || part.is_empty() {
            return Ok(true);
        } else if whole.is_empty() || self.is_full(whole) {
            return Ok(!whole.is_empty());
        }
        let key = Operation::Covers.key(0, whole, part.0);
        if let Some(known) = self.recall(key) {
            return Ok(!known.is_empty());
        }
        self.spend(1 + self.span(part).len() / 2)?;
        let mut result = Set::END;
        for position in self.span(part) {
            let branch = self.branch(position);
            if !self.covers(self.child(whole, branch.value), branch.child)? {
                result = Set::EMPTY;
                break;
            }
        }
        Ok(!self.remember(key, result).is_empty())
    }

    /// Replaces each value by its entry in its level's list. An empty list changes nothing.
    pub fn rename(&mut self, set: Set, names: &[Vec<State>]) -> Result<Set> {
        fn visit(this: &mut Diagrams, set: Set, names: &[Vec<State>], known: &mut FxHashMap<Set, Set>) -> Result<Set> {
            let (level, start) = (this.level(set), this.stack.len());
            let Some(own) = names.get(level) else { return Ok(set) };
            if let Some(&result) = known.get(&set) {
                return Ok(result);
            }
            for position in this.span(set) {
                let branch = this.branch(position);
                let child = visit(this, branch.child, names, known)?;
                this.push(own.get(branch.value as usize).copied().unwrap_or(branch.value), child);
            }
            let result = this.gather(level, start)?;
            known.insert(set, result);
            Ok(result)
        }
        let changed = names.iter().rposition(|own| !own.is_empty()).map_or(0, |level| level + 1);
        visit(self, set, &names[..changed], &mut FxHashMap::default())
    }

    /// The node with each child changed.
    #[inline]
    pub(super) fn map(
        &mut self,
        set: Set,
        mut change: impl FnMut(&mut Self, State, Set) -> Result<Set>,
    ) -> Result<Set> {
        let (start, mut same) = (self.stack.len(), true);
        for position in self.span(set) {
            let branch = self.branch(position);
            let child = change(self, branch.value, branch.child)?;
            same &= child == branch.child;
            self.push(branch.value, child);
        }
        if same {
            self.stack.truncate(start);
            return self.spend(1 + self.span(set).len() / 2).map(|()| set);
        }
        self.finish(self.level(set), start)
    }

    /// Like [`Diagrams::finish`], for branches in any order. Those with one value are united.
    pub(super) fn gather(&mut self, level: usize, start: usize) -> Result<Set> {
        self.stack[start..].sort_unstable_by_key(|branch| (branch.value, branch.child));
        let mut end = start;
        for position in start..self.stack.len() {
            let branch = self.stack[position];
            if end > start && self.stack[end - 1].value == branch.value {
                self.stack[end - 1].child = self.union(self.stack[end - 1].child, branch.child)?;
            } else {
                self.stack[end] = branch;
                end += 1;
            }
        }
        self.stack.truncate(end);
        self.finish(level, start)
    }
}
