//! From the explored components and their rules to a [`Network`], without what can never happen.
//!
//! A rule is *live* if each of its parts is enabled in some reached state of its component, and a state
//! is reached by the labels of live rules. The least solution of the two is kept.

use rustc_hash::FxHashMap;

use super::component::DORMANT;
use super::rules::{Guard, Part, Parts, Rules};
use super::{Builder, Compiled, ROOT};
use crate::input::cspm::fault::Outcome;
use crate::input::cspm::semantics::Step;
use crate::model::{Action, Alphabet, Component, Label, Network, Rule, State};

/// What is known about the parts with one component, guard and jump.
#[derive(Default)]
struct Usage {
    rules: Vec<usize>,
    is_enabled: bool,
    is_live: bool,
    /// The states that are reached once it is live.
    waiting: Vec<State>,
}

/// The parts that the rules give one component. A part's position is its label.
struct Labels(Vec<Part>);

impl Labels {
    fn of(&self, part: &Part) -> usize {
        self.0.partition_point(|other| other < part)
    }

    fn with(&self, guard: Guard) -> std::ops::Range<usize> {
        self.0.partition_point(|part| part.guard < guard)..self.0.partition_point(|part| part.guard <= guard)
    }
}

impl Builder<'_> {
    pub(super) fn finish(&self, mut rules: Rules) -> Outcome<Compiled> {
        let (alphabet, actions) = self.alphabet(&rules)?;
        let mut states = self.prune(&mut rules)?;
        // A mode component that never changes is of no use, unless it has steps of its own.
        let is_constant = |index: usize| states[index].len() == 1 && !self.leaves[index].subnets.is_empty();
        let is_idle =
            |index| Ok(is_constant(index) && self.locations(&self.leaves[index], &states[index], 0)?.is_empty());
        let mut idle: Vec<bool> = (0..self.leaves.len()).map(is_idle).collect::<Outcome<_>>()?;
        for (_, parts) in &rules {
            idle[parts[0].leaf] &= !parts.iter().all(|part| is_constant(part.leaf));
        }
        rules.iter_mut().for_each(|(_, parts)| parts.retain(|part| !idle[part.leaf]));

        let (labels, mut components, mut locations) = (self.labels(&rules), Vec::new(), Vec::new());
        let mut positions = vec![0; self.leaves.len()];
        for index in self.members(ROOT) {
            let is_unused = states[index] == [DORMANT] && labels[index].0.is_empty();
            if !idle[index] && !is_unused {
                positions[index] = components.len();
                locations.extend(self.locations(&self.leaves[index], &states[index], components.len())?);
                components.push(self.component(index, std::mem::take(&mut states[index]), &labels[index])?);
            }
        }
        let part = |part: &Part| (positions[part.leaf], labels[part.leaf].of(part) as Label);
        let rule = |(step, parts): &(Step, Parts)| Rule::new(actions[step], parts.iter().map(part).collect());
        let mut rules: Vec<_> = rules.iter().map(rule).collect();
        rules.iter_mut().for_each(|rule| rule.parts.sort_unstable());
        rules.sort_unstable_by(|a, b| (a.action, &a.parts).cmp(&(b.action, &b.parts)));
        rules.dedup();
        Ok((Network { alphabet, components, rules }, locations))
    }

    /// The events of the rules, in the order of their declaration, and the action of each step.
    fn alphabet(&self, rules: &Rules) -> Outcome<(Alphabet, FxHashMap<Step, Action>)> {
        let evaluator = &self.semantics.evaluator;
        let events = &evaluator.store.tables.events;
        let mut actions = FxHashMap::from_iter([(Step::Tau, Action::TAU), (Step::Tick, Action::TICK)]);
        let named = rules.iter().filter_map(|&(step, _)| match step {
            Step::Event(event) => Some((event, false)),
            Step::Hidden(event) => Some((event, true)),
            Step::Tau | Step::Tick => None,
        });
        let mut named: Vec<_> = named.collect();
        named.sort_unstable();
        named.dedup();
        named.sort_by_key(|&(event, _)| &events[event]);
        let mut alphabet = Alphabet::default();
        for (event, hidden) in named {
            let text = evaluator.text(&events[event]);
            evaluator.budget.spend(text.len())?;
            match hidden {
                true => actions.insert(Step::Hidden(event), alphabet.add_hidden(&text)),
                false => actions.insert(Step::Event(event), alphabet.add_visible(&text)),
            };
        }
        Ok((alphabet, actions))
    }

    fn labels(&self, rules: &Rules) -> Vec<Labels> {
        let mut all = vec![Vec::new(); self.leaves.len()];
        rules.iter().flat_map(|(_, parts)| parts).for_each(|&part| all[part.leaf].push(part));
        for parts in &mut all {
            parts.sort_unstable();
            parts.dedup();
        }
        all.into_iter().map(Labels).collect()
    }

    fn edges(&self, index: usize, state: State, labels: &Labels) -> Outcome<Vec<(usize, State)>> {
        let leaf = &self.leaves[index];
        let kinds = leaf.row(state).chunk_by(|a, b| a.0 == b.0).map(|group| Guard::Kind(group[0].0));
        let enabled = kinds.chain([Guard::Dormant, Guard::Always]).flat_map(|guard| labels.with(guard));
        let mut edges: Vec<_> =
            enabled.flat_map(|label| labels.0[label].targets(leaf, state).map(move |to| (label, to))).collect();
        if let Some((allowed, _)) = &leaf.confined {
            edges.retain(|(_, to)| allowed.binary_search(to).is_ok());
        }
        self.budget.spend(1 + edges.len())?;
        Ok(edges)
    }

    /// Drops the rules that are not live. Gives the reached states of each component, the initial one first.
    pub(super) fn prune(&self, rules: &mut Rules) -> Outcome<Vec<Vec<State>>> {
        let (labels, initial) = (self.labels(rules), self.initial_states());
        let mut usages: Vec<Vec<Usage>> =
            labels.iter().map(|labels| labels.0.iter().map(|_| Usage::default()).collect()).collect();
        for (number, (_, parts)) in rules.iter().enumerate() {
            parts.iter().for_each(|part| usages[part.leaf][labels[part.leaf].of(part)].rules.push(number));
        }
        let mut missing: Vec<usize> = rules.iter().map(|(_, parts)| parts.len()).collect();
        let mut reached: Vec<Vec<bool>> = self.leaves.iter().map(|leaf| vec![false; leaf.rows.len()]).collect();
        let mut pending: Vec<(usize, State)> = initial.iter().copied().enumerate().collect();
        while let Some((index, state)) = pending.pop() {
            if std::mem::replace(&mut reached[index][state as usize], true) {
                continue;
            }
            debug_assert!(self.leaves[index].rows[state as usize].is_some(), "a reached state is expanded");
            for (label, to) in self.edges(index, state, &labels[index])? {
                let usage = &mut usages[index][label];
                if usage.is_live {
                    pending.push((index, to))
                } else {
                    usage.waiting.push(to)
                }
                if std::mem::replace(&mut usage.is_enabled, true) {
                    continue;
                }
                for rule in std::mem::take(&mut usage.rules) {
                    missing[rule] -= 1;
                    for part in rules[rule].1.iter().take_while(|_| missing[rule] == 0) {
                        let usage = &mut usages[part.leaf][labels[part.leaf].of(part)];
                        usage.is_live = true;
                        pending.extend(usage.waiting.drain(..).map(|to| (part.leaf, to)));
                    }
                }
            }
        }
        let mut missing = missing.into_iter();
        rules.retain(|_| missing.next() == Some(0));
        let in_order = |(reached, first): (Vec<bool>, State)| {
            let others = (0..reached.len() as State).filter(|&state| reached[state as usize] && state != first);
            [first].into_iter().chain(others).collect()
        };
        Ok(reached.into_iter().zip(initial).map(in_order).collect())
    }

    fn component(&self, index: usize, states: Vec<State>, labels: &Labels) -> Outcome<Component> {
        let leaf = &self.leaves[index];
        let mut numbers = vec![State::MAX; leaf.rows.len()];
        (0..).zip(&states).for_each(|(number, &state)| numbers[state as usize] = number);
        let row = |&state: &State| {
            let edges = self.edges(index, state, labels)?.into_iter();
            Ok(edges.map(|(label, to)| (label as Label, numbers[to as usize])))
        };
        let machine = states.iter().map(row).collect::<Outcome<_>>()?;
        Ok(Component { name: leaf.name.clone(), machine, state_names: self.state_names(leaf, &states)? })
    }
}
