//! Changes that only look like help, because they keep a guarantee's trigger from ever firing.

use super::solver::Solver;
use crate::app::vacuity::triggers::{self, Trigger};
use crate::app::vacuity::{System, permissive};
use crate::base::error::Result;
use crate::input::problem::Problem;
use crate::model::{Action, ActionSet, Budget, Network};

/// So many triggers on states are put to the checker.
const MOST_ON_STATES: usize = 4;

pub struct Triggers<'p> {
    network: &'p Network,
    pub all: Vec<Trigger>,
}

impl<'p> Triggers<'p> {
    pub fn of(problem: &'p Problem) -> Self {
        let all = problem.guarantees.iter().flat_map(|guarantee| triggers::of(guarantee, &problem.network.alphabet));
        Triggers { network: &problem.network, all: all.collect() }
    }

    /// For each trigger that waits for some actions, those. One such as `!a` waits for none.
    fn needs(&self) -> impl Iterator<Item = &ActionSet> {
        self.all.iter().filter_map(|trigger| trigger.needs.as_ref()).filter(|needs| !needs.contains(Action::TICK))
    }

    /// Whether one of `actions` is a trigger, or a trigger cannot fire without them.
    pub fn rest_on(&self, actions: &[Action], solver: &Solver) -> Result<bool> {
        if self.needs().any(|needs| actions.iter().any(|&action| needs.contains(action))) {
            return Ok(true);
        } else if self.all.is_empty() || actions.is_empty() {
            return Ok(false);
        }
        let (whole, mut without) = (super::cause::unhurried(self.network), super::cause::unhurried(self.network));
        without.rules.retain(|rule| !actions.contains(&rule.action));
        let coordinator = &permissive(&whole.alphabet);
        let [before, after] = [&whole, &without].map(|network| System { network, coordinator, fairness: false });
        let is_silenced = |budget: &Budget| {
            let possible = [before.locally_possible_actions(budget)?, after.locally_possible_actions(budget)?];
            if self.needs().any(|needs| needs.intersects(&possible[0]) && !needs.intersects(&possible[1])) {
                return Ok(true);
            }
            for trigger in self.all.iter().filter(|trigger| trigger.formula.reads_states()).take(MOST_ON_STATES) {
                if after.run(&trigger.fires(), budget)?.is_none() && before.run(&trigger.fires(), budget)?.is_some() {
                    return Ok(true);
                }
            }
            Ok(false)
        };
        Ok(solver.brief().attempt(is_silenced)?.unwrap_or(false))
    }
}
