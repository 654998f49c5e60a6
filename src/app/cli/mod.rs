//! The command line. Each command has a file with its `Args` and its `run`.

mod completions;
mod console;
mod explain;
mod export;
mod flatten;
mod import;
mod ltl;
mod manner;
mod problem_args;
mod progress;
mod report;
mod reproduce;
mod simulate;
mod synth;
mod tool_args;
mod tools;
mod traps;
mod verify;
mod watchdog;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use self::console::{note, print};
use self::manner::Manner;
pub use self::traps::Allocator;
use crate::base::error::{ErrorKind, Result};
use crate::base::text;
use crate::model::{Budget, Limits, Technique, on_deep_stack};

/// Writes the CSP process that makes CSP devices meet an LTL goal, or proves that none exists.
#[derive(Parser)]
#[command(name = "coordsynth", version)]
#[command(after_help = "Exit codes: 0 realizable, valid or done; 1 unrealizable or not valid; 2 error; 3 unknown.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    limits: Limits,
    /// Switch off optimisations, to measure them or to get a second opinion
    #[arg(long, value_name = "LIST", value_delimiter = ',', global = true, hide_short_help = true)]
    #[arg(help_heading = "Limits")]
    without: Vec<Technique>,
}

#[derive(Subcommand)]
enum Command {
    /// Synthesise a coordinator and verify it
    Synth(synth::Args),
    /// Check a coordinator against a problem
    Verify(verify::Args),
    /// Say why a problem has no coordinator
    Explain(explain::Args),
    /// Step through the environment with its coordinator, or play against it
    Simulate(simulate::Args),
    /// Print the environment's state machine
    Flatten(flatten::Args),
    /// Print the synchronous problem for another tool
    Export(export::Args),
    /// Turn another tool's solution into a verified coordinator
    Import(import::Args),
    /// Pnueli-Rosner synthesis over Boolean signals, by way of CSP
    Ltl(ltl::Args),
    /// Show which outside tools are found
    Tools(tools::Args),
    /// Compare back ends, on the paper's experiments or on your own problems
    Reproduce(reproduce::Args),
    /// Print a shell's completion script
    Completions(completions::Args),
}

/// How a command ended; the numbers are the exit codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Status {
    Yes = 0,
    No = 1,
    Failed = 2,
    Unknown = 3,
}

/// Runs the `coordsynth` command with the arguments of this process.
///
/// It never ends the process, so a limit takes effect only when a stage next looks at it.
pub fn run_command_line() -> ExitCode {
    run_guarded(|_, _| ())
}

/// The `main` of the binary, whose allocator must be [`Allocator`]. It ends the process at a limit.
pub fn run_as_process() -> ExitCode {
    reproduce::use_processes();
    run_guarded(watchdog::start)
}

fn run_guarded(guard: fn(&Budget, Manner)) -> ExitCode {
    let parsed = Cli::command().try_get_matches().and_then(|matches| Ok((Cli::from_arg_matches(&matches)?, matches)));
    let (cli, matches) = match parsed {
        Ok(parsed) => parsed,
        Err(usage) => {
            let _ = usage.print();
            return ExitCode::from(if usage.use_stderr() { Status::Failed } else { Status::Yes } as u8);
        }
    };
    let (name, flags) = matches.subcommand().unwrap_or(("", &matches));
    let manner = Manner::of(name, flags);
    let limits = Limits { outputs: manner::outputs(flags), whole_process: true, ..cli.limits };
    let budget = &Budget::new(&limits).without(&cli.without);
    watchdog::reset();
    console::listen(budget);
    guard(budget, manner);
    let status = run(cli.command, budget).unwrap_or_else(|error| {
        if error.kind() != ErrorKind::Limit {
            note(format_args!("error: {error}"));
            return Status::Failed;
        }
        let (verdict, reason) = manner.unknown(&error, budget);
        if !watchdog::has_spoken() {
            let _ = print(verdict);
        }
        note(reason);
        Status::Unknown
    });
    ExitCode::from(watchdog::settle(status) as u8)
}

fn run(command: Command, budget: &Budget) -> Result<Status> {
    budget.limits().outputs.iter().try_for_each(|path| text::check_writable(path))?;
    let status = on_deep_stack(|| match command {
        Command::Synth(args) => synth::run(args, budget),
        Command::Verify(args) => verify::run(args, budget),
        Command::Explain(args) => explain::run(args, budget),
        Command::Simulate(args) => simulate::run(args, budget),
        Command::Flatten(args) => flatten::run(args, budget),
        Command::Export(args) => export::run(args, budget),
        Command::Import(args) => import::run(args, budget),
        Command::Ltl(args) => ltl::run(args, budget),
        Command::Tools(args) => tools::run(args, budget),
        Command::Reproduce(args) => reproduce::run(args, budget),
        Command::Completions(args) => completions::run(args, budget),
    })?;
    if status != Status::Unknown {
        console::deny_warnings(budget)?;
    }
    Ok(status)
}
