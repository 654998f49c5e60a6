//! The report that every command with a verdict prints.

use std::path::PathBuf;

use serde_json::{Map, Value, json};

use super::{Status, console, note, print, watchdog};
use crate::backend::Answer;
use crate::error::{Error, Result};
use crate::explain::{self, Warning};
use crate::formats::machine::{Output, coordinator_cspm, coordinator_json};
use crate::model::Budget;
use crate::pipeline::Outcome;
use crate::problem::Problem;
use crate::text;

/// The flags that say how a verdict is shown.
#[derive(clap::Args)]
pub struct ReportArgs {
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// Also write the coordinator to a file (repeatable): .csp, .json, .flat, .aut, .dot, .graphml, .svg, .c, .py or .rs
    #[arg(short, long, value_name = "FILE")]
    output: Vec<PathBuf>,
    /// Add the environment, the composed system and a deadlock assertion to a .csp file, for FDR4
    #[arg(long, requires = "output")]
    with_system: bool,
    /// Report the time of each stage, which makes the output differ between runs
    #[arg(long)]
    timings: bool,
}

impl ReportArgs {
    /// Finds fault with `-o` before a long run and not after it.
    pub fn check(&self) -> Result<()> {
        let kinds = self.output.iter().map(|path| Output::for_path(path)).collect::<Result<Vec<_>>>()?;
        if self.with_system && !kinds.iter().any(Output::is_cspm) {
            return Err(Error::input("--with-system needs an output file that ends in .csp"));
        }
        Ok(())
    }
}

/// Prints the verdict, where a limit counts as UNKNOWN, and writes `-o`.
/// `problem` is `None` if a limit struck while it was read.
pub fn report(
    problem: Option<&Problem>,
    outcome: Result<Outcome>,
    args: &ReportArgs,
    budget: &Budget,
) -> Result<Status> {
    let outcome = outcome.or_else(Outcome::from_limit)?;
    let status = match outcome.answer {
        Answer::Realizable(_) | Answer::Guarded(_) => Status::Yes,
        Answer::Unrealizable(_) => Status::No,
        Answer::Unknown(_) => Status::Unknown,
    };
    let solution = match &outcome.answer {
        Answer::Realizable(coordinator) => problem.map(|problem| (problem, coordinator)),
        _ => None,
    };
    let mut warnings = caveats(&outcome);
    if let Some((problem, _)) = solution {
        warnings.extend(budget.stage("warn", || explain::warnings(problem, &outcome.answer, budget))?);
    }
    if args.json {
        let mut object = envelope(status, &warnings, budget);
        object["verified"] = json!(outcome.verified);
        if let Some((problem, coordinator)) = solution {
            object["coordinator"] = coordinator_json(coordinator, &problem.network.alphabet);
        }
        add_stats(&mut object["stats"], &outcome, args.timings, budget);
        if let Answer::Unknown(reason) = &outcome.answer {
            object["reason"] = json!(reason);
        }
        print(format!("{object}\n"))?;
    } else {
        let coordinator =
            solution.map(|(problem, coordinator)| coordinator_cspm(coordinator, &problem.network.alphabet));
        print(format!("{}\n{}", verdict(status).to_uppercase(), coordinator.unwrap_or_default()))?;
        if args.timings {
            for (stage, time) in budget.stats().times {
                note(format_args!("{stage}: {:.3} s", time.as_secs_f64()));
            }
        }
    }
    match (&outcome.answer, outcome.at_least) {
        (Answer::Unknown(reason), _) => note(reason),
        (Answer::Realizable(found), Some(least)) if least >= found.len() => note("No coordinator has fewer states."),
        _ => {}
    }
    show_warnings(&warnings);
    if status != Status::Unknown {
        console::deny_warnings(budget)?;
    }
    for path in &args.output {
        match solution {
            Some((problem, coordinator)) => {
                let kind = Output::for_path(path)?;
                let contents = kind.render(coordinator, problem, args.with_system && kind.is_cspm(), budget)?;
                text::write_atomically(path, contents.as_bytes())?;
            }
            None => note(format_args!("There is no coordinator, so {} is not written.", path.display())),
        }
    }
    Ok(watchdog::settle(status))
}

/// What the answer leaves unproved.
fn caveats(outcome: &Outcome) -> Vec<Warning> {
    let (kind, message) = match (&outcome.answer, outcome.at_least) {
        (Answer::Unrealizable(_), _) if !outcome.trusted.is_empty() => {
            ("trusted-tool", format!("this verdict rests on the word of {}", outcome.trusted.join(" and ")))
        }
        (Answer::Unrealizable(_), _) if !outcome.verified => (
            "unchecked",
            "the counter-strategy is too large to check, so this verdict rests on the game engine".to_owned(),
        ),
        (Answer::Realizable(found), Some(least)) if least < found.len() => (
            "not-minimal",
            format!("this coordinator has {} states; all that could be proved is that {least} are needed", found.len()),
        ),
        _ => return Vec::new(),
    };
    vec![Warning { kind, message }]
}

fn add_stats(stats: &mut Value, outcome: &Outcome, timings: bool, budget: &Budget) {
    if let (Answer::Realizable(found), Some(least)) = (&outcome.answer, outcome.at_least) {
        stats["coordinator_states"] = json!(found.len());
        stats["at_least_states"] = json!(least);
        stats["minimal"] = json!(least >= found.len());
    }
    if timings {
        let times = budget.stats().times.into_iter();
        stats["seconds"] =
            times.map(|(stage, time)| (stage.to_owned(), json!(time.as_secs_f64()))).collect::<Map<_, _>>().into();
    }
}

pub fn verdict(status: Status) -> &'static str {
    match status {
        Status::Yes => "realizable",
        Status::No => "unrealizable",
        Status::Unknown | Status::Failed => "unknown",
    }
}

/// The fields that every JSON verdict has, as they are before anything is verified.
pub fn envelope(status: Status, warnings: &[Warning], budget: &Budget) -> Value {
    let counts = budget.findings().1.counts.into_iter().map(|(name, count)| (name.to_owned(), json!(count)));
    json!({
        "verdict": verdict(status),
        "verified": false,
        "warnings": warnings_json(warnings, budget),
        "coordinator": null,
        "stats": counts.collect::<Map<_, _>>(),
    })
}

/// The `warnings` of a JSON result: those of the problem, and then `more`.
pub fn warnings_json(more: &[Warning], budget: &Budget) -> Value {
    let ((earlier, _), more) = (budget.findings(), common(more));
    let all = earlier.iter().chain(more.iter().filter(|warning| !earlier.contains(warning)));
    all.map(|warning| json!({"kind": warning.kind, "message": warning.message})).collect()
}

pub fn show_warnings(warnings: &[Warning]) {
    console::show_warnings(&common(warnings));
}

fn common(warnings: &[Warning]) -> Vec<crate::error::Warning> {
    warnings
        .iter()
        .map(|warning| crate::error::Warning { kind: warning.kind, message: warning.message.clone() })
        .collect()
}
