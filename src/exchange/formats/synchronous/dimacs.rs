//! DIMACS and QDIMACS, and the assignments that solvers print.

use std::fmt::Write;

use super::Signals;
use crate::base::error::Result;
use crate::model::Budget;
use crate::paper::bounded::{Clauses, Model};

/// Comment lines that say what the formula for `size` means.
pub(super) fn legend(size: usize, signals: &Signals) -> String {
    let mut text = format!(
        "c Satisfiable exactly if a coordinator with at most {size} states exists.\n\
         c Not exact: unsatisfiable means UNKNOWN, since a larger coordinator may exist.\n"
    );
    let offers = (0..size).flat_map(|state| signals.outputs.iter().map(move |output| (state, output)));
    for (variable, (state, output)) in (1..).zip(offers) {
        text += &format!("c {variable} {output} in state {state}\n");
    }
    text
}

/// The formula in DIMACS or, if it is quantified, in QDIMACS.
pub fn dimacs(clauses: &Clauses, budget: &Budget) -> Result<String> {
    let mut text = format!("p cnf {} {}\n", clauses.variable_count(), clauses.len());
    let mut line = |prefix: &str, literals: &mut dyn Iterator<Item = i32>| {
        text += prefix;
        // Writing to a string cannot fail.
        literals.for_each(|literal| _ = write!(text, "{literal} "));
        text += "0\n";
    };
    if let Some(universal) = &clauses.universal {
        // An empty block is not allowed, and nor are two existential ones in a row.
        if universal.is_empty() {
            line("e ", &mut (1..=clauses.variable_count()));
        } else {
            line("e ", &mut (1..universal.start));
            line("a ", &mut universal.clone());
            line("e ", &mut (universal.end..=clauses.variable_count()));
        }
    }
    for clause in clauses.iter() {
        budget.spend(2 * clause.len())?;
        line("", &mut clause.iter().copied());
    }
    Ok(text)
}

/// The assignment in a solver's `v` or `V` lines, or in MiniSat's line of bare numbers. `None` if there is none.
pub fn read_model(output: &str, clauses: &Clauses) -> Option<Model> {
    let numbers = |line: &str| {
        let words = line.strip_prefix(['v', 'V']).unwrap_or(line).split_whitespace();
        words.map(|word| word.parse().ok()).collect::<Option<Vec<i32>>>()
    };
    let literals: Vec<i32> = output.lines().filter_map(numbers).flatten().collect();
    (!literals.is_empty()).then(|| Model::new(clauses, literals))
}
