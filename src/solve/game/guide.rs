//! Which action to try first.
//!
//! The coordinator wins by making the oldest flashing Safra node die again and again, so
//! that node is the *goal*, if it can die at all, and actions are ranked by how
//! near they bring it. That looks at one tracker only, which keeps it cheap when there
//! are thousands. The ranking changes the order of the search and never its verdict.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::arena::{Arena, FIRST_OBLIGATION, Position};
use super::distance::{FAR, Pattern};
use super::reset;
use super::shape::Shape;
use super::topology::Topology;
use super::tracker::{ForestId, Role};
use crate::base::error::Result;
use crate::base::tuning::{ALL_PATTERN_STATES, FEWEST_PATTERN_STATES, MOST_DISTANCE, MOST_PATTERN_STATES};
use crate::logic::Buchi;
use crate::logic::safra::{Fate, NodeId};
use crate::model::{Action, ActionSet, Alphabet, Budget, Technique};

/// The distances of the runs in one Safra node. Less is better.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Estimate {
    pub worst: u32,
    total: u64,
    runs: u64,
}

impl Estimate {
    /// The estimate of a node that has died.
    pub const DONE: Estimate = Estimate { worst: 0, total: 0, runs: 0 };

    /// No run is further away, and they are nearer in total or on average.
    pub fn improves_on(&self, old: &Estimate) -> bool {
        let nearer = self.total < old.total || self.total * old.runs < old.total * self.runs;
        self.worst < old.worst || self.worst == old.worst && nearer
    }
}

#[derive(Clone, Copy)]
pub struct Goal {
    pub age: u32,
    tracker: usize,
    node: NodeId,
    forest: ForestId,
    pub estimate: Estimate,
}

struct Table {
    pattern: usize,
    distances: Vec<Vec<u32>>,
    /// For each pair of the tracker, its distance once that is looked up.
    of_pair: Vec<Option<u32>>,
    of_node: FxHashMap<(ForestId, NodeId), Option<Estimate>>,
}

pub struct Guide<'a> {
    topology: &'a Topology<'a>,
    pub resets: ActionSet,
    /// Actions that some guarantee forbids outright. Paths through them are no paths.
    forbidden: ActionSet,
    pattern_size: u64,
    patterns: IndexMap<Vec<usize>, Pattern, FxBuildHasher>,
    tables: FxHashMap<usize, Table>,
}

impl<'a> Guide<'a> {
    pub fn new(arena: &Arena, topology: &'a Topology<'a>, budget: &Budget) -> Result<Self> {
        let specification = arena.automata.specification;
        let mut forbidden = arena.alphabet().set([]);
        let mut goals = 1;
        for obligation in &specification.obligations {
            let (automaton, shape) = arena.automata.factors([obligation.violation])[0];
            goals += u64::from(shape.accepting.iter().zip(&shape.universal).any(|(live, done)| *live && !done));
            forbidden.extend_with(&forbidden_by(automaton, shape, arena.alphabet()));
        }
        // All the patterns together should cost little beside the search.
        let pattern_size = (ALL_PATTERN_STATES / goals).clamp(FEWEST_PATTERN_STATES, MOST_PATTERN_STATES);
        let resets = match budget.uses(Technique::Guidance) && budget.uses(Technique::Tidying) {
            true => reset::reset_actions(topology, budget)?,
            false => arena.alphabet().set([]),
        };
        let (patterns, tables) = Default::default();
        Ok(Guide { topology, resets, forbidden, pattern_size, patterns, tables })
    }

    /// Orders the turns of the weak obligations so that those about one component are neighbours.
    pub fn order_turns(&self, arena: &mut Arena, budget: &Budget) -> Result<()> {
        let mut keyed = Vec::new();
        for &tracker in &arena.turns {
            keyed.push((self.seeds(arena, tracker, budget)?.first().copied(), tracker));
        }
        keyed.sort_unstable();
        arena.turns = keyed.into_iter().map(|(_, tracker)| tracker).collect();
        Ok(())
    }

    fn violation(arena: &Arena, tracker: usize) -> usize {
        arena.automata.specification.obligations[tracker - FIRST_OBLIGATION].violation
    }

    fn seeds(&self, arena: &Arena, tracker: usize, budget: &Budget) -> Result<Vec<usize>> {
        let automaton = &arena.automata.specification.automata[Self::violation(arena, tracker)];
        Ok(self.topology.participants(&self.topology.mentioned(automaton, budget)?))
    }

    /// The first node from the age `focus` on that can be made to die.
    pub fn goal(
        &mut self,
        arena: &Arena,
        position: &Position,
        focus: Option<u32>,
        budget: &Budget,
    ) -> Result<Option<Goal>> {
        let first = focus.unwrap_or(0) as usize;
        debug_assert!(focus.is_none() || first < position.ages.len(), "the focus names a living node");
        for age in (first..position.ages.len()).chain(0..first) {
            let (tracker, node) = position.node(age);
            let forest = position.forests[tracker];
            if arena.trackers[tracker].role != Role::StallingRuns
                && let Some(estimate) = self.estimate(arena, tracker, forest, node, budget)?
            {
                return Ok(Some(Goal { age: age as u32, tracker, node, forest, estimate }));
            }
        }
        Ok(None)
    }

    /// The goal's estimate after `action`.
    pub fn after(&mut self, arena: &mut Arena, goal: &Goal, action: Action, budget: &Budget) -> Result<Estimate> {
        let transition = arena.preview(goal.tracker, goal.forest, action, budget)?;
        let (older, own) = (&transition.fates[..goal.node as usize], transition.fates[goal.node as usize]);
        if own == Fate::Dies {
            return Ok(Estimate::DONE);
        }
        let node = older.iter().filter(|&&fate| fate != Fate::Dies).count() as NodeId;
        let estimate = self.estimate(arena, goal.tracker, transition.to, node, budget)?;
        Ok(estimate.unwrap_or(Estimate { worst: FAR + 1, ..Estimate::DONE }))
    }

    /// `None` if no run of the node can be discharged.
    fn estimate(
        &mut self,
        arena: &Arena,
        index: usize,
        id: ForestId,
        node: NodeId,
        budget: &Budget,
    ) -> Result<Option<Estimate>> {
        if !self.tables.contains_key(&index) {
            let table = self.table(arena, index, budget)?;
            self.tables.insert(index, table);
        }
        let Some(Table { pattern, distances, of_pair, of_node }) = self.tables.get_mut(&index) else { return Ok(None) };
        if let Some(&known) = of_node.get(&(id, node)) {
            return Ok(known);
        }
        let tracker = &arena.trackers[index];
        let forest = &tracker.forests[id as usize];
        budget.spend(forest.members.len() / 2)?;
        of_pair.resize(tracker.product.pairs.len(), None);
        let (mut estimate, mut best) = (Estimate::DONE, FAR);
        for member in forest.members.iter().filter(|member| forest.is_within(member.owner, node)) {
            let distance = *of_pair[member.pair as usize].get_or_insert_with(|| {
                let state = tracker.product.pairs[member.pair as usize].environment;
                let state = self.patterns[*pattern].state(|component| arena.space.explorer.local(state, component));
                let row = &distances[tracker.product.first_state(member.pair) as usize];
                if row.is_empty() { FAR } else { state.map_or(1, |state| 1 + row[state as usize]).min(FAR) }
            });
            best = best.min(distance);
            estimate.worst = estimate.worst.max(distance);
            estimate.total += u64::from(distance.min(MOST_DISTANCE));
            estimate.runs += 1;
        }
        Ok(*of_node.entry((id, node)).or_insert((best < FAR).then_some(estimate)))
    }

    fn table(&mut self, arena: &Arena, tracker: usize, budget: &Budget) -> Result<Table> {
        let scope = self.topology.neighbourhood(&self.seeds(arena, tracker, budget)?, self.pattern_size);
        let pattern = match self.patterns.get_index_of(&scope) {
            Some(known) => known,
            None => {
                let pattern = Pattern::new(self.topology, &scope, &self.forbidden, budget)?;
                self.patterns.insert_full(scope, pattern).0
            }
        };
        let (automaton, shape) = arena.automata.factors([Self::violation(arena, tracker)])[0];
        let distances = self.patterns[pattern].distances(automaton, shape, budget)?;
        Ok(Table { pattern, distances, of_pair: Vec::new(), of_node: FxHashMap::default() })
    }
}

/// The actions that take a violation automaton from its start to a universal state, if it can wait for them.
fn forbidden_by(automaton: &Buchi, shape: &Shape, alphabet: &Alphabet) -> ActionSet {
    let mut forbidden = alphabet.set([]);
    for &state in &automaton.initial {
        let (mut breaking, mut waiting) = (alphabet.set([]), alphabet.set([]));
        for edge in &automaton.edges[state as usize] {
            if shape.universal[edge.to as usize] {
                breaking.extend_with(&edge.on);
            } else if edge.to == state {
                waiting.extend_with(&edge.on);
            }
        }
        if alphabet.letters().difference(&waiting).is_subset(&breaking) {
            forbidden.extend_with(&breaking);
        }
    }
    forbidden
}
