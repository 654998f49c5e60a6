//! Observed actions in listings, pictures, code, `verify` and `simulate`.

use serde_json::json;

use crate::common::{Scratch, assert_has, coordsynth};
use crate::{read, round_trip, verify, with_coordinator};

const BELL: &str = "channel ring, answer, think\nENV = ring -> think -> answer -> ENV";
const KINDS: [&str; 4] = ["--observed", "ring", "--private", "think"];

#[test]
fn flatten_tells_the_three_kinds_apart() {
    let scratch = Scratch::new();
    let path = scratch.file("bell.csp", BELL);
    let files = ["e.json", "e.flat", "e.csp", "e.dot", "e.svg", "e.graphml"].map(|name| scratch.path(name));
    let outputs = files.iter().flat_map(|file| ["-o", file]);
    coordsynth(&Vec::from_iter(["flatten", &path].into_iter().chain(KINDS).chain(outputs))).exits(0);
    let object: serde_json::Value = serde_json::from_str(&read(&files[0])).unwrap();
    assert_eq!(
        json!([object["public"], object["observed"], object["private"]]),
        json!([["answer"], ["ring"], ["think"]])
    );
    for file in &files[1..3] {
        assert_has(&read(file), &["-- Observed, which", "cannot say: ring\n"]);
        assert_eq!(
            coordsynth(&[&["flatten", file, "--format", "json"], &KINDS[..]].concat()).json()["observed"],
            json!(["ring"])
        );
    }
    assert_has(&read(&files[3]), &["\"ring\", style=dotted", "\"think\", style=dashed", "\"answer\"]"]);
    assert_has(&read(&files[4]), &["dasharray=\"1.5 3\"", "dasharray=\"5 3\""]);
    assert_eq!(read(&files[5]).matches("\"observed\">true").count(), 1);
}

#[test]
fn every_form_follows_observed_actions() {
    let scratch = Scratch::new();
    let path = scratch.file("bell.csp", BELL);
    assert_has(&round_trip(&[&[&*path], &KINDS[..]].concat(), &[]), &["Seen = {ring, answer}", "ring -> M", BELL]);
    // The user's own script would hide the event again, and the flat format has its own use for `tau`.
    let hidden = scratch.file("hidden.csp", "channel tau, answer\nP = tau -> answer -> P\nENV = P \\ {tau}");
    assert!(!round_trip(&[&hidden, "--observed", "tau"], &[]).contains('\\'));
    coordsynth(&[&["synth", &path, "-o", &scratch.path("m.py")], &KINDS[..]].concat()).exits(0);
    assert_has(&read(&scratch.path("m.py")), &["\"ring\": "]);
}

#[test]
fn verify_and_simulate_show_where_an_observed_action_is_blocked() {
    let deaf = "M = ring -> answer -> STOP";
    let text = verify(BELL, deaf, &KINDS).exits(1).stdout;
    assert_has(&text, &["`ring` is blocked", "after:       <ring> [think] answer\n", "blocked:     <ring>\n"]);
    let run = &verify(BELL, deaf, &[&KINDS[..], &["--json"]].concat()).exits(1).json()["counterexample"];
    assert_eq!(
        json!([run["kind"], run["trace"], run["blocked"]]),
        json!(["blocking", ["ring", "think", "answer"], "ring"])
    );
    let walk = with_coordinator("simulate", BELL, deaf, &[&KINDS[..], &["--steps", "9"]].concat()).exits(0).stdout;
    assert_has(&walk, &["1. <ring>", "3. answer", "blocks the observed ring"]);
    assert!(!walk.contains("4. "));
}

#[test]
fn verify_draws_the_faulty_run() {
    let scratch = Scratch::new();
    let chart = scratch.path("run.mmd");
    let flags = [&KINDS[..], &["--chart", "-o", &chart]].concat();
    let plain = verify(BELL, "M = ring -> M", &KINDS).exits(1).stdout;
    let drawn = verify(BELL, "M = ring -> M", &flags).exits(1).stdout;
    assert_has(drawn.strip_prefix(&plain).unwrap(), &["ring", "think"]);
    assert_has(&read(&chart), &["sequenceDiagram", "ring"]);
}
