//! The flags that choose a tool for each stage.

use std::path::PathBuf;

use crate::base::error::Result;
use crate::exchange::tools::{Catalogue, Choice, Settings, Toolchain};
use crate::model::Budget;
use crate::paper::bounded::DEFAULT_MAX_SIZE;

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Tools", about = None, long_about = None)]
pub struct ToolArgs {
    /// The back end: auto, game, bounded, a name from `coordsynth tools`, or a config file [default: auto]
    #[arg(long, value_name = "NAME")]
    backend: Option<String>,
    /// The largest coordinator that a bounded back end tries
    #[arg(long, value_name = "N", default_value_t = DEFAULT_MAX_SIZE, value_parser = size)]
    max_size: usize,
    #[command(flatten)]
    stages: StageArgs,
}

/// The flags for the stages before the back end.
#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Tools", about = None, long_about = None)]
pub struct StageArgs {
    /// A tool for each stage, by name or file. The other flags override it
    #[arg(long, value_name = "NAME")]
    toolchain: Option<String>,
    /// The tool that turns CSPm into a state machine
    #[arg(long, value_name = "NAME")]
    flattener: Option<String>,
    /// The tool that turns LTL into automata
    #[arg(long, value_name = "NAME")]
    translator: Option<String>,
    /// The tool that simplifies the specification automaton
    #[arg(long, value_name = "NAME")]
    simplifier: Option<String>,
    #[command(flatten)]
    configs: ConfigArgs,
    /// Save every intermediate file and command line in this folder
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
}

#[derive(clap::Args, Clone, Debug)]
#[command(about = None, long_about = None)]
pub struct ConfigArgs {
    /// More tool configs: a file, or a folder of them (repeatable)
    #[arg(long, value_name = "PATH")]
    pub tool_config: Vec<PathBuf>,
}

/// A number of coordinator states.
pub fn size(text: &str) -> std::result::Result<usize, String> {
    text.parse().ok().filter(|&size| size > 0).ok_or_else(|| "expected a number of states, from 1".to_owned())
}

impl ToolArgs {
    pub fn toolchain(&self, budget: &Budget) -> Result<Toolchain> {
        self.stages.with_backend(self.backend.clone(), self.max_size, budget)
    }
}

impl StageArgs {
    /// For a command that runs no back end, so that the toolchain's need not be installed.
    pub fn toolchain(&self, budget: &Budget) -> Result<Toolchain> {
        self.with_backend(Some("bounded".to_owned()), DEFAULT_MAX_SIZE, budget)
    }

    fn with_backend(&self, backend: Option<String>, max_size: usize, budget: &Budget) -> Result<Toolchain> {
        let flags = Choice {
            flatten: self.flattener.clone(),
            translate: self.translator.clone(),
            simplify: self.simplifier.clone(),
            synthesise: backend,
        };
        // A broken file among the user's configs must not stop a run that uses none of them.
        let needs_configs = self.toolchain.is_some() || !self.configs.tool_config.is_empty() || !flags.is_built_in();
        let mut catalogue = if needs_configs { self.configs.catalogue(budget)? } else { Catalogue::default() };
        let named = self.toolchain.as_ref().map(|name| catalogue.toolchain(name, budget)).transpose()?;
        let settings = Settings { keep: self.keep.clone(), max_size };
        Toolchain::new(&mut catalogue, &flags.or(named.unwrap_or_default()), &settings, budget)
    }
}

impl ConfigArgs {
    pub fn catalogue(&self, budget: &Budget) -> Result<Catalogue> {
        Catalogue::load(&self.tool_config, budget)
    }
}
