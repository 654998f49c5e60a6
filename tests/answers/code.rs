//! Generated programs are compiled, and must follow the coordinator's JSON and `simulate` on random traces.

use std::process::Command;

use crate::common::{BINARY, Run, Scratch, assert_has, coordsynth, have, program, repository};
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

/// The seen actions of a random dialogue with `simulate`, and before each the commands that could happen there.
fn simulated(problem: &str, coordinator: &str, scratch: &Scratch) -> (Vec<String>, String) {
    let input = std::fs::File::open(scratch.file("input", "\n".repeat(80))).unwrap();
    let dialogue = Run::of(program(BINARY, &["simulate", problem, "--coordinator", coordinator]).stdin(input)).exits(0);
    let (mut words, mut expected, mut choices) = (Vec::new(), String::new(), String::new());
    for line in dialogue.stdout.lines() {
        let [number, action, ..] = Vec::from_iter(line.split_whitespace())[..] else { continue };
        match number.trim_start_matches(|c: char| c.is_ascii_digit()) {
            ")" if action.starts_with("grant") => choices += &format!("{action}\t"),
            "." if action.starts_with('[') => choices.clear(),
            "." => {
                expected += &format!("{}1\n", std::mem::take(&mut choices));
                words.push(action.trim_matches(['<', '>']).to_owned());
            }
            _ => {}
        }
    }
    assert!(expected.matches("grant").count() > 5, "{}", dialogue.stdout);
    (words, expected)
}

/// `build` gives the command that runs a driver.
fn replay(ending: &str, driver: &str, build: impl Fn(&Scratch, &str) -> Command) {
    let scratch = Scratch::new();
    let (awkward, _) = awkward_ring(&scratch);
    let order: Vec<String> = AWKWARD[..4].iter().map(|name| format!("GF \"{name}\"")).collect();
    let idle = scratch.file("idle.csp", "chan c : {a}; initial E; E := b -> E;");
    // The names with quotation marks come in because the environment insists on them.
    let chain = format!("chan c : {{{}}}; initial E; E := {} -> E;", AWKWARD.join(", "), AWKWARD.join(" -> "));
    let chain = scratch.file("chain.csp", chain);
    let problems: [&[&str]; 3] = [&[&awkward, "--ltl", &order.join(" & ")], &[&chain], &[&idle]];
    let [path, saved] = [ending, "json"].map(|ending| scratch.path(&format!("coordinator.{ending}")));
    let build = |driver: &str| build(&scratch, &scratch.file(&format!("driver.{ending}"), driver));
    for form in ["flat", "variables"] {
        let problem = "examples/calls/problem.toml";
        coordsynth(&["synth", problem, "--form", form, "-o", &path, "-o", &saved]).exits(0);
        let (words, expected) = simulated(problem, &saved, &scratch);
        assert_eq!(
            Run::of(build(&driver.replace("offers", "commands")).args(words)).exits(0).stdout,
            expected,
            "{form}"
        );
    }
    for problem in problems {
        let result = coordsynth(&[&["synth", "--json", "-o", &path], problem].concat()).exits(0).json();
        let (words, expected) = trace(&result["coordinator"]);
        assert_eq!(Run::of(build(driver).args(words)).exits(0).stdout, expected, "{problem:?}");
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
        replay("c", C, |scratch, driver| compiled("cc", &flags, driver, scratch));
    }
}

#[test]
fn python_follows_the_coordinator() {
    if have("python3") {
        replay("py", PYTHON, |_, driver| {
            let mut python = Command::new("python3");
            python.args(["-B", "-X", "utf8", "-W", "error", driver]);
            python
        });
    }
}

#[test]
fn rust_follows_the_coordinator() {
    if have("rustc") {
        let flags = ["--edition=2021", "-Dwarnings"];
        replay("rs", RUST, |scratch, driver| compiled("rustc", &flags, driver, scratch));
    }
}

#[test]
fn one_program_holds_two_coordinators_in_two_source_files() {
    let scratch = Scratch::new();
    let door = scratch.file("door.csp", "channel open, shut\nENV = open -> shut -> ENV");
    let lamp = scratch.file("lamp.csp", "channel on, off\nENV = on -> off -> ENV");
    let [source, header, inline] = ["door.c", "door.h", "lamp.h"].map(|name| scratch.path(name));
    coordsynth(&["synth", &door, "--name", "door", "-o", &source, "-o", &header]).exits(0);
    coordsynth(&["synth", &lamp, "-o", &inline]).exits(0);
    for name in ["2nd", "int", "a-b"] {
        assert_has(&coordsynth(&["synth", &lamp, "--name", name, "-o", &source]).exits(2).stderr, &["--name"]);
    }
    let includes =
        "#include \"door.h\"\n#include \"lamp.h\"\n#include \"lamp.h\"\nint step(door *d, coordinator *c);\n";
    let step =
        "int step(door *d, coordinator *c) { return door_take_action(d, DOOR_OPEN) + coordinator_take(c, \"on\"); }";
    let main = "int main(void) { door d; coordinator c; door_init(&d); coordinator_init(&c); return step(&d, &c); }";
    let [step, main] =
        [("step.c", step), ("main.c", main)].map(|(name, text)| scratch.file(name, [includes, text].concat()));
    if have("cc") {
        Run::of(&mut compiled("cc", &["-std=c99", "-Wall", "-Wextra", "-Werror", &step, &source], &main, &scratch))
            .exits(2);
    }
}

#[test]
fn an_emergency_stop_halts_every_motor_of_the_lock_before_the_next_sensor_report() {
    let scratch = Scratch::new();
    let [source, header] = ["lock.c", "lock.h"].map(|name| scratch.path(name));
    coordsynth(&["synth", "examples/lock/prompt.toml", "--name", "lock", "-o", &source, "-o", &header]).exits(0);
    if !have("cc") {
        return;
    }
    let flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-I", &scratch.path(""), &source];
    let host = repository("examples/lock/host.c").display().to_string();
    let log = Run::of(compiled("cc", &flags, &host, &scratch).arg("--verbose")).exits(0).stdout;
    let (mut running, mut is_halting, mut halted) = (std::collections::BTreeSet::new(), false, 0);
    for action in log.lines() {
        let (channel, leaf) = action.split_once('.').unwrap_or((action, ""));
        is_halting &= !running.is_empty();
        assert!(!is_halting || channel == "g_stop", "{action} came while {running:?} ran on");
        match channel {
            "g_open" | "g_close" => _ = running.insert(leaf),
            "g_stop" => halted += usize::from(running.remove(leaf) && is_halting),
            "estop" => is_halting = true,
            _ => {}
        }
    }
    assert!(
        halted > 10 && log.matches("in_green.Up").count() > 10 && log.matches("in_green.Dn").count() > 10,
        "{halted}"
    );
}
