//! Running the built binary as a user would.

// Each test binary uses its own share of these helpers.
#![allow(dead_code)]

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

pub const BINARY: &str = env!("CARGO_BIN_EXE_coordsynth");

#[derive(Debug)]
pub struct Run {
    /// -1 if a signal ended the process.
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Run {
        let output = command.output().expect("the program starts");
        Run {
            code: output.status.code().unwrap_or(-1),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Run {
        assert_eq!(self.code, code, "stdout:\n{}\nstderr:\n{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|cause| panic!("{cause}: {self:?}"))
    }
}

/// A path inside the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// `PATH` with `first` in front, and then the Spot that `scripts/setup_tools.sh` may have installed.
pub fn path_with(first: &[&str]) -> OsString {
    let rest = std::env::var_os("PATH").unwrap_or_default();
    let folders = first.iter().map(PathBuf::from).chain([repository("target/spot-venv/bin")]);
    std::env::join_paths(folders.chain(std::env::split_paths(&rest))).unwrap()
}

/// A program, away from the tool configs of whoever runs the tests.
pub fn program(name: &str, args: &[&str]) -> Command {
    let mut command = Command::new(name);
    command.args(args).current_dir(repository("")).env("PATH", path_with(&[]));
    command.env("XDG_CONFIG_HOME", repository("tests/toolchain")).env("PYTHONDONTWRITEBYTECODE", "1");
    for variable in ["COORDSYNTH_TOOLS", "BOSY_HOME", "BOSY_FORK_HOME", "FDR4_LIB"] {
        command.env_remove(variable);
    }
    command
}

/// Runs `coordsynth` in the repository's root.
pub fn coordsynth(args: &[&str]) -> Run {
    Run::of(&mut program(BINARY, args))
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "`{part}` is not in:\n{text}");
    }
}

/// A temporary folder for the files of one test.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Scratch {
        Scratch(tempfile::tempdir().expect("a temporary folder"))
    }

    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).display().to_string()
    }

    /// Writes a file and gives its path.
    pub fn file(&self, name: &str, contents: impl AsRef<[u8]>) -> String {
        std::fs::write(self.path(name), contents).expect("a writable folder");
        self.path(name)
    }
}

/// The problems in a file of `tests/data/`: `environment`, `ltl`, `realizable`, and perhaps `args`.
pub fn problems(file: &str) -> Vec<serde_json::Value> {
    let text = std::fs::read_to_string(repository("tests/data").join(file)).expect("the data file");
    text.lines().map(|line| serde_json::from_str(line).expect("one object a line")).collect()
}

/// Whether the real tool is there. If not, the test is reported as skipped.
pub fn have(tool: &str) -> bool {
    static SPOT: LazyLock<bool> =
        LazyLock::new(|| program("python3", &["-c", "import spot"]).output().is_ok_and(|run| run.status.success()));
    let found =
        if tool == "spot" { *SPOT } else { which::which_in(tool, Some(path_with(&[])), repository("")).is_ok() };
    if !found {
        skip(tool);
    }
    found
}

/// Names a test that cannot run without `what`. Under CI that is a failure.
pub fn skip(what: &str) {
    use std::io::Write;
    assert!(std::env::var_os("CI").is_none(), "{what} is missing, and CI must not skip tests");
    // Written past the test harness's capture, so that the skip is always seen.
    let _ =
        writeln!(std::io::stderr(), "SKIPPED {}: {what} is missing", std::thread::current().name().unwrap_or("a test"));
}
