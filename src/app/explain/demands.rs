//! What a specification speaks of, and how it is carried over to a network with more actions.

use std::collections::BTreeSet;

use super::truth::accepts_all;
use crate::app::vacuity::triggers::eventually;
use crate::logic::{Buchi, FiniteBody, Formula, Given, LetterClasses, Obligation, Property, Specification, deeper};
use crate::model::{Action, ActionSet, Alphabet, Network, Predicate};

/// The actions that something names, and the devices whose states it reads.
#[derive(Clone)]
pub struct Mentions {
    pub actions: ActionSet,
    pub devices: BTreeSet<usize>,
}

impl Mentions {
    pub fn none(alphabet: &Alphabet) -> Self {
        Mentions { actions: alphabet.set([]), devices: BTreeSet::new() }
    }

    /// Of all that is owed. The assumptions are left out.
    pub fn of(specification: &Specification, alphabet: &Alphabet) -> Self {
        let mut all = Mentions::none(alphabet);
        for obligation in &specification.obligations {
            all.add_property(&specification.properties[obligation.violation]);
        }
        for requirement in &specification.finite {
            match &requirement.body {
                FiniteBody::Formula(formula) => all.add_formula(formula),
                FiniteBody::BadTraces(automaton) => all.add_automaton(&automaton.without_acceptance()),
            }
        }
        for invariant in &specification.invariants {
            invariant.on.iter().for_each(|on| all.add_actions(on, alphabet));
            all.devices.extend(invariant.holds.support());
        }
        all.devices.extend(specification.marked.iter().flat_map(|marking| marking.holds.support()));
        all
    }

    pub fn add_property(&mut self, property: &Property) {
        match property.given() {
            Given::Formula(formula) => self.add_formula(formula),
            Given::Automaton(automaton) => self.add_automaton(automaton),
        }
    }

    fn add_formula(&mut self, formula: &Formula) {
        match formula {
            Formula::Atom { actions, .. } => self.actions.extend_with(actions),
            Formula::State { holds, .. } => self.devices.extend(holds.support()),
            _ => formula.operands().into_iter().for_each(|operand| deeper(|| self.add_formula(operand))),
        }
    }

    /// Little names termination, so a set that has it stands for "all the rest".
    fn add_actions(&mut self, actions: &ActionSet, alphabet: &Alphabet) {
        let rest = actions.contains(Action::TICK).then(|| alphabet.letters().difference(actions));
        self.actions.extend_with(rest.as_ref().unwrap_or(actions));
    }

    /// The actions that an automaton tells apart from termination.
    pub fn add_automaton(&mut self, automaton: &Buchi) {
        let letters = LetterClasses::new(&[automaton]);
        let read = automaton.edges.iter().flatten().flat_map(|edge| edge.on.iter());
        read.filter(|&action| letters.of(action) != letters.of(Action::TICK)).for_each(|a| self.actions.insert(a));
    }

    /// The devices that it reads, and those that take part in its actions.
    pub fn cast(&self, network: &Network) -> BTreeSet<usize> {
        let rules = network.rules.iter().filter(|rule| self.actions.contains(rule.action));
        rules.flat_map(|rule| &rule.parts).map(|part| part.0).chain(self.devices.iter().copied()).collect()
    }

    /// The cast, and all that are linked to it by rules. All, if it is empty.
    pub fn linked_devices(&self, network: &Network) -> Vec<usize> {
        let involved = network.rules.iter().filter(|rule| rule.action != Action::TICK).map(|rule| {
            let updates = rule
                .updates
                .iter()
                .flat_map(|update| update.cases.iter().flat_map(|case| case.0.support()).chain([update.component]));
            Vec::from_iter(rule.parts.iter().map(|part| part.0).chain(rule.guard.support()).chain(updates))
        });
        let (mut links, mut linked, mut before) = (Vec::from_iter(involved), self.cast(network), usize::MAX);
        while std::mem::replace(&mut before, links.len()) != links.len() {
            links.retain(|devices| {
                let joins = devices.iter().any(|device| linked.contains(device));
                linked.extend(devices.iter().filter(|_| joins));
                !joins
            });
        }
        (0..network.components.len()).filter(|device| linked.is_empty() || linked.contains(device)).collect()
    }
}

/// Whether only a prefix can break it. `false` is a goal: that every run ends.
pub fn is_safety(obligation: &Obligation, specification: &Specification) -> bool {
    match specification.properties[obligation.violation].given() {
        Given::Formula(violation) => {
            let owed = violation.clone().negated();
            owed.is_safety() && (owed.reads_states() || owed.as_predicate().is_none())
        }
        Given::Automaton(bad) => bad.edges.iter().flatten().all(|edge| !edge.green || accepts_all(bad, edge.to)),
    }
}

pub fn has_goals(specification: &Specification) -> bool {
    specification.obligations.iter().any(|obligation| !is_safety(obligation, specification))
}

/// Gives the `chosen` obligations one more premise.
pub fn add_premise(specification: &mut Specification, premise: Formula, chosen: impl Fn(&Obligation) -> bool) {
    let position = specification.properties.len();
    specification.obligations.iter_mut().filter(|own| chosen(own)).for_each(|own| own.premises.push(position));
    specification.properties.push(premise.into());
}

pub fn atom(actions: impl IntoIterator<Item = Action>, alphabet: &Alphabet) -> Formula {
    Formula::Atom { actions: alphabet.set(actions), text: String::new() }
}

pub fn state(holds: Predicate) -> Formula {
    Formula::State { holds, text: String::new() }
}

pub fn never(formula: Formula) -> Formula {
    eventually(formula).negated()
}

pub fn implies(premise: Formula, conclusion: Formula) -> Formula {
    Formula::Implies(Box::new(premise), Box::new(conclusion))
}

/// The specification over a larger `alphabet`, in which each of `copies` counts as its original.
pub fn widened(specification: &Specification, alphabet: &Alphabet, copies: &[(Action, Action)]) -> Specification {
    fn in_formula(formula: &mut Formula, widen: &impl Fn(&mut ActionSet)) {
        match formula {
            Formula::Atom { actions, .. } => widen(actions),
            _ => formula.operands_mut().into_iter().for_each(|operand| deeper(|| in_formula(operand, widen))),
        }
    }
    let widen = |set: &mut ActionSet| {
        let added = copies.iter().filter(|(original, _)| set.contains(*original)).map(|pair| pair.1);
        *set = alphabet.set(set.iter().chain(added));
    };
    let mut result = specification.clone();
    for property in &mut result.properties {
        *property = match property.given() {
            Given::Formula(formula) => {
                let mut formula = formula.clone();
                in_formula(&mut formula, &widen);
                formula.into()
            }
            Given::Automaton(automaton) => {
                let mut automaton = automaton.clone();
                automaton.edges.iter_mut().flatten().for_each(|edge| widen(&mut edge.on));
                automaton.into()
            }
        };
    }
    for requirement in &mut result.finite {
        match &mut requirement.body {
            FiniteBody::Formula(formula) => in_formula(formula, &widen),
            FiniteBody::BadTraces(automaton) => {
                automaton.edges.iter_mut().flatten().for_each(|edge| widen(&mut edge.0))
            }
        }
    }
    result.invariants.iter_mut().flat_map(|invariant| &mut invariant.on).for_each(widen);
    result
}
