//! Between a problem's actions and the events of other files: coordinators, and scripts to be written.

use std::cell::OnceCell;

use super::Problem;
use super::identity::identity;
use crate::base::error::Result;
use crate::input::cspm::Script;
use crate::model::{Action, ActionKind, Budget};

/// What the text of an event means in a problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// Of an event that is both visible and hidden, the visible action.
    Action(Action),
    /// The environment declares the event, and never performs it.
    Never,
    /// A channel or the start of an event, with one of its actions if it has any.
    Channel(Option<Action>),
    Unknown,
}

/// Looks up events by value. Keep one for many questions, since some need the script to be read again.
pub struct Events<'a> {
    problem: &'a Problem,
    budget: &'a Budget,
    script: OnceCell<Script>,
}

impl Problem {
    pub(crate) fn events<'a>(&'a self, budget: &'a Budget) -> Events<'a> {
        Events { problem: self, budget, script: OnceCell::new() }
    }
}

impl Events<'_> {
    /// The declarations of the environment. A flat file has none.
    fn script(&self) -> Result<Option<&Script>> {
        if self.script.get().is_none() && !self.problem.environment.is_flat {
            let _ = self.script.set(self.problem.environment.script(self.budget)?);
        }
        Ok(self.script.get())
    }

    /// The meaning of `text`, in any spelling of its value, and whatever script printed it.
    pub fn find(&self, text: &str) -> Result<Event> {
        if let Some(event) = self.used(text) {
            return Ok(event);
        }
        let Some(script) = self.script()? else { return Ok(Event::Unknown) };
        Ok(match script.event(text, self.budget)? {
            Some((value, is_whole)) => {
                self.used(&value.to_string()).unwrap_or(if is_whole { Event::Never } else { Event::Channel(None) })
            }
            None => Event::Unknown,
        })
    }

    fn used(&self, text: &str) -> Option<Event> {
        let (alphabet, names) = (&self.problem.network.alphabet, &self.problem.names);
        let actions = names.find_exactly(text)?;
        let value = identity(text);
        let whole = actions.iter().copied().filter(|&action| identity(alphabet.name(action)) == value);
        let best = whole.min_by_key(|&action| alphabet.kind(action) == ActionKind::Hidden);
        Some(best.map_or(Event::Channel(actions.first().copied()), Event::Action))
    }

    /// A text that gives the event of `action` at the top level of the environment's own script.
    /// There is none for a flat file, or where a module does not export a name that the event needs.
    pub fn in_script(&self, action: Action) -> Result<Option<String>> {
        let Some(script) = self.script()? else { return Ok(None) };
        let name = self.problem.network.alphabet.name(action);
        let value = script.event(name, self.budget)?;
        Ok(value.filter(|(value, _)| identity(&value.to_string()) == identity(name)).map(|_| name.to_owned()))
    }
}
