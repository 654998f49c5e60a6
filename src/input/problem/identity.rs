//! The identity of an event is its value.
//!
//! One value has many spellings: spaces and brackets are free, a string is a sequence of
//! characters, and each script prints a set in the order of its own declarations. [`identity`] maps
//! all of them to one text, and needs no script for that. Every table of events is keyed by it.

use std::borrow::Cow;

use crate::logic::syntax::group_end;

/// A value that nests deeper is compared by its text.
const MOST_DEPTH: usize = 64;

/// The same text for all literals of one value, and different texts for different values.
/// A text that is no literal, such as `c.f(1)`, stands for itself.
pub fn identity(event: &str) -> Cow<'_, str> {
    if !event.contains(|c: char| c.is_whitespace() || "({<\"\\".contains(c)) {
        return event.into();
    }
    let mut reader = Reader { rest: event };
    match reader.dotted(0) {
        Some(text) if reader.rest.trim().is_empty() => text.into(),
        _ if event.contains(['"', '\'']) => event.into(),
        _ => event.replace(' ', "").into(),
    }
}

/// The name cut at each dot between its fields, and last the whole name.
pub fn starts(name: &str) -> Vec<&str> {
    let mut starts: Vec<&str> = outside_groups(name, &['.']).map(|at| &name[..at]).collect();
    starts.push(name);
    starts
}

/// The places of `marks` that are in no bracket, string or character.
pub fn outside_groups<'a>(text: &'a str, marks: &'a [char]) -> impl Iterator<Item = usize> + 'a {
    let mut at = 0;
    std::iter::from_fn(move || {
        loop {
            let (start, c) = (at, text[at..].chars().next()?);
            // A prime after a name opens nothing.
            let opens = "({<\"".contains(c) || c == '\'' && text[..at].trim_end().ends_with('.');
            at += opens.then(|| group_end(&text[at..])).flatten().unwrap_or(c.len_utf8());
            if marks.contains(&c) {
                return Some(start);
            }
        }
    })
}

struct Reader<'a> {
    rest: &'a str,
}

impl Reader<'_> {
    fn eat(&mut self, symbol: &str) -> bool {
        self.rest.trim_start().strip_prefix(symbol).map(|rest| self.rest = rest).is_some()
    }

    fn dotted(&mut self, depth: usize) -> Option<String> {
        let mut text = self.field(depth)?;
        while self.eat(".") {
            text.push('.');
            text += &self.field(depth)?;
        }
        Some(text)
    }

    fn field(&mut self, depth: usize) -> Option<String> {
        let inner = (depth < MOST_DEPTH).then_some(depth + 1)?;
        let value = |this: &mut Self| this.dotted(inner);
        let unordered = |mut items: Vec<String>| {
            items.sort();
            items.dedup();
            items.join(",")
        };
        if self.eat("(|") {
            let pair = |this: &mut Self| Some(format!("{}=>{}", value(this)?, this.eat("=>").then(|| value(this))??));
            Some(format!("(|{}|)", unordered(self.items("|)", pair)?)))
        } else if self.eat("(") {
            let mut items = self.items(")", value)?;
            if items.len() == 1 { items.pop() } else { Some(format!("({})", items.join(","))) }
        } else if self.eat("{") {
            Some(format!("{{{}}}", unordered(self.items("}", value)?)))
        } else if self.eat("<") {
            let items = self.items(">", value)?;
            let character = |item: &String| {
                let mut reader = Reader { rest: item.strip_prefix('\'')? };
                reader.characters('\'').filter(|_| reader.rest.is_empty())
            };
            let string: Option<String> = items.iter().map(character).collect();
            Some(string.map_or_else(|| format!("<{}>", items.join(",")), |string| quote('"', &string)))
        } else if self.eat("\"") {
            Some(quote('"', &self.characters('"')?))
        } else if self.eat("'") {
            Some(quote('\'', &self.characters('\'').filter(|text| text.chars().count() == 1)?))
        } else {
            let rest = self.rest.trim_start();
            let length = rest.find(|c: char| c.is_whitespace() || ".,(){}<>|=\"".contains(c)).unwrap_or(rest.len());
            self.rest = &rest[length..];
            (length > 0).then(|| rest[..length].to_owned())
        }
    }

    fn items(&mut self, close: &str, item: impl Fn(&mut Self) -> Option<String>) -> Option<Vec<String>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() && !self.eat(",") {
                return None;
            }
            items.push(item(self)?);
        }
        Some(items)
    }

    /// The text up to `close`, with CSPm's escapes undone.
    fn characters(&mut self, close: char) -> Option<String> {
        let (mut text, mut chars) = (String::new(), self.rest.chars());
        loop {
            text.push(match chars.next()? {
                '\\' => match chars.next()? {
                    'n' => '\n',
                    't' => '\t',
                    'r' => '\r',
                    other => other,
                },
                c if c == close => break,
                c => c,
            });
        }
        self.rest = chars.as_str();
        Some(text)
    }
}

/// A string or a character as CSPm prints it. The empty string is the empty sequence.
fn quote(mark: char, text: &str) -> String {
    let escaped = text.replace('\\', "\\\\").replace(mark, &format!("\\{mark}"));
    let escaped = escaped.replace('\n', "\\n").replace('\r', "\\r").replace('\t', "\\t");
    if text.is_empty() { "<>".to_owned() } else { format!("{mark}{escaped}{mark}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_spellings_of_a_value_agree_and_other_values_differ() {
        let values: [&[&str]; 12] = [
            &["c.(0, 1).\"hi\"", "c.(0,1).<'h', 'i'>", " c . ((0),1) . \"h\\i\" "],
            &["c.(1,0).\"hi\""],
            &["c.\"a b\""],
            &["c.\"ab\""],
            &["c.{Red, Green}", "c.{Green,Red,Red}"],
            &["c.{{B.1, A}, { -1}}", "c.{{(-1)},{A,(B.1)}}"],
            &["c.(| B => {2, 1}, A => {} |)", "c.(|A=>{},B=>{1,2}|)"],
            &["c.<>", "c.\"\""],
            &["c.<<1>, <>>", "c.< <1>,\"\" >"],
            &["c.' '.x'"],
            &["c.'\\''", "c.('\\'')"],
            &["c.M::B.-1", "c.(M::B.(-1))"],
        ];
        let all = || values.iter().enumerate().flat_map(|(value, texts)| texts.iter().map(move |text| (value, text)));
        for (value, text) in all() {
            all().for_each(|(other, to)| assert_eq!(identity(text) == identity(to), value == other, "{text} {to}"));
            assert_eq!(identity(&identity(text)), identity(text));
        }
    }

    #[test]
    fn a_name_is_cut_only_between_its_fields() {
        assert_eq!(starts("c'.'.'.\"a.b\".{x.1}"), ["c'", "c'.'.'", "c'.'.'.\"a.b\"", "c'.'.'.\"a.b\".{x.1}"]);
    }
}
