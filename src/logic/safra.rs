//! Safra trees, in the compact form of Piterman (2006) and Schewe (2009).
//!
//! A node stands for some runs that have been inside an accepting zone since it was
//! born. Runs that see all marks move to a new child. When every run of a node is in
//! one of its descendants, the node *flashes* and takes them back. Invariant: some run
//! is accepting exactly when some node lives for ever and flashes infinitely often.
//!
//! Nodes are numbered by age, so parents come before children. Runs outside the
//! accepting zones are in the *pool*, which takes the place of Safra's root.
//!
//! A step is the caller's: it moves the runs, settles those that meet in the order of
//! [`Forest::by_seniority`], and ends with [`Forest::normalise`].

use smallvec::SmallVec;

use crate::base::error::{Error, Result};

pub type NodeId = u16;

/// The owner of runs in no node, and the parent of the outermost nodes.
pub const POOL: NodeId = NodeId::MAX;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Member {
    /// A state of the automaton that is determinised: of the environment and a monitor together.
    pub pair: u32,
    /// The innermost node that holds the pair.
    pub owner: NodeId,
    /// The next mark that the run must see. Of the runs that meet in a pair only the one in
    /// the most senior node is kept, and among those the one that is furthest on.
    pub awaited: u16,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Forest {
    pub parents: Vec<NodeId>,
    /// Sorted.
    pub members: Vec<Member>,
}

/// What one step does to a node.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    Stays,
    Flashes,
    Dies,
}

pub type Fates = SmallVec<[Fate; 8]>;

impl Fate {
    /// The priority of a step that does this to the node of this age, counted from the oldest. The least
    /// priority of a step counts, and some run is accepting exactly if the least that recurs is even.
    pub fn priority(self, age: u32) -> u32 {
        match self {
            Fate::Dies => 2 * age + 3,
            Fate::Flashes => 2 * age + 4,
            Fate::Stays => u32::MAX,
        }
    }
}

impl Forest {
    /// Fails unless there are numbers for a new child of each node and of the pool.
    pub fn check_room(&self) -> Result<()> {
        if self.parents.len() >= usize::from(POOL / 2) {
            return Err(Error::limit("a Safra tree has over 32,000 nodes"));
        }
        Ok(())
    }

    /// The nodes in the order in which they claim a pair: children first, older ones first.
    pub fn by_seniority(&self) -> Vec<NodeId> {
        let mut children: Vec<SmallVec<[NodeId; 4]>> = vec![SmallVec::new(); self.parents.len()];
        let mut stack = Vec::new();
        for (node, &parent) in (0..).zip(&self.parents) {
            match parent {
                POOL => stack.push(node),
                _ => children[parent as usize].push(node),
            }
        }
        let mut order = Vec::new();
        while let Some(node) = stack.pop() {
            order.push(node);
            stack.extend_from_slice(&children[node as usize]);
        }
        order.reverse();
        order
    }

    pub fn is_within(&self, mut node: NodeId, ancestor: NodeId) -> bool {
        while node != POOL && node > ancestor {
            node = self.parents[node as usize];
        }
        node == ancestor
    }

    /// Removes empty nodes, lets nodes flash, closes the gaps in the numbering, and
    /// gives the fate of every node.
    pub fn normalise(&mut self) -> Fates {
        let count = self.parents.len();
        let mut owns = vec![false; count];
        for member in self.members.iter().filter(|member| member.owner != POOL) {
            owns[member.owner as usize] = true;
        }
        let mut holds = owns.clone();
        for node in (0..count).rev() {
            if holds[node] && self.parents[node] != POOL {
                holds[self.parents[node] as usize] = true;
            }
        }
        let mut fates = Fates::new();
        let mut heirs: Vec<NodeId> = Vec::new();
        let mut parents = Vec::new();
        for (node, &parent) in self.parents.iter().enumerate() {
            let new_parent = if parent == POOL { POOL } else { heirs[parent as usize] };
            if !holds[node] || (parent != POOL && fates[parent as usize] != Fate::Stays) {
                fates.push(Fate::Dies);
                heirs.push(new_parent);
            } else {
                fates.push(if owns[node] { Fate::Stays } else { Fate::Flashes });
                heirs.push(parents.len() as NodeId);
                parents.push(new_parent);
            }
        }
        for member in self.members.iter_mut().filter(|member| member.owner != POOL) {
            if fates[member.owner as usize] == Fate::Dies {
                member.awaited = 0;
            }
            member.owner = heirs[member.owner as usize];
        }
        self.parents = parents;
        self.members.sort_unstable_by_key(|member| member.pair);
        fates
    }
}
