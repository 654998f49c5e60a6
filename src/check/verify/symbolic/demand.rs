//! What a cycle must meet: Streett pairs, and a choice wherever a condition is none.

use std::rc::Rc;

use super::system::System;
use crate::base::error::Result;
use crate::base::tuning::MOST_PAIRS;
use crate::logic::monitors::{Acceptance, Clause};
use crate::model::{Action, ActionSet, Predicate};
use crate::sets::Steps;

/// A cycle that takes a `request` takes a `response`. Without the first, every cycle must.
pub struct Pair {
    pub request: Option<Steps>,
    pub response: Steps,
}

/// The default asks nothing.
#[derive(Clone, Default)]
pub struct Demand {
    /// The cycle takes none of these.
    pub forbidden: Vec<Rc<Steps>>,
    pub pairs: Vec<Rc<Pair>>,
    /// It meets one demand of each.
    pub choices: Vec<Rc<[Demand]>>,
}

/// A question for cycles.
#[derive(Clone)]
pub struct Question {
    /// A cycle must take one of these actions.
    pub progress: ActionSet,
    /// Its first pair says the same.
    pub demand: Demand,
}

impl Demand {
    /// A cycle must take one of `steps`.
    pub fn recurring(steps: Steps) -> Self {
        Demand { pairs: vec![Rc::new(Pair { request: None, response: steps })], ..Demand::default() }
    }

    pub fn add(&mut self, other: &Demand) {
        self.forbidden.extend_from_slice(&other.forbidden);
        self.pairs.extend_from_slice(&other.pairs);
        self.choices.extend_from_slice(&other.choices);
    }

    pub fn of(system: &mut System, acceptance: &Acceptance) -> Result<Self> {
        let mut demand = Demand::default();
        let mut letters = |steps: &Predicate| system.steps(steps).map(Steps::letters);
        match (acceptance, acceptance.as_stable()) {
            (Acceptance::All(parts), _) => {
                for part in parts {
                    demand.add(&Demand::of(system, part)?);
                }
            }
            // The two say the same, and each is of use to another way of pruning.
            (_, Some(steps)) => {
                demand = Demand::recurring(letters(&steps)?);
                demand.forbidden.push(Rc::new(letters(&steps.negated())?));
            }
            (Acceptance::Inf(steps) | Acceptance::Stable(steps), _) => demand = Demand::recurring(letters(steps)?),
            (Acceptance::Fin(steps), _) => demand.forbidden.push(Rc::new(letters(steps)?)),
            (Acceptance::Any(parts), _) => match acceptance.clauses(MOST_PAIRS) {
                Some(clauses) => {
                    for clause in clauses {
                        demand.add(&Demand::of_clause(system, clause)?);
                    }
                }
                None => demand.choices.push(parts.iter().map(|part| Demand::of(system, part)).collect::<Result<_>>()?),
            },
        }
        Ok(demand)
    }

    fn of_clause(system: &mut System, Clause { requests, response }: Clause) -> Result<Self> {
        if requests.len() > 1 {
            let ways = requests.into_iter().map(Acceptance::Fin).chain([Acceptance::Inf(response)]);
            let choice = ways.map(|way| Demand::of(system, &way)).collect::<Result<_>>()?;
            return Ok(Demand { choices: vec![choice], ..Demand::default() });
        }
        let request = requests.first().map(|steps| system.steps(steps).map(Steps::letters)).transpose()?;
        let pair = Pair { request, response: system.steps(&response)?.letters() };
        Ok(Demand { pairs: vec![Rc::new(pair)], ..Demand::default() })
    }
}

impl Question {
    /// Is there a cycle with a `wanted` action?
    pub fn new(system: &System, wanted: impl Fn(Action) -> bool) -> Self {
        let progress = system.alphabet.set(system.alphabet.actions().filter(|&action| wanted(action)));
        Question { progress, demand: Demand::recurring(Steps::taking(&system.alphabet, wanted)) }
    }

    /// The pairs of `more` come before the present ones, as the likelier to matter.
    pub fn and(&self, more: &Demand) -> Self {
        let mut question = self.clone();
        question.demand.add(more);
        question.demand.pairs[1..].rotate_right(more.pairs.len());
        question
    }

    /// The same for a region from which the forbidden steps are gone.
    pub fn once_barred(mut self) -> Self {
        self.demand.forbidden.clear();
        self
    }
}
