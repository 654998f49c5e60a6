//! Stating a problem, and asking about it.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::{Coordinator, Counterexample, Verdict};
use crate::backend::Answer;
use crate::error::Result;
use crate::formats::machine::read_coordinator;
use crate::model::{Budget, Limits, on_deep_stack};
use crate::pipeline::{self, Outcome};
use crate::problem::{BuiltinFlattener, Description, Ending, Excerpt, Statement};
use crate::text::Source;
use crate::tools::{Catalogue, Choice, Settings, Toolchain};

/// An environment and what its coordinator must achieve, as text.
///
/// The texts are interpreted, and their errors reported, by [`Problem::synthesise`] and [`Problem::verify`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Problem(Description);

impl Problem {
    /// An environment in CSPm or the flat format, which so far must only stay free of deadlock.
    pub fn new(environment: &str) -> Problem {
        Problem(Description::new(Source::decode("environment", environment.as_bytes()), PathBuf::new()))
    }

    /// Reads a problem file in TOML, or an environment file.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Problem> {
        Description::from_file(path.as_ref(), &Limits::default()).map(Problem)
    }

    /// Adds a guarantee in LTL.
    pub fn guarantee(mut self, formula: &str) -> Problem {
        self.0.guarantees.push(Statement::Formula(Excerpt::new("guarantee", formula)).into());
        self
    }

    /// Adds an assumption in LTL.
    pub fn assume(mut self, formula: &str) -> Problem {
        self.0.assumptions.push(Statement::Formula(Excerpt::new("assumption", formula)).into());
        self
    }

    /// Sets what a run that ends must satisfy, in LTL on finite traces. By default no run may end.
    pub fn finite(mut self, formula: &str) -> Problem {
        self.0.ending = Some(Ending::Formula(Excerpt::new("finite specification", formula)));
        self
    }

    /// Makes events, channels or globs private. Commas separate them.
    pub fn private(mut self, list: &str) -> Problem {
        self.0.private.push(Excerpt::new("private actions", list));
        self
    }

    /// Chooses the environment by a CSPm process expression. The default is `ENV`.
    pub fn process(mut self, expression: &str) -> Problem {
        self.0.process = Some(expression.to_owned());
        self
    }

    /// Overrides a CSPm constant with an expression.
    pub fn define(mut self, name: &str, value: &str) -> Problem {
        self.0.define(name, value);
        self
    }

    /// Lets unfair runs count too.
    pub fn without_fairness(mut self) -> Problem {
        self.0.fairness = false;
        self
    }

    /// Finds a verified coordinator, or proves that none exists. A limit gives [`Verdict::Unknown`].
    pub fn synthesise(&self, options: &Options) -> Result<Verdict> {
        let budget = &Budget::new(&options.limits);
        on_deep_stack(|| {
            let toolchain = options.toolchain(budget)?;
            let mut loaded = None;
            let outcome = self.0.load(toolchain.flattener(), budget).and_then(|problem| {
                let problem = loaded.insert(problem);
                let outcome = pipeline::synthesise(problem, &toolchain, budget)?;
                if options.minimal { pipeline::minimise(problem, outcome, budget) } else { Ok(outcome) }
            });
            let Outcome { answer, verified, .. } = outcome.or_else(Outcome::from_limit)?;
            Ok(match answer {
                Answer::Realizable(machine) => {
                    let alphabet = loaded.map(|problem| problem.network.alphabet).unwrap_or_default();
                    Verdict::Realizable(Coordinator { machine, alphabet })
                }
                Answer::Guarded(_) => return Err(crate::Error::internal("a flat coordinator was asked for")),
                Answer::Unrealizable(_) => Verdict::Unrealizable { verified },
                Answer::Unknown(reason) => Verdict::Unknown { reason },
            })
        })
    }

    /// Checks the coordinator in a file: CSPm, the flat format or JSON. `None` means that it is a solution.
    ///
    /// A limit gives an error of kind [`Limit`](crate::ErrorKind::Limit).
    pub fn verify(&self, coordinator: impl AsRef<Path>, options: &Options) -> Result<Option<Counterexample>> {
        let budget = &Budget::new(&options.limits);
        on_deep_stack(|| {
            let problem = self.0.load(&BuiltinFlattener, budget)?;
            let coordinator = read_coordinator(coordinator.as_ref(), &problem, budget)?;
            Ok(pipeline::check(&problem, &coordinator, budget)?.map(|run| Counterexample::new(&problem, &run)))
        })
    }
}

/// How to solve a problem. The defaults are those of the command line.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    limits: Limits,
    backend: Option<String>,
    minimal: bool,
}

impl Options {
    /// Gives up after this long.
    pub fn timeout(mut self, timeout: Duration) -> Options {
        self.limits.timeout = Some(timeout.as_secs_f64());
        self
    }

    /// Gives up once the whole process holds this many megabytes.
    pub fn max_memory(mut self, megabytes: u64) -> Options {
        self.limits.max_memory = megabytes;
        self
    }

    /// Chooses a back end by its name in `coordsynth tools`, or by the path of its config.
    pub fn backend(mut self, name: &str) -> Options {
        self.backend = Some(name.to_owned());
        self
    }

    /// Looks for a coordinator with the fewest states, for as long as the limits allow.
    pub fn minimal(mut self) -> Options {
        self.minimal = true;
        self
    }

    fn toolchain(&self, budget: &Budget) -> Result<Toolchain> {
        let choice = Choice { synthesise: self.backend.clone(), ..Choice::default() };
        let mut catalogue = if choice.is_built_in() { Catalogue::default() } else { Catalogue::load(&[], budget)? };
        Toolchain::new(&mut catalogue, &choice, &Settings::default(), budget)
    }
}
