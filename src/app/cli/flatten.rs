//! `coordsynth flatten`.

use std::io::{BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use super::problem_args::ProblemArgs;
use super::tool_args::StageArgs;
use super::{Status, print, progress};
use crate::base::error::{Error, Result};
use crate::base::text::write_atomically;
use crate::exchange::formats::machine::{Diagram, Format, Output, Role, network_json};
use crate::model::{Budget, Explorer};

/// A picture with more states or components than this numbers its states, where a smaller one names them.
const MOST_NAMED_STATES: usize = 200;
const MOST_NAMED_COMPONENTS: usize = 6;

#[derive(clap::Args)]
pub struct Args {
    /// The format [default: by the ending of -o, or else flat]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Print the components and their synchronisation rules as JSON, in place of their product
    #[arg(long, conflicts_with = "format")]
    network: bool,
    /// Write to this file (repeatable)
    #[arg(short, long, value_name = "FILE")]
    output: Vec<PathBuf>,
    #[command(flatten)]
    problem: ProblemArgs,
    #[command(flatten)]
    stages: StageArgs,
}

pub fn run(args: Args, budget: &Budget) -> Result<Status> {
    // A device or a pipe has no ending.
    let format_of = |path: &Path| match args.format {
        None if args.network => check_network_file(path).map(|()| Format::Json),
        None if path.extension().is_some() => Format::for_path(path),
        format => Ok(format.unwrap_or(Format::Flat)),
    };
    let formats = args.output.iter().map(|path| format_of(path)).collect::<Result<Vec<_>>>()?;
    let toolchain = args.stages.toolchain(budget)?;
    let mut description = args.problem.description(budget)?;
    (description.guarantees, description.assumptions, description.ending) = Default::default();
    let network = progress::showing(budget, || description.load(toolchain.flattener(), budget))?.network;
    if args.network {
        let text = format!("{}\n", network_json(&network));
        args.output.iter().try_for_each(|path| write_atomically(path, text.as_bytes()))?;
        return print(if args.output.is_empty() { &text } else { "" }).map(|()| Status::Yes);
    }
    let mut explorer = Explorer::new(&network);
    let machine = progress::showing(budget, || budget.stage("flatten", || explorer.flatten(budget)))?;

    let mut diagram = Diagram::new(&machine, &network.alphabet, Role::Environment);
    let format = args.format.unwrap_or(Format::Flat);
    if formats.iter().chain([&format]).any(|format| format.is_picture())
        && machine.len() <= MOST_NAMED_STATES
        && network.components.len() <= MOST_NAMED_COMPONENTS
    {
        let names =
            |state| (0..).zip(&network.components).map(|(i, c)| c.state_name(explorer.local(state, i))).collect();
        diagram.captions = machine.states().map(names).map(|names: Vec<String>| names.join("\n")).collect();
    }
    for (path, format) in args.output.iter().zip(&formats) {
        write_atomically(path, format.render(&diagram, budget)?.as_bytes())?;
    }
    if !args.output.is_empty() {
        return Ok(Status::Yes);
    }
    let mut out = BufWriter::with_capacity(1 << 16, std::io::stdout().lock());
    match format.write(&diagram, &mut out, budget)?.and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::input(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(Status::Yes),
    }
}

/// Refuses an ending that promises something other than JSON.
fn check_network_file(path: &Path) -> Result<()> {
    match Format::for_path(path) {
        Ok(Format::Json) => Ok(()),
        _ if path.extension().is_none() || Output::for_path(path).is_err() => Ok(()),
        _ => Err(Error::input(format!("--network writes JSON, which {} is not named for", path.display()))
            .hint("end it in .json, or leave out --network for the product in that format")),
    }
}
