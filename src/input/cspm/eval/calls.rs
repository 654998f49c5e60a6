//! Constants, functions and the calls of processes.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Evaluator;
use crate::input::cspm::fault::{Fault, Outcome, wrong_count};
use crate::input::cspm::program::{Body, Home};
use crate::input::cspm::syntax::ast::{Clause, DefId, Expr, ExprId, PatternKind, VarId};
use crate::input::cspm::term::{Term, TermId};
use crate::input::cspm::value::{Callee, Env, Form, Function, List, Slot, Value};

/// The depths at which calls are compared, to tell a short loop from a recursion that is merely deep.
const WATCHED: std::ops::Range<usize> = 100..116;

/// Finds the clauses of a long table, such as `P(0) = ...` to `P(9999) = ...`, without trying each.
pub struct ClauseIndex {
    /// The positions of the parameters that the first clause gives as literals.
    columns: Vec<usize>,
    by_literals: FxHashMap<Vec<Value>, Vec<usize>>,
    others: Vec<usize>,
}

impl ClauseIndex {
    const WORTHWHILE: usize = 16;

    fn new(clauses: &[Clause]) -> Self {
        let literals = |clause: &Clause| -> Vec<Option<Value>> {
            let literal = |kind: &PatternKind| match *kind {
                PatternKind::Int(number) => Some(Value::Int(number)),
                PatternKind::Constructor(id) => Some(Value::Constructor(id)),
                _ => None,
            };
            clause.parameters.iter().flatten().map(|pattern| literal(&pattern.kind)).collect()
        };
        let columns = literals(&clauses[0]).iter().enumerate().filter_map(|(i, l)| l.as_ref().map(|_| i)).collect();
        let mut index = ClauseIndex { columns, by_literals: FxHashMap::default(), others: Vec::new() };
        for (position, row) in clauses.iter().map(literals).enumerate() {
            match index.columns.iter().map(|&column| row[column].clone()).collect() {
                Some(key) => index.by_literals.entry(key).or_default().push(position),
                None => index.others.push(position),
            }
        }
        index
    }
}

fn captured(variables: &[VarId], env: &Env) -> Vec<Value> {
    variables.iter().map(|&variable| env.get(variable).clone()).collect()
}

impl Evaluator<'_> {
    pub(super) fn defined(&mut self, id: DefId, env: &Env) -> Outcome<Value> {
        let definition = self.program.definition(id);
        match definition.body {
            Body::Constructor { .. } => Ok(Value::Constructor(id)),
            Body::Function(_) => {
                let values = captured(&definition.captures, env).into();
                Ok(Value::Function(Rc::new(Function { callee: Callee::Defined(id), stage: 0, values })))
            }
            _ if definition.is_process => self.call_of_process(id, captured(&definition.captures, env)),
            _ => self.constant(id, env),
        }
    }

    fn constant(&mut self, id: DefId, env: &Env) -> Outcome<Value> {
        let definition = self.program.definition(id);
        let mut key = None;
        if let Home::Let(first) = definition.home {
            if let Some((inner, slots)) = env.scope(first) {
                return self.fill(&slots[(id.0 - first.0) as usize], id, &inner);
            }
            let captures = List::from(captured(&definition.captures, env));
            if !captures.is_normal() {
                return self.fill(&Slot::default(), id, env);
            }
            key = Some(captures);
        }
        let inner = key.as_ref().map_or_else(Env::default, |captures| Env::of(&definition.captures, captures));
        let slot = self.store.constants.entry((id, key)).or_default().clone();
        self.fill(&slot, id, &inner)
    }

    fn fill(&mut self, slot: &Slot, id: DefId, env: &Env) -> Outcome<Value> {
        if let Some(value) = slot.value.get() {
            return Ok(value.clone());
        }
        if slot.busy.get() {
            let name = &self.program.definition(id).name;
            return Err(Fault::input(format!("unguarded recursion: `{name}` is defined in terms of itself")));
        }
        self.enter()?;
        slot.busy.set(true);
        let result = self.body(id, env);
        slot.busy.set(false);
        self.leave();
        result.map(|value| slot.value.get_or_init(|| value).clone())
    }

    fn body(&mut self, id: DefId, env: &Env) -> Outcome<Value> {
        let definition = self.program.definition(id);
        match &definition.body {
            Body::Constant(value) | Body::Pattern(_, value) => self.eval(*value, env),
            Body::Part(whole, variable) => self.part(*whole, *variable, env),
            Body::Datatype(constructors) => {
                Ok(Form::Completions(constructors.iter().map(|&id| Value::Constructor(id)).collect()).into())
            }
            Body::Subtype(alternatives) => self.subtype(alternatives).map(Value::Set),
            Body::Nametype(fields) => self.type_set(*fields, env).map(Value::Set),
            Body::Import(Some(builtin)) => self.builtin(*builtin),
            _ => Err(Fault::input(format!("the external function `{}` is not supported", definition.name))),
        }
    }

    fn part(&mut self, whole: DefId, variable: VarId, env: &Env) -> Outcome<Value> {
        let Body::Pattern(pattern, _) = &self.program.definition(whole).body else {
            return Err(Fault::input("this is not part of a pattern"));
        };
        let (value, mut bound) = (self.constant(whole, env)?, Env::default());
        if !self.matches(pattern, &value, &mut bound)? {
            return Err(pattern.span.error(format!("`{}` does not match this pattern", self.brief(&value))));
        }
        self.force(bound.get(variable))
    }

    pub(super) fn application(&mut self, function: ExprId, arguments: &[ExprId], env: &Env) -> Outcome<Value> {
        let arguments = arguments.iter().map(|&argument| self.delay(argument, env)).collect::<Vec<_>>();
        // Called inside its own `let`, a function shares the constants beside it.
        if let Expr::Defined(id) = self.program.tree[function]
            && let definition = self.program.definition(id)
            && !definition.is_process
            && matches!(definition.parameters(), [only] if only.len() == arguments.len())
        {
            match definition.home {
                Home::Global => return self.call(id, &Env::default(), &arguments),
                Home::Let(first) => {
                    if let Some((inner, _)) = env.scope(first) {
                        return self.call(id, &inner, &arguments);
                    }
                }
                Home::Lambda => {}
            }
        }
        self.eval(function, env).and_then(|function| self.apply(&function, arguments))
    }

    #[inline(never)]
    pub(super) fn apply(&mut self, function: &Value, arguments: Vec<Value>) -> Outcome<Value> {
        let Value::Function(known) = function else { return Err(self.mismatch("a function", function)) };
        let (wanted, stages) = match known.callee {
            Callee::Builtin(builtin) => (builtin.arity(), builtin.stages()),
            Callee::Defined(id) => {
                let parameters = self.program.definition(id).parameters();
                (parameters[known.stage].len(), parameters.len())
            }
        };
        if wanted != arguments.len() {
            return Err(Fault::input(format!("`{}` {}", self.brief(function), wrong_count(wanted, arguments.len()))));
        }
        let values = if known.values.is_empty() { arguments } else { [&known.values[..], &arguments].concat() };
        match known.callee {
            callee if known.stage + 1 < stages => {
                Ok(Value::Function(Rc::new(Function { callee, stage: known.stage + 1, values: values.into() })))
            }
            Callee::Builtin(builtin) => self.call_builtin(builtin, &values),
            Callee::Defined(id) if self.program.definition(id).is_process => self.call_of_process(id, values),
            Callee::Defined(id) => self.resume(id, &values),
        }
    }

    fn call_of_process(&mut self, id: DefId, values: Vec<Value>) -> Outcome<Value> {
        match self.normal_list(values.clone()) {
            Ok(values) => Ok(Value::Process(self.term(Term::Call(id, values)))),
            Err(fault) if fault.is_limit() => Err(fault),
            // An argument without a value does no harm if the process never looks at it.
            Err(fault) => self.resume(id, &values).map_err(|_| fault),
        }
    }

    /// Evaluates a definition, given its captures and then its arguments.
    fn resume(&mut self, id: DefId, values: &[Value]) -> Outcome<Value> {
        let definition = self.program.definition(id);
        let env = Env::of(&definition.captures, values);
        match definition.body {
            Body::Function(_) => self.call(id, &env, &values[definition.captures.len()..]),
            _ => self.body(id, &env),
        }
    }

    fn call(&mut self, id: DefId, env: &Env, arguments: &[Value]) -> Outcome<Value> {
        let (body, env) = self.select(id, env, arguments)?;
        let is_watched = WATCHED.contains(&self.depth) && self.watch(id, arguments)?;
        let result = self.enter().and_then(|()| {
            let result = self.eval(body, &env);
            self.leave();
            result
        });
        if is_watched {
            self.watched.pop();
        }
        result
    }

    /// Notes a call if it can be recognised again, and fails if the same call is already under way.
    #[inline(never)]
    fn watch(&mut self, id: DefId, arguments: &[Value]) -> Outcome<bool> {
        let definition = self.program.definition(id);
        if !definition.captures.is_empty() || !arguments.iter().all(Value::is_normal) {
            return Ok(false);
        }
        if self.watched.iter().any(|(other, earlier)| *other == id && earlier == arguments) {
            let call = self.call_text(id, arguments);
            return Err(definition.span.error(format!("unguarded recursion: `{call}` is defined in terms of itself")));
        }
        self.watched.push((id, arguments.to_vec()));
        Ok(true)
    }

    /// The body of the first clause that matches, and its environment.
    #[inline(never)]
    fn select(&mut self, id: DefId, env: &Env, arguments: &[Value]) -> Outcome<(ExprId, Env)> {
        let definition = self.program.definition(id);
        let clauses = if let Body::Function(clauses) = &definition.body { &clauses[..] } else { &[] };
        let (mut all, mut indexed) = (0..clauses.len(), Vec::new());
        if clauses.len() >= ClauseIndex::WORTHWHILE {
            let index = self.store.clause_indexes.entry(id).or_insert_with(|| ClauseIndex::new(clauses).into()).clone();
            if let Ok(key) = index.columns.iter().map(|&i| self.force(&arguments[i])).collect::<Outcome<Vec<_>>>() {
                all = 0..0;
                indexed.extend(index.by_literals.get(&key).into_iter().flatten().chain(&index.others));
                indexed.sort_unstable();
            }
        }
        for clause in all.chain(indexed).map(|position: usize| &clauses[position]) {
            let mut inner = env.clone();
            if self.all_match(clause.parameters.iter().flatten(), arguments, &mut inner)? {
                return Ok((clause.body, inner));
            }
        }
        let arguments: Vec<_> = arguments.iter().map(|value| self.force(value).unwrap_or(value.clone())).collect();
        let fault =
            Fault::input(format!("no clause of `{}` matches `{}`", definition.name, self.call_text(id, &arguments)));
        Err(fault.hint(format!("it is defined at {}", self.program.tree.files.line(definition.span))))
    }

    /// What a call or a continuation stands for. Other terms stand for themselves.
    pub fn unfold(&mut self, term: TermId) -> Outcome<TermId> {
        self.budget.spend(8)?;
        match self.store.tables.terms[term].clone() {
            Term::Call(id, values) => {
                let body = self.resume(id, &values).and_then(|value| self.as_process(&value));
                body.map_err(|fault| fault.at(self.program.definition(id).span).inside(|| self.term_text(term)))
            }
            Term::Later(expr, values) => {
                let variables = self.program.captures.get(&expr).map_or(&[][..], Vec::as_slice);
                self.eval_as(expr, &Env::of(variables, &values), Self::as_process)
            }
            _ => Ok(term),
        }
    }

    /// The process after an arrow, left for later unless it is a mere name or call.
    pub(super) fn continuation(&mut self, expr: ExprId, env: &Env) -> Outcome<TermId> {
        let head = if let Expr::Apply(function, _) = self.program.tree[expr] { function } else { expr };
        if matches!(self.program.tree[head], Expr::Defined(id) if self.program.definition(id).is_process) {
            return self.eval_as(expr, env, Self::as_process);
        }
        let variables = self.program.captures.get(&expr).map_or(&[][..], Vec::as_slice);
        let values = self.normal_list(captured(variables, env))?;
        Ok(self.term(Term::Later(expr, values)))
    }
}
