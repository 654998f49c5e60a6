//! The search for a proof that no coordinator exists.
//!
//! The environment's game is solved on sets, against a coordinator that sees the whole state. What has been won grows
//! by [attractors](forcing) and by [traps](traps), one objective at a time. If that does not reach the start, the game
//! goes on with a shadow beside the real run, which the coordinator cannot tell from it.
//!
//! Each [region](regions) has a *line* of search of its own. The lines share the effort evenly, and within a line the
//! *job* that has had least goes next, so that nothing hard keeps anything easy waiting.

mod forcing;
mod regions;
#[cfg(test)]
mod tests;
mod traps;

use self::forcing::Game;
use self::regions::Region;
use self::traps::Bounds;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::tuning::{DEEPEST_TRAP, FIRST_JOB_EFFORT};
use crate::check::refutation::{self, Proof, Rung};
use crate::logic::Specification;
use crate::logic::objectives::{Kind, Objectives};
use crate::model::{Budget, Network, Technique};
use crate::sets::mdd::{Generation, Set};
use crate::sets::twin::Twin;
use crate::sets::with_stack;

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
    generation: Generation,
    lines: Vec<Line>,
}

#[derive(Clone)]
struct Line {
    region: Region,
    /// Those of the region. Empty until they are known.
    positions: Set,
    proof: Proof,
    /// How deep traps may nest.
    depth: usize,
    /// Some job might have won more at a greater depth.
    has_pruned: bool,
    jobs: Vec<Job>,
    /// The effort that it has been given and has not used.
    credit: u64,
}

#[derive(Clone, Copy)]
struct Job {
    /// It seeks a trap for this objective, or else the attractor.
    objective: Option<usize>,
    /// What its next attempt gets.
    effort: u64,
    /// What it has had in all.
    spent: u64,
    /// The length of the proof to which it has nothing to add.
    settled: Option<usize>,
}

impl Search {
    fn new(network: &Network, specification: &Specification, budget: &Budget) -> Result<Self> {
        let objectives = Objectives::new(network, specification, budget)?;
        let levels = 2 * (network.components.len() + objectives.monitors.all.len());
        let twin = with_stack(levels, || Twin::new(network, objectives, specification.fairness, budget))?;
        let mut order = Vec::from_iter([None].into_iter().chain((0..twin.objectives.all.len()).map(Some)));
        order.sort_by_key(|own| own.is_none_or(|own| twin.objectives.all[own].kind != Kind::Safety));
        let job = |objective| Job { objective, effort: FIRST_JOB_EFFORT, spent: 0, settled: None };
        let line = |region| Line {
            region,
            positions: Set::EMPTY,
            proof: Proof::default(),
            depth: 0,
            has_pruned: false,
            jobs: order.iter().copied().map(job).collect(),
            credit: 0,
        };
        let lines = Vec::from([Region::Local, Region::Reachable].map(line));
        Ok(Search { generation: twin.diagrams.checkpoint(), twin, lines })
    }

    fn advance(&mut self, effort: u64, budget: &Budget) -> Result<Option<Proof>> {
        let (share, mut at) = (effort / self.lines.len().max(1) as u64, 0);
        self.lines.iter_mut().for_each(|line| line.credit = line.credit.saturating_add(share));
        while let Some(line) = self.lines.get_mut(at) {
            if self.twin.has_start(line.won(&self.twin)) {
                return Ok(Some(line.proof.clone()));
            }
            let length = Some(line.proof.rungs.len());
            let waiting = (0..line.jobs.len()).filter(|&job| line.jobs[job].settled != length);
            match waiting.min_by_key(|&job| line.jobs[job].spent + line.jobs[job].effort) {
                Some(job) if line.jobs[job].effort > line.credit => at += 1,
                Some(job) => line.work(job, &mut self.twin, budget)?,
                None => self.succeed(at, budget),
            }
            let mut live = Vec::new();
            for Line { positions, proof, .. } in self.lines.iter_mut() {
                live.push(positions);
                proof.rungs.iter_mut().for_each(|rung| rung.sets(&mut live));
            }
            self.twin.diagrams.collect(&mut self.generation, live);
        }
        Ok(None)
    }

    /// Replaces a line that has nothing to add by those that go further: with a shadow, and with deeper traps.
    fn succeed(&mut self, at: usize, budget: &Budget) {
        let mut line = self.lines.remove(at);
        let stage = |line: &Line| (line.proof.first_twin.is_some(), line.depth);
        // One region decides as much as another.
        self.lines.retain(|other| stage(other) != stage(&line));
        line.jobs.iter_mut().for_each(|job| job.settled = None);
        line.credit /= 2;
        let has_pruned = std::mem::take(&mut line.has_pruned);
        if has_pruned && line.depth < DEEPEST_TRAP {
            self.lines.push(Line { depth: line.depth + 1, ..line.clone() });
        }
        if stage(&line) == (false, 0) && budget.uses(Technique::Twins) && self.twin.has_secrets() {
            line.proof.first_twin = Some(line.proof.rungs.len());
            line.credit /= 2;
            let twin = |region| Line { region, positions: Set::EMPTY, ..line.clone() };
            self.lines.extend([Region::Local, Region::Reachable].map(twin));
        }
    }
}

impl Line {
    fn won(&self, twin: &Twin) -> Set {
        self.proof.rungs.last().map_or(twin.breached, Rung::positions)
    }

    fn work(&mut self, job: usize, twin: &mut Twin, budget: &Budget) -> Result<()> {
        let (start, Job { objective, effort, .. }) = (budget.spent(), self.jobs[job]);
        let found = budget.within(effort, |budget| {
            twin.charge_to(budget);
            self.attempt(objective, twin)
        })?;
        let (work, job) = (budget.spent() - start, &mut self.jobs[job]);
        (self.credit, job.spent) = (self.credit.saturating_sub(work), job.spent + work);
        match found {
            Some(rungs) => {
                self.proof.rungs.extend(rungs);
                job.settled = Some(self.proof.rungs.len());
            }
            None => job.effort = effort.saturating_mul(3),
        }
        Ok(())
    }

    fn attempt(&mut self, objective: Option<usize>, twin: &mut Twin) -> Result<Vec<Rung>> {
        let has_shadow = self.proof.first_twin.is_some();
        if self.positions.is_empty() {
            self.positions = self.region.positions(twin, has_shadow)?;
        }
        let exits = twin.diagrams.intersection(self.won(twin), self.positions)?;
        let mut game = Game::new(twin, has_shadow);
        let Some(objective) = objective else { return game.attractor(None, exits, self.positions) };
        if self.depth == 0 && game.twin.objectives.all[objective].kind == Kind::Joint {
            self.has_pruned = true;
            return Ok(Vec::new());
        }
        let Some(condition) = game.twin.condition(objective)? else { return Ok(Vec::new()) };
        let (mut aim, duties) = (game.aim_for(exits)?, Vec::from_iter(&condition.duties));
        aim.allowed = condition.allowed.clone();
        let mut bounds = Bounds { exits, region: self.positions, depth: self.depth };
        // Most objectives fail on the first duty, which is far cheaper to see without the others.
        if duties.len() > 1 {
            bounds.region = game.trap(&aim, bounds, &duties[..1])?.map_or(exits, |trap| trap.stay.positions);
        }
        let trap = game.trap(&aim, bounds, &duties)?;
        self.has_pruned |= game.has_pruned;
        Ok(Vec::from_iter(trap.map(|trap| Rung::Trap(objective, trap))))
    }
}
