//! The engine that only looks for proofs that the environment wins.
//!
//! It asks the checker about sets of states that the fixpoints do not try: the [nogoods](super::nogoods) of
//! a few priorities, and the states of the network with its hidden choices [postponed](certify::postponed).
//! The attempts take turns with growing effort.

use super::nogoods;
use crate::arena::Arena;
use crate::backend::Answer;
use crate::certify;
use crate::diagram::Direction::Forward;
use crate::diagram::Set;
use crate::error::Result;
use crate::logic::Specification;
use crate::model::{Budget, Network, Technique};
use crate::product::with_stack;
use crate::tuning::FIRST_TURN;

/// How many times the work of this engine counts.
pub const TRAPS_WEIGHT: u64 = 6;
/// How many priorities the search for nogoods tries.
const PRIORITIES: u64 = 12;
/// How many times the effort of that search goes into checking its result, which is likely to hold.
const CHECKING_SHARE: u64 = 16;

/// Where the checker looks for a proof.
#[derive(Clone, Copy)]
enum Universe {
    Nogoods { seed: u64 },
    Reachable,
    Plain,
}

/// The checker has confirmed an answer. `None` proves nothing.
pub fn refute(network: &Network, specification: &Specification, budget: &Budget) -> Result<Option<Answer>> {
    let mut postponed = None;
    if budget.uses(Technique::Postponing) {
        postponed = certify::postponed(network, specification, budget)?;
    }
    let mut waiting = Vec::from_iter(postponed.iter().flat_map(|_| [Universe::Reachable, Universe::Plain]));
    waiting.extend(budget.uses(Technique::Nogoods).then_some(Universe::Nogoods { seed: 0 }));
    if waiting.is_empty() {
        return Ok(None);
    }
    with_stack(network, specification.automata.len(), || {
        let arena = &mut Arena::new(postponed.as_ref().unwrap_or(network), specification, true, budget)?;
        let mut effort = FIRST_TURN;
        while !waiting.is_empty() {
            let mut turns = std::mem::take(&mut waiting);
            while let Some(universe) = turns.pop() {
                match (wins_in(arena, universe, effort, budget)?, universe) {
                    (Some(true), _) => return Ok(Some(Answer::Unrealizable(None))),
                    (Some(false), Universe::Nogoods { seed }) => {
                        turns.extend((seed + 1 < PRIORITIES).then_some(Universe::Nogoods { seed: seed + 1 }));
                    }
                    // No set of states proves more than these.
                    (Some(false), _) => return Ok(None),
                    (None, _) => waiting.insert(0, universe),
                }
            }
            effort = effort.saturating_mul(2);
        }
        Ok(None)
    })
}

/// `None` if that takes more than `effort`.
fn wins_in(arena: &mut Arena, universe: Universe, effort: u64, budget: &Budget) -> Result<Option<bool>> {
    let Some(layers) = budget.within(effort, |budget| layers(arena, universe, budget))? else { return Ok(None) };
    let share = if matches!(universe, Universe::Nogoods { .. }) { CHECKING_SHARE } else { 1 };
    budget.within(effort.saturating_mul(share), |budget| {
        arena.product.sets.charge_to(budget);
        certify::environment_wins_by_layers(arena, &layers, budget)
    })
}

fn layers(arena: &mut Arena, universe: Universe, budget: &Budget) -> Result<Vec<Set>> {
    arena.product.sets.charge_to(budget);
    let plain = arena.plain()?;
    Ok(match universe {
        Universe::Nogoods { seed } => nogoods::trap(arena, seed, budget)?,
        Universe::Reachable => {
            let Arena { product, public, uncontrolled, .. } = arena;
            let all = product.relation.group(&(&*public.rules | &*uncontrolled.rules));
            vec![product.sets.saturate(&product.relation, Forward, product.initial, plain, &all)?]
        }
        Universe::Plain => vec![plain],
    })
}
