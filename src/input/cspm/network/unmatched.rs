//! The events that a component waits for in vain, because a partner that must join in never does.
//!
//! A network has no trace of them, so they are found by compiling the process again. Only an explanation asks.

use rustc_hash::FxHashSet;

use super::layout::Node;
use super::rules::{Guard, Part};
use super::{Builder, ROOT, TUNING};
use crate::base::error::Result;
use crate::input::cspm::Script;
use crate::input::cspm::fault::Outcome;
use crate::input::cspm::semantics::{Semantics, Step};
use crate::input::cspm::term::{Coupling, EventId};
use crate::model::{Budget, State};

/// A state may be ready for a whole channel, of which a few events say enough.
const MOST_IN_A_STATE: usize = 4;

pub struct Unmatched {
    /// By the names that the network gives them.
    pub component: String,
    pub state: String,
    pub event: String,
    /// The partners that never perform it, as far as they are known.
    pub refusers: Vec<String>,
    /// They have no such event at all. Otherwise they only never get to it.
    pub is_foreign: bool,
}

impl Script {
    pub fn unmatched(&self, process: &str, budget: &Budget) -> Result<Vec<Unmatched>> {
        self.with(|state| {
            state.evaluate(("--process", process), &[], budget, |mut evaluator, value| {
                let term = evaluator.as_process(&value)?;
                let mut builder = Builder::new(Semantics::new(evaluator), TUNING);
                builder.compile(term, process.trim())?;
                builder.unmatched()
            })
        })
    }
}

impl Builder<'_> {
    fn unmatched(&mut self) -> Outcome<Vec<Unmatched>> {
        let all = self.subnet_rules(ROOT)?;
        let mut live = all.clone();
        let reached = self.prune(&mut live)?;
        let used = FxHashSet::from_iter(live.iter().flat_map(|rule| &rule.1).map(|part| (part.leaf, part.guard)));
        let mut found = Vec::new();
        for (index, states) in reached.iter().enumerate() {
            let names = self.state_names(&self.leaves[index], states)?;
            for (&state, name) in states.iter().zip(names) {
                let leaf = &self.leaves[index];
                let kinds = leaf.row(state).chunk_by(|a, b| a.0 == b.0).map(|group| group[0].0);
                let dead = kinds
                    .filter(|&kind| leaf.kinds[kind].source.is_none() && !used.contains(&(index, Guard::Kind(kind))));
                for kind in Vec::from_iter(dead.take(MOST_IN_A_STATE)) {
                    let Step::Event(event) = self.leaves[index].kinds[kind].step else { continue };
                    self.budget.spend(all.len())?;
                    let is_own = |part: &Part| (part.leaf, part.guard) == (index, Guard::Kind(kind));
                    let rules = Vec::from_iter(all.iter().filter(|rule| rule.1.iter().any(is_own)));
                    let absent = rules
                        .iter()
                        .filter_map(|rule| rule.1.iter().find(|part| !self.gets_to(part, &reached[part.leaf])));
                    let mut refusers = Vec::from_iter(absent.map(|part| self.leaves[part.leaf].name.clone()));
                    if rules.is_empty() {
                        refusers.extend(self.stranger(index, event)?);
                    }
                    let evaluator = &self.semantics.evaluator;
                    found.push(Unmatched {
                        component: self.leaves[index].name.clone(),
                        state: name.clone(),
                        event: evaluator.text(&evaluator.store.tables.events[event]),
                        refusers,
                        is_foreign: rules.is_empty(),
                    });
                }
            }
        }
        Ok(found)
    }

    fn gets_to(&self, part: &Part, reached: &[State]) -> bool {
        reached.iter().any(|&state| part.targets(&self.leaves[part.leaf], state).next().is_some())
    }

    /// The nearest operand that must share `event` with a component, and does not have it.
    fn stranger(&mut self, index: usize, event: EventId) -> Outcome<Option<String>> {
        let (subnet, own) = self.leaves[index].place;
        let (nodes, leaves) =
            (self.subnets[subnet as usize].nodes.clone(), self.subnets[subnet as usize].leaves.clone());
        if nodes.iter().any(|node| matches!(node, Node::Rename(_))) {
            return Ok(None);
        }
        for parent in (0..own).rev() {
            let Node::Parallel(coupling, count) = &nodes[parent] else { continue };
            if end_of(&nodes, parent) <= own {
                continue;
            }
            let operands = std::iter::successors(Some(parent + 1), |&start| Some(end_of(&nodes, start)));
            for (position, start) in operands.take(*count).enumerate() {
                let is_bound = match coupling {
                    Coupling::Shared(set) => self.semantics.is_in(*set, event)?,
                    Coupling::Alphabets(sets) => self.semantics.is_in(sets[position], event)?,
                    Coupling::Interleave | Coupling::Link(_) => false,
                };
                let span = start..end_of(&nodes, start);
                let members =
                    Vec::from_iter(self.leaves[leaves.clone()].iter().filter(|leaf| span.contains(&leaf.place.1)));
                if is_bound && members.iter().all(|leaf| leaf.kinds.iter().all(|kind| kind.step != Step::Event(event)))
                {
                    let call = self.semantics.call_of(self.subnets[subnet as usize].entries[0].terms[start]);
                    return Ok(Some(match (&members[..], call) {
                        ([only], _) => only.name.clone(),
                        (_, Some(call)) => self.semantics.evaluator.term_text(call),
                        _ => format!("the side with {}", members[0].name),
                    }));
                }
            }
        }
        Ok(None)
    }
}

/// The position after the last node of the operand that begins at `start`.
fn end_of(nodes: &[Node], start: usize) -> usize {
    let (mut next, mut open) = (start, 1);
    while open > 0 && next < nodes.len() {
        open += match nodes[next] {
            Node::Leaf { .. } => 0,
            Node::Parallel(_, count) => count,
            Node::Hide(_) | Node::Rename(_) => 1,
        };
        (next, open) = (next + 1, open - 1);
    }
    next
}
