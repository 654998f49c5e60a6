//! One move of a rule or of a group of rules, and the tuples that have none.

use super::bundle::Bundle;
use super::relation::{Direction, Group, Relation};
use super::store::{Branch, Diagrams, Operation, Set};
use crate::base::error::Result;

impl Diagrams {
    pub fn image(&mut self, relation: &Relation, direction: Direction, set: Set, rule: usize) -> Result<Set> {
        self.image_from(relation, direction, set, rule, 0)
    }

    /// The image under the steps of `rule` from number `next` on.
    pub(super) fn image_from(
        &mut self,
        relation: &Relation,
        direction: Direction,
        set: Set,
        rule: usize,
        next: usize,
    ) -> Result<Set> {
        let Some(&step) = relation.steps_of(rule).get(next).filter(|_| !set.is_empty()) else { return Ok(set) };
        let key = Operation::Image.key(direction as u32, set, rule as u32);
        if let Some(known) = self.recall(key) {
            return Ok(known);
        }
        let step = &relation.side(direction).steps[step as usize];
        if self.level(set) < step.level {
            let result = self.map(set, |this, _, child| this.image_from(relation, direction, child, rule, next))?;
            return Ok(self.remember(key, result));
        }
        let start = self.stack.len();
        if step.moves.len() <= self.span(set).len() {
            for &(from, to) in &step.moves {
                let child = self.image_from(relation, direction, self.child(set, from), rule, next + 1)?;
                self.push(to, child);
            }
        } else {
            for position in self.span(set) {
                let branch = self.branch(position);
                for &(_, to) in step.leaving(branch.value) {
                    let child = self.image_from(relation, direction, branch.child, rule, next + 1)?;
                    self.push(to, child);
                }
            }
        }
        let result = self.gather(step.level, start)?;
        Ok(self.remember(key, result))
    }

    /// The union of the images under the rules of `group`, in one pass.
    pub fn images(&mut self, relation: &Relation, direction: Direction, set: Set, group: &Group) -> Result<Set> {
        self.images_of(relation, direction, set, &group.bundle)
    }

    pub(super) fn images_of(
        &mut self,
        relation: &Relation,
        direction: Direction,
        set: Set,
        bundle: &Bundle,
    ) -> Result<Set> {
        let level = self.level(set);
        if level >= bundle.floor {
            return Ok(Set::EMPTY);
        }
        let key = Operation::ImageOfGroup.key(direction as u32, set, bundle.number);
        if let Some(known) = self.recall(key) {
            return Ok(known);
        }
        let start = self.stack.len();
        for position in self.span(set) {
            let Branch { value, child } = self.branch(position);
            let below = self.images_of(relation, direction, child, bundle)?;
            self.push(value, below);
            for (tail, to) in relation.firing(direction, bundle, level, value) {
                self.spend(1)?;
                self.push(to, if tail.ends { child } else { Set::EMPTY });
                if tail.is_shared() {
                    let image = self.images_of(relation, direction, child, tail.bundle(relation))?;
                    self.push(to, image);
                    continue;
                }
                for &(rule, done) in &tail.rest {
                    let image = self.image_from(relation, direction, child, rule as usize, done as usize)?;
                    self.push(to, image);
                }
            }
        }
        let result = self.gather(level, start)?;
        Ok(self.remember(key, result))
    }

    /// The part of `set` in which no rule of `group` is enabled.
    pub fn stuck(&mut self, relation: &Relation, set: Set, group: &Group) -> Result<Set> {
        self.stuck_under(relation, set, &group.bundle)
    }

    fn stuck_under(&mut self, relation: &Relation, set: Set, bundle: &Bundle) -> Result<Set> {
        let level = self.level(set);
        if level >= bundle.floor {
            return Ok(set);
        }
        let key = Operation::Stuck.key(0, set, bundle.number);
        if let Some(known) = self.recall(key) {
            return Ok(known);
        }
        let result = self.map(set, |this, value, child| {
            let tails = || relation.firing(Direction::Forward, bundle, level, value).map(|entry| entry.0);
            if tails().any(|tail| tail.ends) {
                return Ok(Set::EMPTY);
            }
            let mut child = this.stuck_under(relation, child, bundle)?;
            for tail in tails() {
                if tail.is_shared() {
                    child = this.stuck_under(relation, child, tail.bundle(relation))?;
                    continue;
                }
                for &(rule, _) in &tail.rest {
                    let passed = |&step: &u32| relation.steps()[step as usize].level <= level;
                    let next = relation.guards_of(rule as usize).partition_point(passed);
                    child = this.disabled_from(relation, child, rule as usize, next)?;
                }
            }
            Ok(child)
        })?;
        Ok(self.remember(key, result))
    }

    /// The part of `set` in which `rule` is not enabled.
    pub fn disabled(&mut self, relation: &Relation, set: Set, rule: usize) -> Result<Set> {
        self.disabled_from(relation, set, rule, 0)
    }

    fn disabled_from(&mut self, relation: &Relation, set: Set, rule: usize, next: usize) -> Result<Set> {
        let Some(&step) = relation.guards_of(rule).get(next).filter(|_| !set.is_empty()) else { return Ok(Set::EMPTY) };
        let key = Operation::Disabled.key(0, set, rule as u32);
        if let Some(known) = self.recall(key) {
            return Ok(known);
        }
        let step = &relation.steps()[step as usize];
        let here = self.level(set) == step.level;
        let result = self.map(set, |this, value, child| match here && step.leaving(value).is_empty() {
            true => Ok(child),
            false => this.disabled_from(relation, child, rule, next + usize::from(here)),
        })?;
        Ok(self.remember(key, result))
    }

    /// Whether some tuple of `set` passes the guards of `rule` from number `next` on.
    pub(super) fn admits(&mut self, relation: &Relation, set: Set, rule: usize, next: usize) -> Result<bool> {
        let Some(&step) = relation.guards_of(rule).get(next) else { return Ok(true) };
        let key = Operation::Admits.key(0, set, rule as u32);
        if let Some(known) = self.recall(key) {
            return Ok(!known.is_empty());
        }
        self.spend(1 + self.span(set).len() / 2)?;
        let step = &relation.steps()[step as usize];
        let here = self.level(set) == step.level;
        let mut result = Set::EMPTY;
        for position in self.span(set) {
            let branch = self.branch(position);
            if (!here || !step.leaving(branch.value).is_empty())
                && self.admits(relation, branch.child, rule, next + usize::from(here))?
            {
                result = Set::END;
                break;
            }
        }
        Ok(!self.remember(key, result).is_empty())
    }
}
