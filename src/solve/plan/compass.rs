//! How far a belief is from a target, and which actions look good in it.
//!
//! The estimate is that of the belief's worst state, as far as a few samples show it: each next
//! sample is the state that is farthest from the steps that the plans so far have needed.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::beliefs::{Beliefs, Target};
use super::distance::Distances;
use super::relaxed::{Plan, Relaxation};
use crate::base::error::Result;
use crate::base::tuning::{MOST_PENALTY, SAMPLES};
use crate::model::graph::distances;
use crate::model::{Action, State};
use crate::sets::arena::{Arena, doomed_facts};
use crate::sets::diagram::Set;
use crate::sets::former::Owner;

#[derive(Clone)]
pub struct Estimate {
    pub cost: u64,
    /// The cost for the best of the samples.
    pub least: u64,
    /// The seen actions with which the plans of the samples can begin. Those of the worst come first.
    pub helpful: Vec<Action>,
    /// The levels that can hold up those plans.
    pub levels: FixedBitSet,
}

impl Estimate {
    /// Whether an action depends on a device that the plans use.
    pub fn touches(&self, arena: &Arena, action: Action) -> bool {
        let relation = &arena.product.relation;
        let mut steps = arena.product.rules_of(action).iter().flat_map(|&rule| relation.guards_of(rule));
        steps.any(|&step| self.levels.contains(relation.steps()[step as usize].level))
    }
}

pub struct Compass {
    doomed: FixedBitSet,
    relaxation: Relaxation,
    /// For each level and value, the values from which a safe move leads there.
    behind: Vec<Vec<Vec<State>>>,
    /// For each fact of a component, the moves back to a state that it can be in before any public action.
    from_rest: Vec<u32>,
    /// For each fact, a weight that falls quickly with the environment's moves from it to doom.
    risk: Vec<f64>,
    /// For some steps, how far each value of their level is from taking them.
    from_step: FxHashMap<u32, Vec<Option<u32>>>,
    /// The goals in the order in which they were first chosen. Keeping to it makes the rounds alike.
    order: Vec<usize>,
    known: FxHashMap<(Set, Target), Option<Estimate>>,
    /// Whether the distances take the place of relaxed plans.
    exact: bool,
    distances: Distances,
}

impl Compass {
    pub fn new(arena: &mut Arena) -> Result<Self> {
        let doomed = doomed_facts(arena)?;
        let relaxation = Relaxation::new(arena, &doomed);
        let resting = arena.product.close(arena.product.initial, &arena.uncontrolled)?;
        let resting = arena.product.survey(resting)?;
        let (relation, levels) = (&arena.product.relation, arena.product.sets.levels());
        let mut behind = Vec::from_iter((0..levels).map(|level| vec![Vec::new(); relation.facts_of(level).len()]));
        let mut drifts = behind.clone();
        for step in arena.unblockable.rules.ones().flat_map(|rule| relation.guards_of(rule)) {
            let step = &relation.steps()[*step as usize];
            step.moves.iter().for_each(|&(from, to)| drifts[step.level][to as usize].push(from));
        }
        let (mut from_rest, mut risk) = (Vec::new(), Vec::new());
        for (level, behind) in behind.iter_mut().enumerate() {
            let facts = relation.facts_of(level);
            for (from, fact) in (0..).zip(facts.clone()) {
                relaxation
                    .leaving
                    .edges(fact as State)
                    .iter()
                    .for_each(|e| behind[e.1 as usize - facts.start].push(from));
            }
            let is_device = matches!(arena.product.owners[level], Owner::Component(_));
            let rests = (0..).zip(facts.clone()).filter(|&(_, fact)| is_device && resting.facts.contains(fact));
            let home = distances(behind, rests.map(|entry| entry.0));
            from_rest.extend(home.into_iter().map(|distance| distance.unwrap_or(0)));
            let lost = (0..).zip(facts).filter(|&(_, fact)| doomed.contains(fact)).map(|entry| entry.0);
            risk.extend(distances(&drifts[level], lost).into_iter().map(|d| d.map_or(0.0, |d| 0.5_f64.powi(d as i32))));
        }
        arena.product.sets.spend(4 * relaxation.leaving.transition_count())?;
        Ok(Compass {
            doomed,
            relaxation,
            behind,
            from_rest,
            risk,
            from_step: FxHashMap::default(),
            order: Vec::new(),
            known: FxHashMap::default(),
            exact: false,
            distances: Distances::default(),
        })
    }

    pub fn doomed(&self) -> &FixedBitSet {
        &self.doomed
    }

    /// From now on, estimates are exact distances inside the beliefs' region, or else relaxed plans.
    pub fn measure(&mut self, exact: bool) {
        self.exact = exact;
        self.order.clear();
        self.known.clear();
    }

    /// Makes plans avoid an action that has led to a setback.
    pub fn penalise(&mut self, arena: &Arena, action: Option<Action>) {
        for &rule in action.map_or(&[][..], |action| arena.product.rules_of(action)) {
            self.relaxation.costs[rule] = (2 * self.relaxation.costs[rule]).min(MOST_PENALTY);
        }
        self.known.clear();
    }

    pub fn forgive(&mut self) {
        self.relaxation.costs.fill(1);
        self.known.clear();
    }

    /// The `current` target while `belief` owes it, and then the next one that it owes, which at first is the nearest.
    pub fn target(&mut self, beliefs: &mut Beliefs, belief: Set, current: Option<Target>) -> Result<Option<Target>> {
        if beliefs.arena.must_end.is_some() {
            return Ok((!beliefs.owing(belief, Target::Ending)?.is_empty()).then_some(Target::Ending));
        }
        let owed = beliefs.owed(belief)?;
        match current {
            Some(Target::Goal(goal)) if owed.contains(&goal) => return Ok(current),
            _ if owed.len() < 2 => return Ok(owed.first().map(|&goal| Target::Goal(goal))),
            _ => {}
        }
        if let Some(&goal) = self.order.iter().find(|goal| owed.binary_search(goal).is_ok()) {
            return Ok(Some(Target::Goal(goal)));
        }
        let nearest = match self.exact {
            true => self.distances.nearest(beliefs, belief, &owed)?,
            false => self.nearest(beliefs, belief, &owed)?,
        };
        let target = nearest.unwrap_or(Target::Goal(owed[0]));
        self.order.extend(if let Target::Goal(goal) = target { Some(goal) } else { None });
        Ok(Some(target))
    }

    /// The first goal that a relaxed plan meets, from the state of `belief` that owes most.
    fn nearest(&mut self, beliefs: &mut Beliefs, belief: Set, owed: &[usize]) -> Result<Option<Target>> {
        let Arena { product, goals, .. } = &mut *beliefs.arena;
        let mut marked = FixedBitSet::with_capacity(product.relation.fact_count());
        for watch in owed.iter().map(|&goal| &goals[goal].watch) {
            marked.extend(watch.marked.iter().map(|&value| product.relation.fact(watch.level, value)));
        }
        let relation = &product.relation;
        let sample =
            product.sets.heaviest(belief, |level, value| marked.contains(relation.fact(level, value)).into())?;
        let open =
            owed.iter().copied().filter(|&goal| goals[goal].watch.marked.contains(&sample[goals[goal].watch.level]));
        let open = Vec::from_iter(open.map(Target::Goal));
        let facts = Vec::from_iter(open.iter().map(|&target| met_facts(beliefs.arena, target).concat()));
        let end = self.plan(beliefs.arena, &sample, &[facts.concat()])?.and_then(|plan| plan.ends.first().copied());
        Ok(end.and_then(|end| facts.iter().position(|own| own.contains(&end))).map(|position| open[position]))
    }

    /// `None` if some state of the belief cannot reach the target even with luck.
    pub fn estimate(&mut self, beliefs: &mut Beliefs, belief: Set, target: Target) -> Result<Option<Estimate>> {
        let key = (belief, target);
        if !self.known.contains_key(&key) {
            let owing = beliefs.owing(belief, target)?;
            let mut estimate = match self.exact {
                true => self.distances.estimate(beliefs, owing, target)?,
                false => self.worst(beliefs.arena, owing, target)?,
            };
            if let Some(estimate) = estimate.as_mut().filter(|_| owing != belief && !owing.is_empty()) {
                // An action that only the other states enable would show that the target is met.
                let (all, doubtful) = (beliefs.possible(belief)?, beliefs.possible(owing)?);
                let mut proofs = all.into_iter().filter(|action| doubtful.binary_search(action).is_err()).peekable();
                estimate.least = proofs.peek().map_or(estimate.least, |_| 0);
                estimate.helpful.splice(..0, proofs);
            }
            self.known.insert(key, estimate);
        }
        Ok(self.known[&key].clone())
    }

    fn worst(&mut self, arena: &mut Arena, owing: Set, target: Target) -> Result<Option<Estimate>> {
        let levels = FixedBitSet::with_capacity(arena.product.sets.levels());
        let mut estimate = Estimate { cost: 0, least: u64::MAX, helpful: Vec::new(), levels };
        if owing.is_empty() {
            return Ok(Some(estimate));
        }
        let survey = arena.product.survey(owing)?;
        let mut weights = vec![0; survey.facts.len()];
        let mut samples = vec![arena.product.sets.first(owing)];
        while let Some(sample) = samples.last() {
            let Some(plan) = self.plan(arena, sample, &met_facts(arena, target))? else { return Ok(None) };
            let first = plan.rules.iter().filter(|rule| !rule.1).filter_map(|rule| arena.product.action(rule.0));
            let first = Vec::from_iter(first.filter(|&action| arena.alphabet().is_seen(action)));
            let at = if plan.cost >= estimate.cost { 0 } else { estimate.helpful.len() };
            estimate.helpful.splice(at..at, first);
            (estimate.cost, estimate.least) = (estimate.cost.max(plan.cost), estimate.least.min(plan.cost));
            let (relation, mut uncertain) = (&arena.product.relation, false);
            for &step in &plan.steps {
                let level = relation.steps()[step as usize].level;
                let facts = relation.facts_of(level);
                estimate.levels.insert(level);
                if survey.facts.count_ones(facts.clone()) > 1 {
                    let (leaving, start) = (&self.relaxation.leaving, facts.start as State);
                    let enables = |&value: &State| !leaving.edges_on(start + value, step).is_empty();
                    let sources = relation.steps()[step as usize].sources().filter(enables);
                    let far = self.from_step.entry(step).or_insert_with(|| distances(&self.behind[level], sources));
                    arena.product.sets.spend(1 + far.len() / 8)?;
                    facts.zip(far.iter()).for_each(|(fact, d)| weights[fact] += d.map_or(far.len() as u64, u64::from));
                    uncertain = true;
                }
            }
            if !uncertain || samples.len() == SAMPLES {
                break;
            }
            let next = arena.product.sets.heaviest(owing, |level, value| weights[relation.fact(level, value)])?;
            if samples.contains(&next) {
                break;
            }
            samples.push(next);
        }
        Ok(Some(estimate))
    }

    fn plan(&self, arena: &mut Arena, state: &[State], goals: &[Vec<usize>]) -> Result<Option<Plan>> {
        let relation = &arena.product.relation;
        let start = Vec::from_iter(state.iter().enumerate().map(|(level, &value)| relation.fact(level, value)));
        let (plan, work) = self.relaxation.plan(&start, goals, &arena.public.rules);
        arena.product.sets.spend(work + start.len() / 2)?;
        Ok(plan)
    }

    /// How much farther from their initial states an action leaves the devices, at worst.
    pub fn disorder(&self, arena: &Arena, facts: &FixedBitSet, action: Action) -> i64 {
        change(arena, facts, action, |fact| self.from_rest[fact].into()) as i64
    }

    /// How much nearer to doom an action leaves the devices, at worst.
    pub fn danger(&self, arena: &Arena, facts: &FixedBitSet, action: Action) -> f64 {
        change(arena, facts, action, |fact| self.risk[fact])
    }
}

/// The change in the greatest weight on each level that can disable an action, summed over those levels.
fn change(arena: &Arena, facts: &FixedBitSet, action: Action, weight: impl Fn(usize) -> f64) -> f64 {
    let relation = &arena.product.relation;
    let of_step = |&step: &u32| {
        let step = &relation.steps()[step as usize];
        let moves =
            step.moves.iter().map(|&(from, to)| (relation.fact(step.level, from), relation.fact(step.level, to)));
        let weights = moves.filter(|pair| facts.contains(pair.0)).map(|(from, to)| (weight(from), weight(to)));
        let (before, after) = weights.fold((0.0, 0.0), |(a, b): (f64, f64), (from, to)| (a.max(from), b.max(to)));
        after - before
    };
    let of_rule = |&rule: &usize| relation.guards_of(rule).iter().map(of_step).sum::<f64>();
    arena.product.rules_of(action).iter().map(of_rule).reduce(f64::max).unwrap_or(0.0)
}

/// A target is met where one fact of each list holds.
fn met_facts(arena: &Arena, target: Target) -> Vec<Vec<usize>> {
    let relation = &arena.product.relation;
    let facts = |level, values: &[State]| values.iter().map(|&value| relation.fact(level, value)).collect();
    match target {
        Target::Goal(goal) => {
            let watch = &arena.goals[goal].watch;
            vec![facts(watch.level, &Vec::from_iter(0..watch.broken()))]
        }
        Target::Ending => match &arena.ending {
            Some(parts) => parts.iter().map(|(level, good)| facts(*level, good)).collect(),
            None => vec![Vec::new()],
        },
    }
}
