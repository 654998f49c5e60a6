//! The questions that can be asked of a problem once it is loaded.

use std::path::Path;
use std::sync::Arc;

use clap::ValueEnum;

use super::{Coordinator, Counterexample, Explanation, Options, Synthesis, stages};
use crate::app::explain;
use crate::app::pipeline;
use crate::base::error::{Error, Result, Warning};
use crate::base::text::Source;
use crate::check::answer::Answer;
use crate::exchange::formats::machine::{Output, parse_solution};
use crate::exchange::formats::synchronous::{self, Export, Format};
use crate::exchange::tools::Toolchain;
use crate::input::problem::Problem;
use crate::model::{Budget, Form, Solution};
use crate::paper::bounded::InputCode;

/// A problem whose texts have been interpreted. It is cheap to clone, and threads can share it.
///
/// Whenever a question stays open, because of a limit, a cancellation or a back end that cannot decide it,
/// the method gives an error of kind [`Limit`](crate::ErrorKind::Limit).
#[derive(Clone, Debug)]
pub struct Loaded {
    pub(super) problem: Arc<Problem>,
    pub(super) warnings: Arc<[Warning]>,
}

impl Loaded {
    /// The likely slips in the problem's text, such as a glob that matches nothing.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Finds a verified coordinator, or proves that none exists.
    pub fn synthesise(&self, options: &Options) -> Result<Synthesis> {
        let slips = self.warnings.to_vec();
        self.ask(options, |problem, options, budget| {
            let outcome = stages::solve(problem, &options.toolchain(budget)?, options.aim, budget)?;
            let warnings = [slips, stages::warnings(problem, &outcome, budget)?].concat();
            Synthesis::new(problem, outcome, warnings)
        })
    }

    /// Checks a coordinator, which may be another problem's: actions go by name. `None` means that it is a solution.
    pub fn verify(&self, coordinator: &Coordinator, options: &Options) -> Result<Option<Counterexample>> {
        let text = coordinator.to_json();
        self.ask(options, move |problem, _, budget| {
            let run = pipeline::check_solution(problem, &parse(&text, problem, budget)?, budget)?;
            Ok(run.map(|run| Counterexample::new(problem, &run)))
        })
    }

    /// Says why no coordinator exists. `None` means that one does. It always uses the built-in back end.
    pub fn explain(&self, options: &Options) -> Result<Option<Explanation>> {
        self.ask(options, |problem, _, budget| {
            match pipeline::synthesise_as(problem, &Toolchain::default(), Form::Auto, budget)?.answer {
                Answer::Unrealizable(_) => {
                    let found = explain::explain(problem, budget)?;
                    Ok(Some(Explanation { text: found.to_string(), json: found.json().to_string() }))
                }
                Answer::Unknown(reason) => Err(Error::limit(reason)),
                _ => Ok(None),
            }
        })
    }

    /// Reads a coordinator from CSPm, the flat format or JSON. It is not verified.
    pub fn read_coordinator(&self, text: &str, options: &Options) -> Result<Coordinator> {
        let text = text.to_owned();
        self.ask(options, move |problem, _, budget| Ok(Coordinator::new(parse(&text, problem, budget)?, problem)))
    }

    /// A coordinator as `coordsynth synth -o` writes it to a file with this `ending`, such as `svg`, `c` or `py`.
    pub fn write_coordinator(&self, coordinator: &Coordinator, ending: &str, options: &Options) -> Result<String> {
        let (kind, text) = (Output::for_path(Path::new(&format!("coordinator.{ending}")))?, coordinator.to_json());
        self.ask(options, move |problem, _, budget| match parse(&text, problem, budget)? {
            Solution::Flat(machine) => kind.render(&machine, problem, false, budget),
            Solution::Variables(guarded) => kind.render_guarded(&guarded, problem, false, budget),
        })
    }

    /// The synchronous problem, as `coordsynth export` prints it in this `format`, such as `hoa` or `tlsf`.
    ///
    /// `dimacs` and `qdimacs` need [`Options::max_size`].
    pub fn export(&self, format: &str, options: &Options) -> Result<String> {
        // The fork of BoSy takes two files.
        let formats = Format::value_variants().iter().filter(|&&format| format != Format::BosyFork);
        let names: Vec<_> =
            formats.filter_map(|format| Some(format.to_possible_value()?.get_name().to_owned())).collect();
        let known = Format::from_str(format, true).ok().filter(|&format| format != Format::BosyFork);
        let unknown =
            || Error::input(format!("`{format}` is no export format")).hint(format!("try {}", names.join(", ")));
        let mut shape = synchronous::Options::new(known.ok_or_else(unknown)?, InputCode::default());
        if shape.format.encoding(shape.code).is_some() {
            shape.size = options.max_size.ok_or_else(|| Error::input(format!("`{format}` needs Options::max_size")))?;
        }
        self.ask(options, move |problem, _, budget| {
            Ok(Export::of(problem, Toolchain::default().stages(), &shape, budget)?.text)
        })
    }

    fn ask<T: Send + 'static>(
        &self,
        options: &Options,
        question: impl FnOnce(&Problem, &Options, &Budget) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let problem = self.problem.clone();
        options.run(move |options, budget| question(&problem, options, budget))
    }
}

fn parse(text: &str, problem: &Problem, budget: &Budget) -> Result<Solution> {
    parse_solution(Source::decode("coordinator", text.as_bytes()), Path::new(""), problem, budget)
}
