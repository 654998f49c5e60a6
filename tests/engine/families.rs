//! The example families at small sizes, and at sizes where the product is too large to build.

use crate::common::{Scratch, coordsynth};

/// Synthesises, bounds the size, and verifies the printed coordinator in a second run.
fn solves(family: &str, size: u64, most_states: u64) {
    solves_in("examples", family, size, most_states);
}

fn solves_in(folder: &str, family: &str, size: u64, most_states: u64) {
    let (problem, define) = (format!("{folder}/{family}/problem.toml"), format!("N={size}"));
    let scratch = Scratch::new();
    let file = scratch.path("coordinator.csp");
    let result = coordsynth(&["synth", &problem, "-D", &define, "--json", "-o", &file]).exits(0).json();
    let states = result["coordinator"]["states"].as_u64().unwrap();
    assert!(states <= most_states, "{family} has {states} states");
    coordsynth(&["verify", &problem, "-D", &define, "--coordinator", &file]).exits(0);
}

/// One test for each family, which has its verdict at each of the small sizes.
macro_rules! small_sizes {
    ($($family:ident: $code:literal,)*) => {
        mod small {
            $(#[test]
            fn $family() {
                super::decides(stringify!($family), $code);
            })*
        }
    };
}

fn decides(family: &str, code: i32) {
    let is_dear = ["genbuf", "tower"].contains(&family);
    for size in 2..=if is_dear { 3 } else { 4 } {
        let (problem, define) = (format!("examples/{family}/problem.toml"), format!("N={size}"));
        let result = coordsynth(&["synth", &problem, "-D", &define, "--json"]).exits(code).json();
        assert_eq!(result["verified"], true, "{family} at {size}");
        assert!(!result["warnings"].to_string().contains("vacuous-assumption"), "{family} at {size}");
    }
}

small_sizes! {
    agency: 0,
    beam: 0,
    bidding: 0,
    bomb: 0,
    calls: 0,
    cinderella: 0,
    commit: 0,
    crowded: 1,
    deli: 0,
    deploy: 0,
    dice: 1,
    diners: 0,
    elevator: 0,
    factory: 0,
    failover: 0,
    genbuf: 0,
    lamps: 1,
    lift: 0,
    quiesce: 0,
    retry: 0,
    rollout: 0,
    saga: 0,
    scrapline: 0,
    shutdown: 0,
    tireworld: 0,
    token: 0,
    tower: 0,
    transfer: 0,
    wumpus: 0,
}

#[test]
fn arbiter() {
    solves("arbiter", 40, 120);
}

#[test]
fn philosophers() {
    solves("philosophers", 24, 48);
}

#[test]
fn robot() {
    solves("robot", 12, 10);
}

#[test]
fn relay() {
    solves("relay", 32, 4);
}

#[test]
fn building() {
    solves("building", 12, 60);
}

#[test]
fn line() {
    solves("line", 12, 36);
}

#[test]
fn orienter() {
    solves("orienter", 6, 40);
}

#[test]
fn railway() {
    solves("railway", 5, 15);
}

#[test]
fn networks_with_a_hub_modes_or_an_assumption_for_each_device() {
    for family in ["bomb", "commit", "shutdown", "retry", "scrapline", "beam", "factory", "transfer"] {
        solves(family, 12, 8 * 12);
    }
}

const FURTHER: &str = "scripts/benchmarks/further";

#[test]
fn plans_that_must_learn_first() {
    solves("wumpus", 6, 16 * 6);
    for family in ["blind/windows", "blind/fox", "sensing/bisect"] {
        solves_in(FURTHER, family, 12, 8 * 12);
    }
}

#[test]
fn plans_that_must_heed_every_report() {
    for family in ["protocols/journal", "retries/gearbox"] {
        solves_in(FURTHER, family, 8, 8 * 8);
    }
}

#[test]
fn a_finite_specification_with_a_conjunct_for_each_device() {
    solves_in(FURTHER, "retries/rescue", 16, 8 * 16);
}

#[test]
fn retrying_until_an_unseen_success() {
    solves_in(FURTHER, "sensing/omelette", 8, 8 * 8);
}

#[test]
fn an_offer_that_the_environment_keeps_interrupting() {
    let problem = format!("{FURTHER}/arbitration/forklift/problem.toml");
    let result = coordsynth(&["synth", &problem, "-D", "N=8", "--json"]).exits(0).json();
    assert_eq!(result["verified"], true);
}

#[test]
fn a_large_problem_that_is_lost_with_full_information_is_checked_as_stated() {
    let arguments = ["synth", "examples/lamps/problem.toml", "-D", "N=16", "--json", "--without", "relaxation"];
    let result = coordsynth(&arguments).exits(1).json();
    assert_eq!((&result["verified"], &result["checked"]), (&true.into(), &"problem".into()));
}

#[test]
fn the_names_of_retired_techniques_are_accepted() {
    coordsynth(&["synth", "examples/bomb/problem.toml", "--without", "modular-game,modular-check"]).exits(0);
}

#[test]
fn flaky() {
    let result = coordsynth(&["synth", "examples/flaky/problem.toml", "-D", "N=24", "--json"]).exits(1).json();
    assert_eq!(result["verified"], true);
}

#[test]
fn a_guarantee_may_name_a_whole_private_channel() {
    let scratch = Scratch::new();
    let file = scratch.file(
        "tunnel.csp",
        "channel green, enter, leave, report : {0..19}
         Train(i) = green.i -> enter.i -> leave.i -> report.i -> Train(i)
         ENV = ||| i : {0..19} @ Train(i)",
    );
    let goal = "forall i : {0..19} @ GF enter.i & G(enter.i -> X(!enter U leave.i))";
    let result = coordsynth(&["synth", &file, "--private", "enter,leave", "--ltl", goal, "--json"]).exits(0).json();
    assert!(result["coordinator"]["states"].as_u64().unwrap() <= 40);
}

#[test]
fn one_device_is_refuted_whatever_is_assumed_of_the_others() {
    let scratch = Scratch::new();
    let file = scratch.file(
        "lamps.csp",
        "channel on, off, glow, dusk, dawn : {0..15}
         Lamp(i) = on.i -> (glow.i -> off.i -> Lamp(i) [] off.i -> Lamp(i))
         Sky(i) = dusk.i -> dawn.i -> Sky(i)
         ENV = ||| i : {0..15} @ Lamp(i) ||| Sky(i)",
    );
    let goal = "(forall i : {0..15} @ GF dawn.i) -> G !glow.9 & (forall i : {0..15} @ GF on.i)";
    let result = coordsynth(&["synth", &file, "--private", "glow,dusk,dawn", "--ltl", goal, "--json"]).exits(1).json();
    assert_eq!(result["verified"], true);
}

#[test]
fn a_wrong_coordinator_for_a_large_network_is_rejected() {
    // It never seats the last philosopher.
    let rows: String = (0..11).map(|i| format!("M{i} = sit.{i} -> rise.{i} -> M{}\n", (i + 1) % 11)).collect();
    let scratch = Scratch::new();
    let file = scratch.file("coordinator.csp", rows);
    let run =
        coordsynth(&["verify", "examples/philosophers/problem.toml", "-D", "N=12", "--coordinator", &file]).exits(1);
    assert!(run.stdout.contains("eat.11"), "{}", run.stdout);
}
