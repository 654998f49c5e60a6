//! The problem as a parity game in extended HOA.
//!
//! A solver of this format sees the inputs of a step before it picks the outputs. So
//! the input of a step is the action taken from the *previous* step's offer, and the
//! first input means nothing. The states are the positions of the [`Arena`].

use super::Signals;
use super::hoa::header;
use super::signals::HOA;
use crate::base::error::Result;
use crate::model::{Budget, State};
use crate::paper::symbolic::{Arena, Priority};

const START: usize = 0;
const LOST: usize = 1;
const FIRST_POSITION: usize = 2;

pub(super) fn game(arena: &Arena, signals: &Signals, budget: &Budget) -> Result<String> {
    let numbered = signals.numbered();
    // The edges on which the input `taken` leads to `state`, one for each offer that is made there.
    let enter = |taken: &str, priority: Priority, state: State| -> Result<String> {
        let choices = &arena.choices[state as usize];
        budget.spend((1 + choices.len()) * (taken.len() + 4 * numbered.outputs.len()))?;
        let offer = |&position: &usize| HOA.cube(&numbered.outputs, |input| arena.offers(position, input));
        let mut edges: Vec<_> = choices.iter().map(|position| (offer(position), FIRST_POSITION + position)).collect();
        // Without outputs, the one possible offer leaves nothing over.
        if edges.is_empty() || !numbered.outputs.is_empty() {
            edges.push((HOA.none(choices.iter().map(offer)), LOST));
        }
        Ok(edges.iter().map(|(offer, to)| format!("[{taken} & {offer}] {to} {{{priority}}}\n")).collect())
    };
    let mut body = format!("State: {START}\n{}State: {LOST}\n[t] {LOST} {{0}}\n", enter("t", 0, 0)?);
    for (state, edges) in (FIRST_POSITION..).zip(&arena.positions) {
        body += &format!("State: {state}\n");
        let taken: Vec<String> = edges.iter().map(|&((input, _), _)| numbered.taken(input, &HOA)).collect();
        for (taken, &((_, priority), to)) in taken.iter().zip(edges) {
            body += &enter(taken, priority, to)?;
        }
        body += &format!("[{}] {} {{{}}}\n", HOA.none(taken), FIRST_POSITION + Arena::WON.0, Arena::WON.1);
    }

    let condition = (2..=arena.top).fold("Inf(1) | Fin(0)".to_owned(), |rest, priority| match priority % 2 {
        0 => format!("Fin({priority}) & ({rest})"),
        _ => format!("Inf({priority}) | ({rest})"),
    });
    let controllable: String = numbered.outputs.iter().map(|number| format!(" {number}")).collect();
    let states = FIRST_POSITION + arena.positions.len();
    Ok(format!(
        "{}acc-name: parity max odd {sets}\nAcceptance: {sets} {condition}\n\
         properties: trans-labels explicit-labels trans-acc colored complete deterministic\n\
         controllable-AP:{controllable}\n--BODY--\n{body}--END--\n",
        header("Exact. Mealy: x is the action taken from the previous offer y", states, signals),
        sets = arena.top + 1,
    ))
}
