//! `coordsynth verify`.

use std::path::PathBuf;

use serde_json::json;

use super::problem_args::ProblemArgs;
use super::{Status, console, print, progress, watchdog};
use crate::app::explain::{Chart, Run, Waits, warnings_of_given, wording};
use crate::app::{pipeline, supervision};
use crate::base::error::{ErrorKind, Result};
use crate::base::text::write_atomically;
use crate::check::verify::Counterexample;
use crate::exchange::formats::machine::read_solution;
use crate::input::problem::Problem;
use crate::model::{Action, Budget, Solution};

/// A run is shown whole, in lines of so many actions.
const ACTIONS_ON_A_LINE: usize = 24;

#[derive(clap::Args)]
pub struct Args {
    /// The coordinator: CSPm (its first process), the flat format, or JSON
    #[arg(long, value_name = "FILE")]
    coordinator: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Also show the faulty run as a sequence chart
    #[arg(long, conflicts_with = "json")]
    chart: bool,
    /// Write the chart of the faulty run to a file (repeatable): .txt, .svg or .mmd
    #[arg(short, long, value_name = "FILE")]
    output: Vec<PathBuf>,
    #[command(flatten)]
    problem: ProblemArgs,
}

pub fn run(args: Args, budget: &Budget) -> Result<Status> {
    let formats = args.output.iter().map(|path| Chart::for_path(path)).collect::<Result<Vec<_>>>()?;
    let (mut warnings, mut is_permissive) = (Vec::new(), None);
    let checked = progress::showing(budget, || {
        let problem = args.problem.load(budget)?;
        let coordinator = read_solution(&args.coordinator, &problem, budget)?;
        let run = pipeline::check_solution(&problem, &coordinator, budget)?;
        if run.is_none() && problem.permissive {
            let (verdict, caveat) = supervision::judge(&problem, &coordinator, &budget.share_of_time(0.8))?;
            (is_permissive, warnings) = (verdict, Vec::from_iter(caveat));
        }
        watchdog::overtime(budget);
        let Some(run) = run else {
            if !problem.permissive || !problem.guarantees.is_empty() {
                warnings.extend(budget.stage("warn", || warnings_of_given(&problem, &coordinator, budget))?);
            }
            return Ok(None);
        };
        let (steps, network) = (Run::new(&problem.network, &run), &problem.network);
        let waits =
            if run.kind() == "deadlock" { Waits::new(&problem, budget)?.at_deadlock(&steps) } else { Vec::new() };
        let mut text = in_words(&problem, &coordinator, &run, &waits);
        if args.chart {
            text += &format!("\n{}", steps.chart(network, Chart::Text));
        }
        let charts: Vec<String> = formats.iter().map(|&format| steps.chart(network, format)).collect();
        Ok(Some((text, in_json(&problem, &run), charts)))
    });
    let mut charts = Vec::new();
    let (status, text, mut object) = match checked {
        Ok(None) => (Status::Yes, "VALID\n".to_owned(), json!({"verdict": "valid", "verified": true})),
        Ok(Some((text, run, drawn))) => {
            charts = drawn;
            (Status::No, text, json!({"verdict": "invalid", "verified": false, "counterexample": run}))
        }
        Err::<_, crate::base::error::Error>(error) if error.kind() == ErrorKind::Limit => {
            super::note(&error);
            let object = json!({"verdict": "unknown", "verified": false, "reason": error.to_string()});
            (Status::Unknown, "UNKNOWN\n".to_owned(), object)
        }
        Err(error) => return Err(error),
    };
    object["warnings"] = super::report::warnings_json(&warnings, budget);
    is_permissive.into_iter().for_each(|verdict| object["most_permissive"] = json!(verdict));
    print(if args.json { format!("{object}\n") } else { text })?;
    console::show_warnings(&warnings);
    if status == Status::Yes {
        console::deny_warnings(budget)?;
    }
    for (position, path) in args.output.iter().enumerate() {
        match charts.get(position) {
            Some(chart) => write_atomically(path, chart.as_bytes())?,
            None => super::note(format_args!("There is no faulty run, so {} is not written.", path.display())),
        }
    }
    Ok(watchdog::settle(status))
}

fn in_json(problem: &Problem, run: &Counterexample) -> serde_json::Value {
    let (trace, cycle) = run.in_words(&problem.network.alphabet);
    json!({
        "kind": run.kind(),
        "message": run.fault(problem),
        "trace": trace,
        "cycle": cycle,
        "blocked": run.blocked.map(|action| problem.network.alphabet.name(action)),
        "guarantee": run.guarantee,
        "name": run.guarantee.map(|position| &problem.guarantees[position].name),
    })
}

fn in_words(problem: &Problem, coordinator: &Solution, run: &Counterexample, waits: &[String]) -> String {
    let alphabet = &problem.network.alphabet;
    let next_line = format!("\n{:15}", "");
    let sequence = |actions: &[Action]| {
        Vec::from_iter(actions.chunks(ACTIONS_ON_A_LINE).map(|line| wording::run(line, alphabet))).join(&next_line)
    };
    let list = |actions: &[Action]| Vec::from_iter(actions.iter().map(|&action| alphabet.name(action))).join(", ");
    let follow = |state, &action: &Action| coordinator.after(&state, action).unwrap_or(state);
    let accepted = coordinator.offers(&run.stem.iter().fold(coordinator.initial(), follow));
    let (offers, expected): (Vec<Action>, _) = accepted.into_iter().partition(|&action| alphabet.is_public(action));
    let mut lines = vec![("after", sequence(&run.stem))];
    if !run.cycle.is_empty() {
        lines.push(("for ever", sequence(&run.cycle)));
    }
    if let Some(action) = run.blocked {
        lines.push(("blocked", sequence(&[action])));
        lines.push(("environment", run.environment.clone()));
        lines.push(("expected", list(&expected)));
    } else if run.marking.is_some() {
        lines.push(("environment", run.environment.clone()));
        lines.push(("offered", list(&offers)));
    } else if !run.cycle.iter().any(|&action| alphabet.is_public(action)) {
        lines.push(("environment", run.environment.clone()));
        // The offer may change with each observed action of a cycle.
        let changes = run.cycle.iter().any(|&action| alphabet.is_observed(action));
        lines.push((
            "offered",
            if changes && !offers.is_empty() { list(&offers) + " (at the start of the loop)" } else { list(&offers) },
        ));
        if problem.specification.fairness || run.cycle.is_empty() {
            lines.push(("enabled", list(&run.escapes)));
        }
    }
    lines.extend((!waits.is_empty()).then(|| ("stuck", waits.join(&next_line))));
    let mut text = format!("INVALID\nUnder this coordinator {}.\n", run.fault(problem));
    for (heading, words) in lines {
        text += &format!("  {:13}{}\n", format!("{heading}:"), if words.is_empty() { "nothing" } else { &words });
    }
    let shown = run.stem.iter().chain(&run.cycle).chain(&run.blocked).copied();
    text.extend(wording::key(shown, alphabet).map(|key| format!("{key}\n")));
    text
}
