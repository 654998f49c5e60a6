//! Coordinators of both forms as control graphs.

use rustc_hash::FxHashMap;

use crate::diagram::{RuleSet, Set};
use crate::error::Result;
use crate::model::guarded::{Condition, Guarded, Variable};
use crate::model::{Action, Alphabet, Coordinator};
use crate::product::{Control, Follower, Jump, Location, Product};

/// A control graph whose first `settled` locations are states of the coordinator. It leaves the others at once.
pub struct Graph {
    pub control: Control,
    pub start: usize,
    pub settled: usize,
}

/// `unseen` has the rules that fire whatever the coordinator does.
pub fn of_flat(product: &mut Product, coordinator: &Coordinator, unseen: &RuleSet) -> Graph {
    let mut locations = Vec::new();
    for state in coordinator.states() {
        let (mut loops, mut jumps) = (unseen.clone(), Vec::new());
        for &(action, to) in coordinator.edges(state) {
            route(product, action, product.sets.full(), (to != state).then_some(to as usize), &mut loops, &mut jumps);
        }
        locations.push(Location { loops: product.relation.group(&loops), jumps });
    }
    Graph { control: Control::new(locations), start: 0, settled: coordinator.len() }
}

/// Lets the rules of an action lead to a location, or loop if there is none.
fn route(product: &Product, action: Action, guard: Set, to: Option<usize>, loops: &mut RuleSet, jumps: &mut Vec<Jump>) {
    let rules = product.rules_of(action).iter().copied().filter(|_| !guard.is_empty());
    match to {
        Some(to) => jumps.extend(rules.map(|rule| Jump { rule: Some(rule), guard, to })),
        None => loops.extend(rules),
    }
}

/// A variable as a level. It blocks the actions that it mentions and has no move for.
pub fn follower(variable: &Variable, alphabet: &Alphabet) -> Follower {
    let mut moves = Vec::from_iter(variable.machine.transitions().map(|(from, action, to)| (action, from, to)));
    moves.sort_unstable();
    let on_action = |moves: &[(Action, _, _)]| (alphabet.set([moves[0].0]), moves.iter().map(|m| (m.1, m.2)).collect());
    let moves = moves.chunk_by(|a, b| a.0 == b.0).map(on_action).collect();
    Follower { size: variable.machine.len(), initial: vec![0], moves, own: Vec::new() }
}

/// The variables are the product's first followers. There is a location for each value of the turn,
/// and two chains of passing locations look for the next pending goal: up to the last, and again from the first.
/// A third kind reviews whether the goal that has the turn is still pending.
/// Kept apart from the chains, those let a set go round in one sweep.
pub fn of_guarded(product: &mut Product, coordinator: &Guarded, unseen: &RuleSet) -> Result<Graph> {
    let (count, full) = (coordinator.goals.len(), product.sets.full());
    let (nobody, seek) = (count, |position: usize| if position < 2 * count { count + 1 + position } else { count });
    let review = |turn: usize| if turn < count { 3 * count + 1 + turn } else { seek(count) };
    let mut sets = Conditions::default();
    // For each goal, the actions that may change whether it is pending.
    let alphabet = &product.network.alphabet;
    let mut disturbing = vec![alphabet.set([]); count + 1];
    for (position, goal) in coordinator.goals.iter().enumerate() {
        for variable in variables_of(&goal.pending) {
            for (_, action, _) in coordinator.variables[variable].machine.transitions().filter(|t| t.0 != t.2) {
                disturbing[position].insert(action);
                disturbing[nobody].insert(action);
            }
        }
    }
    let mut locations = Vec::new();
    for (turn, disturbing) in disturbing.iter().enumerate() {
        let (mut loops, mut jumps) = (unseen.clone(), Vec::new());
        for (action, guard) in &coordinator.guards {
            let guard = sets.of(product, guard, turn)?;
            let met = coordinator.goals.get(turn).and_then(|goal| goal.met_by.iter().find(|entry| entry.0 == *action));
            let met = met.map_or(Ok(Set::EMPTY), |entry| sets.of(product, &entry.1, turn))?;
            let (met, unmet) = (product.sets.intersection(guard, met)?, product.sets.difference(guard, met)?);
            route(product, *action, met, Some(seek(turn + 1)), &mut loops, &mut jumps);
            let to = if disturbing.contains(*action) { Some(review(turn)) } else { (unmet != full).then_some(turn) };
            route(product, *action, unmet, to, &mut loops, &mut jumps);
        }
        locations.push(Location { loops: product.relation.group(&loops), jumps });
    }
    let none = product.relation.set([]);
    let none = product.relation.group(&none);
    for position in (0..2 * count).chain(0..count) {
        let pending = sets.of(product, &coordinator.goals[position % count].pending, nobody)?;
        let take = Jump { rule: None, guard: pending, to: position % count };
        let pass = Jump { rule: None, guard: product.sets.difference(full, pending)?, to: seek(position + 1) };
        locations.push(Location { loops: none.clone(), jumps: vec![take, pass] });
    }
    Ok(Graph { control: Control::new(locations), start: seek(count), settled: count + 1 })
}

fn variables_of(condition: &Condition) -> Vec<usize> {
    match condition {
        Condition::Is(variable, _) => vec![*variable],
        Condition::Turn(_) => Vec::new(),
        Condition::All(parts) | Condition::Any(parts) => parts.iter().flat_map(variables_of).collect(),
    }
}

/// The sets of the simple conditions that have been met.
#[derive(Default)]
struct Conditions<'c>(FxHashMap<&'c Condition, Set>);

impl<'c> Conditions<'c> {
    /// The states in which a condition holds while a goal has the turn.
    fn of(&mut self, product: &mut Product, condition: &'c Condition, turn: usize) -> Result<Set> {
        let full = product.sets.full();
        product.sets.spend(1)?;
        crate::logic::deeper(|| match condition {
            Condition::Turn(goals) => Ok(if goals.contains(&turn) { full } else { Set::EMPTY }),
            Condition::Is(variable, values) => match self.0.get(condition) {
                Some(&known) => Ok(known),
                None => {
                    let set = product.sets.cube(&[(product.level_of(*variable), values)])?;
                    Ok(*self.0.entry(condition).or_insert(set))
                }
            },
            Condition::All(parts) => parts.iter().try_fold(full, |all, part| {
                let set = if all.is_empty() { all } else { self.of(product, part, turn)? };
                product.sets.intersection(all, set)
            }),
            Condition::Any(parts) => parts.iter().try_fold(Set::EMPTY, |any, part| {
                let set = self.of(product, part, turn)?;
                product.sets.union(any, set)
            }),
        })
    }
}
