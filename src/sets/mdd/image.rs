//! The states that a relation leads to, in one step or in any number.
//!
//! Saturation (Ciardo, Lüttgen and Siminiceanu, TACAS 2001) finishes the lower levels before a higher one moves, so
//! that the sets on the way stay as small as the result. This form needs no partition of the relation (Brand, Bäck
//! and Laarman, FM 2023): below each value, the arrow that keeps the value is saturated first.
//! Invariant: once a value's successors have been added, the set below it is closed until it grows again.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::store::{Operation, key};
use super::{Arrow, Diagrams, Edge, Level, Relation, Set};
use crate::base::error::Result;

impl Diagrams {
    /// Like `finish`, for edges in any order. Those with one value are joined.
    pub(super) fn finish_unsorted(&mut self, level: Level, base: usize) -> Result<Set> {
        if !self.stack[base..].is_sorted_by(|a, b| a.value < b.value) {
            self.stack[base..].sort_unstable();
            let mut last = base;
            for at in base + 1..self.stack.len() {
                let edge = self.stack[at];
                if edge.value == self.stack[last].value {
                    self.stack[last].child = self.union(self.stack[last].child, edge.child)?;
                } else {
                    last += 1;
                    self.stack[last] = edge;
                }
            }
            self.stack.truncate(last + 1);
        }
        Ok(self.finish(level, base))
    }

    /// The successors of `set` that lie `within`.
    pub fn image(&mut self, set: Set, relation: Relation, within: Set) -> Result<Set> {
        if set.is_empty() || within.is_empty() || relation == Relation::NONE {
            return Ok(Set::EMPTY);
        } else if relation == Relation::IDENTITY {
            return self.intersection(set, within);
        }
        let key = key(Operation::Image, set.0, relation.0, within.0);
        if let Some(known) = self.recall(key) {
            return Ok(Set(known));
        }
        let (node, moves, bound) = (self.node(set), self.relations.nodes[relation.0 as usize], self.node(within));
        let (level, base) = (node.level.min(moves.level).min(bound.level), self.stack.len());
        let mut work = 0;
        if moves.level != level {
            let leader = if node.level == level { node } else { bound };
            for at in leader.span() {
                let value = self.edges[at].value;
                let child = self.image(self.child(set, level, value), relation, self.child(within, level, value))?;
                self.push(value, child);
                work += 1;
            }
        } else if node.level == level && 2 * node.span().len() < moves.span().len() {
            for at in node.span() {
                let Edge { value, child } = self.edges[at];
                for at in self.row(relation, value) {
                    self.push_image(child, self.relations.arrows[at], level, within)?;
                    work += 1;
                }
            }
        } else {
            for at in moves.span() {
                let arrow = self.relations.arrows[at];
                self.push_image(self.child(set, level, arrow.from), arrow, level, within)?;
                work += 1;
            }
        }
        let result = self.finish_unsorted(level, base)?;
        self.remember(key, result.0, work).map(|()| result)
    }

    #[inline]
    fn push_image(&mut self, below: Set, arrow: Arrow, level: Level, within: Set) -> Result<()> {
        if !below.is_empty() {
            let child = self.image(below, arrow.child, self.child(within, level, arrow.to))?;
            self.push(arrow.to, child);
        }
        Ok(())
    }

    /// `set`, and all that `relation` leads to from there by steps that end `within`.
    pub fn saturate(&mut self, set: Set, relation: Relation, within: Set) -> Result<Set> {
        if set <= Set::ALL || set == within || within.is_empty() || relation <= Relation::IDENTITY {
            return Ok(set);
        }
        let closed = |set: Set| key(Operation::Saturate, set.0, relation.0, within.0);
        if let Some(known) = self.recall(closed(set)) {
            return Ok(Set(known));
        }
        let (level, base) = (self.level(set).min(self.top(relation)).min(self.level(within)), self.stack.len());
        if self.level(set) == level {
            self.stack.extend_from_slice(&self.edges[self.nodes[set.0 as usize].span()]);
        } else {
            self.domain_of(level).for_each(|value| self.push(value, set));
        }
        if self.top(relation) == level {
            self.saturate_level(level, base, relation, within)?;
        } else {
            for at in base..self.stack.len() {
                let Edge { value, child } = self.stack[at];
                self.stack[at].child = self.saturate(child, relation, self.child(within, level, value))?;
            }
        }
        let work = self.stack.len() - base;
        let result = self.finish_unsorted(level, base)?;
        if result != set {
            self.remember(closed(result), result.0, 0)?;
        }
        self.remember(closed(set), result.0, work).map(|()| result)
    }

    /// Closes the edges on the stack from `base` on. New values are pushed after them.
    fn saturate_level(&mut self, level: Level, base: usize, relation: Relation, within: Set) -> Result<()> {
        const SCANNED: usize = 16;
        // The edges from `fresh` on have not fired yet, and those in `again` have grown since they did.
        let (mut fresh, mut again) = (base, VecDeque::new());
        let mut fired = smallvec::SmallVec::<[Set; 8]>::new();
        let mut places = FxHashMap::default();
        loop {
            let at = if fresh < self.stack.len() {
                fired.push(Set::EMPTY);
                fresh += 1;
                fresh - 1
            } else if let Some(at) = again.pop_front() {
                at
            } else {
                return Ok(());
            };
            let Edge { value, child: mut below } = self.stack[at];
            let row = self.row(relation, value);
            if let Some(stay) = self.relations.arrows[row.clone()].iter().find(|arrow| arrow.to == value) {
                below = self.saturate(below, stay.child, self.child(within, level, value))?;
            }
            (self.stack[at].child, fired[at - base]) = (below, below);
            self.spend(1 + row.len() / 2)?;
            for arrow in row {
                let Arrow { to, child, .. } = self.relations.arrows[arrow];
                let reached =
                    if to == value { Set::EMPTY } else { self.image(below, child, self.child(within, level, to))? };
                if reached.is_empty() {
                    continue;
                }
                let place = if self.stack.len() - base <= SCANNED {
                    (base..self.stack.len()).find(|&at| self.stack[at].value == to)
                } else {
                    places.extend((base + places.len()..self.stack.len()).map(|at| (self.stack[at].value, at)));
                    places.get(&to).copied()
                };
                let Some(place) = place else {
                    self.push(to, reached);
                    continue;
                };
                let old = self.stack[place].child;
                self.stack[place].child = self.union(old, reached)?;
                if self.stack[place].child != old && fired.get(place - base) == Some(&old) {
                    again.push_back(place);
                }
            }
        }
    }
}
