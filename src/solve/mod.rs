//! The built-in solver.

mod arena;
pub mod auto;
pub mod backward;
pub mod cheapest;
pub mod fixpoint;
mod forward;
pub mod game;
pub mod plan;
pub mod reduce;
pub mod refute;
pub mod supervisor;

use crate::base::error::Result;
use crate::check::answer::Answer;
use crate::logic::Specification;
use crate::model::{Budget, Form, Network, Rule};

/// Solves the problem. Unless `form` is flat, the answer may be a coordinator with variables.
pub fn solve(network: &Network, specification: &Specification, form: Form, budget: &Budget) -> Result<Answer> {
    if !specification.marked.is_empty() {
        return supervisor::solve(network, specification, form, budget);
    }
    if specification.reads_states() || network.alphabet.has_urgent() || !network.rules.iter().all(Rule::is_vector) {
        return game::decide(network, specification, budget);
    }
    auto::solve_as(network, &specification.automata(&network.alphabet, budget)?, form, budget)
}
