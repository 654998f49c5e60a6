//! What the whole specification says of states: which are initial, which are marked, and its invariants.

use super::ast::{self, Declaration, Expression, Role, Start};
use super::evaluate::{Evaluator, Term};
use super::scopes::{ScopeId, Scopes};
use crate::base::error::Result;
use crate::model::Predicate;

/// An invariant, and where it was written.
pub struct Stated<'a> {
    pub scope: ScopeId,
    location: Option<usize>,
    pub written: &'a ast::Invariant,
}

impl Stated<'_> {
    pub fn is_plant(&self) -> bool {
        self.written.role == Some(Role::Plant)
    }
}

impl<'a> Scopes<'a> {
    pub fn invariants(&self) -> Vec<Stated<'a>> {
        let mut all = Vec::new();
        for scope in self.in_order() {
            let owner = &self.all[scope];
            let located =
                owner.locations.iter().enumerate().flat_map(|(at, own)| own.1.iter().map(move |d| (Some(at), d)));
            for (location, declaration) in owner.declarations.iter().map(|&d| (None, d)).chain(located) {
                if let Declaration::Invariant(written) = declaration {
                    all.push(Stated { scope, location, written });
                }
            }
        }
        all
    }
}

impl Evaluator<'_> {
    /// A supervisor's own `initial` predicates are kept apart, since they choose among the others.
    pub fn initial(&mut self, of_supervisors: bool) -> Result<Predicate> {
        fn chosen(declaration: &Declaration) -> Option<&[Expression]> {
            if let Declaration::Initial(parts) = declaration { Some(parts) } else { None }
        }
        let mut parts = Vec::new();
        for scope in self.scopes.in_order() {
            let role = self.scopes.all[scope].automaton.and_then(|automaton| automaton.1.role);
            if (role == Some(Role::Supervisor)) == of_supervisors {
                parts.push(self.of_component(scope, chosen)?);
            }
            if !of_supervisors {
                parts.push(self.of_locations(scope, chosen)?);
            }
        }
        for (index, variable) in self.scopes.variables.iter().enumerate().filter(|_| !of_supervisors) {
            parts.push(self.starts(self.layout.of_variable[&index], variable.scope, variable.start)?);
        }
        Ok(self.domains.all(parts))
    }

    fn starts(&mut self, component: usize, scope: ScopeId, start: &Start) -> Result<Predicate> {
        let slot = &self.layout.slots[component];
        let values = match start {
            Start::Any => return Ok(Predicate::default()),
            Start::Default => return Ok(self.domains.is_in(component, [slot.state(0)])),
            Start::OneOf(values) => values,
        };
        let mut choices = Vec::new();
        for value in values {
            choices.push(match self.term(scope, value)? {
                Term::Fixed(fixed) => match slot.state_of(&fixed).filter(|&state| (state as usize) < slot.len()) {
                    Some(state) => self.domains.is_in(component, [state]),
                    None => return Err(self.error(value.span, format!("{fixed} is no value of `{}`", slot.name))),
                },
                term => {
                    let own = self.variable(component)?;
                    self.binary("=", own, term, value.span).and_then(|equal| self.truth(equal, value.span))?
                }
            });
        }
        Ok(self.domains.any(choices))
    }

    pub fn marked(&mut self) -> Result<Predicate> {
        fn chosen(declaration: &Declaration) -> Option<&[Expression]> {
            if let Declaration::Marked(parts) = declaration { Some(parts) } else { None }
        }
        let mut parts = Vec::new();
        for scope in self.scopes.in_order() {
            parts.extend([self.of_component(scope, chosen)?, self.of_locations(scope, chosen)?]);
        }
        Ok(self.domains.all(parts))
    }

    fn of_component(&mut self, scope: ScopeId, chosen: fn(&Declaration) -> Option<&[Expression]>) -> Result<Predicate> {
        let lists = self.scopes.all[scope].declarations.iter().filter_map(|declaration| chosen(declaration));
        let parts = Result::<Vec<_>>::from_iter(lists.map(|list| self.conjunction(scope, list)))?;
        Ok(self.domains.all(parts))
    }

    /// It fails in a location that says nothing.
    fn of_locations(&mut self, scope: ScopeId, chosen: fn(&Declaration) -> Option<&[Expression]>) -> Result<Predicate> {
        let locations = &self.scopes.all[scope].locations;
        let mut choices = Vec::from_iter(locations.is_empty().then(Predicate::default));
        for (position, (_, elements)) in locations.iter().enumerate() {
            let lists = elements.iter().filter_map(chosen);
            let parts = Result::<Vec<_>>::from_iter(lists.map(|list| self.conjunction(scope, list)))?;
            if !parts.is_empty() {
                choices.push(self.domains.both(&self.at(scope, position), &self.domains.all(parts)));
            }
        }
        Ok(self.domains.any(choices))
    }

    /// What must hold: in every state, or wherever one of its events is taken.
    pub fn demand(&mut self, invariant: &Stated) -> Result<Predicate> {
        let condition = self.predicate(invariant.scope, &invariant.written.condition)?;
        let condition = if invariant.written.disables { self.domains.not(&condition) } else { condition };
        let place = invariant.location.map_or_else(Predicate::default, |at| self.at(invariant.scope, at));
        Ok(self.domains.implies(&place, &condition))
    }

    /// Its name, or else its text.
    pub fn title(&self, invariant: &Stated) -> String {
        let owner = &self.scopes.all[invariant.scope].name;
        match (&invariant.written.name, self.scopes.texts.quote(invariant.written.span)) {
            (Some(name), _) if owner.is_empty() => name.text.clone(),
            (Some(name), _) => format!("{owner}.{}", name.text),
            (None, text) if owner.is_empty() => text,
            (None, text) => format!("{owner}: {text}"),
        }
    }
}
