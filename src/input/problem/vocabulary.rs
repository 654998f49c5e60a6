//! What the names in a specification stand for.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::fmt::Write;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::flat::TICK;
use super::identity::{identity, starts};
use super::warning::Warnings;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::text::Source;
use crate::input::cspm::{Datum, Script};
use crate::logic::syntax::{Atom, Part, foreign_advice};
use crate::model::{Action, ActionSet, Alphabet, Budget};

/// The values of the quantified variables, the innermost last.
pub type Bindings = [(String, Datum)];

/// The actions under the identity of each event, and of each start of it that ends before a dot.
#[derive(Clone, Debug)]
pub struct Names {
    actions: FxHashMap<String, SmallVec<[Action; 2]>>,
    /// In a flat file, the starts of names that end before an underscore.
    stems: FxHashSet<String>,
    is_flat: bool,
}

/// A fault in a piece of CSPm from a formula, ready to be shown at its place in that formula.
pub fn within_formula(error: Error, piece: &str) -> Error {
    error.unplaced("expression").unwrap_or_else(|| error.context(format_args!("in `{piece}`")))
}

impl Names {
    pub fn new(alphabet: &Alphabet, is_flat: bool) -> Self {
        let mut names = Names { actions: FxHashMap::default(), stems: FxHashSet::default(), is_flat };
        for action in alphabet.letters().iter() {
            for start in starts(&identity(alphabet.name(action))) {
                names.actions.entry(start.to_owned()).or_default().push(action);
            }
        }
        // Flat files write `request.0` as `request_0`, so `request` names all of those unless it is an action itself.
        let mut channels: FxHashMap<String, SmallVec<_>> = FxHashMap::default();
        for action in alphabet.letters().iter().filter(|_| is_flat) {
            let name = alphabet.name(action);
            let numbers = name.trim_end_matches(|c: char| c == '_' || c.is_ascii_digit()).len();
            for (at, _) in name.match_indices('_') {
                names.stems.insert(name[..at].to_owned());
                if at >= numbers && at + 1 < name.len() && !names.actions.contains_key(&name[..at]) {
                    channels.entry(name[..at].to_owned()).or_default().push(action);
                }
            }
        }
        names.actions.extend(channels);
        names
    }

    pub fn find(&self, name: &str) -> Option<&[Action]> {
        let underscored = || self.is_flat.then(|| self.actions.get(&name.replace('.', "_"))).flatten();
        self.find_exactly(name).or_else(|| underscored().map(|actions| &actions[..]))
    }

    pub fn find_exactly(&self, name: &str) -> Option<&[Action]> {
        self.actions.get(&*identity(name)).map(|actions| &actions[..])
    }
}

#[derive(Clone, Copy)]
pub struct Vocabulary<'a> {
    pub alphabet: &'a Alphabet,
    pub names: &'a Names,
    pub script: &'a OnceCell<Script>,
    pub warnings: &'a Warnings,
    pub budget: &'a Budget,
}

impl<'a> Vocabulary<'a> {
    pub fn script(&self) -> Result<&'a Script> {
        if let Some(script) = self.script.get() {
            return Ok(script);
        }
        let empty = Script::load(Source::new("", ""), std::path::Path::new(""), &[], self.budget)?;
        Ok(self.script.get_or_init(|| empty))
    }

    fn declares(&self, name: &str) -> bool {
        !self.names.is_flat && self.script().is_ok_and(|script| script.declares(name))
    }

    fn channel_names(&self) -> Vec<String> {
        if self.names.is_flat { Vec::new() } else { self.script().map(Script::channel_names).unwrap_or_default() }
    }

    /// Whether an atom can start with `word`.
    pub fn is_name(&self, word: &str) -> bool {
        self.names.actions.contains_key(word)
            || self.names.stems.contains(word)
            || word == TICK
            || self.defines(word) && self.actions(word).is_ok_and(|actions| actions.is_some())
    }

    /// Whether the script gives `word` any meaning.
    pub fn defines(&self, word: &str) -> bool {
        self.own_script().is_some_and(|script| script.defines(word))
    }

    /// The environment's script. A flat file has none.
    fn own_script(&self) -> Option<&'a Script> {
        self.script.get().filter(|_| !self.names.is_flat)
    }

    /// The actions of an event, a channel or a CSPm set of them. There are none if it never happens.
    pub fn actions(&self, name: &str) -> Result<Option<ActionSet>> {
        let used = |name: &str| self.names.find(name).map(|actions| self.alphabet.set(actions.iter().copied()));
        if let Some(actions) = used(name) {
            return Ok(Some(actions));
        }
        let mut actions = self.alphabet.set([]);
        match self.own_script().map(|script| script.events(name, self.budget)).transpose()?.flatten() {
            Some(events) => {
                let found = events.iter().filter_map(|event| self.names.find(&event.to_string()));
                found.flatten().for_each(|&action| actions.insert(action));
            }
            // A channel that its module does not export has no value outside it.
            None if self.declares(name) => {}
            None if name == TICK => actions.insert(Action::TICK),
            None => return Ok(name.strip_prefix('"').and_then(|name| name.strip_suffix('"')).and_then(used)),
        }
        Ok(Some(actions))
    }

    /// An event or the start of one as the alphabet prints it. Any other name stays.
    pub fn spelling(&self, name: &str) -> Result<String> {
        if let Some(&[action, ..]) = self.names.find_exactly(name) {
            let fields = starts(&identity(name)).len();
            return Ok(starts(self.alphabet.name(action)).get(fields - 1).map_or(name, |start| start).to_owned());
        }
        let event = self.own_script().map(|script| script.event(name, self.budget)).transpose()?.flatten();
        Ok(event.map_or_else(|| name.to_owned(), |(value, _)| value.to_string()))
    }

    /// Says that a declared name stands for no action.
    pub fn warn_never(&self, name: &str, source: &Source, span: Range<usize>) {
        let message = format!("`{name}` stands for no action: the environment never performs it");
        self.warnings.add("never-happens", source, span, message);
    }

    pub fn unknown(&self, name: &str) -> Error {
        let channels = self.channel_names();
        let known = || self.names.actions.keys().chain(&channels).map(String::as_str);
        let error = Error::input(format!("`{name}` is not a declared action or channel"));
        if ["tau", "τ"].contains(&name) {
            return error.hint("an anonymous tau is no position of a trace; give the step an event and hide it");
        }
        if let Some(advice) = foreign_advice(name) {
            return error.hint(advice);
        }
        let has_mark = |name: &str| name.contains(|c| ('\u{300}'..='\u{36f}').contains(&c));
        if has_mark(name) != known().any(has_mark) && !name.is_ascii() && !known().all(str::is_ascii) {
            return error.hint("an accent can be part of its letter or a character of its own, and the two differ; copy the name from the environment");
        }
        if self.defines(name) {
            return error.hint(format!("the script's `{name}` is no event, and no finite set of events"));
        }
        if name.contains([' ', ';'])
            && name.split([' ', ';']).filter(|w| !w.is_empty()).all(|w| self.names.find(w).is_some())
        {
            return error.hint("commas separate the entries of a list");
        }
        if let Some((channel, _)) = name.split_once('.').filter(|(channel, _)| self.names.find(channel).is_some()) {
            let actions = self.names.find(channel).unwrap_or_default();
            let mut listed: Vec<&str> = actions.iter().take(6).map(|&action| self.alphabet.name(action)).collect();
            listed.extend((actions.len() > listed.len()).then_some("..."));
            return error.hint(format!("the actions of `{channel}` are {}", listed.join(", ")));
        }
        // The last suggestion that finds something stands: the whole word, then the word without operators.
        let bare = name.trim_start_matches(['F', 'G', 'X']);
        let channel = name.split('.').next().unwrap_or(name);
        error.suggest(channel, known()).suggest(bare, known()).suggest(name, known())
    }

    /// The actions of an atom, and its name with everything evaluated.
    pub fn resolve(&self, atom: &Atom, bindings: &Bindings, source: &Source) -> Result<(ActionSet, String)> {
        let place = |error: Error| error.at(source.place(atom.span.clone()));
        // The fields of a flat file, and those that a module keeps to itself, have no value to compute.
        let as_written = |error| Some(atom.written()).filter(|name| self.names.find(name).is_some()).ok_or(error);
        let name = self.spell(atom, bindings, false).or_else(as_written).map_err(place)?;
        if let Some(actions) = self.names.find(&name) {
            return Ok((self.alphabet.set(actions.iter().copied()), name));
        }
        for candidate in [self.spell(atom, bindings, true).map_err(place)?, name.clone()] {
            if let Some(actions) = self.actions(&candidate).map_err(place)? {
                return Ok((actions, candidate));
            }
        }
        Err(place(self.unknown(&name)))
    }

    /// A plain word in a field is a constructor, unless `constants` says to try it as a constant.
    pub fn spell(&self, atom: &Atom, bindings: &Bindings, constants: bool) -> Result<String> {
        let mut name = String::new();
        for (position, part) in atom.parts.iter().enumerate() {
            let (Part::Literal(text) | Part::Name(text) | Part::Expression(text)) = part;
            let evaluate = || self.script()?.evaluate(text, bindings, self.budget);
            let value = match part {
                Part::Literal(_) => None,
                Part::Expression(_) => Some(Cow::Owned(evaluate().map_err(|error| within_formula(error, text))?)),
                Part::Name(_) => match bindings.iter().rfind(|(variable, _)| variable == text) {
                    Some((_, value)) => Some(Cow::Borrowed(value)),
                    None if constants && position > 0 => match evaluate() {
                        Err(error) if error.kind() == ErrorKind::Limit => return Err(error),
                        result => result.ok().map(Cow::Owned),
                    },
                    None => None,
                },
            };
            if position > 0 {
                name.push('.');
            }
            match value {
                Some(value) => write!(name, "{value}").expect("a string takes any text"),
                None => name.push_str(text),
            }
        }
        Ok(name)
    }
}
