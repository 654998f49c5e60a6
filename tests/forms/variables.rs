//! Coordinators with variables, through the commands.

use serde_json::{Value, json};

use crate::common::{Scratch, assert_has, coordsynth};
use crate::{read, round_trip, verify, with_coordinator};

const BELLS: &str = "channel ring, answer : {0..1}\nB(i) = ring.i -> answer.i -> B(i)\nENV = B(0) ||| B(1)";
const FLAGS: [&str; 4] = ["--observed", "ring", "--ltl", "forall i : {0..1} @ G(ring.i -> F answer.i)"];

fn porter() -> Value {
    let variable = |i: u32| {
        let transitions = json!([[0, format!("ring.{i}"), 1], [1, format!("answer.{i}"), 0]]);
        json!({"name": format!("B({i})"), "values": ["Quiet", "Rung"], "transitions": transitions})
    };
    let goal = |i: u32| json!({"name": format!("bell {i}"), "pending": {"variable": i, "is": [1]}, "met_by": []});
    let guards = json!([["ring.0", true], ["ring.1", true], ["answer.0", {"turn": [0]}], ["answer.1", {"turn": [1]}]]);
    json!({"variables": [variable(0), variable(1)], "goals": [goal(0), goal(1)], "guards": guards})
}

/// The porter with another value at a JSON pointer.
fn changed(pointer: &str, value: Value) -> String {
    let mut object = porter();
    *object.pointer_mut(pointer).unwrap() = value;
    object.to_string()
}

#[test]
fn json_written_by_hand_is_verified_and_simulated() {
    verify(BELLS, &porter().to_string(), &FLAGS).exits(0);
    assert_has(
        &verify(BELLS, &changed("/guards/3/1", json!(false)), &FLAGS).exits(1).stdout,
        &["offered:     nothing"],
    );
    assert_has(&verify(BELLS, &changed("/guards/1/1", json!({"turn": [0]})), &FLAGS).exits(1).stdout, &["is blocked"]);
    let walk = with_coordinator("simulate", BELLS, &porter().to_string(), &[&FLAGS[..], &["--steps", "30"]].concat());
    assert_has(&walk.exits(0).stdout, &["b_rung.i is true in Rung, of B(i)", "now b_rung.1 = true", "turn = none"]);
}

#[test]
fn a_fault_in_the_json_is_named() {
    let cases = [
        ("/variables/1/values", json!([]), "in variable 1 (`B(1)`): `values` is empty"),
        ("/variables/0/transitions/0/2", json!(2), "there is no value 2"),
        ("/variables/0/transitions/1", json!([0, "ring.0", 0]), "`ring.0` leads from `Quiet` both to"),
        ("/variables/0/transitions/1/1", json!("answr.0"), "did you mean `answer.0`?"),
        ("/variables/0", json!({"name": "x", "value": []}), "missing field `values`"),
        ("/goals/1/pending", json!({"turn": [0]}), "in goal 1 (`bell 1`): `pending` cannot depend on the turn"),
        ("/goals/0/pending/variable", json!(2), "there is no variable 2"),
        ("/goals/0/pending/is", json!([0, 7]), "variable 0 (`B(0)`): there is no value 7"),
        ("/guards/2/1", json!({"any": [{"turn": [2]}]}), "for `answer.0`: there is no goal 2"),
        ("/guards/2/1", json!({"variable": 0}), "a condition is true, false, or"),
        ("/guards/2/1", json!("yes"), "expected true, false, or"),
        ("/guards/2/0", json!("ring . 0"), "is listed twice"),
        ("/guards", json!(null), "`variables` and `guards`"),
    ];
    for (pointer, value, message) in cases {
        assert_has(&verify(BELLS, &changed(pointer, value), &FLAGS).exits(2).stderr, &["m.csp", message]);
    }
}

#[test]
fn a_key_that_is_not_read_is_named() {
    let mut object = porter();
    object["variables"][1]["initial"] = json!(1);
    object["gaols"] = json!([]);
    let stderr = verify(BELLS, &object.to_string(), &FLAGS).exits(0).stderr;
    assert_has(&stderr, &["`variables[1].initial`", "`gaols`", "starts at the first of its `values`"]);
    let flat = json!({"states": 1, "start": 0, "transitions": [[0, "a", 0]]});
    assert_has(&verify("channel a\nENV = a -> ENV", &flat.to_string(), &[]).exits(0).stderr, &["`start` is not read"]);
}

#[test]
fn a_file_is_not_given_contents_that_its_name_denies() {
    let scratch = Scratch::new();
    let (bells, picture) = (scratch.file("bells.csp", BELLS), scratch.path("net.svg"));
    assert_has(&coordsynth(&["flatten", &bells, "--network", "-o", &picture]).exits(2).stderr, &["writes JSON"]);
    let run = coordsynth(&["synth", "examples/lock/scan.toml", "--max-states", "2", "-o", &picture]).exits(3);
    assert_has(&run.stderr, &["No coordinator was found"]);
    assert!(!run.stderr.contains("observe more") && !std::path::Path::new(&picture).exists(), "{run:?}");
}

#[test]
fn of_two_forms_that_differ_the_flat_one_is_read() {
    let result = json!({"coordinator": {"states": 1, "transitions": []}, "coordinator_with_variables": porter()});
    assert_has(&verify(BELLS, &result.to_string(), &FLAGS).exits(1).stderr, &["differ"]);
}

#[test]
fn what_synth_writes_with_variables_is_read_back() {
    for family in ["calls", "elevator"] {
        let problem = format!("examples/{family}/problem.toml");
        assert_has(&round_trip(&[&problem], &["--form", "variables"]), &["Offer(", "pending("]);
    }
}

#[test]
fn a_coordinator_too_large_to_flatten_is_still_written_and_read_back() {
    let scratch = Scratch::new();
    let problem = ["examples/calls/problem.toml", "-D", "N=14", "--timeout", "60"];
    let [script, object] = ["m.csp", "m.json"].map(|name| scratch.path(name));
    let run =
        coordsynth(&[&["synth", "--form", "variables", "--json", "-o", &script, "-o", &object], &problem[..]].concat())
            .exits(0);
    assert!(run.json()["coordinator"].is_null() && read(&script).len() < 20_000);
    for path in [script, scratch.file("result.json", run.stdout)] {
        coordsynth(&[&["verify", "--coordinator", &path], &problem[..]].concat()).exits(0);
    }
    coordsynth(&[&["simulate", "--coordinator", &object, "--steps", "50"], &problem[..]].concat()).exits(0);
}

/// The limit is far below the states of the largest, so it must be read without listing them.
#[test]
fn what_an_earlier_release_wrote_is_still_read_whole() {
    for (size, file) in [("N=3", "calls3.csp"), ("N=3", "calls3.json"), ("N=12", "calls12.csp")] {
        let (problem, path) = ("examples/calls/problem.toml", format!("tests/forms/released/{file}"));
        let run = coordsynth(&["verify", problem, "-D", size, "--coordinator", &path, "--max-states", "3000"]).exits(0);
        assert_eq!(run.stderr, "", "{file}");
    }
}
