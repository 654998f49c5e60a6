//! Parity games, by Zielonka's recursive algorithm (1998).
//!
//! The player who likes the least priority attracts to it, and the rest is solved on
//! its own. What the opponent wins there it wins in the whole game, and is removed.
//! The least priority that recurs decides a play: odd for the coordinator.

use crate::base::error::Result;
use crate::model::Budget;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Player {
    Adversary,
    Coordinator,
}

impl Player {
    fn liking(priority: u32) -> Player {
        if priority % 2 == 1 { Player::Coordinator } else { Player::Adversary }
    }

    fn opponent(self) -> Player {
        if self == Player::Adversary { Player::Coordinator } else { Player::Adversary }
    }
}

pub type Vertex = u32;

/// Every vertex must have a successor.
#[derive(Default)]
pub struct Game {
    owners: Vec<Player>,
    priorities: Vec<u32>,
    ends: Vec<u32>,
    targets: Vec<Vertex>,
}

pub struct Solution {
    pub winners: Vec<Player>,
    /// A winning move, for the vertices that their owner wins.
    pub choices: Vec<Vertex>,
}

impl Game {
    /// Adds the next vertex.
    pub fn push(&mut self, owner: Player, priority: u32, successors: impl IntoIterator<Item = Vertex>) {
        self.owners.push(owner);
        self.priorities.push(priority);
        self.targets.extend(successors);
        self.ends.push(self.targets.len() as u32);
    }

    fn successors(&self, vertex: Vertex) -> &[Vertex] {
        let start = if vertex == 0 { 0 } else { self.ends[vertex as usize - 1] };
        &self.targets[start as usize..self.ends[vertex as usize] as usize]
    }

    pub fn solve(&self, budget: &Budget) -> Result<Solution> {
        let count = self.owners.len();
        budget.spend(count + self.targets.len() / 2)?;
        let mut starts = vec![0; count + 1];
        self.targets.iter().for_each(|&to| starts[to as usize] += 1);
        (1..=count).for_each(|vertex| starts[vertex] += starts[vertex - 1]);
        let mut sources = vec![0; self.targets.len()];
        for from in 0..count as Vertex {
            for &to in self.successors(from) {
                starts[to as usize] -= 1;
                sources[starts[to as usize] as usize] = from;
            }
        }
        let solution = Solution { winners: vec![Player::Adversary; count], choices: vec![0; count] };
        let mut solver =
            Solver { game: self, starts, sources, present: vec![true; count], exits: vec![0; count], solution, budget };
        solver.solve((0..count as Vertex).collect())?;
        Ok(solver.solution)
    }
}

struct Solver<'g> {
    game: &'g Game,
    starts: Vec<u32>,
    sources: Vec<Vertex>,
    /// The subgame in hand.
    present: Vec<bool>,
    /// Within one attractor: how many ways out an opponent's vertex has left. Otherwise 0.
    exits: Vec<u32>,
    solution: Solution,
    budget: &'g Budget,
}

impl Solver<'_> {
    /// Solves the subgame of `vertices`, which are the present ones, and leaves them present.
    fn solve(&mut self, mut vertices: Vec<Vertex>) -> Result<()> {
        let game = self.game;
        let priority = |vertex: &Vertex| game.priorities[*vertex as usize];
        let mut decided = Vec::new();
        while let Some(least) = vertices.iter().map(priority).min() {
            self.budget.spend(vertices.len() / 2)?;
            let player = Player::liking(least);
            // Priorities of one parity with none of the other between them act as one.
            let bound = vertices.iter().map(priority).filter(|&p| Player::liking(p) != player).min();
            let top: Vec<Vertex> = vertices.iter().copied().filter(|v| bound.is_none_or(|b| priority(v) < b)).collect();
            for &vertex in &top {
                let stay = game.successors(vertex).iter().find(|&&to| self.present[to as usize]);
                self.solution.choices[vertex as usize] = stay.copied().unwrap_or(vertex);
            }
            let attracted = self.attract(player, top)?;
            let mut rest: Vec<Vertex> = vertices.iter().copied().filter(|&v| self.present[v as usize]).collect();
            stacker::maybe_grow(64 << 10, 1 << 20, || self.solve(rest.clone()))?;
            attracted.iter().for_each(|&vertex| self.present[vertex as usize] = true);
            rest.retain(|&vertex| self.solution.winners[vertex as usize] != player);
            if rest.is_empty() {
                break;
            }
            decided.extend(self.attract(player.opponent(), rest)?);
            vertices.retain(|&vertex| self.present[vertex as usize]);
        }
        decided.iter().for_each(|&vertex| self.present[vertex as usize] = true);
        Ok(())
    }

    /// Removes the vertices from which `player` can force a visit to `region`, and awards them to it.
    fn attract(&mut self, player: Player, mut region: Vec<Vertex>) -> Result<Vec<Vertex>> {
        const TAKEN: u32 = u32::MAX;
        region.iter().for_each(|&vertex| self.exits[vertex as usize] = TAKEN);
        let mut counted = Vec::new();
        let mut done = 0;
        while let Some(&vertex) = region.get(done) {
            done += 1;
            for &source in
                &self.sources[self.starts[vertex as usize] as usize..self.starts[vertex as usize + 1] as usize]
            {
                let exits = &mut self.exits[source as usize];
                if !self.present[source as usize] || *exits == TAKEN {
                    continue;
                }
                if self.game.owners[source as usize] != player {
                    if *exits == 0 {
                        *exits =
                            self.game.successors(source).iter().filter(|&&to| self.present[to as usize]).count() as u32;
                        counted.push(source);
                    }
                    *exits -= 1;
                    if *exits > 0 {
                        continue;
                    }
                }
                *exits = TAKEN;
                self.solution.choices[source as usize] = vertex;
                region.push(source);
            }
        }
        counted.iter().chain(&region).for_each(|&vertex| self.exits[vertex as usize] = 0);
        for &vertex in &region {
            self.present[vertex as usize] = false;
            self.solution.winners[vertex as usize] = player;
        }
        self.budget.spend(region.len() + counted.len())?;
        Ok(region)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether the opponent of `player` can close a winning cycle against the solution's choices.
    fn is_beaten(game: &Game, solution: &Solution, player: Player, start: Vertex) -> bool {
        let moves = |v: Vertex| match game.owners[v as usize] == player {
            true => vec![solution.choices[v as usize]],
            false => game.successors(v).to_vec(),
        };
        let reach = |from: Vertex, floor: u32| {
            let (mut seen, mut todo) = (Vec::new(), moves(from));
            while let Some(v) = todo.pop() {
                if game.priorities[v as usize] >= floor && !seen.contains(&v) {
                    seen.push(v);
                    todo.extend(moves(v));
                }
            }
            seen
        };
        let priority = |v: Vertex| game.priorities[v as usize];
        reach(start, 0).into_iter().any(|v| Player::liking(priority(v)) != player && reach(v, priority(v)).contains(&v))
    }

    #[test]
    fn each_winner_has_a_strategy_that_cannot_be_beaten() {
        for seed in 0..2000 {
            let mut random = fastrand::Rng::with_seed(seed);
            let count = random.u32(1..12);
            let mut game = Game::default();
            for _ in 0..count {
                let successors: Vec<Vertex> = (0..random.u32(1..4)).map(|_| random.u32(..count)).collect();
                game.push(Player::liking(random.u32(..2)), random.u32(..7), successors);
            }
            let solution = game.solve(&Budget::default()).unwrap();
            for vertex in 0..count {
                let winner = solution.winners[vertex as usize];
                if game.owners[vertex as usize] == winner {
                    assert!(game.successors(vertex).contains(&solution.choices[vertex as usize]), "seed {seed}");
                }
                assert!(!is_beaten(&game, &solution, winner, vertex), "seed {seed}");
            }
        }
    }
}
