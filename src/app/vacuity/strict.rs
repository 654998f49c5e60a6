//! The prefixes that break a guarantee which is given as an automaton for its bad traces.

use crate::logic::{Buchi, Edge};
use crate::model::{Action, ActionSet, Alphabet};

/// The letters of the traces that go on for ever.
fn endless_letters(alphabet: &Alphabet) -> ActionSet {
    alphabet.letters().difference(&alphabet.set([Action::TICK]))
}

/// For each state, whether it plainly accepts every infinite trace.
fn universal_states(automaton: &Buchi, alphabet: &Alphabet) -> Vec<bool> {
    let letters = endless_letters(alphabet);
    let stays = |state: usize, edge: &Edge| edge.green && edge.to as usize == state && letters.is_subset(&edge.on);
    automaton.edges.iter().enumerate().map(|(state, edges)| edges.iter().any(|edge| stays(state, edge))).collect()
}

/// The states in which a prefix has broken a guarantee. `false` has none: it only says that every run must end.
pub fn broken_states(violation: &Buchi, alphabet: &Alphabet) -> Vec<bool> {
    let universal = universal_states(violation, alphabet);
    let is_false = violation.initial.iter().any(|&state| universal[state as usize]);
    if is_false { vec![false; universal.len()] } else { universal }
}

/// Whether each trace that breaks the guarantee plainly does so on a prefix.
pub fn is_safety(violation: &Buchi, alphabet: &Alphabet) -> bool {
    let broken = broken_states(violation, alphabet);
    violation.edges.iter().flatten().all(|edge| !edge.green || broken[edge.to as usize])
}
