//! What the seen actions reveal about one level, as a small machine.
//!
//! The subset construction follows the level's steps, and takes an unseen step to be possible from
//! every value that occurs with its rule enabled. Invariant: the level's value is in the machine's
//! subset. Values that no guard tells apart are then merged greedily, where their moves agree.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::base::error::Result;
use crate::base::tuning::MOST_SUBSETS;
use crate::model::{Action, Machine, State};
use crate::sets::arena::Arena;
use crate::sets::diagram::{Direction, Set};

pub struct Tracker {
    pub subsets: Vec<Vec<State>>,
    pub machine: Machine<Action>,
}

/// A tracker for each level, among the states of `region`. `None` where it would be large.
pub fn trackers(arena: &mut Arena, region: Set) -> Result<Vec<Option<Tracker>>> {
    let (product, mut sources) = (&mut arena.product, FxHashMap::default());
    let survey = product.survey(region)?;
    // A reset has a move from every value, but the other levels may allow it from few.
    for rule in survey.enabled.intersection(&arena.unseen.rules) {
        let steps = product.relation.steps_of(rule);
        let has_many = |&step: &u32| product.relation.steps()[step as usize].moves.len() > 1;
        if steps.len() > 1 && steps.iter().any(has_many) {
            let enabled = product.image(Direction::Backward, product.sets.full(), rule)?;
            let enabled = product.sets.intersection(region, enabled)?;
            sources.insert(rule, product.survey(enabled)?);
        }
    }
    let (product, levels) = (&arena.product, arena.product.sets.levels());
    let relation = &product.relation;
    let mut steps_on = vec![Vec::new(); levels];
    for rule in
        survey.enabled.ones().filter(|&rule| arena.unseen.rules.contains(rule) || product.action(rule).is_some())
    {
        let action = product.action(rule).filter(|_| !arena.unseen.rules.contains(rule));
        relation
            .steps_of(rule)
            .iter()
            .for_each(|&step| steps_on[relation.steps()[step as usize].level].push((action, step, rule)));
    }
    let (start, mut trackers) = (arena.product.survey(arena.product.initial)?, Vec::new());
    for (level, mut steps) in steps_on.into_iter().enumerate() {
        steps.sort_unstable();
        let (product, relation) = (&arena.product, &arena.product.relation);
        let after = |values: &[State], steps: &[(Option<Action>, u32, usize)]| {
            let moves = steps.iter().flat_map(|(_, step, rule)| {
                let known = sources.get(rule).unwrap_or(&survey);
                let values = values.iter().filter(|&&value| known.facts.contains(relation.fact(level, value)));
                values.flat_map(|&value| relation.steps()[*step as usize].leaving(value))
            });
            Vec::from_iter(moves.map(|pair| pair.1).filter(|&to| survey.facts.contains(relation.fact(level, to))))
        };
        let (unseen, seen) = steps.split_at(steps.partition_point(|step| step.0.is_none()));
        let close = |mut values: Vec<State>| loop {
            values.sort_unstable();
            values.dedup();
            let more =
                Vec::from_iter(after(&values, unseen).into_iter().filter(|to| values.binary_search(to).is_err()));
            if more.is_empty() {
                return values;
            }
            values.extend(more);
        };
        let initial = (0..).zip(relation.facts_of(level)).filter(|entry| start.facts.contains(entry.1));
        let mut subsets = IndexSet::<_, FxBuildHasher>::from_iter([close(initial.map(|entry| entry.0).collect())]);
        let (mut machine, most) = (Machine::default(), product.sets.size(level) + MOST_SUBSETS);
        while let Some(values) = subsets.get_index(machine.len()).cloned().filter(|_| subsets.len() <= most) {
            machine.push_state(seen.chunk_by(|a, b| a.0 == b.0).filter_map(|steps| {
                let (action, mut next) = (steps[0].0?, after(&values, steps));
                // Another rule of the action may leave this level out.
                let rules = product.rules_of(action).iter().filter(|&&rule| survey.enabled.contains(rule));
                next.extend(values.iter().filter(|_| rules.clone().count() > steps.len()));
                (!next.is_empty()).then(|| (action, subsets.insert_full(close(next)).0 as State))
            }));
        }
        arena.product.sets.spend(machine.len() * (4 + steps.len()))?;
        trackers.push((subsets.len() <= most).then(|| Tracker { subsets: subsets.into_iter().collect(), machine }));
    }
    Ok(trackers)
}

impl Tracker {
    pub fn is_exact(&self) -> bool {
        self.subsets.iter().all(|subset| subset.len() == 1)
    }

    /// The states in which the level surely has one of the sorted `values`.
    pub fn surely(&self, values: &[State]) -> Vec<State> {
        let sure =
            |state: &State| self.subsets[*state as usize].iter().all(|value| values.binary_search(value).is_ok());
        self.machine.states().filter(sure).collect()
    }

    /// A class for each state, and the machine on the classes. No class straddles one of the sorted `tests`.
    pub fn merged(&self, tests: &[Vec<State>]) -> (Vec<State>, Machine<Action>) {
        let sign = |state: State| Vec::from_iter(tests.iter().map(|test| test.binary_search(&state).is_ok()));
        let signs = Vec::from_iter(self.machine.states().map(sign));
        let mut leaders = Vec::from_iter(self.machine.states());
        for state in 1..leaders.len() {
            let earlier = (0..state).filter(|&other| leaders[other] as usize == other && signs[other] == signs[state]);
            let mut attempts = earlier.filter(|_| leaders[state] as usize == state).take(MOST_SUBSETS);
            if let Some(fewer) = attempts.find_map(|other| self.join(&leaders, other as State, state as State, &signs))
            {
                leaders = fewer;
            }
        }
        let firsts = Vec::from_iter(self.machine.states().filter(|&state| leaders[state as usize] == state));
        let classes =
            Vec::from_iter(leaders.iter().map(|leader| firsts.partition_point(|first| first < leader) as State));
        let mut rows = vec![Vec::new(); firsts.len()];
        self.machine
            .transitions()
            .for_each(|(from, action, to)| rows[classes[from as usize] as usize].push((action, classes[to as usize])));
        // An action that changes no class needs no mention.
        let moving = (0..).zip(&rows).flat_map(|(from, row)| row.iter().filter(move |edge| edge.1 != from));
        let moving = rustc_hash::FxHashSet::from_iter(moving.map(|edge| edge.0));
        (classes, rows.into_iter().map(|row| row.into_iter().filter(|edge| moving.contains(&edge.0))).collect())
    }

    /// The leaders after joining two classes and all that this implies, unless that joins different signs.
    fn join(&self, leaders: &[State], first: State, second: State, signs: &[Vec<bool>]) -> Option<Vec<State>> {
        let (mut leaders, mut implied) = (leaders.to_vec(), vec![(first, second)]);
        while let Some((a, b)) = implied.pop() {
            let (a, b) = (leaders[a as usize], leaders[b as usize]);
            if signs[a as usize] != signs[b as usize] {
                return None;
            } else if a != b {
                leaders.iter_mut().filter(|leader| **leader == a.max(b)).for_each(|leader| *leader = a.min(b));
                let members = self.machine.states().filter(|&state| leaders[state as usize] == a.min(b));
                let mut edges = Vec::from_iter(members.flat_map(|state| self.machine.edges(state)));
                edges.sort_unstable();
                implied
                    .extend(edges.windows(2).filter(|pair| pair[0].0 == pair[1].0).map(|pair| (pair[0].1, pair[1].1)));
            }
        }
        Some(leaders)
    }
}
