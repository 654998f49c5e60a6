//! Easier problems, whose solutions are coordinators that try their best.
//!
//! Such a coordinator wins every run in which the environment does not make certain choices, and
//! holds out as long as it can on the others. Its goals get a premise that excuses those runs. To
//! excuse its other duties after some steps, a clock counts from the first such choice and then halts the network.

use std::collections::{BTreeMap, BTreeSet};

use super::choices::{Choice, Choices};
use super::demands::{add_premise, atom, is_safety, never, state, widened};
use super::run::Move;
use super::solver::Solver;
use crate::app::vacuity::triggers::eventually;
use crate::base::error::Result;
use crate::logic::{Formula, Specification};
use crate::model::{Action, ActionKind, Component, Label, Network, Predicate, Rule, Solution, State};

/// The most steps that a coordinator is asked to survive. If it has goals, it would mostly spend them idling.
const LONGEST_SURVIVAL: usize = 128;
const LONGEST_SURVIVAL_WITH_GOALS: usize = 4;

/// The labels of the clock.
const PLAIN: Label = 0;
const MARKED: Label = 1;
const HALTED: Label = 2;

/// What the coordinator still owes after a marked choice.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Duty {
    /// Everything, unless the choices go on for ever.
    Recover,
    /// To break no guarantee beyond repair, and not to end badly.
    StaySafe,
    /// The same, for this many steps.
    Survive(usize),
}

/// The hardest duty after the `marked` choices that a coordinator can meet, and that coordinator.
pub fn try_hardest(
    choices: &Choices,
    specification: &Specification,
    marked: &[Choice],
    solver: &Solver,
) -> Result<Option<(Duty, Solution)>> {
    let has_goals = super::demands::has_goals(specification);
    let meeting = |duty: Duty| -> Result<_> {
        let (network, specification) = easier(choices, specification, marked, duty);
        Ok(solver.solution(&network, &specification)?.map(|solution| (duty, solution)))
    };
    for duty in [Duty::Recover, Duty::StaySafe].into_iter().filter(|_| has_goals) {
        if let Some(found) = meeting(duty)? {
            return Ok(Some(found));
        }
    }
    // The steps double until they are too many, and then the gap is halved.
    let (mut best, mut enough) = (None, 0);
    let is_seen = |choice: &Choice| choice.action.is_some_and(|action| choices.network.alphabet.is_seen(action));
    let mut too_many = 1 + match (has_goals, marked.iter().all(is_seen)) {
        (false, _) => LONGEST_SURVIVAL,
        (true, true) => LONGEST_SURVIVAL_WITH_GOALS,
        // One that does not notice the choice goes on with its plan, which is the best that it can do.
        (true, false) => 0,
    };
    while enough + 1 < too_many {
        let steps = (2 * enough).clamp(1, (enough + too_many).div_ceil(2).min(too_many - 1));
        match meeting(Duty::Survive(steps))? {
            Some(found) => (best, enough) = (Some(found), steps),
            None => too_many = steps,
        }
    }
    Ok(best)
}

/// Without `marked` choices, the clock runs from the start.
pub fn easier(choices: &Choices, original: &Specification, marked: &[Choice], duty: Duty) -> (Network, Specification) {
    let mut network = choices.network.clone();
    let (mut specification, excuse) = match duty {
        Duty::Recover => (original.clone(), eventually(never(made(choices, marked)))),
        Duty::StaySafe => (original.clone(), never(made(choices, marked))),
        Duty::Survive(steps) => {
            let (halt, halted) = add_clock(&mut network, marked, steps);
            let halts = atom([halt], &network.alphabet);
            let mut specification = widened(original, &network.alphabet, &[]);
            specification.marked.iter_mut().for_each(|marking| marking.holds = marking.holds.or(&halted));
            // Halting must not make an assumption false, which would excuse the steps before it.
            let guarded = original.obligations.iter().filter(|own| is_safety(own, original));
            for position in BTreeSet::from_iter(guarded.flat_map(|own| own.premises.iter().copied())) {
                let property = &mut specification.properties[position];
                if let Some(premise) = property.formula().filter(|premise| !premise.is_safety()) {
                    *property = Formula::Or(vec![premise.clone(), eventually(halts.clone())]).into();
                }
            }
            (specification, never(halts))
        }
    };
    add_premise(&mut specification, excuse, |obligation| !is_safety(obligation, original));
    (network, specification)
}

/// Holds where one of the choices is made. A branch without an action is known by where it leads.
fn made(choices: &Choices, marked: &[Choice]) -> Formula {
    let (mut actions, mut places) = (Vec::new(), Vec::new());
    for choice in marked {
        match choice.action.or_else(|| choices.signature(choice.moves[0])) {
            Some(action) => actions.push(action),
            None => places.push(Predicate::is_in(choice.moves[0].device, [choice.moves[0].to])),
        }
    }
    let actions = atom(actions, &choices.network.alphabet);
    if places.is_empty() { actions } else { Formula::Or(vec![actions, state(Predicate::any(places))]) }
}

/// Gives the action that is all that can happen `steps` after a marked choice, and the states in which it does.
fn add_clock(network: &mut Network, marked: &[Choice], steps: usize) -> (Action, Predicate) {
    let mut flagged =
        Vec::from_iter(network.rules.iter().map(|rule| marked.iter().any(|c| c.action == Some(rule.action))));
    let mut branches: BTreeMap<(usize, Label), Vec<Move>> = BTreeMap::new();
    for part in marked.iter().filter(|choice| choice.action.is_none()).flat_map(|choice| &choice.moves) {
        branches.entry((part.device, part.label)).or_default().push(*part);
    }
    // A marked branch gets a label of its own, and so rules of its own.
    for ((device, label), moves) in branches {
        let machine = &mut network.components[device].machine;
        let in_rules = network.rules.iter().flat_map(|rule| &rule.parts).filter(|part| part.0 == device);
        let fresh = 1 + machine.transitions().map(|t| t.1).chain(in_rules.map(|part| part.1)).max().unwrap_or(0);
        let relabelled = |from: State, (label, to): (Label, State)| {
            (if moves.contains(&Move { device, from, label, to }) { fresh } else { label }, to)
        };
        *machine = machine
            .states()
            .map(|from| Vec::from_iter(machine.edges(from).iter().map(|&e| relabelled(from, e))))
            .collect();
        for mut rule in
            Vec::from_iter(network.rules.iter().filter(|rule| rule.parts.contains(&(device, label))).cloned())
        {
            rule.parts.iter_mut().filter(|part| part.0 == device).for_each(|part| part.1 = fresh);
            network.rules.push(rule);
            flagged.push(true);
        }
    }
    let (clock, last) = (network.components.len(), steps as State + State::from(!marked.is_empty()));
    let row = |time: State| match time {
        _ if time == last => vec![(HALTED, last)],
        0 if !marked.is_empty() => vec![(PLAIN, 0), (MARKED, 1)],
        _ => vec![(PLAIN, time + 1), (MARKED, time + 1)],
    };
    network.components.push(Component {
        name: "Clock".to_owned(),
        machine: (0..=last).map(row).collect(),
        state_names: Vec::new(),
    });
    for (rule, is_marked) in network.rules.iter_mut().zip(flagged).filter(|(rule, _)| rule.action != Action::TICK) {
        rule.parts.push((clock, if is_marked { MARKED } else { PLAIN }));
    }
    // No event of a user's begins with a line end.
    let halt = network.alphabet.add_visible("\nhalt");
    network.alphabet.set_kind(halt, ActionKind::Private);
    network.rules.push(Rule::new(halt, vec![(clock, HALTED)]));
    (halt, Predicate::is_in(clock, [last]))
}
