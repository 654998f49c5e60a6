//! From sets to predicates, and from an observer and its predicates to a coordinator with variables.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::guards::separate;
use super::observer::{Move, Observer};
use crate::base::error::Result;
use crate::logic::deeper;
use crate::model::guarded::{Condition, Update, Variable};
use crate::model::{Action, Guarded, Network, Predicate, State, Test};
use crate::sets::Space;
use crate::sets::mdd::Set;

/// A part that occurs twice becomes a definition if it has more tests than this.
const REPEATED_TESTS: usize = 3;

/// Each test of a component comes before what depends on it, so evaluation follows one path of the diagram.
pub fn predicate_of(space: &Space, set: Set, known: &mut FxHashMap<Set, Predicate>) -> Predicate {
    if set <= Set::ALL {
        return Predicate::constant(set == Set::ALL);
    } else if let Some(predicate) = known.get(&set) {
        return predicate.clone();
    }
    let (level, edges) = (space.diagrams.level(set), space.diagrams.edges(set));
    let mut groups = IndexMap::<Set, Vec<State>, FxBuildHasher>::default();
    edges.iter().for_each(|edge| groups.entry(edge.child).or_default().push(edge.value));
    groups.sort_by(|a, _, b, _| (*b == Set::ALL).cmp(&(*a == Set::ALL)));
    let is_either =
        groups.len() == 2 && groups.contains_key(&Set::ALL) && edges.len() == space.diagrams.size(level) as usize;
    let component = space.component(level).expect("the set does not read the control level");
    let case = |(child, values): (Set, Vec<State>)| match deeper(|| predicate_of(space, child, known)) {
        rest if is_either && child != Set::ALL => rest,
        rest => Predicate::is_in(component, values).and(&rest),
    };
    let predicate = Predicate::any(Vec::from_iter(groups.into_iter().map(case)));
    known.insert(set, predicate.clone());
    predicate
}

/// A conjunction or a disjunction, without parts of the same kind.
pub fn joined(parts: impl IntoIterator<Item = Condition>, is_all: bool) -> Condition {
    let mut kept = Vec::new();
    for part in parts {
        match (part, is_all) {
            (Condition::All(inner), true) | (Condition::Any(inner), false) => kept.extend(inner),
            (Condition::All(inner), false) if inner.is_empty() => return Condition::TRUE,
            (Condition::Any(inner), true) if inner.is_empty() => return Condition::Any(inner),
            (part, _) => kept.push(part),
        }
    }
    match (kept.len(), is_all) {
        (1, _) => kept.swap_remove(0),
        (_, true) => Condition::All(kept),
        (_, false) => Condition::Any(kept),
    }
}

/// A coordinator in the making, with a variable for each known component.
pub struct Writer {
    coordinator: Guarded,
    /// For each component.
    variables: Vec<Option<usize>>,
    /// By a predicate and whether it holds.
    defined: FxHashMap<(Predicate, bool), Condition>,
}

impl Writer {
    /// It accepts each seen action where, for all that is known, the network can take it.
    pub fn new(network: &Network, observer: &mut Observer) -> Result<Self> {
        let (mut writer, mut predicates) = (Writer::with_variables(network, observer), FxHashMap::default());
        for action in
            network.alphabet.seen().filter(|action| !observer.rules[action.index()].is_empty()).collect::<Vec<_>>()
        {
            let mut ready = Vec::new();
            for (component, own) in &observer.moves[action.index()] {
                match (writer.variables[*component], own) {
                    (None, _) => {}
                    (_, Move::Edges(edges)) => {
                        let level = observer.space.level(*component);
                        ready.push(observer.space.diagrams.literal(level, edges.iter().map(|edge| edge.0)));
                    }
                    (Some(variable), Move::Cases(cases)) => {
                        let cases = cases.iter().map(|(when, to)| (writer.condition(when), *to)).collect();
                        writer.coordinator.updates.push(Update { action, variable, cases });
                    }
                }
            }
            let enabled = observer.enabling(action).and_then(|enabled| observer.blurred(enabled))?;
            let diagrams = &mut observer.space.diagrams;
            let disabled = diagrams.intersection_of(ready).and_then(|ready| diagrams.difference(ready, enabled))?;
            let guard = separate(diagrams, enabled, disabled)?;
            let guard = writer.condition(&predicate_of(&observer.space, guard, &mut predicates));
            writer.coordinator.guards.push((action, guard));
        }
        Ok(writer)
    }

    fn with_variables(network: &Network, observer: &Observer) -> Self {
        let mut rows = Vec::from_iter(network.components.iter().map(|own| vec![Vec::new(); own.machine.len()]));
        for (action, moves) in network.alphabet.actions().zip(&observer.moves) {
            for (component, own) in moves {
                let Move::Edges(edges) = own else { continue };
                edges.iter().for_each(|&(from, to)| rows[*component][from as usize].push((action, to)));
            }
        }
        let (mut coordinator, mut variables) = (Guarded::default(), Vec::new());
        for ((component, rows), &is_known) in network.components.iter().zip(rows).zip(&observer.known) {
            variables.push(is_known.then_some(coordinator.variables.len()));
            if is_known {
                let values = component.machine.states().map(|state| component.state_name(state)).collect();
                coordinator.variables.push(Variable {
                    name: component.name.clone(),
                    values,
                    machine: rows.into_iter().collect(),
                });
            }
        }
        Writer { coordinator, variables, defined: FxHashMap::default() }
    }

    /// Accepts `action` only where all `conditions` hold too.
    pub fn restrict(&mut self, action: Action, conditions: impl IntoIterator<Item = Condition>) {
        let guards = &mut self.coordinator.guards;
        if let Ok(position) = guards.binary_search_by_key(&action, |guard| guard.0) {
            let own = std::mem::replace(&mut guards[position].1, Condition::TRUE);
            guards[position].1 = joined([own].into_iter().chain(conditions), true);
        }
    }

    /// The same as [`Self::condition`], under a name unless it is short.
    pub fn named(&mut self, name: &str, predicate: &Predicate) -> Condition {
        match self.condition(predicate) {
            condition if tests(&condition) > REPEATED_TESTS => self.coordinator.define(name.to_owned(), condition),
            condition => condition,
        }
    }

    /// `predicate` reads only known components.
    pub fn condition(&mut self, predicate: &Predicate) -> Condition {
        let (mut uses, mut open) = (FxHashMap::<*const Test, usize>::default(), vec![predicate]);
        while let Some(part) = open.pop() {
            let count = uses.entry(part.test()).or_default();
            *count += 1;
            open.extend(if *count == 1 { part.operands() } else { &[] });
        }
        self.signed(predicate, true, &uses)
    }

    fn signed(&mut self, predicate: &Predicate, holds: bool, uses: &FxHashMap<*const Test, usize>) -> Condition {
        let is_shared = uses[&std::ptr::from_ref(predicate.test())] > 1;
        if is_shared && let Some(condition) = self.defined.get(&(predicate.clone(), holds)) {
            return condition.clone();
        }
        let condition = match predicate.test() {
            Test::In { component, states } => {
                let variable = self.variables[*component].expect("it is known");
                let all = self.coordinator.variables[variable].machine.states();
                return match Vec::from_iter(all.clone().filter(|own| states.binary_search(own).is_ok() == holds)) {
                    values if values.is_empty() || values.len() == all.len() => joined([], !values.is_empty()),
                    values => Condition::Is(variable, values),
                };
            }
            Test::Not(inner) => deeper(|| self.signed(inner, !holds, uses)),
            test => {
                let parts =
                    Vec::from_iter(predicate.operands().iter().map(|part| deeper(|| self.signed(part, holds, uses))));
                joined(parts, matches!(test, Test::All(_)) == holds)
            }
        };
        if !is_shared {
            return condition;
        }
        let is_long = tests(&condition) > REPEATED_TESTS;
        let condition = if is_long { self.coordinator.define(String::new(), condition) } else { condition };
        self.defined.insert((predicate.clone(), holds), condition.clone());
        condition
    }

    /// The coordinator, and the component of each variable.
    pub fn finish(self) -> (Guarded, Vec<Option<usize>>) {
        let components = (0..self.variables.len()).filter(|&component| self.variables[component].is_some());
        (self.coordinator, components.map(Some).collect())
    }
}

fn tests(condition: &Condition) -> usize {
    match condition {
        Condition::All(parts) | Condition::Any(parts) => parts.iter().map(|part| deeper(|| tests(part))).sum(),
        _ => 1,
    }
}
