//! The optimisations that can be switched off. None of them changes a verdict.

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Technique {
    /// Keep a parallel composition below a prefix, a choice or `;` as a network
    Modes,
    /// Rank actions by their distance to the oldest open goal
    Guidance,
    /// Put components back to rest before turning to the next goal
    Tidying,
    /// Watch weak guarantees one at a time, in place of a Safra tree for each
    Breakpoints,
    /// Lose at once on a broken safety guarantee, and forget transient states and harmless runs
    Pruning,
    /// Verify on decision diagrams when the composed system is large
    SymbolicCheck,
    /// Solve the environment's game on decision diagrams
    Refutation,
    /// Also refute the problem on a few of its components
    Relaxation,
    /// Build a coordinator step by step, over sets of states
    Planning,
    /// Solve the game in which the coordinator sees everything, on decision diagrams
    Fixpoints,
    /// Also solve the fixpoints among the states that a lazy scheduler reaches
    Dispatching,
    /// Also refute by an environment that takes its own steps at once, in a fixed order
    Nogoods,
    /// Refute on two copies of the environment that the coordinator cannot tell apart
    Twins,
    /// Also search as if the environment always told the least
    #[value(alias = "styles")]
    Wariness,
    /// Merge states that differ only in offers that are never taken
    Merging,
    /// Merge states that look alike, where the checker agrees
    Folding,
    /// Write a long coordinator as a count, a register or a queue
    Registers,
    /// Look for another coordinator if the first wins by making an assumption false
    Honesty,
    /// Make the components smaller before an export
    NetworkReduction,
    /// A technique that no longer exists. Scripts may still name it.
    #[value(
        hide = true,
        name = "modular-check",
        alias = "modular-game",
        alias = "sampling",
        alias = "guessing",
        alias = "postponing"
    )]
    Retired,
}
