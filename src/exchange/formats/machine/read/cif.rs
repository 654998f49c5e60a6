//! A coordinator from CIF: a model with `supervisor` automata, such as the files that we and CIF's synthesis write.
//!
//! The coordinator follows that whole model, and offers a command wherever the model allows it.

use std::path::Path;

use rustc_hash::FxHashMap;

use crate::base::error::{Error, Result};
use crate::base::text::Source;
use crate::exchange::formats::machine::cif::model_of;
use crate::input::cif::{self, Model};
use crate::input::problem::Problem;
use crate::model::guarded::Update;
use crate::model::{Action, ActionKind, Budget, Domains, Guarded, Predicate};
use crate::sets::{Space, with_stack};
use crate::solve::supervisor::{Observed, predicate_of};

pub fn read(source: &Source, folder: &Path, problem: &Problem, budget: &Budget) -> Result<Guarded> {
    model_of(problem)?;
    let (origin, alphabet) = (&problem.environment, &problem.network.alphabet);
    let path = folder.join(Path::new(&source.name).file_name().unwrap_or_default());
    let mut model = cif::read_supervised(source, &path, Some(&origin.path), &origin.defines, budget)?;
    let mut ours = vec![None; model.network.alphabet.len()];
    for action in Vec::from_iter(model.network.alphabet.seen()) {
        let name = model.network.alphabet.name(action);
        let Some(own) = alphabet.find_visible(name) else {
            return Err(Error::input(format!(
                "{} has the event `{name}`, which {} lacks",
                source.name, origin.source.name
            )));
        };
        ours[action.index()] = Some(own);
        model
            .network
            .alphabet
            .set_kind(action, if alphabet.is_seen(own) { alphabet.kind(own) } else { ActionKind::Private });
    }
    with_stack(model.network.components.len(), || {
        let observed = Observed::new(&model.network, budget)?;
        let mut allowed = starts(&model, budget)?;
        for (position, invariant) in model.invariants.iter().enumerate() {
            let (is_own, is_known) = (model.supervising.contains(&position), observed.knows(&invariant.holds));
            for action in invariant.on.iter().flat_map(|on| on.iter()) {
                if is_own && !(is_known && model.network.alphabet.is_seen(action)) {
                    let name = model.network.alphabet.name(action);
                    return Err(Error::input(format!(
                        "{} restricts `{name}` by what a supervisor cannot see",
                        source.name
                    )));
                } else if is_own || is_known && model.network.alphabet.is_public(action) {
                    allowed[action.index()] = allowed[action.index()].and(&invariant.holds);
                }
            }
        }
        allowed.iter_mut().filter(|own| !observed.knows(own)).for_each(|own| *own = Predicate::default());
        Ok(renamed(observed.coordinator(&model.network, &allowed)?, |action| ours[action.index()].expect("it is seen")))
    })
}

/// For each action, where the supervisor's `initial` predicates let it be taken.
fn starts(model: &Model, budget: &Budget) -> Result<Vec<Predicate>> {
    let mut allowed = vec![Predicate::default(); model.network.alphabet.len()];
    let Some(start) = model.start.as_ref().filter(|_| model.supervised_start.as_constant() != Some(true)) else {
        let is_kept = model.start.is_some() || model.supervised_start.holds(&|_| 0);
        return if is_kept { Ok(allowed) } else { Err(Error::input("the supervisor allows no initial state")) };
    };
    let (mut space, domains) = (Space::of(&model.network, budget), Domains::of(&model.network));
    let is_open = |component: usize| start.steps.iter().any(|step| step.0 == component);
    let fixed = |component: usize, states: &[_]| (!is_open(component)).then(|| Predicate::constant(states[0] == 0));
    let mut rest = space.set(&domains.substituted(&start.initial.and(&model.supervised_start), &fixed))?;
    for (component, choices) in start.steps.iter().rev() {
        let level = space.level(*component);
        for &(state, action) in choices {
            let chosen = space.diagrams.literal(level, [state]);
            let chosen = space.diagrams.intersection(rest, chosen)?;
            let before = space.diagrams.exists(chosen, &|other| other == level)?;
            allowed[action.index()] = predicate_of(&space, before, &mut FxHashMap::default());
        }
        rest = space.diagrams.exists(rest, &|other| other == level)?;
    }
    Ok(allowed)
}

fn renamed(mut coordinator: Guarded, rename: impl Fn(Action) -> Action) -> Guarded {
    for variable in &mut coordinator.variables {
        let row =
            |state| Vec::from_iter(variable.machine.edges(state).iter().map(|&(action, to)| (rename(action), to)));
        variable.machine = variable.machine.states().map(row).collect();
    }
    coordinator.guards.iter_mut().for_each(|guard| guard.0 = rename(guard.0));
    coordinator.guards.sort_by_key(|guard| guard.0);
    coordinator.updates.iter_mut().for_each(|update| update.action = rename(update.action));
    coordinator.updates.sort_by_key(|&Update { action, variable, .. }| (action, variable));
    coordinator
}
