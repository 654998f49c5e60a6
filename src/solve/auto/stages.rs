//! The fixpoints as stages, each of which is tried again with more effort until it fits.
//!
//! The *main line* solves the whole game. *Shortcuts* go through the same stages on an easier one,
//! and the checker judges what they find.

use crate::base::error::Result;
use crate::base::tuning::{SHORTCUT_DIVISOR, WRITING_SHARE};
use crate::check::answer::Answer;
use crate::check::certify;
use crate::check::verify;
use crate::model::{Budget, Guarded, Technique};
use crate::sets::arena::Arena;
use crate::sets::diagram::Set;
use crate::solve::fixpoint::{self, Solver, Strategy};

/// The states among which the game is solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Universe {
    /// These make most sets simpler, but may themselves be far from simple.
    Reachable,
    All,
    /// Those that a lazy scheduler reaches. A loss among them proves nothing.
    Dispatched,
}

/// What the fixpoints do next.
pub enum Stage {
    /// Find the states in which a solution can be.
    Region,
    /// Find them again, with all premises watched.
    Premises,
    /// Guess that it is enough to stay safe.
    Guess,
    /// Solve the problem in which the devices postpone their hidden choices, so that no strategy can lean on those.
    Postponed,
    /// Find a strategy among those.
    Strategy(Strategy),
    /// Write it with variables.
    Writing(Strategy),
    Checking(Guarded),
    /// There is none, so prove that the environment wins.
    Refutation,
    Refuted,
    Solved(Guarded),
    Spent,
}

impl Stage {
    fn is_final(&self) -> bool {
        matches!(self, Stage::Refuted | Stage::Solved(_) | Stage::Spent)
    }

    /// What has come as far as being written is likely to be right, and gets more.
    fn effort(&self, usual: u64) -> u64 {
        usual.saturating_mul(if matches!(self, Stage::Writing(_) | Stage::Checking(_)) { WRITING_SHARE } else { 1 })
    }
}

pub struct Fixpoints<'p> {
    pub stage: Stage,
    /// The universe in which a stage last fitted.
    universe: Option<Universe>,
    /// Attempts whose failure proves nothing. The last gets effort whenever `stage` does not fit.
    shortcuts: Vec<Stage>,
    /// The planner's arena with all premises, once it is needed.
    full: Option<Arena<'p>>,
    pub may_have_variables: bool,
}

impl<'p> Fixpoints<'p> {
    pub fn new(may_have_variables: bool, budget: &Budget) -> Self {
        let stage = if budget.uses(Technique::Fixpoints) { Stage::Region } else { Stage::Spent };
        let dispatching = Technique::Dispatching;
        let shortcuts =
            [(Stage::Postponed, Technique::Postponing), (Stage::Premises, dispatching), (Stage::Guess, dispatching)];
        let shortcuts = shortcuts.into_iter().filter(|entry| may_have_variables && budget.uses(entry.1));
        let shortcuts = shortcuts.map(|entry| entry.0).collect();
        Fixpoints { stage, universe: None, shortcuts, full: None, may_have_variables }
    }

    /// Goes through stages for as long as each fits into `effort`. Stops early to hand the planner its region.
    pub fn work(&mut self, arena: &mut Arena<'p>, effort: u64, budget: &Budget) -> Result<Option<Set>> {
        let mut fits = effort > 0;
        while fits && !self.stage.is_final() {
            let choices = match (self.universe, &self.stage) {
                (None | Some(Universe::Reachable), Stage::Region | Stage::Refutation) => {
                    vec![Universe::Reachable, Universe::All]
                }
                (Some(Universe::All), Stage::Refutation) => vec![Universe::All, Universe::Reachable],
                (known, _) => Vec::from_iter(known),
            };
            let effort = self.stage.effort(effort);
            for (universe, effort) in choices.into_iter().zip([effort, effort / 2]) {
                let done = budget.within(effort, |budget| self.advance(arena, false, universe, budget))?;
                fits = done.is_some();
                if let Some(region) = done {
                    self.universe = Some(universe);
                    if region.is_some() {
                        return Ok(region);
                    }
                    break;
                }
            }
            match self.stage {
                Stage::Refutation => self.shortcuts.clear(),
                // The strategy could not be written, or was wrong. Another might do.
                Stage::Spent => {
                    self.stage = self.shortcuts.pop().unwrap_or(Stage::Spent);
                    self.universe = Some(Universe::Dispatched);
                }
                _ => {}
            }
        }
        let effort = if matches!(self.stage, Stage::Region) { effort } else { effort / SHORTCUT_DIVISOR };
        // Postponing is no cheaper than the main line, so it waits until that has failed.
        while let Some(stage) = self.shortcuts.last().filter(|stage| !matches!(stage, Stage::Postponed))
            && let effort @ 1.. = stage.effort(effort)
            && !self.stage.is_final()
            && budget.within(effort, |budget| self.advance(arena, true, Universe::Dispatched, budget))?.is_some()
        {
            if let Some(solved @ Stage::Solved(_)) = self.shortcuts.pop_if(|stage| stage.is_final()) {
                self.stage = solved;
            }
        }
        Ok(None)
    }

    /// Does the stage, or that of the last shortcut. Gives the planner's region, if it has found that.
    fn advance(
        &mut self,
        arena: &mut Arena<'p>,
        shortcut: bool,
        universe: Universe,
        budget: &Budget,
    ) -> Result<Option<Set>> {
        let (network, specification) = (arena.product.network, arena.specification);
        let stage = self.shortcuts.last_mut().filter(|_| shortcut).unwrap_or(&mut self.stage);
        let watches_all = arena.contracts.iter().all(|contract| contract.premises.len() == contract.conditions.len());
        let arena = match &mut self.full {
            _ if watches_all || matches!(stage, Stage::Region) => arena,
            Some(full) => full,
            slot => slot.insert(Arena::new(network, specification, true, budget)?),
        };
        arena.product.sets.charge_to(budget);
        let lost = if universe == Universe::Dispatched { Stage::Spent } else { Stage::Refutation };
        // The fixpoints for goals do not know how to steer a run to its end.
        let must_end = arena.must_end.is_some();
        let mut found = None;
        *stage = match stage {
            Stage::Region => {
                found = Solver::new(arena).hopeful(universe == Universe::Reachable, budget)?;
                match found.filter(|_| !must_end) {
                    Some(region) if watches_all => Stage::Strategy(Strategy::within(region)),
                    Some(_) => Stage::Premises,
                    None => lost,
                }
            }
            Stage::Premises | Stage::Guess | Stage::Postponed if must_end => lost,
            Stage::Premises => {
                let mut solver = Solver::new(arena);
                let region = match universe {
                    Universe::Dispatched => solver.dispatched().and_then(|all| solver.hopeful_among(all, budget))?,
                    _ => solver.hopeful(universe == Universe::Reachable, budget)?,
                };
                region.map_or(lost, |region| Stage::Strategy(Strategy::within(region)))
            }
            Stage::Guess => {
                let mut solver = Solver::new(arena);
                let universe = if solver.is_fair_anyhow()? { solver.dispatched()? } else { Set::EMPTY };
                solver.eager(universe)?.map_or(lost, Stage::Writing)
            }
            Stage::Postponed => {
                let solve =
                    |late| super::with_variables(&late, specification, &budget.without(&[Technique::Postponing]));
                match certify::postponed(network, specification, budget)?.map(solve).transpose()?.flatten() {
                    Some(Answer::Guarded(written)) => Stage::Checking(written),
                    _ => Stage::Spent,
                }
            }
            Stage::Strategy(strategy) => match Solver::new(arena).complete(strategy, budget)? {
                true if self.may_have_variables => {
                    Stage::Writing(std::mem::replace(strategy, Strategy::within(Set::EMPTY)))
                }
                true => Stage::Spent,
                false => lost,
            },
            Stage::Writing(strategy) => fixpoint::coordinator(arena, strategy)?.map_or(Stage::Spent, Stage::Checking),
            Stage::Checking(written) => match verify::check_guarded(network, specification, written, budget)? {
                None => Stage::Solved(std::mem::take(written)),
                Some(_) => Stage::Spent,
            },
            _ => {
                let plain = arena.plain()?;
                let states = if universe == Universe::Reachable { arena.reachable(plain)? } else { plain };
                if certify::environment_wins(arena, states, budget)? { Stage::Refuted } else { Stage::Spent }
            }
        };
        Ok(found)
    }
}
