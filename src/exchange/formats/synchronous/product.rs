//! The way to the paper's automaton, which flattens the environment: reduce, count, and only then build.

use super::reduction::reduced;
use super::states::{Count, count};
use crate::base::error::{Error, Result};
use crate::input::problem::Problem;
use crate::logic::{Automata, Plain, Specification, Translator};
use crate::model::{Budget, Network};
use crate::paper::symbolic::Builder;

/// The tools between a problem and the paper's automaton.
#[derive(Clone, Copy)]
pub struct Stages<'t> {
    /// `None` is the built-in one.
    pub translator: Option<&'t dyn Translator>,
    pub builder: &'t dyn Builder,
}

/// A problem as the paper's construction takes it. It has the same solutions as the given one.
pub struct Product {
    pub network: Network,
    pub automata: Automata,
}

impl Product {
    /// Fails at once if the automaton would pass the limit on states.
    pub fn of(problem: &Problem, translator: Option<&dyn Translator>, budget: &Budget) -> Result<Product> {
        check_exportable(problem)?;
        let specification = &problem.specification;
        let network = reduced(&problem.network, specification, budget)?;
        budget.stage("count", || check_size(&network, specification, budget))?;
        let plain = budget.stage("translate", || Plain::translated_by(translator, &network, specification, budget))?;
        Ok(Product { network: plain.network.into_owned(), automata: plain.automata })
    }
}

/// The automaton has a copy of the environment for the runs that end, and at least one for each obligation.
fn check_size(network: &Network, specification: &Specification, budget: &Budget) -> Result<()> {
    let (copies, most) = (1 + specification.obligations.len(), budget.limits().max_states);
    let Count { states, is_exact } = count(network, budget)?;
    if &states * copies <= most.into() {
        return Ok(());
    }
    let Some(largest) = network.components.iter().rev().max_by_key(|own| own.machine.len()) else { return Ok(()) };
    let (name, size, components) = (&largest.name, largest.machine.len(), network.components.len());
    let each =
        if copies > 1 { format!("{copies} copies of the environment's") } else { "the environment's".to_owned() };
    let which = if components > 1 {
        format!("the largest of its {components} components")
    } else {
        "its one component".to_owned()
    };
    Err(Error::limit(format!(
        "the paper's automaton needs {each} {}{} states, which is over the limit of {most} (--max-states)\n  \
         {which} is `{name}`, with {size} states",
        if is_exact { "" } else { "at least " },
        readable(&states),
    ))
    .hint("the default back end builds no product, and nor do the formats tlsf, ltl and bosy if nothing is hidden"))
}

/// Every digit, unless there are too many to read.
fn readable(number: &impl ToString) -> String {
    const MOST_DIGITS: usize = 60;
    let digits = number.to_string();
    match digits.len() {
        0..=MOST_DIGITS => digits,
        length => format!("{}.{}e{}", &digits[..1], &digits[1..3], length - 1),
    }
}

/// A synchronous problem speaks of single runs, and asks for any solution.
pub(super) fn check_exportable(problem: &Problem) -> Result<()> {
    let refusal = |what: &str, hint: &str| {
        Err(Error::input(format!("no export, and no back end that solves one, can honour {what}"))
            .hint(format!("use `synth` with the default back end{hint}")))
    };
    if !problem.specification.marked.is_empty() {
        let stronger = ", or ask for `GF` of the marking as a guarantee, which is stronger";
        refusal("`marked`: the formats speak of single runs", stronger)
    } else if problem.permissive {
        refusal("`permissive`: a solver gives any solution", "")
    } else {
        Ok(())
    }
}
