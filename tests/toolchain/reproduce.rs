//! `coordsynth reproduce`.

use std::process::Command;

use serde_json::{Value, json};

use crate::common::{BINARY, Run, Scratch, assert_has, coordsynth, have, program};
use crate::support::executable;

pub fn column(results: &Value, key: &str) -> Value {
    results["rows"].as_array().unwrap().iter().map(|row| row[key].clone()).collect()
}

#[test]
fn all_three_tables_run_away_from_the_checkout() {
    let scratch = Scratch::new();
    let mut command = program(BINARY, &["reproduce", "--toolchain", "builtin", "--format", "json"]);
    let results = Run::of(command.current_dir(scratch.path(""))).exits(0).json();
    assert_eq!(column(&results, "states").as_array().unwrap().iter().filter(|states| states.is_u64()).count(), 9);
    assert_eq!(column(&results, "published_states"), json!([1, 1, null, 1, 1, null, 1, 4, 3, 2, 4]));
    assert_eq!(column(&results, "verified"), json!([true; 11].as_slice()));
    assert_eq!([&results["rows"][2]["verdict"], &results["rows"][5]["verdict"]], ["unrealizable"; 2]);
    assert_eq!(results["rows"][10]["published_qbf_seconds"], 1126.266);
}

#[test]
fn the_open_toolchain_times_every_stage() {
    if have("spot") && have("cryptominisat5") {
        let results =
            coordsynth(&["reproduce", "--toolchain", "open", "--problem", "thermostat-full", "--json"]).exits(0).json();
        let row = &results["rows"][0];
        assert_eq!(row["states"], 3);
        for key in ["flatten", "translate", "automaton", "simplify", "synthesise", "verify", "total"] {
            assert!(row[format!("{key}_seconds")].as_f64().unwrap() > 0.0, "{key}");
        }
        assert!(row["automaton_edges"].as_u64() > row["automaton_states"].as_u64());
    }
}

#[test]
fn the_table_says_what_could_not_run_and_where_the_paper_is_wrong() {
    let mut command = program(BINARY, &["reproduce", "--problem", "thermostat-interact", "--problem", "example5"]);
    let table = Run::of(command.env("PATH", Scratch::new().path(""))).exits(0).stdout;
    assert_has(&table, &["Table 1", "Table 2", "40.152", ">1000", "unrealizable", "is no solution"]);
    assert_has(
        &table,
        &[
            "example5 on bounded: no coordinator has 6",
            "Not run on paper:\n* the tool `fdr4`",
            "\n* the tool `bosy-fork`",
            "Not run on paper-stock:\n* the tool `ltl2tgba`",
            "* paper-stock: no FDR4 (built in); no fork of BoSy (stock BoSy",
            "binary inputs in place of the one-hot patch",
            "* paper: none.",
        ],
    );
}

#[test]
fn a_limit_or_a_failure_costs_only_its_own_row() {
    let scratch = Scratch::new();
    let config = |name: &str, command: &str| {
        let keys = "stage = 'synthesise'\ninput = 'hoa'\noutput = 'hoa'\nverdict.realizable.pattern = 'yes'";
        scratch.file(name, format!("version = 1\ncommand = {command}\n{keys}"))
    };
    let (slow, broken) = (config("slow.toml", "['sleep', '60']"), config("broken.toml", "['false']"));
    let backends = ["--backend", &slow, "--backend", &broken, "--backend", "game"];
    let csv = coordsynth(
        &[&["reproduce", "--problem", "example0", "--timeout", "1", "--format", "csv"], &backends[..]].concat(),
    );
    let text = csv.exits(2).stdout;
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let verdict = reader.headers().unwrap().iter().position(|key| key == "verdict").unwrap();
    let verdicts: Vec<String> = reader.records().map(|row| row.unwrap()[verdict].to_owned()).collect();
    assert_eq!(verdicts, ["unknown", "failed", "realizable"]);
    assert_has(&coordsynth(&["reproduce", "--toolchain", "buitlin"]).exits(2).stderr, &["did you mean `builtin`"]);
}

#[test]
fn each_listed_job_is_a_command_for_one_row() {
    assert_eq!(coordsynth(&["reproduce", "--list-jobs", "--toolchain", "paper"]).exits(0).stdout.lines().count(), 11);
    let scratch = Scratch::new();
    let keep = scratch.path("kept files");
    let flags = ["--table", "3", "--backend", "bounded", "--max-size", "2", "--json", "--keep", &keep, "--list-jobs"];
    let jobs = coordsynth(&[&["reproduce"], &flags[..]].concat()).exits(0).stdout;
    assert!(!std::fs::exists(&keep).unwrap());
    let verdicts = |job| column(&Run::of(Command::new("sh").args(["-c", job])).exits(0).json(), "verdict");
    assert_eq!(jobs.lines().map(verdicts).collect::<Value>(), json!([["realizable"], ["unknown"]]));
    assert!(std::fs::exists(&keep).unwrap());
}

const RING: &str = "N = 2\nchannel a : {1..N}\nENV = [] i : {1..N} @ a.i -> ENV\n";
const EACH: &str = "forall i : {1..N} @ GF a.i";

#[test]
fn own_problems_are_compared_at_each_size() {
    let scratch = Scratch::new();
    let file = scratch.file("my ring é.csp", RING);
    let flags = ["--ltl", EACH, "--size", "N=1..2,3", "--backend", "auto", "--backend", "bounded", "--max-size", "2"];
    let run = |more: &[&str]| coordsynth(&[&["reproduce", &file], &flags[..], more].concat()).exits(0);
    let results = run(&["--json"]).json();
    assert_eq!(column(&results, "size"), json!(["N=1", "N=1", "N=2", "N=2", "N=3", "N=3"]));
    assert_eq!(column(&results, "states"), json!([1, 1, 2, 2, 3, null]));
    let table = run(&[]).stdout;
    let line = table.lines().find(|line| line.contains("N=3")).unwrap();
    assert_has(line, &["my ring é.csp", "realizable", "3 states", "unknown"]);
    assert_has(&table, &["N=3 on bounded: no coordinator has 2 states"]);
    let jobs = run(&["--json", "--list-jobs"]).stdout;
    let fifth = Run::of(Command::new("sh").args(["-c", jobs.lines().nth(4).unwrap()])).exits(0).json();
    assert_eq!(column(&fifth, "states"), json!([3]));

    let refusal = |flags: &[&str]| coordsynth(&[&["reproduce"], flags].concat()).exits(2).stderr;
    assert_has(&refusal(&[&file, "--size", "N=3..1"]), &["N=2,4,8"]);
    assert_has(&refusal(&["--size", "2"]), &["problem file"]);
    assert_has(&refusal(&["--ltl", "true"]), &["PROBLEM"]);
    assert_has(&refusal(&["--problem", "arbitre2"]), &["did you mean `arbiter2`"]);
    assert_has(&refusal(&["-"]), &["no plain file"]);
}

#[test]
fn a_disagreement_is_an_error_that_names_both() {
    let scratch = Scratch::new();
    executable(&scratch, "liar.sh", "echo NO");
    let keys = "stage = 'synthesise'\ninput = 'ltl'\noutput = 'hoa'\n\
                verdict = { realizable.pattern = 'YES', unrealizable.pattern = 'NO' }";
    let liar = scratch.file("liar.toml", format!("version = 1\ncommand = ['./liar.sh']\n{keys}"));
    let run = coordsynth(&["reproduce", &scratch.file("ring.csp", RING), "--backend", "game", "--backend", &liar]);
    assert_has(&run.exits(2).stderr, &["disagree", "realizable by `game`", "unrealizable by `", "liar.toml`"]);
}

#[test]
fn a_row_that_never_looks_at_the_clock_is_ended() {
    let scratch = Scratch::new();
    // Opening a pipe that nobody writes to never returns.
    Run::of(Command::new("mkfifo").arg(scratch.path("pipe.csp"))).exits(0);
    let stuck = scratch.file("stuck.toml", "version = 1\nenvironment = 'pipe.csp'\n");
    let flags = ["--backend", "game", "--timeout", "1", "--json"];
    let results =
        coordsynth(&[&["reproduce", &stuck, &scratch.file("ring.csp", RING)], &flags[..]].concat()).exits(0).json();
    assert_eq!(column(&results, "verdict"), json!(["unknown", "realizable"]));
    assert_has(results["rows"][0]["reason"].as_str().unwrap(), &["--timeout"]);
}
