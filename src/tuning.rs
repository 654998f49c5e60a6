//! The tuning values of the engines and checkers. None of them changes a verdict.
//!
//! An *effort* is an amount of work, in the steps of some tens of nanoseconds that a budget counts.

// The race

/// The effort that the game gets on its own first. Small problems need no threads.
pub const HEAD_START: u64 = 60_000;
/// How many times the work of these engines counts, beside that of the engines on sets.
pub const GAME_WEIGHT: u64 = 3;
pub const RELAXATION_WEIGHT: u64 = 3;

// Checking

/// The effort for listing the composed system, which gives shortest counterexamples, before sets take over.
pub const EXPLICIT_CHECK_EFFORT: u64 = 150_000;

// The order of levels

/// A rule with more steps than this does not pull its levels together.
pub const WIDEST_LOCAL_RULE: usize = 8;
/// A hub has this many times the usual number of neighbours.
pub const HUB_FACTOR: usize = 3;

// The planner

/// The most beliefs that one lookahead visits at first.
pub const FIRST_LOOKAHEAD: usize = 400;
/// The queue that has each turn of a lookahead: 0 for helpful actions, 1 for related ones, 2 for the rest.
pub const QUEUE_TURNS: [usize; 7] = [0, 1, 0, 1, 0, 1, 2];
/// The most beliefs, and actions from each, in the search for a way to rejoin another branch.
pub const REJOIN_BELIEFS: usize = 6;
pub const REJOIN_WIDTH: usize = 4;
/// The most states of a belief for which a relaxed plan is made.
pub const SAMPLES: usize = 4;
/// The most that an action costs in a relaxed plan, however often it has led to a setback.
pub const MOST_PENALTY: u64 = 1 << 12;
/// How many existing states of each kind are tried as the target of an edge.
pub const MERGE_CANDIDATES: usize = 3;
/// A merge is given up once it has changed each state this often, on average.
pub const MERGE_LAPS: usize = 4;

// The fixpoints

/// The effort of the planner's first turn.
pub const FIRST_TURN: u64 = 400_000;
/// The eighths of the planner's effort that the fixpoints get while it does well, struggles, and fails.
pub const FIXPOINT_SHARES: [u64; 3] = [1, 8, 48];
/// The states for each level beyond which the planner is taken to struggle.
pub const USUAL_STATES: usize = 8;
/// The setbacks, the states for each level, and the effort after which a coordinator with variables is preferred to a flat one.
pub const FLAT_SETBACKS: usize = 16;
pub const FLAT_STATES: usize = 48;
pub const FLAT_EFFORT: u64 = 60_000_000;
/// How many more states than its level a tracker may have.
pub const MOST_SUBSETS: usize = 64;
/// The most cubes in one guard, for each level.
pub const MOST_CUBES: usize = 4;
/// A flat coordinator with no more states than this is never replaced by one with variables.
pub const READABLE_STATES: usize = 12;
/// The effort for finding variables once a flat coordinator is known.
pub const VARIABLES_EFFORT: u64 = 60_000_000;
