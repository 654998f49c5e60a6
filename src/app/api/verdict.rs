//! The answers, with actions as their names.

use std::fmt;

use super::Coordinator;
use crate::app::pipeline::Outcome;
use crate::base::error::{Error, Result, Warning};
use crate::check::answer::Answer;
use crate::check::cost::Cost;
use crate::check::verify;
use crate::input::problem::Problem;
use crate::model::Solution;

/// The answer to a synthesis problem.
#[derive(Clone, Debug)]
pub enum Verdict {
    /// The checker has accepted this coordinator.
    Realizable(Coordinator),
    /// No coordinator exists.
    #[non_exhaustive]
    Unrealizable {
        /// Whether an independent check confirmed the environment's counter-strategy.
        verified: bool,
    },
    /// A limit was reached, or the back end cannot decide the problem.
    #[non_exhaustive]
    Unknown {
        /// Why, in words for the user.
        reason: String,
    },
}

/// The answer to a synthesis problem that was decided.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Synthesis {
    /// `None` if no coordinator exists.
    pub coordinator: Option<Coordinator>,
    /// Whether an independent check confirmed the answer. Always so for a coordinator.
    pub verified: bool,
    /// The warnings of the problem, and then those about the answer, such as a guarantee that is never triggered.
    pub warnings: Vec<Warning>,
    /// What the worst run costs, if [`Options::cheapest`](crate::Options::cheapest) was set and that is known and finite.
    pub worst_case_cost: Option<u64>,
}

impl Synthesis {
    /// A question that stays open is an error of kind `Limit`.
    pub(super) fn new(problem: &Problem, outcome: Outcome, warnings: Vec<Warning>) -> Result<Synthesis> {
        let coordinator = match outcome.answer {
            Answer::Realizable(machine) => Some(Coordinator::new(Solution::Flat(machine), problem)),
            Answer::Guarded(guarded) => Some(Coordinator::new(Solution::Variables(guarded), problem)),
            Answer::Unrealizable(_) => None,
            Answer::Unknown(reason) => return Err(Error::limit(reason)),
        };
        let worst_case_cost = match outcome.price.and_then(|price| price.worst_case) {
            Some(Cost::Finite(cost)) => Some(cost),
            _ => None,
        };
        Ok(Synthesis { coordinator, verified: outcome.verified, warnings, worst_case_cost })
    }
}

/// Why no coordinator exists. It displays as the text of `coordsynth explain`.
#[derive(Clone, Debug)]
pub struct Explanation {
    pub(super) text: String,
    pub(super) json: String,
}

impl Explanation {
    /// An object with the fields that `coordsynth explain --json` adds, such as `core` and `story`.
    pub fn to_json(&self) -> String {
        self.json.clone()
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// A fair run that shows a coordinator to be wrong.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Counterexample {
    /// What is wrong with the run.
    pub message: String,
    /// The actions from the start, private ones included.
    pub trace: Vec<String>,
    /// The actions that then repeat for ever. Empty if the run ends.
    pub cycle: Vec<String>,
    /// The position of the broken guarantee. `None` if the run ends where it must not.
    pub guarantee: Option<usize>,
}

impl Counterexample {
    pub(super) fn new(problem: &Problem, run: &verify::Counterexample) -> Counterexample {
        let owned = |names: Vec<&str>| names.into_iter().map(str::to_owned).collect();
        let (trace, cycle) = run.in_words(&problem.network.alphabet);
        Counterexample {
            message: run.fault(problem),
            trace: owned(trace),
            cycle: owned(cycle),
            guarantee: run.guarantee,
        }
    }
}
