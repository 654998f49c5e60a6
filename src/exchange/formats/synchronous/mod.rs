//! The formats of synchronous synthesis tools: problems going out, and solutions coming back.

mod aiger;
mod automaton_input;
mod dimacs;
mod ehoa;
mod export;
mod hoa;
mod hoa_input;
mod import;
mod ltl;
mod network;
mod never;
mod product;
mod reduction;
mod signals;
mod smv;
mod solution;
mod states;
#[cfg(test)]
pub mod tests;

pub use automaton_input::read_automaton;
pub use dimacs::{dimacs, read_model};
pub use export::{Export, Format, Options};
pub use import::read_solution;
pub use ltl::formula_over_propositions;
pub use product::{Product, Stages};
pub use signals::Signals;
pub use solution::{Solution, Timing};
