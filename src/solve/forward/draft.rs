//! The coordinator under construction: states with [beliefs](super::beliefs), and edges that may still be open.
//!
//! Invariant: each state's belief covers all that its closed incoming edges bring; no belief holds a lost state or a
//! deadlock; an edge that ends a round brings nothing owed; and no bad run follows a cycle of closed edges. A draft
//! without open edges is then a solution.

use std::collections::BTreeSet;
use std::rc::Rc;

use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::beliefs::{Arrival, Belief, Beliefs, Outcome, Survey};
use super::cycles::Cycles;
use super::guide::Estimate;
use crate::base::error::Result;
use crate::base::tuning::MERGE_LAPS;
use crate::model::graph::{self, Sweep};
use crate::model::{Action, Coordinator, State};
use crate::sets::mdd::Set;
use crate::solve::arena::{GoalId, IndexVec};

index_vec::define_index_type! { pub struct NodeId = u32; }

pub const ROOT: NodeId = NodeId::from_raw_unchecked(0);

#[derive(Clone)]
pub struct Node {
    /// The belief for which it was made.
    pub entry: Belief,
    pub belief: Belief,
    pub survey: Rc<Survey>,
    /// How many actions of each channel were possible at first, as a hash. Symmetric beliefs agree on it.
    pub signature: u64,
    /// It puts a device back to rest after a recurring goal.
    pub is_tidying: bool,
    pub target: Option<GoalId>,
    /// The goals that it would not be idle to serve in this round, owed or not.
    pub unserved: FixedBitSet,
    /// The action that it hopes for.
    pub lead: Option<Action>,
    pub estimate: Rc<Estimate>,
    /// Its offers, and the observed actions that can happen. They are closed in this order.
    pub edges: Vec<Edge>,
    pub parent: Option<(NodeId, Action)>,
}

#[derive(Clone, Copy)]
pub struct Edge {
    pub action: Action,
    pub to: Option<NodeId>,
    pub ends_round: bool,
}

impl Edge {
    pub fn open(action: Action) -> Edge {
        Edge { action, to: None, ends_round: false }
    }
}

impl Node {
    pub fn edge(&mut self, action: Action) -> &mut Edge {
        self.edges.iter_mut().find(|edge| edge.action == action).expect("the state has this edge")
    }

    pub fn actions(&self) -> impl Iterator<Item = Action> + '_ {
        self.edges.iter().map(|edge| edge.action)
    }
}

#[derive(Default)]
pub struct Draft {
    pub nodes: IndexVec<NodeId, Node>,
    /// It holds every state with an open edge.
    unfinished: BTreeSet<NodeId>,
    /// A state with one of these entries has failed after its belief grew, and may not grow again.
    sealed: FxHashSet<Set>,
    pub cycles: Cycles,
    /// Whether the last link has closed an edge like the others of its channel.
    pub has_presumed: bool,
    /// The state whose edges it closes.
    linked: Option<NodeId>,
    /// An order in which growth is passed on with few repeats.
    ranks: Vec<usize>,
}

/// What a link may do about an observed action that it makes possible in some state.
#[derive(Clone, Copy)]
pub struct Daring {
    /// Close its edge like the others of its channel, where those agree.
    pub presumes: bool,
    /// Leave its edge open, and bring more to the edges that are open already.
    pub gambles: bool,
}

/// The states that a change has touched, as they were.
type Saved = FxHashMap<NodeId, Node>;

impl Draft {
    /// The first open edge of the newest state that has one. So an outcome meets the finished plans of its siblings.
    pub fn next_open(&mut self) -> Option<(NodeId, Action)> {
        while let Some(&id) = self.unfinished.last() {
            if let Some(edge) = self.nodes[id].edges.iter().find(|edge| edge.to.is_none()) {
                return Some((id, edge.action));
            }
            self.unfinished.remove(&id);
        }
        None
    }

    /// A state and its ancestors, each with the action by which it was left on the way to `action`.
    pub fn path(&self, from: Option<(NodeId, Action)>) -> impl Iterator<Item = (NodeId, Action)> + '_ {
        std::iter::successors(from, |step| self.nodes[step.0].parent)
    }

    /// Whether an edge stays within its round.
    pub fn is_inner(&self, (from, action): (NodeId, Action)) -> bool {
        !self.nodes[from].edges.iter().any(|edge| edge.action == action && edge.ends_round)
    }

    /// Closes the edge from the parent with a new state.
    pub fn add(&mut self, node: Node, ends_round: bool) {
        let to = Some(self.nodes.next_idx());
        node.parent
            .into_iter()
            .for_each(|(from, action)| *self.nodes[from].edge(action) = Edge { action, to, ends_round });
        self.unfinished.insert(self.nodes.push(node));
    }

    /// Closes open edges of `from` with the state `to` if the invariant allows it, and otherwise changes nothing.
    pub fn link(
        &mut self,
        beliefs: &mut Beliefs,
        from: NodeId,
        actions: &[Action],
        to: NodeId,
        manner: Daring,
    ) -> Result<bool> {
        let (mut saved, mut grown) = (Saved::from_iter([(from, self.nodes[from].clone())]), Sweep::default());
        let mut holds = true;
        self.ranks.clear();
        (self.has_presumed, self.linked) = (false, Some(from));
        for &action in actions {
            holds = holds && self.close(beliefs, from, action, to, &mut saved, &mut grown)?;
        }
        let mut laps = MERGE_LAPS * (self.nodes.len() + 4);
        while holds && let Some(id) = grown.pop().map(NodeId::new) {
            laps -= 1;
            holds = laps > 0 && self.settle(beliefs, id, manner, &mut saved, &mut grown)?;
        }
        let is_inner = actions.iter().any(|&action| !self.nodes[from].edge(action).ends_round);
        let touched = saved
            .iter()
            .filter(|(id, old)| **id == from && is_inner || old.belief.states != self.nodes[**id].belief.states);
        let touched = BTreeSet::from_iter(touched.map(|own| *own.0));
        for &id in touched.iter().filter(|_| holds) {
            self.nodes[id].survey = beliefs.survey(self.nodes[id].belief.states)?;
        }
        holds = holds && !self.cycles.has_bad(beliefs, &self.nodes, from, &touched)?;
        for (id, old) in saved {
            if holds { _ = self.unfinished.insert(id) } else { self.nodes[id] = old }
        }
        Ok(holds)
    }

    fn close(
        &mut self,
        beliefs: &mut Beliefs,
        from: NodeId,
        action: Action,
        to: NodeId,
        saved: &mut Saved,
        grown: &mut Sweep,
    ) -> Result<bool> {
        let node = &mut self.nodes[from];
        let was = *node.edge(action);
        let arrival = match beliefs.flow(&node.belief, node.target, action, was.to.is_none() || was.ends_round)? {
            Outcome::Impossible => return Ok(true),
            Outcome::Leads(arrival) if arrival.ends_round || !was.ends_round => arrival,
            _ => return Ok(false),
        };
        *node.edge(action) = Edge { action, to: Some(to), ends_round: arrival.ends_round };
        if let Some(belief) = joined(beliefs, &self.nodes[to], &arrival)? {
            let node = &mut self.nodes[to];
            if belief.states != node.belief.states && self.sealed.contains(&node.entry.states) {
                return Ok(false);
            }
            saved.entry(to).or_insert_with(|| node.clone());
            node.belief = belief;
            if self.ranks.is_empty() {
                self.ranks = ranks(&self.nodes);
                beliefs.arena.diagrams().spend(self.nodes.len())?;
            }
            grown.push(self.ranks[to.index()], to.index());
        }
        Ok(true)
    }

    /// Restores the invariant at a state whose belief has grown, and passes the growth on.
    fn settle(
        &mut self,
        beliefs: &mut Beliefs,
        id: NodeId,
        manner: Daring,
        saved: &mut Saved,
        grown: &mut Sweep,
    ) -> Result<bool> {
        let (alphabet, node) = (&beliefs.arena.network.alphabet, &mut self.nodes[id]);
        let refusing = beliefs.refusing(node.belief.states, node.actions())?;
        if !beliefs.arena.dead_ends(refusing)?.is_empty() {
            return Ok(false);
        }
        if beliefs.listens {
            node.survey = beliefs.survey(node.belief.states)?;
        }
        let (known, mut presumed) = (alphabet.set(node.actions()), Vec::new());
        for action in node.survey.actions.clone().into_iter().filter(|&a| alphabet.is_observed(a) && !known.contains(a))
        {
            let channel = |action: Action| beliefs.lessons.channels[action.index()];
            let mut ends =
                node.edges.iter().filter(|edge| channel(edge.action) == channel(action)).filter_map(|edge| edge.to);
            let end = ends.next().filter(|&first| manner.presumes && ends.all(|other| other == first));
            if end.is_none() && !manner.gambles {
                match beliefs.after(node.belief.states, action)? {
                    Outcome::Impossible => continue,
                    _ => return Ok(false),
                }
            }
            presumed.extend(end.map(|end| (action, end)));
            node.edges.push(Edge::open(action));
        }
        self.has_presumed |= !presumed.is_empty();
        for Edge { action, to, .. } in node.edges.clone() {
            let holds = match to.or(presumed.iter().find(|own| own.0 == action).map(|own| own.1)) {
                Some(to) => self.close(beliefs, id, action, to, saved, grown)?,
                None if !manner.gambles && Some(id) != self.linked => {
                    let (old, new) = (saved[&id].belief.states, self.nodes[id].belief.states);
                    beliefs.arena.after(old, action, Set::ALL)? == beliefs.arena.after(new, action, Set::ALL)?
                }
                None if alphabet.is_observed(action) && beliefs.dead.is_empty() => true,
                None => !matches!(beliefs.after(self.nodes[id].belief.states, action)?, Outcome::Unsafe),
            };
            if !holds {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Reopens the edges into a state, and takes back all that came through it.
    pub fn remove(&mut self, beliefs: &mut Beliefs, removed: NodeId) -> Result<()> {
        let Node { entry, belief, .. } = &self.nodes[removed];
        self.sealed.extend((entry.states != belief.states).then_some(entry.states));
        let (mut old, mut grown) = (std::mem::take(&mut self.nodes), Sweep::default());
        for node in &mut old {
            node.belief = Belief {
                states: Set::EMPTY,
                owing: Set::EMPTY,
                owed: FixedBitSet::with_capacity(node.entry.owed.len()),
            };
            node.edges
                .iter_mut()
                .filter(|edge| edge.to == Some(removed))
                .for_each(|edge| *edge = Edge::open(edge.action));
        }
        self.ranks = ranks(&old);
        if removed != ROOT {
            old[ROOT].belief = old[ROOT].entry.clone();
            grown.push(0, ROOT.index());
        }
        while let Some(id) = grown.pop().map(NodeId::new) {
            for position in 0..old[id].edges.len() {
                let Edge { action, to: Some(to), ends_round } = old[id].edges[position] else { continue };
                // What has been learnt since may speak against an edge. It is then judged again.
                let Outcome::Leads(arrival) = beliefs.flow(&old[id].belief, old[id].target, action, ends_round)? else {
                    old[id].edges[position] = Edge::open(action);
                    continue;
                };
                if let Some(belief) = joined(beliefs, &old[to], &arrival)? {
                    old[to].belief = belief;
                    grown.push(self.ranks[to.index()], to.index());
                }
            }
        }
        let mut numbers = IndexVec::<NodeId, Option<NodeId>>::new();
        for node in old {
            numbers.push((!node.belief.states.is_empty()).then(|| self.nodes.push(node)));
        }
        for node in &mut self.nodes {
            node.edges.iter_mut().for_each(|edge| edge.to = edge.to.and_then(|to| numbers[to]));
            node.parent = node.parent.and_then(|(from, action)| Some((numbers[from]?, action)));
            node.survey = beliefs.survey(node.belief.states)?;
        }
        self.unfinished = self.nodes.indices().collect();
        Ok(())
    }

    /// No edge may be open.
    pub fn coordinator(&self, beliefs: &Beliefs) -> Coordinator {
        let (alphabet, effects) = (&beliefs.arena.network.alphabet, &beliefs.arena.effects);
        let row = |(id, node): (NodeId, &Node)| {
            let possible = node.survey.uncontrolled.iter().map(|&operator| effects.operators[operator].action);
            let ignored = possible.filter(|&action| alphabet.is_observed(action) && !beliefs.heeded.contains(action));
            let edges = node.edges.iter().map(|edge| (edge.action, edge.to.expect("it is closed")));
            Vec::from_iter(
                edges.chain(ignored.map(|action| (action, id))).map(|(action, to)| (action, to.index() as State)),
            )
        };
        self.nodes.iter_enumerated().map(row).collect::<Coordinator>().reachable_from(0)
    }
}

/// The belief of a state with one more arrival, unless that brings nothing new.
pub fn joined(beliefs: &mut Beliefs, node: &Node, arrival: &Arrival) -> Result<Option<Belief>> {
    let (owing, diagrams) = (beliefs.owing(arrival, node.target)?, beliefs.arena.diagrams());
    let belief = Belief {
        states: diagrams.union(node.belief.states, arrival.belief.states)?,
        owing: diagrams.union(node.belief.owing, owing)?,
        owed: &node.belief.owed | &arrival.belief.owed,
    };
    Ok((belief != node.belief).then_some(belief))
}

fn ranks(nodes: &IndexVec<NodeId, Node>) -> Vec<usize> {
    graph::ranks(nodes.len(), |id| nodes[id].edges.iter().filter_map(|edge| edge.to).map(NodeId::index))
}
