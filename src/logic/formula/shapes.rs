//! The shapes of formulas that have a meaning of their own: conditions on states, invariants, and safety.
//!
//! Safety is judged by syntax, as Sistla does ("Safety, liveness and fairness in temporal logic", 1994).

use super::Formula::{self, *};
use crate::base::error::Result;
use crate::logic::deeper;
use crate::model::{Action, ActionSet, Budget, Predicate};

impl Formula {
    /// What a formula without temporal operators asks of the state in which `action` is taken.
    /// At the last state of a run that ends, none is.
    pub fn condition(&self, action: Option<Action>) -> Option<Predicate> {
        self.condition_with(&|actions| Some(action.is_some_and(|action| actions.contains(action))))
    }

    /// What it asks of a state, if it has no temporal operator and names no action.
    pub fn as_predicate(&self) -> Option<Predicate> {
        self.condition_with(&|_| None)
    }

    fn condition_with(&self, atom: &dyn Fn(&ActionSet) -> Option<bool>) -> Option<Predicate> {
        let of = |operand: &Formula| deeper(|| operand.condition_with(atom));
        Some(match self {
            True | False => Predicate::constant(*self == True),
            Atom { actions, .. } => Predicate::constant(atom(actions)?),
            State { holds, .. } => holds.clone(),
            Not(inner) => of(inner)?.negated(),
            And(all) => Predicate::all(all.iter().map(of).collect::<Option<Vec<_>>>()?),
            Or(all) => Predicate::any(all.iter().map(of).collect::<Option<Vec<_>>>()?),
            Implies(a, b) => of(a)?.negated().or(&of(b)?),
            Iff(a, b) => {
                let (a, b) = (of(a)?, of(b)?);
                a.and(&b).or(&a.or(&b).negated())
            }
            _ => return None,
        })
    }

    /// If it, or its negation unless `positive`, says that something holds at every position:
    /// a subformula, and the value that it must have.
    pub fn throughout(&self, mut positive: bool) -> Option<(&Formula, bool)> {
        let mut formula = self;
        while let Not(inner) = formula {
            (formula, positive) = (inner, !positive);
        }
        match (formula, positive) {
            (Always(body), true) | (Eventually(body), false) => Some((body, positive)),
            _ => None,
        }
    }

    /// `p`, if this is `G p` and `p` speaks of states only. It also binds the states that an anonymous tau leaves.
    pub fn invariant(&self) -> Option<Predicate> {
        self.signed_invariant(true)
    }

    /// `p`, if this is the negation of the [invariant](Self::invariant) `G p`.
    pub fn broken_invariant(&self) -> Option<Predicate> {
        self.signed_invariant(false)
    }

    fn signed_invariant(&self, positive: bool) -> Option<Predicate> {
        let (body, wanted) = self.throughout(positive)?;
        let holds = body.as_predicate().filter(|_| body.reads_states())?;
        Some(if wanted { holds } else { holds.negated() })
    }

    /// Whether it promises nothing for an unbounded future, so that a finite part of any trace that breaks it shows so.
    pub fn is_safety(&self) -> bool {
        self.safety().0
    }

    /// Whether it is a safety formula, and whether its negation is.
    fn safety(&self) -> (bool, bool) {
        let operands: Vec<_> = self.operands().into_iter().map(|operand| deeper(|| operand.safety())).collect();
        let (all, all_negated) = (operands.iter().all(|one| one.0), operands.iter().all(|one| one.1));
        match self {
            Not(_) => (all_negated, all),
            Implies(..) => (operands[0].1 && operands[1].0, operands[0].0 && operands[1].1),
            Iff(..) => (all && all_negated, all && all_negated),
            Eventually(_) | Until(..) | StrongRelease(..) => (false, all_negated),
            Always(_) | WeakUntil(..) | Release(..) => (all, false),
            _ => (all, all_negated),
        }
    }

    /// For a safety formula, the formula on finite traces that says "not broken yet".
    pub fn on_prefixes(&self, budget: &Budget) -> Result<Formula> {
        let weak = self.weakened(true, budget)?;
        // Only the empty trace meets `G false`. With states there is always a position.
        let is_settled = self.reads_states() || self.throughout(true).is_some();
        Ok(if is_settled { weak } else { Or(vec![Always(False.into()), weak]) })
    }

    /// Each `X` that looks past the end gets the value that helps the formula to be `wanted`.
    fn weakened(&self, wanted: bool, budget: &Budget) -> Result<Formula> {
        budget.spend(2)?;
        let of = |operand: &Formula, wanted| deeper(|| operand.weakened(wanted, budget));
        let implication = |a, b| Ok(Implies(of(a, !wanted)?.into(), of(b, wanted)?.into()));
        Ok(match self {
            Next(inner) if wanted => Next(of(inner, true)?.negated().into()).negated(),
            Not(inner) => Not(of(inner, !wanted)?.into()),
            Implies(a, b) => implication(a, b)?,
            Iff(a, b) if self.has_next() => And(vec![implication(a, b)?, implication(b, a)?]),
            _ => self.with_operands(self.operands().into_iter().map(|one| of(one, wanted)).collect::<Result<_>>()?),
        })
    }

    fn has_next(&self) -> bool {
        matches!(self, Next(_)) || deeper(|| self.operands().into_iter().any(Formula::has_next))
    }
}
