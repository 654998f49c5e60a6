//! The tableau of Couvreur ("On-the-fly verification of linear temporal logic", 1999), one letter at a time.
//!
//! A state is a set of formulas, and accepts the words that satisfy them all. On a letter, a
//! formula has *options*: what the rest of the word must then satisfy, and which strong
//! operators were put off. A run is accepting if it puts off none of them for ever. Exactly one
//! letter holds at a position, so no BDD is needed: an option that asks for more than another
//! is dropped, and that alone makes `F a` and `GF a` deterministic.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::normal_form::{FALSE, Formulas, Id, Mode, Node, TRUE};
use super::{Generalised, GeneralisedEdge, check_size};
use crate::base::error::Result;
use crate::logic::deeper;
use crate::model::{Action, ActionSet, Budget, State};

pub struct Tableau {
    pub automaton: Generalised,
    /// For each state, whether the empty word satisfies it.
    pub may_end: Vec<bool>,
}

/// An option. Both lists are sorted, and `next` holds whatever its members entail.
#[derive(Clone, Default)]
struct Choice {
    next: Vec<Id>,
    pending: Vec<Id>,
}

impl Choice {
    fn asks_no_more_than(&self, other: &Choice) -> bool {
        let within = |small: &[Id], large: &[Id]| {
            let mut rest = large.iter();
            small.len() <= large.len() && small.iter().all(|id| rest.find(|other| *other >= id) == Some(id))
        };
        within(&self.next, &other.next) && within(&self.pending, &other.pending)
    }

    fn all<'c>(parts: impl IntoIterator<Item = &'c Choice>) -> Choice {
        let mut whole = Choice::default();
        for part in parts {
            whole.next.extend(&part.next);
            whole.pending.extend(&part.pending);
        }
        for list in [&mut whole.next, &mut whole.pending] {
            list.sort();
            list.dedup();
        }
        whole
    }
}

type Choices = Rc<[Choice]>;

pub fn expand(formulas: &Formulas, root: Id, budget: &Budget) -> Result<Tableau> {
    let mut expander = Expander { formulas, known: FxHashMap::default(), budget };
    let mut states: IndexSet<Vec<Id>, FxBuildHasher> = IndexSet::from_iter([expander.closure(vec![root])]);
    let mut tableau = Tableau { automaton: Generalised { initial: vec![0], edges: Vec::new() }, may_end: Vec::new() };
    let letters = formulas.alphabet.letters();
    while let Some(state) = states.get_index(tableau.may_end.len()) {
        tableau.may_end.push(state.iter().all(|&id| formulas.holds_on_empty(id)));
        let entailed: FxHashSet<Id> =
            expander.closure(state.iter().filter_map(|&id| expander.entailed(id)).collect()).into_iter().collect();
        let members: Vec<Id> = state.iter().copied().filter(|id| !entailed.contains(id)).collect();
        let mut edges: IndexMap<(State, Vec<Id>), ActionSet, FxBuildHasher> = IndexMap::default();
        for letter in letters.iter() {
            for Choice { next, pending } in expander.all(&members, letter)? {
                let to = states.insert_full(next).0 as State;
                edges.entry((to, pending)).or_insert_with(|| formulas.alphabet.set([])).insert(letter);
            }
        }
        check_size(states.len(), budget)?;
        let edges = edges.into_iter().map(|((to, pending), on)| GeneralisedEdge { on, to, pending });
        tableau.automaton.edges.push(edges.collect());
    }
    Ok(tableau)
}

struct Expander<'a> {
    formulas: &'a Formulas<'a>,
    known: FxHashMap<(Id, Action), Choices>,
    budget: &'a Budget,
}

impl Expander<'_> {
    /// A formula whose options are part of every option of `id`. A state behaves the same with and without it.
    fn entailed(&self, id: Id) -> Option<Id> {
        match self.formulas.node(id) {
            &Node::Release { hold, .. } if self.formulas.mode == Mode::Rewriting => Some(hold),
            _ => None,
        }
    }

    /// The conjuncts of `open`, with all that they entail.
    fn closure(&self, mut open: Vec<Id>) -> Vec<Id> {
        let mut seen = FxHashSet::default();
        let mut closed = Vec::new();
        while let Some(id) = open.pop() {
            match self.formulas.node(id) {
                _ if id == TRUE || !seen.insert(id) => {}
                Node::And(conjuncts) => open.extend(conjuncts),
                _ => {
                    closed.push(id);
                    open.extend(self.entailed(id));
                }
            }
        }
        closed.sort_unstable();
        closed
    }

    fn choices(&mut self, id: Id, letter: Action) -> Result<Choices> {
        if let Some(known) = self.known.get(&(id, letter)) {
            return Ok(known.clone());
        }
        let choices: Choices = deeper(|| self.unfold(id, letter))?.into();
        self.known.insert((id, letter), choices.clone());
        Ok(choices)
    }

    fn unfold(&mut self, id: Id, letter: Action) -> Result<Vec<Choice>> {
        let formulas = self.formulas;
        let again = |expander: &Self, strong: bool| {
            let pending = if strong && formulas.mode != Mode::Finite { vec![id] } else { Vec::new() };
            Choice { next: expander.closure(vec![id]), pending }
        };
        match *formulas.node(id) {
            Node::Letters(ref set, _) => Ok(Vec::from_iter(set.contains(letter).then(Choice::default))),
            Node::And(ref conjuncts) => self.all(conjuncts, letter),
            Node::Or(ref disjuncts) => {
                let mut best = Vec::new();
                for &disjunct in disjuncts {
                    for choice in self.choices(disjunct, letter)?.iter() {
                        self.offer(&mut best, choice.clone())?;
                    }
                }
                Ok(best)
            }
            Node::Next(FALSE) => Ok(Vec::new()),
            Node::Next(inner) => Ok(vec![Choice { next: self.closure(vec![inner]), pending: Vec::new() }]),
            Node::Until { hold, goal, strong } => {
                let mut best = self.choices(goal, letter)?.to_vec();
                let again = again(self, strong);
                for choice in self.choices(hold, letter)?.iter() {
                    self.offer(&mut best, Choice::all([choice, &again]))?;
                }
                Ok(best)
            }
            Node::Release { goal, hold, strong } => {
                let mut ways_on = self.choices(goal, letter)?.to_vec();
                self.offer(&mut ways_on, again(self, strong))?;
                let holding = self.choices(hold, letter)?;
                self.product(&holding, &ways_on)
            }
        }
    }

    /// The options of a conjunction.
    fn all(&mut self, conjuncts: &[Id], letter: Action) -> Result<Vec<Choice>> {
        let mut factors = Vec::with_capacity(conjuncts.len());
        for &conjunct in conjuncts {
            let choices = self.choices(conjunct, letter)?;
            self.budget.spend(1 + choices.first().map_or(0, |choice| choice.next.len()))?;
            if choices.is_empty() {
                return Ok(Vec::new());
            }
            factors.push(choices);
        }
        let forced = Choice::all(factors.iter().filter(|choices| choices.len() == 1).map(|choices| &choices[0]));
        factors
            .iter()
            .filter(|choices| choices.len() > 1)
            .try_fold(vec![forced], |best, more| self.product(&best, more))
    }

    fn product(&self, left: &[Choice], right: &[Choice]) -> Result<Vec<Choice>> {
        let mut best = Vec::new();
        for a in left {
            for b in right {
                self.offer(&mut best, Choice::all([a, b]))?;
            }
        }
        check_size(best.len(), self.budget)?;
        Ok(best)
    }

    /// Adds an option, and keeps those that ask for least. A very long list is no longer
    /// searched: that would take quadratic time, and a needless option is harmless.
    fn offer(&self, best: &mut Vec<Choice>, choice: Choice) -> Result<()> {
        const SEARCHED: usize = 1000;
        if best.len() < SEARCHED {
            self.budget.spend(best.len())?;
            if best.iter().any(|old| old.asks_no_more_than(&choice)) {
                return Ok(());
            }
            best.retain(|old| !choice.asks_no_more_than(old));
        }
        self.budget.spend(4 + choice.next.len())?;
        best.push(choice);
        Ok(())
    }
}
