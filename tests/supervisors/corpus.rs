//! Eclipse ESCET's models, which the repository does not hold. `COORDSYNTH_CORPUS` names their folder.

use std::path::PathBuf;

use crate::common::{Scratch, coordsynth};
use crate::synth;

/// The path and the number of controlled states in each row that `is_quick`.
fn models(table: &str, is_quick: impl Fn(&csv::StringRecord) -> bool) -> Vec<(String, String)> {
    let folder = PathBuf::from(std::env::var_os("COORDSYNTH_CORPUS").expect("COORDSYNTH_CORPUS is set")).join("cif");
    let mut rows = csv::ReaderBuilder::new()
        .delimiter(b'\t')
        .flexible(true)
        .from_path(folder.join(format!("{table}.tsv")))
        .unwrap();
    let path = rows.headers().unwrap().iter().position(|heading| heading == "path").unwrap();
    let model =
        |row: csv::StringRecord| (folder.join(table).join(&row[path]).display().to_string(), row[path + 1].to_owned());
    rows.records().map(Result::unwrap).filter(is_quick).map(model).collect()
}

#[track_caller]
fn assert_count(path: &str, states: &str, more: &[&str]) {
    let run = synth(&[&[path], more].concat());
    let is_right =
        if states == "0" { run.code == 1 } else { run.stdout.contains(&format!("States under it: {states}.")) };
    assert!(is_right, "{path} has {states} states: {}{}", run.stdout.lines().take(2).collect::<String>(), run.stderr);
}

#[test]
#[ignore = "needs the outside corpus"]
fn the_tests_of_cif_have_its_counts_and_their_supervisors_are_read_back() {
    let (models, scratch) = (models("tests", |_| true), Scratch::new());
    let saved = scratch.path("supervisor.cif");
    assert!(models.len() > 50);
    for (path, states) in models {
        assert_count(&path, &states, &["-o", &saved]);
        if states != "0" {
            let verdict = coordsynth(&["verify", &path, "--coordinator", &saved, "--json"]).exits(0).json();
            assert_eq!(verdict["most_permissive"], true, "{path}");
        }
    }
}

#[test]
#[ignore = "needs the outside corpus"]
fn the_quick_benchmarks_of_cif_have_its_counts() {
    let models = models("benchmarks", |row| row[3].parse().is_ok_and(|seconds: f64| seconds <= 1.3));
    assert!(models.len() > 5);
    models.iter().for_each(|(path, states)| assert_count(path, states, &[]));
}
