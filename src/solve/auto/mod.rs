//! The default back end: several engines in a race that always ends the same way.

#[cfg(test)]
mod agreement;
mod nogoods;
mod offers;
pub mod race;
mod refute;
mod relax;
mod sets;
mod stages;
mod styles;
#[cfg(test)]
mod tests;
mod traps;

use race::Engine;
pub use refute::narrow;
pub use sets::requests;

use crate::base::error::Result;
use crate::base::tuning::{CAREFUL_WEIGHT, CURIOUS_WEIGHT, GAME_WEIGHT, HEAD_START, RELAXATION_WEIGHT, TRAPS_WEIGHT};
use crate::check::answer::Answer;
use crate::logic::Automata;
use crate::model::{Budget, Form, Network, Technique};
use crate::solve::game;
use crate::solve::plan::Style;

/// Solves the problem. A coordinator is flat.
pub fn solve(network: &Network, specification: &Automata, budget: &Budget) -> Result<Answer> {
    solve_as(network, specification, Form::Flat, budget)
}

/// Unless `form` is flat, the answer may be a coordinator with variables.
pub fn solve_as(network: &Network, specification: &Automata, form: Form, budget: &Budget) -> Result<Answer> {
    match budget.within(HEAD_START, |budget| game::solve(network, specification, budget))? {
        Some(answer) => Ok(answer),
        None => race_all(network, specification, form, budget),
    }
}

/// A verified coordinator with variables, if the fixpoints find one.
pub fn with_variables(network: &Network, specification: &Automata, budget: &Budget) -> Result<Option<Answer>> {
    let answer = sets::solve(network, specification, Form::Variables, &budget.without(&[Technique::Planning]))?;
    Ok(answer.filter(|answer| matches!(answer, Answer::Guarded(_))))
}

fn race_all(network: &Network, specification: &Automata, form: Form, budget: &Budget) -> Result<Answer> {
    let exact = |budget: &Budget| game::solve(network, specification, budget).map(Some);
    let on_sets = |budget: &Budget| sets::solve(network, specification, form, budget);
    let [curious, careful] = [Style::Curious, Style::Careful]
        .map(|style| move |budget: &Budget| styles::solve(network, specification, style, budget));
    let relaxed = |budget: &Budget| refute::decide(network, specification, budget);
    let trapping = |budget: &Budget| traps::refute(network, specification, budget);
    let mut engines = vec![Engine { solve: &exact, weight: 1 }];
    if budget.uses(Technique::Planning) || budget.uses(Technique::Fixpoints) {
        engines[0].weight = GAME_WEIGHT;
        engines.push(Engine { solve: &on_sets, weight: 1 });
    }
    if budget.uses(Technique::Planning) && budget.uses(Technique::Styles) {
        engines.push(Engine { solve: &curious, weight: CURIOUS_WEIGHT });
        engines.push(Engine { solve: &careful, weight: CAREFUL_WEIGHT });
    }
    if budget.uses(Technique::Relaxation) {
        engines.push(Engine { solve: &relaxed, weight: RELAXATION_WEIGHT });
    }
    if budget.uses(Technique::Nogoods) || budget.uses(Technique::Postponing) {
        engines.push(Engine { solve: &trapping, weight: TRAPS_WEIGHT });
    }
    race::run(&engines, budget)
}
