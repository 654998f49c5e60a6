//! The default back end: several engines in a race that always ends the same way.

mod premises;
mod race;
mod refute;
mod relax;
#[cfg(test)]
mod tests;

use race::Engine;
pub use refute::narrow;

use crate::backend::Answer;
use crate::error::Result;
use crate::game;
use crate::logic::Specification;
use crate::model::{Budget, Form, Network, Technique};
use crate::modular::Cover;

/// The work that the game gets on its own first. Small problems need no threads.
const HEAD_START: u64 = 60_000;

/// Solves the problem. A coordinator is flat.
pub fn solve(network: &Network, specification: &Specification, budget: &Budget) -> Result<Answer> {
    solve_as(network, specification, Form::Flat, budget)
}

/// Unless `form` is flat, the answer may be a coordinator with variables.
pub fn solve_as(network: &Network, specification: &Specification, _form: Form, budget: &Budget) -> Result<Answer> {
    if let Some(answer) = budget.within(HEAD_START, |budget| game::solve(network, specification, budget))? {
        return Ok(answer);
    }
    race_all(network, specification, budget)
}

fn race_all(network: &Network, specification: &Specification, budget: &Budget) -> Result<Answer> {
    // Only the game knows of observed actions.
    if network.alphabet.observed().next().is_some() {
        return game::solve(network, specification, budget);
    }
    let exact = |budget: &Budget| game::solve(network, specification, budget).map(Some);
    let on_views = |widths, budget: &Budget| {
        Ok(game::solve_on_views(network, specification, widths, budget)?.map(Answer::Realizable))
    };
    let modular = |budget: &Budget| on_views(&Cover::WIDTHS, budget);
    // The game on the narrowest views may be lost and yet take long to show it.
    let wider = |budget: &Budget| on_views(&Cover::WIDTHS[1..], budget);
    let relaxed = |budget: &Budget| {
        Ok(refute::refute(network, specification, budget)?.map(|proof| Answer::Unrealizable(Some(Box::new(proof)))))
    };
    let others = [
        (Technique::ModularGame, Engine { solve: &modular, weight: 1 }),
        (Technique::Relaxation, Engine { solve: &relaxed, weight: 2 }),
        (Technique::ModularGame, Engine { solve: &wider, weight: 8 }),
    ];
    let mut engines = vec![Engine { solve: &exact, weight: 1 }];
    engines.extend(others.into_iter().filter(|(technique, _)| budget.uses(*technique)).map(|(_, engine)| engine));
    race::run(&engines, budget)
}
