//! The coordinator under construction.
//!
//! Invariant: each state's belief covers all that its closed incoming edges bring; no belief has
//! a broken goal or a deadlock; an edge that ends a round carries no mark; and the edges inside a
//! round form no cycle that a bad run can follow. A draft without open edges is then a solution.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::beliefs::{Beliefs, Target};
use super::lookahead::Choice;
use super::stalls;
use crate::base::error::Result;
use crate::base::tuning::{MERGE_CANDIDATES, MERGE_LAPS};
use crate::model::graph::{self, Sweep};
use crate::model::{Action, Coordinator, State};
use crate::sets::diagram::{Group, Set};

#[derive(Clone, Debug)]
pub struct Node {
    /// The belief for which it was made.
    pub entry: Set,
    /// All that reaches it, closed under `loops`.
    pub belief: Set,
    /// The unseen rules, and those of the actions on which it stays.
    pub loops: Group,
    pub edges: Vec<Edge>,
    /// The action that the plan hopes for.
    pub lead: Option<Action>,
    pub choice: Choice,
    pub target: Option<Target>,
    /// The edge for which it was made.
    pub parent: Option<EdgeId>,
    /// How many rounds had ended on the way from the first state to that edge.
    pub round: usize,
    /// Whether it has taken in another belief.
    pub shared: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Edge {
    pub action: Action,
    /// `None` while the edge is open.
    pub target: Option<usize>,
    pub ends_round: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EdgeId {
    pub node: usize,
    pub action: Action,
}

#[derive(Default)]
pub struct Draft {
    pub nodes: Vec<Node>,
    /// The states that may have open edges. The newest comes first, so that what lies ahead of an edge is complete.
    unfinished: BTreeSet<usize>,
    /// The entries of states that led to a dead end after taking in another belief. They take in no more.
    sealed: FxHashSet<Set>,
}

impl Draft {
    pub fn edge(&self, id: EdgeId) -> Edge {
        self.nodes[id.node].edges.iter().copied().find(|edge| edge.action == id.action).unwrap_or(Edge::open(id.action))
    }

    fn change(&mut self, id: EdgeId, change: impl FnOnce(&mut Edge)) {
        if let Some(edge) = self.nodes[id.node].edges.iter_mut().find(|edge| edge.action == id.action) {
            change(edge);
        }
    }

    pub fn next_open(&mut self, beliefs: &mut Beliefs) -> Result<Option<EdgeId>> {
        while let Some(&node) = self.unfinished.last() {
            let possible = beliefs.possible(self.nodes[node].belief)?;
            let mut open = self.nodes[node].edges.iter().filter(|edge| edge.target.is_none());
            match open.find(|edge| possible.binary_search(&edge.action).is_ok()) {
                Some(edge) => return Ok(Some(EdgeId { node, action: edge.action })),
                None => self.unfinished.pop_last(),
            };
        }
        Ok(None)
    }

    /// The belief that an open edge brings. This also settles whether it ends the round.
    pub fn entry(&mut self, beliefs: &mut Beliefs, id: EdgeId) -> Result<Set> {
        let image = beliefs.image(self.nodes[id.node].belief, id.action)?;
        let ends_round = beliefs.ends_round(image)?;
        self.change(id, |edge| edge.ends_round = ends_round);
        beliefs.enter(image, ends_round)
    }

    fn round_after(&self, id: EdgeId) -> usize {
        self.nodes[id.node].round + usize::from(self.edge(id).ends_round)
    }

    /// The edges that lead to an edge within its round, from itself backwards.
    pub fn path_to(&self, id: EdgeId) -> impl Iterator<Item = EdgeId> + '_ {
        std::iter::successors(Some(id), |id| self.nodes[id.node].parent).take_while(|&id| !self.edge(id).ends_round)
    }

    fn ranks(&self) -> Vec<usize> {
        graph::ranks(self.nodes.len(), |node| self.nodes[node].edges.iter().filter_map(|edge| edge.target))
    }

    /// Closes an edge with a new state.
    pub fn add(&mut self, edge: Option<EdgeId>, node: Node) {
        let number = self.nodes.len();
        edge.into_iter().for_each(|id| self.change(id, |edge| edge.target = Some(number)));
        self.nodes.push(Node { parent: edge, round: edge.map_or(0, |id| self.round_after(id)), ..node });
        self.unfinished.insert(number);
    }

    /// The states whose belief covers `entry`, newest first.
    pub fn covering(&self, beliefs: &mut Beliefs, entry: Set) -> Result<Vec<usize>> {
        let product = &mut beliefs.arena.product;
        let (own, mut found) = (product.survey(entry)?, Vec::new());
        product.sets.spend(self.nodes.len())?;
        for (number, node) in self.nodes.iter().enumerate().rev() {
            if own.facts.is_subset(&product.survey(node.belief)?.facts) && product.sets.covers(node.belief, entry)? {
                found.push(number);
            }
        }
        // The oldest closes the longest cycle, which is the most likely to meet every premise.
        let oldest = found.last().copied();
        found.truncate(MERGE_CANDIDATES);
        Ok(found.into_iter().chain(oldest).collect())
    }

    /// A few states that owe as much as `entry`, and are most like it: some that hope for one of `leads`,
    /// and some that hope for anything possible. Of the states on the way to the edge, only the last
    /// that hopes for one of `leads` counts, and only after one of several offers: that is how to try again.
    pub fn alike(&self, beliefs: &mut Beliefs, id: EdgeId, entry: Set, leads: &[Action]) -> Result<Vec<usize>> {
        let (own, owed) = (beliefs.arena.product.survey(entry)?, beliefs.owed(entry)?);
        let all = beliefs.arena.product.close(entry, &beliefs.arena.uncontrolled)?;
        let alphabet = beliefs.arena.alphabet();
        let (leads, possible) = (alphabet.set(leads.iter().copied()), alphabet.set(beliefs.possible(all)?));
        let mut open = vec![true; self.nodes.len()];
        self.path_to(id).for_each(|id| open[id.node] = false);
        if self.nodes[id.node].edges.len() > 1 && alphabet.is_public(id.action) {
            let again = |id: &EdgeId| self.nodes[id.node].lead.is_some_and(|lead| leads.contains(lead));
            self.path_to(id).find(again).into_iter().for_each(|id| open[id.node] = true);
        }
        let mut found = [Vec::new(), Vec::new()];
        beliefs.arena.product.sets.spend(self.nodes.len() / 2)?;
        for (number, node) in self.nodes.iter().enumerate().filter(|(number, _)| open[*number]) {
            let lead = node.lead;
            if lead.is_none_or(|lead| possible.contains(lead)) {
                let facts = &beliefs.arena.product.survey(node.belief)?.facts;
                let helps = lead.map_or(leads.is_empty(), |lead| leads.contains(lead));
                found[usize::from(!helps)].push((own.facts.difference_count(facts), Reverse(number)));
                beliefs.arena.product.sets.spend(1 + facts.len() / 1024)?;
            }
        }
        let mut alike = Vec::new();
        for mut found in found {
            found.sort_unstable();
            let most = alike.len() + MERGE_CANDIDATES;
            for (_, Reverse(number)) in found.into_iter().take(4 * MERGE_CANDIDATES) {
                if alike.len() < most {
                    let theirs = beliefs.owed(self.nodes[number].belief)?;
                    alike.extend(owed.iter().all(|goal| theirs.binary_search(goal).is_ok()).then_some(number));
                }
            }
        }
        Ok(alike)
    }

    /// What was chosen for this entry earlier in the round, on the way to an edge. The latest comes first.
    pub fn choices_before(&self, id: EdgeId, entry: Set) -> Vec<Choice> {
        let nodes = self.path_to(id).map(|id| &self.nodes[id.node]);
        nodes.filter(|node| node.entry == entry).map(|node| node.choice).collect()
    }

    /// Closes an edge with an existing state if the invariant allows it, and otherwise changes nothing.
    pub fn link(&mut self, beliefs: &mut Beliefs, id: EdgeId, target: usize, bold: bool) -> Result<bool> {
        let mut before = FxHashMap::from_iter([(id.node, self.nodes[id.node].clone())]);
        let product = &mut beliefs.arena.product;
        let stays = target == id.node && (!self.edge(id).ends_round || product.network.alphabet.is_observed(id.action));
        if stays {
            let node = &mut self.nodes[target];
            let rules = product.relation.set(product.rules_of(id.action).iter().copied());
            node.loops = product.relation.group(&(&*node.loops.rules | &rules));
            node.edges.retain(|edge| edge.action != id.action);
        } else {
            self.change(id, |edge| edge.target = Some(target));
        }
        let valid = self.spread(beliefs, id, stays, bold, &mut before)? && {
            let changed =
                before.iter().filter(|(number, old)| **number == id.node || old.belief != self.nodes[**number].belief);
            !stalls::bad_cycle(beliefs, &self.nodes, &BTreeSet::from_iter(changed.map(|(&number, _)| number)))?
        };
        for (number, old) in before {
            if !valid {
                self.nodes[number] = old;
            } else if old.belief != self.nodes[number].belief {
                self.nodes[number].shared = true;
                self.unfinished.insert(number);
            }
        }
        Ok(valid)
    }

    /// Passes on what a changed edge brings. `before` gets the old form of each state that changes.
    fn spread(
        &mut self,
        beliefs: &mut Beliefs,
        id: EdgeId,
        stays: bool,
        bold: bool,
        before: &mut FxHashMap<usize, Node>,
    ) -> Result<bool> {
        let (mut grown, mut laps) = (Sweep::default(), MERGE_LAPS * (self.nodes.len() + 4));
        let (ranks, round) = (self.ranks(), self.round_after(id));
        beliefs.arena.product.sets.spend(self.nodes.len())?;
        // What an open edge brings has no plan yet, so adding to it is a gamble. That is needed to
        // come back to an earlier round, and to treat the outcomes of one wait alike.
        let alike = |edge: &Edge| edge.action != id.action && edge.target == self.edge(id).target;
        let mut gambles =
            beliefs.arena.alphabet().is_observed(id.action) && self.nodes[id.node].edges.iter().any(alike);
        let mut arrivals = match stays {
            true => vec![(id.node, id.node, self.nodes[id.node].belief)],
            false => Vec::from_iter(self.flow(beliefs, id.node, self.edge(id))?),
        };
        loop {
            for (from, to, set) in arrivals.drain(..) {
                let old = self.nodes[to].belief;
                let set = beliefs.arena.product.sets.union(old, set)?;
                if set == old && from != to {
                    continue;
                }
                before.entry(to).or_insert_with(|| self.nodes[to].clone());
                // What the last state may have missed cannot be relied on here.
                let missed = beliefs.ignored(self.nodes[from].belief, &self.nodes[from].loops)?;
                let (product, node) = (&mut beliefs.arena.product, &mut self.nodes[to]);
                let mut loops = &*node.loops.rules | &*missed.rules;
                node.edges.iter().flat_map(|edge| product.rules_of(edge.action)).for_each(|&rule| loops.remove(rule));
                node.loops = product.relation.group(&loops);
                node.belief = product.close(set, &node.loops)?;
                if node.belief != old && self.sealed.contains(&node.entry) {
                    return Ok(false);
                }
                if node.belief != old {
                    gambles |= node.round < round;
                    grown.push(ranks[to], to);
                }
            }
            let Some(number) = grown.pop() else { return Ok(true) };
            laps -= 1;
            let known = self.nodes[number].edges.len();
            if laps == 0 || !self.nodes[number].settle(beliefs)? || stays && self.nodes[number].edges.len() > known {
                return Ok(false);
            }
            for edge in self.nodes[number].edges.clone() {
                if edge.target.is_none() && (bold && gambles || stays && number == id.node) {
                    continue;
                }
                let image = beliefs.image(self.nodes[number].belief, edge.action)?;
                if edge.target.is_none() {
                    if image != beliefs.image(before[&number].belief, edge.action)? {
                        return Ok(false);
                    }
                    continue;
                }
                gambles |= edge.ends_round;
                if edge.ends_round && !beliefs.ends_round(image)? {
                    return Ok(false);
                }
                arrivals.extend(self.flow(beliefs, number, edge)?);
            }
        }
    }

    /// The source and the target of a closed edge, and what it brings.
    fn flow(&self, beliefs: &mut Beliefs, from: usize, edge: Edge) -> Result<Option<(usize, usize, Set)>> {
        let Some(to) = edge.target else { return Ok(None) };
        let image = beliefs.image(self.nodes[from].belief, edge.action)?;
        Ok(Some((from, to, beliefs.enter(image, edge.ends_round)?)))
    }

    /// Reopens the edges into a state, and takes back all that came through it.
    pub fn remove(&mut self, beliefs: &mut Beliefs, removed: usize) -> Result<()> {
        self.sealed.extend(self.nodes[removed].shared.then_some(self.nodes[removed].entry));
        if removed == 0 {
            self.nodes.clear();
            self.unfinished.clear();
            return Ok(());
        }
        for node in &mut self.nodes {
            node.belief = Set::EMPTY;
            node.edges.iter_mut().for_each(|edge| edge.target = edge.target.filter(|&to| to != removed));
        }
        self.nodes[0].belief = self.nodes[0].entry;
        let (mut grown, ranks) = (Sweep::default(), self.ranks());
        grown.push(ranks[0], 0);
        while let Some(number) = grown.pop() {
            let node = &mut self.nodes[number];
            node.belief = beliefs.arena.product.close(node.belief, &node.loops)?;
            for edge in node.edges.clone() {
                let Some((_, to, set)) = self.flow(beliefs, number, edge)? else { continue };
                if !beliefs.arena.product.sets.covers(self.nodes[to].belief, set)? {
                    self.nodes[to].belief = beliefs.arena.product.sets.union(self.nodes[to].belief, set)?;
                    grown.push(ranks[to], to);
                }
            }
        }
        self.compact();
        Ok(())
    }

    /// Drops the states that nothing reaches.
    fn compact(&mut self) {
        let mut count = 0;
        let numbers = Vec::from_iter(self.nodes.iter().map(|node| {
            count += usize::from(!node.belief.is_empty());
            (!node.belief.is_empty()).then(|| count - 1)
        }));
        self.nodes.retain(|node| !node.belief.is_empty());
        for node in &mut self.nodes {
            node.edges.iter_mut().for_each(|edge| edge.target = edge.target.and_then(|to| numbers[to]));
            node.parent = node.parent.and_then(|id| Some(EdgeId { node: numbers[id.node]?, ..id }));
        }
        self.unfinished = (0..self.nodes.len()).collect();
    }

    /// No edge that can be taken may be open.
    pub fn coordinator(&self, beliefs: &mut Beliefs) -> Result<Coordinator> {
        let mut machine = Coordinator::default();
        for (number, node) in self.nodes.iter().enumerate() {
            let possible = beliefs.possible(node.belief)?;
            let stays =
                |action: Action| beliefs.arena.product.rules_of(action).iter().any(|&r| node.loops.rules.contains(r));
            let target =
                |action| if stays(action) { Some(number) } else { self.edge(EdgeId { node: number, action }).target };
            machine.push_state(possible.into_iter().filter_map(|action| Some((action, target(action)? as State))));
        }
        Ok(machine.reachable_from(0))
    }
}

impl Node {
    /// Opens an edge for each observed action that has become possible. Says whether the belief is acceptable.
    pub fn settle(&mut self, beliefs: &mut Beliefs) -> Result<bool> {
        if !beliefs.is_viable(self.belief)? {
            return Ok(false);
        }
        let refusing = self.refusing(beliefs)?;
        if !beliefs.arena.dead_ends(refusing)?.is_empty() {
            return Ok(false);
        }
        let alphabet = beliefs.arena.alphabet();
        let known = alphabet.set(self.edges.iter().map(|edge| edge.action));
        for action in beliefs.possible(self.belief)? {
            let stays = beliefs.arena.product.rules_of(action).iter().any(|&rule| self.loops.rules.contains(rule));
            self.edges.extend(
                (alphabet.is_observed(action) && !stays && !known.contains(action)).then(|| Edge::open(action)),
            );
        }
        // The belief is viable whatever the environment does on its own, so only a remembered dead end can speak against those edges.
        let doubtful =
            |edge: &&Edge| edge.target.is_none() && (alphabet.is_public(edge.action) || !beliefs.dead.is_empty());
        for action in Vec::from_iter(self.edges.iter().filter(doubtful).map(|edge| edge.action)) {
            if !beliefs.may_take(self.belief, action)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The states of the belief in which no offered action is enabled.
    pub fn refusing(&self, beliefs: &mut Beliefs) -> Result<Set> {
        let (product, public) = (&mut beliefs.arena.product, &beliefs.arena.public.rules);
        let loops = product.relation.group(&(&*self.loops.rules & &**public));
        let mut set = product.stuck(self.belief, &loops)?;
        for edge in self.edges.iter().filter(|edge| product.network.alphabet.is_public(edge.action)) {
            for rule in product.rules_of(edge.action).to_vec() {
                set = product.sets.disabled(&product.relation, set, rule)?;
            }
        }
        Ok(set)
    }
}
