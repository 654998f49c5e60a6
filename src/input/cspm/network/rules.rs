//! The synchronisation rules, for as much of the components as has been explored.
//!
//! A step of a subnetwork needs its mode component only if that one can tell: a step that leaves
//! it where it is, wherever the subnetwork runs, is left to the subnetwork's own components.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::Builder;
use super::component::{DORMANT, Kind, KindId, Leaf};
use super::layout::Node;
use super::modes::{NO_SWITCH, SwitchId};
use crate::input::cspm::fault::{Outcome, deeper};
use crate::input::cspm::semantics::Step;
use crate::input::cspm::term::{Coupling, SubnetId};
use crate::model::State;

/// An operand of at most this many components is the first to be fused when a step has too many rules.
const FEW_COMPONENTS: usize = 4;

/// When a component can take part in a rule.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Guard {
    Kind(KindId),
    Dormant,
    Always,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Part {
    pub leaf: usize,
    pub guard: Guard,
    /// Where a switch sends the component, in place of the transition's own target.
    pub goto: Option<State>,
}

impl Part {
    /// The states to which the part can take its component.
    pub fn targets(self, leaf: &Leaf, state: State) -> impl Iterator<Item = State> {
        let (edges, stays) = match self.guard {
            Guard::Kind(kind) => {
                let row = leaf.row(state);
                let row = &row[row.partition_point(|edge| edge.0 < kind)..];
                (&row[..row.partition_point(|edge| edge.0 == kind)], false)
            }
            Guard::Dormant => (&[][..], state == DORMANT),
            Guard::Always => (&[][..], true),
        };
        edges.iter().map(|edge| edge.1).chain(stays.then_some(state)).map(move |to| self.goto.unwrap_or(to))
    }
}

pub type Parts = SmallVec<[Part; 2]>;
pub type Rules = Vec<(Step, Parts)>;

/// The next node of a subnetwork's layout, and its next component.
struct Cursor {
    subnet: SubnetId,
    node: usize,
    leaf: usize,
}

/// An operand of a parallel operator.
struct Operand {
    node: usize,
    components: usize,
    /// The steps for which it has several rules, and how many.
    choices: FxHashMap<Step, usize>,
}

impl Builder<'_> {
    pub(super) fn subnet_rules(&mut self, subnet: SubnetId) -> Outcome<Rules> {
        self.node_rules(&mut Cursor { subnet, node: 0, leaf: self.subnets[subnet as usize].leaves.start })
    }

    fn node_rules(&mut self, at: &mut Cursor) -> Outcome<Rules> {
        let node = self.subnets[at.subnet as usize].nodes[at.node].clone();
        at.node += 1;
        let mut rules = Rules::new();
        match node {
            Node::Leaf { .. } => {
                rules = self.leaf_rules(at.leaf)?;
                at.leaf += 1;
            }
            Node::Parallel(coupling, count) => rules = self.parallel_rules(&coupling, count, at)?,
            Node::Hide(sets) => {
                for (step, parts) in deeper(|| self.node_rules(at))? {
                    rules.push((self.semantics.hidden(step, &sets)?, parts));
                }
            }
            Node::Rename(relation) => {
                for (step, parts) in deeper(|| self.node_rules(at))? {
                    rules.extend(self.semantics.renamed(step, relation).map(|step| (step, parts.clone())));
                }
            }
        }
        self.budget.spend(rules.len())?;
        Ok(rules)
    }

    fn parallel_rules(&mut self, coupling: &Coupling, count: usize, at: &mut Cursor) -> Outcome<Rules> {
        let (mut inner, mut operands) = (Vec::new(), Vec::new());
        for _ in 0..count {
            let (node, first) = (at.node, at.leaf);
            let rules = deeper(|| self.node_rules(at))?;
            let mut choices = FxHashMap::default();
            rules.iter().for_each(|(step, _)| *choices.entry(*step).or_default() += 1);
            choices.retain(|_, count| *count > 1);
            let subnets = self.leaves[first..at.leaf].iter().flat_map(|leaf| &leaf.subnets);
            let components = at.leaf - first + subnets.map(|&subnet| self.members(subnet).len()).sum::<usize>();
            operands.push(Operand { node, components, choices });
            inner.push(rules);
        }
        let (mut rules, mut fused, few_rules) = (Rules::new(), Vec::new(), self.tuning.few_rules);
        let outcome = self.semantics.synchronise(coupling, &inner, &mut |semantics, step, effects| {
            if effects.len() > 1 && rules.last().is_none_or(|last| last.0 != step || last.1.len() < 2) {
                fused = to_fuse(effects.iter().map(|effect| &operands[effect.0]).collect(), step, few_rules);
                if !fused.is_empty() {
                    return Err(crate::base::error::Error::effort().into());
                }
            }
            let parts: Parts = effects.iter().flat_map(|(_, parts)| parts.iter().copied()).collect();
            semantics.evaluator.budget.spend(parts.len())?;
            rules.push((step, parts));
            Ok(())
        });
        fused.into_iter().for_each(|node| _ = self.keep_whole(at.subnet, node));
        outcome.map(|()| rules)
    }

    fn leaf_rules(&mut self, index: usize) -> Outcome<Rules> {
        let mut sources: FxHashMap<(SubnetId, Step), Vec<Parts>> = FxHashMap::default();
        for subnet in self.leaves[index].subnets.clone() {
            let rules = deeper(|| self.subnet_rules(subnet))?;
            self.learn_steps(index, subnet, &rules)?;
            rules.into_iter().for_each(|(step, parts)| sources.entry((subnet, step)).or_default().push(parts));
        }
        let leaf = &self.leaves[index];
        let (unnoticed, mut rules) = (unnoticed(leaf), Rules::new());
        for (id, &Kind { step, source, switch }) in (0..).zip(leaf.kinds.iter()) {
            let own: Parts = smallvec![Part { leaf: index, guard: Guard::Kind(id), goto: None }];
            match source {
                None => rules.push((step, self.switched(own, switch)?)),
                Some(source) => {
                    for inner in sources.get(&source).into_iter().flatten() {
                        let mode = own.iter().filter(|_| !unnoticed[id as usize]);
                        rules.push((step, self.switched(mode.chain(inner).copied().collect(), switch)?));
                    }
                }
            }
        }
        Ok(rules)
    }

    /// Has a mode component pass on the steps of `rules` that are new.
    fn learn_steps(&mut self, index: usize, subnet: SubnetId, rules: &Rules) -> Outcome<()> {
        let steps = &mut self.subnets[subnet as usize].steps;
        let known = steps.len();
        rules.iter().for_each(|rule| _ = steps.add(rule.0));
        let new: Vec<Step> = steps.iter().skip(known).copied().collect();
        if !new.is_empty() {
            self.version += 1;
            for state in states_with(&self.leaves[index], subnet).collect::<Vec<_>>() {
                self.pass_on(index, state, subnet, &new)?;
            }
        }
        Ok(())
    }

    /// `parts`, with the components that `switch` starts or stops.
    fn switched(&self, mut parts: Parts, switch: SwitchId) -> Outcome<Parts> {
        if switch == NO_SWITCH {
            return Ok(parts);
        }
        let (switch, mut jumps) = (&self.switches[switch], BTreeMap::new());
        for leaf in switch.stopped.iter().flat_map(|&subnet| self.members(subnet)) {
            jumps.insert(leaf, (Guard::Always, DORMANT));
        }
        for &(subnet, entry) in &switch.started {
            for &(leaf, state) in &self.subnets[subnet as usize].entries[&entry].starts {
                jumps.entry(leaf).or_insert((Guard::Dormant, state)).1 = state;
            }
        }
        self.budget.spend(jumps.len())?;
        for part in &mut parts {
            part.goto = jumps.remove(&part.leaf).map(|(_, state)| state).or(part.goto);
        }
        parts.extend(jumps.into_iter().map(|(leaf, (guard, state))| Part { leaf, guard, goto: Some(state) }));
        Ok(parts)
    }
}

/// The expanded states in which `subnet` runs.
fn states_with(leaf: &Leaf, subnet: SubnetId) -> impl Iterator<Item = State> {
    let holds = move |(state, running): &(&State, &Vec<SubnetId>)| {
        running.contains(&subnet) && leaf.rows[**state as usize].is_some()
    };
    leaf.running.iter().filter(holds).map(|(&state, _)| state)
}

/// For each kind of transition, whether it is a plain loop in every state in which its subnetwork runs.
fn unnoticed(leaf: &Leaf) -> Vec<bool> {
    let mut loops = vec![Some(0); leaf.kinds.len()];
    for &state in leaf.running.keys() {
        for group in leaf.row(state).chunk_by(|a, b| a.0 == b.0) {
            let count = &mut loops[group[0].0 as usize];
            *count = count.filter(|_| group.iter().all(|edge| edge.1 == state)).map(|count| count + 1);
        }
    }
    let wanted: FxHashMap<_, _> = leaf.subnets.iter().map(|&id| (id, states_with(leaf, id).count())).collect();
    let is_unnoticed = |(kind, loops): (&Kind, Option<usize>)| {
        kind.switch == NO_SWITCH && kind.source.is_some_and(|(subnet, _)| loops == Some(wanted[&subnet]))
    };
    leaf.kinds.iter().zip(loops).map(is_unnoticed).collect()
}

/// The nodes that should each become one component, because `step` would take exponentially many rules.
/// One component has one label for a step, however many ways it has to take it.
fn to_fuse(mut operands: Vec<&Operand>, step: Step, few_rules: usize) -> Vec<usize> {
    let size: usize = operands.iter().map(|operand| operand.components).sum();
    operands.retain(|operand| operand.choices.contains_key(&step));
    let count = operands.iter().fold(1usize, |count, operand| count.saturating_mul(operand.choices[&step]));
    if operands.len() < 2 || count <= few_rules.max(size.saturating_pow(2)) {
        return Vec::new();
    }
    let is_small = |operand: &&Operand| operand.components <= FEW_COMPONENTS;
    if operands.iter().any(is_small) || count <= few_rules.pow(2).max(size.saturating_pow(3)) {
        operands.retain(is_small);
    } else {
        operands.sort_by_key(|operand| operand.components);
        operands.pop();
    }
    operands.iter().map(|operand| operand.node).collect()
}
