//! For tests: random formulas and words, and their meaning computed straight from the definitions.

use fastrand::Rng;

use super::{Automata, Buchi, Formula, Nfa};
use crate::model::{Action, ActionSet, Alphabet, State, graph};

pub const NAMES: [&str; 4] = ["a", "b", "c", "d"];

pub fn alphabet() -> Alphabet {
    let mut alphabet = Alphabet::default();
    for name in NAMES {
        alphabet.add_visible(name);
    }
    alphabet
}

/// Mostly the first letters, so that words often meet what formulas ask for.
pub fn letter(rng: &mut Rng) -> Action {
    Action(2 + rng.u32(0..4).min(rng.u32(0..5)))
}

pub fn word(rng: &mut Rng, lengths: std::ops::Range<usize>) -> Vec<Action> {
    (0..rng.usize(lengths)).map(|_| letter(rng)).collect()
}

pub fn formula(rng: &mut Rng, depth: usize, alphabet: &Alphabet) -> Formula {
    any_formula(rng, depth, 19, alphabet)
}

pub fn formula_with_past(rng: &mut Rng, depth: usize, alphabet: &Alphabet) -> Formula {
    any_formula(rng, depth, 29, alphabet)
}

fn any_formula(rng: &mut Rng, depth: usize, choices: u32, alphabet: &Alphabet) -> Formula {
    use Formula::*;
    let choice = if depth == 0 { 0 } else { rng.u32(0..choices) };
    if choice <= 1 {
        let action = letter(rng);
        let atom = Atom { actions: alphabet.set([action]), text: alphabet.name(action).to_owned() };
        return match rng.u32(0..16) {
            0 => True,
            1 => False,
            2..=5 => Not(Box::new(atom)),
            _ => atom,
        };
    }
    let mut operand = || Box::new(any_formula(rng, depth - 1, choices, alphabet));
    match choice {
        2 => Not(operand()),
        3 | 4 => And(vec![*operand(), *operand()]),
        5 => Or(vec![*operand(), *operand()]),
        6 => Or(vec![*operand(), *operand(), *operand()]),
        7 => Implies(operand(), operand()),
        8 => Iff(operand(), operand()),
        9 | 10 => Next(operand()),
        11 => Eventually(operand()),
        12 => Always(operand()),
        13 => Always(Box::new(Eventually(operand()))),
        14 => Eventually(Box::new(Always(operand()))),
        15 => Until(operand(), operand()),
        16 => Release(operand(), operand()),
        17 => WeakUntil(operand(), operand()),
        18 => StrongRelease(operand(), operand()),
        19..=21 => Previous(operand()),
        22 | 23 => Once(operand()),
        24 | 25 => Historically(operand()),
        _ => Since(operand(), operand()),
    }
}

/// The letters, and then for ever those from `back` on. Without `back` the word is finite.
#[derive(Clone, Debug)]
pub struct Word {
    pub letters: Vec<Action>,
    pub back: Option<usize>,
}

impl Word {
    pub fn lasso(rng: &mut Rng) -> Word {
        let letters = word(rng, 1..7);
        Word { back: Some(rng.usize(0..letters.len())), letters }
    }

    fn after(&self, at: usize) -> Option<usize> {
        if at + 1 < self.letters.len() { Some(at + 1) } else { self.back }
    }

    /// The positions from `at` on, far enough to meet each that will ever come.
    fn from(&self, at: usize) -> impl Iterator<Item = usize> {
        let first = Some(at).filter(|&at| at < self.letters.len());
        std::iter::successors(first, |&at| self.after(at)).take(self.letters.len())
    }

    pub fn satisfies(&self, formula: &Formula) -> bool {
        self.satisfies_in(&vec![Vec::new(); self.letters.len()], formula)
    }

    /// `states` has those of the components at each position.
    pub fn satisfies_in(&self, states: &[Vec<State>], formula: &Formula) -> bool {
        // The values of a past operator repeat at most one round later than those of its operands.
        fn rounds(formula: &Formula) -> usize {
            usize::from(formula.is_past_operator()) + formula.operands().into_iter().map(rounds).max().unwrap_or(0)
        }
        let Some(back) = self.back else { return self.truth(states, formula)[0] };
        let more = self.letters[back..].repeat(rounds(formula));
        let states = Vec::from_iter(states.iter().chain(states[back..].iter().cycle().take(more.len())).cloned());
        Word { back: Some(back + more.len()), letters: [&self.letters[..], &more].concat() }.truth(&states, formula)[0]
    }

    /// The value at each position. The empty word has one too, without a letter.
    fn truth(&self, states: &[Vec<State>], formula: &Formula) -> Vec<bool> {
        use Formula::*;
        let operands: Vec<Vec<bool>> =
            formula.operands().into_iter().map(|operand| self.truth(states, operand)).collect();
        let (a, b) = (|at: usize| operands[0][at], |at: usize| operands[1][at]);
        let back_from = |at: usize| (0..self.letters.len().min(at + 1)).rev();
        let value = |at: usize| match formula {
            True => true,
            False => false,
            State { holds, .. } => holds.holds(&|component| states[at][component]),
            Atom { actions, .. } => self.letters.get(at).is_some_and(|&letter| actions.contains(letter)),
            Not(_) => !a(at),
            And(_) => operands.iter().all(|operand| operand[at]),
            Or(_) => operands.iter().any(|operand| operand[at]),
            Implies(..) => !a(at) || b(at),
            Iff(..) => a(at) == b(at),
            Next(_) => self.after(at).is_some_and(a),
            Eventually(_) => self.from(at).any(a),
            Always(_) => self.from(at).all(a),
            Until(..) => self.from(at).find(|&at| b(at) || !a(at)).is_some_and(b),
            WeakUntil(..) => self.from(at).find(|&at| b(at) || !a(at)).is_none_or(b),
            Release(..) => self.from(at).find(|&at| a(at) || !b(at)).is_none_or(b),
            StrongRelease(..) => self.from(at).find(|&at| a(at) || !b(at)).is_some_and(b),
            Previous(_) => at.checked_sub(1).is_some_and(a),
            Once(_) => back_from(at).any(a),
            Historically(_) => back_from(at).all(a),
            Since(..) => back_from(at).find(|&at| b(at) || !a(at)).is_some_and(b),
        };
        (0..self.letters.len().max(1)).map(value).collect()
    }

    pub fn is_accepted_by(&self, automaton: &Buchi) -> bool {
        let length = self.letters.len();
        let steps = |node: usize| {
            let (state, at) = (node / length, node % length);
            let edges = automaton.edges[state].iter().filter(move |edge| edge.on.contains(self.letters[at]));
            edges.map(move |edge| (edge.to as usize * length + self.after(at).expect("a lasso"), edge.green))
        };
        let component = graph::components(automaton.edges.len() * length, |node| steps(node).map(|step| step.0));
        let mut seen = vec![false; component.len()];
        let mut open: Vec<usize> = automaton.initial.iter().map(|&state| state as usize * length).collect();
        while let Some(node) = open.pop() {
            if !std::mem::replace(&mut seen[node], true) {
                if steps(node).any(|(to, green)| green && component[to] == component[node]) {
                    return true;
                }
                open.extend(steps(node).map(|step| step.0));
            }
        }
        false
    }

    /// The guarantees that the specification says this word breaks.
    pub fn breaks(&self, specification: &Automata) -> Vec<usize> {
        let is_bad = |one: &&_| specification.factors(one).iter().all(|factor| self.is_accepted_by(factor));
        let mut broken: Vec<usize> = specification.obligations.iter().filter(is_bad).map(|one| one.guarantee).collect();
        broken.dedup();
        broken
    }
}

pub fn accepts(automaton: &Nfa, word: &[Action]) -> bool {
    let step = |states: Vec<State>, letter: &Action| {
        let edges = states.into_iter().flat_map(|state| &automaton.edges[state as usize]);
        let reads = |edge: &&(ActionSet, State)| edge.0.contains(*letter);
        Vec::from_iter(edges.filter(reads).map(|edge| edge.1).collect::<std::collections::BTreeSet<_>>())
    };
    word.iter().fold(automaton.initial.clone(), step).iter().any(|&state| automaton.accepting[state as usize])
}
