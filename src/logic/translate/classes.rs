//! Letter classes: the coarsest partition of the letters that some sets respect.
//!
//! The classes are the letters of a small alphabet of their own, so every algorithm on
//! actions works on them unchanged.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::reduce::reduce_finite;
use crate::base::error::Result;
use crate::logic::{Buchi, Edge, Formula, Nfa, deeper};
use crate::model::{Action, ActionSet, Alphabet, Budget};

pub struct Classes {
    /// Class `n` is `Action(n + 1)` of `alphabet`.
    members: Vec<ActionSet>,
    alphabet: Alphabet,
}

impl Classes {
    pub fn new<'a>(
        sets: impl IntoIterator<Item = &'a ActionSet>,
        letters: &ActionSet,
        budget: &Budget,
    ) -> Result<Self> {
        let mut members = vec![letters.clone()];
        for set in sets.into_iter().collect::<IndexSet<_, FxBuildHasher>>() {
            budget.spend(members.len())?;
            for class in 0..members.len() {
                if members[class].intersects(set) && !members[class].is_subset(set) {
                    members.push(members[class].intersection(set));
                    members[class] = members[class].difference(set);
                }
            }
        }
        let mut alphabet = Alphabet::default();
        for class in 1..members.len() {
            alphabet.add_visible(&class.to_string());
        }
        Ok(Classes { members, alphabet })
    }

    /// The classes of a formula, and the formula over them, without the user's words.
    pub fn of_formula(formula: &Formula, letters: &ActionSet, budget: &Budget) -> Result<(Self, Formula)> {
        let mut shape = deeper(|| formula.clone());
        let mut atoms = Vec::new();
        let mut pending = vec![&mut shape];
        while let Some(next) = pending.pop() {
            merge_atoms(next);
            if let Formula::Atom { actions, text } = next {
                text.clear();
                atoms.push(actions);
            } else {
                pending.extend(next.operands_mut());
            }
        }
        let classes = Classes::new(atoms.iter().map(|set| &**set), letters, budget)?;
        for set in atoms {
            budget.spend(classes.len())?;
            *set = classes.project(set);
        }
        Ok((classes, shape))
    }

    pub fn len(&self) -> usize {
        self.members.len()
    }

    pub fn alphabet(&self) -> &Alphabet {
        &self.alphabet
    }

    /// The classes that make up `actions`.
    pub fn project(&self, actions: &ActionSet) -> ActionSet {
        self.alphabet
            .set((1..).zip(&self.members).filter(|(_, class)| class.intersects(actions)).map(|(n, _)| Action(n)))
    }

    fn actions(&self, classes: &ActionSet, budget: &Budget) -> Result<ActionSet> {
        budget.spend(4 + classes.len())?;
        let mut actions = self.members[0].difference(&self.members[0]);
        classes.iter().for_each(|class| actions.extend_with(&self.members[class.index() - 1]));
        Ok(actions)
    }

    /// The same automaton over actions.
    pub fn lift(&self, automaton: &Buchi, budget: &Budget) -> Result<Buchi> {
        let lift = |edge: &Edge| Ok(Edge { on: self.actions(&edge.on, budget)?, ..*edge });
        let edges = automaton.edges.iter().map(|edges| edges.iter().map(lift).collect()).collect::<Result<_>>()?;
        Ok(Buchi { initial: automaton.initial.clone(), edges })
    }

    /// The same automaton over actions, reduced.
    pub fn lift_finite(&self, automaton: Nfa, budget: &Budget) -> Result<Nfa> {
        let mut automaton = reduce_finite(automaton, &self.alphabet, budget)?;
        for (on, _) in automaton.edges.iter_mut().flatten() {
            *on = self.actions(on, budget)?;
        }
        Ok(automaton)
    }
}

/// Joins the atoms of a disjunction, so that `a1 | ... | an` makes one class and not n.
fn merge_atoms(formula: &mut Formula) {
    let Formula::Or(options) = formula else { return };
    let mut union: Option<ActionSet> = None;
    options.retain(|option| match option {
        Formula::Atom { actions, .. } => {
            union.get_or_insert_with(|| actions.clone()).extend_with(actions);
            false
        }
        _ => true,
    });
    options.extend(union.map(|actions| Formula::Atom { actions, text: String::new() }));
}
