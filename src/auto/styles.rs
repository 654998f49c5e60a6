//! A careful and a curious planner, which share one thread.
//!
//! They take turns with growing effort, and one that struggles gets shorter turns. Each has an arena of its own.

use super::sets::plan;
use crate::arena::Arena;
use crate::backend::Answer;
use crate::error::Result;
use crate::logic::Specification;
use crate::model::{Budget, Network};
use crate::plan::{Planner, Progress, Style};
use crate::product::with_stack;
use crate::tuning::{FIRST_TURN, MOST_SETBACKS, STATES_PER_SETBACK, STRUGGLING_DIVISOR};

/// `None` proves nothing.
pub fn solve(network: &Network, specification: &Specification, budget: &Budget) -> Result<Option<Answer>> {
    with_stack(network, specification.automata.len(), || {
        let start = budget.spent();
        let styles = [Style::Careful, Style::Curious];
        let arenas = styles.iter().map(|_| Arena::new(network, specification, false, budget));
        let mut arenas = arenas.collect::<Result<Vec<_>>>()?;
        let planners = arenas.iter_mut().zip(styles).map(|(arena, style)| Planner::new(arena, style, budget));
        let mut planners = planners.collect::<Result<Vec<_>>>()?;
        let mut turn = FIRST_TURN.max((budget.spent() - start) / 2);
        while !planners.is_empty() {
            let mut left = Vec::new();
            for mut planner in planners {
                let struggles = planner.setbacks > MOST_SETBACKS.max(planner.len() / STATES_PER_SETBACK)
                    || planner.is_large()
                    || planner.is_redundant();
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
