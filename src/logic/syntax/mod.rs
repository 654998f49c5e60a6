//! Formulas and regular expressions as they are written, before any name is looked up.

mod binders;
mod bounds;
mod comparisons;
mod ltl;
mod regex;
mod scanner;
mod spellings;
mod words;

use std::ops::Range;

pub use binders::parse_application;
pub use bounds::Bounded;
pub use ltl::{parse_formula, parse_formulas};
pub use regex::parse_regex;
pub use scanner::{Scanner, group_end, is_name_part, is_name_start, quoted};
pub use spellings::{AT, ENABLED, FUTURE_CAPITALS, foreign_advice, is_keyword, is_prefix};

use super::{Formula, deeper};
use crate::base::text::Source;

/// What the parser must know of the names in a formula.
pub trait Lexicon {
    /// Whether an atom can start with `word`. It is then an atom, whatever else it could be.
    fn is_name(&self, word: &str) -> bool;

    /// Whether `word` can take arguments.
    fn is_function(&self, _word: &str) -> bool {
        false
    }

    /// Whether `word` is `at` or `enabled`, and the problem gives it no meaning of its own before a bracket.
    fn is_state_atom(&self, _word: &str) -> bool {
        false
    }

    /// Whether a dotted name is an event, or the start of one.
    fn is_event(&self, _name: &str) -> bool {
        false
    }

    /// The values that follow a dotted name in events.
    fn fields(&self, _name: &str) -> Vec<String> {
        Vec::new()
    }

    /// Whether a bound may be CSPm.
    fn has_constants(&self) -> bool {
        false
    }

    /// The hint for a comparison of `name` with a value. If that is a channel, `in_events` says the same.
    fn comparison_advice(&self, name: &str, _in_events: &str) -> String {
        format!("`{name}` is true or false: write `{name}` or `!{name}`")
    }

    /// Hears of an `X`, and whether it has Spot's mark for the strong one.
    fn hear_next(&self, _is_marked: bool) {}

    /// Hears that of the word at `span`, so many capitals are read as operators, and the rest as an operand.
    fn split(&self, _source: &Source, _span: Span, _capitals: usize) {}

    fn warn(&self, _kind: &'static str, _source: &Source, _span: Span, _message: String) {}
}

/// Bytes of the source text.
pub type Span = Range<usize>;

#[derive(Clone, Debug)]
pub enum Syntax {
    Constant(bool),
    Atom(Atom),
    Unary(Unary, Box<Syntax>),
    Binary(Binary, Box<Syntax>, Box<Syntax>),
    And(Vec<Syntax>),
    Or(Vec<Syntax>),
    Quantified(Box<Quantified>),
    Call(Call),
    /// Bounds that are plain numbers have been written out already.
    Bounded(Box<Bounded>),
}

impl Syntax {
    /// The number of its operands, as the limit on a formula's size counts them.
    fn size(&self) -> usize {
        deeper(|| match self {
            Syntax::Constant(_) | Syntax::Atom(_) | Syntax::Call(_) => 1,
            Syntax::Unary(_, inner) => 1 + inner.size(),
            Syntax::Binary(_, left, right) => left.size() + right.size(),
            Syntax::And(all) | Syntax::Or(all) => all.iter().map(Syntax::size).sum(),
            Syntax::Quantified(quantified) => 1 + quantified.body.size(),
            Syntax::Bounded(bounded) => bounded.size(),
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Not,
    Next,
    Eventually,
    Always,
    Previous,
    Once,
    Historically,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Implies,
    Iff,
    Until,
    Release,
    WeakUntil,
    StrongRelease,
    Since,
}

impl Unary {
    pub fn apply(self, operand: Formula) -> Formula {
        let make = match self {
            Unary::Not => Formula::Not,
            Unary::Next => Formula::Next,
            Unary::Eventually => Formula::Eventually,
            Unary::Always => Formula::Always,
            Unary::Previous => Formula::Previous,
            Unary::Once => Formula::Once,
            Unary::Historically => Formula::Historically,
        };
        make(operand.into())
    }
}

impl Binary {
    pub fn apply(self, left: Formula, right: Formula) -> Formula {
        let make = match self {
            Binary::Implies => Formula::Implies,
            Binary::Iff => Formula::Iff,
            Binary::Until => Formula::Until,
            Binary::Release => Formula::Release,
            Binary::WeakUntil => Formula::WeakUntil,
            Binary::StrongRelease => Formula::StrongRelease,
            Binary::Since => Formula::Since,
        };
        make(left.into(), right.into())
    }
}

/// `name(arguments)`: a named definition, or a CSPm function that gives events.
#[derive(Clone, Debug)]
pub struct Call {
    pub name: String,
    /// Each is CSPm or a formula, as its use will show.
    pub arguments: Vec<Span>,
    pub span: Span,
}

/// A dotted name, such as `take.i.right(i)`.
#[derive(Clone, Debug)]
pub struct Atom {
    /// The parts between the dots. A quoted name is one literal part.
    pub parts: Vec<Part>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Part {
    /// A number or a quoted name.
    Literal(String),
    /// A channel, a constructor, a variable or a constant.
    Name(String),
    /// CSPm in brackets, or a call.
    Expression(String),
}

impl Atom {
    /// The name with nothing evaluated.
    pub fn written(&self) -> String {
        let parts = self.parts.iter().map(|(Part::Literal(text) | Part::Name(text) | Part::Expression(text))| &**text);
        parts.collect::<Vec<_>>().join(".")
    }
}

/// `forall CLAUSES @ BODY` or `exists CLAUSES @ BODY`.
#[derive(Clone, Debug)]
pub struct Quantified {
    pub universal: bool,
    pub clauses: Vec<Clause>,
    pub body: Syntax,
    pub span: Span,
}

/// `variable : expression`, or without a variable a condition.
#[derive(Clone, Debug)]
pub struct Clause {
    pub variable: Option<String>,
    pub expression: Span,
}
