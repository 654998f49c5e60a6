//! A measurement in a process of its own, so that its limits hold whatever it does, and cost no other row.

use std::ffi::OsString;
use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use super::{Measurement, Verdict};
use crate::base::system::{Exhausted, GRACE};
use crate::base::text::temporary::Temporary;
use crate::exchange::tools::{Deferral, ProcessTree};
use crate::model::Limits;

/// How a process of ours says that a limit has ended it.
const UNKNOWN: i32 = 3;

/// Runs `program`, which prints a measurement as JSON and bounds its own memory. It is ended soon after its time limit.
pub fn measure_apart(program: &Path, arguments: &[OsString], limits: &Limits) -> Measurement {
    run(program, arguments, limits).unwrap_or_else(|cause| {
        Measurement::without_answer(Verdict::Failed, format!("cannot run {}: {cause}", program.display()))
    })
}

fn run(program: &Path, arguments: &[OsString], limits: &Limits) -> io::Result<Measurement> {
    let interrupts = Deferral::begin();
    // Its own temporary files go there too, so none is left however it ends.
    let folder = Temporary::folder()?;
    let [stdout, stderr] = ["stdout.txt", "stderr.txt"].map(|name| folder.path().join(name));
    let command = duct::cmd(program, arguments).env("TMPDIR", folder.path());
    let tree = ProcessTree::start(&command.stdin_null().stdout_path(&stdout).stderr_path(&stderr))?;
    let started = Instant::now();
    let unfinished = |verdict, reason: &str| Measurement {
        total_seconds: Some(started.elapsed().as_secs_f64()),
        ..Measurement::without_answer(verdict, reason)
    };
    let status = loop {
        if let Some(status) = tree.wait(Duration::from_millis(20))? {
            break status;
        } else if interrupts.is_pending() {
            return Ok(unfinished(Verdict::Unknown, &limits.describe(Exhausted::Cancelled)));
        } else if limits.timeout.is_some_and(|most| started.elapsed().saturating_sub(GRACE).as_secs_f64() > most) {
            return Ok(unfinished(Verdict::Unknown, &limits.describe(Exhausted::Time)));
        }
    };
    if let Ok(measurement) = serde_json::from_slice(&std::fs::read(stdout)?) {
        return Ok(measurement);
    }
    let log = String::from_utf8_lossy(&std::fs::read(stderr)?).into_owned();
    let verdict = if status.code() == Some(UNKNOWN) { Verdict::Unknown } else { Verdict::Failed };
    Ok(match log.lines().find_map(|line| line.strip_prefix("error: ")) {
        Some(reason) => unfinished(verdict, reason),
        None => unfinished(verdict, &format!("its process ended without a result ({status})")),
    })
}
