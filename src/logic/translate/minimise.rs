//! Reductions that need the complement of an automaton, which a formula gives by its negation.
//!
//! Each makes a guess that accepts at least the old language. The guess is right exactly when it
//! shares no word with the complement, so a wrong guess is never kept.
//!
//! - The subset construction gives a weak deterministic automaton if the language has one (Dax,
//!   Eisinger and Klaedtke, "Mechanizing the powerset construction for restricted classes of
//!   ω-automata", 2007). It is minimised as a finite automaton (Löding, "Efficient minimization of
//!   deterministic weak ω-automata", 2001).
//! - Two states are made one. This finds what rewriting rules would, without a list of them.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::reduce::{merged, reduce};
use crate::base::error::Result;
use crate::logic::{Buchi, Edge};
use crate::model::{Alphabet, Budget, State, graph};

/// The work after which each of the two reductions is given up.
const WORK: u64 = 200_000;

/// Both automata must be tidy.
pub fn minimise(mut automaton: Buchi, complement: &Buchi, alphabet: &Alphabet, budget: &Budget) -> Result<Buchi> {
    let guess = budget.within(WORK, |budget| weak_deterministic(&automaton, complement, alphabet, budget))?.flatten();
    budget.within(WORK, |budget| merge_states(&mut automaton, complement, budget))?;
    Ok(guess.filter(|guess| guess.edges.len() <= automaton.edges.len()).unwrap_or(automaton))
}

/// Merges pairs of states for as long as one can be. The engines have shortcuts for
/// deterministic and for weak automata, so neither property is given up.
fn merge_states(automaton: &mut Buchi, complement: &Buchi, budget: &Budget) -> Result<()> {
    let mut gone = 1;
    while gone < automaton.edges.len() as State {
        let mut found = None;
        for kept in 0..gone {
            let guess = with_state_replaced(automaton, gone, kept);
            if recurring_in_both(&guess, complement, budget)?.is_empty() {
                let guess = reduce(guess, budget)?;
                if is_deterministic(&guess) >= is_deterministic(automaton) && is_weak(&guess) >= is_weak(automaton) {
                    found = Some(guess);
                    break;
                }
            }
        }
        match found {
            Some(smaller) => (*automaton, gone) = (smaller, 1),
            None => gone += 1,
        }
    }
    Ok(())
}

/// `kept` takes over the edges into and out of `gone`.
fn with_state_replaced(automaton: &Buchi, gone: State, kept: State) -> Buchi {
    let rename = |state: State| if state == gone { kept } else { state };
    let mut edges = vec![Vec::new(); automaton.edges.len()];
    for (from, own) in (0..).zip(&automaton.edges) {
        edges[rename(from) as usize].extend(own.iter().map(|edge| Edge { to: rename(edge.to), ..edge.clone() }));
    }
    Buchi { initial: automaton.initial.iter().map(|&state| rename(state)).collect(), edges }
}

fn is_deterministic(automaton: &Buchi) -> bool {
    let disjoint =
        |edges: &Vec<Edge>| (0..edges.len()).all(|i| edges[..i].iter().all(|e| !e.on.intersects(&edges[i].on)));
    automaton.initial.len() <= 1 && automaton.edges.iter().all(disjoint)
}

/// Whether the edges inside each component have one colour.
fn is_weak(automaton: &Buchi) -> bool {
    let component = components(automaton);
    let mut colours = vec![None; component.len()];
    automaton.edges.iter().zip(&component).all(|(edges, &here)| {
        let mut inner = edges.iter().filter(|edge| component[edge.to as usize] == here);
        inner.all(|edge| *colours[here as usize].get_or_insert(edge.green) == edge.green)
    })
}

fn components(automaton: &Buchi) -> Vec<u32> {
    graph::components(automaton.edges.len(), |state| automaton.edges[state].iter().map(|edge| edge.to as usize))
}

/// The states of `left` that recur in an accepting run on a word that `right` accepts too.
fn recurring_in_both(left: &Buchi, right: &Buchi, budget: &Budget) -> Result<Vec<State>> {
    let mut pairs: IndexSet<(State, State), FxBuildHasher> =
        left.initial.iter().flat_map(|&p| right.initial.iter().map(move |&q| (p, q))).collect();
    // The target, and one bit for each automaton that is green.
    let mut steps: Vec<Vec<(usize, u8)>> = Vec::new();
    while let Some(&(p, q)) = pairs.get_index(steps.len()) {
        let (ours, theirs) = (&left.edges[p as usize], &right.edges[q as usize]);
        budget.spend(4 + ours.len() * theirs.len())?;
        let joint = ours.iter().flat_map(|a| theirs.iter().filter(|b| a.on.intersects(&b.on)).map(move |b| (a, b)));
        let step =
            |(a, b): (&Edge, &Edge)| (pairs.insert_full((a.to, b.to)).0, u8::from(a.green) | u8::from(b.green) << 1);
        steps.push(joint.map(step).collect());
    }
    let component = graph::components(steps.len(), |pair| steps[pair].iter().map(|step| step.0));
    let mut greens = vec![0; steps.len()];
    for (steps, &here) in steps.iter().zip(&component) {
        steps.iter().filter(|step| component[step.0] == here).for_each(|step| greens[here as usize] |= step.1);
    }
    Ok(pairs.iter().zip(&component).filter(|(_, here)| greens[**here as usize] == 3).map(|(pair, _)| pair.0).collect())
}

/// The least weak deterministic automaton for the language, if there is one.
fn weak_deterministic(
    automaton: &Buchi,
    complement: &Buchi,
    alphabet: &Alphabet,
    budget: &Budget,
) -> Result<Option<Buchi>> {
    let letters = Vec::from_iter(alphabet.letters().iter());
    let mut subsets: IndexSet<Vec<State>, FxBuildHasher> = IndexSet::from_iter([automaton.initial.clone()]);
    let mut table: Vec<Vec<State>> = Vec::new();
    while let Some(subset) = subsets.get_index(table.len()) {
        let edges: Vec<&Edge> = subset.iter().flat_map(|&state| &automaton.edges[state as usize]).collect();
        budget.spend(letters.len() * (4 + edges.len()))?;
        let successor = |&letter| {
            let mut targets: Vec<State> = edges.iter().filter(|e| e.on.contains(letter)).map(|e| e.to).collect();
            targets.sort_unstable();
            targets.dedup();
            subsets.insert_full(targets).0 as State
        };
        table.push(letters.iter().map(successor).collect());
    }
    let edges_of = |row: &[State], green: bool| {
        merged(letters.iter().zip(row).map(|(&letter, &to)| Edge { on: alphabet.set([letter]), to, green }).collect())
    };
    let powerset = Buchi { initial: vec![0], edges: table.iter().map(|row| edges_of(row, true)).collect() };
    let component = components(&powerset);
    let mut accepting = vec![None; table.len()];
    for (language, verdict) in [(automaton, true), (complement, false)] {
        for state in recurring_in_both(&powerset, language, budget)? {
            if *accepting[component[state as usize] as usize].get_or_insert(verdict) != verdict {
                return Ok(None);
            }
        }
    }
    let green = colouring(&table, &component, &accepting);
    let block = equivalent_states(&table, &green, budget)?;
    let mut edges = vec![Vec::new(); table.len()];
    for (state, row) in table.iter().enumerate() {
        let row: Vec<State> = row.iter().map(|&to| block[to as usize]).collect();
        edges[block[state] as usize] = edges_of(&row, green[state]);
    }
    reduce(Buchi { initial: vec![block[0]], edges }, budget).map(Some)
}

/// Whether each state is accepting. One on no cycle gets the value under which equal languages show.
fn colouring(table: &[Vec<State>], component: &[u32], accepting: &[Option<bool>]) -> Vec<bool> {
    // A rank is even where accepting, never rises along an edge, and is as low as it can be.
    let mut rank = vec![0_usize; table.len()];
    let mut successors_first = Vec::from_iter(0..table.len());
    successors_first.sort_by_key(|&state| component[state]);
    for state in successors_first {
        let here = component[state] as usize;
        let below = table[state].iter().fold(rank[here], |most, &to| most.max(rank[component[to as usize] as usize]));
        rank[here] = below + usize::from(accepting[here] == Some(below % 2 == 1));
    }
    component.iter().map(|&here| rank[here as usize].is_multiple_of(2)).collect()
}

/// Moore's partition refinement: the block of each state.
fn equivalent_states(table: &[Vec<State>], accepting: &[bool], budget: &Budget) -> Result<Vec<State>> {
    let mut block: Vec<State> = accepting.iter().map(|&accepts| State::from(accepts)).collect();
    let mut count = 0;
    loop {
        budget.spend(table.len() * (4 + table[0].len()))?;
        let mut numbers: IndexSet<(State, Vec<State>), FxBuildHasher> = IndexSet::default();
        let signatures =
            table.iter().zip(&block).map(|(row, &own)| (own, row.iter().map(|&to| block[to as usize]).collect()));
        block = signatures.map(|signature| numbers.insert_full(signature).0 as State).collect();
        if std::mem::replace(&mut count, numbers.len()) == numbers.len() {
            return Ok(block);
        }
    }
}
