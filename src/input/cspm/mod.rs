//! The CSPm front end: from a script to a network of small machines.
//!
//! `syntax` parses, `resolve` binds names, and `types` checks types and finds the processes.
//! `eval` turns a process into a term, `semantics` gives terms their transitions, and
//! `network` keeps the parallel structure at the top as synchronisation rules.

mod builtin;
mod eval;
mod fault;
mod network;
mod program;
mod resolve;
mod semantics;
mod syntax;
mod term;
#[cfg(test)]
mod tests;
mod types;
mod value;

use std::cell::RefCell;
use std::fmt;
use std::path::Path;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use self::eval::{Evaluator, Store};
use self::fault::{Fault, Outcome};
pub use self::network::Unmatched;
use self::program::{Body, Definition, Home, Program};
use self::resolve::Resolver;
use self::semantics::Semantics;
pub use self::syntax::KEYWORDS;
use self::syntax::ast::{ExprId, VarId};
use self::syntax::{Parser, tokenise};
use self::types::Types;
use self::value::{Env, Form, Value};
use crate::base::error::Result;
use crate::base::text::Source;
use crate::model::{Budget, Network, State};

/// A loaded script. It is neither `Send` nor `Sync`.
pub struct Script {
    state: RefCell<Loaded>,
    /// For the questions that come without a budget.
    budget: Budget,
}

#[derive(Default)]
struct Loaded {
    program: Program,
    types: Types,
    store: Store,
    /// The expressions given so far, by their variables and text.
    expressions: FxHashMap<String, (ExprId, Vec<VarId>)>,
}

/// The states in which one component is at one call of an equation.
#[derive(Debug)]
pub struct Location {
    pub equation: String,
    /// As a [`Datum`] displays them.
    pub arguments: Vec<String>,
    pub component: usize,
    pub states: Vec<State>,
}

/// A CSPm value. It displays as CSPm text.
#[derive(Clone)]
pub struct Datum {
    value: Value,
    text: Rc<str>,
}

impl Datum {
    fn new(evaluator: &mut Evaluator, value: &Value) -> Outcome<Datum> {
        let value = evaluator.normal(value)?;
        Ok(Datum { text: evaluator.text(&value).into(), value })
    }
}

impl fmt::Display for Datum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl fmt::Debug for Datum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

fn parse_expression(program: &mut Program, source: Source, budget: &Budget) -> Outcome<ExprId> {
    let tokens = tokenise(&mut program.tree, source, None, budget)?;
    Parser::new(&mut program.tree, &tokens, budget).lone_expression()
}

impl Loaded {
    fn read(&mut self, source: Source, folder: &Path, defines: &[(String, String)], budget: &Budget) -> Outcome<()> {
        let program = &mut self.program;
        let tokens = tokenise(&mut program.tree, source, Some(folder), budget)?;
        let declarations = Parser::new(&mut program.tree, &tokens, budget).script()?;
        let mut overrides = Vec::new();
        for (name, value) in defines {
            overrides
                .push((name.as_str(), parse_expression(program, Source::new(format!("-D {name}"), value), budget)?));
        }
        Resolver::new(program, budget).script(declarations, &tokens, &overrides)?;
        // `Events` reaches every channel without naming it.
        let channels: Vec<_> = program.channels().collect();
        self.types.check(program, &channels, None, budget)
    }

    fn first_process(&mut self, budget: &Budget) -> Option<String> {
        let Loaded { program, types, .. } = self;
        let first = program.ids().find(|&id| {
            let Definition { name, span, body, home, .. } = program.definition(id);
            let is_plain = *home == Home::Global && span.file == 0 && !name.contains([':', ' ']);
            is_plain
                && matches!(body, Body::Constant(_))
                && (types.check(program, &[id], None, budget).is_err() || program.definition(id).is_process)
        })?;
        Some(program.definition(first).name.clone())
    }

    /// Evaluates `text`, which errors call `origin`, and hands the value to `finish`.
    fn evaluate<T>(
        &mut self,
        (origin, text): (&str, &str),
        bindings: &[(String, Datum)],
        budget: &Budget,
        finish: impl FnOnce(Evaluator, Value) -> Outcome<T>,
    ) -> Outcome<T> {
        let names: Vec<&str> = bindings.iter().map(|(name, _)| name.as_str()).collect();
        let key = format!("{}@{text}", names.join(","));
        if !self.expressions.contains_key(&key) {
            let first = self.program.mentions.len();
            let expr = parse_expression(&mut self.program, Source::new(origin, text), budget)?;
            let variables = Resolver::new(&mut self.program, budget).lone_expression(expr, &names)?;
            let used = self.program.mentions[first..].to_vec();
            self.types.check(&mut self.program, &used, Some(expr), budget)?;
            self.expressions.insert(key.clone(), (expr, variables));
        }
        let (expr, variables) = &self.expressions[&key];
        let values: Vec<_> = bindings.iter().map(|(_, datum)| datum.value.clone()).collect();
        let mut evaluator = Evaluator::new(&self.program, &mut self.store, budget);
        let value = evaluator.eval(*expr, &Env::of(variables, &values))?;
        finish(evaluator, value).map_err(|fault| fault.at(self.program.tree.span(*expr)))
    }
}

impl Script {
    /// Includes are looked for in `folder`. Each of `defines` replaces the value of a constant.
    pub fn load(source: Source, folder: &Path, defines: &[(String, String)], budget: &Budget) -> Result<Script> {
        let script = Script { state: RefCell::default(), budget: budget.clone() };
        script.with(|state| state.read(source, folder, defines, budget)).map(|()| script)
    }

    fn with<T>(&self, work: impl FnOnce(&mut Loaded) -> Outcome<T>) -> Result<T> {
        let mut state = self.state.borrow_mut();
        work(&mut state).map_err(|fault| state.program.tree.files.report(fault))
    }

    /// Its alphabet holds the events that its rules use, in the order of their declaration.
    pub fn network(&self, process: &str, budget: &Budget) -> Result<Network> {
        self.located(process, &|_| false, budget).map(|(network, _)| network)
    }

    /// The network, in which a state at a watched equation is like no other, and those states.
    pub fn located(
        &self,
        process: &str,
        is_watched: &dyn Fn(&str) -> bool,
        budget: &Budget,
    ) -> Result<(Network, Vec<Location>)> {
        self.with(|state| {
            let span = state.program.global(process.trim()).map(|id| state.program.definition(id).span);
            state.evaluate(("--process", process), &[], budget, |mut evaluator, value| {
                let term = evaluator.as_process(&value).map_err(|fault| span.into_iter().fold(fault, Fault::at))?;
                let is_short = process.len() <= 40 && !process.contains('\n');
                let mut semantics = Semantics::new(evaluator);
                semantics.watch(is_watched);
                network::compile(semantics, term, if is_short { process.trim() } else { "the process" })
            })
        })
    }

    /// The first process without parameters at the top level of the root file.
    /// A faulty definition counts as one, so that its fault comes to light.
    pub fn first_process(&self, budget: &Budget) -> Option<String> {
        self.state.borrow_mut().first_process(budget)
    }

    /// For each process called `name`, local ones included, how many arguments it takes.
    pub fn parameter_counts(&self, name: &str, budget: &Budget) -> Vec<usize> {
        let Loaded { program, types, .. } = &mut *self.state.borrow_mut();
        let named: Vec<_> = program.ids().filter(|&id| program.definition(id).name == name).collect();
        // What the environment does not use has no type yet. If it is faulty, it is no process.
        for &id in &named {
            if program.definition(id).home == Home::Global {
                let _ = types.check(program, &[id], None, budget);
            }
        }
        let processes = named.into_iter().map(|id| program.definition(id)).filter(|one| one.is_process);
        processes.map(|one| one.parameters().iter().map(Vec::len).sum()).collect()
    }

    /// Those that have been used so far.
    pub fn process_names(&self) -> Vec<String> {
        let program = &self.state.borrow().program;
        program.definitions.iter().filter(|one| one.is_process).map(|one| one.name.clone()).collect()
    }

    /// Whether `dotted` is a declared channel or event, or the start of an event.
    pub fn declares(&self, dotted: &str) -> bool {
        let mut state = self.state.borrow_mut();
        let (channel, program) = (dotted.split('.').next().unwrap_or_default(), &state.program);
        let is_channel = match channel.contains("::") {
            true => program.channels().any(|id| program.definition(id).name == channel),
            false => program.global(channel).is_some_and(|id| program.is_channel(id)),
        };
        let is_prefix = |mut evaluator: Evaluator, value| evaluator.is_event_prefix(&value);
        is_channel && (channel == dotted || state.evaluate(("", dotted), &[], &self.budget, is_prefix).unwrap_or(false))
    }

    /// Whether the script gives `name` a meaning, at its top level or in a module.
    pub fn defines(&self, name: &str) -> bool {
        let program = &self.state.borrow().program;
        match name.contains("::") {
            true => program.ids().any(|id| program.definition(id).name == name),
            false => program.global(name).is_some(),
        }
    }

    /// The value of `expr` if that is an event or the start of one, and whether it is a whole event.
    pub fn event(&self, expr: &str, budget: &Budget) -> Result<Option<(Datum, bool)>> {
        self.attempt(expr, budget, |mut evaluator, value| {
            let value = evaluator.force(&value)?;
            if !evaluator.is_event_prefix(&value)? {
                return Ok(None);
            }
            Ok(Some((Datum::new(&mut evaluator, &value)?, evaluator.is_whole_event(&value)?)))
        })
    }

    /// The events and starts of events that `expr` gives: one, or a set or a sequence of them.
    pub fn events(&self, expr: &str, budget: &Budget) -> Result<Option<Vec<Datum>>> {
        self.attempt(expr, budget, |mut evaluator, value| {
            let value = evaluator.force(&value)?;
            let members = match &value {
                _ if evaluator.is_event_prefix(&value)? => vec![value.clone()],
                // The events of a channel may be too many to list.
                Value::Set(set) => match &set.form {
                    Form::Completions(starts) => starts.to_vec(),
                    _ => evaluator.members(&value)?.to_vec(),
                },
                _ => evaluator.members(&value)?.to_vec(),
            };
            let mut events = Vec::new();
            for member in members {
                let event = Datum::new(&mut evaluator, &member)?;
                if !evaluator.is_event_prefix(&event.value)? {
                    return Ok(None);
                }
                events.push(event);
            }
            Ok(Some(events))
        })
    }

    /// Evaluates a text that need not be CSPm. Only the end of the budget is an error.
    fn attempt<T>(
        &self,
        expr: &str,
        budget: &Budget,
        finish: impl FnOnce(Evaluator, Value) -> Outcome<Option<T>>,
    ) -> Result<Option<T>> {
        let outcome = self.state.borrow_mut().evaluate(("expression", expr), &[], budget, finish);
        outcome.or_else(|_| budget.check().map(|()| None))
    }

    pub fn channel_names(&self) -> Vec<String> {
        let program = &self.state.borrow().program;
        program.channels().map(|id| program.definition(id).name.clone()).collect()
    }

    /// The elements of a set, in order, or the items of a sequence.
    pub fn elements(&self, set: &str, bindings: &[(String, Datum)], budget: &Budget) -> Result<Vec<Datum>> {
        self.with(|state| {
            state.evaluate(("expression", set), bindings, budget, |mut evaluator, value| {
                evaluator.members(&value)?.iter().map(|element| Datum::new(&mut evaluator, element)).collect()
            })
        })
    }

    pub fn evaluate(&self, expr: &str, bindings: &[(String, Datum)], budget: &Budget) -> Result<Datum> {
        self.with(|state| {
            state.evaluate(("expression", expr), bindings, budget, |mut evaluator, value| {
                Datum::new(&mut evaluator, &value)
            })
        })
    }
}
