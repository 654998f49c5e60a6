//! The paper's method: its automaton for the synchronous problem, and bounded synthesis on that.

pub mod bounded;
pub mod symbolic;
