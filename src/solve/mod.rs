//! The built-in solver.

pub mod auto;
pub mod fixpoint;
pub mod game;
pub mod plan;
pub mod reduce;

use crate::base::error::Result;
use crate::check::answer::Answer;
use crate::logic::Specification;
use crate::model::{Budget, Form, Network};

/// Solves the problem. Unless `form` is flat, the answer may be a coordinator with variables.
pub fn solve(network: &Network, specification: &Specification, form: Form, budget: &Budget) -> Result<Answer> {
    auto::solve_as(network, &specification.automata(&network.alphabet, budget)?, form, budget)
}
