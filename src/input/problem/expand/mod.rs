//! From written formulas to formulas over actions: atoms are looked up, and quantifiers and
//! definitions are written out.
//!
//! A quantifier without temporal operators becomes a single atom, so that
//! `forall i @ ... exists j @ grant.j` has a size linear in the number of clients.

mod calls;
mod states;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use self::calls::Scope;
use super::definitions::Definitions;
use super::vocabulary::{Vocabulary, within_formula};
use crate::base::error::{Error, Result};
use crate::base::text::Source;
use crate::logic::syntax::{Binary, Bounded, Clause, Quantified, Span, Syntax, Unary, is_name_part};
use crate::logic::{Formula, deeper};
use crate::model::ActionSet;

/// An instance inside a Boolean quantifier takes no memory, so this many count as one towards the size limit.
const FOLDED_PER_OPERAND: usize = 10;

pub fn expand(syntax: &Syntax, source: &Source, definitions: &Definitions) -> Result<Formula> {
    let vocabulary = definitions.vocabulary;
    let (letters, scope) = (vocabulary.alphabet.letters(), Scope::of(source));
    let mut expander =
        Expander { definitions, vocabulary, letters, scope, size: 0, depth: 0, uses: IndexMap::default() };
    let formula = expander.formula(syntax)?;
    for ((_, span), (source, used_as)) in expander.uses.into_iter().filter_map(|(at, one)| Some((at, one?))) {
        let text = &source.text[span.clone()];
        match used_as {
            Use::Atom => vocabulary.warn_never(text, source, span),
            Use::Equation => {
                let message = format!("no sequential component is ever at `{text}`");
                vocabulary.warnings.add("never-happens", source, span, message);
            }
            Use::Range => {
                let message = format!("`{text}` is empty, so the formula under this quantifier counts for nothing");
                vocabulary.warnings.add("empty-range", source, span, message);
            }
        }
    }
    Ok(formula)
}

struct Expander<'a> {
    definitions: &'a Definitions<'a>,
    vocabulary: &'a Vocabulary<'a>,
    letters: ActionSet,
    scope: Scope<'a>,
    size: usize,
    /// The steps of the computed bounds around the present place.
    depth: usize,
    /// The atoms and ranges by their place. `None` once an instance has been found that is not empty.
    uses: IndexMap<Place, Option<(&'a Source, Use)>, FxBuildHasher>,
}

type Place = (*const Source, Span);

#[derive(Clone, Copy)]
enum Use {
    Atom,
    Range,
    Equation,
}

/// Where a formula without temporal operators holds.
struct Truth {
    on: ActionSet,
    on_empty_trace: bool,
}

impl Truth {
    fn join(&mut self, conjunction: bool, other: &Truth) {
        if conjunction {
            self.on = self.on.intersection(&other.on);
            self.on_empty_trace &= other.on_empty_trace;
        } else {
            self.on.extend_with(&other.on);
            self.on_empty_trace |= other.on_empty_trace;
        }
    }
}

impl Expander<'_> {
    fn grow(&mut self, amount: usize) -> Result<()> {
        self.size = self.size.saturating_add(amount);
        let most = self.vocabulary.budget.limits().max_set_size;
        if self.size / FOLDED_PER_OPERAND > most {
            let message =
                format!("written out, the formula has more operands than the limit of {most} (--max-set-size)");
            return Err(Error::limit(message).context(&self.scope.source.name));
        }
        self.vocabulary.budget.spend(4)
    }

    fn formula(&mut self, syntax: &Syntax) -> Result<Formula> {
        self.grow(FOLDED_PER_OPERAND)?;
        let mut operand = |syntax: &Syntax| deeper(|| self.formula(syntax));
        Ok(match syntax {
            Syntax::Constant(true) => Formula::True,
            Syntax::Constant(false) => Formula::False,
            Syntax::Atom(atom) => deeper(|| self.atom(atom))?,
            Syntax::Call(call) => deeper(|| self.call(call))?,
            Syntax::Bounded(bounded) => deeper(|| self.bounded(bounded))?,
            Syntax::And(all) => Formula::And(all.iter().map(operand).collect::<Result<_>>()?),
            Syntax::Or(all) => Formula::Or(all.iter().map(operand).collect::<Result<_>>()?),
            Syntax::Unary(operator, inner) => operator.apply(operand(inner)?),
            Syntax::Binary(operator, left, right) => operator.apply(operand(left)?, operand(right)?),
            Syntax::Quantified(quantified) if self.is_boolean(syntax) => {
                let text = format!("({})", self.filled(quantified.span.clone(), &quantified.clauses));
                // No atom holds on the empty trace, and the negation of any atom does.
                match self.truth(syntax)? {
                    Truth { on, on_empty_trace: false } => Formula::Atom { actions: on, text },
                    Truth { on, .. } => {
                        Formula::Atom { actions: self.letters.difference(&on), text: format!("!{text}") }.negated()
                    }
                }
            }
            Syntax::Quantified(quantified) => {
                let mut instances = Vec::new();
                self.for_each(&quantified.clauses, &mut |this| {
                    this.formula(&quantified.body).map(|one| instances.push(one))
                })?;
                match (instances.len(), quantified.universal) {
                    (0, true) => Formula::True,
                    (0, false) => Formula::False,
                    (1, _) => instances.remove(0),
                    (_, true) => Formula::And(instances),
                    (_, false) => Formula::Or(instances),
                }
            }
        })
    }

    fn bounded(&mut self, bounded: &Bounded) -> Result<Formula> {
        let source = self.scope.source;
        let steps = bounded.steps(source, |span| {
            let value = self.value(span)?.to_string();
            value
                .parse()
                .map_err(|_| source.error(span.clone(), format!("a bound is a whole number, and this is `{value}`")))
        })?;
        let (outer, most) = (self.depth, self.vocabulary.budget.limits().max_nesting);
        let depth = outer.saturating_add(steps.depth());
        if depth > most {
            let message =
                format!("with its bounds, the formula is nested deeper than the limit of {most} (--max-nesting)");
            return Err(Error::limit(message).context(&source.name));
        }
        // Each operand is counted as it is expanded, but must not be made if that would pass the limit.
        let size = self.size;
        self.grow(bounded.growth(steps).saturating_mul(FOLDED_PER_OPERAND))?;
        (self.size, self.depth) = (size, depth);
        let formula = self.formula(&bounded.written_out(steps));
        self.depth = outer;
        formula
    }

    fn note(&mut self, span: &Span, used_as: Use, is_empty: bool) {
        let source = self.scope.source;
        self.uses.entry((source, span.clone())).or_insert(Some((source, used_as))).take_if(|_| !is_empty);
    }

    /// Whether it plainly has no temporal operator.
    fn is_boolean(&self, syntax: &Syntax) -> bool {
        deeper(|| match syntax {
            Syntax::Constant(_) => true,
            Syntax::Atom(atom) => self.stands_for_formula(atom).is_none(),
            Syntax::Unary(Unary::Not, inner) => self.is_boolean(inner),
            Syntax::Binary(Binary::Implies | Binary::Iff, left, right) => {
                self.is_boolean(left) && self.is_boolean(right)
            }
            Syntax::And(all) | Syntax::Or(all) => all.iter().all(|operand| self.is_boolean(operand)),
            Syntax::Quantified(quantified) => self.is_boolean(&quantified.body),
            Syntax::Unary(..) | Syntax::Binary(..) | Syntax::Call(_) | Syntax::Bounded(_) => false,
        })
    }

    fn constant(&self, value: bool) -> Truth {
        Truth { on: if value { self.letters.clone() } else { self.vocabulary.alphabet.set([]) }, on_empty_trace: value }
    }

    fn negation(&self, truth: &Truth) -> Truth {
        Truth { on: self.letters.difference(&truth.on), on_empty_trace: !truth.on_empty_trace }
    }

    fn implication(&self, premise: &Truth, conclusion: &Truth) -> Truth {
        let mut truth = self.negation(premise);
        truth.join(false, conclusion);
        truth
    }

    fn truth(&mut self, syntax: &Syntax) -> Result<Truth> {
        deeper(|| match syntax {
            Syntax::Constant(value) => Ok(self.constant(*value)),
            Syntax::Atom(atom) => {
                self.grow(1)?;
                Ok(Truth { on: self.actions(atom)?.0, on_empty_trace: false })
            }
            Syntax::Unary(Unary::Not, inner) => self.truth(inner).map(|truth| self.negation(&truth)),
            Syntax::Binary(operator @ (Binary::Implies | Binary::Iff), left, right) => {
                let (left, right) = (self.truth(left)?, self.truth(right)?);
                let mut truth = self.implication(&left, &right);
                if *operator == Binary::Iff {
                    truth.join(true, &self.implication(&right, &left));
                }
                Ok(truth)
            }
            Syntax::And(all) | Syntax::Or(all) => {
                let conjunction = matches!(syntax, Syntax::And(_));
                let mut truth = self.constant(conjunction);
                for operand in all {
                    truth.join(conjunction, &self.truth(operand)?);
                }
                Ok(truth)
            }
            Syntax::Quantified(quantified) => {
                let Quantified { universal, clauses, body, .. } = &**quantified;
                let mut truth = self.constant(*universal);
                self.for_each(clauses, &mut |this| this.truth(body).map(|one| truth.join(*universal, &one)))?;
                Ok(truth)
            }
            _ => Err(Error::internal("a temporal operator in a Boolean formula")),
        })
    }

    /// Calls `visit` under each binding of the variables that passes the conditions.
    fn for_each(&mut self, clauses: &[Clause], visit: &mut dyn FnMut(&mut Self) -> Result<()>) -> Result<()> {
        let Some((Clause { variable, expression }, rest)) = clauses.split_first() else {
            return deeper(|| visit(self));
        };
        let (script, budget) = (self.vocabulary.script()?, self.vocabulary.budget);
        let source = self.scope.source;
        let text = &source.text[expression.clone()];
        self.scope.check_values(text)?;
        let place = |error: Error| within_formula(error, text).at(source.place(expression.clone()));
        let Some(variable) = variable else {
            return match script.evaluate(text, &self.scope.bindings, budget).map_err(place)?.to_string().as_str() {
                "true" | "True" => deeper(|| self.for_each(rest, visit)),
                "false" | "False" => Ok(()),
                _ => {
                    Err(source
                        .error(expression.clone(), "expected `variable : SET`, or a condition that is true or false"))
                }
            };
        };
        let values = script.elements(text, &self.scope.bindings, budget).map_err(place)?;
        self.note(expression, Use::Range, values.is_empty());
        for value in values {
            self.grow(1)?;
            self.scope.bindings.push((variable.clone(), value));
            deeper(|| self.for_each(rest, visit))?;
            self.scope.bindings.pop();
        }
        Ok(())
    }

    /// A text on one line, with the values of the variables in their places, but for those that `own` binds.
    fn filled(&self, Span { start, end }: Span, own: &[Clause]) -> String {
        let is_own = |word: &str| own.iter().any(|clause| clause.variable.as_deref() == Some(word));
        let mut text = String::new();
        for piece in self.scope.source.text[start..end].split_inclusive(|c| !is_name_part(c)) {
            let word = piece.trim_end_matches(|c| !is_name_part(c));
            match self.scope.bindings.iter().rfind(|(variable, _)| variable == word && !is_own(word)) {
                Some((_, value)) => {
                    let value = value.to_string();
                    text += &if value.starts_with('-') { format!("({value})") } else { value };
                }
                None => text += self.scope.name_for(word).filter(|_| !is_own(word)).unwrap_or(word),
            }
            match &piece[word.len()..] {
                space if space.starts_with(char::is_whitespace) => text.extend((!text.ends_with(' ')).then_some(' ')),
                other => text += other,
            }
        }
        text
    }
}
