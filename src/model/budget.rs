//! What a run may still spend, and what it has to report.
//!
//! Time and memory are the user's limits. *Work* is a count of small steps, each
//! some tens of nanoseconds. It is the same on every run, so choices that rest on
//! work keep the output repeatable, where choices that rest on the clock would not.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use indexmap::IndexMap;

use super::{Limits, Technique};
use crate::base::error::{Error, Result, Warning};
use crate::base::system::{Exhausted, Usage, address_space};

/// The clock and the memory are looked at once in 2^this steps.
const CHECK_SHIFT: u32 = 14;

#[derive(Clone, Debug)]
pub struct Budget {
    run: Arc<Run>,
    deadline: Option<Instant>,
    /// One bit for each technique that is switched off.
    off: u32,
    spent: Arc<Counter>,
    cap: u64,
    lane: Option<Lane>,
    /// Once it is set, the work is of no use any more.
    is_moot: Option<Arc<AtomicBool>>,
}

/// It has cache lines of its own, so that the threads of a race do not slow each other as they count.
#[derive(Debug, Default)]
#[repr(align(128))]
struct Counter(AtomicU64);

/// One thread's place in a race.
#[derive(Clone, Debug)]
pub struct Lane {
    pub race: Arc<Race>,
    /// How many times its work counts. Lanes of weight 1 *lead*.
    pub weight: u64,
    /// It gives up at half the memory limit while another lane leads.
    pub yields: bool,
}

/// What the threads of a race share.
#[derive(Debug)]
pub struct Race {
    /// The least weighted work with which a lane has finished. The others stop once they pass it.
    pub best: AtomicU64,
    /// How many leading lanes still run, and the most work that one has done. The others do not run ahead of it.
    pub leaders: AtomicU64,
    pub pace: AtomicU64,
}

#[derive(Debug)]
struct Run {
    limits: Limits,
    /// The resident bytes that belong to a host program.
    host_memory: u64,
    address_space: Option<u64>,
    status: Mutex<String>,
    /// What is growing in this stage, and what to try.
    growth: Mutex<Option<(String, String)>>,
    stats: Mutex<Stats>,
    warnings: Mutex<Vec<Warning>>,
    listener: OnceLock<fn(&Warning)>,
}

/// Figures of a run, in the order in which they first appeared.
#[derive(Clone, Debug, Default)]
pub struct Stats {
    pub counts: IndexMap<&'static str, u64>,
    pub times: IndexMap<&'static str, Duration>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Default for Budget {
    fn default() -> Self {
        Budget::new(&Limits::default())
    }
}

impl Budget {
    /// Starts the clock.
    pub fn new(limits: &Limits) -> Self {
        let timeout = limits.timeout.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        Budget {
            run: Arc::new(Run {
                limits: limits.clone(),
                host_memory: if limits.whole_process { 0 } else { Usage::now().resident },
                address_space: address_space(),
                status: Mutex::default(),
                growth: Mutex::default(),
                stats: Mutex::default(),
                warnings: Mutex::default(),
                listener: OnceLock::new(),
            }),
            deadline: timeout.and_then(|timeout| Instant::now().checked_add(timeout)),
            off: 0,
            spent: Arc::default(),
            cap: u64::MAX,
            lane: None,
            is_moot: None,
        }
    }

    pub fn limits(&self) -> &Limits {
        &self.run.limits
    }

    /// The same budget with some optimisations switched off.
    pub fn without(&self, techniques: &[Technique]) -> Budget {
        Budget { off: techniques.iter().fold(self.off, |off, &technique| off | 1 << technique as u32), ..self.clone() }
    }

    pub fn uses(&self, technique: Technique) -> bool {
        self.off >> technique as u32 & 1 == 0
    }

    /// Counts work, and fails once a limit is passed. Cheap enough for inner loops.
    #[inline]
    pub fn spend(&self, work: usize) -> Result<()> {
        let before = self.spent.0.fetch_add(work as u64, Relaxed);
        let after = before + work as u64;
        if after > self.cap {
            Err(Error::effort())
        } else if before >> CHECK_SHIFT != after >> CHECK_SHIFT {
            self.check()
        } else {
            Ok(())
        }
    }

    /// Counts work that is already done, whatever the limits say.
    pub fn charge(&self, work: u64) {
        self.spent.0.fetch_add(work, Relaxed);
    }

    pub fn work_left(&self) -> u64 {
        self.cap.saturating_sub(self.spent())
    }

    pub fn spent(&self) -> u64 {
        self.spent.0.load(Relaxed)
    }

    /// Looks at the clock and the memory now.
    pub fn check(&self) -> Result<()> {
        if self.is_moot.as_ref().is_some_and(|flag| flag.load(Relaxed)) {
            return Err(Error::effort());
        }
        if let Some(Lane { race, weight, .. }) = &self.lane {
            let weighted = self.spent().saturating_mul(*weight);
            if *weight == 1 {
                race.pace.fetch_max(weighted, Relaxed);
            }
            // A lane that is unlikely to win leaves the processor to the others.
            while race.leaders.load(Relaxed) > 0 && race.pace.load(Relaxed) < weighted.min(race.best.load(Relaxed)) {
                std::thread::sleep(Duration::from_micros(500));
            }
            if weighted > race.best.load(Relaxed) {
                return Err(Error::effort());
            }
        }
        self.check_clock().and_then(|()| self.reserve(0))
    }

    /// Fails if the time is up, or the run is cancelled.
    pub fn check_clock(&self) -> Result<()> {
        if self.limits().cancelled.load(Relaxed) {
            Err(self.exhausted(Exhausted::Cancelled))
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Err(self.exhausted(Exhausted::Time))
        } else {
            Ok(())
        }
    }

    /// Fails if `bytes` more would pass the memory limit, or come close to a cap on the address space.
    pub fn reserve(&self, bytes: usize) -> Result<()> {
        let is_led = |lane: &Lane| lane.race.leaders.load(Relaxed) > u64::from(lane.weight == 1);
        let yields = self.lane.as_ref().is_some_and(|lane| lane.yields && is_led(lane));
        let passes =
            |used: u64, megabytes: u64| used.saturating_add(bytes as u64) >> 20 >= megabytes >> u32::from(yields);
        let Usage { resident, mapped } = recent_usage();
        // A run that only reuses what its host has freed still holds something.
        if passes(resident.saturating_sub(self.run.host_memory).max(1 << 20), self.limits().max_memory) {
            Err(self.exhausted(Exhausted::Memory))
        } else if self.run.address_space.is_some_and(|cap| passes(mapped, (cap - cap / 8) >> 20)) {
            Err(self.exhausted(Exhausted::System))
        } else {
            Ok(())
        }
    }

    /// Says what is growing, as in "the game, which has 90000 positions", and what the user could try, which may
    /// be empty. A limit that strikes before the stage ends quotes both. Call it now and then, not at each step.
    ///
    /// In a race only the leading lanes are heard.
    pub fn growing(&self, what: impl Into<String>, advice: impl Into<String>) {
        if self.lane.as_ref().is_none_or(|lane| lane.weight == 1) {
            let growth = Some((what.into(), advice.into()));
            *lock(&self.run.growth) = growth;
        }
    }

    /// The error for a limit. It waits for no lock, since the thread that holds one may never go on.
    pub fn exhausted(&self, limit: Exhausted) -> Error {
        let message = self.limits().describe(limit);
        let growth = self.run.growth.try_lock().ok().and_then(|growth| growth.clone());
        match growth.filter(|_| limit != Exhausted::Cancelled) {
            Some((what, advice)) if advice.is_empty() => Error::limit(format!("{message}\n  growing: {what}")),
            Some((what, advice)) => Error::limit(format!("{message}\n  growing: {what}")).hint(advice),
            None => Error::limit(message),
        }
    }

    /// Records the warnings of a problem, and shows them at once if someone listens. Fails if they are denied.
    pub fn warn(&self, warnings: &[Warning]) -> Result<()> {
        lock(&self.run.warnings).extend_from_slice(warnings);
        self.run.listener.get().into_iter().for_each(|listener| warnings.iter().for_each(listener));
        let denied = self.limits().deny_warnings && !warnings.iter().all(Warning::is_note);
        if denied { Err(Error::denied()) } else { Ok(()) }
    }

    pub fn on_warning(&self, listener: fn(&Warning)) {
        self.run.listener.get_or_init(|| listener);
    }

    /// The warnings and the figures so far. Like [`Budget::exhausted`], it waits for no lock.
    pub fn findings(&self) -> (Vec<Warning>, Stats) {
        let warnings = self.run.warnings.try_lock().map(|warnings| warnings.clone());
        (warnings.unwrap_or_default(), self.run.stats.try_lock().map(|stats| stats.clone()).unwrap_or_default())
    }

    pub fn time_left(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    /// A budget that ends after `share` of the time that is left.
    pub fn share_of_time(&self, share: f64) -> Budget {
        Budget { deadline: self.time_left().map(|left| Instant::now() + left.mul_f64(share)), ..self.clone() }
    }

    /// Runs `attempt` with at most `work`. `None` means that it needed more.
    pub fn within<T>(&self, work: u64, attempt: impl FnOnce(&Budget) -> Result<T>) -> Result<Option<T>> {
        let cap = self.cap.min(self.spent().saturating_add(work));
        match attempt(&Budget { cap, ..self.clone() }) {
            Ok(value) => Ok(Some(value)),
            Err(error) if error.is_effort() => self.spend(0).and_then(|()| self.check()).map(|()| None),
            Err(error) => Err(error),
        }
    }

    /// A budget that runs out once `is_moot` is set.
    pub fn until(&self, is_moot: Arc<AtomicBool>) -> Budget {
        Budget { is_moot: Some(is_moot), ..self.clone() }
    }

    /// A budget for one thread of a race. It counts its own work.
    pub fn lane(&self, lane: Lane) -> Budget {
        Budget { spent: Arc::default(), cap: self.work_left() / lane.weight, lane: Some(lane), ..self.clone() }
    }

    /// Says what is going on, for the progress line.
    pub fn report(&self, status: impl Into<String>) {
        *lock(&self.run.status) = status.into();
    }

    pub fn status(&self) -> String {
        lock(&self.run.status).clone()
    }

    /// Records a size. It must be the same on every run.
    pub fn count(&self, name: &'static str, value: usize) {
        lock(&self.run.stats).counts.insert(name, value as u64);
    }

    /// Runs a stage and adds its time to the figures.
    pub fn stage<T>(&self, name: &'static str, work: impl FnOnce() -> T) -> T {
        self.report(name);
        let start = Instant::now();
        let result = work();
        *lock(&self.run.growth) = None;
        *lock(&self.run.stats).times.entry(name).or_default() += start.elapsed();
        result
    }

    pub fn stats(&self) -> Stats {
        lock(&self.run.stats).clone()
    }
}

/// The memory in use, read afresh at most every few milliseconds.
fn recent_usage() -> Usage {
    static LAST: Mutex<Option<(Instant, Usage)>> = Mutex::new(None);
    let mut last = lock(&LAST);
    match *last {
        Some((when, usage)) if when.elapsed() < Duration::from_millis(5) => usage,
        _ => last.insert((Instant::now(), Usage::now())).1,
    }
}
