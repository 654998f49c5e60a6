//! The order of the levels, from the way in which the rules join them.
//!
//! A diagram stays narrow if levels that move together lie together. *Hubs*, which meet far more
//! levels than the others do, go on top, where their value is known to all. The rest is laid
//! out greedily: next comes the level that has the largest share of its ties to those already
//! placed. The order depends on the order of declaration only to break ties.
//! A *shadow* has no say in that. It lies right below the smallest level that takes part in all its rules.
//! If all it does is read one other shadow, it lies right below that.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use crate::base::tuning::{HUB_FACTOR, WIDEST_LOCAL_RULE};

/// The old numbers in their new order. Level 0 stays on top. `rules` has the levels that each rule reads or changes.
pub fn levels(sizes: &[usize], mut rules: Vec<Vec<usize>>, is_shadow: impl Fn(usize) -> bool) -> Vec<usize> {
    let read = take_readers(sizes.len(), &mut rules, &is_shadow);
    let mut rules_on = vec![Vec::new(); sizes.len()];
    rules.iter().enumerate().for_each(|(number, rule)| rule.iter().for_each(|&level| rules_on[level].push(number)));
    let host = |level: usize| {
        let own = &rules_on[level];
        let others =
            rules[*own.first().filter(|_| is_shadow(level))?].iter().copied().filter(|&other| !is_shadow(other));
        let hosts = others.filter(|&other| own.iter().all(|rule| rules_on[other].binary_search(rule).is_ok()));
        hosts.min_by_key(|&other| rules_on[other].len())
    };
    let mut hosts = Vec::from_iter((0..sizes.len()).map(host));
    (0..sizes.len()).for_each(|level| hosts[level] = read[level].map(|own| hosts[own].unwrap_or(own)).or(hosts[level]));
    for rule in &mut rules {
        rule.iter_mut().for_each(|level| *level = hosts[*level].unwrap_or(*level));
        rule.sort_unstable();
        rule.dedup();
    }
    let (mut order, mut places) = (by_ties(sizes, &rules, &hosts), vec![0; sizes.len()]);
    order.iter().enumerate().for_each(|(place, &level)| places[level] = place);
    order.sort_by_key(|&level| (places[hosts[level].unwrap_or(level)], hosts[level].is_some()));
    order
}

/// For each shadow whose only rules pair it with one earlier shadow, that one. Those rules are removed.
fn take_readers(count: usize, rules: &mut Vec<Vec<usize>>, is_shadow: impl Fn(usize) -> bool) -> Vec<Option<usize>> {
    let (mut read, mut has_others) = (vec![None; count], vec![false; count]);
    for rule in rules.iter() {
        match rule[..] {
            [a, b] if a < b && is_shadow(a) && is_shadow(b) => {
                has_others[b] |= read[b].replace(a).is_some_and(|c| c != a)
            }
            _ => rule.iter().for_each(|&level| has_others[level] = true),
        }
    }
    read.iter_mut().zip(has_others).filter(|own| own.1).for_each(|own| *own.0 = None);
    rules.retain(|rule| !matches!(rule[..], [a, b] if read[b] == Some(a)));
    read
}

/// `rules` has the levels of each rule. Levels with a host are in none.
fn by_ties(sizes: &[usize], rules: &[Vec<usize>], hosts: &[Option<usize>]) -> Vec<usize> {
    let count = sizes.len();
    let mut ties: Vec<FxHashMap<usize, u64>> = vec![FxHashMap::default(); count];
    // A broadcast says little about any two of its levels.
    for rule in rules.iter().filter(|rule| rule.len() <= WIDEST_LOCAL_RULE) {
        let levels = || rule.iter().copied();
        for (a, b) in levels().flat_map(|a| levels().map(move |b| (a, b))).filter(|(a, b)| a != b) {
            *ties[a].entry(b).or_default() += 5040 / (rule.len() as u64 - 1).pow(2);
        }
    }
    let mut degrees = Vec::from_iter((1..count).filter(|&level| hosts[level].is_none()).map(|level| ties[level].len()));
    degrees.sort_unstable();
    let usual = degrees.get(degrees.len() / 2).copied().unwrap_or(0);
    // One that meets most levels need not stand out so far, since a second hub raises what is usual.
    let is_hub = |degree: usize| degree > HUB_FACTOR * (usual + 1) || degree >= 2 * usual && 4 * degree > 3 * count;
    let is_hub = Vec::from_iter(ties.iter().map(|own| is_hub(own.len())));
    let mut order = Vec::from_iter((0..count).filter(|&level| level == 0 || is_hub[level]));
    // A level that meets only hubs may mirror one. The larger it is, the nearer it must be to them.
    let mirrors =
        (0..count).filter(|&level| !is_hub[level] && !ties[level].is_empty() && ties[level].keys().all(|&o| is_hub[o]));
    let mut mirrors = Vec::from_iter(mirrors);
    mirrors.sort_by_key(|&level| Reverse(sizes[level]));
    order.extend(mirrors);
    ties.iter_mut().for_each(|own| own.retain(|&other, _| !is_hub[other]));

    let totals = Vec::from_iter(ties.iter().map(|own| own.values().sum::<u64>()));
    let mut placed = vec![false; count];
    order.iter().for_each(|&level| placed[level] = true);
    let mut met = vec![0; count];
    for root in 0..count {
        let start = if placed[root] { root } else { far_end(root, &ties) };
        let mut queue = BinaryHeap::from([(0, 0, Reverse(start))]);
        while let Some((_, _, Reverse(level))) = queue.pop() {
            if std::mem::replace(&mut placed[level], true) {
                continue;
            }
            order.push(level);
            for (&other, &weight) in &ties[level] {
                met[other] += weight;
                queue.push(((met[other] << 10) / totals[other], order.len(), Reverse(other)));
            }
        }
    }
    order
}

/// One end of the connected part around `root`, so that a chain is laid out in one sweep.
fn far_end(root: usize, ties: &[FxHashMap<usize, u64>]) -> usize {
    let farthest = |start: usize| {
        let mut seen = rustc_hash::FxHashSet::from_iter([start]);
        let mut layer = vec![start];
        loop {
            let next = layer.iter().flat_map(|&level| ties[level].keys().copied());
            let next = Vec::from_iter(next.filter(|&other| seen.insert(other)));
            if next.is_empty() {
                return layer.into_iter().min().unwrap_or(start);
            }
            layer = next;
        }
    };
    farthest(farthest(root))
}
