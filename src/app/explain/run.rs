//! A run of the environment with the devices that take each step, and the ways to shorten it for a reader.

use crate::model::Budget;
use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::app::vacuity::strict;
use crate::check::verify::Counterexample;
use crate::logic::{Buchi, Obligation, Specification};
use crate::model::{Action, ActionSet, Label, Network, Rule, State};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    pub action: Action,
    pub moves: Vec<Move>,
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

    /// Whether nearly `all` devices take part, as in the start of a round. That says nothing of which affects which.
    pub fn is_broadcast(&self, all: usize) -> bool {
        self.moves.len() > 2 && self.moves.len() + 1 >= all
    }
}

#[derive(Clone, Debug)]
pub struct Run {
    pub stem: Vec<Step>,
    /// Repeated for ever.
    pub cycle: Vec<Step>,
    /// The states of the devices after the stem.
    pub end: Vec<State>,
    /// The observed action that the coordinator blocks after the stem.
    pub blocked: Option<Step>,
}

impl Run {
    pub fn new(network: &Network, found: &Counterexample) -> Run {
        let mut rules: FxHashMap<Action, Vec<&Rule>> = FxHashMap::default();
        network.rules.iter().for_each(|rule| rules.entry(rule.action).or_default().push(rule));
        let targets = |state: &[State], (device, label): (usize, Label)| {
            network.components[device].machine.edges_on(state[device], label).iter().map(|edge| edge.1)
        };
        let step = |action: Action, before: &[State], after: Option<&[State]>| {
            let changes = after.map(|after| before.iter().zip(after).filter(|pair| pair.0 != pair.1).count());
            let fits = |rule: &&Rule| {
                let moves = rule.parts.iter().map(|&(device, label)| {
                    let to =
                        targets(before, (device, label)).find(|&to| after.is_none_or(|after| after[device] == to))?;
                    Some(Move { device, from: before[device], label, to })
                });
                let moves: Vec<Move> = moves.collect::<Option<_>>()?;
                changes.is_none_or(|count| count == moves.iter().filter(|m| m.from != m.to).count()).then_some(moves)
            };
            Step { action, moves: rules.get(&action).into_iter().flatten().find_map(fits).unwrap_or_default() }
        };
        let actions = found.stem.iter().chain(&found.cycle).zip(found.states.windows(2));
        let mut stem = Vec::from_iter(actions.map(|(&action, pair)| step(action, &pair[0], Some(&pair[1]))));
        let (cycle, end) = (stem.split_off(found.stem.len()), found.states[found.stem.len()].clone());
        let mut run = Run { blocked: found.blocked.map(|action| step(action, &end, None)), stem, cycle, end };
        run.roll_up();
        run
    }

    pub fn steps(&self) -> impl DoubleEndedIterator<Item = &Step> + Clone {
        self.stem.iter().chain(&self.cycle)
    }

    /// The devices that take part, in their order in the network.
    pub fn devices(&self) -> BTreeSet<usize> {
        self.steps().chain(&self.blocked).flat_map(Step::devices).collect()
    }

    /// An automaton may enter its loop later, and go round more often, than the devices do.
    fn roll_up(&mut self) {
        for part in roll_up(&mut self.stem, &mut self.cycle).into_iter().flat_map(|step| step.moves) {
            self.end[part.device] = part.from;
        }
    }

    /// Keeps the first `length` steps, as a run that need not go on.
    pub fn truncate(&mut self, length: usize) {
        self.stem = self.stem.iter().chain(self.cycle.iter().cycle()).take(length).cloned().collect();
        self.cycle.clear();
        self.end.fill(0);
        self.stem.iter().flat_map(|step| &step.moves).for_each(|part| self.end[part.device] = part.to);
    }

    /// After how many steps the run has broken the obligation's guarantee beyond repair, and none of its premises.
    pub fn breaks_after(
        &self,
        obligation: &Obligation,
        specification: &Specification,
        network: &Network,
    ) -> Option<usize> {
        let automaton =
            |index: usize| specification.properties[index].automaton(&network.alphabet, &Budget::default()).ok();
        let automata = obligation.factors().map(automaton).collect::<Option<Vec<_>>>()?;
        let broken = strict::broken_states(automata[0], &network.alphabet);
        let mut states = Vec::from_iter(automata.iter().map(|a| BTreeSet::from_iter(a.initial.iter().copied())));
        let after = |automaton: &Buchi, states: &BTreeSet<State>, action| {
            let edges = states.iter().flat_map(|&state| &automaton.edges[state as usize]);
            edges.filter(|edge| edge.on.contains(action)).map(|edge| edge.to).collect()
        };
        let most = if broken.contains(&true) { self.stem.len() + self.cycle.len() * broken.len() } else { 0 };
        for (done, step) in (1..=most).zip(self.stem.iter().chain(self.cycle.iter().cycle())) {
            if step.action != Action::TAU {
                states = automata.iter().zip(&states).map(|(a, states)| after(a, states, step.action)).collect();
            }
            if states.iter().any(BTreeSet::is_empty) {
                return None;
            } else if states[0].iter().any(|&state| broken[state as usize]) {
                return Some(done);
            }
        }
        None
    }

    /// Drops the steps that have no effect on `devices`, to which it adds those that have one. Steps with a `telling` action stay.
    pub fn slice(&mut self, devices: &mut BTreeSet<usize>, telling: &ActionSet) {
        let all = self.end.len();
        let matters = |step: &Step, devices: &mut BTreeSet<usize>| {
            let matters = telling.contains(step.action) || step.devices().any(|device| devices.contains(&device));
            devices.extend(step.devices().filter(|_| matters && !step.is_broadcast(all)));
            matters
        };
        let mut known = usize::MAX;
        while std::mem::replace(&mut known, devices.len()) != devices.len() {
            self.cycle.iter().for_each(|step| _ = matters(step, devices));
        }
        self.cycle.retain(|step| matters(step, devices));
        self.stem.reverse();
        self.stem.retain(|step| matters(step, devices));
        self.stem.reverse();
        self.roll_up();
    }

    /// Drops the stretches of the stem that leave every device where it was, unless they hold a step to `keep`.
    pub fn cut_detours(&mut self, keep: impl Fn(&Step) -> bool) {
        let mut states = vec![0; self.end.len()];
        // The states before each of the steps since the last one to keep.
        let (mut stem, mut visited): (Vec<Step>, Vec<Vec<State>>) = Default::default();
        for step in std::mem::take(&mut self.stem) {
            visited.push(states.clone());
            step.moves.iter().for_each(|part| states[part.device] = part.to);
            if keep(&step) {
                visited.clear();
            }
            stem.push(step);
            if let Some(earlier) = visited.iter().position(|before| *before == states) {
                stem.truncate(stem.len() - (visited.len() - earlier));
                visited.truncate(earlier);
            }
        }
        self.stem = stem;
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
