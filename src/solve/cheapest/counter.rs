//! Problems that also bound the cost of every run.
//!
//! The counter is a component that joins each action with a cost and never blocks one. It has only some values, and
//! rounds down to those, so it never shows more than a run has cost. A problem without a solution therefore proves a
//! lower bound. Its values are the sums of few costs, so it rounds only on very long runs, however far the costs differ.

use std::collections::BTreeSet;

use crate::logic::{Formula, Invariant, Obligation, Specification};
use crate::model::{Component, Label, Network, Predicate, State};

/// The costs above zero of the actions that have a rule, sorted.
fn costs(network: &Network) -> Vec<u64> {
    let costs = BTreeSet::from_iter(network.rules.iter().map(|rule| network.alphabet.cost(rule.action)));
    costs.into_iter().filter(|&cost| cost > 0).collect()
}

/// At most `most` sums of costs below `bound`, with as few terms as can be. They are sorted, and the first is 0.
pub fn values(network: &Network, bound: u64, most: usize) -> Vec<u64> {
    let (costs, mut sums, mut extended) = (costs(network), indexmap::IndexSet::from([0u64]), 0);
    while let Some(&sum) = sums.get_index(extended).filter(|_| sums.len() < most) {
        sums.extend(costs.iter().map(|&cost| sum.saturating_add(cost)).filter(|&next| next < bound));
        extended += 1;
    }
    sums.truncate(most);
    sums.sort_unstable();
    Vec::from_iter(sums)
}

/// The problem in which a counter with these `values` must never reach the last.
pub fn below(network: &Network, specification: &Specification, values: &[u64]) -> (Network, Specification) {
    let (costs, counter) = (costs(network), network.components.len());
    let rounded = |sum: u64| values.partition_point(|&value| value <= sum) as State - 1;
    let row =
        |&value: &u64| Vec::from_iter((0..).zip(&costs).map(|(on, &cost)| (on, rounded(value.saturating_add(cost)))));
    let (mut network, mut specification) = (network.clone(), specification.clone());
    network.components.push(Component {
        name: "Cost".to_owned(),
        machine: values.iter().map(row).collect(),
        state_names: values.iter().map(|value| format!("Cost({value})")).collect(),
    });
    for rule in &mut network.rules {
        rule.parts.extend(costs.binary_search(&network.alphabet.cost(rule.action)).map(|on| (counter, on as Label)));
    }
    let is_spent = Predicate::is_in(counter, [values.len() as State - 1]);
    specification.invariants.push(Invariant::new("the bound on the cost", None, is_spent.negated()));
    (network, specification)
}

/// The specification that also lets no fair run take infinitely many actions with a cost.
pub fn with_finite_cost(network: &Network, specification: &Specification) -> Specification {
    let (alphabet, mut specification) = (&network.alphabet, specification.clone());
    let actions = alphabet.set(alphabet.letters().iter().filter(|&action| alphabet.cost(action) > 0));
    let costly = Formula::Atom { actions, text: "an action with a cost".to_owned() };
    let (violation, text) = (specification.properties.len(), "a finite cost".to_owned());
    specification.properties.push(Formula::Always(Formula::Eventually(costly.into()).into()).into());
    specification.obligations.push(Obligation { guarantee: usize::MAX, premises: Vec::new(), violation, text });
    specification
}
