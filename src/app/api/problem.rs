//! Stating a problem, and asking about it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::stages::solve;
use super::{Counterexample, Loaded, Options, Synthesis, Verdict};
use crate::app::pipeline;
use crate::base::error::{ErrorKind, Result};
use crate::base::text::Source;
use crate::exchange::formats::machine::read_solution;
use crate::input::problem::{BuiltinFlattener, Description, Ending, Excerpt, Statement};
use crate::model::Limits;

/// An environment and what its coordinator must achieve, as text.
///
/// The texts are interpreted, and their errors reported, by [`Problem::load`], or anew by each call of
/// [`Problem::synthesise`] and [`Problem::verify`].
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

    /// Adds a guarantee that is owed whatever the assumptions. These are numbered after the others.
    pub fn unconditional(mut self, formula: &str) -> Problem {
        self.0.unconditional.push(Statement::Formula(Excerpt::new("unconditional guarantee", formula)).into());
        self
    }

    /// Adds an assumption in LTL.
    pub fn assume(mut self, formula: &str) -> Problem {
        self.0.assumptions.push(Statement::Formula(Excerpt::new("assumption", formula)).into());
        self
    }

    /// Names a formula for use in others. `head` is a name, perhaps with parameters, as in `Open(i)`.
    pub fn definition(mut self, head: &str, formula: &str) -> Problem {
        self.0.definitions.push((Excerpt::new("name of a definition", head), Excerpt::new("definition", formula)));
        self
    }

    /// Sets what a run that ends must satisfy, in LTL on finite traces. By default no run may end.
    pub fn finite(mut self, formula: &str) -> Problem {
        self.0.ending = Some(Ending::Formula(Excerpt::new("finite specification", formula)));
        self
    }

    /// Adds a requirement: a CSPm process, whose traces the system must keep to.
    pub fn require(mut self, process: &str) -> Problem {
        self.0.requirements.push(Excerpt::new("requirement", process).into());
        self
    }

    /// Adds a formula on states, such as `at(Idle)`, that must always stay reachable.
    pub fn marked(mut self, formula: &str) -> Problem {
        self.0.marked.push(Excerpt::new("marking", formula).into());
        self
    }

    /// Asks for the most permissive supervisor. A liveness guarantee is then an error.
    pub fn permissive(mut self) -> Problem {
        self.0.permissive = Some(true);
        self
    }

    /// Makes events, channels or globs private. Commas separate them.
    pub fn private(mut self, list: &str) -> Problem {
        self.0.private.push(Excerpt::new("private actions", list));
        self
    }

    /// Lets the coordinator see events, channels or globs that it cannot block. Commas separate them.
    pub fn observed(mut self, list: &str) -> Problem {
        self.0.observed.push(Excerpt::new("observed actions", list));
        self
    }

    /// Lets these public actions pre-empt all others, where they are offered and enabled.
    pub fn urgent(mut self, list: &str) -> Problem {
        self.0.urgent.push(Excerpt::new("urgent actions", list));
        self
    }

    /// Assumes that each of these observed or private actions happens if it stays enabled.
    pub fn weakly_fair(mut self, list: &str) -> Problem {
        self.0.weakly_fair.push(Excerpt::new("weakly fair actions", list));
        self
    }

    /// Assumes that each of these observed or private actions happens if it is enabled again and again.
    pub fn strongly_fair(mut self, list: &str) -> Problem {
        self.0.strongly_fair.push(Excerpt::new("strongly fair actions", list));
        self
    }

    /// Sets what each of these actions costs, in place of a problem file's figure.
    pub fn cost(mut self, list: &str, cost: u32) -> Problem {
        self.0.add_cost(Excerpt::new("cost", &format!("{list}={cost}")));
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

    /// Reads the environment and translates the formulas, once for any number of questions.
    pub fn load(&self, options: &Options) -> Result<Loaded> {
        let description = self.0.clone();
        options.run(move |_, budget| {
            let problem = Arc::new(description.load(&BuiltinFlattener, budget)?);
            Ok(Loaded { problem, warnings: budget.findings().0.into() })
        })
    }

    /// Finds a verified coordinator, or proves that none exists. A limit gives [`Verdict::Unknown`].
    pub fn synthesise(&self, options: &Options) -> Result<Verdict> {
        let description = self.0.clone();
        let solution = options.run(move |options, budget| {
            let toolchain = options.toolchain(budget)?;
            let problem = description.load(toolchain.flattener(), budget)?;
            Synthesis::new(&problem, solve(&problem, &toolchain, options.aim, budget)?, Vec::new())
        });
        match solution {
            Ok(Synthesis { coordinator: Some(coordinator), .. }) => Ok(Verdict::Realizable(coordinator)),
            Ok(Synthesis { verified, .. }) => Ok(Verdict::Unrealizable { verified }),
            Err(error) if error.kind() == ErrorKind::Limit => Ok(Verdict::Unknown { reason: error.to_string() }),
            Err(error) => Err(error),
        }
    }

    /// Checks the coordinator in a file: CSPm, the flat format or JSON. `None` means that it is a solution.
    ///
    /// A limit gives an error of kind [`Limit`](crate::ErrorKind::Limit).
    pub fn verify(&self, coordinator: impl AsRef<Path>, options: &Options) -> Result<Option<Counterexample>> {
        let (description, path) = (self.0.clone(), coordinator.as_ref().to_owned());
        options.run(move |_, budget| {
            let problem = description.load(&BuiltinFlattener, budget)?;
            let coordinator = read_solution(&path, &problem, budget)?;
            Ok(pipeline::check_solution(&problem, &coordinator, budget)?.map(|run| Counterexample::new(&problem, &run)))
        })
    }
}
