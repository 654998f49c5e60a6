//! Exploring a component only as far as its partners let it go.
//!
//! A component that is not yet complete is explored in the product of a *cluster*: itself and its
//! closest partners, while all others agree to everything. That allows more than the network does, so a state
//! that the cluster cannot reach is unreachable. Clusters of several sizes take turns with the exploration of the
//! component on its own, and the work for each doubles from round to round. (Cheung and Kramer, "Context constraints
//! for compositional reachability analysis", 1996, use the neighbours in a like way.)
//!
//! Invariant: the result counts only if no cluster found anything that changes the rules. Then, by induction
//! along a run of the process, each state of the run is expanded and each of its steps has a rule.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::component::DORMANT;
use super::rules::{Part, Parts, Rules};
use super::saturation::Reach;
use super::{Builder, ROOT};
use crate::input::cspm::fault::Outcome;
use crate::input::cspm::term::Table;
use crate::model::State;

impl Builder<'_> {
    /// Whether every component is now complete or confined. It keeps `rules` up to date.
    pub(super) fn confine(&mut self, rules: &mut Rules) -> Outcome<bool> {
        let mut last_work = None;
        loop {
            self.leaves.iter_mut().filter(|leaf| leaf.is_complete()).for_each(|leaf| leaf.confined = None);
            let open: Vec<_> = (0..self.leaves.len()).filter(|&index| !self.leaves[index].is_complete()).collect();
            if open.is_empty() {
                return Ok(true);
            }
            let allowed = self.effort.saturating_mul(open.len() as u64);
            let last_work = *last_work.get_or_insert(self.budget.spent().saturating_add(allowed));
            let mut joined = vec![Vec::new(); self.leaves.len()];
            for (number, (_, parts)) in rules.iter().enumerate() {
                parts.iter().for_each(|part| joined[part.leaf].push(number));
            }
            let (version, mut all_confined) = (self.version, true);
            for index in open {
                all_confined &= self.confine_one(index, rules, &joined)?;
            }
            if self.version == version || !all_confined || self.budget.spent() > last_work {
                return Ok(all_confined && self.version == version);
            }
            *rules = self.advance()?.0;
        }
    }

    /// `joined` holds the rules of each component.
    fn confine_one(&mut self, index: usize, rules: &Rules, joined: &[Vec<usize>]) -> Outcome<bool> {
        let (version, order) = (self.version, self.partners(index, rules, joined)?);
        let earlier = self.leaves[index].confined.take().map(|(_, size)| size.min(order.len()));
        let used: FxHashSet<_> = joined[index].iter().map(|&rule| rules[rule].1[0].guard).collect();
        let is_free = order.len() == 1 && used.len() == self.leaves[index].kinds.len();
        if is_free && self.is_stuck(index) && self.leaves[index].place.0 == ROOT {
            return Err(self.obstacle(index));
        }
        // The largest cluster allows least, so it gets the largest share of the work.
        let smaller = (0..).map(|power| 1 << power).take_while(|&size| size < order.len());
        let share = self.effort / 4 / smaller.clone().count().max(1) as u64;
        let largest = (!is_free || self.is_stuck(index)).then_some((order.len(), self.effort / 2));
        let attempts = earlier.map(|size| (size, self.effort / 2)).into_iter().chain(largest);
        for (size, work) in attempts.chain(smaller.map(|size| (size, share))) {
            match self.reach(&order[..size], rules, joined, work)? {
                Reach::Confined(states) => {
                    self.leaves[index].confined = (self.version == version).then_some((states, size));
                    return Ok(true);
                }
                Reach::Faulty(fault) if size == order.len() && self.version == version => return Err(fault),
                _ => {}
            }
        }
        if self.is_stuck(index) && self.effort >= self.tuning.last_effort {
            Err(self.obstacle(index))
        } else {
            Ok(false)
        }
    }

    /// The component, and then those that rules connect to it. Each is the one most tightly bound to those before it.
    fn partners(&self, index: usize, rules: &Rules, joined: &[Vec<usize>]) -> Outcome<Vec<usize>> {
        const FULL_BOND: usize = 1 << 16;
        let (mut order, mut counted) = (indexmap::IndexSet::new(), FxHashSet::default());
        let (mut bonds, mut heap) = (FxHashMap::default(), BinaryHeap::from([(0, Reverse(index))]));
        while let Some((_, Reverse(next))) = heap.pop() {
            if !order.insert(next) {
                continue;
            }
            for (_, parts) in joined[next].iter().filter(|&&rule| counted.insert(rule)).map(|&rule| &rules[rule]) {
                self.budget.spend(parts.len())?;
                for part in parts.iter().filter(|part| part.leaf != next) {
                    let bond: &mut usize = bonds.entry(part.leaf).or_default();
                    *bond += FULL_BOND / parts.len();
                    heap.push((*bond, Reverse(part.leaf)));
                }
            }
        }
        Ok(order.into_iter().collect())
    }

    /// Explores the product of `cluster` with about `work`.
    fn reach(&mut self, cluster: &[usize], rules: &Rules, joined: &[Vec<usize>], work: u64) -> Outcome<Reach> {
        let positions: FxHashMap<usize, usize> = cluster.iter().copied().zip(0..).collect();
        let (mut seen, mut projected) = (FxHashSet::default(), Table::default());
        for &rule in cluster.iter().flat_map(|&index| &joined[index]).filter(|&&rule| seen.insert(rule)) {
            let inside = |part: &Part| positions.get(&part.leaf).map(|&leaf| Part { leaf, ..*part });
            let mut parts: Parts = rules[rule].1.iter().filter_map(inside).collect();
            self.budget.spend(rules[rule].1.len())?;
            parts.sort_unstable();
            projected.add(parts);
        }
        self.saturate(cluster, &projected, work)
    }

    pub(super) fn initial_states(&self) -> Vec<State> {
        let mut states = vec![DORMANT; self.leaves.len()];
        self.subnets[ROOT as usize].entries[0].starts.iter().for_each(|&(leaf, state)| states[leaf] = state);
        states
    }
}
