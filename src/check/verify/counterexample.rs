//! A run that shows a coordinator to be wrong.

use crate::input::problem::Problem;
use crate::logic::Automata;
use crate::model::{Action, Alphabet, Network, Rule, State};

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

/// Why a run is bad.
#[derive(Clone, Copy)]
pub(super) enum Fault {
    Blocks(Action),
    Ends,
    Breaks(usize),
}

impl Counterexample {
    pub(super) fn new(
        network: &Network,
        specification: &Automata,
        fault: Fault,
        [stem, cycle]: [Vec<Action>; 2],
        states: Vec<Vec<State>>,
        coordinator: State,
    ) -> Self {
        let alphabet = &network.alphabet;
        let (blocked, obligation) = match fault {
            Fault::Blocks(action) => (Some(action), None),
            Fault::Ends => (None, None),
            Fault::Breaks(obligation) => (None, Some(obligation)),
        };
        let stalls = specification.fairness && !cycle.iter().any(|&action| alphabet.is_public(action));
        let refusing = if blocked.is_none() && (cycle.is_empty() || stalls) { &states[stem.len()..] } else { &[] };
        let enables = |locals: &[State], rule: &Rule| {
            rule.parts.iter().all(|&(c, label)| !network.components[c].machine.edges_on(locals[c], label).is_empty())
        };
        let public = network.rules.iter().filter(|rule| alphabet.is_public(rule.action));
        let escapes = public.filter(|rule| refusing.iter().any(|locals| enables(locals, rule))).map(|rule| rule.action);
        let names = network.components.iter().zip(&states[stem.len()]);
        Counterexample {
            escapes: alphabet.set(escapes).iter().collect(),
            environment: Vec::from_iter(names.map(|(component, &state)| component.state_name(state))).join(" | "),
            guarantee: obligation.map(|index| specification.obligations[index].guarantee),
            stem,
            cycle,
            states,
            obligation,
            coordinator,
            blocked,
        }
    }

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
        match problem.specification.forbids_ending(&problem.network.alphabet.letters()) {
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
