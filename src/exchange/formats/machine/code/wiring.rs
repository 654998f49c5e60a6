//! The circuit of the devices as tables in each language.

use super::actions::Actions;
use super::devices::{Devices, Gate, Move, Way};
use super::{Filling, Language, nested, rows};

pub fn fill(devices: &Devices, actions: &Actions, language: Language, filling: &mut Filling) {
    filling.set("DEVICES", devices.starts.len() - 1);
    filling.set("STATES", devices.state_count());
    filling.set("WIRES", devices.wire_count());
    filling.set("STARTS", rows(4, &devices.starts));
    match language {
        Language::C => c(devices, actions, filling),
        Language::Python => python(devices, actions, filling),
        Language::Rust => rust(devices, actions, filling),
    }
}

fn list(numbers: &[usize]) -> impl Iterator<Item = String> {
    numbers.iter().map(usize::to_string)
}

fn tuples(way: &Way) -> impl Iterator<Item = String> {
    way.moves.iter().map(|Move { device, from, to }| format!("({device}, {from}, {to})"))
}

/// Short gates share a line.
fn gates(devices: &Devices, open: &str) -> String {
    let text = |gate: &Gate| nested(4, &format!("({}, {open}", gate.needed), list(&gate.inputs), "])");
    rows(4, devices.gates.iter().map(|gate| text(gate).trim().trim_end_matches(',').to_owned()))
}

fn c(devices: &Devices, actions: &Actions, filling: &mut Filling) {
    let numbers = devices.gates.iter().flat_map(|gate| [&[gate.needed, gate.inputs.len()], &gate.inputs[..]].concat());
    let mut end = 0;
    let rule = |way: &Way| {
        let first = end;
        end += way.moves.len();
        let action = way.action.map_or(actions.list.len().to_string(), |action| actions.constant(action));
        format!("{{{action}, {}, {first}, {end}}}", way.wire)
    };
    let moves = devices.ways.iter().flat_map(|way| &way.moves);
    filling.set("GATES", rows(4, numbers));
    filling.set("READY", rows(4, devices.ready.iter().chain([&0])));
    filling.set("RULE_COUNT", devices.ways.len());
    filling.set("RULES", rows(4, devices.ways.iter().map(rule)));
    filling.set("MOVES", rows(4, moves.map(|Move { device, from, to }| format!("{{{device}, {from}, {to}}}"))));
}

fn python(devices: &Devices, actions: &Actions, filling: &mut Filling) {
    let key = |action| actions.literal(action, Language::Python);
    let commands = actions.list.iter().zip(&devices.ready).filter(|(action, _)| actions.alphabet.is_public(**action));
    let rules = |ways: &[Way]| {
        let key = ways[0].action.map_or("None".to_owned(), key);
        match ways {
            [way] => nested(4, &format!("{key}: [({}, [", way.wire), tuples(way), "])]"),
            _ => {
                let each = ways.iter().map(|way| nested(8, &format!("({}, [", way.wire), tuples(way), "])"));
                format!("    {key}: [\n{}    ],\n", each.collect::<String>())
            }
        }
    };
    filling.set("GATES", gates(devices, "["));
    filling.set("READY", rows(4, commands.map(|(&action, wire)| format!("{}: {wire}", key(action)))));
    filling.set("RULES", devices.ways.chunk_by(|a, b| a.action == b.action).map(rules).collect::<String>());
}

fn rust(devices: &Devices, actions: &Actions, filling: &mut Filling) {
    let rule = |way: &Way| {
        let action = way.action.map_or("UNSEEN".to_owned(), |action| format!("{} as u32", actions.constant(action)));
        nested(4, &format!("({action}, {}, &[", way.wire), tuples(way), "])")
    };
    filling.set("GATES", gates(devices, "&["));
    filling.set("READY", rows(4, &devices.ready));
    filling.set("RULES", devices.ways.iter().map(rule).collect::<String>());
    filling.set("START", rows(12, devices.initial()));
}
