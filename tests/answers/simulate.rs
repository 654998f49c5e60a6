//! `simulate`.

use std::collections::BTreeSet;
use std::process::Command;

use crate::common::{BINARY, Run, Scratch, coordsynth, problems, repository};
use crate::{AWKWARD, awkward_ring};

fn typing(input: &str, problem: &[&str]) -> Run {
    let scratch = Scratch::new();
    let input = std::fs::File::open(scratch.file("input", input)).unwrap();
    Run::of(Command::new(BINARY).arg("simulate").args(problem).current_dir(repository("")).stdin(input))
}

/// The actions of the numbered steps.
fn steps(run: &Run) -> Vec<&str> {
    let numbered = run.stdout.lines().filter_map(|line| line.trim_start().split_once(". "));
    numbered
        .filter(|(number, _)| number.parse::<u32>().is_ok())
        .filter_map(|(_, rest)| rest.split("  ").next())
        .collect()
}

#[test]
fn a_random_walk_depends_on_its_seed_alone_and_keeps_the_guarantees() {
    let walk =
        |seed| coordsynth(&["simulate", "examples/thermostat/problem.toml", "--steps", "300", "--seed", seed]).exits(0);
    let run = walk("1");
    assert_eq!(run.stdout, walk("1").stdout);
    assert_ne!(run.stdout, walk("2").stdout);
    let actions = steps(&run);
    assert!(actions.len() == 300 && actions.contains(&"[weatherWarms]") && actions.contains(&"JustRight"));
    let switches: Vec<_> = actions.iter().filter(|action| action.starts_with("switch")).collect();
    assert!(switches.len() > 4 && switches.chunks(2).all(|pair| pair.len() == 1 || pair[1].ends_with("Off")));
}

#[test]
fn actions_are_chosen_by_name_or_number_and_can_be_undone() {
    let scratch = Scratch::new();
    let (environment, ring) = awkward_ring(&scratch);
    let input = format!("{}\r\n1\nundo\nif class\nquit\nunread\n", AWKWARD.join("\n"));
    let run = typing(&input, &[&environment, "--coordinator", &ring]).exits(0);
    assert_eq!(steps(&run), [&AWKWARD[..], &["if", "if", "class"]].concat());
}

#[test]
fn a_wrong_coordinator_can_be_followed_into_its_deadlock() {
    let scratch = Scratch::new();
    let wrong = ["examples/paper/example0.toml", "--coordinator", &scratch.file("m.csp", "M = a1 -> M")];
    assert!(typing("a1\n", &wrong).exits(0).stdout.contains("Deadlock: the coordinator offers a1"));
    assert!(typing("a0\n", &wrong).exits(2).stderr.contains("does not offer `a0`"));
    assert!(typing("a2\n", &wrong).exits(2).stderr.contains("did you mean"));
    assert!(typing("9\n", &wrong).exits(2).stderr.contains("from 1 to 1"));
    assert!(typing("a1\n\n", &wrong).exits(2).stderr.contains("the run is over"));
}

#[test]
fn the_user_loses_an_unrealizable_problem_either_way() {
    let problem = ["examples/paper/example5.toml"];
    assert!(typing("nothing\n", &problem).exits(0).stdout.contains("You lose: the system can deadlock in E"));
    assert!(typing("nothing\nundo\nall\na0\n", &problem).exits(0).stdout.contains("circle: repeating a0 [b] breaks"));
    assert!(typing("b\n", &problem).exits(2).stderr.contains("`b` is private"));
    let random = coordsynth(&["simulate", "examples/paper/example2.toml", "--seed", "3"]).exits(0);
    assert!(random.stdout.contains("You lose: the environment can repeat [b] for ever"));
}

const OVEN: &str = "channel heat, cool, open, close, dump, burn\nCold = heat -> Hot [] dump -> Empty\nHot = cool -> Cold\n\
                    Empty = burn -> Cold\nShut = open -> Ajar\nAjar = close -> Shut\nENV = Cold ||| Shut";

#[test]
fn why_gives_each_reason_for_not_offering_an_action() {
    let scratch = Scratch::new();
    let (oven, coordinator) = (scratch.file("e.csp", OVEN), scratch.file("m.csp", "M = heat -> cool -> M"));
    let oven = [&oven, "--coordinator", &coordinator, "--observed", "burn", "--ltl", "G !burn", "--ltl"];
    for interlock in ["G(open -> at(Cold))", "G(open -> !(!cool S heat))"] {
        let input = "why cool\nwhy open\nwhy heat\nwhy dump\nheat\nwhy open\n";
        let text = typing(input, &[&oven[..], &[interlock]].concat()).exits(0).stdout;
        let answers = Vec::from_iter(text.split("> why ").skip(1));
        let broken = format!("would break `{interlock}`.\n      Shortest run: heat open.");
        let reasons = [
            "not ready for it: Cold refuses it",
            "is allowed",
            "is offered",
            "dump <burn>. That breaks `G !burn`",
            &broken,
        ];
        assert!(
            answers.len() == 5 && answers.iter().zip(reasons).all(|(answer, reason)| answer.contains(reason)),
            "{text}"
        );
    }
    assert!(typing("why opn\n", &[&oven[..], &["true"]].concat()).exits(2).stderr.contains("did you mean `open`"));
}

#[test]
fn an_urgent_action_goes_first() {
    let scratch = Scratch::new();
    let (oven, coordinator) =
        (scratch.file("e.csp", OVEN), scratch.file("m.csp", "M = heat -> M [] cool -> M [] open -> M"));
    let oven = [&oven, "--coordinator", &coordinator, "--urgent", "cool"];
    assert!(typing("heat\nwhy open\n", &oven).exits(0).stdout.contains("open must wait for the urgent cool"));
    assert!(typing("heat open\n", &oven).exits(2).stderr.contains("the urgent cool must happen before `open`"));
}

#[test]
fn the_game_against_the_user_knows_states_and_urgency() {
    let scratch = Scratch::new();
    let oven = [&scratch.file("e.csp", OVEN), "--urgent", "cool", "--ltl", "GF heat", "--ltl", "G !at(Hot)"];
    let text = typing("open\nundo\nheat\ncool\n", &oven).exits(0).stdout;
    assert!(text.contains("You lose: the run heat breaks `G !at(Hot)`") && !text.contains("withhold"), "{text}");
}

#[test]
fn why_allows_exactly_what_the_most_permissive_supervisor_offers() {
    let (scratch, mut counts) = (Scratch::new(), [0; 2]);
    for problem in problems("supervisors.jsonl").iter().filter(|problem| problem["realizable"] == true).take(25) {
        let path = scratch.file("e.csp", problem["environment"].as_str().unwrap());
        let args = problem["args"].as_array().unwrap().iter().flat_map(|arg| arg.as_str());
        let idle = scratch.file("m.csp", "M = STOP");
        let posed = Vec::from_iter([&*path, "--coordinator", &idle].into_iter().chain(args));
        let enabled = problem["moves"]["E0"].as_array().unwrap().iter().flat_map(|step| step[0].as_str());
        for action in BTreeSet::from_iter(enabled.filter(|action| action.starts_with('a'))) {
            let is_offered = problem["supervisor"].as_array().unwrap().iter().any(|t| t[0] == 0 && t[1] == action);
            let text = typing(&format!("why {action}\n"), &posed).exits(0).stdout;
            let signs = if is_offered { "is allowed" } else { "Shortest run" };
            assert!(text.contains(signs), "{problem}\n{text}");
            counts[usize::from(is_offered)] += 1;
        }
    }
    assert!(counts.iter().all(|&count| count > 3), "{counts:?}");
}
