//! Whether a bad run can follow a cycle of the draft.
//!
//! A run that ends infinitely many rounds meets every goal that it owes, so for those only the other edges matter.
//! A bad run takes public actions for ever, or it *stalls* among states that refuse the offer. Each case is narrowed
//! as by Emerson and Lei (1987), after cheap cuts on the coordinator's graph and on single levels.
//! Invariant: a [`Region`] holds the tail of every bad run. It may hold more, which only costs a merge.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::beliefs::Beliefs;
use super::draft::{Node, NodeId};
use crate::base::error::Result;
use crate::model::graph::{self, Sweep};
use crate::model::{Action, ActionSet};
use crate::sets::Moves;
use crate::sets::mdd::Set;
use crate::solve::arena::{Arena, GoalId, Hull, IndexVec, Mark, OperatorId, PremiseId};

#[derive(Clone, Copy, PartialEq, Eq)]
struct Jump {
    from: usize,
    action: Action,
    guard: Set,
    to: usize,
}

#[derive(Clone, PartialEq, Eq)]
struct Region {
    /// For each of some states of the coordinator.
    sets: Vec<Set>,
    jumps: Vec<Jump>,
    /// The operators on which the coordinator stays.
    loops: Vec<OperatorId>,
    /// A run must take public actions for ever.
    synchronises: bool,
    /// No step meets it.
    missed: Option<GoalId>,
}

#[derive(Default)]
pub struct Cycles {
    loops: FxHashMap<(Option<GoalId>, ActionSet), Moves>,
    /// Sets in which no bad run can stall.
    lively: FxHashSet<Set>,
}

impl Cycles {
    /// Whether a bad run passes one of the `touched` states for ever, or the state `linked` on any edges.
    pub fn has_bad(
        &mut self,
        beliefs: &mut Beliefs,
        nodes: &IndexVec<NodeId, Node>,
        linked: NodeId,
        touched: &BTreeSet<NodeId>,
    ) -> Result<bool> {
        let is_ceasing = |goal: &GoalId| beliefs.lessons.aims[*goal].lasting.is_some();
        let (ceasing, recurring): (Vec<_>, Vec<_>) = beliefs.arena.goals.indices().partition(is_ceasing);
        let all = touched.iter().copied().chain([linked]).filter(|_| !ceasing.is_empty()).collect();
        for (mut goals, touched, crosses) in [(recurring, touched, false), (ceasing, &all, true)] {
            if touched.is_empty() {
                continue;
            }
            // The likeliest to be missed comes first.
            goals.sort_by_key(|&goal| {
                (nodes[linked].target != Some(goal), !nodes[linked].belief.owed.contains(goal.index()))
            });
            let edges = |id: usize| {
                nodes[id]
                    .edges
                    .iter()
                    .filter(move |edge| crosses || !edge.ends_round)
                    .filter_map(|edge| Some((edge.action, edge.to?.index())))
            };
            let part = graph::components(nodes.len(), |id| edges(id).map(|edge| edge.1));
            beliefs.arena.diagrams().spend(2 * nodes.len() + goals.len() / 4)?;
            let parts = BTreeSet::from_iter(touched.iter().map(|id| part[id.index()]));
            let is_cyclic = |id: usize| beliefs.lessons.may_stall || edges(id).any(|edge| part[edge.1] == part[id]);
            let members = Vec::from_iter((0..nodes.len()).filter(|&id| parts.contains(&part[id]) && is_cyclic(id)));
            let jump =
                |from, (action, to)| Some(Jump { from, action, guard: Set::ALL, to: members.binary_search(&to).ok()? });
            let jumps =
                members.iter().enumerate().flat_map(|(from, &id)| edges(id).filter_map(move |edge| jump(from, edge)));
            let (jumps, effects) = (jumps.collect(), &beliefs.arena.effects);
            let loops = members.iter().flat_map(|&id| &nodes[id].survey.uncontrolled).copied();
            let loops =
                BTreeSet::from_iter(loops.filter(|&own| !beliefs.heeded.contains(effects.operators[own].action)));
            let sets = members.iter().map(|&id| nodes[id].belief.states).collect();
            let region = Region { sets, jumps, loops: Vec::from_iter(loops), synchronises: true, missed: None };
            if self.breaking(beliefs, region.clone(), &goals)?.is_some() {
                return Ok(true);
            }
            if beliefs.lessons.may_stall {
                let mut refusing = |&id: &usize| refusing(beliefs, nodes[id].belief.states, nodes[id].actions());
                let sets = members.iter().map(&mut refusing).collect::<Result<_>>()?;
                if self.stall(beliefs, Region { sets, ..region }, &goals)?.is_some() {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// States of one belief among which a bad run can go on for ever, refusing what is `offered`.
    pub fn stalling(
        &mut self,
        beliefs: &mut Beliefs,
        states: Set,
        offered: &[Action],
        target: Option<GoalId>,
    ) -> Result<Set> {
        let states =
            if beliefs.lessons.may_stall { refusing(beliefs, states, offered.iter().copied())? } else { Set::EMPTY };
        if states.is_empty() || self.lively.contains(&states) {
            return Ok(Set::EMPTY);
        }
        let (loops, mut goals) =
            (beliefs.survey(states)?.uncontrolled.clone(), Vec::from_iter(beliefs.arena.goals.indices()));
        goals.sort_by_key(|&goal| Some(goal) != target);
        let region = Region { sets: vec![states], jumps: Vec::new(), loops, synchronises: false, missed: None };
        let found = self.stall(beliefs, region, &goals)?;
        self.lively.extend(found.is_none().then_some(states));
        Ok(found.map_or(Set::EMPTY, |found| found.sets[0]))
    }

    fn stall(&mut self, beliefs: &mut Beliefs, mut region: Region, goals: &[GoalId]) -> Result<Option<Region>> {
        let arena = &mut *beliefs.arena;
        region.synchronises = false;
        region.jumps.retain(|jump| !arena.network.alphabet.is_public(jump.action));
        if region.jumps.is_empty() {
            region.sets.iter_mut().filter(|set| self.lively.contains(set)).for_each(|set| *set = Set::EMPTY);
        }
        let taus = Vec::from_iter(
            region.loops.iter().copied().filter(|&own| arena.effects.operators[own].action == Action::TAU),
        );
        if !taus.is_empty() {
            let may_end = arena.may_end;
            let sets =
                region.sets.iter().map(|&set| arena.diagrams().difference(set, may_end)).collect::<Result<_>>()?;
            if let Some(found) = self.narrow(beliefs, Region { sets, jumps: Vec::new(), loops: taus, ..region }, &[])? {
                return Ok(Some(found));
            }
        }
        self.breaking(beliefs, region, goals)
    }

    /// A part of `region` in which a run can keep the premises of a goal and miss the goal.
    fn breaking(&mut self, beliefs: &mut Beliefs, region: Region, goals: &[GoalId]) -> Result<Option<Region>> {
        let Some(region) = (if goals.is_empty() { None } else { self.cut(beliefs, region, &[])? }) else {
            return Ok(None);
        };
        let (hull, mut kept) = (region.hull(beliefs)?, FxHashMap::default());
        for (tried, &goal) in goals.iter().enumerate() {
            let (contract, open) = (beliefs.arena.goals[goal].contract, beliefs.arena.goals[goal].pending);
            if beliefs.arena.plainly_meets(&hull, open) == Some(false) {
                continue;
            }
            let premises = beliefs.arena.contracts[contract].premises.clone();
            // What the premises rule out is shared by all their goals.
            if tried > 0 && !kept.contains_key(&contract) {
                kept.insert(contract, self.narrow(beliefs, region.clone(), &premises)?);
            }
            let Some(mut own) = kept.get(&contract).map_or_else(|| Some(region.clone()), Clone::clone) else {
                continue;
            };
            let (met, arena) = (beliefs.arena.goals[goal].met.clone(), &mut *beliefs.arena);
            own.sets
                .iter_mut()
                .try_for_each(|set| arena.diagrams().intersection(*set, open).map(|part| *set = part))?;
            own.ban(arena, &met, None)?;
            if let Some(found) = self.narrow(beliefs, Region { missed: Some(goal), ..own }, &premises)? {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// Drops what lies on no cycle of the graph or of some level, and the requests that no action there answers.
    fn cut(&mut self, beliefs: &mut Beliefs, mut region: Region, premises: &[PremiseId]) -> Result<Option<Region>> {
        loop {
            let size = (region.jumps.len(), region.loops.len());
            let &mut Region { ref mut sets, ref mut jumps, ref loops, synchronises, .. } = &mut region;
            jumps.retain(|jump| !(jump.guard.is_empty() || sets[jump.from].is_empty() || sets[jump.to].is_empty()));
            let leaving = |from: usize| {
                jumps[jumps.partition_point(|jump| jump.from < from)..].iter().take_while(move |jump| jump.from == from)
            };
            let part = graph::components(sets.len(), |from| leaving(from).map(|jump| jump.to));
            jumps.retain(|jump| part[jump.from] == part[jump.to]);
            let alphabet = &beliefs.arena.network.alphabet;
            if synchronises || loops.is_empty() {
                let moving = jumps.iter().filter(|jump| !synchronises || alphabet.is_public(jump.action));
                let moving = BTreeSet::from_iter(moving.map(|jump| part[jump.from]));
                sets.iter_mut().zip(&part).filter(|own| !moving.contains(own.1)).for_each(|own| *own.0 = Set::EMPTY);
            }
            if sets.iter().all(|set| set.is_empty()) {
                return Ok(None);
            }
            let (hull, arena) = (region.hull(beliefs)?, &mut *beliefs.arena);
            let Arena { effects, product, .. } = arena;
            let taken = alphabet.set(region.jumps.iter().map(|jump| jump.action));
            let operators = taken.iter().flat_map(|action| effects.of_action(action)).chain(&region.loops).copied();
            let live =
                BTreeSet::from_iter(effects.recurring(&hull, operators.collect(), &mut product.space.diagrams)?);
            let actions = alphabet.set(live.iter().map(|&operator| effects.operators[operator].action));
            region.loops.retain(|operator| live.contains(operator));
            region.jumps.retain(|jump| actions.contains(jump.action));
            arena.diagrams().spend(premises.len() + 2 * region.sets.len() + size.0)?;
            let mut has_banned = false;
            for premise in premises.iter().map(|&premise| &beliefs.arena.premises[premise]) {
                let may_recur = |mark: &Mark| {
                    let may_hold = |states| beliefs.arena.plainly_meets(&hull, states) != Some(false);
                    may_hold(mark.steps.usual)
                        || mark.steps.special.iter().any(|own| actions.contains(own.0) && may_hold(own.1))
                };
                match &premise.requests[..] {
                    [] if !may_recur(&premise.response) => return Ok(None),
                    [request]
                        if request.steps.usual.is_empty() && may_recur(request) && !may_recur(&premise.response) =>
                    {
                        let is_free = |action| request.steps.on(action) != Set::ALL;
                        region.jumps.retain(|jump| is_free(jump.action));
                        region.loops.retain(|&own| is_free(beliefs.arena.effects.operators[own].action));
                        has_banned = true;
                    }
                    _ => {}
                }
            }
            if size == (region.jumps.len(), region.loops.len()) && (!has_banned || size.0 + size.1 > 0) {
                return Ok(Some(region));
            }
        }
    }

    /// Shrinks `region` until each state has a way on, and can reach the response to each request that it can make.
    fn narrow(&mut self, beliefs: &mut Beliefs, mut region: Region, premises: &[PremiseId]) -> Result<Option<Region>> {
        loop {
            let Some(before) = self.cut(beliefs, region, premises)? else { return Ok(None) };
            region = before.clone();
            let (hull, arena) = (region.hull(beliefs)?, &mut *beliefs.arena);
            let (alphabet, loops) = (&arena.network.alphabet, self.moves(arena, &region)?);
            let mut onward = vec![Set::EMPTY; region.sets.len()];
            if !region.synchronises {
                for (own, &set) in onward.iter_mut().zip(&region.sets) {
                    *own = loops.before(arena.diagrams(), set, set)?;
                }
            }
            region.add_sources(arena, &mut onward, |a| {
                if alphabet.is_public(a) || !before.synchronises { Set::ALL } else { Set::EMPTY }
            })?;
            region.sets = if region.synchronises { region.coreach(arena, &loops, onward)? } else { onward };
            // Responses that are out of reach everywhere come first, since they cost no fixpoint.
            let mut answers = Vec::new();
            for &premise in premises {
                let (requests, response) =
                    (&arena.premises[premise].requests, arena.premises[premise].response.clone());
                let is_moot = requests.iter().any(|request| !region.may_take(arena, &hull, request));
                if !is_moot && !arena.plainly_covers(&hull, response.states) {
                    let sources = region.sources(arena, &response)?;
                    let is_unanswered = sources.iter().all(|set| set.is_empty());
                    answers.insert(if is_unanswered { 0 } else { answers.len() }, (premise, sources));
                }
            }
            let mut choice = None;
            for (premise, sources) in answers {
                if region.sets.iter().all(|set| set.is_empty()) {
                    return Ok(None);
                }
                let answered = region.coreach(arena, &loops, sources)?;
                match &arena.premises[premise].requests.clone()[..] {
                    _ if answered == region.sets => {}
                    [] => region.sets = answered,
                    [request] => region.ban(arena, request, Some(&answered))?,
                    _ => choice = Some((premise, answered)),
                }
            }
            if region != before {
                continue;
            }
            // One of several requests must cease.
            let Some((premise, answered)) = choice else { return Ok(Some(region)) };
            let others = Vec::from_iter(premises.iter().copied().filter(|&other| other != premise));
            for request in beliefs.arena.premises[premise].requests.clone() {
                let mut own = region.clone();
                own.ban(beliefs.arena, &request, Some(&answered))?;
                if let Some(found) = self.narrow(beliefs, own, &others)? {
                    return Ok(Some(found));
                }
            }
            return Ok(None);
        }
    }

    fn moves(&mut self, arena: &mut Arena, region: &Region) -> Result<Moves> {
        let actions = region.loop_actions(arena);
        if let Some(goal) = region.missed {
            if let Some(known) = self.loops.get(&(region.missed, actions.clone())) {
                return Ok(known.clone());
            } else if let Some(moves) = arena.avoiding(goal, |action| actions.contains(action))? {
                return Ok(self.loops.entry((region.missed, actions)).or_insert(moves).clone());
            }
        }
        if let Some(known) = self.loops.get(&(None, actions.clone())) {
            return Ok(known.clone());
        }
        let moves = arena.product.moves(|action| actions.contains(action))?;
        Ok(self.loops.entry((None, actions)).or_insert(moves).clone())
    }
}

/// The states in which a run may stall and still count.
fn refusing(beliefs: &mut Beliefs, states: Set, offered: impl Iterator<Item = Action>) -> Result<Set> {
    if beliefs.arena.specification.fairness { beliefs.refusing(states, offered) } else { Ok(states) }
}

impl Region {
    fn hull(&self, beliefs: &mut Beliefs) -> Result<Hull> {
        let mut hull = beliefs.survey(Set::EMPTY)?.hull.clone();
        for &set in self.sets.iter().filter(|set| !set.is_empty()) {
            hull.extend(&beliefs.survey(set)?.hull);
        }
        Ok(hull)
    }

    fn loop_actions(&self, arena: &Arena) -> ActionSet {
        arena.network.alphabet.set(self.loops.iter().map(|&operator| arena.effects.operators[operator].action))
    }

    fn has_loop(&self, arena: &Arena, action: Action) -> bool {
        arena.effects.of_action(action).iter().any(|operator| self.loops.binary_search(operator).is_ok())
    }

    fn may_take(&self, arena: &Arena, hull: &Hull, mark: &Mark) -> bool {
        let has = |action| self.has_loop(arena, action) || self.jumps.iter().any(|jump| jump.action == action);
        arena.plainly_meets(hull, mark.steps.usual) != Some(false) || mark.steps.special.iter().any(|own| has(own.0))
    }

    /// Adds the states from which a jump stays in the region, if they are in the set for its action.
    fn add_sources(&self, arena: &mut Arena, found: &mut [Set], on: impl Fn(Action) -> Set) -> Result<()> {
        for &jump in self.jumps.iter().filter(|jump| !on(jump.action).is_empty()) {
            let sources = self.before(arena, jump, self.sets[jump.to])?;
            let sources = arena.diagrams().intersection(sources, on(jump.action))?;
            found[jump.from] = arena.diagrams().union(found[jump.from], sources)?;
        }
        Ok(())
    }

    fn before(&self, arena: &mut Arena, jump: Jump, set: Set) -> Result<Set> {
        let sources = arena.before(set, jump.action, self.sets[jump.from])?;
        arena.diagrams().intersection(sources, jump.guard)
    }

    /// The states with a marked step that stays in the region.
    fn sources(&self, arena: &mut Arena, mark: &Mark) -> Result<Vec<Set>> {
        let is_marked = |&(_, states): &(Action, Set)| !states.is_empty() && states != mark.states;
        let loops = Vec::from_iter(
            self.loop_actions(arena).iter().map(|action| (action, mark.steps.on(action))).filter(is_marked),
        );
        let mut found = Vec::new();
        for &set in &self.sets {
            let mut own = vec![arena.diagrams().intersection(set, mark.states)?];
            for &(action, states) in loops.iter().filter(|_| !set.is_empty()) {
                let within = arena.diagrams().intersection(set, states)?;
                own.push(arena.before(set, action, within)?);
            }
            found.push(arena.diagrams().union_of(own)?);
        }
        let on = |action| Some(mark.steps.on(action)).filter(|&states| states != mark.states).unwrap_or_default();
        self.add_sources(arena, &mut found, on).map(|()| found)
    }

    /// The states of the region that reach `found` inside it.
    fn coreach(&self, arena: &mut Arena, loops: &Moves, mut found: Vec<Set>) -> Result<Vec<Set>> {
        let (mut grown, last) = (Sweep::default(), self.sets.len() - 1);
        let mut entering = vec![Vec::new(); self.sets.len()];
        self.jumps.iter().for_each(|&jump| entering[jump.to].push(jump));
        for (at, own) in found.iter_mut().enumerate().filter(|own| !own.1.is_empty()) {
            *own = arena.diagrams().intersection(*own, self.sets[at])?;
            grown.push(last - at, at);
        }
        while let Some(at) = grown.pop() {
            found[at] = loops.coreach(arena.diagrams(), found[at], self.sets[at])?;
            for &jump in &entering[at] {
                let more = if found[jump.from] == self.sets[jump.from] {
                    continue;
                } else {
                    self.before(arena, jump, found[at])?
                };
                let all = arena.diagrams().union(found[jump.from], more)?;
                if std::mem::replace(&mut found[jump.from], all) != all {
                    grown.push(last - jump.from, jump.from);
                }
            }
        }
        Ok(found)
    }

    /// Takes the marked steps away, but for those from the `spared` states. A loop goes only as a whole.
    fn ban(&mut self, arena: &mut Arena, mark: &Mark, spared: Option<&[Set]>) -> Result<()> {
        let spared = |at: usize| spared.map_or(Set::EMPTY, |spared| spared[at]);
        let diagrams = &mut arena.product.space.diagrams;
        for (at, set) in self.sets.iter_mut().enumerate() {
            let banned = diagrams.difference(mark.states, spared(at))?;
            *set = diagrams.difference(*set, banned)?;
        }
        for jump in self.jumps.iter_mut().filter(|jump| mark.steps.on(jump.action) != mark.states) {
            let banned = diagrams.difference(mark.steps.on(jump.action), spared(jump.from))?;
            jump.guard = diagrams.difference(jump.guard, banned)?;
        }
        for &(action, states) in mark.steps.special.iter().filter(|own| !own.1.is_empty()) {
            let mut is_left = !self.has_loop(arena, action);
            for (at, &set) in self.sets.iter().enumerate() {
                let banned = arena.diagrams().difference(states, spared(at))?;
                let allowed = if is_left { break } else { arena.diagrams().difference(set, banned)? };
                is_left = !arena.before(set, action, allowed)?.is_empty();
            }
            self.loops.retain(|&operator| is_left || arena.effects.operators[operator].action != action);
        }
        Ok(())
    }
}
