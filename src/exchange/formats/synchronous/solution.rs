//! Another tool's machine, read as a coordinator.
//!
//! As in the paper, the coordinator has a transition on `a` where the machine offers
//! `a`, to the state that the machine reaches on the input for `a`. An observed action
//! needs no offer. Nothing here checks that the result solves the problem.

use indexmap::IndexSet;

use super::signals::{Signals, is_input, is_offer};
use crate::base::error::{Error, Result};
use crate::model::{Alphabet, Budget, Coordinator, State};
use crate::paper::bounded::InputCode;
use crate::paper::symbolic::Inputs;

/// The values of a machine's latches or variables.
pub(super) type Memory = Vec<u32>;

/// A Mealy machine over Boolean signals.
pub(super) trait Transducer {
    fn initial(&self) -> Memory;

    /// The outputs and the next memory, or `None` if the machine has no move.
    fn step(&self, memory: &Memory, inputs: &[bool], budget: &Budget) -> Result<Option<(Vec<bool>, Memory)>>;
}

/// When a machine sees the action that was taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    /// In the step of the offer, which cannot depend on it.
    Moore,
    /// One step later, in time to choose the next offer.
    Delayed,
}

pub struct Solution {
    pub(super) name: String,
    /// A signal without a name has the empty one.
    pub(super) inputs: Vec<String>,
    pub(super) outputs: Vec<String>,
    pub(super) machine: Box<dyn Transducer>,
}

/// How a machine's signals stand for the actions.
struct Wiring {
    /// For each public and each observed action, the values of the machine's inputs.
    valuations: Vec<Vec<bool>>,
    /// For each public action, the output that offers it.
    offers: Vec<Option<usize>>,
}

impl Solution {
    pub fn coordinator(&self, alphabet: &Alphabet, timing: Timing, budget: &Budget) -> Result<Coordinator> {
        let Wiring { valuations, offers } = self.wiring(alphabet)?;
        let offer = |outputs: &[bool]| offers.iter().map(|at| at.is_some_and(|at| outputs[at])).collect::<Vec<bool>>();
        // A delayed machine has made its offer on the way into a state, so the state must remember it.
        let initial = match timing {
            Timing::Moore => (Vec::new(), self.machine.initial()),
            Timing::Delayed => {
                self.first_step(&valuations, budget).map(|(outputs, memory)| (offer(&outputs), memory))?
            }
        };
        let mut states = IndexSet::from([initial]);
        let mut coordinator = Coordinator::default();
        let actions = Inputs::of(alphabet).actions;
        let is_withheld = |offer: &[bool], input: usize| offer.get(input) == Some(&false);
        while let Some((made, memory)) = states.get_index(coordinator.len()).cloned() {
            let mut edges = Vec::new();
            for (input, &action) in actions.iter().enumerate() {
                if timing == Timing::Delayed && is_withheld(&made, input) {
                    continue;
                }
                budget.spend(4 + offers.len() + memory.len())?;
                let Some((outputs, next)) = self.machine.step(&memory, &valuations[input], budget)? else { continue };
                let next = match (timing, offer(&outputs)) {
                    (Timing::Delayed, offer) => (offer, next),
                    (Timing::Moore, offer) if is_withheld(&offer, input) => continue,
                    (Timing::Moore, _) => (Vec::new(), next),
                };
                edges.push((action, states.insert_full(next).0 as State));
            }
            coordinator.push_state(edges);
            let most = budget.limits().max_states;
            if states.len() > most {
                return Err(Error::limit(format!("{} has over {most} states (--max-states)", self.name)));
            }
        }
        Ok(coordinator)
    }

    /// The timings to try for a machine of unknown origin, the likelier first.
    pub fn timings(&self, alphabet: &Alphabet, budget: &Budget) -> Result<[Timing; 2]> {
        const STATES_TO_LOOK_AT: usize = 256;
        let Wiring { valuations, offers } = self.wiring(alphabet)?;
        let mut memories = IndexSet::from([self.machine.initial()]);
        for index in 0..STATES_TO_LOOK_AT {
            let Some(memory) = memories.get_index(index).cloned() else { break };
            let mut made = IndexSet::new();
            for valuation in &valuations {
                if let Some((outputs, next)) = self.machine.step(&memory, valuation, budget)? {
                    made.insert(offers.iter().flatten().map(|&at| outputs[at]).collect::<Vec<_>>());
                    memories.insert(next);
                }
            }
            if made.len() > 1 {
                return Ok([Timing::Delayed, Timing::Moore]);
            }
        }
        Ok([Timing::Moore, Timing::Delayed])
    }

    /// The step before any action, whose input means nothing.
    fn first_step(&self, valuations: &[Vec<bool>], budget: &Budget) -> Result<(Vec<bool>, Memory)> {
        for valuation in valuations.iter().chain([&vec![false; self.inputs.len()]]) {
            if let Some(step) = self.machine.step(&self.machine.initial(), valuation, budget)? {
                return Ok(step);
            }
        }
        Err(Error::input(format!("the machine in {} has no move in its initial state", self.name)))
    }

    fn wiring(&self, alphabet: &Alphabet) -> Result<Wiring> {
        let [one_hot, binary] = [InputCode::OneHot, InputCode::Binary].map(|code| Signals::new(alphabet, code));
        let (seen, actions) = (Inputs::of(alphabet), one_hot.outputs.len());
        let terminating = [&one_hot, &binary].map(|signals| signals.clone().with_termination(seen.len()));
        let find = |names: &[String], name: &str| names.iter().position(|other| other.eq_ignore_ascii_case(name));
        let wire = |bits: Vec<(InputCode, usize)>, offers| {
            let valuation = |input| bits.iter().map(|&(code, bit)| code.value(input, bit)).collect();
            Wiring { valuations: seen.all().map(valuation).collect(), offers }
        };
        let mismatch = |what: String| Error::input(format!("{} does not fit this problem: {what}", self.name));

        if !self.inputs.iter().chain(&self.outputs).any(|name| is_input(name) || is_offer(name)) {
            let fitting = [&one_hot, &binary]
                .into_iter()
                .chain(&terminating)
                .find(|signals| signals.inputs.len() == self.inputs.len());
            let Some(signals) = fitting.filter(|_| self.outputs.len() >= actions) else {
                let (inputs, outputs) = (self.inputs.len(), self.outputs.len());
                let observed = match seen.observed().len() {
                    0 => String::new(),
                    count => format!(" and {count} observed"),
                };
                return Err(mismatch(format!(
                    "no signal is named x_... or y_..., and {inputs} inputs and {outputs} outputs \
                     cannot stand by position for {actions} public{observed} actions"
                )));
            };
            let bits = (0..self.inputs.len()).map(|bit| (signals.code, bit)).collect();
            return Ok(wire(bits, (0..actions).map(Some).collect()));
        }
        if self.inputs.iter().any(|name| is_offer(name)) {
            return Err(mismatch("the offers are its inputs, so it is a strategy for the environment".to_owned()));
        }
        let mut offers = vec![None; actions];
        for (position, name) in self.outputs.iter().enumerate().filter(|(_, name)| is_offer(name)) {
            let unknown =
                || mismatch(format!("its output `{name}` is no public action")).suggest(name, &one_hot.outputs);
            if offers[find(&one_hot.outputs, name).ok_or_else(unknown)?].replace(position).is_some() {
                return Err(mismatch(format!("it has two outputs named `{name}`")));
            }
        }
        let bit = |name: &String| {
            let known = terminating.iter().find_map(|s| Some((s.code, find(&s.inputs, name)?)));
            known.ok_or_else(|| {
                mismatch(format!("its input `{name}` is no public or observed action")).suggest(name, &one_hot.inputs)
            })
        };
        Ok(wire(self.inputs.iter().map(bit).collect::<Result<_>>()?, offers))
    }
}
