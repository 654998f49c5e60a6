//! Questions to the solver, each with bounded work, and the search for a small set that has some property.

use crate::app::vacuity::{attempt, honest_solution, solution_of};
use crate::base::error::Result;
use crate::base::tuning::{EFFORT_FACTOR, QUESTIONS_IN_A_STAGE, QUICK_EFFORT, QUICK_FACTOR};
use crate::check::answer::Answer;
use crate::input::problem::Problem;
use crate::logic::Specification;
use crate::model::{Budget, Form, Network, Solution};

/// Every answer is `None` if the question stays open.
#[derive(Clone)]
pub struct Solver {
    pub budget: Budget,
    pub effort: u64,
    /// The work after which no more questions are taken.
    end: u64,
}

impl Solver {
    /// `budget` has paid for the verdict on the whole problem.
    pub fn new(budget: &Budget) -> Solver {
        let quick = budget.spent().saturating_mul(QUICK_FACTOR).clamp(QUICK_EFFORT.0, QUICK_EFFORT.1);
        let effort = quick.max(budget.spent().saturating_mul(EFFORT_FACTOR));
        Solver { budget: budget.clone(), effort, end: u64::MAX }
    }

    /// A solver for a question that a person waits for, with a clock of its own.
    pub fn patient(budget: &Budget) -> Solver {
        let effort = Solver::new(budget).effort.max(QUICK_EFFORT.1);
        Solver { budget: Budget::new(budget.limits()), effort, end: u64::MAX }
    }

    /// A solver for one stage, with a `share` of the time that is left.
    pub fn stage(&self, status: &str, share: f64) -> Solver {
        self.budget.report(status);
        let end = self.budget.spent().saturating_add(self.effort.saturating_mul(QUESTIONS_IN_A_STAGE));
        Solver { budget: self.budget.share_of_time(share), effort: self.effort, end }
    }

    /// A solver for refining what is known already, which is not worth a long wait.
    pub fn brief(&self) -> Solver {
        Solver {
            end: self.end.min(self.budget.spent().saturating_add(self.effort)),
            effort: self.effort / 2,
            ..self.clone()
        }
    }

    pub fn attempt<T>(&self, search: impl FnOnce(&Budget) -> Result<T>) -> Result<Option<T>> {
        // One hard question must not take the time of the others.
        if self.budget.spent() > self.end {
            Ok(None)
        } else {
            attempt(&self.budget.share_of_time(0.6), self.effort, search)
        }
    }

    pub fn answer(&self, network: &Network, specification: &Specification) -> Result<Option<Answer>> {
        let answer = self.attempt(|budget| crate::solve::solve(network, specification, Form::Auto, budget))?;
        Ok(answer.filter(|answer| !matches!(answer, Answer::Unknown(_))))
    }

    pub fn is_realizable(&self, network: &Network, specification: &Specification) -> Result<Option<bool>> {
        Ok(self.answer(network, specification)?.map(|answer| !matches!(answer, Answer::Unrealizable(_))))
    }

    /// `None` also if there is none.
    pub fn solution(&self, network: &Network, specification: &Specification) -> Result<Option<Solution>> {
        Ok(self.answer(network, specification)?.as_ref().and_then(solution_of))
    }

    /// A solution that does not rest on false assumptions.
    pub fn honest_solution(&self, problem: &Problem) -> Result<Option<Solution>> {
        let Some(found) = self.solution(&problem.network, &problem.specification)? else { return Ok(None) };
        Ok(attempt(&self.budget, self.effort, |budget| honest_solution(problem, found, budget))?.flatten())
    }
}

/// Drops as many items as the monotone `holds` allows, large stretches first, and says
/// whether all that are left were shown to be needed. `holds` gives `None` if it cannot tell.
pub fn shrink<T: Clone>(
    mut items: Vec<T>,
    mut holds: impl FnMut(&[T]) -> Result<Option<bool>>,
) -> Result<(Vec<T>, bool)> {
    let mut stretch = items.len().max(1);
    loop {
        let (mut start, mut sure) = (0, true);
        while start < items.len() {
            let end = items.len().min(start + stretch);
            let rest = [&items[..start], &items[end..]].concat();
            let answer = holds(&rest)?;
            sure &= answer.is_some();
            if answer == Some(true) {
                items = rest;
            } else {
                start = end;
            }
        }
        if stretch == 1 {
            return Ok((items, sure));
        }
        stretch = stretch.min(items.len()).div_ceil(2).max(1);
    }
}

#[cfg(test)]
mod tests {
    use super::shrink;

    #[test]
    fn shrinking_keeps_exactly_what_is_needed() {
        for needed in [&[][..], &[0], &[99], &[3, 4, 50, 98]] {
            let holds = |kept: &[i32]| Ok(Some(needed.iter().all(|item| kept.contains(item))));
            assert_eq!(shrink((0..100).collect(), holds).unwrap(), (needed.to_vec(), true));
        }
    }

    #[test]
    fn an_open_question_keeps_its_item_and_is_reported() {
        let holds = |kept: &[i32]| Ok(kept.contains(&2).then_some(true));
        assert_eq!(shrink(vec![1, 2, 3], holds).unwrap(), (vec![2], false));
    }
}
