//! What the environment can do to a coordinator that withholds some actions.
//!
//! Offering more never helps the environment here, so it is enough to try the
//! largest such offer: every public action but the demanded ones.

use super::runs::{Runs, Thread};
use crate::base::error::Result;
use crate::model::{Action, ActionSet};

/// A way to break the specification without another public or observed action.
#[derive(Clone, Debug)]
pub enum Threat {
    /// Nothing more can happen, and the finite specification fails.
    Stops(Thread),
    /// A fair private loop stays among these threads. If an obligation watches them it
    /// has all marks. Otherwise it is of anonymous taus, and the finite specification fails.
    Loops(Vec<Thread>),
    /// A guarantee is broken beyond repair.
    BadPrefix(Thread),
}

/// `threads` is sorted and closed under private moves.
pub fn find_threat(runs: &mut Runs, threads: &[Thread], demanded: &ActionSet) -> Result<Option<Threat>> {
    if demanded.is_empty() {
        for &thread in threads {
            if runs.has_bad_prefix(thread)? {
                return Ok(Some(Threat::BadPrefix(thread)));
            }
        }
    }
    let specification = runs.specification;
    // The threads on which a fair private loop may stay.
    let mut quiet = Vec::new();
    for &thread in threads {
        let point = runs.point(thread);
        if point.obligation.is_none() && !specification.bad_endings.accepting[point.watcher as usize] {
            continue;
        }
        let transitions = runs.transitions(point.environment)?;
        if point.obligation.is_none() && transitions.iter().all(|transition| demanded.contains(transition.0)) {
            return Ok(Some(Threat::Stops(thread)));
        }
        if !specification.fairness || runs.enables_only(thread, demanded)? {
            quiet.push(thread);
        }
    }
    let mut arcs = Vec::new();
    for &thread in &quiet {
        let any = runs.point(thread).obligation.is_some();
        let moves = runs.private_moves(thread)?;
        let moves = moves.iter().filter(|step| any || step.action == Action::TAU);
        arcs.push(moves.filter_map(|step| Some((quiet.binary_search(&step.to).ok()?, step.marks))).collect());
    }
    let components = runs.accepting_components(&quiet, &arcs);
    Ok(components.iter().find(|component| component.is_some()).map(|chosen| {
        Threat::Loops(quiet.iter().zip(&components).filter(|pair| pair.1 == chosen).map(|pair| *pair.0).collect())
    }))
}
