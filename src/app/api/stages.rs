//! The steps that the library and the command line take alike.

use super::cheapest::cheapen;
use crate::app::explain;
use crate::app::pipeline::{self, Outcome};
use crate::app::supervision;
use crate::app::vacuity::prefer_honest;
use crate::base::error::{Error, Result, Warning};
use crate::check::answer::Answer;
use crate::exchange::tools::Toolchain;
use crate::input::problem::Problem;
use crate::model::{Budget, Form};

/// The kind of coordinator that is wanted.
#[derive(clap::Args, Clone, Copy, Debug, Default)]
#[command(about = None, long_about = None)]
pub struct Aim {
    /// Find a flat coordinator with provably fewest states, or say what could be proved in time
    #[arg(long)]
    pub minimal: bool,
    /// Find the coordinator whose worst run costs least, and say whether that is proved
    #[arg(long)]
    pub cheapest: bool,
    /// The form of the coordinator
    #[arg(long, value_enum, default_value_t)]
    pub form: Form,
}

pub fn solve(problem: &Problem, toolchain: &Toolchain, aim: Aim, budget: &Budget) -> Result<Outcome> {
    if aim.minimal && aim.form == Form::Variables {
        return Err(Error::input("--minimal counts states, so it does not go with --form variables"));
    }
    if aim.cheapest && aim.minimal {
        return Err(Error::input("--cheapest and --minimal ask for different coordinators; choose one"));
    }
    if aim.cheapest && problem.permissive {
        return Err(Error::input("--cheapest picks one way, so it does not go with the most permissive supervisor")
            .hint("leave out --permissive, or set `permissive = false` in a problem file"));
    }
    let form = if aim.minimal { Form::Flat } else { aim.form };
    let outcome = pipeline::synthesise_as(problem, toolchain, form, budget)?;
    let outcome = if aim.minimal { pipeline::minimise(problem, outcome, budget)? } else { outcome };
    // After minimising, which would undo it.
    let outcome = if outcome.supervision.is_some() { outcome } else { prefer_honest(problem, outcome, form, budget)? };
    if aim.cheapest { cheapen(problem, outcome, toolchain, form, budget) } else { Ok(outcome) }
}

/// The warnings about an answer, as against those about the problem's text.
pub fn warnings(problem: &Problem, outcome: &Outcome, budget: &Budget) -> Result<Vec<Warning>> {
    let found = match &outcome.answer {
        Answer::Unrealizable(_) | Answer::Unknown(_) => Vec::new(),
        answer => match supervision::warnings(problem, outcome) {
            Some(warnings) => warnings,
            None => budget.stage("warn", || explain::warnings(problem, answer, budget))?,
        },
    };
    Ok(caveats(outcome).into_iter().chain(found).collect())
}

/// What the answer leaves unproved.
fn caveats(outcome: &Outcome) -> Vec<Warning> {
    let (kind, message) = match (&outcome.answer, outcome.at_least) {
        (Answer::Unrealizable(_), _) if !outcome.trusted.is_empty() => {
            ("trusted-tool", format!("this verdict rests on the word of {}", outcome.trusted.join(" and ")))
        }
        (Answer::Unrealizable(_), _) if !outcome.verified => (
            "unchecked",
            "the counter-strategy is too large to check, so this verdict rests on the game engine".to_owned(),
        ),
        (Answer::Realizable(found), Some(least)) if least < found.len() => (
            "not-minimal",
            format!("this coordinator has {} states; all that could be proved is that {least} are needed", found.len()),
        ),
        _ => return Vec::from_iter(outcome.price.and_then(|price| price.warning())),
    };
    vec![Warning { kind, message }]
}
