//! Formulas of the coordination problem, put back into the user's signals.
//!
//! On a trace of nothing but steps, a rewritten formula means what the original does. So putting
//! `true` for each step, and simplifying, undoes the rewriting.

use super::environment::STEP;
use super::rewrite::name;
use crate::input::problem::Problem;
use crate::logic::syntax::quoted;
use crate::logic::{Formula, Specification, deeper};

/// The longest name of a formula, in bytes.
const NAME_LENGTH: usize = 200;

impl Problem {
    /// The text of `formula`, over the signals that it came from if it did, and cut off after about `most` bytes.
    pub(crate) fn quote(&self, formula: &Formula, most: usize) -> String {
        if self.signals.is_empty() { formula.abridged(most) } else { self.over_signals(formula).abridged(most) }
    }

    /// Names the parts of `specification` over the signals, if there are any. Limits and variables quote these names.
    pub(crate) fn name_over_signals(&self, specification: &mut Specification) {
        let Specification { properties, obligations, glossary, .. } = specification;
        if self.signals.is_empty() {
            return;
        }
        for obligation in obligations {
            if let Some(violation) = properties[obligation.violation].formula() {
                obligation.text = self.quote(&violation.clone().negated(), NAME_LENGTH);
            }
        }
        for whole in properties.iter().filter_map(|property| property.formula()) {
            glossary.insert(whole, self.quote(whole, NAME_LENGTH));
            let mut open = whole.operands();
            while let Some(part) = open.pop() {
                if part.is_past_operator() {
                    glossary.insert(part, self.quote(part, NAME_LENGTH));
                }
                open.extend(part.operands());
            }
        }
    }

    fn over_signals(&self, formula: &Formula) -> Formula {
        use Formula::*;
        let latest = if let Since(_, latest) = formula { latest } else { formula };
        if let Atom { text, .. } = latest
            && let Some((_, signal)) = self.signals.iter().find(|(action, _)| action == text)
        {
            return name(quoted(signal));
        }
        let operands = formula.operands().into_iter().map(|operand| deeper(|| self.over_signals(operand)));
        match formula.with_operands(operands.collect()) {
            Atom { text, .. } if text.ends_with(STEP) => True,
            Implies(left, right) if *left == True => *right,
            Until(left, right) | WeakUntil(left, right) | Since(left, right) if *left == True.negated() => *right,
            And(mut all) => {
                all.retain(|one| *one != True);
                if all.len() > 1 { And(all) } else { all.pop().unwrap_or(True) }
            }
            other => other,
        }
    }
}
