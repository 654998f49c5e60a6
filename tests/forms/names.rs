//! An event is known by its value, in coordinators and in written scripts.

use crate::common::{Scratch, assert_has};
use crate::{round_trip, verify};

#[test]
fn a_set_is_the_same_event_in_any_order() {
    let environment = "datatype Lamp = Red | Green\nchannel pick : Lamp\nchannel lit : Set(Lamp)\n\
                       ENV = pick.Green -> ENV [] lit.{Red, Green} -> ENV";
    let script = "datatype Value = Green | Red\nchannel pick : {Green}\nchannel lit : {{Red, Green}}\n\
                  M0 = pick.Green -> M0 [] lit.{Red, Green} -> M0";
    let json = r#"{"states": 1, "transitions": [[0, "pick . Green", 0], [0, "lit.{Green,Red}", 0]]}"#;
    for coordinator in [script, json, "initial M; M := pick.Green -> M | lit.{Green,Red} -> M;"] {
        assert_has(&verify(environment, coordinator, &["--ltl", "G !lit"]).exits(1).stdout, &["lit.{Red, Green}"]);
        verify(environment, coordinator, &[]).exits(0);
    }
}

#[test]
fn a_declared_event_is_no_alias_and_its_offer_is_not_dropped_in_silence() {
    let environment = "channel a : {0..1}\nchannel a_0\nENV = a.0 -> ENV";
    let run = verify(environment, "M = a_0 -> M", &[]).exits(1);
    assert_has(&run.stdout, &["deadlocks"]);
    assert_has(&run.stderr, &["`a_0`", "never performs"]);
    let both = "M = a.0 -> M [] a.1 -> M";
    assert_eq!(verify(environment, both, &["--json"]).exits(0).json()["warnings"][0]["kind"], "never-happens");
    verify(environment, both, &["--deny-warnings"]).exits(0);
    verify(environment, r#"{"states": 1, "transitions": [[0, "a.2", 0]]}"#, &[]).exits(2);
    verify("channel a : {0..1}\nENV = a.0 -> ENV", "channel a_0\nM = a_0 -> M", &[]).exits(0);
}

#[test]
fn a_script_borrows_modules_and_constants_even_if_it_reuses_a_name() {
    let environment = "N = 2\nmodule Door\nexports\n  channel open : {0..N}\nendmodule\n\
                       P(i) = Door::open.i -> P(i)\nENV = P(N)";
    verify(environment, "M = P(N)\nP(i) = Door::open.i -> M", &["-D", "N=5"]).exits(0);
    verify(environment, "N = 1\nM = Door::open.N -> M", &["-D", "N=5"]).exits(1);
}

#[test]
fn every_form_verifies_and_the_system_loads_with_the_users_own_script() {
    let scripts = [
        "module Door\nexports\n  channel open\n  Run = open -> Run\nendmodule\nENV = Door::Run",
        "module D\nexports\n  datatype T = A | B.{0, 1}\nendmodule\nchannel c : D::T\nENV = c.D::A -> c.D::B.1 -> ENV",
        "channel größe, 温度 : {0}\nENV = größe.0 -> 温度.0 -> ENV",
        "channel m : {(| 1 => 2 |)}\nchannel a\nchannel e : {a}\nENV = m?x -> e.a -> a -> ENV",
        "channel s : {\"a.b -- c\", \"\"}.{'x', '\\''}.{ -1}\nENV = s?x?y?z -> ENV",
        // The plain name of the first event is declared too.
        "channel c : {\"!\"}\nchannel c____, M0, Public\nENV = c.\"!\" -> ENV",
    ];
    let scratch = Scratch::new();
    for script in scripts {
        assert_has(&round_trip(&[&scratch.file("env.csp", script)], &[]), &[script]);
    }
    scratch.file("part.csp", "N = 1\nchannel a : {0..N}\n");
    let including = scratch.file("whole.csp", "include \"part.csp\"\nENV = a.N -> ENV\n");
    assert_has(&round_trip(&[&including, "-D", "N=4"], &[]), &["N = 4\nchannel a : {0..N}\nENV"]);
}

#[test]
fn an_event_that_a_module_keeps_to_itself_gets_a_plain_name() {
    let scratch = Scratch::new();
    let script = "module Door\n  channel open\nexports\n  Run = open -> Run\nendmodule\nENV = Door::Run";
    round_trip(&[&scratch.file("env.csp", script)], &[]);
}

#[test]
fn what_json_does_not_allow_is_named() {
    let object = r#"{"initial": 0, "states": 1, "transitions": [[0, "a", 0]]}"#;
    let cases = [
        (format!("// saved by hand\n{object}"), "JSON has no comments"),
        (format!("/* saved\nby hand */ {object}"), "JSON has no comments"),
        (format!("# saved by hand\n{object}"), "JSON has no comments"),
        (format!("-- saved by hand\n{object}"), "JSON has no comments"),
        (format!("{object} // saved by hand"), "JSON has no comments"),
        (object.replace(": 1", ":\u{a0}1"), "no-break space"),
        (object.replace("\"a\"", "“a”"), "not with `“`"),
        (object.replace('"', "'"), "not with `'`"),
        (object.replace("]]", "],]"), "trailing comma"),
    ];
    verify("channel a\nENV = a -> ENV", &format!("```json\n{object}\n```\n"), &[]).exits(0);
    for (text, message) in cases {
        assert_has(&verify("channel a\nENV = a -> ENV", &text, &[]).exits(2).stderr, &[message, "m.csp:1:"]);
    }
}
