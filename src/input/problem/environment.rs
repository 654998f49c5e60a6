//! Reading the environment, and the requirements that are written in its language.

use std::cell::OnceCell;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::locations::{Equations, Locations};
use super::requirements::Process;
use super::warning::Warnings;
use super::{Description, Flattener, Named, Origin, flat};
use crate::base::error::{Error, Result};
use crate::input::cif;
use crate::input::cspm::Script;
use crate::model::{Budget, Network};

const DEFAULT_PROCESS: &str = "ENV";

pub struct Environment {
    pub origin: Origin,
    /// Where there is none, an empty one is made when a formula needs CSPm.
    pub script: OnceCell<Script>,
    pub network: Network,
    pub equations: Equations,
}

/// Whether `at(...)` may name an equation, given the words of the formulas.
fn is_among(words: &FxHashSet<&str>, equation: &str) -> bool {
    equation.rsplit("::").next().is_some_and(|word| words.contains(word))
}

impl Environment {
    pub fn cif(&self) -> Option<&Arc<cif::Model>> {
        if let Equations::Cif(model) = &self.equations { Some(model) } else { None }
    }

    pub fn requirement(&self, named: &Named, watched: &FxHashSet<&str>, budget: &Budget) -> Result<Process> {
        if self.origin.is_cif {
            let error = named.text.error("a requirement is a CSPm process, and this environment is in CIF");
            return Err(error.hint("write it as a `requirement` automaton of the model, or as a guarantee in LTL"));
        }
        let text = named.text.text().trim();
        let place = |error: Error| {
            error.unplaced("--process").unwrap_or(error).at(named.text.source.place(named.text.span.clone()))
        };
        let (network, locations) = match self.script.get().filter(|_| !self.origin.is_flat) {
            Some(script) => script.located(text, &|equation| is_among(watched, equation), budget).map_err(place)?,
            None => {
                let network = flat::read_from(&self.origin.source, Some(text), &Warnings::default(), budget);
                let network = network.map_err(place)?;
                let locations = Locations::named_states(&network);
                (network, locations)
            }
        };
        Ok(Process { name: named.title(), network, locations })
    }
}

impl Description {
    /// The equations that are `watched` stay apart.
    pub(super) fn read_environment(
        &self,
        flattener: &dyn Flattener,
        watched: &FxHashSet<&str>,
        warnings: &Warnings,
        budget: &Budget,
    ) -> Result<Environment> {
        if self.environment.text.trim().is_empty() && self.process.is_none() {
            return Err(Error::input(format!("{} is empty, and so defines no environment", self.environment.name)));
        }
        let is_cif = cif::is_cif(&self.path, &self.environment.text);
        let mut origin = Origin {
            path: self.path.clone(),
            source: self.environment.clone(),
            is_flat: is_cif || flat::is_flat(&self.environment.text),
            is_cif,
            process: self.process.as_deref().unwrap_or(DEFAULT_PROCESS).to_owned(),
            defines: self.defines.clone(),
        };
        if is_cif {
            return self.read_cif(origin, warnings, budget);
        }
        if origin.is_flat {
            let script = if self.defines.is_empty() { OnceCell::new() } else { origin.script(budget)?.into() };
            let network = flat::read_from(&self.environment, self.process.as_deref(), warnings, budget)?;
            origin.process.clone_from(&network.components[0].name);
            let named = if watched.is_empty() { Vec::new() } else { Locations::named_states(&network) };
            return Ok(Environment { origin, script, network, equations: Equations::Known(named.into()) });
        }
        let script = origin.script(budget)?;
        let flattened = match flattener.keeps_equations() {
            true => (script.located(&origin.process, &|equation| is_among(watched, equation), budget))
                .map(|(network, locations)| (network, Equations::Known(locations.into()))),
            false => (flattener.network(&script, &self.path, &origin.process, &self.defines, budget))
                .map(|network| (network, Equations::Lost)),
        };
        let (network, equations) = flattened.map_err(|error| self.process_fault(error, &script, budget))?;
        Ok(Environment { origin, script: script.into(), network, equations })
    }

    fn read_cif(&self, origin: Origin, warnings: &Warnings, budget: &Budget) -> Result<Environment> {
        if let Some(process) = &self.process {
            let name = &self.environment.name;
            return Err(Error::input(format!("{name} is a CIF model, which has no process `{process}` to choose")));
        }
        let model = cif::read(&self.environment, &self.path, &self.defines, budget)?;
        warnings.extend(&model.warnings);
        let network = model.network.clone();
        Ok(Environment { origin, script: OnceCell::new(), network, equations: Equations::Cif(model.into()) })
    }

    /// The front end blames a faulty process on `--process`, which the user may not have given.
    fn process_fault(&self, error: Error, script: &Script, budget: &Budget) -> Error {
        match (error.unplaced("--process"), &self.process, &self.process_in_file) {
            (Some(bare), ..) if bare.kind() == crate::ErrorKind::Limit => bare,
            (Some(bare), None, _) => {
                let example = script.first_process(budget).unwrap_or_else(|| "NAME".to_owned());
                bare.context(&self.environment.name).hint(format!(
                    "the environment is the process `{DEFAULT_PROCESS}`, unless you name another: --process {example}"
                ))
            }
            (Some(bare), Some(process), Some(written)) if written.text() == process => {
                bare.at(written.source.place(written.span.clone()))
            }
            _ => error,
        }
    }
}
