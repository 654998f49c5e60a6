//! Parts of a composed system: a listed graph for the coordinator, with a set of states at each of its nodes.

use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::system::System;
use crate::base::error::Result;
use crate::model::Action;
use crate::model::graph::{self, Sweep};
use crate::sets::Steps;
use crate::sets::mdd::Set;

/// A transition, from the states of `guard`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Edge {
    pub transition: u32,
    pub guard: Set,
}

/// A *location* is a node of the coordinator's graph.
#[derive(Clone)]
pub struct Member {
    pub location: usize,
    pub states: Set,
    /// The edges that stay here.
    pub loops: Rc<[Edge]>,
    /// The others, each with the position of the member that it leads to.
    pub jumps: Vec<(Edge, usize)>,
}

/// A step is in the region if it follows an edge, from a state of one member to a state of one.
#[derive(Clone, Default)]
pub struct Region {
    pub members: Vec<Member>,
}

/// A set for each member of a region.
pub type Sets = Vec<Set>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Backward,
}

pub fn is_empty(sets: &[Set]) -> bool {
    sets.iter().all(|set| set.is_empty())
}

impl Member {
    pub fn edges(&self) -> impl Iterator<Item = Edge> + '_ {
        self.loops.iter().copied().chain(self.jumps.iter().map(|jump| jump.0))
    }

    /// Drops the edges that are not `kept`. Says whether a jump was among them.
    pub fn retain(&mut self, kept: impl Fn(Edge) -> bool) -> bool {
        if !self.loops.iter().all(|&edge| kept(edge)) {
            self.loops = self.loops.iter().copied().filter(|&edge| kept(edge)).collect();
        }
        let before = self.jumps.len();
        self.jumps.retain(|jump| kept(jump.0));
        self.jumps.len() < before
    }
}

impl Region {
    pub fn sets(&self) -> Sets {
        self.members.iter().map(|member| member.states).collect()
    }

    /// The same graph with other states.
    pub fn with(&self, sets: &[Set]) -> Region {
        let members = self.members.iter().zip(sets).map(|(member, &states)| Member { states, ..member.clone() });
        Region { members: members.collect() }
    }

    /// The members at these sorted positions, with the jumps among them.
    pub fn part(&self, positions: &[usize]) -> Region {
        let member = |&position: &usize| {
            let Member { location, states, loops, jumps } = &self.members[position];
            let jumps = jumps.iter().filter_map(|&(edge, to)| Some((edge, positions.binary_search(&to).ok()?)));
            Member { location: *location, states: *states, loops: loops.clone(), jumps: jumps.collect() }
        };
        Region { members: positions.iter().map(member).collect() }
    }

    /// Only the edges with a `wanted` action, and the silent ones.
    pub fn taking(mut self, system: &System, wanted: impl Fn(Action) -> bool) -> Region {
        for member in &mut self.members {
            member.retain(|edge| system.transition(edge).action.is_none_or(&wanted));
        }
        self
    }
}

/// A search for all that some states lead to, which can be taken up again.
pub struct Closure {
    pub sets: Sets,
    direction: Direction,
    /// For each member, the jumps to follow from it.
    jumps: Vec<Vec<(Edge, usize)>>,
    ranks: Vec<usize>,
    waiting: Sweep,
}

impl Closure {
    /// `sets` lie in the region.
    pub fn new(region: &Region, sets: Sets, direction: Direction) -> Self {
        let mut jumps = vec![Vec::new(); sets.len()];
        for (from, member) in region.members.iter().enumerate() {
            match direction {
                Direction::Forward => jumps[from].clone_from(&member.jumps),
                Direction::Backward => member.jumps.iter().for_each(|&(edge, to)| jumps[to].push((edge, from))),
            }
        }
        let ranks = graph::ranks(sets.len(), |from| jumps[from].iter().map(|jump| jump.1));
        jumps.iter_mut().for_each(|own| own.sort_by_key(|jump| jump.1));
        let mut waiting = Sweep::default();
        (0..sets.len()).filter(|&at| !sets[at].is_empty()).for_each(|at| waiting.push(ranks[at], at));
        Closure { sets, direction, jumps, ranks, waiting }
    }

    /// Goes on for about `work`, and says whether it is done.
    pub fn advance(&mut self, system: &mut System, region: &Region, work: u64) -> Result<bool> {
        let mut generation = system.space.diagrams.checkpoint();
        let end = system.space.diagrams.budget.spent().saturating_add(work);
        while system.space.diagrams.budget.spent() < end {
            let Some(from) = self.waiting.pop() else { return Ok(true) };
            let member = &region.members[from];
            let (loops, diagrams) = (system.joined(&member.loops)?, &mut system.space.diagrams);
            diagrams.spend(4 + self.jumps[from].len())?;
            self.sets[from] = match self.direction {
                Direction::Forward => loops.reach(diagrams, self.sets[from], member.states)?,
                Direction::Backward => loops.coreach(diagrams, self.sets[from], member.states)?,
            };
            for parallel in self.jumps[from].chunk_by(|a, b| a.1 == b.1) {
                let (to, all) = (parallel[0].1, region.members[parallel[0].1].states);
                if self.sets[to] == all {
                    continue;
                }
                let image = system.images(parallel.iter().map(|jump| jump.0), self.sets[from], all, self.direction)?;
                let larger = system.space.diagrams.union(self.sets[to], image)?;
                if std::mem::replace(&mut self.sets[to], larger) != larger {
                    self.waiting.push(self.ranks[to], to);
                }
            }
            system.space.diagrams.collect(&mut generation, &mut self.sets);
        }
        Ok(false)
    }
}

impl System {
    /// The states `within` that `edge` leads to from `set`, or from which it leads to `set`.
    pub fn image(&mut self, edge: Edge, set: Set, within: Set, direction: Direction) -> Result<Set> {
        let (transition, diagrams) = (&self.transitions[edge.transition as usize], &mut self.space.diagrams);
        match direction {
            Direction::Forward => {
                let sources = diagrams.intersection(set, edge.guard)?;
                diagrams.image(sources, transition.relation, within)
            }
            Direction::Backward => {
                let sources = diagrams.image(set, transition.converse, within)?;
                diagrams.intersection(sources, edge.guard)
            }
        }
    }

    /// The same for many edges. They are joined unless that would copy their guards.
    fn images(
        &mut self,
        edges: impl ExactSizeIterator<Item = Edge> + Clone,
        set: Set,
        within: Set,
        direction: Direction,
    ) -> Result<Set> {
        if edges.len() > 4 && direction == Direction::Forward && edges.clone().all(|edge| edge.guard == Set::ALL) {
            return self.joined(&Vec::from_iter(edges))?.after(&mut self.space.diagrams, set, within);
        }
        let mut images = edges.map(|edge| self.image(edge, set, within, direction));
        match images.len() {
            1 => images.next().expect("there is one"),
            _ => images.collect::<Result<Vec<_>>>().and_then(|all| self.space.diagrams.union_of(all)),
        }
    }

    /// `sets`, and all that they lead to in the region, or that leads to them.
    pub fn close(&mut self, region: &Region, sets: Sets, direction: Direction) -> Result<Sets> {
        let mut closure = Closure::new(region, sets, direction);
        closure.advance(self, region, u64::MAX).map(|_| closure.sets)
    }

    /// Like a forward [`System::close`], one edge at a time (Roig, Cortadella and Pastor, 1995). No guard is built
    /// into a relation, so this is quicker where the guards have far larger diagrams than the states.
    pub fn chain(&mut self, region: &Region, mut sets: Sets) -> Result<Sets> {
        let mut follow = |sets: &mut Sets, from: usize, (edge, to): (Edge, usize)| {
            self.space.diagrams.spend(1)?;
            let image = self.image(edge, sets[from], region.members[to].states, Direction::Forward)?;
            self.space.diagrams.union(sets[to], image).map(|larger| sets[to] = larger)
        };
        let mut closed = vec![Set::EMPTY; sets.len()];
        while closed != sets {
            for (from, member) in region.members.iter().enumerate() {
                while std::mem::replace(&mut closed[from], sets[from]) != sets[from] {
                    member.loops.iter().try_for_each(|&edge| follow(&mut sets, from, (edge, from)))?;
                }
                member.jumps.iter().try_for_each(|&jump| follow(&mut sets, from, jump))?;
            }
        }
        Ok(sets)
    }

    /// The states in which those of `steps` that are in the region end or, going backward, start.
    pub fn across(&mut self, region: &Region, steps: &Steps, direction: Direction) -> Result<Sets> {
        let mut found = vec![Vec::new(); region.members.len()];
        for (from, member) in region.members.iter().enumerate().filter(|own| !own.1.states.is_empty()) {
            self.space.diagrams.spend(2 + (member.loops.len() + member.jumps.len()) / 4)?;
            let usual = if self.may_meet(member.states, steps.usual)? { steps.usual } else { Set::EMPTY };
            let mut groups = IndexMap::<Set, Vec<Edge>, FxBuildHasher>::default();
            for &edge in member.loops.iter() {
                let sources = self.among(steps, edge);
                // An edge with more sources joins the usual ones too, so that many kinds of steps share that join.
                if !usual.is_empty() && self.space.diagrams.is_subset(usual, sources)? {
                    groups.entry(usual).or_default().push(edge);
                }
                if sources != steps.usual && self.may_meet(member.states, sources)? {
                    groups.entry(sources).or_default().push(edge);
                }
            }
            for (sources, edges) in groups {
                let (loops, diagrams) = (self.joined(&edges)?, &mut self.space.diagrams);
                let sources = diagrams.intersection(member.states, sources)?;
                found[from].push(match direction {
                    Direction::Forward => loops.after(diagrams, sources, member.states)?,
                    Direction::Backward => loops.before(diagrams, member.states, sources)?,
                });
            }
            for &(edge, to) in &member.jumps {
                let sources = self.among(steps, edge);
                if self.may_meet(member.states, sources)? {
                    let sources = self.space.diagrams.intersection(member.states, sources)?;
                    let targets = region.members[to].states;
                    match direction {
                        Direction::Forward => found[to].push(self.image(edge, sources, targets, direction)?),
                        Direction::Backward => found[from].push(self.image(edge, targets, sources, direction)?),
                    }
                }
            }
        }
        found.into_iter().map(|sets| self.space.diagrams.union_of(sets)).collect()
    }

    /// The same steps. A guard with more nodes than its member's states is cut down to those.
    pub fn with_short_guards(&mut self, mut region: Region) -> Result<Region> {
        let diagrams = &mut self.space.diagrams;
        for Member { states, loops, jumps, .. } in &mut region.members {
            let most = diagrams.nodes_of(*states).len();
            for edge in Rc::make_mut(loops).iter_mut().chain(jumps.iter_mut().map(|jump| &mut jump.0)) {
                let size = diagrams.nodes_of(edge.guard).len();
                diagrams.spend(1 + size / 4)?;
                if size > most {
                    edge.guard = diagrams.intersection(edge.guard, *states)?;
                }
            }
        }
        Ok(region)
    }

    /// The states of the region that enable no edge.
    pub fn stuck(&mut self, region: &Region) -> Result<Sets> {
        let stuck = |member: &Member| {
            let mut left = member.states;
            for &(edge, _) in &member.jumps {
                let (sources, diagrams) = (self.transition(edge).sources, &mut self.space.diagrams);
                let sources = diagrams.intersection(sources, edge.guard)?;
                left = diagrams.difference(left, sources)?;
            }
            if !left.is_empty() {
                for &part in self.joined(&member.loops)?.parts() {
                    let sources = self.space.diagrams.sources(part)?;
                    left = self.space.diagrams.difference(left, sources)?;
                }
            }
            Ok(left)
        };
        region.members.iter().map(stuck).collect()
    }

    pub fn common(&mut self, a: &[Set], b: &[Set]) -> Result<Sets> {
        a.iter().zip(b).map(|(&a, &b)| self.space.diagrams.intersection(a, b)).collect()
    }

    pub fn without(&mut self, a: &[Set], b: &[Set]) -> Result<Sets> {
        a.iter().zip(b).map(|(&a, &b)| self.space.diagrams.difference(a, b)).collect()
    }
}
