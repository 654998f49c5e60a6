//! The ways in which a run can be bad, each as a question about the reached states.

use super::control::Control;
use super::cycles::Found;
use super::demand::{Demand, Question};
use super::obligations::first_that;
use super::region::{Direction, Region, Sets, is_empty};
use super::system::System;
use crate::base::error::Result;
use crate::check::verify::counterexample::Fault;
use crate::logic::Specification;
use crate::logic::monitors::{Monitors, taking};
use crate::model::Action;
use crate::sets::Steps;
use crate::sets::mdd::Set;

/// Bad runs exist that take one of the steps `via`, if there are any, and then come to an `end`.
pub struct Finding {
    pub fault: Fault,
    pub via: Option<Steps>,
    pub end: End,
}

pub enum End {
    States(Sets),
    Cycle(Found),
}

pub struct Search<'s> {
    pub specification: &'s Specification,
    pub monitors: &'s Monitors,
    pub control: &'s Control,
    /// If these are only some of the reached states, what is found is still a bad run.
    pub reached: &'s Region,
    /// Where a fair run without public actions can stay.
    pub stalling: Region,
}

impl Search<'_> {
    pub fn find(mut self, system: &mut System) -> Result<Option<Finding>> {
        if let Some(finding) = self.blocking(system)? {
            return Ok(Some(finding));
        } else if let Some(finding) = self.broken_invariant(system)? {
            return Ok(Some(finding));
        }
        let public = self.reached.clone().taking(system, |action| system.alphabet.is_public(action));
        let others = self.reached.clone().taking(system, |action| !system.alphabet.is_public(action));
        let (mut refusing, settled) = (system.stuck(&public)?, self.control.blocked.len());
        refusing[settled..].copy_from_slice(&self.reached.sets()[settled..]);
        let refusing = others.with(&refusing);
        let deadlocked = system.stuck(&refusing)?;
        self.stalling = if self.specification.fairness { refusing } else { others };
        if let Some(finding) = self.bad_ending(system, &deadlocked)? {
            return Ok(Some(finding));
        }
        self.broken_obligation(system)?.map_or_else(|| self.starvation(system), |finding| Ok(Some(finding)))
    }

    /// The reached states at one location that are in `set`.
    fn stop_at(&self, system: &mut System, location: usize, set: Set, fault: Fault) -> Result<Option<Finding>> {
        let states = system.space.diagrams.intersection(self.reached.members[location].states, set)?;
        Ok((!states.is_empty()).then(|| {
            let mut sets = vec![Set::EMPTY; self.reached.members.len()];
            sets[location] = states;
            Finding { fault, via: None, end: End::States(sets) }
        }))
    }

    fn blocking(&self, system: &mut System) -> Result<Option<Finding>> {
        for (member, blocked) in self.reached.members.iter().zip(&self.control.blocked) {
            let mut suspects = Vec::new();
            for &(action, set) in blocked {
                suspects.extend(system.may_meet(member.states, set)?.then_some((action, set)));
            }
            let any = system.space.diagrams.union_of(suspects.iter().map(|suspect| suspect.1))?;
            if system.space.diagrams.meets(member.states, any)? {
                let stop =
                    |(action, set)| self.stop_at(system, member.location, set, Fault::Blocks(action)).transpose();
                return suspects.into_iter().find_map(stop).transpose();
            }
        }
        Ok(None)
    }

    fn broken_invariant(&self, system: &mut System) -> Result<Option<Finding>> {
        let (mut on_states, mut on_steps) = (Vec::new(), Vec::new());
        for invariant in &self.specification.invariants {
            let (broken, on) = (invariant.holds.negated(), invariant.on.as_ref());
            let steps = system.steps(&on.map_or(broken.clone(), |on| broken.and(&taking(on.iter()))))?;
            let (states, steps) = if on.is_some() { (Steps::NONE, steps) } else { (steps, Steps::NONE) };
            on_states.push(states);
            on_steps.push(steps);
        }
        let some = |sets: Sets| Some(sets).filter(|sets| !is_empty(sets));
        let in_state = &mut |system: &mut System, broken: &Steps, _| {
            system.common(&self.reached.sets(), &vec![broken.usual; self.reached.members.len()]).map(some)
        };
        if let Some((at, sets)) = first_that(system, &on_states, 0, in_state)? {
            return Ok(Some(Finding { fault: Fault::Invariant(at), via: None, end: End::States(sets) }));
        }
        let by_step = &mut |system: &mut System, steps: &Steps, _| {
            system.across(self.reached, steps, Direction::Forward).map(some)
        };
        Ok(first_that(system, &on_steps, 0, by_step)?.map(|(at, sets)| Finding {
            fault: Fault::Invariant(at),
            via: Some(on_steps.swap_remove(at)),
            end: End::States(sets),
        }))
    }

    /// A run that ends, by deadlock or in anonymous taus, where it must not.
    fn bad_ending(&self, system: &mut System, deadlocked: &[Set]) -> Result<Option<Finding>> {
        let (is_tau, count) = (|action| action == Action::TAU, deadlocked.len());
        let (silent, diverges) = (self.stalling.clone().taking(system, is_tau), Question::new(system, is_tau));
        if self.monitors.endings.is_empty() || is_empty(deadlocked) && system.find_cycle(&silent, &diverges)?.is_none()
        {
            return Ok(None);
        }
        // A run that ends among `states`, in one of `last`.
        let end = |system: &mut System, states: &[Set], last: Set| -> Result<Option<End>> {
            let dead = system.common(deadlocked, states).and_then(|dead| system.common(&dead, &vec![last; count]))?;
            if !is_empty(&dead) {
                return Ok(Some(End::States(dead)));
            }
            let region = silent.with(&system.common(&silent.sets(), states)?);
            let question = diverges.and(&Demand::recurring(Steps::from_states(last)));
            Ok(system.find_cycle(&region, &question)?.map(End::Cycle))
        };
        let mut spoiling = Vec::new();
        for (at, ending) in self.monitors.endings.iter().enumerate() {
            let last = system.steps(&ending.holds.negated())?.on(Action::TAU);
            if !last.is_empty()
                && let Some(end) = end(system, &self.reached.sets(), last)?
            {
                return Ok(Some(Finding { fault: Fault::Finite(at), via: None, end }));
            }
            spoiling.push(system.steps(&ending.spoils)?);
        }
        let found = first_that(system, &spoiling, 0, &mut |system, steps, _| {
            let seeds = system.across(self.reached, steps, Direction::Forward)?;
            let spoilt = system.close(self.reached, seeds, Direction::Forward)?;
            end(system, &spoilt, Set::ALL)
        })?;
        Ok(found.map(|(at, end)| Finding { fault: Fault::Finite(at), via: Some(spoiling.swap_remove(at)), end }))
    }

    /// A cycle of urgent actions that passes a state where an action is enabled which the coordinator cannot block.
    fn starvation(&self, system: &mut System) -> Result<Option<Finding>> {
        let alphabet = system.alphabet.clone();
        if !alphabet.has_urgent() {
            return Ok(None);
        }
        let waiting = alphabet.actions().filter(|&action| !alphabet.is_public(action));
        let waiting = system.space.diagrams.union_of(waiting.map(|action| system.enabled[action.index()]))?;
        let is_urgent = |action| alphabet.is_urgent(action);
        let question = Question::new(system, is_urgent).and(&Demand::recurring(Steps::from_states(waiting)));
        let found = system.find_cycle(&self.reached.clone().taking(system, is_urgent), &question)?;
        Ok(found.map(|cycle| Finding { fault: Fault::Starves, via: None, end: End::Cycle(cycle) }))
    }
}
