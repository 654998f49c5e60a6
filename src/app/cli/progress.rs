//! The progress line that a terminal shows during a long run.

use std::io::{IsTerminal, Write};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use crate::model::Budget;

/// Runs `work`, which should print nothing, and clears the line afterwards.
pub fn showing<T>(budget: &Budget, work: impl FnOnce() -> T) -> T {
    if !std::io::stderr().is_terminal() {
        return work();
    }
    let (running, stopped) = channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let start = Instant::now();
            let mut shown = false;
            while stopped.recv_timeout(Duration::from_millis(500)) == Err(RecvTimeoutError::Timeout) {
                let status: String = budget.status().chars().take(68).collect();
                let _ = write!(std::io::stderr(), "\r\x1b[K[{:.0} s] {status}", start.elapsed().as_secs_f64());
                shown = true;
            }
            if shown {
                let _ = write!(std::io::stderr(), "\r\x1b[K");
            }
        });
        let _running = running;
        work()
    })
}
