//! The missing assumption: a promise of the devices that rules the losing run out, and makes the problem realizable.

use indexmap::{IndexMap, IndexSet};

use super::cause::Cause;
use super::choices::Choices;
use super::loss::{Fault, Loss};
use super::repairs::{Repair, alone_or_by_channel, entries, trials};
use super::solver::Solver;
use crate::app::vacuity::triggers::{eventually, recurs};
use crate::app::vacuity::{luck, requirement};
use crate::base::error::Result;
use crate::input::problem::Problem;
use crate::logic::Formula;
use crate::logic::syntax::quoted;
use crate::model::{Action, Alphabet, Solution};

/// A conjunct for each of some actions.
type Candidate = (Vec<Action>, Vec<Formula>);

/// An assumption under which the problem has an honest solution, and that solution.
pub fn find(problem: &Problem, clash: &Problem, cause: &Cause, solver: &Solver) -> Result<Option<(Repair, Solution)>> {
    let Some(loss @ Loss { fault: Fault::Starves(_), .. }) = &cause.loss else { return Ok(None) };
    for (actions, conjuncts) in candidates(&Choices::new(&problem.network), cause, loss) {
        let mut solution = None;
        for trial in trials(problem, clash) {
            solution = solution_assuming(trial, Formula::And(conjuncts.clone()), solver)?;
            if solution.is_none() {
                break;
            }
        }
        if let Some(solution) = solution {
            return Ok(Some((Repair::Assume(conjunction(&actions, conjuncts, &problem.network.alphabet)), solution)));
        }
    }
    Ok(None)
}

fn solution_assuming(problem: &Problem, assumption: Formula, solver: &Solver) -> Result<Option<Solution>> {
    let mut assuming = problem.clone();
    assuming.assumptions.push(requirement(assumption));
    let Some(specification) = solver.attempt(|budget| assuming.specify(budget))? else {
        return Ok(None);
    };
    assuming.specification = specification;
    solver.honest_solution(&assuming)
}

/// The weakest come first, since the devices are the most likely to keep those.
fn candidates(choices: &Choices, cause: &Cause, loss: &Loss) -> Vec<Candidate> {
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
    let moves = loss.choice.iter().chain(&loss.run.cycle).flat_map(|step| &step.moves);
    let places = moves.map(|part| (part.device, part.from)).chain(loss.devices.iter().map(|&d| (d, loss.run.end[d])));
    let missed = places.flat_map(|(device, state)| choices.moves(device, state));
    let missed = sets(missed.filter_map(|part| choices.heading(part)).collect());
    // What they owe once they have been started. Retrying is no help where a device may do nothing at all.
    let states = loss.devices.iter().flat_map(|&d| network.components[d].machine.states().map(move |state| (d, state)));
    let starts = states.flat_map(|(device, state)| choices.moves(device, state)).filter(|part| !choices.is_free(part));
    let owed = starts.flat_map(|start| choices.moves(start.device, start.to)).filter(|part| choices.is_free(part));
    let owed = sets(owed.filter(|_| cause.is_idling()).filter_map(|part| choices.heading(part)).collect());

    let mut all = shaped(&owed, |start, done| Formula::Always(Box::new(implies(start, eventually(done)))));
    all.extend(shaped(&missed, |start, done| implies(recurs(start), recurs(done))));
    let plain =
        IndexSet::<&Vec<Action>>::from_iter(owed.iter().chain(&missed).filter(|set| !alphabet.is_public(set[0])));
    all.extend(plain.into_iter().map(|set| (set.clone(), set.iter().map(|&action| recurs(any(&[action]))).collect())));
    let faults = Vec::from_iter(cause.decisive.iter().filter_map(|choice| choice.action));
    if cause.recovers && faults.len() == cause.decisive.len() {
        all.push((Vec::new(), vec![eventually(Formula::Always(Box::new(any(&faults).negated())))]));
    }
    all
}

fn implies(premise: Formula, conclusion: Formula) -> Formula {
    Formula::Implies(Box::new(premise), Box::new(conclusion))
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
