//! What can be proved, with little work, about the things that never happen under a coordinator.
//!
//! The composition can be far too large to explore, so each question gets a bounded
//! effort. Invariant: a question that stays open counts as "it may happen".

use super::system::System;
use super::triggers::{self, Trigger};
use super::{attempt, permissive};
use crate::base::error::Result;
use crate::input::problem::Problem;
use crate::logic::Formula;
use crate::model::{ActionSet, Budget, Solution};

pub struct Inquiry<'a> {
    pub problem: &'a Problem,
    pub system: System<'a>,
    /// A superset of the actions that happen.
    pub possible: ActionSet,
    /// No run ends, so that all of them rest on the assumptions.
    endless: Option<bool>,
    permissive: Solution,
    pub effort: u64,
    pub budget: &'a Budget,
}

impl<'a> Inquiry<'a> {
    /// `coordinator` must solve `problem`.
    pub fn new(problem: &'a Problem, coordinator: &'a Solution, effort: u64, budget: &'a Budget) -> Result<Self> {
        let Problem { network, specification, .. } = problem;
        let system = System { network, coordinator, fairness: specification.fairness };
        let bound = attempt(budget, effort, |budget| system.locally_possible_actions(budget))?;
        let possible = bound.unwrap_or_else(|| system.allowed_actions());
        let endless = specification.forbids_ending(&network.alphabet.letters()).then_some(true);
        Ok(Inquiry { problem, system, possible, endless, permissive: permissive(&network.alphabet), effort, budget })
    }

    /// Makes `possible` exact on `awaited`, if the work suffices.
    pub fn narrow_possible(&mut self, awaited: &ActionSet) -> Result<()> {
        let awaited = awaited.intersection(&self.possible);
        let unmet = self.ask(|budget| self.system.unmet_actions(awaited.clone(), budget))?.unwrap_or(awaited);
        if let Some(missing) = self.ask(|budget| self.system.missing_actions(unmet, budget))? {
            self.possible = self.possible.difference(&missing);
        }
        Ok(())
    }

    pub fn ask<T>(&self, question: impl FnOnce(&Budget) -> Result<T>) -> Result<Option<T>> {
        attempt(self.budget, self.effort, question)
    }

    /// The runs that the environment has under any coordinator.
    pub fn environment(&self) -> System<'_> {
        System { network: self.system.network, coordinator: &self.permissive, fairness: false }
    }

    /// Whether no infinite run satisfies all of `formulas`, whatever the coordinator does.
    pub fn is_impossible(&self, formulas: &[Formula]) -> Result<bool> {
        Ok(matches!(self.ask(|budget| self.environment().infinite_run(formulas, budget))?, Some(None)))
    }

    /// Whether no run ends. One that does is judged by the finite specification, and owes nothing to an assumption.
    pub fn is_endless(&mut self) -> Result<bool> {
        if self.endless.is_none() {
            self.endless = Some(matches!(self.ask(|budget| self.system.finite_run(budget))?, Some(None)));
        }
        Ok(self.endless == Some(true))
    }

    /// Whether `formula` needs an action that does not happen.
    pub fn lacks(&self, formula: &Formula) -> bool {
        let needs = triggers::needs(formula, &self.problem.network.alphabet.letters());
        needs.is_some_and(|set| !set.intersects(&self.possible))
    }

    /// Some of `parts` that no run satisfies together, by their positions: one, if one is enough, or else all.
    pub fn falsified(&mut self, parts: &[Formula]) -> Result<Option<Vec<usize>>> {
        if parts.is_empty() || !self.is_endless()? {
            return Ok(None);
        }
        if let Some(position) = parts.iter().position(|part| self.lacks(part)) {
            return Ok(Some(vec![position]));
        }
        let jointly = self.ask(|budget| self.system.infinite_run(parts, budget))?;
        if matches!(jointly, Some(Some(_))) || parts.len() == 1 {
            return Ok(matches!(jointly, Some(None)).then(|| vec![0]));
        }
        // One at a time they are cheaper, so this may succeed where the work ran out above.
        let single = self.ask(|budget| {
            for (position, part) in parts.iter().enumerate() {
                if self.system.infinite_run(std::slice::from_ref(part), budget)?.is_none() {
                    return Ok(Some(vec![position]));
                }
            }
            Ok(None)
        })?;
        Ok(single.flatten().or(jointly.map(|_| Vec::from_iter(0..parts.len()))))
    }

    /// For each guarantee, the triggers that never fire.
    pub fn idle<'t>(&mut self, triggers: &'t [Vec<Trigger>]) -> Result<Vec<Vec<&'t Trigger>>> {
        let endless = triggers.iter().flatten().any(|trigger| trigger.is_premise) && self.is_endless()?;
        let counts = |trigger: &&Trigger| endless || !trigger.is_premise;
        let lacking = |trigger: &&Trigger| trigger.needs.as_ref().is_some_and(|set| !set.intersects(&self.possible));
        let mut idle =
            Vec::from_iter(triggers.iter().map(|all| Vec::from_iter(all.iter().filter(counts).filter(lacking))));
        self.ask(|budget| {
            for (all, idle) in triggers.iter().zip(&mut idle) {
                for trigger in all.iter().filter(counts).filter(|trigger| !trigger.is_plain && !lacking(trigger)) {
                    let run = match trigger.is_premise {
                        true => self.system.infinite_run(&[trigger.fires()], budget)?,
                        false => self.system.run(&trigger.fires(), budget)?,
                    };
                    idle.extend(run.is_none().then_some(trigger));
                }
            }
            Ok(())
        })?;
        Ok(idle)
    }
}
