//! A best-first search over beliefs for the next few steps towards a target.
//!
//! The search picks the outcome of each offer, and stops as soon as the estimate improves, as in enforced
//! hill-climbing (Hoffmann and Nebel, JAIR 2001). A successor is made only when its turn comes. Four queues share the
//! turns (Röger and Helmert, ICAPS 2010): for the actions of the relaxed plans, for actions on the same levels, for all
//! actions, and for the smallest belief. Detours are then cut out (Nakhost and Müller, ICAPS 2010).

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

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
    parent: Option<(usize, Action)>,
    /// The last step was an action of a relaxed plan.
    is_helpful: bool,
    /// So was each step on the way, or it was on the same levels and could not be refused.
    is_sure: bool,
    /// That of the parent, until it is expanded.
    cost: u64,
    /// Once it is expanded: its actions, how many of them each queue may take, and how many have been taken.
    actions: Vec<Action>,
    limits: Option<[usize; QUEUES]>,
    taken: usize,
}

const QUEUES: usize = 4;
const SMALLEST: usize = 3;
const TURNS: [usize; 8] = [0, 1, 0, 3, 3, 1, 2, 3];
const WARY_TURNS: [usize; 8] = [3, 3, 0, 3, 3, 3, 3, 2];
/// These go to the first queue alone.
const FIRST_TURNS: usize = 12;

#[derive(Default)]
struct Frontier {
    visits: Vec<Visit>,
    queues: [BinaryHeap<Reverse<(i64, i64, usize)>>; QUEUES],
}

impl Frontier {
    /// The best visit of a queue that still has work for it.
    fn best(&mut self, queue: usize) -> Option<usize> {
        loop {
            let mut best = self.queues[queue].peek_mut()?;
            let visit = &self.visits[best.0.2];
            if visit.limits.is_none_or(|limits| visit.taken < limits[queue]) {
                // The smallest belief is known only once all successors are.
                best.0.0 = if queue == SMALLEST { i64::MIN } else { best.0.0 };
                return Some(best.0.2);
            }
            PeekMut::pop(best);
        }
    }

    /// The steps that lead to a visit, the last first.
    fn steps(&self, visit: usize) -> impl Iterator<Item = (Situation, Action)> + '_ {
        let steps = std::iter::successors(self.visits[visit].parent, |step| self.visits[step.0].parent);
        steps.map(|(from, action)| (self.visits[from].situation, action))
    }
}

impl Search<'_, '_> {
    /// A path to a better estimate: each action with the situation in which it is taken. The first is not `tried`.
    pub(super) fn look_ahead(
        &mut self,
        start: Situation,
        target: GoalId,
        tried: &[Option<Action>],
    ) -> Result<Option<Vec<(Situation, Action)>>> {
        let Some(first) = self.guide.estimate(&mut self.beliefs, start.owing, target)? else { return Ok(None) };
        let (mut frontier, mut seen) = (Frontier::default(), FxHashSet::from_iter([(start.states, start.owing)]));
        self.enqueue(&mut frontier, start, None, target)?;
        self.expand(&mut frontier, 0, &first)?;
        let end = self.beliefs.arena.diagrams().budget.spent().saturating_add(self.horizon as u64);
        let size = self.size(start)?;
        // The cost and the visit of an improvement, and the turn until which a wary search seeks a smaller belief.
        let mut best: Option<(u64, usize, usize)> = None;
        for turn in 0usize.. {
            let preferred = if self.is_wary {
                WARY_TURNS[turn % WARY_TURNS.len()]
            } else {
                TURNS[turn.saturating_sub(FIRST_TURNS) % TURNS.len()]
            };
            let Some((queue, mut at)) =
                [preferred, 0, 1, 2].into_iter().find_map(|queue| Some((queue, frontier.best(queue)?)))
            else {
                break;
            };
            let situation = frontier.visits[at].situation;
            if queue == SMALLEST && self.is_wary && self.size(situation)? < size {
                let estimate = self.guide.estimate(&mut self.beliefs, situation.owing, target)?;
                best = estimate.map(|own| (own.cost, at, turn)).or(best);
            }
            if best.is_some_and(|best| turn >= best.2) {
                break;
            } else if self.beliefs.arena.diagrams().budget.spent() > end {
                self.is_cut_short = best.is_none();
                break;
            } else if frontier.visits[at].limits.is_some() {
                let visit = &mut frontier.visits[at];
                let (from, action) = (visit.situation, visit.actions[visit.taken]);
                visit.taken += 1;
                let next =
                    if at == 0 && tried.contains(&Some(action)) { None } else { self.step(from, action, target)? };
                let Some(next) = next else { continue };
                if self.is_wary && self.is_lucky(&frontier, (at, action), next, target)?
                    || !seen.insert((next.states, next.owing))
                {
                    continue;
                }
                at = self.enqueue(&mut frontier, next, Some((at, action)), target)?;
                if queue == SMALLEST && !next.owing.is_empty() {
                    continue;
                }
            }
            let Visit { situation, is_sure, .. } = frontier.visits[at];
            frontier.visits[at].limits = Some([0; QUEUES]);
            let Some(estimate) = self.guide.estimate(&mut self.beliefs, situation.owing, target)? else { continue };
            // Where the worst state gains nothing, a plan may still rule out many others.
            let narrows = is_sure && self.size(situation)? < size;
            if best.is_none() && estimate.cost < first.cost + u64::from(narrows) {
                let waits = self.is_wary && estimate.cost > 0;
                best = Some((
                    estimate.cost,
                    at,
                    turn + if waits { FIRST_TURNS * (1 + frontier.visits[0].actions.len()) } else { 0 },
                ));
                if !waits {
                    break;
                }
            }
            self.expand(&mut frontier, at, &estimate)?;
        }
        let Some((cost, at, _)) = best else { return Ok(None) };
        let mut steps = Vec::from_iter(frontier.steps(at));
        steps.reverse();
        self.shorten(steps, cost.min(first.cost - 1), target, tried).map(Some)
    }

    /// Whether the environment has an outcome that tells less. One that leads back is a retry, and does not count.
    fn is_lucky(
        &mut self,
        frontier: &Frontier,
        (at, action): (usize, Action),
        next: Situation,
        target: GoalId,
    ) -> Result<bool> {
        let (rivals, size) = (self.rivals(frontier.visits[at].situation, action, target)?, self.size(next)?);
        let is_new = |rival: &Situation| {
            frontier.steps(at).all(|step| (step.0.states, step.0.owing) != (rival.states, rival.owing))
        };
        let sizes = rivals.into_iter().filter(is_new).map(|rival| self.size(rival)).collect::<Result<Vec<_>>>()?;
        Ok(sizes.into_iter().any(|rival| rival > size))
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

    /// The logarithm of the number of states that owe the target. Those that a run only passes through do not count.
    fn size(&mut self, situation: Situation) -> Result<i64> {
        let (restless, diagrams) = (self.beliefs.arena.restless, self.beliefs.arena.diagrams());
        let stable = diagrams.difference(situation.owing, restless)?;
        Ok((diagrams.log_size(if stable.is_empty() { situation.owing } else { stable }).max(-1e9) * 1e6) as i64)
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

    fn enqueue(
        &mut self,
        frontier: &mut Frontier,
        situation: Situation,
        parent: Option<(usize, Action)>,
        target: GoalId,
    ) -> Result<usize> {
        let (mut size, position) = (self.size(situation)?, frontier.visits.len());
        if self.is_wary && parent.is_some() {
            // Where the last action has asked a question, what counts is the worst that an answer leaves.
            let (now, earlier) = (self.beliefs.survey(situation.states)?, self.beliefs.survey(situation.earlier)?);
            let answers = Vec::from_iter(now.actions.iter().filter(|own| earlier.actions.binary_search(own).is_err()));
            let mut worst = None;
            for &&answer in answers.iter().filter(|_| (2..=JUDGED_OUTCOMES).contains(&answers.len())) {
                worst = worst.max(self.step(situation, answer, target)?.map(|next| self.size(next)).transpose()?);
            }
            size = worst.unwrap_or(size);
        }
        let from = parent.map(|own| &frontier.visits[own.0]);
        let is_helpful = from.is_some_and(|from| from.limits.is_some_and(|limits| from.taken <= limits[0]));
        let (mut is_sure, cost) = from.map_or((true, 0), |from| (from.is_sure, from.cost));
        if let Some((from, (_, action))) = from.zip(parent).filter(|_| is_sure && !is_helpful) {
            let is_related = from.limits.is_some_and(|limits| from.taken <= limits[1]);
            let refusing =
                if is_related { self.beliefs.refusing(from.situation.states, [action].into_iter())? } else { Set::ALL };
            is_sure = is_related
                && self.beliefs.arena.product.space.diagrams.is_subset(refusing, self.beliefs.arena.restless)?;
            is_sure &= self.beliefs.arena.network.alphabet.is_public(action);
        }
        frontier.queues[2].push(Reverse((cost as i64, position as i64, position)));
        frontier.queues[SMALLEST].push(Reverse((size, position as i64, position)));
        frontier.visits.push(Visit {
            situation,
            parent,
            is_helpful,
            is_sure,
            cost,
            actions: Vec::new(),
            limits: None,
            taken: 0,
        });
        Ok(position)
    }

    fn expand(&mut self, frontier: &mut Frontier, at: usize, estimate: &Estimate) -> Result<()> {
        let Visit { situation, parent, is_helpful, cost: earlier, .. } = frontier.visits[at];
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
        let (mut related, others): (Vec<Action>, Vec<Action>) = possible.iter().partition(|&&action| {
            let mut needs = arena.effects.of_action(action).iter().flat_map(|&operator| arena.effects.needs(operator));
            awaits_report || needs.any(|change| estimate.levels.contains(arena.effects.changes[change].level.index()))
        });
        related.sort_by_key(|&action| Reverse(self.habits.recency(action, parent.map(|own| own.1))));
        let all = actions.len() + possible.len();
        let limits =
            [actions.len() + if awaits_report { related.len() } else { 0 }, actions.len() + related.len(), all, all];
        actions.extend(related.into_iter().chain(others));
        arena.diagrams().spend(8 + all)?;
        // A planned action often makes the worst case worse until its outcome is known, so it gets one more step.
        let (cost, hope) = (estimate.cost, if is_helpful { earlier.min(estimate.cost) } else { estimate.cost });
        frontier.queues[0].push(Reverse((hope as i64, -(at as i64), at)));
        frontier.queues[1].push(Reverse((cost as i64, at as i64, at)));
        let visit = &mut frontier.visits[at];
        (visit.cost, visit.actions, visit.limits) = (cost, actions, Some(limits));
        Ok(())
    }

    /// The `possible` actions of the relaxed plans. What luck waits for comes first, since the rest may turn out
    /// needless, then the example of a sibling, and then what finishes the work on the device that was used last.
    pub(super) fn helpful(&self, possible: &[Action], estimate: &Estimate, last: Option<Action>) -> Vec<Action> {
        let (mut actions, mut seen) = (estimate.actions.clone(), FxHashSet::default());
        actions.retain(|own| possible.binary_search(&own.0).is_ok() && seen.insert(own.0));
        actions.sort_by_key(|&(action, is_early)| {
            (!is_early, Some(action) != self.example || last.is_some(), Reverse(self.habits.recency(action, last)))
        });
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
