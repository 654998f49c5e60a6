//! `coordsynth export`.

use std::path::PathBuf;

use super::problem_args::ProblemArgs;
use super::tool_args::{StageArgs, size};
use super::{Status, print, progress};
use crate::base::error::{Error, Result};
use crate::base::text::write_atomically;
use crate::exchange::formats::synchronous::{Export, Format, Options};
use crate::model::Budget;
use crate::paper::bounded::InputCode;

/// The largest of the paper's coordinators.
const DEFAULT_SIZE: usize = 4;

#[derive(clap::Args)]
pub struct Args {
    /// The format
    #[arg(long, value_enum)]
    format: Format,
    /// How the inputs name the action that is taken
    #[arg(long, value_enum, default_value_t, value_name = "CODE")]
    inputs: InputCode,
    /// For hoa: mark green states, not green edges
    #[arg(long)]
    state_based: bool,
    /// For dimacs and qdimacs: the most states of the coordinator [default: 4]
    #[arg(long, value_name = "N", value_parser = size)]
    size: Option<usize>,
    /// Write to this file (repeatable). For bosy-fork one is needed, and the never claim goes beside it
    #[arg(short, long, value_name = "FILE", required_if_eq("format", "bosy-fork"))]
    output: Vec<PathBuf>,
    #[command(flatten)]
    problem: ProblemArgs,
    #[command(flatten)]
    stages: StageArgs,
}

pub fn run(args: Args, budget: &Budget) -> Result<Status> {
    if args.state_based && !matches!(args.format, Format::Hoa | Format::Never | Format::BosyFork) {
        return Err(Error::input("--state-based goes with --format hoa"));
    }
    if args.size.is_some() && args.format.encoding(args.inputs).is_none() {
        return Err(Error::input("--size goes with --format dimacs or qdimacs"));
    }
    if args.format == Format::BosyFork && args.output.len() > 1 {
        return Err(Error::input("--format bosy-fork takes one -o, because the file names its never claim"));
    }
    let mut options = Options::new(args.format, args.inputs);
    (options.state_based, options.size) = (args.state_based, args.size.unwrap_or(DEFAULT_SIZE));
    if let Some(name) = args.output.first().and_then(|path| path.file_name()) {
        options.claim_path = format!("{}.never", name.display());
    }
    let toolchain = args.stages.toolchain(budget)?;
    let export = progress::showing(budget, || {
        let problem = args.problem.description(budget)?.load(toolchain.flattener(), budget)?;
        Export::of(&problem, toolchain.stages(), &options, budget)
    })?;
    if args.output.is_empty() {
        print(&export.text)?;
    }
    for path in &args.output {
        if let Some(claim) = &export.claim {
            write_atomically(&path.with_file_name(&options.claim_path), claim.as_bytes())?;
        }
        write_atomically(path, export.text.as_bytes())?;
    }
    Ok(Status::Yes)
}
