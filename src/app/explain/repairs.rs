//! Single changes that make a problem realizable. The losing run suggests them, and solving confirms each.

use indexmap::IndexSet;

use super::loss::Loss;
use super::sight::{can_be_listed, is_realizable_with};
use super::solver::Solver;
use super::wording;
use crate::base::error::Result;
use crate::base::tuning::MOST_CHANNELS;
use crate::input::problem::Problem;
use crate::model::{Action, ActionKind, Alphabet};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Repair {
    Observe(Vec<Action>),
    Control(Vec<Action>),
    /// With the text of the formula.
    Assume(String),
}

impl Repair {
    pub fn kind(&self) -> &'static str {
        match self {
            Repair::Observe(_) => "observe",
            Repair::Control(_) => "control",
            Repair::Assume(_) => "assume",
        }
    }

    /// The change, and how to write it.
    pub fn advice(&self, alphabet: &Alphabet) -> String {
        let names = |actions: &[Action]| wording::action_set(actions.iter().copied(), alphabet);
        match self {
            Repair::Observe(actions) => {
                let entries =
                    Vec::from_iter(entries(alphabet.observed().chain(actions.iter().copied()), alphabet).map(string));
                format!("observe {}: observed = [{}]", names(actions), entries.join(", "))
            }
            Repair::Control(actions) => {
                let it = if actions.len() == 1 { "it" } else { "them" };
                let how = match alphabet.kind(actions[0]) {
                    ActionKind::Hidden => format!(": do not hide {it}"),
                    ActionKind::Observed => format!(": take {it} out of `observed`"),
                    _ => String::new(),
                };
                format!("make {} public, so that the coordinator can block {it}{how}", names(actions))
            }
            Repair::Assume(text) => format!("assume more of the devices: add {} to `assumptions`", string(text)),
        }
    }
}

/// A string as a problem file spells it.
fn string(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// The entries of a list that names exactly these actions.
pub fn entries(actions: impl Iterator<Item = Action>, alphabet: &Alphabet) -> impl Iterator<Item = &str> {
    let all = wording::by_channel(alphabet.actions(), alphabet);
    wording::by_channel(actions, alphabet).into_iter().flat_map(move |(channel, members)| match members.len() {
        count if count > 1 && count == all[channel].len() => vec![channel],
        _ => members.iter().map(|&action| alphabet.name(action)).collect(),
    })
}

/// For each of the first few channels of `actions`, its first action and then all of its kind.
pub fn alone_or_by_channel(actions: impl Iterator<Item = Action>, alphabet: &Alphabet) -> Vec<Vec<Action>> {
    let all = wording::by_channel(alphabet.actions(), alphabet);
    let mut sets = IndexSet::new();
    for (channel, members) in wording::by_channel(actions, alphabet).into_iter().take(MOST_CHANNELS) {
        let alike = all[channel].iter().copied().filter(|&action| alphabet.kind(action) == alphabet.kind(members[0]));
        sets.extend([vec![members[0]], alike.collect()]);
    }
    sets.into_iter().collect()
}

/// The problems on which a change is tried: first the clash, which is cheaper, unless it is all there is.
pub fn trials<'p>(problem: &'p Problem, clash: &'p Problem) -> impl Iterator<Item = &'p Problem> {
    let is_smaller = clash.specification.obligations.len() < problem.specification.obligations.len();
    is_smaller.then_some(clash).into_iter().chain([problem])
}

/// Some actions of the losing run that it is enough to be able to block.
pub fn control(problem: &Problem, clash: &Problem, loss: &Loss, solver: &Solver) -> Result<Option<Repair>> {
    let alphabet = &problem.network.alphabet;
    let can_change = |&action: &Action| !alphabet.is_public(action) && can_be_listed(action, alphabet);
    // Past a decisive choice come only its effects, such as the error that a guarantee forbids.
    let others = loss.run.steps().rev().filter(|_| loss.choice.is_none());
    let actions = loss.choice.iter().chain(others).map(|step| step.action).filter(can_change);
    let mut sets = alone_or_by_channel(actions, alphabet);
    sets.sort_by_key(Vec::len);
    'sets: for actions in sets {
        for trial in trials(problem, clash) {
            if is_realizable_with(trial, &actions, ActionKind::Public, solver)? != Some(true) {
                continue 'sets;
            }
        }
        return Ok(Some(Repair::Control(actions)));
    }
    Ok(None)
}
