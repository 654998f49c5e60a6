//! Plants in CSPm, as their users run them.

use crate::common::{Scratch, assert_has, coordsynth};
use crate::{controlled, synth};

const CELL: &str = "tests/data/plants/cell/problem.toml";

#[test]
fn the_cell_gets_two_guards_and_no_more() {
    let answer = synth(&[CELL, "--json"]).exits(0).json();
    assert_eq!(answer["stats"]["controlled_states"], "5");
    assert_eq!(Vec::from_iter(answer["supervisor"]["guards"].as_object().unwrap().keys()), ["a1", "b2"]);
}

#[test]
fn verify_finds_a_blocking_state_and_a_needless_refusal() {
    let scratch = Scratch::new();
    let verify = |file: &str, more: &[&str]| coordsynth(&[&["verify", CELL, "--coordinator", file], more].concat());
    assert_eq!(verify("tests/data/plants/cell/supremal.csp", &["--json"]).exits(0).json()["most_permissive"], true);

    let all = scratch.file("all.csp", "M = [] e : {a1, a2, adone, b2, b1, bdone, tock} @ e -> M");
    let run = &verify(&all, &["--json"]).exits(1).json()["counterexample"];
    assert!(run["kind"] == "nonblocking" && run["trace"].as_array().unwrap().len() == 2, "{run}");

    let one = scratch.file("one.csp", "M = [] e : {a1, a2, adone, tock} @ e -> M");
    assert_has(&verify(&one, &[]).exits(0).stderr, &["not most permissive", "at the start it withholds b2"]);
}

#[test]
fn all_but_two_states_of_the_philosophers_are_allowed() {
    let count = controlled(&["tests/data/plants/philosophers/problem.toml", "-D", "N=48"]);
    assert_eq!(count, (3u128.pow(48) - 2).to_string());
}

#[test]
fn the_lock_offers_what_its_interlocks_allow() {
    let scratch = Scratch::new();
    let (problem, saved) = ("examples/lock/interlocks.toml", scratch.path("lock.json"));
    let printed = synth(&[problem, "-D", "L=3", "-o", &saved]).exits(0).stdout;
    assert_has(&printed, &["in_green.Up needs"]);
    assert!(!printed.contains("g_stop.Up.1 needs"), "{printed}");
    let verdict = coordsynth(&["verify", problem, "-D", "L=3", "--coordinator", &saved, "--json"]).exits(0).json();
    assert_eq!(verdict["most_permissive"], true);
}

#[test]
fn hidden_devices_get_a_belief_each() {
    let scratch = Scratch::new();
    let script = "channel start, wear, alarm, service, press, crash : {1..12}
        Idle(i) = start.i -> Sound(i)
        Sound(i) = wear.i -> Worn(i) [] service.i -> Fresh(i)
        Worn(i) = alarm.i -> Worn(i) [] service.i -> Fresh(i) [] press.i -> crash.i -> STOP
        Fresh(i) = press.i -> Idle(i)
        ENV = ||| i : {1..12} @ Idle(i)";
    let (file, marked) = (scratch.file("env.csp", script), "forall i : {1..12} @ at(Idle(i))");
    let flags =
        ["--permissive", "--private", "wear", "--observed", "alarm,crash", "--marked", marked, "--form", "variables"];
    let printed = synth(&[&[&file[..]], &flags[..]].concat()).exits(0).stdout;
    assert_has(&printed, &[&format!("States under it: {}.", 4u64.pow(12)), "press.12 needs"]);
}

#[test]
fn a_no_names_the_steps_that_cannot_be_blocked() {
    let scratch = Scratch::new();
    let file =
        scratch.file("env.csp", "channel go, u, v\nENV = go -> ENV [] u -> B\nB = v -> C [] go -> ENV\nC = go -> C");
    let run = |more: &[&str]| synth(&[&[&file[..], "--observed", "u,v"], more].concat()).exits(1);
    assert_has(&run(&["--marked", "at(ENV)"]).stderr, &["no supervisor can block u, v", "C is blocking"]);
    let answer = run(&["--permissive", "--ltl", "G !at(C)", "--json"]).json();
    assert_eq!(answer["no_supervisor"]["trace"], serde_json::json!(["u", "v"]));
    assert_has(answer["no_supervisor"]["message"].as_str().unwrap(), &["forbidden", "G !at(C)"]);
}

#[test]
fn a_marking_beside_liveness_is_kept_or_left_open() {
    let scratch = Scratch::new();
    let script =
        "channel a, b, c, work\nENV = a -> Trap [] b -> Far\nTrap = work -> Trap\nFar = work -> Far [] c -> ENV";
    let (file, saved) = (scratch.file("env.csp", script), scratch.path("m.csp"));
    let problem = [&file[..], "--marked", "at(ENV)", "--ltl", "GF work", "--finite", "false"];
    synth(&[&problem[..], &["-o", &saved]].concat()).exits(0);
    coordsynth(&[&["verify", "--coordinator", &saved], &problem[..]].concat()).exits(0);
    // Only the trap meets this guarantee.
    assert!([1, 3].contains(&synth(&[&file, "--marked", "at(ENV)", "--ltl", "F a", "--finite", "false"]).code));
    assert_has(&synth(&[&problem[..], &["--permissive"]].concat()).exits(2).stderr, &["`GF work` is a liveness"]);
    assert_has(&synth(&[&file, "--permissive", "--urgent", "a"]).exits(2).stderr, &["urgent action `a`"]);
}
