//! `--cheapest`: the least worst-case cost, and what is said of it.

use coordsynth::{Options, Problem};
use serde_json::{Value, json};

use crate::common::{Run, Scratch, assert_has, coordsynth, problems};

const TASK: [&str; 4] = ["--ltl", "false", "--finite", "F done"];

fn cheapest(environment: &str, args: &[&str]) -> Run {
    let scratch = Scratch::new();
    coordsynth(&[&["synth", &scratch.file("task.csp", environment), "--cheapest", "--json"], args].concat())
}

fn price(run: &Run) -> (Value, Value) {
    (run.json()["stats"]["worst_case_cost"].clone(), run.json()["stats"]["cheapest"].clone())
}

/// The dearest run from these states of the task's own table of moves and of the coordinator.
fn dearest(task: &Value, coordinator: &Value, state: &str, own: &Value) -> u64 {
    let steps = task["moves"][state].as_array().unwrap().iter().filter_map(|step| {
        let edge = coordinator["transitions"].as_array()?.iter().find(|edge| edge[0] == *own && edge[1] == step[0])?;
        let cost = task["costs"][step[0].as_str()?].as_u64().unwrap_or(0);
        Some(cost + dearest(task, coordinator, step[1].as_str()?, &edge[2]))
    });
    steps.max().unwrap_or(0)
}

#[test]
fn the_random_tasks_get_their_least_cost() {
    for task in problems("cheapest.jsonl") {
        let args = Vec::from_iter(task["args"].as_array().unwrap().iter().map(|arg| arg.as_str().unwrap()));
        let run = cheapest(task["environment"].as_str().unwrap(), &args).exits(0);
        assert_eq!(price(&run), (task["cost"].clone(), json!(true)), "{task}");
        assert_eq!(dearest(&task, &run.json()["coordinator"], "E0", &json!(0)), task["cost"], "{task}");
        assert_has(&run.stderr, &[&format!("The worst-case cost is {}, which is proved least.", task["cost"])]);
    }
}

#[test]
fn hidden_costs_count() {
    let environment = "channel road, rail, toll, done
        ENV = road -> (End |~| toll -> End) [] rail -> End
        End = done -> STOP";
    for (toll, least) in [("toll=1", 3), ("toll=10", 6)] {
        let costs = ["--private", "toll", "--cost", "rail=5", "--cost", toll];
        assert_eq!(price(&cheapest(environment, &[&TASK[..], &costs].concat())), (json!(least), json!(true)));
    }
}

#[test]
fn costs_may_lie_far_apart() {
    let environment = "channel idle, walk, ferry, jet, done
        ENV = jet -> End [] idle -> ENV [] walk -> walk -> ferry -> End
        End = done -> STOP";
    let costs = ["--cost", "ferry=1000000", "--cost", "jet=1000009"];
    assert_eq!(price(&cheapest(environment, &[&TASK[..], &costs].concat())), (json!(1_000_003), json!(true)));
}

#[test]
fn endless_retries_are_told_and_avoided_where_they_can_be() {
    let retry = "channel send, lost, ok, post, done\nENV = send -> (lost -> ENV [] ok -> done -> STOP)";
    let args = [&TASK[..], &["--observed", "lost,ok", "--assume", "FG !lost", "--cost", "post=50"]].concat();
    let run = cheapest(retry, &args).exits(0);
    assert_eq!(price(&run), (json!("infinite"), json!(true)));
    assert_has(&run.stderr, &["the worst-case cost is infinite", "that is so for every coordinator"]);
    assert_eq!(price(&cheapest(&format!("{retry} [] post -> done -> STOP"), &args)), (json!(51), json!(true)));
}

#[test]
fn a_verdict_stays_as_it_is() {
    let run = cheapest("channel a, done\nENV = a -> STOP", &TASK).exits(1);
    assert_eq!(price(&run), (Value::Null, Value::Null));
    assert_has(&cheapest("channel a\nENV = a -> ENV", &["--minimal"]).exits(2).stderr, &["--cheapest", "--minimal"]);
}

#[test]
fn the_library_finds_the_cheapest() {
    let environment = "channel a, b, done\nENV = a -> done -> STOP [] b -> b -> done -> STOP";
    let task = Problem::new(environment).guarantee("false").finite("F done").cost("a", 7);
    let found = task.load(&Options::default()).unwrap().synthesise(&Options::default().cheapest()).unwrap();
    assert_eq!((found.worst_case_cost, found.coordinator.unwrap().start().offers().contains(&"a")), (Some(3), false));
}
