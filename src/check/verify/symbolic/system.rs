//! The transitions of a network with its monitors, from which the graphs of coordinators are made.

use std::ops::Range;
use std::rc::Rc;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::facts::Facts;
use super::region::Edge;
use crate::base::error::Result;
use crate::model::{Action, Alphabet, Predicate};
use crate::sets::mdd::{Generation, Level, Relation, Set, Value};
use crate::sets::{Moves, Product, Space, Steps};

/// A rule of the network, with what the monitors and the coordinator's variables do on it.
pub struct Transition {
    /// `None` for [`SILENT`].
    pub action: Option<Action>,
    pub relation: Relation,
    pub converse: Relation,
    pub sources: Set,
    /// Those that it reads or changes.
    pub levels: Vec<Level>,
}

/// The transition that changes nothing, and is no step of a run.
pub const SILENT: u32 = 0;

/// A transition, and the moves that it can make on one level.
pub type Projection = (u32, Vec<(Value, Value)>);

pub struct System {
    pub space: Space,
    pub alphabet: Alphabet,
    /// For each action, the states in which the network can take it.
    pub enabled: Vec<Set>,
    pub transitions: Vec<Transition>,
    /// For each level.
    pub projections: Vec<Vec<Projection>>,
    /// The levels that an anonymous tau can change.
    pub changed_by_tau: FixedBitSet,
    pub facts: Facts,
    rules: Vec<Vec<Relation>>,
    numbers: FxHashMap<(Action, Relation), Range<u32>>,
    joins: FxHashMap<Vec<Edge>, Rc<Moves>>,
}

impl System {
    pub fn new(product: Product) -> Self {
        let enabled = product.alphabet.actions().map(|action| product.enabled(action)).collect();
        let rules = product.alphabet.actions().map(|action| product.rules(action).to_vec()).collect();
        let Product { space, alphabet, .. } = product;
        let (levels, same) = (space.diagrams.levels().len(), Relation::IDENTITY);
        let silent = Transition { action: None, relation: same, converse: same, sources: Set::ALL, levels: Vec::new() };
        System {
            facts: Facts::new(&space.diagrams),
            space,
            alphabet,
            enabled,
            transitions: vec![silent],
            projections: vec![Vec::new(); levels],
            changed_by_tau: FixedBitSet::with_capacity(levels),
            rules,
            numbers: FxHashMap::default(),
            joins: FxHashMap::default(),
        }
    }

    /// The transitions with `action` on which the coordinator's variables move by `following`.
    pub fn transitions(&mut self, action: Action, following: Relation) -> Result<Range<u32>> {
        if let Some(known) = self.numbers.get(&(action, following)) {
            return Ok(known.clone());
        }
        let (diagrams, first) = (&mut self.space.diagrams, self.transitions.len() as u32);
        for &rule in &self.rules[action.index()] {
            let relation = diagrams.both(rule, following)?;
            let (converse, sources) = (diagrams.reversed(relation)?, diagrams.sources(relation)?);
            let mut levels = Vec::new();
            for (level, moves) in diagrams.projections(relation) {
                if action == Action::TAU && moves.iter().any(|own| own.0 != own.1) {
                    self.changed_by_tau.insert(level.index());
                }
                levels.push(level);
                self.projections[level.index()].push((self.transitions.len() as u32, moves));
            }
            let work = 4 * levels.len();
            self.transitions.push(Transition { action: Some(action), relation, converse, sources, levels });
            diagrams.spend(work)?;
        }
        Ok(self.numbers.entry((action, following)).or_insert(first..self.transitions.len() as u32).clone())
    }

    pub fn transition(&self, edge: Edge) -> &Transition {
        &self.transitions[edge.transition as usize]
    }

    /// Whether `edge` is a step of a run, with a `wanted` action.
    pub fn takes(&self, edge: Edge, wanted: impl Fn(Action) -> bool) -> bool {
        self.transition(edge).action.is_some_and(wanted)
    }

    /// The states from which `edge` is one of `steps`.
    pub fn among(&self, steps: &Steps, edge: Edge) -> Set {
        self.transition(edge).action.map_or(Set::EMPTY, |action| steps.on(action))
    }

    pub fn steps(&mut self, predicate: &Predicate) -> Result<Steps> {
        Steps::of(predicate, &mut self.space, &self.alphabet, &mut FxHashMap::default())
    }

    pub fn facts_of(&mut self, set: Set) -> Result<Rc<FixedBitSet>> {
        self.facts.of(&mut self.space.diagrams, set)
    }

    /// `false` only if no state of `set` is made of `facts`.
    pub fn allows(&self, facts: &FixedBitSet, set: Set) -> bool {
        self.facts.allow(&self.space.diagrams, facts, set)
    }

    /// `false` only if the sets are disjoint. It is cheap for a large `set` that is asked about often.
    pub fn may_meet(&mut self, set: Set, small: Set) -> Result<bool> {
        if set.is_empty() || small <= Set::ALL {
            return Ok(!set.is_empty() && !small.is_empty());
        }
        self.facts_of(set).map(|facts| self.allows(&facts, small))
    }

    /// The steps of all `edges`. Most locations have the same unseen ones, so those are joined on their own first.
    pub fn joined(&mut self, edges: &[Edge]) -> Result<Rc<Moves>> {
        self.space.diagrams.spend(1 + edges.len() / 16)?;
        if let Some(known) = self.joins.get(edges) {
            return Ok(known.clone());
        }
        let kind = |edge: &Edge| (edge.guard, self.takes(*edge, |action| self.alphabet.is_seen(action)));
        let (mut sorted, mut relations) = (edges.to_vec(), Vec::new());
        sorted.sort_by_key(kind);
        for alike in Vec::from_iter(sorted.chunk_by(|a, b| kind(a) == kind(b))) {
            let (guard, bare) = (alike[0].guard, alike.iter().map(|&edge| Edge { guard: Set::ALL, ..edge }));
            let parts = match alike.len() == 1 || alike.len() == edges.len() && guard == Set::ALL {
                true => Vec::from_iter(bare.map(|edge| self.transition(edge).relation)),
                false => self.joined(&Vec::from_iter(bare))?.parts().to_vec(),
            };
            for part in parts {
                relations.push(self.space.diagrams.from(part, guard)?);
            }
        }
        let moves = Rc::new(Moves::new(&mut self.space.diagrams, relations)?);
        Ok(self.joins.entry(edges.to_vec()).or_insert(moves).clone())
    }

    /// Frees all sets of the generation, if it has grown enough.
    pub fn collect(&mut self, generation: &mut Generation) {
        let before = self.space.diagrams.node_count();
        self.space.diagrams.collect(generation, []);
        if self.space.diagrams.node_count() < before {
            self.facts.forget();
            self.joins.clear();
        }
    }

    /// Runs `attempt` with at most `work`. `None` means that it needed more.
    pub fn within<T>(&mut self, work: u64, attempt: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        let outer = self.space.diagrams.budget.clone();
        let result = outer.within(work, |budget| {
            self.space.diagrams.budget = budget.clone();
            attempt(self)
        });
        self.space.diagrams.budget = outer;
        result
    }
}
