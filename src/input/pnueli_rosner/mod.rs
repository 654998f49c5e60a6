//! Synthesis over Boolean signals as a coordination problem (the paper's appendix).
//!
//! The coordinator sets the outputs with `write` and learns the inputs from `read`, one signal at a time. The paper has
//! an action for each valuation; here the `environment` and the formula, after its `rewrite`, are as long as the input.

mod environment;
mod lists;
mod rewrite;
#[cfg(test)]
mod tests;
mod wording;

pub use self::environment::{Semantics, Signals};
use self::lists::Lists;
pub use self::rewrite::name as signal;
use crate::base::error::Result;
use crate::base::text::Source;
use crate::input::problem::{Description, Flattener, Problem};
use crate::logic::syntax::{Atom, Syntax, parse_formula, quoted};
use crate::logic::{Formula, deeper};
use crate::model::Budget;

/// A formula over signals, as a coordination problem.
#[derive(Clone)]
pub struct Encoding {
    /// The text of each atom is a signal's name, in quotes if it needs them.
    pub formula: Formula,
    pub signals: Signals,
    /// The program does not learn the inputs.
    pub is_blind: bool,
}

impl Encoding {
    /// A missing list of signals is all that the other one leaves.
    pub fn read(
        formula: &Source,
        inputs: Option<&[String]>,
        outputs: Option<&[String]>,
        semantics: Semantics,
        budget: &Budget,
    ) -> Result<Encoding> {
        let (lists, mut atoms) = (Lists::new(inputs, outputs), Vec::new());
        let syntax = parse_formula(formula, 0..formula.text.len(), &[], &lists, budget)?;
        let parsed = over_signals(&syntax, formula, &mut atoms)?;
        let (unlisted, warnings) = lists.complete(&atoms, formula)?;
        budget.warn(&warnings)?;
        let signals = Signals::new(inputs.unwrap_or(&unlisted), outputs.unwrap_or(&unlisted), semantics)?;
        Ok(Encoding { formula: parsed, signals, is_blind: false })
    }

    /// A problem file.
    pub fn text(&self) -> String {
        let Encoding { formula, signals, is_blind } = self;
        let rewritten = rewrite::over_actions(formula, true, signals);
        let kinds = match signals.semantics {
            Semantics::Async => "private = [\"set\"]",
            _ if *is_blind => "private = [\"read\"]",
            _ => "observed = [\"read\"]",
        };
        let definitions = signals.names().map(|name| {
            let [off, on] = signals.actions(name);
            format!("{} = \"!{off} S {on}\"\n", signals.definition(name))
        });
        format!(
            "version = 1\n\
             environment.text = '''\n{}'''\n\
             {kinds}\n\n\
             [definitions]\n{}\n\
             [guarantees]\n\
             # Over signals: {}\n\
             formula = \"{rewritten}\"\n",
            signals.script(),
            definitions.collect::<String>(),
            formula.to_string().replace(char::is_control, " "),
        )
    }

    pub fn load(&self, flattener: &dyn Flattener, budget: &Budget) -> Result<Problem> {
        let source = Source::new("the problem that --print-problem shows", self.text());
        let mut problem = Description::from_text(source, budget.limits())?.load(flattener, budget)?;
        problem.signals =
            self.signals.names().map(|name| (self.signals.actions(name)[1].clone(), name.clone())).collect();
        problem.specification = problem.specify(budget)?;
        Ok(problem)
    }
}

/// Also collects the atoms.
fn over_signals<'s>(syntax: &'s Syntax, source: &Source, atoms: &mut Vec<&'s Atom>) -> Result<Formula> {
    let mut operand = |syntax| deeper(|| over_signals(syntax, source, atoms));
    Ok(match syntax {
        Syntax::Constant(true) => Formula::True,
        Syntax::Constant(false) => Formula::False,
        Syntax::Unary(operator, inner) => operator.apply(operand(inner)?),
        Syntax::Binary(operator, left, right) => operator.apply(operand(left)?, operand(right)?),
        Syntax::And(all) => Formula::And(all.iter().map(operand).collect::<Result<_>>()?),
        Syntax::Or(all) => Formula::Or(all.iter().map(operand).collect::<Result<_>>()?),
        Syntax::Atom(atom) => {
            atoms.push(atom);
            signal(quoted(&atom.written()))
        }
        Syntax::Quantified(quantified) => {
            return Err(source.error(quantified.span.clone(), "a formula over signals cannot have quantifiers"));
        }
        _ => unreachable!("no signal takes arguments, and every bound is a number"),
    })
}
