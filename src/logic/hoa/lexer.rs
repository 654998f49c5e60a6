//! The tokens of HOA. Line ends mean nothing, and comments nest.

use std::ops::Range;

use crate::base::error::Result;
use crate::base::text::Source;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token<'a> {
    /// A name before a colon.
    Header(&'a str),
    Word(&'a str),
    Alias(&'a str),
    /// The text between the quotes, with its escapes.
    Text(&'a str),
    /// Very large numbers are all `u64::MAX`.
    Number(u64),
    Symbol(char),
    Body,
    End,
    Abort,
    EndOfFile,
}

/// The first token at or after `from`.
pub fn token(source: &Source, from: usize) -> Result<(Token<'_>, Range<usize>)> {
    let start = skip_blanks(source, from)?;
    let rest = &source.text[start..];
    let run =
        |skip: usize, part: fn(char) -> bool| &rest[..rest[skip..].find(|c| !part(c)).map_or(rest.len(), |n| skip + n)];
    // The dot is for versions such as `v1.1`, and for the headers of tools.
    let word = |skip| run(skip, |c| c.is_ascii_alphanumeric() || "_-.".contains(c));
    let marks = [("--BODY--", Token::Body), ("--END--", Token::End), ("--ABORT--", Token::Abort)];
    let (token, length) = match rest.chars().next() {
        None => (Token::EndOfFile, 0),
        Some(c) if "!&|()[]{}".contains(c) => (Token::Symbol(c), 1),
        Some('0'..='9') => {
            let digits = run(0, |c| c.is_ascii_digit());
            (Token::Number(digits.parse().unwrap_or(u64::MAX)), digits.len())
        }
        Some('@') => (Token::Alias(word(1)), word(1).len()),
        Some('"') => {
            let mut escaped = false;
            let close = rest[1..].find(|c| {
                let closes = c == '"' && !escaped;
                escaped = c == '\\' && !escaped;
                closes
            });
            let close = close.ok_or_else(|| source.error(start..start + 1, "this quote is never closed"))?;
            (Token::Text(&rest[1..=close]), close + 2)
        }
        Some('a'..='z' | 'A'..='Z' | '_') => {
            let word = word(0);
            if rest[word.len()..].starts_with(':') {
                (Token::Header(word), word.len() + 1)
            } else {
                (Token::Word(word), word.len())
            }
        }
        Some(c) => match marks.iter().find(|(text, _)| rest.starts_with(text)) {
            Some((text, token)) => (*token, text.len()),
            None => {
                return Err(
                    source.error(start..start + c.len_utf8(), format!("`{}` has no meaning in HOA", c.escape_debug()))
                );
            }
        },
    };
    Ok((token, start..start + length))
}

fn skip_blanks(source: &Source, mut at: usize) -> Result<usize> {
    let text = &source.text;
    loop {
        at = text.len() - text[at..].trim_start().len();
        if !text[at..].starts_with("/*") {
            return Ok(at);
        }
        let (open, mut depth) = (at, 0usize);
        while at == open || depth > 0 {
            match text.as_bytes().get(at..at + 2) {
                Some(b"/*") => (at, depth) = (at + 2, depth + 1),
                Some(b"*/") => (at, depth) = (at + 2, depth - 1),
                Some(_) => at += 1,
                None => return Err(source.error(open..open + 2, "this comment is never closed")),
            }
        }
    }
}

pub fn unescaped(text: &str) -> String {
    let mut chars = text.chars();
    std::iter::from_fn(|| chars.next().and_then(|c| if c == '\\' { chars.next() } else { Some(c) })).collect()
}
