//! Processes as terms. Equal terms are stored once, so a term's number identifies a state.

use std::hash::Hash;
use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::syntax::ast::{DefId, ExprId};
pub use super::value::TermId;
use super::value::{List, Set, Value};

pub type EventId = u32;
pub type SetId = u32;
pub type RelationId = u32;
pub type SubnetId = u32;

/// Sorted pairs of events.
pub type Relation = Rc<[(EventId, EventId)]>;

/// The pairs of `relation` that start with `event`.
pub fn image(relation: &[(EventId, EventId)], event: EventId) -> &[(EventId, EventId)] {
    let rest = &relation[relation.partition_point(|pair| pair.0 < event)..];
    &rest[..rest.partition_point(|pair| pair.0 == event)]
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Term {
    /// A named process with its captured variables and its arguments.
    Call(DefId, List),
    /// The text after an arrow, with the variables that it needs.
    Later(ExprId, List),
    Stop,
    Skip,
    Div,
    Run(SetId),
    Chaos(SetId),
    /// A choice of prefixes.
    Offer(Rc<[(EventId, TermId)]>),
    External(Rc<[TermId]>),
    Internal(Rc<[TermId]>),
    Sequence(TermId, TermId),
    Interrupt(TermId, TermId),
    Timeout(TermId, TermId),
    Exception(TermId, SetId, TermId),
    SyncExternal(SetId, Rc<[TermId]>),
    SyncInterrupt(TermId, SetId, TermId),
    Parallel(Coupling, Rc<[TermId]>),
    /// The sets are sorted.
    Hide(TermId, Rc<[SetId]>),
    Rename(TermId, RelationId),
    Prioritise(TermId, Priority),
    Chase(TermId),
    Loop(TermId),
    /// The capacity, the output that belongs to each input, and the outputs that are due.
    Buffer(usize, RelationId, Rc<[EventId]>),
    /// It lets the clock tick for as long as nothing else happens.
    Idling(EventId, TermId),
    /// A positive number of clock ticks, and then a process.
    Wait(EventId, i64, TermId),
    /// A running parallel composition whose operands are components of their own. It has no moves of its own.
    Subnet(SubnetId),
    /// A call that a formula names, and what it has settled to. The next step removes it.
    At(TermId, TermId),
}

/// How the operands of a parallel operator move together.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Coupling {
    Interleave,
    Shared(SetId),
    Alphabets(Rc<[SetId]>),
    /// It has two operands.
    Link(RelationId),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Priority {
    /// Highest first. Tau and tick rank with the first set.
    Levels(Rc<[SetId]>),
    /// The events that yield to tau and tick, and each event with all those above it.
    Order(SetId, RelationId),
}

/// Numbers distinct things in the order in which they come.
pub struct Table<T>(IndexSet<T, FxBuildHasher>);

impl<T> Default for Table<T> {
    fn default() -> Self {
        Table(IndexSet::default())
    }
}

impl<T: Hash + Eq> Table<T> {
    pub fn add(&mut self, item: T) -> u32 {
        self.0.insert_full(item).0 as u32
    }

    pub fn find(&self, item: &T) -> Option<u32> {
        self.0.get_index_of(item).map(|index| index as u32)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter()
    }
}

impl<T> std::ops::Index<u32> for Table<T> {
    type Output = T;

    fn index(&self, id: u32) -> &T {
        &self.0[id as usize]
    }
}

/// The terms of one script, and what they refer to.
#[derive(Default)]
pub struct Tables {
    pub terms: Table<Term>,
    pub events: Table<Value>,
    pub sets: Table<Rc<Set>>,
    pub relations: Table<Relation>,
}

impl Tables {
    pub fn relation(&mut self, mut pairs: Vec<(EventId, EventId)>) -> RelationId {
        pairs.sort_unstable();
        pairs.dedup();
        self.relations.add(pairs.into())
    }
}
