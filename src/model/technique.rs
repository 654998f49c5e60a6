//! The optimisations that can be switched off. None of them changes a verdict.

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Technique {
    /// Rank actions by their distance to the oldest open goal
    Guidance,
    /// Put components back to rest before turning to the next goal
    Tidying,
    /// Watch weak guarantees one at a time, in place of a Safra tree for each
    Breakpoints,
    /// Lose at once on a broken safety guarantee, and forget transient states and harmless runs
    Pruning,
    /// Solve a game over small overlapping views of the network
    ModularGame,
    /// Verify on such views when the product is large
    ModularCheck,
    /// Refute a few guarantees on the components that they touch
    Relaxation,
    /// Guess small coordinators by SAT and learn from the checker
    Guessing,
    /// Merge states that differ only in offers that are never taken
    Merging,
    /// Merge states that look alike, where the checker agrees
    Folding,
    /// Look for another coordinator if the first wins by making an assumption false
    Honesty,
}
