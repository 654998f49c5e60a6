//! Random problems whose supervisors others have found.

use fastrand::Rng;
use serde_json::{Value, json};

use crate::common::{Run, Scratch, problems, program, repository, skip};
use crate::{machine, same_traces, synth};

#[test]
fn the_known_supervisors_are_found() {
    let scratch = Scratch::new();
    for problem in problems("supervisors.jsonl") {
        let environment = scratch.file("env.csp", problem["environment"].as_str().unwrap());
        let flags = problem["args"].as_array().unwrap().iter().map(|flag| flag.as_str().unwrap());
        let answer = synth(&Vec::from_iter([&environment, "--permissive", "--json"].into_iter().chain(flags))).json();
        assert_eq!(answer["verified"], true, "{problem}");
        match problem["realizable"] == true {
            true => assert!(same_traces([machine(&answer), (&json!(0), &problem["supervisor"])]), "{problem}"),
            false => assert!(answer["verdict"] == "unrealizable" && answer["no_supervisor"].is_object(), "{problem}"),
        }
    }
}

const EVENTS: [&str; 5] = ["a", "b", "c", "u", "v"];

/// A deterministic machine in which the first state has a way to each other.
fn automaton(states: usize, events: &[&'static str], random: &mut Rng) -> Vec<(usize, &'static str, usize)> {
    let mut edges = Vec::new();
    for from in 0..states {
        let onward = random.usize(..events.len());
        for (position, &event) in events.iter().enumerate() {
            let to = if position == onward { (from + 1) % states } else { random.usize(..states) };
            edges.extend(
                (position == onward || random.u32(..10) < if event < "u" { 5 } else { 2 }).then_some((from, event, to)),
            );
        }
    }
    edges
}

fn equations(name: &str, edges: &[(usize, &str, usize)]) -> String {
    let equation = |row: &[(usize, &str, usize)]| {
        let choices = Vec::from_iter(row.iter().map(|(_, event, to)| format!("{event} -> {name}{to}")));
        format!("{name}{} = {}\n", row[0].0, choices.join(" [] "))
    };
    edges.chunk_by(|a, b| a.0 == b.0).map(equation).collect()
}

#[test]
fn supervisors_agree_with_libfaudes() {
    let (scratch, mut questions, mut answers) = (Scratch::new(), String::new(), Vec::new());
    if !program("python3", &["-c", "import faudes"]).output().is_ok_and(|run| run.status.success()) {
        return skip("libFAUDES");
    }
    for seed in 0..std::env::var("COORDSYNTH_SEEDS").map_or(60, |count| count.parse().unwrap()) {
        let random = &mut Rng::with_seed(seed);
        let states = random.usize(3..12);
        let (plant, marked) = (automaton(states, &EVENTS, random), [(); 3].map(|()| random.usize(..states)));
        let requirement = automaton(random.usize(1..4), &EVENTS[random.usize(..2)..random.usize(3..5)], random);
        let question = json!({
            "events": EVENTS, "controllable": EVENTS[..3], "transitions": plant, "marked": marked, "requirement": requirement,
        });
        questions += &format!("{question}\n");
        let script =
            format!("channel a, b, c, u, v\nENV = E0\n{}{}", equations("E", &plant), equations("R", &requirement));
        let (file, marked) = (scratch.file("env.csp", script), marked.map(|state| format!("at(E{state})")).join(" | "));
        answers.push(
            synth(&[&file, "--permissive", "--observed", "u,v", "--require", "R0", "--marked", &marked, "--json"])
                .json(),
        );
    }
    let (script, questions) = (repository("tests/supervisors/supcon.py"), scratch.file("questions", questions));
    let theirs = Run::of(&mut program("python3", &[script.to_str().unwrap(), &questions])).exits(0).stdout;
    let theirs = Vec::from_iter(theirs.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok()));
    assert_eq!(theirs.len(), answers.len());
    for (seed, (ours, theirs)) in answers.iter().zip(&theirs).enumerate() {
        assert_eq!(ours["verdict"], if theirs["states"] == 0 { "unrealizable" } else { "realizable" }, "seed {seed}");
        assert!(
            theirs["states"] == 0 || same_traces([machine(ours), (&theirs["initial"], &theirs["transitions"])]),
            "seed {seed}"
        );
    }
    let found = theirs.iter().filter(|answer| answer["states"] != 0).count();
    assert!(found > theirs.len() / 4 && found < theirs.len(), "{found}");
}
