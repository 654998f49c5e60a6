//! The sequential operators around a running subnetwork, and what they make of its steps.
//!
//! An operand is *active* if it can take the next step and its operator treats each of its steps
//! on its own. Priorities and the synchronising choices look at several steps at once, so nothing
//! below them is active. Invariant: a [`Term::Subnet`] stands only in active places.

use smallvec::{SmallVec, smallvec};

use super::{Move, Semantics, Step};
use crate::input::cspm::fault::{Outcome, deeper};
use crate::input::cspm::term::{SubnetId, Term, TermId};

pub type Operands = SmallVec<[TermId; 4]>;

impl Semantics<'_> {
    /// What a state stands for: the body of a call that is a state in its own right, or else itself.
    pub fn body(&self, state: TermId) -> TermId {
        self.bodies.get(&state).copied().unwrap_or(state)
    }

    pub fn active_operands(&self, state: TermId) -> Operands {
        match *self.term(self.body(state)) {
            Term::External(ref operands) => operands[..].into(),
            Term::Interrupt(left, right) => smallvec![left, right],
            Term::Sequence(inner, _)
            | Term::Timeout(inner, _)
            | Term::Exception(inner, ..)
            | Term::At(_, inner)
            | Term::Hide(inner, _)
            | Term::Rename(inner, _) => smallvec![inner],
            _ => Operands::new(),
        }
    }

    /// `state` with other active operands. It keeps its name.
    pub fn with_operands(&mut self, state: TermId, operands: &[TermId]) -> TermId {
        let term = match *self.term(self.body(state)) {
            Term::External(_) => Term::External(operands.into()),
            Term::Interrupt(..) => Term::Interrupt(operands[0], operands[1]),
            Term::Sequence(_, second) => Term::Sequence(operands[0], second),
            Term::Timeout(_, right) => Term::Timeout(operands[0], right),
            Term::Exception(_, set, handler) => Term::Exception(operands[0], set, handler),
            Term::At(call, _) => Term::At(call, operands[0]),
            Term::Hide(_, ref sets) => Term::Hide(operands[0], sets.clone()),
            Term::Rename(_, relation) => Term::Rename(operands[0], relation),
            _ => return state,
        };
        let changed = self.add(term);
        if let Some(call) = self.call_of(state) {
            self.names.entry(changed).or_insert(call);
        }
        changed
    }

    /// The subnetworks that run in `state`.
    pub fn subnets_in(&self, state: TermId) -> Vec<SubnetId> {
        let (mut found, mut pending) = (Vec::new(), vec![state]);
        while let Some(term) = pending.pop() {
            match *self.term(term) {
                Term::Subnet(subnet) => found.push(subnet),
                _ => pending.extend(self.active_operands(term)),
            }
        }
        found
    }

    /// The moves of `state` in which `subnet` takes `step`.
    pub fn carry(&mut self, state: TermId, subnet: SubnetId, step: Step) -> Outcome<Vec<Move>> {
        let term = self.term(state).clone();
        if term == Term::Subnet(subnet) {
            return Ok(vec![(step, if step == Step::Tick { self.stop } else { state })]);
        }
        let (operands, mut out) = (self.active_operands(state), Vec::new());
        self.evaluator.budget.spend(2 + operands.len())?;
        for (position, &operand) in operands.iter().enumerate() {
            for (step, to) in deeper(|| self.carry(operand, subnet, step))? {
                match term {
                    Term::External(_) | Term::Interrupt(..) if step.is_silent() && to == operand => {
                        out.push((step, state));
                    }
                    Term::External(_) if step.is_silent() => {
                        out.push((step, self.choice_after(&operands, position, to)));
                    }
                    Term::Interrupt(_, right) if position == 0 && step != Step::Tick => {
                        out.push((step, self.add(Term::Interrupt(to, right))));
                    }
                    Term::Interrupt(left, _) if step.is_silent() => {
                        out.push((step, self.add(Term::Interrupt(left, to))));
                    }
                    Term::External(_) | Term::Interrupt(..) => out.push((step, to)),
                    _ => self.lift(&term, (step, to), &[], &mut out)?,
                }
            }
        }
        Ok(out)
    }
}
