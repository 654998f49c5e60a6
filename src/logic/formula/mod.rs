//! Linear temporal logic over traces in which exactly one action holds at each position.

mod shapes;

use std::fmt::{self, Write};

use super::deeper;
use crate::model::{ActionSet, Predicate};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Formula {
    True,
    False,
    /// The action at this position is one of `actions`. `text` is how the user wrote it.
    Atom {
        actions: ActionSet,
        text: String,
    },
    /// The state in which this position's action is taken meets `holds`.
    State {
        holds: Predicate,
        text: String,
    },
    Not(Box<Formula>),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    Implies(Box<Formula>, Box<Formula>),
    Iff(Box<Formula>, Box<Formula>),
    Next(Box<Formula>),
    Eventually(Box<Formula>),
    Always(Box<Formula>),
    Until(Box<Formula>, Box<Formula>),
    Release(Box<Formula>, Box<Formula>),
    WeakUntil(Box<Formula>, Box<Formula>),
    StrongRelease(Box<Formula>, Box<Formula>),
    /// False at the first position.
    Previous(Box<Formula>),
    Once(Box<Formula>),
    Historically(Box<Formula>),
    /// The right side has held, now or earlier, and the left side at each position after that.
    Since(Box<Formula>, Box<Formula>),
}

/// The operands of a formula, by shared or by unique reference.
macro_rules! operands {
    ($formula:expr) => {{
        use Formula::*;
        match $formula {
            True | False | Atom { .. } | State { .. } => Vec::new(),
            Not(a) | Next(a) | Eventually(a) | Always(a) | Previous(a) | Once(a) | Historically(a) => vec![a],
            And(all) | Or(all) => all.into_iter().collect(),
            Implies(a, b) | Iff(a, b) | Since(a, b) => vec![a, b],
            Until(a, b) | Release(a, b) | WeakUntil(a, b) | StrongRelease(a, b) => vec![a, b],
        }
    }};
}

impl Formula {
    /// The negation, without piling up double ones.
    pub fn negated(self) -> Formula {
        match self {
            Formula::Not(inner) => *inner,
            other => Formula::Not(Box::new(other)),
        }
    }

    /// The direct subformulas, from left to right.
    pub fn operands(&self) -> Vec<&Formula> {
        operands!(self)
    }

    pub fn operands_mut(&mut self) -> Vec<&mut Formula> {
        operands!(self)
    }

    /// The same operator over other operands, of which there must be as many.
    pub fn with_operands(&self, operands: Vec<Formula>) -> Formula {
        use Formula::*;
        let mut operands = operands.into_iter();
        let mut next = || Box::new(operands.next().expect("as many operands"));
        match self {
            True | False | Atom { .. } | State { .. } => self.clone(),
            And(_) => And(operands.collect()),
            Or(_) => Or(operands.collect()),
            Not(_) => Not(next()),
            Next(_) => Next(next()),
            Eventually(_) => Eventually(next()),
            Always(_) => Always(next()),
            Previous(_) => Previous(next()),
            Once(_) => Once(next()),
            Historically(_) => Historically(next()),
            Implies(..) => Implies(next(), next()),
            Iff(..) => Iff(next(), next()),
            Until(..) => Until(next(), next()),
            Release(..) => Release(next(), next()),
            WeakUntil(..) => WeakUntil(next(), next()),
            StrongRelease(..) => StrongRelease(next(), next()),
            Since(..) => Since(next(), next()),
        }
    }

    /// Whether it is an atom, a constant, or has a Boolean operator outermost.
    pub fn is_connective(&self) -> bool {
        use Formula::*;
        matches!(self, True | False | Atom { .. } | State { .. } | Not(_) | And(_) | Or(_) | Implies(..) | Iff(..))
    }

    pub fn is_past_operator(&self) -> bool {
        matches!(self, Formula::Previous(_) | Formula::Once(_) | Formula::Historically(_) | Formula::Since(..))
    }

    /// Whether it has no temporal operator.
    pub fn is_boolean(&self) -> bool {
        self.is_connective() && deeper(|| self.operands().into_iter().all(Formula::is_boolean))
    }

    pub fn reads_states(&self) -> bool {
        matches!(self, Formula::State { .. }) || deeper(|| self.operands().into_iter().any(Formula::reads_states))
    }

    pub fn has_past(&self) -> bool {
        self.is_past_operator() || deeper(|| self.operands().into_iter().any(Formula::has_past))
    }

    /// The text, cut off after about `most` bytes. What is cut off costs no time.
    pub fn abridged(&self, most: usize) -> String {
        struct Bounded(String, usize);
        impl Write for Bounded {
            fn write_str(&mut self, text: &str) -> fmt::Result {
                for c in text.chars() {
                    if self.0.len() >= self.1 {
                        self.0.push_str("...");
                        return Err(fmt::Error);
                    }
                    self.0.push(c);
                }
                Ok(())
            }
        }
        let mut text = Bounded(String::new(), most);
        // The only failure is the cut.
        let _ = write!(text, "{self}");
        text.0
    }

    fn infix(&self) -> Option<&'static str> {
        match self {
            Formula::And(_) => Some("&"),
            Formula::Or(_) => Some("|"),
            Formula::Implies(..) => Some("->"),
            Formula::Iff(..) => Some("<->"),
            Formula::Until(..) => Some("U"),
            Formula::Release(..) => Some("R"),
            Formula::WeakUntil(..) => Some("W"),
            Formula::StrongRelease(..) => Some("M"),
            Formula::Since(..) => Some("S"),
            _ => None,
        }
    }

    fn write_operand(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.infix().is_some() { write!(f, "({self})") } else { write!(f, "{self}") }
    }

    fn write_prefixed(&self, operator: char, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_future = matches!(self, Formula::Next(_) | Formula::Eventually(_) | Formula::Always(_));
        let joined = self.infix().is_some() || is_future && "XFG".contains(operator);
        write!(f, "{operator}{}", if joined { "" } else { " " })?;
        self.write_operand(f)
    }
}

/// Text that the parser reads back as an equivalent formula.
impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        deeper(|| match self {
            Formula::True => f.write_str("true"),
            Formula::False => f.write_str("false"),
            Formula::And(all) | Formula::Or(all) if all.is_empty() => write!(f, "{}", matches!(self, Formula::And(_))),
            Formula::Atom { text, .. } | Formula::State { text, .. } => f.write_str(text),
            Formula::Not(inner) => match &**inner {
                Formula::Atom { text, .. } if text.starts_with('!') => f.write_str(&text[1..]),
                _ => f.write_char('!').and_then(|()| inner.write_operand(f)),
            },
            Formula::Next(inner) => inner.write_prefixed('X', f),
            Formula::Eventually(inner) => inner.write_prefixed('F', f),
            Formula::Always(inner) => inner.write_prefixed('G', f),
            Formula::Previous(inner) => inner.write_prefixed('Y', f),
            Formula::Once(inner) => inner.write_prefixed('O', f),
            Formula::Historically(inner) => inner.write_prefixed('H', f),
            _ => self.operands().into_iter().enumerate().try_for_each(|(position, operand)| {
                if let Some(operator) = self.infix().filter(|_| position > 0) {
                    write!(f, " {operator} ")?;
                }
                operand.write_operand(f)
            }),
        })
    }
}
