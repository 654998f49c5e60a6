//! The real tools that have no package: SyFCo and Knor on `PATH`, and BoSy in `BOSY_HOME`.
//! A test that lacks one is named as skipped, which is no failure even under CI.

use std::io::Write;
use std::process::Command;
use std::sync::LazyLock;

use serde_json::{Value, json};

use crate::agreement::{Power, agrees_in};
use crate::common::{BINARY, Run, Scratch, assert_has, program};
use crate::reproduce::column;
use crate::support::{Case, TURNS, executable, known_cases};

/// Passes on the `BOSY_HOME` of whoever runs the tests.
fn with_bosy(command: &mut Command) -> &mut Command {
    command.envs(std::env::var_os("BOSY_HOME").map(|home| ("BOSY_HOME", home)))
}

/// Whether `coordsynth tools` finds all of these.
fn found(tools: &[&str]) -> bool {
    static LISTING: LazyLock<Value> =
        LazyLock::new(|| Run::of(with_bosy(&mut program(BINARY, &["tools", "--json"]))).exits(0).json());
    let entry = |name: &&str| LISTING["tools"].as_array().unwrap().iter().find(|tool| tool["name"] == *name).unwrap();
    let Some(problem) = tools.iter().map(entry).find_map(|tool| tool["problem"].as_str()) else { return true };
    // Written past the test harness's capture, so that the skip is always seen.
    let _ = writeln!(std::io::stderr(), "SKIPPED {}: {problem}", std::thread::current().name().unwrap_or("a test"));
    false
}

fn agrees(tools: &[&str], flags: &[&str], power: Power, strides: [usize; 2]) {
    if found(tools) {
        agrees_in(with_bosy, flags, power, strides);
    }
}

#[test]
fn ltlsynt_on_tlsf() {
    agrees(&["ltlsynt-tlsf"], &["--backend", "ltlsynt-tlsf"], Power::Decides, [47, 7]);
}

#[test]
fn knor() {
    agrees(&["knor"], &["--backend", "knor"], Power::Decides, [31, 5]);
}

#[test]
fn bosy_after_ltl2tgba_and_autfilt() {
    agrees(&["ltl2tgba", "autfilt", "bosy"], &["--toolchain", "paper-stock"], Power::Searches, [37, 7]);
}

#[test]
fn bosy_with_qbf_solves_the_arbiter_and_does_not_hang_on_a_constant_formula() {
    if found(&["bosy-qbf"]) {
        let flags = ["--backend", "bosy-qbf", "--timeout", "120", "--json"];
        let mut arbiter = program(BINARY, &["synth", "examples/arbiter/problem.toml", "-DN=2"]);
        assert_eq!(Run::of(with_bosy(arbiter.args(flags))).exits(0).json()["coordinator"]["states"], 2);
        let scratch = Scratch::new();
        let idle = Case::new(&scratch, "e", ["chan c : {a};\ninitial E;\nE := a -> E | b -> E;\n", "true"], true);
        let run = Run::of(with_bosy(&mut idle.command("synth", &flags)));
        assert!(run.code == 0 || run.stderr.contains("cannot extract"), "{run:?}");
    }
}

#[test]
fn syfco_accepts_the_tlsf_export() {
    if found(&["ltlsynt-tlsf"]) {
        let scratch = Scratch::new();
        for case in known_cases(&scratch, [31, 3]) {
            let file = scratch.path("problem.tlsf");
            case.run("export", &["--format", "tlsf", "-o", &file]).exits(0);
            Run::of(&mut program("syfco", &["--check", &file])).exits(0);
        }
    }
}

#[test]
fn bosy_reproduces_the_least_sizes() {
    if found(&["ltl2tgba", "autfilt", "bosy"]) {
        let problems = ["example0", "example1", "example3", "example4", "thermostat-interact", "arbiter2"];
        let mut command = program(BINARY, &["reproduce", "--toolchain", "paper-stock", "--timeout", "300", "--json"]);
        command.args(problems.iter().flat_map(|name| ["--problem", name]));
        let results = Run::of(with_bosy(&mut command)).exits(0).json();
        assert_eq!(column(&results, "states"), json!([1, 1, 1, 1, 3, 2]));
        assert_eq!(column(&results, "verified"), json!([true; 6].as_slice()));
    }
}

#[test]
fn bosy_on_formulas_solves_a_short_one_and_names_the_argument_limit() {
    if found(&["bosy-ltl"]) {
        let scratch = Scratch::new();
        let flags = ["--backend", "bosy-ltl"];
        Run::of(with_bosy(&mut Case::new(&scratch, "e", TURNS, true).command("synth", &flags))).exits(0);
        if cfg!(target_os = "linux") {
            let mut arbiter = program(BINARY, &["synth", "examples/arbiter/problem.toml", "-DN=40"]);
            assert_has(&Run::of(with_bosy(arbiter.args(flags))).exits(2).stderr, &["128 KB"]);
        }
    }
}

#[test]
fn bosy_with_a_broken_sat_solver_is_an_error() {
    if found(&["bosy"]) {
        let scratch = Scratch::new();
        let home = std::path::absolute(std::env::var_os("BOSY_HOME").unwrap()).unwrap();
        std::os::unix::fs::symlink(home.join(".build"), scratch.path(".build")).unwrap();
        executable(&scratch, "Tools/cryptominisat5", "exit 1");
        let mut command = Case::new(&scratch, "e", TURNS, true).command("synth", &["--backend", "bosy"]);
        let run = Run::of(command.env("BOSY_HOME", scratch.path(""))).exits(2);
        assert_has(&run.stderr, &["`bosy` failed", "solver failed on instance"]);
    }
}
