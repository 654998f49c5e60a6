//! The tuning values of the engines and checkers. None of them changes a verdict.
//!
//! An *effort* is an amount of work, in the steps of some tens of nanoseconds that a budget counts.

// The race

/// The effort that the game gets on its own first. Small problems need no threads.
pub const HEAD_START: u64 = 60_000;
/// How many times the work of these engines counts, beside that of the first planner and the fixpoints.
pub const GAME_WEIGHT: u64 = 8;
pub const CURIOUS_WEIGHT: u64 = 2;
pub const CAREFUL_WEIGHT: u64 = 4;
pub const RELAXATION_WEIGHT: u64 = 5;
pub const TRAPS_WEIGHT: u64 = 6;

// The arena

/// The most clauses that one disjunction may give.
pub const MOST_CLAUSES: usize = 4096;
/// The effort for a set that only spares work later.
pub const SIDE_EFFORT: u64 = 500_000;
/// How many times more effort the backward solver gives to what is likely to succeed than to the rest.
pub const LIKELY_SHARE: u64 = 8;

// The forward search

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
/// After this many rounds that drop no rule, a search for cycles takes the trouble to make each round remove more.
pub const QUICK_ROUNDS: usize = 8;
/// The effort for checking a counter-strategy, which is exponential at worst.
pub const CERTIFY_EFFORT: u64 = 60_000_000;
/// The effort for one try at refuting the problem with an obligation less.
pub const NARROWING_EFFORT: u64 = 10_000_000;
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

// The planner

/// The most beliefs that one lookahead visits at first, beside two for each rule.
pub const FIRST_LOOKAHEAD: usize = 3000;
/// The queue that has each turn of a lookahead: 0 for helpful actions, 1 for related ones, 2 for the rest.
pub const QUEUE_TURNS: [usize; 7] = [0, 1, 0, 1, 0, 1, 2];
/// The most beliefs, and actions from each, in the search for a way to rejoin another branch.
pub const REJOIN_BELIEFS: usize = 6;
pub const REJOIN_WIDTH: usize = 4;
/// How far back an action may lie whose device is tidied.
pub const RECENT_ACTIONS: usize = 16;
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
/// How many times the planner's effort the fixpoints get once it fails. While it only struggles, they get as much.
pub const FIXPOINT_SHARE: u64 = 6;
/// How many times the effort of a stage goes into writing and checking a coordinator with variables.
pub const WRITING_SHARE: u64 = 64;
/// What is unlikely to help gets its turn divided by this.
pub const STRUGGLING_DIVISOR: u64 = 4;
/// The states, for each level or public action, beyond which the planner is taken to struggle.
pub const USUAL_STATES: usize = 8;
/// A planner thrives while it gains more states than this for each setback.
pub const STATES_PER_SETBACK: usize = 6;
/// The setbacks after which the planner is taken to fail.
pub const MOST_SETBACKS: usize = 16;
/// The setbacks, the states for each level, and the effort after which a coordinator with variables is preferred to a flat one.
pub const FLAT_SETBACKS: usize = 3;
pub const FLAT_STATES: usize = 48;
pub const FLAT_EFFORT: u64 = 30_000_000;
/// How many times its effort so far a coordinator with variables waits for a flat one, up to [`FLAT_EFFORT`].
pub const FLAT_GRACE: u64 = 4;
/// How many more states than its level a tracker may have.
pub const MOST_SUBSETS: usize = 64;
/// The most cubes in one guard, for each level.
pub const MOST_CUBES: usize = 4;
/// A flat coordinator with no more states than this is never replaced by one with variables.
pub const READABLE_STATES: usize = 12;
/// The effort for finding variables once a flat coordinator is known.
pub const VARIABLES_EFFORT: u64 = 60_000_000;
/// A flat coordinator is waited for this many times less where observed actions alone lead to many states.
pub const BUSY_DIVISOR: u64 = 6;
/// The shortcuts get the effort of the main line divided by this, once that has found its region.
pub const SHORTCUT_DIVISOR: u64 = 4;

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
/// A scope that needs more effort than this is *hard*.
pub const HARD_SCOPE_EFFORT: u64 = 100_000;
/// The effort for a coordinator with one state, which is sought once a scope is hard.
pub const CONSTANT_OFFER_EFFORT: u64 = 500_000;
/// The flips for each public action, after which the search gives up.
pub const FLIPS: usize = 16;

// Traps

/// How many priorities the search for nogoods tries.
pub const PRIORITIES: u64 = 12;
/// The longest play that the search follows.
pub const LONGEST_PLAY: usize = 2000;
/// A normal form may have this many states for each state of its component.
pub const NORMAL_GROWTH: usize = 64;

// Refuting

/// The effort for the first attempt at a trap or an attractor.
pub const FIRST_JOB_EFFORT: u64 = 30_000;
/// How many orders of its own actions an eager environment tries.
pub const EAGER_ORDERS: u64 = 8;
/// The most violations with a recurring part that are tried together.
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
