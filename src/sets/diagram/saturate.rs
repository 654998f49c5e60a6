//! Closing a set under a group of rules, by saturation.
//!
//! A node is closed under the rules that start on its level only after its children are closed
//! under theirs. The intermediate diagrams then stay near the size of the result, where a
//! breadth-first search would count steps. Invariant: every child of the node at hand is closed.
//! The form that stays within a given set is from Zhao and Ciardo, ATVA 2009.

use std::collections::VecDeque;

use super::bundle::Bundle;
use super::relation::{Direction, Group, Relation};
use super::store::{Branch, Diagrams, Operation, Set};
use crate::base::error::Result;
use crate::model::State;

impl Diagrams {
    /// All that the rules of `group` reach from `set` without leaving `within`, which must cover `set`.
    pub fn saturate(
        &mut self,
        relation: &Relation,
        direction: Direction,
        set: Set,
        within: Set,
        group: &Group,
    ) -> Result<Set> {
        let key = Operation::Saturate.key(2 * group.bundle.number + direction as u32, set, within.0);
        if let Some(&known) = self.closures.get(&key) {
            return Ok(known);
        }
        let closed = self.saturate_under(relation, direction, set, within, &group.bundle)?;
        self.closures.insert(key, closed);
        Ok(closed)
    }

    fn saturate_under(
        &mut self,
        relation: &Relation,
        direction: Direction,
        set: Set,
        within: Set,
        bundle: &Bundle,
    ) -> Result<Set> {
        let level = self.level(set);
        if level >= bundle.floor || set == within {
            return Ok(set);
        }
        let key = |set| Operation::Saturate.key(2 * bundle.number + direction as u32, set, within.0);
        if let Some(known) = self.recall(key(set)) {
            return Ok(known);
        }
        let here = bundle.levels.contains(level);
        let close = |this: &mut Self, value: State, child: Set| {
            let staying = if here { bundle.staying(relation, level, value) } else { None };
            this.saturate_under(
                relation,
                direction,
                child,
                this.child(within, value),
                staying.as_deref().unwrap_or(bundle),
            )
        };
        let mut result = self.map(set, close)?;
        // What leaves a value as it is, and is done or taken care of below, need not fire.
        let fires = |from: State| {
            let all = relation.firing(direction, bundle, level, from);
            all.filter(move |(tail, to)| *to != from || !(tail.rest.is_empty() || tail.is_shared()))
        };
        if here && self.branches(result).iter().any(|branch| fires(branch.value).next().is_some()) {
            // Each branch, and whether it waits in the queue.
            let mut node = Vec::from_iter(self.branches(result).iter().map(|&branch| (branch, true)));
            let mut queue = VecDeque::from_iter(node.iter().map(|entry| entry.0.value));
            let find = |node: &[(Branch, bool)], value| node.binary_search_by_key(&value, |entry| entry.0.value);
            let child = |node: &[(Branch, bool)], value| find(node, value).map_or(Set::EMPTY, |at| node[at].0.child);
            while let Some(from) = queue.pop_front() {
                find(&node, from).into_iter().for_each(|at| node[at].1 = false);
                for (tail, to) in fires(from) {
                    let singles = if tail.is_shared() { 0 } else { tail.rest.len() };
                    for way in 0..singles + 2 {
                        let (source, bound, old) = (child(&node, from), self.child(within, to), child(&node, to));
                        let image = match way {
                            _ if bound == old => break,
                            0 if tail.ends => source,
                            1 if tail.is_shared() => {
                                self.images_of(relation, direction, source, tail.bundle(relation))?
                            }
                            0 | 1 => continue,
                            _ => {
                                let (rule, done) = tail.rest[way - 2];
                                self.image_from(relation, direction, source, rule as usize, done as usize)?
                            }
                        };
                        self.spend(2)?;
                        let image = self.intersection(image, bound)?;
                        if self.covers(old, image)? {
                            continue;
                        }
                        let closed = close(self, to, image)?;
                        let branch = Branch { value: to, child: self.union(old, closed)? };
                        let mut waiting = false;
                        match find(&node, to) {
                            Ok(at) => waiting = std::mem::replace(&mut node[at], (branch, true)).1,
                            Err(at) => node.insert(at, (branch, true)),
                        }
                        queue.extend((!waiting).then_some(to));
                    }
                }
            }
            let start = self.stack.len();
            self.stack.extend(node.iter().map(|entry| entry.0));
            result = self.finish(level, start)?;
        }
        self.remember(key(result), result);
        Ok(self.remember(key(set), result))
    }
}
