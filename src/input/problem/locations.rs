//! What `at(...)` and `enabled(...)` ask of a state.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::input::cif;
use crate::input::cspm::Location;
use crate::model::{Action, ActionSet, Network, Predicate, Test};

/// How an environment tells where its components are.
pub enum Equations {
    Known(Locations),
    /// By predicates in its own language.
    Cif(Arc<cif::Model>),
    /// An outside tool has flattened it.
    Lost,
}

/// Where the components are at each equation.
pub struct Locations(FxHashMap<String, Equation>);

/// The states of one equation, by the text of its arguments.
type Equation = IndexMap<Vec<String>, Vec<Predicate>, FxBuildHasher>;

impl From<Vec<Location>> for Locations {
    fn from(found: Vec<Location>) -> Self {
        let mut equations: FxHashMap<String, Equation> = FxHashMap::default();
        for Location { equation, arguments, component, states } in found {
            equations
                .entry(equation)
                .or_default()
                .entry(arguments)
                .or_default()
                .push(Predicate::is_in(component, states));
        }
        Locations(equations)
    }
}

impl Locations {
    /// Those of a flat file, which has one equation for each state.
    pub fn named_states(network: &Network) -> Vec<Location> {
        let named = (0..).zip(&network.components[0].state_names).filter(|(_, name)| !name.is_empty());
        let at = |(state, name): (_, &String)| Location {
            equation: name.clone(),
            arguments: Vec::new(),
            component: 0,
            states: vec![state],
        };
        named.map(at).collect()
    }

    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.0.keys()
    }

    pub fn has(&self, equation: &str) -> bool {
        self.0.contains_key(equation)
    }

    /// An argument that is `None` matches any value, and so does an empty list. `None` if no state matches.
    pub fn find(&self, equation: &str, arguments: &[Option<String>]) -> Option<Predicate> {
        let calls = self.0.get(equation)?;
        if let Some(exact) = arguments.iter().cloned().collect::<Option<Vec<_>>>().filter(|exact| !exact.is_empty()) {
            return calls.get(&exact).map(|states| any_merged(states.iter().cloned()));
        }
        let fits = |values: &[String]| {
            let mut pairs = arguments.iter().zip(values);
            arguments.is_empty()
                || arguments.len() == values.len() && pairs.all(|(a, value)| a.as_ref().is_none_or(|a| a == value))
        };
        let matching = calls.iter().filter(|(values, _)| fits(values)).flat_map(|(_, states)| states.iter().cloned());
        Some(any_merged(matching)).filter(|holds| holds.as_constant() != Some(false))
    }
}

/// The disjunction, with one test for each component that is tested on its own.
fn any_merged(parts: impl Iterator<Item = Predicate>) -> Predicate {
    let (mut states, mut others) = (BTreeMap::<usize, Vec<_>>::new(), Vec::new());
    for part in parts {
        match part.test() {
            Test::In { component, states: own } => states.entry(*component).or_default().extend(own),
            _ => others.push(part),
        }
    }
    Predicate::any(states.into_iter().map(|(component, own)| Predicate::is_in(component, own)).chain(others))
}

/// The states in which each action can happen, found when they are first asked for.
pub struct Enabling<'n> {
    network: &'n Network,
    by_action: OnceCell<Vec<(Vec<usize>, OnceCell<Predicate>)>>,
}

impl<'n> Enabling<'n> {
    pub fn new(network: &'n Network) -> Self {
        Enabling { network, by_action: OnceCell::new() }
    }

    pub fn of(&self, action: Action) -> Predicate {
        let Network { alphabet, rules, .. } = self.network;
        let by_action = self.by_action.get_or_init(|| {
            let mut all = vec![(Vec::new(), OnceCell::new()); alphabet.len()];
            rules.iter().enumerate().for_each(|(number, rule)| all[rule.action.index()].0.push(number));
            all
        });
        let (own, enabled) = &by_action[action.index()];
        enabled.get_or_init(|| any_merged(own.iter().map(|&rule| self.network.enabling(&rules[rule])))).clone()
    }

    pub fn of_any(&self, actions: &ActionSet) -> Predicate {
        any_merged(actions.iter().map(|action| self.of(action)))
    }
}

/// All that atoms on states need.
pub struct States<'n> {
    pub environment: &'n Equations,
    /// Those of the requirements. They count where the environment cannot be at a call.
    pub requirements: Locations,
    pub enabling: Enabling<'n>,
}
