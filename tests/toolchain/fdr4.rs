//! The FDR4 adapter, on a stand-in for FDR4's Python API. It runs on Python 2 if a working one is found.

use std::process::Command;
use std::sync::LazyLock;

use crate::common::{BINARY, Run, Scratch, assert_has, path_with, program, repository};
use crate::support::{Case, executable};

static PYTHON: LazyLock<String> = LazyLock::new(|| {
    let pyenv = std::fs::read_dir(std::env::home_dir().unwrap_or_default().join(".pyenv/versions"));
    let pyenv = pyenv.into_iter().flatten().flatten().map(|version| version.path().join("bin/python2"));
    let path_of = |python| {
        let run = Command::new(python).args(["-c", "import sys; print(sys.executable)"]).output().ok()?;
        run.status.success().then(|| String::from_utf8_lossy(&run.stdout).trim().to_owned())
    };
    ["python2".into()].into_iter().chain(pyenv).chain(["python3".into()]).find_map(path_of).expect("a Python")
});

/// Lays out `bin/fdr4` and `lib/fdr.py` as an installation does.
fn with_stand_in(scratch: &Scratch, command: &mut Command) -> Run {
    executable(scratch, "bin/python2", &format!("exec '{}' \"$@\"", *PYTHON));
    executable(scratch, "bin/fdr4", "exit 1");
    std::fs::create_dir_all(scratch.path("lib")).unwrap();
    std::fs::copy(repository("tests/toolchain/fdr4_api/fdr.py"), scratch.path("lib/fdr.py")).unwrap();
    Run::of(command.env("PATH", path_with(&[&scratch.path("bin")])).env("COORDSYNTH", BINARY))
}

fn synth(problem: [&str; 2], flags: &[&str]) -> Run {
    let scratch = Scratch::new();
    let flags = [&["--flattener", "fdr4"], flags].concat();
    with_stand_in(&scratch, &mut Case::new(&scratch, "my devices é", problem, true).command("synth", &flags))
}

#[test]
fn nondeterminism_tau_and_tick_survive() {
    for branches in ["a -> GOOD [] a -> BAD", "a -> BAD [] a -> GOOD"] {
        let script = format!("channel a, b\nGOOD = a -> GOOD\nBAD = b -> BAD\nENV = {branches}\n");
        synth([&script, "FG !b"], &[]).exits(1);
    }
    let chooses = "channel a, b\nENV = a -> ENV |~| b -> ENV\n";
    synth([chooses, "GF a"], &[]).exits(1);
    synth([chooses, "GF(a | b)"], &[]).exits(0);
    synth(["channel a\nENV = a -> SKIP\n", "false"], &["--finite", "F ✓"]).exits(0);
    synth(["channel a\nENV = a -> STOP\n", "false"], &["--finite", "F ✓"]).exits(1);
}

#[test]
fn a_machine_that_hides_its_choices_in_labels_is_refused() {
    for compression in ["normal", "tau_loop_factor"] {
        let script =
            format!("transparent {compression}\nchannel a, b\nP = a -> P |~| b -> P\nENV = {compression}(P)\n");
        assert_has(&synth([&script, "GF a"], &[]).exits(2).stderr, &["`fdr4`", "is compressed", "--flattener builtin"]);
    }
}

#[test]
fn constants_are_passed_on() {
    let script = "N = 1\nchannel c : {0..3}\nENV = c.N -> ENV\n";
    synth([script, "G c.2"], &["-DN=2"]).exits(0);
    synth([script, "G c.2"], &[]).exits(1);
}

#[test]
fn a_script_in_another_encoding_is_passed_on_as_utf8() {
    let scratch = Scratch::new();
    let utf16: Vec<u8> = "\u{feff}channel a\r\nENV = a -> ENV".encode_utf16().flat_map(u16::to_le_bytes).collect();
    with_stand_in(&scratch, &mut program(BINARY, &["synth", &scratch.file("e.csp", utf16), "--flattener", "fdr4"]))
        .exits(0);
}

#[test]
fn a_hidden_event_that_loses_its_name_is_refused() {
    let run = synth(["channel a, b\nP = a -> b -> P\nENV = P \\ {b}\n", "FG !b"], &[]).exits(2);
    assert_has(&run.stderr, &["`fdr4`", "hidden event `b`", "--private"]);
}

#[test]
fn a_missing_licence_is_named() {
    let scratch = Scratch::new();
    let mut command = program(BINARY, &["synth", "examples/paper/example0.toml", "--flattener", "fdr4"]);
    let run = with_stand_in(&scratch, command.env("STAND_IN_UNLICENSED", "1")).exits(2);
    assert_has(&run.stderr, &["`fdr4`", "no valid licence"]);
}

#[test]
fn reproduce_gives_it_the_embedded_scripts() {
    let scratch = Scratch::new();
    let chain = scratch.file("chain.toml", "version = 1\n[toolchain]\nflatten = 'fdr4'");
    let flags = ["reproduce", "--toolchain", &chain, "--problem", "arbiter2", "--minimal", "--json"];
    let results = with_stand_in(&scratch, &mut program(BINARY, &flags)).exits(0).json();
    assert_eq!(results["rows"][0]["states"], 2);
}
