//! Explanations are true of the system, in the whole language.

use serde_json::json;

use crate::causes::{assert_tells, explained, repair};
use crate::common::{Scratch, coordsynth};

const BUTTON: &str = "channel push, idle\nButton = push -> Button [] idle -> Button\n";

#[test]
fn a_device_that_only_listens_is_not_blamed() {
    let scratch = Scratch::new();
    let script = "channel load, trip, cooled, reset, ship\nPress = load -> Loaded\n\
                  Loaded = trip -> cooled -> reset -> Loaded [] ship -> Press\n\
                  Panel = trip -> Panel [] cooled -> Panel\nENV = Press [| {trip, cooled} |] Panel";
    for flag in ["--observed", "--private"] {
        let result = explained(&[&scratch.file("e.csp", script), flag, "trip,cooled", "--ltl", "GF ship"]);
        let run = &result["losing_run"];
        assert_eq!(
            [&run["blamed"], &run["choice"], &run["alternatives"]],
            [&json!("Press"), &json!("trip"), &json!([])]
        );
    }
}

#[test]
fn a_livelock_is_shown_as_a_loop() {
    let scratch = Scratch::new();
    let script = "channel bet, pay, spin\nWheel = bet -> Spin\nSpin = spin -> Spin\n\
                  Cash = bet -> pay -> Cash\nENV = Wheel [|{bet}|] Cash";
    let result = explained(&[&scratch.file("e.csp", script), "--private", "spin", "--ltl", "GF pay", "--chart"]);
    assert_tells(&result, &[], &["bet pay, and then [spin] for ever"]);
    assert_eq!(result["losing_run"]["stuck"], json!(["Cash waits for bet, which Wheel in Spin refuses"]));
    assert!(result["chart"].as_str().unwrap().contains("for ever:"));
}

#[test]
fn a_device_that_never_answers_is_blamed_and_not_the_button() {
    let scratch = Scratch::new();
    let script = format!(
        "{BUTTON}channel start, opened, green, close\nGate = start -> opened -> close -> Gate\n\
         Lamp = green -> Lamp\nENV = Button ||| Gate ||| Lamp"
    );
    let gate = [&scratch.file("e.csp", script), "--observed", "push,opened", "--private", "idle"];
    let gate = [&gate[..], &["--ltl", "G(push -> F green)", "--ltl", "G(green -> (!close S opened))"]].concat();
    let result = explained(&gate);
    assert_tells(&result, &["Gate may never answer", "<opened>"], &["start"]);
    assert_eq!(result["repairs"].as_array().unwrap().len(), 1, "{result}");
    assert_eq!(repair(&result, "weakly-fair")["actions"], json!(["opened"]));
    coordsynth(&[&["synth", "--weakly-fair", "opened"], &gate[..]].concat()).exits(0);
}

#[test]
fn an_emergency_stop_may_never_be_released() {
    let scratch = Scratch::new();
    let script = format!(
        "{BUTTON}channel open, estop, release\nDoor = open -> Door\nRunning = estop -> Stopped\n\
         Stopped = release -> Running\nENV = Button ||| Door ||| Running"
    );
    let door = [&scratch.file("e.csp", script), "--observed", "push,estop,release", "--private", "idle"];
    for interlock in ["G(open -> !(!release S estop))", "G(open -> at(Running))"] {
        let result = explained(&[&door[..], &["--ltl", "G(push -> F open)", "--unconditional", interlock]].concat());
        assert_tells(&result, &["estop"], &["estop", "push", "release"]);
        assert!(!result["repairs"].to_string().contains("push"), "{result}");
    }
}

#[test]
fn a_device_that_waits_for_an_event_which_its_partner_lacks_has_not_stopped() {
    let scratch = Scratch::new();
    let script = "channel green, enter, leave\nTrain = green -> enter -> leave -> Train\nS = enter -> S\n\
                  ENV = Train [| {enter, leave} |] S";
    let (path, clause) = (scratch.file("e.csp", script), "waits for leave, which S must share and never performs");
    assert_tells(&explained(&[&path, "--ltl", "GF leave"]), &["Train", clause], &[]);
    let coordinator = scratch.file("m.csp", "M = green -> enter -> M");
    assert!(coordsynth(&["verify", &path, "--coordinator", &coordinator]).exits(1).stdout.contains(clause));
}

const TANK: &str = "channel fill, high, stop, spill\nIdle = fill -> Filling\nFilling = high -> Full\n\
                    Full = stop -> Idle [] spill -> Wet\nWet = stop -> Idle\nNoSpill = high -> NoSpill [] spill -> STOP\n\
                    Lamp = high -> Lamp\nENV = Idle [| {high} |] Lamp";

#[test]
fn a_command_that_comes_too_late_is_made_urgent() {
    let scratch = Scratch::new();
    let tank = [&scratch.file("e.csp", TANK), "--observed", "high,spill"];
    for (flag, demand) in [("--ltl", "G !at(Wet)"), ("--require", "NoSpill")] {
        let tank = [&tank[..], &[flag, demand]].concat();
        let result = explained(&tank);
        assert_tells(&result, &["<spill>", demand], &["fill <high spill>", demand]);
        assert_eq!(repair(&result, "urgent")["actions"], json!(["stop"]));
        coordsynth(&[&["synth", "--urgent", "stop"], &tank[..]].concat()).exits(0);
    }
}

#[test]
fn weak_fairness_is_not_enough_for_a_device_that_may_always_fail() {
    let scratch = Scratch::new();
    let path = scratch.file("e.csp", "channel send, ok, lost\nENV = send -> (ok -> ENV [] lost -> ENV)");
    let result = explained(&[&path, "--observed", "ok,lost", "--weakly-fair", "ok", "--ltl", "GF ok"]);
    assert_tells(&result, &["<lost> again and again instead of <ok>"], &["send <lost>"]);
    assert_eq!(repair(&result, "assume")["assumption"], "GF send -> GF ok");
}

#[test]
fn a_marking_that_a_fault_puts_out_of_reach_is_explained() {
    let scratch = Scratch::new();
    let script = "channel start, done, crack, tock\nRaw = start -> Busy\nBusy = done -> Made [] crack -> Scrap\n\
                  Made = tock -> Made\nScrap = tock -> Scrap\nENV = Raw";
    let part = [&scratch.file("e.csp", script), "--observed", "done,crack,tock", "--marked", "at(Made)"];
    let result = explained(&part);
    assert_tells(&result, &["<crack> instead of <done>", "`at(Made)`"], &["start <crack>", "Scrap", "out of reach"]);
    assert_eq!((&result["losing_run"]["kind"], &result["core_marked"]), (&json!("nonblocking"), &json!(["at(Made)"])));
    let walk = coordsynth(&[&["simulate", "--steps", "2"], &part[..]].concat()).exits(0).stdout;
    assert!(walk.contains("everything is offered") && walk.contains("1. start"), "{walk}");
}

#[test]
fn a_cif_model_without_a_supervisor_is_explained() {
    let scratch = Scratch::new();
    let model = "plant pump:\n  controllable on;\n  uncontrollable rise;\n  disc int[0..2] level = 0;\n\
                 location Off: initial; edge on goto On;\n\
                 location On: marked; edge rise when level < 2 do level := level + 1;\nend\n\
                 requirement Dry: pump.level < 2;\n";
    let result = explained(&[&scratch.file("pump.cif", model)]);
    assert_tells(&result, &["<pump.rise>", "Dry"], &["pump.on <pump.rise pump.rise>", "pump.level = 2"]);
    assert!(repair(&result, "control")["message"].as_str().unwrap().contains("`controllable`"), "{result}");
}
