//! From the action that the plan hopes for to an offer that the environment cannot refuse.

use fixedbitset::FixedBitSet;

use super::Planner;
use super::draft::{Edge, Node};
use super::lookahead::{Attention, Choice, Situation};
use super::stalls;
use crate::base::error::Result;
use crate::base::tuning::{MERGE_CANDIDATES, WIDEST_LOCAL_RULE};
use crate::model::Action;
use crate::sets::diagram::Set;

impl Planner<'_, '_> {
    /// A state that makes a choice, or `None` if no offer around it, of safe and `allowed` actions, is adequate.
    pub(super) fn offer(
        &mut self,
        situation: &Situation,
        choice: Choice,
        allowed: impl Fn(&Self, Action) -> bool,
    ) -> Result<Option<Node>> {
        let loops = situation.loops(self.beliefs.arena, choice.attention);
        let belief = self.beliefs.arena.product.close(situation.entry, &loops)?;
        let Situation { entry, target, .. } = *situation;
        let edges = Vec::from_iter(choice.action.map(Edge::open));
        let mut node = Node {
            entry,
            belief,
            loops,
            edges,
            lead: choice.action,
            choice,
            target,
            parent: None,
            round: 0,
            shared: false,
        };
        let mut unsafe_actions = Vec::new();
        loop {
            let refusing = node.refusing(&mut self.beliefs)?;
            let mut refuters = self.beliefs.arena.dead_ends(refusing)?;
            if refuters.is_empty() {
                refuters = stalls::stalling_states(&mut self.beliefs, &node)?;
            }
            if refuters.is_empty() {
                return Ok(node.settle(&mut self.beliefs)?.then_some(node));
            }
            let mut added = None;
            for action in self.remedies(&node, refusing, refuters)? {
                if unsafe_actions.contains(&action) || !allowed(self, action) {
                    continue;
                } else if self.beliefs.may_take(belief, action)? {
                    added = Some(action);
                    break;
                }
                unsafe_actions.push(action);
            }
            let Some(action) = added else { return Ok(None) };
            node.edges.push(Edge::open(action));
            node.lead.get_or_insert(action);
        }
    }

    /// A state that does one of two chores before the plan goes on, if that needs no other offers.
    ///
    /// It *listens* to a device that is in use and has something to report, which could be missed later.
    /// Or it *tidies* a device that the `recent` actions have used and the plan does not need,
    /// since branches that leave the devices alike can share what follows.
    pub(super) fn chore(&mut self, recent: &[Action], situation: &Situation, tried: &[Choice]) -> Result<Option<Node>> {
        let Some(target) = situation.target.filter(|_| !self.intended.contains_key(&situation.entry)) else {
            return Ok(None);
        };
        let Some(estimate) = self.compass.estimate(&mut self.beliefs, situation.entry, target)? else {
            return Ok(None);
        };
        let actions = self.beliefs.possible(situation.entry)?;
        let facts = &self.beliefs.arena.product.survey(situation.entry)?.facts;
        let arena = &*self.beliefs.arena;
        // A broadcast, such as a common start, leaves no device to tidy.
        let devices = |action: Action| {
            let (product, relation) = (&arena.product, &arena.product.relation);
            let guards = product.rules_of(action).iter().map(|&rule| relation.guards_of(rule));
            guards
                .filter(|all| all.len() <= WIDEST_LOCAL_RULE / 2)
                .flatten()
                .map(|&step| relation.steps()[step as usize].level)
        };
        let used = FixedBitSet::from_iter(recent.iter().flat_map(|&action| devices(action)));
        let near =
            Vec::from_iter(actions.iter().copied().filter(|&action| devices(action).any(|level| used.contains(level))));
        let fresh = |action| arena.product.rules_of(action).iter().any(|&rule| !situation.ignored.rules.contains(rule));
        let matters = |action| estimate.touches(arena, action) || near.contains(&action);
        let reports = actions.into_iter().filter(|&a| arena.alphabet().is_observed(a) && fresh(a) && matters(a));
        if let Some(action) = reports.min_by_key(|action| !estimate.helpful.contains(action)) {
            let choice = Choice { action: Some(action), attention: Attention::Fresh };
            return if tried.contains(&choice) { Ok(None) } else { self.offer(situation, choice, |_, _| false) };
        }
        let tidies = |planner: &Self, action: Action| {
            let arena = &*planner.beliefs.arena;
            let idle = planner.tidies && arena.alphabet().is_public(action) && !estimate.touches(arena, action);
            idle && planner.compass.disorder(arena, facts, action) < 0
        };
        for action in Vec::from_iter(near.into_iter().filter(|&action| tidies(self, action)).take(MERGE_CANDIDATES)) {
            let choice = Choice { action: Some(action), attention: Attention::None };
            if !tried.contains(&choice)
                && self.beliefs.may_take(situation.entry, action)?
                && let Some(node) = self.offer(situation, choice, tidies)?
            {
                return Ok(Some(node));
            }
        }
        Ok(None)
    }

    /// The actions that some of the `refuters` enable, best first.
    ///
    /// The best cannot be taken in place of what is offered already. Next come those that bring the target nearer.
    fn remedies(&mut self, node: &Node, refusing: Set, refuters: Set) -> Result<Vec<Action>> {
        let alphabet = self.beliefs.arena.alphabet();
        let mut actions = self.beliefs.possible(refuters)?;
        actions.retain(|&action| alphabet.is_public(action) && node.edges.iter().all(|edge| edge.action != action));
        if actions.len() < 2 {
            return Ok(actions);
        }
        let served = self.beliefs.arena.product.sets.difference(node.belief, refusing)?;
        let rivals = self.beliefs.possible(served)?;
        let target = self.compass.target(&mut self.beliefs, refuters, node.target)?;
        let estimate = target.map(|target| self.compass.estimate(&mut self.beliefs, refuters, target)).transpose()?;
        let helpful = estimate.flatten().map_or(Vec::new(), |estimate| estimate.helpful);
        let facts = &self.beliefs.arena.product.survey(refuters)?.facts;
        let arena = &*self.beliefs.arena;
        let mut ranked = Vec::from_iter(actions.into_iter().map(|action| {
            let class = (rivals.binary_search(&action).is_ok(), !helpful.contains(&action));
            (class, self.compass.danger(arena, facts, action), self.compass.disorder(arena, facts, action), action)
        }));
        ranked.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)).then(a.2.cmp(&b.2)));
        Ok(ranked.into_iter().map(|entry| entry.3).collect())
    }
}
