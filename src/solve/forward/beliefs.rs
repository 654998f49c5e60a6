//! What a coordinator knows, and what an action does to that.
//!
//! A *belief* is the set of states that the product may be in. Goals are served in *rounds*: a round begins by owing
//! every pending goal, and ends when none is owed. One goal is the *target*, for which the belief also keeps the
//! states whose runs have not met it yet. Any other is struck off once no state has it pending, or one step meets it.
//!
//! Invariant: beliefs are closed under unheeded actions, and a run that ends infinitely many rounds meets every goal.

use std::rc::Rc;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::lessons::Lessons;
use crate::base::error::Result;
use crate::base::tuning::MOST_SURVEYS;
use crate::model::{Action, ActionSet};
use crate::sets::Moves;
use crate::sets::mdd::Set;
use crate::solve::arena::{Arena, GoalId, Hull, OperatorId};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Belief {
    pub states: Set,
    /// The states whose runs still owe the target.
    pub owing: Set,
    /// The goals that some run owes in this round.
    pub owed: FixedBitSet,
}

/// What an edge of the coordinator brings.
#[derive(Clone, Debug)]
pub struct Arrival {
    pub belief: Belief,
    /// The source's target, while some run of this round owes it.
    pub target: Option<GoalId>,
    pub ends_round: bool,
}

pub enum Outcome<T> {
    Impossible,
    Unsafe,
    Leads(T),
}

/// What the hull of a set tells.
pub struct Survey {
    pub hull: Hull,
    /// The heeded actions that may be enabled, in order.
    pub actions: Vec<Action>,
    /// The uncontrolled operators that may be.
    pub uncontrolled: Vec<OperatorId>,
}

pub struct Beliefs<'a, 'p> {
    pub arena: &'a mut Arena<'p>,
    pub lessons: &'a mut Lessons,
    /// The actions on which the coordinator moves. It stays on the other observed ones.
    pub heeded: ActionSet,
    /// Whether any of them is observed.
    pub listens: bool,
    /// It may neither break an assumption itself nor give up a lasting goal that it has reached.
    is_strict: bool,
    unheeded: Moves,
    /// For each target so far, the unheeded steps that do not meet it.
    unmet: FxHashMap<GoalId, Moves>,
    /// Beliefs from which no way on was found. A superset is no better.
    pub dead: Vec<Set>,
    surveys: FxHashMap<Set, Rc<Survey>>,
    pending: FxHashMap<Set, Rc<FixedBitSet>>,
}

impl<'a, 'p> Beliefs<'a, 'p> {
    pub fn new(arena: &'a mut Arena<'p>, lessons: &'a mut Lessons, heeded: ActionSet, is_strict: bool) -> Result<Self> {
        let listens = arena.network.alphabet.observed().any(|action| heeded.contains(action));
        let unheeded = match listens {
            true => arena.product.moves(|action| !heeded.contains(action))?,
            false => arena.uncontrolled.clone(),
        };
        let (unmet, surveys, pending) = Default::default();
        Ok(Beliefs { arena, lessons, heeded, listens, is_strict, unheeded, unmet, dead: Vec::new(), surveys, pending })
    }

    pub fn survey(&mut self, set: Set) -> Result<Rc<Survey>> {
        if let Some(known) = self.surveys.get(&set) {
            return Ok(known.clone());
        } else if self.surveys.len() == MOST_SURVEYS {
            self.surveys.clear();
        }
        let (hull, effects) = (self.arena.hull(set)?, &self.arena.effects);
        let mut uncontrolled = effects.possible(&hull);
        let actions = uncontrolled.iter().map(|&operator| effects.operators[operator].action);
        let mut actions = Vec::from_iter(actions.filter(|&action| self.heeded.contains(action)));
        actions.sort_unstable();
        actions.dedup();
        uncontrolled.retain(|&operator| !self.arena.network.alphabet.is_public(effects.operators[operator].action));
        let work = effects.operators.len() / 4;
        self.arena.diagrams().spend(work)?;
        Ok(self.surveys.entry(set).or_insert(Rc::new(Survey { hull, actions, uncontrolled })).clone())
    }

    /// The goals that are pending in some state of `set`.
    pub fn pending(&mut self, set: Set) -> Result<Rc<FixedBitSet>> {
        if let Some(known) = self.pending.get(&set) {
            return Ok(known.clone());
        }
        let mut goals = FixedBitSet::with_capacity(self.arena.goals.len());
        let survey = (goals.len() > 2).then(|| self.survey(set)).transpose()?;
        for (goal, aim) in self.lessons.aims.iter_enumerated() {
            let is_pending = match survey.as_ref().and_then(|own| self.arena.plainly_meets(&own.hull, aim.pending)) {
                Some(known) => known,
                None => self.arena.diagrams().meets(set, aim.pending)?,
            };
            goals.set(goal.index(), is_pending);
        }
        self.arena.diagrams().spend(goals.len() / 2)?;
        Ok(self.pending.entry(set).or_insert(Rc::new(goals)).clone())
    }

    /// To be called when a goal has been excused somewhere.
    pub fn forget(&mut self) {
        self.pending.clear();
    }

    pub fn start(&mut self) -> Result<Option<Arrival>> {
        let Outcome::Leads(states) = self.entered(self.arena.initial)? else { return Ok(None) };
        let belief = Belief { states, owing: Set::EMPTY, owed: (*self.pending(states)?).clone() };
        Ok(Some(Arrival { belief, target: None, ends_round: true }))
    }

    fn entered(&mut self, image: Set) -> Result<Outcome<Set>> {
        let Arena { product, uncontrolled, .. } = &mut *self.arena;
        let diagrams = &mut product.space.diagrams;
        let drift = if self.lessons.is_closed { image } else { uncontrolled.reach(diagrams, image, Set::ALL)? };
        if diagrams.meets(drift, self.lessons.lost)? {
            return Ok(Outcome::Unsafe);
        }
        let states = self.unheeded.reach(diagrams, image, Set::ALL)?;
        diagrams.spend(self.dead.len())?;
        for &dead in &self.dead {
            if diagrams.is_subset(dead, states)? {
                return Ok(Outcome::Unsafe);
            }
        }
        Ok(Outcome::Leads(states))
    }

    /// The belief after a heeded action.
    pub fn after(&mut self, states: Set, action: Action) -> Result<Outcome<Set>> {
        let (image, forbidden) = (self.arena.after(states, action, Set::ALL)?, self.arena.forbidden.on(action));
        if image.is_empty() {
            return Ok(Outcome::Impossible);
        }
        let (enabled, is_public) = (self.arena.product.enabled(action), self.arena.network.alphabet.is_public(action));
        let diagrams = self.arena.diagrams();
        let forbidden = diagrams.intersection(forbidden, enabled)?;
        if diagrams.meets(states, forbidden)? {
            return Ok(Outcome::Unsafe);
        }
        if self.is_strict && is_public {
            if !diagrams.meets(image, self.lessons.honest)? && diagrams.meets(states, self.lessons.honest)? {
                return Ok(Outcome::Unsafe);
            }
            for lasting in self.lessons.aims.iter().filter_map(|aim| aim.lasting) {
                if !diagrams.is_subset(image, lasting)? && diagrams.is_subset(states, lasting)? {
                    return Ok(Outcome::Unsafe);
                }
            }
        }
        self.entered(image)
    }

    /// The states whose runs owe `target` after a heeded action.
    pub fn owing_after(&mut self, owing: Set, target: GoalId, action: Action) -> Result<Set> {
        let (met, pending) = (self.arena.goals[target].met.steps.on(action), self.lessons.aims[target].pending);
        let unmet = self.arena.diagrams().difference(owing, met)?;
        let image = self.arena.after(unmet, action, pending)?;
        let closed = self.unheeded.reach(self.arena.diagrams(), image, pending)?;
        // A relation of its own is dear, and is needed only if an unheeded step can meet the target from here.
        let (met, mut is_near) = (self.arena.goals[target].met.clone(), false);
        for &(action, _) in met.steps.special.iter().filter(|own| !self.heeded.contains(own.0) && !own.1.is_empty()) {
            let enabled = self.arena.product.enabled(action);
            is_near = is_near || self.arena.diagrams().meets(closed, enabled)?;
        }
        if closed == image || !is_near && met.steps.usual == met.states {
            return Ok(closed);
        } else if !self.unmet.contains_key(&target) {
            let moves = self.arena.avoiding(target, |action| !self.heeded.contains(action))?;
            self.unmet.insert(target, moves.unwrap_or_else(|| self.unheeded.clone()));
        }
        self.unmet[&target].reach(self.arena.diagrams(), image, pending)
    }

    /// The states of `owing` in which the coordinator cannot leave the rest to the environment.
    pub fn unfinished(&mut self, owing: Set, target: GoalId) -> Result<Set> {
        let unfinished = if self.lessons.aims[target].may_end { self.lessons.unfinished } else { Set::ALL };
        self.arena.diagrams().intersection(owing, unfinished)
    }

    /// Those of `goals` that every run meets, or has no need to, when it takes `action`.
    pub fn met_by(&mut self, states: Set, action: Action, goals: &FixedBitSet) -> Result<FixedBitSet> {
        let (mut met, enabled) = (FixedBitSet::with_capacity(goals.len()), self.arena.product.enabled(action));
        self.arena.diagrams().spend(goals.count_ones(..) / 2)?;
        for goal in goals.ones().map(GoalId::new) {
            let (mark, pending) = (&self.arena.goals[goal].met, self.lessons.aims[goal].pending);
            let (steps, is_idle) = (mark.steps.on(action), [Set::EMPTY, mark.states].contains(&mark.steps.on(action)));
            if !is_idle {
                let diagrams = self.arena.diagrams();
                let unmet = diagrams.difference(pending, steps)?;
                let unmet = diagrams.intersection(unmet, enabled)?;
                met.set(goal.index(), !diagrams.meets(states, unmet)?);
            }
        }
        Ok(met)
    }

    /// What an edge brings from a state with this belief and target. Unless `may_end_round`, the round goes on.
    pub fn flow(
        &mut self,
        from: &Belief,
        target: Option<GoalId>,
        action: Action,
        may_end_round: bool,
    ) -> Result<Outcome<Arrival>> {
        let states = match self.after(from.states, action)? {
            Outcome::Leads(states) => states,
            Outcome::Impossible => return Ok(Outcome::Impossible),
            Outcome::Unsafe => return Ok(Outcome::Unsafe),
        };
        let owing = target.map_or(Ok(Set::EMPTY), |target| self.owing_after(from.owing, target, action))?;
        let (pending, mut owed) = (self.pending(states)?, from.owed.clone());
        owed.intersect_with(&pending);
        owed.difference_with(&self.met_by(from.states, action, &owed)?);
        target.filter(|_| owing.is_empty()).into_iter().for_each(|target| owed.remove(target.index()));
        let ends_round = may_end_round && owed.is_clear();
        let belief = Belief { states, owing, owed: if ends_round { (*pending).clone() } else { owed } };
        Ok(Outcome::Leads(Arrival { belief, target: target.filter(|_| !ends_round && !owing.is_empty()), ends_round }))
    }

    /// The states of an arrival that owe `target`.
    pub fn owing(&mut self, arrival: &Arrival, target: Option<GoalId>) -> Result<Set> {
        match target {
            None => Ok(Set::EMPTY),
            Some(_) if target == arrival.target => Ok(arrival.belief.owing),
            Some(goal) => self.arena.diagrams().intersection(arrival.belief.states, self.lessons.aims[goal].pending),
        }
    }

    /// The states of `set` in which none of the `offered` actions is enabled.
    pub fn refusing(&mut self, set: Set, offered: impl Iterator<Item = Action>) -> Result<Set> {
        let Arena { product, network, .. } = &mut *self.arena;
        let enabled = Vec::from_iter(offered.filter(|&a| network.alphabet.is_public(a)).map(|a| product.enabled(a)));
        let enabled = product.space.diagrams.union_of(enabled)?;
        product.space.diagrams.difference(set, enabled)
    }
}
