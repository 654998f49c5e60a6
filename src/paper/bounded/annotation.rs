//! The annotation that proves a machine right (Finkbeiner and Schewe, "Bounded Synthesis", 2013).
//!
//! It marks the pairs of a machine state and an automaton state that are reached
//! together, and ranks them so that ranks never fall along an edge and rise along a
//! green one. Then no run is green for ever. A cycle stays in one strongly connected
//! component of the automaton, so only components with a green edge get ranks, and
//! each only as many as its own green edges can use.

use rustc_hash::FxHashMap;

use super::clauses::{Clauses, Literal};
use crate::base::error::Result;
use crate::model::{Budget, State};
use crate::paper::symbolic::{Automaton, Input, Move};

/// A state of the machine and a state of the automaton.
type Pair = (usize, State);

pub struct Annotation<'a> {
    automaton: &'a Automaton,
    /// By machine state and input. For an observed input, the variable says that a transition is needed.
    pub offers: Vec<Vec<Literal>>,
    /// By machine state and automaton state.
    reached: Vec<Vec<Literal>>,
    /// The variables that say that the second pair's rank is at least, or for `true` above, the first's.
    comparisons: FxHashMap<(Pair, Pair, bool), Literal>,
    /// The edges of the automaton, by input.
    edges: Vec<Vec<(State, Move, State)>>,
}

impl<'a> Annotation<'a> {
    /// Adds the variables of the annotation, and the clauses that do not mention the machine's transitions.
    pub fn new(automaton: &'a Automaton, size: usize, clauses: &mut Clauses, budget: &Budget) -> Result<Self> {
        budget.reserve(size.saturating_mul(size).saturating_mul(16 * (automaton.moves.transition_count() + 1)))?;
        let inputs = &automaton.inputs;
        let mut offers: Vec<_> = (0..size).map(|_| clauses.variables(inputs.public)).collect();
        offers.iter_mut().for_each(|offers| offers.extend(clauses.variables(inputs.observed().len())));
        let reached: Vec<_> = (0..size).map(|_| clauses.variables(automaton.len())).collect();
        clauses.add([reached[0][0]]);
        for (offers, reached) in offers.iter().zip(&reached) {
            for (demands, &reached) in automaton.demands.iter().zip(reached) {
                budget.spend(1 + demands.len())?;
                for demand in demands {
                    clauses.add(demand.iter().map(|&input| offers[input as usize]).chain([-reached]));
                }
            }
        }
        let mut edges = vec![Vec::new(); inputs.len()];
        automaton.moves.transitions().for_each(|edge| edges[edge.1.input as usize].push(edge));
        for input in inputs.observed().map(|input| input as usize) {
            for run in edges[input].chunk_by(|a, b| a.0 == b.0) {
                budget.spend(size)?;
                (0..size).for_each(|here| clauses.add([-reached[here][run[0].0 as usize], offers[here][input]]));
            }
        }
        let mut annotation = Annotation { automaton, offers, reached, comparisons: FxHashMap::default(), edges };
        annotation.add_ranks(clauses, budget)?;
        Ok(annotation)
    }

    pub fn size(&self) -> usize {
        self.offers.len()
    }

    fn add_ranks(&mut self, clauses: &mut Clauses, budget: &Budget) -> Result<()> {
        let (automaton, size) = (self.automaton, self.size());
        let components = automaton.components();
        let of = |state: State| components[state as usize] as usize;
        let inner = || automaton.moves.transitions().filter(|&(from, _, to)| of(from) == of(to));
        let mut green_targets: Vec<State> = inner().filter(|edge| edge.1.green).map(|edge| edge.2).collect();
        green_targets.sort_unstable();
        green_targets.dedup();
        // A path without a green cycle enters each pair by a green edge at most once.
        let mut highest = vec![0; automaton.len()];
        green_targets.iter().for_each(|&state| highest[of(state)] += size);
        let width = |state: State| (usize::BITS - highest[of(state)].leading_zeros()) as usize;
        let ranks: Vec<Vec<_>> =
            (0..size).map(|_| automaton.moves.states().map(|q| clauses.variables(width(q))).collect()).collect();

        for (from, Move { green, .. }, to) in inner().filter(|edge| width(edge.0) > 0) {
            for (here, there) in (0..size).flat_map(|here| (0..size).map(move |there| (here, there))) {
                budget.spend(4 * width(from))?;
                let (low, high) = (&ranks[here][from as usize], &ranks[there][to as usize]);
                let key = ((here, from), (there, to), green);
                self.comparisons.entry(key).or_insert_with(|| compare(low, high, green, clauses));
            }
        }
        Ok(())
    }

    /// The clauses that must hold if the machine goes from `here` to `there` on `input`.
    pub fn conditions(
        &self,
        here: usize,
        input: Input,
        there: usize,
    ) -> impl Iterator<Item = impl Iterator<Item = Literal> + '_> + '_ {
        self.edges[input as usize].iter().flat_map(move |&(from, label, to)| {
            let ranked = self.comparisons.get(&((here, from), (there, to), label.green));
            let consequences = [self.reached[there][to as usize]].into_iter().chain(ranked.copied());
            consequences.map(move |consequence| {
                let excuses =
                    self.automaton.withheld(label).iter().map(move |&input| self.offers[here][input as usize]);
                [-self.reached[here][from as usize], consequence].into_iter().chain(excuses)
            })
        })
    }
}

/// A variable that implies `low <= high`, or if `strict`, `low < high`. The last bit is the most significant.
fn compare(low: &[Literal], high: &[Literal], strict: bool, clauses: &mut Clauses) -> Literal {
    let mut lesser_bits = clauses.variable();
    clauses.add([if strict { -lesser_bits } else { lesser_bits }]);
    if low == high {
        return lesser_bits;
    }
    for (&low, &high) in low.iter().zip(high) {
        let ordered = clauses.variable();
        clauses.add([-ordered, -low, high]);
        clauses.add([-ordered, -low, lesser_bits]);
        clauses.add([-ordered, high, lesser_bits]);
        lesser_bits = ordered;
    }
    lesser_bits
}
