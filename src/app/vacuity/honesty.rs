//! Whether a coordinator wins by keeping its guarantees from binding.
//!
//! It is *honest* if some run meets the assumptions, no run [breaches](super::breach) a safety guarantee,
//! and it has no [dead end](super::dead_ends). A question that stays open counts in the coordinator's favour.

use super::breach::{self, Duty};
use super::triggers::{self, at_stake, conjuncts};
use super::{Inquiry, allowance, safety};
use crate::base::error::Result;
use crate::input::problem::Problem;
use crate::logic::Formula;
use crate::model::{Action, Budget, Solution};

#[derive(Default)]
pub struct Flaws {
    /// The conjuncts of the assumptions and premises that no run satisfies.
    pub falsified: Vec<Formula>,
    /// The positions of the guarantees whose duties it breaks.
    pub broken: Vec<usize>,
    /// A run into a dead end.
    pub dead_end: Option<Vec<Action>>,
}

impl Flaws {
    /// Less is better.
    pub fn rank(&self) -> (bool, usize, usize, bool) {
        (!self.falsified.is_empty(), self.broken.len(), self.falsified.len(), self.dead_end.is_some())
    }

    pub fn starves(&self) -> bool {
        !self.falsified.is_empty() || self.dead_end.is_some()
    }
}

/// The conjuncts of the assumptions, or of a guarantee's own premise.
pub struct Premise {
    /// `None` for the assumptions.
    pub guarantee: Option<usize>,
    pub parts: Vec<Formula>,
}

impl Premise {
    /// The assumptions, which may be none, and then the premises of the guarantees. The sides of an equivalence are neither.
    pub fn all(problem: &Problem) -> Vec<Premise> {
        let parts = triggers::assumed(at_stake(problem)).into_iter().map(|part| part.1.clone()).collect();
        let own = problem.guarantees.iter().enumerate().flat_map(|(position, guarantee)| {
            let premises = triggers::of(guarantee, &problem.network.alphabet).into_iter().filter(|one| one.is_premise);
            premises.map(move |premise| Premise {
                guarantee: Some(position),
                parts: conjuncts(&premise.formula).into_iter().cloned().collect(),
            })
        });
        [Premise { guarantee: None, parts }].into_iter().chain(own).collect()
    }

    /// Whether it is expected to hold. A premise such as `F left` may only tell one case from another.
    pub fn is_assumed(&self) -> bool {
        self.guarantee.is_none() || self.parts.iter().any(safety::is_limit)
    }
}

/// The first of `premises` that has a dead end, and the run into it.
pub fn dead_end<'p>(inquiry: &Inquiry, premises: &'p [Premise]) -> Result<Option<(&'p Premise, Vec<Action>)>> {
    for premise in premises.iter().filter(|premise| premise.is_assumed()) {
        if let Some(run) = inquiry.dead_end(&premise.parts)? {
            return Ok(Some((premise, run)));
        }
    }
    Ok(None)
}

pub struct Judge<'p> {
    problem: &'p Problem,
    pub premises: Vec<Premise>,
    pub duties: Vec<Duty>,
    work: u64,
}

impl<'p> Judge<'p> {
    pub fn new(problem: &'p Problem, budget: &Budget) -> Self {
        let (premises, duties) = (Premise::all(problem), breach::duties(problem));
        Judge { problem, premises, duties, work: allowance(budget.spent()) }
    }

    /// Whether every solution is honest, since nothing is conditional.
    pub fn is_needless(&self) -> bool {
        self.duties.is_empty() && self.premises.iter().all(|premise| premise.parts.is_empty())
    }

    pub fn flaws(&self, coordinator: &Solution, budget: &Budget) -> Result<Flaws> {
        let inquiry = Inquiry::new(self.problem, coordinator, self.work, budget)?;
        let breaches = inquiry.breaches(&self.duties, usize::MAX)?;
        let mut flaws = Flaws { broken: breaches.iter().map(|breach| breach.guarantee).collect(), ..Flaws::default() };
        for Premise { parts, .. } in &self.premises {
            flaws.falsified.extend(inquiry.falsified(parts)?.into_iter().flatten().map(|at| parts[at].clone()));
        }
        if flaws.falsified.is_empty() {
            flaws.dead_end = dead_end(&inquiry, &self.premises)?.map(|(_, run)| run);
        }
        Ok(flaws)
    }
}
