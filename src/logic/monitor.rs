//! The intersection of Büchi automata, built on demand.
//!
//! A state is a tuple of the factors' states. An edge carries one mark for each
//! factor that is green on it, and a run is accepting if it sees every mark
//! infinitely often. Keeping the marks apart saves the counter that a plain Büchi
//! product would multiply into the states.

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Buchi, Edge};
use crate::base::error::Result;
use crate::model::{Action, ActionSet, Alphabet, Budget, State};

/// An edge of a [`Monitor`]. [`Monitor::marks`] gives the set that `marks` stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    pub to: State,
    pub marks: u32,
}

pub struct Monitor<'a> {
    factors: Vec<&'a Buchi>,
    tuples: IndexSet<Box<[State]>, FxBuildHasher>,
    initial: usize,
    marks: IndexSet<FixedBitSet, FxBuildHasher>,
    letters: LetterClasses,
    /// For each state and letter class, its range of `steps` once that is computed.
    known: Vec<Vec<Option<(u32, u32)>>>,
    steps: Vec<Step>,
}

impl<'a> Monitor<'a> {
    /// The `marks` of a step that has none.
    pub const NO_MARKS: u32 = 0;

    pub fn new(factors: Vec<&'a Buchi>, budget: &Budget) -> Result<Self> {
        let mut tuples = IndexSet::default();
        let choices: Vec<&[State]> = factors.iter().map(|factor| &factor.initial[..]).collect();
        for_each_choice(&choices, choices.len(), budget, |chosen| {
            tuples.insert(chosen.iter().map(|&&state| state).collect());
        })?;
        let marks = IndexSet::from_iter([FixedBitSet::with_capacity(factors.len())]);
        let letters = LetterClasses::new(&factors);
        budget.spend(letters.class.len() * factors.len() / 2)?;
        Ok(Monitor { factors, initial: tuples.len(), tuples, marks, letters, known: Vec::new(), steps: Vec::new() })
    }

    pub fn letters(&self) -> &LetterClasses {
        &self.letters
    }

    pub fn initial(&self) -> std::ops::Range<State> {
        0..self.initial as State
    }

    pub fn mark_count(&self) -> usize {
        self.factors.len()
    }

    pub fn marks(&self, step: Step) -> &FixedBitSet {
        self.mark_set(step.marks)
    }

    pub fn mark_set(&self, marks: u32) -> &FixedBitSet {
        &self.marks[marks as usize]
    }

    /// The states of the factors.
    pub fn tuple(&self, state: State) -> &[State] {
        &self.tuples[state as usize]
    }

    /// The edges of `state` on `action`. On the anonymous tau it stays, without marks.
    pub fn steps(&mut self, state: State, action: Action, budget: &Budget) -> Result<&[Step]> {
        let class = self.letters.of(action);
        let (start, end) = match self.known.get(state as usize).and_then(|row| *row.get(class)?) {
            Some(range) => range,
            None => {
                let start = self.steps.len() as u32;
                self.add_steps(state, action, budget)?;
                self.known.resize(self.tuples.len(), Vec::new());
                self.known[state as usize].resize(self.letters.count, None);
                *self.known[state as usize][class].insert((start, self.steps.len() as u32))
            }
        };
        Ok(&self.steps[start as usize..end as usize])
    }

    fn add_steps(&mut self, state: State, action: Action, budget: &Budget) -> Result<()> {
        if action == Action::TAU {
            self.steps.push(Step { to: state, marks: Self::NO_MARKS });
            return Ok(());
        }
        // Most factors have one edge to take. Only the others are combined.
        let mut tuple = self.tuple(state).to_vec();
        let mut marks = FixedBitSet::with_capacity(tuple.len());
        let mut branching: Vec<(usize, Vec<&Edge>)> = Vec::new();
        for (position, factor) in self.factors.iter().enumerate() {
            let mut edges = factor.edges[tuple[position] as usize].iter().filter(|edge| edge.on.contains(action));
            match (edges.next(), edges.next()) {
                (None, _) => return Ok(()),
                (Some(only), None) => {
                    tuple[position] = only.to;
                    marks.set(position, only.green);
                }
                (Some(first), Some(second)) => {
                    branching.push((position, [first, second].into_iter().chain(edges).collect()))
                }
            }
        }
        let choices: Vec<&[&Edge]> = branching.iter().map(|(_, edges)| edges.as_slice()).collect();
        for_each_choice(&choices, tuple.len(), budget, |chosen| {
            for (&(position, _), edge) in branching.iter().zip(chosen) {
                tuple[position] = edge.to;
                marks.set(position, edge.green);
            }
            let to = self.tuples.insert_full(tuple.as_slice().into()).0 as State;
            self.steps.push(Step { to, marks: self.marks.insert_full(marks.clone()).0 as u32 });
        })
    }

    /// The first mark from `awaited` on that `step` lacks; `mark_count` if there is none.
    pub fn advance(&self, awaited: usize, step: Step) -> usize {
        self.first_missing(awaited, step.marks)
    }

    pub fn first_missing(&self, awaited: usize, marks: u32) -> usize {
        let marks = self.mark_set(marks);
        (awaited..self.mark_count()).find(|&mark| !marks.contains(mark)).unwrap_or(self.mark_count())
    }

    /// The whole intersection as one Büchi automaton, with a counter that awaits the marks in turn.
    pub fn degeneralise(&mut self, alphabet: &Alphabet, budget: &Budget) -> Result<Buchi> {
        let mut states: IndexSet<(State, usize), FxBuildHasher> = self.initial().map(|state| (state, 0)).collect();
        let mut result = Buchi { initial: self.initial().collect(), edges: Vec::new() };
        while let Some(&(state, awaited)) = states.get_index(result.edges.len()) {
            let mut edges: Vec<Edge> = Vec::new();
            for action in alphabet.letters().iter() {
                for step in self.steps(state, action, budget)?.to_vec() {
                    let next = self.advance(awaited, step);
                    let green = next == self.mark_count();
                    let to = states.insert_full((step.to, if green { 0 } else { next })).0 as State;
                    budget.spend(1 + edges.len())?;
                    match edges.iter_mut().find(|edge| edge.to == to && edge.green == green) {
                        Some(edge) => edge.on.insert(action),
                        None => edges.push(Edge { on: alphabet.set([action]), to, green }),
                    }
                }
            }
            result.edges.push(edges);
        }
        Ok(result)
    }
}

/// A partition of the actions in which some automata treat the members of a class alike.
pub struct LetterClasses {
    class: Vec<u32>,
    count: usize,
}

impl LetterClasses {
    pub fn new(automata: &[&Buchi]) -> Self {
        // Class 0 is the anonymous tau, and class 1 the actions that no edge reads.
        let mut class = vec![0];
        let mut count = 2;
        for edge in automata.iter().flat_map(|automaton| automaton.edges.iter().flatten()) {
            let mut split = vec![0; count];
            for action in edge.on.iter() {
                if class.len() <= action.index() {
                    class.resize(action.index() + 1, 1);
                }
                let part = &mut split[class[action.index()] as usize];
                if *part == 0 {
                    *part = count as u32;
                    count += 1;
                }
                class[action.index()] = *part;
            }
            if count > 2 * class.len() + 2 {
                count = renumber(&mut class, count);
            }
        }
        LetterClasses { count: renumber(&mut class, count), class }
    }

    pub fn of(&self, action: Action) -> usize {
        self.class.get(action.index()).map_or(1, |&class| class as usize)
    }

    /// The letters of each class that has any.
    pub fn members(&self, alphabet: &Alphabet) -> Vec<ActionSet> {
        let mut members = vec![alphabet.set([]); self.count];
        alphabet.actions().skip(1).for_each(|action| members[self.of(action)].insert(action));
        members.retain(|class| !class.is_empty());
        members
    }

    pub fn count(&self) -> usize {
        self.count
    }
}

/// Closes the gaps that emptied classes leave, and gives the number of classes.
fn renumber(class: &mut [u32], bound: usize) -> usize {
    let mut numbers = vec![0; bound];
    let mut count = 2;
    for class in class.iter_mut().filter(|class| **class >= 2) {
        if numbers[*class as usize] == 0 {
            numbers[*class as usize] = count;
            count += 1;
        }
        *class = numbers[*class as usize];
    }
    count as usize
}

/// Visits every way to take one element from each list. A visit costs `work`.
fn for_each_choice<T>(lists: &[&[T]], work: usize, budget: &Budget, mut visit: impl FnMut(&[&T])) -> Result<()> {
    if lists.iter().any(|list| list.is_empty()) {
        return Ok(());
    }
    let mut positions = vec![0; lists.len()];
    loop {
        budget.spend(4 + work)?;
        visit(&lists.iter().zip(&positions).map(|(list, &at)| &list[at]).collect::<Vec<_>>());
        let Some(wheel) = (0..lists.len()).find(|&i| positions[i] + 1 < lists[i].len()) else {
            return Ok(());
        };
        positions[wheel] += 1;
        positions[..wheel].fill(0);
    }
}
