//! Exploring one component, a state at a time.
//!
//! A state is *expanded* once its transitions are known. A fault is kept with its state,
//! because the partners of the component may never let it get there.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::Builder;
use super::modes::SwitchId;
use crate::input::cspm::fault::{Fault, Outcome};
use crate::input::cspm::semantics::{Move, Step};
use crate::input::cspm::term::{SubnetId, Table, TermId};
use crate::model::State;

/// The state of a component whose subnetwork is not running. It has no transitions.
pub const DORMANT: State = 0;

pub const RUNAWAY_HINT: &str =
    "does a parameter grow for ever, or does a recursion pass through `;` or a parallel operator?";

pub type KindId = u32;

/// All that the rules need to know about a transition.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Kind {
    pub step: Step,
    /// The step of a subnetwork that it passes on.
    pub source: Option<(SubnetId, Step)>,
    pub switch: SwitchId,
}

/// A component under construction.
pub struct Leaf {
    pub name: String,
    /// Its subnetwork, and its node in that one's layout.
    pub place: (SubnetId, usize),
    pub whole: bool,
    pub states: Table<TermId>,
    /// The sorted transitions of each expanded state.
    pub rows: Vec<Option<Vec<(KindId, State)>>>,
    /// How each state was first reached, unless the component starts in it.
    pub arrivals: Vec<Option<(State, Step)>>,
    pub kinds: Table<Kind>,
    /// The subnetworks that it starts and stops.
    pub subnets: Vec<SubnetId>,
    /// The states in which some of them run.
    pub running: IndexMap<State, Vec<SubnetId>, FxBuildHasher>,
    pub faults: IndexMap<State, Fault, FxBuildHasher>,
    /// The states before this one are expanded.
    next: usize,
    /// The work that it may still take on its own in this round.
    pub credit: u64,
    /// The states that its partners allow, and how many components it took to show that.
    pub confined: Option<(Vec<State>, usize)>,
}

impl Leaf {
    pub fn new(name: String, place: (SubnetId, usize), whole: bool, credit: u64) -> Self {
        let mut states = Table::default();
        states.add(TermId::MAX);
        Leaf {
            name,
            place,
            whole,
            states,
            rows: vec![Some(Vec::new())],
            arrivals: vec![None],
            kinds: Table::default(),
            subnets: Vec::new(),
            running: IndexMap::default(),
            faults: IndexMap::default(),
            next: 1,
            credit,
            confined: None,
        }
    }

    pub fn is_complete(&self) -> bool {
        self.next == self.rows.len()
    }

    pub fn row(&self, state: State) -> &[(KindId, State)] {
        self.rows[state as usize].as_deref().unwrap_or_default()
    }

    pub fn running_in(&self, state: State) -> &[SubnetId] {
        self.running.get(&state).map_or(&[], Vec::as_slice)
    }
}

impl Builder<'_> {
    /// Expands states in the order in which they were found, whatever the partners allow.
    pub(super) fn explore(&mut self, index: usize) -> Outcome<()> {
        while !self.leaves[index].is_complete() && self.leaves[index].credit > 0 && !self.is_stuck(index) {
            let start = self.budget.spent();
            let is_expanded = self.expand(index, self.leaves[index].next as State)?;
            let leaf = &mut self.leaves[index];
            leaf.next += usize::from(is_expanded);
            leaf.credit = leaf.credit.saturating_sub(self.budget.spent() - start);
        }
        Ok(())
    }

    /// Whether the component can never be completed on its own.
    pub(super) fn is_stuck(&self, index: usize) -> bool {
        let leaf = &self.leaves[index];
        !leaf.faults.is_empty() || leaf.states.len() - 1 > self.budget.limits().max_states
    }

    /// Why the component is stuck.
    pub(super) fn obstacle(&self, index: usize) -> Fault {
        let leaf = &self.leaves[index];
        if let Some(fault) = leaf.faults.values().next() {
            return fault.clone();
        }
        let (name, most) = (&leaf.name, self.budget.limits().max_states);
        let fault = Fault::limit(format!("`{name}` has more than {most} states in one component (--max-states)"))
            .hint(RUNAWAY_HINT);
        // The named state that was found last is most likely the one that grows.
        let culprit =
            (1..leaf.states.len() as State).rev().find_map(|state| self.semantics.call_of(leaf.states[state]));
        let start = self.subnets[leaf.place.0 as usize].entries[0].terms[leaf.place.1];
        self.semantics.about(culprit.unwrap_or(start), fault)
    }

    /// False if the state is faulty.
    pub(super) fn expand(&mut self, index: usize, state: State) -> Outcome<bool> {
        let leaf = &self.leaves[index];
        if leaf.rows[state as usize].is_some() || leaf.faults.contains_key(&state) {
            return Ok(leaf.rows[state as usize].is_some());
        }
        let moves = match self.semantics.moves(leaf.states[state]) {
            Ok(moves) => moves,
            Err(fault) => {
                let fault = self.survive(fault)?;
                self.leaves[index].faults.insert(state, fault);
                return Ok(false);
            }
        };
        self.add_transitions(index, state, None, moves)?;
        for subnet in self.leaves[index].running_in(state).to_vec() {
            self.version += 1;
            let steps: Vec<Step> = self.subnets[subnet as usize].steps.iter().copied().collect();
            self.pass_on(index, state, subnet, &steps)?;
        }
        self.leaves[index].rows[state as usize].get_or_insert_default().sort_unstable();
        Ok(true)
    }

    /// Adds the transitions of `state` in which `subnet` takes one of `steps`.
    pub(super) fn pass_on(&mut self, index: usize, state: State, subnet: SubnetId, steps: &[Step]) -> Outcome<()> {
        for &step in steps {
            let moves = self.semantics.carry(self.leaves[index].states[state], subnet, step)?;
            self.add_transitions(index, state, Some((subnet, step)), moves)?;
        }
        self.leaves[index].rows[state as usize].get_or_insert_default().sort_unstable();
        Ok(())
    }

    fn add_transitions(
        &mut self,
        index: usize,
        state: State,
        source: Option<(SubnetId, Step)>,
        moves: Vec<Move>,
    ) -> Outcome<()> {
        self.leaves[index].rows[state as usize].get_or_insert_default().reserve(moves.len());
        for (step, to) in moves {
            let (target, started) = self.arrive(index, to, Some((state, step)))?;
            let switch = self.switch(index, state, target, started);
            let leaf = &mut self.leaves[index];
            let known = leaf.kinds.len();
            let kind = leaf.kinds.add(Kind { step, source, switch });
            leaf.rows[state as usize].get_or_insert_default().push((kind, target));
            self.version += u64::from(leaf.kinds.len() > known);
        }
        Ok(())
    }
}
