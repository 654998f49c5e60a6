//! `--cheapest`: the search with the chosen back end, and the words for its result.

use serde_json::{Value, json};

use crate::app::pipeline::{self, Outcome};
use crate::base::error::{Error, Result, Warning};
use crate::check::answer::Answer;
use crate::check::cost::Cost;
use crate::exchange::tools::Toolchain;
use crate::input::problem::Problem;
use crate::model::{Budget, Form, Guarded, Solution};
use crate::solve::cheapest::{self, Price, Reply};

/// The share of the time left that the search may take.
const SHARE: f64 = 0.8;

/// Replaces the outcome's coordinator by the cheapest, as far as the budget allows.
pub fn cheapen(
    problem: &Problem,
    outcome: Outcome,
    toolchain: &Toolchain,
    form: Form,
    budget: &Budget,
) -> Result<Outcome> {
    let known = match &outcome.answer {
        Answer::Realizable(flat) => Solution::Flat(flat.clone()),
        Answer::Guarded(guarded) => Solution::Variables(guarded.clone()),
        Answer::Unrealizable(_) | Answer::Unknown(_) => return Ok(outcome),
    };
    let solver = |network, specification, budget: &Budget| {
        let mut harder = problem.clone();
        (harder.network, harder.specification) = (network, specification);
        let outcome = pipeline::synthesise(&harder, toolchain, budget)?;
        Ok(match outcome.answer {
            Answer::Realizable(found) => match pipeline::check(problem, &found, budget)? {
                None => Reply::Solved(found),
                Some(_) => {
                    return Err(Error::internal("a bound on the cost made the problem easier; please report this"));
                }
            },
            Answer::Unrealizable(_) if outcome.verified => Reply::Unrealizable,
            _ => Reply::Open,
        })
    };
    let (counts, share) = (budget.stats().counts, budget.share_of_time(SHARE));
    let (better, price) = cheapest::improve(&problem.network, &problem.specification, &known, &solver, &share)?;
    // The figures are to be those of the user's problem.
    counts.into_iter().for_each(|(name, count)| budget.count(name, count as usize));
    let answer = better.map_or(outcome.answer, |better| {
        budget.count("coordinator_states", better.len());
        if form == Form::Variables { Answer::Guarded(Guarded::from_flat(&better)) } else { Answer::Realizable(better) }
    });
    Ok(Outcome { answer, price: Some(price), supervision: None, ..outcome })
}

impl Price {
    /// A sentence for a finite cost that is proved least. For any other there is a [warning](Self::warning).
    pub fn note(&self) -> Option<String> {
        let Some(Cost::Finite(cost)) = self.worst_case.filter(|_| self.is_least()) else { return None };
        Some(format!("The worst-case cost is {cost}, which is proved least."))
    }

    pub fn warning(&self) -> Option<Warning> {
        let bound = match self.at_least {
            Cost::Finite(bound @ 1..) => format!("; all that could be proved is that none costs less than {bound}"),
            _ => String::new(),
        };
        let (kind, message) = match self.worst_case {
            Some(Cost::Finite(_)) if self.is_least() => return None,
            Some(Cost::Finite(cost)) => {
                ("not-cheapest", format!("the worst-case cost is {cost}, which is not proved least{bound}"))
            }
            Some(Cost::Infinite) => {
                let others = if self.is_least() {
                    "that is so for every coordinator"
                } else {
                    "it is not proved that every coordinator has such a run"
                };
                (
                    "infinite-cost",
                    format!(
                        "the worst-case cost is infinite, since a run can repeat an action with a cost any number of times; {others}"
                    ),
                )
            }
            None => (
                "not-cheapest",
                "the worst-case cost could not be measured within the limits, so it is not proved least".to_owned(),
            ),
        };
        Some(Warning { kind, message })
    }

    /// Adds its keys to the `stats` of a JSON result.
    pub fn add_to(&self, stats: &mut Value) {
        let number = |cost| if let Cost::Finite(cost) = cost { json!(cost) } else { json!("infinite") };
        stats["worst_case_cost"] = self.worst_case.map_or(Value::Null, number);
        stats["at_least_cost"] = number(self.at_least);
        stats["cheapest"] = json!(self.is_least());
    }
}
