//! A *line* of search: one proof that grows within one region, and the *jobs* that may add to it.
//!
//! The job that has had least goes next, so nothing hard keeps anything easy waiting. One that runs out of effort goes
//! on where it was. Objectives that look alike are likely to fare alike, so the first of each look gets most.

use rustc_hash::FxHashMap;

use super::forcing::Game;
use super::regions::{self, Region};
use super::traps::Bounds;
use crate::base::error::Result;
use crate::base::tuning::{DEEPEST_TRAP, EAGER_ORDERS, FIRST_JOB_EFFORT};
use crate::check::refutation::{Proof, Rung};
use crate::logic::monitors::ACTION;
use crate::logic::objectives::{Kind, Objective, named};
use crate::model::{Budget, Network, State};
use crate::sets::Steps;
use crate::sets::mdd::{Level, Set};
use crate::sets::twin::Twin;

#[derive(Clone)]
pub struct Line {
    pub region: Region,
    pub proof: Proof,
    /// Its work, weighted.
    pub spent: u64,
    /// Those of the region. Empty until they are known.
    positions: Set,
    jobs: Vec<Job>,
}

#[derive(Clone, Copy, Default)]
enum Task {
    #[default]
    Attractor,
    /// For the objective with this number.
    Trap(usize),
    /// In the order with this number.
    Eager(u64),
}

#[derive(Clone, Default)]
struct Job {
    task: Task,
    /// From 1, among the jobs that look alike.
    rank: u64,
    /// How deep traps may nest.
    depth: u32,
    /// It might have won more at a greater depth.
    has_pruned: bool,
    spent: u64,
    /// What its next attempt gets.
    effort: u64,
    /// The length of the proof on which the rest is built, if any.
    base: Option<usize>,
    is_settled: bool,
    rungs: Vec<Rung>,
    /// A trap lies within these positions.
    bound: Set,
    /// So many layers are too few for an eager environment.
    horizon: usize,
}

impl Job {
    fn new(task: Task, rank: u64) -> Self {
        Job { task, rank, effort: FIRST_JOB_EFFORT, bound: Set::ALL, ..Job::default() }
    }

    /// How many times its work counts.
    fn weight(&self) -> u64 {
        (self.rank * self.rank.isqrt()) << self.depth
    }

    fn waits(&self, proof: &Proof) -> bool {
        !self.is_settled || self.base != Some(proof.rungs.len())
    }
}

impl Line {
    pub fn new(region: Region, network: &Network, twin: &Twin) -> Self {
        // The look of an objective is the size of the components that it names.
        let (mut sizes, mut ranks) = (vec![0; network.alphabet.len()], FxHashMap::default());
        let components = Vec::from_iter(network.components.iter().map(|own| own.machine.transition_count()));
        for rule in &network.rules {
            sizes[rule.action.index()] += rule.parts.iter().map(|part| components[part.0]).sum::<usize>();
        }
        let mut job = |(at, objective): (usize, &Objective)| {
            let size = |(component, state): (usize, State)| match component {
                ACTION => sizes[state as usize],
                _ => components.get(component).copied().unwrap_or(0),
            };
            let look = named(&objective.violation).into_iter().map(size).sum::<usize>();
            let rank = ranks.entry((objective.guarantee, look)).or_insert(0);
            *rank += 1;
            Job::new(Task::Trap(at), *rank)
        };
        let objectives = twin.objectives.all.iter().enumerate();
        let mut jobs = Vec::from_iter(objectives.clone().filter(|own| own.1.kind == Kind::Safety).map(&mut job));
        if region == Region::Eager {
            jobs.extend((0..EAGER_ORDERS).map(|order| Job::new(Task::Eager(order), 1 + order / 2)));
        } else {
            jobs.extend((!matches!(region, Region::Top(_))).then(|| Job::new(Task::Attractor, 1)));
            jobs.extend(objectives.filter(|own| own.1.kind != Kind::Safety).map(job));
        }
        jobs.retain(|job| job.rank == 1 || !matches!(region, Region::Ordered(_)));
        Line { region, proof: Proof::default(), spent: 0, positions: Set::EMPTY, jobs }
    }

    pub fn won(&self, twin: &Twin) -> Set {
        self.proof.rungs.last().map_or(twin.breached, Rung::positions)
    }

    pub fn has_shadow(&self) -> bool {
        self.proof.first_twin.is_some()
    }

    /// Whether no job up to this weight has anything to add.
    pub fn has_settled(&self, weight: u64) -> bool {
        !self.jobs.iter().any(|job| job.weight() <= weight && job.waits(&self.proof))
    }

    fn restarted(&self) -> Line {
        let jobs = self.jobs.iter().map(|job| Job::new(job.task, job.rank)).collect();
        Line { jobs, proof: self.proof.clone(), ..*self }
    }

    /// The lines that go on from here with a shadow.
    pub fn doubled(&self) -> Vec<Line> {
        let regions = match self.region {
            Region::Local => &[Region::Local, Region::Decided][..],
            Region::Reachable => &[Region::Reachable],
            _ => &[],
        };
        let proof = Proof { first_twin: Some(self.proof.rungs.len()), ..self.proof.clone() };
        let line = |&region| Line { region, positions: Set::EMPTY, proof: proof.clone(), ..self.restarted() };
        regions.iter().map(line).collect()
    }

    /// The line that starts afresh with more components, if this one has less than half.
    pub fn widened(&self, twin: &Twin) -> Option<Line> {
        let Region::Top(components) = self.region else { return None };
        let components = components + 1 + components / 4;
        let wider = Line { region: Region::Top(components), proof: Proof::default(), ..self.restarted() };
        (4 * components < twin.diagrams.levels().len()).then_some(wider)
    }

    pub fn knows_reachable(&self) -> bool {
        self.region == Region::Reachable && !self.positions.is_empty()
    }

    /// The handles, for the collector.
    pub fn sets(&mut self) -> impl Iterator<Item = &mut Set> {
        let jobs =
            self.jobs.iter_mut().flat_map(|job| job.rungs.iter_mut().flat_map(Rung::sets).chain([&mut job.bound]));
        self.proof.rungs.iter_mut().flat_map(Rung::sets).chain([&mut self.positions]).chain(jobs)
    }

    /// Gives one job a turn, of at `most` so much work.
    pub fn work(&mut self, most: u64, twin: &mut Twin, recurring: &Steps, budget: &Budget) -> Result<()> {
        let due = |job: &Job| (job.spent + FIRST_JOB_EFFORT).saturating_mul(job.weight());
        let waiting = (0..self.jobs.len()).filter(|&at| self.jobs[at].waits(&self.proof));
        let Some(at) = waiting.min_by_key(|&at| due(&self.jobs[at])) else { return Ok(()) };
        let (start, mut job) = (budget.spent(), self.jobs[at].clone());
        if job.base.replace(self.proof.rungs.len()) != job.base {
            (job.rungs, job.bound, job.horizon) = (Vec::new(), Set::ALL, 0);
        }
        let (before, effort) = ((job.rungs.len(), job.bound), job.effort.min(most));
        let done = budget.within(effort, |budget| {
            twin.charge_to(budget);
            budget.spend(16 + self.jobs.len() / 8)?;
            self.attempt(&mut job, twin, recurring)
        })?;
        job.is_settled = done.is_some();
        if job.is_settled {
            self.proof.rungs.append(&mut job.rungs);
            (job.base, job.bound) = (Some(self.proof.rungs.len()), Set::ALL);
            if std::mem::take(&mut job.has_pruned) && job.depth < DEEPEST_TRAP {
                (job.depth, job.is_settled) = (job.depth + 1, false);
            }
        } else {
            // Work that left no trace is lost, so that must be rare.
            let growth = if before == (job.rungs.len(), job.bound) { 4 } else { 2 };
            job.effort = job.effort.max(effort.saturating_mul(growth));
        }
        job.spent += budget.spent() - start;
        self.jobs[at] = job;
        Ok(())
    }

    fn attempt(&mut self, job: &mut Job, twin: &mut Twin, recurring: &Steps) -> Result<()> {
        let has_shadow = self.has_shadow();
        if self.positions.is_empty() {
            let Some(positions) = self.region.positions(twin, has_shadow)? else {
                self.jobs.iter_mut().for_each(|job| (job.base, job.is_settled) = (Some(self.proof.rungs.len()), true));
                return Ok(());
            };
            self.positions = positions;
        }
        let won = twin.diagrams.intersection(self.won(twin), self.positions)?;
        let mut game = Game::new(twin, recurring, has_shadow);
        if let Region::Top(components) = self.region {
            game.scope = Some((self.positions, Level(2 * components as u32)));
        }
        match job.task {
            Task::Eager(order) => job.rungs = game.eager(order, won, &mut job.horizon)?,
            Task::Attractor => {
                if self.region == Region::Decided
                    && let Some(way) = regions::way_into(game.twin, won)?
                {
                    let (exits, mut rungs) = (game.twin.diagrams.intersection(won, way)?, Vec::new());
                    game.attract(None, (exits, way), &mut rungs, |game, won| Ok(game.twin.has_start(won)))?;
                    job.rungs = rungs;
                    return Ok(());
                }
                game.attract(None, (won, self.positions), &mut job.rungs, |game, won| Ok(game.twin.has_start(won)))?;
            }
            Task::Trap(at) if job.depth == 0 && game.twin.objectives.all[at].kind == Kind::Joint => {
                job.has_pruned = true
            }
            Task::Trap(at) => {
                let Some(condition) = game.twin.condition(at)? else { return Ok(()) };
                let (mut aim, duties) = (game.aim_for(won)?, Vec::from_iter(&condition.duties));
                let region = [game.twin.sources(&condition.allowed)?, self.positions, job.bound];
                let region = game.twin.diagrams.intersection_of(region)?;
                let region = game.twin.diagrams.union(region, won)?;
                let mut bounds = Bounds { exits: won, region, depth: job.depth, is_outermost: true };
                aim.allowed = condition.allowed.clone();
                // Most objectives fail on fairness, which is far cheaper to see without the other duties.
                let fair =
                    if duties.len() > 1 { game.trap(&aim, &mut bounds, &duties[duties.len() - 1..]) } else { Ok(None) };
                let trap = fair.and_then(|_| game.trap(&aim, &mut bounds, &duties));
                (job.bound, job.has_pruned) = (bounds.region, job.has_pruned || game.has_pruned);
                job.rungs.extend(trap?.map(|trap| Rung::Trap(at, trap)));
            }
        }
        Ok(())
    }
}
