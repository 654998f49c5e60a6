//! Monitors for what is given as an automaton, and for the rare formula with a future inside its past.

use super::{Acceptance, Builder, taking};
use crate::base::error::Result;
use crate::logic::{Buchi, Edge, Nfa, Property};
use crate::model::{Predicate, State};

impl Builder<'_> {
    pub(super) fn by_automaton(&mut self, property: &Property) -> Result<Acceptance> {
        let automaton = property.automaton(self.alphabet, self.budget)?;
        if automaton.is_deterministic() {
            return self.following(automaton);
        }
        match automaton.complement(self.alphabet, self.budget)? {
            Some(complement) => Ok(self.following(&complement)?.negated()),
            None => self.guessing(automaton),
        }
    }

    /// The states in which a finite trace is not one of `automaton`.
    pub(super) fn outside(&mut self, automaton: &Nfa) -> Result<Predicate> {
        if automaton.initial.is_empty() || automaton.is_universal(&self.alphabet.letters()) {
            return Ok(Predicate::constant(automaton.initial.is_empty()));
        }
        let (component, (complete, accepting)) =
            (self.next_component(), automaton.determinise(self.alphabet, self.budget)?);
        self.following(&complete)?;
        let number = renumbering(&complete);
        Ok(Predicate::is_in(component, (0..).zip(accepting).filter(|own| !own.1).map(|own| number(own.0))))
    }

    /// Adds a deterministic automaton as a monitor, with a last state for the letters that it lacks.
    fn following(&mut self, automaton: &Buchi) -> Result<Acceptance> {
        if automaton.initial.is_empty() {
            return Ok(Acceptance::FALSE);
        }
        let (component, number, sink) = (self.next_component(), renumbering(automaton), automaton.edges.len() as State);
        let (mut moves, mut green) = (Vec::new(), Vec::new());
        for (from, edges) in (0..).map(&number).zip(&automaton.edges) {
            let leaving = edges.iter().filter(|edge| number(edge.to) != from);
            moves.extend(leaving.map(|edge| (from, taking(edge.on.iter()), number(edge.to))));
            moves.push((from, self.missing(edges), sink));
            let source = Predicate::is_in(component, [from]);
            green.extend(edges.iter().filter(|edge| edge.green).map(|edge| source.and(&taking(edge.on.iter()))));
        }
        self.add(self.name.clone(), sink as usize + 1, moves)?;
        Ok(Acceptance::Inf(Predicate::any(green)))
    }

    /// The monitor's states are a start, a sink, and each state as entered by a plain and by a green edge.
    fn guessing(&mut self, automaton: &Buchi) -> Result<Acceptance> {
        let (component, size) = (self.next_component(), 2 + 2 * automaton.edges.len());
        let start = Vec::from_iter(automaton.initial.iter().flat_map(|&state| automaton.edges[state as usize].clone()));
        let rows = automaton.edges.iter().flat_map(|edges| [edges, edges]);
        let mut moves = Vec::new();
        for (from, edges) in [(0, &start)].into_iter().chain((2..).zip(rows)) {
            moves.extend(
                edges.iter().map(|edge| (from, taking(edge.on.iter()), 2 + 2 * edge.to + State::from(edge.green))),
            );
            moves.push((from, self.missing(edges), 1));
        }
        self.result.guesses = true;
        self.add(self.name.clone(), size, moves)?;
        Ok(Acceptance::Inf(Predicate::is_in(component, (3..size as State).step_by(2))))
    }

    fn missing(&self, edges: &[Edge]) -> Predicate {
        taking(edges.iter().fold(self.alphabet.letters(), |left, edge| left.difference(&edge.on)).iter())
    }
}

/// Swaps the initial state with state 0.
fn renumbering(automaton: &Buchi) -> impl Fn(State) -> State + use<> {
    let initial = automaton.initial[0];
    move |state| {
        if state == initial {
            0
        } else if state == 0 {
            initial
        } else {
            state
        }
    }
}
