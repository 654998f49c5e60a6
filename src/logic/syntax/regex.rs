//! The parser of regular expressions over actions.

use super::{Atom, Scanner, Span};
use crate::base::error::Result;
use crate::base::text::Source;
use crate::logic::{Regex, deeper};
use crate::model::{ActionSet, Alphabet, Budget};

/// Reads a regular expression. `resolve` gives the actions of an atom.
pub fn parse_regex(
    source: &Source,
    span: Span,
    alphabet: &Alphabet,
    resolve: &dyn Fn(&Atom) -> Result<ActionSet>,
    budget: &Budget,
) -> Result<Regex> {
    let mut parser = Parser { scanner: Scanner::new(source, span, budget), alphabet, resolve };
    let regex = if parser.scanner.is_done() { Regex::Sequence(Vec::new()) } else { parser.choice()? };
    if parser.scanner.is_done() { Ok(regex) } else { Err(parser.scanner.expected("an action or an operator")) }
}

struct Parser<'a> {
    scanner: Scanner<'a>,
    alphabet: &'a Alphabet,
    resolve: &'a dyn Fn(&Atom) -> Result<ActionSet>,
}

impl Parser<'_> {
    fn choice(&mut self) -> Result<Regex> {
        let mut options = vec![self.sequence()?];
        while self.scanner.eat(&["|"]) {
            options.push(self.sequence()?);
        }
        Ok(Regex::Choice(options))
    }

    fn sequence(&mut self) -> Result<Regex> {
        let mut parts = vec![self.repeated()?];
        while self.scanner.eat(&[";", ",", "·"])
            || self.scanner.at_atom()
            || self.scanner.peek(&["(", "[", ".", "!", "¬"]).is_some()
        {
            parts.push(self.repeated()?);
        }
        Ok(Regex::Sequence(parts))
    }

    fn repeated(&mut self) -> Result<Regex> {
        let outer = self.scanner.depth;
        self.scanner.descend(1)?;
        let mut regex = self.primary()?;
        while let Some((least, most)) = self.repetition()? {
            self.scanner.descend(1)?;
            regex = Regex::Repeat(Box::new(regex), least, most);
        }
        self.scanner.depth = outer;
        Ok(regex)
    }

    fn repetition(&mut self) -> Result<Option<(usize, Option<usize>)>> {
        let scanner = &mut self.scanner;
        let start = scanner.at;
        let signs = [("*", (0, None)), ("+", (1, None)), ("?", (0, Some(1)))];
        if !scanner.eat(&["{"]) {
            return Ok(signs.iter().find(|(sign, _)| scanner.eat(&[sign])).map(|entry| entry.1));
        }
        let least = scanner.number()?;
        let most = match scanner.eat(&[","]) {
            false => Some(least),
            true if scanner.peek(&["}"]).is_some() => None,
            true => Some(scanner.number()?),
        };
        scanner.expect("}")?;
        if most.is_some_and(|most| most < least) {
            return Err(scanner.source.error(start..scanner.end, "this range is empty"));
        }
        Ok(Some((least, most)))
    }

    fn primary(&mut self) -> Result<Regex> {
        let start = self.scanner.at;
        if !self.scanner.eat(&["("]) {
            return self.letters().map(Regex::Letter);
        }
        let inner =
            if self.scanner.peek(&[")"]).is_some() { Regex::Sequence(Vec::new()) } else { deeper(|| self.choice())? };
        self.scanner.close(start)?;
        Ok(inner)
    }

    fn letters(&mut self) -> Result<ActionSet> {
        if self.scanner.eat(&["."]) {
            return Ok(self.alphabet.letters());
        }
        let listed = self.scanner.eat(&["["]);
        let negated = self.scanner.eat(if listed { &["^"] } else { &["!", "¬"] });
        let mut set = if listed { self.alphabet.set([]) } else { self.atom("an action")? };
        while listed && !self.scanner.eat(&["]"]) {
            set.extend_with(&self.atom("an action or `]`")?);
            self.scanner.eat(&[","]);
        }
        Ok(if negated { self.alphabet.letters().difference(&set) } else { set })
    }

    fn atom(&mut self, expected: &str) -> Result<ActionSet> {
        if !self.scanner.at_atom() {
            return Err(self.scanner.expected(expected));
        }
        // In `a."b"` the string is a field if `a` has such a field. Otherwise the dot is any action.
        let start = self.scanner.at;
        self.scanner.atom(true).and_then(|atom| (self.resolve)(&atom)).or_else(|error| {
            self.scanner.at = start;
            let atom = self.scanner.atom(false)?;
            if self.scanner.rest().starts_with(".\"") { (self.resolve)(&atom) } else { Err(error) }
        })
    }
}
