//! A best-first search over beliefs for the next step towards a target.
//!
//! The search picks the outcome of each offer, and stops as soon as the estimate improves, as in
//! enforced hill-climbing (Hoffmann and Nebel, JAIR 2001). Successors are made only when their
//! turn comes. Three queues share the turns: helpful actions, related ones, and the rest.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashSet;

use super::beliefs::Target;
use super::compass::Estimate;
use super::{Planner, Style};
use crate::base::error::Result;
use crate::base::tuning::{QUEUE_TURNS, REJOIN_BELIEFS, REJOIN_WIDTH};
use crate::model::Action;
use crate::sets::arena::Arena;
use crate::sets::diagram::{Group, Set};

/// The observed actions on which a state moves. It stays on the others, and so forgets them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Attention {
    None,
    /// Those that cannot have been missed already.
    Fresh,
    All,
}

/// The action that a state offers or waits for first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Choice {
    pub action: Option<Action>,
    pub attention: Attention,
}

#[derive(Clone)]
pub struct Situation {
    /// The belief after the last seen action.
    pub entry: Set,
    /// The unseen rules, and the observed ones that may have been missed.
    pub ignored: Group,
    pub target: Option<Target>,
}

impl Situation {
    pub fn loops(&self, arena: &Arena, attention: Attention) -> Group {
        match attention {
            Attention::None => arena.uncontrolled.clone(),
            Attention::Fresh => self.ignored.clone(),
            Attention::All => arena.unseen.clone(),
        }
    }
}

/// Choices that wait, each with the estimate of its situation and whether it is no report, the position of that, and its rank there.
type Queue = BinaryHeap<Reverse<((u64, bool), usize, usize, Choice)>>;

impl Planner<'_, '_> {
    /// The first choice on a path to a better estimate, and the helpful actions. The rest of the path is `intended`.
    pub(super) fn look_ahead(&mut self, start: &Situation, tried: &[Choice]) -> Result<Option<(Choice, Vec<Action>)>> {
        let Some(target) = start.target else { return Ok(None) };
        let Some(first) = self.compass.estimate(&mut self.beliefs, start.entry, target)? else { return Ok(None) };
        let mut visited = vec![(start.clone(), None::<(usize, Choice)>)];
        let mut seen = FxHashSet::from_iter([start.entry]);
        let mut queues: [Queue; 3] = Default::default();
        self.enqueue(&mut queues, start, 0, &first)?;
        for turn in 0.. {
            let preferred = if turn < first.helpful.len() { 0 } else { QUEUE_TURNS[turn % QUEUE_TURNS.len()] };
            let queue = [preferred, 0, 1, 2].into_iter().find(|&queue| !queues[queue].is_empty());
            let Some(Reverse((_, from, _, choice))) = queue.and_then(|queue| queues[queue].pop()) else { break };
            let (situation, Some(action)) = (visited[from].0.clone(), choice.action) else { continue };
            if from == 0 && tried.contains(&choice) || self.banned.contains(&(situation.entry, choice)) {
                continue;
            }
            let (image, next) = self.step(&situation, action, choice.attention)?;
            let entry = next.entry;
            let arrived = self.beliefs.owing(image, target)?.is_empty();
            if image.is_empty() || !arrived && !seen.insert(entry) || !self.beliefs.is_viable(entry)? {
                continue;
            }
            let estimate = if arrived { None } else { self.compass.estimate(&mut self.beliefs, entry, target)? };
            // Where the worst state gains nothing, a helpful action may still rule out many others.
            let level =
                from == 0 && first.helpful.contains(&action) && estimate.as_ref().is_some_and(|e| e.cost == first.cost);
            let sets = &mut self.beliefs.arena.product.sets;
            let narrows = level && sets.count(entry)? < sets.count(start.entry)?;
            if arrived || narrows || estimate.as_ref().is_some_and(|estimate| estimate.cost < first.cost) {
                return Ok(Some((self.intend(&visited, from, choice), first.helpful)));
            }
            if visited.len() >= self.horizon {
                self.cut_short = true;
                break;
            }
            if let Some(estimate) = estimate {
                self.enqueue(&mut queues, &next, visited.len(), &estimate)?;
                visited.push((next, Some((from, choice))));
            }
        }
        Ok(None)
    }

    /// The first choice on a short path into `belief`, by actions of the devices that are not yet as it has them.
    pub(super) fn rejoin(&mut self, start: &Situation, belief: Set, tried: &[Choice]) -> Result<Option<Choice>> {
        let theirs = self.beliefs.arena.product.survey(belief)?;
        let (mut visited, mut from) = (vec![(start.clone(), None::<(usize, Choice)>)], 0);
        while let Some((situation, _)) = visited.get(from).cloned() {
            let product = &mut self.beliefs.arena.product;
            let astray = &product.survey(situation.entry)?.facts.difference(&theirs.facts).collect::<FixedBitSet>();
            let mut actions = self.beliefs.possible(situation.entry)?;
            let (product, alphabet) = (&self.beliefs.arena.product, self.beliefs.arena.alphabet());
            actions.retain(|&action| {
                let relation = &product.relation;
                let steps = product.rules_of(action).iter().flat_map(|&rule| relation.guards_of(rule));
                let mut moves = steps
                    .map(|&step| &relation.steps()[step as usize])
                    .flat_map(|s| s.moves.iter().map(|m| (s.level, m)));
                moves.any(|(level, (from, to))| from != to && astray.contains(relation.fact(level, *from)))
            });
            // Actions that concern few devices come first.
            actions.sort_by_key(|&action| {
                product.rules_of(action).first().map(|&rule| product.relation.guards_of(rule).len())
            });
            for action in actions.into_iter().take(REJOIN_WIDTH) {
                let attention = match alphabet.is_public(action) {
                    _ if !self.style.is_bold() => Attention::All,
                    true => Attention::None,
                    false => Attention::Fresh,
                };
                let choice = Choice { action: Some(action), attention };
                let (_, next) = self.step(&situation, action, attention)?;
                if from == 0 && tried.contains(&choice)
                    || self.banned.contains(&(situation.entry, choice))
                    || visited.iter().any(|known| known.0.entry == next.entry)
                    || !self.beliefs.is_viable(next.entry)?
                {
                    continue;
                } else if self.beliefs.arena.product.sets.covers(belief, next.entry)? {
                    return Ok(Some(self.intend(&visited, from, choice)));
                } else if visited.len() < REJOIN_BELIEFS {
                    visited.push((next, Some((from, choice))));
                }
            }
            from += 1;
        }
        Ok(None)
    }

    /// The image of an action, and the situation after it.
    pub(super) fn step(
        &mut self,
        situation: &Situation,
        action: Action,
        attention: Attention,
    ) -> Result<(Set, Situation)> {
        let loops = situation.loops(self.beliefs.arena, attention);
        let belief = self.beliefs.arena.product.close(situation.entry, &loops)?;
        let image = self.beliefs.image(belief, action)?;
        let (entry, ignored) = (self.beliefs.enter(image, false)?, self.beliefs.ignored(belief, &loops)?);
        Ok((image, Situation { entry, ignored, target: situation.target }))
    }

    /// Remembers the path that ends with a choice, and gives its first.
    pub(super) fn intend(
        &mut self,
        visited: &[(Situation, Option<(usize, Choice)>)],
        mut from: usize,
        mut choice: Choice,
    ) -> Choice {
        while let (situation, Some(step)) = &visited[from] {
            self.intended.insert(situation.entry, choice);
            (from, choice) = *step;
        }
        choice
    }

    fn enqueue(
        &mut self,
        queues: &mut [Queue; 3],
        situation: &Situation,
        position: usize,
        estimate: &Estimate,
    ) -> Result<()> {
        let arena = &mut *self.beliefs.arena;
        let blind = arena.product.close(situation.entry, &arena.uncontrolled)?;
        let fresh = arena.product.close(situation.entry, &situation.ignored)?;
        let facts = &arena.product.survey(blind)?.facts;
        let [ever, soon, now] = [blind, fresh, situation.entry].map(|belief| self.beliefs.possible(belief));
        let (ever, soon, now) = (ever?, soon?, now?);
        let arena = &mut *self.beliefs.arena;
        let (alphabet, observes) = (arena.alphabet(), ever.iter().any(|&action| arena.alphabet().is_observed(action)));
        let helpful = alphabet.set(estimate.helpful.iter().copied());
        let mut choices = Vec::new();
        for action in ever {
            let queue = if helpful.contains(action) { 0 } else { 2 - usize::from(estimate.touches(arena, action)) };
            let disorder = if queue < 2 { self.compass.disorder(arena, facts, action) } else { 0 };
            let mut add = |queue: usize, attention| {
                // What an action has caused is heard before anything else is done, or it could be missed.
                choices.push((queue, attention != Attention::Fresh, attention, disorder, action));
            };
            let stale = arena.product.rules_of(action).iter().any(|&rule| situation.ignored.rules.contains(rule));
            if !self.style.is_bold() {
                if now.binary_search(&action).is_ok() {
                    add(queue, Attention::All);
                }
                continue;
            } else if alphabet.is_public(action) {
                add(queue, Attention::None);
            } else if !stale && soon.binary_search(&action).is_ok() {
                add(queue, Attention::Fresh);
            }
            if observes && now.binary_search(&action).is_ok() {
                add((queue + 1).min(2), Attention::All);
            }
        }
        arena.product.sets.spend(4 * choices.len())?;
        if self.style == Style::Careful {
            choices.reverse();
        }
        choices.sort_by_key(|choice| (choice.0, choice.1, choice.2, choice.3));
        for (rank, (queue, _, attention, _, action)) in choices.into_iter().enumerate() {
            // A helpful action may single out the best sample.
            let hope = if queue == 0 { estimate.least } else { estimate.cost };
            queues[queue].push(Reverse((
                (hope, attention != Attention::Fresh),
                position,
                rank,
                Choice { action: Some(action), attention },
            )));
        }
        Ok(())
    }
}
