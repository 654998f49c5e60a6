//! The search for a coordinator that does not win by making the assumptions false.
//!
//! A coordinator is *honest* if no run breaks a safety guarantee before it breaks an
//! assumption, and if it keeps the assumptions satisfiable: each action that can happen under
//! it, and that they allow, lies on a run that satisfies them. That approximates the
//! non-conflicting strategies of Majumdar, Piterman and Schmuck (2019).
//!
//! Honesty is no property of single runs, so no specification demands it. Harder problems
//! propose coordinators, and the one with the fewest flaws is kept. Invariant: each of
//! them is verified against the problem as it was posed.

use super::triggers::{self, conjuncts, occurs};
use super::{Inquiry, System, attempt, luck, permissive, rehearsal, requirement, solution_of, strict};
use crate::backend::Answer;
use crate::error::Result;
use crate::logic::{Body, BuiltinTranslator, Formula, Requirement};
use crate::model::{ActionSet, Budget, Form, Guarded, Solution, Technique};
use crate::pipeline::{self, Outcome};
use crate::problem::Problem;
use crate::{auto, reduce, verify};

/// The least work for one question about a coordinator, and the part of the work so far that it may take otherwise.
const LEAST_QUESTION: u64 = 1_000_000;
const QUESTION_SHARE: u64 = 8;
/// The least work for one harder problem, and how many times the work so far it may take otherwise.
const LEAST_ATTEMPT: u64 = 60_000_000;
const ATTEMPT_FACTOR: u64 = 4;
/// How many times that work the whole search may take.
const ATTEMPTS: u64 = 3;

#[derive(Default)]
struct Flaws {
    /// The conjuncts of the assumptions and premises that no run satisfies.
    falsified: Vec<Formula>,
    breaks_safety: bool,
    /// Actions that happen, but on no run that satisfies the assumptions.
    fatal: Option<ActionSet>,
}

impl Flaws {
    /// Less is better.
    fn rank(&self) -> (bool, bool, usize, bool) {
        (!self.falsified.is_empty(), self.breaks_safety, self.falsified.len(), self.fatal.is_some())
    }

    fn starves(&self) -> bool {
        !self.falsified.is_empty() || self.fatal.is_some()
    }
}

/// The outcome, with a more honest coordinator if its own is not honest and one is found in time.
pub fn prefer_honest(problem: &Problem, outcome: Outcome, form: Form, budget: &Budget) -> Result<Outcome> {
    let has_premises = problem.specification.obligations.iter().any(|obligation| !obligation.premises.is_empty());
    let is_needed = has_premises && budget.uses(Technique::Honesty);
    let Some(first) = is_needed.then(|| solution_of(&outcome.answer)).flatten() else { return Ok(outcome) };
    let mut search = Search::new(problem, form, budget);
    budget.stage("sabotage", || {
        attempt(&budget.share_of_time(0.6), search.effort.saturating_mul(ATTEMPTS), |budget| search.run(&first, budget))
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
    /// The conjuncts of the assumptions, and then those of each guarantee's own premise.
    groups: Vec<Vec<Formula>>,
    /// For each guarantee, whether it has an assumption or a premise. The sides of an equivalence are neither.
    conditional: Vec<bool>,
    best: Option<Solution>,
    flaws: Flaws,
    question: u64,
    effort: u64,
}

impl<'p> Search<'p> {
    fn new(problem: &'p Problem, form: Form, budget: &Budget) -> Self {
        let mut groups =
            vec![Vec::from_iter(triggers::assumed(&problem.assumptions).iter().map(|part| part.1.clone()))];
        let mut conditional = Vec::new();
        for guarantee in &problem.guarantees {
            let (all, before) = (triggers::of(guarantee, &problem.network.alphabet), groups.len());
            let premises = all.iter().filter(|trigger| trigger.is_premise);
            groups.extend(premises.map(|premise| conjuncts(&premise.formula).into_iter().cloned().collect()));
            conditional.push(groups.len() > before || !groups[0].is_empty() && !guarantee.unconditional);
        }
        let question = LEAST_QUESTION.max(budget.spent() / QUESTION_SHARE);
        let effort = LEAST_ATTEMPT.max(budget.spent().saturating_mul(ATTEMPT_FACTOR));
        Search { problem, form, groups, conditional, best: None, flaws: Flaws::default(), question, effort }
    }

    fn run(&mut self, first: &Solution, budget: &Budget) -> Result<()> {
        if !self.conditional.contains(&true) {
            return Ok(());
        }
        self.flaws = self.judge(first, budget)?;
        if self.flaws.breaks_safety {
            self.consider(self.problem.clone(), budget)?;
        }
        if !self.flaws.starves() {
            return Ok(());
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
                harder.specification = harder.specify(&BuiltinTranslator, budget)?;
                self.consider(harder, budget)?;
            }
        }
        if self.flaws.starves() {
            let mut harder = self.problem.clone();
            harder.network = rehearsal::with_rehearsal(network, &witness);
            self.consider(harder, budget)?;
        }
        Ok(())
    }

    /// The conjuncts that the coordinator must help to make true, and the assumptions that it may still rely on.
    fn goals(&self) -> (Vec<Formula>, Vec<Formula>) {
        let letters = self.problem.network.alphabet.letters();
        let is_goal = |part: &Formula| self.flaws.falsified.contains(part) || triggers::needs(part, &letters).is_some();
        let goals = self.groups.iter().flatten().filter(|part| is_goal(part)).cloned();
        (goals.collect(), self.groups[0].iter().filter(|part| !is_goal(part)).cloned().collect())
    }

    /// A fair run of the environment that an honest coordinator might allow.
    fn witness(&self, goals: &[Formula], budget: &Budget) -> Result<Option<verify::Counterexample>> {
        let Problem { network, guarantees, specification, .. } = self.problem;
        let coordinator = &permissive(&network.alphabet);
        let system = System { network, coordinator, fairness: specification.fairness };
        let mut wanted = [&self.groups[0], goals].concat();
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

    /// Solves a harder problem, with strict safety if that can be had, and keeps its solution if that is better.
    fn consider(&mut self, mut harder: Problem, budget: &Budget) -> Result<()> {
        let (chosen, alphabet) = (|g: usize| self.conditional.get(g) == Some(&true), &self.problem.network.alphabet);
        let [strict, _] = strict::strengthen(&harder.specification, chosen, alphabet, budget)?;
        // If safety is still broken after the first try, which changes nothing else, it cannot be had.
        let is_first = harder.guarantees.len() == self.problem.guarantees.len()
            && harder.network.components.len() == self.problem.network.components.len();
        if is_first || !self.flaws.breaks_safety {
            harder.specification = strict;
        }
        let found = attempt(&budget.share_of_time(0.6), self.effort, |budget| {
            let Problem { network, specification, .. } = &harder;
            // Reducing against the problem as posed could bring the sabotage back.
            let found = match solution_of(&auto::solve_as(network, specification, self.form, budget)?) {
                Some(Solution::Flat(machine)) => {
                    Solution::Flat(reduce::reduce(network, specification, &machine, budget)?)
                }
                Some(guarded) => guarded,
                None => return Ok(None),
            };
            Ok(pipeline::check_solution(self.problem, &found, budget)?.is_none().then_some(found))
        })?;
        if let Some(found) = found.flatten() {
            let flaws = self.judge(&found, budget)?;
            if flaws.rank() < self.flaws.rank() {
                (self.best, self.flaws) = (Some(found), flaws);
            }
        }
        Ok(())
    }

    fn judge(&self, coordinator: &Solution, budget: &Budget) -> Result<Flaws> {
        let Problem { network, specification, .. } = self.problem;
        let mut inquiry = Inquiry::new(self.problem, coordinator, self.question, budget)?;
        let unsafe_run = inquiry.ask(|budget| {
            let [_, alone] = strict::strengthen(specification, |g| self.conditional[g], &network.alphabet, budget)?;
            if alone.obligations.is_empty() {
                Ok(None)
            } else {
                verify::check_solution(network, &alone, coordinator, budget)
            }
        })?;
        let mut flaws = Flaws { breaks_safety: unsafe_run.flatten().is_some(), ..Flaws::default() };
        let end = budget.spent().saturating_add(self.question);
        for group in &self.groups {
            let positions = match group.iter().position(|part| inquiry.lacks(part)) {
                None if budget.spent() > end => continue,
                _ => inquiry.falsified(group)?,
            };
            flaws.falsified.extend(positions.into_iter().flatten().map(|position| group[position].clone()));
        }
        if flaws.falsified.is_empty() && inquiry.is_endless()? {
            let search = |budget: &Budget| {
                let mut groups = self.groups.iter().filter(|group| !group.is_empty());
                groups.find_map(|group| fatal_actions(&inquiry, group, budget).transpose()).transpose()
            };
            flaws.fatal = inquiry.ask(search)?.flatten();
        }
        Ok(flaws)
    }
}

/// Some actions that happen, and after which the coordinator, but not the environment, rules out `assumed`.
fn fatal_actions(inquiry: &Inquiry, assumed: &[Formula], budget: &Budget) -> Result<Option<ActionSet>> {
    let alphabet = &inquiry.problem.network.alphabet;
    let through = |actions: &ActionSet| [assumed, &[occurs(actions)]].concat();
    let mut left = inquiry.possible.intersection(&alphabet.letters());
    while !left.is_empty()
        && let Some(run) = inquiry.system.infinite_run(&through(&left), budget)?
    {
        run.stem.iter().chain(&run.cycle).for_each(|&action| left.remove(action));
    }
    let fatal = left.difference(&inquiry.system.missing_actions(left.clone(), budget)?);
    let avoidable = !fatal.is_empty() && inquiry.environment().infinite_run(&through(&fatal), budget)?.is_some();
    Ok(avoidable.then_some(fatal))
}
