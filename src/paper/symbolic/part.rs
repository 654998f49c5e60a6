//! One summand of the specification automaton, and its restriction to fair runs.
//!
//! In the paper every run with infinitely many transitions is fair, because each is a public
//! action. With observed actions such a run is fair if it takes infinitely many public ones,
//! or if from some point on every state refuses the offer that holds there. So a green
//! observed step counts only once a public action follows it, and after such a step a run may
//! move for good to a phase in which all actions are observed and all offers are refused.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::automaton::{Demand, Inputs, Move, strongest};
use crate::base::error::Result;
use crate::model::{Budget, State};

/// The edges of each state.
pub type Edges = Vec<Vec<(Move, State)>>;

pub struct Part {
    /// The states below this number are initial.
    pub initial: usize,
    pub moves: Edges,
    pub demands: Vec<Vec<Demand>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Phase {
    /// No step since the last public action was green.
    AwaitingGreen,
    /// One was, so the next public action is green.
    AwaitingPublic,
    /// No public action is to come.
    Refusing,
}

impl Part {
    /// If not, a run that is green for ever takes infinitely many public actions, and is fair.
    pub fn is_green_on_observed(&self, inputs: &Inputs) -> bool {
        self.moves.iter().flatten().any(|(label, _)| label.green && !inputs.is_public(label.input))
    }

    /// The part that accepts the fair runs of this one. `refusing` has the guarded edges between the same states.
    pub fn fair_runs(&self, refusing: &Edges, inputs: &Inputs, budget: &Budget) -> Result<Part> {
        let mut states: IndexSet<(State, Phase), FxBuildHasher> =
            (0..self.initial as State).map(|state| (state, Phase::AwaitingGreen)).collect();
        let mut fair = Part { initial: self.initial, moves: Vec::new(), demands: Vec::new() };
        while let Some(&(state, phase)) = states.get_index(fair.moves.len()) {
            let source = if phase == Phase::Refusing { refusing } else { &self.moves };
            let mut edges = Vec::new();
            for &(label, to) in &source[state as usize] {
                budget.spend(4)?;
                let mut add =
                    |green, phase| edges.push((Move { green, ..label }, states.insert_full((to, phase)).0 as State));
                if phase == Phase::Refusing {
                    add(label.green, phase);
                } else if inputs.is_public(label.input) {
                    add(label.green || phase == Phase::AwaitingPublic, Phase::AwaitingGreen);
                } else if label.green {
                    add(false, Phase::AwaitingPublic);
                    add(false, Phase::Refusing);
                } else {
                    add(false, phase);
                }
            }
            fair.moves.push(edges);
            // A refusing run has a twin in another phase, which makes the demands.
            fair.demands.push(if phase == Phase::Refusing { Vec::new() } else { self.demands[state as usize].clone() });
        }
        Ok(fair)
    }

    /// Adds the states of `other`, and gives state 0 the edges and demands of its initial ones too.
    pub fn add(&mut self, other: Part) {
        let first = self.moves.len();
        let shifted = |(label, to): (Move, State)| (label, to + first as State);
        self.moves.extend(other.moves.into_iter().map(|edges| edges.into_iter().map(shifted).collect()));
        self.demands.extend(other.demands);
        let initial = first..first + other.initial;
        let moves = self.moves[initial.clone()].concat();
        self.moves[0].extend(moves);
        self.demands[0] = strongest(self.demands[initial].iter().flatten().chain(&self.demands[0]));
    }
}
