//! A run that shows a coordinator to be wrong.

use crate::model::{Action, Alphabet, State};
use crate::problem::Problem;

/// A maximal run of the composition that is fair and breaks the specification,
/// or a run after which the coordinator blocks an observed action.
#[derive(Clone, Debug)]
pub struct Counterexample {
    pub stem: Vec<Action>,
    /// Repeated for ever. Empty if the run is finite.
    pub cycle: Vec<Action>,
    /// The states of the components at the start, and after each action of the stem and of the cycle.
    pub states: Vec<Vec<State>>,
    /// The position of the broken obligation, and of its guarantee. `None` for the finite specification.
    pub obligation: Option<usize>,
    pub guarantee: Option<usize>,
    /// The states of the environment, in words, and of the coordinator after the stem.
    pub environment: String,
    pub coordinator: State,
    /// If the run ends in a refusal, the public actions whose offer would have ruled it out.
    pub escapes: Vec<Action>,
    /// The observed action that can happen after the stem, and for which the coordinator has no transition.
    pub blocked: Option<Action>,
}

impl Counterexample {
    /// One of `blocking`, `violation`, `divergence`, `termination` and `deadlock`.
    pub fn kind(&self) -> &'static str {
        match self.guarantee {
            _ if self.blocked.is_some() => "blocking",
            Some(_) => "violation",
            None if !self.cycle.is_empty() => "divergence",
            None if self.stem.last() == Some(&Action::TICK) => "termination",
            None => "deadlock",
        }
    }

    /// What is wrong with the run, as a clause.
    pub fn fault(&self, problem: &Problem) -> String {
        if let Some(action) = self.blocked {
            return format!("the observed action `{}` is blocked", problem.network.alphabet.name(action));
        }
        if let (Some(guarantee), Some(obligation)) = (self.guarantee, self.obligation) {
            let (name, part) =
                (&problem.guarantees[guarantee].name, &problem.specification.obligations[obligation].text);
            let whole =
                problem.specification.obligations.iter().filter(|other| other.guarantee == guarantee).count() == 1;
            let part = if whole { String::new() } else { format!(" in its part `{part}`") };
            return format!("a fair run breaks the guarantee `{name}`{part}");
        }
        let what = match self.kind() {
            "divergence" => "the system diverges",
            "termination" => "the system terminates",
            _ => "the system deadlocks",
        };
        match problem.specification.bad_endings.is_universal(&problem.network.alphabet.letters()) {
            true => what.to_owned(),
            false => format!("{what} against the finite specification"),
        }
    }

    /// The names of the actions in the stem and in the cycle.
    pub fn in_words<'a>(&self, alphabet: &'a Alphabet) -> (Vec<&'a str>, Vec<&'a str>) {
        let names = |actions: &[Action]| actions.iter().map(|&action| alphabet.name(action)).collect();
        (names(&self.stem), names(&self.cycle))
    }
}
