//! A tool for each stage, all known to be there.

use std::path::PathBuf;

use super::catalogue::Catalogue;
use super::config::{Choice, Stage};
use super::simplify::Simplifier;
use super::synthesise::{Backend, Method, OutsideSolver, Synthesiser};
use super::tool::Tool;
use crate::base::error::{Error, Result};
use crate::exchange::formats::synchronous::Stages;
use crate::input::problem::{BuiltinFlattener, Flattener};
use crate::logic::Translator;
use crate::model::Budget;
use crate::paper::bounded::{Bounded, Cadical, DEFAULT_MAX_SIZE, Solver};
use crate::paper::symbolic::Builtin;

#[derive(Clone, Debug)]
pub struct Settings {
    /// The folder for intermediate files.
    pub keep: Option<PathBuf>,
    /// The largest coordinator that a bounded back end tries.
    pub max_size: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Settings { keep: None, max_size: DEFAULT_MAX_SIZE }
    }
}

/// The default has every stage built in.
pub struct Toolchain {
    flattener: Option<Tool>,
    translator: Option<Tool>,
    simplifier: Simplifier,
    backend: Option<Backend>,
    backend_name: String,
    /// The outside tools that take part in a synthesis.
    outside: Vec<Tool>,
}

impl Default for Toolchain {
    fn default() -> Self {
        Toolchain {
            flattener: None,
            translator: None,
            simplifier: Simplifier::Builtin(Builtin::Trim, None),
            backend: None,
            backend_name: "auto".to_owned(),
            outside: Vec::new(),
        }
    }
}

impl Toolchain {
    /// Fails if a chosen tool is unknown or its program is missing.
    pub fn new(catalogue: &mut Catalogue, choice: &Choice, settings: &Settings, budget: &Budget) -> Result<Toolchain> {
        let mut outside_tool = |name: &str, stage: Stage| -> Result<Option<Tool>> {
            if stage.has_built_in(name) {
                return Ok(None);
            }
            let name = catalogue.admit(name, budget)?;
            let tool = catalogue.resolve(catalogue.tool(&name, stage)?)?;
            Ok(Some(Tool { keep: settings.keep.clone(), ..tool.clone() }))
        };
        let [flatten, translate, simplify, synthesise] = choice.names();
        let flattener = outside_tool(flatten, Stage::Flatten)?;
        let translator = outside_tool(translate, Stage::Translate)?;
        let simplifying = outside_tool(simplify, Stage::Simplify)?;
        let synthesising = outside_tool(synthesise, Stage::Synthesise)?;

        let builtin = if simplify == "none" { Builtin::None } else { Builtin::Trim };
        let simplifier =
            simplifying.clone().map_or(Simplifier::Builtin(builtin, settings.keep.clone()), Simplifier::Outside);
        let backend_name = synthesising.as_ref().map_or(synthesise, |tool| &tool.name).to_owned();
        let method = match synthesising.clone() {
            Some(tool) => Some(outside_backend(tool, simplifier.clone(), settings)?),
            None => (backend_name == "bounded").then(|| bounded(Cadical, simplifier.clone(), settings)),
        };
        let backend = method.map(|method| Backend { method, translator: translator.clone() });
        // The game engines never build the automaton.
        let simplifying = simplifying.filter(|_| backend.is_some());
        let outside =
            [flattener.clone(), translator.clone(), simplifying, synthesising].into_iter().flatten().collect();
        Ok(Toolchain { flattener, translator, simplifier, backend, backend_name, outside })
    }

    pub fn flattener(&self) -> &dyn Flattener {
        self.flattener.as_ref().map_or(&BuiltinFlattener, |tool| tool)
    }

    /// Such a tool reads the environment from a file.
    pub fn has_outside_flattener(&self) -> bool {
        self.flattener.is_some()
    }

    /// `None` is the built-in one.
    pub fn translator(&self) -> Option<&dyn Translator> {
        self.translator.as_ref().map(|tool| tool as &dyn Translator)
    }

    /// What makes the specification automaton.
    pub fn stages(&self) -> Stages<'_> {
        Stages { translator: self.translator(), builder: &self.simplifier }
    }

    /// `None` for `auto` and `game`, which the pipeline runs itself.
    pub fn backend(&self) -> Option<&Backend> {
        self.backend.as_ref()
    }

    pub fn backend_name(&self) -> &str {
        &self.backend_name
    }

    /// The outside tools in use, in the order of their stages. An "unrealizable" rests on their word.
    pub fn trusted(&self) -> Vec<String> {
        self.outside.iter().map(|tool| tool.name.clone()).collect()
    }
}

fn bounded(solver: impl Solver + Send + Sync + 'static, simplifier: Simplifier, settings: &Settings) -> Method {
    let (builder, solver) = (Box::new(simplifier), Box::new(solver));
    Method::Bounded(Bounded { builder, solver, max_size: settings.max_size })
}

fn outside_backend(tool: Tool, simplifier: Simplifier, settings: &Settings) -> Result<Method> {
    let format = tool.config.format().ok_or_else(|| Error::internal("a back end's config has no input format"))?;
    Ok(match format.encoding(tool.config.inputs) {
        Some(encoding) => bounded(OutsideSolver { tool, format, encoding }, simplifier, settings),
        None => Method::Outside(Synthesiser { tool, format, simplifier, max_size: settings.max_size }),
    })
}
