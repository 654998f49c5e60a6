//! What cannot recur, judged on one level at a time.
//!
//! A cycle of the product is a cycle on every level. So it stays in one *class* of each level: a strongly connected
//! set of its values. A transition can recur only if it can stay in a class on each of its levels, and a response
//! can be reached only from the classes in which it starts. This treats all pairs at once, and needs no image.

use std::collections::VecDeque;
use std::rc::Rc;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::demand::Question;
use super::region::Region;
use super::system::System;
use crate::base::error::Result;
use crate::model::{ActionSet, graph};
use crate::sets::Steps;
use crate::sets::mdd::{Level, Set, Value};

struct Outline {
    /// Those of the region.
    facts: Rc<FixedBitSet>,
    /// For each transition that may recur, the facts of its sources.
    sources: Vec<Option<Rc<FixedBitSet>>>,
    /// For each fact, a number for its class that is less than the size of its level.
    classes: Vec<Value>,
    widened: FxHashMap<Set, Set>,
}

impl System {
    /// Says whether the region has lost more than some loops, or all its progress.
    pub fn prune(&mut self, region: &mut Region, question: &Question) -> Result<bool> {
        let mut outline = self.outline(region)?;
        self.find_classes(&mut outline)?;
        let mut has_changed = false;
        for member in &mut region.members {
            has_changed |= member.retain(|edge| outline.sources[edge.transition as usize].is_some());
        }
        let live = self.transitions.iter().zip(&outline.sources).filter(|own| own.1.is_some());
        let live = self.alphabet.set(live.filter_map(|own| own.0.action));
        if has_changed || !live.intersects(&question.progress) {
            return Ok(true);
        }
        let (mut needed, mut unanswered) = (Vec::new(), Vec::new());
        for pair in &question.demand.pairs[1..] {
            let answered = self.leading_to(&pair.response, &live, &mut outline)?;
            match &pair.request {
                _ if answered == Set::ALL => {}
                None => needed.push(answered),
                Some(request) => unanswered.push(request.map(|set| self.space.diagrams.difference(set, answered))?),
            }
        }
        let forbidden = Steps::union(&Vec::from_iter(&unanswered), &mut self.space.diagrams)?;
        let (doomed, needed) = (self.doomed(&forbidden)?, self.space.diagrams.intersection_of(needed)?);
        let within = self.space.diagrams.difference(needed, doomed)?;
        for member in &mut region.members {
            let states = self.space.diagrams.intersection(member.states, within)?;
            has_changed |= std::mem::replace(&mut member.states, states) != states;
            has_changed |= !unanswered.is_empty() && self.bar(member, &forbidden, doomed, Set::ALL)?;
        }
        Ok(has_changed)
    }

    fn outline(&mut self, region: &Region) -> Result<Outline> {
        let mut facts = FixedBitSet::with_capacity(self.facts.count());
        for member in &region.members {
            facts.union_with(&*self.facts_of(member.states)?);
        }
        let (facts, mut sources) = (Rc::new(facts), vec![None::<Rc<FixedBitSet>>; self.transitions.len()]);
        for edge in region.members.iter().flat_map(|member| member.edges()) {
            let known = &mut sources[edge.transition as usize];
            match known {
                _ if edge.guard == Set::ALL => *known = Some(facts.clone()),
                Some(known) if Rc::ptr_eq(known, &facts) => {}
                Some(known) => Rc::make_mut(known).union_with(&*self.facts_of(edge.guard)?),
                None => *known = Some(self.facts_of(edge.guard)?),
            }
        }
        let diagrams = &mut self.space.diagrams;
        let edges = region.members.iter().map(|member| member.loops.len() / 4 + member.jumps.len()).sum::<usize>();
        diagrams.spend(edges + (sources.len() + facts.len()) / 16)?;
        let classes = diagrams.levels().skip(1).flat_map(|level| diagrams.domain_of(level)).collect();
        Ok(Outline { facts, sources, classes, widened: FxHashMap::default() })
    }

    /// Drops the transitions that cannot recur. Only their levels are looked at again.
    fn find_classes(&mut self, outline: &mut Outline) -> Result<()> {
        let Outline { facts, sources, classes, .. } = outline;
        let (mut queue, mut is_waiting) = (VecDeque::new(), FixedBitSet::with_capacity(self.projections.len()));
        let mut suspects = Vec::from_iter((0..sources.len()).filter(|&transition| sources[transition].is_some()));
        let mut arcs = Vec::new();
        loop {
            let levels = suspects.drain(..).flat_map(|transition| &self.transitions[transition].levels);
            queue.extend(levels.copied().filter(|level| !is_waiting.put(level.index())));
            let Some(level) = queue.pop_front() else { return Ok(()) };
            is_waiting.remove(level.index());
            let (first, projections) = (self.facts.number(level, 0), &self.projections[level.index()]);
            let is_possible = |own: &FixedBitSet, (from, to): (Value, Value)| {
                let (from, to) = (first + from as usize, first + to as usize);
                own.contains(from) && facts.contains(from) && facts.contains(to)
            };
            let (size, mut work) = (self.space.diagrams.size(level) as usize, projections.len());
            arcs.clear();
            for (own, moves) in projections.iter().filter_map(|own| Some((sources[own.0 as usize].as_ref()?, &own.1))) {
                arcs.extend(moves.iter().copied().filter(|&arc| arc.0 != arc.1 && is_possible(own, arc)));
                work += moves.len();
            }
            arcs.sort_unstable();
            let classes = &mut classes[first..][..size];
            if arcs.len() < 2 {
                classes.iter_mut().zip(0..).for_each(|(class, value)| *class = value);
            } else {
                classes.copy_from_slice(&graph::components(size, |from| {
                    let rest = &arcs[arcs.partition_point(|arc| (arc.0 as usize) < from)..];
                    rest.iter().take_while(move |arc| arc.0 as usize == from).map(|arc| arc.1 as usize)
                }));
            }
            for &(transition, ref moves) in projections {
                let stays = |arc: &&(Value, Value)| classes[arc.0 as usize] == classes[arc.1 as usize];
                let is_dead = |own: &mut Rc<_>| !moves.iter().filter(stays).any(|&arc| is_possible(own, arc));
                suspects.extend(sources[transition as usize].take_if(is_dead).map(|_| transition as usize));
            }
            self.space.diagrams.spend(2 + (size + work) / 2)?;
        }
    }

    /// At least the states of the region that share a cycle with one of `steps`, if only `live` actions recur.
    fn leading_to(&mut self, steps: &Steps, live: &ActionSet, outline: &mut Outline) -> Result<Set> {
        let mut sources = Vec::from_iter(steps.special.iter().filter(|own| live.contains(own.0)).map(|own| own.1));
        if sources.contains(&Set::ALL) {
            return Ok(Set::ALL);
        }
        sources.extend(live.iter().nth(sources.len()).is_some().then_some(steps.usual));
        let widened = sources.into_iter().map(|set| self.widened(set, outline)).collect::<Result<Vec<_>>>()?;
        self.space.diagrams.union_of(widened)
    }

    /// Among the states that are made of the facts, those that have the classes of one in `set`.
    fn widened(&mut self, set: Set, outline: &mut Outline) -> Result<Set> {
        let level = self.space.diagrams.level(set);
        if level == Level::BOTTOM {
            return Ok(set);
        } else if let Some(&known) = outline.widened.get(&set) {
            return Ok(known);
        }
        let (first, values) = (self.facts.number(level, 0), self.space.diagrams.domain_of(level));
        let mut of_class = vec![Set::EMPTY; values.len()];
        self.space.diagrams.spend(4 + values.len() / 2)?;
        for edge in self.space.diagrams.edges(set).to_vec() {
            let fact = first + edge.value as usize;
            if outline.facts.contains(fact) {
                let (child, class) = (self.widened(edge.child, outline)?, outline.classes[fact] as usize);
                of_class[class] = self.space.diagrams.union(of_class[class], child)?;
            }
        }
        let values = values.filter(|&value| outline.facts.contains(first + value as usize));
        let edges = Vec::from_iter(values.map(|v| (v, of_class[outline.classes[first + v as usize] as usize])));
        let widened = match &edges[..] {
            [(_, child), rest @ ..] if rest.iter().all(|edge| edge.1 == *child) => *child,
            _ => self.space.diagrams.make(level, edges),
        };
        outline.widened.insert(set, widened);
        Ok(widened)
    }
}
