//! Coordinators of both forms as graphs.
//!
//! A flat one is its own graph. The variables of any other are levels, and it has a location for each value of
//! the turn. The turn passes on by silent edges through a ring of *passing* locations, each of which asks whether
//! one goal is pending. So the graph grows with the number of goals, and not with its square.

use rustc_hash::FxHashMap;

use super::region::{Direction, Edge, Member, Region, Sets};
use super::system::{SILENT, System};
use crate::base::error::Result;
use crate::logic::deeper;
use crate::model::guarded::Condition;
use crate::model::{Action, ActionSet, Coordinator, Guarded};
use crate::sets::Space;
use crate::sets::mdd::{Relation, Set};

pub struct Control {
    /// Each location, at its own position, with all states.
    pub graph: Region,
    pub start: usize,
    /// For each location but the passing ones, which come last: the states in which it blocks an observed action.
    pub blocked: Vec<Vec<(Action, Set)>>,
    /// If there is a turn, the states in which each goal can have it, and those in which none can.
    pub turns: Vec<Set>,
}

/// A location accepts an action in the states of `guard`, moves the variables by `following`, and goes `to` a location.
struct Offer {
    action: Action,
    guard: Set,
    following: Relation,
    to: usize,
}

impl Control {
    pub fn of_flat(system: &mut System, coordinator: &Coordinator) -> Result<Self> {
        let mut builder = Builder::new(system)?;
        for state in coordinator.states() {
            let offer =
                |&(action, to)| Offer { action, guard: Set::ALL, following: Relation::IDENTITY, to: to as usize };
            builder.add(Vec::from_iter(coordinator.edges(state).iter().map(offer)))?;
        }
        Ok(builder.control)
    }

    /// The variables are the components from `first` on.
    pub fn of_guarded(system: &mut System, coordinator: &Guarded, first: usize) -> Result<Self> {
        let Guarded { goals, guards, .. } = coordinator;
        // After the goals' own locations come nobody's, the ring with one more to close it, and those that review
        // whether the goal with the turn is still pending. Kept out of the ring, these let a set go round in one sweep.
        let nobody = goals.len();
        let (seek, review) = (|goal: usize| nobody + 1 + goal, |goal: usize| 2 * nobody + 2 + goal);
        let mut variables = Variables::new(&mut system.space, coordinator, first)?;
        let pending = goals.iter().map(|goal| variables.set(&mut system.space, &goal.pending, nobody));
        let pending = pending.collect::<Result<Vec<_>>>()?;
        let disturbing = variables.disturbing(system, &pending);
        let mut builder = Builder::new(system)?;
        for (turn, disturbing) in disturbing.iter().enumerate() {
            let (space, mut offers) = (&mut builder.system.space, Vec::new());
            space.diagrams.spend(guards.len())?;
            for (position, &(action, ref guard)) in guards.iter().enumerate() {
                let guard = variables.set(space, guard, turn)?;
                if guard.is_empty() {
                    continue;
                }
                let following = variables.following(space, position, turn)?;
                let met_by = goals.get(turn).map_or(&[][..], |goal| &goal.met_by);
                let met = met_by.binary_search_by_key(&action, |entry| entry.0);
                let met = met.map_or(Ok(Set::EMPTY), |at| variables.set(space, &met_by[at].1, turn))?;
                let unmet = match disturbing.contains(action) {
                    true if turn == nobody => seek(nobody),
                    true => review(turn),
                    false => turn,
                };
                offers.push(Offer {
                    action,
                    guard: space.diagrams.intersection(guard, met)?,
                    following,
                    to: seek(turn + 1),
                });
                offers.push(Offer { action, guard: space.diagrams.difference(guard, met)?, following, to: unmet });
            }
            offers.retain(|offer| !offer.guard.is_empty());
            builder.add(offers)?;
        }
        let any = builder.system.space.diagrams.union_of(pending.iter().copied())?;
        let asking = (0..nobody).map(|goal| (pending[goal], goal, seek(goal + 1)));
        for (condition, yes, no) in asking.clone().chain([(any, seek(0), nobody)]).chain(asking) {
            builder.add_passing(condition, yes, no)?;
        }
        let none = builder.system.space.diagrams.complement(any)?;
        let turns = if nobody > 1 { [&pending[..], &[none]].concat() } else { Vec::new() };
        Ok(Control { start: seek(nobody), turns, ..builder.control })
    }

    /// The reached states, and perhaps more: those reached if the turn could pass to any pending goal at any time.
    ///
    /// One saturation finds them, and they do not record which goals the turn has just passed over. No move leads
    /// out of them, so if they hold no bad run then there is none.
    pub fn loosely_reached(&self, system: &mut System) -> Result<Sets> {
        let (mut guards, diagrams) = (vec![Vec::new(); system.transitions.len()], &mut system.space.diagrams);
        for (member, &turn) in self.graph.members.iter().zip(&self.turns) {
            for edge in member.edges() {
                guards[edge.transition as usize].push(diagrams.intersection(edge.guard, turn)?);
            }
        }
        let edges = (0..).zip(guards).map(|(transition, own)| Ok(Edge { transition, guard: diagrams.union_of(own)? }));
        let (edges, initial) = (edges.collect::<Result<Vec<_>>>()?, system.space.initial());
        let all = system.joined(&edges)?.reach(&mut system.space.diagrams, initial, Set::ALL)?;
        let mut seeds = vec![all; self.graph.members.len()];
        seeds[..self.turns.len()].fill(Set::EMPTY);
        system.close(&self.graph, seeds, Direction::Forward)
    }
}

struct Builder<'b> {
    system: &'b mut System,
    control: Control,
    unseen: Vec<Edge>,
    observed: Vec<Action>,
}

impl<'b> Builder<'b> {
    fn new(system: &'b mut System) -> Result<Self> {
        let (alphabet, mut unseen) = (system.alphabet.clone(), Vec::new());
        for action in alphabet.actions().filter(|&action| !alphabet.is_seen(action)) {
            let transitions = system.transitions(action, Relation::IDENTITY)?;
            unseen.extend(transitions.map(|transition| Edge { transition, guard: Set::ALL }));
        }
        let control = Control { graph: Region::default(), start: 0, blocked: Vec::new(), turns: Vec::new() };
        Ok(Builder { system, control, unseen, observed: alphabet.observed().collect() })
    }

    /// Adds the next location. `offers` are sorted by action.
    fn add(&mut self, mut offers: Vec<Offer>) -> Result<()> {
        let (system, location) = (&mut *self.system, self.control.graph.members.len());
        offers.retain(|offer| system.alphabet.is_seen(offer.action));
        system.space.diagrams.spend(4 + offers.len() + self.observed.len() + self.unseen.len() / 8)?;
        let urgent = Vec::from_iter(offers.iter().filter(|offer| system.alphabet.is_urgent(offer.action)));
        let due = urgent.into_iter().map(|offer| offer.possible(system)).collect::<Result<Vec<_>>>()?;
        let due = system.space.diagrams.union_of(due)?;
        let calm = system.space.diagrams.complement(due)?;
        let unseen = self.unseen.iter().map(|&edge| Edge { guard: calm, ..edge });
        let (mut loops, mut jumps, mut blocked) = (Vec::from_iter(unseen), Vec::new(), Vec::new());
        for &Offer { action, guard, following, to } in &offers {
            let allowed = if system.alphabet.is_urgent(action) { Set::ALL } else { calm };
            let guard = system.space.diagrams.intersection(guard, allowed)?;
            let edges = system.transitions(action, following)?.map(|transition| Edge { transition, guard });
            if to == location { loops.extend(edges) } else { jumps.extend(edges.map(|edge| (edge, to))) }
        }
        for &action in &self.observed {
            let mut states = system.enabled[action.index()];
            let rest = &offers[offers.partition_point(|offer| offer.action < action)..];
            for offer in rest.iter().take_while(|offer| offer.action == action) {
                let possible = offer.possible(system)?;
                states = system.space.diagrams.difference(states, possible)?;
            }
            let states = system.space.diagrams.intersection(states, calm)?;
            blocked.extend((!states.is_empty()).then_some((action, states)));
        }
        self.control.blocked.push(blocked);
        self.control.graph.members.push(Member { location, states: Set::ALL, loops: loops.into(), jumps });
        Ok(())
    }

    fn add_passing(&mut self, condition: Set, yes: usize, no: usize) -> Result<()> {
        let ways = [(condition, yes), (self.system.space.diagrams.complement(condition)?, no)];
        let jumps = ways.into_iter().filter(|way| !way.0.is_empty());
        let jumps = jumps.map(|(guard, to)| (Edge { transition: SILENT, guard }, to)).collect();
        let members = &mut self.control.graph.members;
        members.push(Member { location: members.len(), states: Set::ALL, loops: [].into(), jumps });
        Ok(())
    }
}

impl Offer {
    /// The states in which both the coordinator and the network can take it.
    fn possible(&self, system: &mut System) -> Result<Set> {
        let diagrams = &mut system.space.diagrams;
        let followed = diagrams.sources(self.following)?;
        let accepted = diagrams.intersection(self.guard, followed)?;
        diagrams.intersection(accepted, system.enabled[self.action.index()])
    }
}

/// The conditions and the moves of a coordinator's variables, as diagrams.
struct Variables<'c> {
    coordinator: &'c Guarded,
    first: usize,
    /// For each guard, what the variables do on its action, and whether that covers the updates.
    following: Vec<(Relation, bool)>,
    /// The conditions that are the same in every turn.
    known: FxHashMap<*const Condition, Set>,
    /// How often the turn has been read.
    turns_read: usize,
}

impl<'c> Variables<'c> {
    fn new(space: &mut Space, coordinator: &'c Guarded, first: usize) -> Result<Self> {
        let mut following = vec![(Relation::IDENTITY, false); coordinator.guards.len()];
        for (component, variable) in (first..).zip(&coordinator.variables) {
            let mut moves = Vec::from_iter(variable.machine.transitions().map(|(from, action, to)| (action, from, to)));
            moves.sort_unstable();
            for own in moves.chunk_by(|a, b| a.0 == b.0) {
                if let Ok(at) = coordinator.guards.binary_search_by_key(&own[0].0, |entry| entry.0) {
                    let (level, pairs) = (space.level(component), own.iter().map(|&(_, from, to)| (from, to)));
                    let relation = space.diagrams.moving(level, pairs, Relation::IDENTITY)?;
                    following[at].0 = space.diagrams.both(following[at].0, relation)?;
                }
            }
        }
        Ok(Variables { coordinator, first, following, known: FxHashMap::default(), turns_read: 0 })
    }

    /// What the variables do on the action of the guard at `position`.
    fn following(&mut self, space: &mut Space, position: usize, turn: usize) -> Result<Relation> {
        let ((mut relation, is_whole), before) = (self.following[position], self.turns_read);
        let updates = if is_whole { &[] } else { self.coordinator.updates_on(self.coordinator.guards[position].0) };
        for update in updates {
            let (mut cases, mut left) = (Vec::new(), Set::ALL);
            for (condition, value) in &update.cases {
                let holds = self.set(space, condition, turn)?;
                cases.push((space.diagrams.intersection(left, holds)?, *value));
                left = space.diagrams.difference(left, holds)?;
            }
            let own = space.update(self.first + update.variable, &cases)?;
            relation = space.diagrams.both(relation, own)?;
        }
        if self.turns_read == before {
            self.following[position] = (relation, true);
        }
        Ok(relation)
    }

    /// The states in which `condition` holds while a goal has the turn.
    fn set(&mut self, space: &mut Space, condition: &'c Condition, turn: usize) -> Result<Set> {
        let is_out_of_turn = |part: &Condition| matches!(part, Condition::Turn(goals) if !goals.contains(&turn));
        if matches!(condition, Condition::All(parts) if parts.iter().any(is_out_of_turn)) {
            self.turns_read += 1;
            return Ok(Set::EMPTY);
        } else if let Some(&known) = self.known.get(&std::ptr::from_ref(condition)) {
            return Ok(known);
        }
        let before = self.turns_read;
        let mut each = |space: &mut Space, parts: &'c [Condition]| {
            space.diagrams.spend(1 + parts.len() / 2)?;
            parts.iter().map(|part| deeper(|| self.set(space, part, turn))).collect::<Result<Vec<_>>>()
        };
        let set = match condition {
            Condition::All(parts) => each(space, parts).and_then(|sets| space.diagrams.intersection_of(sets))?,
            Condition::Any(parts) => each(space, parts).and_then(|sets| space.diagrams.union_of(sets))?,
            Condition::Defined(definition) => deeper(|| self.set(space, &definition.condition, turn))?,
            Condition::Is(variable, values) => {
                let level = space.level(self.first + variable);
                space.diagrams.literal(level, values.iter().copied())
            }
            Condition::Turn(_) => {
                self.turns_read += 1;
                if is_out_of_turn(condition) { Set::EMPTY } else { Set::ALL }
            }
        };
        if self.turns_read == before {
            self.known.insert(condition, set);
        }
        Ok(set)
    }

    /// For each goal, and then for all together, the actions that may change whether it is `pending`.
    fn disturbing(&self, system: &System, pending: &[Set]) -> Vec<ActionSet> {
        let (Guarded { variables, updates, .. }, space) = (self.coordinator, &system.space);
        let moving = variables.iter().map(|variable| {
            Vec::from_iter(variable.machine.transitions().filter(|own| own.0 != own.2).map(|own| own.1))
        });
        let mut moving = Vec::from_iter(moving);
        updates.iter().for_each(|update| moving[update.variable].push(update.action));
        let of_goal = |&set: &Set| {
            let read = space.diagrams.support(set).into_iter().filter_map(|level| space.component(level));
            system.alphabet.set(read.flat_map(|component| moving[component - self.first].iter().copied()))
        };
        let mut all = Vec::from_iter(pending.iter().map(of_goal));
        all.push(system.alphabet.set(all.iter().flat_map(ActionSet::iter)));
        all
    }
}
