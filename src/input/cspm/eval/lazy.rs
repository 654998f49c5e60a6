//! Thunks, and the sequences that are built from them.

use super::Evaluator;
use crate::input::cspm::fault::{Fault, Outcome, deeper};
use crate::input::cspm::syntax::ast::{Collection, Expr, ExprId, Items, Shape};
use crate::input::cspm::value::{Env, Form, Function, List, Progress, Thunk, Value, Work};

/// How many integers of a range are made at a time.
const CHUNK: i64 = 256;

/// The known start of a sequence that is not empty: `items[from..]`, and then `rest`.
struct Chunk {
    items: List,
    from: usize,
    rest: Option<Value>,
}

pub(super) fn empty_sequence() -> Value {
    Value::Sequence(Vec::new().into())
}

/// The sequence of the integers from `from` to `to`.
pub(super) fn count(from: i64, to: i64) -> Value {
    let last = to.min(from.saturating_add(CHUNK));
    let items = (from..=last).map(Value::Int).collect();
    if last == to {
        Value::Sequence(items)
    } else {
        Value::stream(items, 0, Some(Value::thunk(Work::Count(last + 1, to))))
    }
}

impl Evaluator<'_> {
    /// The value of an expression, as a thunk unless it is at hand.
    pub(super) fn delay(&self, id: ExprId, env: &Env) -> Value {
        match &self.program.tree[id] {
            &Expr::Int(number) => Value::Int(number),
            &Expr::Variable(variable) => env.get(variable).clone(),
            Expr::Collection(collection) => match &**collection {
                Collection { shape: Shape::Sequence, items: Items::Listed(items), statements }
                    if statements.is_empty() =>
                {
                    Value::Sequence(deeper(|| items.iter().map(|&item| self.delay(item, env)).collect()))
                }
                _ => Value::thunk(Work::Evaluate(id, env.clone())),
            },
            _ => Value::thunk(Work::Evaluate(id, env.clone())),
        }
    }

    pub fn force(&mut self, value: &Value) -> Outcome<Value> {
        match value {
            Value::Thunk(thunk) => self.run(thunk),
            _ => Ok(value.clone()),
        }
    }

    fn run(&mut self, thunk: &Thunk) -> Outcome<Value> {
        let progress = thunk.0.borrow_mut().0.take();
        let result = match progress {
            None => return Err(Fault::input("this value is defined in terms of itself")),
            Some(Progress::Done(result)) => result,
            Some(Progress::Pending(work)) => self.enter().and_then(|()| {
                let result = deeper(|| self.perform(work));
                self.leave();
                result
            }),
        };
        thunk.0.borrow_mut().0 = Some(Progress::Done(result.clone()));
        result
    }

    fn perform(&mut self, work: Work) -> Outcome<Value> {
        match work {
            Work::Evaluate(id, env) => self.eval(id, &env),
            Work::Count(from, to) => Ok(count(from, to)),
            Work::Append(first, second) => self.append(&first, second),
            Work::Flatten(sequences) => self.flatten(sequences),
            Work::Comprehend(id, generators) => self.comprehend(id, None, generators),
        }
    }

    /// Evaluates all of a value. An infinite or very large set stays a description.
    pub fn normal(&mut self, value: &Value) -> Outcome<Value> {
        let value = self.force(value)?;
        if value.is_normal() {
            return Ok(value);
        }
        self.enter()?;
        let result = deeper(|| self.normal_parts(&value));
        self.leave();
        result
    }

    fn normal_parts(&mut self, value: &Value) -> Outcome<Value> {
        Ok(match value {
            Value::Tuple(items) => Value::Tuple(self.normal_list(items.to_vec())?),
            Value::Sequence(_) | Value::Stream(_) => {
                Value::Sequence(self.items(value).and_then(|i| self.normal_list(i))?)
            }
            Value::Set(set) if self.bound(set).is_ok_and(|bound| self.admit(bound).is_ok()) => {
                Form::Listed(self.elements(set)?).into()
            }
            Value::Function(function) => {
                let values = self.normal_list(function.values.to_vec())?;
                Value::Function(Function { values, ..**function }.into())
            }
            _ => value.clone(),
        })
    }

    pub(super) fn normal_list(&mut self, mut values: Vec<Value>) -> Outcome<List> {
        self.budget.spend(values.len())?;
        for value in values.iter_mut().filter(|value| !value.is_normal()) {
            *value = self.normal(value)?;
        }
        Ok(values.into())
    }

    fn chunk(&mut self, sequence: &Value) -> Outcome<Option<Chunk>> {
        match self.force(sequence)? {
            Value::Sequence(items) => Ok((!items.is_empty()).then_some(Chunk { items, from: 0, rest: None })),
            Value::Stream(s) => Ok(Some(Chunk { items: s.items.clone(), from: s.from, rest: s.rest.0.clone() })),
            other => Err(self.mismatch("a sequence", &other)),
        }
    }

    /// The head and the tail, unless the sequence is empty. Neither is evaluated.
    pub(super) fn split_first(&mut self, sequence: &Value) -> Outcome<Option<(Value, Value)>> {
        Ok(self.chunk(sequence)?.map(|Chunk { items, from, rest }| {
            let head = items[from].clone();
            (
                head,
                if from + 1 < items.len() {
                    Value::stream(items, from + 1, rest)
                } else {
                    rest.unwrap_or_else(empty_sequence)
                },
            )
        }))
    }

    /// The items of a sequence, which are not evaluated.
    pub(super) fn items(&mut self, sequence: &Value) -> Outcome<Vec<Value>> {
        let (mut all, mut next) = (Vec::new(), self.chunk(sequence)?);
        while let Some(Chunk { items, from, rest }) = next {
            self.budget.spend(items.len() - from)?;
            all.extend_from_slice(&items[from..]);
            self.admit(all.len() as u64)?;
            next = rest.map_or(Ok(None), |rest| self.chunk(&rest))?;
        }
        Ok(all)
    }

    pub(super) fn length(&mut self, sequence: &Value) -> Outcome<Value> {
        let length = match sequence {
            Value::Sequence(items) => items.len(),
            Value::Stream(stream) if stream.rest.0.is_none() => stream.items.len() - stream.from,
            _ => self.items(sequence)?.len(),
        };
        Ok(Value::Int(length as i64))
    }

    pub(super) fn append(&mut self, first: &Value, second: Value) -> Outcome<Value> {
        let Some(Chunk { items, from, rest }) = self.chunk(first)? else { return self.force(&second) };
        Ok(match (rest, &second) {
            // `s^<x>` is copied, or a queue would become a chain of as many links as it has items.
            (None, Value::Sequence(last)) if last.len() <= items.len() - from => {
                self.budget.spend(items.len())?;
                self.admit((items.len() - from + last.len()) as u64)?;
                Value::Sequence([&items[from..], last].concat().into())
            }
            (None, _) => Value::stream(items, from, Some(second)),
            (Some(rest), _) => Value::stream(items, from, Some(Value::thunk(Work::Append(rest, second)))),
        })
    }

    pub(super) fn flatten(&mut self, mut sequences: Value) -> Outcome<Value> {
        let mut skipped = 0;
        while let Some((first, rest)) = self.split_first(&sequences)? {
            if self.chunk(&first)?.is_some() {
                return self.append(&first, Value::thunk(Work::Flatten(rest)));
            }
            (sequences, skipped) = (rest, skipped + 1);
            self.admit(skipped)?;
        }
        Ok(empty_sequence())
    }
}
