//! Formulas as the users of other tools write them.

use crate::common::{Scratch, assert_has};
use crate::{is_realizable, solve_file, synth};

const LEVELS: &str = "channel level : {0..3}\nchannel stop\nENV = level?x -> ENV [] stop -> ENV";

#[test]
fn a_bound_may_be_a_constant() {
    let environment = "Limit = 3\nchannel order, aim, fire\nENV = order -> aim -> fire -> ENV";
    let meets =
        |limit| is_realizable(&synth(environment, &["--ltl", "G(order -> F[1:Limit] fire)", "-D", limit, "--json"]));
    assert!(meets("Limit=2") && !meets("Limit=1"));
    let run = synth(environment, &["--ltl", "F[1:Limit] fire", "-D", "Limit=1000000000"]).exits(3);
    assert_has(&format!("{}{}", run.stdout, run.stderr), &["--max-nesting"]);
}

#[test]
fn a_comparison_gets_the_formula_that_was_meant() {
    for (formula, advice) in [
        ("GF(level = 2)", "`level.2`"),
        ("GF level == 1", "`level.1`"),
        ("G !(level > 1)", "`exists v : {2..3} @ level.v`"),
        ("G(stop | level <= 2)", "`exists v : {0..2} @ level.v`"),
        ("G level != 3", "`level & !level.3`"),
        ("G level < Most", "`exists v : SET, v < Most @ level.v`"),
        ("G stop = true", "`stop` or `!stop`"),
        ("G height > 2", "`height` is no channel"),
        ("forall i : {0..3} @ G(i > 1 -> !level.i)", "before the `@`"),
    ] {
        assert_has(&synth(LEVELS, &["--ltl", formula]).exits(2).stderr, &[advice]);
    }
}

#[test]
fn two_spellings_of_next_on_finite_traces_get_a_warning() {
    let environment = "channel work, rest\nENV = work -> STOP [] rest -> ENV";
    let warns = |keys: &str| {
        let run = solve_file(environment, &format!("guarantees = false\n{keys}"), &[]);
        run.json()["warnings"].to_string().contains("`!X !f`")
    };
    assert!(warns("finite = 'F work & G(work -> X rest) & G(rest -> X[!] true)'"));
    assert!(warns("finite = ['Soon(rest)', 'F[1:2!] work']\n[definitions]\n'Soon(p)' = 'X p'"));
    assert!(!warns("finite = 'X[!] work'\nassumptions = 'X rest'\n[definitions]\nUnused = 'X rest'"));
}

#[test]
fn the_finite_specification_takes_named_entries() {
    let job = "channel work, success\nENV = work -> ENV [] success -> STOP";
    let run = solve_file(job, "guarantees = false\n[finite]\nEnds = 'F success'\nEarned = 'G(success -> O work)'", &[]);
    assert!(is_realizable(&run));
    assert_eq!(run.json()["coordinator"]["transitions"][0][1], "work");
    assert!(!is_realizable(&solve_file(job, "guarantees = false\nfinite = ['F success', 'G !success']", &[])));
}

#[test]
fn a_choice_in_an_automaton_is_shown_on_an_action_of_the_environment() {
    let scratch = Scratch::new();
    let header = "HOA: v1\nStart: 0\nAP: 1 \"work\"\nAcceptance: 1 Inf(0)\n--BODY--\n";
    let goal = scratch.file("g.hoa", format!("{header}State: 0\n[t] 0\n[!0] 1\nState: 1 {{0}}\n[!0] 1\n--END--"));
    let run = synth("channel work, rest\nENV = work -> ENV [] rest -> ENV", &["--good-hoa", &goal]).exits(2);
    assert_has(&run.stderr, &["a second edge on `rest`"]);
    // The two edges share nothing that an infinite run can take.
    synth("channel work\nENV = work -> ENV", &["--good-hoa", &goal]).exits(1);
}
