//! What can be proved, with little work, about the things that never happen under a coordinator.
//!
//! The composition can be far too large to explore, so all questions share one allowance of work, and each
//! gets a part of what is left. Invariant: a question that stays open counts as "it may happen".

use std::borrow::Cow;
use std::cell::Cell;

use super::system::System;
use super::triggers::{self, Trigger};
use super::{attempt, permissive};
use crate::base::error::Result;
use crate::input::problem::Problem;
use crate::logic::Formula;
use crate::model::{ActionSet, Budget, Network, Solution};

/// The least allowance: some tens of milliseconds.
const LEAST_WORK: u64 = 3_000_000;
/// Up to this much, which nobody waits for, the allowance is all the work so far. Of any more it is a small part.
const UNNOTICED_WORK: u64 = 10_000_000;
const WORK_SHARE: u64 = 10;
/// One question may take this part of the work that is left.
const QUESTION_SHARE: u64 = 3;
/// With less work than this, a question is not worth putting.
const LEAST_QUESTION: u64 = 20_000;

/// The work for questions about a coordinator that took `spent` to find or to check.
pub fn allowance(spent: u64) -> u64 {
    spent.clamp(LEAST_WORK, UNNOTICED_WORK) + spent / WORK_SHARE
}

pub struct Inquiry<'a> {
    pub problem: &'a Problem,
    pub system: System<'a>,
    /// A superset of the actions that happen.
    pub possible: ActionSet,
    /// No run ends, so that all of them rest on the assumptions.
    endless: Cell<Option<bool>>,
    /// The environment without urgency, and the coordinator that offers everything.
    unbound: (Cow<'a, Network>, Solution),
    /// The count of work at which the allowance is used up.
    end: u64,
    budget: &'a Budget,
}

impl<'a> Inquiry<'a> {
    /// `coordinator` must solve `problem`. All questions together take at most `work`.
    pub fn new(problem: &'a Problem, coordinator: &'a Solution, work: u64, budget: &'a Budget) -> Result<Self> {
        let Problem { network, specification, .. } = problem;
        let system = System { network, coordinator, fairness: specification.fairness };
        let mut unhurried = Cow::Borrowed(network);
        if network.alphabet.has_urgent() {
            unhurried.to_mut().alphabet.clear_urgent();
        }
        let mut inquiry = Inquiry {
            problem,
            system,
            possible: system.allowed_actions(),
            endless: specification.forbids_ending(&network.alphabet.letters()).then_some(true).into(),
            unbound: (unhurried, permissive(&network.alphabet)),
            end: budget.spent().saturating_add(work),
            budget,
        };
        if let Some(bound) = inquiry.ask(|budget| system.locally_possible_actions(budget))? {
            inquiry.possible = bound;
        }
        Ok(inquiry)
    }

    /// `None` if the question takes too much work, or meets any limit.
    pub fn ask<T>(&self, question: impl FnOnce(&Budget) -> Result<T>) -> Result<Option<T>> {
        match self.end.saturating_sub(self.budget.spent()) / QUESTION_SHARE {
            ..LEAST_QUESTION => Ok(None),
            work => attempt(self.budget, work, question),
        }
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

    /// The runs that the environment has under any coordinator.
    pub fn environment(&self) -> System<'_> {
        System { network: &self.unbound.0, coordinator: &self.unbound.1, fairness: false }
    }

    /// Whether no infinite run satisfies all of `formulas`, whatever the coordinator does.
    pub fn is_impossible(&self, formulas: &[Formula]) -> Result<bool> {
        Ok(matches!(self.ask(|budget| self.environment().infinite_run(formulas, budget))?, Some(None)))
    }

    /// Whether no run ends. One that does is judged by the finite specification, and owes nothing to an assumption.
    pub fn is_endless(&self) -> Result<bool> {
        if self.endless.get().is_none() {
            self.endless.set(Some(matches!(self.ask(|budget| self.system.finite_run(budget))?, Some(None))));
        }
        Ok(self.endless.get() == Some(true))
    }

    /// Whether `formula` needs an action that does not happen.
    pub fn lacks(&self, formula: &Formula) -> bool {
        let needs = triggers::needs(formula, &self.problem.network.alphabet.letters());
        needs.is_some_and(|set| !set.intersects(&self.possible))
    }

    /// Some of `parts` that no run satisfies together, by their positions: one, if one is enough, or else all.
    pub fn falsified(&self, parts: &[Formula]) -> Result<Option<Vec<usize>>> {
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

    /// For each list of triggers, those that never fire.
    pub fn idle<'t>(&self, triggers: &'t [Vec<Trigger>]) -> Result<Vec<Vec<&'t Trigger>>> {
        let endless = triggers.iter().flatten().any(|trigger| trigger.is_premise) && self.is_endless()?;
        let counts = |trigger: &&Trigger| endless || !trigger.is_premise;
        let lacking = |trigger: &&Trigger| trigger.needs.as_ref().is_some_and(|set| !set.intersects(&self.possible));
        let mut idle =
            Vec::from_iter(triggers.iter().map(|all| Vec::from_iter(all.iter().filter(counts).filter(lacking))));
        let is_open = |trigger: &&Trigger| counts(trigger) && !trigger.is_plain && !lacking(trigger);
        // The lists take turns, so that a long one does not use up the work.
        let open = triggers.iter().enumerate().flat_map(|(list, all)| {
            all.iter().filter(is_open).enumerate().map(move |(turn, trigger)| (turn, list, trigger))
        });
        let mut open = Vec::from_iter(open);
        open.sort_by_key(|&(turn, ..)| turn);
        self.ask(|budget| {
            for (_, list, trigger) in open {
                let run = match trigger.is_premise {
                    true => self.system.infinite_run(&[trigger.fires()], budget)?,
                    false => self.system.run(&trigger.fires(), budget)?,
                };
                idle[list].extend(run.is_none().then_some(trigger));
            }
            Ok(())
        })?;
        Ok(idle)
    }
}
