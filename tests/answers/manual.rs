//! The commands in the README, the tutorial and its two reference pages print what the pages say.
//!
//! A `console` block holds commands after `$ `, each with its output. A block marked
//! `file=NAME` is saved first. With `COORDSYNTH_BLESS=1` the pages are rewritten instead.

use std::path::Path;
use std::process::Command;

use crate::common::{BINARY, Run, Scratch, have, repository};
use crate::read;

fn expect(path: &str, actual: &str) {
    if std::env::var_os("COORDSYNTH_BLESS").is_some() {
        std::fs::write(repository(path), actual).unwrap();
    }
    let written = read(repository(path));
    let difference = written.lines().zip(actual.lines()).find(|(old, new)| old != new);
    assert!(written == actual, "{path} is out of date at {difference:?}; COORDSYNTH_BLESS=1 rewrites it");
}

/// Runs the page in a folder with a copy of the examples, and gives that folder.
fn follow(page: &str) -> Scratch {
    let scratch = Scratch::new();
    Run::of(Command::new("cp").arg("-R").arg(repository("examples")).arg(scratch.path("examples"))).exits(0);
    let search = format!("{}:{}", Path::new(BINARY).parent().unwrap().display(), std::env::var("PATH").unwrap());
    let text = read(repository(page));
    let mut pieces: Vec<String> = text.split("```").map(str::to_owned).collect();
    for block in pieces.iter_mut().skip(1).step_by(2) {
        let (kind, body) = block.split_once('\n').unwrap();
        if let Some((_, name)) = kind.split_once("file=") {
            scratch.file(name, body);
        } else if kind == "console" {
            let mut transcript = "console\n".to_owned();
            for command in body.lines().filter_map(|line| line.strip_prefix("$ ")) {
                let mut shell = Command::new("sh");
                shell.args(["-c", &format!("exec 2>&1; {command}")]).current_dir(scratch.path("")).env("PATH", &search);
                let run = Run::of(&mut shell);
                assert!([0, 1].contains(&run.code), "{command}: {run:?}");
                transcript += &format!("$ {command}\n");
                transcript.extend(run.stdout.lines().map(|line| format!("{}\n", line.trim_end())));
            }
            *block = transcript;
        }
    }
    expect(page, &pieces.join("```"));
    scratch
}

#[test]
fn the_tutorial_and_its_picture_are_true() {
    if have("python3") {
        expect("docs/img/thermostat.svg", &read(follow("docs/tutorial.md").path("thermostat.svg")));
    }
}

#[test]
fn the_readme_and_the_reference_pages_are_true() {
    follow("README.md");
    follow("docs/answers.md");
    follow("docs/examples.md");
    expect("docs/img/calls.svg", &read(follow("docs/formats.md").path("calls.svg")));
    if have("cc") {
        follow("docs/code.md");
    }
    follow("docs/warnings.md");
    follow("docs/ltl.md");
    follow("docs/supervisors.md");
    follow("docs/cif.md");
}
