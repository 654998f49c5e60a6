//! The first line of an explanation: the cause in one or two sentences.

use indexmap::IndexSet;

use super::blame::Blame;
use super::loss::Loss;
use super::repairs::Repair;
use super::replay::Fault;
use super::run::{Move, Step, named};
use super::stuck::device_name;
use super::summary::Summary;
use super::wording;
use crate::app::vacuity::triggers::QUOTED;
use crate::logic::Formula;
use crate::model::Action;

impl Summary<'_> {
    pub(super) fn reason(&self) -> String {
        let (loss, goal) = (self.cause.loss.as_ref(), self.goal());
        let outcome =
            goal.as_ref().map_or("deadlock could be avoided".to_owned(), |goal| format!("{goal} could be met"));
        if let Some(atom) = &self.cause.unreachable {
            return self.unreachable(atom);
        }
        match loss.map(|loss| (loss, &loss.blame)) {
            Some((loss, _)) if self.cause.is_unprovoked => self.unprovoked(loss),
            Some((loss, Some(Blame::PutsOff { device, action }))) => {
                format!("{} If the devices did answer, {outcome}.", self.silence(loss, *device, *action))
            }
            Some((loss, Some(Blame::Chooses { position, part, alternatives }))) => {
                let others = match self.cause.decisive.len() - 1 {
                    0 => String::new(),
                    1 => " and one like it".to_owned(),
                    count => format!(" and {count} like it"),
                };
                format!("{} Without that choice{others}, {outcome}.", self.choice(loss, *position, *part, alternatives))
            }
            _ => self
                .inability()
                .map_or_else(|| self.last_resort(goal), |lack| format!("{lack}. If it could, {outcome}.")),
        }
    }

    fn subject(&self, device: Option<usize>) -> String {
        device.map_or("the environment".to_owned(), |device| device_name(&self.problem.network, device))
    }

    /// `after a, ` for the last named step of `device` among `steps`.
    fn after<'s>(&self, device: Option<usize>, steps: impl Iterator<Item = &'s Step>) -> String {
        let own = steps.filter(|step| step.action != Action::TAU && step.devices().any(|other| Some(other) == device));
        own.last().map(|step| format!("after {}, ", self.run(&[step.action]))).unwrap_or_default()
    }

    fn silence(&self, loss: &Loss, device: Option<usize>, action: Action) -> String {
        let answer = if action == Action::TAU { "its next step".to_owned() } else { self.run(&[action]) };
        let (subject, after) = (self.subject(device), self.after(device, loss.run.stem.iter()));
        format!("{subject} may never answer: {after}it can put off {answer} for ever.")
    }

    fn choice(&self, loss: &Loss, position: usize, part: Option<Move>, alternatives: &[(Action, Move)]) -> String {
        let (network, choices, steps) = (&self.problem.network, &self.waits.choices, Vec::from_iter(loss.run.steps()));
        let (step, device) = (steps[position], part.map(|part| part.device));
        let is_anonymous = part.is_some_and(|part| choices.is_anonymous(step, part));
        // A branch that shares its action is known by where it leads.
        let branch = |action: Action, part: Option<Move>| match part
            .filter(|_| action == Action::TAU || is_anonymous && action == step.action)
        {
            Some(part) => (choices.destination(part))
                .or_else(|| choices.heading(part).map(|action| self.run(&[action])))
                .unwrap_or_else(|| network.components[part.device].state_name(part.to)),
            None => self.run(&[action]),
        };
        let taken = branch(step.action, part);
        let rivals =
            alternatives.iter().map(|&(action, part)| branch(action, Some(part))).filter(|other| *other != taken);
        let instead = match wording::list(IndexSet::<String>::from_iter(rivals), "or") {
            none if none.is_empty() => none,
            rivals if network.alphabet.is_public(step.action) && !is_anonymous => {
                format!(" without having taken {rivals}")
            }
            rivals => format!(" instead of {rivals}"),
        };
        let after = self.after(device, steps[..position + usize::from(is_anonymous)].iter().copied());
        let again = match self.cause.recovers && position >= loss.run.stem.len() {
            true => " again and again",
            false if !is_anonymous && after == format!("after {taken}, ") => " once more",
            false => "",
        };
        let verb = if is_anonymous { "choose" } else { "take" };
        let power = if self.look_alikes().is_some() { "cannot see that" } else { "cannot prevent that" };
        let all = self.cause.accomplices.iter().all(|&action| steps.iter().any(|step| step.action == action));
        let alike = if all && !self.cause.accomplices.is_empty() { ", as can all of its kind" } else { "" };
        format!(
            "{after}{} can {verb} {taken}{again}{instead}{alike}, and the coordinator {power}.",
            self.subject(device)
        )
    }

    fn unprovoked(&self, loss: &Loss) -> String {
        let harm = self.victim(loss);
        let harms = if matches!(loss.fault, Fault::Blocks(_)) { "leads to a state with no way to" } else { "breaks" };
        match (self.run(&named(&loss.run.stem)), loss.fault) {
            (_, Fault::Blocks(_)) if loss.run.stem.is_empty() => {
                format!("{harm} is never reached, whatever is offered.")
            }
            (steps, Fault::Blocks(_)) if steps.is_empty() => {
                format!("the system may start in a state with no way to {harm}.")
            }
            (steps, _) if steps.is_empty() => format!("the system can break {harm} before any action."),
            (steps, _) => format!("the coordinator cannot block {steps}, which {harms} {harm}."),
        }
    }

    /// What the coordinator lacks, by the first repair that gives it something.
    fn inability(&self) -> Option<String> {
        let names = |actions: &[Action]| wording::list(actions.iter().map(|&action| self.run(&[action])), "and");
        self.repairs.iter().filter(|_| self.cause.hopeless.is_none()).find_map(|repair| match repair {
            Repair::Observe(actions) => Some(format!("the coordinator cannot see {}", names(actions))),
            Repair::Hurry(actions) => {
                Some(format!("the coordinator cannot make {} happen before the devices move on", names(actions)))
            }
            Repair::Control(actions) => Some(format!("the coordinator cannot block {}", names(actions))),
            Repair::Fair { .. } | Repair::Assume(_) => None,
        })
    }

    fn last_resort(&self, goal: Option<String>) -> String {
        let together = if self.clash.problem.guarantees.len() > 1 { " together" } else { "" };
        let fact = match (goal.filter(|_| self.clash.size() > 0 || self.cause.hopeless.is_none()), &self.cause.hopeless)
        {
            (None, Some(_)) if self.clash.problem.guarantees.is_empty() => {
                "every run of the devices comes to an end, whatever is offered".to_owned()
            }
            (None, _) => "whatever is offered, the devices can get into a deadlock".to_owned(),
            (Some(goal), Some(triggers)) => {
                let fired =
                    wording::list(triggers.iter().map(|trigger| format!("`{}`", trigger.abridged(QUOTED))), "and");
                let with = if triggers.is_empty() { fired } else { format!(" with {fired}") };
                format!("no run of the devices{with} meets {goal}{together}, even if they cooperate")
            }
            (Some(goal), None) if self.clash.has_marking() => {
                format!("no coordinator meets {goal}{}", if self.clash.size() > 1 { " together" } else { "" })
            }
            (Some(goal), None) => format!("whatever is offered, the devices have a run that fails {goal}"),
        };
        match self.dead_end() {
            Some(clause) => format!("{fact}: {clause}."),
            None => format!("{fact}."),
        }
    }

    /// A device that the losing run leaves dead, unless a broken guarantee has come first.
    fn dead_end(&self) -> Option<String> {
        let loss = self.cause.loss.as_ref()?;
        let is_telling = match loss.fault {
            Fault::Ends(_) => self.broken_guarantee(loss).is_none(),
            fault => matches!(fault, Fault::Starves(_) | Fault::Blocks(_)),
        };
        self.waits.dead_end(&loss.run).filter(|_| is_telling)
    }

    fn unreachable(&self, atom: &Formula) -> String {
        let (network, alphabet) = (&self.problem.network, &self.problem.network.alphabet);
        let Formula::Atom { text, actions } = atom else {
            let why = self.dead_end().map(|clause| format!(": {clause}")).unwrap_or_default();
            return format!("{atom} never holds, whatever is offered{why}.");
        };
        let takers = |action: Action| {
            let rules = network.rules.iter().filter(move |rule| rule.action == action);
            IndexSet::<usize>::from_iter(
                rules.flat_map(|rule| &rule.parts).map(|part| part.0).filter(|&d| self.is_device(d)),
            )
        };
        let devices = IndexSet::<usize>::from_iter(actions.iter().flat_map(takers));
        // An event that no device gets to has no action. Those that take all the rest of its channel are the likely ones.
        let channel = text.split('.').next().unwrap_or_default();
        let siblings = alphabet.actions().filter(|&action| wording::channel(action, alphabet) == channel).map(takers);
        let likely = siblings.filter(|devices| !devices.is_empty()).reduce(|a, b| &a & &b).unwrap_or_default();
        let reason = self.dead_end().or_else(|| self.waits.refusal_of(text)).unwrap_or_else(|| {
            match (devices.len(), likely.len()) {
                (0, 0) => "no device gets to it".to_owned(),
                (0, _) => format!("`{channel}` happens in {}, but never with this value", self.names(likely)),
                (1, _) => format!("{} never gets to it", self.names(devices)),
                _ => format!("{} are never ready for it together", self.names(devices)),
            }
        });
        format!("{text} can never happen, whatever is offered: {reason}.")
    }
}
