//! The checkers, one for each verdict. They import nothing that searches for an answer.

pub mod answer;
pub mod certify;
pub mod cost;
pub mod refutation;
pub mod supervisor;
pub mod verify;

pub use verify::find_counterexample;
