//! The parser of LTL, by recursive descent, with the operators and precedence of Spot.
//!
//! From loose to tight: quantifiers; `->` and `<->` (to the right); `|`; `xor`; `&`;
//! `U R W M S T` (to the right); the prefix operators; `=0` and `=1`.

use super::bounds::{Operator, capital, capital_of, not, unary};
use super::spellings::{AND, ARROWS, EXISTS, FALSE, FORALL, OR, PREFIXES, Spellings, TEMPORAL, TRUE, XOR};
use super::spellings::{TRIGGER, is_keyword, is_prefix};
use super::{Atom, Binary, Lexicon, Scanner, Span, Syntax, Unary};
use crate::base::error::{Error, Result};
use crate::base::text::Source;
use crate::logic::deeper;
use crate::model::Budget;

/// Reads one formula, in which `variables` are names too.
pub fn parse_formula(
    source: &Source,
    span: Span,
    variables: &[String],
    lexicon: &dyn Lexicon,
    budget: &Budget,
) -> Result<Syntax> {
    let mut parser = Parser { variables: variables.to_vec(), ..Parser::new(source, span, lexicon, budget) };
    let formula = parser.formula()?;
    parser.scanner.eat(&[";"]);
    if parser.scanner.is_done() { Ok(formula) } else { Err(parser.trailing()) }
}

/// Reads a file of formulas. One ends at a `;`, or at the end of a line after which it cannot go on.
pub fn parse_formulas(source: &Source, lexicon: &dyn Lexicon, budget: &Budget) -> Result<Vec<(Syntax, Span)>> {
    let mut parser = Parser { is_list: true, ..Parser::new(source, 0..source.text.len(), lexicon, budget) };
    let mut formulas = Vec::new();
    while !parser.scanner.is_done() {
        let start = parser.scanner.at;
        formulas.push((parser.formula()?, start..parser.scanner.end));
        let line_ends = source.text[parser.scanner.end..parser.scanner.at].contains('\n');
        if !(parser.scanner.eat(&[";"]) || line_ends || parser.scanner.is_done()) {
            return Err(parser.trailing());
        }
    }
    Ok(formulas)
}

pub(super) struct Parser<'a> {
    pub scanner: Scanner<'a>,
    pub lexicon: &'a dyn Lexicon,
    pub variables: Vec<String>,
    /// Whether the end of a line can end a formula.
    pub is_list: bool,
    pub last_atom: Option<Atom>,
    /// How many operands have been made.
    size: usize,
}

impl<'a> Parser<'a> {
    pub(super) fn new(source: &'a Source, span: Span, lexicon: &'a dyn Lexicon, budget: &'a Budget) -> Self {
        let scanner = Scanner::new(source, span, budget);
        Parser { scanner, lexicon, variables: Vec::new(), is_list: false, last_atom: None, size: 0 }
    }

    fn trailing(&self) -> Error {
        let at = self.scanner.at;
        match self.scanner.peek(&[")"]) {
            Some(_) => self.scanner.source.error(at..at + 1, "this `)` closes nothing"),
            None => self.stuck(self.scanner.expected("an operator")),
        }
    }

    pub(super) fn nested(&mut self, levels: usize, parse: impl FnOnce(&mut Self) -> Result<Syntax>) -> Result<Syntax> {
        let outer = self.scanner.depth;
        self.scanner.descend(levels)?;
        let result = deeper(|| parse(self));
        self.scanner.depth = outer;
        result
    }

    fn operator<T: Copy>(&mut self, table: &[(T, Spellings)]) -> Option<T> {
        table.iter().find(|(_, spellings)| self.scanner.eat(spellings)).map(|entry| entry.0)
    }

    pub(super) fn formula(&mut self) -> Result<Syntax> {
        let left = self.list(OR, Self::exclusive, Syntax::Or)?;
        let Some(arrow) = self.operator(&ARROWS) else { return Ok(left) };
        Ok(Syntax::Binary(arrow, Box::new(left), Box::new(self.nested(1, Self::formula)?)))
    }

    fn list(
        &mut self,
        separator: Spellings,
        element: fn(&mut Self) -> Result<Syntax>,
        join: fn(Vec<Syntax>) -> Syntax,
    ) -> Result<Syntax> {
        let mut elements = vec![element(self)?];
        while self.scanner.eat(separator) {
            elements.push(element(self)?);
        }
        Ok(if elements.len() == 1 { elements.remove(0) } else { join(elements) })
    }

    fn exclusive(&mut self) -> Result<Syntax> {
        let left = self.list(AND, Self::until, Syntax::And)?;
        if !self.scanner.eat(XOR) {
            return Ok(left);
        }
        let right = self.nested(1, Self::exclusive)?;
        Ok(not(Syntax::Binary(Binary::Iff, Box::new(left), Box::new(right))))
    }

    fn until(&mut self) -> Result<Syntax> {
        let left = self.operand()?;
        if self.at_next_formula() {
            return Ok(left);
        }
        if self.at_trigger() && self.scanner.eat(TRIGGER) {
            return self.dual(Binary::Since, left);
        }
        match self.operator(&TEMPORAL) {
            None => Ok(left),
            Some(Binary::Release) if self.at_bounds() => self.dual(Binary::Until, left),
            Some(Binary::StrongRelease) if self.at_bounds() => self.dual(Binary::WeakUntil, left),
            Some(operator) => self.infix(operator, left, Self::until),
        }
    }

    /// Reads what follows a temporal operator: perhaps bounds, and then the `right` side.
    fn infix(&mut self, operator: Binary, left: Syntax, right: fn(&mut Self) -> Result<Syntax>) -> Result<Syntax> {
        if self.at_bounds() {
            return self.nested(1, |parser| parser.bounded(Operator::Infix(operator, left), right));
        }
        Ok(Syntax::Binary(operator, Box::new(left), Box::new(self.nested(1, right)?)))
    }

    /// `a T b` is `!(!a S !b)`, and `R` stands to `U`, and `M` to `W`, in the same way.
    fn dual(&mut self, operator: Binary, left: Syntax) -> Result<Syntax> {
        self.infix(operator, not(left), |parser| parser.until().map(not)).map(not)
    }

    fn operand(&mut self) -> Result<Syntax> {
        self.grow(1)?;
        let word = self.scanner.word();
        let is_applied = self.scanner.rest()[word.len()..].starts_with('(') && !is_prefix(word) && !is_keyword(word);
        let is_spaced = || self.scanner.rest()[word.len()..].trim_start().starts_with('(') && !self.is_name(word);
        if is_applied && self.lexicon.is_function(word) || self.lexicon.is_state_atom(word) && is_spaced() {
            return self.call();
        }
        if self.is_name(word) && !self.is_operator_here(word) {
            return self.atom();
        }
        let start = self.scanner.at;
        if let Some(value) = self.operator(&[(true, TRUE), (false, FALSE)]) {
            Ok(Syntax::Constant(value))
        } else if let Some(operator) = self.operator(&PREFIXES) {
            if let Some(letter) = capital_of(operator).filter(|_| self.at_bounds()) {
                return self.nested(1, |parser| parser.bounded(Operator::Prefix(letter), Self::operand));
            }
            if operator == Unary::Next {
                self.lexicon.hear_next(false);
            }
            Ok(unary(operator, self.nested(1, Self::operand)?))
        } else if let Some(universal) = self.operator(&[(true, FORALL), (false, EXISTS)]) {
            self.quantified(universal, start)
        } else if self.scanner.eat(&["("]) {
            let inner = self.nested(1, Self::formula)?;
            self.scanner.close(start).map_err(|error| self.stuck(error))?;
            Ok(inner)
        } else if let Some(count) = self.leading_operators(word) {
            if count < word.len() {
                self.lexicon.split(self.scanner.source, start..start + word.len(), count);
            }
            self.scanner.advance(count);
            self.capitals(&word[..count])
        } else if self.scanner.at_atom() && !self.at_infix() {
            self.atom()
        } else {
            Err(self.no_operand())
        }
    }

    pub(super) fn grow(&mut self, operands: usize) -> Result<()> {
        self.size = self.size.saturating_add(operands);
        let most = self.scanner.limits().max_set_size;
        if self.size > most {
            let message = format!("the formula has more operands than the limit of {most} (--max-set-size)");
            return Err(Error::limit(message).at(self.scanner.source.place(self.scanner.at..self.scanner.at)));
        }
        self.scanner.budget.spend(operands)
    }

    /// Applies operators such as `GF`, of which the last may have bounds, to the operand that follows.
    fn capitals(&mut self, capitals: &str) -> Result<Syntax> {
        self.nested(capitals.len(), |parser| {
            let mut letters = capitals.chars().rev().peekable();
            let operand = match letters.next_if(|_| parser.at_bounds()) {
                Some(last) => parser.bounded(Operator::Prefix(last), Self::operand)?,
                None => parser.operand()?,
            };
            let heard = letters.inspect(|&letter| {
                if letter == 'X' {
                    parser.lexicon.hear_next(false)
                }
            });
            Ok(heard.fold(operand, |inner, letter| capital(letter, inner)))
        })
    }

    fn atom(&mut self) -> Result<Syntax> {
        let atom = self.scanner.atom(true)?;
        self.check_after(&atom);
        self.last_atom = Some(atom.clone());
        if self.scanner.rest().starts_with("=>") || !self.scanner.eat(&["="]) {
            return Ok(Syntax::Atom(atom));
        }
        match self.operator(&[(true, &["1"]), (false, &["0"])]) {
            Some(true) => Ok(Syntax::Atom(atom)),
            Some(false) => Ok(not(Syntax::Atom(atom))),
            None => {
                Err(self.comparison_advice(&atom).into_iter().fold(self.scanner.expected("`0` or `1`"), Error::hint))
            }
        }
    }
}
