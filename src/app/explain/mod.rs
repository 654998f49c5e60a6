//! Answers in words: why there is no coordinator, and what a coordinator leaves undone.
//!
//! An explanation asks the `solver` for the guarantees that `clash`, and for the `cause` among
//! the environment's `choices`. A coordinator with an `excuse` for those gives the `loss`, a
//! `run`, perhaps with a `twin`, that `summary` puts into words and `chart` draws. `sight`, `assumptions` and `repairs` look for changes
//! that help, and `diagnosis` joins it all. The case analysis, `story`, and the game against the
//! user, `play`, follow an explicit counter-strategy: a `duel`, with the `evidence` for its claims.

mod assumptions;
mod cause;
mod chart;
mod choices;
mod clash;
mod diagnosis;
mod duel;
mod evidence;
mod excuse;
mod loss;
mod play;
mod repairs;
mod run;
mod sight;
mod simulation;
mod solver;
mod story;
mod stuck;
mod summary;
#[cfg(test)]
mod tests;
mod twin;
mod walk;
mod warnings;
pub mod wording;

pub use chart::Chart;
pub use diagnosis::{Explanation, explain};
pub use duel::Duel;
pub use play::Match;
pub use run::Run;
pub use simulation::Simulation;
pub use walk::Walk;
pub use warnings::{warnings, warnings_of_given};
