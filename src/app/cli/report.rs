//! The report that every command with a verdict prints.

use std::path::PathBuf;

use serde_json::{Map, Value, json};

pub use super::console::show_warnings;
use super::{Status, console, note, print, watchdog};
use crate::app::api::stages;
use crate::app::pipeline::Outcome;
use crate::base::error::{Error, Result, Warning};
use crate::base::text;
use crate::check::answer::Answer;
use crate::exchange::formats::machine::{
    Additions, MOST_FLAT_STATES, Output, coordinator_cspm, coordinator_json, guarded_cspm, guarded_json,
    guarded_result_json,
};
use crate::input::problem::Problem;
use crate::model::Budget;
use crate::solve::supervisor::{Supervision, Supervisor};

/// The flags that say how a verdict is shown.
#[derive(clap::Args)]
pub struct ReportArgs {
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// Also write the coordinator to a file (repeatable): .csp, .json, .flat, .aut, .dot, .graphml, .svg, .cif, .c, .h, .py or .rs
    #[arg(short, long, value_name = "FILE")]
    output: Vec<PathBuf>,
    /// Begin the names in generated C with this, so that one program can hold several coordinators [default: coordinator]
    #[arg(long, value_name = "NAME")]
    name: Option<String>,
    /// Add the environment, the composed system and a deadlock assertion to a .csp file, for FDR4
    #[arg(long, requires = "output")]
    with_system: bool,
    /// Report the time of each stage, which makes the output differ between runs
    #[arg(long)]
    timings: bool,
}

impl ReportArgs {
    fn outputs(&self) -> Result<Vec<Output>> {
        Output::for_paths(&self.output, self.name.as_deref())
    }

    /// Finds fault with `-o` before a long run and not after it.
    pub fn check(&self) -> Result<()> {
        let kinds = self.outputs()?;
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
    let printing = &if status == Status::Unknown { budget.clone() } else { watchdog::overtime(budget) };
    let warnings = problem.map(|problem| stages::warnings(problem, &outcome, budget)).transpose()?.unwrap_or_default();
    let answer = problem.map(|problem| (&outcome.answer, &problem.network.alphabet));
    if args.json {
        let mut object = envelope(status, &warnings, budget);
        object["verified"] = json!(outcome.verified);
        if let (Answer::Unrealizable(_), true) = (&outcome.answer, outcome.verified) {
            object["checked"] = json!("problem");
        }
        add_stats(&mut object["stats"], &outcome, args.timings, budget);
        if let Answer::Unknown(reason) = &outcome.answer {
            object["reason"] = json!(reason);
        }
        if let Some((Answer::Realizable(machine), alphabet)) = answer {
            object["coordinator"] = coordinator_json(machine, alphabet);
        }
        problem.into_iter().for_each(|problem| add_supervision(&mut object, &outcome, problem));
        print(
            match answer {
                Some((Answer::Guarded(guarded), alphabet))
                    if supervisor(&outcome).is_some_and(is_too_large_to_list) =>
                {
                    object["coordinator_with_variables"] = guarded_json(guarded, alphabet);
                    object.to_string()
                }
                Some((Answer::Guarded(guarded), alphabet)) => {
                    guarded_result_json(&object, guarded, alphabet, printing)?
                }
                _ => object.to_string(),
            } + "\n",
        )?;
    } else {
        let coordinator = match answer {
            Some((Answer::Realizable(machine), alphabet)) => coordinator_cspm(machine, alphabet),
            Some((Answer::Guarded(guarded), alphabet)) => guarded_cspm(guarded, alphabet),
            _ => String::new(),
        };
        let comment = |(own, problem): (&Supervisor, _)| Additions::of(own, problem).comment(&own.controlled_states);
        let comment = supervisor(&outcome).zip(problem).map(comment).unwrap_or_default();
        print(format!("{}\n{comment}{coordinator}", verdict(status).to_uppercase()))?;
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
    if let (Some(Supervision::Impossible(story)), false) = (&outcome.supervision, args.json) {
        story.lines.iter().for_each(note);
    }
    show_warnings(&warnings);
    if status != Status::Unknown {
        console::deny_warnings(budget)?;
    }
    for file in args.output.iter().zip(&args.outputs()?) {
        save(file, problem, &outcome, args.with_system, printing)?;
    }
    Ok(watchdog::settle(status))
}

fn save(
    (path, kind): (&PathBuf, &Output),
    problem: Option<&Problem>,
    outcome: &Outcome,
    with_system: bool,
    budget: &Budget,
) -> Result<()> {
    let with_system = with_system && kind.is_cspm();
    let answer = &outcome.answer;
    if let Some(text) = supervisor(outcome).zip(problem).and_then(|(own, problem)| kind.render_supervisor(own, problem))
    {
        return text::write_atomically(path, text?.as_bytes());
    }
    let contents = match (answer, problem) {
        (Answer::Realizable(machine), Some(problem)) => kind.render(machine, problem, with_system, budget)?,
        (Answer::Guarded(guarded), Some(problem)) => kind.render_guarded(guarded, problem, with_system, budget)?,
        _ => {
            let cause = match answer {
                Answer::Unknown(reason) if reason.contains("--timeout") => "No coordinator was found in time",
                Answer::Unknown(_) => "No coordinator was found",
                _ => "There is no coordinator",
            };
            note(format_args!("{cause}, so {} is not written.", path.display()));
            return Ok(());
        }
    };
    text::write_atomically(path, contents.as_bytes())
}

fn supervisor(outcome: &Outcome) -> Option<&Supervisor> {
    if let Some(Supervision::Found(supervisor)) = &outcome.supervision { Some(supervisor) } else { None }
}

/// Where it sees every component, it has a state for each controlled one.
fn is_too_large_to_list(supervisor: &Supervisor) -> bool {
    supervisor.sees_all && !supervisor.controlled_states.parse().is_ok_and(|count: usize| count <= MOST_FLAT_STATES)
}

fn add_supervision(object: &mut Value, outcome: &Outcome, problem: &Problem) {
    match &outcome.supervision {
        Some(Supervision::Found(supervisor)) => {
            let Additions { guards, shared } = Additions::of(supervisor, problem);
            object["stats"]["controlled_states"] = json!(supervisor.controlled_states);
            object["supervisor"] = json!({"guards": Value::from_iter(guards), "conditions": Value::from_iter(shared)});
        }
        Some(Supervision::Impossible(story)) => {
            let trace = Vec::from_iter(story.trace.iter().map(|&action| problem.network.alphabet.name(action)));
            object["no_supervisor"] = json!({"trace": trace, "message": story.lines.join(" ")});
        }
        None => {}
    }
    if problem.permissive && matches!(outcome.answer, Answer::Unrealizable(_)) {
        object["stats"]["controlled_states"] = json!("0");
    }
}

fn add_stats(stats: &mut Value, outcome: &Outcome, timings: bool, budget: &Budget) {
    if let (Answer::Realizable(found), Some(least)) = (&outcome.answer, outcome.at_least) {
        stats["coordinator_states"] = json!(found.len());
        stats["at_least_states"] = json!(least);
        stats["minimal"] = json!(least >= found.len());
    }
    outcome.price.iter().for_each(|price| price.add_to(stats));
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
    let (earlier, _) = budget.findings();
    let all = earlier.iter().chain(more.iter().filter(|warning| !earlier.contains(warning)));
    all.map(|warning| json!({"kind": warning.kind, "message": warning.message})).collect()
}
