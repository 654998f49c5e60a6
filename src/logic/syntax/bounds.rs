//! Bounded operators, such as `F[1:4]`, `O[<=n]` and `U[2:]`. They are written out as chains of `X` or `Y`.

use super::ltl::Parser;
use super::{Binary, Span, Syntax, Unary, group_end, is_name_part, is_name_start};
use crate::base::error::Result;
use crate::base::text::Source;

/// An operator with bounds, of which some may be CSPm.
#[derive(Clone, Debug)]
pub struct Bounded {
    pub(super) operator: Operator,
    pub(super) window: Window,
    pub(super) operand: Syntax,
}

#[derive(Clone, Debug)]
pub(super) enum Operator {
    /// One of the capitals, such as `F`.
    Prefix(char),
    /// `U`, `W` or `S`, with its left side.
    Infix(Binary, Syntax),
}

/// The first and the last step that count, from now.
#[derive(Clone, Debug)]
pub(super) struct Window {
    first: Bound,
    last: Option<Bound>,
    span: Span,
}

/// A number, plus the value of some CSPm.
#[derive(Clone, Debug)]
struct Bound {
    number: i64,
    expression: Option<Span>,
}

/// A [`Window`] with its values. It is not empty.
#[derive(Clone, Copy)]
pub struct Steps {
    first: usize,
    last: Option<usize>,
}

impl Bound {
    fn number(number: i64) -> Self {
        Bound { number, expression: None }
    }

    fn plus(self, more: i64) -> Self {
        Bound { number: self.number.saturating_add(more), ..self }
    }
}

impl Window {
    fn is_literal(&self) -> bool {
        self.first.expression.is_none() && self.last.as_ref().is_none_or(|last| last.expression.is_none())
    }

    fn steps(&self, source: &Source, evaluate: impl Fn(&Span) -> Result<i64>) -> Result<Steps> {
        let value =
            |bound: &Bound| bound.expression.as_ref().map_or(Ok(0), &evaluate).map(|n| n.saturating_add(bound.number));
        let (first, last) = (value(&self.first)?, self.last.as_ref().map(value).transpose()?);
        let message = match last {
            _ if first < 0 => format!("a bound cannot be negative, and this is {first}"),
            Some(last) if last < first => format!("this range is empty: it goes from {first} to {last}"),
            _ => return Ok(Steps { first: first as usize, last: last.map(|last| last as usize) }),
        };
        Err(source.error(self.span.clone(), message))
    }
}

impl Steps {
    /// The length of the chain.
    pub fn depth(self) -> usize {
        self.last.unwrap_or(self.first)
    }
}

pub(super) fn unary(operator: Unary, operand: Syntax) -> Syntax {
    Syntax::Unary(operator, Box::new(operand))
}

pub(super) fn not(operand: Syntax) -> Syntax {
    unary(Unary::Not, operand)
}

/// Applies the prefix operator that a capital stands for.
pub(super) fn capital(letter: char, operand: Syntax) -> Syntax {
    match letter {
        'X' => unary(Unary::Next, operand),
        'F' => unary(Unary::Eventually, operand),
        'Y' => unary(Unary::Previous, operand),
        'Z' => not(unary(Unary::Previous, not(operand))),
        'O' => unary(Unary::Once, operand),
        'H' => unary(Unary::Historically, operand),
        _ => unary(Unary::Always, operand),
    }
}

/// The capital of a temporal operator.
pub(super) fn capital_of(operator: Unary) -> Option<char> {
    Some(match operator {
        Unary::Not => return None,
        Unary::Next => 'X',
        Unary::Eventually => 'F',
        Unary::Always => 'G',
        Unary::Previous => 'Y',
        Unary::Once => 'O',
        Unary::Historically => 'H',
    })
}

impl Bounded {
    /// `evaluate` gives the value of a bound that is CSPm.
    pub fn steps(&self, source: &Source, evaluate: impl Fn(&Span) -> Result<i64>) -> Result<Steps> {
        self.window.steps(source, evaluate)
    }

    pub(super) fn size(&self) -> usize {
        1 + self.left_size() + self.operand.size()
    }

    fn left_size(&self) -> usize {
        if let Operator::Infix(_, left) = &self.operator { left.size() } else { 0 }
    }

    /// How many operands [`Self::written_out`] adds.
    pub fn growth(&self, Steps { first, last }: Steps) -> usize {
        let left = self.left_size();
        let inside = (self.operand.size() + left + 2).saturating_mul(last.unwrap_or(first) - first);
        inside.saturating_add(first.saturating_mul(left + 1)).saturating_add(left)
    }

    pub fn written_out(&self, Steps { first, last }: Steps) -> Syntax {
        let Bounded { operator, operand, .. } = self;
        let step = |rest| match operator {
            Operator::Prefix('Y' | 'O') => capital('Y', rest),
            // Positions before the first do not count against `H`.
            Operator::Prefix('Z' | 'H') => capital('Z', rest),
            Operator::Prefix(_) => capital('X', rest),
            Operator::Infix(Binary::Since, left) => Syntax::And(vec![left.clone(), capital('Y', rest)]),
            Operator::Infix(_, left) => Syntax::And(vec![left.clone(), capital('X', rest)]),
        };
        let join = if matches!(operator, Operator::Prefix('G' | 'H')) { Syntax::And } else { Syntax::Or };
        let at_last = || match operator {
            Operator::Infix(Binary::WeakUntil, left) => Syntax::Or(vec![operand.clone(), left.clone()]),
            _ => operand.clone(),
        };
        let window = match (last, operator) {
            (Some(last), _) => (first..last).fold(at_last(), |rest, _| join(vec![operand.clone(), step(rest)])),
            (None, &Operator::Prefix(letter)) => capital(letter, operand.clone()),
            (None, Operator::Infix(infix, left)) => Syntax::Binary(*infix, left.clone().into(), operand.clone().into()),
        };
        (0..first).fold(window, |rest, _| step(rest))
    }
}

impl Parser<'_> {
    pub(super) fn at_bounds(&self) -> bool {
        self.scanner.rest().starts_with('[') && !self.scanner.rest().starts_with("[]")
    }

    /// Reads the bounds of `operator`, and then its last operand with `operand`.
    pub(super) fn bounded(
        &mut self,
        operator: Operator,
        operand: impl FnOnce(&mut Self) -> Result<Syntax>,
    ) -> Result<Syntax> {
        let (window, is_strong) = self.window(!matches!(operator, Operator::Prefix('X' | 'Y' | 'Z')))?;
        if matches!(operator, Operator::Prefix('X' | 'F' | 'G')) {
            self.lexicon.hear_next(is_strong);
        }
        if !window.is_literal() {
            return Ok(Syntax::Bounded(Bounded { operator, window, operand: self.nested(1, operand)? }.into()));
        }
        let steps = window.steps(self.scanner.source, |_| Ok(0))?;
        let bounded = Bounded { operator, window, operand: self.nested(steps.depth(), operand)? };
        self.grow(bounded.growth(steps))?;
        Ok(bounded.written_out(steps))
    }

    /// Also whether it ends in Spot's `!`, which asks for the strong `X`. Ours always is.
    fn window(&mut self, may_be_range: bool) -> Result<(Window, bool)> {
        let start = self.scanner.at;
        self.scanner.expect("[")?;
        let (first, last) = if !may_be_range && self.scanner.peek(&["!"]).is_some() {
            (Bound::number(1), Some(Bound::number(1)))
        } else if self.scanner.eat(&["==", "="]) || !may_be_range {
            self.bound().map(|only| (only.clone(), Some(only)))?
        } else if self.scanner.eat(&["<=", "≤", ":", ".."]) {
            (Bound::number(0), Some(self.bound()?))
        } else if self.scanner.eat(&["<"]) {
            (Bound::number(0), Some(self.bound()?.plus(-1)))
        } else if self.scanner.eat(&[">=", "≥"]) {
            (self.bound()?, None)
        } else if self.scanner.eat(&[">"]) {
            (self.bound()?.plus(1), None)
        } else {
            self.range()?
        };
        let is_strong = self.scanner.eat(&["!"]);
        if self.scanner.peek(&[")"]).is_some() {
            return Err(self.scanner.expected("`]`").hint("a range includes its end: for `[0,3)`, write `[0,2]`"));
        }
        self.scanner.expect("]")?;
        Ok((Window { first, last, span: start..self.scanner.end }, is_strong))
    }

    fn range(&mut self) -> Result<(Bound, Option<Bound>)> {
        let first = self.bound()?;
        if !self.scanner.eat(SEPARATORS) {
            Ok((first.clone(), Some(first)))
        } else if self.scanner.eat(&["$", "inf"]) || self.scanner.peek(&["]", "!"]).is_some() {
            Ok((first, None))
        } else {
            Ok((first, Some(self.bound()?)))
        }
    }

    fn bound(&mut self) -> Result<Bound> {
        let (start, end, rest) = (self.scanner.at, self.scanner.end, self.scanner.rest());
        if rest.starts_with(['<', '>', '≤', '≥']) {
            return Err(self
                .scanner
                .expected("a number")
                .hint("`X`, `Y` and `Z` go an exact number of steps; `F`, `G`, `O` and `H` take a range"));
        }
        let length = rest[..expression_length(rest)].trim_end().len();
        if length == 0 || !self.lexicon.has_constants() || rest.starts_with(|c: char| c.is_ascii_digit()) {
            let number = Bound::number(i64::try_from(self.scanner.number()?).unwrap_or(i64::MAX));
            if self.scanner.at >= start + length || !self.lexicon.has_constants() {
                return Ok(number);
            }
            (self.scanner.at, self.scanner.end) = (start, end);
        }
        self.scanner.advance(length);
        Ok(Bound { number: 0, expression: Some(start..start + length) })
    }
}

const SEPARATORS: &[&str] = &[":", "..", ",", "to"];

/// The length of the CSPm that `text` starts with, up to the end of a bound.
fn expression_length(text: &str) -> usize {
    let mut length = 0;
    loop {
        let rest = &text[length..];
        length += match rest.chars().next() {
            _ if rest.starts_with("::") => 2,
            Some('(' | '{' | '"') => group_end(rest).unwrap_or(rest.len()),
            Some(c) if is_name_start(c) => match rest.find(|c| !is_name_part(c)).unwrap_or(rest.len()) {
                word if &rest[..word] == "to" => return length,
                word => word,
            },
            Some(c) if !":,!])".contains(c) && !rest.starts_with("..") => c.len_utf8(),
            _ => return length,
        };
    }
}
