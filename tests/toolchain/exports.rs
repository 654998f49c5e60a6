//! Exports, judged by the real tools that read them.

use std::collections::HashSet;
use std::process::Command;

use crate::common::{Run, Scratch, assert_has, coordsynth, have, program};
use crate::support::{Case, TURNS, known_cases};

/// Exports each case, has Spot solve it, and gives the files of the realizable ones.
fn solved_by_spot<'c>(cases: &'c [Case], format: &str, flags: &[&[&str]]) -> Vec<(&'c Case, String)> {
    let export = |(case, flags): (&Case, &&[&str])| {
        let file = format!("{}.{format}", case.args[0]);
        case.run("export", &[&["--format", format, "-o", &file], *flags].concat()).exits(0);
        file
    };
    let files: Vec<String> = cases.iter().zip(flags.iter().cycle()).map(export).collect();
    let verdicts = Run::of(program("python3", &["tests/toolchain/spot_oracle.py"]).args(&files)).exits(0).stdout;
    assert_eq!(verdicts.lines().count(), cases.len());
    for (case, verdict) in cases.iter().zip(verdicts.lines()) {
        assert_eq!(verdict == "realizable", case.realizable, "{format}: {case:?}");
    }
    cases.iter().zip(files).filter(|(case, _)| case.realizable).collect()
}

const BOTH_CODES: &[&[&str]] = &[&["--inputs", "one-hot"], &["--inputs", "binary"]];

fn comes_back(case: &Case, solution: &str) {
    let run = case.run("import", &["--solution", solution, "--json"]);
    assert!(run.code == 0 && run.json()["verified"] == true, "{solution}: {case:?}: {run:?}");
}

#[test]
fn hoa_has_the_right_verdict() {
    if have("spot") {
        let flags = [BOTH_CODES, &[&["--state-based"]]].concat();
        solved_by_spot(&known_cases(&Scratch::new(), [11, 2]), "hoa", &flags);
    }
}

#[test]
fn never_claims_have_the_right_verdict() {
    if have("spot") {
        solved_by_spot(&known_cases(&Scratch::new(), [23, 3]), "never", BOTH_CODES);
    }
}

#[test]
fn the_formula_for_bosy_has_the_right_verdict() {
    if have("spot") {
        solved_by_spot(&known_cases(&Scratch::new(), [37, 4]), "bosy", BOTH_CODES);
    }
}

#[test]
fn extended_hoa_has_the_right_verdict_and_its_solutions_come_back() {
    if have("spot") {
        let scratch = Scratch::new();
        for (case, file) in solved_by_spot(&known_cases(&scratch, [13, 2]), "ehoa", BOTH_CODES) {
            comes_back(case, &format!("{file}.aag"));
            comes_back(case, &format!("{file}.machine"));
        }
    }
}

#[test]
fn tlsf_has_the_right_verdict_and_its_solutions_come_back() {
    if have("spot") {
        let scratch = Scratch::new();
        for (case, file) in solved_by_spot(&known_cases(&scratch, [43, 4]), "tlsf", BOTH_CODES) {
            comes_back(case, &format!("{file}.aag"));
            comes_back(case, &format!("{file}.machine"));
        }
    }
}

/// The binary form, which is all that ABC reads. Spot numbers its variables as that form needs.
fn to_binary(ascii: &str) -> Vec<u8> {
    let numbers = |line: &str| line.split(' ').filter_map(|word| word.parse().ok()).collect::<Vec<usize>>();
    let lines: Vec<&str> = ascii.lines().collect();
    let [_, inputs, latches, outputs, gates] = numbers(lines[0])[..] else { panic!("{ascii}") };
    let (latch_lines, rest) = lines[1 + inputs..].split_at(latches);
    let mut text = lines[0].replace("aag", "aig") + "\n";
    latch_lines.iter().for_each(|line| text += &format!("{}\n", numbers(line)[1]));
    rest[..outputs].iter().for_each(|line| text += &format!("{line}\n"));
    let mut bytes = text.into_bytes();
    for gate in rest[outputs..outputs + gates].iter().map(|line| numbers(line)) {
        for mut difference in [gate[0] - gate[1].max(gate[2]), gate[1].abs_diff(gate[2])] {
            while difference >= 128 {
                bytes.push(difference as u8 | 128);
                difference >>= 7;
            }
            bytes.push(difference as u8);
        }
    }
    [bytes, (rest[outputs + gates..].join("\n") + "\n").into_bytes()].concat()
}

#[test]
fn spots_circuits_come_back_after_abc_has_rewritten_them() {
    if !have("spot") || !have("berkeley-abc") {
        return;
    }
    let scratch = Scratch::new();
    let example = |name: &str, example: &str| {
        let folder = crate::common::repository("examples").join(example);
        std::fs::copy(folder.join(format!("{example}.csp")), scratch.path(&format!("{example}.csp"))).unwrap();
        let problem = scratch.file(name, std::fs::read(folder.join("problem.toml")).unwrap());
        Case { args: vec![problem], realizable: true }
    };
    let cases = [example("t.toml", "thermostat"), example("a.toml", "arbiter"), Case::new(&scratch, "e", TURNS, true)];
    for (case, file) in solved_by_spot(&cases, "ehoa", BOTH_CODES) {
        let binary = scratch.file("spot.aig", to_binary(&std::fs::read_to_string(file + ".aag").unwrap()));
        comes_back(case, &binary);
        let script = "read spot.aig; strash; dc2; dretime; strash; write_aiger -s named.aig; write_aiger bare.aig";
        Run::of(Command::new("berkeley-abc").args(["-q", script]).current_dir(scratch.path(""))).exits(0);
        for rewritten in ["named.aig", "bare.aig"].map(|name| scratch.path(name)) {
            comes_back(case, &rewritten);
            std::fs::remove_file(rewritten).unwrap();
        }
    }
}

#[test]
fn dimacs_and_qdimacs_are_satisfiable_from_the_least_size() {
    let scratch = Scratch::new();
    let case = Case::new(&scratch, "turns", TURNS, true);
    let solvers = [("cadical", "dimacs", "one-hot"), ("depqbf", "qdimacs", "one-hot"), ("depqbf", "qdimacs", "binary")];
    for (solver, format, code) in solvers.into_iter().filter(|entry| have(entry.0)) {
        for (size, verdict) in [("1", 20), ("2", 10), ("3", 10)] {
            let file = scratch.path("formula");
            case.run("export", &["--format", format, "--inputs", code, "--size", size, "-o", &file]).exits(0);
            Run::of(Command::new(solver).arg(file)).exits(verdict);
        }
    }
}

#[test]
fn the_fork_gets_a_claim_that_spin_accepts_with_one_line_for_each_target() {
    let scratch = Scratch::new();
    let file = scratch.path("my problem.bosy");
    coordsynth(&["export", "examples/thermostat/problem.toml", "--format", "bosy-fork", "-o", &file]).exits(0);
    let problem: serde_json::Value = serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap();
    assert_eq!(problem["semantics"], "moore");
    let claim = std::fs::read_to_string(scratch.path(problem["automaton"].as_str().unwrap())).unwrap();
    assert_has(&claim, &["_init:\n", "accept_all:\n  skip", "y_JustRight"]);
    for state in claim.split("fi;") {
        let mut targets = HashSet::new();
        assert!(state.lines().filter_map(|line| line.split_once("goto")).all(|(_, to)| targets.insert(to)), "{state}");
    }
    if have("spin") {
        let signals = ["inputs", "outputs"].into_iter().flat_map(|key| problem[key].as_array().unwrap());
        let declarations: String = signals.map(|name| format!("bool {};\n", name.as_str().unwrap())).collect();
        scratch.file("model.pml", format!("{declarations}init {{ skip }}\n{claim}"));
        Run::of(Command::new("spin").args(["-a", "model.pml"]).current_dir(scratch.path(""))).exits(0);
    }
}

#[test]
fn names_that_other_tools_would_confuse_stay_apart() {
    let scratch = Scratch::new();
    let environment = "channel Go, go, a_0, a', true_\nchannel a : {0}\nENV = [] e : Events @ e -> ENV\n";
    let case = Case::new(&scratch, "names", [environment, "GF Go & GF a.0 & G !go & G !a_0"], true);
    let text = case.run("export", &["--format", "bosy"]).exits(0).stdout;
    let problem: serde_json::Value = serde_json::from_str(&text).unwrap();
    let inputs: HashSet<&str> = problem["inputs"].as_array().unwrap().iter().map(|x| x.as_str().unwrap()).collect();
    assert_eq!(inputs.len(), 6);
    assert!(inputs.iter().all(|name| name.chars().all(|c| matches!(c, 'a'..='z' | '0'..='9' | '_'))), "{inputs:?}");
    if have("spot") {
        let cases = [case];
        for (case, file) in solved_by_spot(&cases, "tlsf", BOTH_CODES) {
            comes_back(case, &format!("{file}.aag"));
        }
    }
}

#[test]
fn exports_are_repeatable_and_flags_that_do_not_apply_are_refused() {
    let export = |flags: &[&str]| coordsynth(&[&["export", "examples/arbiter/problem.toml", "-DN=2"], flags].concat());
    for format in ["hoa", "ehoa", "tlsf", "never", "bosy", "dimacs", "qdimacs"] {
        let [first, second] = [(); 2].map(|()| export(&["--format", format]).exits(0).stdout);
        assert!(first == second && first.contains("y_grant_1"), "{format}");
    }
    assert_has(&export(&["--format", "hoa", "--size", "2"]).exits(2).stderr, &["--size"]);
    assert_has(&export(&["--format", "tlsf", "--state-based"]).exits(2).stderr, &["--state-based"]);
    let scratch = Scratch::new();
    let files = ["-o", &scratch.path("one"), "-o", &scratch.path("two")];
    export(&[&["--format", "never"], &files[..]].concat()).exits(0);
    assert_eq!(std::fs::read(files[1]).unwrap(), std::fs::read(files[3]).unwrap());
    assert_has(&export(&[&["--format", "bosy-fork"], &files[..]].concat()).exits(2).stderr, &["takes one -o"]);
    assert_has(&export(&["--format", "bosy-fork"]).exits(2).stderr, &["--output"]);
    assert_has(&export(&["--format", "dimacs", "--size", "4000000000"]).exits(3).stderr, &["--max-memory"]);
}
