//! Formulas in conjunctive normal form, with an optional ∃∀∃ prefix.

use std::ops::Range;

/// A variable, numbered from 1, or its negation.
pub type Literal = i32;

#[derive(Clone, Debug, Default)]
pub struct Clauses {
    variables: Literal,
    /// Each clause is followed by a 0.
    literals: Vec<Literal>,
    count: usize,
    /// For a quantified formula, its universal variables. Those before and after them are existential.
    pub universal: Option<Range<Literal>>,
}

impl Clauses {
    pub fn variable(&mut self) -> Literal {
        self.variables += 1;
        self.variables
    }

    pub fn variables(&mut self, count: usize) -> Vec<Literal> {
        (0..count).map(|_| self.variable()).collect()
    }

    pub fn variable_count(&self) -> Literal {
        self.variables
    }

    pub fn add(&mut self, clause: impl IntoIterator<Item = Literal>) {
        self.literals.extend(clause);
        self.literals.push(0);
        self.count += 1;
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Literal]> {
        self.literals.split(|&literal| literal == 0).take(self.count)
    }
}

/// A solver's assignment. The variables that it leaves out are false.
#[derive(Clone, Debug)]
pub struct Model(Vec<bool>);

impl Model {
    /// Literals of variables that `clauses` does not have are passed over.
    pub fn new(clauses: &Clauses, literals: impl IntoIterator<Item = Literal>) -> Self {
        let mut values = vec![false; clauses.variables as usize + 1];
        for literal in literals.into_iter().filter(|literal| (1..=clauses.variables).contains(literal)) {
            values[literal as usize] = true;
        }
        Model(values)
    }

    pub fn holds(&self, literal: Literal) -> bool {
        self.0[literal.unsigned_abs() as usize] == (literal > 0)
    }
}
