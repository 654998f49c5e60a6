//! Single runs through the sets: a path to a state, and a cycle.
//!
//! A path is found by keeping each of the growing sets that are reached, its *rings*. A closure
//! is taken apart into single rules only where the path passes. Walking back, a state's predecessor lies in the set from which it first
//! came. The path need not be shortest, but it moves only what its end depends on.

use super::cycles::Green;
use super::{Control, Cycles, Jump, Product, Region};
use crate::base::error::{Error, Result};
use crate::model::State;
use crate::model::graph::Sweep;
use crate::sets::diagram::{Direction, Set};

/// A state of the product at a location.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Point {
    pub location: usize,
    pub tuple: Vec<State>,
}

/// A path, as its start and the rule and the target of each move.
#[derive(Clone, Debug)]
pub struct Walk {
    pub start: Point,
    pub moves: Vec<(Option<usize>, Point)>,
}

impl Walk {
    pub fn end(&self) -> &Point {
        self.moves.last().map_or(&self.start, |last| &last.1)
    }

    fn then(mut self, rest: Walk) -> Walk {
        debug_assert_eq!(*self.end(), rest.start);
        self.moves.extend(rest.moves);
        self
    }

    fn takes(&self, green: &Green) -> bool {
        let sources = std::iter::once(&self.start).chain(self.moves.iter().map(|step| &step.1));
        sources.zip(&self.moves).any(|(source, (rule, target))| {
            rule.is_some_and(|rule| green.rules.contains(rule))
                && green.edge.is_none_or(|(level, from, to)| source.tuple[level] == from && target.tuple[level] == to)
        })
    }
}

impl Point {
    /// The point as one set for each member of a region.
    pub fn sets(&self, product: &mut Product, region: &Region) -> Result<Vec<Set>> {
        let set = product.sets.singleton(&self.tuple)?;
        Ok(region.members.iter().map(|member| if member.0 == self.location { set } else { Set::EMPTY }).collect())
    }
}

impl Control {
    /// The loops and jumps of a member of the region, each with the position of its target.
    fn moves(&self, product: &mut Product, region: &Region, from: usize) -> Result<Vec<(Jump, usize)>> {
        let (location, set) = region.members[from];
        let loops = &(&*self.locations[location].loops.rules & &region.rules) & &product.survey(set)?.enabled;
        let stay = |rule| (Jump { rule: Some(rule), guard: product.sets.full(), to: location }, from);
        Ok(loops.ones().map(stay).chain(region.jumps(self, from)).collect())
    }

    /// A path inside `region` from `sources` to `targets`, which have a set for each member. One must exist.
    pub fn path(&self, product: &mut Product, region: &Region, sources: Vec<Set>, targets: &[Set]) -> Result<Walk> {
        // For each member, its growing sets, each with where its new states came from.
        let mut rings = Vec::from_iter(sources.iter().map(|&set| vec![(set, Origin::Start)]));
        let (mut reached, mut queue, mut hit) = (sources, Sweep::default(), None);
        (0..reached.len())
            .filter(|&at| !reached[at].is_empty())
            .for_each(|at| queue.push(self.rank(region.members[at].0), at));
        while let Some(from) = queue.pop() {
            let ((location, bound), entered) = (region.members[from], reached[from]);
            let loops = product.relation.group(&(&*self.locations[location].loops.rules & &region.rules));
            let mut common = product.sets.intersection(entered, targets[from])?;
            if common.is_empty() {
                reached[from] = product.sets.saturate(&product.relation, Direction::Forward, entered, bound, &loops)?;
                rings[from].push((reached[from], Origin::Loops(entered)));
                common = product.sets.intersection(reached[from], targets[from])?;
            }
            if !common.is_empty() {
                hit = Some((from, common));
                break;
            }
            for (jump, to) in region.jumps(self, from) {
                let image = jump.image(product, reached[from])?;
                let image = product.sets.intersection(image, region.members[to].1)?;
                let both = product.sets.union(reached[to], image)?;
                if both != reached[to] {
                    rings[to].push((both, Origin::Jump(jump, from, reached[from])));
                    reached[to] = both;
                    queue.push(self.rank(region.members[to].0), to);
                }
            }
        }
        let (mut at, common) = hit.ok_or_else(lost)?;
        let mut point = Point { location: region.members[at].0, tuple: product.sets.first(common) };
        let mut moves = Vec::new();
        loop {
            let ring = rings[at].partition_point(|ring| !product.sets.contains(ring.0, &point.tuple));
            match rings[at][ring].1 {
                Origin::Start => break,
                Origin::Loops(entered) => {
                    let finer = self.loop_rings(product, region, at, entered, &point)?;
                    rings[at].splice(ring..ring, finer);
                }
                Origin::Jump(jump, from, set) => {
                    let before = predecessors(product, &jump, &point, set)?;
                    let before = Point { location: region.members[from].0, tuple: product.sets.first(before) };
                    moves.push((jump.rule, std::mem::replace(&mut point, before)));
                    at = from;
                }
            }
        }
        moves.reverse();
        Ok(Walk { start: point, moves })
    }

    /// Growing sets from `set` to one that holds `point`, by one loop of a member at a time.
    fn loop_rings(
        &self,
        product: &mut Product,
        region: &Region,
        at: usize,
        mut set: Set,
        point: &Point,
    ) -> Result<Vec<(Set, Origin)>> {
        let own = &self.locations[region.members[at].0].loops.rules;
        let mut loops = self.moves(product, region, at)?;
        loops.retain(|(jump, _)| jump.rule.is_some_and(|rule| own.contains(rule)));
        let mut rings = Vec::new();
        loop {
            let before = set;
            for &(jump, _) in &loops {
                let image = jump.image(product, set)?;
                let image = product.sets.intersection(image, region.members[at].1)?;
                let both = product.sets.union(set, image)?;
                rings.push((both, Origin::Jump(jump, at, std::mem::replace(&mut set, both))));
                if product.sets.contains(set, &point.tuple) {
                    return Ok(rings);
                }
            }
            if set == before {
                return Err(lost());
            }
        }
    }
}

/// How the states of a ring were reached.
#[derive(Clone, Copy)]
enum Origin {
    Start,
    /// By the loops of the location, from a set.
    Loops(Set),
    /// By one move, from a set at the member with this position.
    Jump(Jump, usize, Set),
}

fn lost() -> Error {
    Error::internal("the checker lost a run; please report this")
}

impl Cycles<'_> {
    /// A cycle in a region that [`Cycles::find`] has given.
    ///
    /// Walk backwards through all marks. If the end does not lead back to the start, then the
    /// start lies in an earlier strongly connected part: try again from there.
    pub fn cycle(&self, product: &mut Product, region: &Region) -> Result<Walk> {
        let marks = (0..=self.conditions.len()).filter_map(|position| self.mark(product, region, position).transpose());
        let marks = marks.collect::<Result<Vec<_>>>()?;
        let (location, set) = region.members[0];
        let mut end = Point { location, tuple: product.sets.first(set) };
        loop {
            let mut walk = Walk { start: end.clone(), moves: Vec::new() };
            for mark in &marks {
                if !mark.iter().any(|green| walk.takes(green)) {
                    let seeds = self.after_mark(product, region, mark)?;
                    let target = walk.start.sets(product, region)?;
                    let middle = self.control.path(product, region, seeds, &target)?;
                    walk = self.green_move(product, region, mark, &middle.start)?.then(middle).then(walk);
                }
            }
            let (sources, target) = (end.sets(product, region)?, walk.start.sets(product, region)?);
            let ahead = self.control.reach(product, sources.clone(), region)?;
            if region
                .position(walk.start.location)
                .is_some_and(|at| product.sets.contains(ahead[at], &walk.start.tuple))
            {
                return Ok(walk.then(self.control.path(product, region, sources, &target)?));
            }
            end = walk.start;
        }
    }

    fn green_move(&self, product: &mut Product, region: &Region, mark: &[Green], end: &Point) -> Result<Walk> {
        for green in mark.iter().filter(|green| green.edge.is_none_or(|(level, _, to)| end.tuple[level] == to)) {
            let [sources, _] = green.ends(product)?;
            for (from, &(location, set)) in region.members.iter().enumerate() {
                let jumps = &self.control.locations[location].jumps;
                if location != end.location && jumps.iter().all(|jump| jump.to != end.location) {
                    continue;
                }
                for (jump, _) in self.control.moves(product, region, from)? {
                    if jump.to == end.location && jump.rule.is_some_and(|rule| green.rules.contains(rule)) {
                        let before = predecessors(product, &jump, end, set)?;
                        let before = product.sets.intersection(before, sources)?;
                        if !before.is_empty() {
                            let start = Point { location, tuple: product.sets.first(before) };
                            return Ok(Walk { start, moves: vec![(jump.rule, end.clone())] });
                        }
                    }
                }
            }
        }
        Err(lost())
    }
}

/// The states of `among` from which `jump` leads to `point`.
fn predecessors(product: &mut Product, jump: &Jump, point: &Point, among: Set) -> Result<Set> {
    let set = product.sets.singleton(&point.tuple)?;
    let set = jump.rule.map_or(Ok(set), |rule| product.image(Direction::Backward, set, rule))?;
    let set = product.sets.intersection(set, jump.guard)?;
    product.sets.intersection(set, among)
}
