//! The tuning values of the engines and checkers. None of them changes a verdict.
//!
//! An *effort* is an amount of work, in the steps of some tens of nanoseconds that a budget counts.

// The race

/// The effort that the game gets on its own first. Small problems need no threads.
pub const HEAD_START: u64 = 60_000;
/// The effort of the first turn of the backward solver.
pub const FIRST_TURN: u64 = 100_000;
/// How much longer a coordinator with variables waits for a flat one: by the square of the problem's size, and at most.
pub const FLAT_GRACE: (u64, u64) = (800, 25_000_000);
/// How many times the work of the plain game counts, beside that of the other threads.
pub const GAME_WEIGHT: u64 = 8;

// The arena

/// The most clauses that one disjunction may give.
pub const MOST_CLAUSES: usize = 4096;
/// The effort for a set that only spares work later.
pub const SIDE_EFFORT: u64 = 500_000;
/// How many times more effort the backward solver gives to what is likely to succeed than to the rest.
pub const LIKELY_SHARE: u64 = 8;
/// A check that runs out keeps nothing. So it gets this many times more again, and is started that much more rarely.
pub const CHECK_GROWTH: u64 = 4;

// The forward search

/// The effort for one lookahead of the first attempts, for each fact and action.
pub const FIRST_LOOKAHEAD: usize = 3000;
/// The most states of a belief for which a relaxed plan is made.
pub const SAMPLES: usize = 3;
/// How many existing states of each kind are tried as the target of an edge.
pub const MERGE_CANDIDATES: usize = 3;
/// After this many failures in a row, the merges of a channel are tried ever more seldom.
pub const MERGE_FAILURES: usize = 48;
/// A merge is given up once it has changed each state this often, on average.
pub const MERGE_LAPS: usize = 4;
/// The effort for the guards of the relaxation, and for the safety fixpoint once a dead end has been met.
pub const DEAD_END_EFFORT: u64 = 4_000_000;
/// The setbacks that the first attempts may have.
pub const FIRST_SETBACKS: usize = 8;
/// The most nodes, for each fact, of the diagram of lost states.
pub const LOST_NODES: usize = 4;
/// What a lucky action adds to an estimate.
pub const LUCK_COST: u64 = 1 << 12;
/// The outcomes of one offer that are estimated before it is made.
pub const JUDGED_OUTCOMES: usize = 4;
/// The most hulls that are kept.
pub const MOST_SURVEYS: usize = 1 << 15;

// Checking

/// The effort for listing the composed system, which gives shortest counterexamples, before sets take over.
pub const EXPLICIT_CHECK_EFFORT: u64 = 150_000;
/// The effort for checking a counter-strategy, which is exponential at worst.
pub const CERTIFY_EFFORT: u64 = 60_000_000;
/// The effort that the built-in engines get to confirm an outside tool's "unrealizable".
pub const SECOND_OPINION_EFFORT: u64 = 40_000_000;
/// The part of the remaining time for a step that the answer can do without.
pub const OPTIONAL_SHARE: f64 = 0.6;
/// How many times the effort for listing goes into making the monitors, before listing is tried again.
pub const MONITORS_WEIGHT: u64 = 64;
/// The effort for reaching states before they are first searched for a bad run, and the part of it for that search.
pub const EARLY_CHECK_EFFORT: u64 = if cfg!(test) { 64 } else { 1_000_000 };
pub const EARLY_CHECK_SHARE: u64 = 4;
/// How many times that effort goes into a check that pays no heed to the order of turns.
pub const LOOSE_WEIGHT: u64 = 16;
/// A disjunction that gives more Streett pairs than this is tried case by case.
pub const MOST_PAIRS: usize = 8;
/// The effort for each set of steps that goes into a union, which is then checked in place of them all.
pub const UNION_EFFORT: u64 = 512;

// Shrinking a coordinator

/// The effort for folding in all, and since the last accepted fold.
pub const FOLD_EFFORT: u64 = 12_000_000;
pub const FOLD_PATIENCE: u64 = 1_500_000;
/// The effort since the last merge. Merging is quadratic at worst.
pub const MERGE_PATIENCE: u64 = 1_000_000;
/// The effort for checking one candidate, beside a multiple of what composing the strategy took.
pub const LEAST_CHECK: u64 = 1_000_000;
/// The random runs on which the costs of two coordinators are compared, their steps for each component, and the effort.
pub const MEASURED_RUNS: u64 = 24;
pub const MEASURED_STEPS: usize = 16;
pub const METER_EFFORT: u64 = 10_000_000;
/// A fold may raise the cost for each goal by this factor, which is about the error of that measure.
pub const TOLERATED_WASTE: f64 = 1.1;

// The order of levels

/// A rule with more steps than this does not pull its levels together.
pub const WIDEST_LOCAL_RULE: usize = 8;
/// A hub has this many times the usual number of neighbours.
pub const HUB_FACTOR: usize = 3;

// The form of the answer

/// The states, for each component and obligation, beyond which variables are preferred to a flat coordinator.
pub const FLAT_STATES: usize = 48;
/// A flat coordinator with no more states than this is never replaced by one with variables.
pub const READABLE_STATES: usize = 12;
/// The effort for finding variables once a flat coordinator is known.
pub const VARIABLES_EFFORT: u64 = 60_000_000;

// The game's search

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

// The game's choice of an action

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

// The game's trackers

/// The effort for exploring one monitor in full.
pub const MONITOR_EFFORT: u64 = 10_000;
/// Pairs with one of this many first monitor states are looked up in tables, and not hashed.
pub const DENSE_MONITOR_STATES: usize = 6;
/// The work that a closure gathers before it asks the budget.
pub const WORK_BATCH: usize = 4096;

// Refuting

/// The effort for the first attempt at a trap or an attractor.
pub const FIRST_JOB_EFFORT: u64 = 30_000;
/// How many orders of its own actions an eager environment tries.
pub const EAGER_ORDERS: u64 = 8;
/// The most violations with several parts that are tried together.
pub const MOST_JOINED: usize = 5;
/// How many times the work of a line counts where it is unlikely to help.
pub const LONG_SHOT_WEIGHT: u64 = 4;
/// How deep the traps of a Streett game may nest. The work grows with the number of premises to this power.
pub const DEEPEST_TRAP: u32 = 2;

// Explanations

/// The work for one question is `EFFORT_FACTOR` times the first verdict's. Where that was quick,
/// it is up to `QUICK_FACTOR` times as much, within `QUICK_EFFORT`: from a moment to a few seconds.
pub const EFFORT_FACTOR: u64 = 3;
pub const QUICK_FACTOR: u64 = 100;
pub const QUICK_EFFORT: (u64, u64) = if cfg!(test) { (300_000, 600_000) } else { (24_000_000, 80_000_000) };
/// The work for one stage of an explanation, in such questions.
pub const QUESTIONS_IN_A_STAGE: u64 = 4;
/// The most questions for making a decisive set smaller.
pub const MOST_SHRINKING: usize = 20;
/// How many channels are tried for each kind of change.
pub const MOST_CHANNELS: usize = 4;
/// How often a coordinator that gives up needlessly is made to go on.
pub const MOST_NUDGES: usize = 4;

/// The fewest and the most entries in the cache of diagram operations. Powers of two; an entry has 16 bytes.
pub const CACHE_ENTRIES: (usize, usize) = (1 << 10, 1 << 22);
/// How many nodes a fixpoint makes before its first collection. Tests collect often, so that they cover it.
pub const GARBAGE_NODES: usize = if cfg!(test) { 64 } else { 1 << 21 };
/// Two relations are joined if that takes at most this many times the work of building them.
pub const JOIN_FACTOR: u64 = 8;
/// The joint states of up to this many monitors are listed, to see on which actions one of them stays.
pub const LISTED_MONITORS: usize = 8;

/// A flat coordinator with more transitions than this is tried as a count, a register or a queue.
pub const LONG_COORDINATOR: usize = 50;
/// The work that this may take, and the states of the composed system that it may list.
pub const REGISTER_EFFORT: u64 = 5_000_000;
pub const REGISTER_NODES: usize = 40_000;
/// The longest queue, and the most states beside it.
pub const MOST_SLOTS: usize = 4;
pub const MOST_PHASES: usize = 8;
/// A machine with no more states for each device counts as linear.
pub const STATES_PER_INDEX: usize = 8;

/// The work that shortening all guards of a supervisor may take, and what each may take for a node of its long form.
pub const GUARDS_EFFORT: u64 = 4_000_000;
pub const GUARD_EFFORT_PER_NODE: u64 = 16;
/// A guard with more nodes is compared with the supervisor's region, and not made part of a relation.
pub const LARGE_GUARD_NODES: usize = if cfg!(test) { 1 } else { 64 };
/// How often an order of levels is centred and then sifted, at most, and how far a level moves in one sifting.
pub const CENTRING_ROUNDS: usize = 50;
pub const SIFTING_PASSES: usize = 8;
pub const SIFTING_WINDOW: usize = 24;
