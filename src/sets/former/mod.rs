//! A network, with automata that follow its actions, as sets of states.
//!
//! Each component and each automaton is one level of a decision diagram, and each rule of the
//! network gains a step for every automaton that reacts to its action. A [`Control`] puts a
//! coordinator beside that as an explicit graph, with one set for each of its locations.
//! Everything here is exact.

mod control;
mod cycles;
mod follower;
mod order;
mod paths;
mod prune;
mod tails;

use std::ops::Range;
use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

pub use control::{Control, Jump, Location, Region};
pub use cycles::{Condition, Cycles};
pub use follower::Follower;
pub use paths::Walk;

use crate::base::error::Result;
use crate::model::{Action, Budget, Component, Network, State, graph};
use crate::sets::diagram::{Diagrams, Direction, Group, Relation, RuleSet, Set, Step, Survey};

/// What a level stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owner {
    /// The top level has one value. It gives a step to the rules that change nothing.
    Nobody,
    Component(usize),
    Follower(usize),
}

/// Some sorted values for each of some followers.
pub type Guard = Vec<(usize, Vec<State>)>;

pub struct Product<'n> {
    pub network: &'n Network,
    pub sets: Diagrams,
    pub relation: Relation,
    pub initial: Set,
    pub owners: Vec<Owner>,
    /// The action of each rule. The followers' own rules have none.
    actions: Vec<Option<Action>>,
    rules: Vec<Vec<usize>>,
    /// For each follower, its level and the first of its own rules.
    places: Vec<(usize, usize)>,
    surveys: FxHashMap<Set, Rc<Survey>>,
}

impl<'n> Product<'n> {
    pub fn new(network: &'n Network, followers: &[Follower], budget: &Budget) -> Result<Self> {
        // Until they are ordered, the levels are numbered as in `owners`.
        let mut owners = vec![Owner::Nobody];
        let mut sizes = vec![1];
        let mut steps: IndexSet<Step, FxBuildHasher> = IndexSet::from_iter([Step { level: 0, moves: vec![(0, 0)] }]);
        // A step that leaves every value as it is needs no place in a rule.
        let mut add = |level: usize, size: usize, mut moves: Vec<(State, State)>| {
            moves.sort_unstable();
            moves.dedup();
            let idle = moves.len() == size && moves.iter().all(|(from, to)| from == to);
            (!idle).then(|| steps.insert_full(Step { level, moves }).0 as u32)
        };
        let mut labels = FxHashMap::default();
        for (position, component) in network.components.iter().enumerate() {
            let machine = &component.machine;
            budget.spend(4 + machine.transition_count())?;
            let mut moves = Vec::from_iter(machine.transitions().map(|(from, label, to)| (label, from, to)));
            moves.sort_unstable();
            for moves in moves.chunk_by(|a, b| a.0 == b.0) {
                let pairs = moves.iter().map(|&(_, from, to)| (from, to)).collect();
                labels.insert((position, moves[0].0), add(sizes.len(), machine.len(), pairs));
            }
            if machine.len() > 1 {
                owners.push(Owner::Component(position));
                sizes.push(machine.len());
            }
        }
        let (mut followed, mut own_rules) = (vec![Vec::new(); network.alphabet.len()], Vec::new());
        for (position, follower) in followers.iter().enumerate() {
            for (actions, moves) in &follower.moves {
                if let Some(step) = add(sizes.len(), follower.size, moves.clone()) {
                    budget.spend(1 + actions.len() / 4)?;
                    actions.iter().for_each(|action| followed[action.index()].push(step));
                }
            }
            let own = follower.own.iter().map(|moves| add(sizes.len(), follower.size, moves.clone()).unwrap_or(0));
            own_rules.push(Vec::from_iter(own));
            owners.push(Owner::Follower(position));
            sizes.push(follower.size);
        }
        let (mut actions, mut parts) = (Vec::new(), Vec::new());
        let mut rules = vec![Vec::new(); network.alphabet.len()];
        for rule in &network.rules {
            let own: Option<Vec<_>> = rule.parts.iter().map(|part| labels.get(part).copied()).collect();
            let Some(own) = own else { continue };
            let all = Vec::from_iter(own.into_iter().flatten().chain(followed[rule.action.index()].iter().copied()));
            budget.spend(2 + all.len() / 2)?;
            rules[rule.action.index()].push(parts.len());
            actions.push(Some(rule.action));
            parts.push(if all.is_empty() { vec![0] } else { all });
        }

        let mut steps = Vec::from_iter(steps);
        let is_shadow = |level: usize| matches!(owners[level], Owner::Follower(at) if followers[at].is_shadow);
        let order = order::levels(&sizes, &steps, &parts, is_shadow);
        let mut level_of = vec![0; order.len()];
        order.iter().enumerate().for_each(|(level, &old)| level_of[old] = level);
        steps.iter_mut().for_each(|step| step.level = level_of[step.level]);
        let mut places = Vec::new();
        for (old, own) in (sizes.len() - followers.len()..).zip(own_rules) {
            places.push((level_of[old], parts.len()));
            parts.extend(own.into_iter().map(|step| vec![step]));
        }
        actions.resize(parts.len(), None);
        let owners = Vec::from_iter(order.iter().map(|&old| owners[old]));
        let sizes = Vec::from_iter(order.iter().map(|&old| sizes[old]));
        let relation = Relation::new(&sizes, steps, parts);
        let mut sets = Diagrams::new(sizes, budget)?;
        let starts = owners.iter().map(|owner| match owner {
            Owner::Follower(position) => &followers[*position].initial[..],
            _ => &[0],
        });
        let initial = sets.cube(&Vec::from_iter(starts.enumerate()))?;
        Ok(Product { network, sets, relation, initial, owners, actions, rules, places, surveys: FxHashMap::default() })
    }

    /// Adds copies of the rules of some actions, which fire only where a guard holds, and gives their numbers.
    /// Saturation sees them like any other rule. Sets of rules that were made before must grow.
    pub fn add_guarded<'g>(&mut self, guarded: impl Iterator<Item = &'g (Action, Guard)>) -> Result<Vec<Range<usize>>> {
        let (plain, mut copies, mut numbers) = (self.rules.clone(), Vec::new(), Vec::new());
        for (action, guard) in guarded {
            let first = self.actions.len();
            for &rule in &plain[action.index()] {
                let steps = self.relation.steps_of(rule).iter().map(|&step| &self.relation.steps()[step as usize]);
                let mut copy = Vec::from_iter(steps.cloned());
                for (follower, values) in guard {
                    let level = self.level_of(*follower);
                    match copy.iter_mut().find(|step| step.level == level) {
                        Some(step) => step.moves.retain(|pair| values.binary_search(&pair.0).is_ok()),
                        None => copy.push(Step { level, moves: values.iter().map(|&value| (value, value)).collect() }),
                    }
                }
                self.sets.spend(copy.iter().map(|step| 2 + step.moves.len() / 2).sum())?;
                self.rules[action.index()].push(self.actions.len());
                self.actions.push(Some(*action));
                copies.push(copy);
            }
            numbers.push(first..self.actions.len());
        }
        self.relation.extend(copies);
        self.surveys.clear();
        Ok(numbers)
    }

    pub fn level_of(&self, follower: usize) -> usize {
        self.places[follower].0
    }

    /// The rule for number `position` of [`Follower::own`].
    pub fn own_rule(&self, follower: usize, position: usize) -> usize {
        self.places[follower].1 + position
    }

    /// `None` for a follower's own rule.
    pub fn action(&self, rule: usize) -> Option<Action> {
        self.actions[rule]
    }

    pub fn rules_of(&self, action: Action) -> &[usize] {
        &self.rules[action.index()]
    }

    /// The rules of the network whose action passes a test.
    pub fn rules(&self, test: impl Fn(Action) -> bool) -> RuleSet {
        self.relation.set((0..self.actions.len()).filter(|&rule| self.actions[rule].is_some_and(&test)))
    }

    pub fn survey(&mut self, set: Set) -> Result<Rc<Survey>> {
        if let Some(known) = self.surveys.get(&set) {
            return Ok(known.clone());
        }
        let survey = Rc::new(self.sets.survey(&self.relation, set)?);
        self.surveys.insert(set, survey.clone());
        Ok(survey)
    }

    pub fn image(&mut self, direction: Direction, set: Set, rule: usize) -> Result<Set> {
        self.sets.image(&self.relation, direction, set, rule)
    }

    pub fn images(&mut self, direction: Direction, set: Set, group: &Group) -> Result<Set> {
        self.sets.images(&self.relation, direction, set, group)
    }

    /// The image under all rules of an action.
    pub fn image_on(&mut self, direction: Direction, set: Set, action: Action) -> Result<Set> {
        self.rules[action.index()].iter().try_fold(Set::EMPTY, |all, &rule| {
            let image = self.sets.image(&self.relation, direction, set, rule)?;
            self.sets.union(all, image)
        })
    }

    /// All that `group` reaches from `set`.
    pub fn close(&mut self, set: Set, group: &Group) -> Result<Set> {
        self.sets.saturate(&self.relation, Direction::Forward, set, self.sets.full(), group)
    }

    pub fn stuck(&mut self, set: Set, group: &Group) -> Result<Set> {
        self.sets.stuck(&self.relation, set, group)
    }

    /// The states that have, on each of some levels, one of some sorted values.
    pub fn cube(&mut self, choices: impl IntoIterator<Item = (usize, Vec<State>)>) -> Result<Set> {
        let mut choices = Vec::from_iter(choices);
        choices.sort_unstable();
        self.sets.cube(&Vec::from_iter(choices.iter().map(|(level, values)| (*level, &values[..]))))
    }

    /// The states all of whose facts pass a test.
    pub fn with_facts(&mut self, test: impl Fn(usize) -> bool) -> Result<Set> {
        let values = |level| (0..).zip(self.relation.facts_of(level)).filter(|entry| test(entry.1));
        let choices = (0..self.sets.levels()).map(|level| (level, values(level).map(|entry| entry.0).collect()));
        self.cube(Vec::from_iter(choices))
    }

    /// Those of `rules` that might fire for ever among the states of `set`.
    pub fn recurring(&mut self, set: Set, rules: &RuleSet) -> Result<RuleSet> {
        let survey = self.survey(set)?;
        let mut left = rules & &survey.enabled;
        prune::by_levels(self, &survey.facts, &mut left, rules)?;
        Ok(left)
    }

    /// The state of each component in a tuple.
    pub fn locals(&self, tuple: &[State]) -> Vec<State> {
        let mut locals = vec![0; self.network.components.len()];
        for (owner, &value) in self.owners.iter().zip(tuple) {
            if let Owner::Component(component) = *owner {
                locals[component] = value;
            }
        }
        locals
    }
}

/// Whether a run of the network might end in anonymous taus.
pub fn may_diverge(network: &Network) -> bool {
    let taus = || network.rules.iter().filter(|rule| rule.action == Action::TAU);
    let silent = rustc_hash::FxHashSet::from_iter(taus().flat_map(|rule| rule.parts.iter().copied()));
    let cyclic = |(position, Component { machine, .. }): (usize, &Component)| {
        let silent = |edge: &&(u32, State)| silent.contains(&(position, edge.0));
        let next = |state: usize| machine.edges(state as State).iter().filter(silent).map(|edge| edge.1 as usize);
        let part = graph::components(machine.len(), next);
        (0..machine.len()).any(|state| next(state).any(|to| part[to] == part[state]))
    };
    taus().any(|rule| rule.parts.is_empty()) || !silent.is_empty() && network.components.iter().enumerate().any(cyclic)
}

/// Runs `work` with enough stack for operations on the product of `network` and some automata.
pub fn with_stack<T>(network: &Network, automata: usize, work: impl FnOnce() -> T) -> T {
    let bytes = (256 + 2 * (network.components.len() + automata)) << 10;
    stacker::maybe_grow(bytes, 2 * bytes, work)
}
