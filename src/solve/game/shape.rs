//! The structure of the specification's automata: where their runs can stay and accept.

use crate::logic::{Automata, Buchi, Edge};
use crate::model::{ActionSet, Alphabet, State, graph};

pub struct Shape {
    /// The strongly connected component of each state.
    pub component: Vec<u32>,
    /// Whether that component has a green edge inside.
    pub accepting: Vec<bool>,
    /// Whether the state has a green loop on every letter.
    pub universal: Vec<bool>,
    /// Every edge inside an accepting component is green, so staying is accepting.
    pub weak: bool,
}

impl Shape {
    fn new(automaton: &Buchi, letters: &ActionSet) -> Shape {
        let edges = &automaton.edges;
        let component = graph::components(edges.len(), |state| edges[state].iter().map(|edge| edge.to as usize));
        let accepting = automaton.in_accepting_part();
        let is_weak = |state: usize| {
            !accepting[state]
                || edges[state].iter().all(|edge| edge.green || component[edge.to as usize] != component[state])
        };
        let loops = |state: usize, edge: &Edge| edge.green && edge.to as usize == state && letters.is_subset(&edge.on);
        Shape {
            universal: edges.iter().enumerate().map(|(state, edges)| edges.iter().any(|e| loops(state, e))).collect(),
            weak: (0..edges.len()).all(is_weak),
            accepting,
            component,
        }
    }
}

/// A specification, prepared for the game.
pub struct Shapes<'s> {
    pub specification: &'s Automata,
    pub shapes: Vec<Shape>,
    /// The automaton for bad endings, made complete so that it also follows every state of
    /// the environment. It has no green edge; `bad_ending` marks its accepting states.
    pub endings: Buchi,
    pub endings_shape: Shape,
    pub bad_ending: Vec<bool>,
    /// No run may end.
    pub endless: bool,
}

impl<'s> Shapes<'s> {
    pub fn new(specification: &'s Automata, alphabet: &Alphabet) -> Self {
        let letters = alphabet.letters();
        let nfa = &specification.bad_endings;
        let sink = nfa.edges.len() as State;
        let mut endings = nfa.without_acceptance();
        if endings.initial.is_empty() {
            endings.initial.push(sink);
        }
        endings.edges.push(Vec::new());
        for edges in &mut endings.edges {
            let missing = edges.iter().fold(letters.clone(), |rest, edge| rest.difference(&edge.on));
            edges.push(Edge { on: missing, to: sink, green: false });
        }
        Shapes {
            specification,
            shapes: specification.automata.iter().map(|automaton| Shape::new(automaton, &letters)).collect(),
            endings_shape: Shape::new(&endings, &letters),
            endings,
            bad_ending: nfa.accepting.iter().copied().chain([false]).collect(),
            endless: nfa.is_universal(&letters),
        }
    }

    /// The automata at these positions, with their shapes.
    pub fn factors(&self, positions: impl IntoIterator<Item = usize>) -> Vec<(&Buchi, &Shape)> {
        positions.into_iter().map(|i| (&self.specification.automata[i], &self.shapes[i])).collect()
    }
}
