//! A coordinator as a program: a table, and the two operations that read it.
//!
//! Names of actions appear only inside string literals of plain ASCII, never as
//! identifiers or in comments, so no name can change the program.

use super::Diagram;
use crate::model::{Action, State};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    C,
    Python,
    Rust,
}

impl Language {
    pub fn program(self, diagram: &Diagram) -> String {
        let machine = diagram.machine;
        let names = diagram.labels(|name| self.literal(name));
        let table = |open: &str, close: &str, entry: &dyn Fn(&str, State) -> String| -> String {
            let entries = |edges: &[(Action, State)]| -> Vec<String> {
                edges.iter().map(|&(action, to)| entry(&names[action.index()], to)).collect()
            };
            let separator = if self == Language::C { "" } else { ", " };
            machine
                .states()
                .map(|s| format!("    {open}{}{close},\n", entries(machine.edges(s)).join(separator)))
                .collect()
        };
        match self {
            Language::C => {
                let mut starts = vec![0];
                machine.states().for_each(|state| starts.push(starts[state as usize] + machine.edges(state).len() + 1));
                // The names go in last, so that none of them is taken for a slot.
                include_str!("templates/coordinator.c.in")
                    .replace("@TARGETS@", &table("", "0", &|_, to| format!("{}, ", starts[to as usize])))
                    .replace("@OFFERS@", &table("", "0", &|name, _| format!("{name}, ")))
            }
            Language::Python => include_str!("templates/coordinator.py.in")
                .replace("@STATES@", &table("{", "}", &|name, to| format!("{name}: {to}"))),
            Language::Rust => include_str!("templates/coordinator.rs.in")
                .replace("@STATES@", &table("&[", "]", &|name, to| format!("({name}, {to})"))),
        }
    }

    pub fn literal(self, text: &str) -> String {
        let escape = |c: char| match (self, c) {
            // Two question marks could begin a trigraph.
            (_, '"' | '\\') | (Language::C, '?') => format!("\\{c}"),
            (_, ' '..='~') => c.to_string(),
            // Octal, because a hexadecimal escape would swallow the digits after it.
            (Language::C, _) => c.to_string().bytes().map(|byte| format!("\\{byte:03o}")).collect(),
            (Language::Python, _) => format!("\\U{:08x}", u32::from(c)),
            (Language::Rust, _) => c.escape_unicode().to_string(),
        };
        format!("\"{}\"", text.chars().map(escape).collect::<String>())
    }
}
