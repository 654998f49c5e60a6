//! An outside translator gets formulas over `p0`, `p1`, ..., one a line, and prints an automaton for each in HOA.
//!
//! It does not know that exactly one action holds at a time. That comes in when its labels are read as sets of actions.

use indexmap::IndexSet;

use super::job::Job;
use super::tool::Tool;
use crate::base::error::{Error, Result};
use crate::exchange::formats::synchronous::formula_over_propositions;
use crate::logic::{Buchi, Formula, Translator, hoa};
use crate::model::{ActionSet, Alphabet, Budget};

impl Translator for Tool {
    fn translate(&self, formulas: &[Formula], alphabet: &Alphabet, budget: &Budget) -> Result<Vec<Buchi>> {
        if formulas.is_empty() {
            return Ok(Vec::new());
        }
        budget.stage("translate", || self.automata(formulas, alphabet, budget))
    }
}

impl Tool {
    fn automata(&self, formulas: &[Formula], alphabet: &Alphabet, budget: &Budget) -> Result<Vec<Buchi>> {
        let mut sets = IndexSet::<ActionSet>::new();
        let text: String =
            formulas.iter().map(|formula| formula_over_propositions(formula, &mut sets) + "\n").collect();
        let job = Job::new(self)?;
        let input = job.write("formulas.ltl", &text)?;
        let answer = job.run(&input, budget)?.text()?;

        let set_of = |name: &String| {
            let set = name.strip_prefix('p').and_then(|number| sets.get_index(number.parse().ok()?));
            set.cloned().ok_or_else(|| Error::input(format!("the proposition `{name}` was in no formula")))
        };
        let convert = |automaton: &hoa::Automaton| {
            let propositions: Vec<ActionSet> = automaton.propositions.iter().map(set_of).collect::<Result<_>>()?;
            automaton.to_buchi(&propositions, &answer, alphabet, budget)
        };
        let read = hoa::parse(&answer, budget.limits()).and_then(|automata| match automata.len() {
            count if count == formulas.len() => automata.iter().map(convert).collect(),
            count => Err(Error::input(format!("{count} automata for {} formulas", formulas.len()))),
        });
        read.map_err(|error| self.blame(error))
    }
}
