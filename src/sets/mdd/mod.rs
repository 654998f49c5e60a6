//! Multi-valued decision diagrams for sets of states and for relations on them.
//!
//! A state gives a value to each *level*. A [`Set`] skips a level whose value does not matter, and a [`Relation`]
//! skips one that it neither reads nor changes (Ciardo and Yu, CHARME 2005). So both are as large as what they say,
//! however many levels there are. Equal diagrams have equal handles.

mod algebra;
mod image;
mod measure;
mod relation;
mod store;
#[cfg(test)]
mod tests;

pub use relation::{Arrow, Relation};
pub use store::{Diagrams, Edge, Generation, Level, Set, UNBOUNDED, Value};
