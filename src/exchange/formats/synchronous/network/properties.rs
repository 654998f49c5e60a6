//! The specification as outputs and a condition on what recurs.
//!
//! Its [monitors](crate::logic::monitors) are tracked like components. What is left is a Boolean combination of `GF`,
//! which holds of every suffix or of none. Translators then build the safety part on its own, and far faster.

use indexmap::IndexMap;

use super::contract::{Contract, EXCUSED, live};
use super::text::{and, implies, not, or, recurs, unary};
use crate::base::error::Result;
use crate::logic::monitors::{Acceptance, Monitors};
use crate::logic::{Formula, Obligation, deeper};
use crate::model::{Predicate, State};

impl Contract<'_> {
    /// Outputs the state of a monitor, which becomes the next component. Gives its number.
    pub fn track_monitor(&mut self, states: usize, moves: &[(State, Predicate, State)]) -> Result<usize> {
        let component = self.declare("m", states)?;
        let mut cases = vec![Vec::new(); states];
        moves.iter().for_each(|(from, steps, to)| cases[*from as usize].push((steps.clone(), *to)));
        for (from, mut cases) in (0..).zip(cases) {
            cases.push((Predicate::any(cases.iter().map(|case| case.0.clone())).negated(), from));
            for (steps, to) in cases {
                let taken = self.condition(&Predicate::is_in(component, [from]).and(&steps))?;
                let next = or([EXCUSED, &self.registers[component].is(to as usize)]);
                self.always(&implies(&live(&taken), &unary("X", &next)))?;
            }
        }
        Ok(component)
    }

    /// The states before which none of these steps was taken.
    fn without_any(&mut self, steps: impl Iterator<Item = Predicate>) -> Result<Predicate> {
        let steps = Predicate::any(steps);
        if steps.as_constant() == Some(false) {
            return Ok(Predicate::constant(true));
        }
        Ok(Predicate::is_in(self.track_monitor(2, &[(0, steps, 1)])?, [0]))
    }

    /// The condition under which a run may end.
    pub fn may_end(&mut self, monitors: &Monitors) -> Result<String> {
        let holds = Predicate::all(monitors.endings.iter().map(|ending| ending.holds.clone()));
        if holds.as_constant() == Some(false) {
            return self.condition(&holds);
        }
        let unspoilt = self.without_any(monitors.endings.iter().map(|ending| ending.spoils.clone()))?;
        self.condition(&holds.and(&unspoilt))
    }

    /// The obligations hold, given the first `assumed` premises, which they share. A shared premise is written once.
    pub fn kept(&mut self, obligations: &[&Obligation], assumed: usize, monitors: &Monitors) -> Result<String> {
        let mut groups: IndexMap<Option<usize>, Vec<&Obligation>> = IndexMap::new();
        obligations.iter().for_each(|own| groups.entry(own.premises.get(assumed).copied()).or_default().push(own));
        let mut conjuncts = Vec::new();
        for (premise, group) in groups {
            if premise.is_none() {
                let violations = group.iter().map(|own| &monitors.violations[&own.violation]);
                let safe = self.without_any(violations.clone().map(|violation| violation.step.clone()))?;
                let owed = violations.map(|violation| violation.limit.negated()).chain([Acceptance::Stable(safe)]);
                conjuncts.push(self.accepted(&Acceptance::all(owed))?);
                continue;
            }
            let premises = &group[0].premises;
            let is_shared = |&at: &usize| group.iter().all(|own| own.premises.get(at) == premises.get(at));
            let shared = assumed + (assumed..premises.len()).take_while(is_shared).count();
            let given = Acceptance::all(premises[assumed..shared].iter().map(|own| monitors.premises[own].clone()));
            conjuncts.push(implies(&self.accepted(&given)?, &deeper(|| self.kept(&group, shared, monitors))?));
        }
        Ok(and(conjuncts))
    }

    fn accepted(&mut self, acceptance: &Acceptance) -> Result<String> {
        let mut each = |parts: &[Acceptance]| -> Result<Vec<String>> {
            parts.iter().map(|part| deeper(|| self.accepted(part))).collect()
        };
        Ok(match acceptance {
            Acceptance::All(parts) => and(each(parts)?),
            Acceptance::Any(parts) => or(each(parts)?),
            Acceptance::Inf(steps) | Acceptance::Stable(steps) => recurs(&self.condition(steps)?),
            Acceptance::Fin(steps) => not(&recurs(&self.condition(steps)?)),
        })
    }
}

/// Whether a past operator has a future one under it.
pub fn looks_back_at_future(formula: &Formula) -> bool {
    fn has_future(formula: &Formula) -> bool {
        !(formula.is_connective() || formula.is_past_operator())
            || deeper(|| formula.operands().into_iter().any(has_future))
    }
    match formula.is_past_operator() {
        true => has_future(formula),
        false => deeper(|| formula.operands().into_iter().any(looks_back_at_future)),
    }
}
