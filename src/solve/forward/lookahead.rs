//! A best-first search over beliefs for the next few steps towards a target.
//!
//! The search picks the outcome of each offer, and stops as soon as the estimate improves, as in enforced
//! hill-climbing (Hoffmann and Nebel, JAIR 2001). A successor is made only when its turn comes. Four queues share the
//! turns (Röger and Helmert, ICAPS 2010): for the actions of the relaxed plans, for actions on the same levels, for all
//! actions, and for the smallest belief. Detours are then cut out (Nakhost and Müller, ICAPS 2010).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use super::beliefs::Outcome;
use super::guide::Estimate;
use super::search::Search;
use crate::base::error::Result;
use crate::model::Action;
use crate::sets::mdd::Set;
use crate::solve::arena::GoalId;

/// What a choice depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Situation {
    pub states: Set,
    pub owing: Set,
    /// The belief before the last action.
    pub earlier: Set,
}

struct Visit {
    situation: Situation,
    /// Those of the plans come first, and then those on the same levels.
    actions: Vec<Action>,
    /// How many of them each queue may take, and how many have been taken.
    limits: [usize; QUEUES],
    taken: usize,
    parent: Option<(usize, Step)>,
}

#[derive(Clone, Copy)]
struct Step {
    action: Action,
    is_detour: bool,
}

const QUEUES: usize = 4;
const TURNS: [usize; 8] = [0, 1, 0, 3, 0, 1, 2, 3];

type Queue = BinaryHeap<Reverse<(i64, i64, usize)>>;

impl Search<'_, '_> {
    /// A path to a better estimate: each action with the situation in which it is taken. The first is not `tried`.
    pub(super) fn look_ahead(
        &mut self,
        start: Situation,
        target: GoalId,
        tried: &[Option<Action>],
    ) -> Result<Option<Vec<(Situation, Action)>>> {
        let Some(first) = self.guide.estimate(&mut self.beliefs, start.owing, target)? else { return Ok(None) };
        let (mut visits, mut queues) = (Vec::new(), <[Queue; QUEUES]>::default());
        let mut seen = FxHashSet::from_iter([(start.states, start.owing)]);
        self.visit(&mut visits, &mut queues, start, None, &first)?;
        for turn in 0usize.. {
            let preferred = if turn < visits[0].limits[0] { 0 } else { TURNS[turn % TURNS.len()] };
            let Some((from, step)) =
                [preferred, 0, 1, 2].into_iter().find_map(|queue| take(&mut visits, &mut queues, queue))
            else {
                break;
            };
            if from == 0 && tried.contains(&Some(step.action)) {
                continue;
            }
            let Some(next) = self.step(visits[from].situation, step.action, target)? else { continue };
            if !seen.insert((next.states, next.owing)) {
                continue;
            }
            let Some(estimate) = self.guide.estimate(&mut self.beliefs, next.owing, target)? else { continue };
            if estimate.cost < first.cost {
                let steps = std::iter::successors(Some((from, step)), |own| visits[own.0].parent);
                let mut steps = Vec::from_iter(steps.map(|own| (visits[own.0].situation, own.1)));
                steps.reverse();
                return self.shorten(steps, estimate.cost, target, tried).map(Some);
            } else if visits.len() >= self.horizon {
                self.is_cut_short = true;
                break;
            }
            self.visit(&mut visits, &mut queues, next, Some((from, step)), &estimate)?;
        }
        Ok(None)
    }

    fn step(&mut self, from: Situation, action: Action, target: GoalId) -> Result<Option<Situation>> {
        if self.banned.contains(&(from.states, Some(action))) {
            return Ok(None);
        }
        let Outcome::Leads(states) = self.beliefs.after(from.states, action)? else { return Ok(None) };
        Ok(Some(Situation {
            states,
            owing: self.beliefs.owing_after(from.owing, target, action)?,
            earlier: from.states,
        }))
    }

    /// Whether the last action has made an observed one possible. That is heard first, so that it cannot be missed.
    pub(super) fn awaits_report(&mut self, situation: Situation) -> Result<bool> {
        if situation.earlier.is_empty() || self.banned.contains(&(situation.states, None)) {
            return Ok(false);
        }
        let (now, earlier) = (self.beliefs.survey(situation.states)?, self.beliefs.survey(situation.earlier)?);
        let alphabet = &self.beliefs.arena.network.alphabet;
        let is_fresh =
            |action: &&Action| alphabet.is_observed(**action) && earlier.actions.binary_search(action).is_err();
        if !now.actions.iter().any(|action| is_fresh(&action)) {
            return Ok(false);
        }
        let is_sure = self.refuters(situation.states, &[], None)?.is_empty();
        self.banned.extend((!is_sure).then_some((situation.states, None)));
        Ok(is_sure)
    }

    fn visit(
        &mut self,
        visits: &mut Vec<Visit>,
        queues: &mut [Queue; QUEUES],
        situation: Situation,
        parent: Option<(usize, Step)>,
        estimate: &Estimate,
    ) -> Result<()> {
        let mut possible = self.beliefs.survey(situation.states)?.actions.clone();
        let awaits_report = self.awaits_report(situation)?;
        possible.retain(|&action| !awaits_report || self.beliefs.arena.network.alphabet.is_observed(action));
        let mut actions = self.helpful(&possible, estimate, parent.map(|own| own.1.action));
        if situation.owing != situation.states {
            // An action that only the other states enable would show that the target is met.
            let doubtful = self.beliefs.survey(situation.owing)?;
            let proofs =
                possible.iter().filter(|own| doubtful.actions.binary_search(own).is_err() && !actions.contains(own));
            actions.extend(Vec::from_iter(proofs));
        }
        let (arena, known) = (&mut *self.beliefs.arena, self.habits.actions(&actions));
        possible.retain(|&action| !known.contains(action));
        let (related, others): (Vec<Action>, Vec<Action>) = possible.iter().partition(|&&action| {
            let mut needs = arena.effects.of_action(action).iter().flat_map(|&operator| arena.effects.needs(operator));
            awaits_report || needs.any(|change| estimate.levels.contains(arena.effects.changes[change].level.index()))
        });
        let all = actions.len() + possible.len();
        let limits =
            [actions.len() + if awaits_report { related.len() } else { 0 }, actions.len() + related.len(), all, all];
        actions.extend(related.into_iter().chain(others));
        arena.diagrams().spend(8 + all)?;
        let (position, cost) = (visits.len() as i64, estimate.cost as i64);
        let size = (arena.diagrams().log_size(situation.states) * 1e6) as i64;
        for (queue, key) in
            queues.iter_mut().zip([(cost, -position), (cost, position), (cost, position), (size, position)])
        {
            queue.push(Reverse((key.0, key.1, visits.len())));
        }
        visits.push(Visit { situation, actions, limits, taken: 0, parent });
        Ok(())
    }

    /// The `possible` actions of the relaxed plans. What luck waits for comes first, since the rest may turn out
    /// needless, and then what finishes the work on the device that was used last.
    pub(super) fn helpful(&self, possible: &[Action], estimate: &Estimate, last: Option<Action>) -> Vec<Action> {
        let (mut actions, mut seen) = (estimate.actions.clone(), FxHashSet::default());
        actions.retain(|own| possible.binary_search(&own.0).is_ok() && seen.insert(own.0));
        actions.sort_by_key(|&(action, is_early)| (!is_early, Reverse(self.habits.recency(action, last))));
        actions.into_iter().map(|own| own.0).collect()
    }

    /// Leaves out each detour without which the rest, as far as it still applies, does as well.
    fn shorten(
        &mut self,
        mut steps: Vec<(Situation, Step)>,
        cost: u64,
        target: GoalId,
        tried: &[Option<Action>],
    ) -> Result<Vec<(Situation, Action)>> {
        let (alphabet, mut position) = (&self.beliefs.arena.network.alphabet, 0);
        while position + 1 < steps.len() {
            let (mut situation, Step { action, is_detour }) = steps[position];
            if is_detour && alphabet.is_public(action) {
                let mut rest = Vec::new();
                for &(_, step) in &steps[position + 1..] {
                    let is_tried = position + rest.len() == 0 && tried.contains(&Some(step.action));
                    if !(is_tried || alphabet.is_public(step.action) && self.awaits_report(situation)?)
                        && let Some(next) = self.step(situation, step.action, target)?
                    {
                        rest.push((std::mem::replace(&mut situation, next), step));
                    }
                }
                if self.guide.estimate(&mut self.beliefs, situation.owing, target)?.is_some_and(|own| own.cost <= cost)
                {
                    steps.splice(position.., rest);
                    continue;
                }
            }
            position += 1;
        }
        Ok(steps.into_iter().map(|(situation, step)| (situation, step.action)).collect())
    }
}

/// The next action of the best visit in one queue.
fn take(visits: &mut [Visit], queues: &mut [Queue; QUEUES], queue: usize) -> Option<(usize, Step)> {
    loop {
        let &Reverse((.., from)) = queues[queue].peek()?;
        let visit = &mut visits[from];
        if visit.taken < visit.limits[queue] {
            visit.taken += 1;
            return Some((
                from,
                Step { action: visit.actions[visit.taken - 1], is_detour: visit.taken > visit.limits[0] },
            ));
        }
        queues[queue].pop();
    }
}
