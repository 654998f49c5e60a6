//! Building predicates that stay small, given how many states each component has.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{Budget, Network, Predicate, State, Test};
use crate::base::error::Result;

/// The number of states of each component. Its operators join all tests of one component into one.
#[derive(Clone, Debug)]
pub struct Domains(pub Vec<usize>);

impl Domains {
    pub fn of(network: &Network) -> Self {
        Domains(network.components.iter().map(|component| component.machine.len()).collect())
    }

    /// States that the component does not have are dropped.
    pub fn is_in(&self, component: usize, states: impl IntoIterator<Item = State>) -> Predicate {
        let size = self.0[component];
        let test = Predicate::is_in(component, states.into_iter().filter(|&state| (state as usize) < size));
        if matches!(test.test(), Test::In { states, .. } if states.len() == size) { Predicate::default() } else { test }
    }

    pub fn not(&self, predicate: &Predicate) -> Predicate {
        let Test::In { component, states } = predicate.test() else { return predicate.negated() };
        self.is_in(*component, (0..self.0[*component] as State).filter(|state| states.binary_search(state).is_err()))
    }

    pub fn implies(&self, premise: &Predicate, conclusion: &Predicate) -> Predicate {
        self.any([self.not(premise), conclusion.clone()])
    }

    pub fn all(&self, parts: impl IntoIterator<Item = Predicate>) -> Predicate {
        self.joined(parts, true)
    }

    pub fn any(&self, parts: impl IntoIterator<Item = Predicate>) -> Predicate {
        self.joined(parts, false)
    }

    pub fn both(&self, first: &Predicate, second: &Predicate) -> Predicate {
        self.all([first.clone(), second.clone()])
    }

    fn joined(&self, parts: impl IntoIterator<Item = Predicate>, is_all: bool) -> Predicate {
        let mut tests = indexmap::IndexMap::<usize, Vec<State>, FxBuildHasher>::default();
        let mut others = IndexSet::<Predicate, FxBuildHasher>::default();
        for part in parts {
            let is_alike = matches!((part.test(), is_all), (Test::All(_), true) | (Test::Any(_), false));
            for operand in if is_alike { part.operands() } else { std::slice::from_ref(&part) } {
                match operand.test() {
                    Test::In { component, states } => match tests.get_mut(component) {
                        Some(known) if is_all => known.retain(|state| states.binary_search(state).is_ok()),
                        Some(known) => known.extend(states),
                        None => drop(tests.insert(*component, states.clone())),
                    },
                    _ => drop(others.insert(operand.clone())),
                }
            }
        }
        let parts = tests.into_iter().map(|(component, states)| self.is_in(component, states)).chain(others);
        if is_all { Predicate::all(parts) } else { Predicate::any(parts) }
    }

    /// As [`Predicate::substituted`]. A test for which `leaf` gives nothing stays.
    pub fn substituted(
        &self,
        predicate: &Predicate,
        leaf: &impl Fn(usize, &[State]) -> Option<Predicate>,
    ) -> Predicate {
        self.rebuilt(predicate, leaf, &mut FxHashMap::default())
    }

    fn rebuilt(
        &self,
        predicate: &Predicate,
        leaf: &impl Fn(usize, &[State]) -> Option<Predicate>,
        known: &mut FxHashMap<*const Test, Predicate>,
    ) -> Predicate {
        if let Some(result) = known.get(&std::ptr::from_ref(predicate.test())) {
            return result.clone();
        }
        let parts = predicate.operands().iter().map(|part| self.rebuilt(part, leaf, known));
        let result = match predicate.test() {
            Test::In { component, states } => {
                leaf(*component, states).unwrap_or_else(|| self.is_in(*component, states.iter().copied()))
            }
            Test::Not(_) => self.not(&self.all(parts)),
            Test::All(_) => self.all(parts),
            Test::Any(_) => self.any(parts),
        };
        known.insert(predicate.test(), result.clone());
        result
    }

    /// What is left of `predicate` where `component` is in `state`.
    pub fn given(&self, predicate: &Predicate, component: usize, state: State) -> Predicate {
        let value = |states: &[State]| Predicate::constant(states.binary_search(&state).is_ok());
        self.substituted(predicate, &|other, states| (other == component).then(|| value(states)))
    }

    /// Decides by cases, so it is meant for small predicates such as the guards of two edges.
    pub fn is_satisfiable(&self, predicate: &Predicate, budget: &Budget) -> Result<bool> {
        let (mut open, mut seen) = (vec![predicate.clone()], FxHashSet::default());
        while let Some(case) = open.pop() {
            let mut leaf = &case;
            while let [first, ..] = leaf.operands() {
                leaf = first;
            }
            let &Test::In { component, .. } = leaf.test() else {
                if case.as_constant() == Some(true) {
                    return Ok(true);
                }
                continue;
            };
            for state in 0..self.0[component] as State {
                budget.spend(8 * (1 + case.operands().len()))?;
                let rest = self.given(&case, component, state);
                if rest.as_constant() == Some(true) {
                    return Ok(true);
                }
                open.extend(seen.insert(rest.clone()).then_some(rest));
            }
        }
        Ok(false)
    }
}

impl Predicate {
    /// The parts of a conjunction. Any other predicate is its own one part.
    pub fn conjuncts(&self) -> &[Predicate] {
        if matches!(self.test(), Test::All(_)) { self.operands() } else { std::slice::from_ref(self) }
    }
}
