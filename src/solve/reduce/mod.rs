//! Making a coordinator small enough to read.
//!
//! Three steps, of growing daring: drop what is unreachable and merge equivalent states;
//! merge states that differ only in offers that are never taken, which leaves the
//! composed system as it is; and fold states that merely look alike, keeping each
//! fold only if the checker accepts it and it brings no needless actions. The caller verifies the result.

mod fold;
mod merge;
mod registers;
#[cfg(test)]
mod tests;
mod waste;

pub use self::registers::with_registers;
use self::waste::Meter;
use crate::base::error::{ErrorKind, Result};
use crate::base::tuning::{FOLD_EFFORT, LEAST_CHECK, METER_EFFORT};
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
    match improve(&mut best, network, specification, budget) {
        Err(error) if error.kind() != ErrorKind::Limit || error.is_effort() => Err(error),
        _ => Ok(best),
    }
}

fn improve(best: &mut Coordinator, network: &Network, specification: &Specification, budget: &Budget) -> Result<()> {
    *best = equivalence::minimise(best, budget)?;
    let (checker, start) = (&mut Checker::new(network, specification), budget.spent());
    let given = Informed::new(checker, best, budget)?;
    let composing = budget.spent() - start;
    merge_into(best, &given, budget)?;
    // A check of a large system costs more than all that folding may spend.
    if !budget.uses(Technique::Folding) || composing >= FOLD_EFFORT / 4 || best.len() == 1 {
        return Ok(());
    }
    let (merged, effort) = (best.clone(), LEAST_CHECK + 16 * composing);
    fold_into(best, &given, &mut Judge { checker, effort, meter: None }, budget)?;
    // Few folds bring needless actions, so each is measured only if the result has some.
    let measure = |budget: &Budget| {
        let meter = Meter::new(network, specification, &merged, budget)?;
        Ok(meter.is_wasteful(best, budget)?.then_some(meter))
    };
    if *best != merged
        && let Some(Some(meter)) = budget.within(METER_EFFORT, measure)?
    {
        *best = merged;
        fold_into(best, &given, &mut Judge { checker, effort: effort + METER_EFFORT, meter: Some(meter) }, budget)?;
    }
    Ok(())
}

fn fold_into(best: &mut Coordinator, given: &Informed, judge: &mut Judge, budget: &Budget) -> Result<()> {
    let (mut shorter, mut later) = (given.coordinator.clone(), None);
    fold::start_later(&mut shorter, judge, budget)?;
    if shorter.len() < given.coordinator.len() {
        merge_into(best, later.insert(Informed::new(judge.checker, &shorter, budget)?), budget)?;
    }
    if let Some(folded) = fold::similar_states(judge, later.as_ref().unwrap_or(given), budget)? {
        merge_into(best, &Informed::new(judge.checker, &folded, budget)?, budget)?;
    }
    fold::skip_ahead(best, judge, budget)?;
    fold::start_later(best, judge, budget)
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
    meter: Option<Meter<'p>>,
}

impl Judge<'_, '_> {
    fn accepts(&mut self, candidate: &Coordinator, budget: &Budget) -> Result<bool> {
        let accepts = |budget: &Budget| match (self.checker.accepts(candidate, budget)?, &self.meter) {
            (true, Some(meter)) => Ok(!meter.is_wasteful(candidate, budget)?),
            (accepts, _) => Ok(accepts),
        };
        Ok(budget.within(self.effort, accepts)? == Some(true))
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
