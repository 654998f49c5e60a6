//! The actions on which a monitor can move.
//!
//! A rule touches only the monitors that its action wakes, which keeps it local. Most monitors plainly stay on the
//! actions that they do not name. One that reads a few others may do so only because it has moved already, and
//! listing their joint states shows that.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{ACTION, Monitor, on_action};
use crate::base::error::Result;
use crate::base::tuning::LISTED_MONITORS;
use crate::model::{Action, ActionSet, Alphabet, Budget, Predicate, State, Test};

/// The actions that wake the last of `monitors`, the first of which has the number `first`.
pub fn actions(monitors: &[Monitor], first: usize, alphabet: &Alphabet, budget: &Budget) -> Result<ActionSet> {
    let guards = |monitor: &Monitor| Predicate::any(monitor.moves.iter().map(|own| own.1.clone()));
    let last = monitors.len() - 1;
    let (mut cone, mut done, mut is_closed) = (IndexSet::from([last]), 0, true);
    while let Some(&monitor) = cone.get_index(done).filter(|_| cone.len() <= LISTED_MONITORS) {
        for component in guards(&monitors[monitor]).support().into_iter().filter(|&own| own != ACTION) {
            cone.extend(component.checked_sub(first));
            is_closed &= component >= first;
        }
        done += 1;
    }
    let is_listed = is_closed && (2..=LISTED_MONITORS).contains(&cone.len());
    let read =
        Vec::from_iter(cone.iter().take(if is_listed { cone.len() } else { 1 }).map(|&own| guards(&monitors[own])));
    let classes = classes(&read, alphabet, budget)?;
    let samples = Vec::from_iter(classes.iter().map(|class| class[0]));
    let listed = if is_listed { by_listing(monitors, first, &cone, &samples, budget)? } else { None };
    let wakes = |at: usize| match &listed {
        Some(listed) => listed[at],
        None => on_action(&read[0], samples[at]).as_constant() != Some(false),
    };
    Ok(alphabet.set((0..classes.len()).filter(|&at| wakes(at)).flat_map(|at| classes[at].iter().copied())))
}

/// The letters, grouped so that no predicate tells those of one group apart.
fn classes(predicates: &[Predicate], alphabet: &Alphabet, budget: &Budget) -> Result<Vec<Vec<Action>>> {
    let (mut open, mut seen) = (Vec::from_iter(predicates), FxHashSet::default());
    let (mut class, mut count) = (vec![0; alphabet.len()], 1);
    while let Some(predicate) = open.pop() {
        open.extend(predicate.operands().iter().filter(|&part| seen.insert(part)));
        if let Test::In { component: ACTION, states } = predicate.test() {
            let mut splits = FxHashMap::default();
            for &action in states {
                let next = count + splits.len();
                class[action as usize] = *splits.entry(class[action as usize]).or_insert(next);
            }
            count += splits.len();
        }
    }
    let mut classes = vec![Vec::new(); count];
    alphabet.letters().iter().for_each(|action| classes[class[action.index()]].push(action));
    classes.retain(|class| !class.is_empty());
    budget.spend(alphabet.len() / 8 + seen.len() * classes.len())?;
    Ok(classes)
}

/// For each action, whether the first monitor of `cone` moves on it somewhere. `None` if they have too many states.
fn by_listing(
    monitors: &[Monitor],
    first: usize,
    cone: &IndexSet<usize>,
    actions: &[Action],
    budget: &Budget,
) -> Result<Option<Vec<bool>>> {
    let (mut states, mut moves) = (IndexSet::from([vec![0 as State; cone.len()]]), vec![false; actions.len()]);
    let mut done = 0;
    while let Some(state) = states.get_index(done).cloned() {
        if states.len() > 1 << LISTED_MONITORS {
            return Ok(None);
        }
        budget.spend(8 * actions.len() * cone.len())?;
        for (action, moves) in actions.iter().zip(&mut moves) {
            let local = |component: usize| match component {
                ACTION => action.0,
                _ => state[cone.get_index_of(&(component - first)).expect("the cone is closed")],
            };
            let after = |(&monitor, &from): (&usize, &State)| {
                monitors[monitor]
                    .moves
                    .iter()
                    .find(|own| own.0 == from && own.1.holds(&local))
                    .map_or(from, |own| own.2)
            };
            let next = Vec::from_iter(cone.iter().zip(&state).map(after));
            *moves |= next[0] != state[0];
            states.insert(next);
        }
        done += 1;
    }
    Ok(Some(moves))
}

/// The actions of a predicate that reads nothing else.
pub fn actions_of(steps: &Predicate, alphabet: &Alphabet) -> Option<ActionSet> {
    let (mut all, mut parts) = (alphabet.letters(), steps.operands().iter().map(|part| actions_of(part, alphabet)));
    all.insert(Action::TAU);
    match steps.test() {
        Test::In { component: ACTION, states } => Some(alphabet.set(states.iter().map(|&action| Action(action)))),
        Test::In { .. } => None,
        Test::Not(_) => Some(all.difference(&parts.next()??)),
        Test::All(_) => parts.try_fold(all, |all, part| Some(all.intersection(&part?))),
        Test::Any(_) => parts.try_fold(alphabet.set([]), |mut any, part| {
            any.extend_with(&part?);
            Some(any)
        }),
    }
}
