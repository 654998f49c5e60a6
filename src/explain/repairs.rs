//! Single changes that make a problem realizable. The losing run suggests them, and solving confirms each.

use indexmap::{IndexMap, IndexSet};

use super::cause::Cause;
use super::choices::Choices;
use super::loss::{Fault, Loss};
use super::run::Step;
use super::sight::is_realizable_with;
use super::solver::Solver;
use super::wording;
use crate::error::Result;
use crate::logic::syntax::quoted;
use crate::logic::{BuiltinTranslator, Formula};
use crate::model::{Action, ActionKind, Alphabet};
use crate::problem::Problem;
use crate::vacuity::triggers::{eventually, recurs};
use crate::vacuity::{luck, requirement};

/// How many channels are tried for each kind of change.
const MOST_CHANNELS: usize = 4;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Repair {
    Observe(Vec<Action>),
    Control(Vec<Action>),
    /// With the text of the formula.
    Assume(String),
}

impl Repair {
    pub fn kind(&self) -> &'static str {
        match self {
            Repair::Observe(_) => "observe",
            Repair::Control(_) => "control",
            Repair::Assume(_) => "assume",
        }
    }

    /// The change, and how to write it.
    pub fn advice(&self, alphabet: &Alphabet) -> String {
        let names = |actions: &[Action]| wording::action_set(actions.iter().copied(), alphabet);
        match self {
            Repair::Observe(actions) => {
                let entries =
                    Vec::from_iter(entries(alphabet.observed().chain(actions.iter().copied()), alphabet).map(string));
                format!("observe {}: observed = [{}]", names(actions), entries.join(", "))
            }
            Repair::Control(actions) => {
                let it = if actions.len() == 1 { "it" } else { "them" };
                let how = match alphabet.kind(actions[0]) {
                    ActionKind::Hidden => format!("do not hide {it}"),
                    ActionKind::Observed => format!("take {it} out of `observed`"),
                    _ => format!("take {it} out of `private`"),
                };
                format!("make {} public, so that the coordinator can block {it}: {how}", names(actions))
            }
            Repair::Assume(text) => format!("assume more of the devices: add {} to `assumptions`", string(text)),
        }
    }
}

/// A string as a problem file spells it.
fn string(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// The entries of a list that names exactly these actions.
fn entries(actions: impl Iterator<Item = Action>, alphabet: &Alphabet) -> impl Iterator<Item = &str> {
    let all = wording::by_channel(alphabet.actions(), alphabet);
    wording::by_channel(actions, alphabet).into_iter().flat_map(move |(channel, members)| match members.len() {
        count if count > 1 && count == all[channel].len() => vec![channel],
        _ => members.iter().map(|&action| alphabet.name(action)).collect(),
    })
}

/// For each of the first few channels of `actions`, its first action and then all of its kind.
fn alone_or_by_channel(actions: impl Iterator<Item = Action>, alphabet: &Alphabet) -> Vec<Vec<Action>> {
    let all = wording::by_channel(alphabet.actions(), alphabet);
    let mut sets = IndexSet::new();
    for (channel, members) in wording::by_channel(actions, alphabet).into_iter().take(MOST_CHANNELS) {
        let alike = all[channel].iter().copied().filter(|&action| alphabet.kind(action) == alphabet.kind(members[0]));
        sets.extend([vec![members[0]], alike.collect()]);
    }
    sets.into_iter().collect()
}

/// The problems on which a change is tried: first the clash, which is cheaper, unless it is all there is.
fn trials<'p>(problem: &'p Problem, clash: &'p Problem) -> impl Iterator<Item = &'p Problem> {
    let is_smaller = clash.specification.obligations.len() < problem.specification.obligations.len();
    is_smaller.then_some(clash).into_iter().chain([problem])
}

/// Some actions of the losing run that it is enough to be able to block.
pub fn control(problem: &Problem, clash: &Problem, loss: &Loss, solver: &Solver) -> Result<Option<Repair>> {
    let alphabet = &problem.network.alphabet;
    let can_change = |&action: &Action| match alphabet.kind(action) {
        ActionKind::Hidden => alphabet.find_visible(alphabet.name(action)).is_none(),
        kind => matches!(kind, ActionKind::Private | ActionKind::Observed),
    };
    // Past a decisive choice come only its effects, such as the error that a guarantee forbids.
    let others = loss.run.steps().rev().filter(|_| loss.choice.is_none());
    let actions = loss.choice.iter().chain(others).map(|step| step.action).filter(can_change);
    let mut sets = alone_or_by_channel(actions, alphabet);
    sets.sort_by_key(Vec::len);
    'sets: for actions in sets {
        for trial in trials(problem, clash) {
            if is_realizable_with(trial, &actions, ActionKind::Public, solver)? != Some(true) {
                continue 'sets;
            }
        }
        return Ok(Some(Repair::Control(actions)));
    }
    Ok(None)
}

/// An assumption that rules the losing run out, and that the coordinator need not make false.
pub fn assume(
    problem: &Problem,
    clash: &Problem,
    cause: &Cause,
    loss: &Loss,
    solver: &Solver,
) -> Result<Option<Repair>> {
    let Fault::Starves(_) = loss.fault else { return Ok(None) };
    let (network, alphabet) = (&problem.network, &problem.network.alphabet);
    let choices = Choices::new(network);
    // What the devices could have done by themselves while the run went round, and never did.
    let moves = loss.choice.iter().chain(&loss.run.cycle).flat_map(|step| &step.moves);
    let places = moves.map(|part| (part.device, part.from)).chain(loss.devices.iter().map(|&d| (d, loss.run.end[d])));
    let started = loss.run.stem.iter().rev().filter(|step| alphabet.is_public(step.action)).flat_map(Step::devices);
    let put_off = Vec::from_iter(started.filter_map(|device| loss.run.put_off(network, device)));
    let missed =
        places.flat_map(|(device, state)| choices.moves(device, state)).filter_map(|part| choices.heading(part));
    let chance = |action: Action| luck::chance(network, &choices.labels, action);
    let missed = IndexSet::<Action>::from_iter(
        put_off
            .iter()
            .copied()
            .chain(missed)
            .filter(|&action| action > Action::TICK && !loss.recurring.contains(action)),
    );
    let sets = alone_or_by_channel(missed.into_iter().filter(|&action| chance(action).is_some()), alphabet);

    let any = |actions: &[Action]| {
        let names = Vec::from_iter(entries(actions.iter().copied(), alphabet).map(quoted));
        let text = if names.len() == 1 { names.concat() } else { format!("({})", names.join(" | ")) };
        Formula::Atom { actions: alphabet.set(actions.iter().copied()), text }
    };
    let is_certain = |action: Action| {
        let states = loss.devices.iter().flat_map(|&device| choices.moves(device, loss.run.end[device]));
        let channel = |action| wording::channel(action, alphabet);
        let mut own = states.filter(|part| choices.actions(part).any(|other| channel(other) == channel(action)));
        own.all(|part| choices.rivals(part).next().is_none())
    };
    let retrying = |&action: &Action| {
        let after = Vec::from_iter(chance(action)?.after.filter(|after| !after.is_empty())?.iter());
        let implies = |a, b| Formula::Implies(Box::new(a), Box::new(b));
        // Retrying is no help where a device that has been started does nothing at all.
        Some(
            match put_off.iter().any(|&lazy| wording::channel(lazy, alphabet) == wording::channel(action, alphabet))
                && is_certain(action)
            {
                true => Formula::Always(Box::new(implies(any(&after), eventually(any(&[action]))))),
                false => implies(recurs(any(&after)), recurs(any(&[action]))),
            },
        )
    };
    // The weaker an assumption is, the more likely the devices meet it.
    let weak = sets.iter().filter_map(|set| Some((set.clone(), set.iter().map(retrying).collect::<Option<_>>()?)));
    let plain = sets.iter().map(|set| (set.clone(), set.iter().map(|&action| recurs(any(&[action]))).collect()));
    let faults = Vec::from_iter(cause.decisive.iter().filter_map(|choice| choice.action));
    let calm = (cause.recovers && faults.len() == cause.decisive.len())
        .then(|| (Vec::new(), vec![Formula::Eventually(Box::new(Formula::Always(Box::new(any(&faults).negated()))))]));
    'candidates: for (actions, conjuncts) in weak.chain(plain).chain(calm) {
        let conjuncts: Vec<Formula> = conjuncts;
        for trial in trials(problem, clash) {
            let mut assuming = trial.clone();
            assuming.assumptions.push(requirement(Formula::And(conjuncts.clone())));
            let specification = solver.attempt(|budget| assuming.specify(&BuiltinTranslator, budget))?;
            let Some(specification) = specification else { continue 'candidates };
            assuming.specification = specification;
            if solver.honest_solution(&assuming)?.is_none() {
                continue 'candidates;
            }
        }
        return Ok(Some(Repair::Assume(conjunction(&actions, conjuncts, alphabet))));
    }
    Ok(None)
}

/// The text of a conjunction with a conjunct for each of `actions`, by `forall` if they differ only in their number.
fn conjunction(actions: &[Action], mut conjuncts: Vec<Formula>, alphabet: &Alphabet) -> String {
    let mut shapes: IndexMap<String, Vec<i64>> = IndexMap::new();
    for (&action, conjunct) in actions.iter().zip(&conjuncts) {
        let number = alphabet.name(action).rsplit('.').next().and_then(|last| last.parse::<i64>().ok());
        let suffix = number.map(|number| format!(".{number}")).unwrap_or_default();
        let word = |word: &str| word.strip_suffix(&suffix).map_or(word.to_owned(), |channel| format!("{channel}.i"));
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
