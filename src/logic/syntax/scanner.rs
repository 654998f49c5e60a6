//! A cursor over text, with the words, atoms and nesting limit that the parsers share.
//!
//! There is no token list, because the meaning of a word such as `GFa` depends on the declared names.

use super::{Atom, Part, Span};
use crate::base::error::{Error, Result};
use crate::base::text::Source;
use crate::model::{Budget, Limits};

/// The spellings of termination that are not words.
const TICKS: [&str; 3] = ["✓", "✔", "√"];

pub struct Scanner<'a> {
    pub source: &'a Source,
    pub budget: &'a Budget,
    /// The source up to the end of the piece that is read.
    text: &'a str,
    /// Where the next token starts.
    pub at: usize,
    /// Where the last token ended.
    pub end: usize,
    pub depth: usize,
}

pub fn is_name_start(c: char) -> bool {
    // The mathematical alphabets are left for operators pasted from a paper.
    c == '_' || c.is_alphabetic() && !('\u{1d400}'..='\u{1d7ff}').contains(&c)
}

pub fn is_name_part(c: char) -> bool {
    is_name_start(c) || c.is_ascii_digit() || c == '\'' || ('\u{300}'..='\u{36f}').contains(&c)
}

/// `name` as an atom: in quotes unless it is words and numbers between dots.
pub fn quoted(name: &str) -> String {
    let plain = |part: &str| !part.is_empty() && !part.starts_with('\'') && part.chars().all(is_name_part);
    if TICKS.contains(&name) || name.starts_with(is_name_start) && name.split('.').all(plain) {
        name.to_owned()
    } else {
        format!("\"{}\"", name.replace('\\', "\\\\").replace('"', "\\\""))
    }
}

/// The length of the CSPm bracket group, string or character that `text` starts with.
pub fn group_end(text: &str) -> Option<usize> {
    let sequence = text.starts_with('<');
    let mut depth = 0usize;
    let mut quote = None;
    let mut previous = ' ';
    let mut chars = text.char_indices();
    while let Some((at, c)) = chars.next() {
        match (quote, c) {
            (Some(_), '\\') => drop(chars.next()),
            (Some(open), _) => quote = (c != open).then_some(open),
            (None, '"') => quote = Some(c),
            (None, '\'') if !is_name_part(previous) => quote = Some(c),
            (None, '(' | '{' | '[') => depth += 1,
            (None, ')' | '}' | ']') => depth = depth.checked_sub(1)?,
            (None, '<') if sequence => depth += 1,
            (None, '>') if sequence && previous != '=' => depth = depth.checked_sub(1)?,
            _ => {}
        }
        if depth == 0 && quote.is_none() {
            return Some(at + c.len_utf8());
        }
        previous = c;
    }
    None
}

impl<'a> Scanner<'a> {
    pub fn new(source: &'a Source, span: Span, budget: &'a Budget) -> Self {
        let mut scanner = Scanner { source, budget, text: &source.text[..span.end], at: span.start, end: 0, depth: 0 };
        scanner.advance(0);
        scanner
    }

    pub fn limits(&self) -> &'a Limits {
        self.budget.limits()
    }

    pub fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    pub fn is_done(&self) -> bool {
        self.at == self.text.len()
    }

    /// Takes `length` bytes, and the spaces and comments after them.
    pub fn advance(&mut self, length: usize) {
        self.end = self.at + length;
        let mut rest = &self.text[self.end..];
        loop {
            rest = rest.trim_start_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'));
            if rest.starts_with('#') || rest.starts_with("--") && !rest.starts_with("-->") {
                rest = &rest[rest.find('\n').unwrap_or(rest.len())..];
            } else if let Some((_, after)) = rest.strip_prefix("/*").and_then(|comment| comment.split_once("*/")) {
                rest = after;
            } else {
                break;
            }
        }
        self.at = self.text.len() - rest.len();
    }

    /// The word that comes next, or nothing.
    pub fn word(&self) -> &'a str {
        word(self.rest())
    }

    /// The length of the first of `spellings` that comes next. A word must come whole.
    pub fn peek(&self, spellings: &[&str]) -> Option<usize> {
        let rest = self.rest();
        let whole =
            |spelling: &str| !spelling.starts_with(is_name_part) || !rest[spelling.len()..].starts_with(is_name_part);
        spellings.iter().find(|spelling| rest.starts_with(**spelling) && whole(spelling)).map(|spelling| spelling.len())
    }

    pub fn eat(&mut self, spellings: &[&str]) -> bool {
        self.peek(spellings).map(|length| self.advance(length)).is_some()
    }

    pub fn expect(&mut self, symbol: &str) -> Result<()> {
        if self.eat(&[symbol]) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    /// Takes the `)` for the `(` at `open`.
    pub fn close(&mut self, open: usize) -> Result<()> {
        if self.is_done() {
            return Err(self.source.error(open..open + 1, "this `(` is never closed"));
        }
        if self.eat(&[")"]) { Ok(()) } else { Err(self.expected("an operator or `)`")) }
    }

    pub fn expected(&self, what: &str) -> Error {
        let Some(first) = self.rest().chars().next() else {
            return self.source.error(self.end..self.end, format!("expected {what}, but the text ends"));
        };
        let found: String = if self.word().is_empty() { first.into() } else { self.word().chars().take(40).collect() };
        let shown = if first.is_control() { first.escape_default().to_string() } else { found.clone() };
        self.source.error(self.at..self.at + found.len(), format!("expected {what}, found `{shown}`"))
    }

    /// Goes `levels` deeper. The caller restores `depth`.
    pub fn descend(&mut self, levels: usize) -> Result<()> {
        self.depth = self.depth.saturating_add(levels);
        let most = self.limits().max_nesting;
        if self.depth > most {
            let message = format!("nested deeper than the limit of {most} (--max-nesting)");
            return Err(Error::limit(message).at(self.source.place(self.at..self.at + 1)));
        }
        self.budget.spend(8)
    }

    pub fn number(&mut self) -> Result<usize> {
        let digits = digits(self.rest());
        if digits.is_empty() {
            return Err(self.expected("a number"));
        }
        let span = self.at..self.at + digits.len();
        self.advance(digits.len());
        digits.parse().map_err(|_| self.source.error(span, "this number is too large"))
    }

    pub fn at_atom(&self) -> bool {
        self.rest().starts_with(|c| is_name_start(c) || matches!(c, '"' | '“')) || self.peek(&TICKS).is_some()
    }

    /// Reads the atom that [`Scanner::at_atom`] has seen. Without `strings`, a quote after a dot ends it.
    pub fn atom(&mut self, strings: bool) -> Result<Atom> {
        let start = self.at;
        if self.eat(&TICKS) {
            return Ok(Atom { parts: vec![Part::Literal(TICKS[0].to_owned())], span: start..self.end });
        }
        if self.word().is_empty() {
            let name = self.string()?;
            return Ok(Atom { parts: vec![Part::Literal(name)], span: start..self.end });
        }
        let mut parts = vec![Part::Name(self.word().to_owned())];
        let mut end = start + self.word().len();
        while let Some(field) = self.text[end..].strip_prefix('.') {
            let name = word(field);
            let sign = usize::from(field.starts_with('-'));
            let (length, kind): (usize, fn(String) -> Part) = if field[name.len()..].starts_with(['(', '{'])
                || field.starts_with(['<', '\''])
                || strings && field.starts_with('"')
            {
                let open = end + 1 + name.len();
                let unclosed =
                    || self.source.error(open..open + 1, format!("this `{}` is never closed", &self.text[open..=open]));
                (name.len() + group_end(&self.text[open..]).ok_or_else(unclosed)?, Part::Expression)
            } else if !name.is_empty() {
                (name.len(), Part::Name)
            } else if !digits(&field[sign..]).is_empty() {
                (field[sign..].find(|c| !is_name_part(c)).map_or(field.len(), |length| sign + length), Part::Literal)
            } else {
                break;
            };
            parts.push(kind(field[..length].to_owned()));
            end += 1 + length;
        }
        self.advance(end - start);
        Ok(Atom { parts, span: start..end })
    }

    /// Reads a text in straight or typographic quotes, in which `\` protects the next character.
    pub fn string(&mut self) -> Result<String> {
        let mut text = String::new();
        let mut chars = self.rest().char_indices();
        let close = if matches!(chars.next(), Some((_, '“'))) { '”' } else { '"' };
        while let Some((at, c)) = chars.next() {
            match c {
                '\\' => text.extend(chars.next().map(|(_, c)| c)),
                '\n' => break,
                _ if c == close => {
                    self.advance(at + c.len_utf8());
                    return Ok(text);
                }
                _ => text.push(c),
            }
        }
        Err(self.source.error(self.at..self.at + 1, "this quote is never closed"))
    }
}

/// The name that `text` starts with, with its CSPm modules (`Room::warm`).
fn word(text: &str) -> &str {
    let mut end = 0;
    let mut next = 0;
    while text[next..].starts_with(is_name_start) {
        end = text[next..].find(|c| !is_name_part(c)).map_or(text.len(), |length| next + length);
        next = if text[end..].starts_with("::") { end + 2 } else { text.len() };
    }
    &text[..end]
}

fn digits(text: &str) -> &str {
    &text[..text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len())]
}
