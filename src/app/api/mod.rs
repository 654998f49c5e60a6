//! The library's public face. It shows no type of the stages behind it, so that they can change.

mod cheapest;
mod coordinator;
mod loaded;
mod options;
mod problem;
pub mod stages;
mod verdict;

pub use coordinator::{Coordinator, Execution};
pub use loaded::Loaded;
pub use options::Options;
pub use problem::Problem;
pub use verdict::{Counterexample, Explanation, Synthesis, Verdict};
