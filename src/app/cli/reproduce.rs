//! `coordsynth reproduce`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use clap::ValueEnum;
use indexmap::{IndexMap, IndexSet};

use super::problem_args::ProblemArgs;
use super::tool_args::{ConfigArgs, size};
use super::{Status, note, print, progress};
use crate::app::reproduce::{self, EXPERIMENTS, Experiment, Label, Measurement, Row, Subject, Verdict};
use crate::base::error::{Error, Result};
use crate::exchange::tools::{Catalogue, Choice, Settings, Toolchain, obstacles, shell_words};
use crate::model::{Budget, Limits};
use crate::paper::bounded::DEFAULT_MAX_SIZE;

const DEFAULT_TOOLCHAINS: [&str; 5] = ["builtin", "bounded", "open", "paper-stock", "paper"];
const DEFAULT_BACKENDS: [&str; 4] = ["auto", "game", "bounded", "spot"];
/// For each row of a problem of the user's.
const DEFAULT_SECONDS: f64 = 60.0;
const MOST_SIZES: usize = 10_000;
/// What `PROBLEM` holds if none is given.
const NO_FILE: &str = "(none)";

/// The file of this program, if it is coordsynth itself and no host. Each row then runs as a process of its own.
static PROGRAM: OnceLock<PathBuf> = OnceLock::new();

pub fn use_processes() {
    if let Ok(program) = std::env::current_exe() {
        PROGRAM.get_or_init(|| program);
    }
}

#[derive(clap::Args)]
#[command(mut_args(|arg| if arg.get_help_heading() == Some("Problem") { arg.requires("problem") } else { arg }))]
#[command(mut_arg("problem", |arg| arg.index(1).required(false).default_value(NO_FILE).hide_default_value(true)
    .help("A problem of your own, in place of the paper's: a TOML file, or an environment with flags")))]
pub struct Args {
    /// More problems. The flags apply to each
    #[arg(index = 2, value_name = "MORE")]
    more: Vec<PathBuf>,
    /// The values of a CSPm constant to run your problems at, as in N=2,4,8 or N=2..6 (repeatable)
    #[arg(long, alias = "sizes", value_name = "NAME=LIST", value_parser = sizes)]
    size: Vec<Sizes>,
    /// A toolchain to run, by name or file (repeatable) [default for the paper: builtin, bounded, open, paper-stock, paper]
    #[arg(long, value_name = "NAME")]
    toolchain: Vec<String>,
    /// A back end to run, with the other stages built in (repeatable) [default for your problems: auto, game, bounded, spot]
    #[arg(long, value_name = "NAME")]
    backend: Vec<String>,
    /// Only this table of the paper (repeatable)
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=3))]
    table: Vec<u8>,
    /// Only this problem: one of the paper's, such as example0 or arbiter3, or a file (repeatable)
    #[arg(long = "problem", value_name = "NAME")]
    names: Vec<PathBuf>,
    /// How to print the results
    #[arg(long, value_enum, default_value_t = Format::Table)]
    format: Format,
    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,
    /// Run nothing, and print one command a line, for GNU parallel or Slurm
    #[arg(long)]
    list_jobs: bool,
    /// Run only this row, counted from 1
    #[arg(long, value_name = "N", conflicts_with = "list_jobs")]
    job: Option<usize>,
    /// Measure this row here, and print the result for the process that has started this one
    #[arg(long, hide = true)]
    measure: Option<usize>,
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
    #[command(flatten)]
    own: ProblemArgs,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Table,
    Csv,
    Json,
}

#[derive(Clone)]
struct Sizes {
    constant: String,
    values: IndexSet<i64>,
}

/// A list without a name is for `N`.
fn sizes(text: &str) -> std::result::Result<Sizes, String> {
    let (constant, list) = text.split_once('=').unwrap_or(("N", text));
    let range = |entry: &str| {
        let (least, most) = entry.split_once("..").unwrap_or((entry, entry));
        Some(least.trim().parse().ok()?..=most.trim().parse::<i64>().ok()?).filter(|range| !range.is_empty())
    };
    let ranges = list.split(',').map(range).collect::<Option<Vec<_>>>().filter(|_| !constant.trim().is_empty());
    let ranges = ranges.ok_or("expected a constant and whole numbers, such as N=2,4,8 or N=2..6")?;
    Ok(Sizes {
        constant: constant.trim().to_owned(),
        values: ranges.into_iter().flatten().take(MOST_SIZES + 1).collect(),
    })
}

enum Task<'a> {
    Paper(&'static Experiment),
    Own { file: &'a Path, constants: Vec<(&'a str, i64)> },
}

/// A toolchain to compare, with the flag and the name that ask for it.
struct Contender<'a> {
    flag: &'static str,
    name: &'a str,
    choice: Choice,
}

pub fn run(args: Args, budget: &Budget) -> Result<Status> {
    let limits = budget.limits();
    // The time limit is for each job, not for getting ready.
    let ready = &Budget::new(&Limits { timeout: None, ..limits.clone() });
    let mut catalogue = args.configs.catalogue(ready)?;
    let tasks = args.tasks()?;
    let contenders = args.contenders(&tasks, &mut catalogue, ready)?;
    let pairs = tasks.iter().flat_map(|task| (0..contenders.len()).map(move |contender| (task, contender)));
    let only = args.measure.or(args.job);
    let jobs = Vec::from_iter((1..).zip(pairs).filter(|job| only.is_none_or(|number| number == job.0)));
    let Some(&(_, (first_task, first_contender))) = jobs.first() else {
        return Err(Error::input(format!("--job must be from 1 to {}", tasks.len() * contenders.len())));
    };
    if args.measure.is_some() {
        let result = args.measure(first_task, &contenders[first_contender], &mut catalogue, limits)?;
        return print(serde_json::json!(result).to_string()).map(|()| Status::Yes);
    }

    let standings = contenders.iter().map(|contender| contender.standing(&mut catalogue, ready));
    let standings = standings.collect::<Result<Vec<_>>>()?;
    if args.list_jobs {
        let line = |&(number, (task, at)): &(_, (_, usize))| args.command(number, task, &contenders[at], limits) + "\n";
        return print(jobs.iter().map(line).collect::<String>()).map(|()| Status::Yes);
    }
    let mut rows = Vec::new();
    for (number, (task, at)) in jobs {
        let ((toolchain, obstacle), subject) = (standings[at].clone(), task.subject());
        ready.report(format!("{} {} on {}", subject.name, subject.size.as_deref().unwrap_or_default(), toolchain.name));
        let result = progress::showing(ready, || match (obstacle, PROGRAM.get()) {
            (Some(cause), _) => Ok(Measurement::without_answer(Verdict::NotRun, cause)),
            (None, None) => args.measure(task, &contenders[at], &mut catalogue, limits),
            (None, Some(program)) => {
                Ok(reproduce::measure_apart(program, &own_arguments("--measure", number), &task.limits(limits)))
            }
        })?;
        rows.push(Row { subject, toolchain, result });
    }
    args.report(&rows)
}

impl Task<'_> {
    fn subject(&self) -> Subject {
        match self {
            Task::Paper(experiment) => {
                Subject { name: experiment.name.to_owned(), size: None, experiment: Some(experiment) }
            }
            Task::Own { file, constants } => {
                let size = Vec::from_iter(constants.iter().map(|(name, value)| format!("{name}={value}"))).join(" ");
                Subject { name: file.display().to_string(), size: (!size.is_empty()).then_some(size), experiment: None }
            }
        }
    }

    fn limits(&self, given: &Limits) -> Limits {
        let usual = if let Task::Paper(experiment) = self { experiment.timeout() } else { DEFAULT_SECONDS };
        Limits { timeout: given.timeout.or(Some(usual)), ..given.clone() }
    }
}

impl Contender<'_> {
    /// Its label, and why it cannot run. A missing tool only keeps its rows from running.
    fn standing(&self, catalogue: &mut Catalogue, budget: &Budget) -> Result<(Label, Option<String>)> {
        let obstacles = obstacles(catalogue, &self.choice, budget)?;
        let differences = reproduce::differences(catalogue, &self.choice, budget)?;
        Ok((Label { name: self.name.to_owned(), differences }, (!obstacles.is_empty()).then(|| obstacles.join("; "))))
    }
}

impl Args {
    fn tasks(&self) -> Result<Vec<Task<'_>>> {
        let is_papers = |name: &&PathBuf| EXPERIMENTS.iter().any(|experiment| name.as_os_str() == experiment.name);
        let first = Some(&self.own.problem).filter(|file| file.as_os_str() != NO_FILE);
        let named = self.names.iter().filter(|name| !is_papers(name));
        let files: IndexSet<&PathBuf> = first.into_iter().chain(&self.more).chain(named).collect();
        if files.is_empty() && !self.size.is_empty() {
            return Err(Error::input("--size goes with a problem file of your own"));
        }
        let everything = self.table.is_empty() && self.names.is_empty() && files.is_empty();
        let is_chosen =
            |e: &&Experiment| everything || self.table.contains(&e.table) || self.names.contains(&e.name.into());
        let mut tasks = Vec::from_iter(EXPERIMENTS.iter().filter(is_chosen).map(Task::Paper));
        for file in files {
            check_readable_again(file)?;
            tasks.extend(self.combinations()?.into_iter().map(|constants| Task::Own { file, constants }));
        }
        Ok(tasks)
    }

    /// Each choice of one value for each constant.
    fn combinations(&self) -> Result<Vec<Vec<(&str, i64)>>> {
        let mut constants: IndexMap<&str, IndexSet<i64>> = IndexMap::new();
        self.size.iter().for_each(|sizes| constants.entry(&sizes.constant).or_default().extend(&sizes.values));
        constants.into_iter().try_fold(vec![Vec::new()], |all, (name, values)| {
            if all.len() * values.len() > MOST_SIZES {
                return Err(Error::input(format!("--size names more than {MOST_SIZES} sizes")));
            }
            Ok(all
                .iter()
                .flat_map(|start| values.iter().map(|&value| [&start[..], &[(name, value)]].concat()))
                .collect())
        })
    }

    /// An unknown name or a bad config is an error.
    fn contenders(&self, tasks: &[Task], catalogue: &mut Catalogue, budget: &Budget) -> Result<Vec<Contender<'_>>> {
        let [toolchains, backends] = match tasks.last() {
            _ if !(self.toolchain.is_empty() && self.backend.is_empty()) => {
                [&self.toolchain, &self.backend].map(|names| Vec::from_iter(names.iter().map(String::as_str)))
            }
            Some(Task::Own { .. }) => [Vec::new(), DEFAULT_BACKENDS.into()],
            _ => [DEFAULT_TOOLCHAINS.into(), Vec::new()],
        };
        let mut contenders = Vec::new();
        for name in toolchains {
            contenders.push(Contender { flag: "--toolchain", name, choice: catalogue.toolchain(name, budget)? });
        }
        let choice = |name: &str| Choice { synthesise: Some(name.to_owned()), ..Choice::default() };
        contenders.extend(backends.into_iter().map(|name| Contender { flag: "--backend", name, choice: choice(name) }));
        Ok(contenders)
    }

    fn measure(
        &self,
        task: &Task,
        contender: &Contender,
        catalogue: &mut Catalogue,
        limits: &Limits,
    ) -> Result<Measurement> {
        let budget = &Budget::new(&task.limits(limits));
        let settings = Settings { keep: self.keep.clone(), max_size: self.max_size };
        let tools = &Toolchain::new(catalogue, &contender.choice, &settings, budget)?;
        Ok(match task {
            Task::Paper(experiment) => Measurement::of_experiment(experiment, tools, self.minimal, budget),
            Task::Own { file, constants } => {
                let describe = || {
                    let mut flags = self.own.clone();
                    flags.problem = file.into();
                    let mut description = flags.description(budget)?;
                    constants.iter().for_each(|(name, value)| description.define(name, &value.to_string()));
                    Ok(description)
                };
                Measurement::of_problem(describe, tools, self.minimal, budget)
            }
        })
    }

    fn format(&self) -> Format {
        if self.json { Format::Json } else { self.format }
    }

    fn report(&self, rows: &[Row]) -> Result<Status> {
        let disagreements = reproduce::disagreements(rows);
        print(match self.format() {
            Format::Table => {
                let (papers, own): (Vec<&Row>, _) = rows.iter().partition(|row| row.subject.experiment.is_some());
                let papers = (!papers.is_empty()).then(|| reproduce::table(&papers));
                Vec::from_iter(papers.into_iter().chain((!own.is_empty()).then(|| reproduce::comparison(&own))))
                    .join("\n")
            }
            Format::Csv => reproduce::csv(rows)?,
            Format::Json => reproduce::json(rows, &disagreements),
        })?;
        disagreements.iter().for_each(|disagreement| note(format_args!("error: {disagreement}")));
        let has_failed = !disagreements.is_empty() || rows.iter().any(|row| row.result.verdict == Verdict::Failed);
        Ok(if has_failed { Status::Failed } else { Status::Yes })
    }

    /// The command that runs one job as this one would, from the same folder.
    fn command(&self, number: usize, task: &Task, contender: &Contender, limits: &Limits) -> String {
        let mut words = vec![std::env::current_exe().map_or_else(|_| "coordsynth".into(), OsString::from)];
        let Task::Paper(experiment) = task else {
            return shell_words(words.into_iter().chain(own_arguments("--job", number)));
        };
        words.extend(["reproduce", "--problem", experiment.name, contender.flag, contender.name].map(OsString::from));
        if let Some(format) = self.format().to_possible_value().filter(|_| self.format() != Format::Table) {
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

/// Each row reads its problem anew, so a pipe will not do.
fn check_readable_again(file: &Path) -> Result<()> {
    let name = file.display().to_string();
    match file.metadata() {
        Ok(found) if found.is_file() => Ok(()),
        Err(cause) if name != "-" => {
            let error = Error::input(format!("cannot read {name}: {cause}"));
            Err(match EXPERIMENTS.iter().any(|experiment| experiment.name == name) {
                true => error.hint(format!("for the paper's problem, say --problem {name}")),
                false => error.suggest(&name, EXPERIMENTS.iter().map(|experiment| experiment.name)),
            })
        }
        _ => Err(Error::input(format!("{name} is no plain file, and `reproduce` reads a problem once for each row"))),
    }
}

/// The arguments of this process, for one of its jobs.
fn own_arguments(flag: &str, job: usize) -> Vec<OsString> {
    let mut words = Vec::from_iter(std::env::args_os().skip(1).filter(|word| word != "--list-jobs"));
    let after_command = words.iter().position(|word| word == "reproduce").map_or(0, |at| at + 1);
    words.splice(after_command..after_command, [flag.into(), job.to_string().into()]);
    words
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
