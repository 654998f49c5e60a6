//! The problem as LTL formulas that are as long as the network, for an environment that hides nothing.
//!
//! The coordinator then knows the state of each component, so the system can output it, and the formulas hold it to
//! the truth. The environment is *excused*, and the system has won, once the inputs name an action that could not
//! happen. Invariant: until then the outputs are those of the one run of the network with the actions so far.
//! No product is built, neither of the components nor of the guarantees.

mod contract;
mod moves;
mod properties;
#[cfg(test)]
mod tests;
mod text;

use indexmap::IndexMap;

use self::contract::{Contract, EXCUSED, live};
use self::moves::Moves;
use self::properties::looks_back_at_future;
use self::text::{TRUE, and, implies, not, or, recurs};
use super::ltl::Game;
use super::states::can_reach;
use super::{Signals, Timing};
use crate::base::error::Result;
use crate::logic::monitors::Monitors;
use crate::logic::{FiniteBody, Property, Specification};
use crate::model::{Action, Budget, Network, Predicate};
use crate::paper::bounded::InputCode;
use crate::paper::symbolic::Inputs;

/// More than one input of a one-hot code was true in the latest step.
const CLASH: &str = "clash";

/// The formulas, or else what keeps them from being written, in words for the user.
pub(super) fn formulas(
    network: &Network,
    specification: &Specification,
    code: InputCode,
    timing: Timing,
    budget: &Budget,
) -> Result<std::result::Result<Game, String>> {
    let moves = Moves::of(network, budget)?;
    if let Some(obstacle) = obstacle(network, specification, &moves, budget)? {
        return Ok(Err(obstacle));
    }
    let monitors = Monitors::new(network, specification, budget)?;
    if monitors.guesses {
        return Ok(Err("an automaton in the specification has no deterministic monitor".to_owned()));
    }
    let terminates = moves.enabling.contains_key(&Action::TICK);
    let signals = Signals::new(&network.alphabet, code).in_lower_case();
    let mut actions = Inputs::of(&network.alphabet).actions;
    let signals = if terminates { signals.with_termination(actions.len()) } else { signals };
    actions.extend(terminates.then_some(Action::TICK));

    let mut contract = Contract::new(network, signals, actions, timing, budget);
    contract.track_components(&moves)?;
    contract.judge_inputs(&moves)?;
    for monitor in &monitors.all {
        contract.track_monitor(monitor.states, &monitor.moves)?;
    }
    contract.keep_safe(specification, &monitors, &moves)?;
    contract.keep_obligations(specification, &monitors, &moves)?;
    Ok(Ok(Game { signals: contract.signals, guarantees: contract.guarantees }))
}

fn obstacle(
    network: &Network,
    specification: &Specification,
    moves: &Moves,
    budget: &Budget,
) -> Result<Option<String>> {
    let finite = specification.finite.iter().filter_map(|requirement| match &requirement.body {
        FiniteBody::Formula(formula) => Some(formula),
        FiniteBody::BadTraces(_) => None,
    });
    let mut formulas = specification.properties.iter().filter_map(Property::formula).chain(finite);
    if formulas.any(|formula| formula.reads_states() && looks_back_at_future(formula)) {
        return Ok(Some("a formula on states has a future operator under a past one".to_owned()));
    }
    let doubts = Vec::from_iter(moves.doubts.iter().map(|doubt| doubt.states.clone()));
    Ok(can_reach(network, &doubts, budget)?.map(|position| moves.doubts[position].describe(network)))
}

impl Contract<'_> {
    fn track_components(&mut self, moves: &Moves) -> Result<()> {
        for component in &self.network.components {
            self.declare("s", component.machine.len())?;
        }
        for component in 0..self.network.components.len() {
            for (position, bit) in self.registers[component].bits.clone().iter().enumerate() {
                let effects = moves.effects.get(&(component, position)).map_or(&[][..], Vec::as_slice);
                let untouched = not(&or(effects.iter().map(|effect| self.is(effect.action))));
                for (value, literal) in [not(bit), bit.clone()].iter().enumerate() {
                    self.legal_step(literal, &untouched, literal)?;
                    let mut causes: IndexMap<&Predicate, Vec<String>> = IndexMap::new();
                    effects.iter().for_each(|e| causes.entry(&e.outcomes[value]).or_default().push(self.is(e.action)));
                    for (states, actions) in causes {
                        let now = self.condition(states)?;
                        self.legal_step(&now, &or(actions), literal)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Some action that is `wanted` is enabled, and offered if it is public.
    fn ready(&mut self, moves: &Moves, wanted: impl Fn(Action) -> bool) -> Result<String> {
        let mut cases = Vec::new();
        for (&action, enabling) in moves.enabling.iter().filter(|entry| wanted(*entry.0)) {
            cases.push(and([&self.condition(enabling)?, self.allows(action)]));
        }
        self.abbreviated(or(cases), false)
    }

    /// The environment is excused exactly from the first input on that names no action which can happen.
    fn judge_inputs(&mut self, moves: &Moves) -> Result<()> {
        self.signals.outputs.push(EXCUSED.to_owned());
        self.promise(not(EXCUSED))?;
        self.step(EXCUSED, TRUE, EXCUSED)?;
        self.step(TRUE, &not(&or(moves.enabling.keys().map(|&action| self.is(action)))), EXCUSED)?;
        let mut legal = not(EXCUSED);
        if self.signals.code == InputCode::OneHot && self.actions.len() > 1 {
            let several = several(&self.signals.inputs);
            self.signals.outputs.push(CLASH.to_owned());
            self.step(TRUE, &several, &and([CLASH, EXCUSED]))?;
            self.step(TRUE, &not(&several), &not(CLASH))?;
            legal = or([CLASH, &legal]);
        }
        let alphabet = &self.network.alphabet;
        let is_pre_empted = self.ready(moves, |action| alphabet.is_urgent(action))?;
        for (&action, enabling) in &moves.enabling {
            let has_turn = if alphabet.is_urgent(action) { TRUE.to_owned() } else { not(&is_pre_empted) };
            let can_happen = and([&self.condition(enabling)?, self.allows(action), &has_turn]);
            self.step(&live(&can_happen), &self.is(action), &legal)?;
            self.step(&live(&not(&can_happen)), &self.is(action), EXCUSED)?;
        }
        Ok(())
    }

    /// The invariants, and what is owed on a run that ends.
    fn keep_safe(&mut self, specification: &Specification, monitors: &Monitors, moves: &Moves) -> Result<()> {
        for invariant in &specification.invariants {
            let broken = live(&not(&self.condition(&invariant.holds)?));
            match &invariant.on {
                Some(actions) => self.step(&broken, &self.is_among(actions), EXCUSED)?,
                None => self.always(&not(&broken))?,
            }
        }
        let ended = not(&self.ready(moves, |_| true)?);
        let may_end = self.may_end(monitors)?;
        self.always(&implies(&live(&ended), &may_end))
    }

    /// What is owed on an infinite run.
    fn keep_obligations(&mut self, specification: &Specification, monitors: &Monitors, moves: &Moves) -> Result<()> {
        let alphabet = &self.network.alphabet;
        let mut excuses = vec![recurs(EXCUSED)];
        if alphabet.has_urgent() {
            let patient = alphabet.set(alphabet.actions().filter(|&action| !alphabet.is_urgent(action)));
            let waits = self.ready(moves, |action| !alphabet.is_public(action))?;
            self.promise(or([&excuses[0], &implies(&recurs(&waits), &recurs(&self.is_among(&patient)))]))?;
        }
        if specification.fairness && !specification.obligations.is_empty() {
            let synchronises = recurs(&self.is_among(&alphabet.set(alphabet.public())));
            if synchronises != TRUE {
                excuses.push(and([not(&synchronises), recurs(&self.ready(moves, |a| alphabet.is_public(a))?)]));
            }
        }
        excuses.push(self.kept(&Vec::from_iter(&specification.obligations), 0, monitors)?);
        self.promise(or(excuses))
    }
}

/// At least two of the signals are true. Halving keeps the text at n log n.
fn several(signals: &[String]) -> String {
    if signals.len() < 2 {
        return not(TRUE);
    }
    let (left, right) = signals.split_at(signals.len() / 2);
    or([and([or(left), or(right)]), several(left), several(right)])
}
