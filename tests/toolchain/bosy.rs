//! BoSy's configs and its adapter, on a stand-in that answers with recorded output of real BoSy.

use crate::common::{BINARY, Run, Scratch, assert_has, program, repository};
use crate::stand_ins::insists_on;
use crate::support::{Case, TURNS, executable};

const TOOLS: [&str; 8] = ["abc", "bloqqer", "cryptominisat5", "depqbf", "ltl2tgba", "quabs", "quabscm", "rareqs"];
const HOME: &str = "my BoSy é";

/// An installation of BoSy and of its fork, in a folder with an awkward name.
struct Installation(Scratch);

impl Installation {
    /// Like BoSy, the stand-in prints nothing unless it runs where `Tools/` is.
    fn new(arguments: &str, answer: &str) -> Self {
        let scratch = Scratch::new();
        for tool in TOOLS {
            executable(&scratch, &format!("{HOME}/Tools/{tool}"), &format!("echo {tool}"));
        }
        let script = format!("[ -d Tools ] || exit 0; {}; {answer}", insists_on(arguments));
        for path in [".build/release/BoSyBackend", ".build-sys/release/BoSy"] {
            executable(&scratch, &format!("{HOME}/{path}"), &script);
        }
        Installation(scratch)
    }

    fn run(&self, command: &mut std::process::Command) -> Run {
        Run::of(command.env("BOSY_HOME", self.0.path(HOME)).env("BOSY_FORK_HOME", self.0.path(HOME)))
    }

    fn synth(&self, flags: &[&str]) -> Run {
        self.run(&mut Case::new(&self.0, "e", [TURNS[0], "G a"], true).command("synth", flags))
    }
}

fn recorded(file: &str) -> String {
    format!("cat '{}'", repository("tests/data/bosy").join(file).display())
}

#[test]
fn stock_bosy_gets_the_never_claim_from_its_translator_and_keeps_its_own() {
    let checks = r#"./Tools/ltl2tgba -f true --spin | grep -q '^never {' && [ "$(./Tools/depqbf)" = depqbf ] &&
        for last; do :; done && grep -q '"x0"' "$last" &&"#;
    for (name, backend) in [("bosy", "explicit"), ("bosy-qbf", "input-symbolic --solver depqbf")] {
        let arguments = format!("--automaton-tool spot --backend {backend} --semantics moore *--target smv *.bosy");
        let bosy = Installation::new(&arguments, &format!("{checks} {}", recorded("one_state/backend_smv.out")));
        let keep = bosy.0.path("kept files");
        bosy.synth(&["--backend", name]).exits(0);
        bosy.synth(&["--backend", name, "--keep", &keep]).exits(0);
        let again = std::fs::read_to_string(format!("{keep}/002-{name}/command.txt")).unwrap();
        assert_has(&Run::of(&mut program("sh", &["-c", &again])).exits(0).stdout, &["MODULE main"]);
        let own = bosy.0.path(&format!("{HOME}/Tools/ltl2tgba"));
        assert_eq!(Run::of(&mut program(&own, &[])).stdout, "ltl2tgba\n");
    }
}

#[test]
fn the_folder_may_be_a_relative_path() {
    for (name, answer) in [("bosy", "smv"), ("bosy-fork", "smv"), ("bosy-ltl", "aiger")] {
        let bosy = Installation::new("*", &recorded(&format!("one_state/backend_{answer}.out")));
        let mut synth = Case::new(&bosy.0, "e", [TURNS[0], "G a"], true).command("synth", &["--backend", name]);
        Run::of(synth.current_dir(bosy.0.path("")).env("BOSY_HOME", HOME).env("BOSY_FORK_HOME", HOME)).exits(0);
    }
}

#[test]
fn stock_bosy_on_formulas() {
    let arguments = "*--spot-opt --small --player system*--max-bound 6 --synthesize --target aiger *.bosy";
    let synth = |answer: &str| Installation::new(arguments, answer).synth(&["--backend", "bosy-ltl"]);
    synth(&recorded("one_state/backend_aiger.out")).exits(0);
    assert_has(&synth("true").exits(2).stderr, &["`bosy-ltl` gave no verdict"]);
}

#[test]
fn the_argument_limit_is_named_only_for_a_long_formula() {
    let bosy = Installation::new("*", "echo 'error: could not construct automaton' >&2");
    let short = bosy.synth(&["--backend", "bosy-ltl"]).exits(2).stderr;
    assert!(short.contains("could not construct automaton") && !short.contains("128 KB"), "{short}");
    let arbiter = ["synth", "examples/arbiter/problem.toml", "-DN=40", "--backend", "bosy-ltl"];
    let long = bosy.run(&mut program(BINARY, &arbiter));
    assert_has(&long.exits(2).stderr, &["could not construct automaton", "128 KB", "--backend bosy "]);
}

#[test]
fn a_failure_is_an_error_and_the_bound_is_unknown() {
    let failing =
        "echo 'error: solver failed on instance' >&2; yes 'info: more' | head -n 2000 >&2; echo 'result: unknown'";
    let [failing, bounded] = [failing, "echo 'result: unknown'"].map(|answer| Installation::new("*", answer));
    for name in ["bosy", "bosy-qbf", "bosy-ltl", "bosy-fork", "bosy-fork-qbf"] {
        assert_has(&failing.synth(&["--backend", name]).exits(2).stderr, &[name, "| error: solver failed on instance"]);
        let run = bounded.synth(&["--backend", name, "--max-size", "2"]).exits(3);
        assert_has(&run.stderr, &[name, "bound of 2 states", "--max-size"]);
    }
}

#[test]
fn a_missing_solver_is_found_before_the_run() {
    let bosy = Installation::new("*", "true");
    std::fs::remove_file(bosy.0.path(&format!("{HOME}/Tools/cryptominisat5"))).unwrap();
    assert_has(&bosy.synth(&["--backend", "bosy"]).exits(2).stderr, &["`bosy` is not found", "Tools/cryptominisat5"]);
    let listing = bosy.run(&mut program(BINARY, &["tools", "--json"])).exits(0).json();
    let entry = |name: &str| listing["tools"].as_array().unwrap().iter().find(|tool| tool["name"] == name).unwrap();
    assert_eq!([&entry("bosy")["status"], &entry("bosy-qbf")["status"]], ["missing", "found"]);
    assert_has(entry("bosy")["problem"].as_str().unwrap(), &["Tools/cryptominisat5"]);
}

#[test]
fn the_papers_fork_of_bosy() {
    let finds_claim = r#"case $0 in */.build-sys/release/BoSy) ;; *) exit 64 ;; esac
        for last; do :; done; grep -q '"problem.never"' "$last" && [ -s "${last%.bosy}.never" ] &&"#;
    for (name, backend) in [("bosy-fork", "explicit-one-hot-inputs"), ("bosy-fork-qbf", "input-symbolic")] {
        let arguments = format!("--backend {backend} --semantics moore *--target smv *.bosy");
        let synth = |answer: &str| Installation::new(&arguments, answer).synth(&["--backend", name]);
        synth(&format!("{finds_claim} {}", recorded("one_state/backend_smv.out"))).exits(0);
        let run = synth(&recorded("unreal/backend_smv.out")).exits(2);
        assert_has(&run.stderr, &[name, "strategy for the environment"]);
    }
}

/// `tests/toolchain/released/` holds configs as the first release shipped them.
#[test]
fn stored_copies_of_the_released_configs_keep_working() {
    let synth = |answer: &str, flags: &[&str]| {
        Installation::new("*", answer).synth(&[&["--tool-config", "tests/toolchain/released"], flags].concat())
    };
    synth(&recorded("one_state/backend_aiger.out"), &["--backend", "bosy"]).exits(0);
    let built_in = ["--flattener", "builtin", "--translator", "builtin", "--simplifier", "builtin"];
    synth(&recorded("one_state/backend_smv.out"), &[&["--toolchain", "paper"], &built_in[..]].concat()).exits(0);
    let failed = synth("echo 'error: solver failed on instance' >&2; echo 'result: unknown'", &["--backend", "bosy"]);
    assert_has(&failed.exits(3).stderr, &["solver failed on instance"]);
}
