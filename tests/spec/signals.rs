//! `coordsynth ltl`.

use fastrand::Rng;

use crate::common::{Run, Scratch, assert_has, coordsynth, have, program};
use crate::is_realizable;

const MODELS: [&str; 3] = ["mealy", "moore", "async"];

fn ltl(formula: &str, inputs: &str, outputs: &str, flags: &[&str]) -> Run {
    coordsynth(&[&["ltl", "--formula", formula, "--ins", inputs, "--outs", outputs], flags].concat())
}

fn verdicts(formula: &str, inputs: &str, outputs: &str) -> [bool; 3] {
    MODELS.map(|model| is_realizable(&ltl(formula, inputs, outputs, &["--semantics", model, "--json"])))
}

#[test]
fn the_models_differ_as_they_should() {
    assert_eq!(verdicts("G(x <-> y)", "x", "y"), [true, false, false]);
    assert_eq!(verdicts("GF x <-> GF y", "x", "y"), [true, true, false]);
    assert_eq!(verdicts("FG x -> FG y", "x", "y"), [true, true, true]);
}

#[test]
fn a_coordinator_cannot_win_by_breaking_the_turns() {
    for formula in ["false", "G x", "F x", "GF x", "FG y & FG !y"] {
        assert_eq!(verdicts(formula, "x", "y"), [false; 3], "{formula}");
    }
}

#[test]
fn an_asynchronous_block_is_finite_and_of_unknown_length() {
    assert_eq!(verdicts("GF y & GF !y", "x", "y"), [true; 3]);
    assert_eq!(verdicts("y & X !y", "x", "y"), [true, true, false]);
    assert_eq!(verdicts("(FG x -> FG y) & (FG !x -> FG !y)", "x", "y"), [true; 3]);
}

#[test]
fn either_list_of_signals_may_be_empty_or_left_out() {
    assert_eq!(verdicts("GF y & GF !y", "", "y"), [true; 3]);
    assert_eq!(verdicts("G x -> F x", "x", ""), [true; 3]);
    assert_eq!(verdicts("true", "", ""), [true; 3]);
    coordsynth(&["ltl", "-f", "G(r -> Fg) & G(s -> !g)", "--outs", "g"]).exits(1);
    coordsynth(&["ltl", "-f", "G(r -> Fg) & G(s -> !g)", "--ins", "r"]).exits(0);
}

#[test]
fn an_arbiter_for_four_clients_is_found() {
    let mut conjuncts = Vec::new();
    for i in 1..=4 {
        conjuncts.push(format!("(GF call{i} -> GF ack{i}) & G(ack{i} -> Y(!ack{i} S call{i}))"));
        conjuncts.extend((1..i).map(|j| format!("G !(ack{j} & ack{i})")));
    }
    let run = ltl(&conjuncts.join(" & "), "call1,call2,call3,call4", "ack1,ack2,ack3,ack4", &["--json"]);
    assert!(is_realizable(&run));
}

#[test]
fn a_signal_may_have_any_name() {
    let formula = r#"G(Go <-> "if") & G("r[0]" <-> step) & G("r(0)" <-> "é'''")"#;
    assert_eq!(verdicts(formula, "Go,r[0],r(0)", "if,step,é'''"), [true, false, false]);
}

#[test]
fn the_coordinator_speaks_of_the_signals() {
    let result = ltl("G(x <-> !y)", "x", "y", &["--json"]).exits(0).json();
    let transitions = result["coordinator"]["transitions"].as_array().unwrap();
    let from = |state: &serde_json::Value| transitions.iter().filter(|t| t[0] == *state).collect::<Vec<_>>();
    let read = from(&0.into()).into_iter().find(|t| t[1] == "read.x_1").unwrap();
    let writes: Vec<&str> = from(&read[2]).iter().filter_map(|t| t[1].as_str()?.strip_prefix("write.")).collect();
    assert_eq!(writes, ["y_0"]);
}

#[test]
fn the_printed_problem_has_the_same_verdict() {
    let scratch = Scratch::new();
    for (model, code) in MODELS.into_iter().zip([0, 0, 1]) {
        let printed = ltl("GF x <-> GF y", "x", "y", &["--semantics", model, "--print-problem"]).exits(0).stdout;
        coordsynth(&["synth", &scratch.file("p.toml", printed)]).exits(code);
    }
}

#[test]
fn other_back_ends_solve_it_too() {
    ltl("FG x -> FG y", "x", "y", &["--semantics", "async", "--backend", "bounded"]).exits(0);
    if have("spot") {
        ltl("G(x <-> y)", "x", "y", &["--backend", "spot"]).exits(0);
        ltl("G(x <-> y)", "x", "y", &["--backend", "spot", "--semantics", "moore"]).exits(1);
    }
}

#[test]
fn faults_are_named() {
    for (run, expected) in [
        (ltl("G(x -> F grnat)", "x", "grant", &[]), ["--formula:1:10: ", "did you mean `grant`"]),
        (ltl("G(x ->", "x", "y", &[]), ["--formula:1:7: ", "expected a formula"]),
        (ltl("x", "x", "x", &[]), ["`x`", "listed twice"]),
    ] {
        assert_has(&run.exits(2).stderr, &expected);
    }
}

#[test]
fn a_warning_quotes_a_long_premise_as_it_was_written() {
    let run = ltl("(!req & G(req -> X ack) & GF req) -> G !ack & GF ack", "req", "ack", &[]).exits(0);
    assert_has(&run.stderr, &["`!req & G(req -> X ack) & GF req`"]);
    assert!(!run.stderr.contains("step"), "{run:?}");
}

#[test]
fn a_no_is_explained_over_the_signals() {
    let alarm = "G(btn -> (G[0:1] !horn & X[2] horn))";
    assert_has(&ltl(alarm, "btn", "horn", &[]).exits(1).stderr, &["--explain"]);
    for (formula, model, expected) in [
        (alarm, "mealy", &["XX horn", "step 1: btn\n", "`horn` must be both on and off in step 3"][..]),
        ("GF horn & GF btn", "mealy", &["  - GF btn\n", "step 1: !btn\n", "for ever"]),
        ("G horn & F !horn", "mealy", &["No sequence"]),
        ("G(horn <-> X btn)", "mealy", &["with horn", "!btn"]),
        ("G(btn <-> horn)", "moore", &["with horn: it gives !btn", "--semantics mealy"]),
        ("GF btn <-> GF horn", "async", &["--semantics moore"]),
    ] {
        let text = ltl(formula, "btn", "horn", &["--explain", "--semantics", model]).exits(1).stdout;
        assert_has(&text, expected);
        assert!(!text.contains("_on") && !text.contains("read."), "{text}");
    }
}

/// Some operands go without brackets, so that Spot checks the precedence too.
fn random_formula(rng: &mut Rng, depth: usize, signals: &[&str]) -> String {
    if depth == 0 {
        return format!("{}{}", ["", "", "!"][rng.usize(..3)], signals[rng.usize(..signals.len())]);
    }
    let mut operand = || {
        let depth = if rng.u32(..4) == 0 { 0 } else { depth - 1 };
        let text = random_formula(rng, depth, signals);
        if rng.u32(..4) == 0 { text } else { format!("({text})") }
    };
    let (left, right) = (operand(), operand());
    match rng.u32(..5) {
        0 | 1 => format!("{} {left}", ["G", "G", "F", "X", "X", "GF", "FG", "!"][rng.usize(..8)]),
        _ => format!("{left} {} {right}", ["&", "|", "->", "<->", "<->", "xor", "U", "R", "W", "M"][rng.usize(..10)]),
    }
}

fn agrees_with_spot(model: &str, count: u64) {
    if !have("spot") {
        return;
    }
    let cases: Vec<[String; 3]> = (0..count)
        .map(|seed| {
            let (inputs, outputs) = [("a", "y"), ("a,b", "y"), ("a", "y,z"), ("a,b", "y,z")][seed as usize % 4];
            let signals: Vec<&str> = inputs.split(',').chain(outputs.split(',')).collect();
            [random_formula(&mut Rng::with_seed(seed), 3, &signals), inputs.to_owned(), outputs.to_owned()]
        })
        .collect();
    let scratch = Scratch::new();
    let file = scratch.file("cases.json", serde_json::to_string(&cases).unwrap());
    let expected = Run::of(&mut program("python3", &["tests/spec/spot_synthesis.py", model, &file])).exits(0).json();
    let mut realizable = 0;
    for (at, [formula, inputs, outputs]) in cases.iter().enumerate() {
        let run = ltl(formula, inputs, outputs, &["--semantics", model]);
        assert_eq!(run.code, i32::from(!expected[at].as_bool().unwrap()), "{formula}: {run:?}");
        realizable += u64::from(run.code == 0);
    }
    assert!((count / 4..3 * count / 4).contains(&realizable), "the formulas must test both answers");
}

#[test]
fn mealy_verdicts_agree_with_spot() {
    agrees_with_spot("mealy", 120);
}

#[test]
fn moore_verdicts_agree_with_spot() {
    agrees_with_spot("moore", 120);
}

#[test]
fn asynchronous_verdicts_agree_with_a_game_on_blocks() {
    agrees_with_spot("async", 60);
}
