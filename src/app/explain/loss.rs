//! The run that a coordinator loses although it tries its best, cut down to the steps that matter.
//!
//! Invariant: a cut is made only if what is left replays as a run with the same fault and the same culprit.

use std::collections::BTreeSet;

use super::blame::Blame;
use super::cause::Cause;
use super::choices::Choices;
use super::demands::{Mentions, add_premise, atom};
use super::replay::Fault;
use super::run::{Run, Step};
use super::solver::{Solver, shrink};
use super::twin;
use crate::app::vacuity::permissive;
use crate::app::vacuity::triggers::{eventually, occurs};
use crate::base::error::Result;
use crate::base::tuning::MOST_NUDGES;
use crate::check::find_counterexample;
use crate::check::verify::Counterexample;
use crate::input::problem::Problem;
use crate::logic::{FiniteBody, FiniteRequirement, Formula, Specification};
use crate::model::guarded::Condition;
use crate::model::{Action, ActionSet, Alphabet, Budget, Coordinator, Guarded, Network, Solution, State};

/// If a part of the clash names more devices than this, it says little about which of them matter.
const FEW_DEVICES: usize = 4;
/// A coordinator with variables is listed if it has at most this many states.
const MOST_LISTED: usize = 4096;

pub struct Loss {
    /// A run of the whole network.
    pub run: Run,
    /// By positions in the specification of the clash.
    pub fault: Fault,
    pub blame: Option<Blame>,
    /// The devices that the story is about.
    pub focus: BTreeSet<usize>,
    /// Whether steps were left out.
    pub is_abridged: bool,
    /// The actions that happen for ever, with those that were left out.
    pub recurring: ActionSet,
    /// A losing run and its twin, which makes no decisive choice.
    pub look_alikes: Option<[Run; 2]>,
}

impl Loss {
    /// A run to a forbidden or blocking state that has no public step, and so happens under every coordinator.
    pub fn unprovoked(clash: &Problem, solver: &Solver) -> Result<Option<Loss>> {
        let (network, Specification { invariants, marked, .. }) = (&clash.network, &clash.specification);
        let alphabet = &network.alphabet;
        let idle = Solution::Flat([alphabet.observed().map(|action| (action, 0))].into_iter().collect());
        let tests = [
            (Specification { invariants: invariants.clone(), ..Specification::default() }, idle),
            (Specification { marked: marked.clone(), ..Specification::default() }, permissive(alphabet)),
        ];
        for (specification, coordinator) in tests.iter().filter(|test| test.0.reads_states() && !alphabet.has_urgent())
        {
            let found = solver.attempt(|budget| find_counterexample(network, specification, coordinator, budget))?;
            let loss = found.flatten().and_then(|found| judged(clash, &found));
            let loss = loss.map(|(run, fault)| Loss::new(clash, &run, fault, &Cause::default()));
            if let Some(loss) = loss.filter(|loss| !loss.run.steps().any(|step| alphabet.is_public(step.action))) {
                return Ok(Some(loss));
            }
        }
        Ok(None)
    }

    /// `best` wins but for the culprit. Without it, the coordinator offers everything.
    pub fn find(clash: &Problem, best: Option<Solution>, cause: &Cause, solver: &Solver) -> Result<Option<Loss>> {
        let Problem { network, specification, .. } = clash;
        let (alphabet, lucky) = (&network.alphabet, &Choices::new(clash).lucky(&cause.decisive));
        let check = |network: &Network, coordinator: &Solution| {
            solver.attempt(|budget| find_counterexample(network, specification, coordinator, budget))
        };
        let then = |rest, &action: &Action| eventually(Formula::And(vec![atom([action], alphabet), rest]));
        // A coordinator that knows nothing of the goal says most on a run that gets somewhere. One that relies
        // on a single device loses as soon as that fails, though the others could have stood in for it.
        let wish = match best {
            None => Some(occurs(&Mentions::of(specification, alphabet).actions)),
            Some(_) if cause.accomplices.is_empty() => None,
            Some(_) => Some(cause.accomplices.iter().rev().fold(Formula::True, then)),
        };
        let mut coordinator =
            best.map_or_else(|| Ok(permissive(alphabet)), |best| completed(best, alphabet, solver))?;
        let lose = |coordinator: &Solution| -> Result<_> {
            let Some(found) = check(network, coordinator)?.flatten() else { return Ok(None) };
            let wish = wish.clone().filter(|_| found.guarantee.is_some() || !cause.accomplices.is_empty());
            let better = wish.map(|wish| wishful_loss(clash, coordinator, wish, &solver.brief())).transpose()?;
            Ok(better.flatten().or(Some(found)))
        };
        let Some(mut found) = lose(&coordinator)? else { return Ok(None) };
        // A coordinator that knows that it has lost may stop at once, which would hide why it has.
        for _ in 0..MOST_NUDGES {
            let Solution::Flat(machine) = &coordinator else { break };
            let gives_up = matches!(judged(clash, &found), Some((run, Fault::Ends(_))) if run.ending() == "deadlock");
            if found.escapes.is_empty() || !gives_up {
                break;
            }
            let nudged = Solution::Flat(offering(machine, found.coordinator, &found.escapes));
            if !cause.decisive.is_empty() && !matches!(check(lucky, &nudged)?, Some(None)) {
                break;
            }
            let Some(next) = lose(&nudged)? else { break };
            (coordinator, found) = (nudged, next);
        }
        let Some((whole, fault)) = judged(clash, &found) else { return Ok(None) };
        let mut loss = Loss::new(clash, &whole, fault, cause);
        let is_decisive = |step: &Step| cause.decisive.iter().any(|choice| choice.is_made_by(step));
        if let Some(twin) = twin::find(&whole, &is_decisive, [network, lucky], &coordinator, solver)?
            && matches!(check(lucky, &coordinator)?, Some(None))
        {
            loss.look_alikes = Some(loss.narrowed([whole, twin], clash));
        }
        Ok(Some(loss))
    }

    /// `whole` shows `fault`.
    pub fn new(clash: &Problem, whole: &Run, fault: Fault, cause: &Cause) -> Loss {
        let (Problem { network, specification, .. }, choices) = (clash, &Choices::new(clash));
        let blame = Blame::find(whole, cause, choices);
        let mut focus = blame.as_ref().map(|blame| blame.devices(whole)).unwrap_or_default();
        if matches!(fault, Fault::Breaks(_) | Fault::Forbidden(_)) {
            focus.extend(whole.stem.last().into_iter().flat_map(Step::devices));
        }
        let mentions = Mentions::of(specification, &network.alphabet);
        if matches!(fault, Fault::Starves(_)) {
            for obligation in &specification.obligations {
                let mut own = Mentions::none(&network.alphabet);
                own.add_property(&specification.properties[obligation.violation]);
                focus.extend(Some(own.cast(network)).filter(|cast| cast.len() <= FEW_DEVICES).into_iter().flatten());
            }
        }
        // A loop without a public action might be unfair to what the coordinator offers.
        let is_busy = |run: &Run| run.cycle.iter().any(|step| network.alphabet.is_public(step.action));
        let culprit = |blame: Option<Blame>, run: &Run| blame.map(|own| (own.device(), own.step(run).cloned()));
        let will_do = |run: &Run| {
            run.shows(fault, network, specification)
                && (is_busy(run) || !is_busy(whole) || !specification.fairness)
                && culprit(Blame::find(run, cause, choices), run) == culprit(blame.clone(), whole)
        };
        let choice = blame.as_ref().and_then(|blame| blame.step(whole));
        let run = abridged(whole, fault, &focus, &mentions, |step| Some(step) == choice, will_do);
        if focus.is_empty() {
            focus.extend(run.steps().next_back().into_iter().flat_map(Step::devices));
        }
        let (blame, is_abridged) = (Blame::find(&run, cause, choices), run.steps().count() < whole.steps().count());
        let recurring = network.alphabet.set(whole.cycle.iter().map(|step| step.action));
        Loss { run, fault, blame, focus, is_abridged, recurring, look_alikes: None }
    }

    /// A losing run and its twin, without the devices that have nothing to do with this loss in either.
    fn narrowed(&self, runs: [Run; 2], Problem { network, specification, .. }: &Problem) -> [Run; 2] {
        let both = Run { stem: runs.iter().flat_map(Run::steps).cloned().collect(), ..self.run.clone() };
        let own = self.run.devices();
        let devices = both.groups().into_iter().filter(|group| !group.is_disjoint(&own)).flatten().collect();
        let narrow = [runs[0].projected(&devices), runs[1].projected(&devices)];
        if narrow[0].shows(self.fault, network, specification) && narrow[1].exists(network) { narrow } else { runs }
    }
}

/// The shortest form of `whole` that is found and `will_do`. The clash `mentions` the steps that are the last to go.
fn abridged(
    whole: &Run,
    fault: Fault,
    focus: &BTreeSet<usize>,
    mentions: &Mentions,
    is_choice: impl Fn(&Step) -> bool,
    will_do: impl Fn(&Run) -> bool,
) -> Run {
    let mut run = whole.clone();
    let is_named = |step: &Step| is_choice(step) || mentions.actions.contains(step.action);
    // Where a run ends or blocks, all devices count.
    if !matches!(fault, Fault::Ends(_) | Fault::Blocks(_)) {
        let with = |kept: &[BTreeSet<usize>]| whole.projected(&kept.iter().flatten().chain(focus).copied().collect());
        let (own, others): (Vec<_>, Vec<_>) = whole.groups().into_iter().partition(|group| !group.is_disjoint(focus));
        let needed = shrink(others.clone(), |kept| Ok(Some(will_do(&with(&[&own, kept].concat())))));
        run = Some(with(&[own, needed.map_or(others, |needed| needed.0)].concat())).filter(&will_do).unwrap_or(run);
    }
    if matches!(fault, Fault::Breaks(_) | Fault::Forbidden(_)) {
        let is_last = |step: &Step| whole.stem.last() == Some(step);
        let slices = [
            run.sliced(BTreeSet::new(), |step| is_choice(step) || is_last(step)),
            run.sliced(mentions.devices.clone(), |step| is_named(step) || is_last(step)),
        ];
        run = slices.into_iter().find(&will_do).unwrap_or(run);
        run.cut_detours(&is_choice, &will_do);
    } else {
        run.cut_detours(|step| mentions.actions.contains(step.action), &will_do);
    }
    run
}

/// The run up to where it is lost, and what is wrong with it. `None` if it does not replay.
fn judged(Problem { network, specification, .. }: &Problem, found: &Counterexample) -> Option<(Run, Fault)> {
    let mut run = Run::new(network, found);
    // A deadlock that is the coordinator's own choice says nothing more.
    let is_over = found.guarantee.is_some() || !found.escapes.is_empty() || !specification.marked.is_empty();
    let forbidden = run.first_forbidden(specification).map(|(length, own)| (length, Fault::Forbidden(own)));
    let broken = || run.breaches(specification).into_iter().min().filter(|_| is_over);
    let fault = if let Some((length, fault)) =
        forbidden.or_else(|| broken().map(|(length, own)| (length, Fault::Breaks(own))))
    {
        run.truncate(length);
        fault
    } else if let Some(marking) = found.marking {
        Fault::Blocks(marking)
    } else if let Some(obligation) = found.obligation {
        Fault::Starves(obligation)
    } else if found.starves {
        Fault::Preempts(run.preempted(network)?)
    } else {
        Fault::Ends(run.unmet_endings(specification).next()?)
    };
    (found.blocked.is_none() && run.shows(fault, network, specification)).then_some((run, fault))
}

/// A run that breaks the clash and satisfies `wish`.
fn wishful_loss(
    clash: &Problem,
    coordinator: &Solution,
    wish: Formula,
    solver: &Solver,
) -> Result<Option<Counterexample>> {
    let mut wishful = Specification { finite: Vec::new(), ..clash.specification.clone() };
    if clash.specification.forbids_ending(&clash.network.alphabet.letters()) {
        wishful.finite.push(FiniteRequirement::new("", FiniteBody::Formula(wish.clone().negated())));
    }
    add_premise(&mut wishful, wish, |_| true);
    Ok(solver.attempt(|budget| find_counterexample(&clash.network, &wishful, coordinator, budget))?.flatten())
}

/// A coordinator that blocks no observed action. A flat one gets a last state that offers everything, to which
/// each one leads that it did not expect. One with too many states to list ignores them.
fn completed(solution: Solution, alphabet: &Alphabet, solver: &Solver) -> Result<Solution> {
    let coordinator = match solution {
        Solution::Flat(coordinator) => coordinator,
        Solution::Variables(guarded) => match solver.attempt(|budget: &Budget| guarded.flatten(MOST_LISTED, budget))? {
            Some(Some(coordinator)) => coordinator,
            _ => return Ok(Solution::Variables(ignoring(guarded, alphabet))),
        },
    };
    let free = coordinator.len() as State;
    let row = |state: State| {
        let unexpected = alphabet.observed().filter(|&action| coordinator.after(state, action).is_none());
        Vec::from_iter(coordinator.edges(state).iter().copied().chain(unexpected.map(|action| (action, free))))
    };
    Ok(Solution::Flat(
        coordinator.states().map(row).chain([alphabet.seen().map(|action| (action, free)).collect()]).collect(),
    ))
}

fn ignoring(mut guarded: Guarded, alphabet: &Alphabet) -> Guarded {
    guarded.guards.retain(|guard| alphabet.is_public(guard.0));
    guarded.guards.extend(alphabet.observed().map(|action| (action, Condition::TRUE)));
    guarded.guards.sort_by_key(|guard| guard.0);
    for variable in &mut guarded.variables {
        let (machine, heard) =
            (&variable.machine, Vec::from_iter(alphabet.observed().filter(|&a| variable.mentions(a))));
        let row = |value: State| {
            let unexpected = heard.iter().filter(move |&&action| machine.after(value, action).is_none());
            machine.edges(value).iter().copied().chain(unexpected.map(move |&action| (action, value)))
        };
        variable.machine = machine.states().map(row).collect();
    }
    guarded
}

/// The coordinator that also offers `actions` in one state, and then goes to its last.
fn offering(coordinator: &Coordinator, at: State, actions: &[Action]) -> Coordinator {
    let added =
        |state| actions.iter().filter(move |_| state == at).map(|&action| (action, coordinator.len() as State - 1));
    coordinator.states().map(|state| coordinator.edges(state).iter().copied().chain(added(state))).collect()
}
