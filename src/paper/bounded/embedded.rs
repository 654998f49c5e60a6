//! The SAT solver that is linked into the program.

use super::{Clauses, Encoding, Model, Solver};
use crate::base::error::{Error, Result};
use crate::model::Budget;

pub struct Cadical;

/// CaDiCaL asks whether to stop at points that depend only on its search, so the work charged is repeatable.
struct Watch<'b> {
    budget: &'b Budget,
    stopped: Option<Error>,
}

impl cadical::Callbacks for Watch<'_> {
    fn terminate(&mut self) -> bool {
        const WORK_BETWEEN_CALLS: usize = 2_000;
        if self.stopped.is_none() {
            self.stopped = self.budget.spend(WORK_BETWEEN_CALLS).err();
        }
        self.stopped.is_some()
    }
}

impl Solver for Cadical {
    fn name(&self) -> &str {
        "bounded"
    }

    fn encoding(&self) -> Encoding {
        Encoding::SAT
    }

    fn solve(&self, clauses: &Clauses, budget: &Budget) -> Result<Option<Model>> {
        let mut solver = cadical::Solver::new();
        solver.reserve(clauses.variable_count());
        for clause in clauses.iter() {
            budget.spend(2 * clause.len())?;
            solver.add_clause(clause.iter().copied());
        }
        solver.set_callbacks(Some(Watch { budget, stopped: None }));
        match solver.solve() {
            Some(true) => {
                let raised = (1..=clauses.variable_count()).filter(|&variable| solver.value(variable) == Some(true));
                Ok(Some(Model::new(clauses, raised)))
            }
            Some(false) => Ok(None),
            None => {
                let stopped = solver.get_callbacks().and_then(|watch| watch.stopped.take());
                Err(stopped.unwrap_or_else(|| Error::internal("the embedded SAT solver stopped without an answer")))
            }
        }
    }
}
