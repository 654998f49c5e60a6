//! Coordinators that meet the letter of their specification by doing too little, or by sabotage.
//!
//! `system` puts questions about the runs under a coordinator to the checker, and an `inquiry` asks, within an allowance
//! of work, those that show a flaw: which `actions` never happen, which `triggers` never fire, which assumptions are made
//! false or run into `dead_ends`, and whether the `safety` part of a guarantee suffers a `breach`. `honesty` judges
//! a coordinator by them, and `sabotage` looks for a better one by solving harder problems.

mod actions;
pub mod breach;
mod calm;
mod dead_ends;
pub mod honesty;
mod inquiry;
pub mod luck;
mod rehearsal;
mod sabotage;
pub mod safety;
pub mod strict;
mod system;
#[cfg(test)]
mod tests;
pub mod triggers;

pub use inquiry::{Inquiry, allowance};
pub use sabotage::{honest_solution, prefer_honest};
pub use system::{System, ending, permissive};

use crate::base::error::{ErrorKind, Result};
use crate::check::answer::Answer;
use crate::logic::{Body, Formula, Requirement};
use crate::model::{Budget, Solution};

/// Runs a search that the answer can do without. `None` if it passes `work` or any limit.
pub fn attempt<T>(budget: &Budget, work: u64, search: impl FnOnce(&Budget) -> Result<T>) -> Result<Option<T>> {
    let result = budget.check().and_then(|()| budget.within(work, search));
    result.or_else(|error| if error.kind() == ErrorKind::Limit { Ok(None) } else { Err(error) })
}

/// The coordinator of a "yes".
pub fn solution_of(answer: &Answer) -> Option<Solution> {
    match answer {
        Answer::Realizable(machine) => Some(Solution::Flat(machine.clone())),
        Answer::Guarded(guarded) => Some(Solution::Variables(guarded.clone())),
        Answer::Unrealizable(_) | Answer::Unknown(_) => None,
    }
}

/// A guarantee or an assumption that is named by its text.
pub fn requirement(formula: Formula) -> Requirement {
    Requirement { name: formula.abridged(triggers::QUOTED), body: Body::Formula(formula), unconditional: false }
}
