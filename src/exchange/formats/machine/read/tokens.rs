//! A script cut into tokens, finely enough to compare it with a pattern.

const PAIRS: [&str; 7] = ["->", "[]", "==", "!=", "<=", ">=", ".."];

pub struct Token<'a> {
    pub text: &'a str,
    /// In bytes.
    pub at: usize,
}

impl Token<'_> {
    pub fn is_name(&self) -> bool {
        self.text.starts_with(char::is_alphabetic)
    }
}

/// Without spaces and comments.
pub fn tokens(text: &str) -> Vec<Token<'_>> {
    let (mut tokens, mut at) = (Vec::new(), 0);
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        let (length, counts) = match first {
            _ if first.is_whitespace() => (first.len_utf8(), false),
            _ if rest.starts_with("--") => (rest.find(['\n', '\r']).unwrap_or(rest.len()), false),
            _ if rest.starts_with("{-") => (block_comment(rest.as_bytes()), false),
            '"' | '\'' => (literal(rest.as_bytes()), true),
            _ if first.is_alphanumeric() => {
                (rest.find(|c: char| !c.is_alphanumeric() && c != '_' && c != '\'').unwrap_or(rest.len()), true)
            }
            _ if PAIRS.iter().any(|pair| rest.starts_with(pair)) => (2, true),
            _ => (first.len_utf8(), true),
        };
        tokens.extend(counts.then(|| Token { text: &rest[..length], at }));
        at += length;
    }
    tokens
}

/// The length of the comment that `text` starts with. Comments nest.
fn block_comment(text: &[u8]) -> usize {
    let (mut at, mut depth) = (2, 1);
    while depth > 0 && at < text.len() {
        let change = i32::from(text[at..].starts_with(b"{-")) - i32::from(text[at..].starts_with(b"-}"));
        depth += change;
        at += if change == 0 { 1 } else { 2 };
    }
    at
}

/// The length of the string or character that `text` starts with.
fn literal(text: &[u8]) -> usize {
    let mut at = 1;
    while at < text.len() && text[at] != text[0] {
        at += if text[at] == b'\\' { 2 } else { 1 };
    }
    text.len().min(at + 1)
}
