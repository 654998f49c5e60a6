//! The planner: a search for a coordinator over beliefs that are sets.
//!
//! A *belief* is the set of states that the environment may be in. The planner grows a
//! coordinator edge by edge, and each of its states carries the union of the beliefs that reach
//! it. A new edge goes to an existing state whenever the [`draft`] stays correct under the larger
//! beliefs (Hu and De Giacomo, ICAPS 2013). Otherwise a short [`lookahead`] picks the next action
//! as if the environment helped, and the [`offer`] is widened until the environment cannot refuse
//! it. The other outcomes become new edges, and a dead end is remembered and undone, as in strong
//! cyclic planning (Muise, McIlraith and Beck, ICAPS 2012).
//!
//! Goals are served in *rounds*. A round marks every pending goal and ends when no state of the
//! belief has a mark left. The planner is incomplete, and what it finds is only a proposal.
//! Its [`Style`] says how bold it is, and what guides it.

mod beliefs;
mod compass;
mod distance;
mod draft;
mod inquiry;
mod lookahead;
mod offer;
mod relaxed;
mod stalls;
mod style;

use rustc_hash::{FxHashMap, FxHashSet};

pub use style::Style;

use beliefs::Beliefs;
use compass::Compass;
use draft::{Draft, Edge, EdgeId, Node};
use lookahead::{Attention, Choice, Situation};

use crate::base::error::Result;
use crate::base::tuning::{FIRST_LOOKAHEAD, MERGE_CANDIDATES, RECENT_ACTIONS, STATES_PER_SETBACK, USUAL_STATES};
use crate::model::{Action, Budget, Coordinator, Technique};
use crate::sets::arena::Arena;
use crate::sets::diagram::Set;

pub enum Progress {
    Going,
    Done(Coordinator),
    /// The planner has no idea left. That proves nothing.
    Stuck,
}

pub struct Planner<'a, 'p> {
    pub beliefs: Beliefs<'a, 'p>,
    compass: Compass,
    draft: Draft,
    /// For an entry belief, the choices that have no adequate offer.
    banned: FxHashSet<(Set, Choice)>,
    /// The rest of the last lookahead: the choice for each belief on its path.
    intended: FxHashMap<Set, Choice>,
    /// The most beliefs for one lookahead, and whether one has been cut short by that.
    horizon: usize,
    cut_short: bool,
    /// How often the planner has had to undo or to retry.
    pub setbacks: usize,
    tidies: bool,
    style: Style,
    /// The sizes of the beliefs from which nothing could be learnt.
    incurable: FxHashSet<u64>,
    has_learnt: bool,
}

impl<'a, 'p> Planner<'a, 'p> {
    pub fn new(arena: &'a mut Arena<'p>, style: Style, budget: &Budget) -> Result<Self> {
        let (compass, horizon) = (Compass::new(arena)?, FIRST_LOOKAHEAD + 2 * arena.product.relation.len());
        Ok(Planner {
            beliefs: Beliefs::new(arena, compass.doomed())?,
            compass,
            draft: Draft::default(),
            banned: FxHashSet::default(),
            intended: FxHashMap::default(),
            horizon,
            cut_short: false,
            setbacks: 0,
            tidies: budget.uses(Technique::Tidying),
            style,
            incurable: FxHashSet::default(),
            has_learnt: false,
        })
    }

    /// The number of states of the coordinator so far.
    pub fn len(&self) -> usize {
        self.draft.nodes.len()
    }

    /// The size of the problem that the coordinator should keep in proportion to.
    pub fn scale(&self) -> usize {
        let arena = &self.beliefs.arena;
        arena.product.sets.levels().max(arena.alphabet().public().count())
    }

    pub fn is_large(&self) -> bool {
        self.len() > USUAL_STATES * self.scale()
    }

    /// Whether a curious planner has gone far without doing anything that a bold one would not.
    pub fn is_redundant(&self) -> bool {
        self.style == Style::Curious && !self.has_learnt && self.len() > RECENT_ACTIONS
    }

    /// Once it is confined, starts again in the exact style, or else goes back to the bold one. Says whether it has.
    pub fn change_style(&mut self) -> bool {
        if self.beliefs.region.is_none() {
            return false;
        }
        self.style = if self.style == Style::Exact { Style::Bold } else { Style::Exact };
        self.compass.measure(self.style == Style::Exact);
        self.start_afresh();
        true
    }

    /// Keeps the coordinator inside `region`. If it has been outside, or has met many setbacks, it starts again.
    pub fn confine(&mut self, region: Set, budget: &Budget) -> Result<()> {
        self.beliefs.arena.product.sets.charge_to(budget);
        self.beliefs.confine(region);
        let mut sound = self.setbacks <= self.len() / STATES_PER_SETBACK;
        for node in &self.draft.nodes {
            sound = sound && self.beliefs.is_viable(node.belief)?;
        }
        if !sound {
            self.start_afresh();
        }
        Ok(())
    }

    /// Goes on for about `effort`.
    pub fn work(&mut self, effort: u64, budget: &Budget) -> Result<Progress> {
        let end = budget.spent().saturating_add(effort);
        while budget.spent() < end {
            let step = |budget: &Budget| {
                self.beliefs.arena.product.sets.charge_to(budget);
                self.advance(budget)
            };
            // One step may take long, but not for ever.
            match budget.within(effort.saturating_mul(4), step)? {
                Some(Progress::Going) => {}
                Some(done) => return Ok(done),
                None => self.restart(),
            }
        }
        Ok(Progress::Going)
    }

    fn start_afresh(&mut self) {
        self.setbacks = 0;
        self.compass.forgive();
        self.restart();
    }

    fn restart(&mut self) {
        self.draft = Draft::default();
        self.beliefs.dead.clear();
        self.banned.clear();
        self.intended.clear();
        self.incurable.clear();
    }

    /// Closes one edge, or learns that it cannot be.
    fn advance(&mut self, budget: &Budget) -> Result<Progress> {
        if self.draft.nodes.is_empty() {
            let entry = self.beliefs.start()?;
            if self.beliefs.is_viable(entry)? && self.extend(None, entry)? {
                return Ok(Progress::Going);
            } else if !std::mem::take(&mut self.cut_short) {
                return Ok(Progress::Stuck);
            }
            self.horizon *= 4;
            self.restart();
            return Ok(Progress::Going);
        }
        let Some(edge) = self.draft.next_open(&mut self.beliefs)? else {
            return self.draft.coordinator(&mut self.beliefs).map(Progress::Done);
        };
        let entry = self.draft.entry(&mut self.beliefs, edge)?;
        if self.len().is_multiple_of(16) {
            let what = format!("the coordinator, which has {} states, and its beliefs", self.len());
            self.beliefs.arena.report(&what, entry, budget)?;
        }
        if !(self.beliefs.is_viable(entry)? && (self.reuse(edge, entry)? || self.extend(Some(edge), entry)?)) {
            self.setbacks += 1;
            self.beliefs.bury(entry)?;
            self.intended.clear();
            self.compass.penalise(self.beliefs.arena, self.draft.nodes[edge.node].choice.action);
            self.draft.remove(&mut self.beliefs, edge.node)?;
        }
        Ok(Progress::Going)
    }

    /// Sends an edge to a state that already has its belief, or else ignores an observed action as far as possible.
    fn reuse(&mut self, edge: EdgeId, entry: Set) -> Result<bool> {
        let mut candidates = self.draft.covering(&mut self.beliefs, entry)?;
        if self.style == Style::Curious {
            // Going back would forget what this round has learnt.
            let path = FxHashSet::from_iter(self.draft.path_to(edge).map(|id| id.node));
            candidates.retain(|node| !path.contains(node) || self.draft.nodes[*node].entry == entry);
        }
        let source = &self.draft.nodes[edge.node];
        if self.beliefs.arena.alphabet().is_observed(edge.action) && self.style.is_bold() {
            let siblings = source.edges.iter().filter_map(|other| other.target).take(MERGE_CANDIDATES);
            candidates.extend([edge.node].into_iter().chain(siblings));
        }
        self.merge(edge, candidates)
    }

    fn merge(&mut self, edge: EdgeId, candidates: Vec<usize>) -> Result<bool> {
        let mut tried = FxHashSet::default();
        for target in candidates.into_iter().filter(|&target| tried.insert(target)) {
            if self.draft.link(&mut self.beliefs, edge, target, self.style.is_bold())? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Sends an edge to a state that would act alike, or to a new one. Without an edge, makes the first state.
    fn extend(&mut self, edge: Option<EdgeId>, entry: Set) -> Result<bool> {
        let situation = match edge {
            Some(edge) => {
                let Node { belief, loops, target, .. } = self.draft.nodes[edge.node].clone();
                let new_round = self.draft.edge(edge).ends_round;
                Situation {
                    entry,
                    ignored: self.beliefs.ignored(belief, &loops)?,
                    target: target.filter(|_| !new_round),
                }
            }
            None => Situation { entry, ignored: self.beliefs.arena.unseen.clone(), target: None },
        };
        let situation =
            Situation { target: self.compass.target(&mut self.beliefs, entry, situation.target)?, ..situation };
        // The round has come back to this belief, and may not simply repeat. So something else must be tried.
        let tried = edge.map_or(Vec::new(), |edge| self.draft.choices_before(edge, entry));
        if let Some(last) = tried.first() {
            self.setbacks += 1;
            self.compass.penalise(self.beliefs.arena, last.action);
        }
        let recent = std::iter::successors(edge, |edge| self.draft.nodes[edge.node].parent).take(RECENT_ACTIONS);
        let recent = Vec::from_iter(recent.map(|edge| edge.action));
        let mut chore = if self.style.is_bold() { self.chore(&recent, &situation, &tried)? } else { None };
        loop {
            let (mut node, helpful) = match chore.take() {
                Some(node) => (node, Vec::new()),
                None => {
                    let Some((choice, helpful)) = self.choose(edge, &situation, &tried)? else { return Ok(false) };
                    let Some(node) =
                        self.offer(&situation, choice, |_, _| choice.action.is_some() || situation.target.is_none())?
                    else {
                        self.banned.insert((entry, choice));
                        self.intended.clear();
                        continue;
                    };
                    (node, helpful)
                }
            };
            if let Some(edge) = edge {
                let leads = Vec::from_iter(node.lead.into_iter().chain(helpful));
                let candidates = self.draft.alike(&mut self.beliefs, edge, entry, &leads)?;
                if self.merge(edge, candidates)? {
                    return Ok(true);
                }
            }
            self.sort_outcomes(&mut node)?;
            self.draft.add(edge, node);
            return Ok(true);
        }
    }

    /// What to do next, and the other actions that would help.
    fn choose(
        &mut self,
        edge: Option<EdgeId>,
        situation: &Situation,
        tried: &[Choice],
    ) -> Result<Option<(Choice, Vec<Action>)>> {
        let allowed = |choice: &Choice| !tried.contains(choice) && !self.banned.contains(&(situation.entry, *choice));
        // With no action to hope for, the offer is only what keeps the environment from refusing.
        let attentions = [Attention::None, Attention::Fresh, Attention::All].into_iter();
        let attentions = attentions.skip(if self.style.is_bold() { 0 } else { 2 });
        let waiting = attentions.map(|attention| Choice { action: None, attention }).find(allowed);
        let waiting = waiting.map(|choice| (choice, Vec::new()));
        if situation.target.is_none() {
            return Ok(waiting);
        }
        let mut choice = self.intended.remove(&situation.entry).filter(allowed);
        // Another outcome of the same offer may have a plan already.
        let siblings =
            edge.iter().flat_map(|edge| self.draft.nodes[edge.node].edges.iter().filter_map(|other| other.target));
        let siblings = siblings.filter(|&sibling| edge.is_some_and(|edge| sibling > edge.node));
        // And a new round may be a few steps from the first.
        let first = edge.filter(|&edge| self.draft.edge(edge).ends_round).map(|_| 0);
        if let Some(sibling) = first.or(siblings.min()).filter(|_| choice.is_none()) {
            choice = self.rejoin(situation, self.draft.nodes[sibling].belief, tried)?;
        }
        if choice.is_none() && self.style == Style::Curious {
            choice = self.inquire(situation, tried)?;
            self.has_learnt |= choice.is_some();
        }
        if let Some(choice) = choice {
            return Ok(Some((choice, Vec::new())));
        }
        // The environment may get there on its own.
        let found = self.look_ahead(situation, tried)?;
        Ok(found.or(waiting.filter(|waiting| waiting.0.attention == Attention::None || !self.style.is_bold())))
    }

    /// Puts the outcome that is farthest from the target first. It shows a dead end soonest, and the others can often join its plan.
    fn sort_outcomes(&mut self, node: &mut Node) -> Result<()> {
        let Some(target) = node.target.filter(|_| node.edges.len() > 1) else { return Ok(()) };
        let mut costs = FxHashMap::default();
        for edge in &node.edges {
            let image = self.beliefs.image(node.belief, edge.action)?;
            let entry = self.beliefs.enter(image, false)?;
            costs.insert(
                edge.action,
                self.compass.estimate(&mut self.beliefs, entry, target)?.map_or(u64::MAX, |e| e.cost),
            );
        }
        node.edges.sort_by_key(|edge| std::cmp::Reverse(costs[&edge.action]));
        Ok(())
    }
}

impl Edge {
    fn open(action: Action) -> Edge {
        Edge { action, target: None, ends_round: false }
    }
}
