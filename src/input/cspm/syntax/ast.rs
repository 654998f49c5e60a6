//! Syntax trees. Expressions live in one arena, so that no chain is too long to drop.
//! Name resolution rewrites them in place.

use std::ops::{Index, Range};

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::input::cspm::builtin::Builtin;
use crate::input::cspm::fault::{Files, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Symbol(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ExprId(u32);

/// A definition. Channels and constructors are numbered in the order of their declaration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DefId(pub u32);

/// A variable that a pattern binds. No two binders share one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VarId(pub u32);

#[derive(Default)]
pub struct Tree {
    pub files: Files,
    symbols: IndexSet<Box<str>, FxBuildHasher>,
    nodes: Vec<(Expr, Span)>,
}

impl Tree {
    pub fn symbol(&mut self, text: &str) -> Symbol {
        let known = self.symbols.get_index_of(text);
        Symbol(known.unwrap_or_else(|| self.symbols.insert_full(text.into()).0) as u32)
    }

    pub fn find_symbol(&self, text: &str) -> Option<Symbol> {
        self.symbols.get_index_of(text).map(|index| Symbol(index as u32))
    }

    pub fn spelling(&self, symbol: Symbol) -> &str {
        &self.symbols[symbol.0 as usize]
    }

    pub fn add(&mut self, expr: Expr, span: Span) -> ExprId {
        self.nodes.push((expr, span));
        ExprId(self.nodes.len() as u32 - 1)
    }

    pub fn span(&self, id: ExprId) -> Span {
        self.nodes[id.0 as usize].1
    }

    pub fn take(&mut self, id: ExprId) -> Expr {
        std::mem::replace(&mut self.nodes[id.0 as usize].0, Expr::Int(0))
    }

    pub fn put(&mut self, id: ExprId, expr: Expr) {
        self.nodes[id.0 as usize].0 = expr;
    }

    pub fn widen(&mut self, id: ExprId, span: Span) {
        self.nodes[id.0 as usize].1 = span;
    }
}

impl Index<ExprId> for Tree {
    type Output = Expr;

    fn index(&self, id: ExprId) -> &Expr {
        &self.nodes[id.0 as usize].0
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Name {
    pub symbol: Symbol,
    pub span: Span,
}

#[derive(Debug)]
pub enum Expr {
    Int(i64),
    Bool(bool),
    Char(char),
    Text(Symbol),
    Apply(ExprId, Vec<ExprId>),
    If(ExprId, ExprId, ExprId),
    Unary(Unary, ExprId),
    Binary(Binary, ExprId, ExprId),
    Dot(Vec<ExprId>),
    Tuple(Vec<ExprId>),
    Map(Vec<(ExprId, ExprId)>),
    Collection(Box<Collection>),
    Process(Box<Process>),
    /// A process inside a `Timed` section. A prefix also has the section's function, if there is one.
    Timed(ExprId, Option<ExprId>),

    // These occur only while parsing a pattern.
    Wildcard,
    Both(Vec<ExprId>),

    // Name resolution replaces these ...
    Name(Symbol),
    Lambda(Box<Clause>),
    Let(Vec<Declaration>, ExprId),

    // ... by these.
    Variable(VarId),
    Defined(DefId),
    Builtin(Builtin),
    Scope(Range<u32>, ExprId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Negate,
    Not,
    Length,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Concat,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    And,
    Or,
}

/// A set, sequence or closure, written out or as a comprehension.
#[derive(Debug)]
pub struct Collection {
    pub shape: Shape,
    pub items: Items,
    pub statements: Vec<Statement>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Set,
    Sequence,
    Closure,
}

#[derive(Debug)]
pub enum Items {
    Listed(Vec<ExprId>),
    Range(ExprId, Option<ExprId>),
}

#[derive(Debug)]
pub enum Statement {
    Generator(Pattern, ExprId),
    Condition(ExprId),
}

#[derive(Debug)]
pub enum Process {
    Prefix(Prefix),
    Guard(ExprId, ExprId),
    /// Two or more operands. Only associative operators have more than two.
    Operator(Operator, Vec<ExprId>),
    Alphabetised([(ExprId, ExprId); 2]),
    Replicated(Operator, Vec<Statement>, ExprId),
    /// The statements, the alphabet and the body.
    ReplicatedAlphabetised(Vec<Statement>, ExprId, ExprId),
    Hide(ExprId, ExprId),
    Project(ExprId, ExprId),
    Rename(ExprId, Pairs),
}

#[derive(Debug)]
pub enum Operator {
    External,
    Internal,
    Sequence,
    Interleave,
    Interrupt,
    Timeout,
    Parallel(ExprId),
    Exception(ExprId),
    SyncExternal(ExprId),
    SyncInterrupt(ExprId),
    Link(Pairs),
}

impl Operator {
    /// The set of events written inside the operator.
    pub fn events(&self) -> Option<ExprId> {
        match *self {
            Self::Parallel(set) | Self::Exception(set) | Self::SyncExternal(set) | Self::SyncInterrupt(set) => {
                Some(set)
            }
            _ => None,
        }
    }

    /// Whether the replicated form ranges over a sequence.
    pub fn is_ordered(&self) -> bool {
        matches!(self, Self::Sequence | Self::Link(_))
    }
}

/// The inside of a renaming or a link.
#[derive(Debug)]
pub struct Pairs {
    pub pairs: Vec<(ExprId, ExprId)>,
    pub statements: Vec<Statement>,
}

#[derive(Debug)]
pub struct Prefix {
    pub head: ExprId,
    pub fields: Vec<Field>,
    pub then: ExprId,
}

#[derive(Debug)]
pub enum Field {
    Output(ExprId),
    /// `?pattern:from`, or `$pattern:from` if it is internal.
    Input {
        pattern: Pattern,
        from: Option<ExprId>,
        internal: bool,
    },
}

#[derive(Debug)]
pub struct Pattern {
    pub kind: PatternKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum PatternKind {
    Wildcard,
    Int(i64),
    Bool(bool),
    Char(char),
    Tuple(Vec<Pattern>),
    Dot(Vec<Pattern>),
    /// The first elements, then perhaps a pattern for the middle and the last elements.
    Sequence(Vec<Pattern>, Option<(Box<Pattern>, Vec<Pattern>)>),
    Set(Option<Box<Pattern>>),
    Both(Vec<Pattern>),
    /// Name resolution replaces this by one of the next two.
    Name(Symbol),
    Variable(VarId),
    Constructor(DefId),
}

impl Pattern {
    /// The parts between the dots.
    pub fn parts(&self) -> &[Pattern] {
        match &self.kind {
            PatternKind::Dot(parts) => parts,
            _ => std::slice::from_ref(self),
        }
    }

    pub fn children_mut(&mut self) -> Vec<&mut Pattern> {
        match &mut self.kind {
            PatternKind::Tuple(parts)
            | PatternKind::Dot(parts)
            | PatternKind::Both(parts)
            | PatternKind::Sequence(parts, None) => parts.iter_mut().collect(),
            PatternKind::Sequence(first, Some((middle, last))) => {
                first.iter_mut().chain([&mut **middle]).chain(last).collect()
            }
            PatternKind::Set(Some(element)) => vec![element],
            _ => Vec::new(),
        }
    }
}

/// One equation of a function. A curried one has several lists of parameters.
#[derive(Debug)]
pub struct Clause {
    pub parameters: Vec<Vec<Pattern>>,
    pub body: ExprId,
}

#[derive(Debug)]
pub enum Declaration {
    Constant(Name, ExprId),
    Function(Name, Vec<Clause>),
    Pattern(Pattern, ExprId),
    Channels(Vec<Name>, Option<ExprId>),
    Datatype(Name, Vec<(Name, Option<ExprId>)>),
    Subtype(Name, Vec<(Name, Option<ExprId>)>),
    Nametype(Name, ExprId),
    /// `transparent` or `external`.
    Imports(Vec<Name>),
    Signature(Vec<Name>, Signature),
    Module(Module),
    Instance {
        name: Name,
        module: Name,
        arguments: Vec<ExprId>,
    },
}

impl Declaration {
    /// The names that it defines, apart from a pattern's.
    pub fn names(&self) -> Vec<Name> {
        match self {
            Self::Constant(name, _) | Self::Function(name, _) | Self::Subtype(name, _) | Self::Nametype(name, _) => {
                vec![*name]
            }
            Self::Channels(names, _) | Self::Imports(names) => names.clone(),
            Self::Datatype(name, constructors) => constructors.iter().map(|c| c.0).chain([*name]).collect(),
            Self::Pattern(..) | Self::Signature(..) | Self::Module(_) | Self::Instance { .. } => Vec::new(),
        }
    }
}

#[derive(Debug)]
pub struct Module {
    pub name: Name,
    pub parameters: Vec<Pattern>,
    pub private: Vec<Declaration>,
    pub exported: Vec<Declaration>,
    pub origin: Origin,
}

/// Where a module starts. Each instance parses it again, to get trees of its own.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub token: usize,
    pub timed: Option<Section>,
}

/// A `Timed` section. Its function, which gives each event's duration, is a constant with a name of its own.
#[derive(Clone, Copy, Debug)]
pub struct Section {
    pub function: Option<Symbol>,
}

/// A type annotation.
#[derive(Clone, Debug)]
pub enum Signature {
    Name(Symbol),
    Set(Box<Signature>),
    Sequence(Box<Signature>),
    Map(Box<Signature>, Box<Signature>),
    Tuple(Vec<Signature>),
    Function(Vec<Signature>, Box<Signature>),
    /// Any type built with `.`, `=>` or `=>*`.
    Dotted,
}
