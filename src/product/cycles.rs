//! Cycles that meet several Büchi conditions at once.
//!
//! This is the fixpoint of Emerson and Lei (1986), run forwards: keep only the states that follow
//! a green move of each condition. Between its rounds the region is split into the strongly
//! connected parts of the control graph, and [pruned](super::prune) of rules that cannot recur.
//! Those two steps need no diagram operation and settle most cases.
//!
//! Invariant: a cycle that meets the conditions lies wholly in one of the regions left.
//! In a region that no step shrinks, a part without predecessors holds such a cycle.

use fixedbitset::FixedBitSet;

use super::{Control, Product, Region, prune};
use crate::diagram::{Direction, RuleSet, Set};
use crate::error::Result;
use crate::logic::Buchi;
use crate::model::{State, graph};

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

    fn next(&self, product: &mut Product, open: &mut Vec<Region>, exact: bool) -> Result<Option<Region>> {
        while let Some(region) = open.pop() {
            let mut parts = self.split(product, &region)?;
            if !matches!(&parts[..], [part] if part.members.len() == region.members.len()) {
                open.append(&mut parts);
                continue;
            }
            let mut region = parts.remove(0);
            let mut facts = FixedBitSet::with_capacity(product.relation.fact_count());
            for &(_, set) in &region.members {
                facts.union_with(&product.survey(set)?.facts);
            }
            product.sets.spend(region.members.len() * (1 + facts.len() / 512))?;
            let before = region.rules.clone();
            let recurring = prune::by_conditions(product, self.conditions, &facts, &mut region.rules)?;
            if region.rules == before {
                prune::by_levels(product, &facts, &mut region.rules)?;
            }
            if region.rules != before {
                open.push(region);
            } else if !exact {
                return Ok(Some(region));
            } else if let Some(smaller) = self.trim(product, &region, &recurring)? {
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
        product.sets.spend(count * (3 + region.rules.len() / 512))?;
        let (mut jumps, mut starts) = (Vec::new(), vec![0]);
        for (from, &(_, set)) in region.members.iter().enumerate() {
            for (jump, to) in region.jumps(self.control, from) {
                let sources = product.sets.intersection(set, jump.guard)?;
                let live = match jump.rule {
                    Some(rule) => product.survey(sources)?.enabled.contains(rule),
                    None => !sources.is_empty(),
                };
                jumps.extend(live.then_some((jump.rule, to)));
            }
            starts.push(jumps.len());
        }
        let leaving = |from: usize| &jumps[starts[from]..starts[from + 1]];
        let part = graph::components(count, |from| leaving(from).iter().map(|jump| jump.1));
        let mut order = Vec::from_iter(0..count);
        order.sort_by_key(|&member| part[member]);
        let (mut parts, mut rules) = (Vec::new(), product.relation.set([]));
        for members in order.chunk_by(|&a, &b| part[a] == part[b]) {
            rules.clear();
            for &from in members {
                let (location, set) = region.members[from];
                let (loops, survey) = (&self.control.locations[location].loops.rules, product.survey(set)?);
                let blocks = loops.as_slice().iter().zip(survey.enabled.as_slice());
                rules.as_mut_slice().iter_mut().zip(blocks).for_each(|(all, (a, b))| *all |= a & b);
                rules.extend(leaving(from).iter().filter(|jump| part[jump.1] == part[from]).filter_map(|jump| jump.0));
            }
            rules.intersect_with(&region.rules);
            if !rules.is_disjoint(self.progress) {
                parts.push(Region::new(members.iter().map(|&member| region.members[member]), rules.clone()));
            }
        }
        Ok(parts)
    }

    /// One round of the fixpoint, if it removes a state. `recurring` has the values that some levels must stay among.
    fn trim(
        &self,
        product: &mut Product,
        region: &Region,
        recurring: &[(usize, Vec<State>)],
    ) -> Result<Option<Region>> {
        if !recurring.is_empty() {
            let cube = product.sets.cube(&Vec::from_iter(recurring.iter().map(|(level, all)| (*level, &all[..]))))?;
            let sets = region.members.iter().map(|member| product.sets.intersection(member.1, cube));
            return Ok(Some(region.with(sets.collect::<Result<Vec<_>>>()?)));
        }
        let mut trimmed = region.clone();
        for (position, mark) in self.marks(product, region).iter().enumerate() {
            let seeds = self.after_mark(product, &trimmed, mark)?;
            let smaller = trimmed.with(self.control.reach(product, seeds, &trimmed)?);
            // Losing a location, or a state without progress, may let the cheap steps do the rest.
            let lost = smaller.members.len() < trimmed.members.len();
            if lost || position == 0 && smaller.members != trimmed.members {
                return Ok(Some(smaller));
            }
            trimmed = smaller;
        }
        Ok((trimmed.members != region.members).then_some(trimmed))
    }

    /// The *marks*: a cycle must take one green move from each.
    pub(super) fn marks(&self, product: &Product, region: &Region) -> Vec<Vec<Green>> {
        let mut marks = vec![vec![Green { rules: self.progress & &region.rules, edge: None }]];
        for Condition { automaton, level } in self.conditions {
            if level.is_some() || automaton.edges.len() == 1 {
                let edges = (0..).zip(&automaton.edges).flat_map(|(from, all)| all.iter().map(move |e| (from, e)));
                let greens = edges.filter(|(_, edge)| edge.green).map(|(from, edge)| Green {
                    rules: &product.rules(|action| edge.on.contains(action)) & &region.rules,
                    edge: level.map(|level| (level, from, edge.to)),
                });
                marks.push(greens.filter(|green| !green.rules.is_clear()).collect());
            }
        }
        marks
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
