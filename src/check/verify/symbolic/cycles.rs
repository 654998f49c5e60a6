//! Cycles that meet a demand.
//!
//! This is the fixpoint of Emerson and Lei (1986), run forwards and for Streett pairs: a request is allowed only
//! in states that follow a response. Between its rounds the region is split into the strongly connected parts of
//! the coordinator's graph, and [pruned](super::prune). Those two steps need few diagram operations and settle most cases.
//!
//! Invariant: a cycle that meets the demand lies wholly in one of the regions left. A *hull* is a region that no
//! round shrinks. In it, a strongly connected set without predecessors holds a cycle that meets all pairs.

use std::rc::Rc;

use super::demand::{Demand, Pair, Question};
use super::region::{Direction, Edge, Member, Region};
use super::system::System;
use crate::base::error::Result;
use crate::model::{Action, ActionSet, graph};
use crate::sets::Steps;
use crate::sets::mdd::Set;

/// A hull, with pairs that imply the demand there.
pub struct Found {
    pub hull: Region,
    pub pairs: Vec<Rc<Pair>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Care {
    /// Only split and prune.
    Quick,
    Exact,
}

/// Says of a part of the graph whether it may hold a cycle, from what the caller knows.
pub type Filter<'f> = &'f mut dyn FnMut(&mut System, &Region) -> Result<bool>;

/// The regions that are left, each with the number of the pair whose round comes next.
struct Open<'f> {
    regions: Vec<(Region, usize)>,
    filter: Option<Filter<'f>>,
}

impl Open<'_> {
    fn may_hold_cycle(&mut self, system: &mut System, part: &Region) -> Result<bool> {
        self.filter.as_mut().map_or(Ok(true), |filter| filter(system, part))
    }
}

impl System {
    pub fn find_cycle(&mut self, region: &Region, question: &Question) -> Result<Option<Found>> {
        self.find_cycle_with(region, question, None)
    }

    pub fn find_cycle_with(
        &mut self,
        region: &Region,
        question: &Question,
        filter: Option<Filter>,
    ) -> Result<Option<Found>> {
        let mut open = self.open(region, question, filter)?;
        while let Some(hull) = self.next(&mut open, question, Care::Exact)? {
            if let Some(found) = self.choose(hull, question)? {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// Smaller regions that hold all cycles for the question, and none of its forbidden steps.
    pub fn narrow(&mut self, region: &Region, question: &Question, care: Care) -> Result<Vec<Region>> {
        let mut open = self.open(region, question, None)?;
        std::iter::from_fn(|| self.next(&mut open, question, care).transpose()).collect()
    }

    /// What is left of the graph without the forbidden steps.
    fn open<'f>(&mut self, region: &Region, question: &Question, filter: Option<Filter<'f>>) -> Result<Open<'f>> {
        let forbidden = Vec::from_iter(question.demand.forbidden.iter().map(|steps| &**steps));
        let forbidden = Steps::union(&forbidden, &mut self.space.diagrams)?;
        let (mut region, doomed) = (region.clone(), self.doomed(&forbidden)?);
        let mut thinned = Vec::new();
        for (position, member) in region.members.iter_mut().enumerate().filter(|_| forbidden != Steps::NONE) {
            let before = member.loops.len();
            self.bar(member, &forbidden, doomed, Set::ALL)?;
            thinned.extend((member.loops.len() < before).then_some(position));
        }
        // Where only a few members lose a loop, the graph may well fall apart there.
        if 4 * thinned.len() <= region.members.len() {
            thinned.into_iter().try_for_each(|position| self.cut(&mut region, position, question))?;
        }
        let within = self.space.diagrams.complement(doomed)?;
        let mut open = Open { regions: Vec::new(), filter };
        // Most members go for their facts alone, before their states are touched.
        for mut part in self.split(region, within, &question.progress)? {
            if open.may_hold_cycle(self, &part)? {
                for member in &mut part.members {
                    member.states = self.space.diagrams.intersection(member.states, within)?;
                }
                open.regions.push((part, 0));
            }
        }
        Ok(open)
    }

    /// A cycle either stays at the member or enters it by a jump. This keeps the states that follow one of the two.
    fn cut(&mut self, region: &mut Region, position: usize, question: &Question) -> Result<()> {
        let Member { states, loops, .. } = region.members[position].clone();
        let staying = self.narrow(&region.part(&[position]), &question.clone().once_barred(), Care::Quick)?;
        let mut entering = Vec::from_iter(staying.iter().map(|part| part.members[0].states));
        for member in &region.members {
            for &(edge, _) in member.jumps.iter().filter(|jump| jump.1 == position) {
                entering.push(self.image(edge, member.states, states, Direction::Forward)?);
            }
        }
        let (loops, diagrams, member) = (self.joined(&loops)?, &mut self.space.diagrams, &mut region.members[position]);
        member.states = diagrams.union_of(entering).and_then(|entering| loops.reach(diagrams, entering, states))?;
        for (edge, _) in &mut member.jumps {
            edge.guard = diagrams.intersection(edge.guard, member.states)?;
        }
        Ok(())
    }

    /// Tries the ways of a choice. That with the fewest possible ways goes first, so that idle ones do not multiply.
    fn choose(&mut self, hull: Region, question: &Question) -> Result<Option<Found>> {
        let (mut rest, mut best) = (question.clone().once_barred(), None::<(usize, Vec<&Demand>)>);
        for (position, choice) in question.demand.choices.iter().enumerate() {
            let mut possible = Vec::new();
            for way in choice.iter() {
                let question = rest.and(way);
                let mut open = self.open(&hull, &question, None)?;
                possible.extend(self.next(&mut open, &question, Care::Exact)?.map(|_| way));
            }
            let is_forced = possible.len() <= 1;
            best = best.filter(|best| best.1.len() <= possible.len()).or(Some((position, possible)));
            if is_forced {
                break;
            }
        }
        let Some((position, ways)) = best else { return Ok(Some(Found { hull, pairs: rest.demand.pairs })) };
        rest.demand.choices.remove(position);
        let find = |way| crate::logic::deeper(|| self.find_cycle(&hull, &rest.and(way))).transpose();
        ways.into_iter().find_map(find).transpose()
    }

    fn next(&mut self, open: &mut Open, question: &Question, care: Care) -> Result<Option<Region>> {
        while let Some((region, mut pair)) = open.regions.pop() {
            let before = region.members.len();
            let mut parts = self.split(region, Set::ALL, &question.progress)?;
            if let [region] = &mut parts[..]
                && region.members.len() == before
                && !(self.drop_idle_edges(region)?
                    || self.prune(region, question)?
                    || care == Care::Exact && self.trim(region, &question.demand.pairs, &mut pair)?)
            {
                return Ok(parts.pop());
            }
            for part in parts {
                if part.members.len() == before || open.may_hold_cycle(self, &part)? {
                    open.regions.push((part, pair));
                }
            }
        }
        Ok(None)
    }

    /// The strongly connected parts of the graph that may make progress `within` some states.
    fn split(&mut self, mut region: Region, within: Set, progress: &ActionSet) -> Result<Vec<Region>> {
        let mut is_live = Vec::new();
        for member in &mut region.members {
            self.space.diagrams.spend(2 + member.jumps.len())?;
            is_live.push(self.may_meet(member.states, within)?);
            for (edge, to) in std::mem::take(&mut member.jumps) {
                if is_live[is_live.len() - 1] && self.may_meet(edge.guard, within)? {
                    member.jumps.push((edge, to));
                }
            }
        }
        let members = &region.members;
        let part = graph::components(members.len(), |from| members[from].jumps.iter().map(|jump| jump.1));
        let mut is_kept = vec![false; members.len()];
        for (member, own) in members.iter().zip(&part).zip(is_live).filter(|own| own.1).map(|own| own.0) {
            let inner = member.jumps.iter().filter(|jump| part[jump.1] == *own).map(|jump| jump.0);
            let mut edges = inner.chain(member.loops.iter().copied());
            let is_kept = &mut is_kept[*own as usize];
            *is_kept = *is_kept || edges.any(|edge| self.takes(edge, |action| progress.contains(action)));
        }
        let mut kept = Vec::from_iter((0..members.len()).filter(|&at| is_kept[part[at] as usize]));
        kept.sort_by_key(|&at| part[at]);
        Ok(kept.chunk_by(|&a, &b| part[a] == part[b]).map(|positions| region.part(positions)).collect())
    }

    /// Makes the guard of each jump its very sources, and drops edges that have none. Says whether a jump went.
    fn drop_idle_edges(&mut self, region: &mut Region) -> Result<bool> {
        let mut has_changed = false;
        for member in &mut region.members {
            let facts = self.facts_of(member.states)?;
            self.space.diagrams.spend(member.loops.len() + member.jumps.len())?;
            has_changed |= member
                .retain(|edge| self.allows(&facts, self.transition(edge).sources) && self.allows(&facts, edge.guard));
            for (edge, _) in &mut member.jumps {
                let (sources, diagrams) = (self.transition(*edge).sources, &mut self.space.diagrams);
                let guard = diagrams.intersection(edge.guard, sources)?;
                edge.guard = diagrams.intersection(member.states, guard)?;
                has_changed |= edge.guard.is_empty();
            }
        }
        Ok(has_changed)
    }

    /// Makes rounds until one shrinks the region, and says whether one did.
    fn trim(&mut self, region: &mut Region, pairs: &[Rc<Pair>], next: &mut usize) -> Result<bool> {
        for position in (*next..pairs.len()).chain(0..*next) {
            let Pair { request, response } = &*pairs[position];
            let seeds = self.across(region, response, Direction::Forward)?;
            let answered = self.close(region, seeds, Direction::Forward)?;
            let doomed = request.as_ref().map_or(Ok(Set::ALL), |request| self.doomed(request))?;
            let mut has_shrunk = false;
            for (member, answered) in region.members.iter_mut().zip(answered).filter(|own| own.0.states != own.1) {
                let unanswered = self.space.diagrams.difference(member.states, answered)?;
                if let Some(request) = request {
                    has_shrunk |= self.bar(member, request, doomed, unanswered)?;
                }
                let lost = self.space.diagrams.intersection(unanswered, doomed)?;
                member.states = self.space.diagrams.difference(member.states, lost)?;
                has_shrunk |= !lost.is_empty();
            }
            if has_shrunk {
                // Progress, the first pair, keeps its turn for as long as that helps.
                *next = position + usize::from(position > 0);
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// States whose next letter is one of `steps`, whichever it is and whatever taus come first.
    pub fn doomed(&mut self, steps: &Steps) -> Result<Set> {
        let letters = steps.special.iter().filter(|own| own.0 != Action::TAU).map(|own| own.1);
        let diagrams = &mut self.space.diagrams;
        if steps.usual.is_empty() {
            return Ok(Set::EMPTY);
        }
        let at_once = diagrams.intersection_of(letters.chain([steps.usual]))?;
        let others = diagrams.complement(at_once)?;
        let others = diagrams.exists(others, &|level| self.changed_by_tau.contains(level.index()))?;
        diagrams.complement(others)
    }

    /// Narrows the guards, so that none of `steps` starts in `zone` but in a `doomed` state, which the caller
    /// removes. Says whether one changed.
    pub fn bar(&mut self, member: &mut Member, steps: &Steps, doomed: Set, zone: Set) -> Result<bool> {
        self.space.diagrams.spend(1 + (member.loops.len() + member.jumps.len()) / 4)?;
        let states = member.states;
        let barred = |system: &mut System, sources: Set| {
            let spared = system.space.diagrams.difference(sources, doomed)?;
            let sources = if system.may_meet(states, spared)? { sources } else { Set::EMPTY };
            system.space.diagrams.intersection(sources, zone)
        };
        let usual = barred(self, steps.usual)?;
        let mut narrowed = |edge: Edge| {
            let sources = self.among(steps, edge);
            let barred = if sources == steps.usual { usual } else { barred(self, sources)? };
            let guard = self.space.diagrams.difference(edge.guard, barred)?;
            Ok((guard != edge.guard).then_some(guard))
        };
        let (mut loops, mut has_changed) = (None, false);
        for (position, &edge) in member.loops.iter().enumerate() {
            if let Some(guard) = narrowed(edge)? {
                loops.get_or_insert_with(|| member.loops.to_vec())[position].guard = guard;
            }
        }
        if let Some(loops) = loops {
            (member.loops, has_changed) = (loops.into_iter().filter(|edge| !edge.guard.is_empty()).collect(), true);
        }
        for (edge, _) in &mut member.jumps {
            let guard: Result<_> = narrowed(*edge);
            if let Some(guard) = guard? {
                (edge.guard, has_changed) = (guard, true);
            }
        }
        Ok(has_changed)
    }
}
