//! The transitions of each operator. States and targets are settled, and a tick always leads to STOP.

use std::rc::Rc;

use super::{Move, Semantics, Step};
use crate::base::error::Error;
use crate::input::cspm::fault::{Outcome, deeper};
use crate::input::cspm::term::{Coupling, EventId, Priority, RelationId, SetId, Term, TermId, image};

impl Semantics<'_> {
    /// The moves of a state, sorted, with the silent ones first.
    pub fn moves(&mut self, state: TermId) -> Outcome<Vec<Move>> {
        let mut moves = Vec::new();
        deeper(|| self.derive(state, &mut moves))?;
        self.evaluator.budget.spend(4 + 2 * moves.len())?;
        moves.sort_unstable();
        moves.dedup();
        Ok(moves)
    }

    /// As `moves`, but remembered, because an operand is part of many states.
    pub(super) fn moves_of_operand(&mut self, state: TermId) -> Outcome<Rc<[Move]>> {
        if let Some(known) = self.operand_moves.get(&state) {
            return Ok(known.clone());
        }
        let moves: Rc<[Move]> = self.moves(state)?.into();
        self.operand_moves.insert(state, moves.clone());
        Ok(moves)
    }

    fn derive(&mut self, state: TermId, out: &mut Vec<Move>) -> Outcome<()> {
        match self.term(state).clone() {
            Term::Stop | Term::Loop(_) | Term::Subnet(_) => {}
            Term::Call(..) | Term::Later(..) if !self.bodies.contains_key(&state) => {
                self.settle(state).and_then(|settled| self.derive(settled, out))?;
            }
            Term::Call(..) | Term::Later(..) => {
                let (body, start) = (self.bodies[&state], out.len());
                deeper(|| self.derive(body, out))?;
                out[start..].iter_mut().filter(|(_, to)| *to == body).for_each(|(_, to)| *to = state);
            }
            Term::At(_, inner) => self.leave(state, inner, out)?,
            Term::Skip => out.push((Step::Tick, self.stop)),
            Term::Div => out.push((Step::Tau, state)),
            Term::Run(set) | Term::Chaos(set) => {
                out.extend(self.evaluator.events_in(set)?.into_iter().map(|event| (Step::Event(event), state)));
                out.extend(matches!(self.term(state), Term::Chaos(_)).then_some((Step::Tau, self.stop)));
            }
            Term::Offer(branches) => {
                for &(event, then) in branches.iter() {
                    out.push((Step::Event(event), self.settle_target(then)?));
                }
            }
            Term::Internal(operands) => out.extend(self.settle_all(&operands)?.into_iter().map(|to| (Step::Tau, to))),
            Term::External(operands) => self.external(&operands, out)?,
            Term::SyncExternal(set, operands) => self.sync_external(set, &operands, out)?,
            Term::Parallel(coupling, operands) => self.parallel(&coupling, &operands, out)?,
            Term::Interrupt(left, right) => self.interrupt(left, None, right, out)?,
            Term::SyncInterrupt(left, set, right) => self.interrupt(left, Some(set), right, out)?,
            Term::Buffer(capacity, pairs, queue) => self.buffer(capacity, pairs, &queue, out),
            Term::Idling(tock, inner) => {
                self.derive(inner, out)?;
                out.push((Step::Event(tock), state));
            }
            Term::Wait(tock, duration, then) => {
                let rest = self.evaluator.wait(tock, duration - 1, then);
                out.push((Step::Event(tock), self.settle(rest)?));
            }
            ref term @ (Term::Sequence(inner, _)
            | Term::Timeout(inner, _)
            | Term::Exception(inner, ..)
            | Term::Hide(inner, _)
            | Term::Rename(inner, _)
            | Term::Prioritise(inner, _)
            | Term::Chase(inner)) => {
                let moves = self.moves_of_operand(inner)?;
                moves.iter().try_for_each(|&one| self.lift(term, one, &moves, out))?;
                if let Term::Timeout(_, right) = *term {
                    out.push((Step::Tau, self.settle(right)?));
                }
            }
        }
        Ok(())
    }

    /// What an operator with one running operand makes of a move, which is one of `all`.
    pub(super) fn lift(&mut self, term: &Term, (step, to): Move, all: &[Move], out: &mut Vec<Move>) -> Outcome<()> {
        let lifted = match (term, step) {
            (&Term::Sequence(_, second), Step::Tick) => (Step::Tau, self.settle_target(second)?),
            (&Term::Sequence(_, second), _) => (step, self.add(Term::Sequence(to, second))),
            (&Term::Timeout(_, right), Step::Tau | Step::Hidden(_)) => (step, self.add(Term::Timeout(to, right))),
            (_, Step::Tick) => (step, to),
            (&Term::Exception(_, set, handler), Step::Event(event)) if self.is_in(set, event)? => {
                (step, self.settle_target(handler)?)
            }
            (&Term::Exception(_, set, handler), _) => (step, self.add(Term::Exception(to, set, handler))),
            (Term::Hide(_, sets), _) => (self.hidden(step, sets)?, self.hide(to, sets)),
            (&Term::Rename(_, relation), _) => {
                let to = self.rename(to, relation);
                out.extend(self.renamed(step, relation).map(|step| (step, to)));
                return Ok(());
            }
            (Term::Prioritise(_, priority), Step::Event(event)) if self.is_outranked(event, priority, all)? => {
                return Ok(());
            }
            (Term::Prioritise(_, priority), _) => (step, self.prioritise(to, priority)),
            (Term::Chase(_), _) => (step, self.chase(to)?),
            _ => (step, to),
        };
        out.push(lifted);
        Ok(())
    }

    pub fn hidden(&mut self, step: Step, sets: &[SetId]) -> Outcome<Step> {
        let Step::Event(event) = step else { return Ok(step) };
        Ok(if self.position(event, sets)?.is_some() { Step::Hidden(event) } else { step })
    }

    pub fn renamed(&self, step: Step, relation: RelationId) -> impl Iterator<Item = Step> {
        let targets = match step {
            Step::Event(event) => image(&self.evaluator.store.tables.relations[relation], event),
            _ => &[],
        };
        targets.iter().map(|&(_, to)| Step::Event(to)).chain(targets.is_empty().then_some(step))
    }

    /// The first of `sets` that holds `event`.
    fn position(&mut self, event: EventId, sets: &[SetId]) -> Outcome<Option<usize>> {
        for (position, &set) in sets.iter().enumerate() {
            if self.is_in(set, event)? {
                return Ok(Some(position));
            }
        }
        Ok(None)
    }

    fn is_outranked(&mut self, event: EventId, priority: &Priority, all: &[Move]) -> Outcome<bool> {
        let is_urgent = !matches!(all[0].0, Step::Event(_));
        match priority {
            Priority::Levels(levels) => {
                let Some(level @ 1..) = self.position(event, levels)? else { return Ok(false) };
                self.evaluator.budget.spend(all.len())?;
                all.iter().try_fold(is_urgent, |found, &(step, _)| match step {
                    Step::Event(other) if !found => Ok(self.position(other, &levels[..level])?.is_some()),
                    _ => Ok(found),
                })
            }
            &Priority::Order(yielding, above) => {
                let is_offered = |other| all.binary_search_by_key(&Step::Event(other), |one| one.0).is_ok();
                let higher = image(&self.evaluator.store.tables.relations[above], event);
                Ok(higher.iter().any(|&(_, other)| is_offered(other)) || (is_urgent && self.is_in(yielding, event)?))
            }
        }
    }

    fn external(&mut self, operands: &[TermId], out: &mut Vec<Move>) -> Outcome<()> {
        for (position, &operand) in operands.iter().enumerate() {
            if matches!(self.term(operand), Term::Offer(_)) {
                self.derive(operand, out)?;
                continue;
            }
            for &(step, to) in self.moves_of_operand(operand)?.iter() {
                if step.is_silent() {
                    self.evaluator.budget.spend(operands.len())?;
                }
                out.push((step, if step.is_silent() { self.choice_after(operands, position, to) } else { to }));
            }
        }
        Ok(())
    }

    /// Events of `set` need all operands and leave the choice open.
    fn sync_external(&mut self, set: SetId, operands: &[TermId], out: &mut Vec<Move>) -> Outcome<()> {
        let mut staying = Vec::new();
        for &operand in operands {
            let mut stays = Vec::new();
            for &(step, to) in self.moves_of_operand(operand)?.iter() {
                let shared = matches!(step, Step::Event(event) if self.is_in(set, event)?);
                if shared || step.is_silent() { stays.push((step, to)) } else { out.push((step, to)) }
            }
            staying.push(stays);
        }
        self.product(&Coupling::Shared(set), operands, &staying, out, &|next| Term::SyncExternal(set, next))
    }

    fn interrupt(&mut self, left: TermId, set: Option<SetId>, right: TermId, out: &mut Vec<Move>) -> Outcome<()> {
        let mut staying = [Vec::new(), Vec::new()];
        for (side, operand) in [left, right].into_iter().enumerate() {
            for &(step, to) in self.moves_of_operand(operand)?.iter() {
                let ends = match step {
                    Step::Event(event) => side == 1 && self.position(event, set.as_slice())?.is_none(),
                    _ => step == Step::Tick,
                };
                if ends { out.push((step, to)) } else { staying[side].push((step, to)) }
            }
        }
        self.product(&set.map_or(Coupling::Interleave, Coupling::Shared), &[left, right], &staying, out, &|next| {
            match set {
                Some(set) => Term::SyncInterrupt(next[0], set, next[1]),
                None => Term::Interrupt(next[0], next[1]),
            }
        })
    }

    fn parallel(&mut self, coupling: &Coupling, operands: &[TermId], out: &mut Vec<Move>) -> Outcome<()> {
        let moves = operands.iter().map(|&operand| self.moves_of_operand(operand)).collect::<Outcome<Vec<_>>>()?;
        self.product(coupling, operands, &moves, out, &|next| Term::Parallel(coupling.clone(), next))
    }

    /// The joint moves of `operands`. `rebuild` puts the operator round their targets.
    fn product(
        &mut self,
        coupling: &Coupling,
        operands: &[TermId],
        moves: &[impl AsRef<[Move]>],
        out: &mut Vec<Move>,
        rebuild: &dyn Fn(Rc<[TermId]>) -> Term,
    ) -> Outcome<()> {
        self.synchronise(coupling, moves, &mut |this, step, parts| {
            this.evaluator.budget.spend(operands.len())?;
            if this.evaluator.budget.spent() > this.last_work {
                return Err(Error::effort().into());
            }
            let mut next = operands.to_vec();
            parts.iter().for_each(|&(position, &to)| next[position] = to);
            out.push((step, if step == Step::Tick { this.stop } else { this.add(rebuild(next.into())) }));
            Ok(())
        })
    }

    fn buffer(&mut self, capacity: usize, pairs: RelationId, queue: &[EventId], out: &mut Vec<Move>) {
        if let Some((&first, rest)) = queue.split_first() {
            out.push((Step::Event(first), self.add(Term::Buffer(capacity, pairs, rest.into()))));
        }
        if queue.len() < capacity {
            for &(input, output) in self.evaluator.store.tables.relations[pairs].clone().iter() {
                let longer = queue.iter().copied().chain([output]).collect();
                out.push((Step::Event(input), self.add(Term::Buffer(capacity, pairs, longer))));
            }
        }
    }
}
