//! Results beside the published figures, for people and for programs.

use indexmap::{IndexMap, IndexSet};
use serde_json::{Map, Value, json};

use super::measurement::STAGES;
use super::{Experiment, Row, Subject, Verdict};
use crate::base::error::{Error, Result};

/// A row with the same keys in CSV and in JSON.
fn record(row: &Row) -> Map<String, Value> {
    let Row { subject: Subject { name, size, experiment }, toolchain, result } = row;
    let micro = |seconds: Option<f64>| json!(seconds.map(|seconds| (seconds * 1e6).round() / 1e6));
    let published = experiment.map(|experiment| experiment.published);
    let named = |(key, value): (&str, Value)| (key.to_owned(), value);
    let facts = [
        ("table", json!(experiment.map(|experiment| experiment.table))),
        ("problem", json!(name)),
        ("toolchain", json!(toolchain.name)),
        ("verdict", json!(result.verdict)),
        ("verified", json!(result.verified)),
        ("states", json!(result.states)),
        ("automaton_states", json!(result.automaton.map(|size| size[0]))),
        ("automaton_edges", json!(result.automaton.map(|size| size[1]))),
    ];
    let times = STAGES.iter().zip(result.seconds).map(|((stage, _), time)| (format!("{stage}_seconds"), micro(time)));
    let rest = [
        ("total_seconds", micro(result.total_seconds)),
        ("published_states", json!(published.and_then(|figures| figures.states))),
        ("published_automaton_seconds", json!(published.map(|figures| figures.automaton_seconds))),
        ("published_qbf_seconds", json!(published.and_then(|figures| figures.qbf_seconds))),
        ("published_sat_seconds", json!(published.and_then(|figures| figures.sat_seconds))),
        ("reason", json!(result.reason)),
        ("erratum", json!(experiment.and_then(|experiment| experiment.erratum))),
        ("differences", json!(toolchain.differences)),
        ("size", json!(size)),
        ("variables", json!(result.variables)),
    ];
    facts.map(named).into_iter().chain(times).chain(rest.map(named)).collect()
}

pub fn json(rows: &[Row], disagreements: &[String]) -> String {
    format!("{}\n", json!({"rows": rows.iter().map(record).collect::<Vec<_>>(), "disagreements": disagreements}))
}

pub fn csv(rows: &[Row]) -> Result<String> {
    let cell = |value: &Value| match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    let write = || -> csv::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut writer = csv::Writer::from_writer(&mut bytes);
        for (position, record) in rows.iter().map(record).enumerate() {
            if position == 0 {
                writer.write_record(record.keys())?;
            }
            writer.write_record(record.values().map(cell))?;
        }
        writer.flush()?;
        drop(writer);
        Ok(bytes)
    };
    let bytes = write().map_err(|cause| Error::internal(format!("cannot lay out the CSV: {cause}")))?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// The paper's tables, each with its remarks, then the toolchains that could not run, and how each differs from the paper's.
pub fn table(rows: &[&Row]) -> String {
    let mut text = String::new();
    let runs = Vec::from_iter(rows.iter().filter_map(|&row| Some((row.subject.experiment?, row))));
    for runs in runs.chunk_by(|a, b| a.0.table == b.0.table) {
        let heading = ["problem", "run", "verdict", "states", "aut. size"].into_iter();
        let mut lines = vec![heading.chain(STAGES.map(|stage| stage.0)).chain(["total"]).map(str::to_owned).collect()];
        let mut remarks: IndexMap<String, IndexSet<&str>> = IndexMap::new();
        for runs in runs.chunk_by(|a, b| a.0.name == b.0.name) {
            let experiment = runs[0].0;
            let mut remark = |text: String| _ = remarks.entry(text).or_default().insert(experiment.name);
            lines.extend(published_lines(experiment));
            for (_, row) in runs {
                lines.push(own_line(row));
                if let Some(reason) = row.result.reason.as_ref().filter(|_| row.result.verdict != Verdict::NotRun) {
                    remark(format!("on {}: {reason}", row.toolchain.name));
                }
            }
            experiment.erratum.into_iter().for_each(|erratum| remark(format!("(erratum): {erratum}")));
        }
        text += &format!("Table {}\n{}", runs[0].0.table, aligned(&lines, |column| column < 3));
        for (remark, names) in remarks {
            text += &format!("* {} {remark}.\n", Vec::from_iter(names).join(", "));
        }
        text.push('\n');
    }
    text += &not_run(rows);
    let differences = |row: &&Row| format!("* {}: {}.\n", row.toolchain.name, row.toolchain.differences);
    text += "Differences from the paper's tools:\n";
    text.extend(rows.iter().map(differences).collect::<IndexSet<_>>());
    text + "\nTimes are in seconds. The published ones are from 8 cores at 2.4 GHz.\n\
            The size of the specification automaton is states/edges; the game engines do not build it.\n"
}

/// A paragraph for each toolchain that lacks a tool.
pub(super) fn not_run(rows: &[&Row]) -> String {
    let paragraph = |row: &&Row| {
        let causes = row.result.reason.as_deref().unwrap_or_default().replace("; the tool", "\n* the tool");
        format!("Not run on {}:\n* {causes}\n\n", row.toolchain.name)
    };
    let missing = rows.iter().filter(|row| row.result.verdict == Verdict::NotRun);
    missing.map(paragraph).collect::<IndexSet<_>>().into_iter().collect()
}

fn published_lines(experiment: &Experiment) -> [Vec<String>; 2] {
    let published = experiment.published;
    [(experiment.name, "published, SAT", published.sat_seconds), ("", "published, QBF", published.qbf_seconds)].map(
        |(name, run, seconds)| {
            let verdict = if seconds.is_some() { "realizable" } else { "timeout" };
            let states = seconds.and(published.states).map(|states| states.to_string()).unwrap_or_default();
            let times = STAGES.map(|(stage, _)| match (stage, seconds) {
                ("automaton", _) => format!("{:.3}", published.automaton_seconds),
                ("synthesise", Some(seconds)) => format!("{seconds:.3}"),
                ("synthesise", None) => format!(">{}", experiment.timeout()),
                _ => String::new(),
            });
            [name, run, verdict, &states, ""].map(str::to_owned).into_iter().chain(times).collect()
        },
    )
}

fn own_line(Row { toolchain, result, .. }: &Row) -> Vec<String> {
    let facts = [
        String::new(),
        toolchain.name.clone(),
        result.verdict.word().to_owned(),
        result.states.map(|states| states.to_string()).unwrap_or_default(),
        result.automaton.map(|[states, edges]| format!("{states}/{edges}")).unwrap_or_default(),
    ];
    let times = result.seconds.into_iter().chain([result.total_seconds]);
    facts.into_iter().chain(times.map(|time| time.map(|time| format!("{time:.3}")).unwrap_or_default())).collect()
}

/// Words to the left and numbers to the right, in columns as wide as their widest cell.
pub(super) fn aligned(lines: &[Vec<String>], holds_words: impl Fn(usize) -> bool) -> String {
    let width = |column: usize| lines.iter().filter_map(|line| line.get(column)).map(|cell| cell.chars().count()).max();
    let pad = |(column, cell): (usize, &String)| match width(column).unwrap_or(0) {
        width if holds_words(column) => format!("{cell:width$}  "),
        width => format!("{cell:>width$}  "),
    };
    lines.iter().map(|line| line.iter().enumerate().map(pad).collect::<String>().trim_end().to_owned() + "\n").collect()
}
