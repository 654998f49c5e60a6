//! Coordinators of both forms as control graphs.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::base::error::Result;
use crate::base::tuning::MOST_COPIES;
use crate::model::guarded::{Condition, Guarded, Variable};
use crate::model::{Action, Alphabet, Coordinator};
use crate::sets::diagram::{RuleSet, Set};
use crate::sets::former::{Control, Follower, Guard, Jump, Location, Product};

/// A control graph whose first `settled` locations are states of the coordinator. It leaves the others at once.
pub struct Graph {
    pub control: Control,
    pub start: usize,
    pub settled: usize,
    /// A *station* has the sorted locations of one turn, and the name of its goal. A cycle either stays
    /// in one station, or leaves each one that has a name.
    pub stations: Vec<(Vec<usize>, Option<String>)>,
    /// The rules that are free to fire in some turn.
    pub free: RuleSet,
}

/// `unseen` has the rules that fire whatever the coordinator does.
pub fn of_flat(product: &mut Product, coordinator: &Coordinator, unseen: &RuleSet) -> Graph {
    let mut locations = Vec::new();
    for state in coordinator.states() {
        let (mut loops, mut jumps) = (unseen.clone(), Vec::new());
        for &(action, to) in coordinator.edges(state) {
            let (rules, to) = (product.rules_of(action), (to != state).then_some(to as usize));
            route(rules, product.sets.full(), to, &mut loops, &mut jumps);
        }
        locations.push(Location { loops: product.relation.group(&loops), jumps });
    }
    let (stations, free) = (Vec::new(), unseen.clone());
    Graph { control: Control::new(locations), start: 0, settled: coordinator.len(), stations, free }
}

/// Lets some rules lead to a location, or loop if there is none.
fn route(rules: &[usize], guard: Set, to: Option<usize>, loops: &mut RuleSet, jumps: &mut Vec<Jump>) {
    let rules = rules.iter().copied().filter(|_| !guard.is_empty());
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
    Follower { size: variable.machine.len(), initial: vec![0], moves, own: Vec::new(), is_shadow: true }
}

/// The variables are the product's first followers. There is a location for each value of the turn,
/// and two chains of passing locations look for the next pending goal: up to the last, and again from the first.
/// A third kind reviews whether the goal that has the turn is still pending.
/// Kept apart from the chains, those let a set go round in one sweep.
pub fn of_guarded(product: &mut Product, coordinator: &Guarded, unseen: &mut RuleSet) -> Result<Graph> {
    let (count, full) = (coordinator.goals.len(), product.sets.full());
    let (nobody, seek) = (count, |position: usize| if position < 2 * count { count + 1 + position } else { count });
    let review = |turn: usize| if turn < count { 3 * count + 1 + turn } else { seek(count) };
    let mut sets = Conditions::default();
    let offers = offers(product, coordinator, &mut sets)?;
    unseen.grow(product.relation.len());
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
        for &(ref action, ref rules, guard) in &offers[turn] {
            let met = coordinator.goals.get(turn).and_then(|goal| goal.met_by.iter().find(|entry| entry.0 == *action));
            let met = met.map_or(Ok(Set::EMPTY), |entry| sets.of(product, &entry.1, turn))?;
            let (met, unmet) = (product.sets.intersection(guard, met)?, product.sets.difference(guard, met)?);
            route(rules, met, Some(seek(turn + 1)), &mut loops, &mut jumps);
            let to = if disturbing.contains(*action) { Some(review(turn)) } else { (unmet != full).then_some(turn) };
            route(rules, unmet, to, &mut loops, &mut jumps);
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
    let station = |turn: usize| {
        (vec![turn, seek(turn), seek(count + turn), review(turn)], Some(coordinator.goals[turn].name.clone()))
    };
    let stations = (0..count).map(station).chain([(vec![nobody], None)]).collect();
    let mut free = unseen.clone();
    free.extend(offers.into_iter().flatten().filter(|offer| offer.2 == full).flat_map(|offer| offer.1));
    Ok(Graph { control: Control::new(locations), start: seek(count), settled: count + 1, stations, free })
}

/// An action that is accepted, with rules for it and the states in which those may fire.
type Offer = (Action, Vec<usize>, Set);

/// The offers of each turn, the last being nobody's. The guard of a public action goes into copies of its rules.
fn offers<'c>(product: &mut Product, coordinator: &'c Guarded, sets: &mut Conditions<'c>) -> Result<Vec<Vec<Offer>>> {
    let (count, mut work) = (coordinator.goals.len(), 0);
    // For each turn and guard, its cubes. For each cube of an action, how many turns have it.
    let (mut all, mut uses) = (Vec::new(), FxHashMap::<_, usize>::default());
    for turn in 0..=count {
        let public = |action: Action| product.network.alphabet.is_public(action).then_some(());
        let own = coordinator.guards.iter().map(|(a, guard)| public(*a).and_then(|()| cubes(guard, turn, &mut work)));
        let own = Vec::from_iter(own);
        for (position, cubes) in own.iter().enumerate() {
            cubes.iter().flatten().for_each(|cube| *uses.entry((position, cube.clone())).or_default() += 1);
        }
        product.sets.spend(std::mem::take(&mut work))?;
        all.push(own);
    }
    let (mut copies, mut turns) = (IndexSet::<_, FxBuildHasher>::default(), Vec::new());
    for (turn, own) in all.into_iter().enumerate() {
        // The goal that has the turn is pending. A copy that says so is safer to fire out of turn.
        let pending = coordinator.goals.get(turn).and_then(|goal| cubes(&goal.pending, turn, &mut work));
        let pending = pending.filter(|cubes| cubes.len() == 1).unwrap_or_default().concat();
        let mut offers = Vec::new();
        for (position, ((action, guard), cubes)) in coordinator.guards.iter().zip(own).enumerate() {
            let Some(cubes) = cubes else {
                offers
                    .push((Vec::new(), (*action, product.rules_of(*action).to_vec(), sets.of(product, guard, turn)?)));
                continue;
            };
            let number = |cube: Guard| {
                let more = if uses[&(position, cube.clone())] == 1 { &pending[..] } else { &[] };
                copies.insert_full((*action, [&cube[..], more].concat())).0
            };
            offers.push((cubes.into_iter().map(number).collect(), (*action, Vec::new(), product.sets.full())));
        }
        turns.push(offers);
    }
    let rules = product.add_guarded(copies.iter())?;
    let complete = |(numbers, mut offer): (Vec<usize>, Offer)| {
        offer.1.extend(numbers.into_iter().flat_map(|number| rules[number].clone()));
        offer
    };
    Ok(turns.into_iter().map(|offers| offers.into_iter().map(complete).collect()).collect())
}

/// A condition in one turn as a union of cubes, unless that takes too many. A cube may name a variable twice.
fn cubes(condition: &Condition, turn: usize, work: &mut usize) -> Option<Vec<Guard>> {
    *work += 1;
    let few = |count: usize| (count <= MOST_COPIES).then_some(());
    crate::logic::deeper(|| match condition {
        Condition::Turn(goals) => Some(Vec::from_iter(goals.contains(&turn).then(Vec::new))),
        Condition::Defined(definition) => cubes(&definition.condition, turn, work),
        Condition::Is(variable, values) => Some(vec![vec![(*variable, values.clone())]]),
        Condition::All(parts) => parts.iter().try_fold(vec![Vec::new()], |mut all: Vec<Guard>, part| {
            let own = if all.is_empty() { Vec::new() } else { cubes(part, turn, work)? };
            few(all.len() * own.len())?;
            if let [only] = &own[..] {
                all.iter_mut().for_each(|cube| cube.extend_from_slice(only));
                return Some(all);
            }
            Some(all.iter().flat_map(|cube| own.iter().map(|more| [&cube[..], more].concat())).collect())
        }),
        Condition::Any(parts) => parts.iter().try_fold(Vec::new(), |mut any, part| {
            any.append(&mut cubes(part, turn, work)?);
            few(any.len()).map(|()| any)
        }),
    })
}

fn variables_of(condition: &Condition) -> Vec<usize> {
    match condition {
        Condition::Is(variable, _) => vec![*variable],
        Condition::Defined(definition) => variables_of(&definition.condition),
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
            Condition::Defined(definition) => self.of(product, &definition.condition, turn),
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
