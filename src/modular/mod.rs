//! Reasoning about a large network through small parts of it.

mod cover;
mod knowledge;
mod topology;
mod view;

pub use cover::Cover;
pub use knowledge::Knowledge;
pub use topology::Topology;
pub use view::View;
