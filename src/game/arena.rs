//! The positions and moves of the game.
//!
//! A position holds one forest for each tracker, and the order of all their nodes by
//! age. The priority of a move names the oldest node that dies (odd) or flashes (even).
//! The coordinator wins a play if the least priority that recurs is odd, which means
//! that no node lives for ever and keeps flashing (Piterman, 2006).

use smallvec::SmallVec;

use super::product::{Gates, Product};
use super::refusal::Scene;
use super::shape::{Automata, Shape};
use super::space::Space;
use super::tracker::{Bounds, ForestId, Role, Summary, Tracker, Transition};
use crate::error::Result;
use crate::logic::Buchi;
use crate::logic::safra::{Fate, NodeId};
use crate::model::{Action, ActionSet, Alphabet, Budget, State, Technique};
use crate::modular::{Cover, Knowledge, View};

/// The priority of a move in which no node dies or flashes.
pub const CALM: u32 = u32::MAX;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Position {
    pub forests: Box<[ForestId]>,
    /// The tracker of each Safra node, oldest first.
    pub ages: Box<[u32]>,
    /// The state of [`Arena::knowledge`].
    pub knowledge: State,
}

impl Position {
    /// The tracker and the number there of the node with this age.
    pub fn node(&self, age: usize) -> (usize, NodeId) {
        let tracker = self.ages[age];
        (tracker as usize, self.ages[..age].iter().filter(|&&other| other == tracker).count() as NodeId)
    }
}

#[derive(Clone)]
pub enum Successor {
    /// The environment cannot take the action.
    Impossible,
    /// The obligation of this tracker is broken beyond repair.
    Doomed(usize),
    Move {
        to: Position,
        priority: u32,
        turnover: Turnover,
    },
}

/// What a move does to the order of the Safra nodes.
#[derive(Clone, Default)]
pub struct Turnover {
    /// The old ages of the nodes that die, in order.
    deaths: SmallVec<[u32; 4]>,
    /// The new age of the oldest node that flashes.
    pub oldest_flash: Option<u32>,
}

impl Turnover {
    pub fn new_age(&self, age: u32) -> Option<u32> {
        self.deaths.binary_search(&age).err().map(|older| age - older as u32)
    }
}

pub struct Arena<'a> {
    pub automata: &'a Automata<'a>,
    pub spaces: Vec<Space<'a>>,
    /// Sorted by role.
    pub trackers: Vec<Tracker<'a>>,
    /// The position of the first tracker of an obligation. They follow the specification's order.
    pub first_obligation: usize,
    /// The weak trackers, in the order of their turns.
    pub turns: Vec<usize>,
    /// In a modular game with private actions, it tells each view what the others rule out.
    knowledge: Option<Knowledge<'a>>,
    exact: bool,
}

impl<'a> Arena<'a> {
    pub fn exact(whole: &'a View, automata: &'a Automata<'a>, budget: &Budget) -> Result<Self> {
        let mut arena = Arena::new(automata, [whole], true);
        arena.add(Role::Endings, 0, vec![(&automata.endings, &automata.endings_shape)], budget)?;
        let alphabet = arena.alphabet();
        let can_recur = |&action: &Action| whole.repeatable.contains(action) || !budget.uses(Technique::Pruning);
        let stalling = alphabet.set(alphabet.observed().filter(can_recur).filter(|_| automata.specification.fairness));
        let roles = [Role::Obligation].into_iter().chain((!stalling.is_empty()).then_some(Role::StallingRuns));
        arena.spaces[0].stalling = stalling;
        for role in roles {
            for obligation in &automata.specification.obligations {
                let factors =
                    automata.factors([obligation.violation].into_iter().chain(obligation.premises.iter().copied()));
                arena.add(role, 0, factors, budget)?;
            }
        }
        Ok(arena)
    }

    pub fn modular(cover: &'a Cover, automata: &'a Automata<'a>, budget: &Budget) -> Result<Self> {
        let mut arena = Arena::new(automata, &cover.views, false);
        let alphabet = arena.alphabet();
        if cover.views.iter().any(|view| view.local.iter().any(|a| a != Action::TAU && !alphabet.is_public(a))) {
            arena.knowledge = Some(Knowledge::new(cover, budget)?);
        }
        for watch in &cover.observers {
            arena.add(Role::Endings, watch.view, vec![(&automata.endings, &automata.endings_shape)], budget)?;
        }
        for watch in cover.observers.iter().filter(|watch| !cover.views[watch.view].repeatable.is_empty()) {
            arena.add(Role::Stalls, watch.view, automata.factors(watch.premises.iter().copied()), budget)?;
        }
        for (obligation, watch) in automata.specification.obligations.iter().zip(&cover.obligations) {
            let factors = automata.factors([obligation.violation].into_iter().chain(watch.premises.iter().copied()));
            arena.add(Role::Obligation, watch.view, factors, budget)?;
        }
        Ok(arena)
    }

    fn new(automata: &'a Automata<'a>, views: impl IntoIterator<Item = &'a View>, exact: bool) -> Self {
        let spaces = views.into_iter().map(Space::new).collect();
        Arena { automata, spaces, trackers: Vec::new(), first_obligation: 0, turns: Vec::new(), knowledge: None, exact }
    }

    fn add(&mut self, role: Role, space: usize, factors: Vec<(&'a Buchi, &'a Shape)>, budget: &Budget) -> Result<()> {
        let product = Product::new(&self.spaces[space], factors, budget)?;
        let known = self.knowledge.as_ref().map(|all| (all, 0, self.spaces[space].context(all, 0)));
        let bounds = bounds(&product, known);
        let tracker = Tracker::new(role, space, &mut self.spaces[space], product, bounds, budget)?;
        if tracker.takes_turns {
            self.turns.push(self.trackers.len());
        }
        self.first_obligation += usize::from(matches!(role, Role::Endings | Role::Stalls));
        self.trackers.push(tracker);
        Ok(())
    }

    pub fn alphabet(&self) -> &'a Alphabet {
        &self.spaces[0].view.network.alphabet
    }

    pub fn initial(&mut self, budget: &Budget) -> Result<Position> {
        let nodes = (0..).zip(&self.trackers).map(|(index, tracker)| vec![index; tracker.summaries[0].nodes as usize]);
        let ages = nodes.flatten().collect();
        self.give_turn(vec![0; self.trackers.len()], ages, 0, Some(0), budget)
    }

    /// One tracker's step, with only a rough idea of what the other views rule out. Only for ranking.
    pub fn preview(&mut self, tracker: usize, from: ForestId, action: Action, budget: &Budget) -> Result<Transition> {
        let tracker = &mut self.trackers[tracker];
        let bounds = Bounds { open: tracker.forests[from as usize].open, known: None };
        tracker.step(&mut self.spaces[tracker.space], from, action, bounds, budget)
    }

    pub fn summary(&self, tracker: usize, forest: ForestId) -> Summary {
        self.trackers[tracker].summaries[forest as usize]
    }

    /// The observed actions that can happen next.
    pub fn observed(&mut self, position: &Position, budget: &Budget) -> Result<Vec<Action>> {
        let mut observed = self.alphabet().set([]);
        if self.alphabet().observed().next().is_some() {
            let Tracker { forests, product, .. } = &self.trackers[0];
            for member in &forests[position.forests[0] as usize].members {
                budget.spend(2)?;
                let state = product.pairs[member.pair as usize].environment;
                self.spaces[0].observed(state, budget)?.for_each(|action| observed.insert(action));
            }
        }
        Ok(observed.iter().collect())
    }

    /// The actions outside `offer` that the stalling runs pass by on their way to the observed `action`.
    pub fn passed_actions(
        &mut self,
        position: &Position,
        offer: &ActionSet,
        action: Action,
        budget: &Budget,
    ) -> Result<ActionSet> {
        let mut passed = self.alphabet().set([]);
        if self.spaces[0].stalling.contains(action) {
            let withheld = self.alphabet().letters().difference(offer);
            for (tracker, &forest) in self.trackers.iter_mut().zip(&position.forests) {
                if tracker.role == Role::StallingRuns {
                    passed.extend_with(&tracker.passed_actions(
                        &mut self.spaces[0],
                        forest,
                        action,
                        &withheld,
                        budget,
                    )?);
                }
            }
        }
        Ok(passed)
    }

    /// If `action` is observed, the offer is taken to be all but the `withheld` actions.
    pub fn successor(
        &mut self,
        from: &Position,
        action: Action,
        withheld: &ActionSet,
        budget: &Budget,
    ) -> Result<Successor> {
        // A doomed run is lost for sure only if it cannot escape by ending. A modular game may
        // give up early, and then also spares itself the wins that break an assumption.
        let prunes = budget.uses(Technique::Pruning) && (self.automata.endless || !self.exact);
        budget.spend(10 + self.trackers.len())?;
        let (knowledge, contexts) = match &mut self.knowledge {
            Some(known) if !known.possible(from.knowledge).contains(action) => return Ok(Successor::Impossible),
            Some(known) => {
                let next = known.after(from.knowledge, action, budget)?;
                budget.spend(self.spaces.len() + self.trackers.len())?;
                (next, self.spaces.iter_mut().map(|space| space.context(known, next)).collect())
            }
            None => (0, Vec::new()),
        };
        let mut forests = Vec::with_capacity(self.trackers.len());
        let mut changes = Vec::new();
        for (index, &forest) in from.forests.iter().enumerate() {
            let tracker = &mut self.trackers[index];
            let known = self.knowledge.as_ref().map(|all| (all, knowledge, contexts[tracker.space]));
            let bounds = bounds(&tracker.product, known);
            let space = &mut self.spaces[tracker.space];
            let Transition { to, fates } = match tracker.role {
                Role::StallingRuns => tracker.step_stalling(space, forest, action, withheld, budget)?,
                _ => tracker.step(space, forest, action, bounds, budget)?,
            };
            let summary = tracker.summaries[to as usize];
            if summary.members == 0 && tracker.role == Role::Endings {
                return Ok(Successor::Impossible);
            }
            if prunes && (summary.doomed || summary.spoiled && !self.exact) {
                return Ok(Successor::Doomed(index));
            }
            forests.push(to);
            if !fates.is_empty() || summary.nodes > 0 {
                changes.push((index as u32, fates.into_iter(), summary.nodes));
            }
        }
        let mut ages = Vec::new();
        let (mut priority, mut turnover) = (CALM, Turnover::default());
        let mut next_turn = Some(0);
        for (age, &tracker) in (0..).zip(&from.ages) {
            let slot = changes.partition_point(|change| change.0 < tracker);
            let (_, fates, unplaced) = &mut changes[slot];
            let fate = fates.next().unwrap_or(Fate::Dies);
            priority = priority.min(fate.priority(age));
            match fate {
                Fate::Dies => turnover.deaths.push(age),
                Fate::Flashes => _ = turnover.oldest_flash.get_or_insert(ages.len() as u32),
                Fate::Stays => {}
            }
            if fate != Fate::Dies {
                ages.push(tracker);
                *unplaced -= 1;
            }
            if self.trackers[tracker as usize].takes_turns {
                let turn = self.turns.iter().position(|&other| other == tracker as usize);
                next_turn = turn.filter(|_| fate == Fate::Dies).map(|turn| turn + 1);
            }
        }
        ages.extend(changes.iter().flat_map(|&(tracker, _, born)| std::iter::repeat_n(tracker, born as usize)));
        Ok(Successor::Move { to: self.give_turn(forests, ages, knowledge, next_turn, budget)?, priority, turnover })
    }

    /// Completes a position. With a `turn`, the first weak tracker from there on that has runs waiting gets a node.
    fn give_turn(
        &mut self,
        mut forests: Vec<ForestId>,
        mut ages: Vec<u32>,
        knowledge: State,
        turn: Option<usize>,
        budget: &Budget,
    ) -> Result<Position> {
        let mut round = turn.into_iter().flat_map(|turn| self.turns[turn..].iter().chain(&self.turns[..turn]));
        if let Some(&next) = round.find(|&&tracker| self.summary(tracker, forests[tracker]).waiting) {
            forests[next] = self.trackers[next].admit(forests[next], budget)?;
            ages.push(next as u32);
        }
        Ok(Position { forests: forests.into(), ages: ages.into(), knowledge })
    }

    /// A clause that `offer` misses. `None` means that the offer is adequate.
    pub fn refusal(&mut self, position: &Position, offer: &ActionSet, budget: &Budget) -> Result<Option<ActionSet>> {
        let first_stalls = self.trackers.partition_point(|tracker| tracker.role == Role::Endings);
        if let Some(clause) = self.joint_refusal(0..first_stalls, position, offer, budget)? {
            return Ok(Some(clause));
        }
        if self.spaces[0].view.repeatable.is_empty() {
            return Ok(None);
        }
        let Some(mut clause) = self.joint_refusal(first_stalls..self.first_obligation, position, offer, budget)? else {
            return Ok(None);
        };
        for tracker in (self.first_obligation..).take(self.automata.specification.obligations.len()) {
            if let Some(own) = self.joint_refusal(tracker..tracker + 1, position, offer, budget)? {
                clause.extend_with(&own);
                return Ok(Some(clause));
            }
        }
        Ok(None)
    }

    /// A real refusal shows in every view, so it is enough to satisfy one of `trackers`.
    fn joint_refusal(
        &mut self,
        trackers: std::ops::Range<usize>,
        position: &Position,
        offer: &ActionSet,
        budget: &Budget,
    ) -> Result<Option<ActionSet>> {
        let mut joint = self.alphabet().set([]);
        for index in trackers {
            let Tracker { product, space, forests, refusals, role, .. } = &mut self.trackers[index];
            let forest = position.forests[index];
            let scene = Scene {
                product,
                space: &self.spaces[*space],
                automata: self.automata,
                forest: (forest, &forests[forest as usize]),
                endings: *role == Role::Endings,
            };
            let Some(clause) = refusals.find(&scene, offer, budget)? else { return Ok(None) };
            joint.extend_with(&clause);
        }
        Ok(Some(joint))
    }
}

fn bounds<'k>(product: &Product, known: Option<(&'k Knowledge, State, u32)>) -> Bounds<'k> {
    Bounds { open: known.map_or(Gates::ALL, |(all, state, _)| product.gates(all.possible(state))), known }
}
