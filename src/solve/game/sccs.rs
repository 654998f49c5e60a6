//! The strongly connected components (SCCs) of a monitor, and what they mean for the game.
//!
//! An accepting run ends up inside one accepting SCC, so only the steps that stay in one
//! need Safra's bookkeeping. A small monitor is explored in full. In a large one, a tuple
//! of the factors' SCCs stands in for an SCC, which is coarser but needs no exploring.

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::shape::Shape;
use crate::base::error::Result;
use crate::base::tuning::MONITOR_EFFORT;
use crate::logic::{Monitor, Step};
use crate::model::{Action, Alphabet, Budget, State, Technique, graph};

/// What is known of one state of the monitor.
#[derive(Clone, Copy)]
pub struct StateFacts {
    pub scc: u32,
    pub accepting: bool,
    /// It cannot reach an accepting SCC.
    pub dead: bool,
    /// The first automaton accepts whatever follows: the guarantee is broken for good.
    pub violated: bool,
    /// All automata do, so the trace is a *bad prefix*: every way to go on is bad.
    pub bad_prefix: bool,
}

pub struct Sccs<'a> {
    shapes: Vec<&'a Shape>,
    facts: Vec<StateFacts>,
    numbers: IndexSet<Vec<u32>, FxBuildHasher>,
    /// Staying in an accepting SCC is accepting.
    pub weak: bool,
}

impl<'a> Sccs<'a> {
    pub fn new(monitor: &mut Monitor, shapes: Vec<&'a Shape>, alphabet: &Alphabet, budget: &Budget) -> Result<Self> {
        let weak = shapes.iter().all(|shape| shape.weak);
        let mut sccs = Sccs { shapes, facts: Vec::new(), numbers: IndexSet::default(), weak };
        if sccs.shapes.len() > 1
            && budget.uses(Technique::Pruning)
            && let Some(steps) = budget.within(MONITOR_EFFORT, |budget| explore(monitor, alphabet, budget))?
        {
            sccs.refine(monitor, &steps);
        }
        Ok(sccs)
    }

    pub fn facts(&self, state: State) -> StateFacts {
        self.facts[state as usize]
    }

    /// Makes sure that `state` has its facts.
    pub fn classify(&mut self, monitor: &Monitor, state: State) {
        while self.facts.len() <= state as usize {
            let states = || self.shapes.iter().zip(monitor.tuple(self.facts.len() as State));
            let scc = states().map(|(shape, &state)| shape.component[state as usize]).collect();
            let facts = StateFacts {
                scc: self.numbers.insert_full(scc).0 as u32,
                accepting: states().all(|(shape, &state)| shape.accepting[state as usize]),
                dead: false,
                violated: states().next().is_some_and(|(shape, &state)| shape.universal[state as usize]),
                bad_prefix: states().all(|(shape, &state)| shape.universal[state as usize]),
            };
            self.facts.push(facts);
        }
    }

    fn refine(&mut self, monitor: &Monitor, steps: &[Vec<Step>]) {
        let Some(last) = steps.len().checked_sub(1) else { return };
        self.classify(monitor, last as State);
        let component = graph::components(steps.len(), |state| steps[state].iter().map(|step| step.to as usize));
        let mut order: Vec<usize> = (0..steps.len()).collect();
        order.sort_by_key(|&state| component[state]);
        let is_full = |marks: &FixedBitSet| marks.count_ones(..) == monitor.mark_count();
        self.weak = true;
        // A component comes after those that it leads to.
        for members in order.chunk_by(|&a, &b| component[a] == component[b]) {
            let scc = component[members[0]];
            let all = members.iter().flat_map(|&state| &steps[state]);
            let (inner, outer): (Vec<Step>, Vec<Step>) = all.partition(|step| component[step.to as usize] == scc);
            let mut marks = FixedBitSet::new();
            inner.iter().for_each(|&step| marks.union_with(monitor.marks(step)));
            let accepting = is_full(&marks);
            let dead = !accepting && outer.iter().all(|step| self.facts(step.to).dead);
            self.weak &= !accepting || inner.iter().all(|&step| is_full(monitor.marks(step)));
            for &state in members {
                self.facts[state] = StateFacts { scc, accepting, dead, ..self.facts[state] };
            }
        }
    }
}

/// The steps of every state of the monitor.
fn explore(monitor: &mut Monitor, alphabet: &Alphabet, budget: &Budget) -> Result<Vec<Vec<Step>>> {
    let mut letters = vec![None; monitor.letters().count()];
    for action in alphabet.actions().filter(|&action| action != Action::TAU) {
        letters[monitor.letters().of(action)] = Some(action);
    }
    let mut steps: Vec<Vec<Step>> = Vec::new();
    let mut found = monitor.initial().len();
    while steps.len() < found {
        let mut own = Vec::new();
        for &action in letters.iter().flatten() {
            own.extend_from_slice(monitor.steps(steps.len() as State, action, budget)?);
        }
        found = own.iter().map(|step| step.to as usize + 1).fold(found, usize::max);
        steps.push(own);
    }
    Ok(steps)
}
