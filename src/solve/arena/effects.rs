//! What each rule does to each level, for questions that look at one level at a time.
//!
//! A *fact* is a level with a value, and the *hull* of a set holds the facts of its states. An *operator* is a rule
//! together with the monitors that its action wakes, as one *change* for each level. These are the words of
//! classical planning. Invariant: every step of the product is a move of each change of some operator.

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use crate::base::error::Result;
use crate::logic::monitors::{Monitor, Monitors};
use crate::model::{Action, Network, State, graph};
use crate::sets::mdd::{Diagrams, Level, Set, UNBOUNDED, Value};
use crate::sets::{Product, Steps};

index_vec::define_index_type! { pub struct Fact = u32; }
index_vec::define_index_type! { pub struct ChangeId = u32; }
index_vec::define_index_type! { pub struct OperatorId = u32; }

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hull(FixedBitSet);

impl Hull {
    pub fn has(&self, fact: Fact) -> bool {
        self.0.contains(fact.index())
    }

    pub fn facts(&self) -> impl Iterator<Item = Fact> + '_ {
        self.0.ones().map(Fact::new)
    }

    pub fn is_subset(&self, other: &Hull) -> bool {
        self.0.is_subset(&other.0)
    }

    /// How many of its facts `other` lacks.
    pub fn beyond(&self, other: &Hull) -> usize {
        self.0.difference_count(&other.0)
    }

    pub fn extend(&mut self, other: &Hull) {
        self.0.union_with(&other.0);
    }
}

pub struct Change {
    pub level: Level,
    /// From a fact to a fact, in the states of a set. Those that keep the value are listed too.
    pub moves: Vec<(Fact, Fact, Set)>,
    /// Some value has no move, so it can disable a rule.
    pub is_partial: bool,
}

pub struct Operator {
    pub action: Action,
    pub guard: Set,
    /// The partial ones come first.
    pub changes: Vec<ChangeId>,
}

pub struct Effects {
    /// The first fact of each level, and then their number.
    starts: Vec<usize>,
    levels: IndexVec<Fact, Level>,
    pub changes: IndexVec<ChangeId, Change>,
    pub operators: IndexVec<OperatorId, Operator>,
    of_action: Vec<Vec<OperatorId>>,
    /// The partial changes that have a move from each fact.
    enables: IndexVec<Fact, Vec<ChangeId>>,
}

impl Effects {
    pub fn new(network: &Network, monitors: &Monitors, product: &mut Product) -> Result<Self> {
        let (diagrams, mut starts, mut levels) = (&product.space.diagrams, vec![0], IndexVec::new());
        for level in diagrams.levels() {
            levels.extend((0..diagrams.size(level)).take_while(|_| diagrams.size(level) != UNBOUNDED).map(|_| level));
            starts.push(levels.len());
        }
        let (of_action, enables) =
            (vec![Vec::new(); network.alphabet.len()], levels.iter().map(|_| Vec::new()).collect());
        let mut effects =
            Effects { starts, levels, changes: IndexVec::new(), operators: IndexVec::new(), of_action, enables };
        let mut following = vec![Vec::new(); network.alphabet.len()];
        for (component, monitor) in (network.components.len()..).zip(&monitors.all) {
            effects.follow(monitor, product.space.level(component), product, &mut following)?;
        }
        let mut parts = FxHashMap::default();
        for (component, own) in network.components.iter().enumerate() {
            let mut moves = Vec::from_iter(own.machine.transitions());
            moves.sort_by_key(|own| own.1);
            product.space.diagrams.spend(moves.len())?;
            for alike in moves.chunk_by(|a, b| a.1 == b.1) {
                let moves = alike.iter().map(|own| (own.0, own.2, Set::ALL));
                parts.insert((component, alike[0].1), effects.add(product.space.level(component), moves));
            }
        }
        let mut known = FxHashMap::default();
        for rule in &network.rules {
            let Some(mut changes) = rule.parts.iter().map(|part| parts.get(part).copied()).collect::<Option<Vec<_>>>()
            else {
                continue;
            };
            for update in &rule.updates {
                let (level, mut moves) = (product.space.level(update.component), Vec::new());
                for (when, to) in &update.cases {
                    let when = product.space.set_with(when, &mut known)?;
                    moves.extend(product.space.diagrams.domain_of(level).map(|from| (from, *to, when)));
                }
                product.space.diagrams.spend(moves.len())?;
                changes.push(effects.add(level, moves.into_iter()));
            }
            changes.extend(&following[rule.action.index()]);
            changes.sort_by_key(|&change| !effects.changes[change].is_partial);
            let operator =
                Operator { action: rule.action, guard: product.space.set_with(&rule.guard, &mut known)?, changes };
            effects.of_action[rule.action.index()].push(effects.operators.push(operator));
        }
        Ok(effects)
    }

    /// Adds the changes of a monitor to those that follow each action.
    fn follow(
        &mut self,
        monitor: &Monitor,
        level: Level,
        product: &mut Product,
        following: &mut [Vec<ChangeId>],
    ) -> Result<()> {
        let (mut known, mut changes) = (FxHashMap::default(), FxHashMap::default());
        let steps =
            monitor.moves.iter().map(|own| Steps::of(&own.1, &mut product.space, &product.alphabet, &mut known));
        let (steps, diagrams) = (steps.collect::<Result<Vec<_>>>()?, &mut product.space.diagrams);
        for action in monitor.awake.iter() {
            let guards = Vec::from_iter(steps.iter().map(|steps| steps.on(action)));
            if !changes.contains_key(&guards) {
                let mut moves =
                    Vec::from_iter(monitor.moves.iter().zip(&guards).map(|(own, &when)| (own.0, own.2, when)));
                let mut stays = vec![Set::ALL; monitor.states];
                for &(from, _, when) in &moves {
                    stays[from as usize] = diagrams.difference(stays[from as usize], when)?;
                }
                moves.extend((0..).zip(stays).map(|(state, when)| (state, state, when)));
                changes.insert(guards.clone(), self.add(level, moves.into_iter().filter(|own| !own.2.is_empty())));
            }
            following[action.index()].push(changes[&guards]);
        }
        Ok(())
    }

    fn add(&mut self, level: Level, moves: impl Iterator<Item = (State, State, Set)>) -> ChangeId {
        let mut moves =
            Vec::from_iter(moves.map(|(from, to, when)| (self.fact(level, from), self.fact(level, to), when)));
        moves.sort_unstable();
        let sources = Vec::from_iter(moves.chunk_by(|a, b| a.0 == b.0).map(|alike| alike[0].0));
        let (is_partial, id) = (sources.len() < self.facts_of(level).len(), self.changes.next_idx());
        sources.into_iter().filter(|_| is_partial).for_each(|fact| self.enables[fact].push(id));
        self.changes.push(Change { level, moves, is_partial })
    }

    pub fn fact(&self, level: Level, value: Value) -> Fact {
        Fact::new(self.starts[level.index()] + value as usize)
    }

    pub fn level(&self, fact: Fact) -> Level {
        self.levels[fact]
    }

    pub fn value(&self, fact: Fact) -> Value {
        (fact.index() - self.starts[self.levels[fact].index()]) as Value
    }

    pub fn facts_of(&self, level: Level) -> impl ExactSizeIterator<Item = Fact> + Clone + use<> {
        (self.starts[level.index()]..self.starts[level.index() + 1]).map(Fact::new)
    }

    pub fn fact_count(&self) -> usize {
        self.levels.len()
    }

    pub fn of_action(&self, action: Action) -> &[OperatorId] {
        &self.of_action[action.index()]
    }

    /// The changes that can keep an operator from firing.
    pub fn needs(&self, operator: OperatorId) -> impl Iterator<Item = ChangeId> + '_ {
        self.operators[operator].changes.iter().copied().take_while(|&change| self.changes[change].is_partial)
    }

    pub fn hull(&self, set: Set, diagrams: &mut Diagrams) -> Result<Hull> {
        let mut facts = FixedBitSet::with_capacity(self.fact_count());
        let nodes = diagrams.for_each_value(set, |level, value| facts.insert(self.fact(level, value).index()));
        diagrams.spend(nodes + self.starts.len() / 4).map(|()| Hull(facts))
    }

    /// The operators whose needs the hull meets, one by one. They include all that some state of its set enables.
    pub fn possible(&self, hull: &Hull) -> Vec<OperatorId> {
        let mut ready = FixedBitSet::with_capacity(self.changes.len());
        hull.facts().flat_map(|fact| &self.enables[fact]).for_each(|change| ready.insert(change.index()));
        self.operators.indices().filter(|&own| self.needs(own).all(|change| ready.contains(change.index()))).collect()
    }

    /// Those of `operators` that might fire again and again inside `hull`, if only they fire.
    ///
    /// An operator is out if one of its changes lies on no cycle of its level, and that may put others out.
    pub fn recurring(
        &self,
        hull: &Hull,
        mut operators: Vec<OperatorId>,
        diagrams: &mut Diagrams,
    ) -> Result<Vec<OperatorId>> {
        let mut users = FxHashMap::<ChangeId, Vec<usize>>::default();
        for (position, &operator) in operators.iter().enumerate() {
            self.operators[operator].changes.iter().for_each(|&change| users.entry(change).or_default().push(position));
        }
        let mut on_level = FxHashMap::<Level, Vec<ChangeId>>::default();
        users.keys().for_each(|&change| on_level.entry(self.changes[change].level).or_default().push(change));
        let (mut is_live, mut doubtful) =
            (vec![true; operators.len()], std::collections::BTreeSet::from_iter(on_level.keys().copied()));
        diagrams.spend(users.values().map(Vec::len).sum())?;
        while let Some(level) = doubtful.pop_first() {
            let changes = on_level.get_mut(&level).expect("it has a change");
            changes.retain(|change| users[change].iter().any(|&position| is_live[position]));
            let inside = |change: &ChangeId| {
                let moves = self.changes[*change].moves.iter().filter(|own| hull.has(own.0) && hull.has(own.1));
                moves.map(|own| (self.value(own.0) as usize, self.value(own.1) as usize))
            };
            let mut edges = Vec::from_iter(changes.iter().flat_map(inside).filter(|edge| edge.0 != edge.1));
            edges.sort_unstable();
            let leaving = |from: usize| {
                edges[edges.partition_point(|edge| edge.0 < from)..].iter().take_while(move |edge| edge.0 == from)
            };
            let size = self.facts_of(level).len();
            let part = (edges.len() > 1).then(|| graph::components(size, |from| leaving(from).map(|edge| edge.1)));
            diagrams.spend(4 + changes.len() + edges.len() + size / 4)?;
            let is_cyclic =
                |(from, to): (usize, usize)| from == to || part.as_ref().is_some_and(|part| part[from] == part[to]);
            for change in changes.iter().filter(|change| !inside(change).any(is_cyclic)) {
                for &position in users[change].iter().filter(|&&position| std::mem::take(&mut is_live[position])) {
                    let others = self.operators[operators[position]].changes.iter().filter(|&other| other != change);
                    doubtful.extend(others.map(|&other| self.changes[other].level));
                }
            }
        }
        let mut is_live = is_live.into_iter();
        operators.retain(|_| is_live.next() == Some(true));
        Ok(operators)
    }
}
