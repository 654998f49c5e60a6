//! Questions about a whole set that take one pass over its nodes.

use fixedbitset::FixedBitSet;

use super::relation::{Relation, RuleSet};
use super::store::{Diagrams, Set};
use crate::base::error::Result;
use crate::model::State;

/// What occurs in a set.
pub struct Survey {
    /// The facts that hold in some tuple.
    pub facts: FixedBitSet,
    /// The rules that some tuple enables.
    pub enabled: RuleSet,
}

/// The nodes of a diagram, sorted within each level.
pub(super) struct Layers {
    pub nodes: Vec<Set>,
    pub starts: Vec<usize>,
}

impl Layers {
    pub fn position(&self, level: usize, node: Set) -> usize {
        self.starts[level] + self.on(level).partition_point(|&other| other < node)
    }

    pub fn on(&self, level: usize) -> &[Set] {
        &self.nodes[self.starts[level]..self.starts[level + 1]]
    }
}

impl Diagrams {
    pub(super) fn layers(&mut self, set: Set) -> Result<Layers> {
        let mut layers = Layers { nodes: Vec::new(), starts: vec![0] };
        let mut layer = Vec::from_iter((!set.is_empty()).then_some(set));
        for level in 0..=self.levels() {
            layers.nodes.append(&mut layer);
            layers.starts.push(layers.nodes.len());
            layer.extend(layers.on(level).iter().flat_map(|&node| self.branches(node)).map(|branch| branch.child));
            self.spend(1 + layer.len() / 2)?;
            layer.sort_unstable();
            layer.dedup();
        }
        Ok(layers)
    }

    pub fn survey(&mut self, relation: &Relation, set: Set) -> Result<Survey> {
        let layers = self.layers(set)?;
        let mut facts = FixedBitSet::with_capacity(relation.fact_count());
        // For each level, how many values it has, and how many levels up to it have a single node.
        let (mut values, mut cuts) = (Vec::new(), Vec::new());
        for level in 0..self.levels() {
            let branches = layers.on(level).iter().flat_map(|&node| self.branches(node));
            values.push(branches.filter(|branch| !facts.put(relation.fact(level, branch.value))).count());
            cuts.push(cuts.last().unwrap_or(&0) + usize::from(layers.on(level).len() == 1));
        }
        let mut sources = vec![0; relation.steps().len()];
        for fact in facts.ones() {
            relation.leaving(fact).chunk_by(|a, b| a.0 == b.0).for_each(|moves| sources[moves[0].0 as usize] += 1);
        }
        self.spend((sources.len() + relation.len()) / 8)?;
        let mut enabled = relation.set([]);
        for rule in (0..relation.len()).filter(|_| !set.is_empty()) {
            let guards = relation.guards_of(rule);
            if guards.iter().any(|&step| sources[step as usize] == 0) {
                continue;
            }
            let level = |step: u32| relation.steps()[step as usize].level;
            let doubtful = |&(_, &step): &(usize, &u32)| sources[step as usize] < values[level(step)];
            let doubts = || guards.iter().enumerate().filter(doubtful);
            // The values above a level with a single node are independent of the others.
            let linked = doubts().zip(doubts().skip(1)).any(|(a, b)| cuts[level(*a.1)] == cuts[level(*b.1)]);
            let mut found = !linked;
            if let Some((first, &step)) = doubts().next() {
                for &node in layers.on(level(step)) {
                    found = found || self.admits(relation, node, rule, first)?;
                }
            }
            enabled.set(rule, found);
        }
        Ok(Survey { facts, enabled })
    }

    /// About how many tuples a set has.
    pub fn count(&mut self, set: Set) -> Result<f64> {
        let layers = self.layers(set)?;
        let mut counts = vec![1.0; layers.nodes.len()];
        for level in (0..self.levels()).rev() {
            for position in layers.starts[level]..layers.starts[level + 1] {
                let children = self.branches(layers.nodes[position]).iter();
                counts[position] = children.map(|branch| counts[layers.position(level + 1, branch.child)]).sum();
            }
        }
        Ok(counts.first().copied().unwrap_or(0.0))
    }

    /// The level with the most nodes, and their number.
    pub fn widest(&mut self, set: Set) -> Result<(usize, usize)> {
        let layers = self.layers(set)?;
        Ok((0..self.levels()).map(|level| (level, layers.on(level).len())).max_by_key(|pair| pair.1).unwrap_or((0, 0)))
    }

    /// The least of the tuples with the greatest sum of weights. `set` must not be empty.
    pub fn heaviest(&mut self, set: Set, weight: impl Fn(usize, State) -> u64) -> Result<Vec<State>> {
        let layers = self.layers(set)?;
        let mut best = vec![0; layers.nodes.len()];
        let choose = |best: &[u64], level: usize, node: Set| {
            let position = |child| layers.position(level + 1, child);
            let choices = self.branches(node).iter().rev();
            let choices = choices.map(|branch| (weight(level, branch.value) + best[position(branch.child)], *branch));
            choices.max_by_key(|choice| choice.0)
        };
        for level in (0..self.levels()).rev() {
            for position in layers.starts[level]..layers.starts[level + 1] {
                best[position] = choose(&best, level, layers.nodes[position]).map_or(0, |choice| choice.0);
            }
        }
        let mut node = set;
        let branches = (0..self.levels()).filter_map(|level| {
            let (_, branch) = choose(&best, level, node)?;
            node = branch.child;
            Some(branch.value)
        });
        Ok(branches.collect())
    }
}
