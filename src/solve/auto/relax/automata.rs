//! What the specification's automata make of letters that are put into a trace, or added at its end.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::base::error::Result;
use crate::logic::{Automata, Buchi, Edge, Monitor, Nfa};
use crate::model::{Action, ActionSet, Alphabet, Budget, State, graph};

/// The letters on which some state can neither loop nor go on to accept everything. An accepted word stays so
/// when others are put in.
pub fn minded(automaton: &Buchi, alphabet: &Alphabet) -> ActionSet {
    minded_by(automaton, |_, edge| edge.green, alphabet)
}

pub fn minded_by_endings(endings: &Nfa, alphabet: &Alphabet) -> ActionSet {
    minded_by(&endings.without_acceptance(), |state, _| endings.accepting[state as usize], alphabet)
}

fn minded_by(automaton: &Buchi, accepts: impl Fn(State, &Edge) -> bool, alphabet: &Alphabet) -> ActionSet {
    let (letters, mut minded) = (alphabet.letters(), alphabet.set([]));
    let states = || (0..).zip(&automaton.edges);
    let universal = Vec::from_iter(states().map(|(state, edges)| {
        edges.iter().any(|edge| edge.to == state && accepts(state, edge) && letters.is_subset(&edge.on))
    }));
    for (state, edges) in states() {
        let kept = edges.iter().filter(|edge| edge.to == state || universal[edge.to as usize]);
        minded.extend_with(&kept.fold(letters.clone(), |rest, edge| rest.difference(&edge.on)));
    }
    minded
}

/// Whether an accepted word stays so when one of `letters` is replaced by several.
pub fn tolerates_repeats(automaton: &Buchi, letters: &ActionSet) -> bool {
    let loops =
        |state: State| automaton.edges[state as usize].iter().any(|e| e.to == state && letters.is_subset(&e.on));
    let mut reading = automaton.edges.iter().flatten().filter(|edge| edge.on.intersects(letters));
    reading.all(|edge| letters.is_subset(&edge.on) && loops(edge.to))
}

/// The bad endings that would also be bad if they went on with `letters` for ever.
pub fn surely_bad_endings(
    specification: &Automata,
    letters: &ActionSet,
    alphabet: &Alphabet,
    budget: &Budget,
) -> Result<Nfa> {
    let (endings, mut result) = (&specification.bad_endings, Nfa::default());
    for obligation in &specification.obligations {
        let mut monitor = Monitor::new(specification.factors(obligation), budget)?;
        let Some(letter) = representative(&monitor, letters) else { continue };
        let automaton = monitor.degeneralise(alphabet, budget)?;
        let goes_on_badly = accepts_for_ever(&automaton, letter);
        let starts = automaton.initial.iter().flat_map(|&own| endings.initial.iter().map(move |&other| (own, other)));
        let mut pairs: IndexSet<(State, State), FxBuildHasher> = starts.collect();
        let offset = result.edges.len();
        result.initial.extend((0..pairs.len()).map(|pair| (offset + pair) as State));
        while let Some(&(own, other)) = pairs.get_index(result.edges.len() - offset) {
            let mut edges = Vec::new();
            for edge in &automaton.edges[own as usize] {
                budget.spend(4 * endings.edges[other as usize].len())?;
                for (on, to) in endings.edges[other as usize].iter().filter(|(on, _)| on.intersects(&edge.on)) {
                    edges.push((on.intersection(&edge.on), (offset + pairs.insert_full((edge.to, *to)).0) as State));
                }
            }
            result.edges.push(edges);
            result.accepting.push(goes_on_badly[own as usize] && endings.accepting[other as usize]);
        }
    }
    Ok(result)
}

/// One of `letters`, if the monitor treats them all alike.
pub fn representative(monitor: &Monitor, letters: &ActionSet) -> Option<Action> {
    let class = |letter| monitor.letters().of(letter);
    letters.iter().next().filter(|&first| letters.iter().all(|letter| class(letter) == class(first)))
}

/// For each state, whether it accepts `action` repeated for ever.
pub fn accepts_for_ever(automaton: &Buchi, action: Action) -> Vec<bool> {
    let edges = |state: usize| automaton.edges[state].iter().filter(move |edge| edge.on.contains(action));
    let component = graph::components(automaton.edges.len(), |state| edges(state).map(|edge| edge.to as usize));
    let mut order: Vec<usize> = (0..component.len()).collect();
    order.sort_by_key(|&state| component[state]);
    let mut accepts = vec![false; component.len()];
    for state in order {
        let own = component[state];
        let target = |edge: &Edge| component[edge.to as usize];
        accepts[own as usize] |=
            edges(state).any(|edge| if target(edge) == own { edge.green } else { accepts[target(edge) as usize] });
    }
    component.iter().map(|&own| accepts[own as usize]).collect()
}
