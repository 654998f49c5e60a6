//! The *reset* actions, which put components back to rest. `--without tidying` ignores them.
//!
//! A coordinator that switches each device off before it turns to the next comes back to
//! where it began after one round. That closes the search early and gives short loops.
//! A component is *at rest* in the states that it reaches on its own from the start.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::topology::Topology;
use crate::base::error::Result;
use crate::model::{ActionSet, Budget, Label, Machine, State};

/// What all the transitions with one label do to a component's distance from rest. Less is better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Effect {
    Nearer,
    NoFurther,
    Further,
}

/// The public actions that always bring one component nearer to rest, and none further away.
pub fn reset_actions(topology: &Topology, budget: &Budget) -> Result<ActionSet> {
    let network = topology.network;
    let mut private = vec![FxHashSet::default(); network.components.len()];
    for rule in network.rules.iter().filter(|rule| !network.alphabet.is_public(rule.action)) {
        rule.parts.iter().for_each(|&(component, label)| _ = private[component].insert(label));
    }
    let mut effects: FxHashMap<(usize, Label), Effect> = FxHashMap::default();
    for (index, component) in network.components.iter().enumerate() {
        budget.spend(component.machine.len() + component.machine.transition_count() / 2)?;
        let distance = distances_to_rest(&component.machine, &private[index]);
        for (from, label, to) in component.machine.transitions() {
            let effect = match distance[to as usize].cmp(&distance[from as usize]) {
                std::cmp::Ordering::Less => Effect::Nearer,
                std::cmp::Ordering::Equal => Effect::NoFurther,
                std::cmp::Ordering::Greater => Effect::Further,
            };
            effects.entry((index, label)).and_modify(|worst| *worst = effect.max(*worst)).or_insert(effect);
        }
    }
    let resets = |&rule: &usize| {
        let has = |effect| network.rules[rule].parts.iter().any(|part| effects.get(part) == Some(&effect));
        has(Effect::Nearer) && !has(Effect::Further)
    };
    let public = network.alphabet.public();
    Ok(network.alphabet.set(public.filter(|action| topology.rules_of_action[action.index()].iter().all(resets))))
}

/// How many public transitions each state is away from rest.
fn distances_to_rest(machine: &Machine<Label>, private: &FxHashSet<Label>) -> Vec<u32> {
    let mut distance = vec![u32::MAX; machine.len()];
    let mut resting: Vec<State> = vec![0];
    let mut queue = VecDeque::new();
    while let Some(state) = resting.pop() {
        if std::mem::replace(&mut distance[state as usize], 0) != 0 {
            queue.push_back(state);
            resting.extend(machine.edges(state).iter().filter(|edge| private.contains(&edge.0)).map(|edge| edge.1));
        }
    }
    let mut into = vec![Vec::new(); machine.len()];
    for (from, label, to) in machine.transitions() {
        into[to as usize].push((from, private.contains(&label)));
    }
    while let Some(state) = queue.pop_front() {
        for &(from, free) in &into[state as usize] {
            let through = distance[state as usize] + u32::from(!free);
            if through < distance[from as usize] {
                distance[from as usize] = through;
                if free { queue.push_front(from) } else { queue.push_back(from) }
            }
        }
    }
    distance
}
