//! Whether a coordinator wins by making the assumptions false.
//!
//! It is *honest* if no run breaks a safety guarantee before it breaks an assumption, and
//! if it keeps the assumptions satisfiable: each action that can happen while they hold lies
//! on a run that satisfies them. That approximates the non-conflicting strategies of Majumdar,
//! Piterman and Schmuck (2019). A question that stays open counts in the coordinator's favour.

use super::triggers::{self, conjuncts, occurs};
use super::{Inquiry, requirement};
use crate::base::error::Result;
use crate::base::tuning::{HONESTY_SHARE, LEAST_HONESTY_EFFORT};
use crate::input::problem::Problem;
use crate::logic::{Formula, Specification};
use crate::model::{ActionSet, Budget, Solution};

#[derive(Default)]
pub struct Flaws {
    /// The conjuncts of the assumptions and premises that no run satisfies.
    pub falsified: Vec<Formula>,
    pub breaks_safety: bool,
    /// Actions that happen while the assumptions hold, but on no run that satisfies them.
    pub fatal: Option<ActionSet>,
}

impl Flaws {
    /// Less is better.
    pub fn rank(&self) -> (bool, bool, usize, bool) {
        (!self.falsified.is_empty(), self.breaks_safety, self.falsified.len(), self.fatal.is_some())
    }

    pub fn starves(&self) -> bool {
        !self.falsified.is_empty() || self.fatal.is_some()
    }
}

pub struct Judge<'p> {
    problem: &'p Problem,
    /// The conjuncts of the assumptions, and then those of each guarantee's own premise.
    pub groups: Vec<Vec<Formula>>,
    /// For each guarantee, whether it has an assumption or a premise. The sides of an equivalence are neither.
    pub conditional: Vec<bool>,
    effort: u64,
}

impl<'p> Judge<'p> {
    pub fn new(problem: &'p Problem, budget: &Budget) -> Self {
        let mut groups =
            vec![Vec::from_iter(triggers::assumed(&problem.assumptions).iter().map(|part| part.1.clone()))];
        let mut conditional = Vec::new();
        for guarantee in &problem.guarantees {
            let (all, before) = (triggers::of(guarantee, &problem.network.alphabet), groups.len());
            let premises = all.iter().filter(|trigger| trigger.is_premise);
            groups.extend(premises.map(|premise| conjuncts(&premise.formula).into_iter().cloned().collect()));
            conditional.push(groups.len() > before || !groups[0].is_empty() && !guarantee.unconditional);
        }
        Judge { problem, groups, conditional, effort: LEAST_HONESTY_EFFORT.max(budget.spent() / HONESTY_SHARE) }
    }

    pub fn flaws(&self, coordinator: &Solution, budget: &Budget) -> Result<Flaws> {
        let mut inquiry = Inquiry::new(self.problem, coordinator, self.effort, budget)?;
        let specification = &self.problem.specification;
        let breach =
            inquiry.ask(|budget| inquiry.system.early_breach(specification, |g| self.conditional[g], budget))?;
        let mut flaws = Flaws { breaks_safety: breach.flatten().is_some(), ..Flaws::default() };
        let end = budget.spent().saturating_add(self.effort);
        for group in &self.groups {
            if budget.spent() <= end || group.iter().any(|part| inquiry.lacks(part)) {
                flaws
                    .falsified
                    .extend(inquiry.falsified(group)?.into_iter().flatten().map(|position| group[position].clone()));
            }
        }
        if flaws.falsified.is_empty() && budget.spent() <= end && inquiry.is_endless()? {
            let search = |budget: &Budget| {
                let mut groups = self.groups.iter().filter(|group| !group.is_empty());
                groups.find_map(|group| fatal_actions(&inquiry, group, budget).transpose()).transpose()
            };
            flaws.fatal = inquiry.ask(search)?.flatten();
        }
        Ok(flaws)
    }
}

/// Some actions that happen while `assumed` holds, and after which the coordinator, but not the environment, rules it out.
fn fatal_actions(inquiry: &Inquiry, assumed: &[Formula], budget: &Budget) -> Result<Option<ActionSet>> {
    let (system, alphabet) = (inquiry.system, &inquiry.problem.network.alphabet);
    let through = |actions: &ActionSet| [assumed, &[occurs(actions)]].concat();
    let mut left = inquiry.possible.intersection(&alphabet.letters());
    while !left.is_empty()
        && let Some(run) = system.infinite_run(&through(&left), budget)?
    {
        run.stem.iter().chain(&run.cycle).for_each(|&action| left.remove(action));
    }
    let (never, given) =
        ([requirement(occurs(&left).negated())], Vec::from_iter(assumed.iter().cloned().map(requirement)));
    let forbidding = Specification::new(&never, &given, Vec::new(), system.fairness, budget)?;
    let Some(run) = system.early_breach(&forbidding, |_| true, budget)? else { return Ok(None) };
    let fatal = alphabet.set(run.stem.iter().copied().find(|&action| left.contains(action)));
    Ok(inquiry.environment().infinite_run(&through(&fatal), budget)?.map(|_| fatal))
}
