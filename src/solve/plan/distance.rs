//! Exact distances to a target, for a coordinator that sees everything and an environment that helps.
//!
//! Ring `k` holds the states from which `k` seen actions can meet the target without leaving the
//! region of the beliefs. A belief is as far as its worst state (Bertoli and Cimatti, AIPS 2002). This
//! costs more than a relaxed plan, but it is neither sampled nor blind to what an action undoes.

use std::collections::hash_map::Entry;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::beliefs::{Beliefs, Target};
use super::compass::Estimate;
use crate::base::error::Result;
use crate::sets::arena::Arena;
use crate::sets::diagram::Direction::{Backward, Forward};
use crate::sets::diagram::Set;

#[derive(Default)]
pub struct Distances {
    rings: FxHashMap<Target, Rings>,
}

struct Rings {
    /// The region, with the target's marks.
    within: Set,
    /// Each covers the one before. The last two are equal once there are no more.
    sets: Vec<Set>,
}

impl Distances {
    /// The first of the `goals` that are nearest to `belief`.
    pub fn nearest(&mut self, beliefs: &mut Beliefs, belief: Set, goals: &[usize]) -> Result<Option<Target>> {
        let mut open = Vec::new();
        for target in goals.iter().copied().map(Target::Goal) {
            let owing = beliefs.owing(belief, target)?;
            open.push((target, only_marked(beliefs, owing, target)?));
        }
        for distance in 0.. {
            let mut left = Vec::new();
            for (target, owing) in open {
                let Some(ring) = self.ring(beliefs, target, distance)? else { continue };
                if beliefs.arena.product.sets.covers(ring, owing)? {
                    return Ok(Some(target));
                }
                left.push((target, owing));
            }
            if left.is_empty() {
                break;
            }
            open = left;
        }
        Ok(None)
    }

    /// `None` if some state of `owing` cannot reach the target.
    pub fn estimate(&mut self, beliefs: &mut Beliefs, owing: Set, target: Target) -> Result<Option<Estimate>> {
        let owing = only_marked(beliefs, owing, target)?;
        // Rings are added until one covers the belief, and then the first such is sought.
        let (mut low, mut high) = (0, self.rings.get(&target).map_or(0, |rings| rings.sets.len().saturating_sub(2)));
        loop {
            let Some(ring) = self.ring(beliefs, target, high)? else { return Ok(None) };
            if beliefs.arena.product.sets.covers(ring, owing)? {
                break;
            }
            (low, high) = (high + 1, high + 1);
        }
        let (arena, rings) = (&mut *beliefs.arena, &self.rings[&target].sets);
        while low < high {
            let middle = (low + high) / 2;
            match arena.product.sets.covers(rings[middle], owing)? {
                true => high = middle,
                false => low = middle + 1,
            }
        }
        let mut estimate = Estimate {
            cost: high as u64,
            least: high as u64,
            helpful: Vec::new(),
            levels: FixedBitSet::with_capacity(arena.product.sets.levels()),
        };
        let Some(&nearer) = rings[..high].last() else { return Ok(Some(estimate)) };
        let worst = arena.product.sets.difference(owing, nearer)?;
        let product = &mut arena.product;
        for rule in product.survey(worst)?.enabled.difference(&arena.unseen.rules) {
            let image = product.image(Forward, worst, rule)?;
            if !product.sets.intersection(image, nearer)?.is_empty() {
                estimate.helpful.extend(product.action(rule));
                let relation = &product.relation;
                estimate.levels.extend(relation.guards_of(rule).iter().map(|&s| relation.steps()[s as usize].level));
            }
        }
        Ok(Some(estimate))
    }

    /// `None` if the ring would be no larger than the one before.
    fn ring(&mut self, beliefs: &mut Beliefs, target: Target, distance: usize) -> Result<Option<Set>> {
        let (Some(region), arena) = (beliefs.region, &mut *beliefs.arena) else { return Ok(None) };
        let product = &mut arena.product;
        if let Entry::Vacant(slot) = self.rings.entry(target) {
            let (within, met) = match target {
                Target::Ending => (region, product.sets.difference(region, arena.bad_endings)?),
                Target::Goal(goal) => {
                    let watch = &arena.goals[goal].watch;
                    let met = product.sets.select(region, watch.level, &Vec::from_iter(0..watch.broken()))?;
                    (watch.with_marks(product, region)?, met)
                }
            };
            let first = product.sets.saturate(&product.relation, Backward, met, within, &arena.unseen)?;
            slot.insert(Rings { within, sets: vec![first] });
        }
        let Some(Rings { within, sets }) = self.rings.get_mut(&target) else { return Ok(None) };
        let is_complete = |sets: &[Set]| matches!(sets, [.., a, b] if a == b);
        while sets.len() <= distance && !is_complete(sets) {
            let (last, all) = (sets[sets.len() - 1], product.relation.group(&product.rules(|_| true)));
            let before = product.images(Backward, last, &all)?;
            let before = product.sets.intersection(before, *within)?;
            let more = product.sets.union(last, before)?;
            sets.push(product.sets.saturate(&product.relation, Backward, more, *within, &arena.unseen)?);
        }
        Ok(sets[..sets.len() - usize::from(is_complete(sets))].get(distance).copied())
    }
}

/// The states of `owing` with no mark but that of the target.
fn only_marked(beliefs: &mut Beliefs, owing: Set, target: Target) -> Result<Set> {
    let plain = beliefs.rename(owing, false)?;
    let Arena { product, goals, .. } = &mut *beliefs.arena;
    match target {
        Target::Goal(goal) => goals[goal].watch.mark(product, Forward, plain),
        Target::Ending => Ok(plain),
    }
}
