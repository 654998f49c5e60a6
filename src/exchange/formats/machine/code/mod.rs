//! A coordinator as a program that a host can use as it is.
//!
//! Each language has one template. `guards` or `table` fills in the coordinator, and `devices` a model of the
//! environment, from which the program tells the commands that a device may be ready for.
//!
//! The user's text appears in string literals of plain ASCII, in identifiers of letters and digits, and in comments
//! without the marks that could end one, so no name can change the program.

mod actions;
mod devices;
mod entangled;
mod guards;
mod saved;
mod table;
#[cfg(test)]
mod tests;
mod wiring;

use self::actions::Actions;
use self::devices::Devices;
use crate::base::error::{Error, Result};
use crate::model::{Budget, Coordinator, Guarded, Network};

const WIDTH: usize = 120;

/// What no identifier may be: keywords and common macros of C and C++.
const C_WORDS: &str = "alignas alignof and and_eq asm auto bitand bitor bool break case catch char class compl complex \
    concept const const_cast consteval constexpr constinit continue decltype default delete do double dynamic_cast else enum \
    errno explicit export extern false float for friend goto i386 if imaginary inline int linux long main mutable namespace \
    new noexcept noreturn not not_eq nullptr operator or or_eq private protected public register reinterpret_cast requires \
    restrict return short signed sizeof static static_assert static_cast stderr stdin stdout struct switch template this \
    thread_local throw true try typedef typeid typename typeof union unix unsigned using virtual void volatile while xor xor_eq";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    C,
    Python,
    Rust,
}

/// Which of C's files is meant. The other languages have only the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Source,
    /// A header for a source file.
    Declarations,
    /// A header that holds all the code.
    Inline,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Target {
    pub language: Language,
    pub part: Part,
    /// What C's names begin with.
    pub name: String,
}

#[derive(Clone, Copy, Debug)]
pub enum Subject<'a> {
    Flat(&'a Coordinator),
    Variables(&'a Guarded),
}

impl Subject<'_> {
    /// A text that only an equal coordinator has.
    fn identity(self) -> String {
        match self {
            Subject::Flat(machine) => format!("{machine:?}"),
            Subject::Variables(guarded) => {
                format!("{guarded:?}{:?}", Vec::from_iter(guarded.definitions.iter().map(|own| &own.condition)))
            }
        }
    }
}

/// What a template is filled with.
#[derive(Default)]
struct Filling {
    /// The text for each `@SLOT@`.
    slots: Vec<(&'static str, String)>,
    /// The lines between `%section` and `%end` are kept only for these.
    sections: Vec<&'static str>,
    /// What C's names begin with. It stands for `$`, and in capitals for `$$`.
    prefix: String,
}

impl Filling {
    fn set(&mut self, slot: &'static str, text: impl ToString) {
        self.slots.push((slot, text.to_string()));
    }

    fn pour(&self, template: &str) -> String {
        let mut open = Vec::new();
        let is_wanted = |line: &&str| {
            match line.trim_end().strip_prefix('%') {
                Some("end") => _ = open.pop(),
                Some(section) => open.push(self.sections.contains(&section)),
                None => return !open.contains(&false),
            }
            false
        };
        let text: String = template.split_inclusive('\n').filter(is_wanted).collect();
        let text = text.replace("$$", &self.prefix.to_ascii_uppercase()).replace('$', &self.prefix);
        // One pass, so that no name of an action is taken for a slot.
        let (mut filled, mut rest) = (String::new(), text.as_str());
        while let Some((before, after)) = rest.split_once('@') {
            let slot =
                self.slots.iter().find_map(|(name, text)| Some((text, after.strip_prefix(name)?.strip_prefix('@')?)));
            filled += before;
            filled += slot.map_or("@", |slot| slot.0);
            rest = slot.map_or(after, |slot| slot.1);
        }
        filled + rest
    }
}

impl Target {
    pub fn new(language: Language, part: Part) -> Target {
        Target { language, part, name: "coordinator".to_owned() }
    }

    pub fn program(&self, subject: Subject, network: &Network, budget: &Budget) -> Result<String> {
        let actions = Actions::of(&network.alphabet, self);
        let devices = Devices::of(&entangled::merged(network, budget)?, &actions.list, budget)?;
        let mut filling = Filling { prefix: self.name.clone(), ..Filling::default() };
        let fields = match subject {
            Subject::Flat(machine) => table::fill(machine, &actions, self.language, &mut filling),
            Subject::Variables(guarded) => guards::fill(guarded, &actions, self, &mut filling),
        };
        actions.fill(self.language, &mut filling);
        wiring::fill(&devices, &actions, self.language, &mut filling);
        let identity = format!("{}{:?}{devices:?}", subject.identity(), actions.literals(Language::Rust));
        saved::fill(&fields, &identity, devices.state_count(), self.language, &mut filling);

        let transitions =
            if let Subject::Flat(machine) = subject { machine.transition_count() + machine.len() } else { 0 };
        let is_small = devices.largest_number().max(transitions).max(actions.list.len()) <= usize::from(u16::MAX);
        filling.set("INDEX", if is_small { "unsigned short" } else { "unsigned long" });
        filling.set("LINKAGE", if self.part == Part::Inline { "static inline " } else { "" });
        filling.sections.extend(match self.part {
            Part::Source => &["source", "code"][..],
            Part::Declarations => &["header", "declarations"],
            Part::Inline => &["header", "inline", "code"],
        });
        let template = match self.language {
            Language::C => include_str!("coordinator.c.in"),
            Language::Python => include_str!("coordinator.py.in"),
            Language::Rust => include_str!("coordinator.rs.in"),
        };
        Ok(filling.pour(template))
    }
}

/// Refuses a name that C or C++ could not give to a type.
pub fn check_name(name: &str) -> Result<()> {
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if !is_plain || !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
        let error = Error::input(format!("--name: `{}` is not an identifier of C", name.escape_debug()));
        return Err(error.hint("begin with a letter, and use only letters, digits and `_`, as in `tank_2`"));
    }
    if C_WORDS.split(' ').any(|word| word == name) {
        return Err(Error::input(format!("--name: `{name}` has a meaning of its own in C or C++")));
    }
    Ok(())
}

impl Language {
    fn literal(self, text: &str) -> String {
        let escape = |c: char| match (self, c) {
            // Two question marks could begin a trigraph.
            (_, '"' | '\\') | (Language::C, '?') => format!("\\{c}"),
            (_, ' '..='~') => c.to_string(),
            // Octal, because a hexadecimal escape would swallow the digits after it.
            (Language::C, _) => c.to_string().bytes().map(|byte| format!("\\{byte:03o}")).collect(),
            (Language::Python, _) => format!("\\U{:08x}", u32::from(c)),
            (Language::Rust, _) => c.escape_unicode().to_string(),
        };
        format!("\"{}\"", text.chars().map(escape).collect::<String>())
    }

    /// A value of a variable whose values are words.
    fn word(self, prefix: &str, word: &str) -> String {
        match self {
            Language::C => format!("{prefix}_is_{word}"),
            Language::Python => format!("\"{word}\""),
            Language::Rust => format!("State::{word}"),
        }
    }

    /// `text` as a comment, with only such characters as are harmless in one.
    fn remark(self, text: &str) -> String {
        let harmless = |c: char| c.is_ascii_alphanumeric() || " .,:_()<>{}!&|=-".contains(c);
        let text = super::variables::names::shorten(text).replace(|c| !harmless(c), "_");
        match self {
            Language::C => format!("/* {text} */"),
            Language::Python => format!(" # {text}").trim_end().to_owned(),
            Language::Rust => format!("// {text}").trim_end().to_owned(),
        }
    }
}

/// Items of a list, each with its comma, as many on a line as fit.
fn rows<T: ToString>(indent: usize, items: impl IntoIterator<Item = T>) -> String {
    let (mut text, mut column) = (String::new(), 0);
    for item in items.into_iter().map(|item| item.to_string()) {
        if column > 0 && column + item.len() + 2 > WIDTH {
            text.push('\n');
            column = 0;
        }
        let gap = if column == 0 { indent } else { 1 };
        text += &format!("{:gap$}{item},", "");
        column += gap + item.len() + 1;
    }
    if column > 0 { text + "\n" } else { text }
}

/// An item of a list that holds a list, on one line if that fits.
fn nested(indent: usize, open: &str, items: impl IntoIterator<Item = String>, close: &str) -> String {
    let items = Vec::from_iter(items);
    match format!("{:indent$}{open}{}{close},\n", "", items.join(", ")) {
        line if line.len() <= WIDTH => line,
        _ => format!("{:indent$}{open}\n{}{:indent$}{close},\n", "", rows(indent + 4, items), ""),
    }
}
