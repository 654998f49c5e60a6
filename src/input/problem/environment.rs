//! Reading the environment, and the requirements that are written in its language.

use std::cell::OnceCell;

use rustc_hash::FxHashSet;

use super::locations::Locations;
use super::requirements::Process;
use super::warning::Warnings;
use super::{Description, Flattener, Named, Origin, flat};
use crate::base::error::{Error, Result};
use crate::input::cspm::Script;
use crate::model::{Budget, Network};

const DEFAULT_PROCESS: &str = "ENV";

pub struct Environment {
    pub origin: Origin,
    /// Where there is none, an empty one is made when a formula needs CSPm.
    pub script: OnceCell<Script>,
    pub network: Network,
    pub locations: Option<Locations>,
}

/// Whether `at(...)` may name an equation, given the words of the formulas.
fn is_among(words: &FxHashSet<&str>, equation: &str) -> bool {
    equation.rsplit("::").next().is_some_and(|word| words.contains(word))
}

impl Environment {
    pub fn requirement(&self, named: &Named, watched: &FxHashSet<&str>, budget: &Budget) -> Result<Process> {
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
        let mut origin = Origin {
            path: self.path.clone(),
            source: self.environment.clone(),
            is_flat: flat::is_flat(&self.environment.text),
            is_cif: false,
            process: self.process.as_deref().unwrap_or(DEFAULT_PROCESS).to_owned(),
            defines: self.defines.clone(),
        };
        if origin.is_flat {
            let script = if self.defines.is_empty() { OnceCell::new() } else { origin.script(budget)?.into() };
            let network = flat::read_from(&self.environment, self.process.as_deref(), warnings, budget)?;
            origin.process.clone_from(&network.components[0].name);
            let named = if watched.is_empty() { Vec::new() } else { Locations::named_states(&network) };
            return Ok(Environment { origin, script, network, locations: Some(named.into()) });
        }
        let script = origin.script(budget)?;
        let flattened = match flattener.keeps_equations() {
            true => (script.located(&origin.process, &|equation| is_among(watched, equation), budget))
                .map(|(network, locations)| (network, Some(locations.into()))),
            false => (flattener.network(&script, &self.path, &origin.process, &self.defines, budget))
                .map(|network| (network, None)),
        };
        let (network, locations) = flattened.map_err(|error| self.process_fault(error, &script, budget))?;
        Ok(Environment { origin, script: script.into(), network, locations })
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
