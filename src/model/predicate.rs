//! Conditions on the state of a network.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::State;

/// A Boolean combination of "this component is in one of these states". Clones share their parts, and
/// everything here visits a shared part once, so a predicate may be a graph whose tree would be huge.
#[derive(Clone, Debug)]
pub struct Predicate(Arc<(u64, Test)>);

/// The outermost operator of a [`Predicate`]. `All` of nothing is true, and `Any` of nothing is false.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Test {
    /// The states are sorted, and there is at least one.
    In {
        component: usize,
        states: Vec<State>,
    },
    Not(Predicate),
    All(Vec<Predicate>),
    Any(Vec<Predicate>),
}

impl PartialEq for Predicate {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0 == other.0
    }
}

impl Eq for Predicate {}

impl Hash for Predicate {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.0);
    }
}

impl Default for Predicate {
    fn default() -> Self {
        Predicate::constant(true)
    }
}

impl Predicate {
    fn new(test: Test) -> Self {
        Predicate(Arc::new((FxBuildHasher.hash_one(&test), test)))
    }

    pub fn constant(value: bool) -> Self {
        Predicate::new(if value { Test::All(Vec::new()) } else { Test::Any(Vec::new()) })
    }

    pub fn is_in(component: usize, states: impl IntoIterator<Item = State>) -> Self {
        let mut states = Vec::from_iter(states);
        states.sort_unstable();
        states.dedup();
        if states.is_empty() { Predicate::constant(false) } else { Predicate::new(Test::In { component, states }) }
    }

    pub fn all(parts: impl IntoIterator<Item = Predicate>) -> Self {
        Predicate::joined(parts, true)
    }

    pub fn any(parts: impl IntoIterator<Item = Predicate>) -> Self {
        Predicate::joined(parts, false)
    }

    fn joined(parts: impl IntoIterator<Item = Predicate>, neutral: bool) -> Self {
        let mut kept = Vec::new();
        for part in parts {
            match part.as_constant() {
                Some(value) if value == neutral => {}
                Some(_) => return part,
                None => kept.push(part),
            }
        }
        kept.dedup();
        match kept.len() {
            1 => kept.swap_remove(0),
            _ => Predicate::new(if neutral { Test::All(kept) } else { Test::Any(kept) }),
        }
    }

    pub fn and(&self, other: &Predicate) -> Self {
        Predicate::all([self.clone(), other.clone()])
    }

    pub fn or(&self, other: &Predicate) -> Self {
        Predicate::any([self.clone(), other.clone()])
    }

    pub fn negated(&self) -> Self {
        match (self.as_constant(), self.test()) {
            (Some(value), _) => Predicate::constant(!value),
            (_, Test::Not(inner)) => inner.clone(),
            _ => Predicate::new(Test::Not(self.clone())),
        }
    }

    pub fn test(&self) -> &Test {
        &self.0.1
    }

    /// Its value, if it is plainly true or plainly false.
    pub fn as_constant(&self) -> Option<bool> {
        match self.test() {
            Test::All(parts) if parts.is_empty() => Some(true),
            Test::Any(parts) if parts.is_empty() => Some(false),
            _ => None,
        }
    }

    pub fn operands(&self) -> &[Predicate] {
        match self.test() {
            Test::In { .. } => &[],
            Test::Not(inner) => std::slice::from_ref(inner),
            Test::All(parts) | Test::Any(parts) => parts,
        }
    }

    /// Whether it holds where each component is in the state that `local` gives.
    pub fn holds(&self, local: &impl Fn(usize) -> State) -> bool {
        self.holds_with(local, &mut FxHashMap::default())
    }

    fn holds_with(&self, local: &impl Fn(usize) -> State, known: &mut FxHashMap<*const Test, bool>) -> bool {
        let is_shared = Arc::strong_count(&self.0) > 1 && self.operands().iter().any(|p| !p.operands().is_empty());
        if is_shared && let Some(&value) = known.get(&std::ptr::from_ref(self.test())) {
            return value;
        }
        let value = match self.test() {
            Test::In { component, states } => states.binary_search(&local(*component)).is_ok(),
            Test::Not(inner) => !inner.holds_with(local, known),
            Test::All(parts) => parts.iter().all(|part| part.holds_with(local, known)),
            Test::Any(parts) => parts.iter().any(|part| part.holds_with(local, known)),
        };
        if is_shared {
            known.insert(self.test(), value);
        }
        value
    }

    /// The components that it reads, in order.
    pub fn support(&self) -> Vec<usize> {
        let (mut open, mut seen, mut components) = (vec![self], FxHashSet::default(), Vec::new());
        while let Some(part) = open.pop() {
            match part.test() {
                Test::In { component, .. } => components.push(*component),
                test if seen.insert(std::ptr::from_ref(test)) => open.extend(part.operands()),
                _ => {}
            }
        }
        components.sort_unstable();
        components.dedup();
        components
    }

    /// The same predicate with each test of a component replaced.
    pub fn substituted(&self, leaf: &impl Fn(usize, &[State]) -> Predicate) -> Predicate {
        self.substituted_with(leaf, &mut FxHashMap::default())
    }

    fn substituted_with(
        &self,
        leaf: &impl Fn(usize, &[State]) -> Predicate,
        known: &mut FxHashMap<*const Test, Predicate>,
    ) -> Predicate {
        if let Some(result) = known.get(&std::ptr::from_ref(self.test())) {
            return result.clone();
        }
        let parts = self.operands().iter().map(|part| part.substituted_with(leaf, known));
        let result = match self.test() {
            Test::In { component, states } => leaf(*component, states),
            Test::Not(_) => Predicate::all(parts).negated(),
            Test::All(_) => Predicate::all(parts),
            Test::Any(_) => Predicate::any(parts),
        };
        known.insert(self.test(), result.clone());
        result
    }
}
