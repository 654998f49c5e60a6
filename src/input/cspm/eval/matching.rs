//! Pattern matching. A value is evaluated only as far as the pattern looks.

use super::Evaluator;
use crate::input::cspm::fault::{Outcome, deeper};
use crate::input::cspm::syntax::ast::{Pattern, PatternKind};
use crate::input::cspm::value::{Env, Value};

type Tail = Option<(Box<Pattern>, Vec<Pattern>)>;

impl Evaluator<'_> {
    /// Binds the pattern's variables in `env`, which is of no use after a failure.
    pub(super) fn matches(&mut self, pattern: &Pattern, value: &Value, env: &mut Env) -> Outcome<bool> {
        match pattern.kind {
            PatternKind::Wildcard => Ok(true),
            PatternKind::Variable(variable) => {
                env.bind(variable, value.clone());
                Ok(true)
            }
            _ => self.force(value).and_then(|value| deeper(|| self.matches_shape(&pattern.kind, &value, env))),
        }
    }

    fn matches_shape(&mut self, pattern: &PatternKind, value: &Value, env: &mut Env) -> Outcome<bool> {
        match (pattern, value) {
            (PatternKind::Int(a), Value::Int(b)) => Ok(a == b),
            (PatternKind::Bool(a), Value::Bool(b)) => Ok(a == b),
            (PatternKind::Char(a), Value::Char(b)) => Ok(a == b),
            (PatternKind::Constructor(a), Value::Constructor(b)) => Ok(a == b),
            (PatternKind::Tuple(parts), Value::Tuple(items)) if parts.len() == items.len() => {
                self.all_match(parts, items.iter(), env)
            }
            (PatternKind::Both(all), _) => self.all_match(all, std::iter::repeat(value), env),
            (PatternKind::Dot(parts), Value::Dot(atoms)) => self.matches_dots(parts, atoms, env),
            (PatternKind::Sequence(first, tail), Value::Sequence(_) | Value::Stream(_)) => {
                self.matches_sequence(first, tail, value.clone(), env)
            }
            (PatternKind::Set(None), Value::Set(set)) => self.is_empty(set),
            (PatternKind::Set(Some(element)), Value::Set(set)) => match &self.elements(set)?[..] {
                [only] => self.matches(element, only, env),
                _ => Ok(false),
            },
            _ => Ok(false),
        }
    }

    pub(super) fn all_match<'p>(
        &mut self,
        patterns: impl IntoIterator<Item = &'p Pattern>,
        values: impl IntoIterator<Item = &'p Value>,
        env: &mut Env,
    ) -> Outcome<bool> {
        for (pattern, value) in patterns.into_iter().zip(values) {
            if !self.matches(pattern, value, env)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn matches_sequence(&mut self, first: &[Pattern], tail: &Tail, mut rest: Value, env: &mut Env) -> Outcome<bool> {
        for pattern in first {
            match self.split_first(&rest)? {
                Some((head, after)) if self.matches(pattern, &head, env)? => rest = after,
                _ => return Ok(false),
            }
        }
        match tail {
            None => Ok(self.split_first(&rest)?.is_none()),
            Some((middle, last)) if last.is_empty() => self.matches(middle, &rest, env),
            Some((middle, last)) => {
                let mut items = self.items(&rest)?;
                let Some(cut) = items.len().checked_sub(last.len()) else { return Ok(false) };
                let end = items.split_off(cut);
                Ok(self.all_match(last, &end, env)? && self.matches(middle, &Value::Sequence(items.into()), env)?)
            }
        }
    }

    /// Each part takes one whole field, and the last takes all that is left.
    fn matches_dots(&mut self, parts: &[Pattern], mut atoms: &[Value], env: &mut Env) -> Outcome<bool> {
        for (index, part) in parts.iter().enumerate() {
            if atoms.is_empty() {
                return Ok(false);
            }
            let length = match self.extent(part, atoms)? {
                _ if index + 1 == parts.len() => atoms.len(),
                // As in FDR2, `x.y` splits `c.0`.
                all if all == atoms.len() => 1,
                length => length,
            };
            if !self.matches(part, &Value::dotted(&atoms[..length]), env)? {
                return Ok(false);
            }
            atoms = &atoms[length..];
        }
        Ok(true)
    }

    /// How many of `atoms` a pattern takes when something follows it.
    fn extent(&mut self, pattern: &Pattern, atoms: &[Value]) -> Outcome<usize> {
        deeper(|| match &pattern.kind {
            _ if atoms.is_empty() => Ok(0),
            PatternKind::Constructor(_) => Ok(1),
            PatternKind::Dot(parts) => parts.iter().try_fold(0, |at, part| Ok(at + self.extent(part, &atoms[at..])?)),
            PatternKind::Both(all) => all.iter().try_fold(0, |most, one| Ok(self.extent(one, atoms)?.max(most))),
            _ => self.field_length(atoms),
        })
    }
}
