//! The order in which the game is explored.
//!
//! A *dive* gives each new node its most promising adequate offer, until the strategy
//! closes. Then the explored game is solved. If it is undecided, the adversary's best
//! play shows where the coordinator is stuck, and further actions are tried there. So
//! both players' strategies grow, and the search ends with one of them, as in the
//! on-the-fly solver of Strix (Meyer, Sickert and Luttenberger, 2018). Exploring and
//! solving get comparable work, so that neither is the bottleneck.

use rustc_hash::FxHashMap;

use super::arena::Arena;
use super::board::{Board, BoardIndex, Clause, Round, Status, Target};
use super::guide::Guide;
use super::parity::Player;
use super::picker::Picker;
use super::topology::Topology;
use crate::base::error::{Error, Result};
use crate::base::tuning::{DETOUR_PER_DELAY, DIVE_DIVISOR, LEAST_DIVE, PATIENCE, UPSTREAM_DELAY, WIDENING_DELAY};
use crate::model::{Action, ActionSet, Budget, Coordinator, CounterStrategy, Technique, graph};

pub enum Winner {
    Coordinator(Coordinator),
    Environment(CounterStrategy),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Task {
    Open(BoardIndex),
    /// Try one more action of a clause.
    Widen(BoardIndex, usize),
}

pub struct Search<'a> {
    arena: Arena<'a>,
    guide: Guide<'a>,
    board: Board,
    /// Nodes that need an offer, or a new one.
    pending: Vec<BoardIndex>,
    budget: &'a Budget,
}

impl<'a> Search<'a> {
    pub fn new(arena: Arena<'a>, topology: &'a Topology<'a>, budget: &'a Budget) -> Result<Self> {
        let guide = Guide::new(&arena, topology, budget)?;
        Ok(Search { guide, arena, board: Board::default(), pending: vec![0], budget })
    }

    pub fn run(mut self) -> Result<Winner> {
        let budget = self.budget;
        if budget.uses(Technique::Guidance) {
            self.guide.order_turns(&mut self.arena, budget)?;
        }
        self.board.intern(self.arena.initial(budget)?);
        let start = budget.spent();
        loop {
            let allowance = LEAST_DIVE.max((budget.spent() - start) / DIVE_DIVISOR);
            self.dive(budget.spent() + allowance)?;
            let before = budget.spent();
            let tasks = self.settle()?;
            if let Some(winner) = self.winner() {
                return Ok(winner);
            }
            budget.report(format!("game: {} positions", self.board.nodes.len()));
            let (now, solving) = (budget.spent(), budget.spent() - before);
            // An unfinished dive goes on; a little widening beside it lets short refutations show.
            let unfinished = std::mem::take(&mut self.pending);
            for task in tasks {
                self.perform(task)?;
                match unfinished.is_empty() {
                    true => self.dive(now + allowance)?,
                    false => self.pending.clear(),
                }
                if budget.spent() - now >= solving {
                    break;
                }
            }
            self.pending.extend(unfinished);
        }
    }

    fn winner(&self) -> Option<Winner> {
        match self.board.node(0).status {
            Status::Won => Some(Winner::Coordinator(self.board.strategy())),
            Status::Lost(_) => Some(Winner::Environment(self.board.strategy())),
            Status::Fresh | Status::Open => None,
        }
    }

    fn dive(&mut self, until: u64) -> Result<()> {
        while let Some(index) = self.pending.pop() {
            let node = self.board.node(index);
            let needs_offer = match node.status {
                Status::Fresh => node.history.idle <= PATIENCE,
                Status::Open => {
                    node.offer.iter().any(|&action| self.board.loses(index, action))
                        || node.waits.iter().any(|&clause| self.board.wait_loses(index, clause))
                }
                Status::Won | Status::Lost(_) => false,
            };
            if needs_offer {
                self.choose_offer(index)?;
            }
            if self.budget.spent() > until {
                break;
            }
        }
        Ok(())
    }

    fn perform(&mut self, task: Task) -> Result<()> {
        match task {
            Task::Open(index) if self.board.node(index).status == Status::Fresh => self.choose_offer(index),
            Task::Widen(index, clause) if self.board.node(index).status == Status::Open => {
                let node = self.board.node_mut(index);
                node.widenings += 1;
                let mut unexplored = node.clauses[clause].actions.clone();
                node.moves.iter().for_each(|&(action, _)| unexplored.remove(action));
                let mut picker = Picker::new(&mut self.arena, &mut self.board, &mut self.guide, index, self.budget)?;
                if let Some(action) = picker.pick(&unexplored)? {
                    self.pending.extend(picker.commit(action)?);
                }
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// Gives the node an adequate offer that is not known to lose, or finds that it has none.
    fn choose_offer(&mut self, index: BoardIndex) -> Result<()> {
        let mut picker = Picker::new(&mut self.arena, &mut self.board, &mut self.guide, index, self.budget)?;
        let observed = picker.arena.observed(&picker.board.positions[index as usize], self.budget)?;
        let mut offer = picker.arena.alphabet().set([]);
        let mut waits = Vec::new();
        loop {
            let clause = match missed_clause(picker.arena, picker.board, index, &offer, self.budget)? {
                Some(clause) => clause,
                None => {
                    let Some(&action) = observed.get(waits.len()) else { break };
                    let passed = picker.passed_actions(&offer, action)?;
                    if let Some(action) = picker.pick_progress(&passed)? {
                        offer.insert(action);
                        waits.clear();
                        continue;
                    }
                    let clause = picker.wait(action, passed)?;
                    if !picker.board.wait_loses(index, clause) {
                        waits.push(clause);
                        continue;
                    }
                    clause
                }
            };
            let actions = picker.board.node(index).clauses[clause].actions.clone();
            let Some(action) = picker.pick(&actions)? else {
                self.lose(index, clause);
                return Ok(());
            };
            offer.insert(action);
            waits.clear();
        }
        let mut worst_first =
            offer.iter().map(|action| Ok((picker.rank(action)?.order(), action))).collect::<Result<Vec<_>>>()?;
        worst_first.sort_unstable_by(|a, b| b.cmp(a));
        let worst_first = worst_first.into_iter().map(|(_, action)| action).collect();
        let offer = trim_offer(picker.arena, picker.board, index, worst_first, &waits, self.budget)?;
        let targets = waits.iter().filter_map(|&clause| picker.board.node(index).clauses[clause].wait);
        self.pending.extend(targets.filter_map(|(_, target)| picker.board.fresh(target)));
        let node = picker.board.node_mut(index);
        node.status = if offer.is_empty() && waits.is_empty() { Status::Won } else { Status::Open };
        (node.offer, node.waits) = (offer.clone(), waits);
        for action in offer {
            self.pending.extend(picker.commit(action)?);
        }
        Ok(())
    }

    fn lose(&mut self, index: BoardIndex, clause: usize) {
        let node = self.board.node_mut(index);
        debug_assert!(node.status != Status::Won, "a verdict is final");
        node.status = Status::Lost(clause);
        self.pending.append(&mut node.sources);
    }

    /// Decides what the explored game decides, and says where to explore next.
    fn settle(&mut self) -> Result<Vec<Task>> {
        while self.board.node(0).status == Status::Open {
            let round = self.board.solve(Player::Adversary, self.budget)?;
            if !self.confirm_wins(&round)? {
                continue;
            }
            if self.board.node(0).status != Status::Open {
                break;
            }
            let hopeful = self.board.solve(Player::Coordinator, self.budget)?;
            let lost: Vec<_> =
                hopeful.nodes.iter().filter(|&&node| hopeful.winner(node) == Player::Adversary).collect();
            lost.iter().for_each(|&&node| self.lose(node, hopeful.clause(node)));
            let tasks = if lost.is_empty() { self.tasks(&round)? } else { Vec::new() };
            if tasks.is_empty() && lost.is_empty() {
                return Err(Error::internal("the game is undecided with nothing left to explore"));
            }
            return Ok(tasks);
        }
        Ok(Vec::new())
    }

    /// The solver knows only the clauses found so far. Its wins stand if all their offers are adequate.
    fn confirm_wins(&mut self, round: &Round) -> Result<bool> {
        let mut wins = Vec::new();
        let mut confirmed = true;
        for &index in round.nodes.iter().filter(|&&node| round.winner(node) == Player::Coordinator) {
            let (picks, waits) = round.picks(&self.board, index);
            let offer = self.arena.alphabet().set(picks);
            let known = self.board.node(index).offer.iter().all(|&action| offer.contains(action));
            if (known || missed_clause(&mut self.arena, &mut self.board, index, &offer, self.budget)?.is_none())
                && let Some(waits) = self.covering_waits(index, &offer, &waits)?
            {
                wins.push((index, offer, waits));
            } else {
                confirmed = false;
            }
        }
        for (index, offer, waits) in wins.into_iter().filter(|_| confirmed) {
            let mut offer: Vec<Action> = offer.iter().collect();
            offer.sort_by_key(|action| self.board.node(index).offer.contains(action));
            let offer = trim_offer(&mut self.arena, &mut self.board, index, offer, &waits, self.budget)?;
            debug_assert!(offer.iter().all(|&action| !self.board.loses(index, action)), "a winning offer never loses");
            let node = self.board.node_mut(index);
            debug_assert!(node.clauses.iter().all(|clause| !clause.refuses(&self.arena.alphabet().set(offer.clone()))));
            (node.status, node.offer, node.waits) = (Status::Won, offer, waits);
        }
        Ok(confirmed)
    }

    /// For each observed action, one of the `winning` waits that covers `offer`. If one is missing, its clause is added.
    fn covering_waits(
        &mut self,
        index: BoardIndex,
        offer: &ActionSet,
        winning: &[usize],
    ) -> Result<Option<Vec<usize>>> {
        let mut waits = Vec::new();
        for action in self.arena.observed(&self.board.positions[index as usize], self.budget)? {
            let passed =
                self.arena.passed_actions(&self.board.positions[index as usize], offer, action, self.budget)?;
            let clauses = &self.board.node(index).clauses;
            let Some(&clause) = winning.iter().find(|&&clause| clauses[clause].covers(action, &passed)) else {
                Picker::new(&mut self.arena, &mut self.board, &mut self.guide, index, self.budget)?
                    .wait(action, passed)?;
                return Ok(None);
            };
            waits.push(clause);
        }
        Ok(Some(waits))
    }

    /// The unexplored moves that the adversary's strategy relies on, most urgent first.
    fn tasks(&self, round: &Round) -> Result<Vec<Task>> {
        let mut nodes = vec![0];
        let mut numbers: FxHashMap<BoardIndex, usize> = FxHashMap::from_iter([(0, 0)]);
        let mut successors: Vec<Vec<usize>> = Vec::new();
        while let Some(&index) = nodes.get(successors.len()) {
            let node = self.board.node(index);
            self.budget.spend(4 + node.moves.len())?;
            let moves = node.moves.iter().filter(|m| node.clauses[round.clause(index)].actions.contains(m.0));
            let clause = (node.status == Status::Open).then(|| round.clause(index));
            let waits = clause.into_iter().flat_map(|clause| node.waits_for(clause)).map(|wait| wait.1);
            let undecided = moves.map(|m| m.1).chain(waits).filter_map(|target| match target {
                Target::Move { to, .. } if !self.board.is_loss(target) => Some(to),
                _ => None,
            });
            let numbered = undecided.map(|to| {
                *numbers.entry(to).or_insert_with(|| {
                    nodes.push(to);
                    nodes.len() - 1
                })
            });
            successors.push(numbered.collect());
        }
        // The play ends up in a bottom component, so that is where the coordinator is stuck.
        let component = graph::components(nodes.len(), |number| successors[number].iter().copied());
        let mut has_exit = vec![false; nodes.len()];
        for (from, targets) in successors.iter().enumerate() {
            has_exit[component[from] as usize] |= targets.iter().any(|&to| component[to] != component[from]);
        }
        let mut tasks = Vec::new();
        for (number, &index) in nodes.iter().enumerate() {
            let node = self.board.node(index);
            let delay = node.history.detour() / DETOUR_PER_DELAY;
            if node.status == Status::Fresh {
                tasks.push((delay, Task::Open(index)));
            } else if node.clauses[round.clause(index)].actions.iter().any(|action| node.target(action).is_none()) {
                let upstream = if has_exit[component[number] as usize] { UPSTREAM_DELAY } else { 0 };
                tasks.push((
                    1 + delay + WIDENING_DELAY * node.widenings + upstream,
                    Task::Widen(index, round.clause(index)),
                ));
            }
        }
        tasks.sort_unstable();
        Ok(tasks.into_iter().map(|(_, task)| task).collect())
    }
}

/// The position among the node's clauses of one that `offer` misses, which is added if it is new.
fn missed_clause(
    arena: &mut Arena,
    board: &mut Board,
    index: BoardIndex,
    offer: &ActionSet,
    budget: &Budget,
) -> Result<Option<usize>> {
    if let Some(known) = board.node(index).clauses.iter().position(|clause| clause.refuses(offer)) {
        return Ok(Some(known));
    }
    let refusal = arena.refusal(&board.positions[index as usize], offer, budget)?;
    Ok(refusal.map(|actions| board.add_clause(index, Clause { actions, wait: None })))
}

/// Drops from an adequate offer, front first, the actions that it can do without while `waits` still cover it.
fn trim_offer(
    arena: &mut Arena,
    board: &mut Board,
    index: BoardIndex,
    mut actions: Vec<Action>,
    waits: &[usize],
    budget: &Budget,
) -> Result<Vec<Action>> {
    let mut offer = arena.alphabet().set(actions.iter().copied());
    for &action in &actions {
        offer.remove(action);
        let (position, clauses) = (&board.positions[index as usize], &board.node(index).clauses);
        let mut needed =
            clauses.iter().any(|clause| clause.refuses(&offer)) || arena.refusal(position, &offer, budget)?.is_some();
        for Clause { actions, wait } in waits.iter().map(|&clause| &clauses[clause]) {
            if let (false, Some((observed, _))) = (needed, wait) {
                needed = !arena.passed_actions(position, &offer, *observed, budget)?.is_subset(actions);
            }
        }
        if needed {
            offer.insert(action);
        }
    }
    actions.retain(|&action| offer.contains(action));
    Ok(actions)
}
