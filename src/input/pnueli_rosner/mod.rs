//! Synthesis over Boolean signals as a coordination problem (the paper's appendix).
//!
//! The coordinator sets the outputs with `write` and learns the inputs from `read`. Each position
//! of the user's formula is one private `step`, which carries the values of all signals.

mod environment;
mod lists;
mod rewrite;
#[cfg(test)]
mod tests;
mod wording;

pub use self::environment::Semantics;
use self::environment::Signals;
use self::lists::Lists;
use crate::base::error::Result;
use crate::base::text::Source;
use crate::input::problem::{Description, Flattener, Problem};
use crate::logic::syntax::{Atom, Syntax, parse_formula};
use crate::model::Budget;

/// A formula over signals, as a coordination problem.
pub struct Encoding {
    /// A problem file.
    pub text: String,
    signals: Signals,
}

impl Encoding {
    pub fn load(&self, flattener: &dyn Flattener, budget: &Budget) -> Result<Problem> {
        let source = Source::new("the problem that --print-problem shows", &self.text);
        let mut problem = Description::from_text(source, budget.limits())?.load(flattener, budget)?;
        problem.signals = self.signals.names().map(|name| (self.signals.steps_with(name), name.clone())).collect();
        Ok(problem)
    }
}

/// A missing list of signals is all that the other one leaves.
pub fn encode(
    formula: &Source,
    inputs: Option<&[String]>,
    outputs: Option<&[String]>,
    semantics: Semantics,
    budget: &Budget,
) -> Result<Encoding> {
    let lists = Lists::new(inputs, outputs);
    let syntax = parse_formula(formula, 0..formula.text.len(), &[], &lists, budget)?;
    let (unlisted, warnings) = lists.complete(&atoms(&syntax, formula)?, formula)?;
    budget.warn(&warnings)?;
    let signals = Signals::new(inputs.unwrap_or(&unlisted), outputs.unwrap_or(&unlisted), semantics)?;
    let original = formula.text.split_whitespace().collect::<Vec<_>>().join(" ").replace(char::is_control, " ");
    let text = format!(
        "version = 1\n\
         environment.text = '''\n{}'''\n\
         private = [\"step\"]\n\n\
         [guarantees]\n\
         # Over signals: {original}\n\
         formula = \"{}\"\n",
        signals.script(semantics),
        signals.at_next_step(&syntax),
    );
    Ok(Encoding { text, signals })
}

fn atoms<'s>(syntax: &'s Syntax, source: &Source) -> Result<Vec<&'s Atom>> {
    let (mut atoms, mut pending) = (Vec::new(), vec![syntax]);
    while let Some(next) = pending.pop() {
        match next {
            Syntax::Constant(_) => {}
            Syntax::Atom(atom) => atoms.push(atom),
            Syntax::Unary(_, inner) => pending.push(inner),
            Syntax::Binary(_, left, right) => pending.extend([&**right, &**left]),
            Syntax::And(all) | Syntax::Or(all) => pending.extend(all.iter().rev()),
            Syntax::Quantified(quantified) => {
                return Err(source.error(quantified.span.clone(), "a formula over signals cannot have quantifiers"));
            }
            Syntax::Call(_) | Syntax::Bounded(_) => unreachable!("no signal takes arguments"),
        }
    }
    Ok(atoms)
}
