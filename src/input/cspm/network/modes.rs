//! Parallel compositions that start and stop while a process runs, as in `go -> (P ||| Q) ; R`.
//!
//! Such a *subnetwork* is cut out of the component that holds it. What is left is the *mode* component, which
//! starts and stops the subnetwork through the rules of its own transitions. Compositions with the same operators
//! share one subnetwork unless they run at once; each is an *entry*, which says where the components start.
//!
//! Invariant: a subnetwork's components are all dormant exactly when its mode component's state does not hold it.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::component::{Leaf, RUNAWAY_HINT};
use super::layout::{Layout, Node};
use super::{Builder, ROOT};
use crate::input::cspm::fault::{Outcome, deeper};
use crate::input::cspm::semantics::Step;
use crate::input::cspm::term::{SubnetId, Table, Term, TermId};
use crate::model::State;

/// A composition with more operands is not tested for being small.
const FEW_OPERANDS: usize = 5;
/// The work that this test may take.
const TEST_WORK: u64 = 1 << 15;
/// Beyond these, subnetworks are taken to multiply for ever, and their operand is explored whole.
const MOST_DEPTH: usize = 32;
const MOST_LEAVES: usize = 50_000;
/// The growth of a component is reported in steps of this size.
const REPORTED_STATES: State = 1000;

pub struct Subnet {
    pub nodes: std::rc::Rc<[Node]>,
    /// Its components, without those of subnetworks inside them.
    pub leaves: std::ops::Range<usize>,
    /// Its mode component.
    pub owner: Option<usize>,
    pub entries: IndexMap<TermId, Entry, FxBuildHasher>,
    /// The steps that the mode component has passed on so far.
    pub steps: Table<Step>,
}

pub struct Entry {
    /// The process at each node.
    pub terms: Vec<TermId>,
    /// The components that start, with those of subnetworks inside them, and their first states.
    pub starts: Vec<(usize, State)>,
}

/// Subnetworks, each with the entry at which it starts.
type Started = Vec<(SubnetId, TermId)>;

pub type SwitchId = u32;
pub const NO_SWITCH: SwitchId = 0;

/// What a transition does to the subnetworks. One that starts afresh is in both lists.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Switch {
    pub stopped: Vec<SubnetId>,
    pub started: Started,
}

impl Builder<'_> {
    pub(super) fn add_subnet(&mut self, layout: &Layout, owner: Option<usize>) -> SubnetId {
        let (id, first) = (self.subnets.len() as SubnetId, self.leaves.len());
        for (node, name) in &layout.leaves {
            let whole = layout.nodes[*node] == Node::Leaf { whole: true };
            self.leaves.push(Leaf::new(name.clone(), (id, *node), whole, self.effort));
        }
        let (nodes, leaves) = (layout.nodes[..].into(), first..self.leaves.len());
        self.subnets.push(Subnet { nodes, leaves, owner, entries: IndexMap::default(), steps: Table::default() });
        owner.into_iter().for_each(|owner| self.leaves[owner].subnets.push(id));
        id
    }

    pub(super) fn add_entry(&mut self, subnet: SubnetId, process: TermId, layout: Layout) -> Outcome<()> {
        self.version += 1;
        let entry = Entry { terms: layout.terms.clone(), starts: Vec::new() };
        self.subnets[subnet as usize].entries.insert(process, entry);
        let mut starts = Vec::new();
        for index in self.subnets[subnet as usize].leaves.clone() {
            let term = self.semantics.settle(layout.terms[self.leaves[index].place.1])?;
            let (state, started) = deeper(|| self.arrive(index, term, None))?;
            starts.push((index, state));
            started.iter().for_each(|&(inner, at)| starts.extend(&self.subnets[inner as usize].entries[&at].starts));
        }
        self.subnets[subnet as usize].entries[&process].starts = starts;
        Ok(())
    }

    /// The state that a settled term is, once the subnetworks that start in it are cut out.
    pub(super) fn arrive(
        &mut self,
        index: usize,
        mut term: TermId,
        arrival: Option<(State, Step)>,
    ) -> Outcome<(State, Started)> {
        let (mut running, mut started) = (Vec::new(), Started::new());
        if let Some(state) = self.leaves[index].states.find(&term) {
            return Ok((state, started));
        }
        if !self.leaves[index].whole && !self.is_plain(term)? {
            running = self.semantics.subnets_in(term);
            term = self.cut(index, term, &mut running, &mut started)?;
        }
        let leaf = &mut self.leaves[index];
        let state = leaf.states.add(term);
        if state as usize == leaf.rows.len() {
            leaf.rows.push(None);
            leaf.arrivals.push(arrival);
            leaf.running.extend((!running.is_empty()).then_some((state, running)));
            if state.is_multiple_of(REPORTED_STATES) {
                self.budget.growing(format!("the component `{}`, which has {state} states", leaf.name), RUNAWAY_HINT);
            }
        }
        Ok((state, started))
    }

    pub(super) fn switch(&mut self, index: usize, from: State, to: State, started: Started) -> SwitchId {
        let leaf = &self.leaves[index];
        if leaf.subnets.is_empty() {
            return NO_SWITCH;
        }
        let stops = |subnet: &SubnetId| !leaf.running_in(to).contains(subnet) || started.iter().any(|s| s.0 == *subnet);
        let stopped = leaf.running_in(from).iter().copied().filter(stops).collect();
        self.switches.add(Switch { stopped, started })
    }

    /// The components of a subnetwork. Each is followed by those of the subnetworks inside it.
    pub(super) fn members(&self, subnet: SubnetId) -> Vec<usize> {
        let inside = |index: usize| self.leaves[index].subnets.iter().flat_map(|&inner| self.members(inner));
        self.subnets[subnet as usize]
            .leaves
            .clone()
            .flat_map(|index| [index].into_iter().chain(inside(index)))
            .collect()
    }

    fn is_plain(&mut self, state: TermId) -> Outcome<bool> {
        let operands = match self.semantics.term(state) {
            Term::Subnet(_) => return Ok(false),
            Term::Parallel(..) => None,
            _ => Some(self.semantics.active_operands(state)),
        };
        if operands.as_ref().is_some_and(|operands| operands.is_empty()) {
            return Ok(true);
        }
        if let Some(&known) = self.plain.get(&state) {
            return Ok(known);
        }
        let plain = match operands {
            Some(operands) => operands
                .into_iter()
                .try_fold(true, |plain, operand| deeper(|| self.is_plain(operand)).map(|also| plain && also))?,
            None => self.is_small(state)?,
        };
        Ok(*self.plain.entry(state).or_insert(plain))
    }

    /// Whether a parallel composition is better left inside its component. If so, so are its successors.
    fn is_small(&mut self, parallel: TermId) -> Outcome<bool> {
        let layout = self.layout(parallel, "")?;
        // If all of a process's devices start together, explanations should still tell them apart.
        let is_named = |(node, _): &(usize, String)| self.semantics.call_of(layout.terms[*node]).is_some();
        if layout.leaves.len() > FEW_OPERANDS || (self.leaves.len() == 1 && layout.leaves.iter().all(is_named)) {
            return Ok(false);
        }
        let mut states = Table::default();
        states.add(parallel);
        self.semantics.last_work = self.budget.spent() + TEST_WORK;
        let (mut next, mut outcome) = (0, Ok(()));
        while next < states.len() && states.len() <= self.tuning.small && outcome.is_ok() {
            let moves = self.semantics.moves(states[next as u32]);
            outcome = moves.map(|moves| moves.into_iter().for_each(|(_, to)| _ = states.add(to)));
            next += 1;
        }
        self.semantics.last_work = u64::MAX;
        if let Err(fault) = outcome {
            return self.survive(fault).map(|_| false);
        }
        let is_small = states.len() <= self.tuning.small;
        if is_small {
            states.iter().for_each(|&state| _ = self.plain.entry(state).or_insert(true));
        }
        Ok(is_small)
    }

    /// Puts a subnetwork in the place of each parallel composition that starts in `term`.
    fn cut(
        &mut self,
        index: usize,
        term: TermId,
        running: &mut Vec<SubnetId>,
        started: &mut Started,
    ) -> Outcome<TermId> {
        if matches!(self.semantics.term(term), Term::Subnet(_)) || self.is_plain(term)? {
            return Ok(term);
        }
        if matches!(self.semantics.term(term), Term::Parallel(..)) {
            let subnet = self.subnet_for(index, term, running)?;
            running.push(subnet);
            started.push((subnet, term));
            return Ok(self.semantics.evaluator.term(Term::Subnet(subnet)));
        }
        let mut operands = self.semantics.active_operands(term);
        for operand in &mut operands {
            *operand = deeper(|| self.cut(index, *operand, running, started))?;
        }
        Ok(self.semantics.with_operands(term, &operands))
    }

    /// A subnetwork of the component that is not `running`, and that has `parallel` as an entry.
    fn subnet_for(&mut self, index: usize, parallel: TermId, running: &[SubnetId]) -> Outcome<SubnetId> {
        let idle: Vec<_> = self.leaves[index].subnets.iter().copied().filter(|id| !running.contains(id)).collect();
        self.budget.spend(idle.len() * running.len())?;
        if let Some(&known) = idle.iter().find(|&&id| self.subnets[id as usize].entries.contains_key(&parallel)) {
            return Ok(known);
        }
        let (mut outermost, mut depth, mut recurs) = (index, 0, false);
        while let Subnet { owner: Some(owner), entries, .. } = &self.subnets[self.leaves[outermost].place.0 as usize] {
            (outermost, depth, recurs) = (*owner, depth + 1, recurs || entries.contains_key(&parallel));
        }
        let nested = self.leaves.len() - self.subnets[ROOT as usize].leaves.len();
        if recurs || depth.max(running.len()) > MOST_DEPTH || nested > MOST_LEAVES {
            return Err(self.keep_whole(ROOT, self.leaves[outermost].place.1));
        }
        let layout = self.layout(parallel, &self.leaves[index].name.clone())?;
        let alike = idle.into_iter().find(|&id| self.subnets[id as usize].nodes[..] == layout.nodes[..]);
        let subnet = alike.unwrap_or_else(|| self.add_subnet(&layout, Some(index)));
        self.add_entry(subnet, parallel, layout).map(|()| subnet)
    }
}
