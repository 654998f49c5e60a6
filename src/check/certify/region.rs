//! A proof on sets that the environment wins, even against a coordinator that sees everything.
//!
//! It computes, from the environment's side, states from which every offer loses. It takes no
//! result from the engines, and each step below is a strategy that can be read off.
//!
//! - The environment *forces* a set if it gets there, or to a bad ending, in finitely many steps.
//! - It *holds* a goal if it keeps the goal's mark for ever, forces each premise to lose its mark
//!   again and again, and stays fair. Between those rounds, it takes the next offer that is enabled,
//!   and may first dodge finitely many that would let the goal be met.
//!
//! Any `universe` is sound, because a state outside it counts as won by the coordinator.

use crate::base::error::Result;
use crate::model::{Action, Budget, State};
use crate::sets::arena::Arena;
use crate::sets::diagram::Direction::{Backward, Forward};
use crate::sets::diagram::{Group, Set};

/// Whether the environment wins inside `universe`, a set without marks. `false` proves nothing.
pub fn environment_wins(arena: &mut Arena, universe: Set, budget: &Budget) -> Result<bool> {
    environment_wins_by_layers(arena, &[universe], budget)
}

/// The same for a universe that grows by one layer at a time. What is won so far then stays a simple set.
pub fn environment_wins_by_layers(arena: &mut Arena, layers: &[Set], budget: &Budget) -> Result<bool> {
    let (mut universe, mut lost) = (Set::EMPTY, Set::EMPTY);
    for &layer in layers {
        universe = arena.product.sets.union(universe, layer)?;
        lost = lost_states(arena, universe, lost, budget)?;
    }
    Ok(!arena.product.sets.intersection(arena.product.initial, lost)?.is_empty())
}

/// `lost`, and more states of `universe` in which the coordinator loses. It may stop once it has an initial one.
pub(super) fn lost_states(arena: &mut Arena, universe: Set, mut lost: Set, budget: &Budget) -> Result<Set> {
    let rules = arena.unblockable.rules.clone();
    let must_be_fair = arena.specification.fairness && !arena.product.recurring(universe, &rules)?.is_clear();
    let (certain, uncertain) = arena.certain_rules();
    let mut proof = Proof { arena, certain, uncertain, must_be_fair };
    // For each contract, the states in which one of its goals is broken.
    let mut broken = vec![Set::EMPTY; proof.arena.contracts.len()];
    let hopeless = proof.arena.hopeless_endings();
    let Arena { product, goals, contracts, ending, .. } = &mut *proof.arena;
    let hopeful = hopeless.iter().map(|(level, values)| {
        (*level, Vec::from_iter((0..product.sets.size(*level) as State).filter(|value| !values.contains(value))))
    });
    let hopeful = if ending.is_some() { product.cube(Vec::from_iter(hopeful))? } else { Set::EMPTY };
    for (number, contract) in contracts.iter().enumerate() {
        let own = goals.iter().filter(|goal| goal.contract == number).map(|goal| &goal.watch);
        let whole = product.cube(own.map(|watch| (watch.level, Vec::from_iter(0..watch.broken()))))?;
        broken[number] = product.sets.difference(universe, whole)?;
        // Some fair run goes on from any state, and without a premise or a good ending nothing excuses it.
        if contract.premises.is_empty() {
            let inexcusable = product.sets.difference(broken[number], hopeful)?;
            lost = product.sets.union(lost, inexcusable)?;
        }
    }
    if lost == universe {
        return Ok(lost);
    }
    let pending = Vec::from_iter(goals.iter().filter(|goal| !goal.watch.pending.is_empty()).cloned());
    let start = product.initial;
    let starts_lost =
        |proof: &mut Proof, lost| Result::Ok(!proof.arena.product.sets.intersection(start, lost)?.is_empty());
    loop {
        let before = lost;
        while let more = proof.forced_once(universe, lost, true)?
            && std::mem::replace(&mut lost, more) != more
        {
            proof.arena.report("the states from which the environment wins", lost, budget)?;
            if starts_lost(&mut proof, lost)? || lost == universe {
                return Ok(lost);
            }
        }
        for (contract, &broken) in broken.iter().enumerate() {
            let held = proof.hold(broken, lost, contract)?;
            lost = proof.arena.product.sets.union(lost, held)?;
        }
        for goal in &pending {
            if starts_lost(&mut proof, lost)? {
                return Ok(lost);
            }
            let product = &mut proof.arena.product;
            let (marked, exits) = (goal.watch.mark(product, Forward, universe)?, goal.watch.with_marks(product, lost)?);
            let owing = product.sets.select(marked, goal.watch.level, &goal.watch.owing())?;
            let held = proof.hold(owing, exits, goal.contract)?;
            let product = &mut proof.arena.product;
            let held = goal.watch.mark(product, Backward, held)?;
            let held = product.sets.intersection(held, universe)?;
            lost = product.sets.union(lost, held)?;
        }
        if starts_lost(&mut proof, lost)? || lost == before {
            return Ok(lost);
        }
    }
}

struct Proof<'a, 'p> {
    arena: &'a mut Arena<'p>,
    certain: Group,
    uncertain: Vec<Action>,
    must_be_fair: bool,
}

impl Proof<'_, '_> {
    /// The states of `set` in which an enabled public action cannot lead into `target`.
    fn escaping(&mut self, set: Set, target: Set) -> Result<Set> {
        let product = &mut self.arena.product;
        let next = product.images(Forward, set, &self.certain)?;
        let outside = product.sets.difference(next, target)?;
        let mut all = product.images(Backward, outside, &self.certain)?;
        for &action in &self.uncertain {
            let (enabled, caught) =
                (product.image_on(Backward, product.sets.full(), action)?, product.image_on(Backward, target, action)?);
            let own = product.sets.difference(enabled, caught)?;
            all = product.sets.union(all, own)?;
        }
        product.sets.intersection(all, set)
    }

    /// The states of `set` in which only the coordinator can move, and must. With `offers`, it can only move into `target`.
    fn cornered(&mut self, set: Set, target: Set, offers: bool) -> Result<Set> {
        let stuck = self.arena.dead_ends(set)?;
        let escaping = if offers { self.escaping(stuck, target)? } else { Set::EMPTY };
        self.arena.product.sets.difference(stuck, escaping)
    }

    /// `target`, and states of `set` that force it: by one offer, after any number of the environment's own moves.
    fn forced_once(&mut self, set: Set, target: Set, offers: bool) -> Result<Set> {
        let rest = self.arena.product.sets.difference(set, target)?;
        let cornered = self.cornered(rest, target, offers)?;
        let Arena { product, uncontrolled, .. } = &mut *self.arena;
        let (seeds, within) = (product.sets.union(target, cornered)?, product.sets.union(set, target)?);
        product.sets.saturate(&product.relation, Backward, seeds, within, uncontrolled)
    }

    /// The part of `set` in which the environment can stay for ever, or leave for `exits`, and meet the premises.
    /// Without `offers`, the coordinator is taken to offer nothing that is enabled.
    fn stay(&mut self, mut set: Set, exits: Set, contract: usize, offers: bool) -> Result<Set> {
        loop {
            let before = set;
            let inside = self.arena.product.sets.union(set, exits)?;
            let cornered = self.cornered(set, inside, offers)?;
            let Arena { product, uncontrolled, .. } = &mut *self.arena;
            let moving = product.images(Backward, inside, uncontrolled)?;
            let moving = product.sets.intersection(moving, set)?;
            set = product.sets.union(moving, cornered)?;
            for position in 0..self.arena.contracts[contract].premises.len() {
                if set.is_empty() {
                    break;
                }
                let watch = self.arena.premises[self.arena.contracts[contract].premises[position]].clone();
                let product = &mut self.arena.product;
                let (within, exits) = (watch.with_marks(product, set)?, watch.with_marks(product, exits)?);
                let unmet = product.sets.select(within, watch.level, &watch.owing())?;
                let met = product.sets.difference(within, unmet)?;
                let mut forced = product.sets.union(met, exits)?;
                while let more = self.forced_once(within, forced, offers)?
                    && std::mem::replace(&mut forced, more) != more
                {}
                let forced = watch.mark(&mut self.arena.product, Backward, forced)?;
                set = self.arena.product.sets.intersection(set, forced)?;
            }
            if set == before {
                return Ok(set);
            }
        }
    }

    /// Like [`Proof::stay`], on a fair run.
    fn hold(&mut self, set: Set, exits: Set, contract: usize) -> Result<Set> {
        let mut set = self.arena.product.sets.difference(set, exits)?;
        loop {
            set = self.stay(set, exits, contract, true)?;
            if !self.must_be_fair || set.is_empty() {
                return Ok(set);
            }
            // `fair` grows by the states that take any offer, or dodge it by a move into `fair`.
            let inside = self.arena.product.sets.union(set, exits)?;
            let escaping = self.escaping(set, inside)?;
            let mut fair = exits;
            loop {
                let Arena { product, uncontrolled, .. } = &mut *self.arena;
                let dodging = product.images(Backward, fair, uncontrolled)?;
                let trapped = product.sets.difference(escaping, dodging)?;
                let candidates = product.sets.difference(set, trapped)?;
                let candidates = product.sets.difference(candidates, fair)?;
                let more = self.stay(candidates, fair, contract, false)?;
                if more.is_empty() {
                    break;
                }
                fair = self.arena.product.sets.union(fair, more)?;
            }
            let kept = self.arena.product.sets.intersection(set, fair)?;
            if std::mem::replace(&mut set, kept) == kept {
                return Ok(set);
            }
        }
    }
}
