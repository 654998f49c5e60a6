//! The guarantees that hold the system's outputs to the truth, in either timing.
//!
//! The outputs of a step describe a state, and the action that is taken in it shapes those of the next step. A Moore
//! solver reads that action in the same step and a Mealy solver in the next, and only this file knows the difference.
//!
//! A *condition* speaks of the outputs of one step, and perhaps of the action that is taken there. A guarantee is closed.

use rustc_hash::FxHashMap;

use super::super::signals::LTL;
use super::super::{Signals, Timing};
use super::text::{FALSE, TRUE, and, iff, implies, not, or, unary};
use crate::base::error::Result;
use crate::logic::deeper;
use crate::logic::monitors::ACTION;
use crate::model::{Action, ActionSet, Budget, Network, Predicate, State, Test};
use crate::paper::bounded::InputCode;

/// The environment has named no action, or one that could not happen. Nothing more is owed.
pub const EXCUSED: &str = "excused";

/// A condition of more bytes than this gets an output of its own, so that a shared part is written once.
const LONGEST_INLINE: usize = 300;

pub struct Contract<'a> {
    pub network: &'a Network,
    pub budget: &'a Budget,
    pub signals: Signals,
    pub guarantees: Vec<String>,
    /// The actions that the inputs name, in their order.
    pub actions: Vec<Action>,
    /// For each component, and then for each monitor.
    pub registers: Vec<Register>,
    timing: Timing,
    inputs: FxHashMap<Action, usize>,
    /// The output that stands for each long condition.
    abbreviations: FxHashMap<String, String>,
    /// Each with whether it reads the action.
    conditions: FxHashMap<Predicate, (String, bool)>,
}

/// The outputs that hold a number in binary, the lowest bit first.
pub struct Register {
    pub bits: Vec<String>,
    values: usize,
}

impl Register {
    pub fn new(name: &str, values: usize) -> Self {
        let width = values.next_power_of_two().trailing_zeros();
        Register { bits: (0..width).map(|bit| format!("{name}_{bit}")).collect(), values }
    }

    pub fn is(&self, value: usize) -> String {
        LTL.cube(&self.bits, |bit| value >> bit & 1 == 1)
    }

    /// It holds one of these sorted values, given that it holds a value at all.
    pub fn is_among(&self, values: &[State]) -> String {
        self.among(values, 0, self.bits.len())
    }

    /// The same, given that only the lowest `width` bits differ from those of `least`.
    fn among(&self, values: &[State], least: usize, width: usize) -> String {
        if values.is_empty() || values.len() == (self.values - least).min(1 << width) {
            return if values.is_empty() { FALSE } else { TRUE }.to_owned();
        }
        let (bit, middle) = (&self.bits[width - 1], least + (1 << (width - 1)));
        let (low, high) = values.split_at(values.partition_point(|&value| (value as usize) < middle));
        let low = self.among(low, least, width - 1);
        let high = if middle < self.values { self.among(high, middle, width - 1) } else { low.clone() };
        match (low.as_str(), high.as_str()) {
            _ if low == high => low,
            (TRUE, _) => or([not(bit), high]),
            (_, TRUE) => or([bit.clone(), low]),
            _ => or([and([not(bit), low]), and([bit.clone(), high])]),
        }
    }
}

impl<'a> Contract<'a> {
    pub fn new(
        network: &'a Network,
        signals: Signals,
        actions: Vec<Action>,
        timing: Timing,
        budget: &'a Budget,
    ) -> Self {
        let inputs = actions.iter().copied().zip(0..).collect();
        let (guarantees, registers, abbreviations, conditions) = Default::default();
        Contract { network, budget, signals, guarantees, actions, registers, timing, inputs, abbreviations, conditions }
    }

    pub fn promise(&mut self, guarantee: String) -> Result<()> {
        self.budget.spend(1 + guarantee.len() / 8)?;
        if guarantee != TRUE {
            self.guarantees.push(guarantee);
        }
        Ok(())
    }

    pub fn always(&mut self, condition: &str) -> Result<()> {
        self.promise(unary("G", condition))
    }

    /// If `now` holds and the inputs for its action meet `taken`, `next` holds one step later.
    pub fn step(&mut self, now: &str, taken: &str, next: &str) -> Result<()> {
        self.always(&match self.timing {
            Timing::Moore => implies(&and([now, taken]), &unary("X", next)),
            Timing::Delayed => implies(now, &unary("X", &implies(taken, next))),
        })
    }

    /// Like [`Contract::step`], for an action that can happen.
    pub fn legal_step(&mut self, now: &str, taken: &str, next: &str) -> Result<()> {
        self.step(&live(now), taken, &or([EXCUSED, next]))
    }

    /// A short condition with the same value. An output can tell of the action only one step later.
    pub fn abbreviated(&mut self, condition: String, reads_action: bool) -> Result<String> {
        if condition.len() <= LONGEST_INLINE {
            return Ok(condition);
        } else if let Some(known) = self.abbreviations.get(&condition) {
            return Ok(known.clone());
        }
        let name = format!("d{}", self.abbreviations.len());
        let short = if reads_action { unary("X", &name) } else { name.clone() };
        self.signals.outputs.push(name);
        self.always(&iff(&short, &condition))?;
        self.abbreviations.insert(condition, short.clone());
        Ok(short)
    }

    /// Makes outputs for the state of the next component, which is 0 at first. Gives its number.
    pub fn declare(&mut self, prefix: &str, states: usize) -> Result<usize> {
        let register = Register::new(&format!("{prefix}{}", self.registers.len()), states);
        self.signals.outputs.extend(register.bits.iter().cloned());
        self.promise(register.is(0))?;
        self.registers.push(register);
        Ok(self.registers.len() - 1)
    }

    /// The text for a predicate on states or on steps.
    pub fn condition(&mut self, predicate: &Predicate) -> Result<String> {
        self.written(predicate).map(|written| written.0)
    }

    fn written(&mut self, predicate: &Predicate) -> Result<(String, bool)> {
        if let Some(known) = self.conditions.get(predicate) {
            return Ok(known.clone());
        }
        let operands = predicate.operands().iter().map(|operand| deeper(|| self.written(operand)));
        let (operands, readers): (Vec<String>, Vec<bool>) = operands.collect::<Result<_>>()?;
        let reads_action = readers.contains(&true) || matches!(predicate.test(), Test::In { component: ACTION, .. });
        let text = match predicate.test() {
            Test::In { component: ACTION, states } => {
                let taken = self.is_among(&self.network.alphabet.set(states.iter().map(|&action| Action(action))));
                if self.timing == Timing::Delayed { unary("X", &taken) } else { taken }
            }
            Test::In { component, states } => self.registers[*component].is_among(states),
            Test::Not(_) => not(&operands[0]),
            Test::All(_) => and(operands),
            Test::Any(_) => or(operands),
        };
        self.budget.spend(4 + text.len() / 8)?;
        let written = (self.abbreviated(text, reads_action)?, reads_action);
        self.conditions.insert(predicate.clone(), written.clone());
        Ok(written)
    }

    /// The inputs name this action, given that they name at most one.
    pub fn is(&self, action: Action) -> String {
        match (self.inputs.get(&action), self.signals.code) {
            (None, _) => FALSE.to_owned(),
            (Some(&input), InputCode::OneHot) => self.signals.inputs[input].clone(),
            (Some(&input), InputCode::Binary) => self.signals.taken(input as u32, &LTL),
        }
    }

    /// The inputs name one of these actions, given that they name exactly one action.
    pub fn is_among(&self, actions: &ActionSet) -> String {
        let inside = Vec::from_iter(actions.iter().filter(|action| self.inputs.contains_key(action)));
        if 2 * inside.len() <= self.actions.len() {
            return or(inside.into_iter().map(|action| self.is(action)));
        }
        not(&or(self.actions.iter().filter(|&&action| !actions.contains(action)).map(|&action| self.is(action))))
    }

    /// The coordinator lets this action happen.
    pub fn allows(&self, action: Action) -> &str {
        if self.network.alphabet.is_public(action) { &self.signals.outputs[self.inputs[&action]] } else { TRUE }
    }
}

/// The condition holds, and the environment has no excuse.
pub fn live(condition: &str) -> String {
    and([&not(EXCUSED), condition])
}
