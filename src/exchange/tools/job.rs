//! One run of a tool, in a folder of its own. No shell is involved.
//!
//! The folder holds the input, the command line, and what the tool printed. It is
//! temporary unless `--keep` is given.

use std::ffi::{OsStr, OsString};
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::interrupt::Deferral;
use super::process::ProcessTree;
use super::template::{Piece, Template};
use super::tool::Tool;
use crate::base::error::{Error, Result};
use crate::base::system::{Exhausted, Usage};
use crate::base::text::temporary::Temporary;
use crate::base::text::{Source, read_bytes, write_atomically};
use crate::model::Budget;

const STDERR: &str = "stderr.txt";
const LONGEST_UNWEIGHED: Duration = Duration::from_millis(200);

pub struct Job<'t> {
    tool: &'t Tool,
    folder: PathBuf,
    values: Vec<(&'static str, OsString)>,
    // Dropped in this order: the folder is gone before a deferred Ctrl-C ends the program.
    _temporary: Option<Temporary>,
    interrupts: Deferral,
}

pub struct Finished<'t> {
    tool: &'t Tool,
    status: std::process::ExitStatus,
    pub stdout: Vec<u8>,
    /// Its end only.
    pub stderr: String,
    /// What it wrote to `{output}`.
    written: Option<Vec<u8>>,
}

/// Makes the next free numbered folder, so that nothing of an earlier run is overwritten.
pub(super) fn numbered_folder(keep: &Path, name: &str) -> Result<PathBuf> {
    let create = || -> std::io::Result<PathBuf> {
        std::fs::create_dir_all(keep)?;
        let mut number = std::fs::read_dir(keep)?.count();
        loop {
            number += 1;
            let folder = std::path::absolute(keep.join(format!("{number:03}-{name}")))?;
            match std::fs::create_dir(&folder) {
                Err(cause) if cause.kind() == std::io::ErrorKind::AlreadyExists => {}
                made => return made.map(|()| folder),
            }
        }
    };
    create().map_err(|cause| Error::input(format!("cannot keep files in {}: {cause}", keep.display())))
}

/// The arguments as a POSIX shell would have to be given them.
pub fn shell_words<S: AsRef<OsStr>>(arguments: impl IntoIterator<Item = S>) -> String {
    let quote = |argument: S| {
        let text = argument.as_ref().to_string_lossy();
        shlex::Quoter::new().allow_nul(true).quote(&text).unwrap_or_default().into_owned()
    };
    arguments.into_iter().map(quote).collect::<Vec<_>>().join(" ")
}

impl<'t> Job<'t> {
    pub fn new(tool: &'t Tool) -> Result<Self> {
        let interrupts = Deferral::begin();
        let (folder, temporary) = match &tool.keep {
            Some(keep) => (numbered_folder(keep, &tool.name)?, None),
            None => {
                let made = Temporary::folder();
                let made = made.map_err(|cause| tool.error(format_args!("needs a temporary folder: {cause}")))?;
                (made.path().to_owned(), Some(made))
            }
        };
        let values = vec![("output", folder.join("output").into())];
        Ok(Job { tool, folder, values, _temporary: temporary, interrupts })
    }

    pub fn write(&self, name: &str, contents: &str) -> Result<PathBuf> {
        let path = self.folder.join(name);
        write_atomically(&path, contents.as_bytes()).map(|()| path)
    }

    /// Gives a placeholder its value.
    pub fn set(&mut self, name: &'static str, value: impl Into<OsString>) {
        self.values.push((name, value.into()));
    }

    /// Runs the tool on `input`, which comes on standard input unless the command has `{input}`.
    pub fn run(mut self, input: &Path, budget: &Budget) -> Result<Finished<'t>> {
        let config = &self.tool.config;
        self.set("input", input);
        let stdin = (!config.uses("input")).then_some(input);
        let finished = self.execute(&config.command, stdin, Duration::from_secs_f64(config.timeout), budget)?;
        self.check_log(input, budget).map(|()| finished)
    }

    /// Fails if the tool printed what its config calls a failure.
    fn check_log(&self, input: &Path, budget: &Budget) -> Result<()> {
        let failures = &self.tool.config.failures;
        if failures.is_empty() {
            return Ok(());
        }
        let log = read_bytes(&self.folder.join(STDERR), budget.limits())?;
        let input_bytes = input.metadata().map_or(0, |file| file.len());
        let Some((failure, line)) = failures.iter().find_map(|f| Some((f, f.line_in(&log, input_bytes)?))) else {
            return Ok(());
        };
        let cause = failure.cause.as_ref().map(|cause| format!(": {cause}")).unwrap_or_default();
        let quoted = quoted(&String::from_utf8_lossy(line));
        Err(suggesting_keep(self.tool, self.tool.error(format_args!("failed{cause}{quoted}"))))
    }

    fn fill(&self, template: &Template) -> Result<OsString> {
        self.tool.fill(template, |piece| {
            if let Piece::Adapter(adapter) = piece {
                return self.write(adapter.name, adapter.text).map(OsString::from);
            }
            let value = self.values.iter().find(|(name, _)| *piece == Piece::Value(name));
            value
                .map(|(_, value)| value.clone())
                .ok_or_else(|| self.tool.error("has a placeholder that has no value here"))
        })
    }

    fn arguments(&self, command: &[Template]) -> Result<Vec<OsString>> {
        let config = &self.tool.config;
        let fill = |templates: &[Template]| templates.iter().map(|t| self.fill(t)).collect::<Result<Vec<_>>>();
        let (mut arguments, own) = (fill(&config.launcher)?, fill(command)?);
        let own = Vec::from_iter(own.into_iter().map(|argument| self.tool.anchored(argument)));
        if config.launcher_uses_shell && !arguments.is_empty() {
            arguments.push(shell_words(own).into());
        } else {
            arguments.extend(own);
        }
        let program = self.tool.find(command)?;
        Ok([program.into()].into_iter().chain(arguments.into_iter().skip(1)).collect())
    }

    pub fn execute(
        &self,
        command: &[Template],
        stdin: Option<&Path>,
        patience: Duration,
        budget: &Budget,
    ) -> Result<Finished<'t>> {
        let tool = self.tool;
        let arguments = self.arguments(command)?;
        let directory = match &tool.config.directory {
            Some(directory) => tool.folder.clone().unwrap_or_default().join(self.fill(directory)?),
            None => self.folder.clone(),
        };
        let redirection = stdin.map(|path| format!(" < {}", shell_words([path]))).unwrap_or_default();
        self.write(
            "command.txt",
            &format!("cd {} && {}{redirection}\n", shell_words([&directory]), shell_words(&arguments)),
        )?;

        // Files, unlike pipes, cannot be held open against us by a child that the tool leaves behind.
        let files @ [stdout, stderr, written] = &["stdout.txt", STDERR, "output"].map(|name| self.folder.join(name));
        let expression =
            duct::cmd(&arguments[0], &arguments[1..]).dir(&directory).stdout_path(stdout).stderr_path(stderr);
        let expression = stdin.map_or_else(|| expression.stdin_null(), |path| expression.stdin_path(path));
        let cannot = |cause| tool.error(format_args!("cannot be run in {}: {cause}", directory.display()));
        let expression =
            tool.inherited_paths().fold(expression, |expression, (name, value)| expression.env(name, value));
        let mut tree = ProcessTree::start(&expression).map_err(cannot)?;
        let started = Instant::now();
        let mut next_weighing = started;
        let status = loop {
            let status = tree.wait(Duration::from_millis(20)).map_err(cannot)?;
            self.check_output(files, budget)?;
            if let Some(status) = status {
                break status;
            }
            if let Err(error) = budget.check() {
                // The watchdog may speak first, while a stubborn tool is being ended.
                budget.growing(format!("the run of the tool `{}`", tool.name), "");
                return Err(error.context(format_args!("the tool `{}` is stopped", tool.name)));
            }
            let now = Instant::now();
            if now >= next_weighing {
                self.check_memory(tree.memory(), budget)?;
                // Listing the machine's processes may be slow, and gets a tenth of the time at most.
                next_weighing = now + (10 * now.elapsed()).min(LONGEST_UNWEIGHED);
            }
            if self.interrupts.is_pending() {
                return Err(tool.error("is interrupted"));
            } else if started.elapsed() > patience {
                let (name, seconds) = (&tool.name, patience.as_secs_f64());
                return Err(Error::limit(format!(
                    "the tool `{name}` is over its time limit of {seconds} s (`timeout` in its config)"
                )));
            }
        };
        drop(tree);
        let read = |path: &Path| read_bytes(path, budget.limits());
        let written =
            tool.config.uses("output").then(|| if written.is_file() { read(written) } else { Ok(Vec::new()) });
        Ok(Finished { tool, status, stdout: read(stdout)?, stderr: tail(stderr), written: written.transpose()? })
    }

    /// The limit is for this process and the tool's together.
    fn check_memory(&self, bytes: u64, budget: &Budget) -> Result<()> {
        let limits = budget.limits();
        let own = if limits.whole_process { Usage::now().resident } else { 0 };
        if (own + bytes) >> 20 < limits.max_memory {
            return Ok(());
        }
        let stopped = format!("the tool `{}` is stopped at {} MB", self.tool.name, bytes >> 20);
        Err(Error::limit(limits.describe(Exhausted::Memory)).context(stopped))
    }

    /// Keeps a tool that never stops printing from filling the disk.
    fn check_output(&self, files: &[PathBuf], budget: &Budget) -> Result<()> {
        let megabytes = budget.limits().max_file_size;
        if files.iter().filter_map(|file| file.metadata().ok()).any(|file| file.len() >> 20 >= megabytes) {
            let name = &self.tool.name;
            return Err(Error::limit(format!("the tool `{name}` printed over {megabytes} MB (--max-file-size)")));
        }
        Ok(())
    }
}

fn tail(path: &Path) -> String {
    const KEPT: u64 = 4096;
    let mut bytes = Vec::new();
    // A log that cannot be read only makes an error message shorter.
    let _ = std::fs::File::open(path).and_then(|mut file| {
        file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(KEPT)))?;
        file.take(KEPT).read_to_end(&mut bytes)
    });
    String::from_utf8_lossy(&bytes).into_owned()
}

/// A line that a tool printed, as the next line of an error.
fn quoted(line: &str) -> String {
    format!("\n  | {}", printable(line))
}

/// The start of a line that a tool printed, without control characters.
pub(super) fn printable(line: &str) -> String {
    line.trim_end().replace(char::is_control, " ").chars().take(200).collect()
}

fn suggesting_keep(tool: &Tool, error: Error) -> Error {
    match tool.keep {
        None => error.hint("--keep DIR saves its input, its command line and all that it printed"),
        Some(_) => error,
    }
}

impl Finished<'_> {
    /// `None` if a signal ended it.
    pub fn code(&self) -> Option<i32> {
        self.status.code()
    }

    /// Its result: the file `{output}` if the command has one, or else standard output.
    pub fn answer(&self) -> &[u8] {
        self.written.as_ref().unwrap_or(&self.stdout)
    }

    /// An error that says how the tool ended, with its last words.
    pub fn failure(&self, what: &str) -> Error {
        let log =
            if self.stderr.trim().is_empty() { String::from_utf8_lossy(&self.stdout) } else { (&self.stderr).into() };
        // Launchers, version managers and our adapters use the shell's code for a missing program, and name it first.
        let is_missing = self.code() == Some(127);
        let lines = log.lines().filter(|line| !line.trim().is_empty());
        let mut lines: Vec<&str> = if is_missing { lines.take(1).collect() } else { lines.rev().take(5).collect() };
        lines.reverse();
        let words =
            if lines.is_empty() { " and printed nothing".to_owned() } else { lines.into_iter().map(quoted).collect() };
        let error = self.tool.error(format_args!("{what} ({}){words}", self.status));
        if is_missing { self.tool.with_install_hint(error) } else { suggesting_keep(self.tool, error) }
    }

    pub fn succeeded(&self) -> Result<()> {
        if self.status.success() { Ok(()) } else { Err(self.failure("failed")) }
    }

    /// The answer of a tool that has no verdict to give, only a text.
    pub fn text(&self) -> Result<Source> {
        self.succeeded()?;
        if self.answer().trim_ascii().is_empty() {
            return Err(self.failure("gave no answer"));
        }
        Ok(Source::decode(format!("<output of {}>", self.tool.name), self.answer()))
    }
}
