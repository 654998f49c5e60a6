//! Coordinators in each of their forms: names by value, observed actions, variables and compositions.

#[path = "../common/mod.rs"]
mod common;

mod compositions;
mod names;
mod observed;
mod variables;

use common::{Run, Scratch, coordsynth};

/// Runs `command` on an environment and a coordinator, both given as text.
fn with_coordinator(command: &str, environment: &str, coordinator: &str, more: &[&str]) -> Run {
    let scratch = Scratch::new();
    let (environment, coordinator) = (scratch.file("env.csp", environment), scratch.file("m.csp", coordinator));
    coordsynth(&[&[command, &environment, "--coordinator", &coordinator], more].concat())
}

fn verify(environment: &str, coordinator: &str, more: &[&str]) -> Run {
    with_coordinator("verify", environment, coordinator, more)
}

fn read(path: &str) -> String {
    std::fs::read_to_string(path).expect("the file was written")
}

/// Every form that `synth` writes must be valid, and the composed system must load and run.
/// Gives the text of that system.
#[track_caller]
fn round_trip(problem: &[&str], flags: &[&str]) -> String {
    let scratch = Scratch::new();
    let paths = ["m.csp", "m.json", "m.flat", "system.csp"].map(|name| scratch.path(name));
    let synth = |more: &[&str]| coordsynth(&[&["synth"], problem, flags, more].concat()).exits(0).stdout;
    let printed = synth(&["-o", &paths[0], "-o", &paths[1], "-o", &paths[2]]);
    let object = synth(&["--json", "--with-system", "-o", &paths[3]]);
    for path in paths.iter().chain(&[scratch.file("printed", printed), scratch.file("object", object)]) {
        let run = coordsynth(&[&["verify", "--coordinator", path], problem].concat());
        assert!(run.code == 0 && run.stderr.is_empty(), "{}\n{run:?}", read(path));
    }
    let system = coordsynth(&["flatten", &paths[3], "--process", "SYSTEM"]).exits(0).stdout;
    assert!(system.contains(" -> ") && !system.contains("STOP"), "{}\n{system}", read(&paths[3]));
    read(&paths[3])
}
