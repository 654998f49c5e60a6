//! The synthesis stage: what a back end is given and what it answers.

use crate::logic::Automata;
use crate::model::{Coordinator, CounterStrategy, Guarded, Network};

/// A back end's word. Except where a variant says so, nothing in it has been checked yet.
#[derive(Debug)]
pub enum Answer {
    Realizable(Coordinator),
    /// Realizable, by a coordinator with variables that the checker has accepted for the given specification.
    Guarded(Guarded),
    /// Outside tools give no refutation. A built-in engine gives none only if a checker has already confirmed its proof.
    Unrealizable(Option<Box<Refutation>>),
    /// With the reason, in words for the user.
    Unknown(String),
}

/// Why no coordinator exists.
#[derive(Debug)]
pub struct Refutation {
    pub strategy: CounterStrategy,
    /// If set, `strategy` wins this problem, which has the same action numbers: the one posed, restated over actions
    /// alone, or a part of it.
    pub relaxation: Option<(Network, Automata)>,
}

impl Refutation {
    /// The problem that the strategy wins, given the one that was posed.
    pub fn subject<'a>(&'a self, network: &'a Network, specification: &'a Automata) -> (&'a Network, &'a Automata) {
        self.relaxation.as_ref().map_or((network, specification), |(network, specification)| (network, specification))
    }
}
