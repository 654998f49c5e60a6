//! The coordinator and its environment in one script, for FDR4.
//!
//! The coordinator stays the first process, so the script can still be read as one.

use std::io::Write;
use std::path::Path;

use super::events::{Events, Namer, line_heads, words};
use super::variables::cspm::MAP_FUNCTIONS;
use super::{collect, cspm};
use crate::base::error::Result;
use crate::base::text::Source;
use crate::input::cspm::Script;
use crate::input::problem::{Origin, Problem, identity};
use crate::model::{Action, Alphabet, Budget, Network};

/// Includes that nest deeper than this are not copied in.
const MOST_INCLUDE_DEPTH: usize = 16;

/// The environment is the user's own script if that can stand alone, and otherwise its state machine.
/// `coordinator` gives its definitions and the name of its process, from the script and the text of each action.
pub fn compose(
    problem: &Problem,
    budget: &Budget,
    coordinator: impl Fn((&str, &[String]), &mut Namer) -> (String, String),
) -> Result<String> {
    let Problem { network, environment, .. } = problem;
    let alphabet = &network.alphabet;
    let mut namer = Namer::for_alphabet(alphabet);
    let events = Events::of_actions(&alphabet.actions().collect::<Vec<Action>>(), alphabet, &mut namer);
    let around = |texts: &[String], namer: &mut Namer, script: &str, process: &str| {
        let seen: Vec<&str> = alphabet.seen().map(|action| texts[action.index()].as_str()).collect();
        let wish = if alphabet.observed().next().is_some() { "Seen" } else { "Public" };
        let [set, system] = [wish, "SYSTEM"].map(|wish| namer.fresh(wish));
        let (definitions, root) = coordinator((script, texts), namer);
        let text = collect(|out| {
            writeln!(out, "-- The coordinator\n\n{definitions}")?;
            writeln!(out, "-- The environment\n\n{}\n\n-- The two together\n", script.trim())?;
            writeln!(out, "{set} = {{{}}}\n{system} = {process} [| {set} |] {root}", seen.join(", "))?;
            writeln!(out, "assert {system} :[deadlock free [F]]")
        });
        (text, set, words(&definitions).any(|word| MAP_FUNCTIONS.contains(&word)))
    };
    if let Some(script) = own_script(environment, budget)
        && let Some(texts) = own_texts(problem, &events.texts, budget)?
    {
        let process = &environment.process;
        let operand = if process.chars().all(char::is_alphanumeric) { process.clone() } else { format!("({process})") };
        // The words of comments are free to use.
        let code = script
            .lines()
            .map(|line| line.split_once("--").filter(|parts| !parts.0.contains('"')).map_or(line, |parts| parts.0));
        let mut namer = Namer::avoiding(code.chain([process.as_str()]));
        let (text, set, uses_maps) = around(&texts, &mut namer, &script, &operand);
        let is_faithful = |again: Script| {
            !(uses_maps && MAP_FUNCTIONS.iter().any(|name| again.defines(name)))
                && again.elements(&set, &[], budget).is_ok_and(|seen| seen.len() == alphabet.seen().count())
                && again.network(process, budget).is_ok_and(|again| alike(network, &again))
        };
        if Script::load(Source::new("", &text), Path::new(""), &[], budget).is_ok_and(is_faithful) {
            return Ok(text);
        }
    }
    let machine = network.flatten(budget)?;
    let script = collect(|out| {
        writeln!(out, "{}", events.declarations)?;
        cspm::environment(&machine, alphabet, &events.texts, &mut namer, out)
    });
    Ok(around(&events.texts, &mut namer, &script, "ENV").0)
}

/// How the environment's script spells each seen action, if it can. `portable` is preferred where it is the same value.
fn own_texts(problem: &Problem, portable: &[String], budget: &Budget) -> Result<Option<Vec<String>>> {
    let (alphabet, events) = (&problem.network.alphabet, problem.events(budget));
    let mut texts = portable.to_vec();
    for action in alphabet.seen() {
        let Some(text) = events.in_script(action)? else { return Ok(None) };
        if identity(&text) != identity(&texts[action.index()]) {
            texts[action.index()] = text;
        }
    }
    Ok(Some(texts))
}

/// The script with its includes and the values of `-D` written into it. It may be broken, so the caller tries it.
fn own_script(origin: &Origin, budget: &Budget) -> Option<String> {
    let mut script = String::new();
    (!origin.is_flat && copy(&origin.source.text, origin, 0, &mut script, budget).is_some()).then_some(script)
}

fn copy(text: &str, origin: &Origin, depth: usize, out: &mut String, budget: &Budget) -> Option<()> {
    (depth < MOST_INCLUDE_DEPTH && budget.spend(text.len()).is_ok()).then_some(())?;
    for line in text.lines() {
        if line_heads(line).next() == Some("include") {
            let path = origin.folder().join(line.split('"').nth(1)?);
            copy(&Source::read(&path, budget.limits()).ok()?.text, origin, depth + 1, out, budget)?;
            continue;
        }
        let defined = line.split_once('=').map(|(name, _)| name.trim_end());
        match origin.defines.iter().rfind(|(name, _)| defined == Some(name)) {
            Some((name, value)) => *out += &format!("{name} = {value}\n"),
            None => *out += &format!("{line}\n"),
        }
    }
    Some(())
}

fn alike(a: &Network, b: &Network) -> bool {
    let labels = |alphabet: &Alphabet| alphabet.actions().map(|action| alphabet.label(action)).collect::<Vec<_>>();
    labels(&a.alphabet) == labels(&b.alphabet)
        && a.rules == b.rules
        && a.components.iter().map(|c| &c.machine).eq(b.components.iter().map(|c| &c.machine))
}
