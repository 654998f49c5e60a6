//! How far a belief is from its target, and which actions look good in it.
//!
//! The estimate is the cost of a relaxed plan for the belief's worst state, as far as a few samples show it. Each next
//! sample is the state that is farthest, level by level, from what the plans so far have needed.

use std::rc::Rc;

use fixedbitset::FixedBitSet;
use index_vec::index_vec;
use rustc_hash::FxHashMap;

use super::beliefs::Beliefs;
use super::lessons::Lessons;
use super::relaxation::{ConditionId, EndId, Relaxation};
use super::relaxed::{COMMAND, Exploration, Plan};
use crate::base::error::Result;
use crate::base::tuning::{LUCK_COST, SAMPLES};
use crate::model::Action;
use crate::model::graph::distances;
use crate::sets::mdd::{Level, Set, Value};
use crate::solve::arena::{Arena, Fact, GoalId, IndexVec, PremiseId};

#[derive(Default)]
pub struct Estimate {
    pub cost: u64,
    /// The actions of the plans, those of the worst first, each with whether a lucky action waits for it.
    pub actions: Vec<(Action, bool)>,
    /// The levels that the plans move or test.
    pub levels: FixedBitSet,
}

pub struct Guide {
    pub graph: Relaxation,
    goals: IndexVec<GoalId, EndId>,
    premises: FxHashMap<PremiseId, EndId>,
    /// For each action, what it adds to an estimate, and how long it takes in the relaxation.
    costs: Vec<u64>,
    durations: Vec<[u64; 2]>,
    declined: Vec<Action>,
    /// For a node and one of its children, how far each value of its level is from one that leads there.
    distances: FxHashMap<(ConditionId, ConditionId), Vec<Option<u32>>>,
    known: FxHashMap<(Set, GoalId), Rc<Estimate>>,
}

impl Guide {
    pub fn new(arena: &mut Arena, lessons: &Lessons, effort: u64) -> Result<Self> {
        let mut graph = Relaxation::new(arena, lessons, effort)?;
        let end = |goal: GoalId| {
            let aim = &lessons.aims[goal];
            let states = [aim.lasting.unwrap_or_default(), if aim.may_end { arena.may_end } else { Set::EMPTY }];
            graph.add_end(arena, &arena.goals[goal].met.steps, &states)
        };
        let (goals, (premises, costs, durations, distances, known)) =
            (arena.goals.indices().map(end).collect(), Default::default());
        let mut guide = Guide { graph, goals, premises, costs, durations, declined: Vec::new(), distances, known };
        guide.price(arena, lessons);
        Ok(guide)
    }

    /// To be called when more actions have turned out lucky.
    pub fn price(&mut self, arena: &Arena, lessons: &Lessons) {
        let alphabet = &arena.network.alphabet;
        let cost = |action| u64::from(alphabet.is_seen(action)) + 2 * alphabet.cost(action).min(LUCK_COST / 8);
        let durations = |action| {
            let plain = 1 + cost(action) * if alphabet.is_public(action) { COMMAND } else { 1 };
            [&lessons.withheld, &lessons.lucky]
                .map(|set| plain + if set.contains(action) { LUCK_COST * COMMAND } else { 0 })
        };
        (self.costs, self.durations) = alphabet.actions().map(|action| (cost(action), durations(action))).unzip();
        self.declined.clear();
        self.known.clear();
    }

    /// Makes plans count twice the luck of actions that the environment has just `declined`.
    pub fn avoid(&mut self, arena: &Arena, lessons: &Lessons, mut declined: Vec<Action>) {
        declined.retain(|&action| lessons.lucky.contains(action));
        if declined != self.declined {
            self.price(arena, lessons);
            declined.iter().for_each(|action| self.durations[action.index()][1] += LUCK_COST * COMMAND);
            self.declined = declined;
        }
    }

    /// For the states that owe `target`. `None` if one of them is a dead end, which the lessons then know.
    pub fn estimate(&mut self, beliefs: &mut Beliefs, owing: Set, target: GoalId) -> Result<Option<Rc<Estimate>>> {
        if let Some(known) = self.known.get(&(owing, target)) {
            return Ok(Some(known.clone()));
        }
        let (unfinished, pending) = (beliefs.unfinished(owing, target)?, beliefs.lessons.aims[target].pending);
        let unfinished = beliefs.arena.diagrams().intersection(unfinished, pending)?;
        let levels = FixedBitSet::with_capacity(beliefs.arena.diagrams().levels().len());
        let mut estimate = Estimate { levels, ..Estimate::default() };
        let mut samples = Vec::from_iter((!unfinished.is_empty()).then(|| beliefs.arena.diagrams().first(unfinished)));
        let mut weights = IndexVec::<Fact, i64>::new();
        while let Some(sample) = samples.last() {
            let Some(plan) = self.plan(beliefs, sample, target, &mut estimate)? else {
                let is_lost = self.learn(beliefs, sample, target)?;
                return if is_lost { Ok(None) } else { self.estimate(beliefs, owing, target) };
            };
            if samples.len() == SAMPLES || !self.weigh(beliefs, &plan, unfinished, &mut weights)? {
                break;
            }
            let Arena { product, effects, .. } = &mut *beliefs.arena;
            let next = product.space.diagrams.heaviest(unfinished, &|level, value| weights[effects.fact(level, value)]);
            product.space.diagrams.spend(effects.fact_count() / 2)?;
            if samples.contains(&next) {
                break;
            }
            samples.push(next);
        }
        Ok(Some(self.known.entry((owing, target)).or_insert(Rc::new(estimate)).clone()))
    }

    /// Adds the plan of one state to `estimate`.
    fn plan(
        &self,
        beliefs: &mut Beliefs,
        state: &[Value],
        target: GoalId,
        estimate: &mut Estimate,
    ) -> Result<Option<Plan>> {
        let (arena, end) = (&mut *beliefs.arena, self.graph.ends[self.goals[target]]);
        let mut run = Exploration::new(&self.graph, &self.durations, &facts(arena, state));
        let plan = run.until(|condition| condition == end).map(|end| run.plan([end].into_iter()));
        if let Some(plan) = &plan {
            let is_lucky =
                |step: &&(_, u64)| beliefs.lessons.lucky.contains(run.action(step.0)) && step.1 >= LUCK_COST * COMMAND;
            let lucky = Vec::from_iter(plan.steps.iter().filter(is_lucky));
            let luck = LUCK_COST * lucky.len() as u64;
            let contested = plan.steps.iter().filter(|step| beliefs.lessons.contested.contains(run.action(step.0)));
            let lucky = if lucky.is_empty() { Vec::from_iter(contested) } else { lucky };
            let roots = Vec::from_iter(lucky.iter().flat_map(|step| run.needs(step.0)).copied());
            let early = run.plan(roots.into_iter()).steps;
            let mut early = arena.network.alphabet.set(early.iter().chain(lucky).map(|step| run.action(step.0)));
            // What luck waits for comes early, and so does the action that shows how the environment has chosen.
            let mut unrevealed = FixedBitSet::with_capacity(estimate.levels.len());
            for &(operator, _) in plan.steps.iter().filter(|_| !beliefs.lessons.contested.is_empty()) {
                let (action, levels) = (
                    run.action(operator),
                    arena.effects.needs(operator).map(|own| arena.effects.changes[own].level.index()),
                );
                if !beliefs.heeded.contains(action) {
                    unrevealed.extend(levels.filter(|_| beliefs.lessons.contested.contains(action)));
                } else if let Some(level) = { levels }.find(|&level| unrevealed.contains(level)) {
                    unrevealed.remove(level);
                    early.insert(action);
                }
            }
            let actions = plan.steps.iter().map(|step| (run.action(step.0), early.contains(run.action(step.0))));
            let cost = 1 + luck + actions.clone().map(|own| self.costs[own.0.index()]).sum::<u64>();
            let at = if cost > estimate.cost { 0 } else { estimate.actions.len() };
            estimate.actions.splice(at..at, actions);
            estimate.cost = estimate.cost.max(cost);
            let needs = plan.steps.iter().flat_map(|step| arena.effects.needs(step.0));
            estimate.levels.extend(needs.map(|change| arena.effects.changes[change].level.index()));
            estimate.levels.extend(plan.tests.iter().map(|test| self.level(arena, test.0).index()));
        }
        arena.diagrams().spend(run.work).map(|()| plan)
    }

    fn level(&self, arena: &Arena, node: ConditionId) -> Level {
        arena.effects.level(self.graph.conditions[node].edges[0].0)
    }

    /// Adds to each fact its distance from what a plan tests. Says whether the states of `set` differ in that.
    fn weigh(
        &mut self,
        beliefs: &mut Beliefs,
        plan: &Plan,
        set: Set,
        weights: &mut IndexVec<Fact, i64>,
    ) -> Result<bool> {
        let (survey, arena, mut is_uncertain) = (beliefs.survey(set)?, &mut *beliefs.arena, false);
        for &(node, child) in &plan.tests {
            let (facts, effects) = (arena.effects.facts_of(self.level(arena, node)), &arena.effects);
            if facts.clone().filter(|&fact| survey.hull.has(fact)).nth(1).is_some() {
                let far = self.distances.entry((node, child)).or_insert_with(|| {
                    let behind = |fact: Fact| {
                        self.graph.facts[fact].entering.iter().map(|own| effects.value(own.from)).collect()
                    };
                    let ends = self.graph.conditions[node].edges.iter().filter(|edge| edge.1 == child);
                    distances(&Vec::from_iter(facts.clone().map(behind)), ends.map(|edge| effects.value(edge.0)))
                });
                if weights.is_empty() {
                    *weights = index_vec![0; effects.fact_count()];
                }
                facts
                    .clone()
                    .zip(far.iter())
                    .for_each(|(fact, own)| weights[fact] += own.map_or(far.len() as i64, i64::from));
                is_uncertain = true;
            }
            arena.diagrams().spend(facts.len() / 8)?;
        }
        Ok(is_uncertain)
    }

    /// Draws the lesson from a state that cannot reach `target`. `false` if it is excused and not lost.
    fn learn(&mut self, beliefs: &mut Beliefs, state: &[Value], target: GoalId) -> Result<bool> {
        let (arena, lessons) = (&mut *beliefs.arena, &mut *beliefs.lessons);
        let premises = arena.contracts[arena.goals[target].contract].premises.iter().copied();
        let end = |premise: PremiseId| {
            *self
                .premises
                .entry(premise)
                .or_insert_with(|| self.graph.add_end(arena, &arena.premises[premise].response.steps, &[]))
        };
        let premises = Vec::from_iter(premises.filter(|&premise| arena.premises[premise].requests.is_empty()).map(end));
        let mut run = Exploration::new(&self.graph, &self.durations, &facts(arena, state));
        run.until(|_| false);
        let broken = premises.into_iter().find(|&end| !run.has_reached(end));
        let missing = run.missing(broken.unwrap_or(self.goals[target]));
        let (effects, diagrams) = (&arena.effects, &mut arena.product.space.diagrams);
        let values = |level| {
            effects.facts_of(level).filter(|fact| !missing.contains(fact.index())).map(|fact| effects.value(fact))
        };
        let cube = diagrams.cube(diagrams.levels().skip(1).map(|level| (level, values(level))));
        diagrams.spend(run.work + effects.fact_count())?;
        let aim = &mut lessons.aims[target];
        if broken.is_none() && aim.lasting.is_none() {
            let lost = diagrams.intersection(cube, aim.pending)?;
            return lessons.lose(arena, lost).map(|()| true);
        }
        aim.pending = diagrams.difference(aim.pending, cube)?;
        if arena.goals[target].ceasing.is_empty() {
            lessons.honest = diagrams.difference(lessons.honest, cube)?;
        }
        lessons.count += 1;
        self.known.clear();
        beliefs.forget();
        Ok(false)
    }

    /// The first of `goals` that a relaxed plan meets, from a state of `set` in which many are pending.
    pub fn nearest(&mut self, beliefs: &mut Beliefs, mut set: Set, goals: &FixedBitSet) -> Result<Option<GoalId>> {
        let (arena, mut ends) = (&mut *beliefs.arena, FxHashMap::default());
        for goal in goals.ones().map(GoalId::new) {
            let owing = arena.diagrams().intersection(set, beliefs.lessons.aims[goal].pending)?;
            if !owing.is_empty() {
                set = owing;
                ends.insert(self.graph.ends[self.goals[goal]], goal);
            }
        }
        let state = arena.diagrams().first(set);
        let mut run = Exploration::new(&self.graph, &self.durations, &facts(arena, &state));
        let goal = run.until(|condition| ends.contains_key(&condition)).map(|end| ends[&end]);
        arena.diagrams().spend(run.work + ends.len()).map(|()| goal)
    }
}

fn facts(arena: &Arena, state: &[Value]) -> Vec<Fact> {
    arena
        .product
        .space
        .diagrams
        .levels()
        .zip(state)
        .skip(1)
        .map(|(level, &value)| arena.effects.fact(level, value))
        .collect()
}
