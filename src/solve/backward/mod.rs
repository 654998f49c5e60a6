//! The backward solver: the game in which the coordinator sees everything, solved on sets.
//!
//! It picks a *universe* of states, shrinks it to a region that the coordinator can keep ([`game`]), and finds a plan
//! for each goal there ([`strategy`], [`layers`], [`cycles`]). The plans take [`turns`], and become short [`guards`]
//! on the [`variables`] of an [`observer`]. The result is a proposal, which the checker judges. A loss proves nothing.

mod cycles;
mod dispatch;
mod game;
mod guards;
mod layers;
mod observer;
mod strategy;
#[cfg(test)]
mod tests;
mod turns;
mod variables;

use self::game::Game;
use self::strategy::{Goals, Reading, Search, Status};
use self::turns::Yielding;
use super::arena::Arena;
use crate::base::error::Result;
use crate::base::tuning::{CHECK_GROWTH, LIKELY_SHARE};
use crate::check::verify;
use crate::logic::Specification;
use crate::logic::monitors::Monitors;
use crate::model::{Budget, Guarded, Network, Solution, Technique};
use crate::sets::with_stack;

pub enum Progress {
    Going,
    /// The checker has accepted it.
    Found(Guarded),
    Spent,
}

pub struct Solver<'p> {
    network: &'p Network,
    specification: &'p Specification,
    monitors: &'p Monitors,
    game: Option<Game<'p>>,
    /// The most promising comes first.
    attempts: Vec<Attempt>,
    rejected: Vec<Solution>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Universe {
    Reachable,
    All,
    Dispatched,
}

struct Attempt {
    universe: Universe,
    /// Those that are left, the present one last.
    readings: Vec<Reading>,
    has_fitted: bool,
    /// The least effort with which a check that ran out is worth starting again.
    next_check: u64,
    stage: Stage,
}

enum Stage {
    Starting,
    Searching(Search),
    /// The ways to pass the turn that are left, the next one last, and the proposal that awaits its check.
    Writing(Search, Vec<Yielding>, Option<Solution>),
    Found(Guarded),
    Failed,
    Spent,
}

impl<'p> Solver<'p> {
    pub fn new(network: &'p Network, specification: &'p Specification, monitors: &'p Monitors) -> Self {
        let attempt = |universe| Attempt {
            universe,
            readings: vec![Reading::Ceasing, Reading::Separate, Reading::Joint],
            has_fitted: false,
            next_check: 0,
            stage: Stage::Starting,
        };
        let attempts = [Universe::Reachable, Universe::Dispatched, Universe::All].map(attempt).into();
        Solver { network, specification, monitors, game: None, attempts, rejected: Vec::new() }
    }

    /// Works for about `effort`, which must grow from call to call. The stages that it has finished are kept for the next call.
    pub fn advance(&mut self, effort: u64, budget: &Budget) -> Result<Progress> {
        let is_wanted = |own: &Attempt| own.universe != Universe::Dispatched || budget.uses(Technique::Dispatching);
        self.attempts.retain(|own| budget.uses(Technique::Fixpoints) && is_wanted(own));
        with_stack(self.network.components.len() + self.monitors.all.len(), || {
            if self.game.is_none() && !self.attempts.is_empty() {
                let arena = |budget: &Budget| Arena::new(self.network, self.specification, self.monitors, budget);
                match budget.within(effort, |budget| arena(budget)?.map(Game::new).transpose())? {
                    Some(None) => self.attempts.clear(),
                    game => self.game = game.flatten(),
                }
            }
            let Some(game) = &mut self.game else { return Ok(()) };
            // A small universe that has fitted goes first.
            self.attempts.sort_by_key(|own| own.universe == Universe::All || !own.has_fitted);
            let mut effort = effort;
            for (position, attempt) in self.attempts.iter_mut().enumerate() {
                attempt.run(game, &mut self.rejected, effort, budget)?;
                match attempt.stage {
                    Stage::Found(_) => break,
                    Stage::Writing(..) | Stage::Spent if position == 0 => break,
                    _ if position == 0 => {
                        effort /=
                            if attempt.has_fitted && attempt.universe == Universe::Reachable { LIKELY_SHARE } else { 2 }
                    }
                    _ => {}
                }
            }
            Ok::<_, crate::base::error::Error>(())
        })?;
        Ok(self.progress())
    }

    fn progress(&mut self) -> Progress {
        let mut attempts = Vec::new();
        for attempt in std::mem::take(&mut self.attempts) {
            match attempt.stage {
                Stage::Found(found) => return Progress::Found(found),
                // The other universes offer the coordinator nothing that this one lacks.
                Stage::Spent if attempt.universe == Universe::Reachable => return Progress::Spent,
                Stage::Spent => {}
                _ => attempts.push(attempt),
            }
        }
        self.attempts = attempts;
        if self.attempts.is_empty() { Progress::Spent } else { Progress::Going }
    }
}

impl Attempt {
    /// Goes through the stages until it has an outcome, or has spent `effort`.
    fn run(&mut self, game: &mut Game, rejected: &mut Vec<Solution>, effort: u64, budget: &Budget) -> Result<()> {
        let start = budget.spent();
        while !matches!(self.stage, Stage::Found(_) | Stage::Spent) && budget.spent() - start < effort {
            // What has come as far as being written is likely to be right, and gets more.
            let (share, is_check) = match self.stage {
                Stage::Writing(_, _, Some(_)) if effort < self.next_check => break,
                Stage::Writing(_, _, Some(_)) => (LIKELY_SHARE * CHECK_GROWTH, true),
                Stage::Writing(..) => (LIKELY_SHARE, false),
                _ => (1, false),
            };
            let mut generation = game.sets().checkpoint();
            let step = |budget: &Budget| {
                game.sets().budget = budget.clone();
                self.step(game, rejected, budget)
            };
            if budget.within(effort.saturating_mul(share), step)?.is_none() {
                game.collect(&mut generation, []);
                self.next_check = if is_check { effort.saturating_mul(CHECK_GROWTH) } else { 0 };
                break;
            }
        }
        Ok(())
    }

    /// An error leaves the attempt as it was.
    fn step(&mut self, game: &mut Game, rejected: &mut Vec<Solution>, budget: &Budget) -> Result<()> {
        match &mut self.stage {
            Stage::Starting => {
                let (goals, lawful) = (Goals::new(game, self.readings[self.readings.len() - 1])?, game.lawful()?);
                let universe = match self.universe {
                    Universe::Reachable => game.reachable(lawful)?,
                    Universe::All => lawful,
                    Universe::Dispatched => game.dispatched(&goals)?,
                };
                let search = Search::new(game, goals, universe, self.universe != Universe::All)?;
                (self.stage, self.has_fitted) = (search.map_or(Stage::Failed, Stage::Searching), true);
            }
            Stage::Searching(search) => match search.step(game)? {
                Status::Going => {}
                Status::Lost => self.stage = Stage::Failed,
                Status::Won => self.stage = Stage::Writing(search.clone(), Yielding::worth_trying(search), None),
            },
            Stage::Writing(search, ways, proposal @ None) => match ways.last() {
                Some(&way) => {
                    let mut generation = game.sets().checkpoint();
                    *proposal = Some(Solution::Variables(turns::coordinator(game, search, way)?));
                    game.collect(&mut generation, []);
                    ways.pop();
                }
                None => self.stage = Stage::Failed,
            },
            Stage::Writing(_, _, slot @ Some(_)) => {
                let (proposal, arena) = (slot.as_ref().expect("it was matched"), &game.arena);
                let is_right = !rejected.contains(proposal)
                    && verify::accepts(arena.network, arena.specification, proposal, budget)?;
                match slot.take() {
                    Some(Solution::Variables(found)) if is_right => self.stage = Stage::Found(found),
                    proposal => rejected.extend(proposal),
                }
            }
            Stage::Failed => match self.readings[..] {
                [.., next, last] => {
                    let [next, last] = [Goals::new(game, next)?, Goals::new(game, last)?];
                    if next.all.len() != last.all.len() || next.ceasing != last.ceasing {
                        self.stage = Stage::Starting;
                    }
                    self.readings.pop();
                }
                _ => self.stage = Stage::Spent,
            },
            Stage::Found(_) | Stage::Spent => {}
        }
        Ok(())
    }
}
