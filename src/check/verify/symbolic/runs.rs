//! Single runs, drawn from sets by breadth-first search.

use std::collections::BTreeMap;

use super::cycles::Found;
use super::region::{Direction, Edge, Region, Sets, is_empty};
use super::system::System;
use crate::base::error::{Error, Result};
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
    pub fn at(point: Point) -> Self {
        Walk { points: vec![point], moves: Vec::new() }
    }

    pub fn end(&self) -> &Point {
        &self.points[self.moves.len()]
    }
}

fn lost() -> Error {
    Error::internal("the checker lost a bad run; please report this")
}

impl System {
    fn only(&mut self, point: &Point, locations: usize) -> Sets {
        let mut sets = vec![Set::EMPTY; locations];
        sets[point.location] = self.space.diagrams.singleton(&point.values);
        sets
    }

    /// A strongly connected set without predecessors in the hull, as a region with all `locations`.
    pub fn source_of(&mut self, hull: &Region, locations: &Region) -> Result<Region> {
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
    pub fn cycle(&mut self, source: &Region, found: &Found, start: &Point) -> Result<Walk> {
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
        self.walk_to(&mut walk, source, &home).map(|()| walk)
    }

    /// Goes on by the shortest way that ends with one of `steps`, if the region has any.
    pub fn walk_across(&mut self, walk: &mut Walk, region: &Region, steps: &Steps) -> Result<()> {
        let sources = self.across(region, steps, Direction::Backward)?;
        if is_empty(&sources) {
            return Ok(());
        }
        self.walk_to(walk, region, &sources)?;
        let Point { location, values } = walk.end().clone();
        let (member, here) = (&region.members[location], self.space.diagrams.singleton(&values));
        for (edge, to) in member.loops.iter().map(|&edge| (edge, location)).chain(member.jumps.iter().copied()) {
            if self.space.diagrams.contains(self.among(steps, edge), &values) {
                let image = self.image(edge, here, region.members[to].states, Direction::Forward)?;
                if !image.is_empty() {
                    walk.moves.push(self.transition(edge).action);
                    walk.points.push(Point { location: to, values: self.space.diagrams.first(image) });
                    return Ok(());
                }
            }
        }
        Err(lost())
    }

    /// Goes on by the shortest way to one of `targets`.
    pub fn walk_to(&mut self, walk: &mut Walk, region: &Region, targets: &[Set]) -> Result<()> {
        let (start, mut seen) = (walk.end().location, self.only(walk.end(), targets.len()));
        let (mut layer, mut layers) = (vec![(start, seen[start])], Vec::new());
        let mut point = 'search: loop {
            for &(location, set) in &layer {
                let found = self.space.diagrams.intersection(set, targets[location])?;
                if !found.is_empty() {
                    break 'search Point { location, values: self.space.diagrams.first(found) };
                }
            }
            let next = self.next_layer(region, &layer, &mut seen)?;
            layers.push(std::mem::replace(&mut layer, next));
            if layer.is_empty() {
                return Err(lost());
            }
        };
        let first = walk.moves.len();
        while let Some(layer) = layers.pop() {
            let (edge, before) = self.step_back(region, &layer, &point)?;
            walk.moves.push(self.transition(edge).action);
            walk.points.push(std::mem::replace(&mut point, before));
        }
        walk.moves[first..].reverse();
        walk.points[first + 1..].reverse();
        Ok(())
    }

    fn next_layer(&mut self, region: &Region, layer: &[(usize, Set)], seen: &mut [Set]) -> Result<Vec<(usize, Set)>> {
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
        let (diagrams, mut next) = (&mut self.space.diagrams, Vec::new());
        for (location, sets) in images {
            let fresh = diagrams.union_of(sets).and_then(|all| diagrams.difference(all, seen[location]))?;
            seen[location] = diagrams.union(seen[location], fresh)?;
            next.extend((!fresh.is_empty()).then_some((location, fresh)));
        }
        Ok(next)
    }

    /// A point of `layer`, and an edge from there to `point`.
    fn step_back(&mut self, region: &Region, layer: &[(usize, Set)], point: &Point) -> Result<(Edge, Point)> {
        let here = self.space.diagrams.singleton(&point.values);
        for &(location, set) in layer {
            let member = &region.members[location];
            let loops = if location == point.location { &member.loops[..] } else { &[] };
            let jumps = member.jumps.iter().filter(|jump| jump.1 == point.location).map(|jump| jump.0);
            for edge in jumps.chain(loops.iter().copied()) {
                let sources = self.image(edge, here, set, Direction::Backward)?;
                if !sources.is_empty() {
                    return Ok((edge, Point { location, values: self.space.diagrams.first(sources) }));
                }
            }
        }
        Err(lost())
    }
}
