//! Automata as levels of a product.
//!
//! A rule gets a step only for the automata that react to its action, so it pays to make most
//! actions leave an automaton alone. A Büchi automaton for `FG !a` may guess, on every action,
//! that the last `a` has passed. Here that guess becomes a silent move of its own. Invariant: a
//! state moves silently only to one that accepts no more than it does, or that every word which
//! leads to it leads to as well. So the language stays the same.

use crate::logic::{Buchi, Edge, LetterClasses, Nfa};
use crate::model::{ActionSet, Alphabet, State, graph};

type Moves = Vec<(State, State)>;

/// A machine that moves on the actions of a network.
#[derive(Clone, Debug, Default)]
pub struct Follower {
    pub size: usize,
    /// Sorted.
    pub initial: Vec<State>,
    /// The sets are disjoint. Other actions leave the state as it is.
    pub moves: Vec<(ActionSet, Moves)>,
    /// Rules that move this machine alone.
    pub own: Vec<Moves>,
    /// Whether it is likely to repeat what another level holds.
    pub is_shadow: bool,
}

fn letters_to(edges: &[Edge], to: State, alphabet: &Alphabet) -> ActionSet {
    let mut on = alphabet.set([]);
    edges.iter().filter(|edge| edge.to == to).for_each(|edge| on.extend_with(&edge.on));
    on
}

impl Follower {
    /// A follower that blocks nothing, and its automaton. Its own rule 0 holds the silent moves.
    ///
    /// A run that would die goes to a new state, or with `may_restart` perhaps to an initial one. A search
    /// for cycles must stay among the states that lie on accepting cycles of the automaton that is returned.
    pub fn of_buchi(automaton: &Buchi, may_restart: bool, alphabet: &Alphabet) -> (Follower, Buchi) {
        let states = automaton.edges.len();
        let part = graph::components(states, |state| automaton.edges[state].iter().map(|edge| edge.to as usize));
        let towards = |state: usize, to: State| letters_to(&automaton.edges[state], to, alphabet);
        let (mut lean, mut silent) = (automaton.clone(), Moves::new());
        for (from, edges) in automaton.edges.iter().enumerate() {
            for to in edges.iter().map(|edge| edge.to).filter(|&to| part[to as usize] != part[from]) {
                let theirs = &automaton.edges[to as usize];
                // A green loop does as well as a loop of the other state: it can catch up later, or accept as it is.
                let matched = |edge: &Edge| {
                    let loops = edges.iter().filter(|own| own.green && own.to as usize == from && edge.to == to);
                    loops
                        .fold(edge.on.difference(&towards(from, edge.to)), |rest, own| rest.difference(&own.on))
                        .is_empty()
                };
                if theirs.iter().all(matched) {
                    silent.push((from as State, to));
                    for edge in &mut lean.edges[from] {
                        edge.on = edge.on.difference(&towards(to as usize, edge.to));
                    }
                }
            }
            lean.edges[from].retain(|edge| !edge.on.is_empty());
        }
        // A guess about the past, as in `F(a S b & G !c)`, could have been made on the way in.
        for from in (0..states as State).filter(|from| !automaton.initial.contains(from)) {
            let targets = lean.edges[from as usize].iter().map(|edge| edge.to);
            for to in Vec::from_iter(targets.filter(|&to| part[to as usize] != part[from as usize])) {
                let ways_in = Vec::from_iter(lean.edges.iter().map(|edges| letters_to(edges, from, alphabet)));
                let mut ways = ways_in.iter().zip(&lean.edges);
                if ways.all(|(on, edges)| on.is_subset(&letters_to(edges, to, alphabet)))
                    && silent.iter().all(|pair| pair.1 != from)
                {
                    silent.push((from, to));
                    for (on, edges) in ways_in.iter().zip(&mut lean.edges) {
                        edges.iter_mut().filter(|edge| edge.to == to).for_each(|edge| edge.on = edge.on.difference(on));
                        edges.retain(|edge| !edge.on.is_empty());
                    }
                }
            }
        }
        // A state that only starts other states would have to react to every action.
        let entered = |state: State| automaton.edges.iter().flatten().any(|edge| edge.to == state);
        let mut unused = vec![false; states];
        for &start in automaton.initial.iter().filter(|&&s| lean.edges[s as usize].is_empty() && !entered(s)) {
            unused[start as usize] = true;
            lean.initial.retain(|&state| state != start);
            lean.initial.extend(silent.iter().filter(|pair| pair.0 == start).map(|pair| pair.1));
        }
        // An initial state that can wait for ever is reached by every word, so dead runs may as well go there.
        let letters = alphabet.letters();
        let waits = |&state: &State| {
            let alone = (0..states).all(|other| other == state as usize || part[other] != part[state as usize]);
            let mut loops = automaton.edges[state as usize].iter().filter(|edge| edge.to == state);
            alone && letters.is_subset(&towards(state as usize, state)) && loops.all(|edge| !edge.green)
        };
        let rest = lean.initial.iter().copied().find(waits).filter(|_| may_restart);
        (Follower { own: vec![silent], ..Follower::total(&lean, &unused, rest, alphabet) }, lean)
    }

    /// A follower that blocks nothing. A state beyond those of the automaton takes the runs that die.
    pub fn of_nfa(automaton: &Nfa, alphabet: &Alphabet) -> Follower {
        Follower::plain(&automaton.without_acceptance(), alphabet)
    }

    /// The same for a Büchi automaton.
    pub fn plain(automaton: &Buchi, alphabet: &Alphabet) -> Follower {
        Follower::total(automaton, &vec![false; automaton.edges.len()], None, alphabet)
    }

    fn total(automaton: &Buchi, unused: &[bool], rest: Option<State>, alphabet: &Alphabet) -> Follower {
        let sink = rest.unwrap_or(automaton.edges.len() as State);
        let mut moves = Vec::new();
        for letters in LetterClasses::new(&[automaton]).members(alphabet) {
            let mut pairs = Moves::new();
            for (from, edges) in (0..).zip(&automaton.edges) {
                let known = pairs.len();
                pairs.extend(edges.iter().filter(|edge| edge.on.intersects(&letters)).map(|edge| (from, edge.to)));
                if pairs.len() == known {
                    pairs.push((from, if unused[from as usize] { from } else { sink }));
                }
            }
            pairs.extend(rest.is_none().then_some((sink, sink)));
            moves.push((letters, pairs));
        }
        let mut initial = automaton.initial.clone();
        initial.extend(initial.is_empty().then_some(sink));
        initial.sort_unstable();
        initial.dedup();
        Follower { size: automaton.edges.len() + usize::from(rest.is_none()), initial, moves, ..Follower::default() }
    }
}
