//! The checker: does a coordinator solve a problem?
//!
//! It composes the environment with the coordinator and searches for a bad run, straight from
//! the definition and on the problem as stated. A small composition is listed ([`explicit`]),
//! and a large one is held as sets ([`symbolic`]). Both are exact. Random runs ([`sampling`]) can only
//! reject. None of the three knows of beliefs, games or relaxations.

mod composition;
mod control;
mod counterexample;
mod explicit;
mod sampling;
mod search;
mod symbolic;
#[cfg(test)]
mod tests;

pub use counterexample::Counterexample;
pub use explicit::{Explicit, check_explicitly};
pub use sampling::sample;

use symbolic::Symbolic;

use crate::base::error::Result;
use crate::base::tuning::EXPLICIT_CHECK_EFFORT;
use crate::logic::Automata;
use crate::model::{ActionSet, Budget, Coordinator, Guarded, Network, Solution, Technique};
use crate::sets::former::with_stack;

/// Checks one coordinator. `None` means that it is a solution.
pub fn check(
    network: &Network,
    specification: &Automata,
    coordinator: &Coordinator,
    budget: &Budget,
) -> Result<Option<Counterexample>> {
    Checker::new(network, specification).check(coordinator, budget)
}

/// Checks a coordinator with variables, without listing its states.
pub fn check_guarded(
    network: &Network,
    specification: &Automata,
    coordinator: &Guarded,
    budget: &Budget,
) -> Result<Option<Counterexample>> {
    if !coordinator.updates.is_empty() || !coordinator.definitions.is_empty() {
        return check(network, specification, &Solution::Variables(coordinator.clone()).into_flat(budget)?, budget);
    }
    with_stack(network, specification.automata.len() + coordinator.variables.len(), || {
        Symbolic::new(network, specification, &coordinator.variables, budget)?.check_guarded(coordinator, budget)
    })
}

/// Checks a coordinator of either form.
pub fn check_solution(
    network: &Network,
    specification: &Automata,
    solution: &Solution,
    budget: &Budget,
) -> Result<Option<Counterexample>> {
    match solution {
        Solution::Flat(coordinator) => check(network, specification, coordinator, budget),
        Solution::Variables(coordinator) => check_guarded(network, specification, coordinator, budget),
    }
}

/// Checks many coordinators against one problem.
pub struct Checker<'p> {
    network: &'p Network,
    specification: &'p Automata,
    explicit: Explicit<'p>,
    /// Made once a composition has turned out too large to list.
    symbolic: Option<Symbolic<'p>>,
}

impl<'p> Checker<'p> {
    pub fn new(network: &'p Network, specification: &'p Automata) -> Self {
        Checker { network, specification, explicit: Explicit::new(network, specification), symbolic: None }
    }

    pub fn check(&mut self, coordinator: &Coordinator, budget: &Budget) -> Result<Option<Counterexample>> {
        self.either(budget, |own, budget| own.check(coordinator, budget), |own| own.check(coordinator, budget))
    }

    pub fn accepts(&mut self, coordinator: &Coordinator, budget: &Budget) -> Result<bool> {
        self.either(
            budget,
            |own, budget| Ok(own.check(coordinator, budget)?.is_none()),
            |own| own.accepts(coordinator, budget),
        )
    }

    /// For each state of the coordinator, the seen actions that the environment can have enabled there.
    pub fn possible_actions(&mut self, coordinator: &Coordinator, budget: &Budget) -> Result<Vec<ActionSet>> {
        self.either(
            budget,
            |own, budget| own.possible_actions(coordinator, budget),
            |own| own.possible_actions(coordinator, budget),
        )
    }

    fn either<T>(
        &mut self,
        budget: &Budget,
        explicit: impl FnOnce(&mut Explicit<'p>, &Budget) -> Result<T>,
        symbolic: impl FnOnce(&mut Symbolic<'p>) -> Result<T>,
    ) -> Result<T> {
        if !budget.uses(Technique::SymbolicCheck) || self.network.alphabet.has_urgent() {
            return explicit(&mut self.explicit, budget);
        }
        // Sets save nothing on a single component, unless the automata multiply.
        let steps = self.network.rules.len() * self.specification.automata.len();
        let effort = EXPLICIT_CHECK_EFFORT + if self.network.components.len() == 1 { 16 * steps as u64 } else { 0 };
        if self.symbolic.is_none()
            && let Some(result) = budget.within(effort, |budget| explicit(&mut self.explicit, budget))?
        {
            return Ok(result);
        }
        with_stack(self.network, self.specification.automata.len(), || match &mut self.symbolic {
            Some(checker) => symbolic(checker),
            slot => symbolic(slot.insert(Symbolic::new(self.network, self.specification, &[], budget)?)),
        })
    }
}
