//! Past operators and named definitions.

use crate::common::{assert_has, coordsynth, have};
use crate::{FREE, assert_verdict_everywhere, is_realizable, solve_file, synth};

const DOORS: &str = "N = 2\nDoor = {0..N-1}\nchannel open, close, pass : Door\nMoves(i) = {open.i, close.i}\n\
                     ENV = ||| i : Door @ RUN({open.i, close.i, pass.i})\n";

#[test]
fn every_back_end_takes_the_past() {
    assert_verdict_everywhere(FREE, &["--ltl", "GF a & GF c & G(a -> (!c S b))"], true);
    assert_verdict_everywhere(FREE, &["--ltl", "F a & G(a -> Y b) & G(b -> O a)"], false);
}

#[test]
fn assumptions_and_finite_specifications_take_the_past() {
    let verdict = |flags: &[&str]| is_realizable(&synth(FREE, &[flags, &["--json"]].concat()));
    let goal = ["--private", "c", "--ltl", "G !c & GF b", "--assume"];
    assert!(verdict(&[&goal[..], &["G(c -> O a)"]].concat()));
    assert!(!verdict(&[&goal[..], &["G(c -> O c)"]].concat()));
    assert!(verdict(&["--ltl", "false", "--finite", "F(c & Y b & O a)"]));
    assert!(!verdict(&["--ltl", "false", "--finite", "F(c & H !b & Y b)"]));
}

#[test]
fn a_long_deadline_may_be_written_in_the_past() {
    // Presses come at any pace, so there are 2^bound histories of them.
    let door = "channel press, tock, unlock\nENV = press -> unlock -> ENV [] tock -> ENV\n";
    for bound in [16, 60] {
        let deadline = format!("G(O[{bound}:{bound}] press -> O[0:{}] unlock)", bound - 1);
        assert!(is_realizable(&synth(door, &["--observed", "press,tock", "--ltl", &deadline, "--json"])), "{bound}");
    }
}

#[test]
fn an_outside_translator_is_spared_the_past() {
    if have("spot") {
        for (formula, code) in [("GF a & GF c & G(a -> (!c S b))", 0), ("F a & G(a -> Y b) & G(b -> O a)", 1)] {
            synth(FREE, &["--ltl", formula, "--ltl", "GF b", "--translator", "spot-translate"]).exits(code);
        }
    }
}

#[test]
fn a_formula_over_signals_counts_steps_in_the_past_too() {
    for (formula, model, code) in [
        ("G(y <-> Y x)", "moore", 0),
        ("G(y <-> Y Y x) & X X G(y -> X !y)", "moore", 1),
        ("G(y <-> O x)", "moore", 1),
        ("G(y <-> O x)", "mealy", 0),
        ("G(y <-> H x) & G(X y -> y)", "mealy", 0),
        ("G((y S x) <-> (x | y & Y(y S x))) & G(Y x <-> Y O[0:0] x) & !Y true", "async", 0),
        ("G(X Y x <-> x) & G(O x <-> !H !x)", "mealy", 0),
    ] {
        coordsynth(&["ltl", "-f", formula, "--ins", "x", "--semantics", model]).exits(code);
    }
    coordsynth(&["ltl", "-f", "G(O <-> (Y S S)) & G(H <-> Y Y)", "--ins", "Y,S", "--deny-warnings"]).exits(0);
}

const FLUENTS: &str = "[definitions]\n'Open(i)' = 'Between(open.i, close.i)'\n'Between(on, off)' = '!off S on'\n\
                       Draught = 'forall i : Door @ Open(i)'\n'Among(set)' = 'exists e : set @ e'\n";

#[test]
fn definitions_take_values_and_formulas() {
    for (formula, realizable) in [
        ("G !Draught & forall i : Door @ GF pass.i & G(pass.i -> Open(i))", true),
        ("G !Draught & G !close & forall i : Door @ GF pass.i & G(pass.i -> Open(i))", false),
        ("GF pass.0 & G(pass -> Between(open.0 | open.1, close)) & G !open.0", true),
        ("GF pass.0 & G(pass -> Between(Y open.0, Moves(N-1))) & G !Among({| open |})", false),
        ("forall on : {| open |} @ F Between(pass, on)", true),
    ] {
        let run = solve_file(DOORS, FLUENTS, &["--ltl", formula]);
        assert_eq!(is_realizable(&run), realizable, "{formula}");
    }
}

#[test]
fn definitions_work_on_the_names_of_a_flat_file() {
    let environment =
        "chan c : {go.North, go.South, halt_0}; initial E; E := go.North -> E | go.South -> E | halt_0 -> E;";
    let keys = "[definitions]\n'Going(way, n)' = '!halt.n S go.way'\n'Ever(way)' = 'F Going(way, 0)'";
    assert!(is_realizable(&solve_file(environment, keys, &["--ltl", "Ever(North) & G !go.South"])));
    assert!(!is_realizable(&solve_file(environment, keys, &["--ltl", "Ever(South) & G !go.South"])));
}

#[test]
fn faults_in_definitions_are_named_at_their_place() {
    for (definitions, formula, expected) in [
        ("A = 'B'\nB = 'F A'", "A", ["p.toml:5:8: ", "in terms of itself"]),
        ("'A(i)' = 'open.i'", "G A", ["--ltl:1:3: ", "takes 1 argument, but is given 0"]),
        ("'A(i)' = 'open.(i+1)'", "A(M)", ["--ltl:1:3: ", "`M` is not defined"]),
        ("'A(i)' = 'opn.i'", "A(0)", ["p.toml:4:11: ", "did you mean `open"]),
        ("Unused = 'open &'", "true", ["p.toml:4:", "expected a formula"]),
        ("open = 'close'", "true", ["p.toml:4:1: ", "already names actions"]),
        ("GF = 'close'", "true", ["p.toml:4:1: ", "is an operator"]),
        ("'A(i, i)' = 'close'", "true", ["p.toml:4:2: ", "twice"]),
        ("A(i) = 'close.i'", "true", ["not valid TOML", "needs quotes: \"A(i)\""]),
        ("Ajar = 'open'", "F Ajr", ["--ltl:1:3: ", "did you mean `Ajar`"]),
    ] {
        let run = solve_file(DOORS, &format!("[definitions]\n{definitions}"), &["--ltl", formula]);
        assert_has(&run.exits(2).stderr, &expected);
    }
}

#[test]
fn definitions_that_double_at_each_level_meet_a_limit() {
    let levels: String = (0..60).map(|n| format!("D{} = 'D{n} U D{n}'\n", n + 1)).collect();
    let flags = ["--ltl", "D60", "--max-set-size", "10000"];
    assert_has(
        &solve_file(DOORS, &format!("[definitions]\nD0 = 'open'\n{levels}"), &flags).exits(3).stdout,
        &["--max-set-size"],
    );
}
