//! Identifiers for variables and their values, made from the user's words.
//!
//! A variable whose values differ in one integer, as `Car(0)` and `Car(1)` do, is that *number*.
//! Any other with two values is a *flag*, named after the second. The rest take *words* as values,
//! which leave out what the variable's name says already, so that `P(0)` and `P(1)` share them.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::exchange::formats::machine::events::Namer;
use crate::model::State;
use crate::model::guarded::{Guarded, Variable};

/// Of an identifier, before the numbers at its end.
const MOST_LETTERS: usize = 36;
const LONGEST_LEGEND: usize = 150;
/// Sums of two such numbers fit every language's integers.
const LARGEST_NUMBER: i64 = 1_000_000_000;

pub enum Kind {
    /// True in this value.
    Flag(State),
    /// The number of each value.
    Number(Vec<i64>),
    /// For each value, a position in [`Names::words`].
    Word(Vec<usize>),
}

pub struct Named {
    pub identifier: String,
    pub kind: Kind,
    /// What it stands for, to be read after the identifier. Any text.
    pub legend: String,
}

pub struct Names {
    /// The last is the turn if there are goals. Its numbers are theirs, and one more for none.
    pub variables: Vec<Named>,
    pub words: Vec<String>,
    pub definitions: Vec<String>,
    /// The name of the turn's last value.
    pub none: String,
}

impl Names {
    pub fn of(guarded: &Guarded, namer: &mut Namer) -> Names {
        let (turn, none) = (namer.fresh("turn"), namer.fresh("none"));
        let wishes: Vec<String> = guarded.variables.iter().map(wish).collect();
        let mut counts: FxHashMap<&str, usize> = FxHashMap::default();
        wishes.iter().for_each(|wish| *counts.entry(wish).or_default() += 1);
        let mut words = IndexMap::new();
        let mut variables = Vec::new();
        for (variable, wish) in guarded.variables.iter().zip(&wishes) {
            let Variable { name, values, .. } = variable;
            let (kind, legend) = match numbers(values) {
                Some((numbers, pattern)) => (Kind::Number(numbers), format!("is the n of {}", within(name, &pattern))),
                None if truth(variable).is_some() => {
                    (Kind::Flag(truth(variable).unwrap_or(1)), format!("is true while {name}"))
                }
                None if values.len() == 2 => (Kind::Flag(1), format!("is true in {}", within(name, &values[1]))),
                None => enumeration(variable, &mut words, namer),
            };
            let wish = match kind {
                Kind::Flag(_) if counts[wish.as_str()] > 1 && truth(variable).is_none() => {
                    snake(&[tokens(name), second_value(variable)].concat())
                }
                _ => wish.clone(),
            };
            let identifier = namer.fresh_or(&wish, &format!("{wish}_now"));
            variables.push(Named { identifier, kind, legend: shorten(&legend) });
        }
        if !guarded.goals.is_empty() {
            let kind = Kind::Number((0..=guarded.goals.len() as i64).collect());
            variables.push(Named { identifier: turn, kind, legend: format!("is the goal being served, or {none}") });
        }
        let definitions = guarded.definitions.iter().map(|definition| match tokens(&definition.name) {
            own if own.is_empty() => namer.fresh(&format!("condition{}", definition.number)),
            own => namer.fresh_or(&snake(&own), &format!("{}_holds", snake(&own))),
        });
        Names { variables, words: words.into_values().collect(), definitions: definitions.collect(), none }
    }
}

/// The value that means true, if the two values are truths.
pub fn truth(variable: &Variable) -> Option<State> {
    let is_true = |value: &String| ["true", "yes"].contains(&value.rsplit(" = ").next().unwrap_or(value));
    variable.values.iter().position(is_true).filter(|_| variable.values.len() == 2).map(|value| value as State)
}

/// `text`, cut to the length of a comment.
pub fn shorten(text: &str) -> String {
    match text.char_indices().nth(LONGEST_LEGEND) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// A value, with the name of its variable unless it begins like that.
fn within(name: &str, value: &str) -> String {
    if tokens(name).first() == tokens(value).first() { value.to_owned() } else { format!("{value}, of {name}") }
}

/// `words` maps each wish so far to its identifier.
fn enumeration(variable: &Variable, words: &mut IndexMap<String, String>, namer: &mut Namer) -> (Kind, String) {
    let own = tokens(&variable.name);
    let brief = |value: &String| {
        let mut rest = without_name(variable, value);
        // The index of `P(2)` is left out of `grant.2`, if it is all that ends the value.
        let index: Vec<String> = own.iter().filter(|token| is_number(token)).cloned().collect();
        if rest.ends_with(&index) && rest.iter().filter(|token| is_number(token)).count() == index.len() {
            rest.truncate(rest.len() - index.len());
        }
        match own.first() {
            Some(stem)
                if rest.is_empty() && stem.len() > 2 && !variable.values.iter().any(|v| v.contains(" after ")) =>
            {
                camel(&own[..1])
            }
            _ if rest.is_empty() => "Start".to_owned(),
            _ => camel(&rest),
        }
    };
    let mut wishes: Vec<String> = variable.values.iter().map(brief).collect();
    // In `Owner(0)`, `Owner(1)` and `Free`, the number is no index.
    let has_siblings = variable.values.iter().any(|value| {
        let value = tokens(first_alternative(value));
        value.len() == own.len() && value.first() == own.first() && value != own
    });
    if has_siblings {
        wishes = variable.values.iter().map(|value| camel(&tokens(first_alternative(value)))).collect();
    }
    let mut taken = Namer::default();
    let mut positions = Vec::new();
    for wish in &wishes {
        let entry = words.entry(taken.fresh(wish));
        positions.push(entry.index());
        entry.or_insert_with_key(|wish| namer.fresh_or(wish, &format!("Is{wish}")));
    }
    let described = positions.iter().zip(&variable.values).map(|(&position, value)| match value.contains(" or ") {
        true => format!("{} ({value})", words[position]),
        false => words[position].clone(),
    });
    let legend = format!("follows {}: {}", variable.name, described.collect::<Vec<_>>().join(", "));
    (Kind::Word(positions), legend)
}

fn wish(variable: &Variable) -> String {
    let own = tokens(&variable.name);
    match numbers(&variable.values) {
        // A process is named after the state that it starts in.
        Some((_, pattern)) if variable.values.contains(&variable.name) => {
            snake(&tokens(&pattern).into_iter().filter(|token| token != "n").collect::<Vec<_>>())
        }
        None if variable.values.len() == 2 && truth(variable).is_none() => {
            let value = second_value(variable);
            let stands_alone = value.first().is_some_and(|word| word == "after")
                || first_alternative(&variable.values[0]) == variable.name
                || variable.name.contains(' ');
            match value.iter().all(|token| is_number(token)) {
                true => snake(&own),
                false if stands_alone => snake(&value),
                false => snake(&[own, value].concat()),
            }
        }
        _ => snake(&own),
    }
}

fn first_alternative(value: &str) -> &str {
    value.split(" or ").next().unwrap_or(value)
}

fn second_value(variable: &Variable) -> Vec<String> {
    without_name(variable, &variable.values[1])
}

/// The tokens of a value, after the name of its variable if it begins with that.
fn without_name(variable: &Variable, value: &str) -> Vec<String> {
    if let Some(rest) = value.strip_prefix(&variable.name).filter(|rest| rest.starts_with(" after ")) {
        return tokens(first_alternative(rest));
    }
    let value = tokens(first_alternative(value));
    value.strip_prefix(&tokens(&variable.name)[..]).unwrap_or(&value).to_vec()
}

fn is_number(token: &str) -> bool {
    token.strip_prefix("minus").unwrap_or(token).starts_with(|c: char| c.is_ascii_digit())
}

/// The words and numbers of a text, in lower case. A formula loses its operators and its repeats.
fn tokens(text: &str) -> Vec<String> {
    let mut all: Vec<String> = Vec::new();
    let mut last = ' ';
    let text = &text.replace("<>", " empty ").replace("{}", " empty ");
    let mut characters = text.chars().filter(|c| c.is_ascii() || !c.is_alphabetic()).peekable();
    while let Some(c) = characters.next() {
        if c == '-' && !last.is_alphanumeric() && characters.peek().is_some_and(char::is_ascii_digit) {
            all.push("minus".to_owned());
            last = '0';
            continue;
        }
        let goes_on = last.is_ascii_digit() && c.is_ascii_digit()
            || last.is_ascii_alphabetic() && c.is_ascii_lowercase()
            || last.is_ascii_uppercase() && c.is_ascii_uppercase();
        match all.last_mut() {
            Some(token) if goes_on => token.push(c),
            _ if c.is_ascii_alphanumeric() => all.push(c.to_string()),
            _ => {}
        }
        last = c;
    }
    if text.contains(['!', '&', '|']) || text.contains("->") || text.starts_with("G ") || text.starts_with("GF ") {
        let mut seen = FxHashSet::default();
        all.retain(|token| !token.chars().all(|c| "GFXUWRMYOHS".contains(c)) && seen.insert(token.clone()));
        all.sort_by_key(|token| is_number(token));
    }
    all.iter().map(|token| token.to_ascii_lowercase()).collect()
}

/// Joins as many tokens as fit, and the numbers at the end. It starts with a letter.
fn join(tokens: &[String], first: &str, add: impl Fn(&mut String, &str)) -> String {
    let end = tokens.len() - tokens.iter().rev().take(3).take_while(|token| is_number(token)).count();
    let mut text = if tokens.first().is_none_or(|token| is_number(token)) { first.to_owned() } else { String::new() };
    for (position, token) in tokens.iter().enumerate() {
        let token = &token[..token.len().min(MOST_LETTERS)];
        if position >= end || text.len() + token.len() <= MOST_LETTERS {
            if token.starts_with(|c: char| c.is_ascii_digit()) && text.ends_with(|c: char| c.is_ascii_digit()) {
                text.push('_');
            }
            add(&mut text, token);
        }
    }
    text
}

fn snake(tokens: &[String]) -> String {
    join(tokens, "v", |text, token| {
        if !text.is_empty() && !token.starts_with(|c: char| c.is_ascii_digit()) {
            text.push('_');
        }
        text.push_str(token);
    })
}

fn camel(tokens: &[String]) -> String {
    join(tokens, "At", |text, token| {
        text.push_str(&token[..1].to_ascii_uppercase());
        text.push_str(&token[1..]);
    })
}

/// If the values differ in one integer and nothing else: those, and the text with `n` in their place.
fn numbers(values: &[String]) -> Option<(Vec<i64>, String)> {
    let (first, second) = (values.first()?.as_bytes(), values.get(1)?.as_bytes());
    let in_number = |byte: &&u8| byte.is_ascii_digit() || **byte == b'-';
    let shared = first.iter().zip(second).take_while(|(a, b)| a == b).count();
    let start = shared - first[..shared].iter().rev().take_while(in_number).count();
    let end = start + first[start..].iter().take_while(in_number).count();
    let (before, after) = (values[0].get(..start)?, values[0].get(end..)?);
    let number = |value: &String| {
        let number: i64 = value.strip_prefix(before)?.strip_suffix(after)?.parse().ok()?;
        (-LARGEST_NUMBER..=LARGEST_NUMBER).contains(&number).then_some(number)
    };
    let numbers: Vec<i64> = values.iter().map(number).collect::<Option<_>>()?;
    let n = if before.ends_with(char::is_alphabetic) { "<n>" } else { "n" };
    (numbers.iter().collect::<FxHashSet<_>>().len() == numbers.len()).then(|| (numbers, format!("{before}{n}{after}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn named(variables: &[(&str, &[&str])]) -> (Vec<String>, Vec<String>) {
        let variable = |&(name, values): &(&str, &[&str])| Variable {
            name: name.to_owned(),
            values: values.iter().map(|&value| value.to_owned()).collect(),
            machine: values.iter().map(|_| []).collect(),
        };
        let guarded = Guarded { variables: variables.iter().map(variable).collect(), ..Guarded::default() };
        let names = Names::of(&guarded, &mut Namer::avoiding(["open"]));
        (names.variables.into_iter().map(|named| named.identifier).collect(), names.words)
    }

    #[test]
    fn numbers_and_flags_are_named_after_what_they_track() {
        let (identifiers, words) = named(&[
            ("Car(0)", &["Car(0)", "Car(-1)", "Car(10)"]),
            ("Buffer(2, 10)", &["Buffer(2, 10)", "Buffer(2, 11)"]),
            ("Dark(3)", &["Dark(3) or Dark(3) after open.3", "Dark(3) after press.3"]),
            ("Door", &["Closed", "Open"]),
            ("Shut", &["Shut", "Open"]),
            ("A", &["A", "A after go"]),
            ("B", &["B", "B after go"]),
            ("G(press.1 -> F open.1)", &["0", "1"]),
            ("G(a.2 -> F b.2)", &["G(a.2 -> F b.2)", "G(a.2 -> F b.2) after a.2"]),
            ("温", &["é", "è"]),
        ]);
        let expected = [
            "car",
            "buffer2",
            "after_press3",
            "door_open",
            "open_now",
            "a_after_go",
            "b_after_go",
            "press_open1",
            "after_a2",
            "v",
        ];
        assert_eq!((identifiers, words.len()), (expected.map(String::from).to_vec(), 0));
    }

    #[test]
    fn the_members_of_a_family_share_their_words() {
        let (identifiers, words) = named(&[
            ("P(0)", &["P(0)", "P(0) after request.0", "P(0) after grant.0"]),
            ("P(1)", &["P(1)", "P(1) after request.1", "P(1) after grant.1"]),
            ("Owner(0)", &["Owner(0)", "Owner(1)", "Free", "Free"]),
        ]);
        assert_eq!(identifiers, ["p0", "p1", "owner0"]);
        assert_eq!(words, ["Start", "AfterRequest", "AfterGrant", "Owner0", "Owner1", "Free", "Free_2"]);
    }
}
