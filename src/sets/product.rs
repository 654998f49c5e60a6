//! A network beside the monitors of a specification, with a relation for each action.
//!
//! This is all that the solvers and the symbolic checkers share: it says what the steps are, and nothing of games,
//! beliefs or fairness. The monitors are numbered after the network's components.

use rustc_hash::{FxHashMap, FxHashSet};

use super::mdd::{Diagrams, Relation, Set};
use super::{Moves, Space, Steps, support};
use crate::base::error::Result;
use crate::base::tuning::WIDEST_LOCAL_RULE;
use crate::logic::monitors::{ACTION, Monitor, Monitors};
use crate::model::{Action, Alphabet, Budget, Network, Predicate, Test};

pub struct Product {
    pub space: Space,
    pub alphabet: Alphabet,
    /// For each action.
    moves: Vec<Moves>,
    rules: Vec<Vec<Relation>>,
    enabled: Vec<Set>,
}

impl Product {
    /// The components from `first_shadow` on only follow the others, and have no say in the order of the levels.
    pub fn new(network: &Network, monitors: &Monitors, first_shadow: usize, budget: &Budget) -> Result<Self> {
        let groups = [groups(network, &monitors.all), terms(monitors)].concat();
        budget.spend(groups.iter().map(|group| 8 * group.len()).sum())?;
        let space = Space::new(&sizes(network, monitors), groups.into_iter(), |own| own >= first_shadow, budget);
        Self::in_space(space, network, monitors)
    }

    /// `space` has the components of the network, and then the monitors.
    pub fn in_space(mut space: Space, network: &Network, monitors: &Monitors) -> Result<Self> {
        let alphabet = network.alphabet.clone();
        let mut rules = vec![Vec::new(); alphabet.len()];
        network.rules.iter().zip(space.rules(network)?).for_each(|(rule, own)| rules[rule.action.index()].push(own));
        let (mut following, mut known) = (vec![Vec::new(); alphabet.len()], FxHashMap::default());
        for (component, monitor) in (network.components.len()..).zip(&monitors.all) {
            let steps = monitor.moves.iter().map(|own| Steps::of(&own.1, &mut space, &alphabet, &mut known));
            let (steps, mut relations) = (steps.collect::<Result<Vec<_>>>()?, FxHashMap::default());
            for action in monitor.awake.iter().filter(|action| !rules[action.index()].is_empty()) {
                let guards = Vec::from_iter(steps.iter().map(|steps| steps.on(action)));
                space.diagrams.spend(guards.len())?;
                let relation = match relations.get(&guards) {
                    Some(&known) => known,
                    None => follower(&mut space, component, monitor, &guards)?,
                };
                relations.insert(guards, relation);
                following[action.index()].push(relation);
            }
        }
        let (diagrams, mut moves, mut enabled) = (&mut space.diagrams, Vec::new(), Vec::new());
        for (rules, mut following) in rules.iter_mut().zip(following) {
            following.sort_by_key(|&relation| std::cmp::Reverse(diagrams.top(relation)));
            let following = following.into_iter().try_fold(Relation::IDENTITY, |all, own| diagrams.both(all, own))?;
            let sources = rules.iter().map(|&rule| diagrams.sources(rule)).collect::<Result<Vec<_>>>()?;
            *rules = rules.iter().map(|&rule| diagrams.both(rule, following)).collect::<Result<Vec<_>>>()?;
            enabled.push(diagrams.union_of(sources)?);
            moves.push(Moves::new(diagrams, rules.iter().copied())?);
        }
        Ok(Product { space, alphabet, moves, rules, enabled })
    }

    pub fn of_action(&self, action: Action) -> &Moves {
        &self.moves[action.index()]
    }

    /// The same, beside the diagrams to apply it with.
    pub fn acting(&mut self, action: Action) -> (&Moves, &mut Diagrams) {
        (&self.moves[action.index()], &mut self.space.diagrams)
    }

    /// The same steps, with a relation for each rule.
    pub fn rules(&self, action: Action) -> &[Relation] {
        &self.rules[action.index()]
    }

    /// The states in which the network can take `action`, whatever is offered.
    pub fn enabled(&self, action: Action) -> Set {
        self.enabled[action.index()]
    }

    /// All steps with a `wanted` action.
    pub fn moves(&mut self, wanted: impl Fn(Action) -> bool) -> Result<Moves> {
        self.moves_among(&Steps::ALL, wanted)
    }

    /// Those of `steps` with a `wanted` action.
    pub fn moves_among(&mut self, steps: &Steps, wanted: impl Fn(Action) -> bool) -> Result<Moves> {
        let (diagrams, mut relations) = (&mut self.space.diagrams, Vec::new());
        for action in actions(steps, &self.alphabet).filter(|&action| wanted(action)) {
            for &part in self.moves[action.index()].parts() {
                relations.push(diagrams.from(part, steps.on(action))?);
            }
        }
        Moves::new(diagrams, relations)
    }

    /// The states in which one of `steps` with a `wanted` action is enabled.
    pub fn sources(&mut self, steps: &Steps, wanted: impl Fn(Action) -> bool) -> Result<Set> {
        let diagrams = &mut self.space.diagrams;
        let own = actions(steps, &self.alphabet).filter(|&action| wanted(action));
        let own = own.map(|action| diagrams.intersection(self.enabled[action.index()], steps.on(action)));
        let own = own.collect::<Result<Vec<_>>>()?;
        diagrams.union_of(own)
    }
}

/// The actions of which `steps` may hold one.
fn actions<'s>(steps: &'s Steps, alphabet: &Alphabet) -> impl Iterator<Item = Action> + use<'s> {
    let is_sparse = steps.usual.is_empty();
    let special = steps.special.iter().map(|own| own.0).filter(move |_| is_sparse);
    special.chain(alphabet.actions().take(if is_sparse { 0 } else { usize::MAX }))
}

/// The number of states of each component and each monitor.
pub fn sizes(network: &Network, monitors: &Monitors) -> Vec<usize> {
    let components = network.components.iter().map(|component| component.machine.len());
    components.chain(monitors.all.iter().map(|monitor| monitor.states)).collect()
}

/// What a monitor does on one action. `guards` has the states in which each of its moves applies.
fn follower(space: &mut Space, component: usize, monitor: &Monitor, guards: &[Set]) -> Result<Relation> {
    let (level, mut parts, mut leaving) = (space.level(component), Vec::new(), vec![Vec::new(); monitor.states]);
    let (diagrams, mut plain) = (&mut space.diagrams, Vec::new());
    for (&(from, _, to), &guard) in monitor.moves.iter().zip(guards) {
        leaving[from as usize].push(guard);
        parts.push((from, guard, to));
    }
    for (state, guards) in (0..).zip(leaving) {
        let leaves = diagrams.union_of(guards)?;
        parts.push((state, diagrams.complement(leaves)?, state));
    }
    let mut relation = Relation::NONE;
    for (from, guard, to) in parts {
        if guard == Set::ALL {
            plain.push((from, to));
        } else if !guard.is_empty() {
            let moved = diagrams.moving(level, [(from, to)], Relation::IDENTITY)?;
            let moved = diagrams.from(moved, guard)?;
            relation = diagrams.either(relation, moved)?;
        }
    }
    let plain = diagrams.moving(level, plain, Relation::IDENTITY)?;
    diagrams.either(relation, plain)
}

/// What the short terms of each long condition read, as in `exists i @ A(i) & B(i)`. Unless those lie together, the
/// condition is exponential.
pub fn terms(monitors: &Monitors) -> Vec<Vec<usize>> {
    let moves = monitors.all.iter().flat_map(|monitor| &monitor.moves).map(|own| &own.1);
    let mut open = Vec::from_iter(moves.chain(monitors.violations.values().map(|own| &own.step)));
    let (mut seen, mut groups) = (FxHashSet::default(), Vec::new());
    while let Some(predicate) = open.pop() {
        open.extend(predicate.operands().iter().filter(|&part| seen.insert(part)));
        if predicate.operands().len() > WIDEST_LOCAL_RULE {
            let read = |term: &Predicate| Vec::from_iter(term.support().into_iter().filter(|&own| own != ACTION));
            groups.extend(
                predicate.operands().iter().map(read).filter(|own| (2..=WIDEST_LOCAL_RULE / 2).contains(&own.len())),
            );
        }
    }
    groups.sort_unstable();
    groups.dedup();
    groups
}

/// The components and monitors that should lie together: those of a rule, and a monitor with what it reads.
pub fn groups(network: &Network, monitors: &[Monitor]) -> Vec<Vec<usize>> {
    let mut groups = Vec::from_iter(network.rules.iter().map(support));
    let mut rules_of = vec![Vec::new(); network.alphabet.len()];
    network.rules.iter().enumerate().for_each(|(at, rule)| rules_of[rule.action.index()].push(at));
    let (mut named, mut listeners) = (Vec::new(), vec![0; network.rules.len()]);
    for (component, monitor) in (network.components.len()..).zip(monitors) {
        let before = groups.len();
        let (mut open, mut seen) = (Vec::from_iter(monitor.moves.iter().map(|own| &own.1)), FxHashSet::default());
        let mut rules = Vec::<usize>::new();
        while let Some(predicate) = open.pop() {
            open.extend(predicate.operands().iter().filter(|&part| seen.insert(part)));
            match predicate.test() {
                Test::In { component: ACTION, states } => {
                    rules.extend(states.iter().flat_map(|&action| &rules_of[action as usize]));
                }
                &Test::In { component: read, .. } if read != component => groups.push(vec![read, component]),
                _ => {}
            }
        }
        rules.sort_unstable();
        rules.dedup();
        rules.iter().for_each(|&rule| listeners[rule] += 1);
        named.push((component, groups.len() > before, rules));
    }
    for (component, reads, rules) in named {
        // Where one rule moves many monitors, its relation is exponential unless each lies by what it reads.
        // Nor does such a rule say where a monitor belongs that has rules of its own.
        let is_own = |&rule: &usize| listeners[rule] <= WIDEST_LOCAL_RULE;
        let has_place = reads || rules.iter().any(is_own);
        let rules = rules.into_iter().filter(|rule| !has_place || is_own(rule));
        groups.extend(rules.map(|rule| [support(&network.rules[rule]), vec![component]].concat()));
    }
    groups
}
