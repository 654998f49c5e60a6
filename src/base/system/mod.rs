//! The process and the operating system: the memory in use, caps on it, and what must not outlive the process.

mod cleanup;

use std::time::Duration;

pub use cleanup::Cleanup;

/// How long after the time limit the stages get to stop by themselves.
pub const GRACE: Duration = Duration::from_millis(500);

/// The bytes that the process may map, if `ulimit -v` or `ulimit -d` caps them.
#[cfg(unix)]
#[allow(clippy::unnecessary_cast, reason = "`rlim_t` differs between systems")]
pub fn address_space() -> Option<u64> {
    let cap = |resource| {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: the call only fills in `limit`.
        let known = unsafe { libc::getrlimit(resource, &mut limit) } == 0;
        (known && limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur as u64)
    };
    [libc::RLIMIT_AS, libc::RLIMIT_DATA].into_iter().filter_map(cap).min()
}

#[cfg(not(unix))]
pub fn address_space() -> Option<u64> {
    None
}

/// The memory of this process, in bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    pub resident: u64,
    pub mapped: u64,
}

impl Usage {
    pub fn now() -> Usage {
        let stats = memory_stats::memory_stats();
        stats.map(|s| Usage { resident: s.physical_mem as u64, mapped: s.virtual_mem as u64 }).unwrap_or_default()
    }
}

/// What can end a run at any point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exhausted {
    Time,
    Memory,
    /// The system gives no more memory or threads.
    System,
    Stack,
    Cancelled,
}
