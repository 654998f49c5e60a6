//! Replaying a run against the model: whether it exists, what is wrong with it, and what else was possible on the way.
//!
//! Invariant: no run is shown that has not passed [`Run::shows`]. That asks neither the solver nor the checker.

use std::collections::BTreeSet;

use super::run::{Move, Run, Step, UPDATE};
use super::truth::{Sequel, Trace};
use crate::logic::{FiniteRequirement, Invariant, Obligation, Specification};
use crate::model::{Action, Network, Rule, State};

/// A guarantee is looked at for so many rounds of a loop, to see whether a prefix breaks it.
const MOST_ROUNDS: usize = 16;

/// What is wrong with a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The stem breaks this obligation beyond repair.
    Breaks(usize),
    /// The whole infinite run does.
    Starves(usize),
    /// The last step, or the state after it, breaks this invariant.
    Forbidden(usize),
    /// After the stem, this marking is out of reach.
    Blocks(usize),
    /// The loop has urgent actions only, and keeps this action of the devices waiting.
    Preempts(Action),
    /// The run ends, or goes on with anonymous taus, against this finite requirement.
    Ends(usize),
}

pub fn is_enabled(network: &Network, rule: &Rule, state: &[State]) -> bool {
    let local = &|device: usize| state[device];
    rule.parts
        .iter()
        .all(|&(device, label)| !network.components[device].machine.edges_on(state[device], label).is_empty())
        && rule.guard.holds(local)
        && rule.updates.iter().all(|update| update.cases.iter().any(|case| case.0.holds(local)))
}

pub fn enabled<'n>(network: &'n Network, state: &'n [State]) -> impl Iterator<Item = &'n Rule> {
    network.rules.iter().filter(|rule| is_enabled(network, rule, state))
}

/// The step of the rule at `position` from one state to another. Without the other, any step of it.
pub fn fire(network: &Network, position: usize, before: &[State], after: Option<&[State]>) -> Option<Step> {
    let (rule, local) = (&network.rules[position], &|device: usize| before[device]);
    let arrive = |device: usize, label, mut targets: &mut dyn Iterator<Item = State>| {
        let to = Iterator::find(&mut targets, |&to| after.is_none_or(|after| after[device] == to))?;
        Some(Move { device, from: before[device], label, to })
    };
    let parts = rule.parts.iter().map(|&(device, label)| {
        let edges = network.components[device].machine.edges_on(before[device], label);
        arrive(device, label, &mut edges.iter().map(|edge| edge.1))
    });
    let updates = rule.updates.iter().map(|update| {
        arrive(update.component, UPDATE, &mut update.cases.iter().filter(|case| case.0.holds(local)).map(|case| case.1))
    });
    let moves: Vec<Move> = parts.chain(updates).collect::<Option<_>>().filter(|_| rule.guard.holds(local))?;
    let changes = after.map(|after| before.iter().zip(after).filter(|pair| pair.0 != pair.1).count());
    let conditions = rule.updates.iter().flat_map(|update| &update.cases).map(|case| &case.0).chain([&rule.guard]);
    let reads = BTreeSet::from_iter(conditions.flat_map(|condition| condition.support())).into_iter().collect();
    let is_all = changes.is_none_or(|count| count == moves.iter().filter(|part| part.from != part.to).count());
    is_all.then_some(Step { action: rule.action, rule: position, moves, reads })
}

/// The actions and the states of a run whose loop is written out some times.
struct Unrolled(Vec<Action>, Vec<Vec<State>>);

impl Unrolled {
    fn trace(&self, length: usize, sequel: Sequel) -> Trace<'_> {
        Trace { actions: &self.0[..length], states: &self.1[..=length], sequel }
    }

    fn forbidden_after(&self, invariant: &Invariant) -> Option<usize> {
        let fails = |at: usize| !invariant.holds.holds(&|device| self.1[at][device]);
        match &invariant.on {
            None => (0..self.1.len()).find(|&at| fails(at)),
            Some(on) => (0..self.0.len()).find(|&at| on.contains(self.0[at]) && fails(at)).map(|at| at + 1),
        }
    }

    fn broken_after(&self, obligation: &Obligation, specification: &Specification) -> Option<usize> {
        let bare = Obligation { premises: Vec::new(), text: String::new(), ..*obligation };
        let is_broken = |length: usize| self.trace(length, Sequel::Unknown).breaks(&bare, specification);
        // `false` is broken by no prefix: it only says that every run must end.
        let is_false = specification.properties[bare.violation]
            .formula()
            .is_some_and(|violation| violation.as_predicate().is_some_and(|holds| holds.as_constant() == Some(true)));
        (!is_false && is_broken(self.0.len())).then_some(())?;
        let length = Vec::from_iter(0..self.0.len()).partition_point(|&length| !is_broken(length));
        self.trace(length, Sequel::Unknown).breaks(obligation, specification).then_some(length)
    }
}

impl Run {
    fn unrolled(&self, rounds: usize) -> Unrolled {
        let steps = self.stem.iter().chain(std::iter::repeat_n(&self.cycle, rounds).flatten());
        let (mut actions, mut states) = (Vec::new(), vec![vec![0; self.width]]);
        for step in steps {
            let mut next = states[actions.len()].clone();
            step.moves.iter().for_each(|part| next[part.device] = part.to);
            actions.push(step.action);
            states.push(next);
        }
        Unrolled(actions, states)
    }

    /// The states of the devices before each step of the stem and of the loop, and after the last.
    pub fn states(&self) -> Vec<Vec<State>> {
        self.unrolled(1).1
    }

    /// The states of the devices after the stem.
    pub fn end(&self) -> Vec<State> {
        self.unrolled(0).1.pop().unwrap_or_default()
    }

    /// Whether the network has these steps, and the loop closes.
    pub fn exists(&self, network: &Network) -> bool {
        let states = self.states();
        let fits = |(step, pair): (&Step, &[Vec<State>])| {
            fire(network, step.rule, &pair[0], Some(&pair[1])).as_ref() == Some(step)
        };
        states.last() == Some(&states[self.stem.len()]) && self.steps().zip(states.windows(2)).all(fits)
    }

    /// The shortest prefix that breaks an invariant, and the invariant.
    pub fn first_forbidden(&self, specification: &Specification) -> Option<(usize, usize)> {
        let unrolled = self.unrolled(1);
        let invariants = specification.invariants.iter().enumerate();
        invariants.filter_map(|(position, own)| Some((unrolled.forbidden_after(own)?, position))).min()
    }

    /// Each obligation that a prefix breaks beyond repair before any of its premises: the prefix's length, and the obligation.
    pub fn breaches(&self, specification: &Specification) -> Vec<(usize, usize)> {
        let unrolled = self.unrolled(MOST_ROUNDS);
        let obligations = specification.obligations.iter().enumerate();
        obligations.filter_map(|(position, own)| Some((unrolled.broken_after(own, specification)?, position))).collect()
    }

    /// The finite requirements that it would break by ending after the stem.
    pub fn unmet_endings<'s>(&self, specification: &'s Specification) -> impl Iterator<Item = usize> + use<'s> {
        let unrolled = self.unrolled(0);
        let meets = move |own: &FiniteRequirement| unrolled.trace(unrolled.0.len(), Sequel::Nothing).meets(&own.body);
        (0..specification.finite.len()).filter(move |&position| !meets(&specification.finite[position]))
    }

    /// The rules of the devices' own actions that are enabled all the way round the loop, and whose action it never takes.
    pub fn put_off<'n>(&self, network: &'n Network) -> Vec<&'n Rule> {
        let states = &self.states()[self.stem.len()..];
        let is_ready = |action: Action, state: &[State]| {
            network.rules.iter().any(|rule| rule.action == action && is_enabled(network, rule, state))
        };
        let is_put_off = |rule: &&Rule| match rule.action {
            _ if self.cycle.is_empty() || !is_enabled(network, rule, &states[0]) => false,
            // All devices share this one, so it is judged by who takes it.
            Action::TAU => !self.cycle.iter().flat_map(Step::devices).any(|d| rule.parts.iter().any(|p| p.0 == d)),
            action => self.cycle.iter().all(|step| step.action != action) && states.iter().all(|s| is_ready(action, s)),
        };
        network.rules.iter().filter(|rule| !network.alphabet.is_public(rule.action)).filter(is_put_off).collect()
    }

    /// An action of the devices that is enabled in a loop of urgent actions.
    pub fn preempted(&self, network: &Network) -> Option<Action> {
        let alphabet = &network.alphabet;
        (!self.cycle.is_empty() && self.cycle.iter().all(|step| alphabet.is_urgent(step.action))).then_some(())?;
        let own =
            |state: &Vec<State>| enabled(network, state).map(|rule| rule.action).find(|&a| !alphabet.is_public(a));
        self.states()[self.stem.len()..].iter().find_map(own)
    }

    /// Whether it is a run of the network with this fault. What can be reached from a blocking state is the checker's word.
    pub fn shows(&self, fault: Fault, network: &Network, specification: &Specification) -> bool {
        let (unrolled, is_finite) = (self.unrolled(1), self.cycle.is_empty());
        let is_silent = self.cycle.iter().all(|step| step.action == Action::TAU);
        let breaks = |position: usize, sequel| {
            unrolled.trace(unrolled.0.len(), sequel).breaks(&specification.obligations[position], specification)
        };
        self.exists(network)
            && match fault {
                Fault::Breaks(position) => is_finite && breaks(position, Sequel::Unknown),
                Fault::Starves(position) => !is_silent && breaks(position, Sequel::Loop(self.stem.len())),
                Fault::Forbidden(position) => {
                    is_finite && unrolled.forbidden_after(&specification.invariants[position]) == Some(self.stem.len())
                }
                Fault::Blocks(position) => {
                    is_finite && !specification.marked[position].holds.holds(&|d| unrolled.1[self.stem.len()][d])
                }
                Fault::Preempts(action) => self.preempted(network) == Some(action),
                Fault::Ends(position) => {
                    let is_over = !is_finite
                        || self.stem.last().is_some_and(|step| step.action == Action::TICK)
                        || enabled(network, &self.end()).all(|rule| network.alphabet.is_public(rule.action));
                    is_silent && is_over && self.unmet_endings(specification).any(|unmet| unmet == position)
                }
            }
    }

    /// For a run that ends: `deadlock`, `termination` or `divergence`.
    pub fn ending(&self) -> &'static str {
        match self.stem.last() {
            _ if !self.cycle.is_empty() => "divergence",
            Some(step) if step.action == Action::TICK => "termination",
            _ => "deadlock",
        }
    }
}
