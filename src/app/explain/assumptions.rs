//! The missing assumption: a promise of the devices that rules the losing run out, and makes the problem realizable.

use indexmap::{IndexMap, IndexSet};

use super::cause::Cause;
use super::choices::Choices;
use super::demands::implies;
use super::loss::Loss;
use super::repairs::{Repair, alone_or_by_channel, entries, is_smaller, trials};
use super::replay::Fault;
use super::run::UPDATE;
use super::silence::{self, being_fair, respecified};
use super::solver::Solver;
use super::vacuous::Triggers;
use crate::app::vacuity::triggers::{eventually, recurs};
use crate::app::vacuity::{luck, requirement};
use crate::base::error::Result;
use crate::input::problem::Problem;
use crate::logic::Formula;
use crate::logic::syntax::quoted;
use crate::model::{Action, Alphabet, Solution};

/// A promise about some actions.
enum Candidate {
    /// That they come once the devices have been started, with a conjunct for each.
    Answers(Vec<Action>, Vec<Formula>),
    Formulas(Vec<Action>, Vec<Formula>),
    StronglyFair(Vec<Action>),
}

/// A promise under which the problem has an honest solution. If it says that the devices answer, those answers and that solution.
pub type Found = (Repair, Option<(Vec<Action>, Solution)>);

pub fn find(problem: &Problem, clash: &Problem, cause: &Cause, solver: &Solver) -> Result<Option<Found>> {
    if !cause.awaited.is_empty()
        && let Some(actions) = weakly_fair(problem, clash, &cause.awaited, solver)?
    {
        return Ok(Some((Repair::Fair { actions, strongly: false }, None)));
    }
    let Some(loss @ Loss { fault: Fault::Starves(_), .. }) = &cause.loss else { return Ok(None) };
    let (alphabet, triggers) = (&problem.network.alphabet, Triggers::of(problem));
    let faults = Vec::from_iter(cause.decisive.iter().filter_map(|choice| choice.action));
    let may_cease = cause.recovers && faults.len() == cause.decisive.len() && !triggers.rest_on(&faults, solver)?;
    'candidates: for candidate in candidates(&Choices::new(problem), cause, loss, may_cease.then_some(faults)) {
        let mut solution = None;
        for trial in trials(problem, clash) {
            let changed = match &candidate {
                Candidate::StronglyFair(actions) => being_fair(trial, actions, true, solver)?,
                Candidate::Answers(_, conjuncts) | Candidate::Formulas(_, conjuncts) => {
                    let mut changed = trial.clone();
                    changed.assumptions.insert(0, requirement(Formula::And(conjuncts.clone())));
                    respecified(changed, solver)?
                }
            };
            solution = changed.map(|changed| solver.honest_solution(&changed)).transpose()?.flatten();
            if solution.is_none() {
                continue 'candidates;
            }
        }
        return Ok(Some(match candidate {
            Candidate::StronglyFair(actions) => (Repair::Fair { actions, strongly: true }, None),
            Candidate::Formulas(actions, conjuncts) => {
                (Repair::Assume(conjunction(&actions, conjuncts, alphabet)), None)
            }
            Candidate::Answers(actions, conjuncts) => {
                (Repair::Assume(conjunction(&actions, conjuncts, alphabet)), solution.map(|found| (actions, found)))
            }
        }));
    }
    Ok(None)
}

/// The actions whose weak fairness wins the whole problem. That of `awaited` wins the clash.
fn weakly_fair(problem: &Problem, clash: &Problem, awaited: &[Action], solver: &Solver) -> Result<Option<Vec<Action>>> {
    let wins = |fair: Problem| solver.is_realizable(&fair.network, &fair.specification);
    if !is_smaller(clash, problem)
        || being_fair(problem, awaited, false, solver)?.map(wins).transpose()? == Some(Some(true))
    {
        return Ok(Some(awaited.to_vec()));
    }
    Ok(silence::find(problem, solver)?.map(|found| found.0))
}

/// The weakest come first, since the devices are the most likely to keep those. The last says that the `faults` cease.
fn candidates(choices: &Choices, cause: &Cause, loss: &Loss, faults: Option<Vec<Action>>) -> Vec<Candidate> {
    let (network, alphabet) = (choices.network, &choices.network.alphabet);
    let chance = |action: Action| luck::chance(network, &choices.labels, action);
    let sets = |actions: IndexSet<Action>| {
        let is_missed =
            |&action: &Action| action > Action::TICK && !loss.recurring.contains(action) && chance(action).is_some();
        alone_or_by_channel(actions.into_iter().filter(is_missed), alphabet)
    };
    let any = |actions: &[Action]| {
        let names = Vec::from_iter(entries(actions.iter().copied(), alphabet).map(quoted));
        let text = if names.len() == 1 { names.concat() } else { format!("({})", names.join(" | ")) };
        Formula::Atom { actions: alphabet.set(actions.iter().copied()), text }
    };
    // The sets in which each action gets its chance from some public ones, with a conjunct of one shape about the two.
    let shaped = |sets: &[Vec<Action>], shape: fn(Formula, Formula) -> Formula| {
        let conjunct = |&action: &Action| {
            let after = Vec::from_iter(chance(action)?.after.filter(|after| !after.is_empty())?.iter());
            Some(shape(any(&after), any(&[action])))
        };
        Vec::from_iter(
            sets.iter().filter_map(|set| Some((set.clone(), set.iter().map(conjunct).collect::<Option<_>>()?))),
        )
    };

    // What the devices could have done by themselves while the run went round, and never did.
    let (choice, end) = (loss.blame.as_ref().and_then(|blame| blame.step(&loss.run)), loss.run.end());
    let devices = IndexSet::<usize>::from_iter(loss.focus.iter().copied().chain(loss.run.devices()));
    let moves =
        choice.into_iter().chain(&loss.run.cycle).flat_map(|step| &step.moves).filter(|part| part.label != UPDATE);
    let places = moves.map(|part| (part.device, part.from)).chain(devices.iter().map(|&d| (d, end[d])));
    let missed = places.flat_map(|(device, state)| choices.moves(device, state));
    let missed = sets(missed.filter_map(|part| choices.heading(part)).collect());
    // What they owe once they have been started. Retrying is no help where a device may do nothing at all.
    let states = devices.iter().flat_map(|&d| network.components[d].machine.states().map(move |state| (d, state)));
    let starts = states.flat_map(|(device, state)| choices.moves(device, state)).filter(|part| !choices.is_free(part));
    let owed = starts.flat_map(|start| choices.moves(start.device, start.to)).filter(|part| choices.is_free(part));
    let owed = sets(
        owed.filter(|_| cause.is_idling() || cause.decisive.is_empty())
            .filter_map(|part| choices.heading(part))
            .collect(),
    );

    let answers = shaped(&owed, |start, done| Formula::Always(Box::new(implies(start, eventually(done)))));
    let retries = shaped(&missed, |start, done| implies(recurs(start), recurs(done)));
    let own = IndexSet::<&Vec<Action>>::from_iter(owed.iter().chain(&missed).filter(|set| !alphabet.is_public(set[0])));
    let recurring = own.iter().map(|&set| (set.clone(), set.iter().map(|&action| recurs(any(&[action]))).collect()));
    let ceasing =
        faults.map(|faults| (Vec::new(), vec![eventually(Formula::Always(Box::new(any(&faults).negated())))]));
    let formulas = |(actions, conjuncts)| Candidate::Formulas(actions, conjuncts);
    (answers.into_iter().map(|(actions, conjuncts)| Candidate::Answers(actions, conjuncts)))
        .chain(retries.into_iter().map(formulas))
        .chain(own.iter().filter(|set| missed.contains(set)).map(|&set| Candidate::StronglyFair(set.clone())))
        .chain(recurring.chain(ceasing).map(formulas))
        .collect()
}

/// The text of a conjunction with a conjunct for each of `actions`, by `forall` if they differ only in their number.
fn conjunction(actions: &[Action], mut conjuncts: Vec<Formula>, alphabet: &Alphabet) -> String {
    let mut shapes: IndexMap<String, Vec<i64>> = IndexMap::new();
    for (&action, conjunct) in actions.iter().zip(&conjuncts) {
        let number = alphabet.name(action).rsplit('.').next().and_then(|last| last.parse::<i64>().ok());
        let suffix = number.map(|number| format!(".{number}")).unwrap_or_default();
        let word = |word: &str| {
            let (name, closing) = word.split_at(word.trim_end_matches(')').len());
            name.strip_suffix(&suffix).map_or(word.to_owned(), |channel| format!("{channel}.i{closing}"))
        };
        let shape = Vec::from_iter(conjunct.to_string().split(' ').map(word)).join(" ");
        shapes.entry(shape).or_default().extend(number);
    }
    shapes.values_mut().for_each(|numbers| numbers.sort_unstable());
    match shapes.first() {
        _ if conjuncts.len() == 1 => conjuncts.remove(0).to_string(),
        Some((shape, numbers)) if numbers.len() == conjuncts.len() && numbers.windows(2).all(|w| w[0] + 1 == w[1]) => {
            format!("forall i : {{{}..{}}} @ ({shape})", numbers[0], numbers[numbers.len() - 1])
        }
        _ => Formula::And(conjuncts).to_string(),
    }
}
