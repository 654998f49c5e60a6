//! The coordinator whose worst run costs least.
//!
//! "No run costs this much" is an invariant on a [counter](counter) that joins the environment. So any solver
//! decides it, with all that it knows of hidden actions and of formulas, and the least cost is found by bisection.
//!
//! Invariant: the best coordinator's cost was measured by [`worst_case`], and each lower bound rests on a
//! confirmed "no". Nothing else is believed.

mod counter;
#[cfg(test)]
mod tests;

use crate::base::error::{ErrorKind, Result};
use crate::check::cost::{Cost, worst_case};
use crate::logic::Specification;
use crate::model::{Budget, Coordinator, Network, Solution};

/// The work for one question or one measurement, which is some seconds, and for all of them.
const STEP_EFFORT: u64 = 200_000_000;
const EFFORT: u64 = 3 * STEP_EFFORT;
/// The most values of the counter, and the most where no coordinator of finite cost is known.
const VALUES: usize = 4096;
const HOPEFUL_VALUES: usize = 128;

/// A solver's word on a problem.
pub enum Reply {
    /// It is verified.
    Solved(Coordinator),
    /// That is confirmed.
    Unrealizable,
    Open,
}

pub type Solver<'s> = &'s dyn Fn(Network, Specification, &Budget) -> Result<Reply>;

/// What is known of the cost of an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Price {
    /// `None` if the composed system is too large to measure.
    pub worst_case: Option<Cost>,
    /// No coordinator is cheaper.
    pub at_least: Cost,
}

impl Price {
    pub fn is_least(&self) -> bool {
        self.worst_case == Some(self.at_least)
    }
}

/// Gives a coordinator that is cheaper than `known`, if it finds one, and the price of the better of the two.
/// When a limit strikes, it gives what it has.
pub fn improve(
    network: &Network,
    specification: &Specification,
    known: &Solution,
    solver: Solver,
    budget: &Budget,
) -> Result<(Option<Coordinator>, Price)> {
    let price = Price { worst_case: None, at_least: Cost::Finite(0) };
    let mut search = Search { network, specification, solver, best: None, price };
    match budget.within(EFFORT, |budget| search.run(known, budget)) {
        Err(error) if error.kind() != ErrorKind::Limit => Err(error),
        _ => Ok((search.best, search.price)),
    }
}

struct Search<'s> {
    network: &'s Network,
    specification: &'s Specification,
    solver: Solver<'s>,
    best: Option<Coordinator>,
    price: Price,
}

impl Search<'_> {
    fn run(&mut self, known: &Solution, budget: &Budget) -> Result<()> {
        self.price.worst_case = self.measure(known, budget)?;
        if self.price.worst_case == Some(Cost::Infinite) {
            let finite = counter::with_finite_cost(self.network, self.specification);
            if self.is_refuted(self.network.clone(), finite, budget)? {
                self.price.at_least = Cost::Infinite;
                return Ok(());
            }
        }
        match self.price.worst_case {
            Some(Cost::Finite(cost)) => self.bisect(counter::values(self.network, cost, VALUES), budget),
            // Even so some cost may be finite: an unfair run can be what made this one infinite.
            Some(Cost::Infinite) => self.bisect(counter::values(self.network, u64::MAX, HOPEFUL_VALUES), budget),
            None => Ok(()),
        }
    }

    /// Looks among the sorted `values` for the greatest that some run of each coordinator reaches.
    fn bisect(&mut self, mut values: Vec<u64>, budget: &Budget) -> Result<()> {
        // The values before this position are settled, or given up.
        let mut open = 1;
        loop {
            if let Some(Cost::Finite(cost)) = self.price.worst_case {
                values.retain(|&value| value < cost);
                values.push(cost);
            }
            if open >= values.len() {
                return Ok(());
            }
            let middle = (open + values.len()) / 2;
            let (network, specification) = counter::below(self.network, self.specification, &values[..=middle]);
            budget.report(format!("looking for a cost below {}", values[middle]));
            if self.is_refuted(network, specification, budget)? {
                self.price.at_least = Cost::Finite(values[middle]);
            }
            if self.price.worst_case >= Some(Cost::Finite(values[middle])) {
                open = middle + 1;
            }
        }
    }

    /// Whether a harder problem has no solution. If it has one that is the cheapest so far, that is kept.
    fn is_refuted(&mut self, network: Network, specification: Specification, budget: &Budget) -> Result<bool> {
        let reply = budget.within(STEP_EFFORT, |budget| (self.solver)(network, specification, budget))?;
        let Some(Reply::Solved(found)) = reply else { return Ok(matches!(reply, Some(Reply::Unrealizable))) };
        let cost = self.measure(&Solution::Flat(found.clone()), budget)?;
        if cost.is_some() && cost < self.price.worst_case {
            (self.best, self.price.worst_case) = (Some(found), cost);
        }
        Ok(false)
    }

    fn measure(&self, solution: &Solution, budget: &Budget) -> Result<Option<Cost>> {
        budget.within(STEP_EFFORT, |budget| worst_case(self.network, solution, budget))
    }
}
