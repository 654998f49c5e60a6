//! Shows that the plays which end in nothing but observed actions have a bad run that is fair.
//!
//! A node has at most one observed action, so such a play ends in a simple cycle. The
//! coordinator offers none of the public actions that the nodes of the cycle demand. So a
//! run is fair if it stays in states that enable no others.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::Plays;
use super::runs::{Runs, Thread};
use crate::base::error::Result;
use crate::model::{Action, State};

/// A position, and a cycle of observed actions from it on which no fair run is bad.
pub(super) fn unfair_loop(runs: &mut Runs, plays: &Plays) -> Result<Option<(State, Vec<Action>)>> {
    let alphabet = runs.alphabet();
    let mut visited = vec![false; plays.machine.len()];
    for start in plays.machine.states().filter(|_| runs.specification.fairness) {
        let (mut path, mut here) = (Vec::new(), start);
        while !std::mem::replace(&mut visited[here as usize], true)
            && let Some((action, next)) = plays.machine.observed_move(here, alphabet)
        {
            path.push((here, action));
            here = next;
        }
        if let Some(first) = path.iter().position(|step| step.0 == here)
            && !has_fair_bad_run(runs, plays, &path[first..])?
        {
            return Ok(Some((here, path[first..].iter().map(|step| step.1).collect())));
        }
    }
    Ok(None)
}

fn has_fair_bad_run(runs: &mut Runs, plays: &Plays, cycle: &[(State, Action)]) -> Result<bool> {
    let mut vertices: IndexSet<(usize, Thread), FxBuildHasher> = IndexSet::default();
    for (place, &(position, _)) in cycle.iter().enumerate() {
        let demanded = runs.alphabet().set(plays.machine.offers(position));
        for &thread in plays.threads(position) {
            if runs.point(thread).obligation.is_some() && runs.enables_only(thread, &demanded)? {
                vertices.insert((place, thread));
            }
        }
    }
    let mut arcs = Vec::new();
    for &(place, thread) in &vertices {
        let (private, observed) = (runs.private_moves(thread)?, runs.moves_on(thread, cycle[place].1)?);
        let steps = private.iter().map(|step| (place, step));
        let steps = steps.chain(observed.iter().map(|step| ((place + 1) % cycle.len(), step)));
        arcs.push(
            steps.filter_map(|(next, step)| Some((vertices.get_index_of(&(next, step.to))?, step.marks))).collect(),
        );
    }
    let threads: Vec<Thread> = vertices.iter().map(|vertex| vertex.1).collect();
    Ok(runs.accepting_components(&threads, &arcs).iter().any(Option::is_some))
}
