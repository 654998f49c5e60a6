//! Answers in words: why there is no coordinator, and what a coordinator leaves undone.
//!
//! An explanation asks the `solver` for the `demands` that `clash`, and for the `cause`: a device's `silence`, or
//! one of the environment's `choices`. A coordinator with an `excuse` for that gives the `loss`: a `run`, perhaps
//! with a `twin`. Its `replay` confirms it by the `truth` of the formulas, and shows whom to `blame` and who is
//! `stuck`. `reason` and `summary` put that into words, and `chart` draws it. `sight`, `assumptions` and `repairs`
//! look for changes that help and are not `vacuous`, and `diagnosis` joins it all.
//!
//! A `walk` steps through a system, and tells `why` an action is not offered. The case analysis, `story`, and the
//! game against the user, `play`, follow an explicit counter-strategy: a `duel`, with the `evidence` for its claims.

mod assumptions;
mod blame;
mod cause;
mod chart;
mod choices;
mod clash;
mod demands;
mod diagnosis;
mod duel;
mod evidence;
mod excuse;
mod loss;
mod play;
mod reason;
mod repairs;
mod replay;
mod run;
mod sight;
mod silence;
mod simulation;
mod solver;
mod story;
mod stuck;
mod summary;
#[cfg(test)]
mod tests;
mod truth;
mod twin;
mod vacuous;
mod walk;
mod warnings;
mod why;
pub mod wording;

pub use chart::Chart;
pub use diagnosis::{Explanation, explain};
pub use duel::Duel;
pub use play::Match;
pub use run::Run;
pub use simulation::Simulation;
pub use stuck::Waits;
pub use walk::Walk;
pub use warnings::{warnings, warnings_of_given};
