//! The search for a proof that no coordinator exists.
//!
//! The environment's game is solved on sets, against a coordinator that sees the whole state. What has been won grows
//! by [attractors](forcing) and by [traps](traps), one objective at a time. If that does not reach the start, the game
//! goes on with a shadow beside the real run, which the coordinator cannot tell from it.
//!
//! Which sets stay small depends on the [region](regions) that they lie in, so each has a [line] of search of
//! its own. The line that has had least goes next. Whichever gets to the start hands its proof to the checker.

mod eager;
mod forcing;
mod line;
mod regions;
#[cfg(test)]
mod tests;
mod traps;

use self::line::Line;
use self::regions::Region;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::tuning::{EAGER_ORDERS, LONG_SHOT_WEIGHT};
use crate::check::refutation::{self, Proof};
use crate::logic::Specification;
use crate::logic::objectives::Objectives;
use crate::model::{Budget, Network, Technique};
use crate::sets::mdd::Generation;
use crate::sets::twin::Twin;
use crate::sets::{Steps, with_stack};

pub struct Refuter<'p> {
    network: &'p Network,
    specification: &'p Specification,
    search: Option<Search>,
    is_spent: bool,
}

impl<'p> Refuter<'p> {
    pub fn new(network: &'p Network, specification: &'p Specification) -> Self {
        Refuter { network, specification, search: None, is_spent: false }
    }

    /// Works for about `effort`. `Some(true)`: the checker has confirmed that no coordinator exists.
    /// `Some(false)`: nothing is left to try, which proves nothing.
    pub fn advance(&mut self, effort: u64, budget: &Budget) -> Result<Option<bool>> {
        if self.is_spent {
            return Ok(Some(false));
        } else if self.search.is_none() {
            match budget.within(effort, |budget| Search::new(self.network, self.specification, budget)) {
                // Some formula has no monitor. The plain game may still decide.
                Err(error) if error.kind() == ErrorKind::Limit && !error.is_effort() => {
                    self.is_spent = true;
                    return budget.check().map(|()| Some(false));
                }
                search => self.search = search?,
            }
        }
        let Some(search) = &mut self.search else { return Ok(None) };
        let is_refuted = with_stack(search.twin.diagrams.levels().len(), || {
            let Some(proof) = search.advance(effort, budget)? else { return Ok(false) };
            search.twin.charge_to(budget);
            let flaw = refutation::check(&mut search.twin, &proof)?;
            flaw.map_or(Ok(true), |flaw| Err(Error::internal(format!("a proof is wrong: {flaw}; please report this"))))
        })?;
        if !is_refuted && search.lines.is_empty() {
            (self.search, self.is_spent) = (None, true);
        }
        Ok((is_refuted || self.is_spent).then_some(is_refuted))
    }
}

struct Search {
    twin: Twin,
    recurring: Steps,
    generation: Generation,
    lines: Vec<Line>,
    /// The lines with a shadow are still to be started.
    may_double: bool,
}

impl Search {
    fn new(network: &Network, specification: &Specification, budget: &Budget) -> Result<Self> {
        let objectives = Objectives::new(network, specification, budget)?;
        let levels = 2 * (network.components.len() + objectives.monitors.all.len());
        let mut twin = with_stack(levels, || Twin::new(network, objectives, specification.fairness, budget))?;
        let mut regions = vec![Region::Local, Region::Reachable];
        regions.extend(budget.uses(Technique::Relaxation).then_some(Region::Top(2)));
        if budget.uses(Technique::Nogoods) {
            regions.extend([Region::Eager].into_iter().chain((0..EAGER_ORDERS / 2).map(Region::Ordered)));
        }
        let lines = regions.into_iter().map(|region| Line::new(region, network, &twin)).collect();
        let recurring = regions::recurring(&mut twin)?;
        let may_double = budget.uses(Technique::Twins) && twin.has_secrets();
        Ok(Search { generation: twin.diagrams.checkpoint(), recurring, twin, lines, may_double })
    }

    fn advance(&mut self, effort: u64, budget: &Budget) -> Result<Option<Proof>> {
        // Most problems that get this far are realizable, and the effort is better spent on a coordinator.
        let is_unlikely = self.lines.iter().all(|line| line.has_settled(2));
        let end =
            budget.spent().saturating_add(if is_unlikely { effort.div_ceil(LONG_SHOT_WEIGHT.pow(2)) } else { effort });
        while budget.spent() < end
            && let Some(at) = (0..self.lines.len()).min_by_key(|&at| self.lines[at].spent)
        {
            let weight = if self.is_long_shot(&self.lines[at]) { LONG_SHOT_WEIGHT } else { 1 };
            let (line, start) = (&mut self.lines[at], budget.spent());
            line.work(end - start, &mut self.twin, &self.recurring, budget)?;
            line.spent += weight * (budget.spent() - start);
            if self.twin.has_start(line.won(&self.twin)) {
                return Ok(Some(line.proof.clone()));
            }
            self.review(at);
            self.twin.diagrams.collect(&mut self.generation, self.lines.iter_mut().flat_map(Line::sets));
        }
        Ok(None)
    }

    /// Whether its likeliest jobs have failed, or its region is seldom the best one.
    fn is_long_shot(&self, line: &Line) -> bool {
        let is_outdone =
            self.lines.iter().any(|other| other.knows_reachable() && other.has_shadow() == line.has_shadow());
        match line.region {
            _ if line.has_settled(2) => true,
            Region::Local | Region::Top(_) => is_outdone,
            region => matches!(region, Region::Ordered(_)),
        }
    }

    /// Acts on a line whose likeliest jobs have failed.
    fn review(&mut self, at: usize) {
        let line = &self.lines[at];
        if !line.has_settled(1) {
            return;
        }
        let (region, has_shadow, is_done) = (line.region, line.has_shadow(), line.has_settled(u64::MAX));
        if matches!(region, Region::Local | Region::Reachable) {
            // It plays the whole game, so no other region can do better, and only a shadow goes further.
            let may_double = std::mem::take(&mut self.may_double);
            let doubled = Vec::from_iter(self.lines.iter().filter(|_| may_double).flat_map(Line::doubled));
            self.lines.retain(|other| other.has_shadow() != has_shadow || other.region == region && !is_done);
            self.lines.extend(doubled);
        } else if let Some(wider) = line.widened(&self.twin) {
            self.lines[at] = wider;
        } else if is_done {
            self.lines.remove(at);
        }
    }
}
