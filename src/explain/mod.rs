//! Answers in words: why there is no coordinator, and what a coordinator leaves undone.

mod announced;
mod chart;
mod clash;
mod diagnosis;
mod duel;
mod evidence;
mod play;
mod run;
mod sensors;
mod sight;
mod simulation;
mod story;
mod stuck;
#[cfg(test)]
mod tests;
mod walk;
mod warnings;
pub mod wording;

pub use chart::Chart;
pub use clash::Clash;
pub use diagnosis::{Explanation, explain};
pub use duel::Duel;
pub use play::Match;
pub use run::Run;
pub use sight::Sight;
pub use simulation::Simulation;
pub use walk::Walk;
pub use warnings::warnings;

pub use crate::error::Warning;
use crate::vacuity::attempt;
