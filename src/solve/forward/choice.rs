//! What a new state of the coordinator does: which goal it serves, what it hopes for, and what else it must offer so
//! that the environment cannot refuse.

use fixedbitset::FixedBitSet;

use super::beliefs::{Arrival, Outcome};
use super::draft::NodeId;
use super::guide::Estimate;
use super::lookahead::Situation;
use super::search::Search;
use crate::base::error::Result;
use crate::base::tuning::{JUDGED_OUTCOMES, MERGE_CANDIDATES};
use crate::model::Action;
use crate::sets::mdd::Set;
use crate::solve::arena::GoalId;

pub struct Choice {
    pub lead: Option<Action>,
    /// The offers and the possible observed actions, the lead first.
    pub actions: Vec<Action>,
    pub is_tidying: bool,
}

/// What may be offered beside the lead.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Remedies<'r> {
    Among(&'r [Action]),
    Helpful,
    Any,
}

impl Search<'_, '_> {
    /// The goal to serve after an edge, and the goals that have not been served in its round.
    pub(super) fn target(
        &mut self,
        edge: Option<(NodeId, Action)>,
        arrival: &Arrival,
    ) -> Result<(Option<GoalId>, FixedBitSet)> {
        let pending = self.beliefs.pending(arrival.belief.states)?;
        let (mut unserved, mut fresh) = (FixedBitSet::with_capacity(pending.len()), FixedBitSet::new());
        unserved.insert_range(..);
        if let Some((from, action)) = edge {
            let node = &self.draft.nodes[from];
            let earlier = self.beliefs.pending(node.belief.states)?;
            fresh = pending.difference(&earlier).collect();
            if !arrival.ends_round {
                unserved.clone_from(&node.unserved);
                unserved.difference_with(&self.beliefs.met_by(node.belief.states, action, &(&unserved & &earlier))?);
                earlier
                    .difference(&pending)
                    .chain(node.target.map(GoalId::index))
                    .for_each(|goal| unserved.remove(goal));
                unserved.extend(node.target.filter(|_| arrival.target.is_some()).map(GoalId::index));
            }
        }
        let mut wanted = &unserved & &pending;
        wanted.union_with(&arrival.belief.owed);
        // What has just been asked for is served at once, and otherwise each round keeps to the order of the first.
        let known = self.order.iter().map(|goal| goal.index()).filter(|&goal| wanted.contains(goal));
        let only = wanted.minimum().filter(|&goal| wanted.maximum() == Some(goal));
        let target = arrival.target.or(fresh.intersection(&wanted).chain(only).chain(known).next().map(GoalId::new));
        if target.is_some() || wanted.is_clear() {
            return Ok((target, unserved));
        }
        let nearest = self.guide.nearest(&mut self.beliefs, arrival.belief.states, &wanted)?;
        let target = nearest.or(wanted.minimum().map(GoalId::new));
        self.order.extend(target);
        Ok((target, unserved))
    }

    /// `None` if nothing is left that has not been `tried`, or if a lesson has been learnt that calls for a new start.
    /// The device of `used` is first put back to rest, so that the plans for the next goals need not branch on it.
    pub(super) fn choose(
        &mut self,
        situation: Situation,
        target: Option<GoalId>,
        tried: &[Option<Action>],
        used: Option<Action>,
    ) -> Result<Option<Choice>> {
        while !self.has_learnt_much() {
            let estimate = match target {
                Some(target) => self.guide.estimate(&mut self.beliefs, situation.owing, target)?,
                None => Some(Default::default()),
            };
            let Some(estimate) = estimate else { return Ok(None) };
            let may_wait = !tried.contains(&None) && !self.banned.contains(&(situation.states, None));
            let awaits_report = may_wait && self.awaits_report(situation)?;
            if let Some(used) = used.filter(|_| !awaits_report && tried.is_empty())
                && let Some(choice) = self.tidy(situation, target, used, &estimate)?
            {
                return Ok(Some(choice));
            }
            let (lead, remedies) = match target.filter(|_| estimate.cost > 0) {
                _ if awaits_report => (None, Remedies::Among(&[])),
                None => return self.offer(situation, target, None, Remedies::Any, tried),
                Some(target) => match self.lead(situation, target, tried)? {
                    Some(lead) if self.beliefs.arena.network.alphabet.is_public(lead) => (Some(lead), Remedies::Any),
                    Some(lead) => (Some(lead), Remedies::Helpful),
                    // The environment may get there on its own.
                    None if may_wait => (None, Remedies::Among(&[])),
                    None => return Ok(None),
                },
            };
            let count = self.beliefs.lessons.count;
            if let Some(choice) = self.offer(situation, target, lead, remedies, &[])? {
                self.is_cut_short = false;
                let stays = |used: Action| lead.is_none_or(|lead| self.habits.device(lead) == self.habits.device(used));
                return Ok(Some(Choice { is_tidying: used.is_some_and(stays), ..choice }));
            }
            if self.is_cut_short {
                break;
            }
            self.intended.clear();
            self.banned.extend((count == self.beliefs.lessons.count).then_some((situation.states, lead)));
        }
        Ok(None)
    }

    fn tidy(
        &mut self,
        situation: Situation,
        target: Option<GoalId>,
        used: Action,
        estimate: &Estimate,
    ) -> Result<Option<Choice>> {
        let (survey, arena) = (self.beliefs.survey(situation.states)?, &*self.beliefs.arena);
        let Some(device) = self
            .habits
            .device(used)
            .filter(|&device| estimate.actions.iter().all(|own| self.habits.device(own.0) != Some(device)))
        else {
            return Ok(None);
        };
        let tidies = |&action: &Action| {
            let is_own = arena.network.alphabet.is_public(action) && self.habits.device(action) == Some(device);
            is_own
                && matches!(self.habits.harm(arena, &survey.hull, action, Some(device)), [risk, disorder] if risk <= 0.0 && disorder < 0.0)
        };
        let actions = Vec::from_iter(survey.actions.iter().copied().filter(tidies));
        let Some(lead) = self.remedy(&actions, situation.states, situation.states)? else { return Ok(None) };
        let choice = self.offer(situation, target, Some(lead), Remedies::Among(&actions), &[])?;
        Ok(choice.map(|choice| Choice { is_tidying: true, ..choice }))
    }

    /// An action of the same channel as `lead`, on a device that was used lately, that leads to a known belief.
    fn rejoining(&mut self, situation: Situation, target: GoalId, lead: Action) -> Result<Option<Action>> {
        let (survey, channels) = (self.beliefs.survey(situation.states)?, &self.beliefs.lessons.channels);
        let is_alike = |action: &Action| {
            channels[action.index()] == channels[lead.index()] && self.habits.recency(*action, None) > 0
        };
        let mut actions = Vec::from_iter(survey.actions.iter().copied().filter(is_alike));
        actions.sort_by_key(|&action| (action != lead, std::cmp::Reverse(self.habits.recency(action, None))));
        for action in actions.into_iter().take(MERGE_CANDIDATES) {
            if let Outcome::Leads(states) = self.beliefs.after(situation.states, action)?
                && self.draft.nodes.iter().any(|node| node.entry.states == states)
                && !self.banned.contains(&(situation.states, Some(action)))
                && let Some(cost) = self.cost_after(situation, action, Some(target))?
                && Some(cost) <= self.cost_after(situation, lead, Some(target))?
            {
                return Ok(Some(action));
            }
        }
        Ok(None)
    }

    fn lead(&mut self, situation: Situation, target: GoalId, tried: &[Option<Action>]) -> Result<Option<Action>> {
        let key = |situation: Situation| (situation.states, situation.owing, target);
        if let Some(action) = self.intended.remove(&key(situation)).filter(|&action| !tried.contains(&Some(action))) {
            return Ok(Some(action));
        }
        let Some(path) = self.look_ahead(situation, target, tried)? else { return Ok(None) };
        if let ([(_, lead)], []) = (&path[..], tried)
            && self.draft.nodes.iter().any(|node| node.edges.len() > 1)
            && let Some(action) = self.rejoining(situation, target, *lead)?
        {
            return Ok(Some(action));
        }
        self.intended.extend(path.iter().skip(1).map(|&(situation, action)| (key(situation), action)));
        Ok(path.first().map(|step| step.1))
    }

    /// The states in which the environment can refuse an offer, so that the run ends badly or goes on badly.
    pub(super) fn refuters(&mut self, states: Set, offered: &[Action], target: Option<GoalId>) -> Result<Set> {
        let refusing = self.beliefs.refusing(states, offered.iter().copied())?;
        match self.beliefs.arena.dead_ends(refusing)? {
            Set::EMPTY => self.draft.cycles.stalling(&mut self.beliefs, states, offered, target),
            stuck => Ok(stuck),
        }
    }

    /// Widens an offer until it cannot be refused. It does not start as one that was `tried`.
    fn offer(
        &mut self,
        situation: Situation,
        target: Option<GoalId>,
        mut lead: Option<Action>,
        remedies: Remedies,
        tried: &[Option<Action>],
    ) -> Result<Option<Choice>> {
        let (alphabet, states) = (&self.beliefs.arena.network.alphabet, situation.states);
        let mut actions = Vec::from_iter(lead);
        let mut ranked = if let Remedies::Among(given) = remedies { given.to_vec() } else { Vec::new() };
        loop {
            let must_act = lead.is_none() && tried.contains(&None);
            let refuters = if must_act { states } else { self.refuters(states, &actions, target)? };
            if refuters.is_empty() {
                break;
            }
            let mut added = self.remedy(&ranked, states, refuters)?;
            if added.is_none() && !matches!(remedies, Remedies::Among(_)) {
                let Some(found) = self.remedies(situation, target, &actions, refuters, remedies)? else {
                    return Ok(None);
                };
                ranked = Vec::from_iter(found.into_iter().filter(|&action| !tried.contains(&Some(action))));
                added = self.remedy(&ranked, states, refuters)?;
            }
            let Some(action) = added else { return Ok(None) };
            ranked.drain(..=ranked.iter().position(|&own| own == action).expect("it is ranked"));
            actions.extend((!actions.contains(&action)).then_some(action));
            lead.get_or_insert(action);
        }
        let (survey, known) = (self.beliefs.survey(states)?, self.habits.actions(&actions));
        actions
            .extend(survey.actions.iter().filter(|&&action| alphabet.is_observed(action) && !known.contains(action)));
        // What makes work comes first, so that the merges of the others are judged with that work planned.
        let mut others = actions.split_off(known.len());
        let makes_work = |action| self.beliefs.arena.wakes_monitor(action);
        others.sort_by_key(|&action| !makes_work(action));
        actions.append(&mut others);
        let planned =
            target.map(|target| self.guide.estimate(&mut self.beliefs, situation.owing, target)).transpose()?;
        let helpful = planned.flatten().map_or(Vec::new(), |own| self.helpful(&survey.actions, &own, None));
        // A dead end among the outcomes should show before the first of them is pursued.
        let mut costs = Vec::new();
        for &action in actions.iter().take(JUDGED_OUTCOMES).filter(|_| actions.len() > 1 || lead.is_none()) {
            let Some(cost) = self.cost_after(situation, action, target)? else {
                // The outcomes that were hoped for need luck, so later plans find out about them first.
                let is_rival = |other: &Action| *other != action && alphabet.kind(*other) == alphabet.kind(action);
                self.doubt(
                    Vec::from_iter(helpful.iter().copied().filter(|other| is_rival(other) && actions.contains(other))),
                    false,
                );
                return Ok(None);
            };
            costs.push((cost, action));
        }
        let best = helpful.into_iter().find(|action| actions.contains(action)).or(costs.iter().min().map(|own| own.1));
        actions.sort_by_key(|&action| Some(action) != lead.or(best));
        Ok(Some(Choice { lead, actions, is_tidying: false }))
    }

    /// `None` if the action may lead to a dead end.
    fn cost_after(&mut self, situation: Situation, action: Action, target: Option<GoalId>) -> Result<Option<u64>> {
        match (self.beliefs.after(situation.states, action)?, target) {
            (Outcome::Unsafe, _) => Ok(None),
            (Outcome::Leads(_), Some(target)) => {
                let owing = self.beliefs.owing_after(situation.owing, target, action)?;
                Ok(self.guide.estimate(&mut self.beliefs, owing, target)?.map(|estimate| estimate.cost))
            }
            _ => Ok(Some(u64::MAX)),
        }
    }

    /// The first of `ranked` that is safe and that some of the `refuters` enable.
    fn remedy(&mut self, ranked: &[Action], states: Set, refuters: Set) -> Result<Option<Action>> {
        for &action in ranked {
            let enabled = self.beliefs.arena.product.enabled(action);
            if self.beliefs.arena.diagrams().meets(refuters, enabled)?
                && matches!(self.beliefs.after(states, action)?, Outcome::Leads(_))
            {
                return Ok(Some(action));
            }
        }
        Ok(None)
    }

    /// The public actions that the `refuters` may enable. The best cannot be taken in place of what is `offered`, and
    /// next come those that help. `None` if their plans have turned out to need luck.
    fn remedies(
        &mut self,
        situation: Situation,
        target: Option<GoalId>,
        offered: &[Action],
        refuters: Set,
        remedies: Remedies,
    ) -> Result<Option<Vec<Action>>> {
        let (alphabet, survey) = (&self.beliefs.arena.network.alphabet, self.beliefs.survey(refuters)?);
        let mut actions = survey.actions.clone();
        actions.retain(|&action| alphabet.is_public(action) && !offered.contains(&action));
        let owing = self.beliefs.arena.diagrams().intersection(refuters, situation.owing)?;
        let estimate = target.map(|target| self.guide.estimate(&mut self.beliefs, owing, target)).transpose()?;
        let estimate = estimate.flatten().unwrap_or_default();
        let helpful = self.helpful(&actions, &estimate, None);
        if helpful.is_empty() && self.beliefs.arena.dead_ends(refuters)?.is_empty() {
            let effects = &self.beliefs.arena.effects;
            let possible = alphabet.set(survey.uncontrolled.iter().map(|&operator| effects.operators[operator].action));
            if self.doubt(
                Vec::from_iter(estimate.actions.iter().map(|own| own.0).filter(|&action| possible.contains(action))),
                true,
            ) {
                return Ok(None);
            }
        }
        if remedies == Remedies::Helpful {
            return Ok(Some(helpful));
        }
        let refusing = self.beliefs.refusing(situation.states, offered.iter().copied())?;
        let served = self.beliefs.arena.diagrams().difference(situation.states, refusing)?;
        let (rivals, arena) = (self.beliefs.survey(served)?, &mut *self.beliefs.arena);
        let mut ranked = Vec::from_iter(actions.into_iter().map(|action| {
            let help = helpful.iter().position(|&own| own == action).unwrap_or(usize::MAX);
            let class =
                (rivals.actions.binary_search(&action).is_ok(), help, self.beliefs.lessons.lucky.contains(action));
            (class, self.habits.harm(arena, &survey.hull, action, None), alphabet.cost(action), action)
        }));
        ranked.sort_by(|a, b| a.partial_cmp(b).expect("weights are numbers"));
        arena.diagrams().spend(8 * ranked.len())?;
        Ok(Some(ranked.into_iter().map(|own| own.3).collect()))
    }
}
