//! `explain`.

use serde_json::{Value, json};

use crate::causes::explained;
use crate::common::{Scratch, coordsynth, problems};
use crate::read;

/// A prize goes behind one of two doors, and the coordinator must open the right one.
const DOORS: &str = "channel hide, open : {0..1}\nchannel won, lost, hum\n\
                     ENV = hide?x -> hum -> open?y -> (if x == y then won -> ENV else lost -> ENV)";

#[test]
fn the_paper_s_examples_are_told_in_their_own_names() {
    let second = coordsynth(&["explain", "--full", "examples/paper/example2.toml"]).exits(1).stdout;
    assert!(second.starts_with("UNREALIZABLE\n") && second.contains("finitely-many-b"), "{second}");
    assert!(second.contains("cannot tell these states apart:\n     (a) E0\n     (b) E1\n"), "{second}");
    assert!(second.contains("repeat [b] for ever in (b)"), "{second}");
    let fifth = explained(&["examples/paper/example5.toml"]);
    assert!(fifth["story"].as_str().unwrap().contains("a0 [b], repeated for ever"), "{fifth}");
    assert_eq!((&fifth["core"], &fifth["verified"]), (&json!([0]), &json!(true)));
    assert_eq!(fifth["realizable_if_observable"], false);
    assert!(coordsynth(&["synth", "examples/paper/example5.toml"]).exits(1).stderr.contains("coordsynth explain"));
}

#[test]
fn the_core_counts_the_guarantees_as_given() {
    let guarantees = ["true", "GF request.0", "GF request.1 & GF grant.1", "G !request.2", "FG !release.1"];
    let flags = guarantees.iter().flat_map(|formula| ["--ltl", formula]);
    let result = explained(&["examples/arbiter/arbiter.csp"].into_iter().chain(flags).collect::<Vec<_>>());
    assert_eq!((&result["core"], &result["core_is_minimal"]), (&json!([2, 4]), &json!(true)));
    assert_eq!(result["core_names"], json!([guarantees[2], guarantees[4]]));
}

#[test]
fn the_core_is_empty_when_deadlock_cannot_be_avoided() {
    let scratch = Scratch::new();
    let path = scratch.file("e.csp", "chan c : {a}; initial E; E := a -> E | a -> STOP;");
    assert_eq!(explained(&[&path, "--ltl", "GF a"])["core"], json!([]));
    assert!(coordsynth(&["explain", &path]).exits(1).stdout.contains("deadlock itself cannot be avoided"));
}

#[test]
fn cores_of_random_problems_are_unrealizable_and_minimal() {
    let scratch = Scratch::new();
    let all = problems("random.jsonl");
    let mut sizes = [0; 3];
    for problem in all.iter().filter(|problem| problem["realizable"] == true).take(40) {
        let path = scratch.file("e.csp", problem["environment"].as_str().unwrap());
        let formula = problem["ltl"].as_str().unwrap();
        let guarantees = [formula.to_owned(), "true".to_owned(), format!("!({formula})")];
        let run = |command, chosen: &[usize]| {
            let flags = chosen.iter().flat_map(|&i| ["--ltl", &guarantees[i]]);
            coordsynth(&[command, "--json", &path].into_iter().chain(flags).collect::<Vec<_>>())
        };
        let core: Vec<usize> =
            serde_json::from_value(run("explain", &[0, 1, 2]).exits(1).json()["core"].clone()).unwrap();
        run("synth", &core).exits(1);
        for dropped in &core {
            run("synth", &core.iter().copied().filter(|i| i != dropped).collect::<Vec<_>>()).exits(0);
        }
        sizes[core.len()] += 1;
    }
    assert!(sizes[1] > 0 && sizes[2] > 0, "{sizes:?}");
}

#[test]
fn a_missing_sensor_is_told_from_an_impossible_goal() {
    let scratch = Scratch::new();
    let doors = [&scratch.file("doors.csp", DOORS), "--private", "hide,won,lost,hum", "--ltl"];
    let blind = explained(&[&doors[..], &["G !lost"]].concat());
    // One door's sensor is enough: if it stays silent, the prize is behind the other.
    assert_eq!((&blind["realizable_if_observable"], &blind["sensors"]), (&json!(true), &json!(["hide.1"])));
    // Seeing an action is not the power to block it.
    assert_eq!(explained(&[&doors[..], &["G !hide.0"]].concat())["realizable_if_observable"], false);
}

#[test]
fn the_story_of_flaky_follows_one_client_whatever_their_number() {
    for (size, last) in [("N=2", 1), ("N=3", 2)] {
        let result = explained(&["examples/flaky/problem.toml", "-D", size]);
        let story = result["story"].as_str().unwrap();
        assert_eq!(result["core_names"], json!(["Work"]));
        assert!(story.contains(&format!("breaks `GF work.{last}`")) && !story.contains("request.0"), "{story}");
        assert!(story.lines().count() < 5, "{story}");
    }
}

#[test]
fn the_other_verdicts_have_no_core() {
    let solved = coordsynth(&["explain", "--json", "examples/paper/example0.toml"]).exits(0).json();
    assert_eq!((&solved["verdict"], &solved["core"]), (&json!("realizable"), &Value::Null));
    let late =
        coordsynth(&["explain", "--json", "examples/flaky/problem.toml", "-D", "N=40", "--timeout", "0"]).exits(3);
    assert_eq!(late.json()["verdict"], "unknown");
    assert!(late.stderr.contains("--timeout"));
}

#[test]
fn the_counter_strategy_can_be_drawn() {
    let scratch = Scratch::new();
    coordsynth(&["explain", "examples/paper/example2.toml", "-o", &scratch.path("c.svg")]).exits(1);
    let picture = read(scratch.path("c.svg"));
    assert!(picture.contains(">a0<") && picture.contains("every offer loses"), "{picture}");
}
