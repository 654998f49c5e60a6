//! The few lines that open an explanation: the cause, the losing run, and who is stuck on what.

use indexmap::IndexSet;

use super::cause::Cause;
use super::choices::Choices;
use super::clash::Clash;
use super::loss::{Fault, Loss};
use super::repairs::Repair;
use super::run::{Move, Run, Step, named, roll_up};
use super::stuck::{device_name, placed};
use super::wording;
use crate::input::problem::{Problem, Requirement};
use crate::logic::{Body, Formula};
use crate::model::{Action, ActionSet};

pub struct Summary<'a> {
    pub problem: &'a Problem,
    pub clash: &'a Clash,
    pub cause: &'a Cause,
    pub repairs: &'a [Repair],
}

impl<'a> Summary<'a> {
    pub fn text(&self) -> String {
        let mut lines = vec![format!("Cause: {}", self.reason())];
        if let Some(loss) = &self.cause.loss {
            let devices = self.names(loss.devices.iter().copied());
            let is_plain = devices.is_empty() || self.problem.network.components.len() == 1;
            let of = if is_plain { String::new() } else { format!(" of {devices}") };
            let verdict = self.verdict(loss);
            match self.look_alikes() {
                Some([lost, twin]) => {
                    lines.push(format!("Two runs{of} that look alike, and need different answers:"));
                    lines.push(format!("  lost: {}{}. {verdict}", self.spell(lost), self.branch_in(lost, loss)));
                    lines.push(format!("  fine: {}{}.", self.spell(twin), self.branch_in(twin, loss)));
                }
                None => lines.push(format!("Losing run{of}: {}. {verdict}", self.spell(&loss.run))),
            }
            let stuck = self.stuck(loss);
            lines.extend((!stuck.is_empty()).then(|| format!("Stuck: {}.", stuck.join("; "))));
        }
        lines.join("\n")
    }

    /// The losing run and its twin, if hidden information is the cause: a sensor helps, or each case alone can be won.
    pub fn look_alikes(&self) -> Option<&'a [Run; 2]> {
        let is_hidden = self.cause.either_way || self.repairs.iter().any(|repair| matches!(repair, Repair::Observe(_)));
        self.cause.loss.as_ref()?.look_alikes.as_ref().filter(|_| is_hidden)
    }

    fn run(&self, actions: &[Action]) -> String {
        wording::run(actions, &self.problem.network.alphabet)
    }

    fn names(&self, devices: impl IntoIterator<Item = usize>) -> String {
        let names = devices.into_iter().map(|device| device_name(&self.problem.network, device));
        wording::list(IndexSet::<String>::from_iter(names), "and")
    }

    fn is_false(&self, part: usize) -> bool {
        self.problem.finite.is_some()
            && matches!(self.clash.problem.guarantees[part].body, Body::Formula(Formula::False))
    }

    fn finite(&self) -> Option<String> {
        self.problem.finite.as_ref().map(|text| format!("the finite specification `{}`", text.trim()))
    }

    /// What the clash asks for.
    pub fn goal(&self) -> Option<String> {
        let parts = self.clash.problem.guarantees.iter().enumerate();
        let name = |(position, part): (usize, &Requirement)| match self.is_false(position) {
            true => self.finite(),
            false => Some(format!("`{}`", part.name)),
        };
        Some(wording::list(parts.filter_map(name), "and")).filter(|names| !names.is_empty()).or_else(|| self.finite())
    }

    fn reason(&self) -> String {
        if let Some((text, actions)) = &self.cause.unreachable {
            return self.unreachable(text, actions);
        }
        let loss = self.cause.loss.as_ref();
        let goal = self.goal();
        let outcome =
            goal.as_ref().map_or("deadlock could be avoided".to_owned(), |goal| format!("{goal} could be met"));
        if let Some((loss, step)) = loss.and_then(|loss| Some((loss, loss.choice.as_ref()?))) {
            let others = match self.cause.decisive.len() - 1 {
                0 => String::new(),
                1 => " and one like it".to_owned(),
                count => format!(" and {count} like it"),
            };
            return format!("{} Without that choice{others}, {outcome}.", self.choice(loss, step));
        }
        let inability = self.repairs.iter().find_map(|repair| match repair {
            Repair::Observe(actions) => Some(("see", actions)),
            Repair::Control(actions) => Some(("block", actions)),
            Repair::Assume(_) => None,
        });
        if let Some((verb, actions)) = inability {
            let actions = wording::list(actions.iter().map(|&action| self.run(&[action])), "and");
            return format!("the coordinator cannot {verb} {actions}. If it could, {outcome}.");
        }
        let together = if self.clash.problem.guarantees.len() > 1 { " together" } else { "" };
        match (goal, self.cause.is_hopeless) {
            (None, true) => "every run of the devices comes to an end, whatever is offered.".to_owned(),
            (None, false) => "whatever is offered, the devices can get into a deadlock.".to_owned(),
            (Some(goal), true) => format!("no run of the devices meets {goal}{together}, even if they cooperate."),
            (Some(goal), false) => format!("whatever is offered, the devices have a run that fails {goal}."),
        }
    }

    /// The device that decides a step. Its partners only follow, though they may be ready for much else.
    fn decider(&self, choices: &Choices, step: &Step) -> Option<Move> {
        let own = self.cause.decisive.iter().find(|choice| choice.is_made_by(step))?;
        let candidates = step.moves.iter().copied().filter(|part| own.moves.contains(part));
        candidates
            .min_by_key(|&part| (choices.rivals(part).next().is_none(), choices.moves(part.device, part.from).count()))
    }

    fn choice(&self, loss: &Loss, step: &Step) -> String {
        let network = &self.problem.network;
        let choices = Choices::new(network);
        let Some(part) = self.decider(&choices, step) else { return String::new() };
        let is_anonymous = choices.is_anonymous(step, part);
        let branch = |part: Move| {
            let heading = choices.heading(part).map(|action| self.run(&[action]));
            let place = choices.destination(part).filter(|_| is_anonymous);
            place.or(heading).unwrap_or_else(|| network.components[part.device].state_name(part.to))
        };
        let (device, taken) = (device_name(network, part.device), branch(part));
        let last_started =
            loss.run.stem.iter().rev().filter(|step| network.alphabet.is_public(step.action)).flat_map(Step::devices);
        let mut lazy =
            last_started.chain(loss.devices.iter().copied()).filter_map(|d| Some((d, loss.run.put_off(network, d)?)));
        if let Some((lazy, action)) = lazy.next().filter(|_| part.from == part.to && loss.run.cycle.contains(step)) {
            let (lazy, action) = (placed(network, lazy, loss.run.end[lazy]), self.run(&[action]));
            return format!("{lazy} can put off {action} for ever, while {device} repeats {taken}.");
        }
        let overtakes = !is_anonymous && !choices.is_free(&part);
        let overtaken = choices.moves(part.device, part.from).filter(|other| overtakes && choices.is_free(other));
        let rivals = choices.rivals(part).chain(overtaken).map(branch).filter(|other| *other != taken);
        let instead = match wording::list(IndexSet::<String>::from_iter(rivals), "or") {
            none if none.is_empty() => none,
            rivals if overtakes => format!(" without having taken {rivals}"),
            rivals => format!(" instead of {rivals}"),
        };
        // The last named step of the device before the choice, or the one that the choice is a branch of.
        let earlier = loss.run.steps().take_while(|other| *other != step).chain(Some(step).filter(|_| is_anonymous));
        let earlier = earlier.filter(|other| other.action != Action::TAU && other.devices().any(|d| d == part.device));
        let after = earlier.last().map(|other| format!("after {}, ", self.run(&[other.action]))).unwrap_or_default();
        let again = if self.cause.recovers { " again and again" } else { "" };
        let deed = if is_anonymous { format!("choose {taken}{again}") } else { format!("take {taken}{again}") };
        let power = match self.look_alikes().is_some() {
            true => "cannot see that",
            false => "cannot prevent that",
        };
        let all = self.cause.accomplices.iter().all(|&action| loss.run.steps().any(|step| step.action == action));
        let alike = if all && !self.cause.accomplices.is_empty() { ", as can all of its kind" } else { "" };
        format!("{after}{device} can {deed}{instead}{alike}, and the coordinator {power}.")
    }

    /// Where a choice without an action leaves its device in one of two runs, which may otherwise read the same.
    fn branch_in(&self, run: &Run, loss: &Loss) -> String {
        let (network, choices) = (&self.problem.network, Choices::new(&self.problem.network));
        let made = loss
            .choice
            .as_ref()
            .and_then(|step| self.decider(&choices, step).filter(|&part| choices.is_anonymous(step, part)));
        let same = |part: &&Move| made.is_some_and(|made| (made.device, made.from) == (part.device, part.from));
        let part =
            run.steps().flat_map(|step| &step.moves).rfind(same).filter(|part| choices.destination(**part).is_some());
        part.map(|part| format!(", with {}", placed(network, part.device, part.to))).unwrap_or_default()
    }

    fn spell(&self, run: &Run) -> String {
        // Without the states, the actions may repeat sooner than the steps do.
        let (mut stem, mut cycle) = (named(&run.stem), named(&run.cycle));
        roll_up(&mut stem, &mut cycle);
        let (stem, cycle) = (self.run(&stem), self.run(&cycle));
        match (stem.is_empty(), cycle.is_empty()) {
            (true, true) => "nothing happens".to_owned(),
            (false, true) => stem,
            (true, false) => format!("{cycle}, repeated for ever"),
            (false, false) => format!("{stem}, and then {cycle} for ever"),
        }
    }

    fn part(&self, part: usize) -> String {
        let (name, (owner, is_whole)) = (&self.clash.problem.guarantees[part].name, self.clash.owners[part]);
        if is_whole {
            format!("`{name}`")
        } else {
            format!("`{name}`, a part of `{}`", self.problem.guarantees[owner].name)
        }
    }

    /// What is wrong with the run, as a sentence.
    pub fn verdict(&self, loss: &Loss) -> String {
        let (kind, broken) = match loss.fault {
            Fault::Starves(part) if self.is_false(part) => {
                return format!("It never ends, and so never meets {}.", self.finite().unwrap_or_default());
            }
            Fault::Starves(part) if loss.run.cycle.is_empty() => {
                return format!("Only other devices go on, which breaks {}.", self.part(part));
            }
            Fault::Breaks(part) | Fault::Starves(part) => return format!("That breaks {}.", self.part(part)),
            Fault::Ends(kind, broken) => (kind, broken),
        };
        let ending = match kind {
            "divergence" => "goes on with internal steps only",
            "termination" => "terminates",
            _ if self.problem.finite.is_some() => "stops",
            _ => "deadlocks",
        };
        let ending = match self.finite() {
            Some(finite) => format!("the system {ending} against {finite}"),
            None if kind == "deadlock" => format!("the system {ending}"),
            None => format!("the system {ending}, which counts as a deadlock"),
        };
        let broken = broken.map(|position| self.problem.specification.obligations[position].guarantee);
        match broken.map(|position| &self.problem.guarantees[position].name) {
            Some(name) => format!("That breaks `{name}`, and then {ending}."),
            None => format!("Then {ending}."),
        }
    }

    pub fn stuck(&self, loss: &Loss) -> Vec<String> {
        let (network, run) = (&self.problem.network, &loss.run);
        let first = run
            .stem
            .last()
            .into_iter()
            .chain(&loss.choice)
            .chain(run.stem.iter().rev())
            .flat_map(Step::devices)
            .chain(loss.devices.iter().copied());
        match loss.fault {
            Fault::Ends("deadlock", None) => run.stuck(network),
            // After a broken guarantee the coordinator has no reason to offer anything.
            Fault::Ends("deadlock", _) => run.standing_still(network, first, false).into_iter().take(2).collect(),
            Fault::Starves(_) => run.standing_still(network, first, false),
            _ => {
                let has_stopped =
                    |&device: &usize| network.components[device].machine.edges(run.end[device]).is_empty();
                run.standing_still(network, loss.choice.iter().flat_map(Step::devices).filter(has_stopped), false)
            }
        }
    }

    fn unreachable(&self, text: &str, actions: &ActionSet) -> String {
        let (network, alphabet) = (&self.problem.network, &self.problem.network.alphabet);
        let takers = |action: Action| {
            let rules = network.rules.iter().filter(move |rule| rule.action == action);
            IndexSet::<usize>::from_iter(rules.flat_map(|rule| &rule.parts).map(|part| part.0))
        };
        let devices = IndexSet::<usize>::from_iter(actions.iter().flat_map(takers));
        // An event that no device gets to has no action. Those that take all the rest of its channel are the likely ones.
        let channel = text.split('.').next().unwrap_or_default();
        let siblings = alphabet.actions().filter(|&action| wording::channel(action, alphabet) == channel).map(takers);
        let likely = siblings.filter(|devices| !devices.is_empty()).reduce(|a, b| &a & &b).unwrap_or_default();
        let reason = match (devices.len(), likely.len()) {
            (0, 0) => "no device gets to it".to_owned(),
            (0, _) => format!("`{channel}` happens in {}, but never with this value", self.names(likely)),
            (1, _) => format!("{} never gets to it", self.names(devices)),
            _ => format!("{} are never ready for it together", self.names(devices)),
        };
        format!("{text} can never happen, whatever is offered: {reason}.")
    }
}
