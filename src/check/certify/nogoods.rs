//! A proof that the environment wins, as a list of boxes of states that rest on each other.
//!
//! Each box is checked on its own, level by level, so their union is never built. The steps are those by
//! which the environment forces a set in [`region`](super::region). Invariant: the coordinator loses from
//! every state of a box that has passed, and a box can rest only on those that passed before it.

use fixedbitset::FixedBitSet;

use super::region::lost_states;
use crate::base::error::Result;
use crate::model::{Budget, graph};
use crate::sets::arena::Arena;
use crate::sets::diagram::{Relation, Set};
use crate::sets::former::Product;

/// The claim that the coordinator loses from each state that has only some facts.
#[derive(Clone, Default)]
pub struct Nogood {
    /// None has a mark.
    pub facts: FixedBitSet,
    /// Rules, each with the position of the nogood into which it leads.
    pub reasons: Vec<(usize, usize)>,
}

impl Nogood {
    pub fn states(&self, product: &mut Product) -> Result<Set> {
        product.with_facts(|fact| self.facts.contains(fact))
    }

    fn disables(&self, relation: &Relation, rule: usize) -> bool {
        let mut guards = relation.guards_of(rule).iter().map(|&step| &relation.steps()[step as usize]);
        guards.any(|step| step.sources().all(|value| !self.facts.contains(relation.fact(step.level, value))))
    }

    /// Whether `rule` can lead into `target` from each of its states, or with `if_enabled` from those that enable it.
    fn leads(&self, relation: &Relation, rule: usize, target: &Nogood, if_enabled: bool) -> bool {
        let mut unmoved = self.facts.clone();
        let mut steps = relation.steps_of(rule).iter().map(|&step| &relation.steps()[step as usize]);
        steps.all(|step| {
            let facts = relation.facts_of(step.level);
            unmoved.remove_range(facts.clone());
            (0..).zip(facts).filter(|fact| self.facts.contains(fact.1)).all(|(value, _)| match step.leaving(value) {
                [] => if_enabled,
                moves => moves.iter().any(|pair| target.facts.contains(relation.fact(step.level, pair.1))),
            })
        }) && unmoved.is_subset(&target.facts)
    }
}

/// Whether the nogoods show that the environment wins. `false` proves nothing, and is the answer if they form a cycle.
pub fn nogoods_hold(arena: &mut Arena, nogoods: &[Nogood], budget: &Budget) -> Result<bool> {
    let (relation, start) = (&arena.product.relation, arena.product.sets.first(arena.product.initial));
    let has_start = |it: &Nogood| (0..start.len()).all(|level| it.facts.contains(relation.fact(level, start[level])));
    let Some(root) = nogoods.iter().position(has_start) else { return Ok(false) };
    let edges = Vec::from_iter(nogoods.iter().map(|it| Vec::from_iter(it.reasons.iter().map(|pair| pair.1 as u32))));
    let needed = graph::distances(&edges, std::iter::once(root as u32));
    let part = graph::components(edges.len(), |position| edges[position].iter().map(|&to| to as usize));
    let mut order = Vec::from_iter((0..edges.len()).filter(|&position| needed[position].is_some()));
    order.sort_by_key(|&position| part[position]);
    let (mut passed, plain) = (vec![false; nogoods.len()], arena.plain()?);
    for position in order {
        let nogood = &nogoods[position];
        budget.spend(arena.product.relation.len() + (1 + nogood.reasons.len()) * nogood.facts.len() / 16)?;
        if !nogood.reasons.iter().all(|reason| passed[reason.1]) {
            return Ok(false);
        } else if !is_forced(arena, nogood, nogoods) {
            if !nogood.reasons.is_empty() {
                return Ok(false);
            }
            // That a broken goal loses takes an argument about infinite runs.
            let states = nogood.states(&mut arena.product)?;
            if !arena.product.sets.covers(plain, states)? || lost_states(arena, states, Set::EMPTY, budget)? != states {
                return Ok(false);
            }
        }
        passed[position] = true;
    }
    Ok(true)
}

/// Whether the environment can follow a reason by a move of its own, or else leaves the coordinator only those or a bad ending.
fn is_forced(arena: &Arena, nogood: &Nogood, all: &[Nogood]) -> bool {
    let (product, relation) = (&arena.product, &arena.product.relation);
    let follows = |rule: usize, if_enabled: bool| {
        let mut targets = nogood.reasons.iter().filter(|reason| reason.0 == rule);
        targets.any(|reason| nogood.leads(relation, rule, &all[reason.1], if_enabled))
    };
    if nogood.reasons.iter().any(|reason| arena.unblockable.rules.contains(reason.0) && follows(reason.0, false)) {
        return true;
    }
    let ends_badly = arena.ending.as_ref().is_none_or(|parts| {
        parts.iter().any(|(level, good)| good.iter().all(|&value| !nogood.facts.contains(relation.fact(*level, value))))
    });
    let loses = |rules: &[usize]| {
        rules.iter().any(|&rule| follows(rule, rules.len() == 1))
            || rules.iter().all(|&rule| nogood.disables(relation, rule))
    };
    ends_badly
        && arena.unblockable.rules.ones().all(|rule| nogood.disables(relation, rule))
        && arena.alphabet().public().all(|action| loses(product.rules_of(action)))
}
