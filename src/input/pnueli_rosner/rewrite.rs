//! A formula over signals as a formula over actions.
//!
//! Each part of the formula has its own *step*: the action that settles the last of its signals. It comes once in each
//! round, and the part skips all other actions: `F a` becomes `F(step & a)`, `G a` becomes `G(step -> a)`, and so on. So a
//! part names only the actions of its own signals, and its monitor moves on no others. One rewriting serves all three
//! models, and at most doubles the temporal operators.

use super::Signals;
use crate::logic::Formula::{self, *};
use crate::logic::deeper;
use crate::model::Alphabet;

/// An atom that is only a name so far.
pub fn name(text: impl Into<String>) -> Formula {
    Atom { actions: Alphabet::default().set([]), text: text.into() }
}

/// Holds at the start of a trace of actions if `formula` does at the start of its rounds.
/// `positive` says whether an even number of negations lies above it.
pub fn over_actions(formula: &Formula, positive: bool, signals: &Signals) -> Formula {
    match formula {
        Always(inner) => Always(in_rounds(inner, true, positive, signals).into()),
        Eventually(inner) => Eventually(in_rounds(inner, false, positive, signals).into()),
        Not(_) | And(_) | Or(_) | Implies(..) | Iff(..) => {
            let operands = signed_operands(formula, positive);
            formula.with_operands(operands.map(|(one, sign)| deeper(|| over_actions(one, sign, signals))).collect())
        }
        _ => Part::of(formula, signals).at_next_step(formula, positive),
    }
}

/// Holds at `every` position, or else at some, if `formula` does so among the rounds.
fn in_rounds(formula: &Formula, every: bool, positive: bool, signals: &Signals) -> Formula {
    let operand = |formula, every, positive| deeper(|| in_rounds(formula, every, positive, signals));
    match (formula, every) {
        (And(all), true) | (Or(all), false) => {
            formula.with_operands(all.iter().map(|one| operand(one, every, positive)).collect())
        }
        (Not(inner), _) => Not(operand(inner, !every, !positive).into()),
        _ => Part::of(formula, signals).guarded(if every { Part::at_all } else { Part::at_a }, formula, positive),
    }
}

fn signed_operands(formula: &Formula, positive: bool) -> impl Iterator<Item = (&Formula, bool)> {
    let flips = matches!(formula, Not(_) | Implies(..));
    formula.operands().into_iter().enumerate().map(move |(at, operand)| (operand, positive != (flips && at == 0)))
}

/// A rewritten formula. It is meant for a step; a *patient* one means the same anywhere since the step before.
struct Rewritten {
    formula: Formula,
    patient: bool,
}

struct Part<'s> {
    signals: &'s Signals,
    /// The signal whose action is the step.
    last: Option<&'s str>,
}

type Guard<'s> = fn(&Part<'s>, Formula) -> Formula;

impl<'s> Part<'s> {
    fn of(formula: &Formula, signals: &'s Signals) -> Self {
        let (mut open, mut named) = (vec![formula], Vec::new());
        while let Some(formula) = open.pop() {
            named.extend(if let Atom { text, .. } = formula { Some(signals.named(text)) } else { None });
            open.extend(formula.operands());
        }
        Part { signals, last: signals.last_of(&named) }
    }

    fn step(&self) -> Formula {
        name(self.signals.step(self.last))
    }

    /// This is a step, and `formula` holds.
    fn at_a(&self, formula: Formula) -> Formula {
        And(vec![self.step(), formula])
    }

    /// If this is a step, `formula` holds. Its conjuncts stay apart, and a trigger stays one.
    fn at_all(&self, formula: Formula) -> Formula {
        match formula {
            And(all) => And(all.into_iter().map(|one| deeper(|| self.at_all(one))).collect()),
            Implies(trigger, duty) => Implies(self.at_a(*trigger).into(), duty),
            _ => Implies(self.step().into(), formula.into()),
        }
    }

    fn guarded(&self, guard: Guard<'s>, formula: &Formula, positive: bool) -> Formula {
        match deeper(|| self.rewrite(formula, positive)) {
            Rewritten { formula, patient: true } => formula,
            Rewritten { formula, .. } => guard(self, formula),
        }
    }

    /// A patient formula. Conjunctions and implications stay on the outside, where they can be split.
    fn at_next_step(&self, formula: &Formula, positive: bool) -> Formula {
        if let And(_) | Implies(..) = formula {
            let operands = signed_operands(formula, positive);
            return formula
                .with_operands(operands.map(|(one, sign)| deeper(|| self.at_next_step(one, sign))).collect());
        }
        // A step always comes, so `W` and `U` agree. The choice keeps a safety formula one.
        let until = if positive { WeakUntil } else { Until };
        match deeper(|| self.rewrite(formula, positive)) {
            Rewritten { formula, patient: true } => formula,
            Rewritten { formula, .. } => until(self.step().negated().into(), self.at_a(formula).into()),
        }
    }

    fn rewrite(&self, formula: &Formula, positive: bool) -> Rewritten {
        let signed = |formula, positive| deeper(|| self.rewrite(formula, positive));
        let (at_a, at_all): (Guard<'s>, Guard<'s>) = (Self::at_a, Self::at_all);
        // A left operand needs its guard even if patient: before the deciding step it would speak of that step.
        let always_guarded = |guard: Guard<'s>, formula| Box::new(guard(self, signed(formula, positive).formula));
        let guarded = |guard: Guard<'s>, formula| Box::new(self.guarded(guard, formula, positive));
        let patient = |formula| Rewritten { formula, patient: true };
        let at_step = |formula| Rewritten { formula, patient: false };
        match formula {
            Atom { text, .. } => at_step(name(match self.signals.named(text) {
                own if self.last == Some(own) => self.signals.actions(own)[1].clone(),
                earlier => self.signals.definition(earlier),
            })),
            Next(inner) => at_step(Next(self.at_next_step(inner, positive).into())),
            Eventually(inner) => patient(Eventually(guarded(at_a, inner))),
            Always(inner) => patient(Always(guarded(at_all, inner))),
            Until(a, b) => patient(Until(always_guarded(at_all, a), guarded(at_a, b))),
            WeakUntil(a, b) => patient(WeakUntil(always_guarded(at_all, a), guarded(at_a, b))),
            Release(a, b) => patient(Release(always_guarded(at_a, a), guarded(at_all, b))),
            StrongRelease(a, b) => patient(StrongRelease(always_guarded(at_a, a), guarded(at_all, b))),
            // These keep their value from one step to the next, and are false before the first.
            Previous(inner) if matches!(**inner, Once(_) | Since(..)) => {
                at_step(Previous(signed(inner, positive).formula.into()))
            }
            Previous(inner) => {
                at_step(Previous(Since(self.step().negated().into(), always_guarded(at_a, inner)).into()))
            }
            Once(inner) => at_step(Once(always_guarded(at_a, inner))),
            Historically(inner) => at_step(Historically(always_guarded(at_all, inner))),
            Since(a, b) => at_step(Since(always_guarded(at_all, a), always_guarded(at_a, b))),
            _ => {
                let operands = Vec::from_iter(signed_operands(formula, positive).map(|(one, sign)| signed(one, sign)));
                let patient = operands.iter().all(|operand| operand.patient);
                Rewritten { formula: formula.with_operands(operands.into_iter().map(|o| o.formula).collect()), patient }
            }
        }
    }
}
