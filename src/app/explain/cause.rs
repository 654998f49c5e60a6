//! The search for the cause of a "no": the decisive choice, and a coordinator that loses only to it.
//!
//! A set of the environment's choices is *decisive* if the clash can be won without them.
//! That is the counterfactual test of a cause (Halpern and Pearl, 2005), made by solving. The
//! losing run is then the checker's counterexample to a coordinator that tries its best. So all
//! of this works with any engine, whether or not it gives a counter-strategy.

use super::choices::{Choice, Choices, moves_of};
use super::clash::keeping;
use super::excuse::{Duty, as_buchi, easier};
use super::loss::Loss;
use super::solver::{Solver, shrink};
use crate::app::vacuity::{System, permissive, strict};
use crate::base::error::Result;
use crate::base::tuning::MOST_SHRINKING;
use crate::input::problem::Problem;
use crate::logic::{Body, Buchi, Formula, LetterClasses, deeper};
use crate::model::Budget;
use crate::model::{Action, ActionSet, Alphabet, Network, Solution};

const MOST_KINDS: usize = 12;
/// The most steps that a coordinator is asked to survive. If it has goals, it would mostly spend them idling.
const LONGEST_SURVIVAL: usize = 128;
const LONGEST_SURVIVAL_WITH_GOALS: usize = 4;

#[derive(Default)]
pub struct Cause {
    /// No infinite run of the environment meets the clash, even if the environment cooperates.
    pub is_hopeless: bool,
    /// Without these choices the clash can be won. Empty if none were found.
    pub decisive: Vec<Choice>,
    /// Their whole kind, if it does as well to do without the others of it. A loss may then take all of them, and these last.
    pub accomplices: Vec<Action>,
    /// The clash can also be won if they are always made.
    pub either_way: bool,
    /// It can be won if they are made only finitely often.
    pub recovers: bool,
    pub loss: Option<Loss>,
    /// An atom that the clash asks for, and that no run has: its text and its actions.
    pub unreachable: Option<(String, ActionSet)>,
}

impl Cause {
    /// Whether the decisive choices change nothing, and only let the run go on.
    pub fn is_idling(&self) -> bool {
        !self.decisive.is_empty() && moves_of(&self.decisive).all(|part| part.from == part.to)
    }

    /// Takes the losing run from a coordinator that has less excuse than the one before.
    pub fn retry(&mut self, whole: &Problem, clash: &Problem, better: Solution, solver: &Solver) -> Result<()> {
        let loss = Loss::find(whole, clash, Some(better), self, &named_actions(clash, &solver.budget)?, solver)?;
        self.loss = loss.filter(|loss| loss.choice.is_some()).or(self.loss.take());
        Ok(())
    }
}

/// `clash` is an unrealizable part of `whole`.
pub fn find(whole: &Problem, clash: &Problem, solver: &Solver) -> Result<Cause> {
    let Problem { network, specification, .. } = clash;
    let (choices, offers_all) = (&Choices::new(network), &permissive(&network.alphabet));
    let environment = System { network, coordinator: offers_all, fairness: false };
    let mut cause = Cause::default();
    let brief = solver.brief();
    if specification.forbids_ending(&network.alphabet.letters()) {
        let run = brief.attempt(|budget| environment.infinite_run(&formulas(clash), budget))?;
        cause.is_hopeless = matches!(run, Some(None));
    }
    let named = named_actions(clash, &solver.budget)?;
    let mut wanted = Vec::new();
    formulas(clash).iter().for_each(|formula| wanted_atoms(formula, &mut wanted));
    let awaited = network.alphabet.set(wanted.iter().flat_map(|atom| atom.1.iter()));
    let missing =
        brief.attempt(|budget| environment.missing_actions(environment.unmet_actions(awaited, budget)?, budget))?;
    let missing = missing.unwrap_or_else(|| network.alphabet.set([]));
    cause.unreachable = wanted.into_iter().find(|atom| atom.1.is_subset(&missing));

    let mut best = None;
    if !cause.is_hopeless
        && let Some((kind, decisive, solution)) = decisive_choices(clash, choices, &named, solver)?
    {
        let others = kind.iter().filter(|choice| decisive.iter().all(|own| own.moves != choice.moves));
        let others = Vec::from_iter(others.flat_map(|choice| choice.moves.iter().copied()));
        if !others.is_empty() && solution_in(clash, choices.without(others), &solver.brief())?.is_some() {
            cause.accomplices = kind.iter().filter_map(|choice| choice.action).collect();
            cause.accomplices.sort_by_key(|&action| decisive.iter().any(|choice| choice.action == Some(action)));
        }
        (cause.decisive, best) = (decisive, Some(solution));
    }
    let solver = &solver.stage("looking for the shortest losing run", 0.8);
    let automata = clash.automata(&solver.budget)?.automata;
    let is_safety = |position: usize| strict::is_safety(&automata[position], &network.alphabet);
    let has_goals = specification.obligations.iter().any(|obligation| !is_safety(obligation.violation));
    if best.is_some() || !has_goals {
        let found = try_hardest(clash, choices, &cause.decisive, has_goals, &solver.brief())?;
        cause.recovers = found.as_ref().is_some_and(|found| found.0 == Duty::Recover);
        best = found.map(|found| found.1).or(best);
    } else if clash.guarantees.len() > 1 || !specification.forbids_ending(&network.alphabet.letters()) {
        // One that pursues the goals and ignores a ban shows more than one that does nothing.
        let ignored = specification.obligations.iter().max_by_key(|obligation| is_safety(obligation.violation));
        let kept = (0..clash.guarantees.len()).filter(|&part| ignored.is_none_or(|o| o.guarantee != part));
        best = solver.solution(network, &keeping(clash, &Vec::from_iter(kept)).specification)?;
    }
    cause.loss = Loss::find(whole, clash, best, &cause, &named, solver)?;
    if cause.loss.as_ref().is_some_and(|loss| loss.look_alikes.is_some()) {
        let made = Vec::from_iter(moves_of(&cause.decisive));
        let rivals =
            Vec::from_iter(made.iter().flat_map(|&part| choices.rivals(part)).filter(|part| !made.contains(part)));
        cause.either_way =
            !rivals.is_empty() && solution_in(clash, choices.without(rivals), &solver.brief())?.is_some();
    }
    Ok(cause)
}

fn formulas(problem: &Problem) -> Vec<Formula> {
    let formula = |body: &Body| if let Body::Formula(formula) = body { Some(formula.clone()) } else { None };
    problem.guarantees.iter().filter_map(|guarantee| formula(&guarantee.body)).collect()
}

/// The sets of actions that an automaton tells apart from the rest. Formulas seldom name termination, so its class stands for the rest.
pub fn mentioned(automaton: &Buchi, alphabet: &Alphabet) -> Vec<ActionSet> {
    let letters = LetterClasses::new(&[automaton]);
    let mut classes = vec![alphabet.set([]); letters.count()];
    let named =
        alphabet.actions().filter(|&action| action != Action::TAU && letters.of(action) != letters.of(Action::TICK));
    named.for_each(|action| classes[letters.of(action)].insert(action));
    classes.retain(|class| !class.is_empty());
    classes
}

/// What the guarantees and the finite specification mention.
fn named_actions(problem: &Problem, budget: &Budget) -> Result<ActionSet> {
    let (network, specification) = (&problem.network, problem.automata(budget)?);
    let endings = &as_buchi(&specification.bad_endings);
    let automata = specification.obligations.iter().map(|obligation| &specification.automata[obligation.violation]);
    let atoms = Vec::from_iter(automata.chain([endings]).flat_map(|automaton| mentioned(automaton, &network.alphabet)));
    Ok(network.alphabet.set(atoms.iter().flat_map(ActionSet::iter)))
}

/// Collects the atoms that `formula` promises will come.
fn wanted_atoms(formula: &Formula, found: &mut Vec<(String, ActionSet)>) {
    use Formula::*;
    deeper(|| match formula {
        Eventually(promised) | Until(_, promised) => match &**promised {
            Atom { text, actions } => found.push((text.clone(), actions.clone())),
            other => wanted_atoms(other, found),
        },
        Implies(_, duty) => wanted_atoms(duty, found),
        Always(_) | Next(_) | And(_) => formula.operands().into_iter().for_each(|part| wanted_atoms(part, found)),
        _ => {}
    })
}

/// The devices that take part in `actions`, and all that are linked to them by shared actions. All, if none does.
pub fn linked_devices(network: &Network, actions: &ActionSet) -> Vec<usize> {
    let mut linked = vec![false; network.components.len()];
    let mut rules = Vec::from_iter(network.rules.iter().filter(|rule| rule.action != Action::TICK));
    let mut before = usize::MAX;
    while std::mem::replace(&mut before, rules.len()) != rules.len() {
        rules.retain(|rule| {
            let joins = actions.contains(rule.action) || rule.parts.iter().any(|part| linked[part.0]);
            rule.parts.iter().for_each(|part| linked[part.0] |= joins);
            !joins
        });
    }
    let is_empty = !linked.contains(&true);
    (0..linked.len()).filter(|&device| linked[device] || is_empty).collect()
}

fn solution_in(clash: &Problem, network: Network, solver: &Solver) -> Result<Option<Solution>> {
    let mut changed = clash.clone();
    changed.network = network;
    solver.honest_solution(&changed)
}

/// A decisive kind, a small decisive set of that kind, and a solution for the environment without that set.
type Decisive = (Vec<Choice>, Vec<Choice>, Solution);

fn decisive_choices(
    clash: &Problem,
    choices: &Choices,
    named: &ActionSet,
    solver: &Solver,
) -> Result<Option<Decisive>> {
    let devices = linked_devices(&clash.network, named);
    let (mut kinds, overtakings) = (choices.kinds(&devices), choices.overtakings(&devices));
    kinds.truncate(MOST_KINDS);
    let mut solution = None;
    let mut wins_without = |marked: &[Choice], solver: &Solver| -> Result<bool> {
        let found =
            if marked.is_empty() { None } else { solution_in(clash, choices.without(moves_of(marked)), solver)? };
        Ok(found.map(|found| solution = Some(found)).is_some())
    };
    // Each kind alone, and then all of them, in case there are several faults. Those come in their order in the script.
    let all = (kinds.len() > 1).then(|| Vec::from_iter(kinds.iter().rev().flatten().cloned()));
    for kind in kinds.iter().chain(&all).chain(overtakings.iter().take(MOST_KINDS)) {
        for last in [false, true] {
            let marked = choices.sparing(kind, last);
            if last && marked.len() == kind.len() || !wins_without(&marked, solver)? {
                continue;
            }
            let (brief, mut questions) = (solver.brief(), 0..MOST_SHRINKING);
            let (fewest, _) =
                shrink(marked.clone(), |kept| questions.next().map(|_| wins_without(kept, &brief)).transpose())?;
            return Ok(solution.map(|solution| (marked, fewest, solution)));
        }
    }
    Ok(None)
}

/// The hardest duty after the `marked` choices that a coordinator can meet, and that coordinator.
fn try_hardest(
    clash: &Problem,
    choices: &Choices,
    marked: &[Choice],
    has_goals: bool,
    solver: &Solver,
) -> Result<Option<(Duty, Solution)>> {
    let meeting = |duty: Duty| -> Result<_> {
        let (network, specification) = easier(choices, &clash.automata(&solver.budget)?, marked, duty);
        Ok(solver.solution(&network, &specification.into())?.map(|solution| (duty, solution)))
    };
    for duty in [Duty::Recover, Duty::StaySafe].into_iter().filter(|_| has_goals) {
        if let Some(found) = meeting(duty)? {
            return Ok(Some(found));
        }
    }
    // The steps double until they are too many, and then the gap is halved.
    let (mut best, mut enough) = (None, 0);
    let is_seen =
        marked.iter().all(|choice| choice.action.is_some_and(|action| clash.network.alphabet.is_seen(action)));
    let mut too_many = 1 + match (has_goals, is_seen) {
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
