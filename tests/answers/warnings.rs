//! Vacuity warnings.

use crate::common::{Scratch, coordsynth};

/// The messages of one kind.
fn warnings(kind: &str, problem: &[&str]) -> Vec<String> {
    let result = coordsynth(&[&["synth", "--json"], problem].concat()).exits(0).json();
    let all = result["warnings"].as_array().unwrap().iter().filter(|w| w["kind"].as_str().unwrap().starts_with(kind));
    all.map(|warning| warning["message"].as_str().unwrap().to_owned()).collect()
}

const MACHINE: &str =
    "chan c : {start, idle, ack}; initial E; E := idle -> E | start -> W; W := done -> A; A := ack -> E;";

#[test]
fn the_first_arbiter_is_vacuous_and_the_full_one_is_not() {
    for size in ["N=2", "N=12"] {
        let weak = warnings("vacuous-guarantee", &["examples/arbiter/weak.toml", "-D", size]);
        assert!(weak.iter().any(|text| text.contains("`StarveFreedom`") && text.contains("`GF request.")), "{weak:?}");
        assert_eq!(warnings("", &["examples/arbiter/problem.toml", "-D", size]), [""; 0]);
    }
}

#[test]
fn a_trigger_is_found_however_it_is_written() {
    let scratch = Scratch::new();
    let path = scratch.file("e.csp", MACHINE);
    let forms = [
        "G(done -> F ack)",
        "G(!done | F ack)",
        "!F(done & G !ack)",
        "G((done & X ack) -> F idle)",
        "G((idle & X ack) -> F idle)",
    ];
    for formula in forms {
        assert_eq!(
            warnings("vacuous-guarantee", &[&path, "--ltl", "G !start", "--ltl", formula]).len(),
            1,
            "{formula}"
        );
    }
    for formula in &forms[..4] {
        assert_eq!(warnings("vacuous", &[&path, "--ltl", "GF start", "--ltl", formula]), [""; 0], "{formula}");
    }
    assert_eq!(warnings("vacuous", &[&path, "--ltl", "G !done"]), [""; 0]);
}

#[test]
fn a_broken_assumption_is_named_and_the_remedy_works() {
    let scratch = Scratch::new();
    let path = scratch.file("e.csp", MACHINE);
    let broken = warnings("vacuous-assumption", &[&path, "--assume", "GF done", "--ltl", "G !ack"]);
    assert!(
        broken[0].contains("the assumption `GF done`") && broken[0].contains("`GF start -> (GF done)`"),
        "{broken:?}"
    );
    let mended = [&path, "--assume", "GF start -> (GF done)", "--ltl", "GF start"];
    assert_eq!(warnings("vacuous", &mended), [""; 0]);
    // Here every action happens, and only their order breaks the assumption.
    let ordered = [&path, "--assume", "FG !idle | FG !start", "--ltl", "false"];
    assert_eq!(warnings("vacuous-assumption", &ordered).len(), 1);
    assert_eq!(warnings("vacuous-assumption", &[&path, "--ltl", "GF done -> G !ack", "--ltl", "FG !start"]).len(), 1);
}

#[test]
fn the_first_thermostat_leaves_the_heater_alone() {
    let run = coordsynth(&["synth", "examples/thermostat/ambient.toml"]).exits(0);
    assert!(run.stderr.starts_with("note: ") && run.stderr.contains("switchHeatOn"), "{}", run.stderr);
    assert!(!run.stdout.contains("never"));
}

#[test]
fn a_private_trigger_is_judged_in_a_system_too_large_to_explore() {
    let scratch = Scratch::new();
    let path = scratch.file(
        "e.csp",
        "channel start, done, ack, idle\nchannel hum : {0..39}.Bool\nH(i) = hum.i.true -> hum.i.false -> H(i)\n\
         P = idle -> P [] start -> done -> ack -> P\nENV = P ||| (||| i : {0..39} @ H(i))",
    );
    let problem = [&path, "--private", "done,hum", "--ltl", "G !start", "--ltl", "G(done -> F ack)"];
    assert_eq!(warnings("vacuous-guarantee", &problem).len(), 1);
}

#[test]
fn a_run_that_ends_counts_as_one_that_happens() {
    let scratch = Scratch::new();
    let path = scratch.file("e.csp", "channel a, b, c, d\nENV = a -> b -> STOP [] d -> L\nL = d -> L");
    for formula in ["G((a & X b) -> F c)", "G(b -> F c)", "F b -> GF c"] {
        assert_eq!(warnings("vacuous", &[&path, "--private", "a,b,d", "--finite", "true", "--ltl", formula]), [""; 0]);
    }
    // The assumption rules out endless failure, so every run that it allows ends.
    let path = scratch.file("retry.csp", "channel try, ok, fail\nENV = try -> (ok -> STOP |~| fail -> ENV)");
    assert_eq!(
        warnings("vacuous", &[&path, "--assume", "GF try -> GF ok", "--finite", "F ok", "--ltl", "false"]),
        [""; 0]
    );
}

#[test]
fn the_coordinator_is_not_blamed_for_what_can_never_hold() {
    let scratch = Scratch::new();
    let path = scratch.file("e.csp", MACHINE);
    let assumed: [&[&str]; 4] = [&["false"], &["GF idle & FG !idle"], &["F(idle & X ack)"], &["GF start", "FG !done"]];
    for formulas in assumed {
        let flags = formulas.iter().flat_map(|formula| ["--assume", formula]);
        let found = warnings("vacuous", &Vec::from_iter([&path, "--ltl", "GF idle"].into_iter().chain(flags)));
        assert!(found.len() == 1 && found[0].contains("can never hold") && !found[0].contains("add"), "{found:?}");
    }
    let trigger = warnings("vacuous-guarantee", &[&path, "--ltl", "G((idle & X ack) -> F idle)"]);
    assert!(trigger[0].ends_with("can never happen, whatever the coordinator does"), "{trigger:?}");
    assert_eq!(warnings("vacuous-assumption", &[&path, "--ltl", "false -> G idle"]).len(), 1);
}

#[test]
fn no_guarantee_is_advised_that_cannot_be_met() {
    let scratch = Scratch::new();
    let path = scratch.file("e.csp", MACHINE);
    let forbidden = warnings("vacuous-guarantee", &[&path, "--ltl", "G !start", "--ltl", "G(done -> F ack)"]);
    assert!(!forbidden[0].contains("add a guarantee"), "{forbidden:?}");
    let path =
        scratch.file("once.csp", "chan c : {idle, fire}; initial E; E := idle -> E | fire -> D; D := idle -> D;");
    let once = warnings("vacuous-guarantee", &[&path, "--ltl", "G(fire -> F idle)"]);
    assert!(once[0].ends_with("such as `F fire`"), "{once:?}");
}

#[test]
fn two_actions_at_once_are_a_slip() {
    let scratch = Scratch::new();
    let script =
        "channel green, enter, leave : {0..1}\nT(i) = green.i -> enter.i -> leave.i -> T(i)\nENV = T(0) ||| T(1)";
    let path = scratch.file("e.csp", script);
    let slips = [
        "G !(enter.0 & enter.1)",
        "G(!enter.0 | !enter.1)",
        "G(enter.0 -> !enter.1)",
        "!F((enter.0 | leave.0) & X green & enter.1)",
        "forall i, j : {0..1}, i < j @ G !(enter.i & enter.j)",
        "G(forall i, j : {0..1}, i < j @ !(enter.i & enter.j))",
    ];
    for formula in slips {
        let found = warnings("simultaneous-actions", &[&path, "--ltl", formula]);
        assert!(found.len() == 1 && found[0].contains("`S`"), "{formula}: {found:?}");
    }
    assert_eq!(warnings("simultaneous-actions", &[&path, "--finite", slips[0]]).len(), 1);
    let sound = ["G(enter.1 -> !(!leave.0 S enter.0))", "GF(enter & !enter.0)", "GF(enter & (enter.0 | green.0))"];
    for formula in sound {
        assert_eq!(warnings("simultaneous-actions", &[&path, "--ltl", formula]), [""; 0], "{formula}");
    }
    let all =
        scratch.file("m.csp", "channel green, enter, leave : {0..1}\nM = green?i -> M [] enter?i -> M [] leave?i -> M");
    let run = coordsynth(&["verify", &path, "--ltl", slips[0], "--coordinator", &all, "--deny-warnings"]).exits(2);
    assert!(run.stderr.contains("`enter.0 & enter.1` is always false"), "{run:?}");
}

#[test]
fn a_finite_specification_that_is_met_by_doing_nothing_is_vacuous() {
    let scratch = Scratch::new();
    let path = scratch.file("e.csp", "channel load, wash\nENV = load -> wash -> SKIP");
    let task = |flags: &[&str]| warnings("vacuous", &[&[&path, "--ltl", "false"], flags].concat());
    for formula in ["G(load -> F wash)", "F load -> F wash"] {
        let found = task(&["--finite", formula]);
        assert!(found.len() == 1 && found[0].contains("add `F load` to the finite specification"), "{found:?}");
        assert_eq!(task(&["--finite", &format!("F load & ({formula})")]), [""; 0]);
    }
    assert_eq!(task(&["--finite", "!wash W load"]).len(), 1);
    assert_eq!(task(&["--finite-regex", "(load wash tick)?"]).len(), 1);
    let path = scratch.file("f.csp", "channel go, work\nENV = go -> W\nW = work -> W");
    let found = warnings("vacuous", &[&path, "--private", "go", "--finite", "true", "--ltl", "FG !work"]);
    assert!(found.len() == 1 && found[0].contains("`FG !work` never binds"), "{found:?}");
}

#[test]
fn a_safety_guarantee_that_a_run_breaks_before_it_ends_is_named() {
    let scratch = Scratch::new();
    let path = scratch.file("e.csp", "channel work, success\nENV = work -> ENV [] success -> STOP");
    let (hasty, found) = (scratch.file("m.csp", "channel success\nM = success -> M"), scratch.path("found.json"));
    let owed = [("--unconditional", "G(success -> O work)"), ("--ltl", "!success U work"), ("--ltl", "work & X work")];
    for (flag, formula) in owed {
        let problem = [&path, "--ltl", "false", "--finite", "F success", flag, formula, "--deny-warnings"];
        let run = coordsynth(&[&["verify", "--coordinator", &hasty], &problem[..]].concat()).exits(2);
        assert!(run.stdout == "VALID\n" && run.stderr.contains(&format!("breaks `{formula}`")), "{run:?}");
        coordsynth(&[&["synth", "-o", &found], &problem[..]].concat()).exits(0);
        coordsynth(&["verify", &path, "--ltl", "false", "--finite", formula, "--coordinator", &found]).exits(0);
    }
    let hopeless = [&path, "--ltl", "false", "--finite", "F success", "--unconditional", "G !success"];
    assert!(warnings("excused-guarantee", &hopeless)[0].contains("`G !success`"));
}

#[test]
fn states_requirements_urgency_and_fair_devices_get_warnings_too() {
    let scratch = Scratch::new();
    let script = "channel start, done, idle, stop\nIdle = start -> Busy [] idle -> Idle\nBusy = done -> Idle [] stop -> Idle\n\
                  Lazy = start -> STOP [] idle -> Lazy\nENV = Idle";
    let path = scratch.file("e.csp", script);
    let found = |kind, flags: &[&str]| warnings(kind, &[&[&path, "--observed", "done"], flags].concat());
    let busy = ["--ltl", "G(at(Busy) -> F done)"];
    for cause in [&["--require", "Lazy"][..], &["--ltl", "G !start", "--weakly-fair", "done"]] {
        let idle = found("vacuous-guarantee", &[&busy, cause].concat());
        assert!(idle.len() == 1 && idle[0].starts_with("`at(Busy)`"), "{cause:?}: {idle:?}");
    }
    assert_eq!(found("vacuous", &[&busy[..], &["--ltl", "GF start", "--strongly-fair", "done"]].concat()), [""; 0]);
    assert_eq!(found("excused", &["--ltl", "G !(enabled(stop) & Y done)", "--finite", "true"]), [""; 0]);
    let hurried = ["--urgent", "stop", "--ltl", "GF start & G(done -> false) & G(done -> X idle)"];
    assert!(found("vacuous-guarantee", &hurried)[0].starts_with("`done`"));
    let starved = ["--urgent", "stop", "--strongly-fair", "done", "--ltl", "false", "--unconditional", "GF start"];
    assert_eq!(found("vacuous-assumption", &starved).len(), 1);
}
