//! The states from which one goal can be forced, in layers by their distance from it.
//!
//! Distances count steps, and sets that count have large diagrams. But actions that cannot go on
//! for ever need no ranking: they may be taken in any order, for as long as the run stays among
//! states that have one. Such actions form a *batch*, and all their steps lie in one layer.

use super::{Offers, Solver};
use crate::arena::{Arena, Watch};
use crate::diagram::Direction::{Backward, Forward};
use crate::diagram::Set;
use crate::error::Result;
use crate::model::Action;

/// States that are equally far from a goal.
pub struct Layer {
    pub states: Set,
    /// Those among them in which something must be offered.
    pub needy: Set,
    /// Where an offered action must lead.
    pub into: Set,
    /// The premise that the coordinator waits for. It is marked in all three sets.
    pub premise: Option<usize>,
    /// If it is a batch, the only actions that may be offered. Sorted.
    batch: Option<Vec<Action>>,
}

impl Layer {
    pub fn new(states: Set, needy: Set, into: Set) -> Self {
        Layer { states, needy, into, premise: None, batch: None }
    }

    pub fn allows(&self, action: Action) -> bool {
        self.batch.as_ref().is_none_or(|batch| batch.binary_search(&action).is_ok())
    }

    /// Gives each needy state one action, and a preferred one if possible.
    pub fn serving(&self, arena: &mut Arena, preferred: impl Fn(Action) -> bool) -> Result<Vec<(Action, Set)>> {
        let (survey, mut needy) = (arena.product.survey(self.needy)?, self.needy);
        let enabled = survey.enabled.intersection(&arena.public.rules).filter_map(|rule| arena.product.action(rule));
        let mut actions = Vec::from_iter(enabled.filter(|&action| self.allows(action)));
        actions.sort_by_key(|&action| (!preferred(action), action));
        actions.dedup();
        let mut serving = Vec::new();
        for action in actions {
            let good = if needy.is_empty() { break } else { arena.surely_into(self.into, action)? };
            let served = arena.product.sets.intersection(needy, good)?;
            needy = arena.product.sets.difference(needy, served)?;
            serving.extend((!served.is_empty()).then_some((action, served)));
        }
        Ok(serving)
    }
}

impl Solver<'_, '_> {
    /// The states from which a goal can be forced to lose its mark inside `region`, and their layers.
    pub(super) fn force(&mut self, goal: usize, watch: &Watch, region: Set) -> Result<(Set, Vec<Layer>)> {
        let within = watch.with_marks(&mut self.arena.product, region)?;
        let mut rest = self.arena.owed(within, goal, &watch.marked)?;
        let may_stall = self.may_stall(rest)?;
        let mut won = self.arena.product.sets.difference(within, rest)?;
        let mut layers = vec![Layer::new(won, self.arena.dead_ends(won)?, within)];
        let premises = self.arena.contracts[self.arena.goals[goal].contract].premises.clone();
        // After a round without progress, the coordinator waits for each premise in turn.
        let mut waits = premises.iter().cycle();
        let mut idle_rounds = 0;
        while !rest.is_empty() && idle_rounds <= premises.len() {
            let premise = if idle_rounds > 0 { waits.next().copied() } else { None };
            let (states, layer) = match premise {
                Some(premise) => self.wait(premise, rest, won)?,
                None => {
                    let layer = self.advance(rest, won, may_stall)?;
                    self.widen(layer, &mut layers, within, may_stall).map(|layer| (layer.states, layer))?
                }
            };
            if states.is_empty() {
                idle_rounds += 1;
                continue;
            }
            let sets = &mut self.arena.product.sets;
            (won, rest, idle_rounds) = (sets.union(won, states)?, sets.difference(rest, states)?, 0);
            layers.push(layer);
        }
        Ok((won, layers))
    }

    /// States of `rest` from which `won` is reached by one offer, or by the environment's own moves.
    fn advance(&mut self, rest: Set, won: Set, may_stall: bool) -> Result<Layer> {
        let offering = self.offering(won)?;
        let ready = self.arena.product.sets.intersection(rest, offering)?;
        let mut states = Set::EMPTY;
        if !may_stall {
            states = self.stay(rest, won, Some(offering))?;
        } else if self.arena.specification.fairness {
            states = self.stay(ready, won, Some(offering))?;
        }
        if states.is_empty() && may_stall {
            let lost = self.leaving(rest, won, offering)?;
            states = self.arena.product.sets.difference(rest, lost)?;
        }
        Ok(Layer::new(states, self.arena.product.sets.intersection(states, ready)?, won))
    }

    /// A new layer as a batch, if it can be one. Where it can join the last of `layers`, it replaces that.
    fn widen(&mut self, layer: Layer, layers: &mut Vec<Layer>, within: Set, may_stall: bool) -> Result<Layer> {
        if layer.needy.is_empty() || may_stall && !self.arena.specification.fairness {
            return Ok(layer);
        }
        let (earlier, known) = layers.last().map_or((Set::EMPTY, None), |last| (last.states, last.batch.clone()));
        let serving = layer.serving(self.arena, |action| known.iter().any(|known| known.contains(&action)))?;
        let actions = Vec::from_iter(serving.into_iter().map(|entry| entry.0));
        if let Some(known) = known {
            let sets = &mut self.arena.product.sets;
            let (seeds, won) = (sets.union(layer.states, earlier)?, sets.difference(layer.into, earlier)?);
            if let Some(batch) = self.batch([&known[..], &actions].concat(), seeds, won, within, may_stall)? {
                layers.pop();
                return Ok(batch);
            }
        }
        Ok(self.batch(actions, layer.states, layer.into, within, may_stall)?.unwrap_or(layer))
    }

    /// The states of `within` from which `actions` lead to `won` in any order, if `seeds` are among them.
    fn batch(
        &mut self,
        mut actions: Vec<Action>,
        seeds: Set,
        won: Set,
        within: Set,
        may_stall: bool,
    ) -> Result<Option<Layer>> {
        actions.sort_unstable();
        actions.dedup();
        let Arena { product, uncontrolled, .. } = &mut *self.arena;
        let own = product.relation.set(actions.iter().flat_map(|&action| product.rules_of(action)).copied());
        let (all, rest) = (&own | &*uncontrolled.rules, product.sets.difference(within, won)?);
        if !product.recurring(rest, &all)?.is_disjoint(&own) {
            return Ok(None);
        }
        let offers = Offers {
            certain: product.relation.group(&(&own & &*self.public.certain.rules)),
            uncertain: self.public.uncertain.iter().copied().filter(|action| actions.contains(action)).collect(),
        };
        let moves = product.relation.group(if may_stall { &own } else { &all });
        let mut states = product.sets.saturate(&product.relation, Backward, seeds, rest, &moves)?;
        while self.arena.product.sets.covers(states, seeds)? {
            let into = self.arena.product.sets.union(states, won)?;
            let offering = self.offering_one_of(&offers, into)?;
            let ready = if may_stall { self.arena.product.sets.intersection(states, offering)? } else { states };
            let smaller = self.shrink(ready, won, Some(offering))?;
            if std::mem::replace(&mut states, smaller) == smaller {
                let needy = if may_stall { states } else { self.arena.dead_ends(states)? };
                return Ok(Some(Layer { batch: Some(actions), ..Layer::new(states, needy, into) }));
            }
        }
        Ok(None)
    }

    /// States of `rest` from which a premise stays unmet until `won` is reached.
    fn wait(&mut self, premise: usize, rest: Set, won: Set) -> Result<(Set, Layer)> {
        let (watch, product) = (self.arena.premises[premise].clone(), &mut self.arena.product);
        let (marked, won) = (watch.mark(product, Forward, rest)?, watch.with_marks(product, won)?);
        let unmet = product.sets.select(marked, watch.level, &watch.owing())?;
        let states = self.stay(unmet, won, None)?;
        let (needy, product) = (self.arena.dead_ends(states)?, &mut self.arena.product);
        let (plain, into) = (watch.mark(product, Backward, states)?, product.sets.union(states, won)?);
        let layer = Layer { premise: Some(premise), ..Layer::new(states, needy, into) };
        Ok((product.sets.intersection(plain, rest)?, layer))
    }
}
