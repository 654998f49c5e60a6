//! The lazy evaluator. A process evaluates to a term, in which calls are not yet unfolded.
//!
//! Every step checks the kinds of its operands, so nothing here relies on the type checker.

mod calls;
mod collections;
mod compare;
mod display;
mod dots;
mod lazy;
mod library;
mod matching;
mod prefix;
mod primitives;
mod processes;
mod sets;

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::fault::{Fault, Outcome, deeper};
use super::program::Program;
use super::syntax::ast::{Binary, DefId, Expr, ExprId, Unary};
use super::term::{Tables, Term, TermId};
use super::value::{Env, List, Set, Slot, Value};
use crate::model::Budget;

/// What a script remembers between evaluations.
#[derive(Default)]
pub struct Store {
    pub tables: Tables,
    /// The global constants, and the local ones that were needed outside their `let`, with their captures.
    constants: FxHashMap<(DefId, Option<List>), Rc<Slot>>,
    /// `None` while they are being computed.
    fields: FxHashMap<DefId, Option<dots::Fields>>,
    clause_indexes: FxHashMap<DefId, Rc<calls::ClauseIndex>>,
    all_events: Option<Rc<Set>>,
    tock: Option<DefId>,
}

pub struct Evaluator<'a> {
    pub program: &'a Program,
    pub store: &'a mut Store,
    pub budget: &'a Budget,
    depth: usize,
    /// Some of the calls that are under way.
    watched: Vec<(DefId, Vec<Value>)>,
}

impl<'a> Evaluator<'a> {
    pub fn new(program: &'a Program, store: &'a mut Store, budget: &'a Budget) -> Self {
        Evaluator { program, store, budget, depth: 0, watched: Vec::new() }
    }

    /// Evaluates until the kind of the value is known. The result is not a thunk.
    pub fn eval(&mut self, id: ExprId, env: &Env) -> Outcome<Value> {
        deeper(|| self.step(id, env)).map_err(|fault| fault.at(self.program.tree.span(id)))
    }

    fn step(&mut self, id: ExprId, env: &Env) -> Outcome<Value> {
        match &self.program.tree[id] {
            &Expr::Int(number) => Ok(Value::Int(number)),
            &Expr::Variable(variable) => self.force(env.get(variable)),
            &Expr::Defined(definition) => self.defined(definition, env),
            Expr::Apply(function, arguments) => self.application(*function, arguments, env),
            &Expr::If(condition, then, otherwise) => {
                self.truth(condition, env).and_then(|holds| self.eval(if holds { then } else { otherwise }, env))
            }
            &Expr::Binary(operator, left, right) => self.binary(operator, left, right, env),
            Expr::Scope(ids, body) => self.eval(*body, &env.with_scope(DefId(ids.start), ids.len())),
            _ => self.construct(id, env),
        }
    }

    /// The rarer cases, kept apart so that deep recursions have small frames.
    #[inline(never)]
    fn construct(&mut self, id: ExprId, env: &Env) -> Outcome<Value> {
        match &self.program.tree[id] {
            &Expr::Bool(truth) => Ok(Value::Bool(truth)),
            &Expr::Char(character) => Ok(Value::Char(character)),
            &Expr::Text(text) => Ok(Value::text(self.program.tree.spelling(text))),
            &Expr::Builtin(builtin) => self.builtin(builtin),
            &Expr::Unary(Unary::Not, operand) => Ok(Value::Bool(!self.truth(operand, env)?)),
            &Expr::Unary(Unary::Negate, operand) => arithmetic(Binary::Subtract, 0, self.integer(operand, env)?),
            &Expr::Unary(Unary::Length, operand) => self.eval(operand, env).and_then(|sequence| self.length(&sequence)),
            Expr::Dot(parts) => self.dot_expression(parts, env),
            Expr::Tuple(items) => Ok(Value::Tuple(items.iter().map(|&item| self.delay(item, env)).collect())),
            Expr::Map(entries) => self.map_literal(entries, env),
            Expr::Collection(collection) => self.collection(id, collection, env),
            Expr::Process(process) => self.process(process, None, env).map(Value::Process),
            &Expr::Timed(inner, function) => self.timed(inner, function, env).map(Value::Process),
            _ => Err(Fault::input("this cannot be evaluated")),
        }
    }

    fn binary(&mut self, operator: Binary, left: ExprId, right: ExprId, env: &Env) -> Outcome<Value> {
        match operator {
            Binary::And | Binary::Or => match self.truth(left, env)? {
                first if first == (operator == Binary::Or) => Ok(Value::Bool(first)),
                _ => self.truth(right, env).map(Value::Bool),
            },
            Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Divide | Binary::Modulo => {
                arithmetic(operator, self.integer(left, env)?, self.integer(right, env)?)
            }
            Binary::Concat => self.eval(left, env).and_then(|first| self.append(&first, self.delay(right, env))),
            _ => self.comparison(operator, left, right, env).map(Value::Bool),
        }
    }

    /// Evaluates, and converts the value with `convert`, whose faults belong to the expression.
    pub fn eval_as<T>(
        &mut self,
        id: ExprId,
        env: &Env,
        convert: impl FnOnce(&mut Self, &Value) -> Outcome<T>,
    ) -> Outcome<T> {
        let value = self.eval(id, env)?;
        convert(self, &value).map_err(|fault| fault.at(self.program.tree.span(id)))
    }

    fn truth(&mut self, id: ExprId, env: &Env) -> Outcome<bool> {
        self.eval_as(id, env, |this, value| match value {
            Value::Bool(truth) => Ok(*truth),
            other => Err(this.mismatch("`true` or `false`", other)),
        })
    }

    fn integer(&mut self, id: ExprId, env: &Env) -> Outcome<i64> {
        self.eval_as(id, env, Self::as_integer)
    }

    fn as_integer(&mut self, value: &Value) -> Outcome<i64> {
        match self.force(value)? {
            Value::Int(number) => Ok(number),
            other => Err(self.mismatch("an integer", &other)),
        }
    }

    pub fn as_set(&mut self, value: &Value) -> Outcome<Rc<Set>> {
        match self.force(value)? {
            Value::Set(set) => Ok(set),
            other => Err(self.mismatch("a set", &other)),
        }
    }

    pub fn as_process(&mut self, value: &Value) -> Outcome<TermId> {
        match self.force(value)? {
            Value::Process(term) => Ok(term),
            other => Err(self.mismatch("a process", &other)),
        }
    }

    pub fn term(&mut self, term: Term) -> TermId {
        self.store.tables.terms.add(term)
    }

    /// Counts one more call in the chain. The caller must [`leave`](Self::leave) it.
    pub fn enter(&mut self) -> Outcome<()> {
        let most = self.budget.limits().max_depth;
        if self.depth >= most {
            let fault = Fault::limit(format!("calls are nested deeper than the limit of {most} (--max-depth)"));
            return Err(fault.hint("does this recursion ever end, or is it unguarded?"));
        }
        self.budget.spend(4)?;
        self.depth += 1;
        Ok(())
    }

    pub fn leave(&mut self) {
        self.depth -= 1;
    }

    /// Fails if a set or sequence of `size` elements is too large to write out.
    fn admit(&self, size: u64) -> Outcome<()> {
        let most = self.budget.limits().max_set_size;
        if size > most as u64 {
            return Err(Fault::limit(format!("this needs more than {most} elements to be listed (--max-set-size)")));
        }
        Ok(())
    }
}

/// Division rounds down, and a remainder has the sign of the divisor.
fn arithmetic(operator: Binary, a: i64, b: i64) -> Outcome<Value> {
    let rounded_up = || a % b != 0 && (a < 0) != (b < 0);
    let result = match operator {
        Binary::Add => a.checked_add(b),
        Binary::Subtract => a.checked_sub(b),
        Binary::Multiply => a.checked_mul(b),
        _ if b == 0 => return Err(Fault::input("division by zero")),
        Binary::Divide => a.checked_div(b).map(|quotient| quotient - i64::from(rounded_up())),
        _ => a.checked_rem(b).map(|remainder| if rounded_up() { remainder + b } else { remainder }),
    };
    result.map(Value::Int).ok_or_else(|| Fault::input("the result does not fit in a 64-bit integer"))
}
