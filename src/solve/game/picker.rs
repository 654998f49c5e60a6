//! The choice of one action from a clause.
//!
//! The guide's estimate sorts the actions. Only the first few of the best group are
//! then followed through all trackers, to avoid a loss and to close a cycle if one is near.
//! If a guarantee forbids the action that the goal calls for, one that makes it allowed comes next.

use rustc_hash::FxHashMap;

use super::arena::{Arena, CALM, Position, Renumbering, Successor};
use super::board::{Board, BoardIndex, Clause, History, Status, Target};
use super::guide::{Estimate, Goal, Guide};
use crate::base::error::Result;
use crate::base::tuning::{LONGEST_CHAIN, LOOKAHEAD, POOR_LOOKAHEAD};
use crate::logic::safra::Fate;
use crate::model::{Action, ActionSet, Budget, Technique};

/// The guide's opinion of an action.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Rank {
    /// It puts a component back to rest, at no cost to the goal.
    resets: bool,
    meets_goal: bool,
    /// It was offered before, and still brings the goal nearer. That gives coordinators that fold into loops.
    keeps_course: bool,
    estimate: Estimate,
}

impl Rank {
    /// Less is better, and the first difference decides.
    pub fn order(&self) -> impl Ord + use<> {
        (!self.resets, !self.meets_goal, !self.keeps_course, self.estimate)
    }
}

/// What following an action shows. The default is that of an action that is known to win.
#[derive(Clone, Copy, Default)]
struct Prospect {
    undecided: bool,
    /// It breaks a guarantee for good, so that only a false premise can still excuse the run.
    violates: bool,
    /// It returns to a known node without progress, which likely closes a losing cycle.
    circles: bool,
    /// A Safra node that is older than the goal flashes.
    flashes: bool,
    stale: bool,
    /// It leads to a position that is not on the board yet.
    unknown: bool,
    /// The distance of the next goal, if it meets this one.
    next_goal: u32,
    /// How many more runs the trackers follow after it.
    runs: i64,
}

impl Prospect {
    /// Less is better, and the first difference decides.
    fn order(&self) -> impl Ord + use<> {
        let danger = (self.undecided, self.violates, self.circles, self.flashes);
        let progress = self.stale;
        let size = (self.unknown, self.next_goal, self.runs);
        (danger, progress, size)
    }
}

/// Chooses among the actions of one node.
pub struct Picker<'p, 'a> {
    pub arena: &'p mut Arena<'a>,
    pub board: &'p mut Board,
    guide: &'p mut Guide<'a>,
    budget: &'p Budget,
    node: BoardIndex,
    position: Position,
    goal: Option<Goal>,
    followed: FxHashMap<Action, Successor>,
    /// For each action that breaks an obligation here, the tracker of that obligation.
    forbidden_by: FxHashMap<Action, usize>,
    /// The best action that would bring the goal nearer but is forbidden.
    wanted: Option<Action>,
}

impl<'p, 'a> Picker<'p, 'a> {
    pub fn new(
        arena: &'p mut Arena<'a>,
        board: &'p mut Board,
        guide: &'p mut Guide<'a>,
        node: BoardIndex,
        budget: &'p Budget,
    ) -> Result<Self> {
        let position = board.positions[node as usize].clone();
        let focus = board.node(node).history.focus;
        let goal = if budget.uses(Technique::Guidance) { guide.goal(arena, &position, focus, budget)? } else { None };
        let (followed, forbidden_by) = Default::default();
        Ok(Picker { arena, board, guide, budget, node, position, goal, followed, forbidden_by, wanted: None })
    }

    pub fn rank(&mut self, action: Action) -> Result<Rank> {
        let resets = self.guide.resets.contains(action);
        let Some(goal) = &self.goal else { return Ok(Rank { resets, meets_goal: true, ..Rank::default() }) };
        let estimate = self.guide.after(self.arena, goal, action, self.budget)?;
        let meets_goal = estimate == Estimate::DONE;
        let helps = !meets_goal && estimate.improves_on(&goal.estimate);
        let keeps_course = helps && self.board.node(self.node).offer.contains(&action);
        Ok(Rank { resets: resets && !goal.estimate.improves_on(&estimate), meets_goal, keeps_course, estimate })
    }

    fn progresses(&self, rank: &Rank) -> bool {
        self.goal.is_none_or(|goal| rank.estimate.improves_on(&goal.estimate))
    }

    /// Whether the action brings the goal no nearer, and was already taken since it last came nearer.
    fn is_stale(&self, action: Action, rank: &Rank) -> bool {
        !self.progresses(rank) && self.board.node(self.node).history.tried.contains(&action)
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
        ranked.sort_unstable_by_key(|&(rank, stale, action)| (rank.order(), stale, action));
        let mut poor = Vec::new();
        for group in ranked.chunk_by(|a, b| a.0 == b.0) {
            let rank = group[0].0;
            let actions: Vec<Action> = group.iter().map(|entry| entry.2).collect();
            if let Some(action) = self.allow_wanted(&actions, &rank)? {
                return Ok(Some(action));
            }
            if let Some(action) = self.best_of(&actions, &rank, &mut poor)? {
                return Ok(Some(action));
            }
            if self.wanted.is_none() && self.goal.is_some() && self.progresses(&rank) {
                self.wanted = actions.iter().copied().find(|action| self.forbidden_by.contains_key(action));
            }
            if poor.len() >= POOR_LOOKAHEAD && !rank.resets {
                break;
            }
        }
        Ok(poor.into_iter().min_by_key(|(prospect, _)| prospect.violates).map(|(_, action)| action))
    }

    /// The best of the first few actions. Those that violate or circle go to `poor` instead.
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
                Some(prospect) if guided && (prospect.violates || prospect.circles) => poor.push((prospect, action)),
                Some(prospect) => good.push((prospect, action)),
                None => {}
            }
        }
        Ok(good.into_iter().min_by_key(|&(prospect, action)| (prospect.order(), action)).map(|(_, action)| action))
    }

    /// One of `actions` after which the wanted action is allowed, or one that it waits for is.
    fn allow_wanted(&mut self, actions: &[Action], rank: &Rank) -> Result<Option<Action>> {
        let mut chain = Vec::from_iter(self.wanted);
        while let Some(&wanted) = chain.last().filter(|_| chain.len() <= LONGEST_CHAIN) {
            let tracker = self.forbidden_by[&wanted];
            self.budget.spend(2 * actions.len())?;
            let mut allowing = Vec::new();
            for &action in actions.iter().filter(|action| !chain.contains(action)) {
                let first = self.arena.preview(tracker, self.position.forests[tracker], action, self.budget)?.to;
                let second = self.arena.preview(tracker, first, wanted, self.budget)?.to;
                let summary = self.arena.summary(tracker, second);
                allowing.extend((!summary.violated && summary.members > 0).then_some(action));
            }
            if let Some(action) = self.best_of(&allowing, rank, &mut Vec::new())? {
                return Ok(Some(action));
            }
            let Some(forbidden) = allowing.into_iter().find(|action| self.forbidden_by.contains_key(action)) else {
                break;
            };
            chain.push(forbidden);
        }
        Ok(None)
    }

    fn follow(&mut self, action: Action) -> Result<Successor> {
        if let Some(known) = self.followed.get(&action) {
            return Ok(known.clone());
        }
        let successor = self.arena.successor(&self.position, action, &self.arena.alphabet().set([]), self.budget)?;
        self.followed.insert(action, successor.clone());
        Ok(successor)
    }

    /// `None` if the action loses; the board then knows.
    fn prospect(&mut self, action: Action, rank: &Rank) -> Result<Option<Prospect>> {
        let (to, priority, renumbering) = match self.follow(action)? {
            Successor::Move { to, priority, renumbering } => (to, priority, renumbering),
            Successor::Impossible => return Ok(Some(Prospect::default())),
            Successor::BadPrefix(tracker) => {
                self.forbidden_by.insert(action, tracker);
                return self.commit(action).map(|_| None);
            }
        };
        let status = self.board.positions.get_index_of(&to).map(|index| &self.board.nodes[index].status);
        match status {
            Some(Status::Won) => return Ok(Some(Prospect::default())),
            Some(Status::Lost(_)) => return self.commit(action).map(|_| None),
            _ => {}
        }
        let (mut violates, mut runs) = (false, 0);
        for (tracker, (&old, &new)) in self.position.forests.iter().zip(&to.forests).enumerate() {
            if old != new {
                let (old, new) = (self.arena.summary(tracker, old), self.arena.summary(tracker, new));
                runs += i64::from(new.members) - i64::from(old.members);
                if new.violated && !old.violated {
                    violates = true;
                    self.forbidden_by.entry(action).or_insert(tracker);
                }
            }
        }
        // The goal's own flashes go on until it dies; older nodes can only be kept quiet.
        let flashes = priority % 2 == 0 && priority < self.goal.map_or(CALM, |goal| Fate::Flashes.priority(goal.age));
        let circles = status == Some(&Status::Open) && (flashes || !self.progresses(rank) && !rank.resets);
        let (unknown, stale) = (status.is_none(), self.is_stale(action, rank));
        let next_goal = match self.goal {
            Some(_) if rank.meets_goal => {
                let focus = self.focus_after(&renumbering, false);
                self.guide.goal(self.arena, &to, focus, self.budget)?.map_or(0, |goal| goal.estimate.worst)
            }
            _ => 0,
        };
        Ok(Some(Prospect { undecided: true, violates, circles, flashes, stale, unknown, next_goal, runs }))
    }

    /// A node that has flashed keeps the focus until it dies or an older one flashes, unless the search is stuck on it.
    fn focus_after(&self, renumbering: &Renumbering, stuck: bool) -> Option<u32> {
        let kept = self.board.node(self.node).history.focus.and_then(|age| renumbering.new_age(age));
        if stuck { renumbering.oldest_flash.or(kept) } else { kept.into_iter().chain(renumbering.oldest_flash).min() }
    }

    /// Puts the move on the board, and gives its node if that is fresh.
    pub fn commit(&mut self, action: Action) -> Result<Option<BoardIndex>> {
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
            Successor::BadPrefix(_) => Target::BadPrefix,
            Successor::Move { to, priority, renumbering } => {
                Target::Move { to: self.add_node(to, action, &renumbering)?, priority }
            }
        })
    }

    fn add_node(&mut self, position: Position, action: Action, renumbering: &Renumbering) -> Result<BoardIndex> {
        let (index, new) = self.board.intern(position);
        if new {
            let rank = self.rank(action)?;
            let (parent, stale) = (self.board.node(self.node), self.is_stale(action, &rank));
            let focus = self.focus_after(renumbering, stale || parent.widenings > 0);
            let mut history = History { focus, ..History::default() };
            if !self.progresses(&rank) {
                history.idle = parent.history.idle + u32::from(stale);
                history.tried = parent.history.tried.iter().copied().chain((!stale).then_some(action)).collect();
            }
            let offer = parent.offer.iter().copied().chain([action]).collect();
            let node = self.board.node_mut(index);
            (node.history, node.offer) = (history, offer);
        }
        Ok(index)
    }
}
