//! The few lines that open an explanation: the cause, the losing run, and who is stuck on what.

use indexmap::IndexSet;

use super::blame::Blame;
use super::cause::Cause;
use super::clash::{Clash, requirements};
use super::loss::Loss;
use super::repairs::Repair;
use super::replay::Fault;
use super::run::{Run, Step, named, roll_up};
use super::stuck::{Waits, device_name, placed};
use super::wording;
use crate::input::problem::{Problem, Requirement};
use crate::logic::{Body, Formula, Specification};
use crate::model::Action;

pub struct Summary<'a> {
    pub problem: &'a Problem,
    pub clash: &'a Clash,
    pub cause: &'a Cause,
    pub repairs: &'a [Repair],
    pub waits: &'a Waits<'a>,
}

impl<'a> Summary<'a> {
    pub fn text(&self) -> String {
        let mut lines = vec![format!("Cause: {}", self.reason())];
        if let Some(loss) = &self.cause.loss {
            let verdict = self.verdict(loss);
            match self.look_alikes() {
                Some(runs) => {
                    let (of, [lost, twin]) = self.told(loss, runs.each_ref());
                    lines.push(format!("Two runs that look alike, and need different answers{of}:"));
                    lines.push(format!("  lost: {lost}{}. {verdict}", self.branch_in(&runs[0], loss)));
                    lines.push(format!("  fine: {twin}{}.", self.branch_in(&runs[1], loss)));
                }
                None => {
                    let (mut of, [run]) = self.told(loss, [&loss.run]);
                    if of.is_empty() && self.problem.network.components.len() > 1 && !loss.run.devices().is_empty() {
                        of = format!(
                            " of {}",
                            self.names(loss.run.devices().into_iter().filter(|d| self.is_device(*d)))
                        );
                    }
                    lines.push(format!("Losing run{of}: {run}. {verdict}"));
                }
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

    pub(super) fn run(&self, actions: &[Action]) -> String {
        wording::run(actions, &self.problem.network.alphabet)
    }

    pub(super) fn names(&self, devices: impl IntoIterator<Item = usize>) -> String {
        let names = devices.into_iter().map(|device| device_name(&self.problem.network, device));
        wording::list(IndexSet::<String>::from_iter(names), "and")
    }

    pub(super) fn is_device(&self, component: usize) -> bool {
        !self.problem.requirements.contains(&component)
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
        let Problem { guarantees, specification, .. } = &self.clash.problem;
        let name = |(position, part): (usize, &Requirement)| match self.is_false(position) {
            true => self.finite(),
            false => Some(format!("`{}`", part.name)),
        };
        let names = (guarantees.iter().enumerate().filter_map(name))
            .chain(requirements(specification).map(|name| format!("the requirement `{name}`")))
            .chain(specification.marked.iter().map(|own| match wording::is_unnamed(&own.name) {
                true => "the marking".to_owned(),
                false => wording::marking(&own.name),
            }));
        Some(wording::list(names, "and")).filter(|names| !names.is_empty()).or_else(|| self.finite())
    }

    /// The runs in words. If they are too long to read, only the steps of the devices in focus, and a clause that says so.
    fn told<const N: usize>(&self, loss: &Loss, runs: [&Run; N]) -> (String, [String; N]) {
        let parts = runs.map(|run| run.projected(&loss.focus));
        let is_long = runs.iter().any(|run| named(&run.stem).len() + named(&run.cycle).len() > wording::LONGEST_RUN);
        let keeps_loops = runs.iter().zip(&parts).all(|(run, part)| run.cycle.is_empty() == part.cycle.is_empty());
        let may_hide_breach = matches!(loss.fault, Fault::Ends(_)) && self.broken_guarantee(loss).is_some();
        if is_long && keeps_loops && !may_hide_breach && runs[0].steps().count() > parts[0].steps().count() {
            let of = format!(", by the steps of {} alone", self.names(loss.focus.iter().copied()));
            return (of, parts.each_ref().map(|run| self.spell(run)));
        }
        (String::new(), runs.map(|run| self.spell(run)))
    }

    /// Where a choice without an action leaves its device in one of two runs, which may otherwise read the same.
    fn branch_in(&self, run: &Run, loss: &Loss) -> String {
        let Some(blame @ Blame::Chooses { part: Some(made), .. }) = &loss.blame else { return String::new() };
        let choices = &self.waits.choices;
        let is_anonymous = blame.step(&loss.run).is_some_and(|step| choices.is_anonymous(step, *made));
        let moves = run.steps().flat_map(|step| &step.moves);
        let part = moves.rev().find(|part| (made.device, made.from) == (part.device, part.from));
        let part = part.filter(|part| is_anonymous && choices.destination(**part).is_some());
        part.map(|part| format!(", with {}", placed(choices.network, part.device, part.to))).unwrap_or_default()
    }

    pub(super) fn spell(&self, run: &Run) -> String {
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

    /// A part of the clash. `conjunct` is the bit of it that is broken.
    fn part(&self, part: usize, conjunct: &str) -> String {
        let (Requirement { name, .. }, (owner, is_whole)) =
            (&self.clash.problem.guarantees[part], self.clash.owners[part]);
        let specification = &self.clash.problem.specification;
        let texts = specification.obligations.iter().filter(|own| own.guarantee == part).map(|own| &own.text);
        let mut texts =
            texts.chain(specification.invariants.iter().filter(|own| own.guarantee == Some(part)).map(|own| &own.text));
        match (is_whole, &self.problem.guarantees[owner].name) {
            (true, _) if texts.all(|text| text == conjunct) => format!("`{name}`"),
            (true, whole) => format!("`{conjunct}`, a part of `{whole}`"),
            (false, whole) => format!("`{name}`, a part of `{whole}`"),
        }
    }

    /// What the run fails.
    pub(super) fn victim(&self, loss: &Loss) -> String {
        let Specification { obligations, invariants, marked, .. } = &self.clash.problem.specification;
        match loss.fault {
            Fault::Breaks(own) | Fault::Starves(own) => self.part(obligations[own].guarantee, &obligations[own].text),
            Fault::Forbidden(own) => match invariants[own].guarantee {
                Some(part) => self.part(part, &invariants[own].text),
                None => format!("the requirement `{}`", invariants[own].name),
            },
            Fault::Blocks(own) => wording::marking(&marked[own].name),
            Fault::Preempts(_) | Fault::Ends(_) => self.goal().unwrap_or_default(),
        }
    }

    /// The position of the guarantee that the run breaks, on its way if it ends badly.
    pub fn broken_guarantee(&self, loss: &Loss) -> Option<usize> {
        let clash = &self.clash.problem.specification;
        let part = match loss.fault {
            Fault::Breaks(own) | Fault::Starves(own) => Some(clash.obligations[own].guarantee),
            Fault::Forbidden(own) => clash.invariants[own].guarantee,
            Fault::Ends(own) if clash.finite[own].guarantee.is_some() => clash.finite[own].guarantee,
            Fault::Ends(_) => {
                let stem = Run { cycle: Vec::new(), ..loss.run.clone() };
                // The coordinator of this run pays no heed to the guarantees outside the clash, so those say nothing.
                stem.breaches(clash).into_iter().min().map(|first| clash.obligations[first.1].guarantee)
            }
            Fault::Blocks(_) | Fault::Preempts(_) => None,
        };
        part.map(|part| self.clash.owners[part].0)
    }

    /// What is wrong with the run, as a sentence.
    pub fn verdict(&self, loss: &Loss) -> String {
        let (network, specification) = (&self.problem.network, &self.clash.problem.specification);
        match loss.fault {
            Fault::Starves(own) if self.is_false(specification.obligations[own].guarantee) => {
                format!("It never ends, and so never meets {}.", self.finite().unwrap_or_default())
            }
            Fault::Breaks(_) | Fault::Starves(_) => format!("That breaks {}.", self.victim(loss)),
            Fault::Forbidden(own) => {
                let (invariant, states) = (&specification.invariants[own], loss.run.states());
                let state = &states[states.len() - 1 - usize::from(invariant.on.is_some())];
                let places = wording::witnesses(network, &invariant.holds, state);
                let subject = if places.is_empty() { "That".to_owned() } else { format!("With {places}, that") };
                format!("{subject} breaks {}.", self.victim(loss))
            }
            Fault::Blocks(own) => {
                let marking = &specification.marked[own];
                let places = wording::witnesses(network, &marking.holds, &loss.run.end());
                let places = if places.is_empty() { places } else { format!(", with {places}") };
                let under = if self.cause.is_unprovoked { "" } else { " under the best coordinator that was found" };
                format!("From there{places}, {} is out of reach{under}.", self.victim(loss))
            }
            Fault::Preempts(action) => {
                format!("Those actions are all urgent, and keep {} waiting for ever.", self.run(&[action]))
            }
            Fault::Ends(_) => self.ending(loss),
        }
    }

    fn ending(&self, loss: &Loss) -> String {
        let specification = &self.clash.problem.specification;
        let may_end = self.problem.finite.is_some() || !self.problem.specification.marked.is_empty();
        let ending = match loss.run.ending() {
            "divergence" => "goes on with internal steps only",
            "termination" => "terminates",
            _ if may_end => "stops",
            _ => "deadlocks",
        };
        let broken = self.broken_guarantee(loss).map(|position| &self.problem.guarantees[position].name);
        let is_owed = matches!(loss.fault, Fault::Ends(own) if specification.finite[own].guarantee.is_some());
        let ending = match (self.finite(), broken) {
            (_, Some(name)) if is_owed => return format!("Then the system {ending}, which breaks `{name}`."),
            (Some(finite), _) => format!("the system {ending} against {finite}"),
            (None, _) if may_end => format!("the system {ending} in a state that is not marked"),
            (None, _) if loss.run.ending() == "deadlock" => format!("the system {ending}"),
            (None, _) => format!("the system {ending}, which counts as a deadlock"),
        };
        match broken {
            Some(name) => format!("That breaks `{name}`, and then {ending}."),
            None => format!("Then {ending}."),
        }
    }

    pub fn stuck(&self, loss: &Loss) -> Vec<String> {
        let (run, blamed) = (&loss.run, Vec::from_iter(loss.blame.iter().flat_map(|blame| blame.devices(&loss.run))));
        let recent = run.stem.iter().rev().flat_map(Step::devices);
        let first = run.stem.last().into_iter().flat_map(Step::devices).chain(blamed.clone()).chain(recent);
        let is_silence = matches!(loss.blame, Some(Blame::PutsOff { .. }));
        let first = first.chain(loss.focus.iter().copied().filter(|_| !is_silence));
        match loss.fault {
            Fault::Ends(_) if run.ending() != "deadlock" => Vec::new(),
            Fault::Ends(_) if self.broken_guarantee(loss).is_none() => self.waits.at_deadlock(run),
            // After a broken guarantee the coordinator has no reason to offer anything.
            Fault::Ends(_) => self.waits.standing_still(run, first, false).into_iter().take(2).collect(),
            Fault::Starves(_) | Fault::Blocks(_) => self.waits.standing_still(run, first, false),
            Fault::Breaks(_) | Fault::Forbidden(_) | Fault::Preempts(_) => {
                let (components, end) = (&self.problem.network.components, run.end());
                let has_stopped = |&device: &usize| components[device].machine.edges(end[device]).is_empty();
                self.waits.standing_still(run, blamed.into_iter().filter(has_stopped), false)
            }
        }
    }
}
