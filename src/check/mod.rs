//! The checkers, one for each verdict. They import nothing that searches for an answer.

pub mod answer;
pub mod certify;
pub mod verify;

use crate::base::error::Result;
use crate::logic::Specification;
use crate::model::{Budget, Network, Solution};

/// Checks a coordinator. `None` means that it is a solution.
pub fn find_counterexample(
    network: &Network,
    specification: &Specification,
    solution: &Solution,
    budget: &Budget,
) -> Result<Option<verify::Counterexample>> {
    verify::check_solution(network, &specification.automata(&network.alphabet, budget)?, solution, budget)
}
