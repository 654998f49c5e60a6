//! One move of a rule or of a group of rules, and the tuples that have none.

use super::relation::{Direction, Group, Relation};
use super::store::{Diagrams, Operation, Set};
use crate::error::Result;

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
        let level = self.level(set);
        if level >= group.floor {
            return Ok(Set::EMPTY);
        }
        let key = Operation::ImageOfGroup.key(direction as u32, set, group.number);
        if let Some(known) = self.recall(key) {
            return Ok(known);
        }
        let start = self.stack.len();
        for position in self.span(set) {
            let branch = self.branch(position);
            let below = self.images(relation, direction, branch.child, group)?;
            self.push(branch.value, below);
            let starting = relation.side(direction).starting[level].edges(branch.value);
            self.spend(starting.len() / 4)?;
            for &(rule, to) in starting.iter().filter(|edge| group.rules.contains(edge.0 as usize)) {
                let child = self.image_from(relation, direction, branch.child, rule as usize, 1)?;
                self.push(to, child);
            }
        }
        let result = self.gather(level, start)?;
        Ok(self.remember(key, result))
    }

    /// The part of `set` in which no rule of `group` is enabled.
    pub fn stuck(&mut self, relation: &Relation, set: Set, group: &Group) -> Result<Set> {
        let level = self.level(set);
        if level >= group.floor {
            return Ok(set);
        }
        let key = Operation::Stuck.key(0, set, group.number);
        if let Some(known) = self.recall(key) {
            return Ok(known);
        }
        let result = self.map(set, |this, value, child| {
            let mut child = this.stuck(relation, child, group)?;
            for &(rule, _) in relation.side(Direction::Forward).starting[level].edges(value) {
                if group.rules.contains(rule as usize) {
                    let guards = relation.guards_of(rule as usize);
                    let done = guards.first().is_some_and(|&step| relation.steps()[step as usize].level == level);
                    child = this.disabled_from(relation, child, rule as usize, usize::from(done))?;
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
