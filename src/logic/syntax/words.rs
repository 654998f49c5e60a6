//! Whether a word is a name or an operator, and what to say where the choice may surprise.
//!
//! A declared name is an atom, unless only an operator can stand in its place. Any other word is an
//! operator if it can be one.

use super::ltl::Parser;
use super::spellings::{
    ALL_CAPITALS, CAPITALS, FALSE, FUTURE_CAPITALS, PREFIXES, TRIGGER, TRUE, foreign_advice, infixes, is_prefix,
};
use super::{Atom, Part, is_name_part};
use crate::base::error::Error;

/// How many names that are also infix operators are followed, to see which of them are operands.
const LOOKAHEAD: usize = 4;

impl Parser<'_> {
    pub(super) fn is_name(&self, word: &str) -> bool {
        !word.is_empty() && (self.variables.iter().any(|variable| variable == word) || self.lexicon.is_name(word))
    }

    pub(super) fn at_infix(&self) -> bool {
        infixes().any(|spellings| self.scanner.peek(spellings).is_some())
    }

    fn at_line_start(&self) -> bool {
        self.scanner.source.text[self.scanner.end..self.scanner.at].contains('\n')
    }

    /// Whether a declared name such as `F` or `next` must be an operator here, as in `F done`.
    pub(super) fn is_operator_here(&mut self, word: &str) -> bool {
        (is_prefix(word) || word == "Z") && self.operand_follows(LOOKAHEAD)
    }

    /// Whether a `T` comes next, and is no name that begins the next formula of a file.
    pub(super) fn at_trigger(&self) -> bool {
        let word = self.scanner.word();
        let is_known = || self.is_name(word) || self.lexicon.is_function(word);
        TRIGGER.contains(&word) && !(self.is_list && self.at_line_start() && is_known())
    }

    /// Whether a name such as `S` begins the next formula of a file, and does not continue this one.
    pub(super) fn at_next_formula(&mut self) -> bool {
        self.is_list && self.at_line_start() && self.is_name(self.scanner.word()) && !self.operand_follows(LOOKAHEAD)
    }

    /// Whether an operand starts after the word that comes next.
    fn operand_follows(&mut self, lookahead: usize) -> bool {
        let (at, end) = (self.scanner.at, self.scanner.end);
        self.scanner.advance(self.scanner.word().len());
        let follows = if self.is_list && self.at_line_start() {
            false
        } else if self.at_infix() {
            lookahead > 0 && self.is_name(self.scanner.word()) && !self.operand_follows(lookahead - 1)
        } else {
            let mut starts = PREFIXES.iter().map(|entry| entry.1).chain([TRUE, FALSE, &["(", "[", "∀", "∃"]]);
            self.scanner.at_atom() || starts.any(|spellings| self.scanner.peek(spellings).is_some())
        };
        (self.scanner.at, self.scanner.end) = (at, end);
        follows
    }

    /// How many capitals of `word` are operators: the fewest that leave a known word, or nothing.
    /// `Y`, `O` and `H` begin many words, so a slip such as `Open` for `open` is not read as `O pen`.
    pub(super) fn leading_operators(&mut self, word: &str) -> Option<usize> {
        let stands_alone =
            word.len() > 1 && word.chars().all(|c| ALL_CAPITALS.contains(&c)) && !self.operand_follows(LOOKAHEAD);
        let is_applied = self.scanner.rest()[word.len()..].starts_with('(');
        let is_word = |rest: &str| self.is_name(rest) || is_applied && self.lexicon.is_state_atom(rest);
        let is_known = |rest: &str| rest.is_empty() || is_word(rest) || TRUE.contains(&rest) || FALSE.contains(&rest);
        let split = |capitals: &[char]| {
            let most = word.len() - word.trim_start_matches(capitals).len();
            // No name starts with more than a few of these capitals, and a long run must not cost a look-up each.
            (most.saturating_sub(16).max(1)..=most).find(|&count| is_known(&word[count..]))
        };
        let is_no_slip =
            |&count: &usize| if count == word.len() { !stands_alone } else { !self.is_name(&word.to_lowercase()) };
        split(&FUTURE_CAPITALS).or_else(|| split(&CAPITALS).or_else(|| split(&ALL_CAPITALS)).filter(is_no_slip))
    }

    /// Warns of what CSPm would read as a part of the event just read, as in `start.i+1` and `level=1`.
    pub(super) fn check_after(&self, atom: &Atom) {
        let rest = self.scanner.rest();
        let Some(sign) = rest.chars().next().filter(|sign| "+*=".contains(*sign)) else { return };
        let after = rest[1..].trim_start();
        let digit = &after[..after.find(|c| !is_name_part(c)).unwrap_or(after.len())];
        if !["0", "1"].contains(&digit) {
            return;
        }
        let written = atom.written();
        let message = match (sign, written.rsplit_once('.')) {
            ('=', _) if self.lexicon.is_event(&format!("{written}.{digit}")) => {
                let read = if digit == "0" { "!" } else { "" };
                format!("`{written}={digit}` is read as `{read}{written}`; the event is written `{written}.{digit}`")
            }
            ('+' | '*', Some((start, field))) if atom.parts.len() > 1 => {
                let (operator, constant) = (if sign == '+' { '|' } else { '&' }, digit == "1");
                format!(
                    "`{written}{sign}{digit}` is read as `{written} {operator} {constant}`; \
                     for arithmetic write `{start}.({field}{sign}{digit})`"
                )
            }
            _ => return,
        };
        self.lexicon.warn("ambiguous-formula", self.scanner.source, atom.span.clone(), message);
    }

    /// The error for what cannot follow a formula. The cause is often the word before it.
    pub(super) fn stuck(&self, expected: Error) -> Error {
        let source = self.scanner.source;
        if let Some(atom) = self.last_atom.as_ref().filter(|atom| atom.span.end == self.scanner.end) {
            if let Some(advice) = self.comparison_advice(atom) {
                return expected.hint(advice);
            }
            match &atom.parts[..] {
                [Part::Name(word)] if foreign_advice(word).is_some() || !self.is_name(word) => {
                    let message = format!("`{word}` is not an operator, and no operator follows it");
                    let error = source.error(atom.span.clone(), message);
                    return foreign_advice(word).into_iter().fold(error, Error::hint);
                }
                [_, _, ..] if self.scanner.rest().starts_with(['-', '%', '/']) => return expected.hint(ARITHMETIC),
                _ => {}
            }
        }
        match self.scanner.rest() {
            rest if rest.starts_with("//") => expected.hint("a comment begins with `#` or `--`"),
            _ => foreign_advice(self.scanner.word()).into_iter().fold(expected, Error::hint),
        }
    }

    /// The error for a missing operand.
    pub(super) fn no_operand(&self) -> Error {
        let (error, before) = (self.scanner.expected("a formula"), &self.scanner.source.text[..self.scanner.end]);
        let is_number = self.scanner.rest().starts_with(|c: char| c.is_ascii_digit());
        if is_number && before.ends_with(['+', '*']) { error.hint(ARITHMETIC) } else { error }
    }
}

const ARITHMETIC: &str = "arithmetic in a field needs brackets, as in `start.(i+1)`";
