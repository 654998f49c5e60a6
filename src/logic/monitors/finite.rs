//! Monitors for what a run that ends must satisfy. A monitor's state tells whether the trace may end there.

use super::progression::Sink;
use super::table::Horizon;
use super::{Builder, Ending, letter, on_action};
use crate::base::error::{Error, Result};
use crate::logic::{FiniteBody, FiniteRequirement, Formula, deeper, traces_breaking};
use crate::model::{Action, Predicate};

impl Builder<'_> {
    pub(super) fn ending(&mut self, requirement: &FiniteRequirement) -> Result<Ending> {
        let never = Predicate::constant(false);
        self.name.clone_from(&requirement.name);
        match (&requirement.body, requirement.last_state()) {
            (_, Some(holds)) => Ok(Ending { spoils: never, holds }),
            (FiniteBody::BadTraces(automaton), _) => Ok(Ending { spoils: never, holds: self.outside(automaton)? }),
            (FiniteBody::Formula(formula), _) => self.finite(formula, formula.reads_states(), Sink::Omitted),
        }
    }

    /// `has_last`: the last state is one more position.
    fn finite(&mut self, formula: &Formula, has_last: bool, sink: Sink) -> Result<Ending> {
        let never = Predicate::constant(false);
        if let (Some(holds), Sink::Omitted, true) = (formula.invariant(), sink, has_last) {
            // It also binds the states that an anonymous tau leaves.
            return Ok(Ending { spoils: holds.negated(), holds });
        }
        let inner = if let Formula::And(_) = formula { sink } else { Sink::Kept };
        let is_junction = formula.is_connective() && !matches!(formula, Formula::Atom { .. } | Formula::State { .. });
        if !is_junction {
            return self.temporal(formula, has_last, sink);
        }
        let parts = formula.operands().into_iter().map(|part| deeper(|| self.finite(part, has_last, inner)));
        let parts = parts.collect::<Result<Vec<_>>>()?;
        let holds = |at: usize| &parts[at].holds;
        let holds = match formula {
            Formula::True | Formula::And(_) => return Ok(both(parts)),
            Formula::Not(_) => holds(0).negated(),
            Formula::Implies(..) => holds(0).negated().or(holds(1)),
            Formula::Iff(..) => holds(0).and(holds(1)).or(&holds(0).or(holds(1)).negated()),
            _ => Predicate::any(parts.into_iter().map(|part| part.holds)),
        };
        Ok(Ending { spoils: never, holds })
    }

    fn temporal(&mut self, formula: &Formula, has_last: bool, sink: Sink) -> Result<Ending> {
        self.name = self.words(formula);
        let Some(id) = self.future(formula, true)? else {
            if has_last {
                return Err(Error::limit(format!(
                    "`{}` has a future inside its past, and speaks of states",
                    self.name
                )));
            }
            let holds = self.outside(&traces_breaking(formula, self.alphabet, self.budget)?)?;
            return Ok(Ending { spoils: Predicate::constant(false), holds });
        };
        use Formula::*;
        let holds_if_empty = matches!(formula, Always(_) | WeakUntil(..) | Release(..) | Historically(_));
        let start = if holds_if_empty { Horizon::Weak } else { Horizon::Strong };
        let mut parts = Vec::new();
        for conjunct in self.table.conjuncts(id) {
            let found = self.progression(conjunct, start, sink)?;
            let spoils =
                if sink == Sink::Omitted { found.steps(|own| own.is_broken) } else { Predicate::constant(false) };
            let holds = if has_last { on_action(&found.steps(|own| own.may_end), Action::TAU) } else { found.may_end };
            parts.push(Ending { spoils: letter().and(&spoils), holds });
        }
        Ok(both(parts))
    }
}

fn both(parts: Vec<Ending>) -> Ending {
    Ending {
        spoils: Predicate::any(parts.iter().map(|part| part.spoils.clone())),
        holds: Predicate::all(parts.into_iter().map(|part| part.holds)),
    }
}
