//! Coordinators with variables as text, pictures and code.
//!
//! `indices` and `names` find families and identifiers. `simplify` and `commands` turn the machines and guards into
//! guarded commands, which `syntax` prints for programs. For people, `notation` makes trees of them, in which `fold`
//! writes alike parts once. JSON alone holds the machines as they are.

pub mod commands;
pub mod cspm;
mod fold;
pub mod indices;
pub mod json;
pub mod names;
mod notation;
pub mod picture;
#[cfg(test)]
pub mod samples;
mod simplify;
mod spelling;
pub mod state;
pub mod syntax;
#[cfg(test)]
mod tests;
mod tree;
mod wrap;

use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::Value;

use super::events::{Events, Namer};
use crate::base::error::{Error, ErrorKind, Result};
use crate::model::{Action, Alphabet, Budget, Coordinator, Guarded};

/// A coordinator with variables is also given as one machine if that has no more states than this.
pub const MOST_FLAT_STATES: usize = 100_000;

/// The key of a coordinator with variables in a result.
const KEY: &str = "coordinator_with_variables";

/// The coordinator as a CSPm script that stands alone. Its first process is the coordinator.
pub fn guarded_cspm(guarded: &Guarded, alphabet: &Alphabet) -> String {
    let mut namer = Namer::for_alphabet(alphabet);
    let actions: Vec<Action> = guarded.guards.iter().map(|guard| guard.0).collect();
    let Events { declarations, texts } = Events::of_actions(&actions, alphabet, &mut namer);
    let gap = if declarations.is_empty() { "" } else { "\n" };
    format!("{declarations}{gap}{}", cspm::processes(guarded, alphabet, (&declarations, &texts), &mut namer).0)
}

/// The text of the object `result`, with both forms of the coordinator in the place of its key `coordinator`.
pub fn guarded_result_json(result: &Value, guarded: &Guarded, alphabet: &Alphabet, budget: &Budget) -> Result<String> {
    // The answer is whole without its states, so a limit that strikes here must not lose it.
    let flat = match guarded.flatten(MOST_FLAT_STATES, budget) {
        Err(error) if error.kind() == ErrorKind::Limit => None,
        flat => flat?,
    };
    let write = || {
        let mut serializer = serde_json::Serializer::new(Vec::new());
        let mut map = serializer.serialize_map(None)?;
        for (key, value) in result.as_object().into_iter().flatten().filter(|(key, _)| *key != KEY) {
            if key == "coordinator" {
                map.serialize_entry(key, &flat.as_ref().map(|machine| Flat(machine, alphabet)))?;
                map.serialize_entry(KEY, &json::guarded_json(guarded, alphabet))?;
            } else {
                map.serialize_entry(key, value)?;
            }
        }
        map.end().map(|()| serializer.into_inner())
    };
    let bytes = write().map_err(|cause| Error::internal(cause.to_string()))?;
    String::from_utf8(bytes).map_err(|cause| Error::internal(cause.to_string()))
}

/// The `coordinator` object. A tree of values for a million transitions would take ten times the room.
struct Flat<'a>(&'a Coordinator, &'a Alphabet);

impl Serialize for Flat<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let transitions: Vec<_> =
            self.0.transitions().map(|(from, action, to)| (from, self.1.name(action), to)).collect();
        let mut map = serializer.serialize_map(Some(3))?;
        map.serialize_entry("initial", &0)?;
        map.serialize_entry("states", &self.0.len())?;
        map.serialize_entry("transitions", &transitions)?;
        map.end()
    }
}
