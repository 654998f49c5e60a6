//! The states from which one goal can be forced, in layers by their distance from it.
//!
//! Distances count steps, and sets that count have large diagrams. But actions that cannot go on
//! for ever need no ranking: they may be taken in any order, for as long as the run stays among
//! states that have one. Such actions form a *batch*, and all their steps lie in one layer.
//! Likewise, premises that the environment cannot renew for ever are all waited for at once.

use super::{Offers, Solver};
use crate::base::error::Result;
use crate::model::{Action, State};
use crate::sets::arena::{Arena, Watch};
use crate::sets::diagram::Direction::{Backward, Forward};
use crate::sets::diagram::{RuleSet, Set};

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

    /// The states of `scope` that lie in `set` once the goal, and the premise of the layer, are marked.
    pub fn unmarked(&self, arena: &mut Arena, goal: Option<&Watch>, mut set: Set, scope: Set) -> Result<Set> {
        for watch in self.premise.map(|premise| &arena.premises[premise]).into_iter().chain(goal) {
            set = watch.mark(&mut arena.product, Backward, set)?;
        }
        arena.product.sets.intersection(set, scope)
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

/// The values of a watch, without marks, in which it is not pending.
pub fn not_pending(watch: &Watch) -> Vec<State> {
    (0..=watch.broken()).filter(|value| !watch.pending.contains(value)).collect()
}

/// What holds for all layers of one goal.
struct Task {
    /// The states in play, with the goal marked or not.
    within: Set,
    may_stall: bool,
    /// Its premises, apart from those that need retries.
    premises: Vec<usize>,
    /// The states in which one of those is pending that will be met for good, as long as nothing is offered.
    waiting: Set,
}

impl Solver<'_, '_> {
    /// The states from which a goal can be forced to lose its mark inside `region`, and their layers.
    pub(super) fn force(&mut self, goal: usize, watch: &Watch, region: Set) -> Result<(Set, Vec<Layer>)> {
        let within = watch.with_marks(&mut self.arena.product, region)?;
        let mut rest = self.arena.owed(within, goal, &watch.marked)?;
        let all = self.arena.contracts[self.arena.goals[goal].contract].premises.clone();
        let (retried, premises): (Vec<_>, Vec<_>) = all.iter().partition(|&&premise| self.needs_retries[premise]);
        let recurring = self.arena.product.recurring(rest, &self.arena.uncontrolled.rules)?;
        let waiting = self.waiting(&premises, &recurring)?;
        let task = &Task { within, may_stall: self.may_stall(rest)?, premises, waiting };
        let mut won = self.arena.product.sets.difference(within, rest)?;
        let mut layers = vec![Layer::new(won, self.arena.dead_ends(won)?, within)];
        // After a round without progress, the coordinator hopes for a lucky try, and then waits for each premise in turn.
        let mut waits = all.iter().cycle();
        let mut idle_rounds = 0;
        while !rest.is_empty() && idle_rounds <= 1 + all.len() {
            let whole = |layer: Layer| (layer.states, layer);
            let premise = if idle_rounds > 1 { waits.next().copied() } else { None };
            let (states, layer) = match premise {
                Some(premise) => match self.wait(premise, rest, won)? {
                    (Set::EMPTY, _) => whole(self.between(task, premise, rest, won)?),
                    found => found,
                },
                None if idle_rounds == 1 => whole(self.hope(&retried, rest, won)?),
                None => {
                    let layer = self.advance(task, rest, won)?;
                    whole(self.widen(task, layer, &mut layers)?)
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

    /// The states in which one of `premises` is pending, leaving out those that `recurring` rules can change or meet.
    fn waiting(&mut self, premises: &[usize], recurring: &RuleSet) -> Result<Set> {
        let Arena { product, premises: watches, .. } = &mut *self.arena;
        let mut restless = vec![false; product.sets.levels()];
        for step in recurring.ones().flat_map(|rule| product.relation.steps_of(rule)) {
            let step = &product.relation.steps()[*step as usize];
            // A green loop shows as the loss of a mark.
            restless[step.level] |= step.moves.iter().any(|pair| pair.0 != pair.1);
        }
        let settling = premises.iter().map(|&premise| &watches[premise]).filter(|watch| !restless[watch.level]);
        let met = product.cube(settling.map(|watch| (watch.level, not_pending(watch))))?;
        product.sets.difference(product.sets.full(), met)
    }

    /// The states of `set` in which the environment cannot stall for ever, if those of `offering` offer something.
    fn lively(&mut self, set: Set, offering: Set, waiting: Set) -> Result<Set> {
        let taken = if self.arena.specification.fairness { offering } else { Set::EMPTY };
        let lively = self.arena.product.sets.union(taken, waiting)?;
        self.arena.product.sets.intersection(set, lively)
    }

    /// The states of `set` that cannot afford to wait.
    fn needy(&mut self, set: Set, waiting: Set) -> Result<Set> {
        let (stuck, sets) = (self.arena.dead_ends(set)?, &mut self.arena.product.sets);
        let due = sets.difference(set, waiting)?;
        sets.union(due, stuck)
    }

    /// States of `rest` from which `won` is reached by one offer, or by the environment's own moves.
    fn advance(&mut self, task: &Task, rest: Set, won: Set) -> Result<Layer> {
        let offering = self.offering(won)?;
        let lively = if task.may_stall { self.lively(rest, offering, task.waiting)? } else { rest };
        let mut states = self.stay(lively, won, Some(offering))?;
        if states.is_empty() && task.may_stall {
            let lost = self.leaving(rest, won, offering)?;
            states = self.arena.product.sets.difference(rest, lost)?;
        }
        let ready = self.arena.product.sets.intersection(states, offering)?;
        Ok(Layer::new(states, self.needy(ready, task.waiting)?, won))
    }

    /// States of `rest` in which an offer that leads to `won` is withdrawn only while a premise is pending.
    /// The premise brings it back again and again, so a fair environment takes it.
    fn between(&mut self, task: &Task, premise: usize, rest: Set, won: Set) -> Result<Layer> {
        let Arena { product, premises, specification, .. } = &mut *self.arena;
        let watch = &premises[premise];
        let mut edges = watch.pending.iter().flat_map(|&state| &watch.automaton.edges[state as usize]);
        let is_met_unnoticed = edges.any(|edge| edge.green && watch.pending.contains(&edge.to));
        let pending = product.cube([(watch.level, watch.pending.clone())])?;
        let waiting = product.sets.union(task.waiting, pending)?;
        if is_met_unnoticed || waiting == task.waiting || !task.may_stall || !specification.fairness {
            return Ok(Layer::new(Set::EMPTY, Set::EMPTY, won));
        }
        self.advance(&Task { waiting, premises: Vec::new(), ..*task }, rest, won)
    }

    /// States of `rest` in which a try is under way that may lead to `won`, by its answer or by an unseen move.
    ///
    /// The other outcomes fall back to later layers, which try again. That is how `GF p -> GF q` is put to use, as in
    /// strong cyclic planning. It is a guess, which the checker judges.
    fn hope(&mut self, premises: &[usize], rest: Set, won: Set) -> Result<Layer> {
        let Arena { product, premises: watches, unseen, unblockable, .. } = &mut *self.arena;
        let watches = || premises.iter().map(|&premise| &watches[premise]);
        let untried = product.cube(watches().map(|watch| (watch.level, not_pending(watch))))?;
        let mut answers = product.network.alphabet.set([]);
        let edges = watches().flat_map(|watch| watch.pending.iter().flat_map(|&s| &watch.automaton.edges[s as usize]));
        edges.filter(|edge| edge.green).for_each(|edge| answers.extend_with(&edge.on));
        let lucky = &(&product.rules(|action| answers.contains(action)) | &*unseen.rules) & &*unblockable.rules;
        let (lucky, trying) = (product.relation.group(&lucky), product.sets.difference(rest, untried)?);
        let near = product.images(Backward, if trying.is_empty() { trying } else { won }, &lucky)?;
        Ok(Layer::new(product.sets.intersection(trying, near)?, Set::EMPTY, won))
    }

    /// A new layer as a batch, if it can be one. Where it can join the last of `layers`, it replaces that.
    fn widen(&mut self, task: &Task, layer: Layer, layers: &mut Vec<Layer>) -> Result<Layer> {
        if layer.states.is_empty() || task.may_stall && !self.arena.specification.fairness {
            return Ok(layer);
        }
        // A layer that needs no offer is as good as a batch of none.
        let last = layers[1..].last().filter(|last| last.premise.is_none());
        let known = last.and_then(|last| last.batch.clone().or(last.needy.is_empty().then(Vec::new)));
        let earlier = last.map_or(Set::EMPTY, |last| last.states);
        let serving = layer.serving(self.arena, |action| known.iter().any(|known| known.contains(&action)))?;
        let actions = Vec::from_iter(serving.into_iter().map(|entry| entry.0));
        if let Some(known) = known.filter(|known| !known.is_empty() || !actions.is_empty()) {
            let sets = &mut self.arena.product.sets;
            let (seeds, won) = (sets.union(layer.states, earlier)?, sets.difference(layer.into, earlier)?);
            if let Some(batch) = self.batch(task, [&known[..], &actions].concat(), seeds, won)? {
                layers.pop();
                return Ok(batch);
            }
        }
        let batch = if actions.is_empty() { None } else { self.batch(task, actions, layer.states, layer.into)? };
        Ok(batch.unwrap_or(layer))
    }

    /// The states from which `actions` lead to `won` in any order, if `seeds` are among them.
    fn batch(&mut self, task: &Task, mut actions: Vec<Action>, seeds: Set, won: Set) -> Result<Option<Layer>> {
        actions.sort_unstable();
        actions.dedup();
        let Arena { product, uncontrolled, .. } = &mut *self.arena;
        let own = product.relation.set(actions.iter().flat_map(|&action| product.rules_of(action)).copied());
        let (all, rest) = (&own | &*uncontrolled.rules, product.sets.difference(task.within, won)?);
        let recurring = product.recurring(rest, &all)?;
        if !recurring.is_disjoint(&own) {
            return Ok(None);
        }
        let offers = Offers {
            certain: product.relation.group(&(&own & &*self.public.certain.rules)),
            uncertain: self.public.uncertain.iter().copied().filter(|action| actions.contains(action)).collect(),
        };
        let moves = product.relation.group(&all);
        let mut states = product.sets.saturate(&product.relation, Backward, seeds, rest, &moves)?;
        let waiting = if task.may_stall { self.waiting(&task.premises, &recurring)? } else { product.sets.full() };
        while self.arena.product.sets.covers(states, seeds)? {
            let into = self.arena.product.sets.union(states, won)?;
            let offering = self.offering_one_of(&offers, into)?;
            let ready = self.lively(states, offering, waiting)?;
            let smaller = self.shrink(ready, won, Some(offering))?;
            if std::mem::replace(&mut states, smaller) == smaller {
                let needy = self.needy(states, waiting)?;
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
