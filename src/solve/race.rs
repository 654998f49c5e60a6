//! Engines on parallel threads, judged by work and not by the clock.
//!
//! The answer that took the least work wins. An engine that finishes lowers a shared
//! cap to its own work, and the others stop once they pass it. So the winner is the
//! same however the threads are scheduled, unless time or memory runs short.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::base::error::{Error, ErrorKind, Result};
use crate::model::{Budget, Lane, Race, on_deep_stack};

pub struct Engine<'e, T> {
    /// Gives `None` if it cannot decide the problem.
    pub solve: &'e (dyn Fn(&Budget) -> Result<Option<T>> + Sync),
    /// How many times its work counts. An engine that seldom wins gets a high weight, and so little time.
    pub weight: u64,
}

/// The first engine must always decide. Ties go to the earlier engine.
///
/// If memory runs short, the others give way to a leading engine. The first runs again alone if they all fail.
pub fn run<T: Send>(engines: &[Engine<T>], budget: &Budget) -> Result<T> {
    let leaders = engines.iter().filter(|engine| engine.weight == 1).count() as u64;
    let race = Arc::new(Race { best: u64::MAX.into(), leaders: leaders.into(), pace: 0.into() });
    let run_one = |position: usize| {
        let Engine { solve, weight } = engines[position];
        let lane = budget.lane(Lane { race: race.clone(), weight, yields: position == 0 || weight > 1 });
        let _leader = (weight == 1).then(|| Leader(&race.leaders));
        let result = on_deep_stack(|| solve(&lane));
        let work = lane.spent().saturating_mul(weight);
        match &result {
            Ok(Some(_)) => race.best.fetch_min(work, Relaxed),
            Err(error) if error.kind() != ErrorKind::Limit => race.best.swap(0, Relaxed),
            _ => 0,
        };
        (work, result)
    };
    let results: Vec<_> = std::thread::scope(|scope| {
        let threads: Vec<_> = (0..engines.len()).map(|position| scope.spawn(move || run_one(position))).collect();
        let results = threads.into_iter().map(|thread| thread.join());
        results.map(|result| result.unwrap_or_else(|panic| std::panic::resume_unwind(panic))).collect()
    });
    let mut best: Option<(u64, T)> = None;
    let mut failure: Option<Error> = None;
    for (work, result) in results {
        match result {
            Ok(Some(answer)) if best.as_ref().is_none_or(|(least, _)| work < *least) => best = Some((work, answer)),
            Ok(_) => {}
            Err(error) if error.kind() != ErrorKind::Limit => return Err(error),
            Err(error) => _ = failure.get_or_insert(error),
        }
    }
    match (best, failure) {
        (Some((work, answer)), _) => {
            budget.charge(work);
            Ok(answer)
        }
        (None, Some(failure)) if failure.is_effort() => {
            budget.charge(budget.work_left().saturating_add(1));
            Err(failure)
        }
        (None, Some(_)) if engines.len() > 1 => budget.check().and_then(|()| run(&engines[..1], budget)),
        (None, failure) => Err(failure.unwrap_or_else(|| Error::internal("no engine gave an answer"))),
    }
}

/// Counts a leading lane out however it ends, so that no other waits for it.
struct Leader<'r>(&'r AtomicU64);

impl Drop for Leader<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}
