//! Problems with known answers.

use crate::common::{Scratch, coordsynth, problems};

const PLAIN_GAME: [&str; 4] =
    ["--backend", "game", "--without", "guidance,tidying,breakpoints,pruning,merging,folding"];

fn decides(file: &str, extra: &[&str]) {
    let scratch = Scratch::new();
    for problem in problems(file) {
        let environment = scratch.file("environment.csp", problem["environment"].as_str().unwrap());
        let mut args = vec!["synth", &environment, "--json", "--ltl", problem["ltl"].as_str().unwrap()];
        args.extend(problem["args"].as_array().into_iter().flatten().map(|arg| arg.as_str().unwrap()));
        let run = coordsynth(&[&args, extra].concat());
        let (code, verdict) = if problem["realizable"] == true { (0, "realizable") } else { (1, "unrealizable") };
        assert_eq!(run.code, code, "{problem}\n{run:?}");
        assert_eq!(run.json()["verdict"], verdict, "{problem}");
        assert_eq!(run.json()["verified"], true, "{problem}");
    }
}

#[test]
fn the_plain_game_switches_off_no_retired_technique() {
    let help = coordsynth(&["synth", "--help"]).exits(0).stdout;
    for technique in PLAIN_GAME[3].split(',') {
        assert!(help.contains(&format!("- {technique}:")), "`{technique}` switches nothing off");
    }
}

#[test]
fn the_cases_get_their_verdicts() {
    decides("cases.jsonl", &[]);
    decides("cases.jsonl", &PLAIN_GAME);
}

#[test]
fn the_random_problems_get_their_verdicts() {
    decides("random.jsonl", &[]);
}

#[test]
fn the_random_problems_get_their_verdicts_from_the_plain_game() {
    decides("random.jsonl", &PLAIN_GAME);
}

#[test]
fn the_problems_with_observed_actions_get_their_verdicts() {
    decides("observed.jsonl", &[]);
}

#[test]
fn the_problems_with_observed_actions_get_their_verdicts_from_the_plain_game() {
    decides("observed.jsonl", &PLAIN_GAME);
}

#[test]
fn the_examples_of_the_paper_get_their_verdicts() {
    for (number, code) in [0, 0, 1, 0, 0, 1].into_iter().enumerate() {
        let run = coordsynth(&["synth", &format!("examples/paper/example{number}.toml")]).exits(code);
        assert_eq!(run.stdout.lines().next(), Some(["REALIZABLE", "UNREALIZABLE"][code as usize]));
    }
}
