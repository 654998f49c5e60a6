//! Why a problem is unrealizable: the cause, the guarantees that clash, and the changes that would help.
//!
//! Each part has a share of the time and a cap on its work, and says so if that left a question open.

use std::fmt;

use serde_json::{Value, json};

use super::blame::Blame;
use super::cause::Cause;
use super::clash::{Clash, requirements};
use super::loss::Loss;
use super::repairs::{self, Repair};
use super::replay::Fault;
use super::run::{Run, named};
use super::sight::{self, Sight};
use super::solver::Solver;
use super::stuck::Waits;
use super::summary::Summary;
use super::{Duel, assumptions, wording};
use crate::app::vacuity::triggers::QUOTED;
use crate::base::error::Result;
use crate::input::problem::{Body, Problem, Requirement};
use crate::logic::Formula;
use crate::model::{Action, Budget};

pub struct Explanation<'p> {
    problem: &'p Problem,
    solver: Solver,
    pub clash: Clash,
    pub(super) cause: Cause,
    pub sight: Sight,
    pub(super) repairs: Vec<Repair>,
    waits: Waits<'p>,
}

/// `problem` is unrealizable.
pub fn explain<'p>(problem: &'p Problem, budget: &Budget) -> Result<Explanation<'p>> {
    let solver = Solver::new(budget);
    let waits = Waits::new(problem, &budget.share_of_time(0.1))?;
    let mut clash = Clash::find(problem, &solver)?;
    clash.add_casualty(problem, &solver)?;
    let mut cause = Cause::find(&clash.problem, &solver.stage("looking for the cause", 0.6))?;
    let alphabet = &problem.network.alphabet;
    let channels = wording::by_channel(cause.decisive.iter().filter_map(|choice| choice.action), alphabet);
    let suspects = Vec::from_iter(alphabet.actions().filter(|&a| channels.contains_key(wording::channel(a, alphabet))));
    let sight = sight::judge(problem, &clash.problem, &suspects, &solver.stage("trying sensors", 0.5))?;
    let mut repairs = Vec::new();
    if let Sight::Helps(actions) = &sight {
        repairs.push(Repair::Observe(actions.clone()));
    }
    let trying = solver.stage("trying assumptions", 0.6);
    if let Some((repair, answers)) = assumptions::find(problem, &clash.problem, &cause, &trying)? {
        repairs.push(repair);
        if let Some((awaited, solution)) = answers.filter(|_| cause.awaited.is_empty()) {
            cause.retry(&clash.problem, awaited, solution, &trying)?;
        }
    }
    if let Some(loss) = &cause.loss {
        repairs.extend(repairs::control(problem, &clash.problem, loss, &solver.stage("trying to block actions", 0.6))?);
        repairs.extend(repairs::hurry(problem, &clash.problem, loss, &solver.stage("trying urgent actions", 0.8))?);
    }
    Ok(Explanation { problem, solver, clash, cause, sight, repairs, waits })
}

/// The name, and the formula too unless the name is only its text.
fn heading(Requirement { name, body, .. }: &Requirement) -> String {
    let is_label = name.chars().all(|c| c.is_alphanumeric() || " -_".contains(c));
    let bare = |text: &str| text.replace([' ', '(', ')'], "");
    match body {
        Body::Formula(formula) if is_label && bare(name) != bare(&formula.abridged(name.len() + QUOTED)) => {
            format!("{name}: {}", formula.abridged(QUOTED))
        }
        _ => name.clone(),
    }
}

impl Explanation<'_> {
    fn summary(&self) -> Summary<'_> {
        Summary {
            problem: self.problem,
            clash: &self.clash,
            cause: &self.cause,
            repairs: &self.repairs,
            waits: &self.waits,
        }
    }

    /// The steps of the losing run that matter.
    pub fn losing_run(&self) -> Option<&Run> {
        self.cause.loss.as_ref().map(|loss| &loss.run)
    }

    fn twin(&self) -> Option<&Run> {
        self.summary().look_alikes().map(|[_, twin]| twin)
    }

    /// The environment's whole strategy against the clash, unless it is too large to find.
    pub fn duel(&self) -> Result<Option<Duel>> {
        Duel::against(&self.clash.problem, &self.solver.stage("looking for a counter-strategy", 0.7))
    }

    /// The case analysis along a counter-strategy, unless a limit strikes.
    pub fn analysis(&self, duel: &Duel) -> Result<Option<String>> {
        self.solver.stage("telling the story", 1.0).attempt(|budget| super::story::tell(duel, budget))
    }

    /// What `explain --json` adds to a verdict.
    pub fn json(&self) -> Value {
        let Problem { network, guarantees, .. } = self.problem;
        let names = |actions: &[Action]| Value::from_iter(actions.iter().map(|&action| network.alphabet.name(action)));
        let (observable, sensors) = match &self.sight {
            Sight::Helps(actions) => (Some(true), &actions[..]),
            Sight::NothingToSee | Sight::Useless => (Some(false), &[][..]),
            Sight::Undecided => (None, &[][..]),
        };
        let repair = |repair: &Repair| {
            let mut object = json!({"kind": repair.kind(), "message": repair.advice(self.problem)});
            match repair {
                Repair::Observe(actions)
                | Repair::Control(actions)
                | Repair::Hurry(actions)
                | Repair::Fair { actions, .. } => object["actions"] = names(actions),
                Repair::Assume(text) => object["assumption"] = json!(text),
            }
            object
        };
        json!({
            "core": self.clash.core,
            "core_names": Value::from_iter(self.clash.core.iter().map(|&position| guarantees[position].name.as_str())),
            "core_requirements": Value::from_iter(requirements(&self.clash.problem.specification)),
            "core_marked": Value::from_iter(self.clash.problem.specification.marked.iter().map(|own| own.name.as_str())),
            "core_is_minimal": self.clash.minimal,
            "story": self.summary().text(),
            "losing_run": self.cause.loss.as_ref().map(|loss| self.loss_json(loss)),
            "realizable_if_observable": observable,
            "sensors": names(sensors),
            "repairs": Value::from_iter(self.repairs.iter().map(repair)),
        })
    }

    fn loss_json(&self, loss: &Loss) -> Value {
        let (network, summary) = (&self.problem.network, self.summary());
        let names = |actions: &[Action]| Value::from_iter(actions.iter().map(|&action| network.alphabet.name(action)));
        let device = |device: usize| network.components[device].name.as_str();
        let kind = match loss.fault {
            Fault::Breaks(_) | Fault::Starves(_) => "violation",
            Fault::Forbidden(_) => "invariant",
            Fault::Blocks(_) => "nonblocking",
            Fault::Preempts(_) => "starvation",
            Fault::Ends(_) => loss.run.ending(),
        };
        let (put_off, alternatives) = match &loss.blame {
            Some(Blame::PutsOff { action, .. }) => (Some(network.alphabet.name(*action)), Vec::new()),
            Some(Blame::Chooses { alternatives, .. }) => (None, alternatives.iter().map(|own| own.0).collect()),
            None => (None, Vec::new()),
        };
        let guarantee = summary.broken_guarantee(loss);
        json!({
            "kind": kind,
            "trace": names(&named(&loss.run.stem)),
            "cycle": names(&named(&loss.run.cycle)),
            "guarantee": guarantee,
            "name": guarantee.map(|position| &self.problem.guarantees[position].name),
            "devices": Value::from_iter(loss.run.devices().union(&loss.focus).map(|&own| device(own))),
            "blamed": loss.blame.as_ref().and_then(Blame::device).map(device),
            "choice": loss.blame.as_ref().and_then(|blame| blame.step(&loss.run)).map(|step| network.alphabet.name(step.action)),
            "alternatives": names(&alternatives),
            "put_off": put_off,
            "stuck": summary.stuck(loss),
            "looks_like": self.twin().map(|twin| names(&named(&twin.stem))),
        })
    }

    fn write_core(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Clash { core, minimal, problem: parts, owners, .. } = &self.clash;
        let assuming = if self.problem.assumptions.is_empty() { "" } else { ", even with the assumptions" };
        let is_false =
            |&position: &usize| matches!(self.problem.guarantees[position].body, Body::Formula(Formula::False));
        let is_broken = !parts.guarantees.is_empty();
        match (self.clash.size(), &self.problem.finite) {
            (size, Some(finite)) if size == core.len() && core.iter().all(is_false) => {
                return writeln!(f, "The finite specification cannot be met{assuming}: {}", finite.trim());
            }
            (0, _) if is_broken => {
                return writeln!(f, "Dropping guarantees would not help: deadlock itself cannot be avoided.");
            }
            (0, _) => return writeln!(f, "No guarantee is to blame: deadlock itself cannot be avoided."),
            (1, _) if core.is_empty() => writeln!(f, "This cannot be met:")?,
            (1, _) => writeln!(f, "This guarantee cannot be met{assuming}:")?,
            (size, _) if size > core.len() => writeln!(f, "These cannot be met together{assuming}:")?,
            _ => writeln!(f, "These guarantees cannot be met together{assuming}:")?,
        }
        for &position in core {
            let guarantee = &self.problem.guarantees[position];
            let own = parts.guarantees.iter().zip(owners).filter(|(_, owner)| **owner == (position, false));
            let own = Vec::from_iter(own.map(|(part, _)| format!("`{}`", part.name)));
            match own.len() {
                0 => writeln!(f, "  - {}", heading(guarantee))?,
                1 => writeln!(f, "  - {}, in its part {}", guarantee.name, own[0])?,
                _ => writeln!(f, "  - {}, in its parts {}", guarantee.name, wording::list(own, "and"))?,
            }
        }
        requirements(&parts.specification).try_for_each(|name| writeln!(f, "  - the requirement `{name}`"))?;
        for marking in &parts.specification.marked {
            writeln!(f, "  - that {} can always be reached", wording::marking(&marking.name))?;
        }
        match (minimal, self.clash.size()) {
            (false, _) => writeln!(f, "A limit was reached, so a smaller set may clash too."),
            (true, 1) => Ok(()),
            (true, _) => writeln!(f, "Leave any one out, and the rest of this list can be met."),
        }
    }

    fn write_repairs(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.repairs.len() {
            0 => {}
            1 => writeln!(f, "This change makes the problem realizable:")?,
            _ => writeln!(f, "Each of these changes makes the problem realizable:")?,
        }
        self.repairs.iter().try_for_each(|repair| writeln!(f, "  - {}", repair.advice(self.problem)))?;
        let is_silent = self.twin().is_some() && self.cause.decisive.iter().any(|choice| choice.action.is_none());
        match self.sight {
            Sight::Helps(_) => Ok(()),
            _ if is_silent => writeln!(f, "The choice has no action that could be observed: give each branch one."),
            Sight::NothingToSee => Ok(()),
            Sight::Useless => writeln!(f, "Observing the private actions would not help."),
            Sight::Undecided => {
                writeln!(f, "Whether it would help to observe the private actions could not be decided.")
            }
        }
    }
}

impl fmt::Display for Explanation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.summary().text())?;
        match &self.cause.loss {
            None => writeln!(f, "A limit was reached before a losing run was found.")?,
            Some(loss) => {
                let steps =
                    Vec::from_iter(loss.run.steps().chain(self.twin().into_iter().flat_map(Run::steps)).cloned());
                let key = wording::key(named(&steps), &self.problem.network.alphabet);
                let notes = Vec::from_iter(
                    key.into_iter().chain(loss.is_abridged.then_some("Steps that do not matter are left out.")),
                );
                if !notes.is_empty() {
                    writeln!(f, "({})", notes.join(" "))?;
                }
            }
        }
        writeln!(f)?;
        self.write_core(f)?;
        self.write_repairs(f)
    }
}
