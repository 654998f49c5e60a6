//! Input that was misread, or that is legal and probably not meant.

use crate::common::{Run, Scratch, assert_has, coordsynth};
use crate::{FREE, is_realizable, solve_file, synth};

/// The messages of the warnings of one kind.
fn warnings(run: &Run, kind: &str) -> String {
    let all = run.json()["warnings"].as_array().unwrap().clone();
    all.iter().filter(|one| one["kind"] == kind).map(|one| format!("{}\n", one["message"].as_str().unwrap())).collect()
}

#[test]
fn an_event_is_found_by_its_value() {
    let environment = "datatype Lamp = Red | Green\nchannel ok\nchannel send : ({0,1},{0,1}).{\"a, b?\"}.Set(Lamp).{','}\n\
                       E = send.(0,1).\"a, b?\".{Green, Red}.','\nENV = E -> ENV [] ok -> ENV";
    for name in [
        "send.(0,1)",
        "send.(0, 2-1)",
        "send.(0,1).\"a, b?\"",
        "send.(0,1).(\"a, \"^<'b','?'>).{Green,Red}",
        "send.(0,1).<'a',',',' ','b','?'>.{Red, Green}.','",
        "E",
    ] {
        let flags = ["--json", "--deny-warnings"];
        assert!(!is_realizable(&synth(environment, &[&flags[..], &["--private", name, "--ltl", "G !send"]].concat())));
        assert!(is_realizable(&synth(environment, &[&flags[..], &["--ltl", &format!("G {name}")]].concat())), "{name}");
        synth(environment, &["--ltl", "false", "--finite-regex", &format!("ok {name}")]).exits(0);
    }
}

#[test]
fn a_flat_file_may_spell_one_event_in_two_ways() {
    let environment = "chan c : {ok, go.(1,2), s.{A,B}}; initial E; E := go.(1, 2) -> E | s.{B, A} -> E | ok -> E;";
    assert!(is_realizable(&synth(environment, &["--json", "--ltl", "G !go & GF s.{A, B} & GF ok"])));
}

#[test]
fn a_set_is_a_name_before_its_capitals_are_operators() {
    let environment = "channel in, out, done\nFin = {done}\nX = {out}\nFout = STOP\nENV = in -> out -> ENV";
    assert!(!is_realizable(&synth(environment, &["--json", "--ltl", "GF Fin"])));
    assert!(is_realizable(&synth(environment, &["--json", "--ltl", "GF X & G(X -> X\n in) & X[2] in"])));
    let run = synth(environment, &["--json", "--ltl", "GF Fout"]).exits(0);
    assert_has(&warnings(&run, "ambiguous-formula"), &["`Fout` is read as `F out`"]);
}

#[test]
fn an_empty_list_is_a_list() {
    let environment = "channel ok, err\nENV = ok -> ENV [] err -> ENV";
    let run = solve_file(environment, "public = []\nguarantees = 'G !err'", &[]).exits(1);
    assert_has(&warnings(&run, "empty-list"), &["p.toml:3:"]);
    solve_file(environment, "private = []\npublic = ['ok']\nguarantees = 'G !err'", &[]).exits(0);
}

#[test]
fn legal_slips_keep_their_verdict_and_get_a_warning() {
    let environment = "channel start, done : {0..2}\nchannel fault1, spare\nEverything = {| start, done |}\n\
                       ENV = start.0 -> done.0 -> ENV [] fault1 -> ENV";
    for (flags, kind, expected) in [
        (
            &["--private", "Fault*", "--ltl", "G !fault1"][..],
            "empty-glob",
            "`Fault*` matches no action; capitals count",
        ),
        (&["--observed", "z?"], "empty-glob", "--observed:1:1: `z?` matches no action"),
        (&["--ltl", "forall i : {0} @ G(done.i -> F start.i+1)"], "ambiguous-formula", "write `start.(i+1)`"),
        (&["--ltl", "G !(start.0 * 0)"], "ambiguous-formula", "`start.0 & false`"),
        (&["--ltl", "GF start=0"], "ambiguous-formula", "the event is written `start.0`"),
        (&["--ltl", "G1"], "ambiguous-formula", "`G1` is read as `G 1`"),
        (&["--ltl", "G !spare"], "never-happens", "--ltl:1:4: `spare` stands for no action"),
        (&["--ltl", "forall i : {1, 2} @ G !done.i"], "never-happens", "`done.i`"),
        (&["--private", "start.1"], "never-happens", "`start.1`"),
        (&["--finite-regex", "spare"], "never-happens", "`spare`"),
        (&["--ltl", "forall i : {2..1} @ F false"], "empty-range", "`{2..1}` is empty"),
        (&["--ltl", "forall i : {0, 1} @ GF start"], "unused-variable", "does not use `i`"),
        (&["--private", "", "--public", "start"], "empty-list", "stays as it is"),
        (&["--private", "Everything", "--public", "done"], "overridden-entry", "the longer entry `Everything` wins"),
    ] {
        assert_has(&warnings(&synth(environment, &[flags, &["--json"]].concat()).exits(0), kind), &[expected]);
        synth(environment, &[flags, &["--deny-warnings"]].concat()).exits(if kind == "never-happens" { 0 } else { 2 });
    }
    let sound = ["--ltl", "GFfault1 & forall i : {0..2} @ GF !start.i + done.0", "--private", "d*", "--deny-warnings"];
    synth(environment, &sound).exits(0);
}

#[test]
fn a_flat_action_that_chan_spells_otherwise_gets_a_warning() {
    let run = synth("chan c : {Go, ok}; initial E; E := go -> E | ok -> E;", &["--ltl", "G !go", "--json"]).exits(1);
    assert_has(&warnings(&run, "misspelt-action"), &["`go` is private, because `chan` lists `Go`"]);
}

#[test]
fn slips_in_signals_get_a_warning() {
    for (formula, list, code, kind, expected) in [
        ("G(Fault <-> alarm)", ["--outs", "alarm"], 1, "ambiguous-formula", "`Fault` is read as `F ault`"),
        ("G(X1 <-> y)", ["--outs", "y"], 0, "ambiguous-formula", "`X1` is read as `X 1`"),
        ("G(y <-> Ox) & G(x | !x)", ["--outs", "y"], 0, "ambiguous-formula", "write `O x`"),
        ("G(req -> grant) & G(X rqe <-> grant)", ["--ins", "req"], 0, "misspelt-signal", "did you mean `req`"),
        ("G(X req <-> grant)", ["--ins", "Req"], 0, "unused-signal", "did you mean `req`"),
        ("G(X req <-> grant)", ["--ins", "req other"], 0, "unused-signal", "commas separate"),
    ] {
        let run = coordsynth(&[&["ltl", "--json", "-f", formula], &list[..]].concat()).exits(code);
        assert_has(&warnings(&run, kind), &[expected]);
    }
    coordsynth(&["ltl", "-f", "GFa -> GFb", "--ins", "a", "--deny-warnings"]).exits(0);
}

#[test]
fn advice_about_a_formula_over_signals_is_in_those_signals() {
    let run = coordsynth(&["ltl", "--json", "-f", "G((r & o) -> F g)", "--ins", "r"]).exits(0);
    assert_has(&warnings(&run, "vacuous-guarantee"), &["`r & o`", "`GF(r & o)`"]);
    let run = coordsynth(&["ltl", "--json", "-f", "G((Y r & X o) -> F g) & G !o", "--ins", "r"]).exits(0);
    assert_has(&warnings(&run, "vacuous-guarantee"), &["`Y r & X o`"]);
}

#[test]
fn messages_name_the_cause() {
    for (formula, expected) in [
        ("LTLSPEC G(a -> F b)", ["--ltl:1:1: ", "NuSMV's wrapper"]),
        ("ltl p { [] <> a }", ["--ltl:1:1: ", "Spin's wrapper"]),
        ("G(a -> AF b)", ["--ltl:1:8: ", "this is CTL"]),
        ("G(a -> WX b)", ["--ltl:1:8: ", "`!X !f`"]),
        ("G(a -> finally b)", ["--ltl:1:8: ", "`finally` is not an operator"]),
        ("G !OFF", ["--ltl:1:4: ", "not a declared action"]),
        ("F a.i-1", ["--ltl:1:6: ", "needs brackets"]),
        ("F a.i+2", ["--ltl:1:7: ", "needs brackets"]),
    ] {
        assert_has(&synth(FREE, &["--ltl", formula]).exits(2).stderr, &expected);
    }
    for (environment, expected) in [
        ("# a model\nchannel a\nENV = a -> ENV", ["e.csp:1:1: ", "comments begin with `--`"]),
        ("channel a\n# a model\nENV = a -> ENV", ["e.csp:2:1: ", "comments begin with `--`"]),
        ("/* a model */\nchannel a\nENV = a -> ENV", ["e.csp:1:1: ", "comments begin with `--`"]),
        ("channel a\n// it's a model\nENV = a -> ENV", ["e.csp:2:1: ", "comments begin with `--`"]),
        ("#define N 2;\nvar x = 0;\nP() = a -> P();", ["e.csp:1:1: ", "PAT"]),
        ("// a model\nchan c : {a};", ["e.csp:1:1: ", "begins with `#`"]),
    ] {
        assert_has(&synth(environment, &[]).exits(2).stderr, &expected);
    }
    let scratch = Scratch::new();
    for (text, cause) in [("version\u{a0}= 1", "no-break space"), ("version = 1\nprocess = “E”", "typographic quote")]
    {
        assert_has(&coordsynth(&["synth", &scratch.file("p.toml", text)]).exits(2).stderr, &[cause]);
    }
}
