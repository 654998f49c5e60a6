//! The states that no supervisor may enter, as far as a [`Proof`] shows.
//!
//! A state is lost if it is forbidden, if a step that cannot be blocked leads to a lost state, if it is alike to
//! a lost state, or if it lies in a trap. The traps are only checked here, by one step each, and never looked for.

use super::closed::Closed;
use super::{Proof, System, Trap, wrong};
use crate::base::error::Result;
use crate::model::Action;
use crate::sets::Moves;
use crate::sets::mdd::{Relation, Set};

#[derive(Clone, Copy)]
pub enum Cause {
    /// It breaks an invariant, or enables a forbidden step that cannot be blocked.
    Forbidden,
    Forced,
    Alike,
    Trap(Trap),
}

pub struct Losses<'s, 'p> {
    pub system: &'s mut System<'p>,
    pub universe: Set,
    /// Each has all that is lost so far, and why the new states are.
    pub stages: Vec<(Set, Cause)>,
    /// For each rule, its steps that no invariant forbids.
    pub permitted: Vec<Relation>,
}

impl<'s, 'p> Losses<'s, 'p> {
    pub fn new(system: &'s mut System<'p>, proof: &Proof) -> Result<Self> {
        let (plant, alphabet) = (system.plant, &system.plant.network.alphabet);
        let universe = match system.hides() {
            true => system.exact_universe()?,
            false => system.space.diagrams.import(&proof.diagrams, proof.universe, &|level| level)?,
        };
        let forced = system.moves(&system.steps.clone(), |action| !alphabet.is_public(action))?;
        let (diagrams, mut permitted, mut safe) = (&mut system.space.diagrams, Vec::new(), Vec::new());
        for (position, rule) in plant.network.rules.iter().enumerate() {
            let allowed = system.permitted[rule.action.index()];
            permitted.push(diagrams.from(system.steps[position], allowed)?);
            if !alphabet.is_public(rule.action) {
                let forbidden = diagrams.difference(system.enabled[position], allowed)?;
                safe.push(diagrams.complement(forbidden)?);
            }
        }
        safe.extend(plant.invariants.iter().zip(&system.holds).filter(|own| own.0.on.is_none()).map(|own| *own.1));
        let forbidden = diagrams.intersection_of(safe).and_then(|safe| diagrams.difference(universe, safe))?;
        let mut losses = Losses { system, universe, stages: vec![(forbidden, Cause::Forbidden)], permitted };
        losses.spread(&forced)?;
        let mut open = None;
        for &trap in &proof.traps {
            let states = losses.system.space.diagrams.import(&proof.diagrams, trap.states, &|level| level)?;
            let (steps, moves) = match open.take().filter(|_| !losses.system.hides()) {
                Some(same) => same,
                None => losses
                    .open(losses.lost())
                    .and_then(|steps| Ok((steps.clone(), losses.system.moves(&steps, |_| true)?)))?,
            };
            if !losses.is_trap(Trap { states, ..trap }, &steps, &moves)? {
                return Err(wrong(format_args!("the proof has a false trap ({:?})", trap.kind)));
            }
            let (lost, diagrams) = (losses.lost(), &mut losses.system.space.diagrams);
            let lost = diagrams.intersection(states, universe).and_then(|states| diagrams.union(lost, states))?;
            losses.stages.push((lost, Cause::Trap(Trap { states, ..trap })));
            losses.spread(&forced)?;
            open = Some((steps, moves));
        }
        Ok(losses)
    }

    pub fn lost(&self) -> Set {
        self.stages[self.stages.len() - 1].0
    }

    fn spread(&mut self, forced: &Moves) -> Result<()> {
        loop {
            let lost = self.lost();
            let closed = forced.coreach(&mut self.system.space.diagrams, lost, self.universe)?;
            let alike = self.system.alike(closed, self.universe)?;
            self.stages.extend((closed != lost).then_some((closed, Cause::Forced)));
            if alike == closed {
                return Ok(());
            }
            self.stages.push((alike, Cause::Alike));
        }
    }

    /// The states of the universe in which a step on a command is forbidden, or leads to `lost`.
    pub fn harmful(&mut self, action: Action, lost: Set) -> Result<Set> {
        let moves = self.system.moves(&self.system.steps.clone(), |other| other == action)?;
        let diagrams = &mut self.system.space.diagrams;
        let forbidden =
            moves.sources(diagrams).and_then(|all| diagrams.difference(all, self.system.permitted[action.index()]))?;
        let (forbidden, losing) =
            (diagrams.intersection(forbidden, self.universe)?, moves.before(diagrams, lost, self.universe)?);
        diagrams.union(forbidden, losing)
    }

    /// For each rule, steps that include all that a supervisor can allow. Some may still lead to `lost`.
    pub fn open(&mut self, lost: Set) -> Result<Vec<Relation>> {
        let (mut steps, network) = (self.permitted.clone(), &self.system.plant.network);
        if self.system.hides() {
            let mut offers = vec![Set::ALL; network.alphabet.len()];
            for action in network.alphabet.public() {
                let withheld = self.harmful(action, lost).and_then(|states| self.system.blurred(states))?;
                offers[action.index()] = self.system.space.diagrams.complement(withheld)?;
            }
            for (step, rule) in steps.iter_mut().zip(&network.rules) {
                *step = self.system.space.diagrams.from(*step, offers[rule.action.index()])?;
            }
        }
        Ok(steps)
    }

    fn is_trap(&mut self, trap: Trap, steps: &[Relation], moves: &Moves) -> Result<bool> {
        use super::TrapKind::*;
        let (lost, system) = (self.lost(), &mut *self.system);
        let (plant, states) = (system.plant, trap.states);
        let goal = system.space.set(if let Blocking(marking) = trap.kind {
            &plant.marked[marking].holds
        } else {
            &plant.ending
        })?;
        if let Divergence = trap.kind {
            let taus = system.moves(steps, |action| action == Action::TAU)?;
            let commands = system.moves(steps, |action| plant.fairness && plant.network.alphabet.is_public(action))?;
            let diagrams = &mut system.space.diagrams;
            let unfinished = diagrams.difference(states, goal)?;
            let (leading, escapes) =
                (taus.coreach(diagrams, unfinished, states)?, commands.after(diagrams, states, Set::ALL)?);
            return Ok(taus.before(diagrams, leading, states)? == states && diagrams.is_subset(escapes, lost)?);
        }
        let diagrams = &mut system.space.diagrams;
        let fine = diagrams.complement(lost)?;
        let outside = if let Deadlock = trap.kind { fine } else { diagrams.difference(fine, states)? };
        Ok(!diagrams.meets(states, goal)? && moves.after(diagrams, states, outside)?.is_empty())
    }

    /// Fails unless each step that the supervisor withholds is one that no supervisor can allow.
    pub fn justify(&mut self, closed: &Closed) -> Result<()> {
        let (lost, mut steps) = (self.lost(), self.open(self.lost())?);
        let diagrams = &mut self.system.space.diagrams;
        let mut loose = Vec::new();
        for ((step, rule), &is_loose) in steps.iter_mut().zip(&self.system.network.rules).zip(&closed.is_loose) {
            loose.extend(is_loose.then_some(*step));
            let accepted = if is_loose { Set::ALL } else { self.system.accepted[rule.action.index()] };
            *step = diagrams.complement(accepted).and_then(|withheld| diagrams.from(*step, withheld))?;
        }
        let fine = diagrams.complement(lost)?;
        let outside = diagrams.difference(fine, closed.reached)?;
        let missed = Moves::new(diagrams, steps)?.after(diagrams, closed.reached, fine)?;
        if missed.is_empty() && Moves::new(diagrams, loose)?.after(diagrams, closed.reached, outside)?.is_empty() {
            Ok(())
        } else {
            Err(wrong("the supervisor withholds a command without need"))
        }
    }
}
