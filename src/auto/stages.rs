//! The fixpoints as stages, each of which is tried again with more effort until it fits.

use crate::arena::Arena;
use crate::diagram::Direction::Forward;
use crate::diagram::Set;
use crate::error::Result;
use crate::fixpoint::{self, Solver, Strategy};
use crate::model::{Budget, Guarded, Technique};
use crate::tuning::WRITING_SHARE;
use crate::{certify, verify};

/// What the fixpoints do next.
pub enum Stage {
    /// Find the states in which a solution can be.
    Region,
    /// Find a strategy among those.
    Strategy,
    /// Write it with variables, and check the result.
    Writing(Strategy),
    /// There is none, so prove that the environment wins.
    Refutation,
    Refuted,
    Solved(Guarded),
    Spent,
}

pub struct Fixpoints<'p> {
    pub stage: Stage,
    /// The planner's arena with all premises, once it is needed.
    full: Option<Arena<'p>>,
    /// Whether the reachable states serve better than all states, once that is known. They make
    /// most sets simpler, but may themselves be far from simple.
    reachable: Option<bool>,
    pub may_have_variables: bool,
}

impl<'p> Fixpoints<'p> {
    pub fn new(may_have_variables: bool, budget: &Budget) -> Self {
        let stage = if budget.uses(Technique::Fixpoints) { Stage::Region } else { Stage::Spent };
        Fixpoints { stage, full: None, reachable: None, may_have_variables }
    }

    /// Goes through stages for as long as each fits into `effort`. Stops early to hand the planner its region.
    pub fn work(&mut self, arena: &mut Arena<'p>, effort: u64, budget: &Budget) -> Result<Option<Set>> {
        while effort > 0 && !matches!(self.stage, Stage::Refuted | Stage::Solved(_) | Stage::Spent) {
            let choices = match (self.reachable, &self.stage) {
                (Some(known), Stage::Strategy | Stage::Writing(_)) => vec![known],
                (Some(known), _) => vec![known, !known],
                (None, _) => vec![true, false],
            };
            // What has come as far as being written is likely to be right.
            let effort = effort.saturating_mul(if matches!(self.stage, Stage::Writing(_)) { WRITING_SHARE } else { 1 });
            let mut done = None;
            for (reachable, effort) in choices.into_iter().zip([effort, effort / 2]) {
                if done.is_none() {
                    done = budget.within(effort, |budget| self.advance(arena, reachable, budget))?;
                    self.reachable = done.as_ref().map(|_| reachable).or(self.reachable);
                }
            }
            let Some((stage, region)) = done else { break };
            self.stage = stage;
            if region.is_some() {
                return Ok(region);
            }
        }
        Ok(None)
    }

    fn advance(&mut self, arena: &mut Arena<'p>, reachable: bool, budget: &Budget) -> Result<(Stage, Option<Set>)> {
        let (network, specification) = (arena.product.network, arena.specification);
        let arena = match (&self.stage, &mut self.full) {
            (Stage::Region, _) => arena,
            (_, Some(full)) => full,
            (_, slot) => slot.insert(Arena::new(network, specification, true, budget)?),
        };
        arena.product.sets.charge_to(budget);
        let next = match &self.stage {
            Stage::Region => {
                let region = Solver::new(arena).hopeful(reachable, budget)?;
                return Ok((region.map_or(Stage::Refutation, |_| Stage::Strategy), region));
            }
            // The fixpoints for goals do not know how to steer a run to its end.
            Stage::Strategy if arena.must_end.is_some() => Stage::Refutation,
            Stage::Strategy => match Solver::new(arena).strategy(reachable, budget)? {
                Some(strategy) if self.may_have_variables => Stage::Writing(strategy),
                Some(_) => Stage::Spent,
                None => Stage::Refutation,
            },
            Stage::Writing(strategy) => match fixpoint::coordinator(arena, strategy)? {
                Some(found) if verify::check_guarded(network, specification, &found, budget)?.is_none() => {
                    Stage::Solved(found)
                }
                _ => Stage::Spent,
            },
            _ => {
                let mut universe = arena.plain()?;
                let Arena { product, public, uncontrolled, .. } = arena;
                if reachable {
                    let all = product.relation.group(&(&*public.rules | &*uncontrolled.rules));
                    universe = product.sets.saturate(&product.relation, Forward, product.initial, universe, &all)?;
                }
                if certify::environment_wins(arena, universe, budget)? { Stage::Refuted } else { Stage::Spent }
            }
        };
        Ok((next, None))
    }
}
