//! TOML's own messages, corrected where they miss the cause.

use crate::base::error::Error;
use crate::base::text::Source;

/// The error for a text that is not valid TOML.
pub fn toml_error(source: &Source, cause: &toml::de::Error) -> Error {
    let span = cause.span().unwrap_or(0..0);
    let text = &source.text;
    let start = text.get(..span.start).and_then(|before| before.rfind('\n')).map_or(0, |at| at + 1);
    let line = text[start..].lines().next().unwrap_or_default();
    if let Some((at, (what, remedy))) = outside_strings(line).find_map(|(at, c)| Some((at, lookalike(c)?))) {
        let code = line[at..].chars().next().map_or(0, u32::from);
        let message = format!("not valid TOML: this is {what} (U+{code:04X})");
        return source.error(start + at..start + at + 1, message).hint(remedy);
    }
    let error = source.error(span, format!("not valid TOML: {}", cause.message().trim_end()));
    match line.split_once('=') {
        _ if line.trim_start().starts_with("--") || line.trim_start().starts_with("//") => {
            error.hint("a comment in TOML begins with `#`")
        }
        Some((key, _)) if key.contains('(') && !key.contains(['"', '\'']) => {
            error.hint(format!("a key with brackets needs quotes: \"{}\" = ...", key.trim()))
        }
        Some((key, _)) if clashes_by_a_dot(key.trim(), text) => {
            error.hint("a key with a dot needs quotes here, as in \"install.0\" = ...")
        }
        _ => error,
    }
}

/// Whether `text` has both `a = ...` and `a.b = ...`, of which `key` is one.
fn clashes_by_a_dot(key: &str, text: &str) -> bool {
    let extends = |long: &str, short: &str| long.strip_prefix(short).is_some_and(|rest| rest.starts_with('.'));
    let mut keys = text.lines().filter_map(|line| Some(line.split_once('=')?.0.trim()));
    keys.any(|other| extends(key, other) || extends(other, key))
}

/// The name of a character that word processors and web pages put in place of a plain one, and the remedy.
fn lookalike(c: char) -> Option<(&'static str, &'static str)> {
    Some(match c {
        '\u{a0}' | '\u{2007}' | '\u{202f}' => ("a no-break space", "replace it with a plain space"),
        '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}' | '\u{ad}' => ("an invisible character", "delete it"),
        '“' | '”' | '„' | '‘' | '’' => ("a typographic quote", "write a straight one, \" or '"),
        '–' | '—' | '−' | '‑' => ("a typographic dash", "write `-`"),
        _ if c.is_whitespace() && !c.is_ascii() => ("a special space", "replace it with a plain space"),
        _ => return None,
    })
}

/// The characters of a line that are in no string and no comment.
fn outside_strings(line: &str) -> impl Iterator<Item = (usize, char)> {
    let (mut quote, mut escaped) = (None, false);
    let outside = line.char_indices().filter(move |&(_, c)| {
        match quote {
            Some(open) if c == open && !escaped => quote = None,
            None if c == '"' || c == '\'' => quote = Some(c),
            _ => {}
        }
        escaped = quote == Some('"') && c == '\\' && !escaped;
        quote.is_none()
    });
    outside.take_while(|&(_, c)| c != '#')
}
