//! Ctrl-C while a tool runs. The signal waits until the tool's processes and files are
//! gone, and then has its usual effect. At all other times it has that effect at once.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use signal_hook::{flag, low_level};

struct Signals {
    deferrals: Mutex<usize>,
    /// No deferral is alive.
    idle: Arc<AtomicBool>,
    /// The signal that came, or 0.
    pending: Arc<AtomicUsize>,
}

static SIGNALS: LazyLock<Signals> = LazyLock::new(|| {
    let signals = Signals { deferrals: Mutex::new(0), idle: Arc::new(AtomicBool::new(true)), pending: Arc::default() };
    for signal in fatal_signals() {
        // If this fails the signal keeps its default action, and only the tidying up is lost.
        let _ = flag::register_conditional_default(signal, signals.idle.clone())
            .and_then(|_| flag::register_usize(signal, signals.pending.clone(), signal as usize));
    }
    signals
});

/// Those that `nohup`, or a program that uses this library, has not taken over.
#[cfg(unix)]
fn fatal_signals() -> Vec<i32> {
    let has_default_action = |&signal: &i32| {
        // SAFETY: all zeros are a valid `sigaction`, and with a null new action the call only reads.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_DFL
        }
    };
    [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGQUIT].into_iter().filter(has_default_action).collect()
}

/// Elsewhere the tool shares our console, and gets the Ctrl-C too.
#[cfg(not(unix))]
fn fatal_signals() -> Vec<i32> {
    Vec::new()
}

/// While one of these lives, a fatal signal is only noted.
pub struct Deferral(&'static Signals);

impl Deferral {
    pub fn begin() -> Deferral {
        let mut deferrals = SIGNALS.deferrals.lock().unwrap_or_else(PoisonError::into_inner);
        *deferrals += 1;
        SIGNALS.idle.store(false, SeqCst);
        Deferral(&SIGNALS)
    }

    pub fn is_pending(&self) -> bool {
        self.0.pending.load(SeqCst) != 0
    }
}

impl Drop for Deferral {
    fn drop(&mut self) {
        let mut deferrals = self.0.deferrals.lock().unwrap_or_else(PoisonError::into_inner);
        *deferrals -= 1;
        if *deferrals == 0 {
            self.0.idle.store(true, SeqCst);
            if self.is_pending() {
                let _ = low_level::emulate_default_handler(self.0.pending.load(SeqCst) as i32);
            }
        }
    }
}
