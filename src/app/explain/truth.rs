//! What a specification says of one run, straight from the definitions.
//!
//! A run that may still go on gets Kleene's third value wherever the rest would matter. So it is
//! judged broken exactly on the *informative* prefixes of Kupferman and Vardi ("Model checking of safety properties", 2001).

use std::collections::BTreeSet;

use crate::logic::{Buchi, FiniteBody, Formula, Given, Obligation, Property, Specification, deeper};
use crate::model::{Action, Predicate, State, graph};

/// In this order, "and" is the least and "or" the greatest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Truth {
    No,
    Open,
    Yes,
}

impl From<bool> for Truth {
    fn from(value: bool) -> Self {
        if value { Truth::Yes } else { Truth::No }
    }
}

impl std::ops::Not for Truth {
    type Output = Truth;

    fn not(self) -> Truth {
        [Truth::Yes, Truth::Open, Truth::No][self as usize]
    }
}

/// What follows the last action of a [`Trace`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sequel {
    /// The actions from this one on, for ever.
    Loop(usize),
    Nothing,
    Unknown,
}

/// Some actions, anonymous taus included, with the state before each and after the last.
#[derive(Clone, Copy)]
pub struct Trace<'r> {
    pub actions: &'r [Action],
    pub states: &'r [Vec<State>],
    pub sequel: Sequel,
}

impl Trace<'_> {
    /// Whether it has the violation, and has not broken a premise.
    pub fn breaks(&self, obligation: &Obligation, specification: &Specification) -> bool {
        let has = |index: usize| self.has(&specification.properties[index]);
        has(obligation.violation) == Truth::Yes && obligation.premises.iter().all(|&index| has(index) != Truth::No)
    }

    /// Whether a run may end with it.
    pub fn meets(&self, requirement: &FiniteBody) -> bool {
        match requirement {
            FiniteBody::Formula(formula) => self.satisfies(formula) == Truth::Yes,
            FiniteBody::BadTraces(bad) => {
                !self.reached(&bad.without_acceptance(), self.actions).iter().any(|&at| bad.accepting[at as usize])
            }
        }
    }

    fn has(&self, property: &Property) -> Truth {
        match (property.given(), self.sequel) {
            (Given::Formula(formula), _) => self.satisfies(formula),
            (Given::Automaton(automaton), Sequel::Loop(start)) => self.is_accepted(automaton, start).into(),
            (Given::Automaton(automaton), _) => match self.reached(automaton, self.actions) {
                states if states.is_empty() => Truth::No,
                states if states.iter().any(|&state| accepts_all(automaton, state)) => Truth::Yes,
                _ => Truth::Open,
            },
        }
    }

    fn satisfies(&self, formula: &Formula) -> Truth {
        let is_left = |holds: Predicate| self.states.iter().any(|state| !holds.holds(&|device| state[device]));
        if formula.invariant().is_some_and(is_left) {
            return Truth::No;
        } else if formula.broken_invariant().is_some_and(is_left) {
            return Truth::Yes;
        }
        let named = |from: usize| (from..self.actions.len()).filter(|&step| self.actions[step] != Action::TAU);
        let mut word = Word { trace: self, steps: named(0).collect(), back: None, is_empty: false };
        match self.sequel {
            Sequel::Loop(start) => {
                // The values of a past operator repeat at most one round later than those of its operands.
                (0..past_depth(formula)).for_each(|_| word.steps.extend(named(start)));
                word.back = Some(word.steps.len() - named(start).count());
            }
            Sequel::Nothing if !formula.reads_states() && !word.steps.is_empty() => {}
            _ => {
                word.is_empty = self.sequel == Sequel::Nothing && !formula.reads_states();
                word.steps.push(self.actions.len());
            }
        }
        word.values(formula).first().copied().unwrap_or(Truth::Open)
    }

    fn reached(&self, automaton: &Buchi, actions: &[Action]) -> BTreeSet<State> {
        let after = |states: BTreeSet<State>, &action: &Action| {
            let edges = states.iter().flat_map(|&state| &automaton.edges[state as usize]);
            edges.filter(|edge| edge.on.contains(action)).map(|edge| edge.to).collect()
        };
        actions.iter().filter(|&&action| action != Action::TAU).fold(automaton.initial.iter().copied().collect(), after)
    }

    fn is_accepted(&self, automaton: &Buchi, start: usize) -> bool {
        let cycle = Vec::from_iter(self.actions[start..].iter().filter(|&&action| action != Action::TAU));
        let length = cycle.len();
        let arcs = |node: usize| {
            let (action, next) = (*cycle[node % length], (node + 1) % length);
            let edges = automaton.edges[node / length].iter().filter(move |edge| edge.on.contains(action));
            edges.map(move |edge| (edge.to as usize * length + next, edge.green))
        };
        let nodes = automaton.edges.len() * length;
        let component = graph::components(nodes, |node| arcs(node).map(|arc| arc.0));
        let edges = Vec::from_iter((0..nodes).map(|node| arcs(node).map(|arc| arc.0 as u32).collect()));
        let entries = self.reached(automaton, &self.actions[..start]).into_iter().filter(|_| length > 0);
        let distances = graph::distances(&edges, entries.map(|state| state * length as State));
        let is_green = |node: usize| arcs(node).any(|(to, green)| green && component[to] == component[node]);
        (0..nodes).any(|node| distances[node].is_some() && is_green(node))
    }
}

/// Whether plainly every infinite trace is accepted from `state`.
pub fn accepts_all(automaton: &Buchi, state: State) -> bool {
    let letters = || automaton.edges.iter().flatten().flat_map(|edge| edge.on.iter()).filter(|&a| a > Action::TICK);
    let mut loops = automaton.edges[state as usize].iter().filter(|edge| edge.green && edge.to == state);
    loops.any(|edge| letters().all(|action| edge.on.contains(action)))
}

fn past_depth(formula: &Formula) -> usize {
    let inner = formula.operands().into_iter().map(|operand| deeper(|| past_depth(operand))).max();
    usize::from(formula.is_past_operator()) + inner.unwrap_or(0)
}

/// The positions of a trace.
struct Word<'t> {
    trace: &'t Trace<'t>,
    /// The step at each. One past the last stands for the last state.
    steps: Vec<usize>,
    /// The position after the last.
    back: Option<usize>,
    /// The one position is only there to give the empty trace a value.
    is_empty: bool,
}

impl Word<'_> {
    fn values(&self, formula: &Formula) -> Vec<Truth> {
        use Formula::*;
        use Truth::{No, Yes};
        let operands = Vec::from_iter(formula.operands().into_iter().map(|operand| deeper(|| self.values(operand))));
        let (a, b) = (|at: usize| operands[0][at], |at: usize| operands[1][at]);
        let each = |value: &dyn Fn(usize) -> Truth| Vec::from_iter((0..self.steps.len()).map(value));
        match formula {
            True | False => each(&|_| (*formula == True).into()),
            Atom { actions, .. } => each(&|at| match self.trace.actions.get(self.steps[at]) {
                Some(&action) => actions.contains(action).into(),
                None => self.beyond(No),
            }),
            State { holds, .. } => each(&|at| holds.holds(&|device| self.trace.states[self.steps[at]][device]).into()),
            Not(_) => each(&|at| !a(at)),
            And(_) => each(&|at| operands.iter().map(|operand| operand[at]).min().unwrap_or(Yes)),
            Or(_) => each(&|at| operands.iter().map(|operand| operand[at]).max().unwrap_or(No)),
            Implies(..) => each(&|at| (!a(at)).max(b(at))),
            Iff(..) => each(&|at| a(at).min(b(at)).max(!a(at).max(b(at)))),
            Next(_) => each(&|at| operands[0].get(at + 1).copied().or(self.back.map(a)).unwrap_or(self.beyond(No))),
            Eventually(_) => self.future(No, |at, later| a(at).max(later)),
            Always(_) => self.future(Yes, |at, later| a(at).min(later)),
            Until(..) => self.future(No, |at, later| b(at).max(a(at).min(later))),
            WeakUntil(..) => self.future(Yes, |at, later| b(at).max(a(at).min(later))),
            StrongRelease(..) => self.future(No, |at, later| b(at).min(a(at).max(later))),
            Release(..) => self.future(Yes, |at, later| b(at).min(a(at).max(later))),
            Previous(_) => each(&|at| at.checked_sub(1).map_or(No, a)),
            Once(_) => self.past(No, |at, earlier| a(at).max(earlier)),
            Historically(_) => self.past(Yes, |at, earlier| a(at).min(earlier)),
            Since(..) => self.past(No, |at, earlier| b(at).max(a(at).min(earlier))),
        }
    }

    /// `value`, unless the trace may go on.
    fn beyond(&self, value: Truth) -> Truth {
        if self.trace.sequel == Sequel::Unknown { Truth::Open } else { value }
    }

    /// The fixpoint of `unfold` that is reached from `last`. Once round the loop settles its first position.
    fn future(&self, last: Truth, unfold: impl Fn(usize, Truth) -> Truth) -> Vec<Truth> {
        let (mut values, mut later) = (vec![last; self.steps.len()], self.beyond(last));
        let length = if self.is_empty { 0 } else { values.len() };
        for at in (0..length).chain(self.back.unwrap_or(length)..length).rev() {
            later = unfold(at, later);
            values[at] = later;
        }
        values
    }

    fn past(&self, mut earlier: Truth, unfold: impl Fn(usize, Truth) -> Truth) -> Vec<Truth> {
        let value = |at| {
            earlier = if self.is_empty { earlier } else { unfold(at, earlier) };
            earlier
        };
        (0..self.steps.len()).map(value).collect()
    }
}
