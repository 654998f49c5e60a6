//! Results beside the published figures, for people and for programs.

use indexmap::{IndexMap, IndexSet};
use serde_json::{Map, Value, json};

use super::{Experiment, Row, STAGES, Verdict};
use crate::base::error::{Error, Result};

/// A row with the same keys in CSV and in JSON.
fn record(row: &Row) -> Map<String, Value> {
    let Experiment { table, name, published, erratum, .. } = row.experiment;
    let micro = |seconds: Option<f64>| json!(seconds.map(|seconds| (seconds * 1e6).round() / 1e6));
    let own = [
        ("table", json!(table)),
        ("problem", json!(name)),
        ("toolchain", json!(row.toolchain.name)),
        ("verdict", json!(row.verdict)),
        ("verified", json!(row.verified)),
        ("states", json!(row.states)),
        ("automaton_states", json!(row.automaton.map(|size| size[0]))),
        ("automaton_edges", json!(row.automaton.map(|size| size[1]))),
    ];
    let mut record: Map<_, _> = own.into_iter().map(|(key, value)| (key.to_owned(), value)).collect();
    record.extend(STAGES.iter().zip(row.seconds).map(|((stage, _), time)| (format!("{stage}_seconds"), micro(time))));
    record.insert("total_seconds".to_owned(), micro(row.total_seconds));
    if let Value::Object(figures) = json!(published) {
        record.extend(figures.into_iter().map(|(key, value)| (format!("published_{key}"), value)));
    }
    let remarks =
        [("reason", json!(row.reason)), ("erratum", json!(erratum)), ("differences", json!(row.toolchain.differences))];
    record.extend(remarks.map(|(key, value)| (key.to_owned(), value)));
    record
}

pub fn json(rows: &[Row]) -> String {
    format!("{}\n", json!({"rows": rows.iter().map(record).collect::<Vec<_>>()}))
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
pub fn table(rows: &[Row]) -> String {
    let mut text = String::new();
    for rows in rows.chunk_by(|a, b| a.experiment.table == b.experiment.table) {
        let heading = ["problem", "run", "verdict", "states", "aut. size"].into_iter();
        let mut lines = vec![heading.chain(STAGES.map(|stage| stage.0)).chain(["total"]).map(str::to_owned).collect()];
        let mut remarks: IndexMap<String, IndexSet<&str>> = IndexMap::new();
        for rows in rows.chunk_by(|a, b| a.experiment.name == b.experiment.name) {
            let experiment = rows[0].experiment;
            let mut remark = |text: String| _ = remarks.entry(text).or_default().insert(experiment.name);
            lines.extend(published_lines(experiment));
            for row in rows {
                lines.push(own_line(row));
                if let Some(reason) = row.reason.as_ref().filter(|_| row.verdict != Verdict::NotRun) {
                    remark(format!("on {}: {reason}", row.toolchain.name));
                }
            }
            experiment.erratum.into_iter().for_each(|erratum| remark(format!("(erratum): {erratum}")));
        }
        text += &format!("Table {}\n{}", rows[0].experiment.table, aligned(&lines));
        for (remark, names) in remarks {
            text += &format!("* {} {remark}.\n", Vec::from_iter(names).join(", "));
        }
        text.push('\n');
    }
    let missing: IndexSet<_> = rows.iter().filter(|row| row.verdict == Verdict::NotRun).map(why_not_run).collect();
    text.extend(missing);
    let differences = |row: &Row| format!("* {}: {}.\n", row.toolchain.name, row.toolchain.differences);
    text += "Differences from the paper's tools:\n";
    text.extend(rows.iter().map(differences).collect::<IndexSet<_>>());
    text + "\nTimes are in seconds. The published ones are from 8 cores at 2.4 GHz.\n\
            The size of the specification automaton is states/edges; the game engines do not build it.\n"
}

fn why_not_run(row: &Row) -> String {
    let causes = row.reason.as_deref().unwrap_or_default().replace("; the tool", "\n* the tool");
    format!("Not run on {}:\n* {causes}\n\n", row.toolchain.name)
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

fn own_line(row: &Row) -> Vec<String> {
    let facts = [
        String::new(),
        row.toolchain.name.clone(),
        <&str>::from(row.verdict).to_owned(),
        row.states.map(|states| states.to_string()).unwrap_or_default(),
        row.automaton.map(|[states, edges]| format!("{states}/{edges}")).unwrap_or_default(),
    ];
    let times = row.seconds.into_iter().chain([row.total_seconds]);
    facts.into_iter().chain(times.map(|time| time.map(|time| format!("{time:.3}")).unwrap_or_default())).collect()
}

/// Words to the left and numbers to the right, in columns as wide as their widest cell.
fn aligned(lines: &[Vec<String>]) -> String {
    const WORD_COLUMNS: usize = 3;
    let width = |column: usize| lines.iter().filter_map(|line| line.get(column)).map(|cell| cell.chars().count()).max();
    let pad = |(column, cell): (usize, &String)| match width(column).unwrap_or(0) {
        width if column < WORD_COLUMNS => format!("{cell:width$}  "),
        width => format!("{cell:>width$}  "),
    };
    lines.iter().map(|line| line.iter().enumerate().map(pad).collect::<String>().trim_end().to_owned() + "\n").collect()
}
