//! The words and symbols of CSPm.

use super::ast::Symbol;
use crate::input::cspm::fault::Span;

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
    /// No other token comes before it on its line.
    pub starts_line: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// It may be qualified, as `M::x` is.
    Name(Symbol),
    Int(i64),
    Char(char),
    Text(Symbol),
    /// A keyword or a symbol, by its spelling.
    Fixed(&'static str),
    /// The edge of an included file, which no declaration may cross.
    Boundary,
    End,
}

pub const KEYWORDS: &[&str] = &[
    "and",
    "assert",
    "channel",
    "datatype",
    "else",
    "endmodule",
    "exports",
    "external",
    "false",
    "if",
    "include",
    "instance",
    "let",
    "module",
    "nametype",
    "not",
    "or",
    "subtype",
    "then",
    "transparent",
    "true",
    "within",
];

/// The symbols that start with `first`, longest first.
pub fn symbols(first: u8) -> &'static [&'static str] {
    match first {
        b'[' => &["[FD=", "[VD=", "[RD=", "[T=", "[F=", "[V=", "[R=", "[]", "[[", "[|", "[>", "[+", "["],
        b'|' => &["|||", "|~|", "||", "|]", "|}", "|)", "|>", "|\\", "|"],
        b'<' => &["<->", "<-", "<=", "<"],
        b'>' => &[">=", ">"],
        b'=' => &["=>*", "==", "=>", "="],
        b'-' => &["->", "-"],
        b'+' => &["+]", "+\\", "+"],
        b'/' => &["/\\", "/+", "/"],
        b':' => &["::", ":[", ":"],
        b'(' => &["(|", "("],
        b'{' => &["{|", "{"],
        b'.' => &["..", "."],
        b'!' => &["!=", "!"],
        b'@' => &["@@", "@"],
        _ => &[",", ")", "}", "]", "?", "$", "&", ";", "*", "%", "^", "#", "\\", "_"],
    }
}
