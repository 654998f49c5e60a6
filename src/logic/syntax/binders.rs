//! The parts of a formula that hold CSPm: quantifiers, and the arguments of calls.

use super::ltl::Parser;
use super::{Atom, Call, Clause, Lexicon, Quantified, Span, Syntax, group_end, is_name_part, is_name_start};
use crate::base::error::Result;
use crate::base::text::Source;
use crate::model::Budget;

/// Reads a name and its lists of arguments, as in `Gate(Up, _)`.
pub fn parse_application(
    source: &Source,
    span: Span,
    lexicon: &dyn Lexicon,
    budget: &Budget,
) -> Result<(Atom, Vec<Vec<Span>>)> {
    let mut parser = Parser::new(source, span, lexicon, budget);
    if !parser.scanner.at_atom() {
        return Err(parser.scanner.expected("the name of a process"));
    }
    let (name, mut lists) = (parser.scanner.atom(true)?, Vec::new());
    while parser.scanner.peek(&["("]).is_some() {
        lists.push(parser.arguments()?);
    }
    match parser.scanner.is_done() {
        true => Ok((name, lists)),
        false => Err(parser.scanner.expected("`)`").hint("`at` takes one process; for several, write `at(A) | at(B)`")),
    }
}

impl Parser<'_> {
    pub(super) fn quantified(&mut self, universal: bool, start: usize) -> Result<Syntax> {
        let outer = self.variables.len();
        let mut clauses = Vec::new();
        loop {
            let variables = self.binder(clauses.is_empty())?;
            let expression = self.expression(",@•)", "a CSPm expression")?;
            if variables.is_empty() {
                clauses.push(Clause { variable: None, expression: expression.clone() });
            }
            for variable in variables {
                self.variables.push(variable.clone());
                clauses.push(Clause { variable: Some(variable), expression: expression.clone() });
            }
            if !self.scanner.eat(&[","]) {
                break;
            }
        }
        if !self.scanner.eat(&["@", "•"]) {
            return Err(self.scanner.expected("`@`").hint("a quantifier reads `forall i : SET @ FORMULA`"));
        }
        let body = self.nested(clauses.len(), Self::formula)?;
        let (span, source) = (start..self.scanner.end, self.scanner.source);
        self.scanner.budget.spend(span.len() * clauses.len() / 16)?;
        for variable in self.variables.split_off(outer).iter().filter(|variable| !variable.starts_with('_')) {
            if source.text[span.clone()].split(|c| !is_name_part(c)).filter(|word| word == variable).nth(1).is_none() {
                let message = format!("the formula under this quantifier does not use `{variable}`");
                self.lexicon.warn("unused-variable", source, span.clone(), message);
            }
        }
        Ok(Syntax::Quantified(Box::new(Quantified { universal, clauses, body, span })))
    }

    /// Takes `i, j :` if that comes next.
    fn binder(&mut self, required: bool) -> Result<Vec<String>> {
        let (at, end) = (self.scanner.at, self.scanner.end);
        let mut variables = Vec::new();
        let missing = loop {
            let word = self.scanner.word();
            if word.is_empty() {
                break "a variable";
            }
            variables.push(word.to_owned());
            self.scanner.advance(word.len());
            if self.scanner.eat(&[":", "∈", "<-", "in"]) {
                return Ok(variables);
            }
            if !self.scanner.eat(&[","]) {
                break "`:`";
            }
        };
        if required {
            return Err(self.scanner.expected(missing).hint("a quantifier reads `forall i : SET @ FORMULA`"));
        }
        (self.scanner.at, self.scanner.end) = (at, end);
        Ok(Vec::new())
    }

    pub(super) fn call(&mut self) -> Result<Syntax> {
        let (name, start) = (self.scanner.word(), self.scanner.at);
        self.scanner.advance(name.len());
        let arguments = self.arguments()?;
        Ok(Syntax::Call(Call { name: name.to_owned(), arguments, span: start..self.scanner.end }))
    }

    fn arguments(&mut self) -> Result<Vec<Span>> {
        let open = self.scanner.at;
        self.scanner.expect("(")?;
        let mut arguments = Vec::new();
        while self.scanner.peek(&[")"]).is_none() && (arguments.is_empty() || self.scanner.eat(&[","])) {
            arguments.push(self.expression(",)", "an argument")?);
        }
        self.scanner.close(open).map(|()| arguments)
    }

    /// Passes over CSPm, up to one of `ends` outside brackets.
    fn expression(&mut self, ends: &str, what: &str) -> Result<Span> {
        let (start, rest) = (self.scanner.at, self.scanner.rest());
        let mut length = 0;
        while let Some(c) = rest[length..].chars().next().filter(|c| !ends.contains(*c)) {
            length += if "({[\"'".contains(c) {
                let unclosed = || {
                    self.scanner.source.error(start + length..start + length + 1, format!("this `{c}` is never closed"))
                };
                group_end(&rest[length..]).ok_or_else(unclosed)?
            } else if c == '<' && (length == 0 || rest[..length].ends_with('.')) {
                group_end(&rest[length..]).unwrap_or(1)
            } else if is_name_start(c) {
                rest[length..].find(|c| !is_name_part(c)).unwrap_or(rest.len() - length)
            } else {
                c.len_utf8()
            };
        }
        let length = rest[..length].trim_end().len();
        if length == 0 {
            return Err(self.scanner.expected(what));
        }
        self.scanner.advance(length);
        Ok(start..start + length)
    }
}
