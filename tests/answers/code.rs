//! Generated programs are compiled, and must follow the coordinator's JSON on random traces.

use std::process::Command;

use crate::common::{Run, Scratch, coordsynth, have};
use crate::{AWKWARD, awkward_ring};

// Each driver takes its arguments as actions, and prints the offers before each and whether it was taken.
const C: &str = include_str!("../forms/drivers/driver.c.in");
const PYTHON: &str = include_str!("../forms/drivers/driver.py.in");
const RUST: &str = include_str!("../forms/drivers/driver.rs.in");

/// Some actions, of which a few are not offered, and what a driver must print for them.
fn trace(coordinator: &serde_json::Value) -> (Vec<String>, String) {
    let transitions: Vec<(u64, String, u64)> = serde_json::from_value(coordinator["transitions"].clone()).unwrap();
    let (mut random, mut state) = (fastrand::Rng::with_seed(7), 0);
    let (mut words, mut expected) = (Vec::new(), String::new());
    for _ in 0..200 {
        let offers: Vec<_> = transitions.iter().filter(|transition| transition.0 == state).collect();
        let word = match (random.u32(..6), random.choice(&offers)) {
            (0, Some(offer)) => format!("{}x", offer.1),
            (1, _) | (_, None) => random.choice([&AWKWARD[..], &["", "i"]].concat()).unwrap().to_owned(),
            (_, Some(offer)) => offer.1.clone(),
        };
        let taken = offers.iter().find(|offer| offer.1 == word);
        expected.extend(offers.iter().map(|offer| format!("{}\t", offer.1)));
        expected += if taken.is_some() { "1\n" } else { "0\n" };
        state = taken.map_or(state, |offer| offer.2);
        words.push(word);
    }
    (words, expected)
}

/// `build` gives the command that runs the driver.
fn replay(ending: &str, build: impl Fn(&Scratch) -> Command) {
    let scratch = Scratch::new();
    let (awkward, _) = awkward_ring(&scratch);
    let order: Vec<String> = AWKWARD[..4].iter().map(|name| format!("GF \"{name}\"")).collect();
    let idle = scratch.file("idle.csp", "chan c : {a}; initial E; E := b -> E;");
    // The names with quotation marks come in because the environment insists on them.
    let chain = format!("chan c : {{{}}}; initial E; E := {} -> E;", AWKWARD.join(", "), AWKWARD.join(" -> "));
    let chain = scratch.file("chain.csp", chain);
    let problems: [&[&str]; 4] =
        [&["examples/thermostat/problem.toml"], &[&awkward, "--ltl", &order.join(" & ")], &[&chain], &[&idle]];
    for problem in problems {
        let path = scratch.path(&format!("coordinator.{ending}"));
        let result = coordsynth(&[&["synth", "--json", "-o", &path], problem].concat()).exits(0).json();
        let (words, expected) = trace(&result["coordinator"]);
        assert_eq!(Run::of(build(&scratch).args(words)).exits(0).stdout, expected, "{problem:?}");
    }
}

fn compiled(compiler: &str, flags: &[&str], driver: &str, scratch: &Scratch) -> Command {
    Run::of(Command::new(compiler).args(flags).args([driver, "-o", &scratch.path("driver")])).exits(0);
    Command::new(scratch.path("driver"))
}

#[test]
fn c_follows_the_coordinator() {
    if have("cc") {
        let flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"];
        replay("c", |scratch| compiled("cc", &flags, &scratch.file("driver.c", C), scratch));
    }
}

#[test]
fn python_follows_the_coordinator() {
    if have("python3") {
        replay("py", |scratch| {
            let mut python = Command::new("python3");
            python.args(["-B", "-X", "utf8", "-W", "error", &scratch.file("driver.py", PYTHON)]);
            python
        });
    }
}

#[test]
fn rust_follows_the_coordinator() {
    if have("rustc") {
        let flags = ["--edition=2021", "-Dwarnings"];
        replay("rs", |scratch| compiled("rustc", &flags, &scratch.file("driver.rs", RUST), scratch));
    }
}
