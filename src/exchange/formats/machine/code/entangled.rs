//! Components whose states a program cannot follow one by one.
//!
//! A component is *uncertain* if the seen actions may leave its state open. Two uncertain components are *entangled*
//! if they share an unseen step, or if a seen action can happen in several ways that involve them: then what is
//! possible for one depends on the other. Each group of those is replaced by its product, after which the set of
//! possible states of the network is the product of the components' sets. A group that is too large stays apart, and
//! the program may then list a command for which no device is ready.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use crate::base::error::Result;
use crate::model::{Action, Budget, Component, Explorer, Label, Machine, Network, Rule, State};

const MOST_STATES: usize = 4096;
const MOST_TRANSITIONS: usize = 30_000;
/// More ways for one action than this are not compared in pairs, and count as open together.
const MOST_COMPARED: usize = 100;

/// A network with the same behaviour.
pub fn merged(network: &Network, budget: &Budget) -> Result<Network> {
    let mut merged = network.clone();
    for group in groups(network, budget)? {
        if let Some(machine) = product(network, &group, budget)? {
            replace(&mut merged, &group, machine);
        }
    }
    Ok(merged)
}

fn edges(network: &Network, (component, label): (usize, Label)) -> impl Iterator<Item = (State, &[(Label, State)])> {
    let machine = &network.components[component].machine;
    machine.states().map(move |state| (state, machine.edges_on(state, label))).filter(|found| !found.1.is_empty())
}

fn changes_state(network: &Network, part: (usize, Label)) -> bool {
    edges(network, part).any(|(from, edges)| edges.iter().any(|edge| edge.1 != from))
}

/// Whether some component shows that the two rules are never enabled together.
fn are_exclusive(network: &Network, one: &Rule, other: &Rule) -> bool {
    one.parts.iter().any(|&part| {
        let machine = &network.components[part.0].machine;
        let mut same = other.parts.iter().filter(|theirs| theirs.0 == part.0);
        same.any(|theirs| edges(network, part).all(|(state, _)| machine.edges_on(state, theirs.1).is_empty()))
    })
}

/// The groups of two or more entangled components that only plain synchronisations touch.
fn groups(network: &Network, budget: &Budget) -> Result<Vec<Vec<usize>>> {
    let mut uncertain = FxHashSet::default();
    let mut links: Vec<Vec<usize>> = Vec::new();
    let mut by_action: BTreeMap<Action, Vec<&Rule>> = BTreeMap::new();
    for rule in &network.rules {
        budget.spend(rule.parts.len())?;
        let is_seen = network.alphabet.is_seen(rule.action);
        let is_open = |&&part: &&(usize, Label)| match is_seen {
            true => edges(network, part).any(|(_, edges)| edges.len() > 1),
            false => changes_state(network, part),
        };
        let open = Vec::from_iter(rule.parts.iter().filter(is_open).map(|part| part.0));
        match is_seen {
            true => by_action.entry(rule.action).or_default().push(rule),
            false => links.extend((!open.is_empty()).then(|| rule.parts.iter().map(|part| part.0).collect())),
        }
        uncertain.extend(open);
    }
    let mut choices = Vec::from_iter(by_action.into_values().filter(|rules| rules.len() > 1));
    // Ways that exclude each other leave nothing open, until one of their components is uncertain itself.
    let is_open = |rules: &[&Rule], uncertain: &FxHashSet<usize>| {
        let mut pairs = (0..rules.len()).flat_map(|one| (0..one).map(move |other| (rules[one], rules[other])));
        rules.len() > MOST_COMPARED
            || rules.iter().flat_map(|rule| &rule.parts).any(|part| uncertain.contains(&part.0))
            || pairs.any(|(one, other)| !are_exclusive(network, one, other))
    };
    loop {
        budget.spend(network.rules.len())?;
        let (open, closed): (Vec<_>, _) = choices.into_iter().partition(|rules| is_open(rules, &uncertain));
        if open.is_empty() {
            break;
        }
        choices = closed;
        for rules in open {
            let parts = rules.iter().flat_map(|rule| &rule.parts);
            let varying = Vec::from_iter(parts.filter(|part| !rules.iter().all(|rule| rule.parts.contains(part))));
            uncertain.extend(varying.iter().filter(|&&&part| changes_state(network, part)).map(|part| part.0));
            links.push(varying.iter().map(|part| part.0).collect());
        }
    }
    let mut groups = connected(network.components.len(), links, &uncertain);
    let guarded = network.rules.iter().filter(|rule| !rule.is_vector());
    let read = guarded.flat_map(|rule| {
        let cases = rule.updates.iter().flat_map(|update| &update.cases).flat_map(|case| case.0.support());
        cases.chain(rule.guard.support()).chain(rule.updates.iter().map(|update| update.component))
    });
    let read: FxHashSet<usize> = read.collect();
    groups.retain(|group| group.len() > 1 && !group.iter().any(|component| read.contains(component)));
    Ok(groups)
}

/// The classes into which `links` join the `members` among `count` components.
fn connected(count: usize, links: Vec<Vec<usize>>, members: &FxHashSet<usize>) -> Vec<Vec<usize>> {
    let mut parents = Vec::from_iter(0..count);
    let root = |parents: &mut Vec<usize>, mut at: usize| {
        while parents[at] != at {
            (parents[at], at) = (parents[parents[at]], parents[at]);
        }
        at
    };
    for mut link in links {
        link.retain(|component| members.contains(component));
        for pair in link.windows(2) {
            let (one, other) = (root(&mut parents, pair[0]), root(&mut parents, pair[1]));
            parents[one] = other;
        }
    }
    let mut classes: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    (0..count).for_each(|component| classes.entry(root(&mut parents, component)).or_default().push(component));
    classes.into_values().collect()
}

/// The product of a group, whose labels are positions of rules. `None` if it is too large, or if the seen actions
/// tell its state after all.
fn product(network: &Network, group: &[usize], budget: &Budget) -> Result<Option<Machine<Label>>> {
    let project = |(position, rule): (usize, &Rule)| {
        let parts = rule.parts.iter().filter_map(|&(c, label)| Some((group.binary_search(&c).ok()?, label)));
        Some(Rule::new(Action(position as u32), parts.collect())).filter(|rule| !rule.parts.is_empty())
    };
    let alone = Network {
        alphabet: network.alphabet.clone(),
        components: group.iter().map(|&component| network.components[component].clone()).collect(),
        rules: network.rules.iter().enumerate().filter_map(project).collect(),
    };
    let (mut explorer, mut machine, mut is_told) = (Explorer::new(&alone), Machine::default(), true);
    let mut rule_counts: BTreeMap<Action, [usize; 2]> = BTreeMap::new();
    network.rules.iter().for_each(|rule| rule_counts.entry(rule.action).or_default()[0] += 1);
    let action_of = |position: Action| network.rules[position.index()].action;
    alone.rules.iter().for_each(|rule| rule_counts.entry(action_of(rule.action)).or_default()[1] += 1);
    while machine.len() < explorer.len() {
        if explorer.len() > MOST_STATES || machine.transition_count() > MOST_TRANSITIONS {
            return Ok(None);
        }
        let (state, mut moves) = (machine.len() as State, Vec::new());
        explorer.moves(state, |_| true, &mut moves);
        budget.spend(explorer.cost() + moves.len())?;
        let mut targets = BTreeMap::new();
        for &(position, to) in &moves {
            let action = action_of(position);
            let [everywhere, here] = rule_counts[&action];
            let may_stay = !network.alphabet.is_seen(action) || here < everywhere;
            is_told &= *targets.entry(action).or_insert(if may_stay { state } else { to }) == to;
        }
        machine.push_state(moves.into_iter().map(|(position, to)| (position.0, to)));
    }
    Ok((!is_told).then_some(machine))
}

/// The first of the group becomes the product, and the others are left with one state and no part in any rule.
fn replace(network: &mut Network, group: &[usize], machine: Machine<Label>) {
    for (position, rule) in network.rules.iter_mut().enumerate() {
        let count = rule.parts.len();
        rule.parts.retain(|part| group.binary_search(&part.0).is_err());
        if rule.parts.len() < count {
            rule.parts.push((group[0], position as Label));
        }
    }
    let mut machines = [machine].into_iter();
    for &member in group {
        let machine = machines.next().unwrap_or_else(|| Machine::from_iter([[]]));
        network.components[member] = Component { machine, ..network.components[member].clone() };
    }
}
