//! What `synth` and `verify` print.

use serde_json::json;

use crate::common::{Scratch, coordsynth};

const THERMOSTAT: &str = "examples/thermostat/problem.toml";

#[test]
fn the_same_input_gives_the_same_output() {
    for (problem, size) in [("philosophers", "N=9"), ("robot", "N=7"), ("flaky", "N=12"), ("relay", "N=9")] {
        let problem = format!("examples/{problem}/problem.toml");
        let outputs: Vec<String> =
            (0..2).map(|_| coordsynth(&["synth", &problem, "-D", size, "--json"]).stdout).collect();
        assert!(outputs[0].contains("realizable") && outputs.iter().all(|output| *output == outputs[0]), "{outputs:?}");
    }
}

#[test]
fn what_synth_prints_passes_verify() {
    let scratch = Scratch::new();
    for (name, flags) in [("printed.csp", &[][..]), ("result.json", &["--json"])] {
        let file = scratch.file(name, coordsynth(&[&["synth", THERMOSTAT], flags].concat()).exits(0).stdout);
        assert_eq!(coordsynth(&["verify", THERMOSTAT, "--coordinator", &file]).exits(0).stdout, "VALID\n");
    }
}

#[test]
fn a_limit_gives_unknown_and_leaves_the_output_file_alone() {
    let scratch = Scratch::new();
    let file = scratch.file("kept.csp", "precious");
    for (flag, value) in [("--timeout", "0"), ("--max-memory", "1")] {
        let args = ["synth", "examples/robot/problem.toml", "-D", "N=20", flag, value, "-o", &file];
        let run = coordsynth(&args).exits(3);
        assert_eq!(run.stdout, "UNKNOWN\n");
        assert!(run.stderr.contains(flag), "{}", run.stderr);
        let result = coordsynth(&[&args[..], &["--json"]].concat()).exits(3).json();
        assert_eq!((&result["verdict"], &result["verified"]), (&json!("unknown"), &json!(false)));
    }
    assert_eq!(std::fs::read_to_string(file).unwrap(), "precious");
}

#[test]
fn a_bad_output_name_is_refused_before_the_run() {
    for name in ["coordinator.docx", "no/such/folder/coordinator.csp"] {
        let run = coordsynth(&["synth", THERMOSTAT, "-o", name]).exits(2);
        assert!(run.stdout.is_empty() && run.stderr.contains(name), "{run:?}");
    }
}

#[test]
fn a_least_coordinator_is_broken_by_the_loss_of_any_transition() {
    let problem = ["examples/arbiter/problem.toml", "-D", "N=3"];
    let coordinator = coordsynth(&[&["synth", "--json"], &problem[..]].concat()).exits(0).json()["coordinator"].clone();
    let scratch = Scratch::new();
    for index in 0..coordinator["transitions"].as_array().unwrap().len() {
        let mut mutant = coordinator.clone();
        mutant["transitions"].as_array_mut().unwrap().remove(index);
        let file = scratch.file("mutant.json", mutant.to_string());
        let result =
            coordsynth(&[&["verify", "--json", "--coordinator", &file], &problem[..]].concat()).exits(1).json();
        assert_eq!(result["verdict"], "invalid");
    }
}

fn counterexample(environment: &str, coordinator: &str, flags: &[&str]) -> (serde_json::Value, String) {
    let scratch = Scratch::new();
    let (environment, coordinator) = (scratch.file("e.csp", environment), scratch.file("m.csp", coordinator));
    let args = [&["verify", &environment, "--coordinator", &coordinator], flags].concat();
    let object = coordsynth(&[&args[..], &["--json"]].concat()).exits(1).json()["counterexample"].clone();
    (object, coordsynth(&args).exits(1).stdout)
}

#[test]
fn a_deadlock_comes_with_its_trace() {
    let (run, text) = counterexample("channel a, b\nENV = a -> b -> ENV\n", "M = a -> M\n", &[]);
    assert_eq!((&run["kind"], &run["trace"], &run["cycle"]), (&json!("deadlock"), &json!(["a"]), &json!([])));
    assert!(text.starts_with("INVALID\n") && text.contains("deadlocks") && text.contains("enabled:     b"), "{text}");
}

#[test]
fn a_lasso_names_the_guarantee_that_it_breaks() {
    let environment = "channel a, b, c\nENV = a -> Busy [] c -> ENV\nBusy = b -> Busy [] c -> ENV\n";
    let flags = ["--private", "b", "--ltl", "F a", "--ltl", "GF c"];
    let (run, text) = counterexample(environment, "M = a -> M\n", &flags);
    assert_eq!((&run["kind"], &run["guarantee"], &run["name"]), (&json!("violation"), &json!(1), &json!("GF c")));
    assert_eq!((&run["trace"][0], &run["cycle"]), (&json!("a"), &json!(["b"])));
    assert!(text.contains("`GF c`") && text.contains("[b]"), "{text}");
}

#[test]
fn termination_and_divergence_are_told_from_deadlock() {
    for (ending, kind) in [("SKIP", "termination"), ("DIV", "divergence")] {
        let (run, _) = counterexample(&format!("channel a\nENV = a -> {ending}\n"), "M = a -> M\n", &[]);
        assert_eq!(run["kind"], kind);
    }
}

#[test]
fn either_form_is_printed_and_written_and_passes_verify() {
    let scratch = Scratch::new();
    let problem = ["examples/arbiter/problem.toml", "-D", "N=2"];
    for (form, has_variables) in [("auto", false), ("flat", false), ("variables", true)] {
        let synth = |flags: &[&str]| coordsynth(&[&["synth", "--form", form], &problem[..], flags].concat()).exits(0);
        let result = synth(&["--json", "-o", &scratch.path("m.csp"), "-o", &scratch.path("m.json")]).json();
        assert_eq!(result["coordinator_with_variables"].is_object(), has_variables);
        assert!(result["verified"] == true && result["coordinator"]["states"].is_u64(), "{result}");
        scratch.file("printed.csp", synth(&[]).stdout);
        scratch.file("printed.json", result.to_string());
        for name in ["m.csp", "m.json", "printed.csp", "printed.json"] {
            coordsynth(&[&["verify", "--coordinator", &scratch.path(name)], &problem[..]].concat()).exits(0);
        }
    }
    coordsynth(&["synth", THERMOSTAT, "--minimal", "--form", "variables"]).exits(2);
}
