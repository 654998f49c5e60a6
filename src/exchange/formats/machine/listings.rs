//! A machine as a list of transitions: JSON, Aldebaran and the flat format.

use std::io::{self, Write};

use serde_json::json;

use super::events::comment;
use super::{Control, Diagram, Role};
use crate::model::{Action, Network};

pub fn json(diagram: &Diagram, out: &mut impl Write) -> io::Result<()> {
    let Diagram { machine, alphabet, .. } = *diagram;
    let labels = diagram.labels(|label| serde_json::Value::from(label).to_string());
    write!(out, "{{\"initial\": 0, \"states\": {},", machine.len())?;
    if diagram.role == Role::Environment {
        for kind in Control::ALL.into_iter().filter(|&kind| kind != Control::Observed || diagram.has_observed()) {
            let events = alphabet.actions().filter(|&a| a > Action::TICK && Control::of(a, alphabet) == kind);
            // A hidden event keeps its mark only where a visible one has its name.
            let text = |action| match alphabet.find_visible(alphabet.name(action)) {
                Some(_) => labels[action.index()].clone(),
                None => serde_json::Value::from(alphabet.name(action)).to_string(),
            };
            let events: Vec<String> = events.map(text).collect();
            write!(out, "\n \"{}\": [{}],", kind.word(), events.join(", "))?;
        }
    }
    write!(out, "\n \"transitions\": [")?;
    let mut separator = "";
    for (from, action, to) in machine.transitions() {
        write!(out, "{separator}\n  [{from}, {}, {to}]", labels[action.index()])?;
        separator = ",";
    }
    writeln!(out, "\n]}}")
}

/// The components and the rules by which they move together.
pub fn network_json(network: &Network) -> serde_json::Value {
    let alphabet = &network.alphabet;
    let kind = |action| format!("{:?}", alphabet.kind(action)).to_lowercase();
    let actions = alphabet.actions().map(|action| json!({"name": alphabet.name(action), "kind": kind(action)}));
    let components = network.components.iter().map(|component| {
        let states = Vec::from_iter(component.machine.states().map(|state| component.state_name(state)));
        json!({"name": component.name, "states": states, "transitions": Vec::from_iter(component.machine.transitions())})
    });
    let rules = network.rules.iter().map(|rule| json!({"action": rule.action.0, "parts": rule.parts}));
    json!({"actions": Vec::from_iter(actions), "components": Vec::from_iter(components), "rules": Vec::from_iter(rules)})
}

/// The format has one internal action, `i`, and no way to escape a quotation mark.
pub fn aldebaran(diagram: &Diagram, out: &mut impl Write) -> io::Result<()> {
    let mut labels = diagram.labels(|label| format!("\"{}\"", label.replace('"', "'").replace(char::is_control, " ")));
    labels[Action::TAU.index()] = "i".to_owned();
    writeln!(out, "des (0, {}, {})", diagram.machine.transition_count(), diagram.machine.len())?;
    (diagram.machine.transitions())
        .try_for_each(|(from, action, to)| writeln!(out, "({from}, {}, {to})", labels[action.index()]))
}

pub fn flat(diagram: &Diagram, out: &mut impl Write) -> io::Result<()> {
    let Diagram { machine, alphabet, .. } = *diagram;
    let labels = diagram.labels(str::to_owned);
    // In an environment the list says what can be blocked. A coordinator has no actions that it does not see.
    let public = alphabet.seen().filter(|&action| diagram.role != Role::Environment || alphabet.is_public(action));
    let public: Vec<&str> = public.map(|action| labels[action.index()].as_str()).collect();
    let letter = diagram.letter();
    writeln!(out, "chan public : {{{}}};\ninitial {letter}0;", public.join(", "))?;
    if diagram.has_observed() {
        let observed: Vec<&str> = alphabet.observed().map(|action| alphabet.name(action)).collect();
        writeln!(out, "-- Observed, which this format cannot say: {}", comment(&observed.join(",")))?;
    }
    for state in machine.states() {
        write!(out, "{letter}{state} :=")?;
        let mut separator = "";
        for &(action, to) in machine.edges(state) {
            write!(out, "{separator} {} -> {letter}{to}", labels[action.index()])?;
            separator = " |";
        }
        writeln!(out, "{};", if separator.is_empty() { " STOP" } else { "" })?;
    }
    if diagram.role != Role::Environment {
        return Ok(());
    }
    // A private action exists only if it is written somewhere, and the words `tau` and `tick` are names only beside the symbols.
    let mut wanted = alphabet.set(alphabet.actions().filter(|&a| a > Action::TICK && !alphabet.is_public(a)));
    for (word, symbol) in [("tau", Action::TAU), ("tick", Action::TICK)] {
        if alphabet.find_visible(word).is_some_and(|action| wanted.contains(action)) {
            wanted.insert(symbol);
        }
    }
    let unused = wanted.difference(&alphabet.set(diagram.used_actions()));
    let unused: Vec<String> = unused.iter().map(|action| format!("{} -> STOP", labels[action.index()])).collect();
    if !unused.is_empty() {
        writeln!(out, "Unreachable := {};", unused.join(" | "))?;
    }
    Ok(())
}
