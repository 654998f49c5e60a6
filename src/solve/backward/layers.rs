//! The states from which one goal can be forced, in layers by their distance from it.
//!
//! In a layer, the environment cannot stay for ever unless it is unfair or breaks a premise. As a rule one offer leads
//! out of it. Distances count steps, and sets that count have large diagrams. But actions that cannot recur need no
//! ranking: they form a *batch*, may be taken in any order, and lie in one layer.
//!
//! Where no layer can be forced, the coordinator must try again and again. It then takes the shortest way that a
//! helpful environment would allow (Cimatti and others, AIJ 2003), as far as the premises rule out its cycles. If none
//! is left, it does the same among the states that withhold one premise, as in GR(1) (Bloem and others, JCSS 2012).
//! Invariant: no step that a [`Plan`] allows leads to a state that was added later.

use std::collections::BTreeMap;

use super::cycles::Reliance;
use super::game::{Aim, Edges, Game, Scope, edges};
use crate::base::error::Result;
use crate::model::Action;
use crate::sets::mdd::{Diagrams, Set};
use crate::sets::{Moves, Steps};
use crate::solve::arena::PremiseId;

/// A way to meet one goal.
#[derive(Clone, Default)]
pub struct Plan {
    pub states: Set,
    /// The states in which each action is offered.
    pub offers: BTreeMap<Action, Set>,
    /// The states in which nothing that the coordinator does can harm the goal.
    pub free: Set,
    /// The states in which nothing is offered, and which the environment need not leave.
    pub waiting: Set,
    /// The states in which nothing is offered, between two tries.
    pub hoping: Set,
}

impl Plan {
    pub fn sets(&mut self) -> impl Iterator<Item = &mut Set> {
        self.offers.values_mut().chain([&mut self.states, &mut self.free, &mut self.waiting, &mut self.hoping])
    }

    /// Adds a plan for other states.
    pub fn extend(&mut self, other: &Plan, sets: &mut Diagrams) -> Result<()> {
        for (&action, &states) in &other.offers {
            let own = self.offers.entry(action).or_default();
            *own = sets.union(*own, states)?;
        }
        (self.states, self.free) = (sets.union(self.states, other.states)?, sets.union(self.free, other.free)?);
        (self.waiting, self.hoping) =
            (sets.union(self.waiting, other.waiting)?, sets.union(self.hoping, other.hoping)?);
        Ok(())
    }

    /// The states in which something is offered.
    pub fn active(&self, sets: &mut Diagrams) -> Result<Set> {
        sets.union_of(self.offers.values().copied())
    }
}

/// What holds for all layers of one goal.
#[derive(Clone)]
pub struct Task {
    pub scope: Scope,
    /// The steps that leave the goal where it was. They neither meet it, nor are they resets.
    pub unmet: Steps,
    /// Those of the environment.
    pub drift: Moves,
    pub reliance: Reliance,
    /// The premises that are the goal's own, of which it may break one.
    pub ceasing: Vec<PremiseId>,
}

#[derive(Clone)]
struct Layer {
    states: Set,
    aim: Aim,
    /// Sorted. Each is offered where it is good.
    actions: Vec<Action>,
    /// For a batch, the states that came before it.
    base: Option<Set>,
}

impl Game<'_> {
    /// A plan for as many states of `rest` as can be won. All other states of the task's bound are won already.
    pub fn plan(&mut self, mut task: Task, mut rest: Set, is_patient: bool) -> Result<Plan> {
        let (mut generation, mut plan) = (self.sets().checkpoint(), Plan::default());
        while !rest.is_empty() {
            let mut part = self.force(&task, rest)?;
            rest = self.sets().difference(rest, part.states)?;
            plan.extend(&part, self.sets())?;
            if rest.is_empty() {
                break;
            }
            part = self.persist(&task, rest)?;
            if !is_patient && part.hoping == rest {
                // In a dead end, whoever has the turn will offer something.
                let needy = self.needy(&task.scope, rest)?;
                let free = if needy.is_empty() { needy } else { self.free(&task, rest)? };
                let active = part.active(self.sets())?;
                let wanted = self.sets().difference(active, needy)?;
                part.free = self.sets().difference(free, wanted)?;
            }
            if part.states.is_empty() && !task.reliance.breakable.is_empty() {
                part.states = self.free(&task, rest)?;
                part.free = part.states;
            }
            if part.states.is_empty() && task.reliance.breakable == task.ceasing {
                break;
            } else if part.states.is_empty() {
                task.reliance.breakable.clone_from(&task.ceasing);
            }
            rest = self.sets().difference(rest, part.states)?;
            plan.extend(&part, self.sets())?;
            self.collect(&mut generation, plan.sets().chain([&mut rest]));
        }
        if is_patient {
            plan.hoping = Set::EMPTY;
        } else {
            let active = plan.active(self.sets())?;
            let passive = self.sets().difference(plan.states, active)?;
            plan.hoping = self.sets().intersection(plan.hoping, passive)?;
            plan.waiting = self.cycles(&Reliance::default(), &edges(&task.unmet, &self.uncontrolled), passive)?;
        }
        Ok(plan)
    }

    /// The states of `set` in which the environment can stay for ever, if those of `offering` offer something.
    fn stalls(&mut self, task: &Task, set: Set, offering: Set) -> Result<Set> {
        let taken = if self.arena.specification.fairness { offering } else { Set::EMPTY };
        let silent = self.sets().union(taken, task.scope.hurried)?;
        let silent = self.sets().difference(set, silent)?;
        self.cycles(&task.reliance, &edges(&task.unmet, &self.uncontrolled), silent)
    }

    /// The states of `set` from which the environment can neither stall, nor get to other states of `rest`.
    fn secure(&mut self, task: &Task, set: Set, rest: Set, offering: Set) -> Result<Set> {
        let silent = self.sets().difference(set, offering)?;
        let lost = [self.stalls(task, set, offering)?, self.needy(&task.scope, silent)?];
        let (outside, calm) = (self.sets().difference(rest, set)?, self.sets().difference(set, task.scope.hurried)?);
        let lost = self.sets().union_of(lost.into_iter().chain([outside]))?;
        let lost = task.drift.coreach(self.sets(), lost, calm)?;
        self.sets().difference(set, lost)
    }

    /// The layers that need no second try.
    fn force(&mut self, task: &Task, mut rest: Set) -> Result<Plan> {
        let (public, mut layers) = (self.public.clone(), Vec::new());
        while !rest.is_empty() {
            let aim = Aim::surely(self.sets().difference(task.scope.bound, rest)?);
            let offering = self.offering(&task.scope, &public, aim, rest)?;
            let states = self.secure(task, rest, rest, offering)?;
            if states.is_empty() {
                break;
            }
            let ready = self.sets().intersection(states, offering)?;
            let layer = self.layer(task, states, ready, aim, &layers)?;
            let states = self.widen(task, layer, &mut layers, rest, None)?;
            rest = self.sets().difference(rest, states)?;
        }
        self.plan_of(task, &layers)
    }

    /// A layer with few actions for its `ready` states, and with those of the `earlier` layers if possible.
    fn layer(&mut self, task: &Task, states: Set, mut ready: Set, aim: Aim, earlier: &[Layer]) -> Result<Layer> {
        let (hull, mut actions) = (self.arena.hull(ready)?, Vec::new());
        let mut candidates = self.possible(&hull, &self.public.clone())?;
        candidates
            .sort_by_cached_key(|action| earlier.iter().rev().take_while(|own| !own.actions.contains(action)).count());
        for action in candidates {
            if ready.is_empty() {
                break;
            }
            let served = self.offering(&task.scope, &[action], aim, ready)?;
            ready = self.sets().difference(ready, served)?;
            actions.extend((!served.is_empty()).then_some(action));
        }
        assert!(ready.is_empty(), "each ready state has a good action");
        actions.sort_unstable();
        Ok(Layer { states, aim, base: actions.is_empty().then_some(aim.near), actions })
    }

    /// Adds a layer: as a batch if it can be one, and best as one with the last. Gives its states. With `stalls`, the
    /// environment is taken to help, except in those states.
    fn widen(
        &mut self,
        task: &Task,
        layer: Layer,
        all: &mut Vec<Layer>,
        rest: Set,
        stalls: Option<Set>,
    ) -> Result<Set> {
        let mut wider = None;
        if let Some(last) = all.last().filter(|last| last.base.is_some()) {
            let mut actions = [&last.actions[..], &layer.actions].concat();
            actions.sort_unstable();
            actions.dedup();
            let (states, rest) = (self.sets().union(layer.states, last.states)?, self.sets().union(rest, last.states)?);
            wider = self.batch(task, Layer { states, actions, base: last.base, ..layer }, rest, stalls)?;
            all.pop_if(|_| wider.is_some());
        }
        if wider.is_none() && !layer.actions.is_empty() {
            wider = self.batch(task, Layer { base: Some(layer.aim.near), ..layer.clone() }, rest, stalls)?;
        }
        all.push(wider.unwrap_or(layer));
        Ok(all[all.len() - 1].states)
    }

    /// The states of `rest` from which the actions of `seed` lead to its base in any order, if its own are among them.
    fn batch(&mut self, task: &Task, seed: Layer, rest: Set, stalls: Option<Set>) -> Result<Option<Layer>> {
        let (base, mut all) =
            (seed.base.expect("a batch has a base"), [&seed.actions[..], &self.uncontrolled].concat());
        all.sort_unstable();
        let recurring = self.recurring(&task.reliance, &edges(&task.unmet, &all), rest)?;
        if recurring.iter().any(|edge| seed.actions.binary_search(&edge.0).is_ok()) {
            return Ok(None);
        }
        let mut within = rest;
        if let Some(stalls) = stalls {
            let offering = self.offering(&task.scope, &seed.actions, Aim::surely(seed.aim.bound), stalls)?;
            let lost = self.sets().difference(stalls, offering)?;
            within = self.sets().difference(rest, lost)?;
        }
        let mut states = self.moves(&edges(&task.scope.allowed, &all))?.coreach(self.sets(), seed.states, within)?;
        while self.sets().is_subset(seed.states, states)? {
            let near = self.sets().union(states, base)?;
            let aim = Aim { near, bound: if stalls.is_some() { seed.aim.bound } else { near } };
            let offering = self.offering(&task.scope, &seed.actions, aim, states)?;
            let kept = match stalls {
                None => self.secure(task, states, rest, offering)?,
                Some(stalls) => {
                    let lost = self.sets().difference(stalls, offering)?;
                    self.sets().difference(states, lost)?
                }
            };
            if std::mem::replace(&mut states, kept) == kept {
                return Ok(Some(Layer { states, aim, ..seed }));
            }
        }
        Ok(None)
    }

    fn plan_of(&mut self, task: &Task, layers: &[Layer]) -> Result<Plan> {
        let mut plan = Plan::default();
        for Layer { states, aim, actions, .. } in layers {
            for &action in actions {
                let good = self.offering(&task.scope, &[action], *aim, *states)?;
                let own = plan.offers.entry(action).or_default();
                *own = self.sets().union(*own, good)?;
            }
            plan.states = self.sets().union(plan.states, *states)?;
        }
        Ok(plan)
    }

    /// The states of `rest` from which every run that stays there breaks a premise, whatever is offered.
    fn free(&mut self, task: &Task, rest: Set) -> Result<Set> {
        let (reliance, all) = (&task.reliance, self.public.clone());
        let (quiet, mut all) = (edges(&task.unmet, &self.uncontrolled), edges(&task.unmet, &all));
        all.extend(&quiet);
        all.sort_unstable();
        let lost = [self.cycles(reliance, &quiet, rest)?, self.cycles(reliance, &all, rest)?];
        let lost = self.sets().union_of(lost)?;
        let lost = self.moves(&all)?.coreach(self.sets(), lost, rest)?;
        self.sets().difference(rest, lost)
    }

    /// States of `rest` that are won by an urgent action, by trying again, or by waiting for one premise.
    fn persist(&mut self, task: &Task, rest: Set) -> Result<Plan> {
        let won = self.sets().difference(task.scope.bound, rest)?;
        let states = self.offering(&task.scope, &self.urgent(), Aim::surely(won), rest)?;
        if !states.is_empty() {
            let layer = Layer { states, aim: Aim::surely(won), actions: self.urgent(), base: None };
            return self.plan_of(task, &[layer]);
        } else if task.reliance.premises.is_empty() {
            return Ok(Plan::default());
        }
        let (hopeful, plan) = self.retry(task.clone(), rest, won)?;
        if hopeful.is_empty() || !plan.states.is_empty() {
            return Ok(plan);
        }
        for &premise in &task.reliance.premises {
            let (response, mut task) = (self.arena.premises[premise].response.clone(), task.clone());
            let unmet = self.sets().difference(hopeful, response.states)?;
            let meeting = self.taking(&edges(&task.unmet, &self.uncontrolled), &response.steps, rest, unmet)?;
            task.scope.hurried = self.sets().union(task.scope.hurried, meeting)?;
            let others = self.relevant(&response.steps, unmet)?.complement(self.sets())?;
            task.scope.allowed = Steps::intersection(&[&task.scope.allowed, &others], self.sets())?;
            let plan = self.retry(task, unmet, won)?.1;
            if !plan.states.is_empty() {
                return Ok(plan);
            }
        }
        Ok(Plan::default())
    }

    /// The states of `set` that can keep `won` within reach, and a plan for those in which that is enough.
    fn retry(&mut self, mut task: Task, mut set: Set, won: Set) -> Result<(Set, Plan)> {
        let (public, drifting) = (self.public.clone(), edges(&task.unmet, &self.uncontrolled));
        let (leaving, mut layers) = (task.unmet.complement(self.sets())?, Vec::new());
        loop {
            set = self.keep(&mut task.scope, &task.drift, set, won)?;
            let stalls = [self.stalls(&task, set, Set::EMPTY)?, self.needy(&task.scope, set)?];
            let (stalls, bound) = (self.sets().union_of(stalls)?, self.sets().union(set, won)?);
            let passive = self.sets().difference(set, stalls)?;
            let near = self.taking(&edges(&Steps::ALL, &self.uncontrolled), &leaving, Set::ALL, passive)?;
            let mut near = self.sets().union(near, won)?;
            layers.clear();
            let left = loop {
                near = task.drift.coreach(self.sets(), near, passive)?;
                let (left, aim) = (self.sets().difference(set, near)?, Aim { near, bound });
                let ready = self.offering(&task.scope, &public, aim, left)?;
                if ready.is_empty() {
                    break left;
                }
                let layer = self.layer(&task, ready, ready, aim, &layers)?;
                let states = self.widen(&task, layer, &mut layers, left, Some(stalls))?;
                near = self.sets().union(near, states)?;
            };
            if left.is_empty() {
                break;
            }
            set = self.sets().difference(set, left)?;
        }
        let mut plan = self.plan_of(&task, &layers)?;
        let (calm, mut all) = (self.sets().complement(task.scope.hurried)?, Edges::new());
        let offers = plan.offers.iter().map(|(&action, &states)| (action, states, task.unmet.on(action)));
        for (action, states, unmet) in drifting.into_iter().map(|edge| (edge.0, calm, edge.1)).chain(offers) {
            all.push((action, self.sets().intersection(states, unmet)?));
        }
        all.retain(|edge| !edge.1.is_empty());
        all.sort_unstable();
        let active = plan.active(self.sets())?;
        let lost = [self.stalls(&task, set, active)?, self.cycles(&task.reliance, &all, set)?];
        let mut lost = self.sets().union_of(lost)?;
        if !lost.is_empty() {
            lost = self.moves(&all)?.coreach(self.sets(), lost, set)?;
        }
        (plan.states, plan.hoping) = (set, set);
        for own in plan.sets() {
            *own = self.sets().difference(*own, lost)?;
        }
        Ok((set, plan))
    }

    /// The same steps from the states of `set`, in a form that reads no state if that can be.
    pub fn relevant(&mut self, steps: &Steps, set: Set) -> Result<Steps> {
        let sets = self.sets();
        steps.map(|own| match sets.meets(own, set)? {
            true if sets.is_subset(set, own)? => Ok(Set::ALL),
            true => Ok(own),
            false => Ok(Set::EMPTY),
        })
    }

    /// Gives each state of `needy` a safe action. The action that serves most states comes first.
    pub fn keep_alive(&mut self, scope: &Scope, mut needy: Set) -> Result<Plan> {
        let (hull, mut plan, mut all) = (self.arena.hull(needy)?, Plan::default(), Vec::new());
        for action in self.possible(&hull, &self.public.clone())? {
            let allowed = self.offering(scope, &[action], Aim::surely(scope.bound), needy)?;
            all.push((self.sets().log_size(allowed), action, allowed));
        }
        all.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (_, action, allowed) in all {
            let needed = self.sets().intersection(needy, allowed)?;
            needy = self.sets().difference(needy, needed)?;
            plan.offers.extend((!needed.is_empty()).then_some((action, allowed)));
        }
        assert!(needy.is_empty(), "a kept state that needs an offer has one");
        Ok(plan)
    }
}
