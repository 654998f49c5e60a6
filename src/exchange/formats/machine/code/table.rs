//! A flat coordinator in a program: a table of transitions.

use super::actions::Actions;
use super::saved::{Field, Type};
use super::{Filling, Language, nested, rows};
use crate::model::{Action, Coordinator, State};

/// Gives its one field.
pub fn fill(machine: &Coordinator, actions: &Actions, language: Language, filling: &mut Filling) -> Vec<Field> {
    let entry = |&(action, to): &(Action, State)| match language {
        Language::C => format!("{{{}, {to}}}", actions.constant(action)),
        Language::Python => format!("{}: {to}", actions.literal(action, language)),
        Language::Rust => format!("({}, {to})", actions.constant(action)),
    };
    let row = |state| {
        let entries = machine.edges(state).iter().map(entry);
        match language {
            Language::C => rows(4, entries),
            Language::Python => nested(4, "{", entries, "}"),
            Language::Rust => nested(4, "&[", entries, "]"),
        }
    };
    let mut first = vec![0];
    machine.states().for_each(|state| first.push(first[state as usize] + machine.edges(state).len()));
    filling.sections.push("flat");
    filling.set("FIRST", rows(4, first));
    filling.set("TRANSITIONS", machine.states().map(row).collect::<String>());
    let kind = Type::Number { low: 0, high: machine.len() as i64 - 1 };
    vec![Field { identifier: "state".to_owned(), kind, initial: 0, legend: "is a row of the transitions".to_owned() }]
}
