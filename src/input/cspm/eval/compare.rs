//! Equality and order. Sets are ordered by inclusion, sequences by prefix, and tuples from the left.

use std::cmp::Ordering;

use super::Evaluator;
use crate::input::cspm::fault::{Fault, Outcome, deeper};
use crate::input::cspm::syntax::ast::{Binary, ExprId};
use crate::input::cspm::value::{Env, Value};

impl Evaluator<'_> {
    #[inline(never)]
    pub(super) fn comparison(&mut self, operator: Binary, left: ExprId, right: ExprId, env: &Env) -> Outcome<bool> {
        let (left, right) = (self.eval(left, env)?, self.eval(right, env)?);
        match operator {
            Binary::Equal => self.equal(&left, &right),
            Binary::NotEqual => self.equal(&left, &right).map(|equal| !equal),
            Binary::LessOrEqual => self.at_most(&left, &right),
            Binary::GreaterOrEqual => self.at_most(&right, &left),
            Binary::Less => Ok(self.at_most(&left, &right)? && !self.equal(&left, &right)?),
            _ => Ok(self.at_most(&right, &left)? && !self.equal(&left, &right)?),
        }
    }

    pub(super) fn equal(&mut self, a: &Value, b: &Value) -> Outcome<bool> {
        let (a, b) = (self.force(a)?, self.force(b)?);
        match (&a, &b) {
            (Value::Function(_), _) => Err(Fault::input("functions cannot be compared")),
            (Value::Process(_), _) => Err(Fault::input("processes cannot be compared")),
            (Value::Int(_), Value::Bool(_) | Value::Constructor(_))
            | (Value::Bool(_) | Value::Constructor(_), Value::Int(_)) => Err(Fault::input(format!(
                "type error: `{}` cannot be compared with `{}`",
                self.brief(&a),
                self.brief(&b)
            ))),
            _ if a.is_normal() && b.is_normal() => Ok(a == b),
            (Value::Set(a), Value::Set(b)) => self.same_set(a, b),
            (Value::Sequence(_) | Value::Stream(_), _) => Ok(self.prefix_order(a, b)? == Some(Ordering::Equal)),
            _ => Ok(self.normal(&a)? == self.normal(&b)?),
        }
    }

    fn at_most(&mut self, a: &Value, b: &Value) -> Outcome<bool> {
        let (a, b) = (self.force(a)?, self.force(b)?);
        match (&a, &b) {
            (Value::Int(a), Value::Int(b)) => Ok(a <= b),
            (Value::Set(a), Value::Set(b)) => self.is_subset(a, b),
            (Value::Sequence(_) | Value::Stream(_), _) => Ok(self.prefix_order(a, b)?.is_some_and(Ordering::is_le)),
            (Value::Tuple(a), Value::Tuple(b)) => {
                for (a, b) in a.iter().zip(b.iter()) {
                    if !self.equal(a, b)? {
                        return deeper(|| self.at_most(a, b));
                    }
                }
                Ok(true)
            }
            (Value::Map(a), Value::Map(b)) => {
                for pair in a.iter() {
                    let pair = self.as_pair(pair)?;
                    match super::library::lookup(b, &pair[0]) {
                        Some(other) if self.equal(&pair[1], other)? || deeper(|| self.at_most(&pair[1], other))? => {}
                        _ => return Ok(false),
                    }
                }
                Ok(true)
            }
            (Value::Char(_), Value::Char(_))
            | (Value::Bool(_), Value::Bool(_))
            | (Value::Constructor(_) | Value::Dot(_), Value::Constructor(_) | Value::Dot(_)) => Ok(a <= b),
            _ => Err(Fault::input(format!("`{}` and `{}` cannot be ordered", self.brief(&a), self.brief(&b)))),
        }
    }

    /// `Less` if `a` is a proper prefix of `b`. It looks no further than it must.
    fn prefix_order(&mut self, mut a: Value, mut b: Value) -> Outcome<Option<Ordering>> {
        let mut compared = 0;
        loop {
            self.budget.spend(1)?;
            self.admit(compared)?;
            match (self.split_first(&a)?, self.split_first(&b)?) {
                (Some((x, xs)), Some((y, ys))) => {
                    self.enter()?;
                    let same = deeper(|| self.equal(&x, &y));
                    self.leave();
                    if !same? {
                        return Ok(None);
                    }
                    (a, b, compared) = (xs, ys, compared + 1);
                }
                (a, b) => return Ok(Some(a.is_some().cmp(&b.is_some()))),
            }
        }
    }
}
