//! Rules that cannot fire infinitely often, judged on one level at a time.
//!
//! A cycle of the product is a cycle on every level, and an accepting one for every condition.
//! So a rule can recur only if each of its steps lies on such a cycle of rules that can recur.
//! For `GF p -> GF q` this is the step of the usual Streett algorithm: without `q`, drop `p`.

use fixedbitset::FixedBitSet;

use super::{Condition, Product};
use crate::diagram::RuleSet;
use crate::error::Result;
use crate::model::{State, graph};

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

/// Drops the rules that have a step on no cycle among `facts`, until none is left to drop.
pub fn by_levels(product: &mut Product, facts: &FixedBitSet, rules: &mut RuleSet) -> Result<()> {
    let relation = &product.relation;
    let mut users = vec![Vec::new(); relation.steps().len()];
    let mut work = users.len() / 8;
    for rule in rules.ones() {
        relation.steps_of(rule).iter().for_each(|&step| users[step as usize].push(rule));
        work += 1 + relation.steps_of(rule).len() / 4;
    }
    let mut counts = Vec::from_iter(users.iter().map(Vec::len));
    let level_of = |step: usize| relation.steps()[step].level;
    let mut used = vec![Vec::new(); product.sets.levels()];
    (0..users.len()).filter(|&step| counts[step] > 0).for_each(|step| used[level_of(step)].push(step));
    let mut waiting = Vec::from_iter(used.iter().map(|steps| !steps.is_empty()));
    let mut queue = std::collections::VecDeque::from_iter((0..used.len()).filter(|&level| waiting[level]));
    while let Some(level) = queue.pop_front() {
        waiting[level] = false;
        let values = Vec::from_iter(relation.facts_of(level).filter(|&fact| facts.contains(fact)));
        let position = |value: State| values.binary_search(&relation.fact(level, value)).ok();
        let live = |from: usize| relation.leaving(values[from]).iter().filter(|edge| counts[edge.0 as usize] > 0);
        let part = graph::components(values.len(), |from| live(from).filter_map(|edge| position(edge.1)));
        let mut cyclic = Vec::new();
        for from in 0..values.len() {
            work += 4 + relation.leaving(values[from]).len() / 2;
            let inner = live(from).filter(|edge| position(edge.1).is_some_and(|to| part[to] == part[from]));
            cyclic.extend(inner.map(|edge| edge.0 as usize));
        }
        cyclic.sort_unstable();
        for step in used[level].iter().filter(|step| cyclic.binary_search(step).is_err()) {
            for rule in std::mem::take(&mut users[*step]) {
                if !rules.contains(rule) {
                    continue;
                }
                rules.remove(rule);
                for other in relation.steps_of(rule).iter().map(|&other| other as usize) {
                    counts[other] -= 1;
                    if counts[other] == 0 && other != *step && !std::mem::replace(&mut waiting[level_of(other)], true) {
                        queue.push_back(level_of(other));
                    }
                }
            }
        }
    }
    product.sets.spend(work)
}
