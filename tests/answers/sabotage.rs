//! `synth` prefers a coordinator that does not win by making the assumptions false.

use crate::common::{Scratch, coordsynth};

/// Machines in a row with one-slot buffers. Starting a machine on an empty buffer jams it.
pub const FACTORY: &str = "N = 2\nI = {0..N-1}\nchannel start, finish, break, repair : I\nchannel spill, starve\n\
    Machine(i) = start.i -> (finish.i -> Machine(i) [] break.i -> repair.i -> Machine(i))\n\
    Empty(i) = finish.(i-1) -> Full(i) [] start.i -> starve -> STOP\n\
    Full(i) = start.i -> Empty(i) [] finish.(i-1) -> spill -> STOP\n\
    Links = union({start.i | i <- {1..N-1}}, {finish.i | i <- {0..N-2}})\n\
    ENV = (||| i : I @ Machine(i)) [| Links |] (||| i : {1..N-1} @ Empty(i))\n";

/// Synthesises without a warning, and checks the coordinator against `stronger`, which has no way out by sabotage.
fn assert_honest(script: &str, kinds: &[&str], posed: &[&str], stronger: &[&str]) {
    let scratch = Scratch::new();
    let (path, found) = (scratch.file("e.csp", script), scratch.path("m.json"));
    let run = coordsynth(&[&["synth", &path, "-o", &found], kinds, posed].concat()).exits(0);
    assert!(!run.stderr.contains("warning"), "{run:?}");
    coordsynth(&[&["verify", &path, "--coordinator", &found], kinds, stronger].concat()).exits(0);
}

const KINDS: [&str; 4] = ["--observed", "finish,break", "--private", "spill,starve"];
const RETRIES: &str = "forall i : I @ (GF start.i -> GF finish.i)";

#[test]
fn the_small_factory_jams_no_machine() {
    let output = format!("({RETRIES}) -> GF finish.1");
    for assumed in [RETRIES, "GF finish.0 & GF finish.1", "GF finish.1"] {
        let posed = ["--assume", assumed, "--ltl", "G !(spill | starve)", "--ltl", "GF finish.1"];
        assert_honest(FACTORY, &KINDS, &posed, &["--ltl", "G !(spill | starve)", "--ltl", &output]);
    }
}

#[test]
fn a_machine_is_not_left_idle_to_starve_an_assumption() {
    let script = "channel idle, start, done, fail, reset, ship\n\
                  P = start -> (done -> ship -> P [] fail -> reset -> P)\nENV = RUN({idle}) ||| P";
    let stronger = ["--assume", "G(start -> F(done | fail)) & (GF start -> GF done)", "--ltl", "GF ship"];
    for kinds in [["--observed", "done,fail"], ["--private", "done,fail"]] {
        assert_honest(script, &kinds, &["--assume", "GF done", "--ltl", "GF ship"], &stronger);
        assert_honest(script, &kinds, &["--ltl", "GF done -> GF ship"], &stronger);
    }
}

#[test]
fn an_alarm_is_not_provoked() {
    let script = "channel poke, work, alarm\nENV = poke -> alarm -> ENV [] work -> (alarm -> ENV |~| ENV)";
    let posed = ["--assume", "FG !alarm", "--ltl", "GF work"];
    assert_honest(script, &["--private", "alarm"], &posed, &["--ltl", "GF work"]);
}

#[test]
fn the_verdict_stays_where_sabotage_is_the_only_way() {
    let scratch = Scratch::new();
    let path = scratch.file("e.csp", "channel go, rest, tick\nENV = go -> (tick -> ENV [] rest -> R)\nR = rest -> R");
    let run = coordsynth(&["synth", &path, "--assume", "GF tick", "--ltl", "G !go"]).exits(0);
    assert!(run.stderr.contains("by making the assumption `GF tick` false"), "{run:?}");
}

#[test]
fn a_breach_that_is_covered_up_afterwards_is_reported() {
    let scratch = Scratch::new();
    let script = "channel oops, rest, beat\nENV = beat -> ENV [] oops -> R\nR = beat -> R [] rest -> R";
    let problem = ["synth", &scratch.file("e.csp", script), "--observed", "oops", "--assume", "GF beat", "--json"];
    let result = coordsynth(&[&problem[..], &["--ltl", "G !oops"]].concat()).exits(0).json();
    assert_eq!(result["warnings"][0]["kind"], "excused-guarantee", "{result}");
    coordsynth(&[&problem[..], &["--unconditional", "G !oops"]].concat()).exits(1);
}

const LINE: &str = "channel burst, shift : {1..2}\nchannel fast, slow, right\nENV = shift?c -> Line(c)\n\
    Line(c) = shift?d -> Line(d) [] burst?r -> (if r > c then fast else if r < c then slow else right) -> Line(c)";

#[test]
fn a_coordinator_that_gives_up_in_one_branch_is_reported_and_replaced() {
    let scratch = Scratch::new();
    let header = "channel burst : {1, 2}\nchannel fast, slow, right\nM0 = burst.1 -> M0 [] slow -> M1 [] right -> M0\n";
    let sulky = scratch.file("sulky.csp", format!("{header}M1 = STOP"));
    let honest = scratch.file("honest.csp", format!("{header}M1 = burst.2 -> M1 [] fast -> M0 [] right -> M1"));
    let (path, found) = (scratch.file("e.csp", LINE), scratch.path("found.json"));
    let assumed = ["--assume", "FG !shift", "--ltl", "FG !(fast | slow) & GF burst"];
    for goal in [&assumed[..], &["--ltl", "FG !shift -> FG !(fast | slow) & GF burst"]] {
        let problem = [&[&path, "--observed", "fast,slow,right", "--private", "shift", "--json"], goal].concat();
        let kinds = |command: &[&str]| {
            let result = coordsynth(&[command, &problem].concat()).exits(0).json();
            result["warnings"].as_array().unwrap().iter().any(|warning| warning["kind"] == "sabotage")
        };
        assert!(kinds(&["verify", "--coordinator", &sulky]) && !kinds(&["verify", "--coordinator", &honest]));
        assert!(!kinds(&["synth", "-o", &found]) && !kinds(&["verify", "--coordinator", &found]));
    }
}
