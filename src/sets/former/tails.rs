//! States and rules that only lead out of a region.
//!
//! The search for [cycles](super::cycles) runs forwards, so it keeps whatever follows a cycle. A condition
//! without a level is judged by the rules that are left, and under `GF try -> GF ok` it would count an
//! unseen `ok` that only leads away. Removing such *tails* loses no cycle.

use super::{Cycles, Jump, Product, Region};
use crate::base::error::Result;
use crate::model::Action;
use crate::sets::diagram::Direction::{Backward, Forward};
use crate::sets::diagram::{RuleSet, Set};

impl Cycles<'_> {
    /// A smaller region, if a condition may have been misled by a tail.
    pub(super) fn without_tails(&self, product: &mut Product, region: &Region) -> Result<Option<Region>> {
        let alphabet = &product.network.alphabet;
        let unseen = &product.rules(|action| action != Action::TAU && !alphabet.is_seen(action)) & &region.rules;
        if unseen.is_clear() || self.conditions.iter().all(|own| own.level.is_some() || own.automaton.edges.len() == 1)
        {
            return Ok(None);
        }
        let whole = Vec::from_iter(region.members.iter().map(|member| member.1));
        let progress = self.progress & &region.rules;
        let sets = (0..whole.len()).map(|from| self.before(product, region, from, &whole, &progress));
        let mut sets = sets.collect::<Result<Vec<_>>>()?;
        let mut last = Vec::new();
        while sets != last {
            last.clone_from(&sets);
            for (from, &(location, bound)) in region.members.iter().enumerate().rev() {
                let more = self.before(product, region, from, &sets, &region.rules)?;
                let (set, loops) = (product.sets.union(sets[from], more)?, &self.control.locations[location].loops);
                let loops = product.relation.group(&(&*loops.rules & &region.rules));
                sets[from] = product.sets.saturate(&product.relation, Backward, set, bound, &loops)?;
            }
        }
        let mut smaller = region.with(sets);
        for rule in unseen.ones() {
            let mut stays = false;
            for &(_, set) in &smaller.members {
                let image = if stays { break } else { product.image(Forward, set, rule)? };
                stays = !product.sets.intersection(image, set)?.is_empty();
            }
            smaller.rules.set(rule, stays);
        }
        Ok((smaller.members != region.members || smaller.rules != region.rules).then_some(smaller))
    }

    /// The states of a member from which one of `rules` leads into `sets`, which has a set for each member.
    fn before(
        &self,
        product: &mut Product,
        region: &Region,
        from: usize,
        sets: &[Set],
        rules: &RuleSet,
    ) -> Result<Set> {
        let (location, bound) = region.members[from];
        let loops = product.relation.group(&(&*self.control.locations[location].loops.rules & rules));
        let mut all = product.images(Backward, sets[from], &loops)?;
        for (Jump { rule, guard, .. }, to) in region.jumps(self.control, from) {
            if rule.is_none_or(|rule| rules.contains(rule)) {
                let sources = rule.map_or(Ok(sets[to]), |rule| product.image(Backward, sets[to], rule))?;
                let sources = product.sets.intersection(sources, guard)?;
                all = product.sets.union(all, sources)?;
            }
        }
        product.sets.intersection(all, bound)
    }
}
