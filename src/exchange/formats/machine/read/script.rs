//! The first process of a script, which may borrow its declarations from the environment.

use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::error::{Error, Result};
use crate::base::text::Source;
use crate::exchange::formats::machine::events::{Events, Namer, is_word_character, line_heads, words};
use crate::input::cspm::{KEYWORDS, Script};
use crate::input::problem::{Origin, Problem};
use crate::model::{Action, Budget};

/// The loaded script, and the name of that process.
pub fn first_process(source: &Source, folder: &Path, problem: &Problem, budget: &Budget) -> Result<(Script, String)> {
    let (origin, alphabet) = (&problem.environment, &problem.network.alphabet);
    let has_head = |word| line_heads(&source.text).any(|head| head == word);
    let load = |more: &str, folder: &Path, defines: &[(String, String)]| {
        Script::load(Source::new(&source.name, format!("{}{more}", source.text)), folder, defines, budget)
    };
    let with_events = || {
        let actions: Vec<Action> = alphabet.actions().collect();
        let events = Events::of_actions(&actions, alphabet, &mut Namer::avoiding([source.text.as_str()]));
        load(&format!("\n{}", events.declarations), folder, &[])
    };
    let script = if has_head("include") {
        // What it includes is likely the environment, which must get the problem's constants.
        load("", folder, &origin.defines).or_else(|_| load("", folder, &[]))?
    } else if has_head("channel") {
        load("", folder, &[])?
    } else if let Some(alone) = load("", folder, &[]).ok().filter(|script| !script.channel_names().is_empty()) {
        alone
    } else if origin.is_flat {
        with_events()?
    } else {
        let (text, defines) = set_aside(origin, &source.text);
        load(&format!("\n{text}"), origin.folder(), &defines).or_else(|error| with_events().map_err(|_| error))?
    };
    let is_own = |name: &String| {
        source.text.contains(name.as_str()) && words(name).all(|part| words(&source.text).any(|word| word == part))
    };
    let emptiness = if source.text.trim().is_empty() { "is empty, so it " } else { "" };
    match script.first_process(budget).filter(is_own) {
        Some(process) => Ok((script, process)),
        None => Err(Error::input(format!("{} {emptiness}defines no process without arguments", source.name))
            .hint("the first such process is the coordinator, as in `M = a -> M`")),
    }
}

/// The environment's script and constants, with other names for what `own` defines too.
fn set_aside(origin: &Origin, own: &str) -> (String, Vec<(String, String)>) {
    let theirs: FxHashSet<&str> = defined(&origin.source.text).collect();
    let mut namer = Namer::avoiding([own, &origin.source.text]);
    let aside: FxHashMap<&str, String> = defined(own)
        .filter(|name| theirs.contains(name))
        .map(|name| (name, namer.fresh(&name.replace('\'', "_"))))
        .collect();
    let rename = |text: &str| -> String {
        let pieces = text.split_inclusive(|c| !is_word_character(c)).map(|piece| {
            let (word, end) = piece.split_at(piece.find(|c| !is_word_character(c)).unwrap_or(piece.len()));
            format!("{}{end}", aside.get(word).map_or(word, String::as_str))
        });
        pieces.collect()
    };
    // A string, which may be an event's field or a file's name, stays as it is.
    let outside_strings = |line: &str| {
        let parts =
            line.split('"').enumerate().map(|(i, part)| if i % 2 == 0 { rename(part) } else { part.to_owned() });
        parts.collect::<Vec<_>>().join("\"")
    };
    let defines = origin.defines.iter().map(|(name, value)| (rename(name), outside_strings(value))).collect();
    (origin.source.text.split_inclusive('\n').map(outside_strings).collect(), defines)
}

/// The names that lines of a script define.
fn defined(script: &str) -> impl Iterator<Item = &str> {
    script.lines().filter_map(|line| {
        let head = line_heads(line).next().filter(|head| !KEYWORDS.contains(head))?;
        let (left, right) = line.trim_start()[head.len()..].split_once('=')?;
        let left = left.trim();
        ((left.is_empty() || left.starts_with('(') && left.ends_with(')')) && !right.starts_with('=')).then_some(head)
    })
}
