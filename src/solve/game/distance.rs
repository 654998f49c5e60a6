//! An estimate of how many public actions it takes to discharge a run of an obligation.
//!
//! It is a pattern database (Culberson and Schaeffer, 1998): the true distance in the
//! few components around the actions that the obligation mentions, with the environment
//! cooperating. A run is discharged when the violation automaton cannot stay in its
//! accepting component. Estimates only order the search, so they need not be right.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::shape::Shape;
use super::topology::Topology;
use crate::base::error::Result;
use crate::logic::Buchi;
use crate::model::{Action, ActionSet, Budget, Explorer, State};

/// The distance of a run that no actions discharge.
pub const FAR: u32 = 1 << 20;

/// A few components, explored in full. The others may join in anything.
pub struct Pattern {
    scope: Vec<usize>,
    states: FxHashMap<Vec<State>, State>,
    /// For each state, the actions and sources of the transitions into it.
    into: Vec<Vec<(Action, State)>>,
    /// The actions that can happen without these components.
    outside: ActionSet,
    public: ActionSet,
}

impl Pattern {
    /// Transitions on `avoided` actions are left out.
    pub fn new(topology: &Topology, scope: &[usize], avoided: &ActionSet, budget: &Budget) -> Result<Pattern> {
        let network = topology.project(scope);
        let mut explorer = Explorer::new(&network);
        let machine = explorer.flatten(budget)?;
        budget.spend(8 * machine.len() + machine.transition_count())?;
        let mut into = vec![Vec::new(); machine.len()];
        for (from, action, to) in machine.transitions().filter(|transition| !avoided.contains(transition.1)) {
            into[to as usize].push((action, from));
        }
        let locals = |state| (0..scope.len()).map(|component| explorer.local(state, component)).collect();
        Ok(Pattern {
            scope: scope.to_vec(),
            states: machine.states().map(|state| (locals(state), state)).collect(),
            into,
            outside: topology.actions_outside(scope).difference(avoided),
            public: network.alphabet.set(network.alphabet.public()),
        })
    }

    /// The pattern's state for the states of the network's components.
    pub fn state(&self, local: impl Fn(usize) -> State) -> Option<State> {
        let locals: Vec<State> = self.scope.iter().map(|&component| local(component)).collect();
        self.states.get(&locals).copied()
    }

    /// For each state of the automaton and of the pattern. Rows outside accepting components are empty.
    pub fn distances(&self, automaton: &Buchi, shape: &Shape, budget: &Budget) -> Result<Vec<Vec<u32>>> {
        let count = automaton.edges.len();
        let live = |state: usize| shape.accepting[state] && !shape.universal[state];
        let mut table: Vec<Vec<u32>> =
            (0..count).map(|q| vec![FAR; if live(q) { self.into.len() } else { 0 }]).collect();
        // The edges that stay in a component, backwards, and for each state the letters that do not.
        let mut back: Vec<Vec<(usize, &ActionSet)>> = vec![Vec::new(); count];
        let mut queue = VecDeque::new();
        let mut leaving = Vec::new();
        for (from, edges) in automaton.edges.iter().enumerate().filter(|&(from, _)| live(from)) {
            let mut stays = self.public.difference(&self.public);
            for edge in edges.iter().filter(|edge| shape.component[edge.to as usize] == shape.component[from]) {
                back[edge.to as usize].push((from, &edge.on));
                stays.extend_with(&edge.on);
            }
            // Breaking the guarantee for good leaves the component too, but discharges nothing.
            edges.iter().filter(|edge| shape.universal[edge.to as usize]).for_each(|edge| stays.extend_with(&edge.on));
            stays.insert(Action::TAU);
            leaving.push((from, stays));
        }
        let cost = |action: Action| u32::from(self.public.contains(action));
        let mut relax = |q: usize, state: State, distance: u32, queue: &mut VecDeque<(usize, State, u32)>| {
            if table[q].get(state as usize).is_some_and(|&known| distance < known) {
                table[q][state as usize] = distance;
                match queue.front() {
                    Some(&(.., first)) if distance <= first => queue.push_front((q, state, distance)),
                    _ => queue.push_back((q, state, distance)),
                }
            }
        };
        for (q, stays) in &leaving {
            let outside = self.outside.difference(stays).iter().map(cost).min();
            for (state, into) in (0..).zip(&self.into) {
                budget.spend(1 + into.len() / 4)?;
                outside.into_iter().for_each(|distance| relax(*q, state, distance, &mut queue));
                into.iter()
                    .filter(|t| !stays.contains(t.0))
                    .for_each(|&(a, from)| relax(*q, from, cost(a), &mut queue));
            }
        }
        let outside_cost = |&(_, on): &(usize, &ActionSet)| on.intersection(&self.outside).iter().map(cost).min();
        let outside: Vec<Vec<Option<u32>>> =
            back.iter().map(|edges| edges.iter().map(outside_cost).collect()).collect();
        while let Some((q, state, distance)) = queue.pop_front() {
            let into = &self.into[state as usize];
            budget.spend(1 + into.len() * back[q].len() / 2)?;
            for (&(before, on), outside) in back[q].iter().zip(&outside[q]) {
                outside.iter().for_each(|cost| relax(before, state, distance + cost, &mut queue));
                into.iter()
                    .filter(|t| on.contains(t.0))
                    .for_each(|&(a, from)| relax(before, from, distance + cost(a), &mut queue));
            }
            into.iter().filter(|t| t.0 == Action::TAU).for_each(|&(_, from)| relax(q, from, distance, &mut queue));
        }
        Ok(table)
    }
}
