//! Why a problem is unrealizable: the cause, the guarantees that clash, and the changes that would help.
//!
//! Each part has a share of the time and a cap on its work, and says so if that left a question open.

use std::fmt;

use serde_json::{Value, json};

use super::cause::{self, Cause};
use super::clash::Clash;
use super::loss::Fault;
use super::repairs::{self, Repair};
use super::run::{Run, named};
use super::sight::{self, Sight};
use super::solver::Solver;
use super::summary::Summary;
use super::{Duel, assumptions, wording};
use crate::app::vacuity::triggers::QUOTED;
use crate::base::error::Result;
use crate::check::answer::Refutation;
use crate::input::problem::{Body, Problem, Requirement};
use crate::logic::Formula;
use crate::model::{Action, Budget};

pub struct Explanation<'p> {
    problem: &'p Problem,
    solver: Solver,
    pub clash: Clash,
    cause: Cause,
    pub sight: Sight,
    repairs: Vec<Repair>,
}

/// `problem` is unrealizable. `refutation` is the one that the solver gave for it, if it gave one.
pub fn explain<'p>(
    problem: &'p Problem,
    refutation: impl Into<Option<Refutation>>,
    budget: &Budget,
) -> Result<Explanation<'p>> {
    let solver = Solver::new(budget);
    let mut clash = Clash::find(problem, refutation.into(), &solver)?;
    clash.add_casualty(problem, &solver)?;
    let mut cause = cause::find(problem, &clash.problem, &solver.stage("looking for the cause", 0.6))?;
    let alphabet = &problem.network.alphabet;
    let channels = wording::by_channel(cause.decisive.iter().filter_map(|choice| choice.action), alphabet);
    let suspects = Vec::from_iter(alphabet.actions().filter(|&a| channels.contains_key(wording::channel(a, alphabet))));
    let sight = sight::judge(problem, &clash.problem, &suspects, &solver.stage("trying sensors", 0.5))?;
    let mut repairs = Vec::new();
    if let Sight::Helps(actions) = &sight {
        repairs.push(Repair::Observe(actions.clone()));
    }
    let trying = solver.stage("trying assumptions", 0.6);
    if let Some((repair, solution)) = assumptions::find(problem, &clash.problem, &cause, &trying)? {
        repairs.push(repair);
        // A coordinator that is excused by idling just waits. One that relies on the devices shows which lets it down.
        if cause.is_idling() {
            cause.retry(problem, &clash.problem, solution, &trying)?;
        }
    }
    if let Some(loss) = &cause.loss {
        repairs.extend(repairs::control(problem, &clash.problem, loss, &solver.stage("trying to block actions", 0.9))?);
    }
    Ok(Explanation { problem, solver, clash, cause, sight, repairs })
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
        Summary { problem: self.problem, clash: &self.clash, cause: &self.cause, repairs: &self.repairs }
    }

    /// The steps of the losing run that matter.
    pub fn losing_run(&self) -> Option<&Run> {
        self.cause.loss.as_ref().map(|loss| &loss.run)
    }

    fn twin(&self) -> Option<&Run> {
        self.summary().look_alikes().map(|[_, twin]| twin)
    }

    /// The environment's whole strategy against the clash, unless it is too large to find.
    pub fn duel(&mut self) -> Result<Option<Duel>> {
        self.clash.duel(&self.solver.stage("looking for a counter-strategy", 0.7))
    }

    /// The case analysis along a counter-strategy, unless a limit strikes.
    pub fn analysis(&self, duel: &Duel) -> Result<Option<String>> {
        self.solver.stage("telling the story", 1.0).attempt(|budget| super::story::tell(duel, budget))
    }

    /// What `explain --json` adds to a verdict.
    pub fn json(&self) -> Value {
        let Problem { network, guarantees, specification, .. } = self.problem;
        let names = |actions: &[Action]| Value::from_iter(actions.iter().map(|&action| network.alphabet.name(action)));
        let (observable, sensors) = match &self.sight {
            Sight::Helps(actions) => (Some(true), &actions[..]),
            Sight::NothingToSee | Sight::Useless => (Some(false), &[][..]),
            Sight::Undecided => (None, &[][..]),
        };
        let run = self.cause.loss.as_ref().map(|loss| {
            let (kind, guarantee) = match loss.fault {
                Fault::Breaks(part) | Fault::Starves(part) => ("violation", Some(self.clash.owners[part].0)),
                Fault::Ends(kind, broken) => (kind, broken.map(|position| specification.obligations[position].guarantee)),
            };
            json!({
                "kind": kind,
                "trace": names(&named(&loss.run.stem)),
                "cycle": names(&named(&loss.run.cycle)),
                "guarantee": guarantee,
                "name": guarantee.map(|position| &guarantees[position].name),
                "devices": Value::from_iter(loss.devices.iter().map(|&device| network.components[device].name.as_str())),
                "choice": loss.choice.as_ref().map(|step| network.alphabet.name(step.action)),
                "stuck": self.summary().stuck(loss),
                "looks_like": self.twin().map(|twin| names(&named(&twin.stem))),
            })
        });
        let repair = |repair: &Repair| {
            let mut object = json!({"kind": repair.kind(), "message": repair.advice(&network.alphabet)});
            match repair {
                Repair::Observe(actions) | Repair::Control(actions) => object["actions"] = names(actions),
                Repair::Assume(text) => object["assumption"] = json!(text),
            }
            object
        };
        json!({
            "core": self.clash.core,
            "core_names": Value::from_iter(self.clash.core.iter().map(|&position| guarantees[position].name.as_str())),
            "core_is_minimal": self.clash.minimal,
            "story": self.summary().text(),
            "losing_run": run,
            "realizable_if_observable": observable,
            "sensors": names(sensors),
            "repairs": Value::from_iter(self.repairs.iter().map(repair)),
        })
    }

    fn write_core(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Clash { core, minimal, problem: parts, owners, .. } = &self.clash;
        let assuming = if self.problem.assumptions.is_empty() { "" } else { ", even with the assumptions" };
        let is_false =
            |&position: &usize| matches!(self.problem.guarantees[position].body, Body::Formula(Formula::False));
        let is_broken = !parts.guarantees.is_empty();
        match (core.len(), &self.problem.finite) {
            (_, Some(finite)) if core.iter().all(is_false) => {
                return writeln!(f, "The finite specification cannot be met{assuming}: {}", finite.trim());
            }
            (0, _) if is_broken => {
                return writeln!(f, "Dropping guarantees would not help: deadlock itself cannot be avoided.");
            }
            (0, _) => return writeln!(f, "No guarantee is to blame: deadlock itself cannot be avoided."),
            (1, _) => writeln!(f, "This guarantee cannot be met{assuming}:")?,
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
        match (minimal, core.len()) {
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
        self.repairs
            .iter()
            .try_for_each(|repair| writeln!(f, "  - {}", repair.advice(&self.problem.network.alphabet)))?;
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
