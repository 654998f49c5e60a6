//! The greatest set of states that is safe, controllable, nonblocking and closed under what a supervisor cannot tell
//! apart (Ouedraogo, Kumar, Malik and Åkesson, IEEE T-ASE 2011, on pairs of a state and a belief).
//!
//! Invariant: `good` holds every state that some supervisor reaches, and a step that a supervisor can allow leads
//! from it to a state that is good or that the traps so far show to be lost.

use rustc_hash::FxHashMap;

use super::guards::separate;
use super::observer::Observer;
use crate::base::error::Result;
use crate::base::tuning::{GUARD_EFFORT_PER_NODE, GUARDS_EFFORT};
use crate::check::supervisor::{Plant, Trap, TrapKind};
use crate::model::Action;
use crate::sets::Moves;
use crate::sets::mdd::{Diagrams, Relation, Set};

pub struct Region<'a> {
    plant: &'a Plant,
    observer: &'a mut Observer,
    /// For each action, where no invariant forbids it, and where none does that reads only known components.
    permitted: Vec<Set>,
    stated: Vec<Set>,
    /// For each action, where it may still be taken. A step out of `good` is left to those who follow it.
    open: Vec<Set>,
    moves: Moves,
    /// The steps that cannot be blocked.
    forced: Moves,
    initial: Set,
    universe: Set,
    good: Set,
    traps: Vec<Trap>,
}

impl<'a> Region<'a> {
    pub fn new(plant: &'a Plant, observer: &'a mut Observer) -> Result<Self> {
        let (alphabet, mut known) = (&plant.network.alphabet, FxHashMap::default());
        let holds = plant.invariants.iter().map(|invariant| observer.space.set_with(&invariant.holds, &mut known));
        let holds = holds.collect::<Result<Vec<_>>>()?;
        let mut safe =
            Vec::from_iter(plant.invariants.iter().zip(&holds).filter(|own| own.0.on.is_none()).map(|own| *own.1));
        let is_stated = Vec::from_iter(plant.invariants.iter().map(|invariant| observer.knows(&invariant.holds)));
        let (mut permitted, mut stated, mut open) = (Vec::new(), Vec::new(), Vec::new());
        for (action, binding) in alphabet.actions().zip(plant.invariants_by_action()) {
            let (enabled, diagrams) = (observer.enabling(action)?, &mut observer.space.diagrams);
            let allowed = diagrams.intersection_of(binding.iter().map(|&own| holds[own]))?;
            stated
                .push(diagrams.intersection_of(binding.iter().filter(|&&own| is_stated[own]).map(|&own| holds[own]))?);
            permitted.push(allowed);
            if !alphabet.is_public(action) {
                safe.push(diagrams.difference(enabled, allowed).and_then(|forbidden| diagrams.complement(forbidden))?);
            }
            open.push(if alphabet.is_public(action) { observer.blurred(allowed)? } else { Set::ALL });
        }
        let (initial, none) = (observer.space.initial(), Moves::default());
        let (moves, forced, universe, good) = (none.clone(), none, Set::EMPTY, Set::EMPTY);
        let mut region =
            Region { plant, observer, permitted, stated, open, moves, forced, initial, universe, good, traps: vec![] };
        region.moves = region.steps(|_| true)?;
        region.forced = region.steps(|action| !alphabet.is_public(action))?;
        region.explore(safe)?;
        Ok(region)
    }

    fn diagrams(&mut self) -> &mut Diagrams {
        &mut self.observer.space.diagrams
    }

    /// The open steps of the `wanted` actions.
    fn steps(&mut self, wanted: impl Fn(Action) -> bool) -> Result<Moves> {
        let Observer { space, steps, rules, .. } = &mut *self.observer;
        let mut relations = Vec::<Relation>::new();
        for action in self.plant.network.alphabet.actions().filter(|&action| wanted(action)) {
            for &rule in &rules[action.index()] {
                relations.push(space.diagrams.from(steps[rule], self.open[action.index()])?);
            }
        }
        Moves::new(&mut space.diagrams, relations)
    }

    /// Finds the reachable states that meet all of `safe`. A belief is needed whole, with its unsafe states.
    fn explore(&mut self, safe: Vec<Set>) -> Result<()> {
        let (hides, diagrams) = (self.observer.hides(), &mut self.observer.space.diagrams);
        let safe = diagrams.intersection_of(safe)?;
        let start = if hides { self.initial } else { diagrams.intersection(self.initial, safe)? };
        let reached = self.moves.reach(diagrams, start, if hides { Set::ALL } else { safe })?;
        let fringe =
            if hides || safe == Set::ALL { Set::EMPTY } else { self.moves.after(diagrams, reached, Set::ALL)? };
        self.universe = diagrams.union_of([reached, fringe, self.initial])?;
        self.good = self.universe;
        let lost = diagrams.difference(self.universe, safe)?;
        self.lose(lost)
    }

    /// Removes `lost`, which is part of `good`, and all that is lost or out of reach because of it.
    fn lose(&mut self, mut lost: Set) -> Result<()> {
        if lost.is_empty() && !self.observer.hides() {
            return Ok(());
        }
        loop {
            lost = self.forced.coreach(&mut self.observer.space.diagrams, lost, self.good)?;
            let (alike, good) = (self.observer.blurred(lost)?, self.good);
            match self.diagrams().intersection(alike, good)? {
                same if same == lost => break,
                more => lost = more,
            }
        }
        self.good = self.observer.space.diagrams.difference(self.good, lost)?;
        if self.observer.hides() {
            for action in self.plant.network.alphabet.public() {
                let (harmful, open) = (self.harmful(action, lost)?, self.open[action.index()]);
                self.open[action.index()] = self.diagrams().difference(open, harmful)?;
            }
            self.moves = self.steps(|_| true)?;
        }
        let diagrams = &mut self.observer.space.diagrams;
        let start = diagrams.intersection(self.initial, self.good)?;
        self.good = self.moves.reach(diagrams, start, self.good)?;
        Ok(())
    }

    /// The states that are alike to a good one in which a command is forbidden or leads to `lost`.
    fn harmful(&mut self, action: Action, lost: Set) -> Result<Set> {
        let Observer { space, steps, enabled, rules, .. } = &mut *self.observer;
        let (diagrams, mut all) = (&mut space.diagrams, Vec::new());
        for &rule in &rules[action.index()] {
            let forbidden = diagrams.difference(enabled[rule], self.permitted[action.index()])?;
            let forbidden = diagrams.intersection(forbidden, self.stated[action.index()])?;
            let back =
                diagrams.from(steps[rule], self.stated[action.index()]).and_then(|step| diagrams.reversed(step))?;
            all.extend([diagrams.intersection(forbidden, self.good)?, diagrams.image(lost, back, self.good)?]);
        }
        diagrams.union_of(all).and_then(|all| self.observer.blurred(all))
    }

    /// Whether there is a supervisor.
    pub fn solve(&mut self) -> Result<bool> {
        let mut goals = Vec::new();
        for (position, marking) in self.plant.marked.iter().enumerate() {
            goals.push((TrapKind::Blocking(position), self.observer.space.set(&marking.holds)?));
        }
        let ending = self.observer.space.set(&self.plant.ending)?;
        let may_diverge = !self.observer.rules[Action::TAU.index()].is_empty();
        goals.extend((ending != Set::ALL).then_some((TrapKind::Deadlock, ending)));
        goals.extend((ending != Set::ALL && may_diverge).then_some((TrapKind::Divergence, ending)));
        let mut met = 0;
        for &(kind, goal) in goals.iter().cycle() {
            if met == goals.len() || self.good.is_empty() {
                break;
            }
            let states = self.trap(kind, goal)?;
            met = if states.is_empty() { met + 1 } else { 0 };
            if !states.is_empty() {
                self.traps.push(Trap { kind, states });
                self.lose(states)?;
            }
        }
        Ok(!self.good.is_empty())
    }

    fn trap(&mut self, kind: TrapKind, goal: Set) -> Result<Set> {
        let (good, diagrams) = (self.good, &mut self.observer.space.diagrams);
        let goal = diagrams.intersection(goal, good)?;
        let fine = match kind {
            TrapKind::Blocking(_) => self.moves.coreach(diagrams, goal, good)?,
            TrapKind::Deadlock => {
                self.moves.before(diagrams, good, good).and_then(|moving| diagrams.union(moving, goal))?
            }
            TrapKind::Divergence => return self.diverging(goal),
        };
        diagrams.difference(good, fine)
    }

    /// The states from which taus go on for ever, fairly, and again and again leave `ending`.
    fn diverging(&mut self, ending: Set) -> Result<Set> {
        let plant = self.plant;
        let taus = self.steps(|action| action == Action::TAU)?;
        let commands = self.steps(|action| plant.fairness && plant.network.alphabet.is_public(action))?;
        let diagrams = &mut self.observer.space.diagrams;
        let offering = commands.before(diagrams, self.good, self.good)?;
        let mut states = diagrams.difference(self.good, offering)?;
        loop {
            let unfinished = diagrams.difference(states, ending)?;
            let leading = taus.coreach(diagrams, unfinished, states)?;
            match taus.before(diagrams, leading, states)? {
                same if same == states => return Ok(states),
                fewer => states = fewer,
            }
        }
    }

    /// The commands that are enabled and allowed in no good state.
    pub fn unused(&mut self, guards: &[Set]) -> Result<Vec<Action>> {
        let mut unused = Vec::new();
        for action in self.plant.network.alphabet.public() {
            let (enabled, diagrams) = (self.observer.enabling(action)?, &mut self.observer.space.diagrams);
            let offered = diagrams.intersection_of([enabled, self.stated[action.index()], guards[action.index()]])?;
            unused.extend((!diagrams.meets(offered, self.good)?).then_some(action));
        }
        Ok(unused)
    }

    /// The universe, the region and the traps of a proof.
    pub fn evidence(&mut self) -> (Set, Set, Vec<Trap>) {
        (self.universe, self.good, std::mem::take(&mut self.traps))
    }

    /// For each action, what must hold beside the plant's and the requirements' conditions. That matters only in the
    /// states that are reached, and where those conditions hold.
    pub fn guards(&mut self) -> Result<Vec<Set>> {
        let (alphabet, good) = (&self.plant.network.alphabet, self.good);
        let (mut guards, mut restricted) = (vec![Set::ALL; alphabet.len()], Vec::new());
        let is_free = good == self.universe && !self.observer.hides();
        for action in alphabet.public().filter(|_| !is_free) {
            let (enabled, stated) = (self.observer.enabling(action)?, self.stated[action.index()]);
            let possible = self.diagrams().intersection_of([enabled, stated])?;
            let possible = self.diagrams().intersection(possible, good).and_then(|own| self.observer.blurred(own))?;
            let offered = match self.observer.hides() {
                true => self.observer.space.diagrams.intersection(possible, self.open[action.index()])?,
                false => self.steps(|other| other == action)?.before(self.diagrams(), good, possible)?,
            };
            restricted.extend((offered != possible).then_some((action, possible, offered)));
        }
        let (share, diagrams) = (GUARDS_EFFORT / restricted.len().max(1) as u64, self.diagrams());
        for (action, possible, offered) in restricted {
            let nodes = diagrams.nodes_of(offered).len();
            let brief = diagrams.within(share.max(GUARD_EFFORT_PER_NODE * nodes as u64), |diagrams| {
                diagrams.difference(possible, offered).and_then(|withheld| separate(diagrams, offered, withheld))
            })?;
            guards[action.index()] = brief.filter(|&brief| diagrams.nodes_of(brief).len() <= nodes).unwrap_or(offered);
        }
        Ok(guards)
    }
}
