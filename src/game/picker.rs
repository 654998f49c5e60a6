//! The choice of one action from a clause.
//!
//! The guide's estimate sorts the actions. Only the first few of the best group are
//! then followed through all trackers, to avoid a loss and to close a cycle if one is near.
//! If a guarantee forbids the action that the goal calls for, one that lifts the ban comes next.

use rustc_hash::FxHashMap;

use super::arena::{Arena, CALM, Position, Successor, Turnover};
use super::board::{Board, Clause, NodeIndex, Status, Target, Trail};
use super::guide::{Estimate, Goal, Guide};
use crate::error::Result;
use crate::model::{Action, ActionSet, Budget, Technique};

/// How many equally ranked actions are followed, and how many poor ones before one is taken.
const LOOKAHEAD: usize = 4;
const POOR_LOOKAHEAD: usize = 12;
/// The longest chain of forbidden actions, each of which would lift the ban on the one before.
const LONGEST_CHAIN: usize = 32;

/// The guide's opinion of an action. Less is better.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    /// An action tidies if it puts a component back to rest at no cost to the goal.
    untidy: bool,
    keeps_goal: bool,
    /// Keeping to an offer while it helps gives coordinators that fold into loops.
    changes_course: bool,
    estimate: Estimate,
}

/// What following an action shows. Less is better.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Prospect {
    undecided: bool,
    spoils: bool,
    /// It returns to a known node without progress, which likely closes a losing cycle.
    circles: bool,
    flashes: bool,
    stale: bool,
    unknown: bool,
    next_goal: u32,
    runs: i64,
}

/// Chooses among the actions of one node.
pub struct Picker<'p, 'a> {
    pub arena: &'p mut Arena<'a>,
    pub board: &'p mut Board,
    guide: &'p mut Guide<'a>,
    budget: &'p Budget,
    node: NodeIndex,
    position: Position,
    goal: Option<Goal>,
    followed: FxHashMap<Action, Successor>,
    /// For each action that breaks an obligation here, the tracker of that obligation.
    bans: FxHashMap<Action, usize>,
    /// The best action that would bring the goal nearer but is banned.
    wanted: Option<Action>,
}

impl<'p, 'a> Picker<'p, 'a> {
    pub fn new(
        arena: &'p mut Arena<'a>,
        board: &'p mut Board,
        guide: &'p mut Guide<'a>,
        node: NodeIndex,
        budget: &'p Budget,
    ) -> Result<Self> {
        let position = board.positions[node as usize].clone();
        let focus = board.node(node).trail.focus;
        let goal = if budget.uses(Technique::Guidance) { guide.goal(arena, &position, focus, budget)? } else { None };
        let (followed, bans) = Default::default();
        Ok(Picker { arena, board, guide, budget, node, position, goal, followed, bans, wanted: None })
    }

    pub fn rank(&mut self, action: Action) -> Result<Rank> {
        let restores = self.guide.restoring.contains(action);
        let Some(goal) = &self.goal else { return Ok(Rank { untidy: !restores, ..Rank::default() }) };
        let estimate = self.guide.after(self.arena, goal, action, self.budget)?;
        let keeps_course = estimate.improves_on(&goal.estimate) && self.board.node(self.node).offer.contains(&action);
        let keeps_goal = estimate != Estimate::DONE;
        let untidy = !restores || goal.estimate.improves_on(&estimate);
        Ok(Rank { untidy, keeps_goal, changes_course: keeps_goal && !keeps_course, estimate })
    }

    fn progresses(&self, rank: &Rank) -> bool {
        self.goal.is_none_or(|goal| rank.estimate.improves_on(&goal.estimate))
    }

    /// Whether the action brings the goal no nearer, and was already taken since it last came nearer.
    fn is_stale(&self, action: Action, rank: &Rank) -> bool {
        !self.progresses(rank) && self.board.node(self.node).trail.tried.contains(&action)
    }

    /// The best action of `actions` that is not known to lose.
    pub fn pick(&mut self, actions: &ActionSet) -> Result<Option<Action>> {
        let mut ranked = Vec::new();
        for action in actions.iter() {
            if !self.board.loses(self.node, action) {
                let rank = self.rank(action)?;
                ranked.push((rank, self.is_stale(action, &rank), action));
            }
        }
        self.budget.spend(4 + 2 * ranked.len())?;
        ranked.sort_unstable();
        let mut poor = Vec::new();
        for group in ranked.chunk_by(|a, b| a.0 == b.0) {
            let rank = group[0].0;
            let actions: Vec<Action> = group.iter().map(|entry| entry.2).collect();
            if let Some(action) = self.lift_ban(&actions, &rank)? {
                return Ok(Some(action));
            }
            if let Some(action) = self.best_of(&actions, &rank, &mut poor)? {
                return Ok(Some(action));
            }
            if self.wanted.is_none() && self.goal.is_some() && self.progresses(&rank) {
                self.wanted = actions.iter().copied().find(|action| self.bans.contains_key(action));
            }
            if poor.len() >= POOR_LOOKAHEAD && rank.untidy {
                break;
            }
        }
        Ok(poor.into_iter().min_by_key(|(prospect, _)| prospect.spoils).map(|(_, action)| action))
    }

    /// The best of the first few actions. Those that spoil or circle go to `poor` instead.
    fn best_of(
        &mut self,
        actions: &[Action],
        rank: &Rank,
        poor: &mut Vec<(Prospect, Action)>,
    ) -> Result<Option<Action>> {
        let guided = self.budget.uses(Technique::Guidance);
        let enough = poor.len() + POOR_LOOKAHEAD;
        let mut good = Vec::new();
        for (tried, &action) in actions.iter().enumerate() {
            if poor.len() >= enough || !good.is_empty() && (tried >= LOOKAHEAD || !guided) {
                break;
            }
            match self.prospect(action, rank)? {
                Some(prospect) if guided && (prospect.spoils || prospect.circles) => poor.push((prospect, action)),
                Some(prospect) => good.push((prospect, action)),
                None => {}
            }
        }
        Ok(good.into_iter().min().map(|(_, action)| action))
    }

    /// One of `actions` after which the wanted action is allowed, or one that it waits for is.
    fn lift_ban(&mut self, actions: &[Action], rank: &Rank) -> Result<Option<Action>> {
        let mut chain = Vec::from_iter(self.wanted);
        while let Some(&wanted) = chain.last().filter(|_| chain.len() <= LONGEST_CHAIN) {
            let tracker = self.bans[&wanted];
            self.budget.spend(2 * actions.len())?;
            let mut lifting = Vec::new();
            for &action in actions.iter().filter(|action| !chain.contains(action)) {
                let first = self.arena.preview(tracker, self.position.forests[tracker], action, self.budget)?.to;
                let second = self.arena.preview(tracker, first, wanted, self.budget)?.to;
                let summary = self.arena.summary(tracker, second);
                lifting.extend((!summary.spoiled && summary.members > 0).then_some(action));
            }
            if let Some(action) = self.best_of(&lifting, rank, &mut Vec::new())? {
                return Ok(Some(action));
            }
            let Some(banned) = lifting.into_iter().find(|action| self.bans.contains_key(action)) else { break };
            chain.push(banned);
        }
        Ok(None)
    }

    fn follow(&mut self, action: Action) -> Result<Successor> {
        if let Some(known) = self.followed.get(&action) {
            return Ok(known.clone());
        }
        let successor = match self.board.node(self.node).target(action) {
            Some(Target::Node { to, priority }) => {
                let to = self.board.positions[to as usize].clone();
                Successor::Move { to, priority, turnover: Turnover::default() }
            }
            _ => self.arena.successor(&self.position, action, &self.arena.alphabet().set([]), self.budget)?,
        };
        self.followed.insert(action, successor.clone());
        Ok(successor)
    }

    /// `None` if the action loses; the board then knows.
    fn prospect(&mut self, action: Action, rank: &Rank) -> Result<Option<Prospect>> {
        let (to, priority, turnover) = match self.follow(action)? {
            Successor::Move { to, priority, turnover } => (to, priority, turnover),
            Successor::Impossible => return Ok(Some(Prospect::default())),
            Successor::Doomed(tracker) => {
                self.bans.insert(action, tracker);
                return self.commit(action).map(|_| None);
            }
        };
        let status = self.board.positions.get_index_of(&to).map(|index| &self.board.nodes[index].status);
        match status {
            Some(Status::Won) => return Ok(Some(Prospect::default())),
            Some(Status::Lost(_)) => return self.commit(action).map(|_| None),
            _ => {}
        }
        let (mut spoils, mut runs) = (false, 0);
        for (tracker, (&old, &new)) in self.position.forests.iter().zip(&to.forests).enumerate() {
            if old != new {
                let (old, new) = (self.arena.summary(tracker, old), self.arena.summary(tracker, new));
                runs += i64::from(new.members) - i64::from(old.members);
                if new.spoiled && !old.spoiled {
                    spoils = true;
                    self.bans.entry(action).or_insert(tracker);
                }
            }
        }
        // The goal's own flashes go on until it is retired; older nodes can only be kept quiet.
        let flashes = priority % 2 == 0 && priority < self.goal.map_or(CALM, |goal| 2 * goal.age + 4);
        let circles = status == Some(&Status::Open) && (flashes || !self.progresses(rank) && rank.untidy);
        let (unknown, stale) = (status.is_none(), self.is_stale(action, rank));
        let next_goal = match self.goal {
            Some(_) if !rank.keeps_goal => {
                let focus = self.focus_after(&turnover, false);
                self.guide.goal(self.arena, &to, focus, self.budget)?.map_or(0, |goal| goal.estimate.worst)
            }
            _ => 0,
        };
        Ok(Some(Prospect { undecided: true, spoils, circles, flashes, stale, unknown, next_goal, runs }))
    }

    /// A node that has flashed keeps the focus until it dies or an older one flashes, unless the search is stuck on it.
    fn focus_after(&self, turnover: &Turnover, stuck: bool) -> Option<u32> {
        let kept = self.board.node(self.node).trail.focus.and_then(|age| turnover.new_age(age));
        if stuck { turnover.oldest_flash.or(kept) } else { kept.into_iter().chain(turnover.oldest_flash).min() }
    }

    /// Puts the move on the board, and gives its node if that is fresh.
    pub fn commit(&mut self, action: Action) -> Result<Option<NodeIndex>> {
        let target = match self.board.node(self.node).target(action) {
            Some(known) => known,
            None => {
                let successor = self.follow(action)?;
                let target = self.place(action, successor)?;
                self.board.add_move(self.node, action, target);
                target
            }
        };
        Ok(self.board.fresh(target))
    }

    /// The actions that stalling runs pass by before the observed `action`, if `offer` is made.
    pub fn passed_actions(&mut self, offer: &ActionSet, action: Action) -> Result<ActionSet> {
        self.arena.passed_actions(&self.position, offer, action, self.budget)
    }

    /// The position of the clause with these `actions` and a wait on `action`, which is added if it is new.
    pub fn wait(&mut self, action: Action, actions: ActionSet) -> Result<usize> {
        let clauses = &self.board.node(self.node).clauses;
        if let Some(known) = clauses.iter().position(|c| c.covers(action, &actions) && c.actions == actions) {
            return Ok(known);
        }
        let successor = self.arena.successor(&self.position, action, &actions, self.budget)?;
        let wait = Some((action, self.place(action, successor)?));
        Ok(self.board.add_clause(self.node, Clause { actions, wait }))
    }

    /// The best of `actions`, if it brings the goal nearer. To wait instead would likely only put that off.
    pub fn pick_progress(&mut self, actions: &ActionSet) -> Result<Option<Action>> {
        let Some(action) = self.goal.map(|_| self.pick(actions)).transpose()?.flatten() else { return Ok(None) };
        let rank = self.rank(action)?;
        Ok(self.progresses(&rank).then_some(action))
    }

    fn place(&mut self, action: Action, successor: Successor) -> Result<Target> {
        Ok(match successor {
            Successor::Impossible => Target::Impossible,
            Successor::Doomed(_) => Target::Doomed,
            Successor::Move { to, priority, turnover } => {
                Target::Node { to: self.add_node(to, action, &turnover)?, priority }
            }
        })
    }

    fn add_node(&mut self, position: Position, action: Action, turnover: &Turnover) -> Result<NodeIndex> {
        let (index, new) = self.board.intern(position);
        if new {
            let rank = self.rank(action)?;
            let (parent, stale) = (self.board.node(self.node), self.is_stale(action, &rank));
            let focus = self.focus_after(turnover, stale || parent.widenings > 0);
            let mut trail = Trail { focus, ..Trail::default() };
            if !self.progresses(&rank) {
                trail.idle = parent.trail.idle + u32::from(stale);
                trail.tried = parent.trail.tried.iter().copied().chain((!stale).then_some(action)).collect();
            }
            let offer = parent.offer.iter().copied().chain([action]).collect();
            let node = self.board.node_mut(index);
            (node.trail, node.offer) = (trail, offer);
        }
        Ok(index)
    }
}
