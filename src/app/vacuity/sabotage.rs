//! The search for a coordinator that does not win by making the assumptions false.
//!
//! [Honesty](super::honesty) is no property of single runs, so no specification demands it.
//! Harder problems propose coordinators, and the one with the fewest flaws is kept.
//! Invariant: each of them is verified against the problem as it was posed.

use super::honesty::{Flaws, Judge};
use super::triggers::{self, occurs};
use super::{System, attempt, luck, permissive, rehearsal, requirement, solution_of, strict};
use crate::app::pipeline::{self, Outcome};
use crate::base::error::Result;
use crate::base::tuning::{LEAST_SABOTAGE_EFFORT, LESSER_SHARE, SABOTAGE_ATTEMPTS, SABOTAGE_FACTOR};
use crate::check::answer::Answer;
use crate::check::verify;
use crate::input::problem::Problem;
use crate::logic::{Body, Formula, Requirement};
use crate::model::{Budget, Form, Guarded, Solution, Technique};
use crate::solve::reduce;

/// The outcome, with a more honest coordinator if its own is not honest and one is found in time.
pub fn prefer_honest(problem: &Problem, outcome: Outcome, form: Form, budget: &Budget) -> Result<Outcome> {
    let has_premises = problem.specification.obligations.iter().any(|obligation| !obligation.premises.is_empty());
    let is_needed = has_premises && budget.uses(Technique::Honesty);
    let Some(first) = is_needed.then(|| solution_of(&outcome.answer)).flatten() else { return Ok(outcome) };
    let mut search = Search::new(problem, form, budget);
    budget.stage("sabotage", || {
        attempt(&budget.share_of_time(0.6), search.effort.saturating_mul(SABOTAGE_ATTEMPTS), |budget| {
            search.run(&first, budget)
        })
    })?;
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
    Ok((search.flaws.falsified.is_empty() && !search.flaws.breaks_safety).then(|| search.best.unwrap_or(solution)))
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
        let effort = LEAST_SABOTAGE_EFFORT.max(budget.spent().saturating_mul(SABOTAGE_FACTOR));
        Search { problem, form, judge: Judge::new(problem, budget), best: None, flaws: Flaws::default(), effort }
    }

    fn run(&mut self, first: &Solution, budget: &Budget) -> Result<()> {
        if !self.judge.conditional.contains(&true) {
            return Ok(());
        }
        self.flaws = self.judge.flaws(first, budget)?;
        if self.flaws.breaks_safety {
            self.consider(self.problem.clone(), true, budget)?;
        }
        // If safety is still broken now, it cannot be had, and the other problems do without it.
        if !self.flaws.starves() {
            return Ok(());
        }
        if self.flaws.falsified.is_empty() {
            self.effort /= LESSER_SHARE;
        }
        budget.report("looking for a coordinator that keeps the assumptions satisfiable");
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
                let mut harder = self.problem.clone();
                harder.guarantees.push(Requirement { unconditional: true, ..duty });
                harder.specification = harder.specify(budget)?;
                self.consider(harder, !self.flaws.breaks_safety, budget)?;
            }
        }
        if self.flaws.starves() {
            let mut harder = self.problem.clone();
            harder.network = rehearsal::with_rehearsal(network, &witness);
            self.consider(harder, !self.flaws.breaks_safety, budget)?;
        }
        Ok(())
    }

    /// The conjuncts that the coordinator must help to make true, and the assumptions that it may still rely on.
    fn goals(&self) -> (Vec<Formula>, Vec<Formula>) {
        let letters = self.problem.network.alphabet.letters();
        let is_goal = |part: &Formula| self.flaws.falsified.contains(part) || triggers::needs(part, &letters).is_some();
        let goals = self.judge.groups.iter().flatten().filter(|part| is_goal(part)).cloned();
        (goals.collect(), self.judge.groups[0].iter().filter(|part| !is_goal(part)).cloned().collect())
    }

    /// A fair run of the environment that an honest coordinator might allow.
    fn witness(&self, goals: &[Formula], budget: &Budget) -> Result<Option<verify::Counterexample>> {
        let Problem { network, guarantees, specification, .. } = self.problem;
        let coordinator = &permissive(&network.alphabet);
        let system = System { network, coordinator, fairness: specification.fairness };
        let mut wanted = [&self.judge.groups[0], goals].concat();
        wanted.extend(self.flaws.fatal.as_ref().map(occurs));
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

    /// Solves a harder problem, with strict safety if `is_strict`, and keeps its solution if that is better.
    fn consider(&mut self, mut harder: Problem, is_strict: bool, budget: &Budget) -> Result<()> {
        let chosen = |guarantee: usize| is_strict && self.judge.conditional.get(guarantee) == Some(&true);
        [harder.specification, _] =
            strict::strengthen(&harder.specification, chosen, &harder.network.alphabet, budget)?;
        let found = attempt(&budget.share_of_time(0.6), self.effort, |budget| {
            let Problem { network, specification, .. } = &harder;
            // Reducing against the problem as posed could bring the sabotage back.
            let found = match solution_of(&crate::solve::solve(network, specification, self.form, budget)?) {
                Some(Solution::Flat(machine)) => {
                    Solution::Flat(reduce::reduce(network, &harder.automata(budget)?, &machine, budget)?)
                }
                Some(guarded) => guarded,
                None => return Ok(None),
            };
            Ok(pipeline::check_solution(self.problem, &found, budget)?.is_none().then_some(found))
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
