//! Prefixes: the events that `c!x?y$z -> P` offers, and the process after each.

use super::Evaluator;
use super::processes::Clock;
use crate::input::cspm::fault::{Fault, Outcome, deeper};
use crate::input::cspm::syntax::ast::{Field, Pattern, PatternKind, Prefix};
use crate::input::cspm::term::{Term, TermId};
use crate::input::cspm::value::{Env, List, Value};

/// An event so far, and the variables bound on the way.
type Partial = (Value, Env);

impl Evaluator<'_> {
    pub(super) fn prefix(&mut self, prefix: &Prefix, clock: Option<Clock>, env: &Env) -> Outcome<TermId> {
        let head = (self.eval_as(prefix.head, env, Self::channel_part)?, env.clone());
        let is_internal = |field: &Field| matches!(field, Field::Input { internal: true, .. });
        let Some(last) = prefix.fields.iter().rposition(is_internal) else { return self.offer(prefix, 0, head, clock) };
        let choices = self.fill_fields(prefix, 0..last + 1, head)?;
        if choices.is_empty() {
            return Err(Fault::input("`$` has no value to choose from"));
        }
        let offers = choices.into_iter().map(|partial| self.offer(prefix, last + 1, partial, clock));
        let offers = offers.collect::<Outcome<_>>()?;
        Ok(self.term(Term::Internal(offers)))
    }

    pub(super) fn channel_part(&mut self, value: &Value) -> Outcome<Value> {
        if self.starts_with_channel(value) { Ok(value.clone()) } else { Err(self.mismatch("an event", value)) }
    }

    /// The external choice over the fields from position `from` on.
    fn offer(&mut self, prefix: &Prefix, from: usize, start: Partial, clock: Option<Clock>) -> Outcome<TermId> {
        let mut branches = Vec::new();
        for (value, env) in self.fill_fields(prefix, from..prefix.fields.len(), start)? {
            let event = self.as_event(&value).map_err(|fault| fault.at(self.program.tree.span(prefix.head)))?;
            let mut then = self.continuation(prefix.then, &env)?;
            if let Some(Clock { tock, durations: Some(function) }) = clock {
                let duration = self.eval(function, &env).and_then(|function| self.apply(&function, vec![value]))?;
                then = self.as_integer(&duration).map(|duration| self.wait(tock, duration, then))?;
            }
            branches.push((event, then));
        }
        let term = if branches.is_empty() { Term::Stop } else { Term::Offer(branches.into()) };
        Ok(self.idling(term, clock.map(|clock| clock.tock)))
    }

    fn fill_fields(
        &mut self,
        prefix: &Prefix,
        positions: std::ops::Range<usize>,
        start: Partial,
    ) -> Outcome<Vec<Partial>> {
        let mut partials = vec![start];
        for position in positions {
            let mut longer = Vec::new();
            for (value, env) in partials {
                match &prefix.fields[position] {
                    &Field::Output(expr) => {
                        let sent = |this: &mut Self, field: &Value| {
                            this.normal(field).and_then(|field| this.dot(&value, &field))
                        };
                        longer.push((self.eval_as(expr, &env, sent)?, env));
                    }
                    Field::Input { pattern, from: Some(set), .. } => {
                        for element in self.eval_as(*set, &env, Self::elements_of)?.iter() {
                            let mut inner = env.clone();
                            if self.matches(pattern, element, &mut inner)? {
                                let span = self.program.tree.span(*set);
                                longer.push((self.dot(&value, element).map_err(|fault| fault.at(span))?, inner));
                            }
                        }
                    }
                    Field::Input { pattern, from: None, .. } => {
                        let is_last = position + 1 == prefix.fields.len();
                        let read = self.input(pattern.parts(), is_last, (value, env), &mut longer);
                        read.map_err(|fault| fault.at(pattern.span))?;
                    }
                }
                self.admit(longer.len() as u64)?;
            }
            partials = longer;
        }
        Ok(partials)
    }

    /// Each part of a pattern reads one field. The last part of the last pattern reads all that are left.
    fn input(
        &mut self,
        parts: &[Pattern],
        is_last: bool,
        (value, env): Partial,
        out: &mut Vec<Partial>,
    ) -> Outcome<()> {
        let Some((part, rest)) = parts.split_first() else {
            out.push((value, env));
            return self.admit(out.len() as u64);
        };
        let Some(mut fields) = (match part.kind {
            PatternKind::Int(number) => self.given(&value, Value::Int(number))?,
            PatternKind::Constructor(id) => self.given(&value, Value::Constructor(id))?,
            _ => self.next_fields(value.atoms())?,
        }) else {
            return Err(Fault::input(format!(
                "`{}` is a complete event, with no field left to input",
                self.brief(&value)
            )));
        };
        if is_last
            && rest.is_empty()
            && matches!(part.kind, PatternKind::Variable(_) | PatternKind::Wildcard | PatternKind::Both(_))
        {
            fields = self.extensions(&value)?.into();
        }
        for field in fields.iter() {
            let mut inner = env.clone();
            if self.matches(part, field, &mut inner)? {
                let longer = Value::Dot([value.atoms(), field.atoms()].concat().into());
                deeper(|| self.input(rest, is_last, (longer, inner), out))?;
            }
        }
        Ok(())
    }

    /// Like `next_fields`, for a pattern that allows only `atom`. The field need not be listed.
    fn given(&mut self, value: &Value, atom: Value) -> Outcome<Option<List>> {
        if self.open(value.atoms())?.is_empty() {
            return Ok(None);
        }
        Ok(Some(self.dot(value, &atom).is_ok().then_some(atom).into_iter().collect()))
    }
}
