//! One attempt at a coordinator: open edges are closed one by one, depth first.
//!
//! An edge goes to an existing state whenever the draft stays correct under the larger beliefs (Hu and De Giacomo,
//! ICAPS 2013) and that state has no more left to do than a new one would. A dead end is remembered and undone, as in
//! strong cyclic planning (Muise, McIlraith and Beck, AAAI 2024). A plan that comes back to where it was has hoped in
//! vain, and what it hoped for becomes *lucky*: later plans avoid it.

use std::cmp::Reverse;
use std::rc::Rc;

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::beliefs::{Arrival, Belief, Beliefs, Outcome};
use super::draft::{Daring, Draft, Edge, Node, NodeId, joined};
use super::guide::Guide;
use super::habits::Habits;
use super::lessons::Lessons;
use super::lookahead::Situation;
use crate::base::error::Result;
use crate::base::tuning::{FIRST_SETBACKS, MERGE_CANDIDATES, MERGE_FAILURES};
use crate::model::{Action, ActionKind, Coordinator, Technique};
use crate::sets::mdd::Set;
use crate::solve::arena::GoalId;

/// How far an attempt may go.
#[derive(Clone, Copy)]
pub struct Patience {
    pub states: usize,
    pub setbacks: usize,
    /// The most work for one lookahead.
    pub horizon: usize,
}

pub enum End {
    Found(Coordinator),
    /// It has learnt something that would have changed its first steps.
    Wiser,
    Tired,
    /// It has no idea left. That proves nothing.
    Stuck,
}

pub struct Search<'a, 'p> {
    pub(super) beliefs: Beliefs<'a, 'p>,
    pub(super) guide: &'a mut Guide,
    pub(super) habits: Habits,
    pub(super) draft: Draft,
    /// For a belief, the leads that have no adequate offer.
    pub(super) banned: FxHashSet<(Set, Option<Action>)>,
    /// The rest of the last lookahead.
    pub(super) intended: FxHashMap<(Set, Set, GoalId), Action>,
    /// The goals in the order in which they were first chosen.
    pub(super) order: Vec<GoalId>,
    /// Its lookahead expects the outcome that tells the least.
    pub(super) is_wary: bool,
    /// The lead of a sibling that has as much left to do. Branches that act alike can merge.
    pub(super) example: Option<Action>,
    pub(super) horizon: usize,
    pub(super) is_cut_short: bool,
    setbacks: usize,
    /// For each channel, how many merges have failed since one last held.
    failures: FxHashMap<usize, usize>,
    /// How many lessons and doubts there were at the start.
    lessons: (usize, usize),
}

impl<'a, 'p> Search<'a, 'p> {
    pub fn new(beliefs: Beliefs<'a, 'p>, guide: &'a mut Guide, is_wary: bool) -> Self {
        let (habits, (draft, banned, intended, order)) =
            (Habits::new(beliefs.arena, guide, &beliefs.lessons.resting), Default::default());
        Search {
            beliefs,
            guide,
            habits,
            draft,
            banned,
            intended,
            order,
            is_wary,
            example: None,
            horizon: 0,
            is_cut_short: false,
            setbacks: 0,
            lessons: (0, 0),
            failures: FxHashMap::default(),
        }
    }

    pub fn run(&mut self, patience: Patience) -> Result<End> {
        self.horizon = patience.horizon;
        self.lessons = (self.beliefs.lessons.count, self.beliefs.lessons.doubts);
        while self.draft.nodes.len() <= patience.states
            && self.setbacks <= patience.setbacks + self.draft.nodes.len() / 2
            && !self.is_cut_short
        {
            if self.has_learnt_much() {
                return Ok(End::Wiser);
            } else if self.draft.nodes.is_empty() {
                let Some(arrival) = self.beliefs.start()? else { break };
                let count = self.beliefs.lessons.count;
                if !self.extend(None, &arrival)? && count == self.beliefs.lessons.count {
                    return Ok(if self.is_cut_short { End::Tired } else { End::Stuck });
                }
            } else if let Some((from, action)) = self.draft.next_open() {
                self.close(from, action)?;
            } else {
                return Ok(End::Found(self.draft.coordinator(&self.beliefs)));
            }
        }
        Ok(if self.draft.nodes.is_empty() && !self.is_cut_short && self.setbacks <= patience.setbacks {
            End::Stuck
        } else {
            End::Tired
        })
    }

    /// Whether so much has been learnt since the start that it pays to start again.
    pub(super) fn has_learnt_much(&self) -> bool {
        let (Lessons { count, doubts, .. }, earlier) = (&*self.beliefs.lessons, self.lessons);
        *doubts > earlier.1 + earlier.1 / 2 || *count > 4 * (earlier.0 + FIRST_SETBACKS)
    }

    pub(super) fn doubt(&mut self, actions: Vec<Action>, is_withheld: bool) -> bool {
        let is_news = self.beliefs.lessons.doubt(&self.beliefs.arena.network.alphabet, &actions, is_withheld);
        if is_news {
            self.guide.price(self.beliefs.arena, self.beliefs.lessons);
            self.intended.clear();
        }
        is_news
    }

    /// Closes one edge, or takes its state back.
    fn close(&mut self, from: NodeId, action: Action) -> Result<()> {
        let (node, count) = (&mut self.draft.nodes[from], self.beliefs.lessons.count);
        match self.beliefs.flow(&node.belief, node.target, action, true)? {
            Outcome::Impossible => node.edges.retain(|edge| edge.action != action),
            Outcome::Leads(arrival)
                if self.cover(from, action, &arrival)? || self.extend(Some((from, action)), &arrival)? => {}
            Outcome::Leads(_) if count != self.beliefs.lessons.count || self.is_cut_short => {}
            Outcome::Leads(arrival) => {
                self.beliefs.dead.push(arrival.belief.states);
                self.undo(from)?;
            }
            Outcome::Unsafe => {
                let node = &self.draft.nodes[from];
                self.banned.extend((node.belief.states == node.entry.states).then_some((node.entry.states, node.lead)));
                self.undo(from)?;
            }
        }
        Ok(())
    }

    fn undo(&mut self, node: NodeId) -> Result<()> {
        self.setbacks += 1;
        self.intended.clear();
        self.draft.remove(&mut self.beliefs, node)
    }

    /// Sends an edge to a state whose belief holds all that it brings.
    fn cover(&mut self, from: NodeId, action: Action, arrival: &Arrival) -> Result<bool> {
        let (survey, mut covering) = (self.beliefs.survey(arrival.belief.states)?, Vec::new());
        self.beliefs.arena.diagrams().spend(self.draft.nodes.len() / 2)?;
        for (id, node) in self.draft.nodes.iter_enumerated().filter(|own| survey.hull.is_subset(&own.1.survey.hull)) {
            if self.beliefs.arena.diagrams().is_subset(arrival.belief.states, node.belief.states)? {
                let is_free = joined(&mut self.beliefs, node, arrival)?.is_none();
                let strays = arrival.target.is_some() && node.target != arrival.target;
                covering.push((
                    (strays, !is_free),
                    node.belief.states != arrival.belief.states,
                    node.estimate.cost,
                    id,
                ));
            }
        }
        // To come back within a round would skip the goals that it has not yet served, unless a premise forbids a setback.
        let arena = &*self.beliefs.arena;
        let is_unconditional = |goal: usize| arena.contracts[arena.goals[goal].contract].premises.is_empty();
        let skipped =
            Vec::from_iter(arrival.belief.owed.ones().filter(|&goal| Some(GoalId::new(goal)) != arrival.target));
        if !arrival.ends_round && arena.network.alphabet.is_public(action) && !skipped.is_empty() {
            let is_hoped = |step: (NodeId, Action)| self.draft.nodes[step.0].edges[0].action == step.1;
            let is_vain = skipped.into_iter().any(is_unconditional);
            let round = self
                .draft
                .path(Some((from, action)))
                .take_while(|&step| self.draft.is_inner(step) && (is_vain || is_hoped(step)));
            let round = FxHashSet::from_iter(round.map(|step| step.0));
            covering.retain(|own| !round.contains(&own.3));
        }
        covering.sort_unstable();
        // The oldest closes the longest cycle, which is the most likely to meet every premise.
        let oldest = covering.iter().map(|own| own.3).min();
        let mut candidates = Vec::from_iter(covering.iter().take(MERGE_CANDIDATES).map(|own| own.3));
        candidates.extend(oldest.filter(|oldest| !candidates.contains(oldest)));
        for to in candidates {
            let Node { belief, target, estimate, .. } = &self.draft.nodes[to];
            // A state that knows less may have more to do.
            if let Some(target) =
                target.filter(|_| belief.states != arrival.belief.states && !arrival.ends_round && to != from)
            {
                let (theirs, owing) = (estimate.cost, self.beliefs.owing(arrival, Some(target))?);
                if self.guide.estimate(&mut self.beliefs, owing, target)?.is_none_or(|ours| ours.cost < theirs) {
                    continue;
                }
            }
            if self.draft.link(&mut self.beliefs, from, &[action], to, Daring { presumes: false, gambles: true })? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn merge(
        &mut self,
        from: NodeId,
        action: Action,
        to: NodeId,
        gambles: bool,
        tried: &mut Vec<NodeId>,
    ) -> Result<bool> {
        let channel = |action: Action| self.beliefs.lessons.channels[action.index()];
        let edges = self.draft.nodes[from].edges.iter().filter(|edge| channel(edge.action) == channel(action));
        let (open, closed): (Vec<Edge>, Vec<Edge>) = edges.partition(|edge| edge.to.is_none());
        let open = Vec::from_iter(open.into_iter().map(|edge| edge.action));
        let has_reports = self.beliefs.listens;
        if !tried.contains(&to) {
            tried.push(to);
            // Where merges keep failing for a channel, they are tried ever more seldom.
            let (channel, failures) = (channel(action), self.failures.entry(channel(action)).or_default());
            *failures += 1;
            if *failures > MERGE_FAILURES && !failures.is_multiple_of(*failures / MERGE_FAILURES + 1) {
                return Ok(false);
            }
            // What does for two actions of a channel may do for all.
            let is_usual = open.len() > 1 && closed.len() == 1 && closed[0].to == Some(to);
            // A state ignores a whole channel or nothing of it.
            let is_single = to != from || gambles;
            let attempts = [
                (&open[..], true, is_usual || !is_single),
                (&[action], true, has_reports && is_single),
                (&[action], false, is_single),
            ];
            for (actions, presumes, _) in attempts.into_iter().filter(|attempt| attempt.2) {
                if self.draft.link(&mut self.beliefs, from, actions, to, Daring { presumes, gambles })? {
                    self.failures.remove(&channel);
                    return Ok(true);
                } else if !self.draft.has_presumed && actions.len() == 1 {
                    break;
                }
            }
        }
        Ok(false)
    }

    /// Sends an edge to a state that would act alike, or to a new one. Without an edge, makes the first state.
    fn extend(&mut self, edge: Option<(NodeId, Action)>, arrival: &Arrival) -> Result<bool> {
        if !self.beliefs.lessons.lucky.is_empty() {
            let round = self.draft.path(edge).take_while(|&step| !arrival.ends_round && self.draft.is_inner(step));
            let declined =
                round.flat_map(|(id, taken)| self.draft.nodes[id].actions().filter(move |&action| action != taken));
            self.guide.avoid(self.beliefs.arena, self.beliefs.lessons, declined.collect());
        }
        let (target, unserved) = self.target(edge, arrival)?;
        let belief = Belief { owing: self.beliefs.owing(arrival, target)?, ..arrival.belief.clone() };
        let estimate = target.map(|target| self.guide.estimate(&mut self.beliefs, belief.owing, target)).transpose()?;
        let Some(estimate) = estimate.unwrap_or(Some(Rc::default())) else { return Ok(false) };
        let pending = self.beliefs.pending(belief.states)?;
        let is_cheap = |node: &Node| match node.target {
            theirs if theirs == target => node.estimate.cost <= estimate.cost,
            theirs => theirs.is_none_or(|goal| pending.contains(goal.index())),
        };
        let (survey, mut merged) = (self.beliefs.survey(belief.states)?, Vec::new());
        let spread = |action: &Action| FxBuildHasher.hash_one((1, self.beliefs.lessons.channels[action.index()]));
        let signature = survey.actions.iter().map(spread).fold(0, u64::wrapping_add);
        if let Some((from, action)) = edge {
            for (to, is_retry) in self.neighbours(from, action) {
                let gambles = if is_retry {
                    !arrival.ends_round && to != from
                } else {
                    self.draft.nodes[to].signature == signature
                };
                let is_worth_it = is_retry && gambles || is_cheap(&self.draft.nodes[to]);
                if is_worth_it && self.merge(from, action, to, gambles, &mut merged)? {
                    return Ok(true);
                }
            }
        }
        let path = Vec::from_iter(self.draft.path(edge));
        self.beliefs.arena.diagrams().spend(path.len())?;
        let is_same =
            |node: &Node| (node.entry.states, node.entry.owing, node.target) == (belief.states, belief.owing, target);
        let repeats = Vec::from_iter((0..path.len()).filter(|&at| is_same(&self.draft.nodes[path[at].0])));
        if let Some(&at) = repeats.last() {
            // The lookahead has led out of a pocket that an earlier one led into. Both ways are cut out.
            let way_on = target.and_then(|target| self.intended.get(&(belief.states, belief.owing, target)));
            let is_chosen = |step: &(NodeId, Action)| self.draft.nodes[step.0].edges.len() == 1;
            if way_on.is_some_and(|&action| action != path[at].1) && path[..=at].iter().all(is_chosen) {
                return self.draft.remove(&mut self.beliefs, path[at].0).map(|()| true);
            }
            self.setbacks += 1;
            let is_stall = path[..=at].iter().all(|step| !self.beliefs.arena.network.alphabet.is_public(step.1));
            if self.doubt(self.hopes(&path[..=at]), is_stall) {
                return self.undo(path[at].0).map(|()| true);
            }
        }
        let tried = Vec::from_iter(repeats.into_iter().map(|at| self.draft.nodes[path[at].0].lead));
        self.habits.recall(path.iter().map(|step| step.1));
        let earlier = edge.map_or(Set::EMPTY, |edge| self.draft.nodes[edge.0].belief.states);
        let situation = Situation { states: belief.states, owing: belief.owing, earlier };
        let parent = edge.map(|edge| &self.draft.nodes[edge.0]);
        let siblings =
            parent.iter().flat_map(|parent| &parent.edges).filter_map(|edge| Some(&self.draft.nodes[edge.to?]));
        self.example = siblings
            .filter(|other| (other.target, other.estimate.cost) == (target, estimate.cost))
            .find_map(|other| other.lead);
        let recurs = |goal: GoalId| arrival.target.is_none() && self.beliefs.arena.goals[goal].met.states.is_empty();
        let may_tidy = parent.is_some_and(|parent| parent.is_tidying || parent.target.is_some_and(recurs));
        let used = edge
            .filter(|_| may_tidy && self.beliefs.arena.diagrams().budget.uses(Technique::Tidying))
            .map(|edge| edge.1);
        let Some(choice) = self.choose(situation, target, &tried, used)? else { return Ok(false) };
        let edges = choice.actions.into_iter().map(Edge::open).collect();
        let node = Node {
            entry: belief.clone(),
            belief,
            survey,
            signature,
            is_tidying: choice.is_tidying,
            target,
            unserved,
            lead: choice.lead,
            estimate: estimate.clone(),
            edges,
            parent: edge,
        };
        if let Some((from, action)) = edge {
            for to in self.alike(&node, arrival, &path, &is_cheap)? {
                let gambles =
                    self.draft.nodes[to].signature == signature && (arrival.ends_round || node.edges.len() > 1);
                if self.merge(from, action, to, gambles, &mut merged)? {
                    return Ok(true);
                }
            }
        }
        self.draft.add(node, arrival.ends_round);
        if self.draft.nodes.len().is_power_of_two() {
            let alphabet = &self.beliefs.arena.network.alphabet;
            let is_hidden = |action| matches!(alphabet.kind(action), ActionKind::Private | ActionKind::Hidden);
            let advice = if alphabet.actions().any(is_hidden) {
                "observe more actions, or try a smaller size"
            } else {
                "try a smaller size"
            };
            let what = format!("the search for a coordinator, which has tried {} states", self.draft.nodes.len());
            self.beliefs.arena.diagrams().budget.growing(what, advice);
        }
        Ok(true)
    }

    /// For an outcome that was not hoped for: where the others lead, and the states that would try again.
    /// Each comes with whether it is of the second kind.
    fn neighbours(&self, from: NodeId, action: Action) -> Vec<(NodeId, bool)> {
        let (nodes, alphabet) = (&self.draft.nodes, &self.beliefs.arena.network.alphabet);
        let channel = |action: Action| self.beliefs.lessons.channels[action.index()];
        let mut siblings = Vec::from_iter(nodes[from].edges.iter().rev().filter(|edge| edge.to.is_some()));
        siblings.sort_by_key(|edge| channel(edge.action) != channel(action));
        let mut found = Vec::<(NodeId, bool)>::new();
        for to in siblings.iter().filter_map(|edge| edge.to) {
            found
                .extend((found.len() < MERGE_CANDIDATES && found.iter().all(|own| own.0 != to)).then_some((to, false)));
        }
        if !found.is_empty() {
            let is_command = |id: &NodeId| {
                nodes[*id].edges.len() == 1 && nodes[*id].lead.is_some_and(|lead| alphabet.is_public(lead))
            };
            let earlier =
                self.draft.path(nodes[from].parent).map(|step| step.0).take(MERGE_CANDIDATES).find(is_command);
            found.extend([from].into_iter().chain(earlier).map(|to| (to, true)));
        }
        found
    }

    /// A few states, off the way here within this round, that hope for what helps here and whose beliefs are most alike.
    fn alike(
        &mut self,
        node: &Node,
        arrival: &Arrival,
        path: &[(NodeId, Action)],
        is_cheap: &impl Fn(&Node) -> bool,
    ) -> Result<Vec<NodeId>> {
        let (nodes, mut is_open) = (&self.draft.nodes, vec![true; self.draft.nodes.len()]);
        let is_inner = |step: &&(NodeId, Action)| self.draft.is_inner(**step);
        path.iter().take_while(is_inner).for_each(|step| is_open[step.0.index()] = arrival.ends_round);
        let mut leads = self.habits.actions(&self.helpful(&node.survey.actions, &node.estimate, None));
        node.lead.into_iter().for_each(|lead| leads.insert(lead));
        let is_alike = |other: &Node| match other.lead {
            Some(lead) => leads.contains(lead),
            None => {
                node.lead.is_none()
                    && other.edges.first().map(|edge| edge.action).is_none_or(|a| node.actions().any(|b| a == b))
            }
        };
        let others =
            nodes.iter_enumerated().filter(|(id, other)| is_open[id.index()] && is_alike(other) && is_cheap(other));
        let others = others.filter(|(_, other)| arrival.ends_round || node.belief.owed.is_subset(&other.belief.owed));
        let mut ranked = Vec::from_iter(others.map(|(id, other)| {
            (
                (other.signature != node.signature, node.survey.hull.beyond(&other.survey.hull)),
                other.lead != node.lead,
                Reverse(id),
            )
        }));
        self.beliefs
            .arena
            .diagrams()
            .spend(nodes.len() / 2 + ranked.len() * (1 + self.guide.graph.facts.len() / 512))?;
        ranked.sort_unstable();
        Ok(ranked.into_iter().take(MERGE_CANDIDATES).map(|own| own.2.0).collect())
    }

    /// What the plans along a cycle hoped for, and the environment could do there but did not. Seen actions come first.
    fn hopes(&self, cycle: &[(NodeId, Action)]) -> Vec<Action> {
        let (arena, nodes) = (&*self.beliefs.arena, || cycle.iter().map(|step| &self.draft.nodes[step.0]));
        let unseen = nodes()
            .flat_map(|node| &node.survey.uncontrolled)
            .map(|&operator| arena.effects.operators[operator].action);
        let mut declined = arena.network.alphabet.set(nodes().flat_map(Node::actions).chain(unseen));
        cycle.iter().for_each(|step| declined.remove(step.1));
        let planned = nodes().flat_map(|node| node.estimate.actions.iter().map(|own| own.0).chain(node.lead));
        let hopes = planned.filter(|&action| declined.contains(action) && !self.beliefs.lessons.lucky.contains(action));
        let (seen, unseen): (Vec<_>, _) = hopes.partition(|&action| self.beliefs.heeded.contains(action));
        if seen.is_empty() { unseen } else { seen }
    }
}
