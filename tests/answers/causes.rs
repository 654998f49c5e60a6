//! The first lines of `explain` lead to the mistake, and the changes that it offers work.

use serde_json::{Value, json};

use crate::common::{Scratch, coordsynth, problems, repository};
use crate::read;

/// A family with one mistake: `old` becomes `new` in whichever of its two files has it. Gives the problem file.
fn mistaken(scratch: &Scratch, family: &str, old: &str, new: &str) -> String {
    let [script, problem] = [&format!("{family}.csp"), "problem.toml"].map(|name| {
        let text = read(repository(&format!("examples/{family}/{name}")));
        (text.contains(old), scratch.file(name, text.replace(old, new)))
    });
    assert!(script.0 != problem.0, "{old}");
    problem.1
}

pub fn explained(problem: &[&str]) -> Value {
    coordsynth(&[&["explain", "--json"], problem].concat()).exits(1).json()
}

/// The story has a few lines, the first has all of `first`, and the others have all of `later`.
pub fn assert_tells(result: &Value, first: &[&str], later: &[&str]) {
    let story = result["story"].as_str().unwrap();
    let (opening, rest) = story.split_once('\n').unwrap();
    assert!(story.lines().count() <= 6, "{story}");
    assert!(
        first.iter().all(|words| opening.contains(words)) && later.iter().all(|words| rest.contains(words)),
        "{story}"
    );
}

pub fn repair<'a>(result: &'a Value, kind: &str) -> &'a Value {
    result["repairs"]
        .as_array()
        .unwrap()
        .iter()
        .find(|repair| repair["kind"] == kind)
        .unwrap_or_else(|| panic!("{result}"))
}

#[test]
fn the_story_of_the_belts_is_about_the_drop() {
    let result = explained(&["examples/belts/problem.toml"]);
    assert_tells(&result, &["Belt(2)", "[drop.2]"], &["load.2 run.2 [drop.2]", "`GF deliver.2`"]);
    assert!(!result["story"].as_str().unwrap().contains(".0"), "{result}");
    assert_eq!(repair(&result, "assume")["assumption"], "GF run.2 -> GF deliver.2");
    assert_eq!(repair(&result, "control")["actions"], json!(["drop.2"]));
    let many = explained(&["examples/belts/problem.toml", "-D", "N=6"]);
    assert_eq!(many["losing_run"]["cycle"], json!(["load.5", "run.5", "drop.5"]));
    let safe = explained(&["examples/belts/problem.toml", "--ltl", "GF run.2", "--ltl", "G !drop"]);
    assert_eq!(safe["losing_run"]["trace"], json!(["load.2", "run.2", "drop.2"]));
}

#[test]
fn a_deadlock_names_the_guarantee_that_it_broke_and_who_is_stuck() {
    let scratch = Scratch::new();
    let script = "channel go, ok, bad, next\nArm = go -> (ok -> next -> Arm [] bad -> STOP)\n\
                  Feed = go -> next -> Feed\nENV = Arm [| {go, next} |] Feed";
    let result = explained(&[&scratch.file("e.csp", script), "--private", "ok,bad", "--ltl", "G !bad"]);
    assert_tells(&result, &["Arm", "[bad]"], &["breaks `G !bad`", "deadlock", "waits for next, which Arm"]);
    assert_eq!((&result["core"], &result["losing_run"]["guarantee"]), (&json!([]), &json!(0)));
}

#[test]
fn a_factory_without_its_premise_breaks_down_for_ever() {
    let scratch = Scratch::new();
    let problem = mistaken(&scratch, "factory", "(forall i : I @ (GF start.i -> GF finish.i)) -> ", "");
    let result = explained(&[&problem, "-D", "N=3"]);
    assert_tells(&result, &["Machine(", "<break.", "instead of <finish."], &["for ever", "`Output`"]);
    let assumption = repair(&result, "assume")["assumption"].as_str().unwrap();
    assert_eq!(assumption, "forall i : {0..2} @ (GF start.i -> GF finish.i)");
    assert!(!coordsynth(&["synth", &problem, "-D", "N=3", "--assume", assumption]).exits(0).stderr.contains("warning"));
}

#[test]
fn a_commit_with_private_votes_has_two_runs_that_look_alike() {
    let scratch = Scratch::new();
    let problem = mistaken(&scratch, "commit", r#""corrupt"]"#, r#""corrupt", "yes", "no"]"#);
    let result = explained(&[&problem, "-D", "N=2"]);
    assert_tells(&result, &["Db(", "able.", "cannot see"], &["look alike", "lost: ", "fine: "]);
    let sensors =
        Vec::from_iter(repair(&result, "observe")["actions"].as_array().unwrap().iter().flat_map(Value::as_str));
    coordsynth(&["synth", &problem, "-D", "N=2", "--observed", &sensors.join(",")]).exits(0);
}

#[test]
fn a_tank_that_cannot_be_flushed_is_blamed_for_its_clog() {
    let scratch = Scratch::new();
    let problem =
        mistaken(&scratch, "bomb", "flood -> Clogged [] flush -> Tank", "flood -> Clogged [] flush -> Clogged");
    assert_tells(&explained(&[&problem]), &["Tank", "Clogged"], &["dunk."]);
}

#[test]
fn a_lift_that_stops_a_floor_short_cannot_serve_it() {
    let scratch = Scratch::new();
    let problem = mistaken(&scratch, "lift", "f < N-1 & up", "f < N-2 & up");
    assert_tells(&explained(&[&problem]), &["serve.2 can never happen", "Car("], &["[press.2]", "`Served`"]);
}

#[test]
fn a_road_without_a_spare_fails_the_finite_specification() {
    let scratch = Scratch::new();
    let problem = mistaken(&scratch, "tireworld", "x/1000 > 1,", "x/1000 > 2,");
    assert_tells(
        &explained(&[&problem]),
        &["Car(", "flat", "`F arrive`"],
        &["flat. Then the system stops", "Stuck: Car("],
    );
    let text = coordsynth(&["explain", &problem]).exits(1).stdout;
    assert!(text.contains("The finite specification cannot be met: F arrive") && !text.contains("- false"), "{text}");
}

#[test]
fn a_coordinator_that_tries_its_best_uses_every_level_before_the_crash() {
    let result = explained(&["examples/crowded/problem.toml", "-D", "N=3"]);
    let trace = Vec::from_iter(result["losing_run"]["trace"].as_array().unwrap().iter().flat_map(Value::as_str));
    assert_eq!(trace.iter().filter(|action| action.starts_with("call")).count(), 3, "{result}");
    assert_tells(&result, &["<call."], &["[crash.", "`Separation`"]);
}

#[test]
fn an_arbiter_without_its_assumption_waits_for_a_release() {
    let scratch = Scratch::new();
    let problem = mistaken(&scratch, "calls", r#"Releases = "forall i : Client @ G(grant.i -> F release.i)""#, "");
    let result = explained(&[&problem]);
    assert_tells(&result, &["put off <release."], &["grant.", "[idle] for ever", "`Served`"]);
    assert!(repair(&result, "weakly-fair")["message"].as_str().unwrap().ends_with(r#"weakly-fair = ["release"]"#));
}

#[test]
fn a_failover_without_its_assumption_loses_every_replica() {
    let scratch = Scratch::new();
    let problem = mistaken(&scratch, "failover", r#"OneSurvives = "exists i : Replica @ G !crash.i""#, "");
    assert_tells(&explained(&[&problem, "-D", "N=2"]), &["[crash."], &["[crash.0 crash.1]"]);
}

#[test]
fn every_offered_change_works_on_random_problems() {
    let scratch = Scratch::new();
    let mut tried = 0;
    for problem in problems("observed.jsonl").iter().filter(|problem| problem["realizable"] == false).take(40) {
        let path = scratch.file("e.csp", problem["environment"].as_str().unwrap());
        let args = Vec::from_iter(problem["args"].as_array().unwrap().iter().flat_map(Value::as_str));
        let (posed, observed) = ([&path, "--ltl", problem["ltl"].as_str().unwrap()], args[1]);
        let result = explained(&[&posed[..], &args].concat());
        assert!(result["losing_run"].is_object(), "{problem}");
        for repair in result["repairs"].as_array().unwrap() {
            let actions = Vec::from_iter(repair["actions"].as_array().into_iter().flatten().flat_map(Value::as_str));
            let others = Vec::from_iter(observed.split(',').filter(|action| !actions.contains(action))).join(",");
            let (more, listed) = (format!("{observed},{}", actions.join(",")), actions.join(","));
            let change = match repair["kind"].as_str().unwrap() {
                "observe" => vec!["--observed", &more],
                "control" => vec!["--observed", &others, "--public", &listed, "--private", "b*"],
                "weakly-fair" => vec!["--observed", observed, "--weakly-fair", &listed],
                "strongly-fair" => vec!["--observed", observed, "--strongly-fair", &listed],
                "urgent" => vec!["--observed", observed, "--urgent", &listed],
                _ => vec!["--observed", observed, "--assume", repair["assumption"].as_str().unwrap()],
            };
            coordsynth(&[&["synth"], &posed[..], &args[2..], &change].concat()).exits(0);
            tried += 1;
        }
    }
    assert!(tried > 10, "{tried}");
}

#[test]
fn the_losing_run_can_be_drawn_with_a_lane_for_each_device() {
    let scratch = Scratch::new();
    let [svg, mermaid] = ["c.svg", "c.mmd"].map(|name| scratch.path(name));
    let problem = ["examples/factory/problem.toml", "--ltl", "GF finish.0"];
    let text =
        coordsynth(&[&["explain", "--chart", "-o", &svg, "-o", &mermaid], &problem[..]].concat()).exits(1).stdout;
    assert!(text.contains("coordinator  Machine(0)") && text.contains("\n<break.0>  o------------o"), "{text}");
    assert!(read(svg).contains(">&lt;break.0&gt;<"));
    assert!(read(mermaid).contains("loop for ever\n  L0->>L1: start.0\n"));
}
