//! The states that a cluster of components can reach, as a decision diagram with one level for each.
//!
//! This is saturation with states found on the fly (Ciardo, Marmorstein and Siminiceanu, "Saturation unbound",
//! 2003). A rule belongs to the highest level that it touches, and a node is closed under the rules of its level
//! before it is stored. So thirty devices that share a counter cost thousands of nodes, and not 2^30 states.
//!
//! Invariant: every stored node is *saturated*: closed under the rules of its level and of those below.

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::Builder;
use super::component::KindId;
use super::rules::{Guard, Part, Parts};
use crate::input::cspm::fault::{Fault, Outcome, deeper};
use crate::input::cspm::term::Table;
use crate::model::State;

/// How far the first component of a cluster gets.
pub enum Reach {
    /// To these states, in order.
    Confined(Vec<State>),
    Faulty(Fault),
    /// The work ran out.
    Unknown,
}

type NodeId = u32;
/// The node below the last level.
const END: NodeId = 0;

/// The states of one level, each with the set of what the levels below can be in. No set is empty.
type Children = BTreeMap<State, NodeId>;

/// The result of a search that ends early.
type Halt = Outcome<Reach>;

struct Saturation<'b, 'a> {
    builder: &'b mut Builder<'a>,
    cluster: &'b [usize],
    /// The `leaf` of each part is a level here, and the parts are sorted.
    rules: &'b Table<Parts>,
    /// The rules of each level, by the kind of transition that they need there, if they need one.
    led: FxHashMap<(usize, Option<KindId>), Vec<u32>>,
    nodes: Table<Rc<[(State, NodeId)]>>,
    unions: FxHashMap<(NodeId, NodeId), NodeId>,
    images: FxHashMap<(u32, NodeId), Option<NodeId>>,
    last_work: u64,
}

impl Builder<'_> {
    /// Explores `cluster` with about `work`. `rules` hold only its parts, by their positions in it.
    pub(super) fn saturate(&mut self, cluster: &[usize], rules: &Table<Parts>, work: u64) -> Outcome<Reach> {
        let mut led: FxHashMap<_, Vec<u32>> = FxHashMap::default();
        for (rule, parts) in (0..).zip(rules.iter()) {
            let kind = if let Guard::Kind(kind) = parts[0].guard { Some(kind) } else { None };
            led.entry((parts[0].leaf, kind)).or_default().push(rule);
        }
        let (initial, last_work) = (self.initial_states(), self.budget.spent().saturating_add(work));
        let (nodes, unions, images) = Default::default();
        let mut search = Saturation { builder: self, cluster, rules, led, nodes, unions, images, last_work };
        search.nodes.add(Rc::new([]));
        let mut below = END;
        for (level, &leaf) in cluster.iter().enumerate().rev() {
            below = match search.close(level, Children::from([(initial[leaf], below)])) {
                Ok(node) => node,
                Err(halt) => return halt,
            };
        }
        Ok(Reach::Confined(search.nodes[below].iter().map(|child| child.0).collect()))
    }
}

impl Saturation<'_, '_> {
    fn spend(&self, work: usize) -> Result<(), Halt> {
        self.builder.budget.spend(work).map_err(|error| Err(error.into()))?;
        if self.builder.budget.spent() > self.last_work { Err(Ok(Reach::Unknown)) } else { Ok(()) }
    }

    fn store(&mut self, children: Children) -> Result<NodeId, Halt> {
        self.spend(4 + children.len())?;
        Ok(self.nodes.add(children.into_iter().collect()))
    }

    /// Adds `node` to the set below `state`, and says whether that grew.
    fn add(&mut self, children: &mut Children, state: State, node: NodeId) -> Result<bool, Halt> {
        let merged = match children.get(&state) {
            Some(&old) => deeper(|| self.union(old, node))?,
            None => node,
        };
        Ok(children.insert(state, merged) != Some(merged))
    }

    fn union(&mut self, a: NodeId, b: NodeId) -> Result<NodeId, Halt> {
        let key = (a.min(b), a.max(b));
        if let Some(&known) = self.unions.get(&key).or((a == b).then_some(&a)) {
            return Ok(known);
        }
        let mut children: Children = self.nodes[a].iter().copied().collect();
        for &(state, node) in self.nodes[b].clone().iter() {
            self.add(&mut children, state, node)?;
        }
        let union = self.store(children)?;
        self.unions.insert(key, union);
        Ok(union)
    }

    fn targets(&self, part: Part, state: State) -> SmallVec<[State; 4]> {
        part.targets(&self.builder.leaves[self.cluster[part.leaf]], state).collect()
    }

    /// The saturated node that holds `children`, all of which the cluster can reach.
    fn close(&mut self, level: usize, mut children: Children) -> Result<NodeId, Halt> {
        let leaf = self.cluster[level];
        let mut pending: VecDeque<State> = children.keys().copied().collect();
        let mut queued: FxHashSet<State> = pending.iter().copied().collect();
        while let Some(state) = pending.pop_front() {
            queued.remove(&state);
            // A partner's fault is found when it is that partner's turn.
            if !self.builder.expand(leaf, state).map_err(Err)? && level == 0 {
                return Err(Ok(Reach::Faulty(self.builder.leaves[leaf].faults[&state].clone())));
            }
            if level == 0 && children.len() > self.builder.budget.limits().max_states {
                return Err(Ok(Reach::Faulty(self.builder.obstacle(leaf))));
            }
            let row = self.builder.leaves[leaf].row(state);
            let kinds = row.chunk_by(|a, b| a.0 == b.0).map(|group| Some(group[0].0)).chain([None]);
            let rules: Vec<u32> = kinds.filter_map(|kind| self.led.get(&(level, kind))).flatten().copied().collect();
            self.spend(2 + row.len() + rules.len())?;
            for rule in rules {
                let targets = self.targets(self.rules[rule][0], state);
                let Some(node) = self.image(rule, 1, level + 1, children[&state], &targets)? else { continue };
                for target in targets {
                    if self.add(&mut children, target, node)? && queued.insert(target) {
                        pending.push_back(target);
                    }
                }
            }
        }
        self.store(children)
    }

    /// What `rule` makes of `node` at `level`, from its part at `position` on. It fires only if the
    /// level above has `targets`, so that no state is expanded which the cluster cannot reach.
    fn image(
        &mut self,
        rule: u32,
        position: usize,
        level: usize,
        node: NodeId,
        targets: &[State],
    ) -> Result<Option<NodeId>, Halt> {
        let part = match self.rules[rule].get(position) {
            _ if targets.is_empty() => return Ok(None),
            None => return Ok(Some(node)),
            Some(&part) => (part.leaf == level).then_some(part),
        };
        // A node's level is its distance from the end, so it need not be part of the key.
        if let Some(&known) = self.images.get(&(rule, node)) {
            return Ok(known);
        }
        let (mut children, next) = (Children::new(), position + usize::from(part.is_some()));
        for &(state, below) in self.nodes[node].clone().iter() {
            self.spend(2)?;
            let targets = part.map_or_else(|| [state][..].into(), |part| self.targets(part, state));
            if let Some(below) = deeper(|| self.image(rule, next, level + 1, below, &targets))? {
                for target in targets {
                    self.add(&mut children, target, below)?;
                }
            }
        }
        let image = if children.is_empty() { None } else { Some(self.close(level, children)?) };
        self.images.insert((rule, node), image);
        Ok(image)
    }
}
