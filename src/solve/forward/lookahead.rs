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
use crate::base::tuning::JUDGED_OUTCOMES;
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
    cost: u64,
    /// Each step on the way here was an action of a relaxed plan.
    is_planned: bool,
    parent: Option<(usize, Action)>,
}

const QUEUES: usize = 4;
const SMALLEST: usize = 3;
const TURNS: [usize; 8] = [0, 1, 0, 3, 0, 1, 2, 3];
const WARY_TURNS: [usize; 8] = [3, 3, 0, 3, 3, 1, 3, 2];
/// These go to the first queue alone.
const FIRST_TURNS: usize = 12;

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
        self.visit(&mut visits, &mut queues, start, None, (target, &first))?;
        let end = self.beliefs.arena.diagrams().budget.spent().saturating_add(self.horizon as u64);
        for turn in 0usize.. {
            let preferred = if self.is_wary { WARY_TURNS[turn % WARY_TURNS.len()] } else { TURNS[turn.saturating_sub(FIRST_TURNS) % TURNS.len()] };
            let Some((from, step)) =
                [preferred, 0, 1, 2].into_iter().find_map(|queue| take(&mut visits, &mut queues, queue))
            else {
                break;
            };
            if from == 0 && tried.contains(&Some(step)) {
                continue;
            }
            let Some(next) = self.step(visits[from].situation, step, target)? else { continue };
            let is_lucky = self.is_wary && {
                let (rivals, size) = (self.rivals(visits[from].situation, step, target)?, self.size(next));
                rivals.into_iter().any(|rival| !is_on_path(&visits, from, rival) && self.size(rival) > size)
            };
            if is_lucky || !seen.insert((next.states, next.owing)) {
                continue;
            }
            let Some(estimate) = self.guide.estimate(&mut self.beliefs, next.owing, target)? else { continue };
            let is_planned = visits[from].is_planned && visits[from].taken <= visits[from].limits[0];
            let narrows = is_planned && !self.is_wary && self.size(next) < self.size(start);
            if estimate.cost < first.cost + u64::from(narrows) {
                if visits.len() > 10 { trace!("  {} visits", visits.len()); }
                let steps = std::iter::successors(Some((from, step)), |own| visits[own.0].parent);
                let mut steps = Vec::from_iter(steps.map(|own| (visits[own.0].situation, own.1)));
                steps.reverse();
                return self.shorten(steps, estimate.cost.min(first.cost - 1), target, tried).map(Some);
            } else if self.beliefs.arena.diagrams().budget.spent() > end {
                self.is_cut_short = true;
                trace!("cut short after {} visits", visits.len());
                break;
            }
            self.visit(&mut visits, &mut queues, next, Some((from, step)), (target, &estimate))?;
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

    /// Where the environment can go instead, if the coordinator counts on `action`.
    fn rivals(&mut self, from: Situation, action: Action, target: GoalId) -> Result<Vec<Situation>> {
        let (alphabet, all) = (&self.beliefs.arena.network.alphabet, self.beliefs.survey(from.states)?);
        let mut actions =
            Vec::from_iter(all.actions.iter().copied().filter(|&other| other != action && alphabet.is_observed(other)));
        if alphabet.is_public(action) {
            let refusing = self.beliefs.refusing(from.states, [action].into_iter())?;
            let (stuck, served) = (
                self.beliefs.arena.dead_ends(refusing)?,
                self.beliefs.arena.diagrams().difference(from.states, refusing)?,
            );
            let (stuck, served) = (self.beliefs.survey(stuck)?, self.beliefs.survey(served)?);
            actions = Vec::from_iter(
                stuck.actions.iter().copied().filter(|other| served.actions.binary_search(other).is_err()),
            );
        }
        actions
            .into_iter()
            .take(JUDGED_OUTCOMES)
            .filter_map(|other| self.step(from, other, target).transpose())
            .collect()
    }

    fn size(&mut self, situation: Situation) -> i64 {
        (self.beliefs.arena.diagrams().log_size(situation.owing).max(-1e9) * 1e6) as i64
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
        parent: Option<(usize, Action)>,
        (target, estimate): (GoalId, &Estimate),
    ) -> Result<()> {
        let mut possible = self.beliefs.survey(situation.states)?.actions.clone();
        let awaits_report = self.awaits_report(situation)?;
        possible.retain(|&action| !awaits_report || self.beliefs.arena.network.alphabet.is_observed(action));
        let mut actions = self.helpful(&possible, estimate, parent.map(|own| own.1));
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
        // A planned action often makes the worst case worse until its outcome is known, so it gets one more step.
        let planner = parent.map(|own| &visits[own.0]).filter(|own| own.taken <= own.limits[0]);
        let (hope, is_planned) = (planner.map_or(cost, |own| cost.min(own.cost as i64)), parent.is_none() || planner.is_some_and(|own| own.is_planned));
        let mut size = self.size(situation);
        if let Some(&first) = actions.first().filter(|_| self.is_wary && all <= JUDGED_OUTCOMES) {
            // Where only the environment's answer is left, what counts is the worst that it leaves.
            let rivals = self.rivals(situation, first, target)?;
            let outcomes = Vec::from_iter(rivals.iter().copied().chain(self.step(situation, first, target)?));
            size = outcomes
                .into_iter()
                .map(|own| self.size(own))
                .max()
                .filter(|_| rivals.len() + 1 == all)
                .unwrap_or(size);
        }
        for (queue, key) in
            queues.iter_mut().zip([(hope, -position), (cost, position), (cost, position), (size, position)])
        {
            queue.push(Reverse((key.0, key.1, visits.len())));
        }
        visits.push(Visit { situation, actions, limits, taken: 0, cost: estimate.cost, is_planned, parent });
        Ok(())
    }

    /// The `possible` actions of the relaxed plans. What luck waits for comes first, since the rest may turn out
    /// needless, then the example of a sibling, and then what finishes the work on the device that was used last.
    pub(super) fn helpful(&self, possible: &[Action], estimate: &Estimate, last: Option<Action>) -> Vec<Action> {
        let (mut actions, mut seen) = (estimate.actions.clone(), FxHashSet::default());
        actions.retain(|own| possible.binary_search(&own.0).is_ok() && seen.insert(own.0));
        actions.sort_by_key(|&(action, is_early)| (!is_early, Some(action) != self.example || last.is_some(), Reverse(self.habits.recency(action, last))));
        actions.into_iter().map(|own| own.0).collect()
    }

    /// Leaves out each command without which the rest, as far as it still applies, does as well.
    fn shorten(
        &mut self,
        mut steps: Vec<(Situation, Action)>,
        cost: u64,
        target: GoalId,
        tried: &[Option<Action>],
    ) -> Result<Vec<(Situation, Action)>> {
        let (alphabet, mut position) = (&self.beliefs.arena.network.alphabet, 0);
        while position + 1 < steps.len() {
            let (mut situation, action) = steps[position];
            if alphabet.is_public(action) {
                let mut rest = Vec::new();
                for &(_, step) in &steps[position + 1..] {
                    let is_tried = position + rest.len() == 0 && tried.contains(&Some(step));
                    if !(is_tried || alphabet.is_public(step) && self.awaits_report(situation)?)
                        && let Some(next) = self.step(situation, step, target)?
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
        Ok(steps)
    }
}

/// The next action of the best visit in one queue.
fn take(visits: &mut [Visit], queues: &mut [Queue; QUEUES], queue: usize) -> Option<(usize, Action)> {
    loop {
        let &Reverse((.., from)) = queues[queue].peek()?;
        let visit = &mut visits[from];
        if visit.taken < visit.limits[queue] {
            // The smallest belief is known only once all successors are.
            if let Some(mut best) = queues[queue].peek_mut().filter(|_| queue == SMALLEST) {
                best.0.0 = i64::MIN;
            }
            visit.taken += 1;
            return Some((from, visit.actions[visit.taken - 1]));
        }
        queues[queue].pop();
    }
}

/// An outcome that leads back is a retry, which the environment may be unable to keep up.
fn is_on_path(visits: &[Visit], last: usize, situation: Situation) -> bool {
    let mut path = std::iter::successors(Some(last), |&own| visits[own].parent.map(|parent| parent.0));
    path.any(|own| (visits[own].situation.states, visits[own].situation.owing) == (situation.states, situation.owing))
}
