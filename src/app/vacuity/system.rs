//! Questions about the runs of an environment under a coordinator.
//!
//! To ask for a run of some kind is to ask the checker whether the coordinator meets a
//! specification that forbids that kind. Its counterexample is the run.

use super::requirement;
use crate::base::error::Result;
use crate::check::find_counterexample;
use crate::check::verify::Counterexample;
use crate::logic::{FiniteBody, FiniteRequirement, Formula, Specification};
use crate::model::{Action, Alphabet, Budget, Component, Label, Network, Rule, Solution};

/// The coordinator that offers everything. Without fairness and urgency, its runs are all those of the environment.
pub fn permissive(alphabet: &Alphabet) -> Solution {
    Solution::Flat([alphabet.seen().map(|action| (action, 0))].into_iter().collect())
}

/// The actions of a run's stem that are positions of its trace.
pub fn trace(run: &Counterexample) -> Vec<Action> {
    run.stem.iter().copied().filter(|&action| action != Action::TAU).collect()
}

/// Says that a run must not end unless its trace satisfies `formula`.
pub fn ending(formula: Formula) -> FiniteRequirement {
    FiniteRequirement::new("", FiniteBody::Formula(formula))
}

#[derive(Clone, Copy)]
pub struct System<'a> {
    pub network: &'a Network,
    pub coordinator: &'a Solution,
    pub fairness: bool,
}

impl System<'_> {
    /// A fair infinite run that satisfies all of `formulas`.
    pub fn infinite_run(&self, formulas: &[Formula], budget: &Budget) -> Result<Option<Counterexample>> {
        self.either_run(formulas, None, budget)
    }

    /// A maximal run whose trace ends.
    pub fn finite_run(&self, budget: &Budget) -> Result<Option<Counterexample>> {
        self.bad_ending(vec![FiniteRequirement::no_deadlock()], budget)
    }

    /// A fair maximal run of either kind that satisfies `formula`.
    pub fn run(&self, formula: &Formula, budget: &Budget) -> Result<Option<Counterexample>> {
        self.either_run(std::slice::from_ref(formula), Some(formula), budget)
    }

    /// A fair infinite run that satisfies all of `infinite`, or a maximal finite one that satisfies `finite`.
    pub fn either_run(
        &self,
        infinite: &[Formula],
        finite: Option<&Formula>,
        budget: &Budget,
    ) -> Result<Option<Counterexample>> {
        let (never, given) = ([requirement(Formula::False)], Vec::from_iter(infinite.iter().cloned().map(requirement)));
        let endings = Vec::from_iter(finite.map(|formula| ending(formula.clone().negated())));
        let forbidding = Specification::new(&never, &given, endings, self.fairness, budget)?;
        self.check(&forbidding, budget)
    }

    /// A maximal finite run that breaks one of `finite`.
    pub fn bad_ending(&self, finite: Vec<FiniteRequirement>, budget: &Budget) -> Result<Option<Counterexample>> {
        let forbidding = Specification { finite, fairness: self.fairness, ..Specification::default() };
        self.check(&forbidding, budget)
    }

    /// The beginning of a run that breaks one of `finite`.
    pub fn bad_prefix(&self, finite: Vec<FiniteRequirement>, budget: &Budget) -> Result<Option<Counterexample>> {
        System { network: &with_halting(self.network), ..*self }.bad_ending(finite, budget)
    }

    fn check(&self, forbidding: &Specification, budget: &Budget) -> Result<Option<Counterexample>> {
        // Setting a question up takes work too, however soon it is answered.
        budget.spend(1000 + 8 * self.network.rules.len())?;
        find_counterexample(self.network, forbidding, self.coordinator, budget)
    }
}

/// The same network, except that it may stop at any time.
fn with_halting(network: &Network) -> Network {
    const GO_ON: Label = 0;
    const HALT: Label = 1;
    let (mut result, switch) = (network.clone(), network.components.len());
    result.rules.iter_mut().for_each(|rule| rule.parts.push((switch, GO_ON)));
    result.rules.push(Rule::new(Action::TAU, vec![(switch, HALT)]));
    let machine = [vec![(GO_ON, 0), (HALT, 1)], Vec::new()].into_iter().collect();
    result.components.push(Component { name: "halting".to_owned(), machine, state_names: Vec::new() });
    result
}
