//! The actions of a program: their names, their constants and their kinds.

use super::{Filling, Language, Target, rows};
use crate::exchange::formats::machine::events::Namer;
use crate::model::{Action, Alphabet};

/// What the templates and Rust use for themselves.
const TAKEN: [&str; 5] = ["ACTION_COUNT", "SAVED_SIZE", "H_INCLUDED", "ALL", "Self"];

pub struct Actions<'a> {
    pub alphabet: &'a Alphabet,
    /// All that the coordinator sees, used or not, so that a host still compiles after the problem is solved anew.
    pub list: Vec<Action>,
    constants: Vec<String>,
    /// What goes before a constant.
    scope: String,
}

impl<'a> Actions<'a> {
    pub fn of(alphabet: &'a Alphabet, target: &Target) -> Self {
        let list = Vec::from_iter(alphabet.seen());
        let mut namer = Namer::default();
        let constant = |&action: &Action| {
            let words = words(alphabet.name(action));
            let (wish, ending) = match target.language {
                Language::Rust => (camel(&words), "Action"),
                _ => (words.join("_").to_ascii_uppercase(), "_ACTION"),
            };
            namer.fresh(&if TAKEN.contains(&wish.as_str()) { wish + ending } else { wish })
        };
        let constants = list.iter().map(constant).collect();
        let scope = match target.language {
            Language::C => format!("{}_", target.name.to_ascii_uppercase()),
            Language::Python => "Action.".to_owned(),
            Language::Rust => "Action::".to_owned(),
        };
        Actions { alphabet, list, constants, scope }
    }

    pub fn constant(&self, action: Action) -> String {
        format!("{}{}", self.scope, self.constants[self.list.partition_point(|&earlier| earlier < action)])
    }

    pub fn literal(&self, action: Action, language: Language) -> String {
        language.literal(self.alphabet.name(action))
    }

    pub fn literals(&self, language: Language) -> Vec<String> {
        self.list.iter().map(|&action| self.literal(action, language)).collect()
    }

    pub fn fill(&self, language: Language, filling: &mut Filling) {
        let declare = |(&action, constant): (&Action, &String)| match language {
            Language::C => format!("    {}{constant}, {}\n", self.scope, language.remark(self.alphabet.name(action))),
            Language::Python => format!("    {constant} = {}\n", self.literal(action, language)),
            Language::Rust => format!("    {constant}, {}\n", language.remark(self.alphabet.name(action))),
        };
        let mut declarations: String = self.list.iter().zip(&self.constants).map(declare).collect();
        if language == Language::C && self.list.is_empty() {
            declarations = format!("    {}NO_ACTION\n", self.scope);
        }
        let is_urgent = |action: &Action| self.alphabet.is_urgent(*action);
        let kind = |action: &Action| u8::from(self.alphabet.is_public(*action)) + u8::from(is_urgent(action));
        filling.set("CONSTANTS", declarations);
        filling.set("COUNT", self.list.len());
        filling.set("NAMES", rows(4, self.literals(language)));
        filling.set("KINDS", rows(4, self.list.iter().map(kind).chain((language == Language::C).then_some(0))));
        filling.set("ALL", rows(8, self.list.iter().map(|&action| self.constant(action))));
        filling.set("URGENT", rows(4, self.list.iter().filter(|a| is_urgent(a)).map(|&a| self.literal(a, language))));
    }
}

/// The pieces of a name, in letters and digits. The first begins with a letter.
fn words(name: &str) -> Vec<String> {
    let (mut text, mut last) = (String::new(), ' ');
    let mut characters = name.chars().peekable();
    while let Some(c) = characters.next() {
        match c {
            _ if c.is_ascii_uppercase() && last.is_ascii_lowercase() => text.extend([' ', c]),
            _ if c.is_ascii_alphanumeric() => text.push(c),
            '-' if !last.is_alphanumeric() && characters.peek().is_some_and(char::is_ascii_digit) => text += " minus ",
            '\'' => text += " prime ",
            _ if c.is_alphanumeric() => text += &format!(" u{:x} ", u32::from(c)),
            _ => text.push(' '),
        }
        last = c;
    }
    if !text.trim_start().starts_with(|c: char| c.is_ascii_alphabetic()) {
        text.insert_str(0, "event ");
    }
    text.split_whitespace().map(str::to_owned).collect()
}

fn camel(words: &[String]) -> String {
    let mut text = String::new();
    for word in words {
        if text.ends_with(|c: char| c.is_ascii_digit()) && word.starts_with(|c: char| c.is_ascii_digit()) {
            text.push('_');
        }
        text += &(word[..1].to_ascii_uppercase() + &word[1..].to_ascii_lowercase());
    }
    text
}
