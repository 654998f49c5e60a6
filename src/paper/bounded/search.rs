//! Trying sizes in turn, to find a coordinator or to prove one smallest.

use super::{Cadical, Clauses, Encoding, Model, Query};
use crate::base::error::{Error, ErrorKind, Result};
use crate::check::answer::Answer;
use crate::logic::Automata;
use crate::model::{Budget, Coordinator, Network};
use crate::paper::symbolic::{Automaton, Builder, Builtin};

/// Each further state multiplies the time that a refutation takes.
pub const DEFAULT_MAX_SIZE: usize = 6;

/// A SAT or QBF solver.
pub trait Solver {
    fn name(&self) -> &str;

    fn encoding(&self) -> Encoding;

    /// A model, or `None` if there is none. For a quantified formula, the outermost variables suffice.
    fn solve(&self, clauses: &Clauses, budget: &Budget) -> Result<Option<Model>>;

    /// A coordinator with at most `size` states, if there is one.
    fn coordinator(&self, automaton: &Automaton, size: usize, budget: &Budget) -> Result<Option<Coordinator>> {
        budget.report(format!("bounded synthesis, size {size}"));
        let query = Query::new(automaton, size, self.encoding(), budget)?;
        let Some(model) = self.solve(&query.clauses, budget)? else {
            return Ok(None);
        };
        let wrong = || Error::tool(format!("`{}` says satisfiable, but its assignment is no solution", self.name()));
        query.coordinator(&model).ok_or_else(wrong).map(Some)
    }
}

/// The back end that tries the sizes up to `max_size`. It never answers unrealizable.
pub struct Bounded {
    pub builder: Box<dyn Builder + Send + Sync>,
    pub solver: Box<dyn Solver + Send + Sync>,
    pub max_size: usize,
}

impl Bounded {
    pub fn solve(&self, network: &Network, specification: &Automata, budget: &Budget) -> Result<Answer> {
        let automaton = self.builder.build(network, specification, budget)?;
        budget.stage("solver", || {
            for size in 1..=self.max_size {
                if let Some(coordinator) = self.solver.coordinator(&automaton, size, budget)? {
                    return Ok(Answer::Realizable(coordinator));
                }
            }
            Ok(Answer::Unknown(format!(
                "no coordinator has {} states or fewer; raise --max-size, or let --backend game decide",
                self.max_size
            )))
        })
    }
}

/// The smallest coordinator found, and a bound that no coordinator is below.
#[derive(Clone, Debug)]
pub struct Minimum {
    /// Not yet verified, unless it is the known one.
    pub coordinator: Coordinator,
    /// Equal to the coordinator's size if that is proved least.
    pub at_least: usize,
}

/// Looks for a coordinator smaller than `known`. When a limit strikes, it gives what it has proved.
pub fn minimise(network: &Network, specification: &Automata, known: &Coordinator, budget: &Budget) -> Result<Minimum> {
    let mut minimum = Minimum { coordinator: known.clone(), at_least: 1 };
    let mut search = || {
        if known.len() == 1 {
            return Ok(());
        }
        let automaton = Builtin::Trim.build(network, specification, budget)?;
        while minimum.at_least < minimum.coordinator.len() {
            match Cadical.coordinator(&automaton, minimum.at_least, budget)? {
                Some(smaller) => minimum.coordinator = smaller,
                None => minimum.at_least += 1,
            }
        }
        Ok::<(), Error>(())
    };
    match search() {
        Err(error) if error.kind() != ErrorKind::Limit => Err(error),
        _ => Ok(minimum),
    }
}
