//! What stepping through a system and playing against a counter-strategy have in common.

use fastrand::Rng;

use crate::base::error::{Error, Result};
use crate::input::problem::identity;
use crate::model::{ActionSet, Alphabet};

/// A run that a user steers. The texts are whole lines.
pub trait Simulation {
    fn introduction(&self) -> String;

    /// One sentence on what to type.
    fn usage(&self) -> &'static str;

    /// Where things stand, and what can be done.
    fn situation(&mut self) -> Result<String>;

    fn is_over(&self) -> bool;

    /// Whether `word` names an action.
    fn knows(&self, word: &str) -> bool;

    /// Does what `line` says, and tells what happened. After an error nothing has changed.
    fn step(&mut self, line: &str) -> Result<String>;

    /// Says why the actions that `line` names are not offered now.
    fn why(&mut self, line: &str) -> Result<String>;

    fn step_at_random(&mut self, random: &mut Rng) -> Result<String>;

    /// `false` at the start.
    fn undo(&mut self) -> bool;
}

/// The words of a line. Spaces and commas part them, but not inside a value such as `(1, 2)`.
pub fn words(line: &str) -> Vec<&str> {
    let (mut depth, mut quoted) = (0, false);
    let parts = line.split(|c: char| {
        quoted ^= c == '"';
        depth += i32::from(!quoted && "({<".contains(c)) - i32::from(!quoted && ")}>".contains(c));
        depth <= 0 && !quoted && (c.is_whitespace() || ",[]".contains(c))
    });
    // An observed action may be typed as it is shown, in angle brackets.
    let words = parts.filter(|word| !word.is_empty()).flat_map(|word| {
        match word.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')) {
            Some(inner) if !inner.starts_with('<') => words(inner),
            _ => vec![word],
        }
    });
    words.collect()
}

/// The actions that `word` stands for: one event, or else all of a channel.
pub fn actions_named(word: &str, alphabet: &Alphabet) -> Result<ActionSet> {
    let loose = |name: &str| name.replace(' ', "").replace('.', "_");
    let wanted = loose(word);
    let symbol = [("tau", "τ"), ("tick", "✓")].iter().find(|pair| pair.0 == word).map(|pair| pair.1);
    let value = identity(word);
    let tests: [&dyn Fn(&str) -> bool; 5] = [
        &|name| name == word,
        &|name| identity(name) == value,
        &|name| identity(name).strip_prefix(&*value).is_some_and(|rest| rest.starts_with('.')),
        &|name| loose(name) == wanted || Some(name) == symbol,
        &|name| loose(name).strip_prefix(&wanted).is_some_and(|rest| rest.starts_with('_')),
    ];
    let mut sets = tests.iter().map(|test| alphabet.set(alphabet.actions().filter(|&a| test(alphabet.name(a)))));
    sets.find(|set| !set.is_empty()).ok_or_else(|| {
        let known = alphabet.actions().skip(2).map(|action| alphabet.name(action));
        Error::input(format!("there is no action `{word}`")).suggest(word, known)
    })
}
