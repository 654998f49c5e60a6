//! The checker: does a coordinator solve a problem?
//!
//! It composes the environment with the coordinator and searches for a bad run, straight from the definition and on
//! the problem as stated. A small composition is listed, beside Büchi automata ([`explicit`]). A large one is held
//! as sets, beside monitors ([`symbolic`]). Both are exact, and neither knows of beliefs, games or relaxations.

mod composition;
mod counterexample;
mod explicit;
mod search;
mod symbolic;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

pub use counterexample::{Counterexample, Fault};
pub use explicit::Explicit;
#[cfg(test)]
pub use explicit::check_explicitly;

use self::symbolic::{Candidate, Symbolic};
use super::supervisor;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::tuning::{EXPLICIT_CHECK_EFFORT, MONITORS_WEIGHT};
use crate::logic::monitors::Monitors;
use crate::logic::{Plain, Specification};
use crate::model::{ActionSet, Budget, Coordinator, Network, Solution, Technique};

/// Whether a coordinator of either form is a solution. That can be far cheaper than a counterexample.
pub fn accepts(network: &Network, specification: &Specification, solution: &Solution, budget: &Budget) -> Result<bool> {
    Checker::new(network, specification).accepts_either(solution.into(), budget)
}

/// Checks a coordinator of either form. `None` means that it is a solution.
pub fn find_counterexample(
    network: &Network,
    specification: &Specification,
    solution: &Solution,
    budget: &Budget,
) -> Result<Option<Counterexample>> {
    Checker::new(network, specification).check_either(solution.into(), budget)
}

impl<'c> From<&'c Solution> for Candidate<'c> {
    fn from(solution: &'c Solution) -> Self {
        match solution {
            Solution::Flat(coordinator) => Candidate::Flat(coordinator),
            Solution::Variables(coordinator) => Candidate::Variables(coordinator),
        }
    }
}

/// Checks many flat coordinators against one problem.
pub struct Checker<'p> {
    network: &'p Network,
    specification: &'p Specification,
    plain: Option<Plain<'p>>,
    /// Made once the automata or a composition have turned out too large to list.
    symbolic: Option<Symbolic<'p>>,
}

impl<'p> Checker<'p> {
    pub fn new(network: &'p Network, specification: &'p Specification) -> Self {
        Checker { network, specification, plain: None, symbolic: None }
    }

    /// `None` means that the coordinator is a solution.
    #[cfg(test)]
    pub fn check(&mut self, coordinator: &Coordinator, budget: &Budget) -> Result<Option<Counterexample>> {
        self.check_either(Candidate::Flat(coordinator), budget)
    }

    pub fn accepts(&mut self, coordinator: &Coordinator, budget: &Budget) -> Result<bool> {
        self.accepts_either(Candidate::Flat(coordinator), budget)
    }

    /// For each state of the coordinator, the seen actions that the environment can have enabled there.
    pub fn possible_actions(&mut self, coordinator: &Coordinator, budget: &Budget) -> Result<Vec<ActionSet>> {
        self.either(
            Candidate::Flat(coordinator),
            budget,
            |_, own, flat, budget| own.possible_actions(flat, budget),
            |own| own.possible_actions(coordinator, budget),
        )
    }

    fn check_either(&mut self, candidate: Candidate, budget: &Budget) -> Result<Option<Counterexample>> {
        let Checker { network, specification, .. } = *self;
        if !specification.marked.is_empty() {
            let solution = match candidate {
                Candidate::Flat(flat) => Solution::Flat(flat.clone()),
                Candidate::Variables(guarded) => Solution::Variables(guarded.clone()),
            };
            let (run, is_whole) = supervisor::find_flaw(network, specification, &solution, budget)?;
            let unmarked = Specification { marked: Vec::new(), ..specification.clone() };
            return if run.is_some() || is_whole {
                Ok(run)
            } else {
                find_counterexample(network, &unmarked, &solution, budget)
            };
        }
        self.either(
            candidate,
            budget,
            |plain, own, flat, budget| {
                Ok(own.check(flat, budget)?.map(|run| run.of_given(plain, network, specification)))
            },
            |own| own.check(candidate, budget),
        )
    }

    fn accepts_either(&mut self, candidate: Candidate, budget: &Budget) -> Result<bool> {
        if !self.specification.marked.is_empty() {
            return Ok(self.check_either(candidate, budget)?.is_none());
        }
        self.either(
            candidate,
            budget,
            |_, own, flat, budget| Ok(own.check(flat, budget)?.is_none()),
            |own| own.accepts(candidate, budget),
        )
    }

    /// Lists the system if that is cheap, which gives the shortest counterexamples. A formula can have a small
    /// automaton and a huge monitor, or the reverse, so the two get growing efforts until one is made.
    fn either<T>(
        &mut self,
        candidate: Candidate,
        budget: &Budget,
        explicit: impl Fn(&Plain, &mut Explicit, &Coordinator, &Budget) -> Result<T>,
        symbolic: impl FnOnce(&mut Symbolic<'p>) -> Result<T>,
    ) -> Result<T> {
        let Checker { network, specification, .. } = *self;
        if !specification.marked.is_empty() {
            return Err(Error::limit("this check cannot tell whether marked states stay reachable"));
        }
        // Sets save nothing on a single component, unless the automata multiply.
        let steps = network.rules.len() * specification.properties.len() * usize::from(network.components.len() == 1);
        let mut effort = EXPLICIT_CHECK_EFFORT + 16 * steps as u64;
        let mut has_sets = budget.uses(Technique::SymbolicCheck);
        loop {
            if let Some(checker) = &mut self.symbolic {
                return symbolic(checker);
            }
            match self.list(candidate, if has_sets { effort } else { u64::MAX }, budget, &explicit) {
                Ok(Some(result)) => return Ok(result),
                Err(error) if !has_sets || !is_avoidable(&error, budget) => return Err(error),
                _ => {}
            }
            let monitors = |budget: &Budget| Monitors::new(network, specification, budget);
            match budget.within(effort.saturating_mul(MONITORS_WEIGHT), monitors) {
                Ok(Some(all)) => self.symbolic = Some(Symbolic::new(network, specification, all, candidate, budget)?),
                Ok(None) => effort = effort.saturating_mul(4),
                Err(error) if is_avoidable(&error, budget) => has_sets = false,
                Err(error) => return Err(error),
            }
        }
    }

    /// Each of its stages may take `effort`.
    fn list<T>(
        &mut self,
        candidate: Candidate,
        effort: u64,
        budget: &Budget,
        work: impl Fn(&Plain, &mut Explicit, &Coordinator, &Budget) -> Result<T>,
    ) -> Result<Option<T>> {
        let flat = budget.within(effort, |budget| match candidate {
            Candidate::Flat(flat) => Ok(Cow::Borrowed(flat)),
            Candidate::Variables(guarded) => Solution::Variables(guarded.clone()).into_flat(budget).map(Cow::Owned),
        })?;
        if flat.is_some() && self.plain.is_none() {
            self.plain = budget.within(effort, |budget| Plain::new(self.network, self.specification, budget))?;
        }
        let (Some(flat), Some(plain)) = (flat, &self.plain) else { return Ok(None) };
        budget.within(effort, |budget| work(plain, &mut Explicit::new(&plain.network, &plain.automata), &flat, budget))
    }
}

/// Whether a limit is one that the other method might not meet, such as that on the states of an automaton.
fn is_avoidable(error: &Error, budget: &Budget) -> bool {
    error.kind() == ErrorKind::Limit && !error.is_effort() && budget.check().is_ok()
}
