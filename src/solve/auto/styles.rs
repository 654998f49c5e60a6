//! A planner of another style, on a thread of its own.

use super::sets::plan;
use crate::base::error::Result;
use crate::base::tuning::{FIRST_TURN, MOST_SETBACKS, STATES_PER_SETBACK, STRUGGLING_DIVISOR};
use crate::check::answer::Answer;
use crate::logic::Automata;
use crate::model::{Budget, Network};
use crate::sets::arena::Arena;
use crate::sets::former::with_stack;
use crate::solve::plan::{Planner, Progress, Style};

/// `None` proves nothing.
pub fn solve(network: &Network, specification: &Automata, style: Style, budget: &Budget) -> Result<Option<Answer>> {
    with_stack(network, specification.automata.len(), || {
        let start = budget.spent();
        let arena = &mut Arena::new(network, specification, false, budget)?;
        let mut planner = Planner::new(arena, style, budget)?;
        let mut turn = FIRST_TURN.max(budget.spent() - start);
        loop {
            match plan(&mut planner, turn, budget)? {
                Progress::Going => {}
                Progress::Done(found) => return Ok(Some(Answer::Realizable(found))),
                Progress::Stuck => return Ok(None),
            }
            let stumbles = planner.setbacks > MOST_SETBACKS.max(planner.len() / STATES_PER_SETBACK);
            if stumbles || planner.is_large() || planner.is_redundant() {
                // Work that is charged and not done leaves the processor to the other threads.
                budget.charge(turn.saturating_mul(STRUGGLING_DIVISOR - 1));
            }
            turn = turn.saturating_add(turn / 2);
        }
    })
}
