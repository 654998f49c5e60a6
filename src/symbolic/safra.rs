//! Safra trees with nodes ordered by age (Piterman, LICS 2006), for green edges.
//!
//! A node stands for the runs that took a green edge together, since its parent last
//! flashed. Each automaton state sits in one node or, outside all of them, at the
//! root; of two runs that meet, the one with the older history stays. A node *flashes*
//! when all its runs have been green again. The automaton accepts exactly if some node
//! lives for ever and flashes infinitely often.
//!
//! An accepting run ends in one strongly connected component, so a run that changes
//! component goes back to the root. That keeps the trees of a sum small.

use std::collections::BTreeMap;

use super::automaton::{Automaton, Move};
use crate::model::State;

/// A node's rank by age, from 0.
type Node = u32;

/// The parent of the top nodes. As the greatest number, it also ends a path so that longer paths sort first.
const ROOT: Node = Node::MAX;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Tree {
    /// A parent is older than its children.
    parents: Vec<Node>,
    /// Sorted by state.
    seats: Vec<(State, Node)>,
}

/// What happened to the oldest node that anything happened to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    Died(Node),
    Flashed(Node),
    Nothing,
}

impl Tree {
    pub fn initial() -> Tree {
        Tree { parents: Vec::new(), seats: vec![(0, ROOT)] }
    }

    pub fn states(&self) -> impl Iterator<Item = State> + '_ {
        self.seats.iter().map(|seat| seat.0)
    }

    /// The tree after the edges that are taken. `components` are those of the automaton.
    pub fn after(&self, is_taken: impl Fn(Move) -> bool, automaton: &Automaton, components: &[u32]) -> (Tree, Event) {
        // Every old node, and the root, gets a youngest child for its green edges.
        let old = self.parents.len() as Node;
        let parents: Vec<Node> = self.parents.iter().copied().chain([ROOT]).chain(0..old).collect();
        let youngest_child = |node: Node| if node == ROOT { old } else { old + 1 + node };
        let mut paths: Vec<Vec<Node>> = Vec::new();
        for (node, &parent) in (0..).zip(&parents) {
            let above = paths.get(parent as usize).map_or(&[][..], |path| &path[..path.len() - 1]);
            paths.push([above, &[node, ROOT]].concat());
        }
        let path = |node: Node| paths.get(node as usize).map_or(&[ROOT][..], Vec::as_slice);

        let mut seats = BTreeMap::new();
        for &(from, node) in &self.seats {
            for &(Move { green, .. }, to) in automaton.moves.edges(from).iter().filter(|edge| is_taken(edge.0)) {
                let stays = components[from as usize] == components[to as usize];
                let seat = match (stays, green) {
                    (false, _) => ROOT,
                    (true, false) => node,
                    (true, true) => youngest_child(node),
                };
                let best = seats.entry(to).or_insert(seat);
                if path(seat) < path(*best) {
                    *best = seat;
                }
            }
        }
        Tree { parents, seats: seats.into_iter().collect() }.tidied(old)
    }

    /// Removes empty nodes, and the descendants of flashing ones. Nodes from `old` on are new.
    fn tidied(mut self, old: Node) -> (Tree, Event) {
        let count = self.parents.len();
        let mut occupied = vec![false; count];
        self.seats.iter().filter(|seat| seat.1 != ROOT).for_each(|seat| occupied[seat.1 as usize] = true);
        let mut alive = occupied.clone();
        for node in (0..count).rev() {
            if alive[node] && self.parents[node] != ROOT {
                alive[self.parents[node] as usize] = true;
            }
        }
        let event = match (0..old).find(|&node| !occupied[node as usize]) {
            Some(node) if alive[node as usize] => Event::Flashed(node),
            Some(node) => Event::Died(node),
            None => Event::Nothing,
        };

        let mut parents = Vec::new();
        let mut renamed = vec![ROOT; count];
        let mut absorbs = vec![false; count];
        for node in (0..count).filter(|&node| alive[node]) {
            let parent = self.parents[node] as usize;
            let new_parent = renamed.get(parent).copied().unwrap_or(ROOT);
            if absorbs.get(parent) == Some(&true) {
                (renamed[node], absorbs[node]) = (new_parent, true);
            } else {
                (renamed[node], absorbs[node]) = (parents.len() as Node, !occupied[node]);
                parents.push(new_parent);
            }
        }
        for (_, node) in &mut self.seats {
            *node = renamed.get(*node as usize).copied().unwrap_or(ROOT);
        }
        (Tree { parents, seats: self.seats }, event)
    }
}
