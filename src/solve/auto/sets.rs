//! The engines on sets, which share one thread.
//!
//! The planner and the fixpoints take turns with growing effort, and the worse the planner fares,
//! the more the fixpoints get. They narrow the planner's search, show that the environment wins,
//! or give a coordinator with variables. A planner that is lost inside their region changes its style.

use super::stages::{Fixpoints, Stage};
use crate::base::error::Result;
use crate::base::tuning::{
    BUSY_DIVISOR, FIRST_TURN, FIXPOINT_SHARE, FLAT_EFFORT, FLAT_GRACE, FLAT_SETBACKS, FLAT_STATES, GAME_WEIGHT,
    MOST_SETBACKS, STATES_PER_SETBACK, STRUGGLING_DIVISOR,
};
use crate::check::answer::Answer;
use crate::check::verify;
use crate::logic::{Automata, Buchi};
use crate::model::{Budget, Form, Network, Technique};
use crate::sets::arena::Arena;
use crate::sets::former::with_stack;
use crate::solve::plan::{Planner, Progress, Style};

/// `None` proves nothing.
pub fn solve(network: &Network, specification: &Automata, form: Form, budget: &Budget) -> Result<Option<Answer>> {
    with_stack(network, specification.automata.len(), || {
        let start = budget.spent();
        let arena = &mut Arena::new(network, specification, false, budget)?;
        let observes = network.alphabet.observed().next().is_some();
        let mut fixpoints = Fixpoints::new(form == Form::Variables || form == Form::Auto && observes, budget);
        let patience = if fixpoints.may_have_variables { FLAT_SETBACKS } else { MOST_SETBACKS };
        let busy = fixpoints.may_have_variables && is_busy(arena, budget)?;
        let flat_effort = if busy { FLAT_EFFORT / BUSY_DIVISOR } else { FLAT_EFFORT };
        // Requests that cannot be refused must be remembered, which flat coordinators do badly.
        let requests = arena.goals.iter().filter(|goal| is_request(&goal.watch.automaton)).count();
        let reactive = busy || fixpoints.may_have_variables && requests > 1;
        let mut planner = Planner::new(arena, Style::Bold, budget)?;
        let (mut planning, mut turn) = (budget.uses(Technique::Planning), FIRST_TURN.max(budget.spent() - start));
        // A style that has no idea left is not tried a third time.
        let mut styles_left = if planning && budget.uses(Technique::Styles) { 2 } else { 0 };
        loop {
            let insists = form == Form::Variables && !matches!(fixpoints.stage, Stage::Spent);
            let (states, setbacks) = (planner.len(), planner.setbacks);
            let what =
                format!("the search for the coordinator's next step, after {states} states and {setbacks} dead ends");
            budget.growing(what, "observe more actions, state fewer guarantees, or try a smaller size");
            if planning && !insists {
                match plan(&mut planner, turn, budget)? {
                    Progress::Going => {}
                    Progress::Done(found) => return Ok(Some(Answer::Realizable(found))),
                    Progress::Stuck => planning = false,
                }
            }
            let gained = planner.len().saturating_sub(states);
            let thrives = gained > STATES_PER_SETBACK * (planner.setbacks - setbacks) && !planner.is_large();
            let fails =
                !planning || insists || planner.setbacks > patience || planner.len() > FLAT_STATES * planner.scale();
            let is_lost = !thrives && !insists && (fails || planner.len() == 0);
            let restyled = is_lost && styles_left > 0 && planner.change_style();
            if restyled && !std::mem::replace(&mut planning, true) {
                styles_left -= 1;
            }
            let effort = match thrives {
                _ if reactive => turn.saturating_mul(FIXPOINT_SHARE),
                true if planner.setbacks == 0 => 0,
                true => turn / STRUGGLING_DIVISOR,
                false if fails && !restyled => turn.saturating_mul(FIXPOINT_SHARE),
                false => turn,
            };
            let before = budget.spent();
            let region = fixpoints.work(planner.beliefs.arena, effort, budget)?;
            match fixpoints.stage {
                Stage::Solved(found) if fails || budget.spent() - start > flat_effort => {
                    // A planner of another style may be about to find a small flat coordinator.
                    let grace = (budget.spent() - start).saturating_mul(FLAT_GRACE).min(FLAT_EFFORT);
                    budget.charge(if reactive || form == Form::Variables { 0 } else { grace });
                    return Ok(Some(Answer::Guarded(found)));
                }
                Stage::Refuted => return Ok(Some(Answer::Unrealizable(None))),
                Stage::Spent if !planning => {
                    let what =
                        "the game over all that the coordinator may know, since the engines on sets found no answer";
                    budget.growing(what, "hidden information may be the cause: run `explain` at a smaller size");
                    return Ok(None);
                }
                // With so little hope left here, the other engines should get more of the time.
                Stage::Spent if fails => budget.charge(turn.saturating_mul(GAME_WEIGHT / 2)),
                _ => {}
            }
            if let Some(region) = region {
                planner.confine(region, budget)?;
                planning = budget.uses(Technique::Planning);
            } else {
                // Work that is charged and not done lets the other threads do more.
                let extra = turn.saturating_add((budget.spent() - before) / 2);
                budget.charge(if thrives || reactive || insists { 0 } else { extra });
                turn = turn.saturating_mul(2);
            }
        }
    })
}

/// A planner's turn. Where its arena leaves out a guarantee, the checker has the last word.
pub fn plan(planner: &mut Planner, effort: u64, budget: &Budget) -> Result<Progress> {
    let progress = planner.work(effort, budget)?;
    let arena = &planner.beliefs.arena;
    Ok(match &progress {
        Progress::Done(found)
            if !arena.is_complete()
                && verify::check(arena.product.network, arena.specification, found, budget)?.is_some() =>
        {
            Progress::Stuck
        }
        _ => progress,
    })
}

/// Whether observed actions alone lead to more states than a flat coordinator should have.
fn is_busy(arena: &mut Arena, budget: &Budget) -> Result<bool> {
    let (alphabet, product) = (arena.alphabet(), &mut arena.product);
    let observed = product.relation.group(&product.rules(|action| alphabet.is_observed(action)));
    let count = budget.within(FIRST_TURN, |budget| {
        product.sets.charge_to(budget);
        product.close(product.initial, &observed).and_then(|all| product.sets.count(all))
    })?;
    product.sets.charge_to(budget);
    Ok(count.is_some_and(|count| count > (FLAT_STATES * product.sets.levels()) as f64))
}

/// How many obligations are requests.
pub fn requests(network: &Network, specification: &Automata, budget: &Budget) -> Result<usize> {
    let mut count = 0;
    for obligation in &specification.obligations {
        let goal = specification.automata[obligation.violation].complement(&network.alphabet, budget)?;
        count += usize::from(goal.as_ref().is_some_and(is_request));
    }
    Ok(count)
}

/// A *request* is a goal that is not pending at first, and may become so.
fn is_request(goal: &Buchi) -> bool {
    let pending = goal.pending();
    pending.first() == Some(&false) && pending.contains(&true)
}
