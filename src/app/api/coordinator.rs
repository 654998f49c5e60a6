//! A coordinator in either form, with actions as their names.

use std::fmt;
use std::sync::OnceLock;

use crate::exchange::formats::machine::{
    MOST_FLAT_STATES, coordinator_cspm, coordinator_json, guarded_cspm, guarded_json,
};
use crate::input::problem::Problem;
use crate::model::guarded::Valuation;
use crate::model::{self, Alphabet, Budget, Solution, State};

/// A deterministic machine over the public and the observed actions: flat, or a few variables with guards.
///
/// It displays as CSPm.
#[derive(Clone, Debug)]
pub struct Coordinator {
    solution: Solution,
    alphabet: Alphabet,
    /// The states of a coordinator with variables, once they are asked for.
    listing: OnceLock<model::Coordinator>,
}

impl Coordinator {
    pub(super) fn new(solution: Solution, problem: &Problem) -> Coordinator {
        Coordinator { solution, alphabet: problem.network.alphabet.clone(), listing: OnceLock::new() }
    }

    /// Runs the coordinator from its initial state. This works at any size.
    pub fn start(&self) -> Execution<'_> {
        Execution { coordinator: self, state: self.solution.initial() }
    }

    /// Whether it has the form with variables.
    pub fn has_variables(&self) -> bool {
        matches!(self.solution, Solution::Variables(_))
    }

    /// The number of states, which are numbered from 0, the initial one.
    ///
    /// If a coordinator with variables has more than 100,000, none is listed and this is 0.
    pub fn states(&self) -> usize {
        self.machine().len()
    }

    /// The actions that a state offers or expects to observe, each with the state that it leads to.
    /// A number that is no state has none.
    pub fn offers(&self, state: usize) -> impl Iterator<Item = (&str, usize)> {
        let edges = if state < self.states() { self.machine().edges(state as State) } else { &[] };
        edges.iter().map(|&(action, to)| (self.alphabet.name(action), to as usize))
    }

    /// The `coordinator` object of `coordsynth synth --json`, or `coordinator_with_variables` if it has that form.
    pub fn to_json(&self) -> String {
        match &self.solution {
            Solution::Flat(machine) => coordinator_json(machine, &self.alphabet).to_string(),
            Solution::Variables(guarded) => guarded_json(guarded, &self.alphabet).to_string(),
        }
    }

    fn machine(&self) -> &model::Coordinator {
        match &self.solution {
            Solution::Flat(machine) => machine,
            Solution::Variables(guarded) => self.listing.get_or_init(|| {
                guarded.flatten(MOST_FLAT_STATES, &Budget::default()).ok().flatten().unwrap_or_default()
            }),
        }
    }
}

impl fmt::Display for Coordinator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&match &self.solution {
            Solution::Flat(machine) => coordinator_cspm(machine, &self.alphabet),
            Solution::Variables(guarded) => guarded_cspm(guarded, &self.alphabet),
        })
    }
}

/// A [`Coordinator`] in one of its states.
#[derive(Clone, Debug)]
pub struct Execution<'c> {
    coordinator: &'c Coordinator,
    state: Valuation,
}

impl<'c> Execution<'c> {
    /// The actions that the coordinator now offers or expects to observe.
    pub fn offers(&self) -> Vec<&'c str> {
        let Coordinator { solution, alphabet, .. } = self.coordinator;
        solution.offers(&self.state).into_iter().map(|action| alphabet.name(action)).collect()
    }

    /// Moves on after `action`. If that is not among the offers, nothing changes and the result is `false`.
    #[must_use]
    pub fn take(&mut self, action: &str) -> bool {
        let Coordinator { solution, alphabet, .. } = self.coordinator;
        let offered = solution.offers(&self.state).into_iter().find(|&offer| alphabet.name(offer) == action);
        offered.and_then(|action| solution.after(&self.state, action)).map(|next| self.state = next).is_some()
    }
}
