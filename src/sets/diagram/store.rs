//! The nodes of the diagrams, and the cache of operations.
//!
//! Diagrams are quasi-reduced: every path has a node on every level, no branch leads to the
//! empty set, and equal nodes are stored once. So equal sets have equal numbers. Nodes live as
//! long as the store.
//!
//! Most operations rebuild a chain of nodes with consecutive numbers, and their time goes into
//! waiting for memory. So a node is first sought at its newest child, and the cache keeps the
//! entries of neighbouring nodes together.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::base::error::{Error, Result};
use crate::model::{Budget, State};

/// A set of tuples over the levels from that of its node downwards.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Set(pub(super) u32);

impl Set {
    pub const EMPTY: Set = Set(0);
    /// Holds the empty tuple. It is the child below the last level.
    pub(super) const END: Set = Set(1);

    pub fn is_empty(self) -> bool {
        self == Set::EMPTY
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Branch {
    pub value: State,
    pub child: Set,
}

#[derive(Clone, Copy)]
struct Header {
    level: u32,
    /// Where its branches start. They end where those of the next node start.
    start: u32,
    /// The first node whose newest child it is, or 0. That node is not in the table.
    heir: u32,
}

/// What a cache entry stands for: the kind of operation with its fixed argument, and two more arguments.
pub(super) type Key = [u32; 3];

#[derive(Clone, Copy)]
pub(super) enum Operation {
    Union = 1,
    Intersection,
    Difference,
    Covers,
    /// The last one whose third argument is a set.
    Saturate,
    Image,
    ImageOfGroup,
    Stuck,
    Disabled,
    Admits,
}

impl Operation {
    pub fn key(self, argument: u32, first: Set, second: u32) -> Key {
        [self as u32 | argument << 4, first.0, second]
    }
}

/// The first size of the table and the cache, and the size at which the cache stops growing.
const FIRST_SLOTS: usize = 1 << 10;
const MOST_CACHE_SLOTS: usize = 1 << 20;
/// Work is passed on to the budget in lumps of this size.
const LUMP: usize = 512;

pub struct Diagrams {
    sizes: Vec<usize>,
    /// Ends with a header that only closes the last node.
    headers: Vec<Header>,
    branches: Vec<Branch>,
    /// Open addressing. A slot holds a node's hash and number, or zeros.
    table: Vec<(u32, u32)>,
    cache: Vec<(Key, Set)>,
    /// Whole closures are never forgotten, so a search that ran out of effort soon gets back to where it was.
    pub(super) closures: FxHashMap<Key, Set>,
    /// The branches of the nodes under construction, innermost last.
    pub(super) stack: Vec<Branch>,
    budget: Budget,
    unpaid: usize,
    /// How many nodes the table holds.
    filled: usize,
    /// How many results the cache has been given.
    remembered: usize,
}

impl Diagrams {
    /// `sizes` gives the number of values on each level, from the top.
    pub fn new(sizes: Vec<usize>, budget: &Budget) -> Result<Self> {
        let bottom = Header { level: sizes.len() as u32, start: 0, heir: 0 };
        let mut diagrams = Diagrams {
            sizes,
            headers: vec![bottom; 3],
            branches: Vec::new(),
            table: vec![(0, 0); FIRST_SLOTS],
            cache: vec![([0; 3], Set::EMPTY); FIRST_SLOTS],
            closures: FxHashMap::default(),
            stack: Vec::new(),
            budget: budget.clone(),
            unpaid: 0,
            filled: 0,
            remembered: 0,
        };
        // The full sets get the first numbers, so that a comparison recognises them.
        let mut child = Set::END;
        for level in (0..diagrams.levels()).rev() {
            diagrams.stack.extend((0..diagrams.sizes[level] as State).map(|value| Branch { value, child }));
            child = diagrams.finish(level, 0)?;
        }
        Ok(diagrams)
    }

    /// Charges further work to `budget`.
    pub fn charge_to(&mut self, budget: &Budget) {
        self.budget = budget.clone();
        self.stack.clear();
    }

    pub fn levels(&self) -> usize {
        self.sizes.len()
    }

    pub fn size(&self, level: usize) -> usize {
        self.sizes[level]
    }

    /// All tuples.
    pub fn full(&self) -> Set {
        self.full_from(0)
    }

    pub(super) fn full_from(&self, level: usize) -> Set {
        Set((1 + self.levels() - level) as u32)
    }

    /// Whether a set that is not empty holds all tuples of its levels.
    #[inline]
    pub(super) fn is_full(&self, set: Set) -> bool {
        set.0 as usize <= 1 + self.levels()
    }

    #[inline]
    pub(super) fn level(&self, set: Set) -> usize {
        self.headers[set.0 as usize].level as usize
    }

    /// Positions for [`Diagrams::branch`], which stay valid while nodes are added.
    #[inline]
    pub(super) fn span(&self, set: Set) -> Range<usize> {
        self.headers[set.0 as usize].start as usize..self.headers[set.0 as usize + 1].start as usize
    }

    #[inline]
    pub(super) fn branch(&self, position: usize) -> Branch {
        self.branches[position]
    }

    #[inline]
    pub(super) fn branches(&self, set: Set) -> &[Branch] {
        &self.branches[self.span(set)]
    }

    #[inline]
    pub(super) fn child(&self, set: Set, value: State) -> Set {
        let branches = self.branches(set);
        branches.binary_search_by_key(&value, |branch| branch.value).map_or(Set::EMPTY, |at| branches[at].child)
    }

    #[inline]
    pub(super) fn push(&mut self, value: State, child: Set) {
        if !child.is_empty() {
            self.stack.push(Branch { value, child });
        }
    }

    /// The node with the branches that were pushed since `start`, in rising order of their values.
    pub(super) fn finish(&mut self, level: usize, start: usize) -> Result<Set> {
        let count = self.stack.len() - start;
        self.spend(2 + count / 2)?;
        if self.remembered > self.cache.len() && self.cache.len() < MOST_CACHE_SLOTS {
            self.grow_cache();
        }
        if count == 0 {
            return Ok(Set::EMPTY);
        }
        let new = &self.stack[start..];
        debug_assert!(new.is_sorted_by(|a, b| a.value < b.value), "equal sets would get different numbers");
        let newest = new.iter().map(|branch| branch.child.0).max().unwrap_or(0) as usize;
        let (heir, number) = (self.headers[newest].heir, self.headers.len() - 1);
        let known = if heir == 0 {
            self.headers[newest].heir = number as u32;
            None
        } else if self.branches(Set(heir)) == new {
            Some(heir)
        } else {
            self.find_or_enter(start, number as u32)
        };
        if let Some(known) = known {
            self.stack.truncate(start);
            return Ok(Set(known));
        }
        self.branches.extend(self.stack.drain(start..));
        let end = u32::try_from(self.branches.len()).map_err(|_| Error::limit("a decision diagram is too large"))?;
        self.headers[number].level = level as u32;
        self.headers.push(Header { level: 0, start: end, heir: 0 });
        if self.filled * 8 > self.table.len() * 5 {
            self.grow_table()?;
        }
        Ok(Set(number as u32))
    }

    /// The node in the table with the branches pushed since `start`. If there is none, `number` becomes it.
    fn find_or_enter(&mut self, start: usize, number: u32) -> Option<u32> {
        let new = &self.stack[start..];
        // The children fix the level, so it needs no part in the hash.
        let hash = (new.iter().fold(0, |hash, branch| mix(hash, branch.value, branch.child.0)) >> 32) as u32;
        let mask = self.table.len() - 1;
        let mut slot = hash as usize & mask;
        while let (known, other @ 1..) = self.table[slot] {
            if known == hash && self.branches(Set(other)) == new {
                return Some(other);
            }
            slot = (slot + 1) & mask;
        }
        self.table[slot] = (hash, number);
        self.filled += 1;
        None
    }

    #[cold]
    fn grow_table(&mut self) -> Result<()> {
        let slots = 2 * self.table.len();
        self.budget.reserve(slots * size_of::<(u32, u32)>())?;
        for (hash, number) in std::mem::replace(&mut self.table, vec![(0, 0); slots]) {
            if number != 0 {
                let mut slot = hash as usize & (slots - 1);
                while self.table[slot].1 != 0 {
                    slot = (slot + 1) & (slots - 1);
                }
                self.table[slot] = (hash, number);
            }
        }
        Ok(())
    }

    #[cold]
    fn grow_cache(&mut self) {
        let slots = 4 * self.cache.len();
        for (key, result) in std::mem::replace(&mut self.cache, vec![([0; 3], Set::EMPTY); slots]) {
            self.remember(key, result);
        }
    }

    #[inline]
    pub fn spend(&mut self, work: usize) -> Result<()> {
        self.unpaid += work;
        if self.unpaid < LUMP { Ok(()) } else { self.budget.spend(std::mem::take(&mut self.unpaid)) }
    }

    #[inline]
    fn slot(&self, key: Key) -> usize {
        let [operation, first, second] = key;
        let second = if operation & 15 <= Operation::Saturate as u32 { second.wrapping_sub(first) } else { second };
        let block = mix(u64::from(operation).wrapping_mul(0xd6e8_feb8_6659_fd93), first >> 4, second) >> 36;
        (block as usize + (first & 15) as usize) & (self.cache.len() - 1)
    }

    #[inline]
    pub(super) fn recall(&self, key: Key) -> Option<Set> {
        let (known, result) = self.cache[self.slot(key)];
        (known == key).then_some(result)
    }

    #[inline]
    pub(super) fn remember(&mut self, key: Key, result: Set) -> Set {
        let slot = self.slot(key);
        self.cache[slot] = (key, result);
        self.remembered += 1;
        result
    }
}

#[inline]
fn mix(hash: u64, high: u32, low: u32) -> u64 {
    let mixed = (hash.rotate_left(23) ^ (u64::from(high) << 32 | u64::from(low))).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9)
}
