//! How actions are spelt in a CSPm script that must stand alone.
//!
//! An event keeps its name if CSPm can declare it. Otherwise it gets its *plain
//! name*, an identifier that depends on the alphabet alone, so that a reader who
//! has the alphabet can map it back.

use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};

use super::shapes::{self, Atom, Channels};
use crate::base::text::Source;
use crate::input::cspm::{KEYWORDS, Script};
use crate::input::problem::identity;
use crate::model::{Action, Alphabet, Budget};

/// Words that only some tools reserve, and the names that the scripts written here rely on.
const RESERVED: &[&str] =
    &["print", "type", "ENV", "False", "SKIP", "STOP", "Timed", "True", "emptyMap", "mapLookup", "mapUpdateMultiple"];

pub fn is_word_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || c == '\''
}

fn is_identifier(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.trim_end_matches('\'').chars().all(|c| c != '\'' && is_word_character(c))
        && !RESERVED.contains(&text)
        && !KEYWORDS.contains(&text)
}

/// The names and numbers in a text.
pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c| !is_word_character(c)).filter(|word| !word.is_empty())
}

/// The first word of each line that begins with one. In a script these are what it defines, and keywords.
pub fn line_heads(script: &str) -> impl Iterator<Item = &str> {
    script
        .lines()
        .filter_map(|line| line.trim_start().split(|c| !is_word_character(c)).next())
        .filter(|w| !w.is_empty())
}

/// Makes up names that are not among some words.
#[derive(Default)]
pub struct Namer(FxHashSet<String>);

impl Namer {
    pub fn avoiding<'a>(texts: impl IntoIterator<Item = &'a str>) -> Self {
        Namer(
            texts
                .into_iter()
                .flat_map(words)
                .chain(RESERVED.iter().chain(KEYWORDS).copied())
                .map(str::to_owned)
                .collect(),
        )
    }

    pub fn for_alphabet(alphabet: &Alphabet) -> Self {
        Self::avoiding(alphabet.actions().map(|action| alphabet.name(action)))
    }

    pub fn fresh(&mut self, wish: &str) -> String {
        let mut name = wish.to_owned();
        for number in 2.. {
            if self.0.insert(name.clone()) {
                break;
            }
            name = format!("{wish}_{number}");
        }
        name
    }

    /// `wish` if that is free, and otherwise a name like `other`.
    pub fn fresh_or(&mut self, wish: &str, other: &str) -> String {
        self.fresh(if self.0.contains(wish) { other } else { wish })
    }

    /// The first of `wishes` that is free, and otherwise a name like the first.
    pub fn first_free(&mut self, wishes: &[&str]) -> String {
        let free = wishes.iter().find(|&&wish| !self.0.contains(wish));
        self.fresh(free.unwrap_or(&wishes[0]))
    }

    /// A prefix that gives a fresh name with any number after it.
    pub fn fresh_prefix(&self, wish: &str) -> String {
        let stems: FxHashSet<&str> = (self.0.iter())
            .filter(|word| word.ends_with(|c: char| c.is_ascii_digit()))
            .map(|word| word.trim_end_matches(|c: char| c.is_ascii_digit()))
            .collect();
        let mut prefix = wish.to_owned();
        while stems.contains(prefix.as_str()) {
            prefix.push('_');
        }
        prefix
    }
}

/// For each action an identifier: its own name if that is one, and otherwise a
/// fresh one that is like it. Actions with one name share it.
pub fn plain_names(alphabet: &Alphabet) -> Vec<String> {
    let mut namer = Namer::for_alphabet(alphabet);
    let mut known: FxHashMap<&str, String> = FxHashMap::default();
    let mut invent = |name: &str| {
        let text: String = name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
        namer.fresh(&if text.starts_with(|c: char| c.is_ascii_alphabetic()) { text } else { format!("e{text}") })
    };
    (alphabet.actions().map(|action| alphabet.name(action)))
        .map(|name| match is_identifier(name) {
            true => name.to_owned(),
            false => known.entry(name).or_insert_with(|| invent(name)).clone(),
        })
        .collect()
}

/// The channel and the atoms of a name, if it is a CSPm event that prints as this name.
fn parse(name: &str) -> Option<(&str, Vec<Atom>)> {
    const MOST_FIELDS: usize = 64;
    let mut parts = name.split('.');
    let channel = parts.next().filter(|channel| is_identifier(channel))?;
    let atoms: Vec<Atom> = parts.map(atom).collect::<Option<_>>()?;
    (atoms.len() <= MOST_FIELDS).then_some((channel, atoms))
}

fn atom(text: &str) -> Option<Atom> {
    let quoted = |mark: char| {
        let inner = text.strip_prefix(mark).and_then(|rest| rest.strip_suffix(mark));
        inner.filter(|inner| inner.chars().all(|c| c.is_ascii_alphanumeric() || c == ' '))
    };
    if let Ok(number) = text.parse::<i32>() {
        (number.to_string() == text).then_some(Atom::Number(number.into()))
    } else if let Ok(truth) = text.parse() {
        Some(Atom::Truth(truth))
    } else if is_identifier(text) {
        Some(Atom::Constructor(text.to_owned()))
    } else if quoted('"').is_some() || quoted('\'').is_some_and(|inner| inner.len() == 1) {
        Some(Atom::Compound(text.to_owned(), Vec::new()))
    } else {
        let count = |marks: &str| text.chars().filter(|&c| marks.contains(c)).count();
        let bracketed = text.starts_with(['(', '{', '<']) && count("({<") == count(")}>");
        (bracketed && text.chars().all(|c| is_word_character(c) || "(){}<>, -".contains(c))).then_some(())?;
        let inner: Vec<Atom> = words(text).map(atom).collect::<Option<_>>()?;
        // `{-` would open a comment, and `<-` is an arrow.
        let text = text.replace("{-", "{ -").replace("<-", "< -");
        Some(Atom::Compound(text, inner.iter().flat_map(Atom::constructors).cloned().collect()))
    }
}

/// Declarations for some events, and the text of each.
pub struct Events {
    pub declarations: String,
    /// In the order in which the names were given.
    pub texts: Vec<String>,
}

impl Events {
    /// `names` pairs each event's name with its plain name.
    pub fn declare(names: &[(&str, &str)], namer: &mut Namer) -> Events {
        let datatype = namer.fresh("Value");
        let mut parsed: Vec<_> = names.iter().map(|(name, _)| parse(name)).collect();
        let heads: FxHashSet<&str> = parsed.iter().flatten().map(|(channel, _)| *channel).collect();
        let bare: FxHashSet<&str> = names.iter().map(|(name, _)| *name).filter(|name| is_identifier(name)).collect();
        // No name can be a channel and a constructor, or a channel both with and without fields.
        let mut refused: FxHashSet<String> = (parsed.iter().flatten())
            .filter(|(channel, atoms)| {
                bare.contains(channel) || atoms.iter().flat_map(Atom::constructors).any(|c| heads.contains(c.as_str()))
            })
            .map(|(channel, _)| (*channel).to_owned())
            .collect();
        loop {
            let mut channels = Channels::new();
            for (event, (_, plain)) in parsed.iter_mut().zip(names) {
                event.take_if(|(channel, _)| refused.contains(*channel));
                let (channel, atoms) = event.clone().unwrap_or((plain, Vec::new()));
                channels.entry(channel.to_owned()).or_default().push(atoms);
            }
            match shapes::declare(&channels, &datatype) {
                Err(position) => refused.extend(channels.keys().nth(position).cloned()),
                Ok(mut declarations) => {
                    let mut texts = Vec::new();
                    let mut compound = Vec::new();
                    for (event, (name, plain)) in parsed.iter().zip(names) {
                        if event.is_none() && name != plain {
                            declarations += &format!("{}\n", alias_comment(plain, name));
                        }
                        let (channel, atoms) = event.clone().unwrap_or((plain, Vec::new()));
                        texts.push(atoms.iter().fold(channel.to_owned(), |text, atom| text + "." + &atom.text()));
                        if atoms.iter().any(|atom| matches!(atom, Atom::Compound(..))) {
                            compound.push((channel, *name, texts[texts.len() - 1].clone()));
                        }
                    }
                    match misread(&declarations, &compound)[..] {
                        [] => return Events { declarations, texts },
                        ref channels => refused.extend(channels.iter().map(|&channel| channel.to_owned())),
                    }
                }
            }
        }
    }

    /// Declares `actions`. The texts are indexed by action, and empty for the others.
    pub fn of_actions(actions: &[Action], alphabet: &Alphabet, namer: &mut Namer) -> Events {
        let plain = plain_names(alphabet);
        namer.0.extend(plain.iter().cloned());
        let actions: Vec<Action> = actions.iter().copied().filter(|&action| action > Action::TICK).collect();
        let names: Vec<_> = actions.iter().map(|&a| (alphabet.name(a), plain[a.index()].as_str())).collect();
        let Events { declarations, texts: declared } = Events::declare(&names, namer);
        let mut texts = vec![String::new(); alphabet.len()];
        for (action, text) in actions.iter().zip(declared) {
            texts[action.index()] = text;
        }
        Events { declarations, texts }
    }
}

/// The channels of those events, each with its name and its text, that the declarations do not give back as distinct values.
/// Only the front end can tell whether what stands in brackets is a value, and of the same type as its fellows.
fn misread<'a>(declarations: &str, events: &[(&'a str, &str, String)]) -> Vec<&'a str> {
    if events.is_empty() {
        return Vec::new();
    }
    let budget = Budget::default();
    let script = Script::load(Source::new("", declarations), Path::new(""), &[], &budget).ok();
    let mut names = FxHashMap::default();
    let mut is_faithful = |name: &str, text: &str| {
        let (value, is_whole) = script.as_ref()?.event(text, &budget).ok()??;
        let value = identity(&value.to_string()).into_owned();
        Some(is_whole && value == identity(name) && names.entry(value).or_insert_with(|| name.to_owned()) == name)
    };
    events.iter().filter(|(_, name, text)| is_faithful(name, text) != Some(true)).map(|event| event.0).collect()
}

/// The line that tells people, and the reader of coordinators, what a plain name stands for.
pub fn alias_comment(plain: &str, name: &str) -> String {
    format!("-- {plain} stands for {}", comment(name).trim_end())
}

/// `text`, made safe for a line comment.
pub fn comment(text: &str) -> String {
    text.replace(char::is_control, " ")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn declared(names: &[&str]) -> String {
        let mut alphabet = Alphabet::default();
        let actions: Vec<Action> = names.iter().map(|name| alphabet.add_visible(name)).collect();
        Events::of_actions(&actions, &alphabet, &mut Namer::for_alphabet(&alphabet)).declarations
    }

    #[test]
    fn channels_of_one_type_share_a_line() {
        let text = declared(&["a", "get.0", "get.1", "get.2", "b", "put.2", "put.1", "put.0", "at.-1.true"]);
        assert_eq!(text, "channel a, b\nchannel get, put : {0..2}\nchannel at : {(-1)}.{true}\n");
    }

    #[test]
    fn constructors_get_the_fields_that_they_need() {
        let text = declared(&["d.Data.1", "c.Nil.7", "c.Wrap.Ack.7", "c.Wrap.Data.0.7"]);
        assert!(text.starts_with("datatype Value = Data.{0, 1} | Nil | Wrap.{Ack, Data.0} | Ack\n"), "{text}");
        assert!(text.contains("channel c : {Nil, Wrap.Ack, Wrap.Data.0}.{7}\n"), "{text}");
    }

    #[test]
    fn what_cannot_be_declared_gets_a_fresh_plain_name() {
        let text = declared(&["if", "c", "c.0", "c_0", "9 é", "d.0", "d.true"]);
        assert!(text.starts_with("channel if_2, c, c_0_2, c_0, e9__, d_0, d_true\n"), "{text}");
        assert!(text.contains("-- c_0_2 stands for c.0\n"), "{text}");
        for names in [["c.(1-2)", "c.(3)"], ["c.{1, 2}", "c.{2, 1}"], ["c.(0, 1)", "c.(,)"]] {
            assert!(declared(&names).starts_with("channel c_"), "{names:?}");
        }
    }
}
