//! The operational semantics of CSP, after Roscoe's *Understanding Concurrent Systems*, chapter 9.
//!
//! A state is a *settled* term: one in which every call that could move next has been
//! unfolded. Unfolding takes no step, so a call that is met again on the way is unguarded.
//! We depart from the book in two ways. A hidden event acts as a tau but keeps its name, and
//! the operands of a parallel operator terminate together, as they do in FDR4.

mod context;
mod equations;
mod moves;
mod parallel;

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::eval::Evaluator;
use super::fault::{Fault, Outcome, deeper};
use super::syntax::ast::DefId;
use super::term::{EventId, Priority, RelationId, SetId, Term, TermId, image};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Step {
    Tau,
    Hidden(EventId),
    Tick,
    Event(EventId),
}

impl Step {
    fn is_silent(self) -> bool {
        matches!(self, Step::Tau | Step::Hidden(_))
    }
}

pub type Move = (Step, TermId);

const UNKNOWN: TermId = TermId::MAX;
const BUSY: TermId = TermId::MAX - 1;

pub struct Semantics<'a> {
    pub evaluator: Evaluator<'a>,
    /// The settled form of each term.
    settled: Vec<TermId>,
    /// The settled body of each call that is a state in its own right.
    bodies: FxHashMap<TermId, TermId>,
    /// For other states, the first call that settled to them.
    names: FxHashMap<TermId, TermId>,
    /// The equations that formulas may name.
    watched: FxHashSet<DefId>,
    /// The calls that are being unfolded.
    trail: Vec<TermId>,
    operand_moves: FxHashMap<TermId, Rc<[Move]>>,
    memberships: FxHashMap<(SetId, EventId), bool>,
    owners: FxHashMap<Rc<[SetId]>, Rc<parallel::Owners>>,
    compositions: FxHashMap<(RelationId, RelationId), RelationId>,
    inverses: FxHashMap<RelationId, RelationId>,
    stop: TermId,
    /// The work after which a parallel operator gives up listing its moves.
    pub last_work: u64,
}

impl<'a> Semantics<'a> {
    pub fn new(mut evaluator: Evaluator<'a>) -> Self {
        Semantics {
            stop: evaluator.term(Term::Stop),
            evaluator,
            last_work: u64::MAX,
            settled: Vec::new(),
            bodies: FxHashMap::default(),
            names: FxHashMap::default(),
            watched: FxHashSet::default(),
            trail: Vec::new(),
            operand_moves: FxHashMap::default(),
            memberships: FxHashMap::default(),
            owners: FxHashMap::default(),
            inverses: FxHashMap::default(),
            compositions: FxHashMap::default(),
        }
    }

    pub fn term(&self, id: TermId) -> &Term {
        &self.evaluator.store.tables.terms[id]
    }

    fn add(&mut self, term: Term) -> TermId {
        self.evaluator.term(term)
    }

    /// The call that a state is, or comes from.
    pub fn call_of(&self, state: TermId) -> Option<TermId> {
        match *self.term(state) {
            Term::Call(..) => Some(state),
            Term::At(call, _) => Some(call),
            _ => self.names.get(&state).copied(),
        }
    }

    pub fn is_in(&mut self, set: SetId, event: EventId) -> Outcome<bool> {
        if let Some(&known) = self.memberships.get(&(set, event)) {
            return Ok(known);
        }
        let found = self.evaluator.has_event(set, event)?;
        self.memberships.insert((set, event), found);
        Ok(found)
    }

    pub fn settle(&mut self, term: TermId) -> Outcome<TermId> {
        let index = term as usize;
        if self.settled.len() <= index {
            self.settled.resize(self.evaluator.store.tables.terms.len(), UNKNOWN);
        }
        match self.settled[index] {
            UNKNOWN => self.settled[index] = BUSY,
            BUSY => return Err(self.unguarded(term)),
            known => return Ok(known),
        }
        let result = deeper(|| self.settle_parts(term));
        self.settled[index] = *result.as_ref().unwrap_or(&UNKNOWN);
        result
    }

    /// Settles the target of a move. A faulty one stays unsettled, so that its fault waits until it is reached.
    fn settle_target(&mut self, term: TermId) -> Outcome<TermId> {
        match self.settle(term) {
            Err(fault) if !fault.is_limit() && matches!(self.term(term), Term::Call(..) | Term::Later(..)) => Ok(term),
            result => result,
        }
    }

    fn settle_parts(&mut self, id: TermId) -> Outcome<TermId> {
        let term = match self.term(id).clone() {
            Term::Call(..) => return self.settle_call(id).map(|state| self.located(id, state)),
            Term::Later(..) => return self.evaluator.unfold(id).and_then(|body| self.settle(body)),
            Term::External(operands) => return self.settle_all(&operands).map(|operands| self.choice(operands)),
            Term::Sequence(first, second) => Term::Sequence(self.settle(first)?, second),
            Term::Loop(body) => Term::Sequence(self.settle(body)?, id),
            Term::Interrupt(left, right) => Term::Interrupt(self.settle(left)?, self.settle(right)?),
            Term::Timeout(left, right) => Term::Timeout(self.settle(left)?, right),
            Term::Exception(left, set, right) => Term::Exception(self.settle(left)?, set, right),
            Term::SyncExternal(set, operands) => Term::SyncExternal(set, self.settle_all(&operands)?.into()),
            Term::SyncInterrupt(left, set, right) => Term::SyncInterrupt(self.settle(left)?, set, self.settle(right)?),
            Term::Parallel(coupling, operands) => Term::Parallel(coupling, self.settle_all(&operands)?.into()),
            Term::Hide(inner, sets) => return self.settle(inner).map(|inner| self.hide(inner, &sets)),
            Term::Rename(inner, relation) => return self.settle(inner).map(|inner| self.rename(inner, relation)),
            Term::Prioritise(inner, priority) => {
                return self.settle(inner).map(|inner| self.prioritise(inner, &priority));
            }
            Term::Chase(inner) => return self.settle(inner).and_then(|inner| self.chase(inner)),
            _ => return Ok(id),
        };
        Ok(self.add(term))
    }

    fn settle_all(&mut self, terms: &[TermId]) -> Outcome<Vec<TermId>> {
        terms.iter().map(|&term| self.settle(term)).collect()
    }

    fn settle_call(&mut self, call: TermId) -> Outcome<TermId> {
        let body = self.evaluator.unfold(call)?;
        self.evaluator.enter().map_err(|fault| self.about(call, fault))?;
        self.trail.push(call);
        let body = self.settle(body);
        self.trail.pop();
        self.evaluator.leave();
        let body = body?;
        // Two names for like behaviour stay two states, so that each is shown under its own name.
        match self.term(body) {
            Term::Offer(_) | Term::External(_) | Term::Internal(_) | Term::Idling(..) => {}
            Term::Stop if matches!(self.term(call), Term::Call(_, values) if values.is_empty()) => {}
            Term::Call(..) | Term::At(..) | Term::Stop | Term::Skip => return Ok(body),
            _ => {
                self.names.entry(body).or_insert(call);
                return Ok(body);
            }
        }
        self.bodies.insert(call, body);
        Ok(call)
    }

    /// Places a fault at the definition of a call.
    pub fn about(&self, call: TermId, fault: Fault) -> Fault {
        match self.term(call) {
            Term::Call(id, _) => fault.at(self.evaluator.program.definition(*id).span),
            _ => fault,
        }
    }

    fn unguarded(&self, term: TermId) -> Fault {
        let start = self.trail.iter().position(|&call| call == term).unwrap_or(self.trail.len().saturating_sub(1));
        let Some((&first, others)) = self.trail[start..].split_first() else {
            return Fault::input("unguarded recursion");
        };
        let name = |&call: &TermId| format!("`{}`", self.evaluator.term_text(call));
        let through: Vec<_> =
            others.iter().take(4).map(name).chain((others.len() > 4).then(|| "...".to_owned())).collect();
        let through = if others.is_empty() { String::new() } else { format!(", through {},", through.join(", ")) };
        let fault =
            Fault::input(format!("unguarded recursion: {} reaches itself{through} before any event", name(&first)));
        self.about(first, fault.hint("put an event before the recursive call, as in `P = a -> P`"))
    }

    // The constructors below apply laws that keep recursion through their operators finite.

    fn choice(&mut self, mut operands: Vec<TermId>) -> TermId {
        operands.retain(|&operand| operand != self.stop);
        match operands[..] {
            [] => self.stop,
            [only] => only,
            _ => self.add(Term::External(operands.into())),
        }
    }

    /// A choice in which the operand at `position` has silently become `next`.
    fn choice_after(&mut self, operands: &[TermId], position: usize, next: TermId) -> TermId {
        let mut all = operands.to_vec();
        match self.term(*self.bodies.get(&next).unwrap_or(&next)) {
            Term::External(inner) => drop(all.splice(position..=position, inner.iter().copied())),
            _ => all[position] = next,
        }
        let mut seen = FxHashSet::default();
        let is_stable = |operand: TermId| self.is_stable(operand);
        all.retain(|&operand| !is_stable(operand) || seen.insert(operand));
        all.sort_unstable();
        self.choice(all)
    }

    /// Whether a second copy of it in a choice plainly adds nothing. Only a watched call keeps a choice within a choice.
    fn is_stable(&self, operand: TermId) -> bool {
        let is_watched = matches!(self.term(operand), Term::At(..));
        match self.bare(operand) {
            Term::Offer(_) | Term::Skip => true,
            Term::Stop => is_watched,
            Term::External(inner) => is_watched && inner.iter().all(|&one| deeper(|| self.is_stable(one))),
            _ => false,
        }
    }

    fn hide(&mut self, inner: TermId, sets: &Rc<[SetId]>) -> TermId {
        match self.term(inner) {
            Term::Stop | Term::Skip => inner,
            Term::Hide(core, more) => {
                let mut all = [&sets[..], more].concat();
                all.sort_unstable();
                all.dedup();
                self.add(Term::Hide(*core, all.into()))
            }
            _ => self.add(Term::Hide(inner, sets.clone())),
        }
    }

    fn rename(&mut self, inner: TermId, relation: RelationId) -> TermId {
        let (core, first) = match *self.term(inner) {
            Term::Stop | Term::Skip => return inner,
            Term::Rename(core, first) => (core, first),
            _ => return self.add(Term::Rename(inner, relation)),
        };
        let composed = self.compose(first, relation);
        self.add(Term::Rename(core, composed))
    }

    fn compose(&mut self, first: RelationId, second: RelationId) -> RelationId {
        if let Some(&known) = self.compositions.get(&(first, second)) {
            return known;
        }
        let tables = &mut self.evaluator.store.tables;
        let (before, after) = (&tables.relations[first], &tables.relations[second]);
        let mut pairs: Vec<_> = after.iter().copied().filter(|pair| image(before, pair.0).is_empty()).collect();
        for &(from, middle) in before.iter() {
            match image(after, middle) {
                [] => pairs.push((from, middle)),
                targets => pairs.extend(targets.iter().map(|&(_, to)| (from, to))),
            }
        }
        *self.compositions.entry((first, second)).or_insert(tables.relation(pairs))
    }

    fn prioritise(&mut self, inner: TermId, priority: &Priority) -> TermId {
        match self.term(inner) {
            Term::Stop => inner,
            Term::Prioritise(_, same) if same == priority => inner,
            _ => self.add(Term::Prioritise(inner, priority.clone())),
        }
    }

    /// Takes silent steps until there is none.
    fn chase(&mut self, mut state: TermId) -> Outcome<TermId> {
        let mut seen = FxHashSet::default();
        while let Some(&(_, next)) = self.moves_of_operand(state)?.first().filter(|(step, _)| step.is_silent()) {
            if !seen.insert(state) {
                return Err(Fault::input("`chase` is applied to a process that diverges"));
            }
            let most = self.evaluator.budget.limits().max_states;
            if seen.len() > most {
                return Err(Fault::limit(format!("`chase` passes through more than {most} states (--max-states)")));
            }
            state = next;
        }
        Ok(if matches!(self.term(state), Term::Stop | Term::Chase(_)) { state } else { self.add(Term::Chase(state)) })
    }
}
