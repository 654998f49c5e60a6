//! What the tests of this folder share.

use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Command;

use crate::common::{BINARY, Run, Scratch, problems, program};

/// Needs two states: `a` and `b` must take turns.
pub const TURNS: [&str; 2] = ["chan c : {a, b};\ninitial E;\nE := a -> E | b -> E;\n", "G(a -> X b) & G(b -> X a)"];

pub fn executable(scratch: &Scratch, name: &str, script: &str) -> String {
    let path = PathBuf::from(scratch.path(name));
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    // Copied by another process: a file that this one has had open for writing can be busy when it is run.
    let text = scratch.file("script.txt", format!("#!/bin/sh\n{script}\n"));
    Run::of(Command::new("cp").arg(text).arg(&path)).exits(0);
    std::fs::set_permissions(&path, std::fs::Permissions::from_mode(0o755)).unwrap();
    scratch.path(name)
}

/// A problem on the command line.
#[derive(Debug)]
pub struct Case {
    pub args: Vec<String>,
    pub realizable: bool,
}

impl Case {
    pub fn new(scratch: &Scratch, name: &str, [environment, ltl]: [&str; 2], realizable: bool) -> Case {
        Case { args: vec![scratch.file(&format!("{name}.csp"), environment), "--ltl".into(), ltl.into()], realizable }
    }

    pub fn command(&self, verb: &str, flags: &[&str]) -> Command {
        let mut command = program(BINARY, &[verb]);
        command.args(&self.args).args(flags);
        command
    }

    pub fn run(&self, verb: &str, flags: &[&str]) -> Run {
        Run::of(&mut self.command(verb, flags))
    }
}

/// Every `stride`-th of the problems with known verdicts, or all of them if `COORDSYNTH_EXHAUSTIVE` is set.
/// The strides are for the random problems, with and without observed actions, and for those that catch common mistakes.
pub fn known_cases(scratch: &Scratch, strides: [usize; 2]) -> Vec<Case> {
    let [random, mistakes] = if std::env::var_os("COORDSYNTH_EXHAUSTIVE").is_some() { [1, 1] } else { strides };
    let files = [("random.jsonl", random), ("observed.jsonl", random), ("cases.jsonl", mistakes)].into_iter();
    let chosen = files.flat_map(|(file, stride)| problems(file).into_iter().rev().step_by(stride));
    let case = |(number, problem): (usize, serde_json::Value)| {
        let texts = ["environment", "ltl"].map(|key| problem[key].as_str().unwrap());
        let mut case = Case::new(scratch, &number.to_string(), texts, problem["realizable"] == true);
        case.args.extend(problem["args"].as_array().into_iter().flatten().map(|arg| arg.as_str().unwrap().into()));
        case
    };
    chosen.enumerate().map(case).chain(beyond_ltl(scratch)).collect()
}

/// A guarantee as an automaton, a finite specification, no fairness, an unconditional guarantee, the past,
/// and the fairness of endless observed actions. Each turns the verdict.
fn beyond_ltl(scratch: &Scratch) -> Vec<Case> {
    const LOOP: &str = "chan c : {a};\ninitial E;\nE := b -> E | a -> E1;\nE1 := a -> E1;\n";
    const DETOUR: &str = "chan c : {a, c};\ninitial E;\nE := a -> E1;\nE1 := c -> STOP | b -> STOP;\n";
    let automaton = "HOA: v1 Start: 0 AP: 1 \"b\" Acceptance: 1 Inf(0) --BODY-- State: 0 [0] 0 {0} [!0] 0 --END--";
    let often_b = scratch.file("often-b.hoa", automaton);
    let cases: [(&str, &[&str], bool); 10] = [
        (LOOP, &["--ltl", "F a & G(a -> H !b | O b & !Y Y Y a)"], false),
        (LOOP, &["--ltl", "G F(a & Y(!b S a))"], true),
        (LOOP, &["--observed", "b", "--ltl", "F a"], true),
        (LOOP, &["--observed", "b", "--ltl", "F a", "--no-fairness"], false),
        (LOOP, &["--assume", "G a", "--ltl", "G !b"], true),
        (LOOP, &["--assume", "G a", "--unconditional", "G !b"], false),
        (LOOP, &["--bad-hoa", &often_b], true),
        (LOOP, &["--bad-hoa", &often_b, "--no-fairness"], false),
        (DETOUR, &["--finite-regex", "a (b | c)"], true),
        (DETOUR, &["--finite", "F c"], false),
    ];
    let case = |(number, (environment, flags, realizable)): (usize, (&str, &[&str], bool))| {
        let mut case = Case::new(scratch, &format!("beyond{number}"), [environment, "true"], realizable);
        case.args.extend(flags.iter().map(|&flag| flag.to_owned()));
        case
    };
    cases.into_iter().enumerate().map(case).collect()
}
