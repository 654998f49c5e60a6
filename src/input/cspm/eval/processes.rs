//! From the process operators of a script to terms.
//!
//! Inside a `Timed` section the operators are translated as in FDR4: waiting processes
//! let `tock` happen, and choices, interrupts and parallel operators synchronise on it.

use std::rc::Rc;

use super::Evaluator;
use crate::input::cspm::builtin::Builtin;
use crate::input::cspm::fault::{Fault, Outcome};
use crate::input::cspm::syntax::ast::{Expr, ExprId, Operator, Pairs, Process, Statement};
use crate::input::cspm::term::{Coupling, EventId, RelationId, SetId, Term, TermId};
use crate::input::cspm::value::{Deep, Env, Form, Set, Value};

#[derive(Clone, Copy)]
pub(super) struct Clock {
    pub tock: EventId,
    /// The function that tells how long each event takes.
    pub durations: Option<ExprId>,
}

impl Evaluator<'_> {
    pub(super) fn timed(&mut self, inner: ExprId, durations: Option<ExprId>, env: &Env) -> Outcome<TermId> {
        let tock = self.tock()?;
        match &self.program.tree[inner] {
            Expr::Process(process) => self.process(process, Some(Clock { tock, durations }), env),
            Expr::Builtin(Builtin::Skip) => Ok(self.idling(Term::Skip, Some(tock))),
            _ => Ok(self.idling(Term::Stop, Some(tock))),
        }
    }

    fn operand(&mut self, expr: ExprId, env: &Env) -> Outcome<TermId> {
        self.eval_as(expr, env, Self::as_process)
    }

    pub(super) fn process(&mut self, process: &Process, clock: Option<Clock>, env: &Env) -> Outcome<TermId> {
        self.budget.spend(4)?;
        let tock = clock.map(|clock| clock.tock);
        let term = match process {
            Process::Prefix(prefix) => return self.prefix(prefix, clock, env),
            &Process::Guard(condition, then) if self.truth(condition, env)? => return self.operand(then, env),
            Process::Guard(..) => return Ok(self.idling(Term::Stop, tock)),
            Process::Operator(operator, operands) => {
                let operands = operands.iter().map(|&operand| self.operand(operand, env)).collect::<Outcome<_>>()?;
                return self.combine(operator, operands, tock, env);
            }
            Process::Replicated(Operator::Link(links), statements, body) => {
                return self.chain(links, statements, *body, env);
            }
            Process::Replicated(operator, statements, body) => {
                let operands = self.gather(statements, env, |this, env| this.operand(*body, env))?;
                return self.combine(operator, operands, tock, env);
            }
            Process::Alphabetised(sides) => {
                let sides = sides.iter().map(|&side| self.with_alphabet(side, tock, env)).collect::<Outcome<_>>()?;
                return Ok(self.alphabetised(sides, tock));
            }
            &Process::ReplicatedAlphabetised(ref statements, alphabet, body) => {
                let sides =
                    self.gather(statements, env, |this, env| this.with_alphabet((alphabet, body), tock, env))?;
                return Ok(self.alphabetised(sides, tock));
            }
            &Process::Hide(inner, set) => {
                Term::Hide(self.operand(inner, env)?, [self.events(Some(set), None, env)?].into())
            }
            &Process::Project(inner, set) => {
                let kept = self.events(Some(set), None, env)?;
                let sets = vec![self.all_events(), self.store.tables.sets[kept].clone()];
                let hidden = self.store.tables.sets.add(Set::new(Form::Filtered(Deep(sets), false)));
                Term::Hide(self.operand(inner, env)?, [hidden].into())
            }
            Process::Rename(inner, pairs) => Term::Rename(self.operand(*inner, env)?, self.relation(pairs, env)?),
        };
        Ok(self.term(term))
    }

    fn combine(
        &mut self,
        operator: &Operator,
        operands: Vec<TermId>,
        tock: Option<EventId>,
        env: &Env,
    ) -> Outcome<TermId> {
        let set = operator.events();
        let term = match (operator, &operands[..]) {
            (Operator::Internal, []) => return Err(Fault::input("this internal choice has no process to choose from")),
            (Operator::Internal, _) => Term::Internal(operands.into()),
            (Operator::Sequence, []) => return Ok(self.idling(Term::Skip, tock)),
            (Operator::Interleave | Operator::Parallel(_), []) if tock.is_none() => Term::Skip,
            (_, []) => return Ok(self.idling(Term::Stop, tock)),
            (_, &[only]) => return Ok(only),
            (Operator::Sequence, [first @ .., last]) => {
                return Ok(first.iter().rev().fold(*last, |rest, &step| self.term(Term::Sequence(step, rest))));
            }
            (Operator::External, _) if tock.is_none() => Term::External(operands.into()),
            (Operator::External | Operator::SyncExternal(_), _) => {
                Term::SyncExternal(self.events(set, tock, env)?, operands.into())
            }
            (Operator::Interleave, _) if tock.is_none() => Term::Parallel(Coupling::Interleave, operands.into()),
            (Operator::Interleave | Operator::Parallel(_), _) => {
                Term::Parallel(Coupling::Shared(self.events(set, tock, env)?), operands.into())
            }
            (Operator::Link(_), _) if tock.is_some() => {
                return Err(Fault::input("link parallel cannot be used in a `Timed` section"));
            }
            (Operator::Link(links), _) => Term::Parallel(self.links(links, env)?, operands.into()),
            (Operator::Timeout, &[left, right, ..]) => Term::Timeout(left, right),
            (Operator::Exception(_), &[left, right, ..]) => Term::Exception(left, self.events(set, None, env)?, right),
            (Operator::Interrupt, &[left, right, ..]) if tock.is_none() => Term::Interrupt(left, right),
            (Operator::Interrupt | Operator::SyncInterrupt(_), &[left, right, ..]) => {
                Term::SyncInterrupt(left, self.events(set, tock, env)?, right)
            }
        };
        Ok(self.term(term))
    }

    fn with_alphabet(
        &mut self,
        (alphabet, body): (ExprId, ExprId),
        tock: Option<EventId>,
        env: &Env,
    ) -> Outcome<(SetId, TermId)> {
        Ok((self.events(Some(alphabet), tock, env)?, self.operand(body, env)?))
    }

    fn alphabetised(&mut self, sides: Vec<(SetId, TermId)>, tock: Option<EventId>) -> TermId {
        if sides.is_empty() {
            return self.idling(if tock.is_some() { Term::Stop } else { Term::Skip }, tock);
        }
        let alphabets = Coupling::Alphabets(sides.iter().map(|side| side.0).collect());
        self.term(Term::Parallel(alphabets, sides.iter().map(|side| side.1).collect()))
    }

    /// Replicated link parallel. Each process gives the links to the next.
    fn chain(&mut self, links: &Pairs, statements: &[Statement], body: ExprId, env: &Env) -> Outcome<TermId> {
        let mut stages = self.gather(statements, env, |this, env| Ok((this.operand(body, env)?, env.clone())))?;
        let (last, _) = stages.pop().ok_or_else(|| Fault::input("this link parallel has no process to link"))?;
        stages.iter().rev().try_fold(last, |rest, (stage, env)| {
            let coupling = self.links(links, env)?;
            Ok(self.term(Term::Parallel(coupling, [*stage, rest].into())))
        })
    }

    fn links(&mut self, links: &Pairs, env: &Env) -> Outcome<Coupling> {
        let id = self.relation(links, env)?;
        let relation = &self.store.tables.relations[id];
        let (lefts, mut rights): (Vec<_>, Vec<_>) = relation.iter().copied().unzip();
        rights.sort_unstable();
        match lefts.windows(2).chain(rights.windows(2)).find(|pair| pair[0] == pair[1]) {
            Some(pair) => {
                Err(Fault::input(format!("`{}` is linked twice", self.brief(&self.store.tables.events[pair[0]]))))
            }
            None => Ok(Coupling::Link(id)),
        }
    }

    /// The pairs of a renaming or link. What completes the left side of a pair is put after both sides.
    fn relation(&mut self, pairs: &Pairs, env: &Env) -> Outcome<RelationId> {
        let mut all = Vec::new();
        self.for_each(&pairs.statements, env, &mut |this, env| {
            for &(left, right) in &pairs.pairs {
                let (from, mut events) = (this.eval_as(left, env, Self::channel_part)?, Vec::new());
                this.complete(&from, &mut events).map_err(|fault| fault.at(this.program.tree.span(left)))?;
                this.eval_as(right, env, |this, to| {
                    let to = this.channel_part(to)?;
                    for event in &events {
                        let target = match &event.atoms()[from.atoms().len()..] {
                            [] => to.clone(),
                            tail => this.dot(&to, &Value::dotted(tail))?,
                        };
                        all.push((this.as_event(event)?, this.as_event(&target)?));
                    }
                    Ok(())
                })?;
            }
            this.admit(all.len() as u64)
        })?;
        Ok(self.store.tables.relation(all))
    }

    /// The events written in an operator, and the clock's.
    fn events(&mut self, written: Option<ExprId>, tock: Option<EventId>, env: &Env) -> Outcome<SetId> {
        let written = written.map(|expr| self.eval_as(expr, env, Self::as_events)).transpose()?;
        if let (Some(set), None) = (written, tock) {
            return Ok(set);
        }
        let tables = &self.store.tables;
        let clock = Set::new(Form::Listed(tock.map(|tock| tables.events[tock].clone()).into_iter().collect()));
        let sets: Vec<Rc<Set>> = written.map(|set| tables.sets[set].clone()).into_iter().chain([clock]).collect();
        self.union(sets).map(|set| self.store.tables.sets.add(set))
    }

    pub(super) fn as_events(&mut self, value: &Value) -> Outcome<SetId> {
        let set = match self.force(value)? {
            Value::Set(set) => set,
            other => return Err(self.mismatch("a set of events", &other)),
        };
        if let Some(known) = self.store.tables.sets.find(&set) {
            return Ok(known);
        }
        match &set.form {
            Form::Listed(elements) => elements.iter().try_for_each(|element| self.as_event(element).map(drop))?,
            Form::Completions(prefixes) => {
                prefixes.iter().try_for_each(|prefix| self.channel_part(prefix).map(drop))?
            }
            Form::Union(_) | Form::Filtered(..) => {}
            _ => return Err(self.mismatch("a set of events", &Value::Set(set))),
        }
        Ok(self.store.tables.sets.add(set))
    }

    pub fn has_event(&mut self, set: SetId, event: EventId) -> Outcome<bool> {
        let (set, event) = (self.store.tables.sets[set].clone(), self.store.tables.events[event].clone());
        self.contains(&set, event.atoms())
    }

    pub fn events_in(&mut self, set: SetId) -> Outcome<Vec<EventId>> {
        let set = self.store.tables.sets[set].clone();
        self.elements(&set)?.iter().map(|element| self.as_event(element)).collect()
    }
}
