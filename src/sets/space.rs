//! The states of a network as decision diagrams: a level for each component, and a relation for each rule.

use rustc_hash::FxHashMap;

use super::mdd::{Diagrams, Level, Relation, Set, UNBOUNDED, Value};
use super::order;
use crate::base::error::Result;
use crate::logic::deeper;
use crate::model::{Budget, Network, Predicate, Rule, State, Test};

/// The top level belongs to no component. It holds the state of a coordinator, in the sets that have one.
pub const CONTROL: Level = Level(0);

pub struct Space {
    pub diagrams: Diagrams,
    /// For each component.
    levels: Vec<Level>,
    /// For each level below the control level.
    components: Vec<usize>,
}

/// Runs `work` with enough stack for diagrams over this many components.
pub fn with_stack<T>(components: usize, work: impl FnOnce() -> T) -> T {
    let bytes = (512 + 2 * components) << 10;
    stacker::maybe_grow(bytes, 2 * bytes, work)
}

/// The components that a rule reads or moves, in order.
pub fn support(rule: &Rule) -> Vec<usize> {
    let mut all = rule.guard.support();
    all.extend(rule.parts.iter().map(|part| part.0));
    for update in &rule.updates {
        all.push(update.component);
        all.extend(Predicate::any(update.cases.iter().map(|case| case.0.clone())).support());
    }
    all.sort_unstable();
    all.dedup();
    all
}

impl Space {
    /// The space of a network, in an order that suits its rules.
    pub fn of(network: &Network, budget: &Budget) -> Self {
        let sizes = Vec::from_iter(network.components.iter().map(|component| component.machine.len()));
        Space::new(&sizes, network.rules.iter().map(support), |_| false, budget)
    }

    /// Components that are in one of `groups` lie close together. See [`order`] for shadows.
    pub fn new(
        sizes: &[usize],
        groups: impl Iterator<Item = Vec<usize>>,
        is_shadow: impl Fn(usize) -> bool,
        budget: &Budget,
    ) -> Self {
        let groups = groups.map(|group| group.into_iter().map(|component| component + 1).collect());
        let order = order::levels(&[&[1], sizes].concat(), groups.collect(), |level| level > 0 && is_shadow(level - 1));
        Space::ordered(sizes, order[1..].iter().map(|level| level - 1).collect(), budget)
    }

    /// `components` lists each once, from the top.
    pub fn ordered(sizes: &[usize], components: Vec<usize>, budget: &Budget) -> Self {
        let mut levels = vec![CONTROL; sizes.len()];
        (1..).zip(&components).for_each(|(level, &component)| levels[component] = Level(level));
        let sizes = [UNBOUNDED].into_iter().chain(components.iter().map(|&component| sizes[component] as Value));
        Space { diagrams: Diagrams::new(sizes.collect(), budget), levels, components }
    }

    pub fn level(&self, component: usize) -> Level {
        self.levels[component]
    }

    /// `None` for the control level.
    pub fn component(&self, level: Level) -> Option<usize> {
        level.index().checked_sub(1).map(|below| self.components[below])
    }

    /// The state of each component, from the value of each level.
    pub fn locals(&self, state: &[Value]) -> Vec<State> {
        self.levels.iter().map(|level| state[level.index()]).collect()
    }

    /// Each component is in its state 0.
    pub fn initial(&mut self) -> Set {
        self.diagrams.singleton(&vec![0; 1 + self.levels.len()])
    }

    pub fn set(&mut self, predicate: &Predicate) -> Result<Set> {
        self.set_with(predicate, &mut FxHashMap::default())
    }

    /// `known` spares work on the parts that predicates share. A collection makes it void.
    pub fn set_with(&mut self, predicate: &Predicate, known: &mut FxHashMap<Predicate, Set>) -> Result<Set> {
        if let Some(&set) = known.get(predicate) {
            return Ok(set);
        }
        let parts = predicate.operands().iter().map(|part| deeper(|| self.set_with(part, known)));
        let parts = parts.collect::<Result<Vec<_>>>()?;
        self.diagrams.spend(2 + parts.len())?;
        let set = match predicate.test() {
            Test::In { component, states } => self.diagrams.literal(self.levels[*component], states.iter().copied()),
            Test::Not(_) => self.diagrams.complement(parts[0])?,
            Test::All(_) => self.diagrams.intersection_of(parts)?,
            Test::Any(_) => self.diagrams.union_of(parts)?,
        };
        known.insert(predicate.clone(), set);
        Ok(set)
    }

    /// A relation for each rule of `network`, whose components are the first of this space.
    pub fn rules(&mut self, network: &Network) -> Result<Vec<Relation>> {
        let mut moves: Vec<FxHashMap<_, Vec<_>>> = vec![FxHashMap::default(); network.components.len()];
        for (own, component) in moves.iter_mut().zip(&network.components) {
            self.diagrams.spend(component.machine.transition_count())?;
            component
                .machine
                .transitions()
                .for_each(|(from, label, to)| own.entry(label).or_default().push((from, to)));
        }
        let mut known = FxHashMap::default();
        let relation = |rule: &Rule| {
            let mut parts = rule.parts.clone();
            parts.sort_by_key(|part| std::cmp::Reverse(self.levels[part.0]));
            let mut relation = Relation::IDENTITY;
            for (component, label) in parts {
                let moves = moves[component].get(&label).into_iter().flatten().copied();
                relation = self.diagrams.moving(self.levels[component], moves, relation)?;
            }
            let guard = self.set_with(&rule.guard, &mut known)?;
            relation = self.diagrams.from(relation, guard)?;
            for update in &rule.updates {
                let cases = update.cases.iter().map(|(when, to)| Ok((self.set_with(when, &mut known)?, *to)));
                let cases = cases.collect::<Result<Vec<_>>>()?;
                let update = self.update(update.component, &cases)?;
                relation = self.diagrams.both(relation, update)?;
            }
            Ok(relation)
        };
        network.rules.iter().map(relation).collect()
    }

    /// `component` goes to the state of any case whose set holds before the step.
    pub fn update(&mut self, component: usize, cases: &[(Set, State)]) -> Result<Relation> {
        let (level, diagrams, mut all) = (self.levels[component], &mut self.diagrams, Relation::NONE);
        for &(when, to) in cases.iter().filter(|case| !case.0.is_empty()) {
            let sources = match diagrams.level(when) == level {
                true => Vec::from_iter(diagrams.edges(when).iter().map(|edge| edge.value)),
                false => diagrams.domain_of(level).collect(),
            };
            let assignment = diagrams.moving(level, sources.into_iter().map(|from| (from, to)), Relation::IDENTITY)?;
            let case = diagrams.from(assignment, when)?;
            all = diagrams.either(all, case)?;
        }
        Ok(all)
    }
}
