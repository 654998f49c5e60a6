//! Rules that cannot fire infinitely often, judged on one level at a time.
//!
//! A cycle of the product is a cycle on every level, and an accepting one for every condition.
//! So a rule can recur only if each of its steps lies on such a cycle of rules that can recur.
//! For `GF p -> GF q` this is the step of the usual Streett algorithm: without `q`, drop `p`.

use std::collections::VecDeque;

use fixedbitset::FixedBitSet;
use smallvec::SmallVec;

use super::{Condition, Product};
use crate::base::error::Result;
use crate::model::{State, graph};
use crate::sets::diagram::RuleSet;

/// Drops the rules whose action lies on no accepting cycle of some condition. Gives, sorted,
/// the levels that also have `facts` outside those cycles, each with the values on them.
pub(super) fn by_conditions(
    product: &mut Product,
    conditions: &[&Condition],
    facts: &FixedBitSet,
    rules: &mut RuleSet,
) -> Result<Vec<(usize, Vec<State>)>> {
    let alphabet = &product.network.alphabet;
    let mut letters = alphabet.set(rules.ones().filter_map(|rule| product.action(rule)));
    let present = letters.clone();
    let mut recurring = Vec::new();
    for Condition { automaton, level } in conditions {
        if let (None, [edges]) = (level, &automaton.edges[..])
            && edges.iter().any(|edge| edge.green && edge.on.intersects(&letters))
        {
            product.sets.spend(1)?;
            continue;
        }
        let holds = |state: State| level.is_none_or(|level| facts.contains(product.relation.fact(level, state)));
        let edges = |from: usize| {
            let all = automaton.edges[from].iter().filter(move |_| holds(from as State));
            all.filter(|edge| holds(edge.to) && edge.on.intersects(&letters))
        };
        let states = automaton.edges.len();
        let part = graph::components(states, |from| edges(from).map(|edge| edge.to as usize));
        let inner = |from: usize| edges(from).filter(|edge| part[edge.to as usize] == part[from]).collect::<Vec<_>>();
        let mut accepting = vec![false; states];
        (0..states).for_each(|from| accepting[part[from] as usize] |= inner(from).iter().any(|edge| edge.green));
        let kept = Vec::from_iter((0..states as State).filter(|&state| accepting[part[state as usize] as usize]));
        let mut read = alphabet.set([]);
        kept.iter().flat_map(|&from| inner(from as usize)).for_each(|edge| read.extend_with(&edge.on));
        if kept.is_empty() {
            rules.clear();
            return Ok(Vec::new());
        }
        letters = letters.intersection(&read);
        if let Some(level) = *level
            && facts.count_ones(product.relation.facts_of(level)) > kept.len()
        {
            recurring.push((level, kept));
        }
        product.sets.spend(states * (8 + alphabet.len() / 256))?;
    }
    // No automaton reads the anonymous tau.
    let dropped = present.difference(&letters).intersection(&alphabet.letters());
    dropped.iter().flat_map(|action| product.rules_of(action)).for_each(|&rule| rules.remove(rule));
    product.sets.spend(rules.len() / 16)?;
    recurring.sort_unstable();
    recurring.dedup_by_key(|entry| entry.0);
    Ok(recurring)
}

/// Some of the `progress` rules, such that a cycle among `facts` and `rules` that fires any of those fires one of these.
pub(super) fn feedback(
    product: &mut Product,
    facts: &FixedBitSet,
    rules: &RuleSet,
    progress: &RuleSet,
) -> Result<RuleSet> {
    let (mut left, mut chosen) = (rules.clone(), product.relation.set([]));
    for rule in progress.ones() {
        if left.contains(rule) {
            left.remove(rule);
            chosen.insert(rule);
            by_levels(product, facts, &mut left, &product.relation.set([rule]))?;
        }
    }
    Ok(chosen)
}

/// Drops the rules that have a step on no cycle among `facts`. It looks at the levels of the
/// `suspects`, and then at those of the rules that it drops, so its cost need not grow with the network.
pub(super) fn by_levels(
    product: &mut Product,
    facts: &FixedBitSet,
    rules: &mut RuleSet,
    suspects: &RuleSet,
) -> Result<()> {
    let relation = &product.relation;
    let (mut queue, mut waiting) = (VecDeque::new(), FixedBitSet::with_capacity(product.sets.levels()));
    let (mut values, mut edges, mut work) = (Vec::new(), Vec::new(), 0);
    let mut dropped = Vec::from_iter(suspects.ones());
    loop {
        for step in dropped.drain(..).flat_map(|rule| relation.steps_of(rule)) {
            let level = relation.steps()[*step as usize].level;
            queue.extend((!waiting.put(level)).then_some(level));
        }
        let Some(level) = queue.pop_front() else { return product.sets.spend(work) };
        waiting.remove(level);
        values.clear();
        values.extend(relation.facts_of(level).filter(|&fact| facts.contains(fact)));
        edges.clear();
        for (from, &fact) in values.iter().enumerate() {
            work += 2 + relation.leaving(fact).len() / 2;
            for &(step, to) in relation.leaving(fact) {
                if relation.users(step).iter().any(|&rule| rules.contains(rule as usize)) {
                    edges.push((from, values.binary_search(&relation.fact(level, to)).ok(), step));
                }
            }
        }
        for step in acyclic_steps(values.len(), &edges) {
            dropped.extend(relation.users(step).iter().map(|&rule| rule as usize).filter(|&rule| rules.contains(rule)));
            relation.users(step).iter().for_each(|&rule| rules.remove(rule as usize));
        }
    }
}

/// The steps none of whose edges lies on a cycle. `edges` is sorted by source, and one without a target leaves the graph.
fn acyclic_steps(nodes: usize, edges: &[(usize, Option<usize>, u32)]) -> SmallVec<[u32; 16]> {
    // Most levels are tiny, and a closure on bits needs no allocation.
    const FEW: usize = 16;
    let (mut reach, mut part) = ([0_u16; FEW], Vec::new());
    if nodes <= FEW {
        edges.iter().for_each(|&(from, to, _)| reach[from] |= to.map_or(0, |to| 1 << to));
        for (middle, from) in (0..nodes).flat_map(|middle| (0..nodes).map(move |from| (middle, from))) {
            reach[from] |= if reach[from] >> middle & 1 == 1 { reach[middle] } else { 0 };
        }
    } else {
        part = graph::components(nodes, |from| {
            let own = &edges[edges.partition_point(|edge| edge.0 < from)..];
            own.iter().take_while(move |edge| edge.0 == from).filter_map(|edge| edge.1)
        });
    }
    let returns =
        |from: usize, to: usize| if nodes <= FEW { reach[to] >> from & 1 == 1 } else { part[to] == part[from] };
    let (mut cyclic, mut others) = (SmallVec::<[u32; 16]>::new(), SmallVec::new());
    for &(from, to, step) in edges {
        (if to.is_some_and(|to| returns(from, to)) { &mut cyclic } else { &mut others }).push(step);
    }
    if !others.is_empty() {
        cyclic.sort_unstable();
        others.retain(|step| cyclic.binary_search(step).is_err());
    }
    others
}
