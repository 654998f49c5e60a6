//! Bounded synthesis: ask a SAT or QBF solver for a coordinator of 1, 2, 3, ... states.

mod annotation;
mod clauses;
mod embedded;
mod encoding;
mod search;
#[cfg(test)]
mod tests;

pub use clauses::{Clauses, Model};
pub use embedded::Cadical;
pub use encoding::{Encoding, InputCode, Query};
pub use search::{Bounded, DEFAULT_MAX_SIZE, Solver, minimise};
