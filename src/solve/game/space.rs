//! The explored states of the environment, shared by all trackers.

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::topology::Topology;
use crate::base::error::Result;
use crate::model::{Action, ActionSet, Alphabet, Budget, Explorer, State};

/// The position of a set in [`Space::enabled_sets`].
pub type SetId = u32;

#[derive(Clone)]
pub struct Row {
    /// The public actions that are enabled.
    pub enabled: SetId,
    /// No private or observed action is enabled.
    pub stable: bool,
    /// It can do nothing but move on privately, and not for ever.
    pub transient: bool,
    private: Range<u32>,
    public: Range<u32>,
}

pub struct Space<'a> {
    pub alphabet: &'a Alphabet,
    /// The actions that might recur for ever without a public action between.
    pub repeatable: &'a ActionSet,
    pub explorer: Explorer<'a>,
    pub enabled_sets: IndexSet<ActionSet, FxBuildHasher>,
    /// The observed actions and declarations on which a run may go on for ever, and be excused as unfair for that.
    pub stalling: ActionSet,
    rows: Vec<Option<Row>>,
    /// The public and observed actions that are enabled, each with its range of `moves` once it is taken.
    slots: Vec<(Action, Option<Range<u32>>)>,
    moves: Vec<(Action, State)>,
}

impl<'a> Space<'a> {
    pub fn new(topology: &'a Topology, stalling: ActionSet) -> Self {
        Space {
            alphabet: &topology.network.alphabet,
            repeatable: &topology.repeatable,
            explorer: Explorer::new(topology.network),
            enabled_sets: IndexSet::default(),
            stalling,
            rows: Vec::new(),
            slots: Vec::new(),
            moves: Vec::new(),
        }
    }

    pub fn row(&mut self, state: State, budget: &Budget) -> Result<Row> {
        if let Some(Some(row)) = self.rows.get(state as usize) {
            return Ok(row.clone());
        }
        let alphabet = self.alphabet;
        let (first_move, first_slot) = (self.moves.len(), self.slots.len());
        let mut enabled = alphabet.set([]);
        let mut public = Vec::new();
        let (mut stable, mut repeats) = (true, false);
        for index in self.explorer.enabled_rules(state) {
            let rule = self.explorer.rule(index);
            if alphabet.is_public(rule.action) {
                public.push(rule.action);
                enabled.insert(rule.action);
            } else if alphabet.is_observed(rule.action) {
                public.push(rule.action);
                stable = false;
            } else {
                stable = false;
                repeats |= self.repeatable.contains(rule.action);
                self.explorer.fire(state, rule, &mut self.moves);
            }
        }
        budget.spend(4 + self.explorer.cost() + 3 * (self.moves.len() - first_move))?;
        public.sort_unstable();
        public.dedup();
        let transient = public.is_empty() && !stable && !repeats;
        self.slots.extend(public.into_iter().map(|action| (action, None)));
        let row = Row {
            enabled: self.enabled_sets.insert_full(enabled).0 as SetId,
            stable,
            transient,
            private: first_move as u32..self.moves.len() as u32,
            public: first_slot as u32..self.slots.len() as u32,
        };
        self.rows.resize(self.explorer.len(), None);
        self.rows[state as usize] = Some(row.clone());
        Ok(row)
    }

    pub fn private_moves(&mut self, state: State, budget: &Budget) -> Result<&[(Action, State)]> {
        let range = self.row(state, budget)?.private;
        Ok(&self.moves[range.start as usize..range.end as usize])
    }

    /// The observed actions that a state enables.
    pub fn observed(&mut self, state: State, budget: &Budget) -> Result<impl Iterator<Item = Action> + '_> {
        let range = self.row(state, budget)?.public;
        let actions = self.slots[range.start as usize..range.end as usize].iter().map(|slot| slot.0);
        Ok(actions.filter(|&action| self.alphabet.is_observed(action)))
    }

    /// The moves on a public or observed action.
    pub fn moves_on(&mut self, state: State, action: Action, budget: &Budget) -> Result<&[(Action, State)]> {
        let range = self.row(state, budget)?.public;
        let slots = &mut self.slots[range.start as usize..range.end as usize];
        let Ok(position) = slots.binary_search_by_key(&action, |slot| slot.0) else { return Ok(&[]) };
        let range = slots[position].1.get_or_insert_with(|| {
            let start = self.moves.len() as u32;
            self.explorer.moves_on(state, action, &mut self.moves);
            start..self.moves.len() as u32
        });
        Ok(&self.moves[range.start as usize..range.end as usize])
    }
}
