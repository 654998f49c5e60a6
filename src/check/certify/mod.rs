//! The checker for counter-strategies. It shares nothing with the engines.
//!
//! A plain subset construction follows the strategy and collects, after each trace of public
//! and observed actions, the runs that the environment may be on. The strategy wins if
//!
//! 1. every node's threat can be carried out from each set that comes with it
//!    ([`threat`]), unless the node goes on by an observed action,
//! 2. every infinite path is the trace of a bad run ([`closure`]), and
//! 3. a path that ends in observed actions only has a bad run that is fair ([`stall`]).
//!
//! Then a coordinator meets a threat, or withholds the demanded actions for ever
//! and meets that fair run, or synchronises for ever, which makes any run fair.

mod closure;
mod runs;
mod stall;
#[cfg(test)]
mod tests;
mod threat;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

pub use runs::{Move, Runs, Thread};
pub use threat::{Threat, find_threat};

use self::closure::{Plays, good_loop};
use crate::base::error::Result;
use crate::logic::Automata;
use crate::model::{Action, Alphabet, Budget, CounterStrategy, Machine, Network, State};

/// `None` if `strategy` beats every coordinator, and otherwise its flaw.
pub fn check(
    network: &Network,
    specification: &Automata,
    strategy: &CounterStrategy,
    budget: &Budget,
) -> Result<Option<String>> {
    let alphabet = &network.alphabet;
    if let Some(flaw) = malformed(strategy, alphabet) {
        return Ok(Some(flaw.to_owned()));
    }
    if alphabet.has_urgent() {
        return Ok(Some("it does not say how it answers each offer of urgent actions".to_owned()));
    }
    let mut runs = Runs::new(network, specification, budget)?;
    // A node of the strategy, and the threads that come with it.
    let mut positions = IndexSet::<(State, Vec<Thread>), FxBuildHasher>::from_iter([(0, runs.start()?)]);
    let (mut machine, mut parents) = (Machine::default(), vec![None]);
    while let Some((node, threads)) = positions.get_index(machine.len()).cloned() {
        let position = machine.len() as State;
        let demanded = alphabet.set(strategy.offers(node));
        if strategy.observed_move(node, alphabet).is_none() && find_threat(&mut runs, &threads, &demanded)?.is_none() {
            let (trace, demanded) = (spell(trace(&parents, position), alphabet), spell(demanded.iter(), alphabet));
            return Ok(Some(format!("after <{trace}> a coordinator can safely offer all but {{{demanded}}}")));
        }
        let mut edges = Vec::new();
        for &(action, next) in strategy.edges(node) {
            let (target, new) = positions.insert_full((next, runs.after(&threads, action)?));
            parents.extend(new.then_some(Some((position, action))));
            edges.push((action, target as State));
        }
        machine.push_state(edges);
    }
    let plays = Plays { machine, threads: positions.into_iter().map(|position| position.1).collect() };
    let mut flaw = good_loop(&mut runs, &plays)?;
    if flaw.is_none() && specification.fairness {
        let stalling = stall::stalling(&mut runs, &plays)?;
        flaw = good_loop(&mut runs, &stalling)?;
    }
    Ok(flaw.map(|(position, cycle)| {
        let (stem, cycle) = (spell(trace(&parents, position), alphabet), spell(cycle, alphabet));
        format!("no fair run that repeats <{cycle}> for ever after <{stem}> breaks the specification")
    }))
}

/// The actions on the way to a position, given how each was first reached.
fn trace(parents: &[Option<(State, Action)>], position: State) -> Vec<Action> {
    let steps = std::iter::successors(parents[position as usize], |step| parents[step.0 as usize]);
    let mut trace: Vec<Action> = steps.map(|step| step.1).collect();
    trace.reverse();
    trace
}

fn malformed(strategy: &CounterStrategy, alphabet: &Alphabet) -> Option<&'static str> {
    let is_seen = |action: Action| action.index() < alphabet.len() && alphabet.is_seen(action);
    let observed = |node| strategy.offers(node).filter(|&action| alphabet.is_observed(action)).count();
    if strategy.len() == 0 || strategy.transitions().any(|(_, _, to)| to as usize >= strategy.len()) {
        Some("it refers to a state that it does not have")
    } else if !strategy.transitions().all(|(_, action, _)| is_seen(action)) {
        Some("it waits for an action that is not public or observed")
    } else if strategy.states().any(|node| observed(node) > 1) {
        Some("it has two observed actions in one state")
    } else if strategy.transitions().any(|(from, action, _)| strategy.edges_on(from, action).len() > 1) {
        Some("it is not deterministic")
    } else {
        None
    }
}

fn spell(actions: impl IntoIterator<Item = Action>, alphabet: &Alphabet) -> String {
    actions.into_iter().map(|action| alphabet.name(action)).collect::<Vec<_>>().join(", ")
}
