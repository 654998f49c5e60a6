//! The deterministic automaton that follows all runs of one product.
//!
//! It reads public and observed actions. A step takes the action and then any number of private
//! ones. Its states are Safra forests, numbered as they are found.
//!
//! A *weak* product accepts by staying in a SCC, so the breakpoint construction of
//! Miyano and Hayashi (1984) is enough: it has at most one node, made only when
//! [`Tracker::admit`] is called. The arena lets the weak trackers take turns at that.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::product::{Pair, PairEdge, PairId, Product};
use super::refusal::Refusals;
use super::space::Space;
use crate::base::error::{Error, Result};
use crate::base::tuning::WORK_BATCH;
use crate::logic::safra::{Fates, Forest, Member, NodeId, POOL};
use crate::model::{Action, ActionSet, Budget, Technique};

pub type ForestId = u32;

/// What a tracker is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// It knows where the environment can be, and whether a run may end there.
    Endings,
    /// It follows the runs that may break one obligation.
    Obligation,
    /// It follows those of them that [stall](super::stall).
    StallingRuns,
}

/// Which private moves a [claim](Tracker::claim) follows.
pub enum Spread<'s> {
    Everywhere,
    /// Those inside the SCC. The targets of the others are collected.
    Inside(&'s mut Vec<PairId>),
    /// None. All their targets are collected.
    Nowhere(&'s mut Vec<PairId>),
    /// Those inside the SCC, among the states that enable only these public actions.
    Refusing(&'s ActionSet),
}

#[derive(Clone)]
pub struct Transition {
    pub to: ForestId,
    /// For each node of the old forest. The new forest has the survivors first.
    pub fates: Fates,
}

/// What the arena asks of a forest in every step.
#[derive(Clone, Copy)]
pub struct Summary {
    pub nodes: u32,
    pub members: u32,
    /// Some run has broken the guarantee for good, if the premises hold.
    pub violated: bool,
    /// Some run has broken it, and the premises will hold.
    pub bad_prefix: bool,
    /// The pool has runs in an accepting SCC.
    pub waiting: bool,
}

pub struct Tracker<'a> {
    pub role: Role,
    pub product: Product<'a>,
    pub forests: IndexSet<Forest, FxBuildHasher>,
    pub summaries: Vec<Summary>,
    pub refusals: Refusals,
    pub takes_turns: bool,
    transitions: FxHashMap<(ForestId, Action), Transition>,
    pub stalling_steps: FxHashMap<(ForestId, Action, ActionSet), Transition>,
    admissions: FxHashMap<ForestId, ForestId>,
    /// For each pair, the last round that claimed it and the furthest mark that it reached there.
    claims: Vec<(u64, u16)>,
    round: u64,
}

impl<'a> Tracker<'a> {
    /// Forest 0 is the initial one.
    pub fn new(role: Role, space: &mut Space, product: Product<'a>, budget: &Budget) -> Result<Self> {
        if product.monitor.mark_count() >= usize::from(u16::MAX) {
            return Err(Error::limit("the game engine takes at most 65,000 assumptions"));
        }
        let mut tracker = Tracker {
            role,
            takes_turns: role == Role::Obligation && product.is_weak() && budget.uses(Technique::Breakpoints),
            product,
            forests: IndexSet::default(),
            summaries: Vec::new(),
            refusals: Refusals::default(),
            transitions: FxHashMap::default(),
            stalling_steps: FxHashMap::default(),
            admissions: FxHashMap::default(),
            claims: Vec::new(),
            round: 0,
        };
        let pool = tracker.product.monitor.initial().map(|state| tracker.product.pair(space, 0, state, budget));
        let pool = pool.collect::<Result<_>>()?;
        tracker.close(space, (Vec::new(), Vec::new()), pool, true, budget)?;
        Ok(tracker)
    }

    pub fn step(&mut self, space: &mut Space, from: ForestId, action: Action, budget: &Budget) -> Result<Transition> {
        let key = (from, action);
        if let Some(known) = self.transitions.get(&key) {
            return Ok(known.clone());
        }
        let forest = &self.forests[from as usize];
        let mut seeds = vec![Vec::new(); forest.parents.len()];
        let (mut pool, mut edges) = (Vec::new(), Vec::new());
        budget.spend(20 + forest.members.len())?;
        for member in &forest.members {
            self.product.public_edges(space, member.pair, action, &mut edges, budget)?;
            for edge in edges.drain(..) {
                if edge.inner && member.owner != POOL {
                    seeds[member.owner as usize].push((edge.to, self.product.advance(member.awaited, &edge)));
                } else {
                    pool.push(edge.to);
                }
            }
        }
        // A run counts here only if it synchronises for ever, so that is the last mark that it must see.
        let synchronises = !space.stalling.contains(action);
        let transition = self.close(space, (forest.parents.clone(), seeds), pool, synchronises, budget)?;
        self.transitions.insert(key, transition.clone());
        Ok(transition)
    }

    /// Puts the waiting runs of a forest without nodes into a new node.
    pub fn admit(&mut self, from: ForestId, budget: &Budget) -> Result<ForestId> {
        if let Some(&known) = self.admissions.get(&from) {
            return Ok(known);
        }
        let mut forest = self.forests[from as usize].clone();
        budget.spend(10 + forest.members.len())?;
        debug_assert!(self.takes_turns && forest.parents.is_empty(), "a breakpoint construction has one node");
        forest.parents.push(POOL);
        forest.members.iter_mut().filter(|m| self.product.facts(m.pair).accepting).for_each(|m| m.owner = 0);
        let to = self.intern(forest);
        self.admissions.insert(from, to);
        Ok(to)
    }

    /// Makes the forest of all that the seeds of the nodes with these `parents`, and of the pool, reach privately.
    /// If it `promotes`, the runs that have seen all marks move to new children.
    pub fn close(
        &mut self,
        space: &mut Space,
        (parents, mut seeds): (Vec<NodeId>, Vec<Vec<(PairId, u16)>>),
        mut pool: Vec<PairId>,
        promotes: bool,
        budget: &Budget,
    ) -> Result<Transition> {
        let old = parents.len();
        let mut forest = Forest { parents, ..Forest::default() };
        forest.check_room()?;
        let all_marks = self.product.monitor.mark_count() as u16;
        let (first_round, stalling) = (self.next_round(), self.role == Role::StallingRuns);
        // Each old node gets a youngest child, and so does the pool. Empty ones are removed again.
        let order = forest.by_seniority();
        forest.parents.extend((0..old as NodeId).chain([POOL]));
        for node in order {
            let seeds = std::mem::take(&mut seeds[node as usize]);
            let spread = if stalling { Spread::Nowhere(&mut pool) } else { Spread::Inside(&mut pool) };
            for pair in self.claim(space, seeds, first_round, spread, budget)? {
                forest.members.push(match self.awaited(pair) {
                    awaited if awaited < all_marks || !promotes => Member { pair, owner: node, awaited },
                    _ => Member { pair, owner: old as NodeId + node, awaited: 0 },
                });
            }
        }
        let admits = stalling || self.role == Role::Obligation && !self.takes_turns;
        let pool = pool.into_iter().map(|pair| (pair, all_marks)).collect();
        for pair in self.claim(space, pool, first_round, Spread::Everywhere, budget)? {
            let owner = if admits && self.product.facts(pair).accepting { 2 * old as NodeId } else { POOL };
            forest.members.push(Member { pair, owner, awaited: 0 });
        }
        if budget.uses(Technique::Pruning) && !stalling {
            forest.members.retain(|member| !self.product.pairs[member.pair as usize].transient);
        }
        let mut fates = forest.normalise();
        fates.truncate(old);
        Ok(Transition { to: self.intern(forest), fates })
    }

    pub fn next_round(&self) -> u64 {
        self.round + 1
    }

    /// The mark that the runs in a pair await, once it is claimed.
    pub fn awaited(&self, pair: PairId) -> u16 {
        self.claims[pair as usize].1
    }

    /// *Claims* for one Safra node the pairs that `seeds` reach privately. Each call is a round, and a pair
    /// that a round since `first_round` has claimed is left to that more senior node.
    pub fn claim(
        &mut self,
        space: &mut Space,
        mut seeds: Vec<(PairId, u16)>,
        first_round: u64,
        mut spread: Spread,
        budget: &Budget,
    ) -> Result<Vec<PairId>> {
        self.round += 1;
        let mut claimed = Vec::new();
        let mut work = 0;
        while let Some((pair, awaited)) = seeds.pop() {
            if self.claims.len() <= pair as usize {
                self.claims.resize(self.product.pairs.len(), (0, 0));
            }
            let (round, best) = self.claims[pair as usize];
            if round >= first_round && (round < self.round || best >= awaited) {
                continue;
            }
            if round < first_round {
                let Pair { enabled, .. } = self.product.pairs[pair as usize];
                if let Spread::Refusing(withheld) = spread
                    && !space.enabled_sets[enabled as usize].is_subset(withheld)
                {
                    continue;
                }
                claimed.push(pair);
            }
            self.claims[pair as usize] = (self.round, awaited);
            let edges = self.product.private_edges(space, pair, budget)?;
            work += 4 + edges.len();
            if work > WORK_BATCH {
                budget.spend(std::mem::take(&mut work) / 2)?;
            }
            for edge @ PairEdge { to, inner, .. } in &self.product.edges[edges] {
                match (&mut spread, inner) {
                    (Spread::Everywhere, _) => seeds.push((*to, awaited)),
                    (Spread::Nowhere(leavers), _) | (Spread::Inside(leavers), false) => leavers.push(*to),
                    (Spread::Refusing(_), false) => {}
                    (_, true) => seeds.push((*to, self.product.advance(awaited, edge))),
                }
            }
        }
        budget.spend(work / 2)?;
        Ok(claimed)
    }

    fn intern(&mut self, mut forest: Forest) -> ForestId {
        debug_assert!(forest.members.is_sorted_by(|a, b| a.pair < b.pair), "a pair belongs to one Safra node");
        forest.members.shrink_to_fit();
        let (id, new) = self.forests.insert_full(forest);
        if new {
            let Forest { parents, members } = &self.forests[id];
            let (nodes, count) = (parents.len() as u32, members.len() as u32);
            let mut summary = Summary { nodes, members: count, violated: false, bad_prefix: false, waiting: false };
            for member in members.iter().filter(|_| self.role == Role::Obligation) {
                let facts = self.product.facts(member.pair);
                summary.violated |= facts.violated;
                summary.bad_prefix |= facts.bad_prefix;
                summary.waiting |= facts.accepting && member.owner == POOL;
            }
            self.summaries.push(summary);
        }
        id as ForestId
    }
}
