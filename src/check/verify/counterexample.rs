//! A run that shows a coordinator to be wrong.

use crate::input::problem::Problem;
use crate::logic::{Automata, Invariant, Obligation, Specification};
use crate::model::{Action, Alphabet, Network, Rule, State};

/// A maximal run of the composition that is fair and breaks the specification,
/// or a run that breaks an invariant, or after which the coordinator blocks an observed action.
#[derive(Clone, Debug)]
pub struct Counterexample {
    pub stem: Vec<Action>,
    /// Repeated for ever. Empty if the run is finite.
    pub cycle: Vec<Action>,
    /// The states of the components at the start, and after each action of the stem and of the cycle.
    pub states: Vec<Vec<State>>,
    /// The position of the broken obligation, and of its guarantee. `None` for any other fault.
    pub obligation: Option<usize>,
    pub guarantee: Option<usize>,
    /// The states of the environment, in words, and of the coordinator after the stem.
    pub environment: String,
    pub coordinator: State,
    /// If the run ends in a refusal, the public actions whose offer would have ruled it out.
    pub escapes: Vec<Action>,
    /// The observed action that can happen after the stem, and for which the coordinator has no transition.
    pub blocked: Option<Action>,
    /// The position of the invariant that the last state or the last action of the stem breaks.
    pub invariant: Option<usize>,
    /// The position of the finite requirement that the run breaks by ending, if that is known.
    pub finite: Option<usize>,
    /// The cycle is of urgent actions, and keeps out one that the coordinator cannot block.
    pub starves: bool,
    /// The position of the marking that can no longer be met after the stem.
    pub marking: Option<usize>,
}

/// Why a run is bad.
#[derive(Clone, Copy)]
pub enum Fault {
    Blocks(Action),
    /// It ends where it must not. `Finite` also says which requirement forbids that.
    Ends,
    Finite(usize),
    Breaks(usize),
    Invariant(usize),
    Starves,
    Unmarked(usize),
}

impl Counterexample {
    /// `states` are those at the start and after each action of the stem and the cycle.
    pub fn of(
        network: &Network,
        specification: &Specification,
        fault: Fault,
        run: [Vec<Action>; 2],
        states: Vec<Vec<State>>,
        coordinator: State,
    ) -> Self {
        Self::with(network, (&specification.obligations, specification.fairness), fault, run, states, coordinator)
    }

    /// The same for a plain problem.
    pub(super) fn new(
        network: &Network,
        specification: &Automata,
        fault: Fault,
        run: [Vec<Action>; 2],
        states: Vec<Vec<State>>,
        coordinator: State,
    ) -> Self {
        Self::with(network, (&specification.obligations, specification.fairness), fault, run, states, coordinator)
    }

    fn with(
        network: &Network,
        (obligations, fairness): (&[Obligation], bool),
        fault: Fault,
        [stem, cycle]: [Vec<Action>; 2],
        states: Vec<Vec<State>>,
        coordinator: State,
    ) -> Self {
        let alphabet = &network.alphabet;
        let obligation = if let Fault::Breaks(position) = fault { Some(position) } else { None };
        let is_maximal = !matches!(fault, Fault::Blocks(_) | Fault::Invariant(_) | Fault::Unmarked(_));
        let stalls = fairness && !cycle.iter().any(|&action| alphabet.is_public(action));
        let refusing = if is_maximal && (cycle.is_empty() || stalls) { &states[stem.len()..] } else { &[] };
        let enables = |locals: &[State], rule: &Rule| {
            rule.parts.iter().all(|&(c, label)| !network.components[c].machine.edges_on(locals[c], label).is_empty())
                && (rule.is_vector() || network.enabling(rule).holds(&|component| locals[component]))
        };
        let public = network.rules.iter().filter(|rule| alphabet.is_public(rule.action));
        let escapes = public.filter(|rule| refusing.iter().any(|locals| enables(locals, rule))).map(|rule| rule.action);
        let names = network.components.iter().zip(&states[stem.len()]);
        Counterexample {
            escapes: alphabet.set(escapes).iter().collect(),
            environment: Vec::from_iter(names.map(|(component, &state)| component.state_name(state))).join(" | "),
            guarantee: obligation.map(|index| obligations[index].guarantee),
            stem,
            cycle,
            states,
            obligation,
            coordinator,
            blocked: if let Fault::Blocks(action) = fault { Some(action) } else { None },
            invariant: if let Fault::Invariant(position) = fault { Some(position) } else { None },
            finite: if let Fault::Finite(position) = fault { Some(position) } else { None },
            marking: if let Fault::Unmarked(position) = fault { Some(position) } else { None },
            starves: matches!(fault, Fault::Starves),
        }
    }

    /// One of `blocking`, `invariant`, `nonblocking`, `starvation`, `violation`, `divergence`, `termination` and `deadlock`.
    pub fn kind(&self) -> &'static str {
        match self.guarantee {
            _ if self.blocked.is_some() => "blocking",
            _ if self.invariant.is_some() => "invariant",
            _ if self.marking.is_some() => "nonblocking",
            _ if self.starves => "starvation",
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
        if let Some(invariant) = self.invariant {
            let Invariant { name, text, guarantee, .. } = &problem.specification.invariants[invariant];
            let what = if guarantee.is_some() { "guarantee" } else { "requirement" };
            let is_one_of_several =
                problem.specification.invariants.iter().any(|it| it.name == *name && it.text != *text);
            let part = if is_one_of_several { format!(" in its part `{text}`") } else { String::new() };
            return format!("a run breaks the {what} `{name}`{part}");
        }
        match self.marking.map(|position| &problem.specification.marked[position].name[..]) {
            Some("marked") => return "a blocking state is reached, from which no marked state can be".to_owned(),
            Some(name) => return format!("a blocking state is reached, from which no state with `{name}` can be"),
            None => {}
        }
        if self.starves {
            return "urgent actions go on for ever, and keep out an action that the coordinator cannot block"
                .to_owned();
        }
        if let (Some(guarantee), Some(obligation)) = (self.guarantee, self.obligation) {
            let part = &problem.specification.obligations[obligation].text;
            let name = problem.guarantees.get(guarantee).map_or(part, |given| &given.name);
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
        let name = self.finite.map(|position| &problem.specification.finite[position].name);
        match name.filter(|&name| !name.is_empty() && Some(name) != problem.finite.as_ref()) {
            _ if problem.specification.forbids_ending(&problem.network.alphabet.letters()) => what.to_owned(),
            Some(name) => format!("{what} on a run that breaks `{name}`"),
            None => format!("{what} against the finite specification"),
        }
    }

    /// The names of the actions in the stem and in the cycle.
    pub fn in_words<'a>(&self, alphabet: &'a Alphabet) -> (Vec<&'a str>, Vec<&'a str>) {
        let names = |actions: &[Action]| actions.iter().map(|&action| alphabet.name(action)).collect();
        (names(&self.stem), names(&self.cycle))
    }
}
