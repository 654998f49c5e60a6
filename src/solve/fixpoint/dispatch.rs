//! The states that a lazy scheduler reaches, as a small universe for the fixpoints.
//!
//! Where clients may be paired with resources in any way, the reachable states have no small
//! diagram, though a coordinator needs few of them. The scheduler offers something only where it
//! must, and then the first safe action of a list. The list starts empty. While some of those
//! states have no action, it gains the one that serves most of them.
//!
//! This only takes options from the coordinator. So a strategy in this universe is one of the
//! whole game, and the lack of one proves nothing.

use super::Solver;
use super::layers::not_pending;
use crate::base::error::Result;
use crate::model::Action;
use crate::sets::arena::Arena;
use crate::sets::diagram::Direction::Forward;
use crate::sets::diagram::Set;

impl Solver<'_, '_> {
    /// The states that the scheduler reaches.
    pub fn dispatched(&mut self) -> Result<Set> {
        let lawful = self.lawful()?;
        let lawful = self.shrink(lawful, Set::EMPTY, Some(self.arena.product.sets.full()))?;
        let urgent = self.urgent(lawful)?;
        let Arena { product, contracts, .. } = &mut *self.arena;
        let honest = contracts.iter().try_fold(lawful, |all, one| product.sets.intersection(all, one.binding))?;
        let mut entered = product.sets.intersection(product.initial, lawful)?;
        // Each action, with the states in which it is safe.
        let (mut list, mut spare) = (Vec::<(Action, Set)>::new(), Vec::new());
        for action in self.arena.alphabet().public() {
            spare.push((action, self.arena.surely_into(honest, action)?));
        }
        let (mut reached, mut unserved) = (Set::EMPTY, Set::EMPTY);
        loop {
            let Arena { product, uncontrolled, .. } = &mut *self.arena;
            let closed = product.sets.saturate(&product.relation, Forward, entered, lawful, uncontrolled)?;
            let new = product.sets.difference(closed, reached)?;
            reached = product.sets.union(reached, new)?;
            if !new.is_empty() {
                let stuck = self.arena.dead_ends(new)?;
                let sets = &mut self.arena.product.sets;
                let needy = sets.intersection(new, urgent)?;
                let mut needy = sets.union(needy, stuck)?;
                entered = self.serve(&mut needy, &list)?;
                unserved = self.arena.product.sets.union(unserved, needy)?;
            } else if let Some(best) = self.busiest(unserved, &spare)? {
                list.push(spare.remove(best));
                entered = self.serve(&mut unserved, &list[list.len() - 1..])?;
            } else {
                return Ok(reached);
            }
        }
    }

    /// The states in which the environment might stall a goal, and owes no answer that is worth waiting for.
    fn urgent(&mut self, lawful: Set) -> Result<Set> {
        let mut urgent = Set::EMPTY;
        for goal in 0..self.arena.goals.len() {
            let owed = self.marked(goal, lawful)?;
            if self.may_stall(owed)? {
                let watch = &self.arena.goals[goal].watch;
                let pending = self.arena.product.cube([(watch.level, watch.pending.clone())])?;
                urgent = self.arena.product.sets.union(urgent, pending)?;
            }
        }
        let Arena { product, premises, .. } = &mut *self.arena;
        let answers =
            premises.iter().zip(&self.needs_retries).filter(|(one, retries)| !**retries && !one.pending.contains(&0));
        let settled = product.cube(answers.map(|(watch, _)| (watch.level, not_pending(watch))))?;
        product.sets.intersection(urgent, settled)
    }

    /// Takes from `needy` the states that have a safe action in `list`, and gives those that the first one leads to.
    fn serve(&mut self, needy: &mut Set, list: &[(Action, Set)]) -> Result<Set> {
        let (product, mut entered) = (&mut self.arena.product, Set::EMPTY);
        let survey = product.survey(*needy)?;
        for &(action, safe) in list {
            if product.rules_of(action).iter().any(|&rule| survey.enabled.contains(rule)) {
                let served = product.sets.intersection(*needy, safe)?;
                *needy = product.sets.difference(*needy, served)?;
                let image = product.image_on(Forward, served, action)?;
                entered = product.sets.union(entered, image)?;
            }
        }
        Ok(entered)
    }

    /// The position of the first action that is safe in the most states of `needy`, unless none is in any.
    fn busiest(&mut self, needy: Set, actions: &[(Action, Set)]) -> Result<Option<usize>> {
        let (product, mut best) = (&mut self.arena.product, (0.0, None));
        let survey = product.survey(needy)?;
        for (position, &(action, safe)) in actions.iter().enumerate() {
            if product.rules_of(action).iter().any(|&rule| survey.enabled.contains(rule)) {
                let served = product.sets.intersection(needy, safe)?;
                let count = product.sets.count(served)?;
                if count > best.0 {
                    best = (count, Some(position));
                }
            }
        }
        Ok(best.1)
    }
}
