//! A search for the next thing to learn, whatever the target.
//!
//! Some plans must gather knowledge long before it helps, so no distance shows their progress. The
//! *doubt*, which is the size of the belief, does (Bertoli, Cimatti and Roveri, IJCAI 2001). The search
//! looks for a short path that lessens the doubt even if the environment picks the worst outcome at
//! each step, and takes the one that gains most for its length.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use super::Planner;
use super::beliefs::Target;
use super::lookahead::{Attention, Choice, Situation};
use crate::base::error::Result;
use crate::sets::diagram::Set;

/// Where an action leads.
struct Outcome {
    choice: Choice,
    next: Situation,
    /// The doubt there, or 0 if the target is met.
    left: f64,
    /// The most doubt after an action that the environment may take in its place.
    rival: f64,
}

impl Planner<'_, '_> {
    /// The first choice on a path to the target or to a smaller belief. The rest of the path is `intended`.
    pub(super) fn inquire(&mut self, start: &Situation, tried: &[Choice]) -> Result<Option<Choice>> {
        let (Some(target), doubt) = (start.target, self.doubt(start.entry)?) else { return Ok(None) };
        if doubt <= 1.0 || self.incurable.contains(&doubt.to_bits()) {
            return Ok(None);
        }
        let mut visited = vec![(start.clone(), None::<(usize, Choice)>)];
        let mut seen = FxHashSet::from_iter([start.entry]);
        // The doubt of a belief, its depth and position, and the most doubt in an outcome that was passed by.
        // Positive floats are ordered like their bits.
        let mut queue = BinaryHeap::from([Reverse((doubt.to_bits(), 0, 0, 0))]);
        let (mut best, mut end) = (None::<(f64, usize, Choice)>, self.horizon);
        while let Some(Reverse((_, depth, from, passed))) = queue.pop() {
            let rate = best.map_or(0.0, |best| best.0);
            // One answer seldom does more than halve the belief.
            if from >= end || rate * f64::from(depth + 1) > 1.0 {
                break;
            }
            let outcomes = self.outcomes(&visited[from].0, target)?;
            for Outcome { choice, next, left, rival } in outcomes {
                if from == 0 && tried.contains(&choice) || left > 0.0 && !seen.insert(next.entry) {
                    continue;
                }
                let passed = rival.max(f64::from_bits(passed));
                let gain = (doubt / left.max(passed).max(0.5)).log2() / f64::from(depth + 1);
                if gain > best.map_or(0.0, |best| best.0) {
                    if left == 0.0 || self.compass.estimate(&mut self.beliefs, next.entry, target)?.is_some() {
                        end = if best.is_none() { (2 * visited.len()).min(end) } else { end };
                        best = Some((gain, from, choice));
                    }
                } else if gain <= 0.0 && left > 0.0 && passed < doubt {
                    queue.push(Reverse((left.to_bits(), depth + 1, visited.len(), passed.to_bits())));
                    visited.push((next, Some((from, choice))));
                }
            }
            if visited.len() >= self.horizon && best.is_none() {
                self.cut_short = true;
                break;
            }
        }
        self.incurable.extend(best.is_none().then_some(doubt.to_bits()));
        Ok(best.map(|(_, from, choice)| self.intend(&visited, from, choice)))
    }

    fn outcomes(&mut self, situation: &Situation, target: Target) -> Result<Vec<Outcome>> {
        let mut outcomes = Vec::new();
        for action in self.beliefs.possible(situation.entry)? {
            let is_public = self.beliefs.arena.alphabet().is_public(action);
            let attention = if is_public { Attention::None } else { Attention::All };
            let choice = Choice { action: Some(action), attention };
            let (image, next) = self.step(situation, action, attention)?;
            if !self.banned.contains(&(situation.entry, choice)) && self.beliefs.is_viable(next.entry)? {
                let left = if self.beliefs.owing(image, target)?.is_empty() { 0.0 } else { self.doubt(next.entry)? };
                outcomes.push(Outcome { choice, next, left, rival: 0.0 });
            }
        }
        let stable = self.beliefs.arena.product.stuck(situation.entry, &self.beliefs.fleeting)?;
        for position in 0..outcomes.len() {
            let (product, mut refusing) = (&mut self.beliefs.arena.product, stable);
            for rule in outcomes[position].choice.action.map_or(Vec::new(), |own| product.rules_of(own).to_vec()) {
                refusing = product.sets.disabled(&product.relation, refusing, rule)?;
            }
            if refusing.is_empty() {
                continue;
            }
            let taking = product.sets.difference(stable, refusing)?;
            let shared = self.beliefs.possible(taking)?;
            let rivals = outcomes.iter().filter(|o| o.choice.action.is_some_and(|a| shared.binary_search(&a).is_err()));
            let rival = rivals.map(|other| other.left).reduce(f64::max);
            outcomes[position].rival = rival.map_or_else(|| self.doubt(refusing), Ok)?;
        }
        Ok(outcomes)
    }

    /// The size of a belief. States that unseen moves only pass through do not count, unless there are no others.
    fn doubt(&mut self, belief: Set) -> Result<f64> {
        let product = &mut self.beliefs.arena.product;
        let stable = product.stuck(belief, &self.beliefs.fleeting)?;
        product.sets.count(if stable.is_empty() { belief } else { stable })
    }
}
