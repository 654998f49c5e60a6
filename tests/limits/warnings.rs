//! Warnings reach the user in every command, and `--deny-warnings` makes them errors.

use crate::common::{Scratch, assert_has};
use crate::{CHOICE, shell};

const SLIP: &str = "env.csp --private 'z*'";

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.file("env.csp", CHOICE);
    scratch.file("m.csp", "M = a -> M\n");
    scratch.file("m.aag", "aag 0 0 0 2 0\n1\n1\no0 y_a\no1 y_b\n");
    scratch
}

const WITH_JSON: [&str; 4] = ["synth", "explain", "verify --coordinator m.csp", "import --solution m.aag"];

#[test]
fn a_slip_in_the_problem_is_shown_once_and_can_be_denied() {
    let scratch = scratch();
    for command in WITH_JSON.into_iter().chain(["flatten", "export --format hoa", "simulate --steps 1"]) {
        let run = shell(&scratch, &format!("coordsynth {command} {SLIP}")).exits(0);
        assert_eq!(run.stderr.matches("warning:").count(), 1, "{run:?}");
        let run = shell(&scratch, &format!("coordsynth {command} {SLIP} --deny-warnings")).exits(2);
        assert_has(&run.stderr, &["warning:", "z*", "--deny-warnings"]);
        assert_eq!(run.stdout, "");
        shell(&scratch, &format!("coordsynth {command} env.csp --deny-warnings")).exits(0);
    }
}

#[test]
fn it_comes_first_in_the_json() {
    let scratch = scratch();
    for command in WITH_JSON {
        let result = shell(&scratch, &format!("coordsynth {command} {SLIP} --json")).exits(0).json();
        assert_has(result["warnings"][0]["message"].as_str().unwrap_or(command), &["z*"]);
    }
}

#[test]
fn a_denied_warning_about_the_answer_keeps_it_from_being_written() {
    let scratch = scratch();
    let vacuous = "env.csp --ltl 'G(a -> F b)' --ltl 'G !a' --deny-warnings";
    for command in ["synth -o out.csp", "explain"] {
        let result = shell(&scratch, &format!("coordsynth {command} {vacuous} --json")).exits(2).json();
        assert_eq!(result["warnings"][0]["kind"], "vacuous-guarantee");
    }
    shell(&scratch, "test ! -e out.csp").exits(0);
    let run = shell(&scratch, "coordsynth synth env.csp --ltl 'G !a' --deny-warnings").exits(0);
    assert_has(&run.stderr, &["note:"]);
}
