//! The complement of a regular expression: Thompson's automaton, then the subset construction.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::{Classes, check_size};
use crate::base::error::Result;
use crate::logic::{Nfa, deeper};
use crate::model::{ActionSet, Alphabet, Budget, State};

#[derive(Clone, Debug)]
pub enum Regex {
    /// One action of the set.
    Letter(ActionSet),
    Sequence(Vec<Regex>),
    Choice(Vec<Regex>),
    /// At least so many times, and at most so many if that is bounded.
    Repeat(Box<Regex>, usize, Option<usize>),
}

/// An automaton for the finite traces that `regex` does not match.
pub fn traces_outside(regex: &Regex, alphabet: &Alphabet, budget: &Budget) -> Result<Nfa> {
    const MATCHED: usize = 0;
    let mut thompson = Thompson { nodes: vec![Node::Fork(Vec::new())], sets: IndexSet::default(), budget };
    let start = thompson.add(regex, MATCHED)?;
    let classes = Classes::new(thompson.sets.iter().copied(), &alphabet.letters(), budget)?;
    let sets: Vec<ActionSet> = thompson.sets.iter().map(|set| classes.project(set)).collect();

    let mut states: IndexSet<Vec<usize>, FxBuildHasher> = IndexSet::from_iter([thompson.closure(vec![start])?]);
    let mut result = Nfa { initial: vec![0], ..Nfa::default() };
    while let Some(state) = states.get_index(result.edges.len()).cloned() {
        let mut edges: IndexMap<State, ActionSet, FxBuildHasher> = IndexMap::default();
        for letter in classes.alphabet().letters().iter() {
            budget.spend(1 + state.len())?;
            let moved = state.iter().filter_map(|&node| match thompson.nodes[node] {
                Node::Read { set, next } if sets[set].contains(letter) => Some(next),
                _ => None,
            });
            let to = states.insert_full(thompson.closure(moved.collect())?).0 as State;
            edges.entry(to).or_insert_with(|| classes.alphabet().set([])).insert(letter);
        }
        check_size(states.len(), budget)?;
        result.edges.push(edges.into_iter().map(|(to, on)| (on, to)).collect());
        result.accepting.push(!state.contains(&MATCHED));
    }
    classes.lift_finite(result, budget)
}

enum Node {
    Read {
        set: usize,
        next: usize,
    },
    /// Moves on without a letter.
    Fork(Vec<usize>),
}

struct Thompson<'a> {
    nodes: Vec<Node>,
    sets: IndexSet<&'a ActionSet, FxBuildHasher>,
    budget: &'a Budget,
}

impl<'a> Thompson<'a> {
    fn push(&mut self, node: Node) -> Result<usize> {
        self.nodes.push(node);
        check_size(self.nodes.len(), self.budget)?;
        self.budget.spend(4).map(|()| self.nodes.len() - 1)
    }

    /// The node from which a match of `regex` leads to `next`.
    fn add(&mut self, regex: &'a Regex, next: usize) -> Result<usize> {
        deeper(|| match regex {
            Regex::Letter(set) => {
                let set = self.sets.insert_full(set).0;
                self.push(Node::Read { set, next })
            }
            // Even the empty word takes a node, so that the size limit bounds every repetition.
            Regex::Sequence(parts) if parts.is_empty() => self.push(Node::Fork(vec![next])),
            Regex::Sequence(parts) => parts.iter().rev().try_fold(next, |next, part| self.add(part, next)),
            Regex::Choice(options) => {
                let starts = options.iter().map(|option| self.add(option, next)).collect::<Result<_>>()?;
                self.push(Node::Fork(starts))
            }
            Regex::Repeat(inner, least, most) => {
                let mut start = self.push(Node::Fork(vec![next]))?;
                let mut copies = *least;
                if let Some(most) = most {
                    for _ in *least..*most {
                        let again = self.add(inner, start)?;
                        start = self.push(Node::Fork(vec![again, next]))?;
                    }
                } else {
                    let again = self.add(inner, start)?;
                    self.nodes[start] = Node::Fork(vec![again, next]);
                    if copies > 0 {
                        (start, copies) = (again, copies - 1);
                    }
                }
                (0..copies).try_fold(start, |next, _| self.add(inner, next))
            }
        })
    }

    /// The nodes that `open` reaches without a letter and that are not mere forks, sorted.
    fn closure(&self, mut open: Vec<usize>) -> Result<Vec<usize>> {
        let mut seen = FxHashSet::default();
        let mut closed = Vec::new();
        while let Some(node) = open.pop() {
            match &self.nodes[node] {
                _ if !seen.insert(node) => {}
                Node::Fork(targets) if !targets.is_empty() => open.extend(targets),
                _ => closed.push(node),
            }
        }
        closed.sort_unstable();
        self.budget.spend(seen.len()).map(|()| closed)
    }
}
