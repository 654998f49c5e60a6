//! `coordsynth reproduce`.

use std::process::Command;

use serde_json::{Value, json};

use crate::common::{BINARY, Run, Scratch, assert_has, coordsynth, have, program};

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
