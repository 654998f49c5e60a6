//! Problems and their specifications, through the binary.

#[path = "../common/mod.rs"]
mod common;

mod artifact;
mod automata;
mod awkward;
mod endings;
mod examples;
mod files;
mod hardness;
mod idioms;
mod observed;
mod past;
mod plants;
mod problems;
mod signals;
mod slips;
mod spellings;

use common::{Run, Scratch, coordsynth};

/// Any action of `a`, `b` and `c` can happen at any time.
const FREE: &str = "chan c : {a, b, c};\ninitial E;\nE := a -> E | b -> E | c -> E;\n";

/// Runs `synth` on an environment that is given as text.
fn synth(environment: &str, flags: &[&str]) -> Run {
    let scratch = Scratch::new();
    coordsynth(&[&["synth", &scratch.file("e.csp", environment)], flags].concat())
}

/// Runs `synth --json` on a problem file with these keys, whose first line is the third of `p.toml`.
fn solve_file(environment: &str, keys: &str, flags: &[&str]) -> Run {
    let scratch = Scratch::new();
    scratch.file("e.csp", environment);
    let problem = scratch.file("p.toml", format!("version = 1\nenvironment = 'e.csp'\n{keys}\n"));
    coordsynth(&[&["synth", &problem, "--json"], flags].concat())
}

/// Whether a run found a coordinator. It must have decided, and checked its answer.
#[track_caller]
fn is_realizable(run: &Run) -> bool {
    assert!(matches!(run.code, 0 | 1) && run.json()["verified"] == true, "{run:?}");
    run.code == 0
}

/// Demands one verdict from every back end that is installed, and from `verify` on each coordinator.
#[track_caller]
fn assert_verdict_everywhere(environment: &str, flags: &[&str], realizable: bool) {
    let scratch = Scratch::new();
    let (environment, coordinator) = (scratch.file("e.csp", environment), scratch.path("m.csp"));
    let back_ends = [
        ("auto", None, true),
        ("game", None, true),
        ("bounded", None, false),
        ("cryptominisat", Some("cryptominisat5"), false),
        ("depqbf", Some("depqbf"), false),
        ("spot", Some("spot"), true),
    ];
    for (name, _, can_refute) in back_ends.into_iter().filter(|entry| entry.1.is_none_or(common::have)) {
        let size = if realizable { "4" } else { "2" };
        let command = ["synth", &environment, "--backend", name, "--max-size", size, "-o", &coordinator];
        let run = coordsynth(&[&command, flags].concat());
        let expected = if realizable {
            0
        } else if can_refute {
            1
        } else {
            3
        };
        assert_eq!(run.code, expected, "{name} on {flags:?}: {run:?}");
        if realizable {
            coordsynth(&[&["verify", &environment, "--coordinator", &coordinator], flags].concat()).exits(0);
        }
    }
}

/// A file of other people's, from the folder that `COORDSYNTH_CORPUS` names.
fn corpus(file: &str) -> String {
    format!("{}/{file}", std::env::var("COORDSYNTH_CORPUS").expect("COORDSYNTH_CORPUS names the corpus"))
}
