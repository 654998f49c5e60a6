//! The value of an expression in every state at once: a constant, a predicate, or a predicate for each value.
//!
//! An expression with a fixed value may use all of CIF's operators. One that reads the state is held to the
//! forms that CIF's data-based synthesis supports.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::ast::{Declaration, Expression, Form, Name};
use super::layout::{Layout, Range};
use super::lexer::Span;
use super::scopes::{Entity, ScopeId, Scopes};
use super::value::{self, Value};
use crate::base::error::{Error, Result};
use crate::logic::deeper;
use crate::model::{Budget, Domains, Predicate, State};

/// Sorted by value. In each state exactly one of the predicates holds.
pub type Cases = Rc<[(Value, Predicate)]>;

#[derive(Clone)]
pub enum Term {
    Fixed(Value),
    Holds(Predicate),
    Varies(Cases),
}

pub struct Evaluator<'a> {
    pub scopes: &'a Scopes<'a>,
    pub layout: &'a Layout,
    pub domains: Domains,
    /// The value of `?`.
    pub received: Option<Term>,
    /// For each constant and algebraic variable. `None` while it is being evaluated.
    known: FxHashMap<usize, Option<Term>>,
    variables: FxHashMap<usize, Term>,
    pub(super) depth: usize,
    pub(super) budget: &'a Budget,
}

impl From<Predicate> for Term {
    fn from(predicate: Predicate) -> Self {
        predicate.as_constant().map_or(Term::Holds(predicate), |value| Term::Fixed(Value::Bool(value)))
    }
}

impl Term {
    fn is_boolean(&self) -> bool {
        matches!(self, Term::Holds(_) | Term::Fixed(Value::Bool(_)))
    }
}

impl<'a> Evaluator<'a> {
    pub fn new(scopes: &'a Scopes<'a>, layout: &'a Layout, domains: Domains, budget: &'a Budget) -> Self {
        let (known, variables) = Default::default();
        Evaluator { scopes, layout, domains, received: None, known, variables, depth: 0, budget }
    }

    pub fn error(&self, span: Span, message: impl Into<String>) -> Error {
        self.scopes.texts.error(span, message)
    }

    pub(super) fn nested<T>(&mut self, span: Span, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let most = self.budget.limits().max_depth;
        if self.depth >= most {
            let message = format!("declarations refer to each other more than {most} deep (--max-depth)");
            return Err(self.scopes.texts.place(Error::limit(message), span));
        }
        self.budget.spend(4)?;
        self.depth += 1;
        let result = deeper(|| work(self));
        self.depth -= 1;
        result
    }

    pub fn predicate(&mut self, scope: ScopeId, expression: &Expression) -> Result<Predicate> {
        let term = self.term(scope, expression)?;
        self.truth(term, expression.span)
    }

    pub fn conjunction(&mut self, scope: ScopeId, parts: &[Expression]) -> Result<Predicate> {
        let parts = Result::<Vec<_>>::from_iter(parts.iter().map(|part| self.predicate(scope, part)))?;
        Ok(self.domains.all(parts))
    }

    pub fn truth(&self, term: Term, span: Span) -> Result<Predicate> {
        match term {
            Term::Holds(predicate) => Ok(predicate),
            Term::Fixed(Value::Bool(value)) => Ok(Predicate::constant(value)),
            _ => Err(self.error(span, "expected a value of type `bool`")),
        }
    }

    /// `what` names the construct that needs a fixed value.
    pub fn fixed(&mut self, scope: ScopeId, expression: &Expression, what: &str) -> Result<Value> {
        match self.term(scope, expression)? {
            Term::Fixed(value) => Ok(value),
            _ => Err(self.needs_fixed(expression.span, what)),
        }
    }

    fn needs_fixed(&self, span: Span, what: &str) -> Error {
        self.error(span, format!("{what} is not supported in synthesis for a value that depends on the state"))
    }

    pub fn cases(&self, term: Term, span: Span) -> Result<Cases> {
        match term {
            Term::Varies(cases) => Ok(cases),
            Term::Holds(holds) => {
                Ok([(Value::Bool(false), self.domains.not(&holds)), (Value::Bool(true), holds)].into())
            }
            Term::Fixed(value @ (Value::Bool(_) | Value::Integer(0..) | Value::Literal(..))) => {
                Ok([(value, Predicate::default())].into())
            }
            Term::Fixed(value) => {
                let error = self.error(span, format!("the value {value} is not supported in synthesis"));
                Err(error.hint("beside a variable, a value is a Boolean, a literal or an integer that is not negative"))
            }
        }
    }

    /// The right side of an assignment, the one place where a variable may be subtracted from.
    pub fn assigned(&mut self, scope: ScopeId, expression: &Expression) -> Result<Cases> {
        match &expression.form {
            Form::Chain(first, rest) if rest[rest.len() - 1].0 == "-" => {
                let (last, span) = (&rest[rest.len() - 1].1, expression.span);
                match (self.chain(scope, first, &rest[..rest.len() - 1])?, self.term(scope, last)?) {
                    (Term::Fixed(a), Term::Fixed(b)) => {
                        let difference = value::binary("-", &a, &b).map_err(|why| self.error(span, why))?;
                        Ok([(difference, Predicate::default())].into())
                    }
                    (left, right) => self.arithmetic("-", left, right, span),
                }
            }
            _ => self.term(scope, expression).and_then(|term| self.cases(term, expression.span)),
        }
    }

    pub fn term(&mut self, scope: ScopeId, expression: &Expression) -> Result<Term> {
        let span = expression.span;
        self.nested(span, |this| match &expression.form {
            Form::Name(name) => this.named(scope, name),
            Form::Received => this.received.clone().ok_or_else(|| this.error(span, "no value is received here")),
            Form::Chain(first, rest) => this.chain(scope, first, rest),
            Form::Apply(operator, operands) if operator == "not" => {
                this.predicate(scope, &operands[0]).map(|inner| this.domains.not(&inner).into())
            }
            Form::Apply(operator, operands) if operator == "+" => this.term(scope, &operands[0]),
            Form::If(branches, otherwise) => {
                let guards = branches.iter().map(|(guards, value)| Ok((this.conjunction(scope, guards)?, value)));
                let mut guarded = Result::<Vec<_>>::from_iter(guards)?;
                guarded.push((Predicate::default(), otherwise));
                this.first_of(scope, guarded, span)
            }
            Form::Switch(control, cases) => this.switch(scope, control, cases, span),
            _ => this.constant(scope, expression).map(Term::Fixed),
        })
    }

    /// Where the automaton is in the location at `position`.
    pub fn at(&self, automaton: ScopeId, position: usize) -> Predicate {
        let test = |&slot: &usize| self.domains.is_in(slot, [self.layout.slots[slot].state(position)]);
        self.layout.of_automaton.get(&automaton).map_or_else(Predicate::default, test)
    }

    fn named(&mut self, scope: ScopeId, name: &Name) -> Result<Term> {
        match self.scopes.find(scope, name)? {
            Entity::Literal(literals, position) => {
                Ok(Term::Fixed(Value::Literal(position, literals.iter().map(|name| name.text.clone()).collect())))
            }
            Entity::Location(automaton, position) => Ok(self.at(automaton, position).into()),
            Entity::Variable(variable) => match self.layout.of_variable.get(&variable) {
                Some(&slot) => self.variable(slot),
                None => Err(self.error(name.span, format!("a type cannot depend on the variable `{}`", name.text))),
            },
            Entity::Value(definition) => self.defined(definition, name.span),
            Entity::Other => Err(self.error(name.span, "user-defined functions are not supported in synthesis")),
            _ => Err(self.error(name.span, format!("`{}` has no value", name.text))),
        }
    }

    pub fn variable(&mut self, component: usize) -> Result<Term> {
        if let Some(known) = self.variables.get(&component) {
            return Ok(known.clone());
        }
        let (slot, size) = (&self.layout.slots[component], self.domains.0[component]);
        self.budget.reserve(size * 128)?;
        let is = |state| self.domains.is_in(component, [state]);
        let term = match slot.range {
            Range::Bool => Term::Holds(is(slot.state(1))),
            _ => Term::Varies(self.grouped((0..size as State).map(|state| (slot.value(state), is(state))).collect())),
        };
        Ok(self.variables.entry(component).or_insert(term).clone())
    }

    fn defined(&mut self, index: usize, used: Span) -> Result<Term> {
        let definition = &self.scopes.definitions[index];
        if let Some(known) = self.known.get(&index) {
            return known
                .clone()
                .ok_or_else(|| self.error(used, format!("`{}` is defined by itself", definition.name)));
        }
        self.known.insert(index, None);
        let term = match definition.value {
            Some((scope, value)) => self.term(scope, value)?,
            None => self.by_equations(definition.scope, definition.declared)?,
        };
        let span = definition.value.map_or(definition.declared.span, |value| value.1.span);
        let term = match term {
            Term::Fixed(value) => Term::Fixed(self.typed(value, definition.scope, definition.of, span)?),
            _ if definition.constant => return Err(self.error(span, "a constant cannot depend on the state")),
            term => term,
        };
        self.known.insert(index, Some(term.clone()));
        Ok(term)
    }

    /// One equation for the whole component, or one in each location.
    fn by_equations(&mut self, scope: ScopeId, variable: &Name) -> Result<Term> {
        let value = |declaration: &'a Declaration| match declaration {
            Declaration::Equation(name, value) if name.text == variable.text => Some(value),
            _ => None,
        };
        let owner = &self.scopes.all[scope];
        if let Some(value) = owner.declarations.iter().copied().find_map(value) {
            return self.term(scope, value);
        }
        let located = owner.locations.iter().enumerate();
        let located = located.map(|(at, location)| Some((self.at(scope, at), location.1.iter().find_map(value)?)));
        match Option::<Vec<_>>::from_iter(located).filter(|all| !all.is_empty()) {
            Some(all) => self.first_of(scope, all, variable.span),
            None => Err(self
                .error(variable.span, format!("`{}` needs a value, or an equation in each location", variable.text))),
        }
    }

    fn switch(
        &mut self,
        scope: ScopeId,
        control: &Expression,
        cases: &[(Option<Expression>, Expression)],
        span: Span,
    ) -> Result<Term> {
        let automaton = match &control.form {
            Form::Own => Some(scope),
            Form::Name(name) => match self.scopes.find(scope, name)? {
                Entity::Component(automaton) => Some(automaton),
                _ => None,
            },
            _ => None,
        };
        let mut guarded = Vec::new();
        for (key, value) in cases {
            let guard = match (key, automaton) {
                (None, _) => Predicate::default(),
                (Some(key), Some(automaton)) => self.predicate(automaton, key)?,
                (Some(key), None) => {
                    let (left, right) = (self.term(scope, control)?, self.term(scope, key)?);
                    self.binary("=", left, right, key.span).and_then(|equal| self.truth(equal, key.span))?
                }
            };
            guarded.push((guard, value));
        }
        let missed = self.domains.not(&self.domains.any(guarded.iter().map(|case| case.0.clone())));
        let real = self.layout.domains();
        if real.is_satisfiable(&real.substituted(&missed, &|_, _| None), self.budget)? {
            return Err(self.error(span, "this `switch` lacks a case for some value").hint("add an `else`"));
        }
        self.first_of(scope, guarded, span)
    }

    /// The value of the first branch whose guard holds. The last one needs none.
    fn first_of(&mut self, scope: ScopeId, mut branches: Vec<(Predicate, &Expression)>, span: Span) -> Result<Term> {
        branches.last_mut().expect("the grammar has a branch").0 = Predicate::default();
        let (mut rest, mut taken) = (Predicate::default(), Vec::new());
        for (guard, value) in branches {
            let here = self.domains.both(&rest, &guard);
            if here.as_constant() != Some(false) {
                self.budget.spend(here.operands().len())?;
                taken.push((here, self.term(scope, value)?, value.span));
                rest = self.domains.both(&rest, &self.domains.not(&guard));
            }
        }
        if taken.len() == 1 {
            return Ok(taken.remove(0).1);
        }
        if taken.iter().all(|branch| branch.1.is_boolean()) {
            let parts =
                taken.into_iter().map(|(here, term, span)| Ok(self.domains.both(&here, &self.truth(term, span)?)));
            return Ok(self.domains.any(Result::<Vec<_>>::from_iter(parts)?).into());
        }
        let mut all = Vec::new();
        for (here, term, span) in taken {
            all.extend(
                self.cases(term, span)?.iter().map(|(value, when)| (value.clone(), self.domains.both(&here, when))),
            );
        }
        if !all.iter().all(|case| case.0.is_comparable(&all[0].0)) {
            return Err(self.error(span, "these branches have values of different types"));
        }
        Ok(Term::Varies(self.grouped(all)))
    }

    fn grouped(&self, mut cases: Vec<(Value, Predicate)>) -> Cases {
        cases.retain(|case| case.1.as_constant() != Some(false));
        cases.sort_by(|a, b| a.0.order(&b.0));
        let joined =
            |alike: &[(Value, Predicate)]| (alike[0].0.clone(), self.domains.any(alike.iter().map(|c| c.1.clone())));
        cases.chunk_by(|a, b| a.0 == b.0).map(joined).collect()
    }

    fn chain(&mut self, scope: ScopeId, first: &Expression, rest: &[(&str, Expression)]) -> Result<Term> {
        let mut left = self.term(scope, first)?;
        if let Some(&(operator @ ("and" | "or"), _)) = rest.first().filter(|_| left.is_boolean()) {
            let mut parts = vec![self.truth(left, first.span)?];
            for (_, operand) in rest {
                parts.push(self.predicate(scope, operand)?);
            }
            return Ok(if operator == "and" { self.domains.all(parts) } else { self.domains.any(parts) }.into());
        }
        for (operator, operand) in rest {
            let right = self.term(scope, operand)?;
            left = self.binary(operator, left, right, first.span.to(operand.span))?;
        }
        Ok(left)
    }

    pub fn binary(&self, operator: &str, left: Term, right: Term, span: Span) -> Result<Term> {
        let domains = &self.domains;
        if matches!(operator, "=>" | "<=>") || matches!(operator, "=" | "!=") && left.is_boolean() {
            let (left, right) = (self.truth(left, span)?, self.truth(right, span)?);
            let right = if operator == "!=" { domains.not(&right) } else { right };
            let back = if operator == "=>" { Predicate::default() } else { domains.implies(&right, &left) };
            return Ok(domains.both(&domains.implies(&left, &right), &back).into());
        }
        match (operator, &left, &right) {
            (_, Term::Fixed(a), Term::Fixed(b)) => {
                value::binary(operator, a, b).map(Term::Fixed).map_err(|why| self.error(span, why))
            }
            ("=" | "!=" | "<" | "<=" | ">" | ">=", ..) => self.compare(operator, left, right, span).map(Term::from),
            ("+", ..) | ("div" | "mod", _, Term::Fixed(_)) => {
                self.arithmetic(operator, left, right, span).map(Term::Varies)
            }
            ("div" | "mod", ..) => Err(self.needs_fixed(span, &format!("the divisor of `{operator}`"))),
            ("and" | "or", ..) => Err(self.error(span, format!("`{operator}` needs values of type `bool`"))),
            ("-", ..) => {
                Err(self.needs_fixed(span, "subtraction (`-`)").hint("it may only be the last step of an assignment"))
            }
            ("*", ..) => Err(self.needs_fixed(span, "multiplication (`*`)")),
            _ => Err(self.needs_fixed(span, &format!("the operator `{operator}`"))),
        }
    }

    fn compare(&self, operator: &str, left: Term, right: Term, span: Span) -> Result<Predicate> {
        let (left, right) = (self.cases(left, span)?, self.cases(right, span)?);
        let mut rows = Vec::new();
        for (a, when) in left.iter() {
            self.budget.spend(right.len())?;
            let mut matching = Vec::new();
            for (b, then) in right.iter() {
                let holds = value::binary(operator, a, b).map_err(|why| self.error(span, why))? == Value::Bool(true);
                matching.extend(holds.then(|| then.clone()));
            }
            let is_all = matching.len() == right.len();
            rows.push(if is_all { when.clone() } else { self.domains.both(when, &self.domains.any(matching)) });
        }
        Ok(self.domains.any(rows))
    }

    fn arithmetic(&self, operator: &str, left: Term, right: Term, span: Span) -> Result<Cases> {
        let (left, right) = (self.cases(left, span)?, self.cases(right, span)?);
        self.budget.reserve(left.len().saturating_mul(right.len()).saturating_mul(256))?;
        let mut all = Vec::new();
        for (a, when) in left.iter() {
            self.budget.spend(8 * right.len())?;
            for (b, then) in right.iter() {
                let result = value::binary(operator, a, b).map_err(|why| self.error(span, why))?;
                all.push((result, self.domains.both(when, then)));
            }
        }
        Ok(self.grouped(all))
    }
}
