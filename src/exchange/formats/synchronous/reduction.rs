//! Smaller components, for a product that has the same solutions.
//!
//! Each step looks at one component. Private steps that no formula tells apart get one label, an anonymous tau that
//! decides nothing is skipped, and strongly bisimilar states are merged. Weaker equivalences would not do: `X` counts
//! private steps, and fairness looks at each state on the way. A component whose state is read stays as it is.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::error::Result;
use crate::logic::{FiniteBody, Formula, Given, Specification};
use crate::model::{Action, ActionSet, Budget, Label, Machine, Network, Rule, State, Technique, graph};
use crate::paper::symbolic::{bisimulation, quotient};

/// The work for merging the states of one component, which is quadratic at worst.
const MERGING_EFFORT: u64 = 3_000_000;

/// For each component and label, the rules that it takes part in.
struct Uses<'n> {
    rules: FxHashMap<(usize, Label), Vec<&'n Rule>>,
    /// The components that guards and updates read or write.
    pinned: BTreeSet<usize>,
}

impl<'n> Uses<'n> {
    fn of(network: &'n Network) -> Self {
        let mut uses = Uses { rules: FxHashMap::default(), pinned: BTreeSet::new() };
        for rule in &network.rules {
            rule.parts.iter().for_each(|&part| uses.rules.entry(part).or_default().push(rule));
            uses.pinned.extend(rule.guard.support());
            for update in &rule.updates {
                uses.pinned.extend(update.cases.iter().flat_map(|case| case.0.support()).chain([update.component]));
            }
        }
        uses
    }

    fn rules(&self, component: usize, label: Label) -> &[&'n Rule] {
        self.rules.get(&(component, label)).map_or(&[], Vec::as_slice)
    }

    /// The actions of a label on which the component moves alone and whenever it likes.
    fn solitary(&self, component: usize, label: Label) -> Option<Vec<Action>> {
        let is_solitary = |rule: &Rule| rule.parts.len() == 1 && rule.is_vector();
        self.rules(component, label).iter().map(|rule| is_solitary(rule).then_some(rule.action)).collect()
    }
}

/// What a specification reads.
#[derive(Default)]
struct Reading<'s> {
    actions: FxHashSet<&'s ActionSet>,
    components: BTreeSet<usize>,
}

impl<'s> Reading<'s> {
    fn of(specification: &'s Specification) -> Self {
        let (mut reading, mut formulas) = (Reading::default(), Vec::new());
        for property in &specification.properties {
            match property.given() {
                Given::Formula(formula) => formulas.push(formula),
                Given::Automaton(automaton) => reading.actions.extend(automaton.edges.iter().flatten().map(|e| &e.on)),
            }
        }
        for requirement in &specification.finite {
            match &requirement.body {
                FiniteBody::Formula(formula) => formulas.push(formula),
                FiniteBody::BadTraces(automaton) => {
                    reading.actions.extend(automaton.edges.iter().flatten().map(|e| &e.0))
                }
            }
        }
        for invariant in &specification.invariants {
            reading.actions.extend(&invariant.on);
            reading.components.extend(invariant.holds.support());
        }
        while let Some(formula) = formulas.pop() {
            match formula {
                Formula::Atom { actions, .. } => _ = reading.actions.insert(actions),
                Formula::State { holds, .. } => reading.components.extend(holds.support()),
                _ => formulas.extend(formula.operands()),
            }
        }
        reading
    }

    /// It is equal for actions that the specification cannot tell apart.
    fn class(&self, action: Action) -> Option<Vec<bool>> {
        (action != Action::TAU).then(|| self.actions.iter().map(|set| set.contains(action)).collect())
    }
}

pub(super) fn reduced(network: &Network, specification: &Specification, budget: &Budget) -> Result<Network> {
    if !budget.uses(Technique::NetworkReduction) {
        return Ok(network.clone());
    }
    let reading = Reading::of(specification);
    let mut result = without_idle_taus(network, specification, budget)?;
    let mut uses = Uses::of(network);
    uses.pinned.extend(&reading.components);
    for (index, component) in result.components.iter_mut().enumerate().filter(|own| !uses.pinned.contains(&own.0)) {
        let (mut representatives, mut known) = (FxHashMap::default(), FxHashMap::default());
        let mut representative = |label: Label| {
            let is_private = |&action: &Action| !network.alphabet.is_seen(action) && action != Action::TICK;
            let actions = uses.solitary(index, label).filter(|actions| actions.iter().all(is_private));
            let key =
                actions.map(|actions| BTreeSet::from_iter(actions.into_iter().map(|action| reading.class(action))));
            key.map_or(label, |key| *representatives.entry(key).or_insert(label))
        };
        let old = &component.machine;
        budget.spend(8 * old.transition_count())?;
        let mut row = |state| {
            let used = old.edges(state).iter().filter(|edge| !uses.rules(index, edge.0).is_empty());
            Vec::from_iter(used.map(|&(label, to)| (*known.entry(label).or_insert_with(|| representative(label)), to)))
        };
        let machine: Machine<Label> = old.states().map(&mut row).collect();
        let merge = |budget: &Budget| bisimulation(&machine, &vec![(); machine.len()], budget);
        if let Some(blocks) = budget.within(MERGING_EFFORT, merge)? {
            let (merged, _) = quotient(&machine, &blocks);
            if merged.len() < old.len() {
                (component.machine, component.state_names) = (merged, Vec::new());
            }
        }
    }
    Ok(result)
}

/// Skips each state whose only way on is an anonymous tau of its own.
///
/// A component can wait in such a state while the others go on. That is no different from waiting after the tau,
/// unless a public action is enabled there and so makes the run unfair.
pub(super) fn without_idle_taus(network: &Network, specification: &Specification, budget: &Budget) -> Result<Network> {
    let mut result = network.clone();
    let needs_every_state = specification.reads_states() || network.alphabet.has_urgent();
    if needs_every_state
        || !budget.uses(Technique::NetworkReduction)
        || network.rules.iter().all(|rule| rule.action != Action::TAU)
    {
        return Ok(result);
    }
    let uses = Uses::of(network);
    let waiting_is_harmless = !specification.fairness || always_synchronises(network, &uses, budget)?;
    for (index, component) in result.components.iter_mut().enumerate().filter(|own| !uses.pinned.contains(&own.0)) {
        let old = &component.machine;
        budget.spend(8 * (old.len() + old.transition_count()))?;
        let is_public = |label| uses.rules(index, label).iter().any(|rule| network.alphabet.is_public(rule.action));
        let after_tau = |state: State| match *old.edges(state) {
            [(label, to)] if uses.solitary(index, label).is_some_and(|actions| actions == [Action::TAU]) => {
                (waiting_is_harmless || !old.edges(to).iter().any(|edge| is_public(edge.0))).then_some(to)
            }
            _ => None,
        };
        let ends = ends_of_chains(&Vec::from_iter(old.states().map(after_tau)));
        if old.states().any(|state| ends[state as usize] != state) {
            let row = |state| old.edges(state).iter().map(|&(label, to)| (label, ends[to as usize]));
            let machine = old.states().map(row).collect::<Machine<Label>>().reachable_from(ends[0]);
            (component.machine, component.state_names) = (machine, Vec::new());
        }
    }
    Ok(result)
}

/// Where following `next` from each state stops. A cycle stops at one of its states, whose step then loops.
fn ends_of_chains(next: &[Option<State>]) -> Vec<State> {
    let mut ends: Vec<Option<State>> = vec![None; next.len()];
    for start in 0..next.len() {
        let (mut chain, mut state) = (Vec::new(), start);
        while ends[state].is_none() {
            ends[state] = Some(state as State);
            chain.push(state);
            state = next[state].map_or(state, |to| to as usize);
        }
        let end = ends[state];
        chain.into_iter().for_each(|member| ends[member] = end);
    }
    ends.into_iter().flatten().collect()
}

/// Whether plainly every infinite run has infinitely many public actions, so that none is unfair.
fn always_synchronises(network: &Network, uses: &Uses, budget: &Budget) -> Result<bool> {
    let is_free = |rule: &&Rule| !network.alphabet.is_public(rule.action);
    let mut repeatable = BTreeSet::new();
    for (index, component) in network.components.iter().enumerate() {
        let machine = &component.machine;
        budget.spend(8 * machine.transition_count())?;
        let free = |state| machine.edges(state).iter().filter(|edge| uses.rules(index, edge.0).iter().any(is_free));
        let cycle = graph::components(machine.len(), |state| free(state as State).map(|edge| edge.1 as usize));
        // An update can take a component back.
        let loops = |from: State, to: State| cycle[from as usize] == cycle[to as usize] || uses.pinned.contains(&index);
        repeatable.extend(machine.transitions().filter(|edge| loops(edge.0, edge.2)).map(|edge| (index, edge.1)));
    }
    Ok(network.rules.iter().filter(is_free).all(|rule| rule.parts.iter().any(|part| !repeatable.contains(part))))
}
