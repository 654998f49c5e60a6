//! The explored part of the game, and what is already decided there.
//!
//! Each node has the clauses and the moves found so far. What is missing is counted
//! against the player whose win is in question, so every verdict is final: unexplored
//! moves lose for the coordinator when its wins are sought, and win when the adversary's are.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::arena::{CALM, Position};
use super::parity::{Game, Player, Solution, Vertex};
use crate::base::error::Result;
use crate::model::{Action, ActionSet, Budget, Machine, State};

pub type BoardIndex = u32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Target {
    Impossible,
    BadPrefix,
    Move { to: BoardIndex, priority: u32 },
}

#[derive(Clone, Default, PartialEq, Eq)]
pub enum Status {
    /// Reached, but not yet given an offer.
    #[default]
    Fresh,
    Open,
    /// Its offer and its waits win.
    Won,
    /// With the position of a clause in which every action loses.
    Lost(usize),
}

/// A move of the adversary: the coordinator must offer one of `actions`, which then happens.
pub struct Clause {
    pub actions: ActionSet,
    /// If set, the coordinator may instead *wait*: it offers none of them, and this observed action happens.
    pub wait: Option<(Action, Target)>,
}

impl Clause {
    /// Whether its wait is on `action`, and reckons with all the runs that pass by only `actions`.
    pub fn covers(&self, action: Action, actions: &ActionSet) -> bool {
        self.wait.is_some_and(|wait| wait.0 == action) && actions.is_subset(&self.actions)
    }

    /// Whether it rules `offer` out.
    pub fn refuses(&self, offer: &ActionSet) -> bool {
        self.wait.is_none() && !self.actions.intersects(offer)
    }
}

/// What is known of one position.
#[derive(Default)]
pub struct BoardNode {
    pub status: Status,
    pub clauses: Vec<Clause>,
    /// Sorted by action.
    pub moves: Vec<(Action, Target)>,
    pub sources: Vec<BoardIndex>,
    /// The last adequate offer chosen here; at first, the one that led here.
    pub offer: Vec<Action>,
    /// For each observed action that can happen, the position of a clause whose wait covers that offer.
    pub waits: Vec<usize>,
    pub history: History,
    pub widenings: u32,
}

/// What the search remembers of the path that found a node.
#[derive(Default)]
pub struct History {
    /// The age of the Safra node that threatens to flash for ever.
    pub focus: Option<u32>,
    /// The actions taken since the goal last came nearer, and how often one of them was repeated.
    pub tried: Vec<Action>,
    pub idle: u32,
}

impl History {
    /// How many moves ago the goal last came nearer.
    pub fn detour(&self) -> u32 {
        self.tried.len() as u32 + self.idle
    }
}

impl BoardNode {
    pub fn target(&self, action: Action) -> Option<Target> {
        self.moves.binary_search_by_key(&action, |m| m.0).ok().map(|at| self.moves[at].1)
    }

    /// The waits with which the coordinator may answer a clause, by the positions of their own clauses.
    pub fn waits_for(&self, clause: usize) -> impl Iterator<Item = (usize, Target)> + '_ {
        let Clause { actions, wait } = &self.clauses[clause];
        let others = move |&(action, _): &(Action, Target)| {
            self.clauses.iter().enumerate().filter(move |(_, other)| other.covers(action, actions))
        };
        wait.iter().flat_map(others).filter_map(|(position, other)| Some((position, other.wait?.1)))
    }

    /// The moves of the winner.
    fn winning_moves(&self) -> Vec<(Action, Target)> {
        let explored = |action| Some((action, self.target(action)?));
        match self.status {
            Status::Won => {
                let waits = self.waits.iter().filter_map(|&clause| self.clauses[clause].wait);
                self.offer.iter().copied().filter_map(explored).chain(waits).collect()
            }
            Status::Lost(clause) => {
                self.clauses[clause].actions.iter().filter_map(explored).chain(self.clauses[clause].wait).collect()
            }
            Status::Fresh | Status::Open => Vec::new(),
        }
    }
}

#[derive(Default)]
pub struct Board {
    pub positions: IndexSet<Position, FxBuildHasher>,
    pub nodes: Vec<BoardNode>,
}

/// The solution of the explored game with the unexplored moves given to one player.
pub struct Round {
    /// The open nodes that the root reaches through open nodes, nearest first.
    pub nodes: Vec<BoardIndex>,
    /// The vertex of each node; its clauses follow it, then its moves, and then its waits.
    vertices: Vec<Vertex>,
    solution: Solution,
}

const LOSS: Vertex = 0;
const WIN: Vertex = 1;

impl Board {
    pub fn node(&self, index: BoardIndex) -> &BoardNode {
        &self.nodes[index as usize]
    }

    pub fn node_mut(&mut self, index: BoardIndex) -> &mut BoardNode {
        &mut self.nodes[index as usize]
    }

    pub fn intern(&mut self, position: Position) -> (BoardIndex, bool) {
        let (index, new) = self.positions.insert_full(position);
        if new {
            self.nodes.push(BoardNode::default());
        }
        (index as BoardIndex, new)
    }

    pub fn add_move(&mut self, from: BoardIndex, action: Action, target: Target) {
        let moves = &mut self.node_mut(from).moves;
        debug_assert!(moves.iter().all(|known| known.0 != action), "the game is deterministic");
        moves.insert(moves.partition_point(|m| m.0 < action), (action, target));
        if let Target::Move { to, .. } = target {
            self.node_mut(to).sources.push(from);
        }
    }

    pub fn add_clause(&mut self, at: BoardIndex, clause: Clause) -> usize {
        if let Some((_, Target::Move { to, .. })) = clause.wait {
            self.node_mut(to).sources.push(at);
        }
        self.node_mut(at).clauses.push(clause);
        self.node(at).clauses.len() - 1
    }

    pub fn loses(&self, from: BoardIndex, action: Action) -> bool {
        self.node(from).target(action).is_some_and(|target| self.is_loss(target))
    }

    pub fn wait_loses(&self, from: BoardIndex, clause: usize) -> bool {
        self.node(from).clauses[clause].wait.is_some_and(|(_, target)| self.is_loss(target))
    }

    pub fn is_loss(&self, target: Target) -> bool {
        match target {
            Target::BadPrefix => true,
            Target::Move { to, .. } => matches!(self.node(to).status, Status::Lost(_)),
            Target::Impossible => false,
        }
    }

    /// The node that a move leads to, if that has no offer yet.
    pub fn fresh(&self, target: Target) -> Option<BoardIndex> {
        match target {
            Target::Move { to, .. } if self.node(to).status == Status::Fresh => Some(to),
            _ => None,
        }
    }

    pub fn solve(&self, unexplored: Player, budget: &Budget) -> Result<Round> {
        let unknown = if unexplored == Player::Coordinator { WIN } else { LOSS };
        let mut vertices = vec![Vertex::MAX; self.nodes.len()];
        let mut nodes = Vec::new();
        let mut next = WIN + 1;
        let mut vertex_of = |index: BoardIndex, nodes: &mut Vec<BoardIndex>| match self.node(index) {
            BoardNode { status: Status::Fresh, .. } => unknown,
            BoardNode { status: Status::Won, .. } => WIN,
            BoardNode { status: Status::Lost(_), .. } => LOSS,
            BoardNode { clauses, moves, .. } => {
                if vertices[index as usize] == Vertex::MAX {
                    vertices[index as usize] = next;
                    next += (1 + clauses.len() + moves.len() + waiting(clauses).count()) as Vertex;
                    nodes.push(index);
                }
                vertices[index as usize]
            }
        };
        let mut game = Game::default();
        game.push(Player::Adversary, 0, [LOSS]);
        game.push(Player::Adversary, 1, [WIN]);
        vertex_of(0, &mut nodes);
        let mut done = 0;
        while let Some(&index) = nodes.get(done) {
            done += 1;
            let node @ BoardNode { clauses, moves, .. } = self.node(index);
            budget.spend(2 + clauses.len() * (1 + moves.len() / 4))?;
            let first_clause = vertex_of(index, &mut nodes) + 1;
            let first_move = first_clause + clauses.len() as Vertex;
            game.push(Player::Adversary, CALM, first_clause..first_move);
            let (first_wait, waits) = (first_move + moves.len() as Vertex, Vec::from_iter(waiting(clauses)));
            budget.spend(waits.len() * clauses.len() / 8)?;
            for (position, Clause { actions: clause, .. }) in clauses.iter().enumerate() {
                let picks =
                    || (first_move..).zip(moves).filter(|(_, m)| clause.contains(m.0)).map(|(vertex, _)| vertex);
                let other = if picks().count() < clause.len() { unknown } else { LOSS };
                let vertex = |(own, _)| first_wait + waits.partition_point(|&other| other < own) as Vertex;
                game.push(
                    Player::Coordinator,
                    CALM,
                    node.waits_for(position).map(vertex).chain(picks()).chain([other]),
                );
            }
            for &(_, target) in moves.iter().chain(clauses.iter().filter_map(|clause| clause.wait.as_ref())) {
                match target {
                    Target::Impossible => game.push(Player::Adversary, CALM, [WIN]),
                    Target::BadPrefix => game.push(Player::Adversary, CALM, [LOSS]),
                    Target::Move { to, priority } => {
                        game.push(Player::Adversary, priority, [vertex_of(to, &mut nodes)])
                    }
                }
            }
        }
        Ok(Round { nodes, vertices, solution: game.solve(budget)? })
    }

    /// The winner's strategy from the root.
    pub fn strategy(&self) -> Machine {
        // `None` is the place that bad prefixes lead to.
        let mut states: IndexSet<Option<BoardIndex>, FxBuildHasher> = IndexSet::from_iter([Some(0)]);
        let mut machine = Machine::default();
        while let Some(&state) = states.get_index(machine.len()) {
            let moves = state.into_iter().flat_map(|index| self.node(index).winning_moves());
            machine.push_state(moves.filter_map(|(action, target)| match target {
                Target::Impossible => None,
                Target::BadPrefix => Some((action, states.insert_full(None).0 as State)),
                Target::Move { to, .. } => Some((action, states.insert_full(Some(to)).0 as State)),
            }));
        }
        machine
    }
}

/// The positions of the clauses that have a wait.
fn waiting(clauses: &[Clause]) -> impl Iterator<Item = usize> + '_ {
    (0..clauses.len()).filter(|&position| clauses[position].wait.is_some())
}

impl Round {
    pub fn winner(&self, node: BoardIndex) -> Player {
        self.solution.winners[self.vertices[node as usize] as usize]
    }

    /// The clause that the adversary names in a node that it wins.
    pub fn clause(&self, node: BoardIndex) -> usize {
        let vertex = self.vertices[node as usize];
        (self.solution.choices[vertex as usize] - vertex - 1) as usize
    }

    /// The coordinator's picks and waits in a node that it wins with explored moves.
    pub fn picks(&self, board: &Board, index: BoardIndex) -> (Vec<Action>, Vec<usize>) {
        let node = board.node(index);
        let first_clause = self.vertices[index as usize] as usize + 1;
        let first_move = first_clause + node.clauses.len();
        let choices = self.solution.choices[first_clause..first_move].iter().map(|&c| c as usize - first_move);
        let waits = Vec::from_iter(waiting(&node.clauses));
        (
            choices.clone().filter_map(|choice| Some(node.moves.get(choice)?.0)).collect(),
            choices.filter_map(|choice| Some(waits[choice.checked_sub(node.moves.len())?])).collect(),
        )
    }
}
