//! Closing a set under a group of rules, by saturation.
//!
//! A node is closed under the rules that start on its level only after its children are closed
//! under theirs. The intermediate diagrams then stay near the size of the result, where a
//! breadth-first search would count steps. Invariant: every child of the node at hand is closed.
//! The form that stays within a given set is from Zhao and Ciardo, ATVA 2009.

use std::collections::VecDeque;

use super::relation::{Direction, Group, Relation};
use super::store::{Branch, Diagrams, Operation, Set};
use crate::error::Result;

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
        let level = self.level(set);
        if level >= group.floor || set == within {
            return Ok(set);
        }
        let key = |set| Operation::Saturate.key(2 * group.number + direction as u32, set, within.0);
        if let Some(known) = self.recall(key(set)) {
            return Ok(known);
        }
        let mut result = self.map(set, |this, value, child| {
            this.saturate(relation, direction, child, this.child(within, value), group)
        })?;
        let starting = &relation.side(direction).starting[level];
        let fires = |value| starting.edges(value).iter().filter(|edge| group.rules.contains(edge.0 as usize));
        if self.branches(result).iter().any(|branch| fires(branch.value).next().is_some()) {
            // Each branch, and whether it waits in the queue.
            let mut node = Vec::from_iter(self.branches(result).iter().map(|&branch| (branch, true)));
            let mut queue = VecDeque::from_iter(node.iter().map(|entry| entry.0.value));
            let find = |node: &[(Branch, bool)], value| node.binary_search_by_key(&value, |entry| entry.0.value);
            while let Some(from) = queue.pop_front() {
                self.spend(1 + starting.edges(from).len() / 4)?;
                find(&node, from).into_iter().for_each(|at| node[at].1 = false);
                for &(rule, to) in fires(from) {
                    let child = |node: &[_], value| find(node, value).map_or(Set::EMPTY, |at| node[at].0.child);
                    let (bound, old) = (self.child(within, to), child(&node, to));
                    if bound == old {
                        continue;
                    }
                    let image = self.image_from(relation, direction, child(&node, from), rule as usize, 1)?;
                    let image = self.intersection(image, bound)?;
                    if self.covers(old, image)? {
                        continue;
                    }
                    let closed = self.saturate(relation, direction, image, bound, group)?;
                    let branch = Branch { value: to, child: self.union(old, closed)? };
                    let mut waiting = false;
                    match find(&node, to) {
                        Ok(at) => waiting = std::mem::replace(&mut node[at], (branch, true)).1,
                        Err(at) => node.insert(at, (branch, true)),
                    }
                    queue.extend((!waiting).then_some(to));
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
