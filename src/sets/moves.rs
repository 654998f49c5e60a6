//! Many relations as few.
//!
//! One diagram for all the steps of a network lets an image visit each node of a set once, where a relation for
//! each action would visit it once for each. But such a union can be exponential in a bad order. So relations are
//! joined pairwise for as long as a join costs about as much as its parts, and the rest stay apart.

use super::mdd::{Diagrams, Relation, Set};
use crate::base::error::Result;
use crate::base::tuning::JOIN_FACTOR;

/// The union of some relations, with its converse.
#[derive(Clone, Debug, Default)]
pub struct Moves {
    forward: Vec<Relation>,
    backward: Vec<Relation>,
}

impl Moves {
    pub fn new(diagrams: &mut Diagrams, relations: impl IntoIterator<Item = Relation>) -> Result<Self> {
        let forward = Moves::join(diagrams, relations)?;
        let backward = forward.iter().map(|&relation| diagrams.reversed(relation)).collect::<Result<_>>()?;
        Ok(Moves { forward, backward })
    }

    /// Few relations with the same union.
    pub fn join(diagrams: &mut Diagrams, relations: impl IntoIterator<Item = Relation>) -> Result<Vec<Relation>> {
        let mut parts = Vec::from_iter(relations.into_iter().filter(|&relation| relation != Relation::NONE));
        parts.sort_by_key(|&relation| (std::cmp::Reverse(diagrams.top(relation)), relation));
        parts.dedup();
        if parts.len() < 2 {
            return Ok(parts);
        }
        let mut open = Vec::from_iter(parts.into_iter().map(|relation| (relation, weight(diagrams, relation))));
        let mut forward = Vec::new();
        while open.len() > 1 {
            for pair in std::mem::take(&mut open).chunks(2) {
                let &[(a, left), (b, right)] = pair else {
                    open.push(pair[0]);
                    continue;
                };
                match diagrams.within(JOIN_FACTOR * (left + right) + 512, |diagrams| diagrams.either(a, b))? {
                    Some(joined) => open.push((joined, left + right)),
                    None => forward.extend([a, b]),
                }
            }
        }
        forward.extend(open.pop().map(|last| last.0));
        Ok(forward)
    }

    pub fn is_empty(&self) -> bool {
        self.forward.is_empty()
    }

    /// The steps of both. Their parts are not joined further.
    pub fn with(&self, other: &Moves) -> Moves {
        Moves {
            forward: [&self.forward[..], &other.forward].concat(),
            backward: [&self.backward[..], &other.backward].concat(),
        }
    }

    /// Relations whose union this is.
    pub fn parts(&self) -> &[Relation] {
        &self.forward
    }

    /// The states in which there is a step.
    pub fn sources(&self, diagrams: &mut Diagrams) -> Result<Set> {
        let sources = self.forward.iter().map(|&relation| diagrams.sources(relation)).collect::<Result<Vec<_>>>()?;
        diagrams.union_of(sources)
    }

    /// The states `within` that a step from `set` leads to.
    pub fn after(&self, diagrams: &mut Diagrams, set: Set, within: Set) -> Result<Set> {
        image(diagrams, &self.forward, set, within)
    }

    /// The states `within` that have a step into `set`.
    pub fn before(&self, diagrams: &mut Diagrams, set: Set, within: Set) -> Result<Set> {
        image(diagrams, &self.backward, set, within)
    }

    /// `set`, and the states that it reaches through states `within`.
    pub fn reach(&self, diagrams: &mut Diagrams, set: Set, within: Set) -> Result<Set> {
        closure(diagrams, &self.forward, set, within)
    }

    /// `set`, and the states that reach it through states `within`.
    pub fn coreach(&self, diagrams: &mut Diagrams, set: Set, within: Set) -> Result<Set> {
        closure(diagrams, &self.backward, set, within)
    }
}

/// The arrows of a relation, and those that a union adds to keep its levels.
fn weight(diagrams: &Diagrams, relation: Relation) -> u64 {
    let size = |node: Relation| diagrams.size(diagrams.top(node)).min(1 << 16) as usize;
    diagrams
        .nodes_of_relation(relation)
        .into_iter()
        .map(|node| (2 + diagrams.arrows(node).len() + size(node)) as u64)
        .sum()
}

fn image(diagrams: &mut Diagrams, relations: &[Relation], set: Set, within: Set) -> Result<Set> {
    let mut all = Set::EMPTY;
    for &relation in relations {
        let own = diagrams.image(set, relation, within)?;
        all = diagrams.union(all, own)?;
    }
    Ok(all)
}

fn closure(diagrams: &mut Diagrams, relations: &[Relation], mut set: Set, within: Set) -> Result<Set> {
    let (mut generation, mut closed) = (diagrams.checkpoint(), 0);
    for &relation in relations.iter().cycle() {
        let larger = diagrams.saturate(set, relation, within)?;
        closed = if larger == set { closed + 1 } else { 1 };
        set = larger;
        if closed == relations.len() {
            break;
        }
        diagrams.collect(&mut generation, [&mut set]);
    }
    Ok(set)
}
