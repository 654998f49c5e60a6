//! The checkers, one for each verdict. They import nothing that searches for an answer.

pub mod answer;
pub mod certify;
pub mod cost;
pub mod verify;

use crate::base::error::Result;
use crate::logic::Specification;
use crate::model::{Budget, Network, Rule, Solution};

/// Checks a coordinator. `None` means that it is a solution.
pub fn find_counterexample(
    network: &Network,
    specification: &Specification,
    solution: &Solution,
    budget: &Budget,
) -> Result<Option<verify::Counterexample>> {
    if specification.reads_states() || network.alphabet.has_urgent() || !network.rules.iter().all(Rule::is_vector) {
        return verify::check_explicitly(network, specification, &solution.clone().into_flat(budget)?, budget);
    }
    verify::check_solution(network, &specification.automata(&network.alphabet, budget)?, solution, budget)
}
