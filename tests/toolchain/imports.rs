//! `import`, on the output of real BoSy and on broken files.

use crate::common::{Run, Scratch, assert_has, coordsynth, repository};
use crate::support::{Case, TURNS};

const ALWAYS_A: [&str; 2] = [TURNS[0], "G a"];

/// Offers `a` and `b` in turn, whatever is taken.
pub const TURNS_CIRCUIT: &str = "aag 3 2 1 2 0\n2\n4\n6 7\n7\n6\ni0 x_a\ni1 x_b\no0 y_a\no1 y_b\n";

const TURNS_MACHINE: &str = "HOA: v1\nStart: 0\nAP: 4 \"x_a\" \"x_b\" \"y_a\" \"y_b\"\nAcceptance: 0 t\n\
    controllable-AP: 2 3\n--BODY--\nState: 0\n[2&!3] 1\nState: 1\n[!2&3] 0\n--END--\n";

fn bosy(file: &str) -> String {
    repository("tests/data/bosy").join(file).display().to_string()
}

fn import(problem: [&str; 2], solution: impl AsRef<[u8]>) -> Run {
    let scratch = Scratch::new();
    Case::new(&scratch, "e", problem, true).run("import", &["--solution", &scratch.file("my solution é", solution)])
}

#[test]
fn bosys_machines_become_verified_coordinators() {
    let scratch = Scratch::new();
    let case = Case::new(&scratch, "e", ALWAYS_A, true);
    for file in ["backend_aiger.out", "backend_smv.out", "bosy_synthesize.out"] {
        let answer = case.run("import", &["--solution", &bosy(&format!("one_state/{file}")), "--json"]).exits(0).json();
        assert_eq!(answer["verified"], true);
        assert_eq!(answer["coordinator"]["transitions"], serde_json::json!([[0, "a", 0]]), "{file}");
    }
}

#[test]
fn bosys_overlapping_guards_and_its_latches_are_read_in_order() {
    // The machine offers `b` exactly after `a`. Its first offer is open, so the environment starts with `a`.
    let environment = "chan c : {a, b};\ninitial E;\nE := a -> E1;\nE1 := b -> STOP;\n";
    let scratch = Scratch::new();
    let case = Case::new(&scratch, "e", [environment, "false"], true);
    for file in ["backend_aiger.out", "backend_smv.out", "bosy_synthesize.out"] {
        let import =
            |trace| case.run("import", &["--solution", &bosy(&format!("delay/{file}")), "--finite-regex", trace]);
        import("a b").exits(0);
        import("a").exits(1);
    }
}

#[test]
fn a_counter_strategy_is_no_solution() {
    let read = |file: &str| std::fs::read(bosy(&format!("unreal/{file}"))).unwrap();
    assert_has(&import(ALWAYS_A, read("backend_aiger.out")).exits(2).stderr, &["unrealizable"]);
    assert_has(&import(ALWAYS_A, read("bosy_synthesize.out")).exits(2).stderr, &["unrealizable"]);
    assert_has(&import(ALWAYS_A, read("backend_smv.out")).exits(2).stderr, &["strategy for the environment"]);
}

#[test]
fn a_wrong_machine_is_invalid_and_nothing_is_written() {
    let scratch = Scratch::new();
    let (solution, output) = (scratch.file("s.aag", TURNS_CIRCUIT), scratch.file("m.csp", "kept"));
    let case = Case::new(&scratch, "e", ALWAYS_A, true);
    let run = case.run("import", &["--solution", &solution, "-o", &output]).exits(1);
    assert!(run.stdout.starts_with("INVALID\n"));
    assert_has(&run.stdout, &["G a", "a b"]);
    assert_eq!(std::fs::read_to_string(output).unwrap(), "kept");
    assert_eq!(case.run("import", &["--solution", &solution, "--json"]).exits(1).json()["verdict"], "invalid");
}

#[test]
fn an_observed_action_needs_no_output_and_must_not_be_blocked() {
    let scratch = Scratch::new();
    let environment = "chan c : {a, b};\ninitial E;\nE := u -> E | a -> E | b -> E;\n";
    let case = Case::new(&scratch, "e", [environment, "G(b -> Y u) & G(u -> X !a)"], true);
    let import = |solution: &str| case.run("import", &["--observed", "u", "--solution", &scratch.file("s", solution)]);
    // Its latch holds whether the last action was `u`.
    let circuit = "aag 4 3 1 2 0\n2\n4\n6\n8 6\n9\n8\n";
    import(circuit).exits(0);
    assert_has(&import(&format!("{circuit}i0 x_a\ni1 x_b\ni2 x_u\no0 y_a\no1 y_b\n")).exits(0).stdout, &["u ->"]);
    import(&format!("{circuit}i0 x_a\ni1 x_u\ni2 x_b\no0 y_a\no1 y_b\n")).exits(1);
    assert_has(&import("aag 0 0 0 1 0\n1\no0 y_u\n").exits(2).stderr, &["`y_u` is no public action"]);
    let blocking = "HOA: v1 Start: 0 AP: 2 \"x_u\" \"y_a\" Acceptance: 0 t --BODY-- State: 0 [!0&1] 0 --END--";
    assert_has(&import(blocking).exits(1).stdout, &["INVALID", "block"]);
}

#[test]
fn the_result_can_be_saved_and_verified() {
    let scratch = Scratch::new();
    let (case, output) = (Case::new(&scratch, "e", TURNS, true), scratch.path("m.csp"));
    let solution = std::fs::File::open(scratch.file("s.aag", TURNS_CIRCUIT)).unwrap();
    Run::of(case.command("import", &["--solution", "-", "-o", &output]).stdin(solution)).exits(0);
    case.run("verify", &["--coordinator", &output]).exits(0);
}

#[test]
fn files_are_read_as_they_are_saved() {
    let smv = std::fs::read_to_string(bosy("one_state/backend_smv.out")).unwrap();
    for (problem, clean) in [(TURNS, TURNS_CIRCUIT), (TURNS, TURNS_MACHINE), (ALWAYS_A, &smv)] {
        let expected = import(problem, clean).exits(0).stdout;
        let utf16 = |bytes: fn(u16) -> [u8; 2]| format!("\u{feff}{clean}").encode_utf16().flat_map(bytes).collect();
        let saved: [Vec<u8>; 6] = [
            format!("\u{feff}{clean}").into(),
            clean.replace('\n', "\r\n").into(),
            clean.trim_end().into(),
            [b"r\xe9sultat\nREALIZABLE\n", clean.as_bytes()].concat(),
            utf16(u16::to_le_bytes),
            utf16(u16::to_be_bytes),
        ];
        for bytes in saved {
            assert_eq!(import(problem, bytes).exits(0).stdout, expected);
        }
    }
}

#[test]
fn a_broken_file_gets_its_cause() {
    let deep = format!("MODULE main DEFINE y_a := {}", "(".repeat(1_000_000));
    let broken: [(&str, i32, &str); 17] = [
        ("", 2, "no machine"),
        ("aag 4000000000 4000000000 0 0 0\n", 2, "below 2^31"),
        ("aig 2000000000 2000000000 0 0 0\n", 2, "claims 2000000000 inputs"),
        ("aig 2000000000 0 2000000000 0 0\n", 2, "the file ends"),
        ("aig 2000000000 0 0 0 2000000000\n", 2, "the file ends"),
        ("aag 1 0 0 2000000000 0\n", 2, "the file ends"),
        ("aag 2 0 0 1 2\n2\n2 4 1\n4 2 1\n", 2, "cycle"),
        ("aag 2 2 0 0 0\n2\n2\n", 2, ":3:1: the literal 2 is defined twice"),
        ("aag 2 1 0 1 0\n2\n4\n", 2, "never defined"),
        ("aag 1 1 0 0 0\n3\n", 2, "negated or constant"),
        ("aag 1 1 0 1 0 0 1\n2\n2\n2\n", 2, "constraints"),
        ("aag 2 1 1 0 0\n2\n4 2 2\n", 2, "reset functions"),
        ("aag 0 0 0 1 0\n1\no0 y_aa\n", 2, "did you mean `y_a`"),
        ("aag 0 0 0 1 0\n1\n", 2, "by position"),
        ("MODULE main\nDEFINE y_a := x;", 2, ":2:15: `x` is not declared"),
        (&deep, 3, "--max-nesting"),
        ("HOA: v1 Start: 0 AP: 0 Acceptance: 1 Inf(0) --BODY-- State: 0 [t] 0 --END--", 2, "not a machine"),
    ];
    for (text, code, cause) in broken {
        assert_has(&import(TURNS, text).exits(code).stderr, &[cause]);
    }
    let billions = import(TURNS, TURNS_MACHINE.replace("Start:", "States: 4000000000\nStart:"));
    assert_has(&billions.exits(3).stderr, &["--max-states"]);
}

/// `ltlsynt` made these circuits from the exports of commit 32c75f2, which described the paper's automaton.
#[test]
fn solutions_of_released_exports_still_import() {
    let file = |name: &str| format!("tests/toolchain/released/jobs.{name}");
    for name in ["ehoa.aag", "tlsf.aag", "bosy.aag"] {
        let problem = ["import", &file("csp"), "--observed", "done", "--ltl", "forall i : { -1..0} @ GF done.i"];
        coordsynth(&[&problem[..], &["--solution", &file(name)]].concat()).exits(0);
    }
}
