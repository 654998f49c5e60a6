//! The specification automaton in the Hanoi Omega-Automata format.

use super::Signals;
use super::signals::HOA;
use crate::base::error::Result;
use crate::model::Budget;
use crate::paper::symbolic::{Automaton, StateBased};

/// The lines that all our HOA files start with.
pub(super) fn header(name: &str, states: usize, signals: &Signals) -> String {
    let names: String = signals.inputs.iter().chain(&signals.outputs).map(|name| format!(" \"{name}\"")).collect();
    let count = signals.inputs.len() + signals.outputs.len();
    format!("HOA: v1\nname: \"{name}\"\ntool: \"coordsynth\"\nStates: {states}\nStart: 0\nAP: {count}{names}\n")
}

pub(super) fn with_green_edges(automaton: &Automaton, signals: &Signals, budget: &Budget) -> Result<String> {
    write(automaton, None, signals, budget)
}

pub(super) fn with_green_states(form: &StateBased, signals: &Signals, budget: &Budget) -> Result<String> {
    write(&form.automaton, Some(&form.green), signals, budget)
}

fn write(automaton: &Automaton, green_states: Option<&[bool]>, signals: &Signals, budget: &Budget) -> Result<String> {
    let mark = |green: bool| if green { " {0}" } else { "" };
    let on_state = |green: bool| mark(green && green_states.is_some());
    let on_edge = |green: bool| mark(green && green_states.is_none());
    let fail = automaton.len();
    let mut text = header("The bad sequences. Moore: the offer y is fixed before the action x", fail + 1, signals);
    let place = if green_states.is_some() { "state-acc" } else { "trans-acc" };
    text += "acc-name: Buchi\nAcceptance: 1 Inf(0)\n";
    text += &format!("properties: trans-labels explicit-labels {place}\n--BODY--\n");
    let signals = signals.numbered();
    for (state, demands) in automaton.moves.states().zip(&automaton.demands) {
        text += &format!("State: {state}{}\n", on_state(green_states.is_some_and(|green| green[state as usize])));
        if !demands.is_empty() {
            text += &format!("[{}] {fail}\n", signals.misses(demands, &HOA));
        }
        for &(label, to) in automaton.moves.edges(state) {
            budget.spend(4 * signals.inputs.len())?;
            text += &format!("[{}] {to}{}\n", signals.happens(label, automaton, &HOA), on_edge(label.green));
        }
    }
    Ok(text + &format!("State: {fail} \"Fail\"{}\n[t] {fail}{}\n--END--\n", on_state(true), on_edge(true)))
}
