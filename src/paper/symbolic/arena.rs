//! The deterministic automaton as a game whose positions are offers.
//!
//! At a position an offer has been made, and the environment takes one of its actions or
//! an observed one. That leads to a state of the automaton, where the coordinator picks
//! the next position among the least offers.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::parity::Parity;
use super::{Automaton, Input, Priority};
use crate::base::error::{Error, Result};
use crate::model::{Budget, State};

/// The edges of the automaton on the actions of one offer and on the observed ones, at most one for each.
pub type Position = Vec<((Input, Priority), State)>;

pub struct Arena {
    pub positions: Vec<Position>,
    /// For each state of the automaton that a play can reach, the positions to pick from. Play starts in state 0.
    pub choices: Vec<Vec<usize>>,
    /// The greatest priority, which is at least that of [`Arena::WON`].
    pub top: Priority,
}

impl Arena {
    /// The position of the empty offer, and its priority. An input without an edge leads here.
    pub const WON: (usize, Priority) = (0, 1);

    pub fn of(automaton: &Automaton, budget: &Budget) -> Result<Arena> {
        let parity = Parity::of(automaton, budget)?;
        let mut positions = IndexSet::<Position, FxBuildHasher>::from_iter([Vec::new()]);
        let mut choices = vec![Vec::new(); parity.moves.len()];
        let mut reached = IndexSet::<State, FxBuildHasher>::from_iter([0]);
        let mut done = 0;
        while let Some(&state) = reached.get_index(done) {
            for offer in parity.least_offers(state, budget)? {
                budget.spend(4 * parity.moves.edges(state).len())?;
                let position = parity.edges_after(state, &offer);
                reached.extend(position.iter().map(|edge| edge.1));
                choices[state as usize].push(positions.insert_full(position).0);
            }
            done += 1;
            let most = budget.limits().max_states;
            if positions.len() > most {
                return Err(Error::limit(format!("the parity game has over {most} states (--max-states)")));
            }
        }
        let top = parity.greatest_priority().max(Self::WON.1);
        Ok(Arena { positions: positions.into_iter().collect(), choices, top })
    }

    /// Whether the offer of a position holds a public input.
    pub fn offers(&self, position: usize, input: usize) -> bool {
        self.positions[position].iter().any(|edge| edge.0.0 as usize == input)
    }
}
