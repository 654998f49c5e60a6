//! An automaton as a level, with a mark that shows whether it has been green since a given moment.
//!
//! A state is *pending* if a run can stay there without ever being green. Each pending state has a
//! *marked* copy. Marking moves to the copy, and the next green edge, or a state that is not
//! pending, moves back. So a run is accepted exactly if every mark is lost in the end, and "this
//! goal is still owed" becomes a set of states. Marks never change what a run can do.

use crate::base::error::Result;
use crate::logic::Buchi;
use crate::model::State;
use crate::sets::diagram::{Direction, Set};
use crate::sets::former::{Follower, Product};

#[derive(Clone, Debug)]
pub struct Watch {
    pub automaton: Buchi,
    pub follower: usize,
    /// Set once the product exists.
    pub level: usize,
    /// Sorted. `marked` has their copies, in the same order.
    pub pending: Vec<State>,
    pub marked: Vec<State>,
}

impl Watch {
    /// Adds the marks to the follower of `automaton`, in which the state after the last takes the runs that die.
    /// The follower's own rules are then the silent moves, and marking.
    pub fn new(automaton: Buchi, mut follower: Follower, followers: &mut Vec<Follower>) -> Watch {
        let cyclic = automaton.pending();
        let pending = Vec::from_iter((0..cyclic.len() as State).filter(|&state| cyclic[state as usize]));
        let plain = follower.size as State;
        let copy = |state: State| pending.binary_search(&state).ok().map(|position| plain + position as State);
        for (letters, moves) in &mut follower.moves {
            for (from, to) in moves.clone() {
                let mut edges = automaton.edges.get(from as usize).into_iter().flatten();
                let green = edges.any(|edge| edge.green && edge.to == to && edge.on.intersects(letters));
                moves.extend(copy(from).map(|from| (from, copy(to).filter(|_| !green).unwrap_or(to))));
            }
        }
        let mut silent = follower.own.pop().unwrap_or_default();
        silent.extend(silent.clone().into_iter().filter_map(|(from, to)| Some((copy(from)?, copy(to).unwrap_or(to)))));
        follower.size += pending.len();
        follower.own =
            vec![silent, (0..follower.size as State).map(|state| (state, copy(state).unwrap_or(state))).collect()];
        let marked = Vec::from_iter(plain..follower.size as State);
        followers.push(follower);
        Watch { automaton, follower: followers.len() - 1, level: 0, pending, marked }
    }

    /// The value from which no run is accepted.
    pub fn broken(&self) -> State {
        self.automaton.edges.len() as State
    }

    /// The values that have not been green since they were marked, and never will be or not yet. Sorted.
    pub fn owing(&self) -> Vec<State> {
        [&[self.broken()], &self.marked[..]].concat()
    }

    /// What marking makes of a value.
    pub fn marking(&self, value: State) -> State {
        self.pending.binary_search(&value).map_or(value, |position| self.marked[position])
    }

    /// Forwards, marks the pending states. Backwards, gives the states that marking takes into `set`.
    pub fn mark(&self, product: &mut Product, direction: Direction, set: Set) -> Result<Set> {
        product.image(direction, set, product.own_rule(self.follower, 1))
    }

    /// A set without marks on this level, and its marked copy.
    pub fn with_marks(&self, product: &mut Product, set: Set) -> Result<Set> {
        let marked = self.mark(product, Direction::Forward, set)?;
        product.sets.union(set, marked)
    }
}
