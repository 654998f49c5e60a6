//! A coordinator as a graph over a product, and the states that the two reach together.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::Product;
use crate::base::error::Result;
use crate::model::graph::{self, Sweep};
use crate::sets::diagram::{Direction, Group, RuleSet, Set, Survey};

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
    live: RefCell<FxHashMap<(usize, Set), Rc<Live>>>,
}

/// What can fire from some states at a location.
pub(super) struct Live {
    /// The rule and the target of each jump.
    pub jumps: Vec<(Option<usize>, usize)>,
    pub loops: RuleSet,
    /// The loops that might go on for ever without a jump, once that is needed.
    pub lasting: OnceCell<RuleSet>,
    pub survey: Rc<Survey>,
}

/// Some states at some locations, and the rules that may fire among them.
#[derive(Clone, Debug)]
pub struct Region {
    /// Sorted by location. No set is empty.
    pub members: Vec<(usize, Set)>,
    pub rules: RuleSet,
    /// The facts of its states, once it is known to be strongly connected with these rules.
    pub(super) facts: Option<Rc<FixedBitSet>>,
}

impl Region {
    pub fn new(members: impl IntoIterator<Item = (usize, Set)>, rules: RuleSet) -> Self {
        Region { members: members.into_iter().filter(|member| !member.1.is_empty()).collect(), rules, facts: None }
    }

    /// The same locations with other sets.
    pub fn with(&self, sets: impl IntoIterator<Item = Set>) -> Self {
        Region::new(self.members.iter().map(|member| member.0).zip(sets), self.rules.clone())
    }

    /// Its part at some sorted locations.
    pub fn at(&self, locations: &[usize]) -> Self {
        let members = locations.iter().filter_map(|&location| Some(self.members[self.position(location)?]));
        Region::new(members, self.rules.clone())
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
        let ranks = graph::ranks(locations.len(), |from| locations[from].jumps.iter().map(|jump| jump.to));
        Control { locations, ranks, live: RefCell::default() }
    }

    pub(super) fn rank(&self, location: usize) -> usize {
        self.ranks[location]
    }

    pub(super) fn live(&self, product: &mut Product, (location, set): (usize, Set)) -> Result<Rc<Live>> {
        if let Some(known) = self.live.borrow().get(&(location, set)) {
            return Ok(known.clone());
        }
        let (here, mut jumps) = (&self.locations[location], Vec::new());
        for jump in &here.jumps {
            let sources = product.sets.intersection(set, jump.guard)?;
            if jump
                .rule
                .map_or(Ok(!sources.is_empty()), |rule| product.survey(sources).map(|s| s.enabled.contains(rule)))?
            {
                jumps.push((jump.rule, jump.to));
            }
        }
        let survey = product.survey(set)?;
        let live =
            Rc::new(Live { jumps, loops: &*here.loops.rules & &survey.enabled, lasting: OnceCell::new(), survey });
        self.live.borrow_mut().insert((location, set), live.clone());
        Ok(live)
    }

    /// All states at all locations, with all rules.
    pub fn everything(&self, product: &Product) -> Region {
        let members = (0..self.locations.len()).map(|location| (location, product.sets.full()));
        Region::new(members, product.relation.set(0..product.relation.len()))
    }

    /// What is reached from `sets`, one for each member of `within`, without leaving that region.
    pub fn reach(&self, product: &mut Product, mut sets: Vec<Set>, within: &Region) -> Result<Vec<Set>> {
        let (mut changed, rank) = (Sweep::default(), |position: usize| self.rank(within.members[position].0));
        (0..sets.len()).filter(|&at| !sets[at].is_empty()).for_each(|at| changed.push(rank(at), at));
        while let Some(from) = changed.pop() {
            let (location, bound) = within.members[from];
            product.sets.spend(4 + within.rules.len() / 256)?;
            let loops = product.relation.group(&(&*self.locations[location].loops.rules & &within.rules));
            let mut closed = Set::EMPTY;
            while sets[from] != bound && sets[from] != closed {
                closed = product.sets.saturate(&product.relation, Direction::Forward, sets[from], bound, &loops)?;
                sets[from] = closed;
                for (jump, _) in within.jumps(self, from).filter(|jump| jump.1 == from) {
                    // A guarded loop often fires many times in a row.
                    let mut new = sets[from];
                    while !new.is_empty() {
                        let image = jump.image(product, new)?;
                        let image = product.sets.intersection(image, bound)?;
                        new = product.sets.difference(image, sets[from])?;
                        sets[from] = product.sets.union(sets[from], new)?;
                    }
                }
            }
            for (jump, to) in within.jumps(self, from).filter(|jump| jump.1 != from) {
                if sets[to] == within.members[to].1 {
                    continue;
                }
                let image = jump.image(product, sets[from])?;
                let image = product.sets.intersection(image, within.members[to].1)?;
                let both = product.sets.union(sets[to], image)?;
                if std::mem::replace(&mut sets[to], both) != both {
                    changed.push(rank(to), to);
                }
            }
        }
        Ok(sets)
    }
}
