//! Name resolution: declarations become numbered definitions, and each name becomes what it means.
//!
//! A block first declares all its names and then resolves its bodies, since the order of
//! declarations means nothing in CSPm. Modules and their instances are flattened away.

mod bodies;
mod captures;
mod declare;
mod modules;

use rustc_hash::FxHashMap;

use self::captures::{Mention, Uses};
use super::builtin::{Access, Builtin};
use super::fault::{Fault, Outcome};
use super::program::{Body, Entry, Home, Meaning, Namespace, Program};
use super::syntax::Token;
use super::syntax::ast::{Declaration, DefId, Expr, ExprId, Name, Symbol, VarId};
use crate::model::Budget;

const MOST_SUGGESTIONS: usize = 100;

pub struct Resolver<'a> {
    program: &'a mut Program,
    budget: &'a Budget,
    namespace: usize,
    /// What each local name means, innermost last.
    locals: FxHashMap<Symbol, Vec<Mention>>,
    /// The local names, in the order in which they were bound.
    trail: Vec<Symbol>,
    uses: Uses,
}

impl<'a> Resolver<'a> {
    pub fn new(program: &'a mut Program, budget: &'a Budget) -> Self {
        Resolver {
            program,
            budget,
            namespace: 0,
            locals: FxHashMap::default(),
            trail: Vec::new(),
            uses: Uses::default(),
        }
    }

    /// Resolves a whole script. Each of `overrides` replaces the value of a top-level constant.
    pub fn script(mut self, script: Vec<Declaration>, tokens: &[Token], overrides: &[(&str, ExprId)]) -> Outcome<()> {
        self.program.namespaces.push(Namespace::default());
        let pending = self.declare_script(script, tokens)?;
        for &(name, value) in overrides {
            self.override_constant(name, value)?;
        }
        for (id, namespace) in pending {
            self.namespace = namespace;
            match self.definition(id) {
                Err(fault) if !fault.is_limit() => drop(self.program.faults.insert(id, fault)),
                outcome => outcome?,
            }
        }
        self.settle_captures()
    }

    /// Resolves an expression at the top level, with extra variables in scope.
    pub fn lone_expression(mut self, expr: ExprId, variables: &[&str]) -> Outcome<Vec<VarId>> {
        let symbols: Vec<_> = variables.iter().map(|name| self.program.tree.symbol(name)).collect();
        let variables = symbols.into_iter().map(|symbol| self.bind_variable(symbol)).collect();
        self.expression(expr)?;
        self.settle_captures().map(|()| variables)
    }

    fn override_constant(&mut self, name: &str, value: ExprId) -> Outcome<()> {
        let Some(id) = self.program.global(name) else {
            let constants = self.program.definitions.iter().filter(|d| matches!(d.body, Body::Constant(_)));
            let fault = Fault::input(format!("-D {name}: the script defines no constant `{name}`"));
            return Err(fault.suggest(name, constants.map(|definition| &definition.name)));
        };
        let definition = self.program.definition_mut(id);
        match &mut definition.body {
            Body::Constant(old) | Body::Nametype(old) => *old = value,
            Body::Part(..) => definition.body = Body::Constant(value),
            _ => return Err(definition.span.error(format!("-D {name}: `{name}` is not a constant"))),
        }
        Ok(())
    }

    fn spelling(&self, name: Name) -> &str {
        self.program.tree.spelling(name.symbol)
    }

    fn new_variable(&mut self) -> VarId {
        self.program.variables += 1;
        VarId(self.program.variables - 1)
    }

    fn bind_variable(&mut self, symbol: Symbol) -> VarId {
        let variable = self.new_variable();
        self.bind(symbol, Mention::Variable(variable));
        variable
    }

    fn bind(&mut self, symbol: Symbol, meaning: Mention) {
        self.locals.entry(symbol).or_default().push(meaning);
        self.trail.push(symbol);
    }

    /// Runs `work`, and forgets the local names that it binds.
    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let mark = self.trail.len();
        let result = work(self);
        for symbol in self.trail.drain(mark..) {
            self.locals.entry(symbol).or_default().pop();
        }
        result
    }

    fn local(&self, symbol: Symbol) -> Option<Mention> {
        self.locals.get(&symbol)?.last().copied()
    }

    fn enclosing(&self) -> impl Iterator<Item = &Namespace> {
        let namespaces = &self.program.namespaces;
        std::iter::successors(Some(&namespaces[self.namespace]), |inner| inner.parent.map(|outer| &namespaces[outer]))
    }

    fn unqualified(&self, symbol: Symbol) -> Option<Entry> {
        self.enclosing().find_map(|namespace| namespace.entries.get(&symbol).copied())
    }

    /// Looks a name up outside all `let`s, following `::`.
    fn entry(&self, name: Name) -> Outcome<Option<Entry>> {
        let (tree, spelling) = (&self.program.tree, self.spelling(name));
        let Some((first, rest)) = spelling.split_once("::") else { return Ok(self.unqualified(name.symbol)) };
        let Some(mut entry) = tree.find_symbol(first).and_then(|first| self.unqualified(first)) else {
            return Ok(None);
        };
        for part in rest.split("::") {
            let Meaning::Module { namespace: Some(inner), .. } = entry.meaning else {
                return Err(name.span.error(format!("what comes before `::{part}` is not a module or an instance")));
            };
            let namespace = &self.program.namespaces[inner];
            let is_inside = || self.enclosing().any(|outer| std::ptr::eq(outer, namespace));
            entry = match tree.find_symbol(part).and_then(|part| namespace.entries.get(&part)) {
                Some(entry) if entry.exported || is_inside() => *entry,
                Some(_) => return Err(name.span.error(format!("`{spelling}` is not exported"))),
                None => return Ok(None),
            };
        }
        Ok(Some(entry))
    }

    /// The channel or constructor that a name in a pattern stands for, if any.
    fn constructor(&self, name: Name) -> Option<DefId> {
        match self.entry(name).ok()??.meaning {
            Meaning::Definition(id) if self.local(name.symbol).is_none() => {
                matches!(self.program.definition(id).body, Body::Constructor { .. }).then_some(id)
            }
            _ => None,
        }
    }

    fn meaning(&mut self, name: Name) -> Outcome<Expr> {
        let mention = match self.local(name.symbol) {
            Some(local) => local,
            None => match self.entry(name)?.map(|entry| entry.meaning) {
                Some(Meaning::Definition(id)) => Mention::Definition(id),
                Some(Meaning::Module { .. }) => {
                    return Err(name.span.error(format!("`{}` is a module, not a value", self.spelling(name))));
                }
                None => {
                    let builtin = Builtin::find(self.spelling(name), Access::Always);
                    return builtin.map(Expr::Builtin).ok_or_else(|| self.undefined(name));
                }
            },
        };
        self.note(mention);
        Ok(match mention {
            Mention::Variable(variable) => Expr::Variable(variable),
            Mention::Definition(id) => Expr::Defined(id),
        })
    }

    fn undefined(&self, name: Name) -> Fault {
        let spelling = self.spelling(name);
        let fault = name.span.error(format!("`{spelling}` is not defined"));
        if let Some(builtin) = Builtin::find(spelling, Access::Imported) {
            let keyword = if builtin == Builtin::Compress { "transparent" } else { "external" };
            return fault.hint(format!("for FDR's function of that name, add the line `{keyword} {spelling}`"));
        }
        // Each suggestion takes a pass over all names.
        if self.program.faults.len() > MOST_SUGGESTIONS {
            return fault;
        }
        let in_scope = self.enclosing().flat_map(|namespace| namespace.entries.keys()).chain(&self.trail);
        let mut known: Vec<&str> = in_scope.map(|&symbol| self.program.tree.spelling(symbol)).collect();
        let globals = self.program.definitions.iter().filter(|definition| definition.home == Home::Global);
        known.extend(globals.map(|definition| definition.name.as_str()));
        Builtin::names(Access::Always).for_each(|builtin| known.push(builtin));
        // Any name of one letter is one edit from any other, which suggests nothing.
        known.retain(|other| spelling.len() > 1 || other.eq_ignore_ascii_case(spelling));
        fault.suggest(spelling, known)
    }
}
