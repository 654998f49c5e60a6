//! The runs that go on for ever without meeting a goal, although they keep the premises.
//!
//! Most actions plainly cannot recur, since they lie on no cycle of some level. Most premises are plainly settled by
//! the others: either they are met at every turn, or never again. Only what is left needs the fixpoint of Emerson and
//! Lei (1986), with strong fairness as by Kesten, Pnueli and Raviv (ICALP 1998). So k premises cost about k steps.
//!
//! A premise excuses a run only where the environment could have met it. Else the coordinator would win by breaking it.

use rustc_hash::FxHashMap;

use super::game::{Edges, Game, edges};
use crate::base::error::Result;
use crate::base::tuning::SIDE_EFFORT;
use crate::model::Action;
use crate::sets::Steps;
use crate::sets::mdd::Set;
use crate::solve::arena::{Premise, PremiseId};

/// The premises that a goal relies on.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Reliance {
    pub premises: Vec<PremiseId>,
    /// Those among them that the coordinator may break.
    pub breakable: Vec<PremiseId>,
}

#[derive(Default)]
pub struct Known {
    attainable: FxHashMap<PremiseId, Set>,
    resets: FxHashMap<PremiseId, Steps>,
    settled: FxHashMap<(Reliance, Edges), (Set, Vec<PremiseId>)>,
}

impl Premise {
    /// Whether it says that some steps cease.
    pub(super) fn is_persistence(&self) -> bool {
        self.requests.len() == 1 && self.response.steps == Steps::NONE
    }
}

impl Game<'_> {
    /// The steps of the environment that a persistence premise allows only finitely often.
    pub fn resets(&mut self, premise: PremiseId) -> Result<Steps> {
        if let Some(known) = self.known.resets.get(&premise) {
            return Ok(known.clone());
        }
        let (request, all) = (self.arena.premises[premise].requests[0].clone(), self.arena.uncontrolled.clone());
        // Where every step is a request, the coordinator may have to help the environment out.
        let outside = self.sets().complement(request.states)?;
        let free = all.coreach(self.sets(), outside, Set::ALL)?;
        let (own, mut entering) = (request.steps.map(|own| self.sets().intersection(own, free))?, Steps::NONE);
        for action in self.uncontrolled.clone().into_iter().filter(|_| free != Set::ALL) {
            let sources = self.arena.before(request.states, action, outside)?;
            entering.special.extend((!sources.is_empty()).then_some((action, sources)));
        }
        let resets = Steps::union(&[&own, &entering], self.sets())?;
        self.known.resets.insert(premise, resets.clone());
        Ok(resets)
    }

    /// The states from which the environment can meet a premise on its own.
    fn attainable(&mut self, reliance: &Reliance, premise: PremiseId) -> Result<Set> {
        if reliance.breakable.contains(&premise) {
            return Ok(Set::ALL);
        } else if let Some(&known) = self.known.attainable.get(&premise) {
            return Ok(known);
        }
        let (response, all) = (self.arena.premises[premise].response.clone(), edges(&Steps::ALL, &self.uncontrolled));
        let near = self.taking(&all, &response.steps, Set::ALL, Set::ALL)?;
        let (near, moves) = (self.sets().union(near, response.states)?, self.moves(&all)?);
        let found = self.sets().within(SIDE_EFFORT, |sets| moves.coreach(sets, near, Set::ALL))?.unwrap_or(Set::ALL);
        self.known.attainable.insert(premise, found);
        Ok(found)
    }

    /// Those of `edges` that might be taken again and again inside `set`, if only they are taken.
    pub fn recurring(&mut self, reliance: &Reliance, edges: &Edges, set: Set) -> Result<Edges> {
        let (hull, arena) = (self.arena.hull(set)?, &mut self.arena);
        let (effects, alphabet) = (&arena.effects, &arena.network.alphabet);
        let mut live = alphabet.set(edges.iter().map(|edge| edge.0));
        let mut operators = effects.possible(&hull);
        loop {
            operators.retain(|&operator| live.contains(effects.operators[operator].action));
            operators = effects.recurring(&hull, operators, &mut arena.product.space.diagrams)?;
            live = alphabet.set(operators.iter().map(|&operator| effects.operators[operator].action));
            let count = live.len();
            for Premise { requests, response } in reliance.premises.iter().map(|&own| &arena.premises[own]) {
                let Steps { usual, special } = &response.steps;
                if let [request] = &requests[..]
                    && usual.is_empty()
                    && !special.is_empty()
                    && !special.iter().any(|own| live.contains(own.0))
                {
                    request.steps.special.iter().filter(|own| own.1 == Set::ALL).for_each(|own| live.remove(own.0));
                }
            }
            if live.len() == count {
                return Ok(edges.iter().copied().filter(|edge| live.contains(edge.0)).collect());
            }
        }
    }

    /// The states from which the environment's `edges` plainly break a premise, and the premises that are not plain.
    pub fn settled(&mut self, reliance: &Reliance, edges: &Edges) -> Result<(Set, Vec<PremiseId>)> {
        let key = (reliance.clone(), edges.clone());
        if let Some(known) = self.known.settled.get(&key) {
            return Ok(known.clone());
        }
        let (moves, mut broken, mut open) = (self.moves(edges)?, Vec::new(), Vec::new());
        for &premise in &reliance.premises {
            let Premise { requests, response } = &self.arena.premises[premise];
            let (is_conditional, response) = (!requests.is_empty(), response.clone());
            let met = self.taking(edges, &response.steps, Set::ALL, Set::ALL)?;
            let (unmet, others) = (self.sets().complement(met)?, response.steps.complement(self.sets())?);
            let is_plain = !is_conditional
                && self.taking(edges, &others, Set::ALL, met)?.is_empty()
                && moves.after(self.sets(), met, unmet)?.is_empty()
                && moves.after(self.sets(), unmet, met)?.is_empty();
            if is_plain {
                let attainable = self.attainable(reliance, premise)?;
                broken.push(self.sets().intersection(unmet, attainable)?);
            } else {
                open.push(premise);
            }
        }
        let result = (self.sets().union_of(broken)?, open);
        self.known.settled.insert(key, result.clone());
        Ok(result)
    }

    /// States of `set` that hold all cycles of `edges` inside it which keep the premises, and can each reach one.
    /// If some of the edges are public, only the cycles with one of those count.
    pub fn cycles(&mut self, reliance: &Reliance, edges: &Edges, mut set: Set) -> Result<Set> {
        let alphabet = &self.arena.network.alphabet;
        let public = |edges: &Edges| Vec::from_iter(edges.iter().copied().filter(|edge| alphabet.is_public(edge.0)));
        let (offers, mut edges) = (public(edges), self.recurring(reliance, edges, set)?);
        let mut open = reliance.premises.clone();
        if edges.is_empty() || !offers.is_empty() && public(&edges).is_empty() {
            return Ok(Set::EMPTY);
        } else if offers.is_empty() {
            let broken;
            (broken, open) = self.settled(reliance, &edges)?;
            set = self.sets().difference(set, broken)?;
        }
        loop {
            let (before, moves) = ((set, edges.clone()), self.moves(&edges)?);
            set = moves.before(self.sets(), set, set)?;
            if !offers.is_empty() {
                let sources = self.moves(&public(&edges))?.before(self.sets(), set, set)?;
                set = moves.coreach(self.sets(), sources, set)?;
            }
            for &premise in &open {
                let Premise { requests, response } = &self.arena.premises[premise];
                if set.is_empty() || requests.len() > 1 {
                    continue;
                }
                let (request, response) = (requests.first().cloned(), response.steps.clone());
                let met = self.taking(&before.1, &response, set, set)?;
                let met = moves.coreach(self.sets(), met, set)?;
                let unmet = self.sets().difference(set, met)?;
                if unmet.is_empty() {
                    continue;
                }
                // A coordinator that keeps trying leaves the environment a way out.
                let attainable = if offers.is_empty() { self.attainable(reliance, premise)? } else { Set::ALL };
                let unmet = self.sets().intersection(unmet, attainable)?;
                let asking = self.sets().intersection(unmet, request.as_ref().map_or(Set::ALL, |own| own.states))?;
                set = self.sets().difference(set, asking)?;
                for (action, states) in request.map_or(Vec::new(), |own| own.steps.special) {
                    if let Ok(at) = edges.binary_search_by_key(&action, |edge| edge.0) {
                        let asking = self.sets().intersection_of([unmet, states, set])?;
                        edges[at].1 = self.sets().difference(edges[at].1, asking)?;
                    }
                }
            }
            edges.retain(|edge| !edge.1.is_empty());
            if set.is_empty() || (set, &edges) == (before.0, &before.1) {
                return Ok(set);
            }
        }
    }

    /// Whether the `wanted` actions might go on for ever by themselves.
    pub fn may_recur(&mut self, wanted: impl Fn(Action) -> bool) -> Result<bool> {
        let actions = Vec::from_iter(self.arena.network.alphabet.actions().filter(|&action| wanted(action)));
        let edges = edges(&self.allowed, &actions);
        Ok(!edges.is_empty() && !self.recurring(&Reliance::default(), &edges, Set::ALL)?.is_empty())
    }
}
