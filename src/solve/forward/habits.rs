//! Preferences among actions that the relaxed plans do not tell apart. They look at one level at a time.

use super::guide::Guide;
use crate::model::graph::distances;
use crate::model::{Action, ActionSet, Alphabet};
use crate::sets::mdd::Level;
use crate::solve::arena::{Arena, ChangeId, Fact, Hull, IndexVec, OperatorId};

pub struct Habits {
    alphabet: Alphabet,
    /// For each action, the level that it needs and that the fewest others do.
    devices: Vec<Option<Level>>,
    /// For each level, when the path to the present state last used it as a device.
    used: Vec<usize>,
    /// For each fact, a weight that falls quickly with the environment's moves from there to a lost one.
    risks: IndexVec<Fact, f64>,
    /// For each fact, the moves back to one that needs no public action.
    from_rest: IndexVec<Fact, f64>,
}

impl Habits {
    pub fn new(arena: &Arena, guide: &Guide, resting: &Hull) -> Self {
        let (effects, alphabet, levels) =
            (&arena.effects, &arena.network.alphabet, arena.product.space.diagrams.levels());
        let (mut users, mut drifts) = (vec![0; levels.len()], vec![Vec::new(); effects.fact_count()]);
        let mut is_drift = vec![false; effects.changes.len()];
        for operator in &effects.operators {
            for &change in &operator.changes {
                users[effects.changes[change].level.index()] += 1;
                is_drift[change.index()] |= !alphabet.is_public(operator.action);
            }
        }
        let moves = effects.changes.iter().zip(is_drift).filter(|own| own.1).flat_map(|own| &own.0.moves);
        moves.for_each(|&(from, to, _)| drifts[to.index()].push(from.raw()));
        let is_device = |level: &Level| {
            arena.product.space.component(*level).is_some_and(|own| own < arena.network.components.len())
        };
        let device = |action| {
            let changes = effects.of_action(action).iter().flat_map(|&operator| &effects.operators[operator].changes);
            changes
                .map(|&change| effects.changes[change].level)
                .filter(is_device)
                .min_by_key(|level| users[level.index()])
        };
        let facts = &guide.graph.facts;
        let lost = facts.indices().filter(|&fact| !guide.graph.viable.has(fact)).map(|fact| fact.raw());
        let behind =
            Vec::from_iter(facts.iter().map(|links| links.entering.iter().map(|own| own.from.raw()).collect()));
        let rest = resting.facts().filter(|&fact| is_device(&effects.level(fact))).map(|fact| fact.raw());
        Habits {
            alphabet: alphabet.clone(),
            devices: alphabet.actions().map(device).collect(),
            used: vec![0; users.len()],
            risks: distances(&drifts, lost).into_iter().map(|d| d.map_or(0.0, |d| 0.5_f64.powi(d as i32))).collect(),
            from_rest: distances(&behind, rest).into_iter().map(|d| d.map_or(0.0, f64::from)).collect(),
        }
    }

    pub fn actions(&self, actions: &[Action]) -> ActionSet {
        self.alphabet.set(actions.iter().copied())
    }

    pub fn device(&self, action: Action) -> Option<Level> {
        self.devices[action.index()]
    }

    /// `path` has the actions that led to the present state, the last first.
    pub fn recall(&mut self, path: impl Iterator<Item = Action>) {
        self.used.fill(0);
        for (age, device) in path.filter_map(|action| self.devices[action.index()]).enumerate() {
            self.used[device.index()] = self.used[device.index()].max(usize::MAX - 1 - age);
        }
    }

    /// The greater, the later the action's device was used. `last` comes after the path.
    pub fn recency(&self, action: Action, last: Option<Action>) -> usize {
        match self.devices[action.index()] {
            device if last.is_some_and(|last| self.devices[last.index()] == device) => usize::MAX,
            device => device.map_or(0, |device| self.used[device.index()]),
        }
    }

    /// How much nearer to a lost fact an action leaves the levels, or `only` one, at worst, and how much farther from rest.
    pub fn harm(&self, arena: &Arena, hull: &Hull, action: Action, only: Option<Level>) -> [f64; 2] {
        let effects = &arena.effects;
        [&self.risks, &self.from_rest].map(|weights| {
            let of_change = |&change: &ChangeId| {
                let moves = effects.changes[change].moves.iter().filter(|own| hull.has(own.0));
                let (before, after) =
                    moves.fold((0.0, 0.0), |(a, b): (f64, f64), own| (a.max(weights[own.0]), b.max(weights[own.1])));
                after - before
            };
            let of_operator = |&operator: &OperatorId| {
                effects.operators[operator]
                    .changes
                    .iter()
                    .filter(|&&own| only.is_none_or(|level| effects.changes[own].level == level))
                    .map(of_change)
                    .sum::<f64>()
            };
            effects.of_action(action).iter().map(of_operator).reduce(f64::max).unwrap_or(0.0)
        })
    }
}
