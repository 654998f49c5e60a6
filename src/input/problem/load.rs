//! From a description to a problem.
//!
//! Each step needs those before it: the environment, the kinds of its actions, the requirements, the formulas.

use rustc_hash::FxHashSet;

use super::actions::{Attributes, attributes, fairness};
use super::definitions::Definitions;
use super::environment::Environment;
use super::locations::{Enabling, Locations, States};
use super::statements::{Files, finite, marking, requirements};
use super::vocabulary::{Names, Vocabulary};
use super::warning::Warnings;
use super::{Description, Ending, Flattener, Problem, Requirement, visibility};
use crate::base::error::Result;
use crate::input::cif;
use crate::logic::{FiniteBody, FiniteRequirement, Invariant, Specification};
use crate::model::{Action, Budget, Predicate, on_deep_stack};

/// One loading of a description.
struct Loader<'a> {
    description: &'a Description,
    environment: Environment,
    names: Names,
    warnings: Warnings,
    budget: &'a Budget,
}

/// All that the formulas say.
struct Formulas {
    guarantees: Vec<Requirement>,
    assumptions: Vec<Requirement>,
    /// Without what stems from the other two.
    specification: Specification,
}

impl Description {
    pub fn load(&self, flattener: &dyn Flattener, budget: &Budget) -> Result<Problem> {
        on_deep_stack(|| self.load_here(flattener, budget))
    }

    fn load_here(&self, flattener: &dyn Flattener, budget: &Budget) -> Result<Problem> {
        let files = Files::read(self, budget.limits())?;
        let (watched, warnings) = (files.watched(self), Warnings::from(self.warnings.clone()));
        let environment = budget.stage("flatten", || self.read_environment(flattener, &watched, &warnings, budget))?;
        let names = Names::new(&environment.network.alphabet, environment.origin.is_flat);
        let mut loader = Loader { description: self, environment, names, warnings, budget };

        let attributes = loader.classify_actions()?;
        let devices = loader.environment.network.components.len();
        let (invariants, locations) = budget.stage("flatten", || loader.attach_requirements(&watched))?;
        let mut formulas = budget.stage("translate", || loader.formulas(&files, locations))?;
        formulas.specification.invariants = invariants;
        let cif = loader.environment.cif().cloned();
        cif.iter().for_each(|model| add_own_demands(&mut formulas.specification, model));

        let Loader { environment: Environment { origin, network, .. }, names, warnings, .. } = loader;
        let mut problem = Problem {
            requirements: (devices..network.components.len()).collect(),
            network,
            guarantees: formulas.guarantees,
            assumptions: formulas.assumptions,
            finite: self.ending.as_ref().map(Ending::words),
            specification: formulas.specification,
            permissive: false,
            weakly_fair: attributes.weakly_fair,
            strongly_fair: attributes.strongly_fair,
            environment: origin,
            cif,
            signals: Vec::new(),
            names,
        };
        let mut warnings = warnings.into_vec();
        warnings.extend(problem.simultaneous_actions(&warnings));
        budget.stage("translate", || problem.complete(self.permissive, budget))?;
        budget.warn(&warnings)?;
        Ok(problem)
    }
}

/// Adds the requirements and the marking of a CIF model. No state is marked before the initial one is chosen.
fn add_own_demands(specification: &mut Specification, model: &cif::Model) {
    specification.invariants.extend(model.invariants.iter().cloned());
    specification.marked.iter_mut().for_each(|marking| marking.holds = marking.holds.and(&model.started));
    specification.marked.insert(0, model.marking.clone());
}

impl Problem {
    /// Adds what the user has left unsaid, and compiles the guarantees.
    fn complete(&mut self, permissive: Option<bool>, budget: &Budget) -> Result<()> {
        let enabling = Enabling::new(&self.network);
        for (actions, strongly) in [(&self.weakly_fair, false), (&self.strongly_fair, true)] {
            let assumption = |&action| fairness(action, strongly, &self.network.alphabet, &enabling);
            self.assumptions.extend(actions.iter().map(assumption));
        }
        if self.finite.is_none() {
            self.specification.finite = Vec::from_iter(self.default_ending(budget)?);
        }
        self.permissive = match permissive {
            Some(true) => self.why_not_permissive(budget)?.map_or(Ok(true), Err)?,
            Some(false) => false,
            None => self.cif.is_some() && self.why_not_permissive(budget)?.is_none(),
        };
        self.specification = self.specify(budget)?;
        Ok(())
    }

    /// No run may end, or with markings only where all of them hold.
    fn default_ending(&self, budget: &Budget) -> Result<Option<FiniteRequirement>> {
        let marked = &self.specification.marked;
        if marked.is_empty() {
            return Ok(Some(FiniteRequirement::no_deadlock()));
        }
        // A deadlock elsewhere blocks. That leaves divergence, and a help for the search for a live coordinator.
        let may_diverge = self.network.rules.iter().any(|rule| rule.action == Action::TAU);
        let is_needed = may_diverge || self.first_liveness(budget)?.is_some();
        let holds = Predicate::all(marked.iter().map(|marking| marking.holds.clone()));
        Ok(is_needed.then(|| FiniteRequirement::new("", FiniteBody::in_last_state(holds, "marked".to_owned()))))
    }
}

impl Loader<'_> {
    fn vocabulary(&self) -> Vocabulary<'_> {
        let Loader { environment: Environment { network, script, .. }, names, warnings, budget, .. } = self;
        Vocabulary { alphabet: &network.alphabet, names, script, warnings, budget }
    }

    /// Gives each action its kind, its urgency and its cost.
    fn classify_actions(&mut self) -> Result<Attributes> {
        for (action, kind) in visibility::kinds(self.description, &self.vocabulary())? {
            self.environment.network.alphabet.set_kind(action, kind);
        }
        let attributes = attributes(self.description, &self.vocabulary())?;
        let alphabet = &mut self.environment.network.alphabet;
        attributes.urgent.iter().for_each(|&action| alphabet.set_urgent(action));
        for (actions, cost) in &attributes.costs {
            actions.iter().for_each(|action| alphabet.set_cost(action, *cost));
        }
        Ok(attributes)
    }

    fn attach_requirements(&mut self, watched: &FxHashSet<&str>) -> Result<(Vec<Invariant>, Locations)> {
        let (mut invariants, mut locations) = (Vec::new(), Vec::new());
        for named in &self.description.requirements {
            let process = self.environment.requirement(named, watched, self.budget)?;
            let added = process.attach(&mut self.environment.network, &self.names, self.budget)?;
            if !added.is_concerned {
                let message = format!(
                    "the requirement `{}` forbids nothing: it binds only the events that it can take, \
                     and the environment performs none of those",
                    process.name
                );
                self.warnings.add("empty-requirement", &named.text.source, named.text.span.clone(), message);
            }
            invariants.extend(added.invariants);
            locations.extend(added.locations);
        }
        Ok((invariants, locations.into()))
    }

    fn formulas(&self, files: &Files, in_requirements: Locations) -> Result<Formulas> {
        let (description, vocabulary) = (self.description, self.vocabulary());
        let states = States {
            environment: &self.environment.equations,
            requirements: in_requirements,
            enabling: Enabling::new(&self.environment.network),
        };
        let definitions = Definitions::new(&description.definitions, &vocabulary, &states)?;
        let assumptions = requirements(&description.assumptions, false, files, &definitions)?;
        let mut guarantees = requirements(&description.guarantees, false, files, &definitions)?;
        guarantees.extend(requirements(&description.unconditional, true, files, &definitions)?);
        let specification = Specification {
            finite: description.ending.as_ref().map_or(Ok(Vec::new()), |ending| finite(ending, &definitions))?,
            marked: description.marked.iter().map(|named| marking(named, &definitions)).collect::<Result<_>>()?,
            fairness: description.fairness,
            glossary: definitions.glossary.take(),
            ..Specification::default()
        };
        Ok(Formulas { guarantees, assumptions, specification })
    }
}
