//! Assumptions which say that the environment is not malicious: what keeps getting a chance also happens.
//!
//! An action has a *chance* while its device can get to it without another public action.
//! This is the fairness behind strong cyclic planning (Cimatti, Pistore, Roveri and Traverso,
//! 2003), put in terms of actions. It is read off one device, so it is only a proposal:
//! whoever uses it must check what comes of it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::triggers::{eventually, recurs};
use crate::logic::Formula;
use crate::model::{Action, ActionSet, Label, Network};

/// When an action gets its chance.
pub struct Chance {
    /// The public actions after which it has one. `None` if it always has.
    pub after: Option<ActionSet>,
    at_start: bool,
    /// The actions of the device that decides.
    own: ActionSet,
}

/// For each component, the actions that each of its labels takes part in.
pub fn actions_of_labels(network: &Network) -> Vec<FxHashMap<Label, Vec<Action>>> {
    let mut actions = vec![FxHashMap::<Label, Vec<Action>>::default(); network.components.len()];
    for rule in &network.rules {
        rule.parts
            .iter()
            .for_each(|&(component, label)| actions[component].entry(label).or_default().push(rule.action));
    }
    actions
}

/// `None` for an action that is up to the coordinator alone.
pub fn chance(network: &Network, labels: &[FxHashMap<Label, Vec<Action>>], action: Action) -> Option<Chance> {
    let alphabet = &network.alphabet;
    let in_component = |(component, actions): (usize, &FxHashMap<Label, Vec<Action>>)| {
        let machine = &network.components[component].machine;
        let of = |label: Label| actions.get(&label).into_iter().flatten().copied();
        let is_free = |label: Label| of(label).any(|action| !alphabet.is_public(action));
        let mut into = vec![Vec::new(); machine.len()];
        machine.transitions().filter(|t| is_free(t.1)).for_each(|(from, _, to)| into[to as usize].push(from));
        let mut pending = Vec::from_iter(machine.transitions().filter(|t| of(t.1).any(|a| a == action)).map(|t| t.0));
        let (direct, mut ready) = (FxHashSet::from_iter(pending.iter().copied()), FxHashSet::default());
        while let Some(state) = pending.pop() {
            pending.extend(into[state as usize].iter().filter(|_| !ready.contains(&state)));
            ready.insert(state);
        }
        let entries = || machine.transitions().filter(|t| ready.contains(&t.2));
        let is_chosen = ready.len() > direct.len() || entries().any(|t| machine.edges_on(t.0, t.1).len() > 1);
        let after = alphabet.set(entries().flat_map(|t| of(t.1)).filter(|&a| alphabet.is_public(a)));
        let chance = Chance {
            after: (ready.len() < machine.len()).then_some(after),
            at_start: ready.contains(&0),
            own: alphabet.set(actions.values().flatten().copied()).intersection(&alphabet.letters()),
        };
        // The device that is ready least often is the one that decides.
        (is_chosen || !alphabet.is_public(action)).then(|| (1000 * ready.len() / machine.len(), chance))
    };
    let takes_part = |(_, actions): &(usize, &FxHashMap<_, Vec<Action>>)| actions.values().any(|a| a.contains(&action));
    labels
        .iter()
        .enumerate()
        .filter(takes_part)
        .filter_map(in_component)
        .min_by_key(|found| found.0)
        .map(|found| found.1)
}

/// Says that each of `actions` happens again and again if it keeps getting its chance, and that its device does not dawdle.
pub fn premises(network: &Network, actions: &ActionSet) -> Vec<Formula> {
    let (alphabet, labels) = (&network.alphabet, actions_of_labels(network));
    let atom = |actions: &ActionSet| Formula::Atom { actions: actions.clone(), text: String::new() };
    let implies = |a, b| Formula::Implies(Box::new(a), Box::new(b));
    let mut premises = Vec::new();
    for action in actions.iter().filter(|&action| action > Action::TICK) {
        let Some(Chance { after, at_start, own }) = chance(network, &labels, action) else { continue };
        let happens = recurs(atom(&alphabet.set([action])));
        let Some(after) = after else {
            premises.push(happens);
            continue;
        };
        premises.push(implies(recurs(atom(&after)), happens));
        if !alphabet.is_public(action) {
            let moves_on = implies(atom(&after), Formula::Next(Box::new(eventually(atom(&own)))));
            premises.push(Formula::Always(Box::new(moves_on)));
            premises.extend(at_start.then(|| eventually(atom(&own))));
        }
    }
    premises
}
