//! The tuning values of the engines and checkers. None of them changes a verdict.
//!
//! An *effort* is an amount of work, in the steps of some tens of nanoseconds that a budget counts.

// Checking

/// The effort for listing the composed system, which gives shortest counterexamples, before sets take over.
pub const EXPLICIT_CHECK_EFFORT: u64 = 150_000;

// The order of levels

/// A rule with more steps than this does not pull its levels together.
pub const WIDEST_LOCAL_RULE: usize = 8;
/// A hub has this many times the usual number of neighbours.
pub const HUB_FACTOR: usize = 3;
