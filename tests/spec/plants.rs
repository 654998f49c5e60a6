//! States, requirements, markings, urgency, fair devices and costs, as a user states them.

use crate::common::assert_has;
use crate::{is_realizable, solve_file, synth};

const DOOR: &str = "channel open, close, pass, jam
    ENV = Shut
    Shut = open -> Open(0)
    Open(n) = close -> Shut [] n < 2 & pass -> Open(n + 1) [] n == 2 & jam -> Stuck
    Stuck = STOP
    Unused = jam -> Unused
    Once = open -> pass -> close -> Once
    Twice = open -> pass -> pass -> close -> Twice";

fn verdict(environment: &str, flags: &str) -> bool {
    let flags = shlex::split(flags).unwrap();
    is_realizable(&synth(environment, &Vec::from_iter(flags.iter().map(String::as_str).chain(["--json"]))))
}

#[test]
fn a_position_has_the_state_in_which_its_action_is_taken() {
    assert!(verdict(DOOR, "--ltl 'G(open -> at(Shut) & X at(Open(0))) & GF at(Open(2))'"));
    assert!(!verdict(DOOR, "--ltl 'F(open & at(Open(_)))'"));
    assert!(!verdict(DOOR, "--ltl 'GF enabled(jam)' --observed jam"));
}

#[test]
fn an_invariant_binds_a_state_that_a_tau_leaves() {
    let environment = "channel a\nENV = a -> Toss\nToss = ENV |~| ENV";
    assert!(
        !verdict(environment, "--ltl 'G !at(Toss)'") && !verdict(environment, "--ltl 'G !at(Toss)' --assume 'GF a'")
    );
    assert!(verdict(environment, "--ltl 'G(a -> !at(Toss))'"));
}

#[test]
fn a_run_that_ends_has_a_last_position_without_an_action() {
    assert!(verdict(DOOR, "--ltl false --finite 'F(jam & X at(Stuck))'"));
    assert!(!verdict(DOOR, "--ltl false --finite 'F(jam & X true)'"));
}

#[test]
fn a_requirement_binds_every_run_and_blocks_nothing() {
    assert!(verdict(DOOR, "--require Once --ltl 'GF pass'") && !verdict(DOOR, "--require Once --observed pass"));
    assert!(!verdict(DOOR, "--require Once --observed open,pass --finite true --assume false"));
    assert!(!verdict(DOOR, "--require Once --require Twice"));
}

#[test]
fn a_run_may_end_in_a_marked_state_if_it_was_safe() {
    let doomed = "--observed open,pass,jam --marked 'at(Stuck)'";
    assert!(verdict(DOOR, doomed) && !verdict(DOOR, &format!("{doomed} --marked 'at(Shut)'")));
    assert!(!verdict(DOOR, &format!("{doomed} --ltl 'G(jam -> O close)' --require 'open -> STOP'")));
    assert!(verdict(DOOR, &format!("{doomed} --ltl 'G(jam -> X close)'")));
    assert!(!verdict(DOOR, &format!("{doomed} --ltl 'G(at(Stuck) -> close)'")));
    assert!(verdict(DOOR, "--require Twice --marked 'at(Twice)'"));
}

#[test]
fn a_device_is_fair_only_if_that_is_assumed() {
    let flicker = "channel done, off, on, idle\nENV = done -> ENV [] idle -> ENV [] off -> on -> ENV";
    let flags = "--observed done,off,on,idle --ltl 'GF done'";
    assert!(!verdict(flicker, &format!("{flags} --weakly-fair done")));
    assert!(verdict(flicker, &format!("{flags} --weakly-fair done --assume 'FG !off'")));
    assert!(verdict(flicker, &format!("{flags} --strongly-fair done")));
}

#[test]
fn faults_are_named_at_their_place() {
    for (flags, expected) in [
        (&["--ltl", "G !at(Stuk)"][..], ["--ltl:1:7: ", "did you mean `Stuck`"]),
        (&["--ltl", "G !at(jam)"], ["--ltl:1:7: ", "`enabled(jam)`"]),
        (&["--ltl", "G !at(STOP)"], ["--ltl:1:7: ", "`Done = STOP`"]),
        (&["--ltl", "G !at(Open(1, 2))"], ["--ltl:1:7: ", "takes 1 argument, but is given 2"]),
        (&["--ltl", "G !at(Shut | Stuck)"], ["--ltl:1:12: ", "`at(A) | at(B)`"]),
        (&["--ltl", "G enabled(F jam)"], ["--ltl:1:11: ", "takes an action"]),
        (&["--marked", "open"], ["--marked:1:1: ", "names an action"]),
        (&["--marked", "F at(Shut)"], ["--marked:1:1: ", "temporal operator"]),
        (&["--require", "Onec"], ["--require:1:1: ", "did you mean `Once`"]),
        (&["--urgent", "close, jam", "--observed", "jam"], ["--urgent:1:8: ", "it is observed"]),
        (&["--weakly-fair", "pass"], ["--weakly-fair:1:1: ", "`pass` is public"]),
        (&["--cost", "open=-1"], ["--cost:1:6: ", "negative"]),
        (&["--cost", "open=1.5"], ["--cost:1:6: ", "whole number"]),
        (&["--cost", "open=99999999999999999999"], ["--cost:1:6: ", "at most"]),
        (&["--cost", "open"], ["--cost:1:5: ", "missing"]),
        (&["--cost", "opne=1"], ["--cost:1:1: ", "did you mean `open`"]),
        (&["--permissive", "--ltl", "G !jam", "--ltl", "GF pass"], ["`GF pass`", "liveness"]),
        (&["--permissive", "--ltl", "G !jam", "--assume", "GF pass"], ["`G !jam`", "`unconditional`"]),
    ] {
        assert_has(&synth(DOOR, flags).exits(2).stderr, &expected);
    }
    for (keys, expected) in [
        ("[costs]\nopen = -2", ["p.toml:4:8: ", "negative"]),
        ("[costs]\nopen = 'dear'", ["p.toml:4:8: ", "whole number"]),
        ("[costs]\nopen = 1\nurgent = ['close']", ["p.toml:5:1: ", "move it above"]),
        ("[costs]\nopen = 1\nopen.0 = 2", ["p.toml:5:1: ", "needs quotes"]),
        ("[costs]\nopen.0 = 1\nopen = 2", ["p.toml:5:1: ", "needs quotes"]),
        ("weakly_fair = ['jam']", ["p.toml:3:1: ", "did you mean `weakly-fair`"]),
        ("permissive = true\n[guarantees]\nServe = 'GF pass'", ["`Serve`", "liveness"]),
    ] {
        assert_has(&solve_file(DOOR, keys, &[]).exits(2).stderr, &expected);
    }
}

#[test]
fn what_can_mean_nothing_gets_a_warning() {
    assert_has(&synth(DOOR, &["--ltl", "G !at(Unused) & G !at(Open(7))"]).stderr, &["at `Unused`", "at `Open(7)`"]);
    assert_has(&synth(DOOR, &["--require", "STOP"]).stderr, &["`STOP` forbids nothing"]);
    let run = solve_file(DOOR, "[guarantees]\nmarked = 'GF pass'", &[]).exits(0);
    assert_eq!(run.json()["warnings"][0]["kind"], "misplaced-key");
}
