//! A coordinator in JSON: flat, with variables, or a result that holds either or both.

use serde::Deserialize;

use super::listing::Listing;
use super::names::Names;
use crate::base::error::{Error, Result};
use crate::base::text::Source;
use crate::exchange::formats::machine::variables::json::{self, ConditionJson, GoalJson, VariableJson};
use crate::model::{Budget, Solution, State};

#[derive(Deserialize)]
#[serde(expecting = "an object")]
struct Json {
    coordinator: Option<Box<Json>>,
    coordinator_with_variables: Option<Box<Json>>,
    verdict: Option<String>,
    #[serde(default)]
    initial: State,
    states: Option<u64>,
    transitions: Option<Vec<(State, String, State)>>,
    variables: Option<Vec<VariableJson>>,
    #[serde(default)]
    goals: Vec<GoalJson>,
    guards: Option<Vec<(String, ConditionJson)>>,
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
    let json: Json = serde_json::from_str(&source.text).map_err(|cause| syntax_error(source, &cause))?;
    json.resolve(names, budget).map_err(|error| error.context(&source.name))
}

impl Json {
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
                Listing::new(initial, states, transitions, budget)?.resolve(names, budget).map(Solution::Flat)
            }
            Json { variables: Some(variables), goals, guards: Some(guards), .. } => {
                json::resolve(variables, goals, guards, &mut |name| names.find(name)).map(Solution::Variables)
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
