//! A machine as CSPm, with one process for each state.

use std::io::{self, Write};

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::events::{Events, Namer, comment};
use super::{Diagram, Role};
use crate::model::{Action, ActionKind, Alphabet, Machine, State};

/// Writes a script that stands alone. An environment is its process `ENV`.
pub fn write(diagram: &Diagram, out: &mut impl Write) -> io::Result<()> {
    let Diagram { machine, alphabet, .. } = *diagram;
    let mut namer = Namer::for_alphabet(alphabet);
    // An environment keeps the events that never happen, since a specification may name them.
    let actions = if diagram.role == Role::Environment { alphabet.actions().collect() } else { diagram.used_actions() };
    let events = Events::of_actions(&actions, alphabet, &mut namer);
    if !events.declarations.is_empty() {
        writeln!(out, "{}", events.declarations)?;
    }
    match diagram.role {
        Role::Environment => environment(machine, alphabet, &events.texts, &mut namer, out),
        role => {
            if role == Role::Coordinator {
                out.write_all(observed_note(&actions, alphabet, &events.texts).as_bytes())?;
            }
            processes(machine, &events.texts, &namer.fresh_prefix(diagram.letter()), out)
        }
    }
}

/// A comment that names those of `actions` that are observed, if any are. A whole channel goes by its name.
pub fn observed_note(actions: &[Action], alphabet: &Alphabet, texts: &[String]) -> String {
    let channel = |action: Action| alphabet.name(action).split('.').next().unwrap_or_default();
    let mixed: FxHashSet<&str> = alphabet.public().map(channel).collect();
    let name = |&action: &Action| {
        let text = texts[action.index()].as_str();
        if mixed.contains(channel(action)) { text } else { text.split('.').next().unwrap_or(text) }
    };
    let names: IndexSet<&str> = actions.iter().filter(|&&action| alphabet.is_observed(action)).map(name).collect();
    match Vec::from_iter(names).join(", ") {
        list if list.is_empty() => list,
        list => format!("-- Observed, so followed and never refused: {}\n", comment(&list)),
    }
}

/// Defines `ENV`. `texts` spells each action with declared events.
pub fn environment(
    machine: &Machine,
    alphabet: &Alphabet,
    texts: &[String],
    namer: &mut Namer,
    out: &mut impl Write,
) -> io::Result<()> {
    let of_kind = |kind| alphabet.actions().filter(move |&action| alphabet.kind(action) == kind);
    for (kind, word) in [(ActionKind::Private, "Private"), (ActionKind::Observed, "Observed")] {
        let events: Vec<&str> = of_kind(kind).map(|action| texts[action.index()].as_str()).collect();
        if !events.is_empty() {
            writeln!(out, "-- {word}, which CSPm cannot say: {}", comment(&events.join(",")))?;
        }
    }
    // An event that is both hidden and visible goes by another name until the hiding is past.
    let mut inner = texts.to_vec();
    let mut renamings = Vec::new();
    for twin in of_kind(ActionKind::Hidden).filter_map(|action| alphabet.find_visible(alphabet.name(action))) {
        let alias = namer.fresh(&format!("visible{}", renamings.len()));
        writeln!(out, "channel {alias}")?;
        renamings.push(format!("{alias} <- {}", texts[twin.index()]));
        inner[twin.index()] = alias;
    }
    let prefix = namer.fresh_prefix("E");
    let hidden: Vec<&str> = of_kind(ActionKind::Hidden).map(|action| texts[action.index()].as_str()).collect();
    let mut root = format!("{prefix}0");
    if !hidden.is_empty() {
        root = format!("{root} \\ {{{}}}", hidden.join(", "));
    }
    if !renamings.is_empty() {
        root = format!("({root}) [[ {} ]]", renamings.join(", "));
    }
    writeln!(out, "ENV = {root}\n")?;
    processes(machine, &inner, &prefix, out)
}

/// Defines a process for each state, named by `prefix` and the state's number.
pub fn processes(machine: &Machine, texts: &[String], prefix: &str, out: &mut impl Write) -> io::Result<()> {
    for state in machine.states() {
        let edges = machine.edges(state);
        let (taus, others) = edges.split_at(machine.edges_on(state, Action::TAU).len());
        let name = format!("{prefix}{state}");
        let indent = " ".repeat(name.len());
        write!(out, "{name} = ")?;
        if edges.is_empty() {
            write!(out, "STOP")?;
        }
        let mixed = !taus.is_empty() && !others.is_empty();
        out.write_all(if mixed { b"(" } else { b"" })?;
        for (position, &(action, to)) in others.iter().enumerate() {
            if position > 0 {
                write!(out, "\n{indent}[] ")?;
            }
            match action {
                Action::TICK => write!(out, "SKIP")?,
                _ => write!(out, "{} -> {prefix}{to}", texts[action.index()])?,
            }
        }
        // The time-out is the one operator whose tau withdraws the other offers.
        match taus {
            [] => writeln!(out)?,
            [(_, to)] if mixed => writeln!(out, ")\n{indent}[> {prefix}{to}")?,
            [(_, to)] => writeln!(out, "STOP [> {prefix}{to}")?,
            _ if mixed => writeln!(out, ")\n{indent}[> ({})", internal_choice(taus, prefix))?,
            _ => writeln!(out, "{}", internal_choice(taus, prefix))?,
        }
    }
    Ok(())
}

fn internal_choice(taus: &[(Action, State)], prefix: &str) -> String {
    let targets: Vec<String> = taus.iter().map(|(_, to)| format!("{prefix}{to}")).collect();
    match targets.len() {
        2 => targets.join(" |~| "),
        // A chain of binary choices would add states of its own.
        _ => format!("|~| {prefix}0' : {{{}}} @ {prefix}0'", targets.join(", ")),
    }
}
