//! The run that a coordinator loses although it tries its best, and the run that looks the same and is not lost.

use std::collections::BTreeSet;

use super::cause::{formulas, mentioned};
use super::choices::{Choice, Choices, moves_of};
use super::excuse::as_buchi;
use super::run::{Run, Step};
use super::solver::Solver;
use crate::error::Result;
use crate::logic::{Formula, Nfa, Obligation, Specification};
use crate::model::{Action, ActionSet, Alphabet, Coordinator, Network, Solution, State};
use crate::problem::Problem;
use crate::vacuity::{System, permissive, triggers};
use crate::verify::{self, Counterexample};

/// How often a coordinator that gives up needlessly is made to go on.
const MOST_NUDGES: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    /// The stem breaks this part of the clash beyond repair.
    Breaks(usize),
    /// The whole infinite run does.
    Starves(usize),
    /// The run ends badly: this is the kind of its counterexample. On its way it may break an obligation of the whole problem.
    Ends(&'static str, Option<usize>),
}

pub struct Loss {
    /// Only the steps that matter.
    pub run: Run,
    pub fault: Fault,
    /// The step that makes a decisive choice.
    pub choice: Option<Step>,
    pub devices: BTreeSet<usize>,
    /// Whether steps were left out.
    pub is_abridged: bool,
    /// The actions that happen for ever, with those that were left out.
    pub recurring: ActionSet,
    /// A run without the decisive choices that looks the same to the coordinator until it is too late.
    pub twin: Option<Run>,
}

impl Loss {
    /// `best` wins unless a `decisive` choice is made. Without it, the coordinator offers everything. The clash mentions `named`.
    pub fn find(
        whole: &Problem,
        clash: &Problem,
        best: Option<Solution>,
        decisive: &[Choice],
        named: &ActionSet,
        solver: &Solver,
    ) -> Result<Option<Loss>> {
        let Problem { network, specification, .. } = clash;
        let check = |coordinator: &Solution| -> Result<_> {
            Ok(solver.attempt(|budget| verify::check_solution(network, specification, coordinator, budget))?.flatten())
        };
        let is_eager = best.is_none();
        let mut coordinator =
            best.map_or_else(|| permissive(&network.alphabet), |best| completed(best, &network.alphabet));
        let eager = if is_eager { eager_run(clash, &coordinator, named, solver)? } else { None };
        let Some(mut found) = eager.map_or_else(|| check(&coordinator), |found| Ok(Some(found)))? else {
            return Ok(None);
        };
        let is_decisive = |step: &Step| decisive.iter().any(|choice| choice.is_made_by(step));
        let (mut run, mut fault) = judged(whole, clash, &found);
        let twin = twin(&run, decisive, &coordinator, clash, solver)?;
        // A coordinator that knows that it has lost may stop at once, which would hide why it has.
        for _ in 0..MOST_NUDGES {
            if twin.is_some() || !matches!(fault, Fault::Ends("deadlock", _)) || found.escapes.is_empty() {
                break;
            }
            let Solution::Flat(machine) = &coordinator else { break };
            coordinator = Solution::Flat(offering(machine, found.coordinator, &found.escapes));
            let Some(next) = check(&coordinator)? else { break };
            let (next_run, next_fault) = judged(whole, clash, &next);
            if run.steps().any(is_decisive) && !next_run.steps().any(is_decisive) {
                break;
            }
            (found, run, fault) = (next, next_run, next_fault);
        }
        let choice = run.steps().rfind(|step| is_decisive(step)).cloned();
        let (devices, recurring) = (BTreeSet::new(), network.alphabet.set(found.cycle.iter().copied()));
        let mut loss = Loss { run, fault, choice, devices, is_abridged: false, recurring, twin };
        loss.abridge(clash, named);
        Ok(Some(loss))
    }

    fn abridge(&mut self, Problem { network, specification, .. }: &Problem, named: &ActionSet) {
        let (whole, alphabet) = (self.run.clone(), &network.alphabet);
        let mut telling = named.clone();
        self.devices.extend(self.choice.iter().flat_map(Step::devices));
        match self.fault {
            Fault::Breaks(_) => self.devices.extend(self.run.stem.last().into_iter().flat_map(Step::devices)),
            Fault::Starves(part) => {
                let own = specification.obligations.iter().filter(|obligation| obligation.guarantee == part);
                let atoms = Vec::from_iter(own.flat_map(|o| mentioned(&specification.automata[o.violation], alphabet)));
                let rules = network.rules.iter().filter(|rule| atoms.iter().any(|atom| atom.contains(rule.action)));
                // A whole channel names many devices, and those that the choice concerns say more.
                let named = BTreeSet::from_iter(rules.flat_map(|rule| &rule.parts).map(|part| part.0));
                if self.devices.is_empty() || named.len() <= 4 {
                    self.devices.extend(named);
                }
            }
            Fault::Ends(..) => {}
        }
        if self.devices.is_empty() || matches!(self.fault, Fault::Ends(..)) {
            self.devices.extend(self.run.devices());
        }
        if matches!(self.fault, Fault::Breaks(_)) && self.choice.is_some() {
            // Of a guarantee about many devices, the steps of the others are mostly harmless.
            telling =
                alphabet.set(self.run.stem.iter().rev().map(|step| step.action).filter(|&a| named.contains(a)).take(3));
        }
        self.run.slice(&mut self.devices, &telling);
        match &mut self.twin {
            Some(twin) => {
                self.run = whole.clone();
                for steps in [&mut self.run.stem, &mut self.run.cycle, &mut twin.stem] {
                    steps.retain(|step| step.devices().any(|device| self.devices.contains(&device)));
                }
            }
            None => self.run.cut_detours(|step| telling.contains(step.action) || Some(step) == self.choice.as_ref()),
        }
        self.is_abridged = self.run.steps().count() < whole.steps().count();
    }
}

/// The run up to where it is lost, and what is wrong with it.
fn judged(whole: &Problem, clash: &Problem, found: &Counterexample) -> (Run, Fault) {
    let mut run = Run::new(&clash.network, found);
    let earliest = |Problem { network, specification, .. }: &Problem| {
        let obligations = specification.obligations.iter().enumerate();
        obligations.filter_map(|(position, o)| Some((run.breaks_after(o, specification, network)?, position))).min()
    };
    // A deadlock that is the coordinator's own choice says nothing more.
    let is_over = found.guarantee.is_some() || !found.escapes.is_empty();
    let fault = match (earliest(clash).filter(|_| is_over), found.guarantee) {
        (Some((length, obligation)), _) => {
            run.truncate(length);
            Fault::Breaks(clash.specification.obligations[obligation].guarantee)
        }
        (None, Some(part)) => Fault::Starves(part),
        (None, None) => Fault::Ends(found.kind(), earliest(whole).map(|first| first.1)),
    };
    (run, fault)
}

/// A run that breaks the only part of the clash, and in which some action that it names does happen.
fn eager_run(
    clash: &Problem,
    coordinator: &Solution,
    named: &ActionSet,
    solver: &Solver,
) -> Result<Option<Counterexample>> {
    let ([part], 1) = (&formulas(clash)[..], clash.guarantees.len()) else { return Ok(None) };
    let system = System { network: &clash.network, coordinator, fairness: clash.specification.fairness };
    let assumed = triggers::assumed(&clash.assumptions).into_iter().map(|part| part.1.clone());
    let wanted: Vec<Formula> = assumed.chain([part.clone().negated(), triggers::occurs(named)]).collect();
    solver.brief().attempt(|budget| system.infinite_run(&wanted, budget)).map(Option::flatten)
}

/// A flat coordinator with a last state that offers everything, to which each observed action leads that it did not expect.
fn completed(solution: Solution, alphabet: &Alphabet) -> Solution {
    let Solution::Flat(coordinator) = &solution else { return solution };
    let free = coordinator.len() as State;
    let row = |state: State| {
        let unexpected = alphabet.observed().filter(|&action| coordinator.after(state, action).is_none());
        Vec::from_iter(coordinator.edges(state).iter().copied().chain(unexpected.map(|action| (action, free))))
    };
    Solution::Flat(
        coordinator.states().map(row).chain([alphabet.seen().map(|action| (action, free)).collect()]).collect(),
    )
}

/// The coordinator that also offers `actions` in one state, and then goes to its last.
fn offering(coordinator: &Coordinator, at: State, actions: &[Action]) -> Coordinator {
    let added =
        |state| actions.iter().filter(move |_| state == at).map(|&action| (action, coordinator.len() as State - 1));
    coordinator.states().map(|state| coordinator.edges(state).iter().copied().chain(added(state))).collect()
}

/// A run without the `decisive` choices whose seen actions are those of `run`, past such a choice and past an answer to it.
fn twin(
    run: &Run,
    decisive: &[Choice],
    coordinator: &Solution,
    clash: &Problem,
    solver: &Solver,
) -> Result<Option<Run>> {
    let (network, alphabet) = (&clash.network, &clash.network.alphabet);
    let steps = Vec::from_iter(run.steps());
    let Some(made) = steps.iter().rposition(|step| decisive.iter().any(|choice| choice.is_made_by(step))) else {
        return Ok(None);
    };
    let seen = |steps: &[&Step]| Vec::from_iter(steps.iter().map(|step| step.action).filter(|&a| alphabet.is_seen(a)));
    let (trace, before) = (seen(&steps), seen(&steps[..=made]).len());
    let answer = trace[before..].iter().position(|&action| alphabet.is_public(action));
    let (mut length, mut too_long) = (answer.map_or(trace.len(), |at| before + at + 1), trace.len() + 1);
    let lucky = Choices::new(network).without(moves_of(decisive));
    let starting = |length: usize| run_with_trace(&lucky, coordinator, &trace[..length], solver);
    let Some(mut found) = starting(length)? else { return Ok(None) };
    while length + 1 < too_long {
        let middle = (length + too_long).div_ceil(2).min(too_long - 1);
        match starting(middle)? {
            Some(longer) => (found, length) = (longer, middle),
            None => too_long = middle,
        }
    }
    // It goes on to show what the coordinator's last step, or the one that the losing run refuses, was good for.
    let mut twin = Run::new(network, &found);
    let is_refused = length == before;
    let most = twin.stem.len() + twin.cycle.len() * if length == 0 { 1 } else { length + 1 };
    let unrolled = twin.stem.iter().chain(twin.cycle.iter().cycle()).take(most);
    let places =
        Vec::from_iter(unrolled.enumerate().filter(|(_, step)| alphabet.is_seen(step.action)).map(|step| step.0));
    let last = length.checked_sub(1).and_then(|index| places.get(index)).map_or(0, |place| place + 1);
    twin.truncate(match places.get(length) {
        Some(&next) if is_refused => next + 1,
        next => next.map_or(most, |&next| next).min(last + 1),
    });
    Ok(Some(twin))
}

/// A run whose seen actions begin with `trace`.
fn run_with_trace(
    network: &Network,
    coordinator: &Solution,
    trace: &[Action],
    solver: &Solver,
) -> Result<Option<Counterexample>> {
    let alphabet = &network.alphabet;
    let unseen = alphabet.letters().difference(&alphabet.set(alphabet.seen()));
    let mut edges = Vec::from_iter(
        (0..).zip(trace).map(|(place, &action)| vec![(unseen.clone(), place), (alphabet.set([action]), place + 1)]),
    );
    edges.push(vec![(alphabet.letters(), trace.len() as State)]);
    let bad_endings =
        Nfa { initial: vec![0], accepting: (0..edges.len()).map(|place| place == trace.len()).collect(), edges };
    let mut automaton = as_buchi(&bad_endings);
    automaton.edges[trace.len()].iter_mut().for_each(|edge| edge.green = true);
    let obligations = vec![Obligation { guarantee: 0, premises: Vec::new(), violation: 0, text: String::new() }];
    let forbidding = Specification { automata: vec![automaton], obligations, bad_endings, fairness: true };
    Ok(solver.attempt(|budget| verify::check_solution(network, &forbidding, coordinator, budget))?.flatten())
}
