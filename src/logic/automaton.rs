//! Nondeterministic automata whose letters are single actions. They never read the anonymous tau.

use crate::model::{Action, ActionSet, State, graph};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Edge {
    pub on: ActionSet,
    pub to: State,
    pub green: bool,
}

/// Accepts the infinite words with a run that takes green edges infinitely often.
/// It may be incomplete, and has no initial state if its language is empty.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Buchi {
    pub initial: Vec<State>,
    pub edges: Vec<Vec<Edge>>,
}

impl Buchi {
    /// Makes it stay where it is on `letters`, which no edge reads yet. No word may end in nothing but those.
    pub fn pass_over(&mut self, letters: &ActionSet) {
        let part = graph::components(self.edges.len(), |state| self.edges[state].iter().map(|edge| edge.to as usize));
        for (state, edges) in (0..).zip(&mut self.edges) {
            // Where every way back is green, so is staying. That keeps a weak automaton weak.
            let mut inner = edges.iter().filter(|edge| part[edge.to as usize] == part[state as usize]).peekable();
            let green = inner.peek().is_some() && inner.all(|edge| edge.green);
            match edges.iter_mut().find(|edge| edge.to == state && edge.green == green) {
                Some(edge) => edge.on.extend_with(letters),
                None => edges.push(Edge { on: letters.clone(), to: state, green }),
            }
        }
    }
}

/// Accepts the finite words with a run that ends in an accepting state. It may be incomplete.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Nfa {
    pub initial: Vec<State>,
    pub edges: Vec<Vec<(ActionSet, State)>>,
    pub accepting: Vec<bool>,
}

impl Nfa {
    /// Accepts every word over `letters`.
    pub fn universal(letters: ActionSet) -> Self {
        Nfa { initial: vec![0], edges: vec![vec![(letters, 0)]], accepting: vec![true] }
    }

    /// Whether it accepts the letters of `trace`.
    pub fn accepts(&self, trace: &[Action]) -> bool {
        let mut states = std::collections::BTreeSet::from_iter(self.initial.iter().copied());
        for &action in trace.iter().filter(|&&action| action != Action::TAU) {
            let edges = states.iter().flat_map(|&state| &self.edges[state as usize]);
            states = edges.filter(|edge| edge.0.contains(action)).map(|edge| edge.1).collect();
        }
        states.into_iter().any(|state| self.accepting[state as usize])
    }

    /// The same states and edges. No edge is green.
    pub fn without_acceptance(&self) -> Buchi {
        let edge = |(on, to): &(ActionSet, State)| Edge { on: on.clone(), to: *to, green: false };
        Buchi {
            initial: self.initial.clone(),
            edges: self.edges.iter().map(|all| all.iter().map(edge).collect()).collect(),
        }
    }

    /// Makes it accept the words of `other` as well.
    pub fn append(&mut self, other: Nfa) {
        let shift = self.edges.len() as State;
        let shifted = |edges: Vec<(ActionSet, State)>| edges.into_iter().map(|(on, to)| (on, to + shift)).collect();
        self.initial.extend(other.initial.iter().map(|state| state + shift));
        self.edges.extend(other.edges.into_iter().map(shifted));
        self.accepting.extend(other.accepting);
    }

    /// Whether it plainly accepts every word over `letters`, as [`Nfa::universal`] does.
    pub fn is_universal(&self, letters: &ActionSet) -> bool {
        self.initial.iter().any(|&state| {
            self.accepting[state as usize]
                && self.edges[state as usize].iter().any(|(on, to)| *to == state && letters.is_subset(on))
        })
    }
}
