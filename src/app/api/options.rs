//! The settings of a call, and how a call is kept within its limits.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use super::stages::Aim;
use crate::base::error::{Error, Result, is_refusal, panic_text};
use crate::base::system::{Exhausted, GRACE};
use crate::exchange::tools::{Catalogue, Choice, Settings, Toolchain};
use crate::model::{Budget, Form, Limits, on_deep_stack};

/// How often a waiting caller looks at the clock, and for cancellation.
const LOOK_EVERY: Duration = Duration::from_millis(20);

/// How to solve a problem. The defaults are those of the command line.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    limits: Limits,
    backend: Option<String>,
    pub(super) max_size: Option<usize>,
    pub(super) aim: Aim,
}

impl Options {
    /// Gives up after this long. Each call has a clock of its own.
    pub fn timeout(mut self, timeout: Duration) -> Options {
        self.limits.timeout = Some(timeout.as_secs_f64());
        self
    }

    /// Gives up once the process has grown by this many megabytes during a call.
    pub fn max_memory(mut self, megabytes: u64) -> Options {
        self.limits.max_memory = megabytes;
        self
    }

    /// Gives up once another thread sets `flag`.
    pub fn cancel_on(mut self, flag: Arc<AtomicBool>) -> Options {
        self.limits.cancelled = flag;
        self
    }

    /// Bounds the states of a coordinator for the bounded back ends, and in the exports `dimacs` and `qdimacs`.
    pub fn max_size(mut self, states: NonZeroUsize) -> Options {
        self.max_size = Some(states.get());
        self
    }

    /// Chooses a back end by its name in `coordsynth tools`, or by the path of its config.
    pub fn backend(mut self, name: &str) -> Options {
        self.backend = Some(name.to_owned());
        self
    }

    /// Looks for a coordinator with the fewest states, for as long as the limits allow.
    pub fn minimal(mut self) -> Options {
        self.aim.minimal = true;
        self
    }

    /// Looks for the coordinator whose worst run costs least. A warning says if that is not proved, or is infinite.
    pub fn cheapest(mut self) -> Options {
        self.aim.cheapest = true;
        self
    }

    /// Asks for one state machine, however large. That is the default for a problem without observed actions.
    pub fn flat(mut self) -> Options {
        self.aim.form = Form::Flat;
        self
    }

    /// Asks for a coordinator with variables, however few states a flat one would have.
    pub fn with_variables(mut self) -> Options {
        self.aim.form = Form::Variables;
        self
    }

    pub(super) fn toolchain(&self, budget: &Budget) -> Result<Toolchain> {
        let choice = Choice { synthesise: self.backend.clone(), ..Choice::default() };
        let mut catalogue = if choice.is_built_in() { Catalogue::default() } else { Catalogue::load(&[], budget)? };
        let usual = Settings::default();
        let settings = Settings { max_size: self.max_size.unwrap_or(usual.max_size), ..usual };
        Toolchain::new(&mut catalogue, &choice, &settings, budget)
    }

    /// Runs one call of the library on a thread of its own, so that the caller gets control back in time, and
    /// an error in place of a panic. Work that is left behind ends when it next looks at its budget.
    pub(super) fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Options, &Budget) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let budget = Budget::new(&self.limits);
        let (options, own_budget) = (self.clone(), budget.clone());
        let (running, finished) = channel::<()>();
        let worker = std::thread::Builder::new().name("coordsynth".to_owned()).spawn(move || {
            let _running = running;
            own_budget.check_clock().and_then(|()| on_deep_stack(|| work(&options, &own_budget)))
        });
        let worker = worker.map_err(|_| budget.exhausted(Exhausted::System))?;
        while finished.recv_timeout(LOOK_EVERY) == Err(RecvTimeoutError::Timeout) {
            if let Err(limit) = budget.check_clock()
                && finished.recv_timeout(GRACE) == Err(RecvTimeoutError::Timeout)
            {
                return Err(limit);
            }
        }
        worker.join().unwrap_or_else(|panic| match is_refusal(&*panic) {
            true => Err(budget.exhausted(Exhausted::System)),
            false => Err(Error::internal(format!("{}; please report this", panic_text(&*panic)))),
        })
    }
}
