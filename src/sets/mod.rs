//! Sets of states as decision diagrams, and networks as relations on them.

pub mod mdd;
mod moves;
pub mod order;
mod product;
mod space;
pub mod spans;
mod steps;
pub mod twin;

pub use moves::Moves;
pub use product::{Product, groups, sizes, terms};
pub use space::{CONTROL, Space, support, with_stack};
pub use steps::Steps;
