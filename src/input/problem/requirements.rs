//! Requirements as processes: each becomes deterministic components that follow the environment, and invariants.
//!
//! The traces of a parallel composition are the synchronous product of its operands' traces. So the subset
//! construction is applied to each component alone, but for those that share a silent step or compete for an event.
//!
//! Invariant: a follower has a transition for each of its actions in each state, and so never blocks the
//! environment. Where the requirement refuses an action, the follower stays and an [`Invariant`] forbids the step.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::identity;
use super::vocabulary::Names;
use crate::base::error::{Error, Result};
use crate::input::cspm::Location;
use crate::logic::Invariant;
use crate::model::{Action, ActionKind, Budget, Component, Explorer, Machine, Network, Predicate, Rule, State, graph};

/// A requirement, as the front end gives it.
pub struct Process {
    pub name: String,
    pub network: Network,
    pub locations: Vec<Location>,
}

/// What a requirement adds to a problem, beside components.
#[derive(Default)]
pub struct Added {
    pub invariants: Vec<Invariant>,
    pub locations: Vec<Location>,
    /// Whether the environment performs any of its events.
    pub is_concerned: bool,
}

/// A deterministic machine with the traces of some components of a requirement.
struct Follower {
    name: String,
    /// Its labels are the requirement's own actions.
    machine: Machine,
    /// It refuses these wherever it has no transition.
    events: Vec<Action>,
    state_names: Vec<String>,
    /// Positions among the requirement's locations, each with a state that is at it.
    locations: Vec<(usize, State)>,
}

impl Process {
    /// Adds its followers to `environment`, whose actions have `names`.
    pub fn attach(&self, environment: &mut Network, names: &Names, budget: &Budget) -> Result<Added> {
        let mut added = Added::default();
        let mut parts = vec![Vec::new(); environment.alphabet.len()];
        for group in self.groups() {
            let follower = self.follower(&group, budget)?;
            let component = environment.components.len();
            let mut guards: IndexMap<Vec<State>, Vec<Action>, FxBuildHasher> = IndexMap::default();
            let mut rows = vec![Vec::new(); follower.machine.len()];
            for &event in &follower.events {
                budget.spend(rows.len())?;
                let actions = self.counterparts(event, environment, names);
                added.is_concerned |= !actions.is_empty();
                let target = |state| follower.machine.edges_on(state, event).first().map(|edge| edge.1);
                if !actions.is_empty()
                    && follower.machine.states().any(|state| target(state).is_some_and(|to| to != state))
                {
                    (0..).zip(&mut rows).for_each(|(state, row)| row.push((event.0, target(state).unwrap_or(state))));
                    actions.iter().for_each(|action| parts[action.index()].push((component, event.0)));
                }
                let allowing: Vec<State> = follower.machine.states().filter(|&state| target(state).is_some()).collect();
                if allowing.len() < rows.len() && !actions.is_empty() {
                    guards.entry(allowing).or_default().extend(actions);
                }
            }
            added.invariants.extend(guards.into_iter().map(|(allowing, actions)| {
                Invariant::new(
                    &self.name,
                    Some(environment.alphabet.set(actions)),
                    Predicate::is_in(component, allowing),
                )
            }));
            let at = |&(location, state): &(usize, State)| {
                let Location { equation, arguments, .. } = &self.locations[location];
                Location { equation: equation.clone(), arguments: arguments.clone(), component, states: vec![state] }
            };
            added.locations.extend(follower.locations.iter().map(at));
            let Follower { name, state_names, .. } = follower;
            environment.components.push(Component { name, machine: rows.into_iter().collect(), state_names });
        }
        environment.rules.iter_mut().for_each(|rule| rule.parts.extend(&parts[rule.action.index()]));
        Ok(added)
    }

    /// The environment's actions for one of the requirement's events: the visible one, and the hidden one.
    fn counterparts(&self, event: Action, environment: &Network, names: &Names) -> Vec<Action> {
        let name = self.network.alphabet.name(event);
        let is_whole = |action: &Action| identity(environment.alphabet.name(*action)) == identity(name);
        names.find_exactly(name).unwrap_or_default().iter().copied().filter(is_whole).collect()
    }

    fn is_silent(&self, action: Action) -> bool {
        matches!(self.network.alphabet.kind(action), ActionKind::Tau | ActionKind::Hidden)
    }

    /// Termination is no event of a requirement.
    fn rules(&self) -> impl Iterator<Item = &Rule> {
        self.network.rules.iter().filter(|rule| rule.action != Action::TICK)
    }

    /// The components that must be determinised together, and the rules that they take part in.
    fn groups(&self) -> Vec<Group<'_>> {
        let mut by_event: FxHashMap<Action, Vec<&Rule>> = FxHashMap::default();
        self.rules().for_each(|rule| by_event.entry(rule.action).or_default().push(rule));
        let mut bonds = vec![Vec::new(); self.network.components.len()];
        for rule in self.rules() {
            let rivals = &by_event[&rule.action];
            let leader = match self.is_silent(rule.action) {
                true => rule.parts.first(),
                false => rivals[0].parts.first().filter(|_| rivals.len() > 1),
            };
            for (&(component, _), &(leader, _)) in rule.parts.iter().zip(leader.into_iter().cycle()) {
                bonds[component].push(leader);
                bonds[leader].push(component);
            }
        }
        let numbers = graph::components(bonds.len(), |component| bonds[component].iter().copied());
        let mut groups: IndexMap<u32, Group, FxBuildHasher> = IndexMap::default();
        (0..bonds.len()).for_each(|component| groups.entry(numbers[component]).or_default().members.push(component));
        for rule in self.rules() {
            for &(component, _) in &rule.parts {
                let rules = &mut groups[&numbers[component]].rules;
                rules.extend(rules.last().is_none_or(|&last| !std::ptr::eq(last, rule)).then_some(rule));
            }
        }
        groups.into_values().collect()
    }

    /// The group on its own, with all others agreeing to everything.
    fn projected(&self, Group { members, rules }: &Group) -> Network {
        let inside = |&(component, label)| Some((members.binary_search(&component).ok()?, label));
        Network {
            alphabet: self.network.alphabet.clone(),
            components: members.iter().map(|&member| self.network.components[member].clone()).collect(),
            rules: rules
                .iter()
                .map(|rule| Rule::new(rule.action, rule.parts.iter().filter_map(inside).collect()))
                .collect(),
        }
    }

    fn follower(&self, group: &Group, budget: &Budget) -> Result<Follower> {
        let network = self.projected(group);
        let mut explorer = Explorer::new(&network);
        let product = explorer.flatten(budget)?;
        let mut located: FxHashMap<(usize, State), Vec<usize>> = FxHashMap::default();
        for (number, Location { component, states, .. }) in self.locations.iter().enumerate() {
            if let Ok(member) = group.members.binary_search(component) {
                states.iter().for_each(|&state| located.entry((member, state)).or_default().push(number));
            }
        }
        let at = |state: State| {
            let locals = (0..group.members.len()).map(|member| (member, explorer.local(state, member)));
            Vec::from_iter(locals.filter_map(|local| located.get(&local)).flatten().copied())
        };
        let (machine, subsets) = self.determinised(&product, |state| !at(state).is_empty(), budget)?;

        let events = network.rules.iter().map(|rule| rule.action).filter(|&action| !self.is_silent(action));
        let words = |subset: &Vec<State>| match subset.len() {
            1..=3 => subset.iter().map(|&state| explorer.describe(state)).collect::<Vec<_>>().join(" or "),
            _ => String::new(),
        };
        let members = (0..).zip(&subsets).flat_map(|(number, subset)| subset.iter().map(move |&state| (number, state)));
        Ok(Follower {
            name: if let [only] = &network.components[..] { only.name.clone() } else { self.name.clone() },
            machine,
            events: network.alphabet.set(events).iter().collect(),
            state_names: subsets.iter().map(words).collect(),
            locations: members.flat_map(|(number, state)| at(state).into_iter().map(move |at| (at, number))).collect(),
        })
    }

    /// The subset construction. A subset leaves out the states that are only passed silently, unless they are named.
    fn determinised(
        &self,
        machine: &Machine,
        is_named: impl Fn(State) -> bool,
        budget: &Budget,
    ) -> Result<(Machine, IndexSet<Vec<State>, FxBuildHasher>)> {
        let is_passed = |state: State| {
            let edges = machine.edges(state);
            !edges.is_empty() && edges.iter().all(|edge| self.is_silent(edge.0)) && !is_named(state)
        };
        let closure = |mut states: IndexSet<State, FxBuildHasher>| {
            let mut next = 0;
            while let Some(&state) = states.get_index(next) {
                budget.spend(2 + machine.edges(state).len())?;
                states.extend(machine.edges(state).iter().filter(|edge| self.is_silent(edge.0)).map(|edge| edge.1));
                next += 1;
            }
            let mut subset: Vec<State> = states.into_iter().filter(|&state| !is_passed(state)).collect();
            subset.sort_unstable();
            Ok::<_, Error>(subset)
        };
        let mut subsets = IndexSet::from_iter([closure(IndexSet::from_iter([0]))?]);
        let mut result = Machine::default();
        while let Some(subset) = subsets.get_index(result.len()) {
            let most = budget.limits().max_states;
            if subsets.len() > most {
                let name = &self.name;
                return Err(Error::limit(format!(
                    "the requirement `{name}` needs more than {most} states (--max-states)"
                )));
            }
            let mut edges: Vec<_> = subset.iter().flat_map(|&state| machine.edges(state)).copied().collect();
            edges.retain(|edge| !self.is_silent(edge.0));
            edges.sort_unstable();
            let mut row = Vec::new();
            for same in edges.chunk_by(|a, b| a.0 == b.0) {
                let target = closure(same.iter().map(|edge| edge.1).collect())?;
                row.push((same[0].0, subsets.insert_full(target).0 as State));
            }
            result.push_state(row);
        }
        Ok((result, subsets))
    }
}

#[derive(Default)]
struct Group<'p> {
    /// In order.
    members: Vec<usize>,
    rules: Vec<&'p Rule>,
}
