//! The sensor test: would the problem be realizable if the coordinator observed private actions?
//!
//! Observing never makes a problem harder, so the test observes them all, and then drops as many as it can.

use super::repairs::is_smaller;
use super::solver::{Solver, shrink};
use super::wording;
use crate::base::error::Result;
use crate::input::problem::Problem;
use crate::model::{Action, ActionKind, Alphabet, Network};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Sight {
    NothingToSee,
    /// Observing these is enough.
    Helps(Vec<Action>),
    Useless,
    Undecided,
}

/// Whether a list of actions can name this one. A hidden event's name means the visible one, if there is one too.
pub fn can_be_listed(action: Action, alphabet: &Alphabet) -> bool {
    action > Action::TICK && alphabet.find_visible(alphabet.name(action)).is_none_or(|visible| visible == action)
}

/// The private actions that can happen, and that a list can name.
fn observable(Network { alphabet, rules, .. }: &Network) -> Vec<Action> {
    let happening = alphabet.set(rules.iter().map(|rule| rule.action));
    happening.iter().filter(|&action| !alphabet.is_seen(action) && can_be_listed(action, alphabet)).collect()
}

/// Whether `problem` is realizable once `actions` are of this kind.
pub fn is_realizable_with(
    problem: &Problem,
    actions: &[Action],
    kind: ActionKind,
    solver: &Solver,
) -> Result<Option<bool>> {
    let mut network = problem.network.clone();
    actions.iter().for_each(|&action| network.alphabet.set_kind(action, kind));
    solver.is_realizable(&network, &problem.specification)
}

/// `clash` is an unrealizable part of `problem`. The `suspects` are tried if observing everything is too much to solve.
pub fn judge(problem: &Problem, clash: &Problem, suspects: &[Action], solver: &Solver) -> Result<Sight> {
    let mut watched = observable(&problem.network);
    if watched.is_empty() {
        return Ok(Sight::NothingToSee);
    }
    let seeing = |problem, watched: &[Action], solver: &Solver| {
        is_realizable_with(problem, watched, ActionKind::Observed, solver)
    };
    // The clash is easier and often far smaller, so a loss there settles it.
    if is_smaller(clash, problem) && seeing(clash, &watched, solver)? == Some(false) {
        return Ok(Sight::Useless);
    }
    match seeing(problem, &watched, solver)? {
        Some(true) => {}
        Some(false) => return Ok(Sight::Useless),
        None => {
            watched.retain(|action| suspects.contains(action));
            if watched.is_empty() || seeing(problem, &watched, solver)? != Some(true) {
                return Ok(Sight::Undecided);
            }
        }
    }
    // A few sensors are better advice than all, but not worth a long wait. Whole channels go first.
    let brief = solver.brief();
    let enough = |kept: &[Action]| if kept.is_empty() { Ok(Some(false)) } else { seeing(problem, kept, &brief) };
    let mut channels = Vec::from_iter(wording::by_channel(watched, &problem.network.alphabet).into_values());
    // Those at the end are the last to be dropped, and a sensor on the cause says more than one on its effects.
    channels.sort_by_key(|members| members.iter().any(|action| suspects.contains(action)));
    let (channels, _) = shrink(channels, |kept| enough(&kept.concat()))?;
    let whole = channels.concat();
    let (fewest, is_minimal) = shrink(whole.clone(), enough)?;
    Ok(Sight::Helps(if is_minimal { fewest } else { whole }))
}
