//! Which equations a state is at.
//!
//! A call of a *watched* equation settles to [`Term::At`], a wrapper that the next step removes. So the
//! state differs from every other with the same behaviour, and tells whose it is.

use super::{Move, Semantics, Step};
use crate::input::cspm::fault::Outcome;
use crate::input::cspm::term::{Term, TermId};

impl Semantics<'_> {
    /// Must come before anything is settled.
    pub fn watch(&mut self, is_watched: impl Fn(&str) -> bool) {
        let program = self.evaluator.program;
        self.watched = program.ids().filter(|&id| is_watched(&program.definition(id).name)).collect();
    }

    pub fn watches(&self) -> bool {
        !self.watched.is_empty()
    }

    /// `state` is what `call` settles to. A parallel composition is no sequential component, and is left alone.
    pub(super) fn located(&mut self, call: TermId, state: TermId) -> TermId {
        if !matches!(self.term(call), Term::Call(id, _) if self.watched.contains(id)) {
            return state;
        }
        let mut core = state;
        while let Term::Hide(inner, _) | Term::Rename(inner, _) = *self.term(core) {
            core = inner;
        }
        if matches!(self.term(core), Term::Parallel(..)) { state } else { self.add(Term::At(call, state)) }
    }

    /// The state without its wrappers, and then the body if it is a call.
    pub(super) fn bare(&self, mut state: TermId) -> &Term {
        while let Term::At(_, inner) = *self.term(state) {
            state = inner;
        }
        self.term(self.body(state))
    }

    /// The moves of `state`, which wraps `inner`. Time that passes in a `Timed` section leaves it where it is.
    pub(super) fn leave(&mut self, state: TermId, inner: TermId, out: &mut Vec<Move>) -> Outcome<()> {
        for (step, to) in self.moves(inner)? {
            out.push((step, if to == inner && self.waits(inner, step) { state } else { to }));
        }
        Ok(())
    }

    fn waits(&self, state: TermId, step: Step) -> bool {
        match self.bare(state) {
            Term::Idling(tock, _) => step == Step::Event(*tock),
            Term::SyncExternal(_, operands) => operands.iter().all(|&operand| self.waits(operand, step)),
            _ => false,
        }
    }

    /// The watched calls in `state` that have not taken a step yet.
    pub fn calls_at(&self, state: TermId) -> Outcome<Vec<TermId>> {
        let (mut calls, mut pending) = (Vec::new(), vec![state]);
        while let Some(term) = pending.pop() {
            self.evaluator.budget.spend(1)?;
            match *self.term(self.body(term)) {
                Term::At(call, inner) => {
                    calls.push(call);
                    pending.push(inner);
                }
                Term::SyncExternal(_, ref operands) | Term::Parallel(_, ref operands) => pending.extend(&operands[..]),
                Term::SyncInterrupt(left, _, right) => pending.extend([left, right]),
                Term::Prioritise(inner, _) | Term::Chase(inner) => pending.push(inner),
                _ => pending.extend(self.active_operands(term)),
            }
        }
        Ok(calls)
    }
}
