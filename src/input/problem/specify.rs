//! From a problem's guarantees and assumptions to its specification.
//!
//! Fair devices excuse no safety guarantee: every finite run has a continuation that is fair to all of them, namely
//! one that takes each transition of a bottom component for ever. Only urgency can keep an enabled action waiting.

use rustc_hash::FxHashSet;

use super::actions::{fairness, fairness_name};
use super::locations::Enabling;
use super::{Problem, Requirement};
use crate::base::error::{Error, Result};
use crate::logic::Specification;
use crate::model::{Action, Budget};

impl Problem {
    /// The specification anew, after a change to the guarantees or the assumptions.
    pub(crate) fn specify(&self, budget: &Budget) -> Result<Specification> {
        let (letters, has_excuse) = (self.network.alphabet.letters(), self.first_excuse().is_some());
        let binds_endings = self.permissive || !self.specification.marked.is_empty();
        let is_inexcusable = |guarantee: &Requirement| guarantee.unconditional || !has_excuse;
        let needs_assumptions = !self.permissive || has_excuse || self.first_liveness(budget)?.is_some();
        let assumptions = if needs_assumptions { &self.assumptions[..] } else { &[] };
        let mut specification = self.specification.clone();
        specification.set_guarantees(&self.guarantees, assumptions, binds_endings, is_inexcusable, &letters, budget)?;
        if let Some(choosing) = self.cif.as_ref().map(|model| model.started.negated()) {
            let stated = specification.invariants.iter_mut().filter(|invariant| invariant.guarantee.is_some());
            stated.for_each(|invariant| invariant.holds = choosing.or(&invariant.holds));
        }
        self.name_over_signals(&mut specification);
        Ok(specification)
    }

    /// Assumes that the devices are weakly fair, or `strongly` fair, to `action`. It counts after [`Self::specify`].
    pub(crate) fn assume_fair(&mut self, action: Action, strongly: bool) {
        self.assumptions.push(fairness(action, strongly, &self.network.alphabet, &Enabling::new(&self.network)));
        if strongly { self.strongly_fair.push(action) } else { self.weakly_fair.push(action) }
    }

    /// An assumption that may excuse a run which has broken a safety guarantee.
    pub(crate) fn first_excuse(&self) -> Option<&Requirement> {
        let alphabet = &self.network.alphabet;
        let weak = self.weakly_fair.iter().map(|&action| fairness_name(action, false, alphabet));
        let strong = self.strongly_fair.iter().map(|&action| fairness_name(action, true, alphabet));
        let harmless: FxHashSet<String> = weak.chain(strong.filter(|_| !alphabet.has_urgent())).collect();
        self.assumptions.iter().find(|assumption| !harmless.contains(&assumption.name))
    }

    pub(super) fn first_liveness(&self, budget: &Budget) -> Result<Option<&Requirement>> {
        let letters = self.network.alphabet.letters();
        for guarantee in &self.guarantees {
            if !guarantee.is_safety(&letters, budget)? {
                return Ok(Some(guarantee));
            }
        }
        Ok(None)
    }

    /// The error for a problem that is not sure to have a most permissive supervisor.
    pub(super) fn why_not_permissive(&self, budget: &Budget) -> Result<Option<Error>> {
        let refusal =
            |cause| Error::input(format!("there is no most permissive supervisor in general, because {cause}"));
        if let Some(Requirement { name, .. }) = self.first_liveness(budget)? {
            let advice = "it can be put off for any time, but not for ever; \
                          drop `permissive`, or ask with `marked` that its goal stays reachable";
            return Ok(Some(refusal(format!("`{name}` is a liveness guarantee")).hint(advice)));
        }
        let alphabet = &self.network.alphabet;
        if let Some(action) = alphabet.public().find(|&action| alphabet.is_urgent(action)) {
            let cause =
                format!("the urgent action `{}` pre-empts others wherever it is offered", alphabet.name(action));
            return Ok(Some(refusal(cause).hint("drop `permissive`, or `urgent`")));
        }
        let conditional = self.guarantees.iter().find(|guarantee| !guarantee.unconditional);
        Ok(conditional.zip(self.first_excuse()).map(|(Requirement { name, .. }, Requirement { name: excuse, .. })| {
            let cause = format!("the guarantee `{name}` is owed only under the assumption `{excuse}`");
            refusal(cause).hint("state the guarantee as `unconditional`")
        }))
    }
}
