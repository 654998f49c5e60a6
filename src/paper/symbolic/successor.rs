//! One step of a Safra forest over the specification automaton, whose green marks sit on edges.
//!
//! An accepting run ends in one strongly connected component, so a run that changes
//! component goes back to the pool. That keeps the forests of a sum small.

use std::collections::BTreeMap;

use super::automaton::{Automaton, Move};
use crate::base::error::Result;
use crate::logic::safra::{Forest, Member, NodeId, POOL};
use crate::model::State;

pub fn initial() -> Forest {
    Forest { parents: Vec::new(), members: vec![Member { pair: 0, owner: POOL, awaited: 0 }] }
}

pub fn states(forest: &Forest) -> impl Iterator<Item = State> + '_ {
    forest.members.iter().map(|member| member.pair)
}

/// The forest after the edges that are taken, and the step's priority, of which the least counts.
/// `components` are those of the automaton.
pub fn after(
    forest: &Forest,
    is_taken: impl Fn(Move) -> bool,
    automaton: &Automaton,
    components: &[u32],
) -> Result<(Forest, u32)> {
    forest.check_room()?;
    // The pool, and then every old node, gets a youngest child for its green edges.
    let old = forest.parents.len() as NodeId;
    let parents = forest.parents.iter().copied().chain([POOL]).chain(0..old).collect();
    let youngest_child = |node: NodeId| if node == POOL { old } else { old + 1 + node };
    let mut next = Forest { parents, ..Forest::default() };
    let mut ranks = vec![0; next.parents.len()];
    next.by_seniority().into_iter().enumerate().for_each(|(rank, node)| ranks[node as usize] = rank);
    let rank = |node: NodeId| ranks.get(node as usize).copied().unwrap_or(usize::MAX);

    let mut owners = BTreeMap::new();
    for &Member { pair: from, owner, .. } in &forest.members {
        for &(label, to) in automaton.moves.edges(from).iter().filter(|edge| is_taken(edge.0)) {
            let claimant = match (components[from as usize] == components[to as usize], label.green) {
                (false, _) => POOL,
                (true, false) => owner,
                (true, true) => youngest_child(owner),
            };
            let best = owners.entry(to).or_insert(claimant);
            *best = std::cmp::min_by_key(*best, claimant, |&node| rank(node));
        }
    }
    next.members = owners.into_iter().map(|(pair, owner)| Member { pair, owner, awaited: 0 }).collect();
    let priorities = (0..u32::from(old)).zip(next.normalise()).map(|(age, fate)| fate.priority(age));
    Ok((next, priorities.min().unwrap_or(u32::MAX)))
}
