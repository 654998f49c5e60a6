//! Questions about one set: its size, its values, and its best state.

use fixedbitset::FixedBitSet;
use num_bigint::BigUint;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Diagrams, Level, Set, UNBOUNDED, Value};

impl Diagrams {
    /// The nodes of a set but the constant ones, each after its children.
    pub fn nodes_of(&self, set: Set) -> Vec<Set> {
        let (mut nodes, mut seen) = (Vec::from_iter(Some(set).filter(|&set| set > Set::ALL)), FxHashSet::default());
        let (mut done, end) = (0, set.0 as usize + 1);
        // Bits are quicker than hashing, once there are enough nodes to pay for clearing them.
        while let Some(&node) = nodes.get(done).filter(|_| done < end / 4096 + 16) {
            let children = self.edges(node).iter().map(|edge| edge.child);
            nodes.extend(children.filter(|&child| child > Set::ALL && seen.insert(child)));
            done += 1;
        }
        if done == nodes.len() {
            nodes.sort_unstable();
            return nodes;
        }
        let mut seen = FixedBitSet::with_capacity(end);
        seen.extend(nodes.iter().map(|node| node.0 as usize));
        while let Some(&node) = nodes.get(done) {
            let children = self.edges(node).iter().map(|edge| edge.child);
            nodes.extend(children.filter(|&child| child > Set::ALL && !seen.put(child.0 as usize)));
            done += 1;
        }
        nodes.clear();
        nodes.extend(seen.ones().map(|node| Set(node as u32)));
        nodes
    }

    /// The levels that a set reads, from the top.
    pub fn support(&self, set: Set) -> Vec<Level> {
        let mut levels = Vec::from_iter(self.nodes_of(set).into_iter().map(|node| self.level(node)));
        levels.sort_unstable();
        levels.dedup();
        levels
    }

    /// `state` has a value for each level.
    pub fn contains(&self, mut set: Set, state: &[Value]) -> bool {
        while set > Set::ALL {
            let level = self.level(set);
            set = self.child(set, level, state[level.index()]);
        }
        set == Set::ALL
    }

    /// The set of one state. It leaves an unbounded level free.
    pub fn singleton(&mut self, state: &[Value]) -> Set {
        let bounded = Vec::from_iter(self.levels().filter(|&level| self.size(level) != UNBOUNDED));
        self.cube(bounded.into_iter().map(|level| (level, [state[level.index()]])))
    }

    /// The least state of a set that is not empty.
    pub fn first(&self, mut set: Set) -> Vec<Value> {
        assert!(!set.is_empty(), "the empty set has no state");
        let mut state = vec![0; self.sizes.len()];
        while let Some(edge) = self.edges(set).first() {
            state[self.level(set).index()] = edge.value;
            set = edge.child;
        }
        state
    }

    /// A state of a set that is not empty, with the greatest sum of weights.
    pub fn heaviest(&self, mut set: Set, weight: &impl Fn(Level, Value) -> i64) -> Vec<Value> {
        assert!(!set.is_empty(), "the empty set has no state");
        let best = |level: Level| match self.size(level) {
            UNBOUNDED => 0,
            size => (0..size).rev().max_by_key(|&value| weight(level, value)).unwrap_or(0),
        };
        let mut state = Vec::from_iter(self.levels().map(best));
        // What a path loses against the best value of each level. A skipped level loses nothing.
        let mut losses = FxHashMap::from_iter([(Set::ALL, (0, 0))]);
        for node in self.nodes_of(set) {
            let level = self.level(node);
            let loss = |value: Value| weight(level, state[level.index()]) - weight(level, value);
            let edges = self.edges(node).iter().enumerate();
            let least = edges.map(|(at, edge)| (loss(edge.value) + losses[&edge.child].0, at)).min();
            losses.insert(node, least.expect("a node has an edge"));
        }
        while set != Set::ALL {
            let edge = self.edges(set)[losses[&set].1];
            state[self.level(set).index()] = edge.value;
            set = edge.child;
        }
        state
    }

    /// Calls `found` at least once with each value that a level has in some state. An unbounded level that the set
    /// skips has none.
    pub fn for_each_value(&self, set: Set, mut found: impl FnMut(Level, Value)) -> usize {
        let (nodes, count) = (self.nodes_of(set), self.sizes.len());
        // How many more edges start to skip at each level than end there.
        let mut skipping = vec![0; count + 1];
        let mut skip = |from: usize, to: Level| {
            skipping[from] += 1;
            skipping[to.index().min(count)] -= 1;
        };
        if !set.is_empty() {
            skip(0, self.level(set));
        }
        for &node in &nodes {
            for edge in self.edges(node) {
                found(self.level(node), edge.value);
                skip(self.level(node).index() + 1, self.level(edge.child));
            }
        }
        let mut open = 0;
        for level in self.levels() {
            open += skipping[level.index()];
            if open > 0 && self.size(level) != UNBOUNDED {
                self.domain_of(level).for_each(|value| found(level, value));
            }
        }
        nodes.len()
    }

    /// The logarithm of the share of all states that `set` holds. It compares sizes that no integer type holds.
    pub fn log_size(&mut self, set: Set) -> f64 {
        if set <= Set::ALL {
            return if set.is_empty() { f64::NEG_INFINITY } else { 0.0 };
        }
        self.log_sizes.resize(self.nodes.len(), f64::NAN);
        if self.log_sizes[set.0 as usize].is_nan() {
            let node = self.node(set);
            let (mut most, mut sum) = (f64::NEG_INFINITY, 0.0);
            for at in node.span() {
                let own = self.log_size(self.edges[at].child);
                let greater = most.max(own);
                (most, sum) = (greater, sum * (most - greater).exp() + (own - greater).exp());
            }
            self.log_sizes[set.0 as usize] = most + (sum / f64::from(self.size(node.level))).ln();
        }
        self.log_sizes[set.0 as usize]
    }

    /// The exact number of states. An unbounded level that the set skips does not count.
    pub fn count(&self, set: Set) -> BigUint {
        let skipped = |from: usize, to: Level| -> BigUint {
            let sizes = &self.sizes[from..to.index().min(self.sizes.len())];
            sizes.iter().filter(|&&size| size != UNBOUNDED).map(|&size| BigUint::from(size)).product()
        };
        let mut counts = FxHashMap::from_iter([(Set::EMPTY, BigUint::ZERO), (Set::ALL, BigUint::from(1u8))]);
        for node in self.nodes_of(set) {
            let below = self.level(node).index() + 1;
            let edges = self.edges(node).iter();
            let count = edges.map(|edge| skipped(below, self.level(edge.child)) * &counts[&edge.child]).sum();
            counts.insert(node, count);
        }
        skipped(0, self.level(set)) * &counts[&set]
    }
}
