//! What must be undone if the process ends without unwinding: temporary files, and the processes of outside tools.

use std::collections::BTreeMap;
use std::io;
use std::sync::{Mutex, MutexGuard, PoisonError};

type Steps = BTreeMap<u64, Box<dyn Fn() + Send>>;

fn pending() -> MutexGuard<'static, Steps> {
    static PENDING: Mutex<Steps> = Mutex::new(BTreeMap::new());
    PENDING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A step that [`Cleanup::run_all`] will take. Dropping this withdraws it.
#[derive(Debug)]
pub struct Cleanup(u64);

impl Cleanup {
    /// Makes something and notes how to undo it, with no moment between at which it could be missed.
    pub fn after<T, Undo: Fn() + Send + 'static>(
        make: impl FnOnce() -> io::Result<T>,
        undo: impl FnOnce(&T) -> Undo,
    ) -> io::Result<(T, Cleanup)> {
        let mut pending = pending();
        let made = make()?;
        let key = pending.last_key_value().map_or(0, |(last, _)| last + 1);
        pending.insert(key, Box::new(undo(&made)));
        Ok((made, Cleanup(key)))
    }

    /// Takes the steps, the latest first. It is for a process that is about to end: nothing can be made afterwards.
    pub fn run_all() {
        let pending = pending();
        pending.values().rev().for_each(|undo| undo());
        std::mem::forget(pending);
    }
}

impl Drop for Cleanup {
    fn drop(&mut self) {
        pending().remove(&self.0);
    }
}
