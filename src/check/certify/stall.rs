//! The plays that *stall*: in the end they take no action that counts as synchronising.
//!
//! Where an observed action happens, the coordinator offers none of the public actions that the node demands.
//! So a run on such a play is fair if it stays in states that enable no others.

use super::closure::Plays;
use super::runs::Runs;
use crate::base::error::Result;

/// The edges of `plays` on which one can stall, with the threads of the runs that are fair then.
pub(super) fn stalling(runs: &mut Runs, plays: &Plays) -> Result<Plays> {
    let alphabet = runs.alphabet();
    let declarations = alphabet.set(alphabet.public().filter(|&action| alphabet.is_declaration(action)));
    let mut stalling = Plays::default();
    for (position, threads) in plays.machine.states().zip(&plays.threads) {
        let edges = Vec::from_iter(plays.machine.edges(position).iter().filter(|e| !alphabet.synchronises(e.0)));
        let mut harmless = declarations.clone();
        // A coordinator that declares may offer anything beside.
        if edges.iter().all(|edge| alphabet.is_observed(edge.0)) {
            plays.machine.offers(position).for_each(|demanded| harmless.insert(demanded));
        }
        let mut fair = Vec::new();
        for &thread in threads.iter().filter(|_| !edges.is_empty()) {
            fair.extend(runs.enables_only(thread, &harmless)?.then_some(thread));
        }
        stalling.machine.push_state(edges.into_iter().copied());
        stalling.threads.push(fair);
    }
    Ok(stalling)
}
