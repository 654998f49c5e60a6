//! Sets of states as decision diagrams, and networks as relations on them.

pub mod arena;
pub mod diagram;
pub mod product;
