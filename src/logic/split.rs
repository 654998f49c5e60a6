//! Splits `assumptions -> guarantees` into obligations, so that no automaton spans more than one conjunct.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::{Body, Buchi, Formula, Obligation, Property, Requirement, deeper};
use crate::base::error::{Error, Result};
use crate::model::Budget;

/// The longest [`Obligation::text`], in bytes.
pub(super) const TEXT_LENGTH: usize = 200;

pub(super) fn split_into_obligations(
    guarantees: &[Requirement],
    assumptions: &[Requirement],
    budget: &Budget,
) -> Result<(Vec<Property>, Vec<Obligation>)> {
    let mut plan = Plan { formulas: IndexSet::default(), premises: Vec::new(), drafts: Vec::new(), budget };
    let assumed = assumptions.iter().map(|assumption| match &assumption.body {
        Body::Formula(formula) => Ok(formula),
        Body::BadRuns(_) => Err(Error::input(format!("assumption `{}` is no formula", assumption.name))),
    });
    plan.assume(&assumed.collect::<Result<Vec<_>>>()?)?;
    let assumed = plan.premises.clone();
    for (position, guarantee) in guarantees.iter().enumerate() {
        plan.premises = if guarantee.unconditional { Vec::new() } else { assumed.clone() };
        match &guarantee.body {
            Body::Formula(formula) => plan.require(position, formula)?,
            Body::BadRuns(automaton) => plan.draft(position, Violation::Given(automaton), guarantee.name.clone())?,
        }
    }

    let mut properties = Vec::from_iter(plan.formulas.into_iter().map(Property::from));
    let (mut seen, mut obligations) = (FxHashSet::default(), Vec::new());
    for Draft { guarantee, premises, violation, text } in plan.drafts {
        let violation = match violation {
            Violation::Formula(index) => index,
            Violation::Given(automaton) => {
                properties.push(automaton.clone().into());
                properties.len() - 1
            }
        };
        let premises = Vec::from_iter(IndexSet::<usize, FxBuildHasher>::from_iter(premises));
        budget.spend(1 + premises.len())?;
        if seen.insert((guarantee, violation, premises.clone())) {
            obligations.push(Obligation { guarantee, premises, violation, text });
        }
    }
    Ok((properties, obligations))
}

/// The obligations so far. Their numbers are positions in `formulas`.
struct Plan<'a> {
    formulas: IndexSet<Formula, FxBuildHasher>,
    /// What is assumed at the place that the splitting has reached.
    premises: Vec<usize>,
    drafts: Vec<Draft<'a>>,
    budget: &'a Budget,
}

struct Draft<'a> {
    guarantee: usize,
    premises: Vec<usize>,
    violation: Violation<'a>,
    text: String,
}

enum Violation<'a> {
    Formula(usize),
    Given(&'a Buchi),
}

impl<'a> Plan<'a> {
    /// Adds a premise for each conjunct. Those of the form `FG f` become one, since
    /// apart each would guess its own moment and their product would be exponential.
    fn assume(&mut self, formulas: &[&Formula]) -> Result<()> {
        let mut persistent = Vec::new();
        for formula in formulas {
            for conjunct in conjuncts(formula, true, self.budget)? {
                if is_persistence(&conjunct) {
                    persistent.push(conjunct);
                } else {
                    self.premises.push(self.formulas.insert_full(conjunct).0);
                }
            }
        }
        let joined = if persistent.len() > 1 { Some(Formula::And(persistent)) } else { persistent.pop() };
        self.premises.extend(joined.map(|formula| self.formulas.insert_full(formula).0));
        Ok(())
    }

    fn require(&mut self, guarantee: usize, formula: &Formula) -> Result<()> {
        for conjunct in conjuncts(formula, true, self.budget)? {
            match &conjunct {
                Formula::Implies(a, b) => self.require_if(guarantee, a, b)?,
                Formula::Iff(a, b) => {
                    self.require_if(guarantee, a, b)?;
                    self.require_if(guarantee, b, a)?;
                }
                _ => {
                    let text = conjunct.abridged(TEXT_LENGTH);
                    let violation = Violation::Formula(self.formulas.insert_full(conjunct.negated()).0);
                    self.draft(guarantee, violation, text)?;
                }
            }
        }
        Ok(())
    }

    fn require_if(&mut self, guarantee: usize, premise: &Formula, conclusion: &Formula) -> Result<()> {
        let outer = self.premises.len();
        self.assume(&[premise])?;
        deeper(|| self.require(guarantee, conclusion))?;
        self.premises.truncate(outer);
        Ok(())
    }

    fn draft(&mut self, guarantee: usize, violation: Violation<'a>, text: String) -> Result<()> {
        self.drafts.push(Draft { guarantee, premises: self.premises.clone(), violation, text });
        self.budget.spend(16 + self.premises.len())
    }
}

/// Whether `formula` says that from some point on an action is, or is not, of some kind.
fn is_persistence(formula: &Formula) -> bool {
    use Formula::*;
    fn unnegated(mut formula: &Formula, mut positive: bool) -> (&Formula, bool) {
        while let Not(inner) = formula {
            (formula, positive) = (inner, !positive);
        }
        (formula, positive)
    }
    let ((Eventually(inner), positive @ true) | (Always(inner), positive @ false)) = unnegated(formula, true) else {
        return false;
    };
    matches!(unnegated(inner, positive), (Always(body), true) | (Eventually(body), false) if body.is_boolean())
}

/// Formulas whose conjunction is `formula`, or its negation if not `positive`.
pub(super) fn conjuncts(formula: &Formula, positive: bool, budget: &Budget) -> Result<Vec<Formula>> {
    let whole = || vec![if positive { formula.clone() } else { formula.clone().negated() }];
    Ok(split(formula, positive, budget)?.unwrap_or_else(whole))
}

/// Like [`conjuncts`], but `None` where there is nothing to split, so that the user's wording stays.
fn split(formula: &Formula, positive: bool, budget: &Budget) -> Result<Option<Vec<Formula>>> {
    use Formula::*;
    let under = |inner, operator: fn(Box<Formula>) -> Formula| -> Result<_> {
        let parts = split(inner, positive, budget)?;
        budget.spend(parts.as_ref().map_or(0, Vec::len))?;
        Ok(parts.map(|parts| parts.into_iter().map(|part| operator(Box::new(part))).collect()))
    };
    budget.spend(1)?;
    deeper(|| match (formula, positive) {
        (True, true) | (False, false) => Ok(Some(Vec::new())),
        (Not(inner), _) => split(inner, !positive, budget),
        (And(parts), true) | (Or(parts), false) => {
            let mut all = Vec::new();
            for part in parts {
                all.extend(conjuncts(part, positive, budget)?);
            }
            Ok(Some(all))
        }
        (Implies(a, b), false) => {
            let mut all = conjuncts(a, true, budget)?;
            all.extend(conjuncts(b, false, budget)?);
            Ok(Some(all))
        }
        (Always(inner), true) | (Eventually(inner), false) => under(inner, Always),
        (Next(inner), _) => under(inner, Next),
        _ if formula.has_past() => distributed(formula, positive, budget),
        _ => Ok(None),
    })
}

/// Splits a disjunction over one operand that has a past: `a -> (O b & O c)` is `(a -> O b) & (a -> O c)`.
/// Left together, the monitors of the parts would multiply.
fn distributed(formula: &Formula, positive: bool, budget: &Budget) -> Result<Option<Vec<Formula>>> {
    let signs = match (formula, positive) {
        (Formula::Implies(..), true) => vec![false, true],
        (Formula::Or(parts), true) | (Formula::And(parts), false) => vec![positive; parts.len()],
        _ => return Ok(None),
    };
    let signed = |formula: Formula, sign: bool| if sign { formula } else { formula.negated() };
    let operands = formula.operands();
    for at in (0..operands.len()).rev().filter(|&at| operands[at].has_past()) {
        if let Some(parts) = split(operands[at], signs[at], budget)?.filter(|parts| parts.len() > 1) {
            let with = |part| {
                budget.spend(operands.len())?;
                let mut own: Vec<Formula> =
                    (0..operands.len()).filter(|&other| other != at).map(|other| operands[other].clone()).collect();
                own.insert(at, signed(part, signs[at]));
                Ok(signed(formula.with_operands(own), positive))
            };
            return parts.into_iter().map(with).collect::<Result<_>>().map(Some);
        }
    }
    Ok(None)
}
