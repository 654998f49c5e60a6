//! Sets of tuples as multi-valued decision diagrams, and rules that act on them.
//!
//! Each *level* is one place of the tuple, such as the state of a component. A rule is a
//! product of *steps*, each a relation on one level, so an image needs no second copy of the
//! variables and touches only the levels that the rule spans. That is the Kronecker form on
//! which saturation rests (Ciardo, Lüttgen and Siminiceanu, TACAS 2001), and the reason why
//! this is no binary package. Nothing here knows of actions, coordinators or games.

mod bundle;
mod image;
mod outline;
mod relation;
mod saturate;
mod sets;
mod store;
mod survey;
#[cfg(test)]
mod tests;

pub use outline::Outline;
pub use relation::{Direction, Group, Relation, RuleSet, Step};
pub use store::{Diagrams, Set};
pub use survey::Survey;
