//! The environment times the automata of one obligation, built on demand.

use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::sccs::{Sccs, StateFacts};
use super::shape::Shape;
use super::space::{SetId, Space};
use crate::base::error::Result;
use crate::base::tuning::DENSE_MONITOR_STATES;
use crate::logic::{Buchi, Monitor};
use crate::model::{Action, Budget, State};

pub type PairId = u32;

/// A state of the environment with a state of the monitor.
pub struct Pair {
    pub environment: State,
    pub monitor: State,
    pub enabled: SetId,
    pub stable: bool,
    pub transient: bool,
    edges: Option<Range<u32>>,
}

/// A move from one pair to another.
#[derive(Clone, Copy)]
pub struct PairEdge {
    pub to: PairId,
    pub marks: u32,
    /// It stays inside an accepting SCC.
    pub inner: bool,
    /// It is private and might lie on a private cycle.
    pub repeatable: bool,
    /// It is an anonymous tau.
    pub silent: bool,
}

pub struct Product<'a> {
    pub monitor: Monitor<'a>,
    pub pairs: Vec<Pair>,
    pub edges: Vec<PairEdge>,
    sccs: Sccs<'a>,
    dense: [Vec<PairId>; DENSE_MONITOR_STATES],
    sparse: FxHashMap<(State, State), PairId>,
}

impl<'a> Product<'a> {
    pub fn new(space: &Space, factors: Vec<(&'a Buchi, &'a Shape)>, budget: &Budget) -> Result<Self> {
        let (automata, shapes) = factors.into_iter().unzip();
        let mut monitor = Monitor::new(automata, budget)?;
        let sccs = Sccs::new(&mut monitor, shapes, space.alphabet, budget)?;
        let (pairs, edges, dense, sparse) = Default::default();
        Ok(Product { monitor, pairs, edges, sccs, dense, sparse })
    }

    pub fn is_weak(&self) -> bool {
        self.sccs.weak
    }

    pub fn facts(&self, pair: PairId) -> StateFacts {
        self.sccs.facts(self.pairs[pair as usize].monitor)
    }

    /// The state of the first automaton.
    pub fn first_state(&self, pair: PairId) -> State {
        self.monitor.tuple(self.pairs[pair as usize].monitor)[0]
    }

    pub fn pair(&mut self, space: &mut Space, environment: State, monitor: State, budget: &Budget) -> Result<PairId> {
        let slot = match self.dense.get_mut(monitor as usize) {
            Some(table) => {
                if table.len() <= environment as usize {
                    table.resize(environment as usize + 1, PairId::MAX);
                }
                &mut table[environment as usize]
            }
            None => self.sparse.entry((environment, monitor)).or_insert(PairId::MAX),
        };
        if *slot != PairId::MAX {
            return Ok(*slot);
        }
        let row = space.row(environment, budget)?;
        let id = self.pairs.len() as PairId;
        *slot = id;
        let (enabled, stable, transient) = (row.enabled, row.stable, row.transient);
        self.pairs.push(Pair { environment, monitor, enabled, stable, transient, edges: None });
        self.sccs.classify(&self.monitor, monitor);
        Ok(id)
    }

    /// The positions in `edges` of the private moves of a pair.
    pub fn private_edges(&mut self, space: &mut Space, from: PairId, budget: &Budget) -> Result<Range<usize>> {
        if self.pairs[from as usize].edges.is_none() {
            let state = self.pairs[from as usize].environment;
            let moves: SmallVec<[_; 16]> = SmallVec::from_slice(space.private_moves(state, budget)?);
            let mut edges = std::mem::take(&mut self.edges);
            let start = edges.len() as u32;
            let added = moves.iter().try_for_each(|&step| self.follow(space, from, step, &mut edges, budget));
            self.edges = edges;
            added?;
            self.pairs[from as usize].edges = Some(start..self.edges.len() as u32);
            budget.spend(2 + moves.len())?;
        }
        Ok(self.known_edges(from))
    }

    /// As [`Self::private_edges`], for a pair that it has been called on.
    pub fn known_edges(&self, from: PairId) -> Range<usize> {
        self.pairs[from as usize].edges.as_ref().map_or(0..0, |range| range.start as usize..range.end as usize)
    }

    /// Appends the moves of a pair on a public or observed action.
    pub fn public_edges(
        &mut self,
        space: &mut Space,
        from: PairId,
        action: Action,
        out: &mut Vec<PairEdge>,
        budget: &Budget,
    ) -> Result<()> {
        let state = self.pairs[from as usize].environment;
        let moves: SmallVec<[_; 8]> = SmallVec::from_slice(space.moves_on(state, action, budget)?);
        moves.into_iter().try_for_each(|step| self.follow(space, from, step, out, budget))
    }

    fn follow(
        &mut self,
        space: &mut Space,
        from: PairId,
        (action, target): (Action, State),
        out: &mut Vec<PairEdge>,
        budget: &Budget,
    ) -> Result<()> {
        let here = self.facts(from);
        let repeatable = !space.alphabet.is_seen(action) && space.repeatable.contains(action);
        let state = self.pairs[from as usize].monitor;
        for step in SmallVec::<[_; 4]>::from_slice(self.monitor.steps(state, action, budget)?) {
            let to = self.pair(space, target, step.to, budget)?;
            let there = self.facts(to);
            if !there.dead {
                let inner = here.accepting && there.scc == here.scc;
                out.push(PairEdge { to, marks: step.marks, inner, repeatable, silent: action == Action::TAU });
            }
        }
        Ok(())
    }

    /// The first mark from `awaited` on that the edge lacks.
    pub fn advance(&self, awaited: u16, edge: &PairEdge) -> u16 {
        match edge.marks {
            Monitor::NO_MARKS => awaited,
            marks => self.monitor.first_missing(awaited.into(), marks) as u16,
        }
    }
}
