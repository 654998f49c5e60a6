//! Sets of states as decision diagrams, and networks as relations on them.

pub mod arena;
pub mod diagram;
pub mod mdd;
mod moves;
pub mod order;
pub mod product;
mod space;

pub use moves::Moves;
pub use space::{CONTROL, Space, support, with_stack};
