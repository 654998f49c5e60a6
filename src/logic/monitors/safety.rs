//! Monitors that tell at which step a safety guarantee is broken, and nothing of the limit.

use super::progression::Sink;
use super::{Builder, Monitors, letter};
use crate::base::error::Result;
use crate::logic::specification::bad_prefixes;
use crate::logic::{FiniteBody, FiniteRequirement, Formula, Given, Obligation, Specification, traces_breaking};
use crate::model::{Action, Budget, Network, Predicate};

impl Monitors {
    /// Gives, for each obligation that is one of safety, the steps that break it or that leave a state in which it is
    /// broken. The endings are those of the `wanted` finite requirements, as far as they say more.
    pub fn for_safety(
        network: &Network,
        specification: &Specification,
        wanted: impl Fn(&FiniteRequirement) -> bool,
        budget: &Budget,
    ) -> Result<(Self, Vec<Option<Predicate>>)> {
        let mut builder = Builder::new(network, specification, budget);
        let has_taus = network.rules.iter().any(|rule| rule.action == Action::TAU);
        let breaches = specification.obligations.iter().map(|obligation| builder.breach(obligation, has_taus));
        let breaches = breaches.collect::<Result<Vec<_>>>()?;
        for requirement in specification.finite.iter().filter(|requirement| wanted(requirement)) {
            let mut own = specification
                .obligations
                .iter()
                .zip(&breaches)
                .filter(|own| Some(own.0.guarantee) == requirement.guarantee);
            let is_watched = own.clone().count() > 0 && own.all(|own| own.0.premises.is_empty() && own.1.is_some());
            if !is_watched || matches!(&requirement.body, FiniteBody::Formula(formula) if formula.reads_states()) {
                let mut ending = builder.ending(requirement)?;
                ending.spoils = ending.spoils.and(&Predicate::constant(!is_watched));
                builder.result.endings.push(ending);
            }
        }
        Ok((builder.result, breaches))
    }
}

impl Builder<'_> {
    fn breach(&mut self, obligation: &Obligation, has_taus: bool) -> Result<Option<Predicate>> {
        let properties = &self.specification.properties;
        self.name.clone_from(&obligation.text);
        if let (Given::Automaton(bad), []) = (properties[obligation.violation].given(), &obligation.premises[..]) {
            let Some(prefixes) = bad_prefixes(bad, &self.alphabet.letters()) else { return Ok(None) };
            return Ok(Some(self.outside(&prefixes)?.negated()));
        }
        let Some(factors) =
            Option::<Vec<_>>::from_iter(obligation.factors().map(|own| properties[own].formula().cloned()))
        else {
            return Ok(None);
        };
        // An invariant also binds the states that a tau leaves, which the monitor of a larger formula does not see.
        match factors.iter().find_map(Formula::broken_invariant) {
            Some(holds) if factors.len() == 1 => return Ok(Some(holds.negated())),
            Some(_) if has_taus => return Ok(None),
            _ => {}
        }
        let kept = Formula::Not(Formula::And(factors).into());
        if !kept.is_safety() || !kept.reads_states() && kept.as_predicate() == Some(Predicate::constant(false)) {
            return Ok(None);
        }
        let Some(id) = self.future(&kept, false)? else {
            if kept.reads_states() {
                return Ok(None);
            }
            let prefixes = traces_breaking(&kept.on_prefixes(self.budget)?, self.alphabet, self.budget)?;
            return Ok(Some(self.outside(&prefixes)?.negated()));
        };
        let steps =
            self.table.conjuncts(id).into_iter().map(|conjunct| Ok(self.recurrence(conjunct, Sink::Omitted)?.0));
        Ok(Some(letter().and(&Predicate::any(steps.collect::<Result<Vec<_>>>()?))))
    }
}
