//! Planners of the other styles, which share one thread.
//!
//! They take turns with growing effort, and one that struggles gets shorter turns. Each has an arena of its own.

use super::sets::plan;
use crate::arena::Arena;
use crate::backend::Answer;
use crate::diagram::Set;
use crate::error::Result;
use crate::fixpoint::Solver;
use crate::logic::Specification;
use crate::model::{Budget, Network, Technique};
use crate::plan::{Planner, Progress, Style};
use crate::product::with_stack;
use crate::tuning::{FIRST_TURN, MOST_SETBACKS, STRUGGLING_DIVISOR};

/// `None` proves nothing.
pub fn solve(network: &Network, specification: &Specification, budget: &Budget) -> Result<Option<Answer>> {
    with_stack(network, specification.automata.len(), || {
        let start = budget.spent();
        let mut styles = vec![Style::Careful, Style::Curious];
        styles.extend(budget.uses(Technique::Fixpoints).then_some(Style::Exact));
        let arenas = styles.iter().map(|_| Arena::new(network, specification, false, budget));
        let mut arenas = arenas.collect::<Result<Vec<_>>>()?;
        let planners = arenas.iter_mut().zip(styles).map(|(arena, style)| Planner::new(arena, style, budget));
        let mut planners = planners.collect::<Result<Vec<_>>>()?;
        let mut turn = FIRST_TURN.max((budget.spent() - start) / 2);
        while !planners.is_empty() {
            let mut left = Vec::new();
            for mut planner in planners {
                if planner.needs_region() {
                    match region(planner.beliefs.arena, turn, budget)? {
                        Some(Some(region)) => planner.confine(region, budget)?,
                        Some(None) => return Ok(None),
                        None => {
                            left.push(planner);
                            continue;
                        }
                    }
                }
                let struggles = planner.setbacks > MOST_SETBACKS || planner.is_large();
                match plan(&mut planner, if struggles { turn / STRUGGLING_DIVISOR } else { turn }, budget)? {
                    Progress::Going => left.push(planner),
                    Progress::Done(found) => return Ok(Some(Answer::Realizable(found))),
                    Progress::Stuck => {}
                }
            }
            (planners, turn) = (left, turn.saturating_add(turn / 2));
        }
        Ok(None)
    })
}

/// The states in which a solution can be, or that there are none, if `effort` is enough to tell.
fn region(arena: &mut Arena, effort: u64, budget: &Budget) -> Result<Option<Option<Set>>> {
    for (reachable, effort) in [(true, effort), (false, effort / 2)] {
        let attempt = |budget: &Budget| {
            arena.product.sets.charge_to(budget);
            Solver::new(arena).hopeful(reachable, budget)
        };
        if let Some(region) = budget.within(effort, attempt)? {
            return Ok(Some(region));
        }
    }
    Ok(None)
}
