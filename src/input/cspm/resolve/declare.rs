//! The first half of resolving a block: giving each declared name its definition.

use super::Resolver;
use super::captures::Mention;
use crate::input::cspm::builtin::{Access, Builtin};
use crate::input::cspm::fault::{Fault, Outcome, Span, deeper};
use crate::input::cspm::program::{Body, Definition, Entry, Home, Meaning};
use crate::input::cspm::syntax::ast::{Declaration, DefId, Expr, ExprId, Name, Pattern, PatternKind, Signature};

/// Where the names of a block go.
#[derive(Clone, Copy)]
pub(super) struct Block {
    pub home: Home,
    pub exported: bool,
}

impl Resolver<'_> {
    pub(super) fn next_id(&self) -> DefId {
        DefId(self.program.definitions.len() as u32)
    }

    pub(super) fn add(&mut self, name: String, span: Span, body: Body, home: Home) -> DefId {
        let id = self.next_id();
        let definition = Definition {
            name,
            span,
            body,
            home,
            mentions: 0..0,
            captures: Vec::new(),
            signature: None,
            is_process: false,
        };
        self.program.definitions.push(definition);
        id
    }

    /// What `name` already means in this very block.
    fn sibling(&self, name: Name, home: Home) -> Option<DefId> {
        if home != Home::Global {
            let Mention::Definition(id) = self.local(name.symbol)? else { return None };
            return (self.program.definition(id).home == home).then_some(id);
        }
        match self.program.namespaces[self.namespace].entries.get(&name.symbol)?.meaning {
            Meaning::Definition(id) => Some(id),
            Meaning::Module { .. } => None,
        }
    }

    fn defined_twice(&self, name: Name, first: Span) -> Fault {
        let first = self.program.tree.files.line(first);
        name.span.error(format!("`{}` is already defined, at {first}", self.spelling(name)))
    }

    pub(super) fn enter(&mut self, name: Name, meaning: Meaning, exported: bool) -> Outcome<()> {
        let entry = Entry { meaning, span: name.span, exported };
        match self.program.namespaces[self.namespace].entries.insert(name.symbol, entry) {
            Some(first) => Err(self.defined_twice(name, first.span)),
            None => Ok(()),
        }
    }

    fn define(&mut self, name: Name, body: Body, block: Block) -> Outcome<DefId> {
        self.budget.spend(1)?;
        if self.spelling(name).contains("::") {
            return Err(name.span.error("a name that is being defined cannot contain `::`"));
        }
        if let Some(first) = self.sibling(name, block.home) {
            let known = self.program.definition_mut(first);
            match (&mut known.body, body) {
                (Body::Import(_), Body::Import(_)) => {}
                // FDR4 wants the clauses of a function together; FDR2 did not.
                (Body::Function(clauses), Body::Function(more)) if known.span.file == name.span.file => {
                    clauses.extend(more)
                }
                _ => return Err(self.defined_twice(name, self.program.definition(first).span)),
            }
            return Ok(first);
        }
        if block.home != Home::Global {
            let id = self.add(self.spelling(name).to_owned(), name.span, body, block.home);
            self.bind(name.symbol, Mention::Definition(id));
            return Ok(id);
        }
        let qualified = format!("{}{}", self.program.namespaces[self.namespace].prefix, self.spelling(name));
        let id = self.add(qualified, name.span, body, block.home);
        self.enter(name, Meaning::Definition(id), block.exported).map(|()| id)
    }

    /// Declares what needs no other name to be known, and gives anything else back.
    pub(super) fn declare(&mut self, declaration: Declaration, block: Block) -> Outcome<Option<Declaration>> {
        let (name, body) = match declaration {
            Declaration::Constant(name, value) => (name, Body::Constant(value)),
            Declaration::Function(name, clauses) => (name, Body::Function(clauses)),
            Declaration::Nametype(name, value) => (name, Body::Nametype(value)),
            Declaration::Subtype(name, alternatives) => {
                let tree = &mut self.program.tree;
                let named =
                    alternatives.into_iter().map(|(c, fields)| (tree.add(Expr::Name(c.symbol), c.span), fields));
                (name, Body::Subtype(named.collect()))
            }
            Declaration::Datatype(name, alternatives) => {
                let id = self.define(name, Body::Datatype(Vec::new()), block)?;
                let define =
                    |(name, fields)| self.define(name, Body::Constructor { datatype: Some(id), fields }, block);
                let constructors = alternatives.into_iter().map(define).collect::<Outcome<_>>()?;
                self.program.definition_mut(id).body = Body::Datatype(constructors);
                return Ok(None);
            }
            Declaration::Channels(names, fields) => {
                for name in names {
                    self.define(name, Body::Constructor { datatype: None, fields }, block)?;
                }
                return Ok(None);
            }
            Declaration::Imports(names) => {
                for name in names {
                    self.define(name, Body::Import(Builtin::find(self.spelling(name), Access::Imported)), block)?;
                }
                return Ok(None);
            }
            other => return Ok(Some(other)),
        };
        self.define(name, body, block).map(|_| None)
    }

    /// Declares the variables of a pattern binding. The constructors must be known by now.
    pub(super) fn declare_pattern(&mut self, mut pattern: Pattern, value: ExprId, block: Block) -> Outcome<DefId> {
        let text = self.program.tree.files.text(pattern.span).to_owned();
        let whole = self.add(text, pattern.span, Body::Constant(value), block.home);
        self.declare_parts(&mut pattern, whole, block)?;
        self.program.definition_mut(whole).body = Body::Pattern(pattern, value);
        Ok(whole)
    }

    fn declare_parts(&mut self, pattern: &mut Pattern, whole: DefId, block: Block) -> Outcome<()> {
        if let PatternKind::Name(symbol) = pattern.kind {
            let name = Name { symbol, span: pattern.span };
            if self.constructor(name).is_none() {
                let variable = self.new_variable();
                self.define(name, Body::Part(whole, variable), block)?;
                pattern.kind = PatternKind::Variable(variable);
            }
        }
        deeper(|| pattern.children_mut().into_iter().try_for_each(|child| self.declare_parts(child, whole, block)))
    }

    pub(super) fn annotate(&mut self, names: &[Name], signature: &Signature, home: Home) {
        for &name in names {
            if let Some(id) = self.sibling(name, home) {
                self.program.definition_mut(id).signature = Some(signature.clone());
            }
        }
    }

    /// Declares the names of a `let`, and resolves their bodies.
    pub(super) fn local_block(&mut self, declarations: Vec<Declaration>) -> Outcome<std::ops::Range<u32>> {
        let first = self.next_id();
        let block = Block { home: Home::Let(first), exported: false };
        let mut later = Vec::new();
        for declaration in declarations {
            later.extend(self.declare(declaration, block)?);
        }
        for declaration in later {
            match declaration {
                Declaration::Pattern(pattern, value) => drop(self.declare_pattern(pattern, value, block)?),
                Declaration::Signature(names, signature) => self.annotate(&names, &signature, block.home),
                _ => {}
            }
        }
        let ids = first.0..self.next_id().0;
        ids.clone().try_for_each(|id| self.definition(DefId(id))).map(|()| ids)
    }
}
