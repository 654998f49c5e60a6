//! An environment that may *calm down*: it unseen gives up the actions that are assumed to stop.
//!
//! A coordinator that waits for one of them, so that the assumption fails, then deadlocks.
//! The new environment has all the old runs, so its solutions solve the old problem.

use super::triggers::needs;
use crate::logic::Formula;
use crate::model::{Action, ActionSet, Alphabet, Component, Label, Network, Rule};

const DISTURB: Label = 0;
const CALM_DOWN: Label = 1;

/// The actions out of the coordinator's hands that one of `assumed` forbids, at once or in the long run.
pub fn disturbances(assumed: &[&Formula], alphabet: &Alphabet) -> ActionSet {
    let (letters, mut found) = (alphabet.letters(), alphabet.set([]));
    for formula in assumed {
        let lasting = match formula {
            Formula::Eventually(inner) => inner.throughout(true),
            _ => match formula.throughout(false) {
                Some((inner, true)) => inner.throughout(false),
                _ => formula.throughout(true),
            },
        };
        if let Some((body, wanted)) = lasting.filter(|(body, _)| body.is_boolean() && !body.reads_states()) {
            let breaking = if wanted { body.clone().negated() } else { body.clone() };
            needs(&breaking, &letters).inspect(|actions| found.extend_with(actions));
        }
    }
    found.difference(&alphabet.set(alphabet.public()))
}

/// It calms down only after its first disturbance, which may set the scene.
pub fn with_calm(network: &Network, disturbances: &ActionSet) -> Network {
    let (mut result, switch) = (network.clone(), network.components.len());
    for rule in &mut result.rules {
        rule.parts.extend(disturbances.contains(rule.action).then_some((switch, DISTURB)));
    }
    result.rules.push(Rule::new(Action::TAU, vec![(switch, CALM_DOWN)]));
    let machine = [vec![(DISTURB, 1)], vec![(DISTURB, 1), (CALM_DOWN, 2)], Vec::new()].into_iter().collect();
    result.components.push(Component { name: "calm".to_owned(), machine, state_names: Vec::new() });
    result
}
