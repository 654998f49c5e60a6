//! Messages about the coordination problem, put back into the user's signals.
//!
//! On a trace of nothing but steps, a rewritten formula means what the original does. So putting
//! `true` for `step`, and simplifying, undoes the rewriting.

use crate::base::text::Source;
use crate::input::problem::Problem;
use crate::logic::syntax::{Binary, Lexicon, Syntax, is_name_part, parse_formula, quoted};
use crate::logic::{Formula, deeper};
use crate::model::Budget;

const STEP: &str = "step";

impl Problem {
    /// `message`, with each formula between backquotes written over the signals that it came from, if it did.
    pub(crate) fn in_users_words(&self, message: &str, budget: &Budget) -> String {
        if self.signals.is_empty() {
            return message.to_owned();
        }
        let pieces = message.split('`').enumerate();
        let pieces =
            pieces.map(|(at, piece)| if at % 2 == 1 { Wording(self).restore(piece, budget) } else { piece.into() });
        pieces.collect::<Vec<_>>().join("`")
    }
}

struct Wording<'a>(&'a Problem);

impl Lexicon for Wording<'_> {
    fn is_name(&self, word: &str) -> bool {
        word == STEP || self.signal(word).is_some()
    }
}

impl Wording<'_> {
    fn signal(&self, set: &str) -> Option<String> {
        self.0.signals.iter().find(|(own, _)| own == set).map(|(_, signal)| quoted(signal))
    }

    fn restore(&self, text: &str, budget: &Budget) -> String {
        let syntax = parse_formula(&Source::new("", text), 0..text.len(), &[], self, budget).ok();
        if let Some(formula) = syntax.and_then(|syntax| self.formula(&syntax)) {
            return formula.to_string();
        }
        // A long formula is cut off, and can only have its names replaced.
        let piece = |piece: &str| {
            let word = piece.trim_end_matches(|c| !is_name_part(c));
            self.signal(word).map_or_else(|| piece.to_owned(), |signal| signal + &piece[word.len()..])
        };
        text.split_inclusive(|c| !is_name_part(c))
            .map(piece)
            .collect::<String>()
            .replace("step & ", "")
            .replace("step -> ", "")
    }

    fn formula(&self, syntax: &Syntax) -> Option<Formula> {
        let operand = |syntax: &Syntax| deeper(|| self.formula(syntax));
        let never = Formula::True.negated();
        Some(match syntax {
            Syntax::Constant(value) => [Formula::False, Formula::True][usize::from(*value)].clone(),
            Syntax::Atom(atom) if atom.written() == STEP => Formula::True,
            Syntax::Atom(atom) => {
                Formula::Atom { actions: self.0.network.alphabet.set([]), text: self.signal(&atom.written())? }
            }
            Syntax::Unary(operator, inner) => operator.apply(operand(inner)?),
            Syntax::Binary(operator, left, right) => match (operator, operand(left)?) {
                (Binary::Implies, Formula::True) => operand(right)?,
                (Binary::Until | Binary::Since, left) if left == never => operand(right)?,
                (_, left) => operator.apply(left, operand(right)?),
            },
            Syntax::And(all) => {
                let mut all: Vec<Formula> = all.iter().map(operand).collect::<Option<_>>()?;
                all.retain(|one| *one != Formula::True);
                if all.len() > 1 { Formula::And(all) } else { all.pop().unwrap_or(Formula::True) }
            }
            Syntax::Or(all) => Formula::Or(all.iter().map(operand).collect::<Option<_>>()?),
            Syntax::Quantified(_) | Syntax::Call(_) | Syntax::Bounded(_) => return None,
        })
    }
}
