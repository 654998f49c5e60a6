//! Cycles that meet several Büchi conditions at once.
//!
//! This is the fixpoint of Emerson and Lei (1986), run forwards: keep only the states that follow
//! a green move of each condition. Between its rounds the region is split into the strongly
//! connected parts of the control graph, and [pruned](super::prune) of rules that cannot recur.
//! Those two steps need no diagram operation and settle most cases.
//!
//! Invariant: a cycle that meets the conditions lies wholly in one of the regions left.
//! In a region that no step shrinks, a part without predecessors holds such a cycle.

use std::rc::Rc;

use fixedbitset::FixedBitSet;
use smallvec::SmallVec;

use super::control::Live;
use super::{Control, Product, Region, prune};
use crate::base::error::Result;
use crate::base::tuning::QUICK_ROUNDS;
use crate::logic::Buchi;
use crate::model::{Action, State, graph};
use crate::sets::diagram::{Direction, RuleSet, Set};

/// A Büchi automaton that must accept.
#[derive(Clone, Debug)]
pub struct Condition {
    pub automaton: Buchi,
    /// Where the product holds its state. If it has several states and no level, it only serves
    /// to prune, and a cycle that is reported may fail it.
    pub level: Option<usize>,
}

/// Moves that a cycle must take: those of some rules, and perhaps only between two values of a level.
pub(super) struct Green {
    pub rules: RuleSet,
    pub edge: Option<(usize, State, State)>,
}

/// A question for cycles.
pub struct Cycles<'q> {
    pub control: &'q Control,
    /// A cycle must fire one of these rules.
    pub progress: &'q RuleSet,
    pub conditions: &'q [&'q Condition],
}

impl Cycles<'_> {
    /// A region that holds such a cycle, and in which each state follows a green move of each condition.
    pub fn find(&self, product: &mut Product, regions: &[Region]) -> Result<Option<Region>> {
        let mut open = regions.to_vec();
        self.next(product, &mut open, true)
    }

    /// Smaller regions that hold all such cycles. Without `exact`, only the cheap steps are taken.
    pub fn narrow(&self, product: &mut Product, region: Region, exact: bool) -> Result<Vec<Region>> {
        let mut open = vec![region];
        std::iter::from_fn(|| self.next(product, &mut open, exact).transpose()).collect()
    }

    /// Whether a cycle that meets the conditions might jump from `region` to a location that is not in it.
    pub fn may_leave(&self, product: &mut Product, mut region: Region) -> Result<bool> {
        let mut facts = FixedBitSet::with_capacity(product.relation.fact_count());
        facts.insert_range(..);
        let recurring = prune::by_conditions(product, self.conditions, &facts, &mut region.rules)?;
        let cube = product.cube(recurring)?;
        for &(location, set) in &region.members {
            let set = product.sets.intersection(set, cube)?;
            for jump in &self.control.locations[location].jumps {
                let allowed = jump.rule.is_none_or(|rule| region.rules.contains(rule));
                if allowed && region.position(jump.to).is_none() && !jump.image(product, set)?.is_empty() {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn next(&self, product: &mut Product, open: &mut Vec<Region>, exact: bool) -> Result<Option<Region>> {
        // The mark with which the next round begins: progress while that removes something, and then each in turn.
        let (mut first, mut rounds) = (0, 0);
        while let Some(mut region) = open.pop() {
            let Some(facts) = region.facts.clone() else {
                open.append(&mut self.split(product, &region)?);
                continue;
            };
            let before = region.rules.clone();
            let recurring = prune::by_conditions(product, self.conditions, &facts, &mut region.rules)?;
            let suspects = if region.rules == before { before.clone() } else { &before ^ &region.rules };
            if !region.rules.is_disjoint(self.progress) {
                prune::by_levels(product, &facts, &mut region.rules, &suspects)?;
            }
            if region.rules != before {
                rounds = 0;
                open.extend((!region.rules.is_disjoint(self.progress)).then_some(Region { facts: None, ..region }));
            } else if !exact {
                return Ok(Some(region));
            } else if let Some(smaller) = self.cut(product, &region)? {
                open.push(smaller);
            } else if let Some(smaller) = self.trim(product, &region, &recurring, &mut first, rounds > QUICK_ROUNDS)? {
                rounds += 1;
                open.push(smaller);
            } else if let Some(smaller) = self.without_tails(product, &region)? {
                open.push(smaller);
            } else {
                return Ok(Some(region));
            }
        }
        Ok(None)
    }

    /// The strongly connected parts of the control graph that can make progress, with the rules enabled in them.
    fn split(&self, product: &mut Product, region: &Region) -> Result<Vec<Region>> {
        let count = region.members.len();
        let lives =
            region.members.iter().map(|&member| self.control.live(product, member)).collect::<Result<Vec<_>>>()?;
        let (mut jumps, mut starts) = (Vec::new(), vec![0]);
        for live in &lives {
            let allowed = live.jumps.iter().filter(|jump| jump.0.is_none_or(|rule| region.rules.contains(rule)));
            jumps.extend(allowed.filter_map(|&(rule, to)| Some((rule, region.position(to)?))));
            starts.push(jumps.len());
        }
        product.sets.spend(2 * count + jumps.len())?;
        let leaving = |from: usize| &jumps[starts[from]..starts[from + 1]];
        let part = graph::components(count, |from| leaving(from).iter().map(|jump| jump.1));
        let inner = |from: usize| {
            leaving(from)
                .iter()
                .filter(|jump| part[jump.1] == part[from])
                .filter_map(|jump| jump.0)
                .collect::<SmallVec<[_; 4]>>()
        };
        let (progress, mut moves) = (self.progress & &region.rules, vec![false; count]);
        for (from, live) in lives.iter().enumerate() {
            moves[part[from] as usize] |=
                inner(from).iter().any(|&rule| progress.contains(rule)) || !live.loops.is_disjoint(&progress);
        }
        let mut order = Vec::from_iter((0..count).filter(|&member| moves[part[member] as usize]));
        order.sort_by_key(|&member| part[member]);
        let mut parts = Vec::new();
        for members in order.chunk_by(|&a, &b| part[a] == part[b]) {
            if let &[only] = members
                && leaving(only).iter().all(|jump| jump.1 != only)
            {
                let Live { loops, lasting, .. } = &*lives[only];
                if lasting.get().is_none() {
                    _ = lasting.set(product.recurring(region.members[only].1, loops)?);
                }
                if lasting.get().is_some_and(|lasting| lasting.is_disjoint(&progress)) {
                    continue;
                }
            }
            let (mut rules, mut facts) =
                (product.relation.set([]), FixedBitSet::with_capacity(product.relation.fact_count()));
            for &from in members {
                rules.union_with(&lives[from].loops);
                rules.extend(inner(from));
                facts.union_with(&lives[from].survey.facts);
            }
            product.sets.spend(members.len() * (2 + facts.len() / 1024))?;
            rules.intersect_with(&region.rules);
            let members = members.iter().map(|&member| region.members[member]).collect();
            parts.push(Region { members, rules, facts: Some(Rc::new(facts)) });
        }
        Ok(parts)
    }

    /// Removes, at the few locations where it matters, the states that only follow a loop that the first condition bars.
    fn cut(&self, product: &mut Product, region: &Region) -> Result<Option<Region>> {
        let Some(Condition { automaton, .. }) = self.conditions.first() else { return Ok(None) };
        let read = automaton.recurring_letters(&product.network.alphabet);
        let barred = product.rules(|action| action != Action::TAU && !read.contains(action));
        let mut sets = Vec::from_iter(region.members.iter().map(|member| member.1));
        for (position, &(location, set)) in region.members.iter().enumerate() {
            let loops = &self.control.locations[location].loops.rules;
            let enabled = &product.survey(set)?.enabled;
            // Without a loop that makes progress, a cycle enters the location by a jump.
            if barred.ones().any(|rule| loops.contains(rule) && enabled.contains(rule))
                && let loops = &**loops & &region.rules
                && loops.is_disjoint(self.progress)
            {
                let mut entering = Set::EMPTY;
                for (from, &source) in sets.iter().enumerate() {
                    for (jump, _) in region.jumps(self.control, from).filter(|jump| jump.1 == position) {
                        let image = jump.image(product, source)?;
                        entering = product.sets.union(entering, image)?;
                    }
                }
                product.sets.spend(sets.len())?;
                let (entering, loops) = (product.sets.intersection(entering, set)?, product.relation.group(&loops));
                sets[position] = product.sets.saturate(&product.relation, Direction::Forward, entering, set, &loops)?;
            }
        }
        Ok(Some(region.with(sets)).filter(|smaller| smaller.members != region.members))
    }

    /// A step of the fixpoint that removes a state, if there is one. `recurring` has the values that some levels must stay among.
    fn trim(
        &self,
        product: &mut Product,
        region: &Region,
        recurring: &[(usize, Vec<State>)],
        first: &mut usize,
        is_slow: bool,
    ) -> Result<Option<Region>> {
        if !recurring.is_empty() {
            let cube = product.sets.cube(&Vec::from_iter(recurring.iter().map(|(level, all)| (*level, &all[..]))))?;
            let sets = region.members.iter().map(|member| product.sets.intersection(member.1, cube));
            return Ok(Some(region.with(sets.collect::<Result<Vec<_>>>()?)));
        }
        let marks = 1 + self.conditions.len();
        for position in (*first..marks).chain(0..*first) {
            let Some(mut mark) = self.mark(product, region, position)? else { continue };
            // A round removes one move from each path that leads nowhere. Fewer rules make that a longer stretch.
            if let (0, true, Some(facts)) = (position, is_slow, &region.facts) {
                mark[0].rules = prune::feedback(product, facts, &region.rules, self.progress)?;
            }
            let seeds = self.after_mark(product, region, &mark)?;
            let smaller = region.with(self.control.reach(product, seeds, region)?);
            if smaller.members != region.members {
                *first = position + usize::from(position > 0);
                return Ok(Some(smaller));
            }
        }
        Ok(None)
    }

    /// A cycle must take one green move from each *mark*. Mark 0 is for progress, and the others are for the conditions.
    pub(super) fn mark(&self, product: &mut Product, region: &Region, position: usize) -> Result<Option<Vec<Green>>> {
        let Some(Condition { automaton, level }) = position.checked_sub(1).map(|position| self.conditions[position])
        else {
            return Ok(Some(vec![Green { rules: self.progress & &region.rules, edge: None }]));
        };
        product.sets.spend(automaton.edges.len() * region.rules.len() / 16)?;
        let edges = (0..).zip(&automaton.edges).flat_map(|(from, all)| all.iter().map(move |e| (from, e)));
        let greens = edges.filter(|(_, edge)| edge.green).map(|(from, edge)| Green {
            rules: &product.rules(|action| edge.on.contains(action)) & &region.rules,
            edge: level.map(|level| (level, from, edge.to)),
        });
        let is_exact = level.is_some() || automaton.edges.len() == 1;
        Ok(is_exact.then(|| greens.filter(|green| !green.rules.is_clear()).collect()))
    }

    /// For each member of the region, its states that a green move of `mark` leads to.
    pub(super) fn after_mark(&self, product: &mut Product, region: &Region, mark: &[Green]) -> Result<Vec<Set>> {
        let mut seeds = vec![Set::EMPTY; region.members.len()];
        for green in mark {
            let [sources, targets] = green.ends(product)?;
            for (from, &(location, set)) in region.members.iter().enumerate() {
                product.sets.spend(4 + region.rules.len() / 256)?;
                let loops = &*self.control.locations[location].loops.rules & &green.rules;
                let jumps = region.jumps(self.control, from);
                let mut jumps = jumps.filter(|(jump, _)| jump.rule.is_some_and(|r| green.rules.contains(r))).peekable();
                if loops.is_clear() && jumps.peek().is_none() {
                    continue;
                }
                let (set, loops) = (product.sets.intersection(set, sources)?, product.relation.group(&loops));
                let mut images = vec![(product.images(Direction::Forward, set, &loops)?, from)];
                for (jump, to) in jumps {
                    images.push((jump.image(product, set)?, to));
                }
                for (image, to) in images {
                    let image = product.sets.intersection(image, targets)?;
                    let image = product.sets.intersection(image, region.members[to].1)?;
                    seeds[to] = product.sets.union(seeds[to], image)?;
                }
            }
        }
        Ok(seeds)
    }
}

impl Green {
    /// The states in which such a move may start, and in which it may end.
    pub(super) fn ends(&self, product: &mut Product) -> Result<[Set; 2]> {
        let Some((level, from, to)) = self.edge else { return Ok([product.sets.full(); 2]) };
        Ok([product.sets.cube(&[(level, &[from])])?, product.sets.cube(&[(level, &[to])])?])
    }
}
