//! Which device does what in a losing run, read off the replayed run.
//!
//! Invariant: the device takes part in the step and does more than listen, and the whole network enables each alternative there.

use std::collections::BTreeSet;

use super::cause::Cause;
use super::choices::Choices;
use super::replay::enabled;
use super::run::{Move, Run, Step, UPDATE};
use crate::model::{Action, Rule, State};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Blame {
    /// The action is enabled all the way round the loop, and never taken.
    PutsOff { device: Option<usize>, action: Action },
    /// The step at this position of the run is a decisive choice. `part` is the move of the device that makes it.
    Chooses { position: usize, part: Option<Move>, alternatives: Vec<(Action, Move)> },
}

impl Blame {
    pub fn find(run: &Run, cause: &Cause, choices: &Choices) -> Option<Blame> {
        match cause.awaited.is_empty() {
            true => choice(run, cause, choices),
            false => silence(run, &cause.awaited, choices),
        }
    }

    pub fn device(&self) -> Option<usize> {
        match self {
            Blame::PutsOff { device, .. } => *device,
            Blame::Chooses { part, .. } => part.map(|part| part.device),
        }
    }

    pub fn step<'r>(&self, run: &'r Run) -> Option<&'r Step> {
        match self {
            Blame::PutsOff { .. } => None,
            Blame::Chooses { position, .. } => run.steps().nth(*position),
        }
    }

    /// The device, and its partners in the step.
    pub fn devices(&self, run: &Run) -> BTreeSet<usize> {
        self.step(run).into_iter().flat_map(Step::devices).chain(self.device()).collect()
    }
}

/// A device that puts off one of `awaited`, or the silent step before it. One that was told to do something goes first.
fn silence(run: &Run, awaited: &[Action], choices: &Choices) -> Option<Blame> {
    let (network, end) = (choices.network, run.end());
    let leads_on = |rule: &&Rule| {
        let silent = rule.parts.iter().flat_map(|&(device, _)| choices.moves(device, end[device]));
        let mut headings = silent.filter(|_| rule.action == Action::TAU).filter_map(|part| choices.heading(part));
        awaited.contains(&rule.action) || headings.any(|action| awaited.contains(&action))
    };
    let owner = |rule: &Rule| {
        let own = rule.parts.iter().filter(|&&(device, label)| !choices.listens(device, label));
        own.map(|part| part.0).min_by_key(|&device| choices.moves(device, end[device]).count())
    };
    let started = |device: Option<usize>| {
        let commands =
            |step: &Step| network.alphabet.is_public(step.action) && step.devices().any(|d| Some(d) == device);
        (run.stem.iter().rposition(commands), device.is_some_and(|device| end[device] != 0))
    };
    let culprits = run.put_off(network).into_iter().filter(leads_on).map(|rule| (owner(rule), rule.action));
    culprits.rev().max_by_key(|&(device, _)| started(device)).map(|(device, action)| Blame::PutsOff { device, action })
}

/// The last decisive step, and if possible one that had an alternative.
fn choice(run: &Run, cause: &Cause, choices: &Choices) -> Option<Blame> {
    let states = run.states();
    let blames = run.steps().enumerate().filter_map(|(position, step)| {
        let made = cause.decisive.iter().find(|choice| choice.is_made_by(step))?;
        let options = |part: &Move| options(choices, part.device, &states[position]);
        // Its partners only follow, though they may be ready for much else.
        let rank = |part: &Move| {
            let (all, alternatives) = (options(part), alternatives(choices, step, *part, options(part)));
            (alternatives.is_empty(), all.len() < 2, choices.moves(part.device, part.from).count())
        };
        let part = step
            .moves
            .iter()
            .copied()
            .filter(|part| part.label != UPDATE && made.moves.contains(part))
            .min_by_key(rank);
        let alternatives = part.map(|part| alternatives(choices, step, part, options(&part))).unwrap_or_default();
        Some((!alternatives.is_empty(), Blame::Chooses { position, part, alternatives }))
    });
    blames.max_by_key(|blame| blame.0).map(|blame| blame.1)
}

/// The moves of a device that the whole network enables.
fn options(choices: &Choices, device: usize, state: &[State]) -> Vec<(Action, Move)> {
    let of_rule = |rule: &Rule| {
        let own = choices.moves(device, state[device]).filter(|part| rule.parts.contains(&(device, part.label)));
        Vec::from_iter(own.map(|part| (rule.action, part)))
    };
    enabled(choices.network, state).flat_map(of_rule).collect()
}

/// Those of `options` that the device could have taken by itself in place of `part`.
fn alternatives(choices: &Choices, step: &Step, part: Move, mut options: Vec<(Action, Move)>) -> Vec<(Action, Move)> {
    let overtakes = !choices.is_anonymous(step, part) && !choices.is_free(&part);
    options.retain(|&(action, other)| match other.label == part.label {
        true => other != part && action == step.action,
        false => {
            (overtakes || choices.is_own(&part))
                && choices.is_own(&other)
                && !choices.network.alphabet.is_public(action)
        }
    });
    options
}
