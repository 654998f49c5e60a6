//! Fair infinite runs that break an obligation.
//!
//! A fair cycle either has a public action or *stalls*: it stays among the states that refuse the offer. What the
//! premises rule out of either kind is worked out once, for all obligations that share them.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::cycles::{Care, Found};
use super::demand::{Demand, Question};
use super::faults::{End, Finding, Search};
use super::region::{Direction, Region, is_empty};
use super::system::System;
use crate::base::error::Result;
use crate::base::tuning::UNION_EFFORT;
use crate::check::verify::counterexample::Fault;
use crate::logic::Obligation;
use crate::logic::monitors::Acceptance;
use crate::model::Action;
use crate::sets::Steps;

/// A region that may hold a fair cycle of one kind which meets the shared premises.
struct Base {
    region: Region,
    question: Question,
    /// For parts of it that have come up, whether they hold one. That is not asked the first time.
    holds_cycle: FxHashMap<Vec<usize>, Option<bool>>,
}

impl Search<'_> {
    /// A run for the first obligation that is broken.
    pub fn broken_obligation(&self, system: &mut System) -> Result<Option<Finding>> {
        let all = &self.specification.obligations;
        let (mut uses, mut premises) = (FxHashMap::<usize, usize>::default(), FxHashMap::default());
        all.iter().flat_map(|one| &one.premises).for_each(|&premise| *uses.entry(premise).or_default() += 1);
        for (&premise, acceptance) in &self.monitors.premises {
            premises.insert(premise, Demand::of(system, acceptance)?);
        }
        // A premise of a few obligations among many is treated as a part of their violations.
        let is_shared = |premise: &usize| uses[premise].pow(2) >= all.len();
        let demand = |one: &Obligation, shared: bool| {
            let mut demand = Demand::default();
            one.premises.iter().filter(|own| is_shared(own) == shared).for_each(|own| demand.add(&premises[own]));
            demand
        };
        let is_alike = |a: &Obligation, b: &Obligation| {
            let [ours, theirs] = [a, b].map(|one| one.premises.iter().copied().filter(is_shared));
            a.premises == b.premises || ours.eq(theirs)
        };
        let mut first = 0;
        for group in all.chunk_by(is_alike) {
            let (shared, own) = (demand(&group[0], true), |at: usize| demand(&all[at], false));
            let positions = first..first + group.len();
            first = positions.end;
            let by_step = self.broken_by_step(system, positions.clone(), &shared, &own)?;
            let earlier = positions.start..by_step.as_ref().map_or(positions.end, |found| found.0);
            let found = self.broken_in_the_limit(system, earlier, &shared, &own)?.or(by_step.map(|found| found.1));
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }

    /// The states of `region` in which each kind of fair cycle lies, with the question for it.
    fn fair_kinds(&self, system: &mut System, region: &Region) -> Result<[(Region, Question); 2]> {
        let stalling = self.stalling.with(&system.common(&region.sets(), &self.stalling.sets())?);
        let synchronises = Question::new(system, |action| system.alphabet.is_public(action));
        Ok([(stalling, Question::new(system, |action| action != Action::TAU)), (region.clone(), synchronises)])
    }

    fn broken_by_step(
        &self,
        system: &mut System,
        positions: Range<usize>,
        shared: &Demand,
        own: &impl Fn(usize) -> Demand,
    ) -> Result<Option<(usize, Finding)>> {
        let violation = |at: usize| &self.monitors.violations[&self.specification.obligations[at].violation];
        let steps = positions.clone().map(|at| system.steps(&violation(at).step)).collect::<Result<Vec<_>>>()?;
        let found = first_that(system, &steps, 0, &mut |system, steps, alone| {
            let seeds = system.across(self.reached, steps, Direction::Forward)?;
            if is_empty(&seeds) {
                return Ok(None);
            }
            let afterwards = self.reached.with(&system.close(self.reached, seeds, Direction::Forward)?);
            let own = alone.map(|at| own(positions.start + at)).unwrap_or_default();
            let kinds = self.fair_kinds(system, &afterwards)?;
            let find = |(region, kind): &(Region, Question)| {
                system.find_cycle(region, &kind.and(shared).and(&own)).transpose()
            };
            kinds.iter().find_map(find).transpose()
        })?;
        Ok(found.map(|(at, cycle)| {
            let (position, via) = (positions.start + at, Some(steps[at].clone()));
            (position, Finding { fault: Fault::Breaks(position), via, end: End::Cycle(cycle) })
        }))
    }

    fn broken_in_the_limit(
        &self,
        system: &mut System,
        positions: Range<usize>,
        shared: &Demand,
        own: &impl Fn(usize) -> Demand,
    ) -> Result<Option<Finding>> {
        let obligations = &self.specification.obligations;
        let ways = |at: usize| match &self.monitors.violations[&obligations[at].violation].limit {
            Acceptance::Any(ways) => &ways[..],
            limit => std::slice::from_ref(limit),
        };
        let (count, mut bases) = (positions.clone().map(|at| ways(at).len()).sum::<usize>(), Vec::new());
        let kinds = self.fair_kinds(system, self.reached)?.into_iter().filter(|_| count > 0);
        // Few stalling cycles survive the premises, so it pays to find just those.
        for ((region, kind), care) in kinds.zip([if count > 1 { Care::Exact } else { Care::Quick }, Care::Quick]) {
            let question = kind.and(shared);
            for region in system.narrow(&region, &question, care)? {
                let question = question.clone().once_barred();
                bases.push(Base { region, question, holds_cycle: FxHashMap::default() });
            }
        }
        let mut generation = system.space.diagrams.checkpoint();
        for (at, way) in positions.flat_map(|at| ways(at).iter().map(move |way| (at, way))) {
            let what = format!("the search for a run that breaks `{}`", obligations[at].text);
            system.space.diagrams.budget.growing(what, "split the guarantee, or state fewer assumptions");
            system.collect(&mut generation);
            let mut demand = Demand::of(system, way)?;
            demand.add(&own(at));
            for base in &mut bases {
                if let Some(cycle) = base.find_cycle(system, &demand)? {
                    return Ok(Some(Finding { fault: Fault::Breaks(at), via: None, end: End::Cycle(cycle) }));
                }
            }
        }
        Ok(None)
    }
}

impl Base {
    /// Most violations leave the same few parts of the graph, such as a loop that waits, or one turn.
    fn find_cycle(&mut self, system: &mut System, demand: &Demand) -> Result<Option<Found>> {
        let Base { region, question, holds_cycle } = self;
        let mut filter = |system: &mut System, part: &Region| {
            // The greater part of a graph nearly always holds one.
            if part.members.len() > 4.max(region.members.len() / 2) {
                return Ok(true);
            }
            let position = |location| region.members.partition_point(|member| member.location < location);
            let positions = Vec::from_iter(part.members.iter().map(|member| position(member.location)));
            let answer = match holds_cycle.get(&positions) {
                Some(None) => Some(system.find_cycle(&region.part(&positions), question)?.is_some()),
                known => known.copied().flatten(),
            };
            holds_cycle.insert(positions, answer);
            Ok(answer != Some(false))
        };
        system.find_cycle_with(region, &question.and(demand), Some(&mut filter))
    }
}

/// The first of `all`, whose numbers start at `first`, for which `test` finds something. That is tried on unions
/// first, so it must not miss in a union what it finds in a part. It is told the number of a set that is alone.
pub fn first_that<T>(
    system: &mut System,
    all: &[Steps],
    first: usize,
    test: &mut impl FnMut(&mut System, &Steps, Option<usize>) -> Result<Option<T>>,
) -> Result<Option<(usize, T)>> {
    if all.iter().all(|steps| *steps == Steps::NONE) {
        return Ok(None);
    } else if let [only] = all {
        return Ok(test(system, only, Some(first))?.map(|found| (first, found)));
    }
    let effort = UNION_EFFORT * all.iter().map(|steps| 1 + steps.special.len() as u64).sum::<u64>();
    let union = system.within(effort, |system| Steps::union(&Vec::from_iter(all), &mut system.space.diagrams))?;
    if let Some(union) = union
        && test(system, &union, None)?.is_none()
    {
        return Ok(None);
    }
    let (left, right) = all.split_at(all.len() / 2);
    match first_that(system, left, first, test)? {
        None => first_that(system, right, first + left.len(), test),
        found => Ok(found),
    }
}
