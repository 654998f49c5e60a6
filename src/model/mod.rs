//! The plain data that all stages share: actions, environments, coordinators and limits.

mod action;
mod budget;
mod coordinator;
mod domains;
pub mod equivalence;
mod explorer;
pub mod graph;
pub mod guarded;
mod machine;
mod network;
mod predicate;
mod technique;

pub use crate::base::limits::{Limits, on_deep_stack};
pub use action::{Action, ActionKind, ActionSet, Alphabet};
pub use budget::{Budget, Lane, Race};
pub use coordinator::{Coordinator, CounterStrategy, Form, Solution};
pub use domains::Domains;
pub use explorer::Explorer;
pub use guarded::Guarded;
pub use machine::{Machine, State};
pub use network::{Component, Label, Network, Rule, Update};
pub use predicate::{Predicate, Test};
pub use technique::Technique;
