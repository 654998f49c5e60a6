//! The commonest cause: a device may never answer.
//!
//! Nothing makes a device take an action of its own while other things go on. That is the cause if the
//! clash can be won under weak fairness. More fairness never hurts, so the test assumes it of all
//! actions, and then drops as many channels as it can. No coordinator can make such an assumption false.

use super::demands::{Mentions, has_goals};
use super::sight::can_be_listed;
use super::solver::{Solver, shrink};
use super::wording;
use crate::base::error::Result;
use crate::base::tuning::MOST_CHANNELS;
use crate::input::problem::Problem;
use crate::model::{Action, Solution};

/// Actions whose weak fairness makes `problem` realizable, and a solution that relies on it.
pub fn find(problem: &Problem, solver: &Solver) -> Result<Option<(Vec<Action>, Solution)>> {
    let channels = candidates(problem);
    if channels.is_empty() || !has_goals(&problem.specification) {
        return Ok(None);
    }
    let mut solution = None;
    let mut wins = |kept: &[Vec<Action>], solver: &Solver| -> Result<Option<bool>> {
        let Some(fair) = being_fair(problem, &kept.concat(), false, solver)? else { return Ok(None) };
        let answer = solver.answer(&fair.network, &fair.specification)?;
        let found = answer.as_ref().map(crate::app::vacuity::solution_of);
        Ok(found.map(|found| found.map(|found| solution = Some(found)).is_some()))
    };
    let needed = match wins(&channels, &solver.brief())? {
        Some(false) => return Ok(None),
        Some(true) => {
            let brief = solver.brief();
            shrink(channels, |kept| if kept.is_empty() { Ok(Some(false)) } else { wins(kept, &brief) })?.0
        }
        // So many assumptions may be too hard, where one channel is not.
        None => {
            let brief = solver.brief();
            let mut alone = channels.chunks(1).rev().take(MOST_CHANNELS).filter(|_| channels.len() > 1);
            let helps =
                alone.find_map(|one| wins(one, &brief).map(|won| (won == Some(true)).then_some(one)).transpose());
            helps.transpose()?.unwrap_or_default().to_vec()
        }
    };
    Ok(solution.map(|solution| (needed.concat(), solution)))
}

/// The problem with these actions weakly fair, or `strongly`.
pub fn being_fair(problem: &Problem, actions: &[Action], strongly: bool, solver: &Solver) -> Result<Option<Problem>> {
    let mut fair = problem.clone();
    actions.iter().for_each(|&action| fair.assume_fair(action, strongly));
    respecified(fair, solver)
}

/// The problem with a specification for its present assumptions.
pub fn respecified(mut problem: Problem, solver: &Solver) -> Result<Option<Problem>> {
    let Some(specification) = solver.attempt(|budget| problem.specify(budget))? else { return Ok(None) };
    problem.specification = specification;
    Ok(Some(problem))
}

/// By channel, the actions of the devices concerned that could be listed. Those that answer a command come last.
fn candidates(problem: &Problem) -> Vec<Vec<Action>> {
    let (network, alphabet) = (&problem.network, &problem.network.alphabet);
    let mentions = Mentions::of(&problem.specification, alphabet);
    let devices = mentions.linked_devices(network);
    let is_fair = |action| problem.weakly_fair.contains(&action) || problem.strongly_fair.contains(&action);
    let (mut actions, mut at_start) = (alphabet.set([]), alphabet.set([]));
    for rule in network.rules.iter().filter(|rule| !alphabet.is_public(rule.action) && !is_fair(rule.action)) {
        let is_concerned = rule.parts.is_empty() || rule.parts.iter().any(|part| devices.contains(&part.0));
        if is_concerned && can_be_listed(rule.action, alphabet) {
            actions.insert(rule.action);
        }
        if super::replay::is_enabled(network, rule, &vec![0; network.components.len()]) {
            at_start.insert(rule.action);
        }
    }
    let mut channels = Vec::from_iter(wording::by_channel(actions.iter(), alphabet).into_values());
    channels.sort_by_key(|members| !members.iter().any(|&action| at_start.contains(action)));
    channels
}
