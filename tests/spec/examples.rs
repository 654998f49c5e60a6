//! The paper's case studies, and the coordinators that it prints.

use crate::common::{coordsynth, repository};
use crate::is_realizable;

#[test]
fn the_case_studies_are_realizable() {
    for name in ["thermostat/ambient", "thermostat/interact", "thermostat/problem", "arbiter/weak", "arbiter/problem"] {
        assert!(is_realizable(&coordsynth(&["synth", &format!("examples/{name}.toml"), "--json"])), "{name}");
    }
}

#[test]
fn the_printed_arbiters_are_solutions() {
    for clients in [2, 3] {
        let (size, file) = (format!("N={clients}"), format!("examples/arbiter/printed{clients}.csp"));
        coordsynth(&["verify", "examples/arbiter/problem.toml", "-D", &size, "--coordinator", &file]).exits(0);
    }
}

#[test]
fn the_coordinators_that_the_benchmark_compares_with_are_solutions() {
    let folders = std::fs::read_dir(repository("examples")).unwrap().map(|entry| entry.unwrap().path());
    let folders = Vec::from_iter(folders.filter(|folder| folder.join("hand.csp").exists()));
    assert!(folders.len() > 5);
    for folder in folders {
        let [problem, hand] = ["problem.toml", "hand.csp"].map(|name| folder.join(name).display().to_string());
        coordsynth(&["verify", &problem, "-D", "N=2", "--coordinator", &hand]).exits(0);
    }
}

#[test]
fn the_drawn_thermostats_get_stuck_while_private_actions_go_on() {
    for (problem, drawn) in [("interact", "interact"), ("problem", "full")] {
        let (problem, drawn) =
            (format!("examples/thermostat/{problem}.toml"), format!("examples/thermostat/drawn-{drawn}.csp"));
        let result = coordsynth(&["verify", &problem, "--coordinator", &drawn, "--json"]).exits(1).json();
        let cycle = result["counterexample"]["cycle"].as_array().unwrap();
        let private = ["HeatisOn", "ACisOn", "weatherWarms", "weatherCools"];
        assert!(!cycle.is_empty() && cycle.iter().all(|step| private.contains(&step.as_str().unwrap())), "{result}");
    }
}
