//! From the names in a coordinator to the problem's actions.
//!
//! An event is known by its value. Only a name that means nothing in the environment is tried as
//! an alias: the plain name of a written script, or the name with underscores for dots.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::error::{Error, Result, Warning};
use crate::base::text::Source;
use crate::exchange::formats::machine::events::{alias_comment, comment, plain_names};
use crate::input::problem::{Event, Events, Problem};
use crate::model::{Action, ActionKind, Alphabet, Budget};

/// A warning names no more events or keys than this.
const MOST_NAMED: usize = 6;

pub struct Names<'a> {
    pub alphabet: &'a Alphabet,
    events: Events<'a>,
    source: &'a Source,
    budget: &'a Budget,
    /// Each with whether the file itself says what it stands for.
    plain: FxHashMap<String, (Action, bool)>,
    /// With underscores for dots. `None` if that fits two actions.
    loose: FxHashMap<String, Option<Action>>,
    found: IndexMap<String, Option<Action>>,
}

fn loosen(name: &str) -> String {
    name.replace('.', "_").replace(' ', "")
}

impl<'a> Names<'a> {
    pub fn of(problem: &'a Problem, source: &'a Source, budget: &'a Budget) -> Self {
        let alphabet = &problem.network.alphabet;
        let comments: FxHashSet<&str> =
            source.text.lines().map(str::trim).filter(|line| line.starts_with("--")).collect();
        let (mut plain, mut loose) = (FxHashMap::default(), FxHashMap::default());
        for (action, alias) in alphabet.actions().zip(plain_names(alphabet)).skip(2) {
            let name = alphabet.name(action);
            let action = alphabet.find_visible(name).unwrap_or(action);
            let is_stated = !comments.is_empty() && comments.contains(alias_comment(&alias, name).as_str());
            plain.insert(alias, (action, is_stated));
            loose.entry(loosen(name)).or_insert(Some(action)).take_if(|other| *other != action);
        }
        Names { alphabet, events: problem.events(budget), source, budget, plain, loose, found: IndexMap::new() }
    }

    /// `None` for an event that is declared but never happens, whose offer changes nothing.
    pub fn find(&mut self, name: &str) -> Result<Option<Action>> {
        if let Some(&known) = self.found.get(name) {
            return Ok(known);
        }
        let action = self.look_up(name)?;
        self.found.insert(name.to_owned(), action);
        Ok(action)
    }

    fn look_up(&self, name: &str) -> Result<Option<Action>> {
        let alphabet = self.alphabet;
        if name == "τ" || name.starts_with("τ:") {
            return Err(Error::input("a coordinator cannot take internal steps")
                .hint("write it without `|~|`, `[>` and hiding"));
        }
        if name == alphabet.name(Action::TICK) {
            return Err(Error::input("a coordinator cannot terminate").hint("write STOP for one that offers nothing"));
        }
        let plain = self.plain.get(name);
        let event = match alphabet.find_visible(name).or(plain.filter(|alias| alias.1).map(|alias| alias.0)) {
            Some(action) => Event::Action(action),
            None => self.events.find(name)?,
        };
        let alias = || plain.map(|alias| alias.0).or_else(|| *self.loose.get(&loosen(name))?);
        let action = match event {
            Event::Action(action) => action,
            Event::Never => return Ok(None),
            Event::Channel(example) => {
                let error = Error::input(format!("`{name}` is a channel, not one event"));
                return Err(example
                    .into_iter()
                    .fold(error, |e, one| e.hint(format!("such as `{}`", alphabet.name(one)))));
            }
            Event::Unknown => alias().ok_or_else(|| {
                let seen = alphabet.seen().map(|action| alphabet.name(action));
                let has_accent = name.contains(|c| ('\u{300}'..='\u{36f}').contains(&c));
                let cause = if has_accent { ", in which an accent is stored apart from its letter" } else { "" };
                Error::input(format!("the environment has no action `{name}`{cause}")).suggest(name, seen)
            })?,
        };
        if alphabet.is_seen(action) {
            return Ok(Some(action));
        }
        let kind = if alphabet.kind(action) == ActionKind::Hidden { "hidden" } else { "private" };
        Err(Error::input(format!("`{name}` is {kind}, so a coordinator can neither see nor offer it"))
            .hint("if it can be seen but not blocked, list it with --observed"))
    }

    pub fn warn(&self, kind: &'static str, message: &str) -> Result<()> {
        self.budget.warn(&[Warning { kind, message: format!("{}: {message}", self.source.name) }])
    }

    pub fn warn_of_unread_keys(&self, keys: &[String]) -> Result<()> {
        let Some(list) = quoted_list(keys.iter()) else { return Ok(()) };
        let (verb, is_start) = (if keys.len() == 1 { "is" } else { "are" }, |key: &String| key.ends_with("].initial"));
        let advice = if keys.iter().any(is_start) { "; a variable starts at the first of its `values`" } else { "" };
        self.warn("unread-key", &format!("{list} {verb} not read{advice}"))
    }

    pub fn warn_of_dropped_offers(&self) -> Result<()> {
        let dropped = self.found.iter().filter(|(_, action)| action.is_none());
        let Some(list) = quoted_list(dropped.map(|(name, _)| name)) else { return Ok(()) };
        self.warn(
            "never-happens",
            &format!("the coordinator offers {list}, which the environment declares but never performs"),
        )
    }
}

/// `None` for no names.
fn quoted_list<'a>(names: impl Iterator<Item = &'a String>) -> Option<String> {
    let mut names: Vec<String> = names.map(|name| format!("`{}`", comment(name))).collect();
    if names.len() > MOST_NAMED {
        let rest = names.drain(MOST_NAMED - 1..).count();
        names.push(format!("and {rest} more"));
    }
    (!names.is_empty()).then(|| names.join(", "))
}
