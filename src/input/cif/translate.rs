//! From the files of a specification to a [`Model`].

use std::sync::Arc;

use super::assemble::Assembly;
use super::ast::Role;
use super::evaluate::Evaluator;
use super::events::{Demand, Translation};
use super::files::Files;
use super::layout::{Layout, Range, Slot};
use super::predicates::Stated;
use super::scopes::Scopes;
use super::{Model, moves, start};
use crate::base::error::{Error, Result};
use crate::logic::{Invariant, Marking};
use crate::model::{Action, Budget, Predicate};

/// What becomes of `supervisor` automata and invariants. Where they are allowed, they count as requirements.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Supervisors {
    Refused,
    /// They are part of the model, and narrow its initial states.
    Included,
    /// They are to be checked against the model, so the initial states stay the model's own.
    Apart,
}

pub fn translate(files: Arc<Files>, supervisors: Supervisors, budget: &Budget) -> Result<Model> {
    let scopes = Scopes::new(&files, budget)?;
    let mut layout = lay_out(&scopes, budget)?;
    let mut evaluator = Evaluator::new(&scopes, &layout, layout.domains(), budget);
    let stated = scopes.invariants();
    check_roles(&scopes, &stated, supervisors != Supervisors::Refused)?;
    let initial = initial_states(&mut evaluator, &stated, supervisors)?;
    let candidates = start::candidates(&initial, &evaluator.domains, budget)?;
    let open = start::arrange(&mut layout, candidates);

    let mut translation = Translation {
        evaluator: Evaluator::new(&scopes, &layout, layout.domains(), budget),
        assembly: Assembly::new(layout.domains(), budget),
        plant_invariants: Vec::new(),
        started: Predicate::default(),
        demands: Vec::new(),
    };
    let mut wide = Evaluator::new(&scopes, &layout, layout.wide_domains(), budget);
    for invariant in stated.iter().filter(|stated| stated.is_plant() && stated.written.events.is_empty()) {
        let holds = wide.demand(invariant)?;
        translation.plant_invariants.extend(holds.conjuncts().iter().map(|part| (part.clone(), part.support())));
    }
    let initial = initial_states(&mut translation.evaluator, &stated, supervisors)?;
    let start = open.map(|open| translation.start(open, initial)).transpose()?;
    let events = translation.events(&stated)?;
    translation.inputs()?;

    let Translation { mut evaluator, assembly, started, mut demands, .. } = translation;
    let (marked, supervised_start) = (evaluator.marked()?, evaluator.initial(true)?);
    let network = assembly.finish(&layout);
    demands.retain(|demand| demand.holds.as_constant() != Some(true));
    let supervising = (0..demands.len()).filter(|&own| demands[own].role == Some(Role::Supervisor)).collect();
    let invariants = demands.into_iter().map(|Demand { name, on, holds, .. }| match on {
        Some(actions) => Invariant::new(name, Some(network.alphabet.set(actions)), holds),
        None => Invariant::new(name, None, evaluator.domains.implies(&started, &holds)),
    });
    let invariants = invariants.collect();
    let marking = Marking { name: "marked".to_owned(), holds: evaluator.domains.both(&started, &marked) };
    let events = scopes.events.iter().map(|event| event.name.clone()).zip(events).collect();
    let (files, layout, warnings) = (files.clone(), Arc::new(layout.clone()), Vec::new());
    Ok(Model {
        network,
        invariants,
        marking,
        started,
        warnings,
        start,
        supervising,
        supervised_start,
        events,
        files,
        layout,
    })
}

/// A component for each automaton with several locations, followed by one for each of its variables.
fn lay_out(scopes: &Scopes, budget: &Budget) -> Result<Layout> {
    let (mut layout, empty) = (Layout::default(), Layout::default());
    let mut constants = Evaluator::new(scopes, &empty, empty.domains(), budget);
    let mut owned = vec![Vec::new(); scopes.all.len()];
    scopes.variables.iter().enumerate().for_each(|(index, variable)| owned[variable.scope].push((index, variable)));
    for id in scopes.in_order() {
        let scope = &scopes.all[id];
        if let Some((name, _)) = scope.automaton.filter(|_| scope.locations.is_empty()) {
            return Err(scopes.texts.error(name.span, format!("the automaton `{}` has no location", scope.name)));
        }
        if scope.locations.len() > 1 {
            if let Some((name, _)) = scope.locations.iter().find(|location| location.0.text.is_empty()) {
                return Err(scopes.texts.error(name.span, "a location needs a name unless it is the only one"));
            }
            let range = Range::Locations(scope.locations.iter().map(|location| location.0.text.clone()).collect());
            layout.of_automaton.insert(id, layout.slots.len());
            layout.slots.push(Slot { name: scope.name.clone(), range, first: 0 });
        }
        for &(index, variable) in &owned[id] {
            layout.of_variable.insert(index, layout.slots.len());
            layout.slots.push(Slot { name: variable.name.clone(), range: constants.range(variable)?, first: 0 });
        }
    }
    Ok(layout)
}

fn check_roles(scopes: &Scopes, invariants: &[Stated], allows_supervisors: bool) -> Result<()> {
    let automata = scopes.all.iter().filter_map(|scope| scope.automaton);
    let roles = automata.clone().map(|(name, body)| (body.role, name.span, "automata"));
    for (role, span, what) in roles.chain(invariants.iter().map(|i| (i.written.role, i.written.span, "invariants"))) {
        let message = match role {
            None => format!("{what} without a kind (kindless) are not supported in synthesis"),
            Some(Role::Supervisor) if !allows_supervisors => {
                format!("`supervisor` {what} are not supported in synthesis")
            }
            _ => continue,
        };
        return Err(scopes.texts.error(span, message).hint("make it a `plant` or a `requirement`"));
    }
    if let Some(event) = scopes.events.iter().find(|event| event.controllable.is_none()) {
        let message = format!("the event `{}` is not declared `controllable` or `uncontrollable`", event.name);
        return Err(scopes.texts.error(event.declared.span, format!("{message}, which is not supported in synthesis")));
    }
    if !allows_supervisors && !automata.into_iter().any(|(_, body)| body.role == Some(Role::Plant)) {
        let message = "specifications without a plant automaton are not supported in synthesis";
        return Err(scopes.texts.place(Error::input(message), Default::default()));
    }
    Ok(())
}

/// A state that breaks a plant invariant does not exist.
fn initial_states(evaluator: &mut Evaluator, stated: &[Stated], supervisors: Supervisors) -> Result<Predicate> {
    let mut parts = vec![evaluator.initial(false)?];
    if supervisors == Supervisors::Included {
        parts.push(evaluator.initial(true)?);
    }
    for invariant in stated.iter().filter(|stated| stated.is_plant() && stated.written.events.is_empty()) {
        parts.push(evaluator.demand(invariant)?);
    }
    Ok(evaluator.domains.all(parts))
}

impl Translation<'_> {
    /// Adds every event and the invariants of the requirements. Gives the actions of each event.
    fn events(&mut self, stated: &[Stated]) -> Result<Vec<Vec<Action>>> {
        let scopes = self.evaluator.scopes;
        let (mut needs, mut required) = (vec![Vec::new(); scopes.events.len()], Vec::new());
        for invariant in stated {
            let holds = self.evaluator.demand(invariant)?;
            let events = invariant.written.events.iter().map(|name| scopes.event(invariant.scope, name));
            let events = Result::<Vec<_>>::from_iter(events)?;
            match invariant.is_plant() {
                true => events.iter().for_each(|&event| needs[event].push(holds.clone())),
                false => required.push((self.evaluator.title(invariant), events, holds, invariant.written.role)),
            }
        }
        let mut actions = Vec::new();
        for ((event, uses), needs) in scopes.events.iter().zip(moves::uses(scopes)?).zip(needs) {
            actions.push(self.event(event, &uses, self.evaluator.domains.all(needs))?);
        }
        for (name, events, holds, role) in required {
            let on = (!events.is_empty()).then(|| events.iter().flat_map(|&event| actions[event].clone()).collect());
            self.demands.push(Demand { name, on, holds, role });
        }
        Ok(actions)
    }

    /// An input variable may change to any other value.
    fn inputs(&mut self) -> Result<()> {
        let (scopes, layout) = (self.evaluator.scopes, self.evaluator.layout);
        for index in (0..scopes.variables.len()).filter(|&index| scopes.variables[index].input) {
            let component = layout.of_variable[&index];
            let slot = &layout.slots[component];
            for state in (0..slot.len()).map(|position| slot.state(position)) {
                let action = self.action(&format!("{}.{}", slot.name, slot.value(state)), false);
                let differs = self.evaluator.domains.not(&self.evaluator.domains.is_in(component, [state]));
                self.rule(action, differs, vec![(component, vec![(Predicate::default(), state)])])?;
            }
        }
        Ok(())
    }
}
