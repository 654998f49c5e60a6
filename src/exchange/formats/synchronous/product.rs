//! The way to the paper's automaton, which flattens the environment: reduce, count, and only then build.

use num_bigint::BigUint;

use super::reduction::reduced;
use super::states::{Count, count};
use crate::base::error::{Error, Result};
use crate::input::problem::Problem;
use crate::logic::{Automata, Obligation, Plain, Translator};
use crate::model::{Budget, Network};
use crate::paper::symbolic::{Builder, Builtin};

/// The work for building an automaton that may pass the limit on states, but need not: about half a second.
const TRIAL_EFFORT: u64 = 10_000_000;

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
        let environment = budget.stage("count", || count(&network, budget))?;
        let fits = |copies: &BigUint| &environment.states * copies <= budget.limits().max_states.into();
        // One copy of the environment is for the runs that end, and each obligation has at least one.
        let least = BigUint::from(1 + specification.obligations.len());
        if !fits(&least) {
            return Err(too_large(&network, &environment, &least.to_string(), budget));
        }
        let plain = budget.stage("translate", || Plain::translated_by(translator, &network, specification, budget))?;
        let (most, trial) = (most_copies(&plain.automata), |budget: &Budget| {
            Builtin::None.build(&plain.network, &plain.automata, budget)
        });
        if !fits(&most) && budget.within(TRIAL_EFFORT, trial)?.is_none() {
            return Err(too_large(&network, &environment, &format!("up to {}", readable(&most)), budget));
        }
        Ok(Product { network: plain.network.into_owned(), automata: plain.automata })
    }
}

/// A copy of the environment for each combination of the states of an obligation's automata.
fn most_copies(automata: &Automata) -> BigUint {
    let combinations = |obligation: &Obligation| -> BigUint {
        obligation.factors().map(|factor| BigUint::from(automata.automata[factor].edges.len())).product()
    };
    automata.obligations.iter().map(combinations).sum::<BigUint>() + automata.bad_endings.edges.len()
}

fn too_large(network: &Network, environment: &Count, number: &str, budget: &Budget) -> Error {
    let copies = if number == "1" { "copy" } else { "copies" };
    let mut message = format!(
        "the paper's automaton needs {number} {copies} of the environment's {}{} states, which is over the limit of {} \
         (--max-states)",
        if environment.is_exact { "" } else { "at least " },
        readable(&environment.states),
        budget.limits().max_states,
    );
    if let Some(largest) = network.components.iter().rev().max_by_key(|own| own.machine.len()) {
        let which = match network.components.len() {
            1 => "its one component".to_owned(),
            count => format!("the largest of its {count} components"),
        };
        message += &format!("\n  {which} is `{}`, with {} states", largest.name, largest.machine.len());
    }
    Error::limit(message)
        .hint("the default back end builds no product, and nor do the formats tlsf, ltl and bosy if nothing is hidden")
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
