//! A plant and a coordinator's variables in one space.
//!
//! A variable that *mirrors* a component needs no level of its own. That it does is proved by induction: both start
//! in state 0, and every step that both take leads them to the same state.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::{Mirrored, Plant, wrong};
use crate::base::error::Result;
use crate::logic::deeper;
use crate::model::guarded::{self, Condition, Variable};
use crate::model::{Action, Budget, Component, Guarded, Network, Predicate, Rule, State, Update};
use crate::sets::Space;
use crate::sets::mdd::{Relation, Set};

pub struct System<'a> {
    pub plant: &'a Plant,
    /// The plant, and then the variables that mirror nothing. They follow each rule, and may block it.
    pub network: Network,
    /// For each component of that network, whether the coordinator knows its state.
    pub known: Vec<bool>,
    pub space: Space,
    /// For each rule, in that network.
    pub steps: Vec<Relation>,
    /// For each rule, where the plant alone can take it.
    pub enabled: Vec<Set>,
    /// For each action, where the coordinator lets it happen.
    pub accepted: Vec<Set>,
    /// For each action, where no invariant forbids it.
    pub permitted: Vec<Set>,
    /// For each invariant.
    pub holds: Vec<Set>,
    /// For each action, how the coordinator takes the known components to move. Empty unless some are hidden.
    pub learning: Vec<Vec<Update>>,
    /// Empty until it is needed.
    reachable: Set,
}

/// Pairs variables and components of one size that have the same name, or else that the same actions change.
pub fn guess_mirrors(network: &Network, coordinator: &Guarded) -> Vec<Option<usize>> {
    let (components, variables) = (&network.components, &coordinator.variables);
    let mut ours = vec![BTreeSet::new(); components.len()];
    let changing = |own: &Component| BTreeSet::from_iter(own.machine.transitions().filter(|e| e.0 != e.2).map(|e| e.1));
    let labels = Vec::from_iter(components.iter().map(changing));
    for rule in &network.rules {
        let parts = rule.parts.iter().filter(|part| labels[part.0].contains(&part.1)).map(|part| part.0);
        parts.chain(rule.updates.iter().map(|own| own.component)).for_each(|own| _ = ours[own].insert(rule.action));
    }
    let changing = |own: &Variable| own.machine.transitions().filter(|e| e.0 != e.2).map(|e| e.1).collect();
    let mut theirs: Vec<BTreeSet<Action>> = variables.iter().map(changing).collect();
    coordinator.updates.iter().for_each(|update| _ = theirs[update.variable].insert(update.action));
    let (mut mirrors, mut unused) = (vec![None; variables.len()], Vec::from_iter(0..components.len()));
    for by_name in [true, false] {
        for (variable, mirror) in mirrors.iter_mut().enumerate().filter(|own| own.1.is_none()) {
            let Variable { name, values, .. } = &variables[variable];
            let fits = |&own: &usize| {
                components[own].machine.len() == values.len()
                    && if by_name { components[own].name == *name } else { ours[own] == theirs[variable] }
            };
            *mirror = unused.iter().position(fits).map(|position| unused.remove(position));
        }
    }
    mirrors
}

/// A condition without turns, where each variable is the component at its `place`. `known` is for definitions.
fn predicate_of(condition: &Condition, place: &[usize], known: &mut FxHashMap<usize, Predicate>) -> Predicate {
    let mut each =
        |parts: &[Condition]| Vec::from_iter(parts.iter().map(|part| deeper(|| predicate_of(part, place, known))));
    match condition {
        Condition::Is(variable, values) => Predicate::is_in(place[*variable], values.iter().copied()),
        Condition::Turn(_) => Predicate::constant(false),
        Condition::All(parts) => Predicate::all(each(parts)),
        Condition::Any(parts) => Predicate::any(each(parts)),
        Condition::Defined(definition) => {
            if !known.contains_key(&definition.number) {
                let predicate = deeper(|| predicate_of(&definition.condition, place, known));
                known.insert(definition.number, predicate);
            }
            known[&definition.number].clone()
        }
    }
}

/// How a variable moves on an action: by transitions, or by cases of which at most one holds.
enum Follows {
    Edges(Vec<(State, State)>),
    Cases(Vec<(Predicate, State)>),
}

/// For each action, the variables that move on it.
type Following = Vec<Vec<(usize, Follows)>>;

impl Follows {
    fn cases(&self, component: usize) -> Vec<(Predicate, State)> {
        match self {
            Follows::Edges(edges) => {
                edges.iter().map(|&(from, to)| (Predicate::is_in(component, [from]), to)).collect()
            }
            Follows::Cases(cases) => cases.clone(),
        }
    }

    fn sources(&self, component: usize) -> Predicate {
        match self {
            Follows::Edges(edges) => Predicate::is_in(component, edges.iter().map(|edge| edge.0)),
            Follows::Cases(cases) => Predicate::any(cases.iter().map(|case| case.0.clone())),
        }
    }
}

fn following(
    coordinator: &Guarded,
    actions: usize,
    place: &[usize],
    known: &mut FxHashMap<usize, Predicate>,
) -> Following {
    let mut all = Following::from_iter((0..actions).map(|_| Vec::new()));
    for (variable, own) in coordinator.variables.iter().enumerate() {
        let mut edges = BTreeMap::<Action, Vec<_>>::new();
        own.machine.transitions().for_each(|(from, action, to)| edges.entry(action).or_default().push((from, to)));
        edges.into_iter().for_each(|(action, edges)| all[action.index()].push((variable, Follows::Edges(edges))));
    }
    for guarded::Update { action, variable, cases } in &coordinator.updates {
        let mut earlier = Predicate::constant(false);
        let first = |(condition, to): &(Condition, State)| {
            let when = predicate_of(condition, place, known);
            let only = when.and(&earlier.negated());
            earlier = earlier.or(&when);
            (only, *to)
        };
        all[action.index()].push((*variable, Follows::Cases(cases.iter().map(first).collect())));
    }
    all
}

impl<'a> System<'a> {
    /// With an `order`, every mirror must be true, whatever the guards. Without, a false one just gets a level.
    pub fn new(plant: &'a Plant, supervisor: &Mirrored, order: Option<&[usize]>, budget: &Budget) -> Result<Self> {
        let mut mirrors = supervisor.mirrors.to_vec();
        loop {
            let (system, false_mirrors) = System::assuming(plant, supervisor.coordinator, &mirrors, order, budget)?;
            match false_mirrors[..] {
                [] => return Ok(system),
                [first, ..] if order.is_some() => {
                    return Err(wrong(format_args!(
                        "`{}` is followed wrongly",
                        supervisor.coordinator.variables[first].name
                    )));
                }
                _ => false_mirrors.into_iter().for_each(|variable| mirrors[variable] = None),
            }
        }
    }

    fn assuming(
        plant: &'a Plant,
        coordinator: &Guarded,
        mirrors: &[Option<usize>],
        order: Option<&[usize]>,
        budget: &Budget,
    ) -> Result<(Self, Vec<usize>)> {
        let (mut network, alphabet) = (plant.network.clone(), &plant.network.alphabet);
        let mut add = |own: &Variable| {
            let rows =
                own.machine.states().map(|value| own.machine.edges(value).iter().map(|&(action, to)| (action.0, to)));
            network.components.push(Component {
                name: own.name.clone(),
                machine: rows.collect(),
                state_names: own.values.clone(),
            });
            network.components.len() - 1
        };
        let place = Vec::from_iter(
            coordinator.variables.iter().zip(mirrors).map(|(own, mirror)| mirror.unwrap_or_else(|| add(own))),
        );
        let mut definitions = FxHashMap::default();
        let following = following(coordinator, alphabet.len(), &place, &mut definitions);
        for rule in network.rules.iter_mut().filter(|rule| alphabet.is_seen(rule.action)) {
            for (variable, follows) in following[rule.action.index()].iter().filter(|own| mirrors[own.0].is_none()) {
                match follows {
                    Follows::Edges(_) => rule.parts.push((place[*variable], rule.action.0)),
                    Follows::Cases(cases) => {
                        rule.updates.push(Update { component: place[*variable], cases: cases.clone() })
                    }
                }
            }
        }
        let mut accepts =
            Vec::from_iter(alphabet.actions().map(|action| Predicate::constant(!alphabet.is_seen(action))));
        for (action, guard) in coordinator.guards.iter().filter(|guard| alphabet.is_seen(guard.0)) {
            let movers = following[action.index()].iter().map(|(variable, follows)| follows.sources(place[*variable]));
            accepts[action.index()] = Predicate::all(movers.chain([predicate_of(guard, &place, &mut definitions)]));
        }

        let sizes = Vec::from_iter(network.components.iter().map(|component| component.machine.len()));
        let mut space =
            order.map_or_else(|| plant.space(&network, budget), |own| Space::ordered(&sizes, own.to_vec(), budget));
        let (steps, mut sets) = (space.rules(&network)?, FxHashMap::default());
        let mut each = |all: &mut dyn Iterator<Item = Predicate>| {
            Result::<Vec<_>>::from_iter(all.map(|own| space.set_with(&own, &mut sets)))
        };
        let enabled = each(&mut plant.network.rules.iter().map(|rule| plant.network.enabling(rule)))?;
        let accepted = each(&mut accepts.into_iter())?;
        let holds = each(&mut plant.invariants.iter().map(|invariant| invariant.holds.clone()))?;
        let permitted = plant
            .invariants_by_action()
            .into_iter()
            .map(|own| space.diagrams.intersection_of(own.iter().map(|&at| holds[at])));
        let (permitted, mut known) = (Result::from_iter(permitted)?, vec![false; sizes.len()]);
        place.iter().for_each(|&component| known[component] = true);
        let mut system = System {
            plant,
            network,
            known,
            space,
            steps,
            enabled,
            accepted,
            permitted,
            holds,
            learning: Vec::new(),
            reachable: Set::EMPTY,
        };
        if order.is_some() && system.hides() {
            let update = |(variable, follows): &(usize, Follows)| Update {
                component: place[*variable],
                cases: follows.cases(place[*variable]),
            };
            system.learning = following.iter().map(|moves| moves.iter().map(update).collect()).collect();
        }
        let false_mirrors = system.false_mirrors(mirrors, &following, order.is_some(), &mut sets)?;
        Ok((system, false_mirrors))
    }

    fn false_mirrors(
        &mut self,
        mirrors: &[Option<usize>],
        following: &Following,
        is_strict: bool,
        sets: &mut FxHashMap<Predicate, Set>,
    ) -> Result<Vec<usize>> {
        let (network, mut found) = (&self.plant.network, Vec::new());
        let variable_of =
            FxHashMap::from_iter(mirrors.iter().enumerate().filter_map(|(own, mirror)| Some(((*mirror)?, own))));
        for (position, rule) in network.rules.iter().enumerate() {
            let theirs = if network.alphabet.is_seen(rule.action) { &following[rule.action.index()][..] } else { &[] };
            let moved = rule.parts.iter().map(|part| part.0).chain(rule.updates.iter().map(|update| update.component));
            let mut moved = Vec::from_iter(moved.chain(theirs.iter().filter_map(|own| mirrors[own.0])));
            moved.sort_unstable();
            moved.dedup();
            for (component, &variable) in moved.into_iter().filter_map(|own| Some((own, variable_of.get(&own)?))) {
                let stay =
                    || Follows::Edges(network.components[component].machine.states().map(|own| (own, own)).collect());
                let (ours, stays) = (effect(network, rule, component).unwrap_or_else(stay), stay());
                let theirs = theirs.iter().find(|own| own.0 == variable).map_or(&stays, |own| &own.1);
                if !self.agree(position, component, (&ours, theirs), is_strict, sets)? {
                    found.push(variable);
                }
            }
        }
        Ok(found)
    }

    /// Whether a component and its mirror reach the same state, wherever both take the rule.
    /// If `is_strict`, whatever the guards say.
    fn agree(
        &mut self,
        rule: usize,
        component: usize,
        (ours, theirs): (&Follows, &Follows),
        is_strict: bool,
        sets: &mut FxHashMap<Predicate, Set>,
    ) -> Result<bool> {
        if let (Follows::Edges(ours), Follows::Edges(theirs)) = (ours, theirs) {
            let next = |from: State| theirs.binary_search_by_key(&from, |edge| edge.0).map(|at| theirs[at].1);
            if ours.iter().all(|&(from, to)| next(from).is_err() && !is_strict || next(from) == Ok(to)) {
                return Ok(true);
            }
        }
        let accepted = if is_strict { Set::ALL } else { self.accepted[self.action(rule).index()] };
        let mut targets = FxHashMap::<State, Vec<Predicate>>::default();
        theirs.cases(component).into_iter().for_each(|(when, to)| targets.entry(to).or_default().push(when));
        for (when, to) in ours.cases(component) {
            let elsewhere = when.and(&Predicate::any(targets.get(&to).into_iter().flatten().cloned()).negated());
            let elsewhere = self.space.set_with(&elsewhere, sets)?;
            let elsewhere = self.space.diagrams.intersection(elsewhere, self.enabled[rule])?;
            // A belief rules out steps that the plant alone seems to allow.
            if self.space.diagrams.meets(elsewhere, accepted)? && (!is_strict || self.is_reached(elsewhere)?) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether the plant can reach one of `states` if nothing is withheld.
    fn is_reached(&mut self, states: Set) -> Result<bool> {
        if !self.hides() {
            return Ok(true);
        } else if self.reachable.is_empty() {
            let (initial, moves) = (self.space.initial(), self.moves(&self.steps.clone(), |_| true)?);
            self.reachable = moves.reach(&mut self.space.diagrams, initial, Set::ALL)?;
        }
        self.space.diagrams.meets(states, self.reachable)
    }

    /// The number of states of the first `counted` components.
    pub fn count(&mut self, states: Set, counted: usize, started: &Predicate) -> Result<String> {
        let others = Vec::from_iter((counted..self.network.components.len()).map(|own| self.space.level(own)));
        let first = Predicate::all((counted..self.network.components.len()).map(|own| Predicate::is_in(own, [0])));
        let (bound, diagrams) = (self.space.set(&first.and(started))?, &mut self.space.diagrams);
        let states =
            if others.is_empty() { states } else { diagrams.exists(states, &|level| others.contains(&level))? };
        let states = diagrams.intersection(states, bound)?;
        Ok(diagrams.count(states).to_string())
    }
}

fn effect(network: &Network, rule: &Rule, component: usize) -> Option<Follows> {
    let update = rule.updates.iter().find(|update| update.component == component);
    update.map(|update| Follows::Cases(update.cases.clone())).or_else(|| {
        let (label, machine) =
            (rule.parts.iter().find(|part| part.0 == component)?.1, &network.components[component].machine);
        let edges =
            machine.states().flat_map(|from| machine.edges_on(from, label).iter().map(move |edge| (from, edge.1)));
        Some(Follows::Edges(edges.collect()))
    })
}
