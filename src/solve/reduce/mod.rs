//! Making a coordinator small enough to read.
//!
//! Three steps, of growing daring: drop what is unreachable and merge equivalent states;
//! merge states that differ only in offers that are never taken, which leaves the
//! composed system as it is; and fold states that merely look alike, keeping each
//! fold only if the checker accepts it. The caller verifies the result.

mod fold;
mod merge;

use crate::base::error::{ErrorKind, Result};
use crate::base::tuning::{FOLD_EFFORT, LEAST_CHECK};
use crate::check::verify::Checker;
use crate::logic::Specification;
use crate::model::{ActionSet, Budget, Coordinator, Network, Technique, equivalence};

/// If a limit strikes, the result is the best one so far. `coordinator` should be a solution.
pub fn reduce(
    network: &Network,
    specification: &Specification,
    coordinator: &Coordinator,
    budget: &Budget,
) -> Result<Coordinator> {
    let mut best = coordinator.reachable_from(0);
    match improve(&mut best, &mut Checker::new(network, specification), budget) {
        Err(error) if error.kind() != ErrorKind::Limit || error.is_effort() => Err(error),
        _ => Ok(best),
    }
}

fn improve(best: &mut Coordinator, checker: &mut Checker, budget: &Budget) -> Result<()> {
    *best = equivalence::minimise(best, budget)?;
    let start = budget.spent();
    let mut plain = Informed::new(checker, best, budget)?;
    let mut judge = Judge { checker, effort: LEAST_CHECK + 16 * (budget.spent() - start) };
    // A check of a large system costs more than all that folding may spend.
    let folds = budget.uses(Technique::Folding) && budget.spent() - start < FOLD_EFFORT / 4;
    if folds {
        let before = best.len();
        fold::start_later(best, &mut judge, budget)?;
        if best.len() < before {
            plain = Informed::new(judge.checker, best, budget)?;
        }
    }
    merge_into(best, &plain, budget)?;
    if !folds || best.len() == 1 {
        return Ok(());
    }
    if let Some(folded) = fold::similar_states(&mut judge, &plain, budget)? {
        merge_into(best, &Informed::new(judge.checker, &folded, budget)?, budget)?;
    }
    fold::skip_ahead(best, &mut judge, budget)?;
    fold::start_later(best, &mut judge, budget)
}

/// Merges the states of `informed`, and takes the result if it is smaller than `best`.
fn merge_into(best: &mut Coordinator, informed: &Informed, budget: &Budget) -> Result<()> {
    let merged = budget.uses(Technique::Merging).then(|| merge::compatible_states(informed, budget)).transpose()?;
    let candidate = equivalence::minimise(merged.as_ref().unwrap_or(&informed.coordinator), budget)?;
    let size = |machine: &Coordinator| (machine.len(), machine.transition_count());
    if size(&candidate) < size(best) {
        *best = candidate;
    }
    Ok(())
}

/// The checker, with a bound on the work for one candidate.
struct Judge<'j, 'p> {
    checker: &'j mut Checker<'p>,
    effort: u64,
}

impl Judge<'_, '_> {
    fn accepts(&mut self, candidate: &Coordinator, budget: &Budget) -> Result<bool> {
        Ok(budget.within(self.effort, |budget| self.checker.accepts(candidate, budget))? == Some(true))
    }
}

/// A coordinator without offers that are never taken, and for each of its states the
/// actions that it withholds: not offered, although they may be enabled.
struct Informed {
    coordinator: Coordinator,
    withheld: Vec<ActionSet>,
}

impl Informed {
    fn new(checker: &mut Checker, coordinator: &Coordinator, budget: &Budget) -> Result<Self> {
        let mut coordinator = coordinator.reachable_from(0);
        loop {
            let mut withheld = checker.possible_actions(&coordinator, budget)?;
            let taken = |state| {
                coordinator
                    .edges(state)
                    .iter()
                    .copied()
                    .filter(|edge| withheld[state as usize].contains(edge.0))
                    .collect::<Vec<_>>()
            };
            let trimmed: Coordinator = coordinator.states().map(taken).collect();
            let trimmed = trimmed.reachable_from(0);
            if trimmed == coordinator {
                coordinator.transitions().for_each(|(state, action, _)| withheld[state as usize].remove(action));
                return Ok(Informed { coordinator, withheld });
            }
            coordinator = trimmed;
        }
    }
}
