//! The words of a CIF file.

use crate::base::error::Result;
use crate::base::text::Source;
use crate::model::Budget;

/// Bytes of one of the files that were read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub file: usize,
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A keyword or a sign.
    Fixed,
    /// An identifier, or several with dots between them, perhaps after `.` or `^`.
    Name,
    Integer,
    Real,
    Text,
    Annotation,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
}

const KEYWORDS: &str = "alg alphabet and any attr automaton bool break case const cont continue controllable def der \
    dict disables disc dist div do edge elif else end enum equation event false file final for func goto group id if \
    import in initial input int invariant list location marked mod monitor namespace needs not now or plant post pre \
    print printfile real requirement return sample self set string sub supervisor svgcopy svgfile svgin svgmove svgout \
    switch tau text time to true tuple type uncontrollable urgent value void when while";

/// These are keywords too.
const FUNCTIONS: &str = "abs acos acosh asin asinh atan atanh bernoulli beta binomial cbrt ceil constant cos cosh del \
    empty erlang exp exponential floor fmt gamma geometric ln log lognormal max min normal poisson pop pow random round \
    scale sign sin sinh size sqrt tan tanh triangle uniform weibull";

/// The longer ones first.
const SIGNS: [&str; 28] = [
    "<=>", ":=", "=>", "<=", ">=", "!=", "..", "(", ")", "[", "]", "{", "}", ",", ";", ":", "=", "<", ">", "+", "-",
    "*", "/", "!", "?", "~", "'", ".",
];

pub fn is_function(word: &str) -> bool {
    FUNCTIONS.split(' ').any(|function| function == word)
}

pub fn is_keyword(word: &str) -> bool {
    static ALL: std::sync::LazyLock<rustc_hash::FxHashSet<&str>> =
        std::sync::LazyLock::new(|| KEYWORDS.split(' ').chain(FUNCTIONS.split(' ')).collect());
    ALL.contains(word)
}

/// The tokens of `span`, and then one of kind `End`.
pub fn tokens(source: &Source, span: Span, budget: &Budget) -> Result<Vec<Token>> {
    let text = &source.text[..span.end];
    let (mut tokens, mut start) = (Vec::new(), span.start);
    loop {
        budget.spend(1)?;
        start = skip_blanks(source, text, start)?;
        let (kind, length) = next(&text[start..]).map_err(|message| source.error(start..start + 1, message))?;
        tokens.push(Token { kind, span: Span { file: span.file, start, end: start + length } });
        if kind == Kind::End {
            return Ok(tokens);
        }
        start += length;
    }
}

fn skip_blanks(source: &Source, text: &str, mut at: usize) -> Result<usize> {
    loop {
        let rest = text[at..].trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        at = text.len() - rest.len();
        at += if rest.starts_with("//") {
            rest.find('\n').unwrap_or(rest.len())
        } else if let Some(inside) = rest.strip_prefix("/*") {
            4 + inside.find("*/").ok_or_else(|| source.error(at..at + 2, "this comment has no `*/` at its end"))?
        } else {
            return Ok(at);
        };
    }
}

fn next(rest: &str) -> std::result::Result<(Kind, usize), String> {
    let Some(first) = rest.chars().next() else { return Ok((Kind::End, 0)) };
    let bytes = rest.as_bytes();
    let root = usize::from(matches!(first, '.' | '^'));
    if identifier(&bytes[root..]) > 0 {
        let length = root + joined(&bytes[root..], b'.');
        return Ok((if is_keyword(&rest[..length]) { Kind::Fixed } else { Kind::Name }, length));
    }
    match first {
        '0'..='9' => Ok(number(bytes)),
        '"' => string(bytes).map(|length| (Kind::Text, length)).ok_or("this string does not end on its line".into()),
        '@' => {
            let signs = 1 + usize::from(rest.starts_with("@@"));
            Ok((Kind::Annotation, signs + joined(&bytes[signs..], b':')))
        }
        _ => match SIGNS.iter().find(|sign| rest.starts_with(**sign)) {
            Some(sign) => Ok((Kind::Fixed, sign.len())),
            None => Err(format!("CIF has no character `{}`", first.escape_debug())),
        },
    }
}

fn identifier(bytes: &[u8]) -> usize {
    let escape = usize::from(bytes.first() == Some(&b'$'));
    match bytes[escape..].iter().take_while(|b| b.is_ascii_alphanumeric() || **b == b'_').count() {
        length if length > 0 && !bytes[escape].is_ascii_digit() => escape + length,
        _ => 0,
    }
}

/// The length of identifiers with `separator` between them.
fn joined(bytes: &[u8], separator: u8) -> usize {
    let mut length = identifier(bytes);
    while bytes.get(length) == Some(&separator) && identifier(&bytes[length + 1..]) > 0 {
        length += 1 + identifier(&bytes[length + 1..]);
    }
    length
}

fn number(bytes: &[u8]) -> (Kind, usize) {
    let digits = |from: usize| bytes.iter().skip(from).take_while(|b| b.is_ascii_digit()).count();
    let whole = digits(0);
    let mut length = whole;
    if bytes.get(length) == Some(&b'.') && digits(length + 1) > 0 {
        length += 1 + digits(length + 1);
    }
    if matches!(bytes.get(length), Some(b'e' | b'E')) {
        let exponent = length + 1 + usize::from(matches!(bytes.get(length + 1), Some(b'+' | b'-')));
        if digits(exponent) > 0 {
            length = exponent + digits(exponent);
        }
    }
    (if length == whole { Kind::Integer } else { Kind::Real }, length)
}

fn string(bytes: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        match bytes.get(at)? {
            b'"' => return Some(at + 1),
            b'\n' => return None,
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
}
