//! Which tools are on this machine.

use std::time::Duration;

use serde::Serialize;

use super::catalogue::Catalogue;
use super::config::{BUILT_IN, Choice, STAGES, Stage};
use super::job::Job;
use super::tool::Tool;
use crate::base::error::{Error, Result};
use crate::model::Budget;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Presence {
    BuiltIn,
    Found,
    Missing,
}

#[derive(Debug, Serialize)]
pub struct Entry {
    pub name: String,
    pub stage: Stage,
    pub description: String,
    pub status: Presence,
    pub program: Option<String>,
    pub version: Option<String>,
    /// Why it is missing.
    pub problem: Option<String>,
    pub install: Option<String>,
}

impl Entry {
    fn new(name: &str, stage: Stage, description: &str) -> Entry {
        let (name, description, status) = (name.to_owned(), description.to_owned(), Presence::BuiltIn);
        Entry { name, stage, description, status, program: None, version: None, problem: None, install: None }
    }
}

/// The built-in tools, and then the outside ones with what their version commands say.
pub fn survey(catalogue: &Catalogue, budget: &Budget) -> Vec<Entry> {
    let look_for = |tool: &Tool| {
        let entry = Entry::new(&tool.name, tool.config.stage, &tool.config.description);
        let preferred = tool.config.any_of.first().and_then(|name| catalogue.tools.get(name));
        let install = preferred.unwrap_or(tool).config.install.clone();
        match catalogue.resolve(tool).and_then(|tool| Ok((tool.program()?, version(tool, budget)?))) {
            Ok((program, version)) => Entry {
                status: Presence::Found,
                program: Some(program.display().to_string()),
                version,
                install,
                ..entry
            },
            Err(error) => Entry { status: Presence::Missing, problem: Some(one_line(&error)), install, ..entry },
        }
    };
    let built_in = BUILT_IN.iter().map(|&(stage, name, description)| Entry::new(name, stage, description));
    built_in.chain(catalogue.tools.values().map(look_for)).collect()
}

/// Why each of the chosen tools that cannot run cannot. Their version commands find a missing library or licence.
pub fn obstacles(catalogue: &mut Catalogue, choice: &Choice, budget: &Budget) -> Result<Vec<String>> {
    let mut obstacles = Vec::new();
    for (stage, name) in STAGES.into_iter().zip(choice.names()).filter(|(stage, name)| !stage.has_built_in(name)) {
        let name = catalogue.admit(name, budget)?;
        let version = catalogue.resolve(catalogue.tool(&name, stage)?).and_then(|tool| version(tool, budget));
        obstacles.extend(version.err().as_ref().map(one_line));
    }
    Ok(obstacles)
}

/// The first line that the tool's version command prints, if it has one. An error means that it does not work.
fn version(tool: &Tool, budget: &Budget) -> Result<Option<String>> {
    const PATIENCE: Duration = Duration::from_secs(30);
    // Asking through a launcher could queue a job on a cluster.
    if tool.config.version_command.is_empty() || !tool.config.launcher.is_empty() {
        return Ok(None);
    }
    let finished = Job::new(tool)?.execute(&tool.config.version_command, None, PATIENCE, budget)?;
    finished.succeeded()?;
    let printed = String::from_utf8_lossy(&finished.stdout).into_owned() + &finished.stderr;
    let mut lines = printed.lines().map(|line| line.trim_start_matches("c ").trim());
    Ok(lines.find(|line| !line.is_empty()).map(str::to_owned))
}

/// An error's cause and the last line that it quotes, without its hint.
pub fn one_line(error: &Error) -> String {
    let text = error.to_string();
    let cause = text.lines().next().unwrap_or_default();
    match text.lines().filter_map(|line| line.strip_prefix("  | ")).rfind(|line| !line.trim_start().starts_with('^')) {
        Some(quoted) => format!("{cause}: {}", quoted.trim()),
        None => cause.to_owned(),
    }
}
