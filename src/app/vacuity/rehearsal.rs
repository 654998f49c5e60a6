//! An environment that may *rehearse*: it unseen replaces its devices by one fixed run.
//!
//! A coordinator that blocks a step of that run deadlocks. So every solution lets the
//! run happen, and if the run satisfies the assumptions, no solution makes them false.
//! The new environment has all the old runs, so its solutions solve the old problem.

use crate::check::verify::Counterexample;
use crate::model::{Action, Component, Label, Network, Rule, State};

const CHOOSE: Label = 0;
const DEVICES: Label = 1;

/// `run` is an infinite run of `network`.
pub fn with_rehearsal(network: &Network, run: &Counterexample) -> Network {
    let named = |actions: &[Action]| Vec::from_iter(actions.iter().copied().filter(|&action| action != Action::TAU));
    let (stem, cycle) = (named(&run.stem), named(&run.cycle));
    let (mut result, director) = (network.clone(), network.components.len());
    result.rules.iter_mut().for_each(|rule| rule.parts.push((director, DEVICES)));
    result.rules.push(Rule::new(Action::TAU, vec![(director, CHOOSE)]));
    // State 0 chooses, state 1 lets the devices move, and the others are the places in the run.
    let mut rows = vec![vec![(CHOOSE, 1), (CHOOSE, 2)], vec![(DEVICES, 1)]];
    for (place, &action) in stem.iter().chain(&cycle).enumerate() {
        let next = if place + 1 == stem.len() + cycle.len() { stem.len() } else { place + 1 };
        rows.push(vec![(2 + place as Label, 2 + next as State)]);
        result.rules.push(Rule::new(action, vec![(director, 2 + place as Label)]));
    }
    let machine = rows.into_iter().collect();
    result.components.push(Component { name: "rehearsal".to_owned(), machine, state_names: Vec::new() });
    result
}
