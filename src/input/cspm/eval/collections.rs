//! Sets, sequences, closures and maps as they are written, and the statements of comprehensions.

use super::Evaluator;
use super::lazy::{count, empty_sequence};
use super::sets::range;
use crate::input::cspm::fault::{Fault, Outcome, deeper};
use crate::input::cspm::syntax::ast::{Collection, Expr, ExprId, Items, Shape, Statement};
use crate::input::cspm::value::{Env, Form, Generator, List, Value, Work};

type Visit<'v, 'a> = dyn FnMut(&mut Evaluator<'a>, &Env) -> Outcome<()> + 'v;

impl<'a> Evaluator<'a> {
    /// Visits each environment that `statements` generate.
    pub(super) fn for_each(&mut self, statements: &[Statement], env: &Env, visit: &mut Visit<'_, 'a>) -> Outcome<()> {
        self.budget.spend(1)?;
        let Some((first, rest)) = statements.split_first() else { return visit(self, env) };
        deeper(|| match first {
            Statement::Condition(condition) if self.truth(*condition, env)? => self.for_each(rest, env, visit),
            Statement::Condition(_) => Ok(()),
            Statement::Generator(pattern, source) => {
                for element in self.eval_as(*source, env, Self::members)?.iter() {
                    let mut inner = env.clone();
                    if self.matches(pattern, element, &mut inner)? {
                        self.for_each(rest, &inner, visit)?;
                    }
                }
                Ok(())
            }
        })
    }

    /// The results of `compute` in each environment that `statements` generate.
    pub(super) fn gather<T>(
        &mut self,
        statements: &[Statement],
        env: &Env,
        mut compute: impl FnMut(&mut Self, &Env) -> Outcome<T>,
    ) -> Outcome<Vec<T>> {
        let mut all = Vec::new();
        self.for_each(statements, env, &mut |this, env| {
            all.push(compute(this, env)?);
            this.admit(all.len() as u64)
        })?;
        Ok(all)
    }

    /// What a generator runs through.
    pub fn members(&mut self, source: &Value) -> Outcome<List> {
        match source {
            Value::Sequence(_) | Value::Stream(_) => self.items(source).map(Into::into),
            _ => self.as_set(source).and_then(|set| self.elements(&set)),
        }
    }

    pub(super) fn collection(&mut self, id: ExprId, collection: &Collection, env: &Env) -> Outcome<Value> {
        let Collection { shape, items, statements } = collection;
        match (shape, items) {
            (Shape::Sequence, _) if statements.is_empty() => self.sequence_items(items, env),
            (Shape::Sequence, _) => self.comprehend(id, Some(env.clone()), Vec::new()),
            (_, &Items::Range(from, to)) => {
                let ranges =
                    self.gather(statements, env, |this, env| this.ends(from, to, env).map(|(a, b)| range(a, b)))?;
                self.union(ranges).map(Value::Set)
            }
            (_, Items::Listed(items)) => {
                let (mut elements, mut distinct) = (Vec::new(), 0);
                self.for_each(statements, env, &mut |this, env| {
                    for &item in items {
                        elements.push(this.eval_as(item, env, Self::normal)?);
                    }
                    // Repeats do not count against the limit.
                    if elements.len() > 2 * distinct + (1 << 16) {
                        elements.sort();
                        elements.dedup();
                        distinct = elements.len();
                    }
                    this.admit(distinct as u64)
                })?;
                if *shape == Shape::Closure {
                    return self.closure(elements);
                }
                elements.sort();
                elements.dedup();
                self.admit(elements.len() as u64).map(|()| Form::Listed(elements.into()).into())
            }
        }
    }

    fn ends(&mut self, from: ExprId, to: Option<ExprId>, env: &Env) -> Outcome<(i64, i64)> {
        Ok((self.integer(from, env)?, to.map_or(Ok(i64::MAX), |to| self.integer(to, env))?))
    }

    fn sequence_items(&mut self, items: &Items, env: &Env) -> Outcome<Value> {
        match items {
            Items::Listed(items) => Ok(Value::Sequence(items.iter().map(|&item| self.delay(item, env)).collect())),
            &Items::Range(from, to) => self.ends(from, to, env).map(|(from, to)| count(from, to)),
        }
    }

    /// Runs a sequence comprehension, from `start` or from where `generators` stand, as far as its next items.
    pub(super) fn comprehend(
        &mut self,
        id: ExprId,
        start: Option<Env>,
        mut generators: Vec<Generator>,
    ) -> Outcome<Value> {
        let Expr::Collection(collection) = &self.program.tree[id] else { return Err(Fault::input("no comprehension")) };
        let statements = &collection.statements;
        let mut next = start.map(|env| (0, env));
        for tried in 0.. {
            self.budget.spend(1)?;
            self.admit(tried / (2 * statements.len() as u64))?;
            let Some((statement, env)) = next.take() else {
                let Some(generator) = generators.pop() else { break };
                if let Statement::Generator(pattern, _) = &statements[generator.statement]
                    && let Some((head, rest)) = self.split_first(&generator.rest)?
                {
                    let mut inner = generator.env.clone();
                    next = self.matches(pattern, &head, &mut inner)?.then_some((generator.statement + 1, inner));
                    generators.push(Generator { rest, ..generator });
                }
                continue;
            };
            match statements.get(statement) {
                Some(&Statement::Condition(test)) => next = self.truth(test, &env)?.then_some((statement + 1, env)),
                Some(&Statement::Generator(_, source)) => {
                    let rest = match self.eval(source, &env)? {
                        Value::Set(set) => Value::Sequence(self.elements(&set)?),
                        sequence => sequence,
                    };
                    generators.push(Generator { statement, env, rest });
                }
                None => {
                    let items = self.sequence_items(&collection.items, &env)?;
                    if !matches!(&items, Value::Sequence(items) if items.is_empty()) {
                        return self.append(&items, Value::thunk(Work::Comprehend(id, generators)));
                    }
                }
            }
        }
        Ok(empty_sequence())
    }

    pub(super) fn map_literal(&mut self, entries: &[(ExprId, ExprId)], env: &Env) -> Outcome<Value> {
        let pairs =
            entries.iter().map(|&(key, value)| Value::pair(self.delay(key, env), self.delay(value, env))).collect();
        self.updated(&[], pairs)
    }

    /// The map `old` with `pairs` put in. Of two pairs with one key, the later counts.
    pub(super) fn updated(&mut self, old: &[Value], pairs: Vec<Value>) -> Outcome<Value> {
        let mut entries = Vec::new();
        for pair in pairs.iter().rev().chain(old) {
            entries.push(self.as_pair(pair)?);
        }
        self.budget.spend(entries.len())?;
        entries.sort_by(|a, b| a[0].cmp(&b[0]));
        entries.dedup_by(|a, b| a[0] == b[0]);
        Ok(Value::Map(entries.into_iter().map(Value::Tuple).collect()))
    }

    /// The two normal values of a pair.
    pub(super) fn as_pair(&mut self, value: &Value) -> Outcome<List> {
        match self.normal(value)? {
            Value::Tuple(items) if items.len() == 2 => Ok(items),
            other => Err(self.mismatch("a pair", &other)),
        }
    }
}
