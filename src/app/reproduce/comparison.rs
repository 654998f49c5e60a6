//! The user's own problems: a line for each, with the toolchains side by side.

use indexmap::{IndexMap, IndexSet};

use super::listing::{aligned, not_run};
use super::{Measurement, Row, Verdict};

/// The cells of one toolchain in a line.
const CELLS: usize = 3;

pub fn comparison(rows: &[&Row]) -> String {
    let problems = Vec::from_iter(rows.chunk_by(|a, b| a.has_problem_of(b)));
    let names = problems.iter().take(1).flat_map(|rows| rows.iter().flat_map(|row| [&row.toolchain.name, "", ""]));
    let mut lines = vec![Vec::from_iter(["problem"].into_iter().chain(names).map(str::to_owned))];
    let mut remarks: IndexMap<String, IndexSet<String>> = IndexMap::new();
    for rows in problems {
        let title = rows[0].subject.title();
        lines.push([title.clone()].into_iter().chain(rows.iter().flat_map(|row| cells(&row.result))).collect());
        for row in rows.iter().filter(|row| row.result.verdict != Verdict::NotRun) {
            if let Some(reason) = &row.result.reason {
                remarks.entry(format!("on {}: {reason}", row.toolchain.name)).or_default().insert(title.clone());
            }
        }
    }
    let mut text = aligned(&lines, |column| column == 0 || column % CELLS == 1);
    for (remark, titles) in remarks {
        text += &format!("* {} {remark}.\n", Vec::from_iter(titles).join(", "));
    }
    match not_run(rows) {
        missing if missing.is_empty() => text,
        missing => format!("{text}\n{}\n", missing.trim_end()),
    }
}

fn cells(result: &Measurement) -> [String; CELLS] {
    let counted = |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    let size =
        result.states.map(|states| counted(states, "state")).or(result.variables.map(|n| counted(n, "variable")));
    let seconds = result.total_seconds.map(|seconds| format!("{seconds:.3} s"));
    [result.verdict.word().to_owned(), size.unwrap_or_default(), seconds.unwrap_or_default()]
}

/// A sentence for each problem that one toolchain calls realizable and another unrealizable.
pub fn disagreements(rows: &[Row]) -> Vec<String> {
    let disagreement = |rows: &[Row]| {
        let saying = |verdict| {
            let rows = rows.iter().filter(|row| row.result.refuted.unwrap_or(row.result.verdict) == verdict);
            let name =
                |row: &Row| format!("`{}`{}", row.toolchain.name, if row.result.verified { " (verified)" } else { "" });
            Some(Vec::from_iter(rows.map(name)).join(" and ")).filter(|names| !names.is_empty())
        };
        let (yes, no) = (saying(Verdict::Realizable)?, saying(Verdict::Unrealizable)?);
        Some(format!("the verdicts on {} disagree: realizable by {yes}, unrealizable by {no}", rows[0].subject.title()))
    };
    rows.chunk_by(Row::has_problem_of).filter_map(disagreement).collect()
}
