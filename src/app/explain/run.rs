//! A run of the environment with the devices that take each step, and the ways to shorten it for a reader.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::replay::fire;
use crate::check::verify::Counterexample;
use crate::model::{Action, Label, Network, State};

/// The label of a move that an update makes.
pub const UPDATE: Label = Label::MAX;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    pub action: Action,
    /// A position among the network's rules.
    pub rule: usize,
    pub moves: Vec<Move>,
    /// The devices that its guard and its updates read.
    pub reads: Vec<usize>,
}

/// One device's part in a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Move {
    pub device: usize,
    pub from: State,
    pub label: Label,
    pub to: State,
}

impl Step {
    pub fn devices(&self) -> impl Iterator<Item = usize> + '_ {
        self.moves.iter().map(|part| part.device)
    }

    /// The devices that move, and those that it depends on.
    pub fn involved(&self) -> impl Iterator<Item = usize> + '_ {
        self.devices().chain(self.reads.iter().copied())
    }

    /// A step in which no device moves concerns them all.
    pub fn concerns(&self, devices: &BTreeSet<usize>) -> bool {
        self.moves.is_empty() || self.devices().any(|device| devices.contains(&device))
    }
}

#[derive(Clone, Debug)]
pub struct Run {
    pub stem: Vec<Step>,
    /// Repeated for ever.
    pub cycle: Vec<Step>,
    /// The observed action that the coordinator blocks after the stem.
    pub blocked: Option<Step>,
    /// How many devices the network has.
    pub width: usize,
}

impl Run {
    /// `states` are those before each of `actions`, and after the last.
    pub fn along(network: &Network, actions: impl Iterator<Item = Action>, states: &[Vec<State>]) -> Run {
        let mut rules: FxHashMap<Action, Vec<usize>> = FxHashMap::default();
        network.rules.iter().enumerate().for_each(|(at, rule)| rules.entry(rule.action).or_default().push(at));
        let step = |(action, pair): (Action, &[Vec<State>])| {
            rules.get(&action)?.iter().find_map(|&rule| fire(network, rule, &pair[0], Some(&pair[1])))
        };
        let stem = actions.zip(states.windows(2)).map_while(step).collect();
        Run { stem, cycle: Vec::new(), blocked: None, width: network.components.len() }
    }

    /// The run may come from a network that lacks some of this one's transitions.
    pub fn new(network: &Network, found: &Counterexample) -> Run {
        let mut run = Run::along(network, found.stem.iter().chain(&found.cycle).copied(), &found.states);
        run.cycle = run.stem.split_off(found.stem.len().min(run.stem.len()));
        let mut refused = (0..network.rules.len()).filter(|&rule| Some(network.rules[rule].action) == found.blocked);
        run.blocked = refused.find_map(|rule| fire(network, rule, &found.states[found.stem.len()], None));
        // An automaton may enter its loop later, and go round more often, than the devices do.
        roll_up(&mut run.stem, &mut run.cycle);
        run
    }

    pub fn steps(&self) -> impl DoubleEndedIterator<Item = &Step> + Clone {
        self.stem.iter().chain(&self.cycle)
    }

    /// The devices that take part, in their order in the network.
    pub fn devices(&self) -> BTreeSet<usize> {
        self.steps().chain(&self.blocked).flat_map(Step::devices).collect()
    }

    /// Keeps the first `length` steps, as a run that need not go on.
    pub fn truncate(&mut self, length: usize) {
        self.stem = self.stem.iter().chain(self.cycle.iter().cycle()).take(length).cloned().collect();
        self.cycle.clear();
    }

    /// The steps of `devices`.
    pub fn projected(&self, devices: &BTreeSet<usize>) -> Run {
        let mut run = self.clone();
        run.stem.retain(|step| step.concerns(devices));
        run.cycle.retain(|step| step.concerns(devices));
        roll_up(&mut run.stem, &mut run.cycle);
        run
    }

    /// The devices that take part, in groups that have nothing to do with each other.
    pub fn groups(&self) -> Vec<BTreeSet<usize>> {
        let mut groups: Vec<BTreeSet<usize>> = Vec::new();
        for step in self.steps().filter(|step| !step.moves.is_empty()) {
            let met = groups.extract_if(.., |group| step.involved().any(|device| group.contains(&device)));
            let joined = met.flatten().chain(step.involved()).collect();
            groups.push(joined);
        }
        groups.sort();
        groups
    }

    /// The steps of the stem that lead to the `telling` ones, and to the last states of `devices`.
    pub fn sliced(&self, mut devices: BTreeSet<usize>, telling: impl Fn(&Step) -> bool) -> Run {
        let mut matters = |step: &&Step| {
            let changes = |part: &Move| part.from != part.to && devices.contains(&part.device);
            let matters = telling(step) || step.moves.iter().any(changes);
            devices.extend(step.involved().filter(|_| matters));
            matters
        };
        let mut stem = Vec::from_iter(self.stem.iter().rev().filter(&mut matters).cloned());
        stem.reverse();
        Run { stem, ..self.clone() }
    }

    /// Drops each stretch of the stem that leaves every device where it was, if what is left `will_do`.
    pub fn cut_detours(&mut self, keep: impl Fn(&Step) -> bool, will_do: impl Fn(&Run) -> bool) {
        let (mut start, mut states) = (0, self.states());
        while start < self.stem.len() {
            let free = self.stem[start..].iter().take_while(|step| !keep(step)).count();
            let shorter = (start + 1..=start + free)
                .rfind(|&end| states[end] == states[start])
                .map(|end| Run { stem: [&self.stem[..start], &self.stem[end..]].concat(), ..self.clone() });
            match shorter.filter(&will_do) {
                Some(shorter) => (states, *self) = (shorter.states(), shorter),
                None => start += 1,
            }
        }
    }
}

/// The actions of some steps, without the anonymous taus.
pub fn named(steps: &[Step]) -> Vec<Action> {
    steps.iter().map(|step| step.action).filter(|&action| action != Action::TAU).collect()
}

/// Writes `stem` and then `cycle` for ever as briefly as it can. Gives what has left the stem, the last first.
pub fn roll_up<T: PartialEq>(stem: &mut Vec<T>, cycle: &mut Vec<T>) -> Vec<T> {
    let repeats = |&length: &usize| cycle.chunks(length).all(|part| part == &cycle[..length]);
    cycle.truncate((1..=cycle.len()).find(repeats).unwrap_or(0));
    let mut gone = Vec::new();
    while !cycle.is_empty() && stem.last() == cycle.last() {
        gone.extend(stem.pop());
        cycle.rotate_right(1);
    }
    gone
}
