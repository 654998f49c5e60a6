//! A coordinator as a graph over a product, and the states that the two reach together.

use std::collections::BTreeSet;

use super::Product;
use crate::diagram::{Direction, Group, RuleSet, Set};
use crate::error::Result;

/// A state of the coordinator, or the part of its state that no level holds.
#[derive(Clone, Debug)]
pub struct Location {
    /// The rules that may fire without leaving it.
    pub loops: Group,
    pub jumps: Vec<Jump>,
}

#[derive(Clone, Copy, Debug)]
pub struct Jump {
    /// Without a rule, only the location changes.
    pub rule: Option<usize>,
    /// The states in which it may be taken.
    pub guard: Set,
    pub to: usize,
}

pub struct Control {
    pub locations: Vec<Location>,
    /// The position of each location in reverse postorder, in which a set seldom has to be passed on twice.
    ranks: Vec<usize>,
}

/// Some states at some locations, and the rules that may fire among them.
#[derive(Clone, Debug)]
pub struct Region {
    /// Sorted by location. No set is empty.
    pub members: Vec<(usize, Set)>,
    pub rules: RuleSet,
}

impl Region {
    pub fn new(members: impl IntoIterator<Item = (usize, Set)>, rules: RuleSet) -> Self {
        Region { members: members.into_iter().filter(|member| !member.1.is_empty()).collect(), rules }
    }

    /// The same locations with other sets.
    pub fn with(&self, sets: impl IntoIterator<Item = Set>) -> Self {
        Region::new(self.members.iter().map(|member| member.0).zip(sets), self.rules.clone())
    }

    pub fn position(&self, location: usize) -> Option<usize> {
        self.members.binary_search_by_key(&location, |member| member.0).ok()
    }

    /// The jumps from the member at `position` that stay inside, each with the position of its target.
    pub(super) fn jumps<'r>(&'r self, control: &'r Control, position: usize) -> impl Iterator<Item = (Jump, usize)> {
        let jumps = control.locations[self.members[position].0].jumps.iter();
        let allowed = jumps.filter(|jump| jump.rule.is_none_or(|rule| self.rules.contains(rule)));
        allowed.filter_map(|&jump| Some((jump, self.position(jump.to)?)))
    }
}

impl Jump {
    pub fn image(&self, product: &mut Product, set: Set) -> Result<Set> {
        let set = product.sets.intersection(set, self.guard)?;
        self.rule.map_or(Ok(set), |rule| product.image(Direction::Forward, set, rule))
    }
}

impl Control {
    pub fn new(locations: Vec<Location>) -> Self {
        let (mut ranks, mut next) = (vec![usize::MAX; locations.len()], locations.len());
        for root in 0..locations.len() {
            let mut path = Vec::from_iter((ranks[root] == usize::MAX).then_some((root, 0)));
            while let Some((location, done)) = path.pop() {
                ranks[location] = 0;
                if let Some(jump) = locations[location].jumps.get(done) {
                    path.push((location, done + 1));
                    path.extend((ranks[jump.to] == usize::MAX).then_some((jump.to, 0)));
                } else {
                    next -= 1;
                    ranks[location] = next;
                }
            }
        }
        Control { locations, ranks }
    }

    /// All states at all locations, with all rules.
    pub fn everything(&self, product: &Product) -> Region {
        let members = (0..self.locations.len()).map(|location| (location, product.sets.full()));
        Region::new(members, product.relation.set(0..product.relation.len()))
    }

    /// What is reached from `sets`, one for each member of `within`, without leaving that region.
    pub fn reach(&self, product: &mut Product, mut sets: Vec<Set>, within: &Region) -> Result<Vec<Set>> {
        let key = |position: usize| (self.ranks[within.members[position].0], position);
        let mut changed = BTreeSet::from_iter((0..sets.len()).filter(|&at| !sets[at].is_empty()).map(key));
        let mut last = (0, 0);
        while let Some(&next) = changed.range(last..).next().or(changed.first()) {
            changed.remove(&next);
            last = next;
            let (from, (location, bound)) = (next.1, within.members[next.1]);
            product.sets.spend(4 + within.rules.len() / 256)?;
            if sets[from] != bound {
                let loops = product.relation.group(&(&*self.locations[location].loops.rules & &within.rules));
                sets[from] = product.sets.saturate(&product.relation, Direction::Forward, sets[from], bound, &loops)?;
            }
            for (jump, to) in within.jumps(self, from) {
                if sets[to] == within.members[to].1 {
                    continue;
                }
                let image = jump.image(product, sets[from])?;
                let image = product.sets.intersection(image, within.members[to].1)?;
                let both = product.sets.union(sets[to], image)?;
                if std::mem::replace(&mut sets[to], both) != both {
                    changed.insert(key(to));
                }
            }
        }
        Ok(sets)
    }
}
