//! The limits that a user can set. This table holds each one's flag, default and help.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::{Args, Parser};

use crate::base::system::{Exhausted, address_space};

/// Bounds on input and effort. Passing one gives an error of kind `Limit`, never a verdict.
#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Limits", about = None, long_about = None)]
pub struct Limits {
    /// Give up after this many seconds
    #[arg(long, value_name = "S", value_parser = seconds, global = true)]
    pub timeout: Option<f64>,
    /// Most memory to use, in megabytes
    #[arg(long, value_name = "MB", default_value_t = 1700, global = true)]
    pub max_memory: u64,
    /// Largest input file, in megabytes
    #[arg(long, value_name = "MB", default_value_t = 256, global = true)]
    pub max_file_size: u64,
    /// Deepest nesting of brackets and operators
    #[arg(long, value_name = "N", default_value_t = 5_000, global = true)]
    pub max_nesting: usize,
    /// Deepest chain of calls when evaluating CSPm
    #[arg(long, value_name = "N", default_value_t = 100_000, global = true)]
    pub max_depth: usize,
    /// Most elements of a CSPm set or sequence that is written out
    #[arg(long, value_name = "N", default_value_t = 2_000_000, global = true)]
    pub max_set_size: usize,
    /// Most states of one sequential component or automaton
    #[arg(long, value_name = "N", default_value_t = 1_000_000, global = true)]
    pub max_states: usize,
    /// Fail with exit code 2 if there is a warning
    #[arg(long, global = true)]
    pub deny_warnings: bool,
    /// The files that the run will write, and so must not read.
    #[arg(skip)]
    pub outputs: Vec<PathBuf>,
    /// All the memory of the process counts. Otherwise it has a host, and only its growth during a run counts.
    #[arg(skip)]
    pub whole_process: bool,
    /// Another thread sets this to end the run.
    #[arg(skip)]
    pub cancelled: Arc<AtomicBool>,
}

impl Default for Limits {
    fn default() -> Self {
        #[derive(Parser)]
        struct Defaults {
            #[command(flatten)]
            limits: Limits,
        }
        Defaults::parse_from([""]).limits
    }
}

fn seconds(text: &str) -> Result<f64, String> {
    let valid = text.parse::<f64>().ok().filter(|s| s.is_finite() && *s >= 0.0);
    valid.ok_or_else(|| "expected a number of seconds, such as 10 or 0.5".to_owned())
}

/// Runs `work` with room for recursion as deep as the default limits allow.
///
/// Only the pages that it touches take memory, but all take address space. So under a cap on that the stack is
/// small, and the recursions that users control add segments as they go.
pub fn on_deep_stack<T>(work: impl FnOnce() -> T) -> T {
    const SIZES: (u64, u64) = (2 << 20, 512 << 20);
    let size = address_space().map_or(SIZES.1, |cap| (cap / 48).clamp(SIZES.0, SIZES.1)) as usize;
    stacker::maybe_grow(size / 2, size, work)
}

impl Limits {
    /// Names the limit, and what sets it.
    pub fn describe(&self, limit: Exhausted) -> String {
        let cap = address_space().map(|bytes| bytes >> 20);
        match (limit, cap) {
            (Exhausted::Time, _) => {
                format!("the time limit of {} s is reached (--timeout)", self.timeout.unwrap_or_default())
            }
            (Exhausted::Memory, _) => format!("the memory limit of {} MB is reached (--max-memory)", self.max_memory),
            (Exhausted::System | Exhausted::Stack, Some(cap)) => {
                format!("the memory limit of {cap} MB of address space is reached (ulimit -v or -d)")
            }
            (Exhausted::System, None) => "the system's limit on memory or threads is reached".to_owned(),
            (Exhausted::Stack, None) => {
                "the memory limit of the stack is reached: a value is nested too deep".to_owned()
            }
            (Exhausted::Cancelled, _) => "the run is cancelled".to_owned(),
        }
    }
}
