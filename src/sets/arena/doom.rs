//! Facts from which the coordinator cannot win, found on one level at a time.
//!
//! A fact is *doomed* if it is a broken goal, if the environment can leave it for a doomed one
//! without help from another level, or if its level must take part in reaching a goal and no longer can.

use fixedbitset::FixedBitSet;

use super::Arena;
use crate::base::error::Result;
use crate::model::State;
use crate::model::graph::distances;
use crate::sets::diagram::{Relation, Step};

/// The moves of a step from the values that it cannot take to a doomed one.
pub fn safe_moves<'s>(
    relation: &'s Relation,
    step: &'s Step,
    doomed: &'s FixedBitSet,
) -> impl Iterator<Item = (State, State)> {
    let safe = move |value| !doomed.contains(relation.fact(step.level, value));
    let all = step.moves.chunk_by(|a, b| a.0 == b.0);
    all.filter(move |moves| safe(moves[0].0) && moves.iter().all(|pair| safe(pair.1))).flatten().copied()
}

pub fn doomed_facts(arena: &mut Arena) -> Result<FixedBitSet> {
    let relation = &arena.product.relation;
    let mut broken = FixedBitSet::with_capacity(relation.fact_count());
    // If the run must end, only the finite specification counts.
    let goals = arena.goals.iter().filter(|_| arena.must_end.is_none());
    broken.extend(goals.map(|goal| relation.fact(goal.watch.level, goal.watch.broken())));
    for (level, values) in arena.hopeless_endings().into_iter().filter(|_| arena.must_end.is_some()) {
        broken.extend(values.into_iter().map(|value| relation.fact(level, value)));
    }
    let (mut doomed, landmarks) = (broken.clone(), landmarks(arena));
    loop {
        let before = doomed.count_ones(..);
        spread(arena, &mut doomed);
        landmarks.iter().for_each(|landmark| landmark.doom(&arena.product.relation, &mut doomed));
        let relation = &arena.product.relation;
        let work = relation.steps().iter().map(|step| 1 + step.moves.len() / 2).sum::<usize>() + relation.fact_count();
        arena.product.sets.spend(work)?;
        if doomed.count_ones(..) == before {
            break;
        }
    }
    // Then only a win by a broken assumption is left, if any.
    let start = arena.product.survey(arena.product.initial)?;
    Ok(if start.facts.is_disjoint(&doomed) { doomed } else { broken })
}

/// Dooms the facts from which the environment alone can move on to doom.
fn spread(arena: &Arena, doomed: &mut FixedBitSet) {
    let (relation, known) = (&arena.product.relation, doomed.clone());
    let steps = relation.steps();
    let fatal = Vec::from_iter(steps.iter().map(|step| safe_moves(relation, step, &known).next().is_none()));
    let mut excuses = vec![None; arena.product.sets.levels()];
    arena.premises.iter().for_each(|premise| excuses[premise.level] = Some(premise.broken()));
    let excused = |step: &Step| step.moves.iter().any(|&(from, to)| from != to && Some(to) == excuses[step.level]);
    for rule in arena.unblockable.rules.ones() {
        let (&[guard], all) = (relation.guards_of(rule), relation.steps_of(rule)) else { continue };
        if all.iter().any(|&step| excused(&steps[step as usize])) {
            continue;
        }
        let (step, always) = (&steps[guard as usize], all.iter().any(|&step| fatal[step as usize]));
        for &(from, to) in &step.moves {
            if always || doomed.contains(relation.fact(step.level, to)) {
                doomed.insert(relation.fact(step.level, from));
            }
        }
    }
}

/// Steps of one level, of which one must be taken.
struct Landmark {
    level: usize,
    steps: Vec<u32>,
    /// Whether once is enough.
    once: bool,
}

fn landmarks(arena: &Arena) -> Vec<Landmark> {
    // Each target that is owed from the start, as its level and the values in which it is met.
    let mut targets = Vec::new();
    if arena.must_end.is_some() {
        targets.extend(
            arena
                .ending
                .iter()
                .flatten()
                .filter(|ending| !ending.1.contains(&0))
                .map(|(level, good)| (*level, good.clone(), true)),
        );
    } else if arena.ending.is_none() {
        for watch in arena.goals.iter().map(|goal| &goal.watch).filter(|watch| watch.pending.contains(&0)) {
            targets.push((
                watch.level,
                Vec::from_iter(0..watch.broken()),
                watch.pending.len() < watch.broken() as usize,
            ));
        }
    }
    let relation = &arena.product.relation;
    let mut rules_on = vec![Vec::new(); arena.product.sets.levels()];
    for rule in arena.public.rules.union(&arena.unblockable.rules) {
        relation
            .steps_of(rule)
            .iter()
            .for_each(|&step| rules_on[relation.steps()[step as usize].level].push((rule, step)));
    }
    let mut landmarks = Vec::new();
    for (level, met, once) in targets {
        let meets = |step: u32| {
            relation.steps()[step as usize].moves.iter().any(|(from, to)| !met.contains(from) && met.contains(to))
        };
        let rules = Vec::from_iter(rules_on[level].iter().filter(|entry| meets(entry.1)).map(|entry| entry.0));
        let on = |rule: usize, level| {
            relation.steps_of(rule).iter().copied().find(|&s| relation.steps()[s as usize].level == level)
        };
        let guards = rules.first().map_or(&[][..], |&rule| relation.guards_of(rule));
        for level in guards.iter().map(|&step| relation.steps()[step as usize].level).chain([level]) {
            let steps: Option<Vec<u32>> = rules.iter().map(|&rule| on(rule, level)).collect();
            landmarks.extend(steps.map(|steps| Landmark { level, steps, once }));
        }
    }
    landmarks
}

impl Landmark {
    /// Dooms the values that cannot reach the steps, and have not come from them where once is enough.
    fn doom(&self, relation: &Relation, doomed: &mut FixedBitSet) {
        let facts = relation.facts_of(self.level);
        let safe = |value: State| !doomed.contains(facts.start + value as usize);
        let (mut ahead, mut behind) = (vec![Vec::new(); facts.len()], vec![Vec::new(); facts.len()]);
        for (from, fact) in (0..).zip(facts.clone()).filter(|&(from, _)| safe(from)) {
            for &(_, to) in relation.leaving(fact).iter().filter(|edge| safe(edge.1)) {
                ahead[from as usize].push(to);
                behind[to as usize].push(from);
            }
        }
        let moves = Vec::from_iter(
            self.steps.iter().flat_map(|&s| safe_moves(relation, &relation.steps()[s as usize], doomed)),
        );
        let before = distances(&behind, moves.iter().map(|pair| pair.0));
        let after = distances(&ahead, moves.iter().map(|pair| pair.1).filter(|_| self.once));
        doomed.extend(
            facts.zip(before.iter().zip(&after)).filter(|(_, (a, b))| a.or(**b).is_none()).map(|entry| entry.0),
        );
    }
}
