//! Limits that hold whatever the rest of the program is doing. Only the binary has a watchdog.
//!
//! The stages look at their [`Budget`] and usually stop by themselves. If one does not, a little after the limit this
//! thread ends the outside tools, removes temporary files, says UNKNOWN and ends the process.
//!
//! The clock stands still from the moment that an answer is verified until it is printed: see [`overtime`].
//!
//! Invariant: the command and the watchdog never both give a verdict. Each must first move `PHASE`, and a command
//! that finds the watchdog at work waits to be ended. The watchdog waits for no lock that a stage may hold for long.

use std::sync::atomic::{AtomicU8, Ordering::SeqCst};
use std::time::{Duration, Instant};

use super::manner::Manner;
use super::traps::{self, Stream};
use super::{Status, console};
use crate::base::system::{Cleanup, Exhausted, GRACE, Usage};
use crate::model::{Budget, Limits};

/// The program alone takes about this much.
const LEAST_MEMORY: u64 = 16 << 20;
/// The fastest that a program can fill fresh memory, which sets how often to look.
const BYTES_PER_MILLISECOND: u64 = 8 << 20;
const LONGEST_NAP: u64 = 20;

const SILENT: u8 = 0;
/// The command has begun to print.
const SPEAKING: u8 = 1;
/// The watchdog is ending the process.
const ENDING: u8 = 2;
/// The command has said all. Its exit code is added to this.
const SETTLED: u8 = 3;

static PHASE: AtomicU8 = AtomicU8::new(SILENT);

const RUNNING: u8 = 0;
const STOPPED: u8 = 1;
/// The watchdog is to count the time afresh.
const REWOUND: u8 = 2;

static CLOCK: AtomicU8 = AtomicU8::new(RUNNING);

/// Watches the rest of this process. Without a thread to spare, only the stages' own checks remain.
pub fn start(budget: &Budget, manner: Manner) {
    let budget = budget.clone();
    let most = budget.limits().max_memory.saturating_mul(1 << 20).max(LEAST_MEMORY);
    let time = budget.time_left();
    let watch = move || {
        traps::become_watchdog();
        let limit = wait_for_limit(time, most.saturating_add(most / 10), manner);
        end(limit, manner, &budget)
    };
    traps::save_address_space();
    if std::thread::Builder::new().name("watchdog".into()).stack_size(1 << 20).spawn(watch).is_ok() {
        traps::set(most.saturating_add(most / 5));
    }
}

fn wait_for_limit(time: Option<Duration>, most_memory: u64, manner: Manner) -> Exhausted {
    let from_now = || time.and_then(|time| Instant::now().checked_add(time.saturating_add(GRACE)));
    let mut deadline = from_now();
    loop {
        if let Some(limit) = traps::sprung() {
            return limit;
        }
        let clock = CLOCK.compare_exchange(REWOUND, RUNNING, SeqCst, SeqCst).unwrap_or_else(|clock| clock);
        if clock == REWOUND {
            deadline = from_now();
        }
        let is_late = clock == RUNNING && deadline.is_some_and(|deadline| Instant::now() >= deadline);
        if is_late && manner.is_timed(has_spoken()) {
            return Exhausted::Time;
        }
        let Some(room) = most_memory.checked_sub(Usage::now().resident) else { return Exhausted::Memory };
        std::thread::sleep(Duration::from_millis((room / BYTES_PER_MILLISECOND).clamp(1, LONGEST_NAP)));
    }
}

fn end(limit: Exhausted, manner: Manner, budget: &Budget) -> ! {
    let phase = PHASE.swap(ENDING, SeqCst);
    if phase >= SETTLED {
        traps::exit(phase - SETTLED);
    }
    traps::prepare_to_end();
    let (verdict, reason) = manner.unknown(&budget.exhausted(limit), budget);
    Cleanup::run_all();
    // Nobody may be reading.
    traps::exit_after(Duration::from_millis(300));
    traps::write(Stream::Error, console::erase_progress());
    if phase == SILENT {
        traps::write(Stream::Output, &verdict);
    }
    traps::write(Stream::Error, &format!("{reason}\n"));
    traps::exit(Status::Unknown as u8)
}

/// Moves on to a later phase. It never returns if the watchdog was first.
fn enter(next: u8) {
    if PHASE.fetch_update(SeqCst, SeqCst, |phase| (phase != ENDING).then_some(phase.max(next))).is_err() {
        traps::wait_for_the_end();
    }
}

/// To be called before a line goes to standard error: what fails once the watchdog is at work is not worth a word.
pub fn give_way() {
    enter(SILENT);
}

/// To be called before anything goes to standard output.
pub fn speak() {
    enter(SPEAKING);
}

/// An answer is at hand, and must not be lost. The clock stops until the next text is printed, and then starts afresh
/// for the files that follow. The result has no deadline, and is for rendering the answer; `budget` keeps its own.
pub fn overtime(budget: &Budget) -> Budget {
    CLOCK.store(STOPPED, SeqCst);
    Budget::new(&Limits { timeout: None, ..budget.limits().clone() })
}

/// To be called once a text has gone to standard output.
pub fn spoken() {
    let _ = CLOCK.compare_exchange(STOPPED, REWOUND, SeqCst, SeqCst);
}

pub fn has_spoken() -> bool {
    PHASE.load(SeqCst) != SILENT
}

/// The command has said and written all, so a limit that strikes while it frees its memory changes nothing.
pub fn settle(status: Status) -> Status {
    enter(SETTLED + status as u8);
    status
}

/// Lets a host program run one command after another.
pub fn reset() {
    PHASE.store(SILENT, SeqCst);
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::hint::black_box;
    use std::process::Command;

    use super::*;
    use crate::base::text::temporary::Temporary;
    use crate::model::on_deep_stack;

    const MISHAP: &str = "COORDSYNTH_MISHAP";

    fn descend(depth: u64) -> u64 {
        if black_box(depth) == u64::MAX { 0 } else { black_box([depth; 64])[0] ^ descend(depth + 1) }
    }

    /// What no stage's own check could catch.
    fn suffer(mishap: &str) {
        let limits = Limits { timeout: (mishap == "loop").then_some(0.0), whole_process: true, ..Limits::default() };
        let budget = Budget::new(&limits);
        budget.growing("the heap of sand", "dig");
        let _folder = Temporary::folder().unwrap();
        start(&budget, Manner::of("synth", &clap::ArgMatches::default()));
        match mishap {
            "overflow" => _ = on_deep_stack(|| descend(0)),
            "stack" => stacker::grow(1 << 30, || ()),
            "solver" => cadical::Solver::<cadical::Timeout>::new().reserve(1 << 29),
            _ => std::thread::sleep(Duration::from_secs(30)),
        }
    }

    /// Each mishap ends its process, so the test runs itself again for each.
    #[test]
    fn every_mishap_ends_in_unknown() {
        if let Ok(mishap) = std::env::var(MISHAP) {
            return suffer(&mishap);
        }
        for (mishap, flag) in [("loop", "--timeout"), ("overflow", "ulimit"), ("stack", "ulimit"), ("solver", "ulimit")]
        {
            let folder = tempfile::tempdir().unwrap();
            let mut shell = Command::new("sh");
            shell.args(["-c", "ulimit -v 500000 && exec \"$0\" every_mishap_ends_in_unknown"]);
            shell.arg(std::env::current_exe().unwrap()).env(MISHAP, mishap).env("TMPDIR", folder.path());
            let run = shell.output().unwrap();
            let reason = String::from_utf8_lossy(&run.stderr);
            assert!(run.status.code() == Some(3) && run.stdout.ends_with(b"UNKNOWN\n"), "{mishap}: {run:?}");
            assert!(reason.contains(flag) && reason.ends_with("growing: the heap of sand\n  hint: dig\n"), "{reason}");
            assert_eq!(folder.path().read_dir().unwrap().count(), 0);
        }
    }
}
