//! One run of a toolchain on a problem: its verdict, sizes and times.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::Experiment;
use crate::app::api::stages::{self, Aim};
use crate::app::pipeline::{self, Outcome};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::text::temporary::Temporary;
use crate::base::text::write_atomically;
use crate::check::answer::Answer;
use crate::exchange::tools::{Toolchain, one_line};
use crate::input::problem::Description;
use crate::model::Budget;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Realizable,
    Unrealizable,
    #[default]
    Unknown,
    /// A tool is missing.
    NotRun,
    /// A tool is there, but failed or gave a wrong answer.
    Failed,
}

impl Verdict {
    pub(super) fn word(self) -> &'static str {
        match self {
            Verdict::Realizable => "realizable",
            Verdict::Unrealizable => "unrealizable",
            Verdict::Unknown => "unknown",
            Verdict::NotRun => "not-run",
            Verdict::Failed => "failed",
        }
    }
}

/// The columns of times, and the stages that count towards each.
pub(super) const STAGES: [(&str, &[&str]); 7] = [
    ("flatten", &["flatten"]),
    ("translate", &["translate"]),
    ("automaton", &["automaton", "export"]),
    ("simplify", &["simplify"]),
    ("synthesise", &["determinise", "solver", "synthesise"]),
    ("reduce", &["reduce", "minimise"]),
    ("verify", &["verify"]),
];

#[derive(Default, Serialize, Deserialize)]
pub struct Measurement {
    pub verdict: Verdict,
    /// What the back end said, if it failed because the checker found that wrong.
    pub refuted: Option<Verdict>,
    pub verified: bool,
    /// Of a flat coordinator.
    pub states: Option<usize>,
    /// Of a coordinator that has them.
    pub variables: Option<usize>,
    /// The states and edges of the specification automaton, if the back end builds it.
    pub automaton: Option<[u64; 2]>,
    /// For each of [`STAGES`] that ran.
    pub seconds: [Option<f64>; STAGES.len()],
    pub total_seconds: Option<f64>,
    /// Why there is no verdict, or whose word it rests on.
    pub reason: Option<String>,
}

impl Measurement {
    pub fn without_answer(verdict: Verdict, reason: impl Into<String>) -> Self {
        Measurement { verdict, reason: Some(reason.into()), ..Measurement::default() }
    }

    /// Runs one of the paper's problems. `budget` must be fresh, because its figures become the result's.
    pub fn of_experiment(experiment: &Experiment, tools: &Toolchain, minimal: bool, budget: &Budget) -> Self {
        Measurement::take(budget, || solve_experiment(experiment, tools, minimal, budget))
    }

    /// Runs a problem as `synth` does.
    pub fn of_problem(
        describe: impl FnOnce() -> Result<Description>,
        tools: &Toolchain,
        minimal: bool,
        budget: &Budget,
    ) -> Self {
        let aim = Aim { minimal, ..Aim::default() };
        Measurement::take(budget, || stages::solve(&describe()?.load(tools.flattener(), budget)?, tools, aim, budget))
    }

    fn take(budget: &Budget, solve: impl FnOnce() -> Result<Outcome>) -> Self {
        let started = Instant::now();
        let outcome = solve();
        let total_seconds = Some(started.elapsed().as_secs_f64());
        let stats = budget.stats();
        let count = |name: &str| stats.counts.get(name).copied();
        let time =
            |parts: &[&str]| parts.iter().filter_map(|&part| stats.times.get(part).copied()).reduce(|a, b| a + b);
        Measurement {
            automaton: count("automaton_states").zip(count("automaton_edges")).map(Into::into),
            seconds: STAGES.map(|(_, parts)| time(parts).map(|time| time.as_secs_f64())),
            total_seconds,
            ..outcome.map_or_else(|error| Measurement::of_error(&error), Measurement::of_outcome)
        }
    }

    fn of_outcome(outcome: Outcome) -> Self {
        let settled = |verdict| Measurement { verdict, verified: outcome.verified, ..Measurement::default() };
        match &outcome.answer {
            Answer::Realizable(found) => {
                let open = outcome.at_least.filter(|&least| least < found.len());
                let reason = open.map(|least| format!("only {least} states are proved to be needed"));
                Measurement { states: Some(found.len()), reason, ..settled(Verdict::Realizable) }
            }
            Answer::Guarded(found) => {
                Measurement { variables: Some(found.variables.len()), ..settled(Verdict::Realizable) }
            }
            Answer::Unrealizable(_) => {
                let trusted = &outcome.trusted;
                let reason = (!trusted.is_empty()).then(|| format!("on the word of {}", trusted.join(" and ")));
                Measurement { reason, ..settled(Verdict::Unrealizable) }
            }
            Answer::Unknown(reason) => Measurement::without_answer(Verdict::Unknown, reason),
        }
    }

    fn of_error(error: &Error) -> Self {
        const REFUTATIONS: [(&str, Verdict); 2] =
            [("gave a wrong coordinator", Verdict::Realizable), ("answered \"unrealizable\"", Verdict::Unrealizable)];
        let verdict = if error.kind() == ErrorKind::Limit { Verdict::Unknown } else { Verdict::Failed };
        let refuted = REFUTATIONS.into_iter().find(|(words, _)| error.message().contains(words)).map(|found| found.1);
        let reason = if error.position().is_some() { first_line(error) } else { one_line(error) };
        Measurement { refuted, ..Measurement::without_answer(verdict, reason) }
    }
}

fn first_line(error: &Error) -> String {
    error.to_string().lines().next().unwrap_or_default().to_owned()
}

fn solve_experiment(experiment: &Experiment, tools: &Toolchain, minimal: bool, budget: &Budget) -> Result<Outcome> {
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
