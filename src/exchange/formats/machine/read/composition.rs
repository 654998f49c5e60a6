//! A parallel composition as a coordinator with variables, without its product.
//!
//! Each component becomes a variable. If an event has one synchronisation rule, the components in it
//! follow the event. If it has several, as under `|||`, those that take the same part in all of them follow it. The others
//! must stay where they are, or the choice of rule would matter, and so they only give the guard a disjunct for each rule.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::listing::without_plain_taus;
use super::names::Names;
use crate::base::error::{ErrorKind, Result};
use crate::model::guarded::{Condition, Guarded, Variable};
use crate::model::{Action, Budget, Component, Label, Machine, Network, Rule, State};

/// `None` for a single process, and wherever only the product can tell whether this is a coordinator at all.
pub fn variables(network: &Network, names: &mut Names, budget: &Budget) -> Result<Option<Guarded>> {
    if network.components.len() < 2 {
        return Ok(None);
    }
    let Some(machines) = settled_machines(network, budget)? else { return Ok(None) };
    // For each component and label, its moves.
    let moves: Vec<BTreeMap<Label, Vec<(State, State)>>> = machines.iter().map(by_label).collect();
    let can_fire = |rule: &&Rule| rule.parts.iter().all(|(component, label)| moves[*component].contains_key(label));
    let mut rules: BTreeMap<Action, Vec<&Rule>> = BTreeMap::new();
    for rule in network.rules.iter().filter(can_fire) {
        budget.spend(rule.parts.len())?;
        match names.find(&network.alphabet.label(rule.action)) {
            Ok(action) => action.into_iter().for_each(|action| rules.entry(action).or_default().push(rule)),
            Err(error) if error.kind() == ErrorKind::Input => return Ok(None),
            Err(error) => return Err(error),
        }
    }
    let mut edges: Vec<Vec<Vec<(Action, State)>>> =
        machines.iter().map(|machine| vec![Vec::new(); machine.len()]).collect();
    let mut guards = Vec::new();
    for (action, rules) in rules {
        budget.spend(rules.len() * rules[0].parts.len().pow(2))?;
        let is_shared = |part: &&(usize, Label)| rules.iter().all(|rule| rule.parts.contains(part));
        let shared: Vec<_> = rules[0].parts.iter().filter(is_shared).collect();
        for (component, label) in &shared {
            let moves = &moves[*component][label];
            if moves.windows(2).any(|pair| pair[0].0 == pair[1].0) {
                return Ok(None);
            }
            moves.iter().for_each(|&(from, to)| edges[*component][from as usize].push((action, to)));
        }
        let stays = |(component, label): &(usize, Label)| {
            let moves = &moves[*component][label];
            moves
                .iter()
                .all(|(from, to)| from == to)
                .then(|| Condition::Is(*component, moves.iter().map(|m| m.0).collect()))
        };
        let disjunct = |rule: &&Rule| {
            rule.parts
                .iter()
                .filter(|part| !shared.contains(part))
                .map(stays)
                .collect::<Option<_>>()
                .map(Condition::All)
        };
        let Some(mut disjuncts) = rules.iter().map(disjunct).collect::<Option<Vec<_>>>() else { return Ok(None) };
        guards.push((action, if disjuncts.len() == 1 { disjuncts.remove(0) } else { Condition::Any(disjuncts) }));
    }
    let variables = network.components.iter().zip(edges).map(|(component, edges)| Variable {
        name: component.name.clone(),
        values: component.machine.states().map(|state| component.state_name(state)).collect(),
        machine: edges.into_iter().collect(),
    });
    Ok(Some(Guarded { variables: variables.collect(), guards, ..Guarded::default() }))
}

/// The components without the taus of `;`. `None` if a tau is more than one component's own step.
fn settled_machines(network: &Network, budget: &Budget) -> Result<Option<Vec<Machine<Label>>>> {
    let (taus, others): (Vec<&Rule>, Vec<&Rule>) = network.rules.iter().partition(|rule| rule.action == Action::TAU);
    let local: FxHashSet<(usize, Label)> = taus.iter().flat_map(|rule| rule.parts.iter().copied()).collect();
    if taus.iter().any(|rule| rule.parts.len() != 1)
        || others.iter().flat_map(|rule| &rule.parts).any(|part| local.contains(part))
    {
        return Ok(None);
    }
    let settle = |(position, component): (usize, &Component)| {
        without_plain_taus(&component.machine, |label| local.contains(&(position, label)), budget)
    };
    network.components.iter().enumerate().map(settle).collect::<Result<_>>().map(Some)
}

fn by_label(machine: &Machine<Label>) -> BTreeMap<Label, Vec<(State, State)>> {
    let mut moves: BTreeMap<Label, Vec<_>> = BTreeMap::new();
    machine.transitions().for_each(|(from, label, to)| moves.entry(label).or_default().push((from, to)));
    moves
}
