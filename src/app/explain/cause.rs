//! The search for the cause of a "no": the decisive choice, and a coordinator that loses only to it.
//!
//! A set of the environment's choices is *decisive* if the clash can be won without them.
//! That is the counterfactual test of a cause (Halpern and Pearl, 2005), made by solving. The
//! losing run is then the checker's counterexample to a coordinator that tries its best. So all
//! of this works with any engine, whether or not it gives a counter-strategy.

use super::choices::{Choice, Choices, moves_of};
use super::clash::keeping;
use super::demands::{Mentions, has_goals, is_safety};
use super::excuse::{Duty, try_hardest};
use super::loss::Loss;
use super::solver::{Solver, shrink};
use super::vacuous::Triggers;
use super::{sight, silence};
use crate::app::vacuity::triggers::eventually;
use crate::app::vacuity::{System, permissive};
use crate::base::error::Result;
use crate::base::tuning::MOST_SHRINKING;
use crate::input::problem::Problem;
use crate::logic::{Body, Formula, deeper};
use crate::model::{Action, ActionKind, Budget, Network, Solution};

const MOST_KINDS: usize = 12;

#[derive(Default)]
pub struct Cause {
    /// The losing run has no step that the coordinator could block.
    pub is_unprovoked: bool,
    /// An atom that the clash asks for, and that no run has.
    pub unreachable: Option<Formula>,
    /// No infinite run in which these triggers fire meets the clash, even if the environment cooperates.
    pub hopeless: Option<Vec<Formula>>,
    /// The clash can be won if the devices do not put these off for ever.
    pub awaited: Vec<Action>,
    /// Without these choices the clash can be won. Empty if none were found.
    pub decisive: Vec<Choice>,
    /// Their whole kind, if it does as well to do without the others of it. A loss may then take all of them, and these last.
    pub accomplices: Vec<Action>,
    /// The clash can also be won if they are always made.
    pub either_way: bool,
    /// It can be won if they are made only finitely often.
    pub recovers: bool,
    pub loss: Option<Loss>,
}

impl Cause {
    /// `clash` is unrealizable.
    pub fn find(clash: &Problem, solver: &Solver) -> Result<Cause> {
        let (mut cause, choices) = (Cause::default(), &Choices::new(clash));
        cause.loss = Loss::unprovoked(clash, &solver.brief())?;
        if cause.loss.is_some() {
            return Ok(Cause { is_unprovoked: true, ..cause });
        }
        cause.unreachable = unreachable(clash, &solver.brief())?;
        cause.hopeless = hopeless(clash, Vec::new(), &solver.brief())?;
        let mut best = None;
        if cause.unreachable.is_none() && cause.hopeless.is_none() {
            best = cause.find_culprit(clash, choices, solver)?;
        }
        cause.find_loss(clash, best, &solver.stage("looking for the shortest losing run", 0.8))?;
        if cause.loss.as_ref().is_some_and(|loss| loss.look_alikes.is_some()) {
            let made = Vec::from_iter(moves_of(&cause.decisive));
            let rivals =
                Vec::from_iter(made.iter().flat_map(|&part| choices.rivals(part)).filter(|part| !made.contains(part)));
            cause.either_way =
                !rivals.is_empty() && solution_in(clash, choices.without(rivals), &solver.brief())?.is_some();
        }
        Ok(cause)
    }

    /// Looks for something that the devices do or fail to do. Gives a coordinator that wins otherwise.
    fn find_culprit(&mut self, clash: &Problem, choices: &Choices, solver: &Solver) -> Result<Option<Solution>> {
        if let Some((awaited, solution)) = silence::find(clash, &solver.stage("trying fairness", 0.5))? {
            self.awaited = awaited;
            return Ok(Some(solution));
        }
        let (solver, triggers) = (&solver.stage("looking for the cause", 1.0), Triggers::of(clash));
        let Some((kind, decisive, solution)) = decisive_choices(clash, choices, &triggers, solver)? else {
            let plain = triggers.all.iter().filter(|trigger| !trigger.is_premise);
            let plain = Vec::from_iter(plain.map(|trigger| trigger.formula.clone()));
            self.hopeless = if plain.is_empty() { None } else { hopeless(clash, plain, &solver.brief())? };
            return Ok(None);
        };
        let is_other =
            |choice: &&Choice| !decisive.iter().any(|own| (own.action, &own.moves) == (choice.action, &choice.moves));
        let others = Vec::from_iter(kind.iter().filter(is_other).cloned());
        if !others.is_empty() && solution_in(clash, choices.lucky(&others), &solver.brief())?.is_some() {
            self.accomplices = kind.iter().filter_map(|choice| choice.action).collect();
            self.accomplices.sort_by_key(|&action| decisive.iter().any(|choice| choice.action == Some(action)));
        }
        self.decisive = decisive;
        Ok(Some(solution))
    }

    /// Takes the losing run from the coordinator that does best. `best` wins but for the culprit.
    pub fn find_loss(&mut self, clash: &Problem, mut best: Option<Solution>, solver: &Solver) -> Result<()> {
        let (Problem { network, specification, .. }, mut second) = (clash, None);
        if self.awaited.is_empty() && (best.is_some() || !has_goals(specification)) {
            let found = try_hardest(&Choices::new(clash), specification, &self.decisive, &solver.brief())?;
            self.recovers = found.as_ref().is_some_and(|found| found.0 == Duty::Recover);
            second = found.and_then(|found| best.replace(found.1));
        } else if best.is_none()
            && (clash.guarantees.len() > 1 || !specification.forbids_ending(&network.alphabet.letters()))
        {
            // One that pursues the goals and ignores a ban shows more than one that does nothing.
            let ignored = specification.obligations.iter().max_by_key(|own| is_safety(own, specification));
            let kept = (0..clash.guarantees.len()).filter(|&part| ignored.is_none_or(|own| own.guarantee != part));
            best = solver.solution(network, &keeping(clash, &Vec::from_iter(kept)).specification)?;
        }
        let has_tried = best.is_some();
        self.loss = Loss::find(clash, best, self, solver)?;
        // One that holds out after the choice may rely on it to reach a marking, and then loses without it.
        if second.is_some() && self.loss.as_ref().is_none_or(|loss| loss.blame.is_none()) {
            self.loss = Loss::find(clash, second, self, solver)?.or(self.loss.take());
        }
        if self.loss.is_none() && has_tried {
            self.loss = Loss::find(clash, None, self, solver)?;
        }
        Ok(())
    }

    /// Whether the decisive choices change nothing, and only let the run go on.
    pub fn is_idling(&self) -> bool {
        !self.decisive.is_empty() && moves_of(&self.decisive).all(|part| part.from == part.to)
    }

    /// Takes the losing run from a coordinator that wins if the devices answer with `awaited`, and shows which lets it down.
    pub fn retry(&mut self, clash: &Problem, awaited: Vec<Action>, better: Solution, solver: &Solver) -> Result<()> {
        let mut silent = Cause { awaited, ..Cause::default() };
        silent.loss = Loss::find(clash, Some(better), &silent, solver)?;
        if silent.loss.as_ref().is_some_and(|loss| loss.blame.is_some()) {
            *self = silent;
        }
        Ok(())
    }
}

/// The network with no action urgent. Offering everything then gives it all the runs that any coordinator does.
pub fn unhurried(network: &Network) -> Network {
    Network { alphabet: network.alphabet.without_urgency(), ..network.clone() }
}

fn formulas(problem: &Problem) -> Vec<Formula> {
    let formula = |body: &Body| if let Body::Formula(formula) = body { Some(formula.clone()) } else { None };
    problem.guarantees.iter().filter_map(|guarantee| formula(&guarantee.body)).collect()
}

/// `triggers`, if no run may end and no other has them fire and meets the guarantees.
fn hopeless(clash: &Problem, triggers: Vec<Formula>, solver: &Solver) -> Result<Option<Vec<Formula>>> {
    let (network, coordinator) = (&unhurried(&clash.network), &permissive(&clash.network.alphabet));
    if !clash.specification.forbids_ending(&network.alphabet.letters()) {
        return Ok(None);
    }
    let wanted = Vec::from_iter(formulas(clash).into_iter().chain(triggers.iter().cloned().map(eventually)));
    let run =
        solver.attempt(|budget| System { network, coordinator, fairness: false }.infinite_run(&wanted, budget))?;
    Ok(matches!(run, Some(None)).then_some(triggers))
}

fn unreachable(clash: &Problem, solver: &Solver) -> Result<Option<Formula>> {
    let (network, coordinator) = (&unhurried(&clash.network), &permissive(&clash.network.alphabet));
    let (environment, mut wanted) = (System { network, coordinator, fairness: false }, Vec::new());
    formulas(clash).iter().for_each(|formula| wanted_atoms(formula, &mut wanted));
    let is_missing = |atom: &Formula, budget: &Budget| match atom {
        Formula::Atom { actions, .. } => {
            let unmet = environment.unmet_actions(actions.clone(), budget)?;
            Ok(unmet == *actions && environment.missing_actions(unmet, budget)? == *actions)
        }
        _ => Ok(environment.run(&eventually(atom.clone()), budget)?.is_none()),
    };
    for atom in wanted {
        if solver.attempt(|budget| is_missing(&atom, budget))? == Some(true) {
            return Ok(Some(atom));
        }
    }
    Ok(None)
}

/// Collects the atoms that `formula` promises will come.
fn wanted_atoms(formula: &Formula, found: &mut Vec<Formula>) {
    use Formula::*;
    deeper(|| match formula {
        Eventually(promised) | Until(_, promised) => match &**promised {
            atom @ (Atom { .. } | State { .. }) => found.push(atom.clone()),
            other => wanted_atoms(other, found),
        },
        Implies(_, duty) => wanted_atoms(duty, found),
        Always(_) | Next(_) | And(_) => formula.operands().into_iter().for_each(|part| wanted_atoms(part, found)),
        _ => {}
    })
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
    triggers: &Triggers,
    solver: &Solver,
) -> Result<Option<Decisive>> {
    let alphabet = &clash.network.alphabet;
    let devices = Mentions::of(&clash.specification, alphabet).linked_devices(&clash.network);
    let (mut kinds, mut unseen) = (Vec::new(), Vec::new());
    for kind in choices.kinds(&devices).into_iter().take(MOST_KINDS) {
        // Any guarantee can be met without its trigger, so that is a cause only for being out of sight.
        let actions = Vec::from_iter(kind.iter().filter_map(|choice| choice.action));
        if !triggers.rest_on(&actions, solver)? {
            kinds.push(kind);
        } else if !actions.iter().any(|&action| alphabet.is_seen(action))
            && sight::is_realizable_with(clash, &actions, ActionKind::Observed, &solver.brief())? == Some(true)
        {
            unseen.push(kind);
        }
    }
    let mut solution = None;
    let mut wins_without = |marked: &[Choice], solver: &Solver| -> Result<bool> {
        let found = if marked.is_empty() { None } else { solution_in(clash, choices.lucky(marked), solver)? };
        Ok(found.map(|found| solution = Some(found)).is_some())
    };
    // Each kind alone, and then all of them, in case there are several faults. Those come in their order in the script.
    let all = (kinds.len() > 1).then(|| Vec::from_iter(kinds.iter().rev().flatten().cloned()));
    let overtakings = choices.overtakings(&devices);
    for kind in unseen.iter().chain(&kinds).chain(&all).chain(overtakings.iter().take(MOST_KINDS)) {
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
