//! The atoms on states: `at(PROCESS)` and `enabled(ATOM)`.

use super::{Expander, Use};
use crate::base::error::{Error, Result};
use crate::base::text::Source;
use crate::input::cif;
use crate::input::problem::locations::{Equations, Locations};
use crate::logic::syntax::{AT, Call, Span, is_name_part, parse_application};
use crate::logic::{Formula, deeper};
use crate::model::{ActionSet, Predicate};

impl Expander<'_> {
    pub(super) fn state_atom(&mut self, call: &Call) -> Result<Formula> {
        let [argument] = &call.arguments[..] else {
            let (name, example) = (&call.name, if call.name == AT { "at(A) | at(B)" } else { "enabled(a | b)" });
            let message = format!("`{name}` takes 1 argument, but is given {}", call.arguments.len());
            return Err(self
                .scope
                .source
                .error(call.span.clone(), message)
                .hint(format!("for either, write `{example}`")));
        };
        let (holds, text) = if call.name == AT { self.at(argument)? } else { self.enabled(argument)? };
        Ok(Formula::State { holds, text: format!("{}({text})", call.name) })
    }

    fn enabled(&mut self, span: &Span) -> Result<(Predicate, String)> {
        let argument = self.in_scope(span.clone())?;
        let Some(actions) = self.listed(&argument) else {
            let error =
                self.scope.source.error(span.clone(), "`enabled` takes an action, or several with `|` between them");
            return Err(error.hint("for two at once, write `enabled(a) & enabled(b)`"));
        };
        self.vocabulary.budget.spend(actions.len())?;
        Ok((self.definitions.states.enabling.of_any(&actions), argument.to_string()))
    }

    /// The actions of an atom, its negation, or a disjunction of such.
    fn listed(&self, formula: &Formula) -> Option<ActionSet> {
        match formula {
            Formula::True => Some(self.letters.clone()),
            Formula::False => Some(self.vocabulary.alphabet.set([])),
            Formula::Atom { actions, .. } => Some(actions.clone()),
            Formula::Not(inner) => Some(self.letters.difference(&deeper(|| self.listed(inner))?)),
            Formula::Or(all) => all.iter().try_fold(self.vocabulary.alphabet.set([]), |mut actions, one| {
                actions.extend_with(&deeper(|| self.listed(one))?);
                Some(actions)
            }),
            _ => None,
        }
    }

    fn at(&mut self, span: &Span) -> Result<(Predicate, String)> {
        let source = self.scope.source;
        if let Some(given) = self.scope.argument_at(&source.text[span.clone()]) {
            return self.in_caller(|this| this.at(&given));
        }
        match self.definitions.states.environment {
            Equations::Known(own) => self.at_equation(span, own),
            Equations::Cif(model) => self.in_cif(span, model),
            Equations::Lost => {
                let error =
                    source.error(span.clone(), "an outside flattener does not tell which equation a state is at");
                Err(error.hint("use the built-in one, or `enabled(...)`"))
            }
        }
    }

    /// It is false while the initial state is being chosen.
    fn in_cif(&self, span: &Span, model: &cif::Model) -> Result<(Predicate, String)> {
        let (source, text) = (self.scope.source, self.filled(span.clone(), &[]));
        let holds = model.condition(&Source::new(AT, &text), 0..text.len(), self.vocabulary.budget);
        let holds = holds.map_err(|error| error.unplaced(AT).unwrap_or(error).at(source.place(span.clone())))?;
        Ok((holds.and(&model.started), text))
    }

    fn at_equation(&mut self, span: &Span, own: &Locations) -> Result<(Predicate, String)> {
        let (source, states) = (self.scope.source, self.definitions.states);
        let place = |error: Error| error.at(source.place(span.clone()));
        let (head, lists) = parse_application(source, span.clone(), self.definitions, self.vocabulary.budget)?;
        let name = self.vocabulary.spell(&head, &self.scope.bindings, false).map_err(place)?;
        let (mut arguments, mut text) = (Vec::new(), name.clone());
        for list in &lists {
            let values = list.iter().map(|span| self.pattern(span)).collect::<Result<Vec<_>>>()?;
            text +=
                &format!("({})", values.iter().map(|one| one.as_deref().unwrap_or("_")).collect::<Vec<_>>().join(", "));
            arguments.extend(values);
        }
        let holds = own.find(&name, &arguments).or_else(|| states.requirements.find(&name, &arguments));
        if holds.is_none() {
            self.check_equation(&name, arguments.len(), own).map_err(place)?;
        }
        self.note(span, Use::Equation, holds.is_none());
        Ok((holds.unwrap_or_else(|| Predicate::constant(false)), text))
    }

    /// The text of an argument's value, or `None` for `_`.
    fn pattern(&self, span: &Span) -> Result<Option<String>> {
        let text = &self.scope.source.text[span.clone()];
        if text == "_" {
            return Ok(None);
        }
        let has_wildcard = text.split(|c| !is_name_part(c)).any(|word| word == "_");
        let explain = |error: Error| match has_wildcard {
            true => error.hint("`_` stands for a whole argument; for a part of one, use `exists`"),
            false => error,
        };
        Ok(Some(self.value(span).map_err(explain)?.to_string()))
    }

    /// Fails unless the script has a process `name` that takes so many arguments.
    fn check_equation(&self, name: &str, given: usize, own: &Locations) -> Result<()> {
        let script = self.vocabulary.script()?;
        let counts = script.parameter_counts(name, self.vocabulary.budget);
        let wanted =
            counts.first().copied().or((own.has(name) || self.definitions.states.requirements.has(name)).then_some(0));
        match wanted {
            Some(_) if given == 0 || counts.contains(&given) => Ok(()),
            Some(wanted) => {
                let plural = if wanted == 1 { "" } else { "s" };
                let error = Error::input(format!("`{name}` takes {wanted} argument{plural}, but is given {given}"));
                Err(if wanted == 0 { error } else { error.hint("`_` stands for any value") })
            }
            None => {
                let error =
                    Error::input(format!("`{name}` is no process of the environment that a component can be at"));
                Err(if ["STOP", "SKIP", "DIV"].contains(&name) {
                    error.hint(format!("give it an equation, such as `Done = {name}`, and write `at(Done)`"))
                } else if self.vocabulary.names.find(name).is_some() {
                    error.hint(format!(
                        "it is an action; for the states in which it can happen, write `enabled({name})`"
                    ))
                } else {
                    error.suggest(name, own.names().cloned().chain(script.process_names()))
                })
            }
        }
    }
}
