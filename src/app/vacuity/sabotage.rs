//! The search for a coordinator that does not win by keeping its guarantees from binding.
//!
//! [Honesty](super::honesty) is no property of single runs, so no specification demands it.
//! Harder problems propose coordinators, and the one with the fewest flaws is kept.
//! Invariant: each of them is verified against the problem as it was posed.

use super::breach::Duty;
use super::honesty::{Flaws, Judge};
use super::triggers::{self, occurs};
use super::{System, attempt, calm, luck, permissive, rehearsal, requirement, solution_of};
use crate::app::pipeline::{self, Outcome};
use crate::base::error::Result;
use crate::check::answer::Answer;
use crate::check::{find_counterexample, verify};
use crate::exchange::tools::Toolchain;
use crate::input::problem::Problem;
use crate::logic::{Body, Formula, Requirement};
use crate::model::{Budget, Form, Guarded, Solution, Technique};

/// One harder problem may take `WORK_FACTOR` times the work so far, within these bounds: one to a few seconds.
const LEAST_WORK: u64 = 60_000_000;
const MOST_WORK: u64 = 300_000_000;
const WORK_FACTOR: u64 = 4;
/// How many times that work the whole search may take.
const ATTEMPTS: u64 = 3;
/// The part of that work for a coordinator that only has a dead end, and may have no better way.
const LESSER_SHARE: u64 = 8;

/// The outcome, with a more honest coordinator if its own is not honest and one is found in time.
pub fn prefer_honest(problem: &Problem, outcome: Outcome, form: Form, budget: &Budget) -> Result<Outcome> {
    // The most permissive supervisor is unique, and a harder problem is not solved with less work than this one.
    let may_help = budget.uses(Technique::Honesty) && !problem.permissive && budget.spent() < MOST_WORK;
    let Some(first) = may_help.then(|| solution_of(&outcome.answer)).flatten() else { return Ok(outcome) };
    let mut search = Search::new(problem, form, budget);
    if search.judge.is_needless() {
        return Ok(outcome);
    }
    let figures = budget.stats().counts;
    budget.stage("sabotage", || {
        attempt(&budget.share_of_time(0.6), search.effort.saturating_mul(ATTEMPTS), |budget| search.run(&first, budget))
    })?;
    // Those of the harder problems are of no interest.
    figures.into_iter().for_each(|(name, count)| budget.count(name, count as usize));
    let answer = match search.best {
        Some(Solution::Flat(better)) if form == Form::Variables => Answer::Guarded(Guarded::from_flat(&better)),
        Some(Solution::Flat(better)) => {
            budget.count("coordinator_states", better.len());
            Answer::Realizable(better)
        }
        Some(Solution::Variables(better)) => Answer::Guarded(better),
        None => outcome.answer,
    };
    Ok(Outcome { answer, ..outcome })
}

/// A solution of `problem` that neither makes an assumption false nor breaks safety, as far as a bounded search can tell.
pub fn honest_solution(problem: &Problem, solution: Solution, budget: &Budget) -> Result<Option<Solution>> {
    let mut search = Search::new(problem, Form::Auto, budget);
    search.run(&solution, budget)?;
    let is_broken = |duty: &Duty| duty.is_conditional && search.flaws.broken.contains(&duty.guarantee);
    let is_honest = search.flaws.falsified.is_empty() && !search.judge.duties.iter().any(is_broken);
    Ok(is_honest.then(|| search.best.unwrap_or(solution)))
}

struct Search<'p> {
    problem: &'p Problem,
    form: Form,
    judge: Judge<'p>,
    best: Option<Solution>,
    flaws: Flaws,
    effort: u64,
}

impl<'p> Search<'p> {
    fn new(problem: &'p Problem, form: Form, budget: &Budget) -> Self {
        let effort = budget.spent().saturating_mul(WORK_FACTOR).clamp(LEAST_WORK, MOST_WORK);
        Search { problem, form, judge: Judge::new(problem, budget), best: None, flaws: Flaws::default(), effort }
    }

    fn run(&mut self, first: &Solution, budget: &Budget) -> Result<()> {
        self.flaws = self.judge.flaws(first, budget)?;
        if !self.flaws.broken.is_empty() {
            self.mend_breaches(budget)?;
        }
        if self.flaws.starves() { self.keep_assumptions(budget) } else { Ok(()) }
    }

    /// Asks for all duties at once, and failing that for one more at a time.
    fn mend_breaches(&mut self, budget: &Budget) -> Result<()> {
        budget.report("looking for a coordinator that keeps the safety guarantees on every run");
        self.consider(self.bound(&[], false, budget)?, budget)?;
        if !self.flaws.broken.is_empty() && self.judge.duties.iter().any(|duty| duty.is_excusable(self.problem)) {
            self.consider(self.bound(&[], true, budget)?, budget)?;
        }
        for guarantee in self.flaws.broken.clone() {
            let others = Vec::from_iter(self.flaws.broken.iter().copied().filter(|&other| other != guarantee));
            if !others.is_empty() && others.len() < self.flaws.broken.len() {
                self.consider(self.bound(&others, true, budget)?, budget)?;
            }
        }
        Ok(())
    }

    /// The problem in which the duties bind on every run, but for those of the `spared` guarantees.
    fn bound(&self, spared: &[usize], is_excusable: bool, budget: &Budget) -> Result<Problem> {
        let duties = || self.judge.duties.iter().filter(|duty| !spared.contains(&duty.guarantee));
        let mut harder = self.problem.clone();
        harder.guarantees.extend(duties().filter_map(|duty| duty.on_infinite_runs(self.problem, is_excusable)));
        harder.specification = harder.specify(budget)?;
        if !harder.specification.forbids_ending(&harder.network.alphabet.letters()) {
            harder.specification.finite.extend(duties().flat_map(|duty| duty.on_prefixes.clone()));
        }
        Ok(harder)
    }

    /// The duties that are still broken cannot be had, so these problems do without them.
    fn keep_assumptions(&mut self, budget: &Budget) -> Result<()> {
        if self.flaws.falsified.is_empty() {
            self.effort /= LESSER_SHARE;
        }
        budget.report("looking for a coordinator that keeps the assumptions satisfiable");
        let assumed = Vec::from_iter(self.judge.premises.iter().flat_map(|premise| &premise.parts));
        let disturbances = calm::disturbances(&assumed, &self.problem.network.alphabet);
        if !disturbances.is_empty() {
            let mut harder = self.bound(&self.flaws.broken, true, budget)?;
            harder.network = calm::with_calm(&harder.network, &disturbances);
            self.consider(harder, budget)?;
            if !self.flaws.starves() {
                return Ok(());
            }
        }
        let (goals, rest) = self.goals();
        let Some(witness) = self.witness(&goals, budget)? else { return Ok(()) };
        let network = &self.problem.network;
        let lucky = network.alphabet.set(witness.stem.iter().chain(&witness.cycle).copied());
        let lucky = luck::premises(network, &lucky);
        // The coordinator must make the assumptions true: by itself, or else with some luck.
        for luck in [Vec::new()].into_iter().chain((!lucky.is_empty()).then_some(lucky)) {
            if self.flaws.starves() && !goals.is_empty() {
                let given = Box::new(Formula::And([luck, rest.clone()].concat()));
                let duty = requirement(Formula::Implies(given, Box::new(Formula::And(goals.clone()))));
                let mut harder = self.bound(&self.flaws.broken, true, budget)?;
                harder.guarantees.push(Requirement { unconditional: true, ..duty });
                harder.specification = harder.specify(budget)?;
                self.consider(harder, budget)?;
            }
        }
        if self.flaws.starves() {
            let mut harder = self.bound(&self.flaws.broken, true, budget)?;
            harder.network = rehearsal::with_rehearsal(network, &witness);
            self.consider(harder, budget)?;
        }
        Ok(())
    }

    /// The conjuncts that the coordinator must help to make true, and the assumptions that it may still rely on.
    fn goals(&self) -> (Vec<Formula>, Vec<Formula>) {
        let letters = self.problem.network.alphabet.letters();
        let is_goal = |part: &Formula| self.flaws.falsified.contains(part) || triggers::needs(part, &letters).is_some();
        let goals = self.judge.premises.iter().flat_map(|premise| &premise.parts).filter(|part| is_goal(part)).cloned();
        (goals.collect(), self.judge.premises[0].parts.iter().filter(|part| !is_goal(part)).cloned().collect())
    }

    /// A fair run of the environment that an honest coordinator might allow.
    fn witness(&self, goals: &[Formula], budget: &Budget) -> Result<Option<verify::Counterexample>> {
        let Problem { network, guarantees, specification, .. } = self.problem;
        let coordinator = &permissive(&network.alphabet);
        let system = System { network, coordinator, fairness: specification.fairness };
        let mut wanted = [&self.judge.premises[0].parts, goals].concat();
        let fatal = self.flaws.dead_end.as_ref().and_then(|run| run.last());
        wanted.extend(fatal.map(|&action| occurs(&network.alphabet.set([action]))));
        let owed = guarantees.iter().filter_map(|guarantee| match &guarantee.body {
            Body::Formula(formula) => Some(formula.clone()),
            Body::BadRuns(_) => None,
        });
        let all = Vec::from_iter(wanted.iter().cloned().chain(owed));
        match attempt(budget, self.effort / 4, |budget| system.infinite_run(&all, budget))? {
            Some(found) => Ok(found),
            None => Ok(attempt(budget, self.effort / 4, |budget| system.infinite_run(&wanted, budget))?.flatten()),
        }
    }

    /// Solves a harder problem, and keeps its solution if that is better.
    fn consider(&mut self, harder: Problem, budget: &Budget) -> Result<()> {
        let Problem { network, specification, .. } = self.problem;
        let found = attempt(&budget.share_of_time(0.6), self.effort, |budget| {
            // It is reduced against the harder problem, since the one that was posed would let the flaw back in.
            let outcome = pipeline::synthesise_as(&harder, &Toolchain::default(), self.form, budget)?;
            let Some(found) = solution_of(&outcome.answer) else { return Ok(None) };
            Ok(find_counterexample(network, specification, &found, budget)?.is_none().then_some(found))
        })?;
        if let Some(found) = found.flatten() {
            let flaws = self.judge.flaws(&found, budget)?;
            if flaws.rank() < self.flaws.rank() {
                (self.best, self.flaws) = (Some(found), flaws);
            }
        }
        Ok(())
    }
}
