//! A script after name resolution: numbered definitions over one tree of expressions.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::builtin::Builtin;
use super::fault::{Fault, Span};
use super::syntax::ast::{Clause, DefId, ExprId, Origin, Pattern, Signature, Symbol, Tree, VarId};

#[derive(Default)]
pub struct Program {
    pub tree: Tree,
    pub definitions: Vec<Definition>,
    /// The first is the script's own.
    pub namespaces: Vec<Namespace>,
    /// Every use of a definition, in the order of the text.
    pub mentions: Vec<DefId>,
    /// The variables that the process after an arrow needs, if it needs any.
    pub captures: FxHashMap<ExprId, Vec<VarId>>,
    pub variables: u32,
    /// What is wrong with some global definitions. It is reported once they are needed.
    pub faults: FxHashMap<DefId, Fault>,
}

pub struct Definition {
    /// With the modules round it, as in `M::f`.
    pub name: String,
    pub span: Span,
    pub body: Body,
    pub home: Home,
    /// Its stretch of the program's mentions.
    pub mentions: Range<usize>,
    /// The outer variables that it needs, directly or through other local definitions.
    pub captures: Vec<VarId>,
    pub signature: Option<Signature>,
    /// Whether it gives a process once it has all its arguments.
    pub is_process: bool,
}

pub enum Body {
    Constant(ExprId),
    Function(Vec<Clause>),
    /// A pattern binding as a whole. Each of its variables is a `Part`.
    Pattern(Pattern, ExprId),
    Part(DefId, VarId),
    /// A channel if it has no datatype.
    Constructor {
        datatype: Option<DefId>,
        fields: Option<ExprId>,
    },
    Datatype(Vec<DefId>),
    /// Each alternative is a constructor's name and the sets after it.
    Subtype(Vec<(ExprId, Option<ExprId>)>),
    Nametype(ExprId),
    /// An external function that is not known has none.
    Import(Option<Builtin>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Home {
    Global,
    /// In the `let` whose first definition this is.
    Let(DefId),
    Lambda,
}

/// The names of the script, or of one module.
#[derive(Default)]
pub struct Namespace {
    pub parent: Option<usize>,
    /// Such as `M::`.
    pub prefix: String,
    pub entries: FxHashMap<Symbol, Entry>,
}

#[derive(Clone, Copy)]
pub struct Entry {
    pub meaning: Meaning,
    pub span: Span,
    pub exported: bool,
}

#[derive(Clone, Copy)]
pub enum Meaning {
    Definition(DefId),
    /// A module with parameters has no namespace; its instances do. An instance has no origin.
    Module {
        namespace: Option<usize>,
        origin: Option<(Origin, usize)>,
    },
}

impl Definition {
    /// The lists of parameters of its first clause.
    pub fn parameters(&self) -> &[Vec<Pattern>] {
        match &self.body {
            Body::Function(clauses) => &clauses[0].parameters,
            _ => &[],
        }
    }
}

impl Program {
    pub fn definition(&self, id: DefId) -> &Definition {
        &self.definitions[id.0 as usize]
    }

    pub fn definition_mut(&mut self, id: DefId) -> &mut Definition {
        &mut self.definitions[id.0 as usize]
    }

    pub fn ids(&self) -> impl Iterator<Item = DefId> + use<> {
        (0..self.definitions.len() as u32).map(DefId)
    }

    pub fn mentioned(&self, id: DefId) -> &[DefId] {
        &self.mentions[self.definition(id).mentions.clone()]
    }

    pub fn is_channel(&self, id: DefId) -> bool {
        matches!(self.definition(id).body, Body::Constructor { datatype: None, .. })
    }

    pub fn channels(&self) -> impl Iterator<Item = DefId> {
        self.ids().filter(|&id| self.is_channel(id))
    }

    /// The definition that `name` has at the top level.
    pub fn global(&self, name: &str) -> Option<DefId> {
        match self.namespaces[0].entries.get(&self.tree.find_symbol(name)?)?.meaning {
            Meaning::Definition(id) => Some(id),
            Meaning::Module { .. } => None,
        }
    }
}
