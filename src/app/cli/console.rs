//! Standard output and standard error.

use std::io::{ErrorKind, IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::watchdog;
use crate::base::error::{Error, Result, Warning};
use crate::model::Budget;

/// Writes to standard output. A reader that has gone away, as `head` does, is no error.
pub fn print(text: impl AsRef<[u8]>) -> Result<()> {
    watchdog::speak();
    let mut out = std::io::stdout().lock();
    let written = out.write_all(text.as_ref()).and_then(|()| out.flush());
    watchdog::spoken();
    match written {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::input(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error, where a failure has nowhere left to be reported.
pub fn note(line: impl std::fmt::Display) {
    watchdog::give_way();
    let _ = writeln!(std::io::stderr(), "{}{line}", erase_progress());
}

/// What takes the progress line off a terminal.
pub fn erase_progress() -> &'static str {
    if std::io::stderr().is_terminal() { "\r\x1b[K" } else { "" }
}

fn shown() -> MutexGuard<'static, Vec<Warning>> {
    static SHOWN: Mutex<Vec<Warning>> = Mutex::new(Vec::new());
    SHOWN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Shows the warnings of a problem as soon as it is loaded, since solving it may take long.
pub fn listen(budget: &Budget) {
    shown().clear();
    budget.on_warning(|warning| show_warnings(std::slice::from_ref(warning)));
}

/// Shows those that are new.
pub fn show_warnings(warnings: &[Warning]) {
    let mut shown = shown();
    for warning in warnings {
        if !shown.contains(warning) {
            note(format_args!("{}: {warning}", if warning.is_note() { "note" } else { "warning" }));
            shown.push(warning.clone());
        }
    }
}

/// Fails if a warning was shown under `--deny-warnings`.
pub fn deny_warnings(budget: &Budget) -> Result<()> {
    if budget.limits().deny_warnings && !shown().iter().all(Warning::is_note) { Err(Error::denied()) } else { Ok(()) }
}
