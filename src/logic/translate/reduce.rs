//! Makes automata small without changing their language.
//!
//! State `q` *simulates* `p` if it can answer each edge of `p` with one on the same letter that is
//! at least as green and leads to a state that simulates the target. States that simulate each
//! other are merged, and an edge is dropped where a sibling does strictly better (Etessami and
//! Holzmann, 2000; Somenzi and Bloem, 2000). The result is *tidy*: every state is reachable and
//! accepts something, only edges inside a strongly connected component are green, and where
//! every cycle of a component is accepting, all its inner edges are.

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::base::error::Result;
use crate::logic::{Buchi, Edge, Nfa};
use crate::model::{Action, Alphabet, Budget, State, graph};

/// The work after which a simulation is given up. Computing it is at least quadratic.
const SIMULATION_WORK: u64 = 4_000_000;

pub fn reduce(automaton: Buchi, budget: &Budget) -> Result<Buchi> {
    let size = |automaton: &Buchi| (automaton.edges.len(), automaton.edges.iter().flatten().map(|e| e.on.len()).sum());
    let mut automaton = tidy(automaton, false);
    loop {
        let before: (usize, usize) = size(&automaton);
        // A run takes only finitely many edges between components, so either colour is right for them.
        for bridges_green in [true, false] {
            let Some(above) = budget.within(SIMULATION_WORK, |budget| simulation(&automaton, budget))? else {
                return Ok(tidy(automaton, false));
            };
            automaton = tidy(quotient(&automaton, &above), bridges_green);
        }
        if size(&automaton) >= before {
            return Ok(automaton);
        }
    }
}

/// Reduces a finite automaton as the Büchi automaton that follows each accepted word with taus for ever.
pub fn reduce_finite(automaton: Nfa, alphabet: &Alphabet, budget: &Budget) -> Result<Nfa> {
    let end = Edge { on: alphabet.set([Action::TAU]), to: automaton.edges.len() as State, green: true };
    let states = automaton.edges.into_iter().zip(automaton.accepting).map(|(edges, accepting)| {
        let edges = edges.into_iter().map(|(on, to)| Edge { on, to, green: false });
        edges.chain(accepting.then(|| end.clone())).collect()
    });
    let edges = states.chain([vec![end.clone()]]).collect();
    let mut reduced = reduce(Buchi { initial: automaton.initial, edges }, budget)?;
    let ends: Vec<bool> = reduced.edges.iter().map(|edges| edges.iter().any(|e| e.on.contains(Action::TAU))).collect();
    reduced.edges.iter_mut().flatten().for_each(|edge| edge.on.remove(Action::TAU));
    let (Buchi { initial, edges }, old) = reachable(reduced, |_| true);
    let edges = edges.into_iter().map(|edges| edges.into_iter().map(|edge| (edge.on, edge.to)).collect()).collect();
    Ok(Nfa { initial, edges, accepting: old.iter().map(|&state| ends[state as usize]).collect() })
}

/// One edge for each target and colour, in that order, and none without letters.
pub fn merged(mut edges: Vec<Edge>) -> Vec<Edge> {
    edges.retain(|edge| !edge.on.is_empty());
    edges.sort_by_key(|edge| (edge.to, edge.green));
    edges.dedup_by(|edge, kept| {
        let same = (edge.to, edge.green) == (kept.to, kept.green);
        if same {
            kept.on.extend_with(&edge.on);
        }
        same
    });
    edges.shrink_to_fit();
    edges
}

/// What is reachable through states that are `wanted`, numbered breadth first, and the old numbers.
fn reachable(mut automaton: Buchi, wanted: impl Fn(State) -> bool) -> (Buchi, IndexSet<State, FxBuildHasher>) {
    let mut old: IndexSet<State, FxBuildHasher> = automaton.initial.into_iter().filter(|&s| wanted(s)).collect();
    let mut result = Buchi { initial: (0..old.len() as State).collect(), edges: Vec::new() };
    while let Some(&state) = old.get_index(result.edges.len()) {
        let mut edges = std::mem::take(&mut automaton.edges[state as usize]);
        edges.retain(|edge| wanted(edge.to) && !edge.on.is_empty());
        edges.iter_mut().for_each(|edge| edge.to = old.insert_full(edge.to).0 as State);
        result.edges.push(merged(edges));
    }
    (result, old)
}

fn tidy(automaton: Buchi, bridges_green: bool) -> Buchi {
    let (mut automaton, _) = reachable(automaton, |_| true);
    let (count, edges) = (automaton.edges.len(), &automaton.edges);
    let component = graph::components(count, |state| edges[state].iter().map(|edge| edge.to as usize));
    let plain = graph::components(count, |state| edges[state].iter().filter(|e| !e.green).map(|e| e.to as usize));

    let (mut live, mut weak) = (vec![false; count], vec![true; count]);
    let mut successors_first: Vec<usize> = (0..count).collect();
    successors_first.sort_by_key(|&state| component[state]);
    for state in successors_first {
        let here = component[state] as usize;
        for edge in &edges[state] {
            let there = component[edge.to as usize] as usize;
            live[here] |= if there == here { edge.green } else { live[there] };
            weak[here] &= edge.green || plain[edge.to as usize] != plain[state];
        }
    }
    for (edges, &here) in automaton.edges.iter_mut().zip(&component) {
        for edge in edges {
            edge.green =
                if component[edge.to as usize] == here { edge.green || weak[here as usize] } else { bridges_green };
        }
    }
    reachable(automaton, |state| live[component[state as usize] as usize]).0
}

/// For each state, the states that simulate it.
fn simulation(automaton: &Buchi, budget: &Budget) -> Result<Vec<FixedBitSet>> {
    let edges = &automaton.edges;
    let count = edges.len();
    if (count * count) as u64 > SIMULATION_WORK {
        return Err(crate::base::error::Error::effort());
    }
    let mut above = vec![FixedBitSet::from_iter(0..count); count];
    let mut changed = true;
    while std::mem::take(&mut changed) {
        // Late states first: differences spread from targets to sources.
        for p in (0..count).rev() {
            for q in above[p].clone().ones().filter(|&q| q != p) {
                let mut work = 0;
                let answered = edges[p].iter().all(|edge| {
                    work += edges[q].len();
                    let better = &above[edge.to as usize];
                    let answers = edges[q].iter().filter(|e| e.green >= edge.green && better.contains(e.to as usize));
                    edge.on.iter().all(|letter| answers.clone().any(|answer| answer.on.contains(letter)))
                });
                budget.spend(1 + work)?;
                if !answered {
                    above[p].remove(q);
                    changed = true;
                }
            }
        }
    }
    Ok(above)
}

fn quotient(automaton: &Buchi, above: &[FixedBitSet]) -> Buchi {
    let simulates = |q: State, p: State| above[p as usize].contains(q as usize);
    let leader = |p: usize| above[p].ones().find(|&q| above[q].contains(p)).unwrap_or(p) as State;
    let leaders: Vec<State> = (0..above.len()).map(leader).collect();
    let prune = |edges: &Vec<Edge>| {
        let edges = merged(edges.iter().map(|edge| Edge { to: leaders[edge.to as usize], ..edge.clone() }).collect());
        let mut pruned = edges.clone();
        for (at, edge) in pruned.iter_mut().enumerate() {
            for (other, sibling) in edges.iter().enumerate() {
                if other != at && sibling.green >= edge.green && simulates(sibling.to, edge.to) {
                    edge.on = edge.on.difference(&sibling.on);
                }
            }
        }
        pruned
    };
    let starts: Vec<State> = automaton.initial.iter().map(|&state| leaders[state as usize]).collect();
    let initial = starts.iter().copied().filter(|&p| !starts.iter().any(|&q| q != p && simulates(q, p))).collect();
    Buchi { initial, edges: automaton.edges.iter().map(prune).collect() }
}
