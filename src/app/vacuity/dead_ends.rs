//! Runs after which the coordinator, but not the environment, rules out the assumptions.
//!
//! A strategy without any is *non-conflicting* (Majumdar, Piterman and Schmuck, "Environmentally-friendly GR(1)
//! synthesis", 2019). That speaks of every state, and the checker only of runs, so two kinds of landmark stand in for
//! the states: an action, and a part of a flat coordinator that it never leaves. A landmark is a dead end if
//!
//! 1. a run gets there before it breaks an assumption,
//! 2. no run through it meets the assumptions or ends, and
//! 3. one would meet them if the coordinator offered more.

use rustc_hash::FxHashSet;

use super::system::{ending, trace};
use super::triggers::{eventually, occurs};
use super::{Inquiry, System, safety};
use crate::base::error::Result;
use crate::check::verify::Counterexample;
use crate::logic::Formula;
use crate::model::{
    Action, ActionSet, Budget, Component, Coordinator, Network, Predicate, Rule, Solution, State, graph,
};

struct DeadEnd<'a> {
    inquiry: &'a Inquiry<'a>,
    assumed: &'a [Formula],
    may_end: bool,
    budget: &'a Budget,
}

impl Inquiry<'_> {
    /// A run into a dead end for the conjunction of `assumed`.
    pub fn dead_end(&self, assumed: &[Formula]) -> Result<Option<Vec<Action>>> {
        if !assumed.iter().any(safety::has_future) {
            return Ok(None);
        }
        let may_end = !self.is_endless()?;
        let in_trap = self.ask(|budget| DeadEnd { inquiry: self, assumed, may_end, budget }.in_trap())?.flatten();
        if in_trap.is_some() {
            return Ok(in_trap);
        }
        Ok(self.ask(|budget| DeadEnd { inquiry: self, assumed, may_end, budget }.after_action())?.flatten())
    }
}

impl DeadEnd<'_> {
    /// A run that satisfies `visit`, and that meets the assumptions or ends.
    fn good_run(&self, system: System, visit: &Formula, may_end: bool) -> Result<Option<Counterexample>> {
        system.either_run(&[self.assumed, std::slice::from_ref(visit)].concat(), may_end.then_some(visit), self.budget)
    }

    /// A prefix that satisfies `visit` and has broken no assumption.
    fn way_to(&self, system: System, visit: &Formula) -> Result<Option<Vec<Action>>> {
        let unbroken = self.assumed.iter().map(safety::on_prefixes);
        let wanted = safety::all(unbroken.chain([visit.clone()]));
        Ok(system.bad_prefix(vec![ending(wanted.negated())], self.budget)?.as_ref().map(trace))
    }

    fn after_action(&self) -> Result<Option<Vec<Action>>> {
        let alphabet = &self.inquiry.problem.network.alphabet;
        let channel = |action: Action| alphabet.name(action).split('.').next();
        let mut left = self.inquiry.possible.intersection(&alphabet.letters());
        // The devices of a family fare alike, so a run for each channel finds most dead ends with few questions.
        for by_channel in [true, false] {
            let mut sought = left.clone();
            while !sought.is_empty()
                && let Some(run) = self.good_run(self.inquiry.system, &occurs(&sought), self.may_end)?
            {
                let met = alphabet.set(run.stem.iter().chain(&run.cycle).copied());
                let channels = FxHashSet::from_iter(met.iter().map(channel));
                let alike = alphabet.set(sought.iter().filter(|&a| by_channel && channels.contains(&channel(a))));
                (left, sought) = (left.difference(&met), sought.difference(&met).difference(&alike));
            }
            left = left.difference(&sought);
            if let Some(run) = self.needless(sought)? {
                return Ok(Some(run));
            }
        }
        Ok(None)
    }

    /// The way to one of the `fatal` actions that the environment by itself could get over.
    fn needless(&self, mut fatal: ActionSet) -> Result<Option<Vec<Action>>> {
        let alphabet = &self.inquiry.problem.network.alphabet;
        while !fatal.is_empty()
            && let Some(run) = self.good_run(self.inquiry.environment(), &occurs(&fatal), false)?
        {
            let harmless = alphabet.set(run.stem.iter().chain(&run.cycle).copied()).intersection(&fatal);
            if let Some(mut way) = self.way_to(self.inquiry.system, &occurs(&harmless))? {
                way.truncate(way.iter().position(|&action| harmless.contains(action)).map_or(way.len(), |at| at + 1));
                return Ok(Some(way));
            }
            fatal = fatal.difference(&harmless);
        }
        Ok(None)
    }

    fn in_trap(&self) -> Result<Option<Vec<Action>>> {
        let system = self.inquiry.system;
        let Solution::Flat(machine) = system.coordinator else { return Ok(None) };
        for trap in traps(machine) {
            let seen = || system.network.alphabet.seen();
            self.budget.spend(machine.len() * seen().count())?;
            let row = |state| match trap.contains(&state) {
                true => Vec::from_iter(seen().map(|action| (action, state))),
                false => machine.edges(state).to_vec(),
            };
            let freed: Coordinator = machine.states().map(row).collect();
            let network = &with_copy(system.network, &freed);
            let holds = Predicate::is_in(system.network.components.len(), trap.iter().copied());
            let visit = eventually(Formula::State { holds, text: String::new() });
            // An urgent action that is always offered would pre-empt the others.
            let unhurried = &with_copy(self.inquiry.environment().network, &freed);
            let bound = System { network, ..system };
            let free = System { network: unhurried, coordinator: &Solution::Flat(freed), ..system };
            if self.good_run(bound, &visit, self.may_end)?.is_none()
                && self.good_run(free, &visit, false)?.is_some()
                && let Some(way) = self.way_to(bound, &visit)?
            {
                let mut state = 0;
                let is_outside = |&action: &Action| {
                    let before = state;
                    state = machine.after(state, action).unwrap_or(state);
                    !trap.contains(&before)
                };
                return Ok(Some(way.into_iter().take_while(is_outside).collect()));
            }
        }
        Ok(None)
    }
}

/// The strongly connected parts that nothing leaves, but for that of the initial state.
fn traps(machine: &Coordinator) -> Vec<Vec<State>> {
    let part =
        graph::components(machine.len(), |state| machine.edges(state as State).iter().map(|edge| edge.1 as usize));
    let part_of = |state: State| part[state as usize] as usize;
    let mut members = vec![Vec::new(); machine.len()];
    machine
        .states()
        .filter(|&state| part_of(state) != part_of(0))
        .for_each(|state| members[part_of(state)].push(state));
    let exits = machine.transitions().filter(|&(from, _, to)| part_of(from) != part_of(to));
    exits.for_each(|(from, ..)| members[part_of(from)].clear());
    members.retain(|states| !states.is_empty());
    members
}

/// The network with a copy of `machine` as its last component, so that formulas can speak of the coordinator's state.
fn with_copy(network: &Network, machine: &Coordinator) -> Network {
    let (mut result, copy) = (network.clone(), network.components.len());
    let moving = network.alphabet.set(machine.transitions().filter(|step| step.0 != step.2).map(|step| step.1));
    let follows = |rule: &&mut Rule| moving.contains(rule.action);
    result.rules.iter_mut().filter(follows).for_each(|rule| rule.parts.push((copy, rule.action.0)));
    let row = |state| moving.iter().map(move |action| (action.0, machine.after(state, action).unwrap_or(state)));
    let machine = machine.states().map(row).collect();
    result.components.push(Component { name: "coordinator".to_owned(), machine, state_names: Vec::new() });
    result
}
