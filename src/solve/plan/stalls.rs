//! Cycles inside one round that a bad run can follow.
//!
//! A run that ends infinitely many rounds meets every goal. So only the other edges matter, and
//! only where a change has touched a cycle of them.

use std::collections::BTreeSet;

use super::beliefs::{Beliefs, Target};
use super::draft::Node;
use crate::base::error::Result;
use crate::model::{Action, graph};
use crate::sets::arena::Arena;
use crate::sets::diagram::{Direction, RuleSet, Set};
use crate::sets::former::{Control, Cycles, Jump, Location, Region};

/// Whether such a cycle passes one of the `changed` states.
pub fn bad_cycle(beliefs: &mut Beliefs, nodes: &[Node], changed: &BTreeSet<usize>) -> Result<bool> {
    let inner = |node: usize| nodes[node].edges.iter().filter(|edge| !edge.ends_round).filter_map(|edge| edge.target);
    let part = graph::components(nodes.len(), inner);
    beliefs.arena.product.sets.spend(2 * nodes.len())?;
    let touched = BTreeSet::from_iter(changed.iter().map(|&node| part[node]));
    let public = &beliefs.arena.public.rules;
    let cyclic = |&node: &usize| {
        beliefs.may_stall
            || inner(node).any(|to| part[to] == part[node])
            || !nodes[node].loops.rules.is_disjoint(public)
    };
    let members = Vec::from_iter((0..nodes.len()).filter(|&node| touched.contains(&part[node])).filter(cyclic));
    if members.is_empty() {
        return Ok(false);
    }
    let product = &beliefs.arena.product;
    let locations = members.iter().map(|&node| {
        let edges = nodes[node].edges.iter().filter(|edge| !edge.ends_round);
        let edges = edges.filter_map(|edge| Some((edge.action, members.binary_search(&edge.target?).ok()?)));
        let jump = |to| move |&rule| Jump { rule: Some(rule), guard: product.sets.full(), to };
        let jumps = edges.flat_map(|(action, to)| product.rules_of(action).iter().map(jump(to))).collect();
        Location { loops: nodes[node].loops.clone(), jumps }
    });
    let control = Control::new(locations.collect());
    let nodes = Vec::from_iter(members.iter().map(|&node| &nodes[node]));
    if stalling(beliefs, &control, &nodes)?.is_some() {
        return Ok(true);
    }
    let all = control.everything(&beliefs.arena.product).with(nodes.iter().map(|node| node.belief));
    let public = beliefs.arena.public.rules.clone();
    Ok(breaking(beliefs.arena, &control, &nodes, all, &public)?.is_some())
}

/// States of one node's belief among which a bad run can go on for ever, refusing the offer.
pub fn stalling_states(beliefs: &mut Beliefs, node: &Node) -> Result<Set> {
    let control = Control::new(vec![Location { loops: node.loops.clone(), jumps: Vec::new() }]);
    Ok(stalling(beliefs, &control, &[node])?.map_or(Set::EMPTY, |region| region.members[0].1))
}

fn stalling(beliefs: &mut Beliefs, control: &Control, nodes: &[&Node]) -> Result<Option<Region>> {
    if !beliefs.may_stall {
        return Ok(None);
    }
    let fair = beliefs.arena.specification.fairness;
    let sets = nodes.iter().map(|node| if fair { node.refusing(beliefs) } else { Ok(node.belief) });
    let sets = sets.collect::<Result<Vec<_>>>()?;
    let arena = &mut *beliefs.arena;
    let region = Region::new(sets.into_iter().enumerate(), (*arena.uncontrolled.rules).clone());
    let taus = arena.product.rules(|action| action == Action::TAU);
    let ending = region.members.iter().map(|member| arena.product.sets.intersection(member.1, arena.bad_endings));
    let mut silent = region.with(ending.collect::<Result<Vec<_>>>()?);
    silent.rules.clone_from(&taus);
    if let Some(found) = (Cycles { control, progress: &taus, conditions: &[] }).find(&mut arena.product, &[silent])? {
        return Ok(Some(found));
    }
    let mut letters = (*arena.unblockable.rules).clone();
    letters.difference_with(&taus);
    breaking(arena, control, nodes, region, &letters)
}

/// A part of `region` with a cycle that fires a `progress` rule, meets the premises of a goal and misses the goal.
fn breaking(
    arena: &mut Arena,
    control: &Control,
    nodes: &[&Node],
    region: Region,
    progress: &RuleSet,
) -> Result<Option<Region>> {
    let Arena { product, goals, contracts, must_end, .. } = arena;
    for (number, contract) in contracts.iter().enumerate() {
        let mut own = Vec::from_iter(0..goals.len());
        own.retain(|&goal| goals[goal].contract == number && !goals[goal].watch.pending.is_empty());
        if own.is_empty() && *must_end != Some(number) {
            continue;
        }
        // The likeliest to be missed is what the newest state works towards.
        own.sort_by_key(|&goal| nodes.last().is_none_or(|node| node.target != Some(Target::Goal(goal))));
        let conditions = Vec::from_iter(&contract.conditions);
        let cycles = Cycles { control, progress, conditions: &conditions };
        let mut parts = cycles.narrow(product, region.clone(), true)?;
        if *must_end == Some(number) && !parts.is_empty() {
            return Ok(parts.pop());
        }
        for (goal, part) in own.iter().flat_map(|&goal| parts.iter().map(move |part| (goal, part))) {
            let goal = &goals[goal];
            let sets = part.members.iter().map(|member| {
                let marked = goal.watch.mark(product, Direction::Forward, member.1)?;
                product.sets.select(marked, goal.watch.level, &goal.watch.marked)
            });
            let owing = part.with(sets.collect::<Result<Vec<_>>>()?);
            if let Some(found) = cycles.find(product, &[owing])? {
                return Ok(Some(found));
            }
        }
    }
    Ok(None)
}
