//! `coordsynth reproduce`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::ValueEnum;
use clap::builder::PossibleValuesParser;

use super::tool_args::{ConfigArgs, size};
use super::{Status, print, progress};
use crate::app::reproduce::{self, EXPERIMENTS, Experiment, Label, Row, Verdict};
use crate::base::error::Result;
use crate::exchange::tools::{Choice, Settings, Toolchain, obstacles, shell_words};
use crate::model::{Budget, Limits};
use crate::paper::bounded::DEFAULT_MAX_SIZE;

const DEFAULT_TOOLCHAINS: [&str; 5] = ["builtin", "bounded", "open", "paper-stock", "paper"];

#[derive(clap::Args)]
pub struct Args {
    /// A toolchain to run, by name or file (repeatable) [default: builtin, bounded, open, paper-stock and paper]
    #[arg(long, value_name = "NAME")]
    toolchain: Vec<String>,
    /// A back end to run, with the other stages built in (repeatable)
    #[arg(long, value_name = "NAME")]
    backend: Vec<String>,
    /// Only this table of the paper (repeatable)
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=3))]
    table: Vec<u8>,
    /// Only this problem (repeatable)
    #[arg(long, value_name = "NAME", value_parser = PossibleValuesParser::new(EXPERIMENTS.iter().map(|e| e.name)))]
    problem: Vec<String>,
    /// How to print the results
    #[arg(long, value_enum, default_value_t = Format::Table)]
    format: Format,
    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,
    /// Run nothing, and print one command a line, for GNU parallel or Slurm
    #[arg(long)]
    list_jobs: bool,
    /// Go on to a coordinator with provably fewest states
    #[arg(long)]
    minimal: bool,
    /// The largest coordinator that a bounded back end tries
    #[arg(long, value_name = "N", default_value_t = DEFAULT_MAX_SIZE, value_parser = size)]
    max_size: usize,
    /// Save every intermediate file and command line in this folder
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
    #[command(flatten)]
    configs: ConfigArgs,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Table,
    Csv,
    Json,
}

/// A toolchain to compare, with the flag and the name that ask for it.
struct Contender {
    flag: &'static str,
    label: Label,
    /// Or why they cannot run.
    tools: std::result::Result<Toolchain, String>,
}

pub fn run(mut args: Args, budget: &Budget) -> Result<Status> {
    if args.toolchain.is_empty() && args.backend.is_empty() {
        args.toolchain = DEFAULT_TOOLCHAINS.map(str::to_owned).into();
    }
    if args.json {
        args.format = Format::Json;
    }
    let everything = args.table.is_empty() && args.problem.is_empty();
    let is_chosen =
        |e: &&Experiment| everything || args.table.contains(&e.table) || args.problem.contains(&e.name.into());
    let experiments = EXPERIMENTS.iter().filter(is_chosen);
    let contenders = args.contenders(budget.limits())?;
    let jobs = experiments.flat_map(|experiment| contenders.iter().map(move |contender| (experiment, contender)));
    if args.list_jobs {
        let lines = jobs.map(|(experiment, contender)| args.command(experiment, contender, budget.limits()) + "\n");
        return print(lines.collect::<String>()).map(|()| Status::Yes);
    }

    let rows: Vec<Row> = jobs.map(|(experiment, contender)| args.row(experiment, contender, budget.limits())).collect();
    print(match args.format {
        Format::Table => reproduce::table(&rows),
        Format::Csv => reproduce::csv(&rows)?,
        Format::Json => reproduce::json(&rows),
    })?;
    Ok(if rows.iter().any(|row| row.verdict == Verdict::Failed) { Status::Failed } else { Status::Yes })
}

impl Args {
    /// An unknown name or a bad config is an error. A missing tool only keeps its rows from running.
    fn contenders(&self, limits: &Limits) -> Result<Vec<Contender>> {
        // The time limit is for each job, not for getting ready.
        let budget = &with_timeout(limits, None);
        let mut catalogue = self.configs.catalogue(budget)?;
        let settings = Settings { keep: self.keep.clone(), max_size: self.max_size };
        let toolchains = self.toolchain.iter().map(|name| ("--toolchain", name));
        let contender = |(flag, name): (&'static str, &String)| {
            let choice = match flag {
                "--toolchain" => catalogue.toolchain(name, budget)?,
                _ => Choice { synthesise: Some(name.clone()), ..Choice::default() },
            };
            let obstacles = obstacles(&mut catalogue, &choice, budget)?;
            let tools = match obstacles.is_empty() {
                true => Ok(Toolchain::new(&mut catalogue, &choice, &settings, budget)?),
                false => Err(obstacles.join("; ")),
            };
            let differences = reproduce::differences(&mut catalogue, &choice, budget)?;
            Ok(Contender { flag, label: Label { name: name.clone(), differences }, tools })
        };
        toolchains.chain(self.backend.iter().map(|name| ("--backend", name))).map(contender).collect()
    }

    fn row(&self, experiment: &'static Experiment, contender: &Contender, limits: &Limits) -> Row {
        let budget = &with_timeout(limits, limits.timeout.or(Some(experiment.timeout())));
        let label = &contender.label;
        match &contender.tools {
            Ok(tools) => progress::showing(budget, || Row::run(experiment, label, tools, self.minimal, budget)),
            Err(cause) => Row::not_run(experiment, label, cause),
        }
    }

    /// The command that runs one job as this one would, from the same folder.
    fn command(&self, experiment: &Experiment, contender: &Contender, limits: &Limits) -> String {
        let program = std::env::current_exe().map_or_else(|_| "coordsynth".into(), OsString::from);
        let mut words = vec![program];
        words.extend(
            ["reproduce", "--problem", experiment.name, contender.flag, &contender.label.name].map(OsString::from),
        );
        if let Some(format) = self.format.to_possible_value().filter(|_| self.format != Format::Table) {
            words.extend(["--format", format.get_name()].map(OsString::from));
        }
        words.extend(self.minimal.then(|| "--minimal".into()));
        let paths = self.configs.tool_config.iter().map(|path| ("--tool-config", path));
        for (flag, path) in paths.chain(self.keep.iter().map(|path| ("--keep", path))) {
            words.extend([flag.into(), path.into()]);
        }
        let usual = numbers(DEFAULT_MAX_SIZE, &Limits::default());
        for (flag, value) in numbers(self.max_size, limits).into_iter().filter(|number| !usual.contains(number)) {
            words.extend([flag.into(), value.into()]);
        }
        shell_words(words)
    }
}

fn with_timeout(limits: &Limits, timeout: Option<f64>) -> Budget {
    Budget::new(&Limits { timeout, ..limits.clone() })
}

/// The flags that take a number.
fn numbers(max_size: usize, limits: &Limits) -> [(&'static str, String); 8] {
    [
        ("--max-size", max_size.to_string()),
        ("--timeout", limits.timeout.map(|seconds| seconds.to_string()).unwrap_or_default()),
        ("--max-memory", limits.max_memory.to_string()),
        ("--max-file-size", limits.max_file_size.to_string()),
        ("--max-nesting", limits.max_nesting.to_string()),
        ("--max-depth", limits.max_depth.to_string()),
        ("--max-set-size", limits.max_set_size.to_string()),
        ("--max-states", limits.max_states.to_string()),
    ]
}
