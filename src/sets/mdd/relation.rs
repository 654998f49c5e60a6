//! Relations between a state and its successor. A level that a relation skips keeps its value.
//!
//! Invariant: no two nodes are equal, no arrow leads to the empty relation, and no node merely keeps its level.
//! Relations are few and small beside sets, so they are never collected.

use hashbrown::HashTable;
use rustc_hash::{FxHashMap, FxHashSet};

use super::store::{Node, Operation, key, mix, spread};
use super::{Diagrams, Level, Set, Value};
use crate::base::error::Result;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Relation(pub(super) u32);

impl Relation {
    pub const NONE: Relation = Relation(0);
    pub const IDENTITY: Relation = Relation(1);
}

/// The level goes `from` one value `to` another, while the levels below it move by `child`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Arrow {
    pub from: Value,
    pub to: Value,
    pub child: Relation,
}

pub(super) struct Relations {
    pub nodes: Vec<Node>,
    pub arrows: Vec<Arrow>,
    unique: HashTable<u32>,
}

impl Default for Relations {
    fn default() -> Self {
        Relations { nodes: vec![Node::CONSTANT; 2], arrows: Vec::new(), unique: HashTable::new() }
    }
}

impl Diagrams {
    /// The highest level that `relation` reads or changes.
    #[inline]
    pub fn top(&self, relation: Relation) -> Level {
        self.relations.nodes[relation.0 as usize].level
    }

    /// Sorted.
    pub fn arrows(&self, relation: Relation) -> &[Arrow] {
        &self.relations.arrows[self.relations.nodes[relation.0 as usize].span()]
    }

    /// The positions of the arrows of a node that leave `from`.
    #[inline]
    pub(super) fn row(&self, relation: Relation, from: Value) -> std::ops::Range<usize> {
        let (start, arrows) = (self.relations.nodes[relation.0 as usize].start as usize, self.arrows(relation));
        let first = arrows.partition_point(|arrow| arrow.from < from);
        start + first..start + first + arrows[first..].iter().take_while(|arrow| arrow.from == from).count()
    }

    /// The relation with these arrows, in any order, which lead to lower levels.
    pub fn relate(&mut self, level: Level, mut arrows: Vec<Arrow>) -> Result<Relation> {
        arrows.retain(|arrow| arrow.child != Relation::NONE);
        arrows.sort();
        let mut kept = 0;
        for at in 0..arrows.len() {
            let arrow = arrows[at];
            match kept.max(1) - 1 {
                last if kept > 0 && (arrows[last].from, arrows[last].to) == (arrow.from, arrow.to) => {
                    arrows[last].child = self.either(arrows[last].child, arrow.child)?;
                }
                _ => (arrows[kept], kept) = (arrow, kept + 1),
            }
        }
        let own = &arrows[..kept];
        self.spend(2 + kept / 2)?;
        let Some(first) = own.first() else { return Ok(Relation::NONE) };
        debug_assert!(own.iter().all(|arrow| self.top(arrow.child) > level));
        if kept == self.size(level) as usize && own.iter().all(|a| a.from == a.to && a.child == first.child) {
            return Ok(first.child);
        }
        let word = |hash, a: &Arrow| mix(mix(hash, u64::from(a.from) << 32 | u64::from(a.to)), u64::from(a.child.0));
        let hash = (own.iter().fold(u64::from(level.0), word) >> 32) as u32;
        let Relations { nodes, arrows, unique } = &mut self.relations;
        let is_same =
            |&other: &u32| nodes[other as usize].level == level && arrows[nodes[other as usize].span()] == *own;
        let entry = unique.entry(spread(hash), is_same, |&other| spread(nodes[other as usize].hash));
        let entry = entry.or_insert_with(|| {
            let start = arrows.len() as u32;
            arrows.extend_from_slice(own);
            nodes.push(Node { level, start, end: arrows.len() as u32, hash });
            nodes.len() as u32 - 1
        });
        Ok(Relation(*entry.get()))
    }

    /// `level` takes one of `moves` while the levels below it move by `below`.
    pub fn moving(
        &mut self,
        level: Level,
        moves: impl IntoIterator<Item = (Value, Value)>,
        below: Relation,
    ) -> Result<Relation> {
        self.relate(level, moves.into_iter().map(|(from, to)| Arrow { from, to, child: below }).collect())
    }

    /// Computes a relation once for each `key`.
    fn cached(&mut self, key: [u32; 3], compute: impl FnOnce(&mut Self) -> Result<Relation>) -> Result<Relation> {
        if let Some(known) = self.recall(key) {
            return Ok(Relation(known));
        }
        let result = compute(self)?;
        self.remember(key, result.0, 0).map(|()| result)
    }

    /// The same node with each child replaced.
    fn mapped(
        &mut self,
        relation: Relation,
        mut map: impl FnMut(&mut Self, Relation) -> Result<Relation>,
    ) -> Result<Vec<Arrow>> {
        let arrows = self.arrows(relation).to_vec();
        arrows.into_iter().map(|arrow| Ok(Arrow { child: map(self, arrow.child)?, ..arrow })).collect()
    }

    /// The identity on the states of `set`.
    pub fn guard(&mut self, set: Set) -> Result<Relation> {
        if set <= Set::ALL {
            return Ok(Relation(set.0));
        }
        self.cached(key(Operation::Guard, set.0, 0, 0), |own| {
            let edges = own.edges(set).to_vec().into_iter();
            let arrows =
                edges.map(|edge| Ok(Arrow { from: edge.value, to: edge.value, child: own.guard(edge.child)? }));
            let arrows = arrows.collect::<Result<_>>()?;
            own.relate(own.level(set), arrows)
        })
    }

    /// The steps of `relation` that start in `sources`.
    pub fn from(&mut self, relation: Relation, sources: Set) -> Result<Relation> {
        if relation == Relation::NONE {
            return Ok(relation);
        }
        let guard = self.guard(sources)?;
        self.both(relation, guard)
    }

    /// Both at once. Each may read any level, but no level is changed by both.
    pub fn both(&mut self, a: Relation, b: Relation) -> Result<Relation> {
        let (a, b) = (a.min(b), a.max(b));
        if a <= Relation::IDENTITY {
            return Ok(if a == Relation::NONE { a } else { b });
        }
        self.cached(key(Operation::Both, a.0, b.0, 0), |own| {
            let (upper, lower) = if own.top(a) <= own.top(b) { (a, b) } else { (b, a) };
            let level = own.top(upper);
            if own.top(lower) != level {
                let arrows = own.mapped(upper, |own, child| own.both(child, lower))?;
                return own.relate(level, arrows);
            }
            let mut arrows = Vec::new();
            for Arrow { from, to, child } in own.arrows(upper).to_vec() {
                for at in own.row(lower, from) {
                    let other = own.relations.arrows[at];
                    debug_assert!(to == from || other.to == from, "two relations change one level");
                    let to = if to == from { other.to } else { to };
                    arrows.push(Arrow { from, to, child: own.both(child, other.child)? });
                }
            }
            own.relate(level, arrows)
        })
    }

    /// The steps of one or the other.
    pub fn either(&mut self, a: Relation, b: Relation) -> Result<Relation> {
        let (a, b) = (a.min(b), a.max(b));
        if a == Relation::NONE || a == b {
            return Ok(b);
        }
        self.cached(key(Operation::Either, a.0, b.0, 0), |own| {
            let (level, mut arrows) = (own.top(a).min(own.top(b)), Vec::new());
            for child in [a, b] {
                if own.top(child) == level {
                    arrows.extend_from_slice(own.arrows(child));
                } else {
                    arrows.extend(own.domain_of(level).map(|value| Arrow { from: value, to: value, child }));
                }
            }
            own.relate(level, arrows)
        })
    }

    pub fn reversed(&mut self, relation: Relation) -> Result<Relation> {
        if relation <= Relation::IDENTITY {
            return Ok(relation);
        }
        self.cached(key(Operation::Reverse, relation.0, 0, 0), |own| {
            let mut arrows = own.mapped(relation, Self::reversed)?;
            arrows.iter_mut().for_each(|arrow| std::mem::swap(&mut arrow.from, &mut arrow.to));
            own.relate(own.top(relation), arrows)
        })
    }

    /// The states in which `relation` has a step.
    pub fn sources(&mut self, relation: Relation) -> Result<Set> {
        let key = key(Operation::Domain, relation.0, 0, 0);
        if relation <= Relation::IDENTITY {
            return Ok(Set(relation.0));
        } else if let Some(known) = self.recall(key) {
            return Ok(Set(known));
        }
        let (node, base) = (self.relations.nodes[relation.0 as usize], self.stack.len());
        for at in node.span() {
            let arrow = self.relations.arrows[at];
            let child = self.sources(arrow.child)?;
            self.push(arrow.from, child);
        }
        let result = self.finish_unsorted(node.level, base)?;
        self.remember(key, result.0, node.span().len()).map(|()| result)
    }

    /// The nodes of a relation but the constant ones, each after its children.
    pub fn nodes_of_relation(&self, relation: Relation) -> Vec<Relation> {
        let (mut open, mut seen) = (vec![relation], FxHashSet::default());
        while let Some(node) = open.pop() {
            if node > Relation::IDENTITY && seen.insert(node) {
                open.extend(self.arrows(node).iter().map(|arrow| arrow.child));
            }
        }
        let mut nodes = Vec::from_iter(seen);
        nodes.sort_unstable();
        nodes
    }

    /// For each level that `relation` reads or changes, from the top, the moves that it makes in some step.
    pub fn projections(&self, relation: Relation) -> Vec<(Level, Vec<(Value, Value)>)> {
        let mut nodes = self.nodes_of_relation(relation);
        nodes.sort_by_key(|&node| self.top(node));
        // A level is skipped if an arrow from above it ends below it.
        let mut deepest = self.top(relation);
        let project = |alike: &[Relation]| {
            let (level, arrows) = (self.top(alike[0]), alike.iter().flat_map(|&node| self.arrows(node)));
            let mut moves = Vec::from_iter(arrows.clone().map(|arrow| (arrow.from, arrow.to)));
            if deepest > level {
                moves.extend(self.domain_of(level).map(|value| (value, value)));
            }
            deepest = arrows.map(|arrow| self.top(arrow.child)).fold(deepest, Level::max);
            moves.sort_unstable();
            moves.dedup();
            (level, moves)
        };
        nodes.chunk_by(|&a, &b| self.top(a) == self.top(b)).map(project).collect()
    }

    /// A relation of `other`, with each level where `place` says. That must keep the levels' order and sizes.
    pub fn import_relation(
        &mut self,
        other: &Diagrams,
        relation: Relation,
        place: &impl Fn(Level) -> Level,
    ) -> Result<Relation> {
        let mut copies = FxHashMap::from_iter([Relation::NONE, Relation::IDENTITY].map(|own| (own, own)));
        for node in other.nodes_of_relation(relation) {
            let arrows = other.arrows(node).iter().map(|&arrow| Arrow { child: copies[&arrow.child], ..arrow });
            let copy = self.relate(place(other.top(node)), arrows.collect())?;
            copies.insert(node, copy);
        }
        Ok(copies[&relation])
    }
}
