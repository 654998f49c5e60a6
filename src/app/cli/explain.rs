//! `coordsynth explain`.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::problem_args::ProblemArgs;
use super::report::{envelope, show_warnings, verdict};
use super::{Status, console, note, print, progress, watchdog};
use crate::app::api::stages::{self, Aim};
use crate::app::explain::{self, Chart, Duel, Explanation};
use crate::app::pipeline::Outcome;
use crate::base::error::{Result, Warning};
use crate::base::text::write_atomically;
use crate::check::answer::Answer;
use crate::exchange::formats::machine::{
    Diagram, Format, Role, coordinator_cspm, coordinator_json, guarded_cspm, guarded_result_json,
};
use crate::exchange::tools::Toolchain;
use crate::input::problem::Problem;
use crate::model::Budget;

#[derive(clap::Args)]
pub struct Args {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Add the case analysis: how the environment answers each offer
    #[arg(long)]
    full: bool,
    /// Draw the losing run as a sequence chart, here and in an .svg file
    #[arg(long)]
    chart: bool,
    /// Also write a file (repeatable). The losing run's chart: .mmd, .txt, or .svg with --chart.
    /// The environment's counter-strategy: .svg, .dot, .graphml, .json, .aut, .flat or .csp
    #[arg(short, long, value_name = "FILE")]
    output: Vec<PathBuf>,
    #[command(flatten)]
    problem: ProblemArgs,
}

#[derive(Clone, Copy)]
enum Drawing {
    Run(Chart),
    Strategy(Format),
}

impl Drawing {
    fn for_path(path: &Path, prefers_chart: bool) -> Result<Drawing> {
        match Chart::for_path(path) {
            Ok(chart) if chart != Chart::Svg || prefers_chart => Ok(Drawing::Run(chart)),
            _ => Format::for_path(path).map(Drawing::Strategy),
        }
    }
}

/// An explanation, with the extras that were asked for and could be had.
struct Findings<'p> {
    problem: &'p Problem,
    /// The verdict came from an easier problem.
    is_relaxed: bool,
    explanation: Explanation<'p>,
    duel: Option<Duel>,
    analysis: Option<String>,
}

pub fn run(args: Args, budget: &Budget) -> Result<Status> {
    let drawings = args.output.iter().map(|path| Drawing::for_path(path, args.chart)).collect::<Result<Vec<_>>>()?;
    let mut problem = None;
    let outcome = progress::showing(budget, || {
        stages::solve(problem.insert(args.problem.load(budget)?), &Toolchain::default(), Aim::default(), budget)
    })
    .or_else(Outcome::from_limit)?;
    let warnings = problem.as_ref().map(|problem| stages::warnings(problem, &outcome, budget)).transpose()?;
    let warnings = warnings.unwrap_or_default();
    let is_relaxed = matches!(&outcome.answer, Answer::Unrealizable(Some(found)) if found.relaxation.is_some());
    let (status, findings) = match (&outcome.answer, &problem) {
        (Answer::Unrealizable(_), Some(problem)) => {
            let needs_duel = args.full || drawings.iter().any(|drawing| matches!(drawing, Drawing::Strategy(_)));
            let findings = progress::showing(budget, || {
                let explanation = explain::explain(problem, budget)?;
                let duel = if needs_duel { explanation.duel()? } else { None };
                let analysis =
                    duel.as_ref().filter(|_| args.full).map(|duel| explanation.analysis(duel)).transpose()?;
                Result::Ok(Findings { problem, is_relaxed, explanation, duel, analysis: analysis.flatten() })
            })?;
            (Status::No, Some(findings))
        }
        (Answer::Realizable(_) | Answer::Guarded(_), _) => (Status::Yes, None),
        _ => (Status::Unknown, None),
    };
    let printing = &if status == Status::Unknown { budget.clone() } else { watchdog::overtime(budget) };
    let report =
        Report { args: &args, status, outcome: &outcome, problem: problem.as_ref(), findings: findings.as_ref() };
    print(if args.json { report.json(&warnings, budget, printing)? + "\n" } else { report.text() })?;
    match &outcome.answer {
        Answer::Unknown(reason) => note(reason),
        Answer::Unrealizable(_) => {}
        _ => note("This problem has a coordinator, so there is nothing to explain."),
    }
    show_warnings(&warnings);
    if status != Status::Unknown {
        console::deny_warnings(budget)?;
    }
    for (path, drawing) in args.output.iter().zip(drawings) {
        // The picture was asked for, so it is drawn even if the explanation used up the time.
        let contents = findings.as_ref().map(|findings| findings.draw(drawing, &Budget::new(budget.limits())));
        match (contents.transpose()?.flatten(), drawing) {
            (Some(contents), _) => write_atomically(path, contents.as_bytes())?,
            (None, Drawing::Run(_)) => {
                note(format_args!("There is no losing run, so {} is not written.", path.display()))
            }
            (None, _) => {
                note(format_args!("There is no counter-strategy to draw, so {} is not written.", path.display()))
            }
        }
    }
    Ok(watchdog::settle(status))
}

impl Findings<'_> {
    fn chart(&self, format: Chart) -> Option<String> {
        self.explanation.losing_run().map(|run| run.chart(&self.problem.network, format))
    }

    fn draw(&self, drawing: Drawing, budget: &Budget) -> Result<Option<String>> {
        let (format, duel) = match (drawing, &self.duel) {
            (Drawing::Run(chart), _) => return Ok(self.chart(chart)),
            (Drawing::Strategy(format), Some(duel)) => (format, duel),
            _ => return Ok(None),
        };
        let mut diagram = Diagram::new(&duel.strategy, &duel.network.alphabet, Role::CounterStrategy);
        if format.is_picture() {
            diagram.captions = duel.captions(budget)?;
        }
        format.render(&diagram, budget).map(Some)
    }
}

struct Report<'a> {
    args: &'a Args,
    status: Status,
    outcome: &'a Outcome,
    /// `None` if a limit struck while it was read.
    problem: Option<&'a Problem>,
    findings: Option<&'a Findings<'a>>,
}

impl Report<'_> {
    fn text(&self) -> String {
        let mut text = format!("{}\n", verdict(self.status).to_uppercase());
        match (&self.outcome.answer, self.problem) {
            (Answer::Realizable(machine), Some(problem)) => {
                text += &coordinator_cspm(machine, &problem.network.alphabet)
            }
            (Answer::Guarded(guarded), Some(problem)) => text += &guarded_cspm(guarded, &problem.network.alphabet),
            _ => {}
        }
        if let Some(findings) = self.findings {
            text += &findings.explanation.to_string();
            text.extend(findings.chart(Chart::Text).filter(|_| self.args.chart).map(|chart| format!("\n{chart}")));
            text.extend(self.args.full.then(|| match &findings.analysis {
                Some(analysis) => format!("\nHow the environment wins:\n{analysis}\n"),
                None if findings.explanation.clash.has_marking() => "\nA marking has no case analysis.\n".to_owned(),
                None => "\nThe environment's strategy is too large for a case analysis within the limits.\n".to_owned(),
            }));
        }
        text
    }

    fn json(&self, warnings: &[Warning], budget: &Budget, printing: &Budget) -> Result<String> {
        let mut object = envelope(self.status, warnings, budget);
        (object["verified"], object["core"]) = (json!(self.outcome.verified), Value::Null);
        if let Some(findings) = self.findings {
            let fields = findings.explanation.json();
            fields.as_object().into_iter().flatten().for_each(|(key, value)| object[key] = value.clone());
            if self.outcome.verified {
                object["checked"] = json!(if findings.is_relaxed { "relaxation" } else { "problem" });
            }
            if self.args.full {
                object["analysis"] = json!(findings.analysis);
            }
            if self.args.chart {
                object["chart"] = json!(findings.chart(Chart::Text));
            }
        }
        match (&self.outcome.answer, self.problem.map(|problem| &problem.network.alphabet)) {
            (Answer::Unknown(reason), _) => object["reason"] = json!(reason),
            (Answer::Realizable(machine), Some(alphabet)) => {
                object["coordinator"] = coordinator_json(machine, alphabet)
            }
            (Answer::Guarded(guarded), Some(alphabet)) => {
                return guarded_result_json(&object, guarded, alphabet, printing);
            }
            _ => {}
        }
        Ok(object.to_string())
    }
}
