//! The run that looks to the coordinator like a lost one, and is not lost.

use super::run::{Run, Step};
use super::solver::Solver;
use crate::base::error::Result;
use crate::check::verify::Counterexample;
use crate::logic::{Automata, Nfa, Obligation, Specification};
use crate::model::{Action, Network, Solution, State};

/// A run of `lucky`, which makes no decisive choice, with the seen actions of `run` until past such a choice and an answer to it.
/// Its steps are those of the whole `network`.
pub fn find(
    run: &Run,
    is_decisive: &dyn Fn(&Step) -> bool,
    [network, lucky]: [&Network; 2],
    coordinator: &Solution,
    solver: &Solver,
) -> Result<Option<Run>> {
    let (alphabet, steps) = (&lucky.alphabet, Vec::from_iter(run.steps()));
    let Some(made) = steps.iter().rposition(|step| is_decisive(step)) else { return Ok(None) };
    let seen = |steps: &[&Step]| Vec::from_iter(steps.iter().map(|step| step.action).filter(|&a| alphabet.is_seen(a)));
    let (trace, before) = (seen(&steps), seen(&steps[..=made]).len());
    let answer = trace[before..].iter().position(|&action| alphabet.is_public(action));
    let (mut length, mut too_long) = (answer.map_or(trace.len(), |at| before + at + 1), trace.len() + 1);
    let starting = |length: usize| run_with_trace(lucky, coordinator, &trace[..length], solver);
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
    let mut automaton = bad_endings.without_acceptance();
    automaton.edges[trace.len()].iter_mut().for_each(|edge| edge.green = true);
    let obligations = vec![Obligation { guarantee: 0, premises: Vec::new(), violation: 0, text: String::new() }];
    let forbidding =
        Specification::from(Automata { automata: vec![automaton], obligations, bad_endings, fairness: true });
    Ok(solver.attempt(|budget| crate::check::find_counterexample(network, &forbidding, coordinator, budget))?.flatten())
}
