//! `coordsynth explain`.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::problem_args::ProblemArgs;
use super::report::{envelope, show_warnings, verdict};
use super::{Status, note, print, progress};
use crate::backend::Answer;
use crate::error::{Error, ErrorKind, Result};
use crate::explain::{self, Duel, Explanation, Sight, Warning};
use crate::formats::machine::{Diagram, Format, Role, coordinator_cspm, coordinator_json};
use crate::model::{Budget, Coordinator};
use crate::pipeline;
use crate::problem::Problem;
use crate::text::write_atomically;
use crate::tools::Toolchain;

#[derive(clap::Args)]
pub struct Args {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Also write the environment's counter-strategy to a file: .svg, .dot, .graphml, .json, .aut, .flat or .csp
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    problem: ProblemArgs,
}

/// The answer in both of its forms.
struct Report {
    status: Status,
    /// What follows the verdict.
    text: String,
    /// What differs from the object for an open question.
    fields: Value,
    warnings: Vec<Warning>,
    duel: Option<Duel>,
}

pub fn run(args: Args, budget: &Budget) -> Result<Status> {
    let format = args.output.as_deref().map(Format::for_path).transpose()?;
    let report = progress::showing(budget, || examine(&args.problem.load(budget)?, budget))
        .or_else(|error| if error.kind() == ErrorKind::Limit { Ok(open(error.to_string())) } else { Err(error) })?;
    if args.json {
        let mut object = envelope(report.status, &report.warnings, budget);
        object["core"] = Value::Null;
        report.fields.as_object().into_iter().flatten().for_each(|(key, value)| object[key] = value.clone());
        print(format!("{object}\n"))?;
    } else {
        print(format!("{}\n{}", verdict(report.status).to_uppercase(), report.text))?;
    }
    match report.status {
        Status::Yes => note("This problem has a coordinator, so there is nothing to explain."),
        Status::Unknown => note(report.fields["reason"].as_str().unwrap_or_default()),
        _ => {}
    }
    show_warnings(&report.warnings);
    match (args.output.zip(format), &report.duel) {
        // The picture was asked for, so it is drawn even if the explanation used up the time.
        (Some((path, format)), Some(duel)) => save(duel, &path, format, &Budget::new(budget.limits()))?,
        (Some((path, _)), None) => {
            note(format_args!("There is no counter-strategy, so {} is not written.", path.display()))
        }
        (None, _) => {}
    }
    Ok(report.status)
}

fn examine(problem: &Problem, budget: &Budget) -> Result<Report> {
    let outcome = pipeline::synthesise(problem, &Toolchain::default(), budget)?;
    match outcome.answer {
        Answer::Realizable(coordinator) => solved(problem, &coordinator, budget),
        Answer::Unrealizable(Some(refutation)) => {
            Ok(refuted(problem, explain::explain(problem, *refutation, budget)?, outcome.verified))
        }
        Answer::Guarded(_) => Err(Error::internal("a flat coordinator was asked for")),
        Answer::Unrealizable(None) => Err(Error::internal("the engine gave no counter-strategy")),
        Answer::Unknown(reason) => Ok(open(reason)),
    }
}

fn open(reason: String) -> Report {
    let fields = json!({"reason": reason});
    Report { status: Status::Unknown, text: String::new(), fields, warnings: Vec::new(), duel: None }
}

fn solved(problem: &Problem, coordinator: &Coordinator, budget: &Budget) -> Result<Report> {
    let alphabet = &problem.network.alphabet;
    Ok(Report {
        status: Status::Yes,
        text: coordinator_cspm(coordinator, alphabet),
        fields: json!({"verified": true, "coordinator": coordinator_json(coordinator, alphabet)}),
        warnings: explain::warnings(problem, coordinator, budget)?,
        duel: None,
    })
}

fn refuted(problem: &Problem, explanation: Explanation, verified: bool) -> Report {
    let (observable, sensors) = match &explanation.sight {
        Sight::Helps(actions) => (Some(true), &actions[..]),
        Sight::NothingToSee | Sight::Useless => (Some(false), &[][..]),
        Sight::Undecided => (None, &[][..]),
    };
    let clash = &explanation.clash;
    let fields = json!({
        "verified": verified,
        "core": clash.core,
        "core_names": clash.core.iter().map(|&position| problem.guarantees[position].name.as_str()).collect::<Value>(),
        "core_is_minimal": clash.minimal,
        "story": explanation.story,
        "realizable_if_observable": observable,
        "sensors": sensors.iter().map(|&action| problem.network.alphabet.name(action)).collect::<Value>(),
    });
    let unchecked = Warning {
        kind: "unchecked",
        message: "the counter-strategy could not be checked within the limits".to_owned(),
    };
    let (text, warnings) = (explanation.to_string(), Vec::from_iter((!verified).then_some(unchecked)));
    Report { status: Status::No, text, fields, warnings, duel: Some(explanation.clash.duel) }
}

fn save(duel: &Duel, path: &Path, format: Format, budget: &Budget) -> Result<()> {
    let mut diagram = Diagram::new(&duel.strategy, &duel.network.alphabet, Role::CounterStrategy);
    if format.is_picture() {
        diagram.captions = duel.captions(budget)?;
    }
    write_atomically(path, format.render(&diagram, budget)?.as_bytes())
}
