//! The safety part of a formula: what a prefix of a trace can already break.
//!
//! This is the weak view of Eisner, Fisman, Havlicek, Lustig, McIsaac and Van Campenhout ("Reasoning with temporal
//! logic on truncated paths", 2003). With negations pushed inwards, `F` becomes true, `U` becomes `W` and `M` becomes `R`.
//! Invariant: a trace that satisfies a formula satisfies its [`closure`], and each of its prefixes [`on_prefixes`].

use crate::logic::{Formula, deeper};

/// Each equivalence over the future doubles the formula, so those nested deeper than this count as true.
const MOST_EQUIVALENCES: usize = 3;

/// Holds of the infinite traces of which no prefix plainly breaks `formula`.
pub fn closure(formula: &Formula) -> Formula {
    Weakening::new(Trace::Infinite).of(formula, true)
}

/// Holds of the finite traces that do not plainly break `formula`, however they might go on.
pub fn on_prefixes(formula: &Formula) -> Formula {
    on_finite_traces(|weaken| weaken(formula))
}

/// What `build` makes of the weak forms of some formulas, read on finite traces.
pub fn on_finite_traces(build: impl Fn(&dyn Fn(&Formula) -> Formula) -> Formula) -> Formula {
    let on = |trace| build(&|formula| Weakening::new(trace).of(formula, true));
    match on(Trace::Finite) {
        weak if weak.reads_states() => on(Trace::WithLastState),
        weak @ Formula::Always(_) => weak,
        // Only the empty trace meets `G false`.
        weak => any([Formula::Always(Formula::False.into()), weak]),
    }
}

/// Whether it is made of `GF` and `FG` formulas, so that no prefix has a bearing on it.
pub fn is_limit(formula: &Formula) -> bool {
    use Formula::*;
    match formula {
        Always(inner) => matches!(**inner, Eventually(_)),
        Eventually(inner) => matches!(**inner, Always(_)),
        Atom { .. } | State { .. } => false,
        _ => formula.is_connective() && deeper(|| formula.operands().into_iter().all(is_limit)),
    }
}

pub fn has_future(formula: &Formula) -> bool {
    !(formula.is_connective() || formula.is_past_operator())
        || deeper(|| formula.operands().into_iter().any(has_future))
}

pub fn has_atoms(formula: &Formula) -> bool {
    matches!(formula, Formula::Atom { .. } | Formula::State { .. })
        || deeper(|| formula.operands().into_iter().any(has_atoms))
}

/// The conjunction, without the operands that are `true`.
pub fn all(parts: impl IntoIterator<Item = Formula>) -> Formula {
    let mut parts = Vec::from_iter(parts.into_iter().filter(|part| *part != Formula::True));
    if parts.len() > 1 { Formula::And(parts) } else { parts.pop().unwrap_or(Formula::True) }
}

fn any(parts: impl IntoIterator<Item = Formula>) -> Formula {
    let parts = Vec::from_iter(parts);
    if parts.contains(&Formula::True) { Formula::True } else { Formula::Or(parts) }
}

pub fn implies(premise: Formula, duty: Formula) -> Formula {
    if premise == Formula::True || duty == Formula::True { duty } else { Formula::Implies(premise.into(), duty.into()) }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Trace {
    Infinite,
    Finite,
    /// It has one more position, for its last state. Any action might have come there.
    WithLastState,
}

struct Weakening {
    trace: Trace,
    equivalences: usize,
}

impl Weakening {
    fn new(trace: Trace) -> Self {
        Weakening { trace, equivalences: 0 }
    }

    /// The weak form of `formula`, or of its negation if not `positive`.
    fn of(&mut self, formula: &Formula, positive: bool) -> Formula {
        use Formula::*;
        let signed = |formula: Formula| if positive { formula } else { formula.negated() };
        let unless_true = |inner: Formula, make: fn(Box<Formula>) -> Formula| match inner {
            True => True,
            inner => make(inner.into()),
        };
        deeper(|| match (formula, positive) {
            (True, true) | (False, false) | (Eventually(_), true) | (Always(_), false) => True,
            (Not(inner), _) => self.of(inner, !positive),
            (Atom { .. }, _) if self.trace == Trace::WithLastState => {
                Or(vec![signed(formula.clone()), Next(True.into()).negated()])
            }
            (True | False | Atom { .. } | State { .. }, _) => signed(formula.clone()),
            _ if self.trace != Trace::WithLastState && !has_future(formula) => signed(formula.clone()),
            (And(parts), true) | (Or(parts), false) => all(parts.iter().map(|part| self.of(part, positive))),
            (And(parts) | Or(parts), _) => any(parts.iter().map(|part| self.of(part, positive))),
            (Implies(a, b), true) => any([self.of(a, false), self.of(b, true)]),
            (Implies(a, b), false) => all([self.of(a, true), self.of(b, false)]),
            (Iff(a, b), _) => self.equivalence(a, b, positive),
            (Next(inner), _) if self.trace == Trace::Infinite => unless_true(self.of(inner, positive), Next),
            (Next(inner), _) => unless_true(self.of(inner, positive), |weak| Next(weak.negated().into()).negated()),
            (Always(inner) | Eventually(inner), _) => unless_true(self.of(inner, positive), Always),
            (Until(a, b) | WeakUntil(a, b), true) | (Release(a, b) | StrongRelease(a, b), false) => {
                match (self.of(a, positive), self.of(b, positive)) {
                    (True, _) | (_, True) => True,
                    (a, b) => WeakUntil(a.into(), b.into()),
                }
            }
            (Until(a, b) | WeakUntil(a, b) | Release(a, b) | StrongRelease(a, b), _) => {
                match (self.of(a, positive), self.of(b, positive)) {
                    (_, True) => True,
                    (a, b) => Release(a.into(), b.into()),
                }
            }
            // The past operators are monotone.
            _ => {
                let operands = formula.operands().into_iter().map(|operand| signed(self.of(operand, positive)));
                signed(formula.with_operands(operands.collect()))
            }
        })
    }

    fn equivalence(&mut self, a: &Formula, b: &Formula, positive: bool) -> Formula {
        if self.equivalences == MOST_EQUIVALENCES {
            return Formula::True;
        }
        self.equivalences += 1;
        let halves = [true, false].map(|sign| any([self.of(a, !sign), self.of(b, sign == positive)]));
        self.equivalences -= 1;
        all(halves)
    }
}
