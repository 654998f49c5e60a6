//! Problem files and flags, turned into one [`Problem`].
//!
//! A [`Description`] holds what the user said, as text. Loading it reads the environment,
//! marks the private and observed actions, looks up the atoms and splits the formulas.

mod actions;
mod definitions;
mod description;
mod environment;
mod events;
mod expand;
mod file;
pub mod flat;
mod identity;
mod load;
mod locations;
mod requirements;
mod simultaneous;
mod specify;
mod statements;
#[cfg(test)]
mod tests;
mod toml_errors;
mod visibility;
mod vocabulary;
mod warning;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use self::description::{Cost, Description, Ending, Excerpt, Named, Stated, Statement};
pub use self::events::{Event, Events};
pub use self::identity::identity;
pub use self::toml_errors::toml_error;
use self::vocabulary::Names;
pub use self::warning::Warnings;
use crate::base::error::Result;
pub use crate::base::error::Warning;
use crate::base::text::Source;
use crate::input::cif;
use crate::input::cspm::Script;
use crate::logic::Specification;
pub use crate::logic::{Body, Requirement};
use crate::model::{Action, Budget, Network};

/// The stage that gives a CSPm process its states.
pub trait Flattener {
    fn network(
        &self,
        script: &Script,
        path: &Path,
        process: &str,
        defines: &[(String, String)],
        budget: &Budget,
    ) -> Result<Network>;

    /// Whether it is the script's own front end, which can tell the equation that a state is at.
    fn keeps_equations(&self) -> bool {
        false
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct BuiltinFlattener;

impl Flattener for BuiltinFlattener {
    fn network(
        &self,
        script: &Script,
        _: &Path,
        process: &str,
        _: &[(String, String)],
        budget: &Budget,
    ) -> Result<Network> {
        script.network(process, budget)
    }

    fn keeps_equations(&self) -> bool {
        true
    }
}

/// Where an environment came from.
#[derive(Clone, Debug)]
pub struct Origin {
    /// It names no file if the text came from standard input, a problem file or the binary.
    pub path: PathBuf,
    pub source: Source,
    /// Whether it is no CSPm script.
    pub is_flat: bool,
    pub is_cif: bool,
    /// A CSPm expression, or the initial state of a flat file.
    pub process: String,
    pub defines: Vec<(String, String)>,
}

impl Origin {
    /// The folder in which the script's includes are found.
    pub fn folder(&self) -> &Path {
        folder_of(&self.path)
    }

    /// The declarations that formulas may use. A flat file has none, but they can still use CSPm's own.
    fn script(&self, budget: &Budget) -> Result<Script> {
        let defines = if self.is_cif { &[][..] } else { &self.defines };
        let source = if self.is_flat { Source::new(&self.source.name, "") } else { self.source.clone() };
        Script::load(source, self.folder(), defines, budget)
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}

/// An environment and what its coordinator must achieve.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) network: Network,
    pub(crate) guarantees: Vec<Requirement>,
    pub(crate) assumptions: Vec<Requirement>,
    /// The finite specification as the user wrote it, if there is one.
    pub(crate) finite: Option<String>,
    pub(crate) specification: Specification,
    /// Whether the most permissive supervisor is asked for.
    pub(crate) permissive: bool,
    /// The components that follow a requirement. They never block the others.
    pub(crate) requirements: Vec<usize>,
    /// Each of these actions has an assumption of its own.
    pub(crate) weakly_fair: Vec<Action>,
    pub(crate) strongly_fair: Vec<Action>,
    pub(crate) environment: Origin,
    pub(crate) cif: Option<Arc<cif::Model>>,
    /// If it comes from a formula over signals: each signal's set of steps, and the signal.
    pub(crate) signals: Vec<(String, String)>,
    names: Names,
}

#[cfg(test)]
impl Problem {
    /// The specification as the built-in translator's automata.
    pub(crate) fn automata(&self, budget: &Budget) -> Result<crate::logic::Automata> {
        self.specification.automata(&self.network.alphabet, budget)
    }
}
