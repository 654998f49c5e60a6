//! A CIF file as it was written, without its annotations and its input and output declarations.

use super::lexer::Span;

/// An identifier or a dotted name, without the `$` that escapes a keyword.
#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Debug)]
pub struct Expression {
    pub form: Form,
    pub span: Span,
}

#[derive(Debug)]
pub enum Form {
    Bool(bool),
    Integer(i64),
    Real(f64),
    Text(String),
    Name(Name),
    /// `?`
    Received,
    /// `self`
    Own,
    /// A prefix operator or a function of the standard library.
    Apply(String, Vec<Expression>),
    /// Operators of one precedence, applied from the left. A long chain is not deep.
    Chain(Box<Expression>, Vec<(&'static str, Expression)>),
    If(Vec<(Vec<Expression>, Expression)>, Box<Expression>),
    /// A case without a key is the `else`.
    Switch(Box<Expression>, Vec<(Option<Expression>, Expression)>),
    List(Vec<Expression>),
    Set(Vec<Expression>),
    Tuple(Vec<Expression>),
    /// Keys and values in turn.
    Dictionary(Vec<Expression>),
    Project(Box<Expression>, Box<Expression>),
    Slice(Box<Expression>, Option<Box<Expression>>, Option<Box<Expression>>),
    Cast(Box<Type>, Box<Expression>),
    /// Legal CIF that is an error only where its value is needed. It says what it is.
    Unsupported(&'static str),
}

#[derive(Debug)]
pub struct Type {
    pub shape: Shape,
    pub span: Span,
}

#[derive(Debug)]
pub enum Shape {
    Void,
    Bool,
    Integer(Option<(Expression, Expression)>),
    Real,
    Text,
    /// A list or a set.
    Collection(Box<Type>),
    Dictionary(Box<Type>),
    Tuple(Vec<(Vec<Name>, Type)>),
    /// A function or a distribution.
    Other,
    Named(Name),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Plant,
    Requirement,
    Supervisor,
}

#[derive(Debug)]
pub enum Declaration {
    Import(Name),
    Namespace(Name),
    Types(Vec<(Name, Type)>),
    Enumeration(Name, Vec<Name>),
    Events {
        controllable: Option<bool>,
        data: Option<Type>,
        names: Vec<Name>,
    },
    /// Constants or algebraic variables. One without a value has equations.
    Values {
        constant: bool,
        of: Type,
        names: Vec<(Name, Option<Expression>)>,
    },
    Variables {
        input: bool,
        of: Type,
        names: Vec<(Name, Start)>,
    },
    Function(Name),
    Equation(Name, Expression),
    Initial(Vec<Expression>),
    Marked(Vec<Expression>),
    Invariant(Invariant),
    Alphabet(Vec<Name>),
    Monitor(Vec<Name>),
    Edge(Edge),
    /// An unnamed location has an empty name.
    Location(Name, Vec<Declaration>),
    Component(Name, Body),
    Definition(Name, Vec<Parameter>, Body),
    Instance {
        name: Name,
        definition: Name,
        arguments: Vec<Expression>,
    },
}

/// The initial values of a variable.
#[derive(Debug)]
pub enum Start {
    Default,
    Any,
    OneOf(Vec<Expression>),
}

/// The inside of a group or an automaton.
#[derive(Debug)]
pub struct Body {
    pub is_automaton: bool,
    pub role: Option<Role>,
    pub declarations: Vec<Declaration>,
}

#[derive(Debug)]
pub struct Parameter {
    pub name: Name,
    pub takes: Takes,
}

#[derive(Clone, Debug)]
pub enum Takes {
    Event { controllable: Option<bool> },
    Location,
    Component,
    Value(std::sync::Arc<Type>),
}

#[derive(Debug)]
pub struct Invariant {
    pub role: Option<Role>,
    pub name: Option<Name>,
    /// Without any, it is a state invariant.
    pub events: Vec<Name>,
    /// The events need the opposite of `condition`.
    pub disables: bool,
    pub condition: Expression,
    pub span: Span,
}

#[derive(Debug)]
pub struct Edge {
    pub events: Vec<(Name, Usage)>,
    pub guards: Vec<Expression>,
    pub updates: Vec<(Name, Expression)>,
    pub target: Option<Name>,
}

#[derive(Debug)]
pub enum Usage {
    Synchronise,
    Send(Option<Expression>),
    Receive,
}
