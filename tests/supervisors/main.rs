//! Supervisory control: markings, the most permissive supervisor, and CIF models.

#[path = "../common/mod.rs"]
mod common;

mod cif;
mod corpus;
mod known;
mod plants;

use std::collections::{BTreeMap, BTreeSet};

use common::{Run, coordsynth};
use serde_json::Value;

fn synth(arguments: &[&str]) -> Run {
    coordsynth(&[&["synth"], arguments].concat())
}

/// The number of controlled states, which is 0 if there is no supervisor.
#[track_caller]
fn controlled(arguments: &[&str]) -> String {
    let run = synth(&[arguments, &["--json"]].concat());
    let answer = run.json();
    assert_eq!(answer["verified"], true, "{run:?}");
    answer["stats"]["controlled_states"].as_str().expect("digits").to_owned()
}

/// Whether two deterministic machines, each given by its first state and its transitions, have the same traces.
fn same_traces(machines: [(&Value, &Value); 2]) -> bool {
    let row = |side: usize, state: u64| {
        let edges = machines[side].1.as_array().unwrap().iter().filter(|edge| edge[0] == state);
        BTreeMap::from_iter(edges.map(|edge| (edge[1].as_str().unwrap(), edge[2].as_u64().unwrap())))
    };
    let (mut open, mut seen) = (vec![machines.map(|machine| machine.0.as_u64().unwrap())], BTreeSet::new());
    while let Some(states) = open.pop() {
        let (ours, theirs) = (row(0, states[0]), row(1, states[1]));
        if !ours.keys().eq(theirs.keys()) {
            return false;
        }
        open.extend(ours.values().zip(theirs.values()).map(|(&a, &b)| [a, b]).filter(|&pair| seen.insert(pair)));
    }
    true
}

/// Of the coordinator in a result.
fn machine(answer: &Value) -> (&Value, &Value) {
    (&answer["coordinator"]["initial"], &answer["coordinator"]["transitions"])
}
