//! The conditions under which a guarantee asks for anything.
//!
//! These are the antecedents of Beer, Ben-David, Eisner and Rodeh ("Efficient detection of
//! vacuity", 1997): `p` in `G(p -> q)`, also where that is written `G(!p | q)` or `!F(p & q)`.

use super::safety::has_future;
use crate::input::problem::Problem;
use crate::logic::{Body, Formula, Requirement, deeper};
use crate::model::{ActionSet, Alphabet};

/// The longest formula that a message quotes, in bytes.
pub const QUOTED: usize = 100;

pub struct Trigger {
    pub formula: Formula,
    /// It is the left side of an outermost implication in a guarantee.
    pub is_premise: bool,
    /// It is judged at the start only.
    is_initial: bool,
    /// It cannot hold unless one of these happens.
    pub needs: Option<ActionSet>,
    /// It holds whenever one of `needs` happens.
    pub is_plain: bool,
}

impl Trigger {
    /// Holds of the traces in which the trigger fires.
    pub fn fires(&self) -> Formula {
        if self.is_initial { self.formula.clone() } else { Formula::Eventually(Box::new(self.formula.clone())) }
    }
}

pub fn of(guarantee: &Requirement, alphabet: &Alphabet) -> Vec<Trigger> {
    let mut search = Search { letters: alphabet.letters(), found: Vec::new() };
    if let Body::Formula(formula) = &guarantee.body {
        search.visit(formula, true, true);
    }
    search.found
}

/// The triggers of a formula on finite traces. There a premise is one more thing that may never happen.
pub fn of_finite(formula: &Formula, alphabet: &Alphabet) -> Vec<Trigger> {
    let mut search = Search { letters: alphabet.letters(), found: Vec::new() };
    search.visit(formula, true, true);
    search.found.into_iter().map(|trigger| Trigger { is_premise: false, ..trigger }).collect()
}

struct Search {
    letters: ActionSet,
    found: Vec<Trigger>,
}

impl Search {
    /// Looks into `formula`, or into its negation if not `positive`.
    fn visit(&mut self, formula: &Formula, positive: bool, outermost: bool) {
        use Formula::*;
        deeper(|| match (formula, positive) {
            (Not(inner), _) => self.visit(inner, !positive, outermost),
            (And(parts), true) | (Or(parts), false) => parts.iter().for_each(|p| self.visit(p, positive, outermost)),
            (Always(inner), true) | (Eventually(inner), false) | (Next(inner), _) => self.visit(inner, positive, false),
            (Eventually(inner), true) if matches!(**inner, Always(_)) => self.visit(inner, true, false),
            (WeakUntil(inner, _) | Until(inner, _), true) => self.visit(inner, true, false),
            (Implies(condition, duty), true) if **duty != False => {
                self.add((**condition).clone(), outermost);
                self.visit(duty, true, outermost);
            }
            (Or(parts), true) | (And(parts), false) if !outermost => {
                let (now, later): (Vec<_>, Vec<_>) = parts.iter().partition(|part| !has_future(part));
                // In `G(b | F c)` nothing is a trigger: the coordinator is free to meet either side.
                let conditions = now.into_iter().filter(|part| matches!(part, Not(_)) == positive);
                let mut conditions: Vec<_> =
                    conditions.map(|part| if positive { part.clone().negated() } else { part.clone() }).collect();
                if !later.is_empty() && !conditions.is_empty() {
                    self.add(if conditions.len() == 1 { conditions.remove(0) } else { And(conditions) }, false);
                }
            }
            _ => {}
        })
    }

    fn add(&mut self, formula: Formula, is_premise: bool) {
        // A condition such as `i != j` is settled when the formula is read, and is the user's own doing.
        if !matches!(formula, Formula::True | Formula::False) {
            let needs = needs(&formula, &self.letters);
            let is_plain = !is_premise && needs.is_some() && is_over_actions(&formula);
            self.found.push(Trigger { formula, is_premise, is_initial: is_premise, needs, is_plain });
        }
    }
}

/// Whether it speaks of the present action alone.
fn is_over_actions(formula: &Formula) -> bool {
    formula.is_boolean() && !formula.reads_states()
}

fn holds_without_action(formula: &Formula) -> bool {
    use Formula::*;
    let of = |inner: &Formula| deeper(|| holds_without_action(inner));
    match formula {
        Not(inner) => !of(inner),
        And(parts) => parts.iter().all(of),
        Or(parts) => parts.iter().any(of),
        Implies(a, b) => !of(a) || of(b),
        Iff(a, b) => of(a) == of(b),
        _ => *formula == True,
    }
}

/// The actions that satisfy a propositional formula.
fn models(formula: &Formula, letters: &ActionSet) -> ActionSet {
    use Formula::*;
    let of = |inner: &Formula| deeper(|| models(inner, letters));
    let not = |set: ActionSet| letters.difference(&set);
    match formula {
        True => letters.clone(),
        Atom { actions, .. } => actions.clone(),
        Not(inner) => not(of(inner)),
        And(parts) => parts.iter().fold(letters.clone(), |set, part| set.intersection(&of(part))),
        Or(parts) => not(parts.iter().fold(letters.clone(), |set, part| set.difference(&of(part)))),
        Implies(a, b) => not(of(a).difference(&of(b))),
        Iff(a, b) => {
            let (a, b) = (of(a), of(b));
            not(a.difference(&b)).difference(&b.difference(&a))
        }
        _ => letters.difference(letters),
    }
}

/// Actions of which one occurs in every trace that satisfies `formula`, if its shape shows any.
pub fn needs(formula: &Formula, letters: &ActionSet) -> Option<ActionSet> {
    use Formula::*;
    deeper(|| match formula {
        // A negation also holds where no action does: on the empty trace, and in the last state of a run.
        _ if is_over_actions(formula) => (!holds_without_action(formula)).then(|| models(formula, letters)),
        Next(inner) | Eventually(inner) | Always(inner) | Until(_, inner) => needs(inner, letters),
        Previous(inner) | Once(inner) | Since(_, inner) => needs(inner, letters),
        And(parts) => parts.iter().filter_map(|part| needs(part, letters)).min_by_key(ActionSet::len),
        Or(parts) => parts.iter().try_fold(letters.difference(letters), |mut all, part| {
            all.extend_with(&needs(part, letters)?);
            Some(all)
        }),
        _ => None,
    })
}

/// The operands of the outermost conjunctions.
pub fn conjuncts(formula: &Formula) -> Vec<&Formula> {
    match formula {
        Formula::And(parts) => deeper(|| parts.iter().flat_map(conjuncts).collect()),
        _ => vec![formula],
    }
}

/// Whether every conjunct of a guarantee has the premise `false`.
pub fn has_false_premise(guarantee: &Requirement) -> bool {
    fn is_void(formula: &Formula) -> bool {
        deeper(|| match formula {
            Formula::And(parts) => !parts.is_empty() && parts.iter().all(is_void),
            Formula::Implies(premise, duty) => **premise == Formula::False || is_void(duty),
            _ => false,
        })
    }
    matches!(&guarantee.body, Body::Formula(formula) if is_void(formula))
}

/// The assumptions, unless they only say that devices are fair, which no coordinator can prevent.
pub fn at_stake(problem: &Problem) -> &[Requirement] {
    if problem.first_excuse().is_some() { &problem.assumptions } else { &[] }
}

/// The conjuncts of all the `assumptions`, each with the one that it is part of.
pub fn assumed(assumptions: &[Requirement]) -> Vec<(&Requirement, &Formula)> {
    let formulas = assumptions.iter().filter_map(|assumption| match &assumption.body {
        Body::Formula(formula) => Some((assumption, formula)),
        Body::BadRuns(_) => None,
    });
    formulas.flat_map(|(whole, formula)| conjuncts(formula).into_iter().map(move |part| (whole, part))).collect()
}

/// Says that one of `actions` happens.
pub fn occurs(actions: &ActionSet) -> Formula {
    eventually(Formula::Atom { actions: actions.clone(), text: String::new() })
}

pub fn eventually(formula: Formula) -> Formula {
    Formula::Eventually(Box::new(formula))
}

/// `GF formula`.
pub fn recurs(formula: Formula) -> Formula {
    Formula::Always(Box::new(eventually(formula)))
}
