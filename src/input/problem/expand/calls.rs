//! Atoms and calls: what a name stands for in the scope where it is written.
//!
//! An argument is passed by name. Where its parameter stands alone it is read as a formula, in the
//! scope of the call. Where the parameter is a field, or a part of some CSPm, it is a CSPm value.

use super::Expander;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::text::Source;
use crate::input::cspm::Datum;
use crate::input::problem::definitions::Definition;
use crate::input::problem::vocabulary::within_formula;
use crate::logic::Formula;
use crate::logic::syntax::{Atom, Call, Lexicon, Part, Scanner, Span, is_name_part, quoted};
use crate::model::ActionSet;

/// A stated formula, or the body of a definition in one call.
pub struct Scope<'a> {
    pub source: &'a Source,
    /// The parameters that have CSPm values, and then the quantified variables, the innermost last.
    pub bindings: Vec<(String, Datum)>,
    arguments: Vec<Argument<'a>>,
    /// The definition, and the scope of its call.
    call: Option<(&'a str, Box<Scope<'a>>)>,
}

struct Argument<'a> {
    parameter: &'a str,
    /// In the caller's source.
    span: Span,
    /// Why it is no CSPm value, if it is none.
    fault: Option<Error>,
    /// If it is no value but a name, as in a flat file, that name.
    name: Option<String>,
}

impl<'a> Scope<'a> {
    pub fn of(source: &'a Source) -> Self {
        Scope { source, bindings: Vec::new(), arguments: Vec::new(), call: None }
    }

    /// The argument of the parameter `name`, unless a quantifier has taken that name.
    fn argument(&self, name: &str) -> Option<&Argument<'a>> {
        let found = self.arguments.iter().find(|argument| argument.parameter == name)?;
        let bound = self.bindings.iter().filter(|(variable, _)| variable == name).count();
        (bound == usize::from(found.fault.is_none())).then_some(found)
    }

    /// Where the caller has written the argument of the parameter `name`.
    pub fn argument_at(&self, name: &str) -> Option<Span> {
        self.argument(name).map(|argument| argument.span.clone())
    }

    /// The name that a parameter without a value stands for.
    pub fn name_for(&self, parameter: &str) -> Option<&str> {
        self.argument(parameter)?.name.as_deref()
    }

    /// Fails if some CSPm mentions a parameter that has no value.
    pub fn check_values(&self, cspm: &str) -> Result<()> {
        let mut faults = cspm.split(|c| !is_name_part(c)).filter_map(|word| self.argument(word)?.fault.clone());
        faults.next().map_or(Ok(()), Err)
    }

    /// The atom with names in place of the parameters that have no value.
    fn substituted(&self, atom: &Atom) -> Result<Atom> {
        let part = |part: &Part| match part {
            Part::Name(word) => match self.argument(word) {
                Some(Argument { name: Some(name), .. }) => Ok(Part::Literal(name.clone())),
                _ => self.check_values(word).map(|()| part.clone()),
            },
            Part::Expression(text) => self.check_values(text).map(|()| part.clone()),
            Part::Literal(_) => Ok(part.clone()),
        };
        Ok(Atom { parts: atom.parts.iter().map(part).collect::<Result<_>>()?, span: atom.span.clone() })
    }
}

impl<'a> Expander<'a> {
    /// The word of an atom that is a parameter or a definition, and so may be any formula.
    pub(super) fn stands_for_formula<'t>(&self, atom: &'t Atom) -> Option<&'t str> {
        let [Part::Name(word)] = &atom.parts[..] else { return None };
        let is_variable = || self.scope.bindings.iter().any(|(variable, _)| variable == word);
        (self.scope.argument(word).is_some() || self.definitions.get(word).is_some() && !is_variable()).then_some(word)
    }

    pub(super) fn atom(&mut self, atom: &Atom) -> Result<Formula> {
        if let Some(word) = self.stands_for_formula(atom) {
            let Some(Argument { span, fault, .. }) = self.scope.argument(word) else {
                return self.call(&Call { name: word.to_owned(), arguments: Vec::new(), span: atom.span.clone() });
            };
            let has_value = fault.is_none();
            match self.as_formula(span.clone()) {
                Err(error) if has_value && error.kind() == ErrorKind::Input && self.actions(atom).is_ok() => {}
                result => return result,
            }
        }
        let (actions, name) = self.actions(atom)?;
        Ok(Formula::Atom { actions, text: quoted(&name) })
    }

    /// The actions of an atom, and its name with everything evaluated.
    pub(super) fn actions(&mut self, atom: &Atom) -> Result<(ActionSet, String)> {
        let Scope { source, bindings, arguments, .. } = &self.scope;
        let substituted = (!arguments.is_empty()).then(|| self.scope.substituted(atom)).transpose()?;
        let found = self.vocabulary.resolve(substituted.as_ref().unwrap_or(atom), bindings, source);
        let (actions, name) = found.map_err(|error| error.suggest(&atom.written(), self.definitions.names()))?;
        self.note(&atom.span, super::Use::Atom, actions.is_empty());
        Ok((actions, name))
    }

    /// Reads an argument as a formula, in the scope of the call.
    fn as_formula(&mut self, span: Span) -> Result<Formula> {
        self.in_caller(|this| this.in_scope(span))
    }

    /// Reads a piece of the present source as a formula.
    pub(super) fn in_scope(&mut self, span: Span) -> Result<Formula> {
        let parameters = self.scope.arguments.iter().map(|argument| argument.parameter.to_owned());
        let variables: Vec<String> = self.scope.bindings.iter().map(|one| one.0.clone()).chain(parameters).collect();
        self.definitions.parse(self.scope.source, span, &variables).and_then(|own| self.formula(&own))
    }

    pub(super) fn in_caller<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (name, caller) = self.scope.call.take().expect("only a call has arguments");
        let inner = std::mem::replace(&mut self.scope, *caller);
        let result = work(self);
        let caller = std::mem::replace(&mut self.scope, inner);
        self.scope.call = Some((name, Box::new(caller)));
        result
    }

    pub(super) fn call(&mut self, call: &Call) -> Result<Formula> {
        if self.definitions.is_state_atom(&call.name) {
            return self.state_atom(call);
        }
        let source = self.scope.source;
        let Some(Definition { name, parameters, body, source: own, nexts }) = self.definitions.get(&call.name) else {
            let expression = Part::Expression(source.text[call.span.clone()].to_owned());
            return self.atom(&Atom { parts: vec![expression], span: call.span.clone() });
        };
        if parameters.len() != call.arguments.len() {
            let (wanted, given) = (parameters.len(), call.arguments.len());
            let message = format!(
                "`{name}` takes {wanted} argument{}, but is given {given}",
                ["s", ""][usize::from(wanted == 1)]
            );
            return Err(source.error(call.span.clone(), message));
        }
        let mut callers = std::iter::successors(self.scope.call.as_ref(), |(_, scope)| scope.call.as_ref());
        if callers.any(|(open, _)| *open == name) {
            let error = source.error(call.span.clone(), format!("`{name}` is defined in terms of itself"));
            return Err(error.hint("say what repeats with `S`, `U` or `G`"));
        }
        self.definitions.hear(nexts);
        let (mut scope, mut shown) = (Scope::of(own), Vec::new());
        for (parameter, span) in parameters.iter().zip(&call.arguments) {
            let fault = self.value(span).map(|value| scope.bindings.push((parameter.clone(), value))).err();
            self.vocabulary.budget.spend(16)?;
            let name = fault.as_ref().and_then(|_| self.plain_name(span));
            let value = scope.bindings.last().filter(|_| fault.is_none()).map(|(_, value)| value.to_string());
            shown.push(value.or(name.clone()).unwrap_or_else(|| self.filled(span.clone(), &[])));
            scope.arguments.push(Argument { parameter, span: span.clone(), fault, name });
        }
        let caller = std::mem::replace(&mut self.scope, scope);
        self.scope.call = Some((name, Box::new(caller)));
        let result = self.formula(body);
        self.scope = *self.scope.call.take().expect("set above").1;
        let words = if shown.is_empty() { name.to_owned() } else { format!("{name}({})", shown.join(", ")) };
        result.inspect(|formula| self.definitions.glossary.borrow_mut().insert(formula, words))
    }

    pub(super) fn value(&self, span: &Span) -> Result<Datum> {
        let Scope { source, bindings, .. } = &self.scope;
        let text = &source.text[span.clone()];
        self.scope.check_values(text)?;
        let value = self.vocabulary.script()?.evaluate(text, bindings, self.vocabulary.budget);
        value.map_err(|error| within_formula(error, text).at(source.place(span.clone())))
    }

    fn plain_name(&self, span: &Span) -> Option<String> {
        let mut scanner = Scanner::new(self.scope.source, span.clone(), self.vocabulary.budget);
        let atom = scanner.at_atom().then(|| scanner.atom(true))?.ok().filter(|_| scanner.is_done())?;
        self.vocabulary.spell(&self.scope.substituted(&atom).ok()?, &self.scope.bindings, false).ok()
    }
}
