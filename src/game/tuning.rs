//! The tuning values of the explicit game and of the relaxation. None of them changes a verdict.

// The search

/// A dive stops after this many repeated moves that bring the goal no nearer.
pub const PATIENCE: u32 = 12;
/// The least effort between two solves of an unfinished dive.
pub const LEAST_DIVE: u64 = 20_000;
/// A dive gets the effort spent so far, divided by this.
pub const DIVE_DIVISOR: u64 = 2;
/// What delays a task by one place: this many moves of a detour.
pub const DETOUR_PER_DELAY: u32 = 2;
/// The delay of a widening for each earlier one of its node, and for lying outside a bottom SCC.
pub const WIDENING_DELAY: u32 = 2;
pub const UPSTREAM_DELAY: u32 = 8;

// The choice of an action

/// How many equally ranked actions are followed, and how many poor ones before one is taken.
pub const LOOKAHEAD: usize = 4;
pub const POOR_LOOKAHEAD: usize = 12;
/// The longest chain of forbidden actions, each of which would allow the one before.
pub const LONGEST_CHAIN: usize = 32;
/// The states of all pattern databases together, and the fewest and most of one.
pub const ALL_PATTERN_STATES: u64 = 60_000;
pub const FEWEST_PATTERN_STATES: u64 = 600;
pub const MOST_PATTERN_STATES: u64 = 20_000;
/// The most that one run adds to the total of an estimate.
pub const MOST_DISTANCE: u32 = 1 << 12;

// The trackers

/// The effort for exploring one monitor in full.
pub const MONITOR_EFFORT: u64 = 10_000;
/// Pairs with one of this many first monitor states are looked up in tables, and not hashed.
pub const DENSE_MONITOR_STATES: usize = 6;
/// The work that a closure gathers before it asks the budget.
pub const WORK_BATCH: usize = 4096;

// The relaxation

/// The effort of a scope's first attempt, and the factor from each attempt to the next.
pub const FIRST_SCOPE_EFFORT: u64 = 30_000;
pub const SCOPE_EFFORT_GROWTH: u64 = 3;
/// A first scope holds all components of an atom that has no more than this, and one of any other.
pub const NARROW_ATOM: usize = 3;
/// A hub has more than this many times the rules of a component that it moves with.
pub const HUB_RULES: usize = 4;
/// A rule with more parts than this does not make them neighbours.
pub const WIDEST_LINK: usize = 8;
/// How many public rules a private or observed one counts for, in the choice of neighbours.
pub const UNASKED_WEIGHT: f64 = 4.0;
/// The effort for deciding whether one cluster can meet some premises, and what each action of the alphabet adds.
pub const CLUSTER_EFFORT: u64 = 50_000;
pub const CLUSTER_EFFORT_PER_ACTION: u64 = 16;
/// How many full tries the search for fewer obligations may spend.
pub const NARROWING_TRIES: u64 = 4;
