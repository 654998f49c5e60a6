//! The positions and moves of the game.
//!
//! A position holds one forest for each tracker, and the order of all their nodes by
//! age. The priority of a move names the oldest node that dies (odd) or flashes (even).
//! The coordinator wins a play if the least priority that recurs is odd, which means
//! that no node lives for ever and keeps flashing (Piterman, 2006).

use smallvec::SmallVec;

use super::product::Product;
use super::refusal::Scene;
use super::shape::{Shape, Shapes};
use super::space::Space;
use super::topology::Topology;
use super::tracker::{ForestId, Role, Summary, Tracker, Transition};
use crate::base::error::Result;
use crate::logic::Buchi;
use crate::logic::safra::{Fate, NodeId};
use crate::model::{Action, ActionSet, Alphabet, Budget, Technique};

/// The priority of a move in which no node dies or flashes.
pub const CALM: u32 = u32::MAX;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Position {
    pub forests: Box<[ForestId]>,
    /// The tracker of each Safra node, oldest first.
    pub ages: Box<[u32]>,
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
    /// The trace is now a bad prefix for the obligation of this tracker.
    BadPrefix(usize),
    Move {
        to: Position,
        priority: u32,
        renumbering: Renumbering,
    },
}

/// What a move does to the order of the Safra nodes.
#[derive(Clone, Default)]
pub struct Renumbering {
    /// The old ages of the nodes that die, in order.
    deaths: SmallVec<[u32; 4]>,
    /// The new age of the oldest node that flashes.
    pub oldest_flash: Option<u32>,
}

impl Renumbering {
    pub fn new_age(&self, age: u32) -> Option<u32> {
        self.deaths.binary_search(&age).err().map(|older| age - older as u32)
    }
}

pub struct Arena<'a> {
    pub automata: &'a Shapes<'a>,
    pub space: Space<'a>,
    /// That of the endings, one for each obligation, and then those of the stalling runs, if there can be any.
    pub trackers: Vec<Tracker<'a>>,
    /// The weak trackers, in the order of their turns.
    pub turns: Vec<usize>,
}

/// The positions among [`Arena::trackers`].
const ENDINGS: usize = 0;
pub const FIRST_OBLIGATION: usize = 1;

/// What one step does to the nodes of one tracker.
struct Change {
    tracker: u32,
    /// Of the old nodes that have no new age yet, oldest first.
    fates: smallvec::IntoIter<[Fate; 8]>,
    /// How many nodes of the new forest have no age yet.
    unplaced: u32,
}

impl<'a> Arena<'a> {
    pub fn new(topology: &'a Topology, automata: &'a Shapes<'a>, budget: &Budget) -> Result<Self> {
        let (alphabet, specification) = (&topology.network.alphabet, automata.specification);
        let can_recur = |&action: &Action| topology.repeatable.contains(action) || !budget.uses(Technique::Pruning);
        let stalling = alphabet.seen().filter(|&action| specification.fairness && !alphabet.synchronises(action));
        let stalling = alphabet.set(stalling.filter(can_recur));
        let roles = [Role::Obligation].into_iter().chain((!stalling.is_empty()).then_some(Role::StallingRuns));
        let space = Space::new(topology, stalling);
        let mut arena = Arena { automata, space, trackers: Vec::new(), turns: Vec::new() };
        arena.add(Role::Endings, vec![(&automata.endings, &automata.endings_shape)], budget)?;
        for role in roles {
            for obligation in &specification.obligations {
                arena.add(role, automata.factors(obligation.factors()), budget)?;
            }
        }
        Ok(arena)
    }

    fn add(&mut self, role: Role, factors: Vec<(&'a Buchi, &'a Shape)>, budget: &Budget) -> Result<()> {
        let product = Product::new(&self.space, factors, budget)?;
        let tracker = Tracker::new(role, &mut self.space, product, budget)?;
        if tracker.takes_turns {
            self.turns.push(self.trackers.len());
        }
        self.trackers.push(tracker);
        Ok(())
    }

    pub fn alphabet(&self) -> &'a Alphabet {
        self.space.alphabet
    }

    pub fn initial(&mut self, budget: &Budget) -> Result<Position> {
        let nodes = (0..).zip(&self.trackers).map(|(index, tracker)| vec![index; tracker.summaries[0].nodes as usize]);
        let ages = nodes.flatten().collect();
        self.give_turn(vec![0; self.trackers.len()], ages, Some(0), budget)
    }

    /// The step of one tracker alone, for ranking.
    pub fn preview(&mut self, tracker: usize, from: ForestId, action: Action, budget: &Budget) -> Result<Transition> {
        self.trackers[tracker].step(&mut self.space, from, action, budget)
    }

    pub fn summary(&self, tracker: usize, forest: ForestId) -> Summary {
        self.trackers[tracker].summaries[forest as usize]
    }

    /// The observed actions that can happen next.
    pub fn observed(&mut self, position: &Position, budget: &Budget) -> Result<Vec<Action>> {
        let mut observed = self.alphabet().set([]);
        if self.alphabet().observed().next().is_some() {
            let Tracker { forests, product, .. } = &self.trackers[ENDINGS];
            for member in &forests[position.forests[ENDINGS] as usize].members {
                budget.spend(2)?;
                let state = product.pairs[member.pair as usize].environment;
                self.space.observed(state, budget)?.for_each(|action| observed.insert(action));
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
        if self.space.stalling.contains(action) {
            let withheld = self.alphabet().letters().difference(offer);
            for (tracker, &forest) in self.trackers.iter_mut().zip(&position.forests) {
                if tracker.role == Role::StallingRuns {
                    passed.extend_with(&tracker.passed_actions(&mut self.space, forest, action, &withheld, budget)?);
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
        debug_assert!(self.alphabet().is_seen(action), "the coordinator cannot tell a private action from none");
        // A bad prefix loses for sure only if the run cannot escape by ending.
        let prunes = budget.uses(Technique::Pruning) && self.automata.endless;
        budget.spend(10 + self.trackers.len())?;
        let mut forests = Vec::with_capacity(self.trackers.len());
        let mut changes = Vec::new();
        for (index, (tracker, &forest)) in self.trackers.iter_mut().zip(&from.forests).enumerate() {
            let Transition { to, fates } = match tracker.role {
                Role::StallingRuns => tracker.step_stalling(&mut self.space, forest, action, withheld, budget)?,
                _ => tracker.step(&mut self.space, forest, action, budget)?,
            };
            let summary = tracker.summaries[to as usize];
            if summary.members == 0 && tracker.role == Role::Endings {
                return Ok(Successor::Impossible);
            }
            if prunes && summary.bad_prefix {
                return Ok(Successor::BadPrefix(index));
            }
            forests.push(to);
            if !fates.is_empty() || summary.nodes > 0 {
                changes.push(Change { tracker: index as u32, fates: fates.into_iter(), unplaced: summary.nodes });
            }
        }
        self.reorder(&from.ages, forests, changes, budget)
    }

    /// The move to `forests`. The nodes that survive keep their order, and the new ones are the youngest.
    fn reorder(
        &mut self,
        old_ages: &[u32],
        forests: Vec<ForestId>,
        mut changes: Vec<Change>,
        budget: &Budget,
    ) -> Result<Successor> {
        let mut ages = Vec::new();
        let (mut priority, mut renumbering) = (CALM, Renumbering::default());
        let mut next_turn = Some(0);
        for (age, &tracker) in (0..).zip(old_ages) {
            let slot = changes.partition_point(|change| change.tracker < tracker);
            let change = &mut changes[slot];
            debug_assert!(change.tracker == tracker && change.fates.len() > 0, "every node has a fate");
            let fate = change.fates.next().unwrap_or(Fate::Dies);
            priority = priority.min(fate.priority(age));
            match fate {
                Fate::Dies => renumbering.deaths.push(age),
                Fate::Flashes => _ = renumbering.oldest_flash.get_or_insert(ages.len() as u32),
                Fate::Stays => {}
            }
            if fate != Fate::Dies {
                ages.push(tracker);
                change.unplaced -= 1;
            }
            if self.trackers[tracker as usize].takes_turns {
                let turn = self.turns.iter().position(|&other| other == tracker as usize);
                next_turn = turn.filter(|_| fate == Fate::Dies).map(|turn| turn + 1);
            }
        }
        ages.extend(changes.iter().flat_map(|change| std::iter::repeat_n(change.tracker, change.unplaced as usize)));
        Ok(Successor::Move { to: self.give_turn(forests, ages, next_turn, budget)?, priority, renumbering })
    }

    /// Completes a position. With a `turn`, the first weak tracker from there on that has runs waiting gets a node.
    fn give_turn(
        &mut self,
        mut forests: Vec<ForestId>,
        mut ages: Vec<u32>,
        turn: Option<usize>,
        budget: &Budget,
    ) -> Result<Position> {
        let mut round = turn.into_iter().flat_map(|turn| self.turns[turn..].iter().chain(&self.turns[..turn]));
        if let Some(&next) = round.find(|&&tracker| self.summary(tracker, forests[tracker]).waiting) {
            forests[next] = self.trackers[next].admit(forests[next], budget)?;
            ages.push(next as u32);
        }
        Ok(Position { forests: forests.into(), ages: ages.into() })
    }

    /// A clause that `offer` misses. `None` means that the offer is adequate.
    pub fn refusal(&mut self, position: &Position, offer: &ActionSet, budget: &Budget) -> Result<Option<ActionSet>> {
        // An obligation is broken without the coordinator only on a private cycle.
        let obligations =
            if self.space.repeatable.is_empty() { 0 } else { self.automata.specification.obligations.len() };
        for index in ENDINGS..FIRST_OBLIGATION + obligations {
            let Tracker { product, forests, refusals, .. } = &mut self.trackers[index];
            let id = position.forests[index];
            let (forest, endings) = (&forests[id as usize], index == ENDINGS);
            let scene = Scene { product, space: &self.space, automata: self.automata, id, forest, endings };
            if let Some(clause) = refusals.find(&scene, offer, budget)? {
                debug_assert!(!clause.intersects(offer), "a clause rules its offer out");
                return Ok(Some(clause));
            }
        }
        Ok(None)
    }
}
