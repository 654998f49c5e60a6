//! Deterministic automata for what must happen, from automata for what must not.
//!
//! A Büchi automaton is *weak* if, in each strongly connected part, all cycles accept or none
//! does. Its complement then comes from the breakpoint construction (Miyano and Hayashi, 1984):
//! follow all runs, watch those in accepting parts, and show green when none of the watched is
//! left. Safety, recurrence and response formulas all have weak negations.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Buchi, Edge, LetterClasses, Nfa};
use crate::base::error::Result;
use crate::model::{Action, ActionSet, Alphabet, Budget, Machine, State, equivalence, graph};

impl Buchi {
    pub fn is_deterministic(&self) -> bool {
        let disjoint = |edges: &Vec<Edge>| {
            edges.iter().enumerate().all(|(i, a)| edges[..i].iter().all(|b| !a.on.intersects(&b.on)))
        };
        self.initial.len() <= 1 && self.edges.iter().all(disjoint)
    }

    /// Whether each state is *pending*: a run can come back to it for ever without a green edge.
    pub fn pending(&self) -> Vec<bool> {
        let edges = |state: usize| self.edges[state].iter().filter(|edge| !edge.green).map(|edge| edge.to as usize);
        let part = graph::components(self.edges.len(), edges);
        (0..self.edges.len()).map(|state| edges(state).any(|to| part[to] == part[state])).collect()
    }

    /// Whether each state lies in a strongly connected part with a green edge.
    pub fn in_accepting_part(&self) -> Vec<bool> {
        let part = graph::components(self.edges.len(), |state| self.edges[state].iter().map(|edge| edge.to as usize));
        let mut green = vec![false; part.len()];
        for (&own, edges) in part.iter().zip(&self.edges) {
            green[own as usize] |= edges.iter().any(|edge| edge.green && part[edge.to as usize] == own);
        }
        part.iter().map(|&own| green[own as usize]).collect()
    }

    /// A deterministic automaton for the other traces, or `None` if this one is not weak.
    /// It has no edge where no continuation is accepted.
    pub fn complement(&self, alphabet: &Alphabet, budget: &Budget) -> Result<Option<Buchi>> {
        let accepting = self.in_accepting_part();
        if self.pending().iter().zip(&accepting).any(|(plain, green)| *plain && *green) {
            return Ok(None);
        }
        let classes = LetterClasses::new(&[self]).members(alphabet);
        let after = |states: &[State], letters: &ActionSet| {
            let edges = states.iter().flat_map(|&state| &self.edges[state as usize]);
            sorted(edges.filter(|edge| edge.on.intersects(letters)).map(|edge| edge.to))
        };
        let mut states = IndexSet::<_, FxBuildHasher>::from_iter([(sorted(self.initial.iter().copied()), Vec::new())]);
        let mut rows = Vec::new();
        while let Some((all, watched)) = states.get_index(rows.len()).cloned() {
            budget.spend(classes.len() * (8 + all.len()) * (1 + alphabet.len() / 256))?;
            rows.push(Vec::from_iter(classes.iter().map(|letters| {
                let mut left = after(if watched.is_empty() { &all } else { &watched }, letters);
                left.retain(|&state| accepting[state as usize]);
                let green = left.is_empty();
                Some((states.insert_full((after(&all, letters), left)).0 as State, green))
            })));
        }
        smallest(without_hopeless(rows), &classes, budget).map(Some)
    }
}

impl Nfa {
    /// A complete deterministic automaton for the same words, without green edges, and its accepting states.
    pub fn determinise(&self, alphabet: &Alphabet, budget: &Budget) -> Result<(Buchi, Vec<bool>)> {
        let classes = LetterClasses::new(&[&self.without_acceptance()]).members(alphabet);
        let mut states = IndexSet::<_, FxBuildHasher>::from_iter([sorted(self.initial.iter().copied())]);
        let mut result = Buchi { initial: vec![0], edges: Vec::new() };
        while let Some(all) = states.get_index(result.edges.len()).cloned() {
            budget.spend(classes.len() * (8 + all.len()) * (1 + alphabet.len() / 256))?;
            result.edges.push(Vec::from_iter(classes.iter().map(|letters| {
                let edges = all.iter().flat_map(|&state| &self.edges[state as usize]);
                let next = sorted(edges.filter(|edge| edge.0.intersects(letters)).map(|edge| edge.1));
                Edge { on: letters.clone(), to: states.insert_full(next).0 as State, green: false }
            })));
        }
        Ok((result, states.iter().map(|all| all.iter().any(|&state| self.accepting[state as usize])).collect()))
    }
}

fn sorted(states: impl Iterator<Item = State>) -> Vec<State> {
    let mut states = Vec::from_iter(states);
    states.sort_unstable();
    states.dedup();
    states
}

/// For each state and class of letters, the next state and whether the edge is green.
type Rows = Vec<Vec<Option<(State, bool)>>>;

/// Drops the edges into states that accept nothing. Edges on no cycle become green, so that more states are equal.
fn without_hopeless(mut rows: Rows) -> Rows {
    let part = graph::components(rows.len(), |state| rows[state].iter().flatten().map(|edge| edge.0 as usize));
    let mut order = Vec::from_iter(0..rows.len());
    order.sort_by_key(|&state| part[state]);
    let mut hopeful = vec![false; rows.len()];
    for &state in &order {
        let own = part[state];
        let leads = |&(to, green): &(State, bool)| {
            if part[to as usize] == own { green } else { hopeful[part[to as usize] as usize] }
        };
        hopeful[own as usize] |= rows[state].iter().flatten().any(leads);
    }
    for (state, row) in rows.iter_mut().enumerate() {
        for edge in row {
            let kept = edge.filter(|edge| hopeful[part[edge.0 as usize] as usize]);
            *edge = kept.map(|(to, green)| (to, green || part[to as usize] != part[state]));
        }
    }
    rows
}

fn smallest(rows: Rows, classes: &[ActionSet], budget: &Budget) -> Result<Buchi> {
    // The label of a transition holds its class and its colour.
    let label = |(class, edge): (u32, Option<(State, bool)>)| {
        edge.map(|(to, green)| (Action(2 * class + u32::from(green)), to))
    };
    let machine: Machine = rows.into_iter().map(|row| (0..).zip(row).filter_map(label)).collect();
    let machine = equivalence::minimise(&machine, budget)?;
    // The colour of the first edge does not matter. A start that differs only in that would react to every action.
    let moves = |state: State| machine.edges(state).iter().map(|&(label, to)| (label.0 / 2, to));
    let is_entered = machine.transitions().any(|(_, _, to)| to == 0);
    let twin = machine.states().skip(1).find(|&state| !is_entered && moves(state).eq(moves(0)));
    let machine = machine.reachable_from(twin.unwrap_or(0));
    let edge =
        |&(label, to): &(Action, State)| Edge { on: classes[label.index() / 2].clone(), to, green: label.0 % 2 == 1 };
    let edges = Vec::from_iter(machine.states().map(|state| Vec::from_iter(machine.edges(state).iter().map(edge))));
    Ok(if edges[0].is_empty() { Buchi::default() } else { Buchi { initial: vec![0], edges } })
}

#[cfg(test)]
mod tests {
    use crate::logic::{BuiltinTranslator, Translator, oracle};
    use crate::model::Budget;

    #[test]
    fn a_complement_accepts_the_other_words() {
        let (alphabet, budget, mut weak) = (oracle::alphabet(), &Budget::default(), 0);
        for seed in crate::sample::seeds(400) {
            let random = &mut fastrand::Rng::with_seed(seed);
            let formula = oracle::formula(random, 3, &alphabet);
            let automaton = BuiltinTranslator.translate(std::slice::from_ref(&formula), &alphabet, budget).unwrap();
            let Some(complement) = automaton[0].complement(&alphabet, budget).unwrap() else { continue };
            assert!(complement.is_deterministic(), "{formula}");
            for word in (0..30).map(|_| oracle::Word::lasso(random)) {
                assert_ne!(word.is_accepted_by(&complement), word.satisfies(&formula), "{formula}");
            }
            weak += 1;
        }
        assert!(weak > 300, "{weak}");
    }
}
