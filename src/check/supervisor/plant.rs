//! A problem as supervisory control sees it: conditions on the states of one network.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::base::error::Result;
use crate::logic::monitors::{Monitor, Monitors, on_action};
use crate::logic::{FiniteBody, FiniteRequirement, Formula, Invariant, Marking, Specification};
use crate::model::{Action, Budget, Component, Domains, Network, Predicate, State, Update};
use crate::sets::{Space, spans, support};

#[derive(Clone, Debug)]
pub struct Plant {
    /// The given components, and then any monitors.
    pub network: Network,
    /// The given ones, and then those that stand for safety guarantees.
    pub invariants: Vec<Invariant>,
    pub marked: Vec<Marking>,
    /// Where a run may end.
    pub ending: Predicate,
    pub fairness: bool,
    /// Whether it says all that the specification does.
    pub is_whole: bool,
}

/// Where a run may end, if the requirement needs no monitor to say so.
fn plain_ending(requirement: &FiniteRequirement) -> Option<Predicate> {
    match &requirement.body {
        FiniteBody::Formula(Formula::True) => Some(Predicate::constant(true)),
        FiniteBody::Formula(Formula::False) => Some(Predicate::constant(false)),
        _ => requirement.last_state(),
    }
}

impl Plant {
    /// With only what the specification says of states.
    pub fn new(network: &Network, specification: &Specification) -> Self {
        let endings = specification.finite.iter().map(plain_ending);
        let is_whole = specification.obligations.is_empty() && endings.clone().all(|ending| ending.is_some());
        Plant {
            network: network.clone(),
            invariants: specification.invariants.clone(),
            marked: specification.marked.clone(),
            ending: Predicate::all(endings.flatten()),
            fairness: specification.fairness,
            is_whole: is_whole && !network.alphabet.has_urgent(),
        }
    }

    /// With monitors for the safety guarantees and the finite requirements. Only liveness is left out.
    pub fn monitored(network: &Network, specification: &Specification, budget: &Budget) -> Result<Self> {
        let mut plant = Plant::new(network, specification);
        let pending = |requirement: &FiniteRequirement| plain_ending(requirement).is_none();
        let (monitors, breaches) = Monitors::for_safety(network, specification, pending, budget)?;
        plant.is_whole = !network.alphabet.has_urgent() && breaches.iter().all(Option::is_some);
        monitors.all.iter().try_for_each(|monitor| plant.add(monitor, budget))?;
        for (obligation, breach) in specification.obligations.iter().zip(breaches) {
            let Some(breach) = breach else { continue };
            let mut alike = IndexMap::<Predicate, Vec<Action>, FxBuildHasher>::default();
            budget.spend(8 * network.alphabet.len())?;
            network
                .alphabet
                .actions()
                .for_each(|action| alike.entry(on_action(&breach, action)).or_default().push(action));
            let binds_states = alike.len() == 1;
            for (broken, actions) in alike.into_iter().filter(|entry| entry.0.as_constant() != Some(false)) {
                let on = (!binds_states).then(|| network.alphabet.set(actions));
                let invariant = Invariant::new(&obligation.text, on, broken.negated());
                plant.invariants.push(Invariant { guarantee: Some(obligation.guarantee), ..invariant });
            }
        }
        for ending in monitors.endings {
            plant.ending = plant.ending.and(&ending.holds);
            if ending.spoils.as_constant() != Some(false) {
                plant.ending = plant.ending.and(&Predicate::is_in(plant.network.components.len(), [0]));
                let (moves, awake) = (vec![(0, ending.spoils, 1)], network.alphabet.set(network.alphabet.actions()));
                plant.add(&Monitor { name: "may end".to_owned(), states: 2, moves, awake }, budget)?;
            }
        }
        Ok(plant)
    }

    /// Makes a monitor one more component, which blocks no rule.
    fn add(&mut self, monitor: &Monitor, budget: &Budget) -> Result<()> {
        let (own, mut domains) = (self.network.components.len(), Domains::of(&self.network));
        domains.0.push(monitor.states);
        let mut rows = vec![Vec::new(); monitor.states];
        let mut effects = vec![None; self.network.alphabet.len()];
        for action in monitor.awake.iter() {
            budget.spend(8 * monitor.moves.len() + monitor.states)?;
            let mut leaving = vec![Vec::new(); monitor.states];
            for (from, steps, to) in &monitor.moves {
                let when = domains.given(&on_action(steps, action), own, *from);
                leaving[*from as usize].extend((when.as_constant() != Some(false)).then_some((when, *to)));
            }
            if leaving.iter().all(Vec::is_empty) {
                continue;
            } else if leaving.iter().flatten().all(|case| case.0.as_constant().is_some()) {
                let moves = (0..).zip(&mut rows).zip(&leaving);
                moves.for_each(|((from, row), cases)| row.push((action.0, cases.first().map_or(from, |case| case.1))));
                effects[action.index()] = Some(None);
                continue;
            }
            let mut all = Vec::new();
            for (from, mut cases) in (0 as State..).zip(leaving) {
                cases.push((Predicate::any(cases.iter().map(|case| case.0.clone())).negated(), from));
                all.extend(cases.into_iter().map(|(when, to)| (Predicate::is_in(own, [from]).and(&when), to)));
            }
            effects[action.index()] = Some(Some(Update { component: own, cases: all }));
        }
        for rule in &mut self.network.rules {
            match &effects[rule.action.index()] {
                Some(Some(update)) => rule.updates.push(update.clone()),
                Some(None) => rule.parts.push((own, rule.action.0)),
                None => {}
            }
        }
        let (name, machine) = (monitor.name.clone(), rows.into_iter().collect());
        self.network.components.push(Component { name, machine, state_names: Vec::new() });
        Ok(())
    }

    /// For each action, the positions of the invariants that bind only the states in which it is taken.
    pub fn invariants_by_action(&self) -> Vec<Vec<usize>> {
        let mut all = vec![Vec::new(); self.network.alphabet.len()];
        for (position, invariant) in self.invariants.iter().enumerate() {
            invariant.on.iter().flat_map(|on| on.iter()).for_each(|action| all[action.index()].push(position));
        }
        all
    }

    /// A space for `network`, which is the plant's with any further components.
    pub fn space(&self, network: &Network, budget: &Budget) -> Space {
        let (binding, mut groups) = (self.invariants_by_action(), Vec::new());
        let reads = Vec::from_iter(self.invariants.iter().map(|invariant| invariant.holds.support()));
        for rule in &network.rules {
            let mut group = support(rule);
            group.extend(binding[rule.action.index()].iter().flat_map(|&invariant| &reads[invariant]));
            group.sort_unstable();
            group.dedup();
            groups.push(group);
        }
        let of_states = self.invariants.iter().filter(|invariant| invariant.on.is_none());
        groups.extend(of_states.flat_map(|invariant| invariant.holds.conjuncts()).map(Predicate::support));
        let sizes = Domains::of(network).0;
        Space::ordered(&sizes, spans::arranged(&sizes, groups), budget)
    }
}
