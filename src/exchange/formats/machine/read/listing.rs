//! A coordinator that is one machine, from its labels to the problem's actions.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::names::Names;
use crate::base::error::{Error, Result};
use crate::model::{Action, Budget, Coordinator, Explorer, Machine, Network, State};

/// Gives a state whose only move is a tau, as `;` leaves it, the moves of the state that it comes to.
pub fn without_plain_taus<L: Copy + Ord>(
    machine: &Machine<L>,
    is_tau: impl Fn(L) -> bool,
    budget: &Budget,
) -> Result<Machine<L>> {
    let settled = |mut state: State| {
        // A cycle of taus stays one, and is refused later.
        for _ in machine.states() {
            budget.spend(1)?;
            match *machine.edges(state) {
                [(label, next)] if is_tau(label) => state = next,
                _ => break,
            }
        }
        Ok(machine.edges(state).iter().copied())
    };
    machine.states().map(settled).collect()
}

/// A machine whose labels are not yet matched with the problem's actions.
pub struct Listing {
    initial: State,
    states: usize,
    labels: IndexSet<String, FxBuildHasher>,
    /// The middle is a position in `labels`.
    transitions: Vec<(State, usize, State)>,
    /// Empty where the states have only numbers.
    state_names: Vec<String>,
}

impl Listing {
    pub fn new(
        initial: State,
        states: u64,
        transitions: Vec<(State, String, State)>,
        budget: &Budget,
    ) -> Result<Listing> {
        let most = budget.limits().max_states.min(State::MAX as usize);
        if states > most as u64 {
            let message = format!("the coordinator claims {states} states, over the limit of {most} (--max-states)");
            return Err(Error::limit(message));
        }
        let mut mentioned = transitions.iter().flat_map(|&(from, _, to)| [from, to]).chain([initial]);
        if let Some(state) = mentioned.find(|&state| u64::from(state) >= states) {
            let message = format!("there is no state {state}: `states` is {states}, and they are numbered from 0");
            return Err(Error::input(message));
        }
        let mut labels = IndexSet::default();
        let transitions =
            transitions.into_iter().map(|(from, label, to)| (from, labels.insert_full(label).0, to)).collect();
        Ok(Listing { initial, states: states as usize, labels, transitions, state_names: Vec::new() })
    }

    pub fn from_network(network: &Network, budget: &Budget) -> Result<Listing> {
        let mut explorer = Explorer::new(network);
        let machine = without_plain_taus(&explorer.flatten(budget)?, |action| action == Action::TAU, budget)?;
        let mut labels = IndexSet::default();
        let alphabet = &network.alphabet;
        let positions: Vec<usize> =
            alphabet.actions().map(|action| labels.insert_full(alphabet.label(action)).0).collect();
        let name = |state| budget.spend(explorer.cost()).map(|()| explorer.describe(state));
        Ok(Listing {
            initial: 0,
            states: machine.len(),
            labels,
            transitions: machine
                .transitions()
                .map(|(from, action, to)| (from, positions[action.index()], to))
                .collect(),
            state_names: machine.states().map(name).collect::<Result<_>>()?,
        })
    }

    fn state_name(&self, state: State) -> String {
        self.state_names.get(state as usize).map_or_else(|| format!("state {state}"), |name| format!("`{name}`"))
    }

    pub fn resolve(&self, names: &mut Names, budget: &Budget) -> Result<Coordinator> {
        let mut actions = vec![None; self.labels.len()];
        budget.reserve(self.states * size_of::<Vec<Action>>())?;
        let mut edges = vec![Vec::new(); self.states];
        for &(from, label, to) in &self.transitions {
            budget.spend(4)?;
            if actions[label].is_none() {
                let found = names.find(&self.labels[label]);
                actions[label] = Some(found.map_err(|error| error.context(format!("in {}", self.state_name(from))))?);
                budget.check()?;
            }
            edges[from as usize].extend(actions[label].flatten().map(|action| (action, to)));
        }
        let machine: Coordinator = edges.into_iter().collect();
        for state in machine.states() {
            if let Some(pair) = machine.edges(state).windows(2).find(|pair| pair[0].0 == pair[1].0) {
                let [from, one, other] = [state, pair[0].1, pair[1].1].map(|state| self.state_name(state));
                let action = names.alphabet.name(pair[0].0);
                return Err(Error::input(format!(
                    "a coordinator must be deterministic, but `{action}` leads from {from} both to {one} and to {other}"
                )));
            }
        }
        Ok(machine.reachable_from(self.initial))
    }
}
