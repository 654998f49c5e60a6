//! Single changes that make a problem realizable. The losing run suggests them, and solving confirms each.

use indexmap::IndexSet;

use super::blame::Blame;
use super::demands::Mentions;
use super::loss::Loss;
use super::replay::{Fault, enabled};
use super::sight::{can_be_listed, is_realizable_with};
use super::solver::Solver;
use super::vacuous::Triggers;
use super::wording;
use crate::base::error::Result;
use crate::base::tuning::MOST_CHANNELS;
use crate::input::problem::Problem;
use crate::logic::Specification;
use crate::model::{Action, ActionKind, Alphabet};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Repair {
    Observe(Vec<Action>),
    Control(Vec<Action>),
    /// To make these urgent.
    Hurry(Vec<Action>),
    Fair {
        actions: Vec<Action>,
        strongly: bool,
    },
    /// With the text of the formula.
    Assume(String),
}

impl Repair {
    pub fn kind(&self) -> &'static str {
        match self {
            Repair::Observe(_) => "observe",
            Repair::Control(_) => "control",
            Repair::Hurry(_) => "urgent",
            Repair::Fair { strongly: false, .. } => "weakly-fair",
            Repair::Fair { strongly: true, .. } => "strongly-fair",
            Repair::Assume(_) => "assume",
        }
    }

    /// The change, and how to write it.
    pub fn advice(&self, problem: &Problem) -> String {
        let alphabet = &problem.network.alphabet;
        let names = |actions: &[Action]| wording::action_set(actions.iter().copied(), alphabet);
        let line = |key: &str, old: &mut dyn Iterator<Item = Action>, new: &[Action]| {
            let entries = Vec::from_iter(entries(old.chain(new.iter().copied()), alphabet).map(string));
            format!("{key} = [{}]", entries.join(", "))
        };
        match self {
            Repair::Observe(actions) => {
                format!("observe {}: {}", names(actions), line("observed", &mut alphabet.observed(), actions))
            }
            Repair::Hurry(actions) => {
                let line = line(self.kind(), &mut alphabet.public().filter(|&a| alphabet.is_urgent(a)), actions);
                format!("let the coordinator force {} before anything else happens: {line}", names(actions))
            }
            Repair::Fair { actions, strongly } => {
                let (old, chance) = match strongly {
                    false => (&problem.weakly_fair, "stays possible"),
                    true => (&problem.strongly_fair, "is possible again and again"),
                };
                let line = line(self.kind(), &mut old.iter().copied(), actions);
                let each = if actions.len() == 1 { "" } else { "each of " };
                format!("assume that {each}{} happens if it {chance}: {line}", names(actions))
            }
            Repair::Control(actions) => {
                let it = if actions.len() == 1 { "it" } else { "them" };
                let how = match alphabet.kind(actions[0]) {
                    ActionKind::Hidden => format!(": do not hide {it}"),
                    ActionKind::Observed if problem.environment.is_cif => format!(": declare {it} `controllable`"),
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

/// Whether a part of a problem asks less than all of it.
pub fn is_smaller(part: &Problem, whole: &Problem) -> bool {
    let size = |own: &Specification| own.obligations.len() + own.invariants.len() + own.marked.len();
    size(&part.specification) < size(&whole.specification)
}

/// The problems on which a change is tried: first the clash, which is cheaper, unless it is all there is.
pub fn trials<'p>(problem: &'p Problem, clash: &'p Problem) -> impl Iterator<Item = &'p Problem> {
    is_smaller(clash, problem).then_some(clash).into_iter().chain([problem])
}

/// The first of `sets` that `helps` on each trial.
fn first_helpful(
    sets: Vec<Vec<Action>>,
    [problem, clash]: [&Problem; 2],
    helps: impl Fn(&Problem, &[Action]) -> Result<Option<bool>>,
) -> Result<Option<Vec<Action>>> {
    'sets: for actions in sets {
        for trial in trials(problem, clash) {
            if helps(trial, &actions)? != Some(true) {
                continue 'sets;
            }
        }
        return Ok(Some(actions));
    }
    Ok(None)
}

/// Some actions of the losing run that it is enough to be able to block, and that no trigger needs.
pub fn control(problem: &Problem, clash: &Problem, loss: &Loss, solver: &Solver) -> Result<Option<Repair>> {
    let (alphabet, triggers) = (&problem.network.alphabet, Triggers::of(problem));
    let is_fair = |action| problem.weakly_fair.contains(&action) || problem.strongly_fair.contains(&action);
    let can_change =
        |&action: &Action| !alphabet.is_public(action) && can_be_listed(action, alphabet) && !is_fair(action);
    let steps = match &loss.blame {
        // Blocking all else that the devices do would make one answer, but that is no advice.
        Some(Blame::PutsOff { .. }) => Vec::new(),
        // Past a decisive choice come only its effects, such as the error that a guarantee forbids.
        Some(blame) => Vec::from_iter(blame.step(&loss.run)),
        None => loss.run.steps().rev().collect(),
    };
    let mut sets = Vec::new();
    for actions in alone_or_by_channel(steps.into_iter().map(|step| step.action).filter(can_change), alphabet) {
        if actions.iter().all(can_change) && !triggers.rest_on(&actions, solver)? {
            sets.push(actions);
        }
    }
    sets.sort_by_key(Vec::len);
    let helps = |trial: &Problem, actions: &[Action]| is_realizable_with(trial, actions, ActionKind::Public, solver);
    Ok(first_helpful(sets, [problem, clash], helps)?.map(Repair::Control))
}

/// Some commands that came too late in the losing run, and that it is enough to make urgent.
pub fn hurry(problem: &Problem, clash: &Problem, loss: &Loss, solver: &Solver) -> Result<Option<Repair>> {
    let (network, alphabet) = (&problem.network, &problem.network.alphabet);
    let position = match (&loss.blame, loss.fault) {
        (Some(Blame::PutsOff { .. }), _) => None,
        (Some(Blame::Chooses { position, .. }), _) => Some(*position),
        (None, Fault::Breaks(_) | Fault::Forbidden(_)) => {
            loss.run.stem.iter().rposition(|step| !alphabet.is_public(step.action))
        }
        (None, _) => None,
    };
    let Some((step, state)) = position.and_then(|at| loss.run.steps().zip(loss.run.states()).nth(at)) else {
        return Ok(None);
    };
    let named = Mentions::of(&clash.specification, alphabet).actions;
    let late = enabled(network, &state).filter(|rule| {
        let is_rival = rule.parts.iter().any(|part| step.devices().any(|device| device == part.0));
        alphabet.is_public(rule.action) && !alphabet.is_urgent(rule.action) && (is_rival || named.contains(rule.action))
    });
    let sets = alone_or_by_channel(late.map(|rule| rule.action).filter(|_| !alphabet.is_public(step.action)), alphabet);
    let helps = |trial: &Problem, actions: &[Action]| {
        let mut network = trial.network.clone();
        actions.iter().for_each(|&action| network.alphabet.set_urgent(action));
        solver.brief().is_realizable(&network, &trial.specification)
    };
    Ok(first_helpful(sets, [problem, clash], helps)?.map(Repair::Hurry))
}
