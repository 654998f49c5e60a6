//! The built-in solver: three threads in a [`race`] that always ends the same way.
//!
//! The [`forward`] search grows a flat coordinator. The [`backward`] solver writes one with variables, and takes
//! turns with the search for a [`refute`]d problem and with a warier forward search. All three work on sets of states, and none is complete. The plain
//! [`game`] is, on states one by one. It has a head start, so that small problems need no threads.

mod arena;
mod backward;
pub mod cheapest;
mod forward;
pub mod game;
pub mod race;
pub mod reduce;
pub mod refute;
pub mod supervisor;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use self::arena::Arena;
use self::backward::{Progress, Solver};
use self::race::Engine;
use self::refute::Refuter;
use crate::base::error::{ErrorKind, Result};
use crate::base::tuning::{FIRST_TURN, FLAT_GRACE, GAME_WEIGHT, HEAD_START, READABLE_STATES, SIDE_EFFORT};
use crate::check::answer::Answer;
use crate::check::verify::Checker;
use crate::logic::Specification;
use crate::logic::monitors::Monitors;
use crate::model::{Budget, Coordinator, Form, Guarded, Network, Technique};
use crate::sets::mdd::Set;
use crate::sets::with_stack;

/// Solves the problem. Unless `form` is flat, the answer may be a coordinator with variables.
pub fn solve(network: &Network, specification: &Specification, form: Form, budget: &Budget) -> Result<Answer> {
    if !specification.marked.is_empty() {
        return supervisor::solve(network, specification, form, budget);
    }
    let play = |budget: &Budget| game::decide(network, specification, budget);
    match applicable(budget, |budget| budget.within(HEAD_START, play))?.flatten() {
        // The game does not mind needless actions.
        Some(Answer::Realizable(first)) if first.len() > READABLE_STATES => {
            let search =
                |budget: &Budget| on_sets(network, specification, budget, |problem| problem.search(false, budget));
            let is_short = |found: &Coordinator| found.len() <= 2 * first.len();
            let found = budget.within(SIDE_EFFORT, search)?.flatten().filter(is_short);
            Ok(Answer::Realizable(found.unwrap_or(first)))
        }
        Some(answer) => Ok(answer),
        None => race_all(network, specification, form, budget),
    }
}

fn race_all(network: &Network, specification: &Specification, form: Form, budget: &Budget) -> Result<Answer> {
    let exact = |budget: &Budget| game::decide(network, specification, budget).map(Some);
    // Once the problem is refuted, the forward search need not catch up.
    let is_refuted = Arc::new(AtomicBool::new(false));
    let forward = |budget: &Budget| {
        let budget = &budget.until(is_refuted.clone());
        Ok(on_sets(network, specification, budget, |problem| problem.search(false, budget))?.map(Answer::Realizable))
    };
    let backward = |budget: &Budget| {
        let answer = on_sets(network, specification, budget, |problem| problem.take_turns(form, budget))?;
        is_refuted.store(matches!(answer, Some(Answer::Unrealizable(_))), Relaxed);
        Ok(answer)
    };
    let engines = [(&exact as _, GAME_WEIGHT), (&forward as _, 1), (&backward as _, 1)];
    race::run(&engines.map(|(solve, weight)| Engine { solve, weight }), budget)
}

/// A verified coordinator with variables, if the backward solver finds one.
pub fn with_variables(network: &Network, specification: &Specification, budget: &Budget) -> Result<Option<Guarded>> {
    on_sets(network, specification, budget, |problem| {
        let mut solver = Solver::new(network, specification, problem.monitors);
        for effort in turns() {
            match solver.advance(effort, budget)? {
                Progress::Going => {}
                Progress::Found(found) => return Ok(Some(found)),
                Progress::Spent => break,
            }
        }
        Ok(None)
    })
}

/// Whether the refuter confirms that no coordinator exists. `false` proves nothing.
pub fn is_refuted(network: &Network, specification: &Specification, budget: &Budget) -> Result<bool> {
    let mut refuter = Refuter::new(network, specification);
    turns().find_map(|effort| refuter.advance(effort, budget).transpose()).unwrap_or(Ok(false))
}

/// How many goals the environment can make pending on its own.
pub fn requests(network: &Network, specification: &Specification, budget: &Budget) -> Result<Option<usize>> {
    on_sets(network, specification, budget, |problem| {
        let Some(Arena { mut product, uncontrolled, initial, goals, .. }) = problem.arena(budget)? else {
            return Ok(None);
        };
        let diagrams = &mut product.space.diagrams;
        let (reached, mut count) = (uncontrolled.reach(diagrams, initial, Set::ALL)?, 0);
        for goal in &goals {
            count += usize::from(diagrams.meets(reached, goal.pending)? && !diagrams.meets(initial, goal.pending)?);
        }
        Ok(Some(count))
    })
}

/// Efforts that double.
fn turns() -> impl Iterator<Item = u64> {
    std::iter::successors(Some(FIRST_TURN), |effort| effort.checked_mul(2))
}

struct Problem<'p> {
    network: &'p Network,
    specification: &'p Specification,
    monitors: &'p Monitors,
}

fn on_sets<T>(
    network: &Network,
    specification: &Specification,
    budget: &Budget,
    work: impl FnOnce(&Problem) -> Result<Option<T>>,
) -> Result<Option<T>> {
    let Some(monitors) = applicable(budget, |budget| Monitors::new(network, specification, budget))? else {
        return Ok(None);
    };
    let problem = Problem { network, specification, monitors: &monitors };
    with_stack(network.components.len() + monitors.all.len(), || work(&problem))
}

/// `None` if a step meets a limit of its own, such as that on states. Another method may do without it.
fn applicable<T>(budget: &Budget, step: impl FnOnce(&Budget) -> Result<T>) -> Result<Option<T>> {
    match step(budget) {
        Err(error) if error.kind() == ErrorKind::Limit && !error.is_effort() => budget.check().map(|()| None),
        result => result.map(Some),
    }
}

impl<'p> Problem<'p> {
    fn arena(&self, budget: &Budget) -> Result<Option<Arena<'p>>> {
        Arena::new(self.network, self.specification, self.monitors, budget)
    }

    fn search(&self, is_wary: bool, budget: &Budget) -> Result<Option<Coordinator>> {
        let Some(mut arena) = budget.uses(Technique::Planning).then(|| self.arena(budget)).transpose()?.flatten()
        else {
            return Ok(None);
        };
        let mut checker = Checker::new(self.network, self.specification);
        forward::search(&mut arena, is_wary, |proposal| checker.accepts(proposal, budget))
    }

    fn take_turns(&self, form: Form, budget: &Budget) -> Result<Option<Answer>> {
        let mut solver = Some(Solver::new(self.network, self.specification, self.monitors));
        let mut refuter = budget.uses(Technique::Refutation).then(|| Refuter::new(self.network, self.specification));
        let mut is_wary = budget.uses(Technique::Wariness);
        // Without observed actions, variables seldom do what a flat coordinator cannot.
        let divisor = if form == Form::Variables || self.network.alphabet.observed().next().is_some() { 1 } else { 4 };
        for effort in turns() {
            match solver.as_mut().map(|solver| solver.advance(effort / divisor, budget)).transpose()? {
                Some(Progress::Found(found)) => return self.answer(found, form, budget),
                Some(Progress::Spent) => solver = None,
                _ => {}
            }
            match refuter.as_mut().map(|refuter| refuter.advance(effort, budget)).transpose()? {
                Some(Some(true)) => return Ok(Some(Answer::Unrealizable(None))),
                Some(Some(false)) => refuter = None,
                _ => {}
            }
            // Where the backward solver has given up, hidden information is the likely cause.
            if is_wary && solver.is_none() {
                match budget.within(effort / 2, |budget| self.search(true, budget))? {
                    Some(Some(found)) => return Ok(Some(Answer::Realizable(found))),
                    done => is_wary = done.is_none(),
                }
            }
            if solver.is_none() && refuter.is_none() && !is_wary {
                break;
            }
        }
        Ok(None)
    }

    /// Unless variables were asked for, the forward search gets some more time, in which a small flat coordinator wins.
    fn answer(&self, found: Guarded, form: Form, budget: &Budget) -> Result<Option<Answer>> {
        let scale = (self.network.alphabet.len() + self.network.components.len()) as u64;
        if form != Form::Variables {
            budget.charge((FLAT_GRACE.0 * scale * scale).min(FLAT_GRACE.1));
        }
        if form == Form::Flat || form == Form::Auto && self.network.alphabet.observed().next().is_none() {
            return Ok(found.flatten(budget.limits().max_states, budget)?.map(Answer::Realizable));
        }
        Ok(Some(Answer::Guarded(found)))
    }
}
