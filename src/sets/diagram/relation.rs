//! Rules over the levels of a diagram, indexed in both directions.

use std::rc::Rc;

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::bundle::{Bundle, Bundles, Tail};
use crate::model::{Machine, State};

/// A set of the rules of one relation.
pub type RuleSet = FixedBitSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Backward,
}

/// What a rule does on one level. Several rules may share it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Step {
    pub level: usize,
    /// Pairs of an old and a new value, sorted.
    pub moves: Vec<(State, State)>,
}

impl Step {
    /// The moves that leave `value`.
    #[inline]
    pub fn leaving(&self, value: State) -> &[(State, State)] {
        let moves = &self.moves[self.moves.partition_point(|pair| pair.0 < value)..];
        &moves[..moves.iter().take_while(|pair| pair.0 == value).count()]
    }

    /// The values that have a move.
    pub fn sources(&self) -> impl Iterator<Item = State> + '_ {
        self.moves.chunk_by(|a, b| a.0 == b.0).map(|moves| moves[0].0)
    }
}

/// The steps as seen in one direction.
pub(super) struct Side {
    pub steps: Vec<Step>,
    /// For each fact, the steps with a move from it, with the new value.
    pub leaving: Machine<u32>,
}

/// Some rules, ready for the operations that take many at once.
#[derive(Clone, Debug)]
pub struct Group {
    pub rules: Rc<RuleSet>,
    pub(super) bundle: Rc<Bundle>,
}

pub struct Relation {
    sides: [Side; 2],
    /// The steps of each rule, from the top level down.
    rules: Vec<Vec<u32>>,
    /// The steps of each rule that lack a move for some value.
    guards: Vec<Vec<u32>>,
    /// The rules of each step.
    users: Vec<Vec<u32>>,
    /// A *fact* is a level with a value. Those of a level are numbered from here.
    offsets: Vec<usize>,
    pub(super) bundles: Bundles,
    groups: FxHashMap<Rc<RuleSet>, Group>,
}

impl Relation {
    /// Each rule lists at least one of `steps`, which differ, and at most one on each level.
    pub fn new(sizes: &[usize], steps: Vec<Step>, mut rules: Vec<Vec<u32>>) -> Self {
        rules.iter_mut().for_each(|rule| rule.sort_unstable_by_key(|&step| steps[step as usize].level));
        let partial = Vec::from_iter(steps.iter().map(|step| step.sources().count() < sizes[step.level]));
        let guards = rules.iter().map(|rule| rule.iter().copied().filter(|&s| partial[s as usize]).collect()).collect();
        let mut users = vec![Vec::new(); steps.len()];
        (0..).zip(&rules).for_each(|(number, rule)| rule.iter().for_each(|&step| users[step as usize].push(number)));
        let mut offsets = vec![0];
        sizes.iter().for_each(|size| offsets.push(offsets[offsets.len() - 1] + size));
        let reverse = |step: &Step| {
            let mut moves = Vec::from_iter(step.moves.iter().map(|&(from, to)| (to, from)));
            moves.sort_unstable();
            Step { level: step.level, moves }
        };
        let reversed = steps.iter().map(reverse).collect();
        let sides = [steps, reversed].map(|steps| {
            let mut rows = vec![Vec::new(); offsets[sizes.len()]];
            for (number, step) in (0..).zip(&steps) {
                step.moves.iter().for_each(|&(from, to)| rows[offsets[step.level] + from as usize].push((number, to)));
            }
            Side { leaving: Machine::from_iter(rows), steps }
        });
        Relation { sides, rules, guards, users, offsets, bundles: Bundles::default(), groups: FxHashMap::default() }
    }

    /// Adds rules, each as its steps. What is known of the other rules stays true, but sets of rules must grow.
    pub fn extend(&mut self, more: Vec<Vec<Step>>) {
        let sizes = Vec::from_iter(self.offsets.windows(2).map(|pair| pair[1] - pair[0]));
        let mut steps = IndexSet::<_, FxBuildHasher>::from_iter(std::mem::take(&mut self.sides[0].steps));
        let mut rules = std::mem::take(&mut self.rules);
        rules.extend(more.into_iter().map(|rule| rule.into_iter().map(|s| steps.insert_full(s).0 as u32).collect()));
        let bundles = std::mem::take(&mut self.bundles);
        *self = Relation { bundles, ..Relation::new(&sizes, Vec::from_iter(steps), rules) };
    }

    /// The number of rules.
    pub fn len(&self) -> usize {
        self.rules.len()
    }

    pub fn set(&self, rules: impl IntoIterator<Item = usize>) -> RuleSet {
        let mut set = RuleSet::with_capacity(self.len());
        set.extend(rules);
        set
    }

    pub fn group(&mut self, rules: &RuleSet) -> Group {
        if let Some(known) = self.groups.get(rules) {
            return known.clone();
        }
        let bundle = self.bundle(&Vec::from_iter(rules.ones().map(|rule| (rule as u32, 0))));
        let group = Group { rules: Rc::new(rules.clone()), bundle };
        self.groups.insert(group.rules.clone(), group.clone());
        group
    }

    pub fn steps(&self) -> &[Step] {
        &self.sides[0].steps
    }

    /// Positions in [`Relation::steps`].
    pub fn steps_of(&self, rule: usize) -> &[u32] {
        &self.rules[rule]
    }

    /// The steps of a rule that can disable it.
    pub fn guards_of(&self, rule: usize) -> &[u32] {
        &self.guards[rule]
    }

    pub fn users(&self, step: u32) -> &[u32] {
        &self.users[step as usize]
    }

    pub fn fact(&self, level: usize, value: State) -> usize {
        self.offsets[level] + value as usize
    }

    pub fn facts_of(&self, level: usize) -> std::ops::Range<usize> {
        self.offsets[level]..self.offsets[level + 1]
    }

    pub fn fact_count(&self) -> usize {
        self.sides[0].leaving.len()
    }

    /// The steps that leave a fact, sorted, each with the new value.
    pub fn leaving(&self, fact: usize) -> &[(u32, State)] {
        self.sides[0].leaving.edges(fact as State)
    }

    /// The steps of `bundle` that leave a value: what follows each, and the new value.
    #[inline]
    pub(super) fn firing<'b>(
        &'b self,
        direction: Direction,
        bundle: &'b Bundle,
        level: usize,
        value: State,
    ) -> impl Iterator<Item = (&'b Tail, State)> {
        let leaving = &self.side(direction).leaving;
        let edges = if bundle.levels.contains(level) { leaving.edges(self.fact(level, value) as State) } else { &[] };
        edges.iter().filter_map(|&(step, to)| Some((bundle.tail(step)?, to)))
    }

    pub(super) fn side(&self, direction: Direction) -> &Side {
        &self.sides[direction as usize]
    }
}
