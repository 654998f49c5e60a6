//! The nodes of all sets, the cache of operations, and the collector.
//!
//! Invariant: no two nodes are equal, none has an empty child, none leads to one child on all values of its
//! level, and a child is older than its parent. The collector rests on the last: it compacts the nodes that were
//! made since a checkpoint, so its caller need name only its own live sets, and older handles stay valid.

use hashbrown::HashTable;

use super::relation::Relations;
use crate::base::error::{Error, Result};
use crate::base::tuning::{CACHE_ENTRIES, GARBAGE_NODES};
use crate::model::Budget;

pub type Value = u32;

/// The size of a level whose values are not known in advance. No operation may need to list them, so a set that
/// skips such a level is only intersected with, or subtracted from, one that does not.
pub const UNBOUNDED: Value = Value::MAX;

/// Level 0 is at the top.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Level(pub u32);

impl Level {
    /// Below all others: where the constant diagrams are.
    pub const BOTTOM: Level = Level(u32::MAX);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Set(pub(super) u32);

impl Set {
    pub const EMPTY: Set = Set(0);
    pub const ALL: Set = Set(1);

    pub fn is_empty(self) -> bool {
        self == Set::EMPTY
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Edge {
    pub value: Value,
    pub child: Set,
}

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub level: Level,
    pub start: u32,
    pub end: u32,
    pub hash: u32,
}

impl Node {
    pub const CONSTANT: Node = Node { level: Level::BOTTOM, start: 0, end: 0, hash: 0 };

    pub fn span(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

#[derive(Clone, Copy)]
pub(super) enum Operation {
    Union = 1,
    Intersection,
    Difference,
    Meets,
    Subset,
    Image,
    Saturate,
    Guard,
    Both,
    Either,
    Reverse,
    Domain,
}

/// The operation in the top bits of the first operand, and the other two.
pub(super) type Key = [u32; 3];

const HANDLE_BITS: u32 = 28;

#[inline]
pub(super) fn key(operation: Operation, a: u32, b: u32, c: u32) -> Key {
    [(operation as u32) << HANDLE_BITS | a, b, c]
}

#[inline]
pub(super) fn mix(hash: u64, word: u64) -> u64 {
    (hash.rotate_left(23) ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

/// Spreads a stored hash over the bits that the table uses.
#[inline]
pub(super) fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

pub struct Diagrams {
    pub(super) sizes: Vec<Value>,
    pub(super) nodes: Vec<Node>,
    pub(super) edges: Vec<Edge>,
    unique: HashTable<u32>,
    /// The edges of the nodes that are being built, innermost last.
    pub(super) stack: Vec<Edge>,
    pub(super) relations: Relations,
    /// A new result overwrites the one in its slot.
    cache: Vec<(Key, u32)>,
    misses: usize,
    /// Work that the budget has not been told of yet.
    unpaid: usize,
    pub(super) log_sizes: Vec<f64>,
    pub budget: Budget,
}

/// The nodes made since a checkpoint.
pub struct Generation {
    first: usize,
    /// It is not collected before there are this many nodes.
    due: usize,
}

impl Diagrams {
    /// `sizes` has the number of values of each level, from the top.
    pub fn new(sizes: Vec<Value>, budget: &Budget) -> Self {
        Diagrams {
            sizes,
            nodes: vec![Node::CONSTANT; 2],
            edges: Vec::new(),
            unique: HashTable::new(),
            stack: Vec::new(),
            relations: Relations::default(),
            cache: vec![Default::default(); CACHE_ENTRIES.0],
            misses: 0,
            unpaid: 0,
            log_sizes: Vec::new(),
            budget: budget.clone(),
        }
    }

    pub fn levels(&self) -> impl DoubleEndedIterator<Item = Level> + ExactSizeIterator + use<> {
        (0..self.sizes.len() as u32).map(Level)
    }

    pub fn size(&self, level: Level) -> Value {
        self.sizes[level.index()]
    }

    /// The values of a level that is not [`UNBOUNDED`].
    pub fn domain_of(&self, level: Level) -> std::ops::Range<Value> {
        assert!(self.size(level) != UNBOUNDED, "the values of an unbounded level cannot be listed");
        0..self.size(level)
    }

    /// The highest level that `set` reads.
    #[inline]
    pub fn level(&self, set: Set) -> Level {
        self.node(set).level
    }

    /// Sorted by value.
    #[inline]
    pub fn edges(&self, set: Set) -> &[Edge] {
        &self.edges[self.node(set).span()]
    }

    /// What is left of `set` once `level`, which is not below its own, has `value`.
    #[inline]
    pub fn child(&self, set: Set, level: Level, value: Value) -> Set {
        if self.level(set) != level {
            return set;
        }
        let edges = self.edges(set);
        match edges.get(value as usize) {
            Some(edge) if edge.value == value => edge.child,
            _ => edges.binary_search_by_key(&value, |edge| edge.value).map_or(Set::EMPTY, |at| edges[at].child),
        }
    }

    #[inline]
    pub(super) fn node(&self, set: Set) -> Node {
        self.nodes[set.0 as usize]
    }

    /// The set with these edges, which are sorted by value and lead to lower levels.
    pub fn make(&mut self, level: Level, edges: impl IntoIterator<Item = (Value, Set)>) -> Set {
        let base = self.stack.len();
        edges.into_iter().for_each(|(value, child)| self.push(value, child));
        self.finish(level, base)
    }

    #[inline]
    pub(super) fn push(&mut self, value: Value, child: Set) {
        if !child.is_empty() {
            self.stack.push(Edge { value, child });
        }
    }

    /// Makes a node of the edges on the stack from `base` on, and pops them.
    pub(super) fn finish(&mut self, level: Level, base: usize) -> Set {
        let Diagrams { stack, nodes, edges, unique, sizes, .. } = self;
        let own = &stack[base..];
        debug_assert!(own.is_sorted_by(|a, b| a.value < b.value));
        debug_assert!(own.iter().all(|edge| nodes[edge.child.0 as usize].level > level));
        let set = match own {
            [] => Set::EMPTY,
            [first, ..] if own.len() == sizes[level.index()] as usize && own.iter().all(|e| e.child == first.child) => {
                first.child
            }
            _ => {
                let hash = hash_of(level, own);
                let is_same = |&other: &u32| {
                    let node = nodes[other as usize];
                    node.hash == hash && node.level == level && edges[node.span()] == *own
                };
                let entry = unique.entry(spread(hash), is_same, |&other| spread(nodes[other as usize].hash));
                Set(*entry
                    .or_insert_with(|| {
                        let start = edges.len() as u32;
                        edges.extend_from_slice(own);
                        nodes.push(Node { level, start, end: edges.len() as u32, hash });
                        nodes.len() as u32 - 1
                    })
                    .get())
            }
        };
        stack.truncate(base);
        set
    }

    #[inline]
    fn slot(&self, [a, b, c]: Key) -> usize {
        (mix(mix(0, u64::from(a) << 32 | u64::from(b)), u64::from(c)) >> 32) as usize & (self.cache.len() - 1)
    }

    #[inline]
    pub(super) fn recall(&self, key: Key) -> Option<u32> {
        let (known, result) = self.cache[self.slot(key)];
        (known == key).then_some(result)
    }

    /// Stores a result, and counts the `work` that it took.
    #[inline]
    pub(super) fn remember(&mut self, key: Key, result: u32, work: usize) -> Result<()> {
        let slot = self.slot(key);
        self.cache[slot] = (key, result);
        self.misses += 1;
        self.spend(1 + work / 2)
    }

    #[inline]
    pub fn spend(&mut self, work: usize) -> Result<()> {
        self.unpaid += work;
        if self.unpaid < 256 { Ok(()) } else { self.pay() }
    }

    #[cold]
    fn pay(&mut self) -> Result<()> {
        if self.misses > self.cache.len() && self.cache.len() < CACHE_ENTRIES.1.min(16 * self.nodes.len()) {
            let larger = vec![Default::default(); 2 * self.cache.len()];
            for (key, result) in std::mem::replace(&mut self.cache, larger) {
                let slot = self.slot(key);
                self.cache[slot] = (key, result);
            }
            self.misses = 0;
        }
        let fits = self.edges.len().max(self.nodes.len()).max(self.relations.arrows.len()) < 1 << (HANDLE_BITS - 1);
        let work = std::mem::take(&mut self.unpaid);
        let paid = if fits { self.budget.spend(work) } else { Err(Error::limit("a decision diagram is too large")) };
        // The operations under way are abandoned, and so are their edges.
        paid.inspect_err(|_| self.stack.clear())
    }

    /// Runs `attempt` with at most `work`. `None` means that it needed more.
    pub fn within<T>(&mut self, work: u64, attempt: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        let outer = self.budget.clone();
        let result = outer.within(work, |budget| {
            self.budget = budget.clone();
            attempt(self)
        });
        self.budget = outer;
        result
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// Starts a generation. Every set that exists now outlives its collections.
    pub fn checkpoint(&self) -> Generation {
        Generation { first: self.nodes.len(), due: self.nodes.len() + GARBAGE_NODES }
    }

    /// If the generation has grown enough, frees all its sets but `live`, which get new handles.
    /// Generations that were started after it must not be used again.
    pub fn collect<'s>(&mut self, generation: &mut Generation, live: impl IntoIterator<Item = &'s mut Set>) {
        if self.nodes.len() >= generation.due {
            self.compact(generation.first, Vec::from_iter(live));
            generation.due = self.nodes.len() + GARBAGE_NODES.max(self.nodes.len());
        }
    }

    fn compact(&mut self, first: usize, live: Vec<&mut Set>) {
        let young = |set: Set| (set.0 as usize).checked_sub(first);
        // Nonzero once a node is known to live, and then its new handle.
        let mut moved = vec![Set::EMPTY; self.nodes.len() - first];
        live.iter().filter_map(|set| young(**set)).for_each(|index| moved[index] = Set::ALL);
        for index in (0..moved.len()).rev() {
            if !moved[index].is_empty() {
                let edges = &self.edges[self.nodes[first + index].span()];
                edges.iter().filter_map(|edge| young(edge.child)).for_each(|child| moved[child] = Set::ALL);
            }
        }
        self.unique.retain(|&mut node| (node as usize) < first);
        let (mut nodes, mut end) = (first, self.nodes[first - 1].end as usize);
        for index in 0..moved.len() {
            if moved[index].is_empty() {
                continue;
            }
            let (old, start) = (self.nodes[first + index], end);
            for at in old.span() {
                let Edge { value, child } = self.edges[at];
                self.edges[end] = Edge { value, child: young(child).map_or(child, |child| moved[child]) };
                end += 1;
            }
            let hash = hash_of(old.level, &self.edges[start..end]);
            self.nodes[nodes] = Node { level: old.level, start: start as u32, end: end as u32, hash };
            self.unique.insert_unique(spread(hash), nodes as u32, |&other| spread(self.nodes[other as usize].hash));
            moved[index] = Set(nodes as u32);
            nodes += 1;
        }
        self.nodes.truncate(nodes);
        self.edges.truncate(end);
        self.log_sizes.truncate(first);
        self.cache.fill(Default::default());
        live.into_iter().for_each(|set| *set = young(*set).map_or(*set, |index| moved[index]));
    }
}

#[inline]
fn hash_of(level: Level, edges: &[Edge]) -> u32 {
    let word = |edge: &Edge| u64::from(edge.value) << 32 | u64::from(edge.child.0);
    (edges.iter().fold(u64::from(level.0), |hash, edge| mix(hash, word(edge))) >> 32) as u32
}
