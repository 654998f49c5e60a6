//! Single runs, drawn from sets by breadth-first search.

use std::collections::BTreeMap;

use super::cycles::Found;
use super::faults::{End, Finding};
use super::region::{Direction, Edge, Region, Sets, is_empty};
use super::system::{SILENT, System};
use crate::base::error::Result;
use crate::model::Action;
use crate::sets::Steps;
use crate::sets::mdd::{Set, Value};

/// One state of the composed system.
#[derive(Clone)]
pub struct Point {
    pub location: usize,
    pub values: Vec<Value>,
}

/// Its regions have each location at its own position.
pub struct Walk {
    /// One more than there are moves.
    pub points: Vec<Point>,
    /// `None` for a silent one.
    pub moves: Vec<Option<Action>>,
}

impl Walk {
    fn at(point: Point) -> Self {
        Walk { points: vec![point], moves: Vec::new() }
    }

    pub fn end(&self) -> &Point {
        &self.points[self.moves.len()]
    }
}

impl System {
    /// The stem and the cycle of a bad run from the location `start`. `None` if `region` has the finding only in
    /// states that are not reached.
    pub fn run(&mut self, region: &Region, start: usize, finding: &Finding) -> Result<Option<[Walk; 2]>> {
        self.space.diagrams.budget.growing("the search for a short counterexample", "");
        let mut stem = Walk::at(Point { location: start, values: vec![0; self.space.diagrams.levels().len()] });
        let targets = match &finding.end {
            End::States(sets) => region.with(sets),
            End::Cycle(found) => self.source_of(&found.hull, region)?,
        };
        if let Some(steps) = &finding.via {
            let before = self.close(region, targets.sets(), Direction::Backward)?;
            if !self.walk_across(&mut stem, &region.with(&before), steps)? {
                return Ok(None);
            }
        }
        let cycle = match (self.walk_to(&mut stem, region, &targets.sets())?, &finding.end) {
            (false, _) => None,
            (true, End::States(_)) => Some(Walk::at(stem.end().clone())),
            (true, End::Cycle(found)) => self.cycle(&targets, found, stem.end())?,
        };
        Ok(cycle.map(|cycle| [stem, cycle]))
    }

    fn only(&mut self, point: &Point, locations: usize) -> Sets {
        let mut sets = vec![Set::EMPTY; locations];
        sets[point.location] = self.space.diagrams.singleton(&point.values);
        sets
    }

    /// A strongly connected set without predecessors in the hull, as a region with all `locations`.
    fn source_of(&mut self, hull: &Region, locations: &Region) -> Result<Region> {
        let (mut region, mut left) = (hull.clone(), hull.sets());
        while let Some(position) = left.iter().position(|set| !set.is_empty()) {
            let point = Point { location: position, values: self.space.diagrams.first(left[position]) };
            let start = self.only(&point, left.len());
            let before = self.close(&region, start.clone(), Direction::Backward)?;
            region = region.with(&before);
            left = self.close(&region, start, Direction::Forward).and_then(|both| self.without(&before, &both))?;
        }
        let mut all = locations.with(&vec![Set::EMPTY; locations.members.len()]);
        for mut member in region.members {
            member.jumps.iter_mut().for_each(|jump| jump.1 = hull.members[jump.1].location);
            let location = member.location;
            all.members[location] = member;
        }
        Ok(all)
    }

    /// A cycle from `start` in the strongly connected `source` of the hull, with each response that it holds.
    fn cycle(&mut self, source: &Region, found: &Found, start: &Point) -> Result<Option<Walk>> {
        let mut walk = Walk::at(start.clone());
        // Progress comes last, since the others mostly bring it.
        for steps in found.pairs[1..].iter().chain(&found.pairs[..1]).map(|pair| &pair.response) {
            let is_one = |(point, action): (&Point, &Option<Action>)| {
                action.is_some_and(|action| self.space.diagrams.contains(steps.on(action), &point.values))
            };
            if !walk.points.iter().zip(&walk.moves).any(is_one) {
                self.walk_across(&mut walk, source, steps)?;
            }
        }
        let home = self.only(start, source.members.len());
        self.walk_to(&mut walk, source, &home).map(|is_home| is_home.then_some(walk))
    }

    /// Goes on by the shortest way that ends with one of `steps`, and says whether there is one.
    fn walk_across(&mut self, walk: &mut Walk, region: &Region, steps: &Steps) -> Result<bool> {
        let sources = self.across(region, steps, Direction::Backward)?;
        if is_empty(&sources) || !self.walk_to(walk, region, &sources)? {
            return Ok(false);
        }
        let Point { location, values } = walk.end().clone();
        let (member, here) = (&region.members[location], self.space.diagrams.singleton(&values));
        for (edge, to) in member.loops.iter().map(|&edge| (edge, location)).chain(member.jumps.iter().copied()) {
            if self.space.diagrams.contains(self.among(steps, edge), &values) {
                let image = self.image(edge, here, region.members[to].states, Direction::Forward)?;
                if !image.is_empty() {
                    walk.moves.push(self.transition(edge).action);
                    walk.points.push(Point { location: to, values: self.space.diagrams.first(image) });
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Goes on by the shortest way to one of `targets`, and says whether there is one.
    fn walk_to(&mut self, walk: &mut Walk, region: &Region, targets: &[Set]) -> Result<bool> {
        let (mut last, mut seen) = (walk.end().location, self.only(walk.end(), targets.len()));
        let (mut front, mut layers) = (BTreeMap::from([(last, seen[last])]), Vec::new());
        let is_passing =
            |location: &usize| region.members[*location].edges().next().is_some_and(|edge| edge.transition == SILENT);
        let mut point = 'search: loop {
            // Silent moves count for nothing, so they are all made first, in sweeps.
            let passing = front.range(last..).chain(&front).map(|own| *own.0).find(is_passing);
            let layer = match passing {
                Some(location) => Vec::from_iter(front.remove_entry(&location)),
                None => Vec::from_iter(std::mem::take(&mut front)),
            };
            let Some(first) = layer.first() else { return Ok(false) };
            last = first.0;
            for &(location, set) in &layer {
                let found = self.space.diagrams.intersection(set, targets[location])?;
                if !found.is_empty() {
                    break 'search Point { location, values: self.space.diagrams.first(found) };
                }
            }
            self.expand(region, &layer, &mut seen, &mut front)?;
            layers.push(layer);
        };
        let first = walk.moves.len();
        while let Some(layer) = layers.pop() {
            if let Some((edge, before)) = self.step_back(region, &layer, &point)? {
                walk.moves.push(self.transition(edge).action);
                walk.points.push(std::mem::replace(&mut point, before));
            }
        }
        walk.moves[first..].reverse();
        walk.points[first + 1..].reverse();
        Ok(true)
    }

    /// Adds the new successors of `layer` to `front`.
    fn expand(
        &mut self,
        region: &Region,
        layer: &[(usize, Set)],
        seen: &mut [Set],
        front: &mut BTreeMap<usize, Set>,
    ) -> Result<()> {
        let mut images = BTreeMap::<usize, Vec<Set>>::new();
        for &(from, set) in layer {
            let member = &region.members[from];
            let stayed = self.joined(&member.loops)?.after(&mut self.space.diagrams, set, member.states)?;
            images.entry(from).or_default().push(stayed);
            for &(edge, to) in &member.jumps {
                let image = self.image(edge, set, region.members[to].states, Direction::Forward)?;
                images.entry(to).or_default().push(image);
            }
        }
        let diagrams = &mut self.space.diagrams;
        for (location, sets) in images {
            let fresh = diagrams.union_of(sets).and_then(|all| diagrams.difference(all, seen[location]))?;
            seen[location] = diagrams.union(seen[location], fresh)?;
            if !fresh.is_empty() {
                let waiting = front.entry(location).or_default();
                *waiting = diagrams.union(*waiting, fresh)?;
            }
        }
        Ok(())
    }

    /// A point of `layer`, and an edge from there to `point`.
    fn step_back(&mut self, region: &Region, layer: &[(usize, Set)], point: &Point) -> Result<Option<(Edge, Point)>> {
        let here = self.space.diagrams.singleton(&point.values);
        self.space.diagrams.spend(point.values.len())?;
        for &(location, set) in layer {
            let member = &region.members[location];
            let loops = if location == point.location { &member.loops[..] } else { &[] };
            let jumps = member.jumps.iter().filter(|jump| jump.1 == point.location).map(|jump| jump.0);
            for edge in jumps.chain(loops.iter().copied()) {
                let sources = self.image(edge, here, set, Direction::Backward)?;
                if !sources.is_empty() {
                    return Ok(Some((edge, Point { location, values: self.space.diagrams.first(sources) })));
                }
            }
        }
        Ok(None)
    }
}
