//! The deterministic form of the specification automaton, for tools that solve games.
//!
//! Determinisation never looks at the 2^n offers. A set of states just has the demands of
//! all its members, and only the [`least_offers`] are played. The successor on a public
//! action depends on that action alone, and the one on an observed action also on the guards
//! that the offer meets. With urgent actions that goes for a public one too. A public action
//! that no such offer holds is left out.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::automaton::{Automaton, Demand, Guard, Input, Move, UNGUARDED, strongest};
use super::offers::{Offer, least_offers, meets};
use super::simplify::{bisimulation, quotient};
use super::successor::{self, states};
use crate::base::error::{Error, Result};
use crate::logic::safra::Forest;
use crate::model::{Budget, Machine, State, graph};

/// As the exports state it: the coordinator wins a run if the greatest priority that recurs is odd.
pub type Priority = u32;

/// An action, and as much of the offer as its successor depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Letter {
    pub input: Input,
    /// A number for the set of the state's guards that the offer meets. It is 0 for an input that does not read them.
    met: u32,
}

/// What a state asks of the offer.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Conditions {
    demands: Vec<Demand>,
    guards: Vec<Guard>,
}

pub struct Parity<'a> {
    automaton: &'a Automaton,
    /// A state has no edge on an observed action that no bad run survives.
    pub moves: Machine<(Letter, Priority)>,
    conditions: Vec<Conditions>,
    /// The sets of guards that letters name.
    met: IndexSet<Vec<Guard>, FxBuildHasher>,
    /// The inputs whose successor depends on those.
    reading: Vec<bool>,
}

struct Edge {
    from: State,
    letter: Letter,
    priority: Priority,
    to: State,
}

impl Conditions {
    fn of(forest: &Forest, automaton: &Automaton) -> Self {
        let edges = states(forest).flat_map(|state| automaton.moves.edges(state));
        let mut guards: Vec<Guard> = edges.map(|edge| edge.0.guard).filter(|&guard| guard != UNGUARDED).collect();
        guards.sort_unstable();
        guards.dedup();
        Conditions { demands: strongest(states(forest).flat_map(|state| &automaton.demands[state as usize])), guards }
    }

    fn offers(&self, automaton: &Automaton, budget: &Budget) -> Result<Vec<Offer>> {
        let guards: Vec<&[Input]> = self.guards.iter().map(|&guard| &automaton.guards[guard as usize][..]).collect();
        least_offers(&self.demands, &guards, budget)
    }

    fn met_by(&self, offer: &Offer, automaton: &Automaton) -> Vec<Guard> {
        self.guards.iter().copied().filter(|&guard| meets(offer, &automaton.guards[guard as usize])).collect()
    }
}

impl<'a> Parity<'a> {
    pub fn of(automaton: &'a Automaton, budget: &Budget) -> Result<Self> {
        let met = IndexSet::from_iter([Vec::new()]);
        let mut reading = Vec::from_iter(automaton.inputs.all().map(|input| !automaton.inputs.is_public(input)));
        automaton.moves.transitions().for_each(|(_, on, _)| reading[on.input as usize] |= on.guard != UNGUARDED);
        let mut parity = Parity { automaton, moves: Machine::default(), conditions: Vec::new(), met, reading };
        budget.stage("determinise", || {
            let mut edges = parity.determinise(budget)?;
            lower_priorities(&mut edges, budget)?;
            let mut states = vec![Vec::new(); parity.conditions.len()];
            edges.iter().for_each(|edge| states[edge.from as usize].push(((edge.letter, edge.priority), edge.to)));
            let moves = states.into_iter().collect();
            let (moves, members) = quotient(&moves, &bisimulation(&moves, &parity.conditions, budget)?);
            parity.conditions = members.iter().map(|&state| parity.conditions[state as usize].clone()).collect();
            parity.moves = moves;
            Ok(())
        })?;
        budget.count("deterministic_states", parity.moves.len());
        Ok(parity)
    }

    pub fn greatest_priority(&self) -> Priority {
        self.moves.transitions().map(|(_, (_, priority), _)| priority).max().unwrap_or(0)
    }

    pub fn least_offers(&self, state: State, budget: &Budget) -> Result<Vec<Offer>> {
        self.conditions[state as usize].offers(self.automaton, budget)
    }

    /// The edges that the environment can take after one of the state's least offers, in the order of their inputs.
    pub fn edges_after(&self, state: State, offer: &Offer) -> Vec<((Input, Priority), State)> {
        let met = self.met.get_index_of(&self.conditions[state as usize].met_by(offer, self.automaton));
        let is_open = |letter: Letter| {
            (!self.automaton.inputs.is_public(letter.input) || offer.contains(&letter.input))
                && (!self.reading[letter.input as usize] || Some(letter.met as usize) == met)
        };
        let open = self.moves.edges(state).iter().filter(|edge| is_open(edge.0.0));
        open.map(|&((letter, priority), to)| ((letter.input, priority), to)).collect()
    }

    /// Finds the states, with their conditions, and gives the edges between them.
    fn determinise(&mut self, budget: &Budget) -> Result<Vec<Edge>> {
        let automaton = self.automaton;
        let components = automaton.components();
        let mut forests = IndexSet::<Forest, FxBuildHasher>::from_iter([successor::initial()]);
        let mut edges = Vec::new();
        while let Some(forest) = forests.get_index(self.conditions.len()).cloned() {
            let conditions = Conditions::of(&forest, automaton);
            for letter in self.letters(&conditions, budget)? {
                budget.spend(16 * (1 + forest.members.len()))?;
                let met = &self.met[letter.met as usize];
                let is_taken = |label: Move| label.input == letter.input && met.binary_search(&label.guard).is_err();
                let (next, priority) = successor::after(&forest, is_taken, automaton, &components)?;
                if !automaton.inputs.is_public(letter.input) && next.members.is_empty() {
                    continue;
                }
                let (from, to) = (self.conditions.len() as State, forests.insert_full(next).0 as State);
                edges.push(Edge { from, letter, priority, to });
            }
            self.conditions.push(conditions);
            let most = budget.limits().max_states;
            if forests.len() > most {
                return Err(Error::limit(format!("the deterministic automaton has over {most} states (--max-states)")));
            }
        }
        Ok(edges)
    }

    /// The letters that can follow a least offer, sorted.
    fn letters(&mut self, conditions: &Conditions, budget: &Budget) -> Result<Vec<Letter>> {
        let automaton = self.automaton;
        let guarded = conditions.guards.iter().flat_map(|&guard| &automaton.guards[guard as usize]);
        let public = conditions.demands.iter().flatten().chain(guarded).filter(|&&input| !self.reading[input as usize]);
        let mut letters: Vec<Letter> = public.map(|&input| Letter { input, met: 0 }).collect();
        if self.reading.contains(&true) {
            for offer in conditions.offers(automaton, budget)? {
                budget.spend(4 + automaton.inputs.len() + offer.len() * conditions.guards.len())?;
                let met = self.met.insert_full(conditions.met_by(&offer, automaton)).0 as u32;
                let offered = offer.into_iter().filter(|&input| self.reading[input as usize]);
                letters.extend(offered.chain(automaton.inputs.observed()).map(|input| Letter { input, met }));
            }
        }
        letters.sort_unstable();
        letters.dedup();
        Ok(letters)
    }
}

/// Turns Safra's priorities, of which the least counts, into the smallest [`Priority`]s under which every
/// cycle keeps its winner (Carton and Maceiras, 1999). Few priorities make short formulas and easy games.
fn lower_priorities(edges: &mut [Edge], budget: &Budget) -> Result<()> {
    lower(&mut edges.iter_mut().collect::<Vec<_>>(), budget).map(|_| ())
}

/// Lowers the priorities in the graph of `edges`, and returns the greatest that then lies on a cycle.
fn lower(edges: &mut [&mut Edge], budget: &Budget) -> Result<Priority> {
    budget.spend(16 * edges.len())?;
    let states: IndexSet<State, FxBuildHasher> = edges.iter().flat_map(|edge| [edge.from, edge.to]).collect();
    let local = |state: State| states.get_index_of(&state).unwrap_or_default();
    let mut successors = vec![Vec::new(); states.len()];
    edges.iter().for_each(|edge| successors[local(edge.from)].push(local(edge.to)));
    let components = graph::components(states.len(), |state| successors[state].iter().copied());
    let cycle_of = |edge: &Edge| Some(components[local(edge.from)]).filter(|&c| c == components[local(edge.to)]);
    edges.sort_by_cached_key(|edge| (cycle_of(edge), edge.priority));

    let mut greatest = 0;
    for group in edges.chunk_by_mut(|a, b| cycle_of(a) == cycle_of(b)) {
        if cycle_of(group[0]).is_none() {
            group.iter_mut().for_each(|edge| edge.priority = 0);
            continue;
        }
        let top = group[0].priority;
        let (highest, rest) = group.split_at_mut(group.partition_point(|edge| edge.priority == top));
        let below = lower(rest, budget)?;
        let lowered = below + (below + top % 2) % 2;
        highest.iter_mut().for_each(|edge| edge.priority = lowered);
        greatest = greatest.max(lowered);
    }
    Ok(greatest)
}
