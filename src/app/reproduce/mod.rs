//! The experiments of the paper's Section 7, run again on any toolchain.

mod differences;
mod experiments;
mod listing;

use std::time::Instant;

use serde::Serialize;

pub use self::differences::differences;
pub use self::experiments::{EXPERIMENTS, Experiment};
pub use self::listing::{csv, json, table};
use crate::app::pipeline::{self, Outcome};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::text::temporary::Temporary;
use crate::base::text::write_atomically;
use crate::check::answer::Answer;
use crate::exchange::tools::{Toolchain, one_line};
use crate::model::Budget;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(into = "&str")]
pub enum Verdict {
    Realizable,
    Unrealizable,
    Unknown,
    /// A tool is missing.
    NotRun,
    /// A tool is there, but failed or gave a wrong answer.
    Failed,
}

impl From<Verdict> for &str {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Realizable => "realizable",
            Verdict::Unrealizable => "unrealizable",
            Verdict::Unknown => "unknown",
            Verdict::NotRun => "not-run",
            Verdict::Failed => "failed",
        }
    }
}

/// The columns of times, and the stages that count towards each.
const STAGES: [(&str, &[&str]); 7] = [
    ("flatten", &["flatten"]),
    ("translate", &["translate"]),
    ("automaton", &["automaton"]),
    ("simplify", &["simplify"]),
    ("synthesise", &["determinise", "solver", "synthesise"]),
    ("reduce", &["reduce", "minimise"]),
    ("verify", &["verify"]),
];

/// A toolchain, as the results name it.
#[derive(Clone)]
pub struct Label {
    pub name: String,
    /// From the paper's tools, in words.
    pub differences: String,
}

/// One experiment on one toolchain.
pub struct Row {
    pub experiment: &'static Experiment,
    pub toolchain: Label,
    pub verdict: Verdict,
    pub verified: bool,
    pub states: Option<usize>,
    /// The states and edges of the specification automaton, if the back end builds it.
    pub automaton: Option<[u64; 2]>,
    /// For each of [`STAGES`] that ran.
    pub seconds: [Option<f64>; STAGES.len()],
    pub total_seconds: Option<f64>,
    /// Why there is no verdict, or whose word it rests on.
    pub reason: Option<String>,
}

impl Row {
    pub fn not_run(experiment: &'static Experiment, toolchain: &Label, cause: &str) -> Row {
        Row {
            experiment,
            toolchain: toolchain.clone(),
            verdict: Verdict::NotRun,
            verified: false,
            states: None,
            automaton: None,
            seconds: Default::default(),
            total_seconds: None,
            reason: Some(cause.to_owned()),
        }
    }

    /// Runs the experiment. `budget` must be fresh, because its figures become the row's.
    pub fn run(
        experiment: &'static Experiment,
        label: &Label,
        tools: &Toolchain,
        minimal: bool,
        budget: &Budget,
    ) -> Row {
        let started = Instant::now();
        let outcome = solve(experiment, tools, minimal, budget);
        let total_seconds = Some(started.elapsed().as_secs_f64());
        let verified = outcome.as_ref().is_ok_and(|outcome| outcome.verified);
        let (verdict, states, reason) = match outcome {
            Ok(Outcome { answer: Answer::Realizable(found), at_least, .. }) => {
                let open = at_least.filter(|&least| least < found.len());
                let reason = open.map(|least| format!("only {least} states are proved to be needed"));
                (Verdict::Realizable, Some(found.len()), reason)
            }
            Ok(Outcome { answer: Answer::Guarded(_), .. }) => (Verdict::Realizable, None, None),
            Ok(Outcome { answer: Answer::Unrealizable(_), trusted, .. }) => {
                let reason = (!trusted.is_empty()).then(|| format!("on the word of {}", trusted.join(" and ")));
                (Verdict::Unrealizable, None, reason)
            }
            Ok(Outcome { answer: Answer::Unknown(reason), .. }) => (Verdict::Unknown, None, Some(reason)),
            Err(error) if error.kind() == ErrorKind::Limit => (Verdict::Unknown, None, Some(one_line(&error))),
            Err(error) => (Verdict::Failed, None, Some(one_line(&error))),
        };
        let stats = budget.stats();
        let count = |name: &str| stats.counts.get(name).copied();
        let time =
            |parts: &[&str]| parts.iter().filter_map(|&part| stats.times.get(part).copied()).reduce(|a, b| a + b);
        Row {
            experiment,
            toolchain: label.clone(),
            verdict,
            verified,
            states,
            automaton: count("automaton_states").zip(count("automaton_edges")).map(Into::into),
            seconds: STAGES.map(|(_, parts)| time(parts).map(|time| time.as_secs_f64())),
            total_seconds,
            reason,
        }
    }
}

fn solve(experiment: &Experiment, tools: &Toolchain, minimal: bool, budget: &Budget) -> Result<Outcome> {
    let mut description = experiment.description()?;
    let folder;
    if tools.has_outside_flattener() {
        folder =
            Temporary::folder().map_err(|cause| Error::input(format!("cannot make a temporary folder: {cause}")))?;
        description.path = folder.path().join(format!("{}.csp", experiment.name));
        write_atomically(&description.path, description.environment.text.as_bytes())?;
    }
    let problem = description.load(tools.flattener(), budget)?;
    let outcome = pipeline::synthesise(&problem, tools, budget)?;
    if minimal { pipeline::minimise(&problem, outcome, budget) } else { Ok(outcome) }
}
