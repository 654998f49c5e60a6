//! The paper's specification automaton, which turns coordination into synchronous synthesis.

mod arena;
mod automaton;
mod construction;
mod offers;
mod parity;
mod part;
mod relations;
mod simplify;
mod space;
mod successor;
#[cfg(test)]
pub mod tests;

pub use arena::Arena;
pub use automaton::{Automaton, Demand, Guards, Input, Inputs, Move, StateBased, UNGUARDED};
pub use construction::{Builder, Builtin};
pub use parity::Priority;
pub use simplify::{bisimulation, quotient};
pub use space::{DemandReader, conjoin, disjoin};
