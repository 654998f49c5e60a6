//! A coordinator in JSON: flat, with variables, or a result that holds either or both.

use serde::Deserialize;
use serde_ignored::Path;

use super::listing::Listing;
use super::names::Names;
use super::variables::{ConditionJson, GoalJson, GuardedJson, UpdateJson, VariableJson};
use crate::base::error::{Error, Result};
use crate::base::text::Source;
use crate::model::{Budget, Solution, State};

/// What a result says beside its coordinator.
const REPORT_KEYS: [&str; 5] = ["verified", "warnings", "stats", "checked", "reason"];

#[derive(Deserialize)]
#[serde(expecting = "an object")]
struct Json {
    coordinator: Option<Box<Json>>,
    coordinator_with_variables: Option<Box<Json>>,
    verdict: Option<String>,
    initial: Option<State>,
    states: Option<u64>,
    transitions: Option<Vec<(State, String, State)>>,
    variables: Option<Vec<VariableJson>>,
    goals: Option<Vec<GoalJson>>,
    definitions: Option<Vec<(String, ConditionJson)>>,
    guards: Option<Vec<(String, ConditionJson)>>,
    updates: Option<Vec<UpdateJson>>,
}

/// Whether the text begins as JSON does, after any comments that someone has put before it.
pub fn is_json(mut text: &str) -> bool {
    loop {
        text = text.trim_start();
        let end = if text.starts_with("/*") { "*/" } else { "\n" };
        match text.split_once(end).filter(|_| ["/*", "//", "#", "--"].iter().any(|mark| text.starts_with(mark))) {
            Some((_, rest)) => text = rest,
            None => return text.starts_with(['{', '[']) && !text.starts_with("{-"),
        }
    }
}

pub fn read(source: &Source, names: &mut Names, budget: &Budget) -> Result<Solution> {
    let (mut parser, mut unread) = (serde_json::Deserializer::from_str(&source.text), Vec::new());
    let parsed = serde_ignored::deserialize(&mut parser, |path| unread.push(key_path(&path)));
    let json: Json = parsed.and_then(|json| parser.end().map(|()| json)).map_err(|c| syntax_error(source, &c))?;
    if json.verdict.is_some() {
        // Only `explain` reports a core, among many keys of its own.
        let is_explanation = unread.iter().any(|key| key == "core");
        unread.retain(|key| key.contains('.') || !is_explanation && !REPORT_KEYS.contains(&key.as_str()));
    }
    json.list_idle_keys("", &mut unread);
    let solution = json.resolve(names, budget).map_err(|error| error.context(&source.name))?;
    names.warn_of_unread_keys(&unread).map(|()| solution)
}

/// As in `variables[2].initial`.
fn key_path(path: &Path) -> String {
    match path {
        Path::Root => String::new(),
        Path::Seq { parent, index } => format!("{}[{index}]", key_path(parent)),
        Path::Map { parent: Path::Root, key } => key.clone(),
        Path::Map { parent, key } => format!("{}.{key}", key_path(parent)),
        Path::Some { parent } | Path::NewtypeStruct { parent } | Path::NewtypeVariant { parent } => key_path(parent),
    }
}

impl Json {
    /// Adds the keys that belong to another form than the one that is read.
    fn list_idle_keys(&self, prefix: &str, unread: &mut Vec<String>) {
        let inner =
            [("coordinator", &self.coordinator), ("coordinator_with_variables", &self.coordinator_with_variables)];
        let is_result = inner.iter().any(|(_, json)| json.is_some());
        let is_flat = !is_result && self.states.is_some() && self.transitions.is_some();
        let has_variables = !is_result && !is_flat;
        let keys = [
            ("initial", self.initial.is_some() && !is_flat),
            ("states", self.states.is_some() && !is_flat),
            ("transitions", self.transitions.is_some() && !is_flat),
            ("variables", self.variables.is_some() && !has_variables),
            ("goals", self.goals.is_some() && !has_variables),
            ("definitions", self.definitions.is_some() && !has_variables),
            ("updates", self.updates.is_some() && !has_variables),
            ("guards", self.guards.is_some() && !has_variables),
        ];
        unread.extend(keys.iter().filter(|(_, is_idle)| *is_idle).map(|(key, _)| format!("{prefix}{key}")));
        for (key, json) in inner {
            json.iter().for_each(|json| json.list_idle_keys(&format!("{prefix}{key}."), unread));
        }
    }

    fn resolve(self, names: &mut Names, budget: &Budget) -> Result<Solution> {
        match self {
            Json { coordinator: Some(flat), coordinator_with_variables: Some(other), .. } => {
                let flat = flat.resolve(names, budget)?.into_flat(budget)?;
                let other = other.resolve(names, budget)?;
                if matches!(&other, Solution::Variables(guarded) if guarded.flatten(flat.len(), budget)?.as_ref() == Some(&flat))
                {
                    return Ok(other);
                }
                let message =
                    "`coordinator` and `coordinator_with_variables` differ, and `coordinator` is the one that is read";
                names.warn("two-coordinators", message).map(|()| Solution::Flat(flat))
            }
            Json { coordinator: Some(inner), .. } | Json { coordinator_with_variables: Some(inner), .. } => {
                inner.resolve(names, budget)
            }
            Json { initial, states: Some(states), transitions: Some(transitions), .. } => {
                Listing::new(initial.unwrap_or(0), states, transitions, budget)?
                    .resolve(names, budget)
                    .map(Solution::Flat)
            }
            Json { variables: Some(variables), goals, definitions, guards: Some(guards), updates, .. } => {
                let (goals, definitions) = (goals.unwrap_or_default(), definitions.unwrap_or_default());
                let json = GuardedJson { variables, goals, definitions, guards, updates: updates.unwrap_or_default() };
                json.resolve(&mut |name| names.find(name)).map(Solution::Variables)
            }
            Json { verdict: Some(verdict), .. } => {
                Err(Error::input(format!("the result has the verdict `{verdict}` and no coordinator")))
            }
            _ => Err(Error::input(
                "a coordinator needs the keys `states` and `transitions`, or `variables` and `guards`",
            )),
        }
    }
}

fn syntax_error(source: &Source, cause: &serde_json::Error) -> Error {
    let text = &source.text;
    let line: usize = text.split_inclusive('\n').take(cause.line().saturating_sub(1)).map(str::len).sum();
    let mut at = (line + cause.column().saturating_sub(1)).min(text.len());
    // `--` is taken for the start of a number, and fails at its second character.
    at -= usize::from(text.as_bytes()[at.saturating_sub(1)..].starts_with(b"--") && at > 0);
    let at = (0..=at).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0);
    let rest = &text[at..];
    let message = match rest.chars().next().filter(|_| cause.is_syntax()) {
        Some('/' | '#') => "JSON has no comments".to_owned(),
        Some('-') if rest.starts_with("--") => "JSON has no comments".to_owned(),
        Some('\u{a0}' | '\u{202f}') => "JSON does not allow this no-break space; type a plain one".to_owned(),
        Some(c @ ('\'' | '“' | '”' | '„' | '‘' | '’')) => {
            format!("JSON quotes text with `\"`, not with `{c}`")
        }
        Some(c) if !c.is_ascii() && !c.is_alphanumeric() => format!("JSON does not allow U+{:04X} here", u32::from(c)),
        _ => {
            let message = cause.to_string();
            format!(
                "this is not a coordinator in JSON: {}",
                message.rsplit_once(" at line ").map_or(&*message, |parts| parts.0)
            )
        }
    };
    source.error(at..at + rest.chars().next().map_or(1, char::len_utf8), message)
}
