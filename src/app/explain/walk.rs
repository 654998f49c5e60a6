//! One run of the environment with a coordinator, a step at a time.

use fastrand::Rng;

use super::run::Run;
use super::simulation::{Simulation, actions_named, words};
use super::solver::Solver;
use super::why::Moment;
use super::wording;
use crate::base::error::{Error, Result};
use crate::exchange::formats::machine::StateWords;
use crate::input::problem::Problem;
use crate::model::guarded::Valuation;
use crate::model::{Action, Alphabet, Budget, Explorer, Solution, State};

/// The others can still be chosen, by name.
const MOST_LISTED: usize = 30;
/// `why` answers for so many actions of a channel.
const MOST_ASKED: usize = 8;

/// An action, and the state that it leaves the environment in.
type Choice = (Action, State);

pub struct Walk<'a> {
    problem: &'a Problem,
    /// It has paid for the coordinator.
    budget: &'a Budget,
    explorer: Explorer<'a>,
    coordinator: &'a Solution,
    /// Only for a coordinator with variables.
    variables: Option<StateWords<'a>>,
    initial: Valuation,
    /// The steps taken, each with the coordinator's state after it.
    history: Vec<(Choice, Valuation)>,
    /// What can happen now, sorted.
    choices: Vec<Choice>,
    /// The actions that the coordinator accepts now, sorted.
    accepted: Vec<Action>,
    /// The observed actions that the environment is ready for, and that the coordinator does not accept.
    blocked: Vec<Action>,
    /// The offered urgent actions that are enabled. If there are any, nothing else can happen.
    urgent: Vec<Action>,
    /// The width of the column of actions.
    width: usize,
}

impl<'a> Walk<'a> {
    pub fn new(problem: &'a Problem, coordinator: &'a Solution, budget: &'a Budget) -> Self {
        let network = &problem.network;
        let lengths = network.alphabet.actions().map(|action| network.alphabet.name(action).chars().count());
        let (explorer, width) = (Explorer::new(network), lengths.max().unwrap_or(0).min(28) + 2);
        let variables = match coordinator {
            Solution::Flat(_) => None,
            Solution::Variables(guarded) => Some(StateWords::new(guarded, &network.alphabet)),
        };
        let (initial, (history, choices, accepted, blocked, urgent)) = (coordinator.initial(), Default::default());
        let mut walk = Walk {
            problem,
            budget,
            explorer,
            coordinator,
            variables,
            initial,
            history,
            choices,
            accepted,
            blocked,
            urgent,
            width,
        };
        walk.look();
        walk
    }

    fn alphabet(&self) -> &'a Alphabet {
        &self.explorer.network().alphabet
    }

    /// The states of the environment and of the coordinator.
    fn states(&self) -> (State, &Valuation) {
        self.history.last().map_or((0, &self.initial), |((_, environment), state)| (*environment, state))
    }

    fn look(&mut self) {
        self.accepted = self.coordinator.offers(self.states().1);
        let (alphabet, environment, accepted) = (self.alphabet(), self.states().0, &self.accepted);
        let accepts = |action| accepted.binary_search(&action).is_ok();
        self.choices.clear();
        self.explorer.moves(environment, |action| !alphabet.is_public(action) || accepts(action), &mut self.choices);
        self.choices.sort_unstable();
        self.choices.dedup();
        self.urgent = self.choices.iter().map(|choice| choice.0).filter(|&action| alphabet.is_urgent(action)).collect();
        self.urgent.dedup();
        self.choices.retain(|choice| self.urgent.is_empty() || alphabet.is_urgent(choice.0));
        let blocked = self.choices.extract_if(.., |choice| alphabet.is_observed(choice.0) && !accepts(choice.0));
        self.blocked = blocked.map(|choice| choice.0).collect();
        self.blocked.dedup();
    }

    /// The coordinator's state after an action that can happen.
    fn after(&self, action: Action) -> Valuation {
        let state = self.states().1;
        self.coordinator.after(state, action).unwrap_or_else(|| state.clone())
    }

    /// The action and the state after it. Of many components it shows those that move.
    fn row(&self, (action, to): Choice) -> String {
        let ((from, state), explorer, next) = (self.states(), &self.explorer, self.after(action));
        let after = wording::state(explorer, to, |c| explorer.local(from, c) != explorer.local(to, c));
        let after = match self.variables.as_ref().map(|words| words.changes(state, &next)) {
            None => format!("M{} with {after}", next.values[0]),
            Some(changes) if changes.is_empty() => after,
            Some(changes) => format!("{after}; now {changes}"),
        };
        format!("{:width$}  {after}", wording::run(&[action], self.alphabet()), width = self.width)
    }

    fn take(&mut self, choice: Choice) -> String {
        let (row, from) = (self.row(choice), self.states().0);
        self.history.push((choice, self.after(choice.0)));
        self.look();
        format!("{:>4}. {row}\n{}{}", self.history.len(), self.breach(Some((from, choice.0))), self.ending())
    }

    /// A line for an invariant that the start breaks, or else the last step, which left `from` by an action.
    fn breach(&self, step: Option<(State, Action)>) -> String {
        let holds = |state: State, predicate| self.explorer.holds(state, predicate);
        let broken = self.problem.specification.invariants.iter().find(|own| match (&own.on, step) {
            (Some(on), _) => step.is_some_and(|(from, action)| on.contains(action) && !holds(from, &own.holds)),
            (None, _) => !holds(self.states().0, &own.holds) && step.is_none_or(|(from, _)| holds(from, &own.holds)),
        });
        let kind = |guarantee: Option<usize>| if guarantee.is_some() { "guarantee" } else { "requirement" };
        broken.map(|own| format!("That breaks the {} `{}`.\n", kind(own.guarantee), own.name)).unwrap_or_default()
    }

    fn is_marked(&self) -> bool {
        let marked = &self.problem.specification.marked;
        !marked.is_empty() && marked.iter().all(|marking| self.explorer.holds(self.states().0, &marking.holds))
    }

    /// The steps so far.
    fn run(&self) -> Run {
        let network = &self.problem.network;
        let locals = |state: State| (0..network.components.len()).map(|c| self.explorer.local(state, c)).collect();
        let states = Vec::from_iter([0].into_iter().chain(self.history.iter().map(|step| step.0.1)).map(locals));
        Run::along(network, self.history.iter().map(|step| step.0.0), &states)
    }

    fn ending(&self) -> String {
        match self.history.last() {
            _ if !self.blocked.is_empty() => {
                let blocked = wording::action_list(self.blocked.iter().copied(), "and", self.alphabet());
                format!("The coordinator blocks the observed {blocked} here, so it is no solution.\n")
            }
            _ if !self.is_over() => String::new(),
            Some(((Action::TICK, _), _)) => "The environment has terminated.\n".to_owned(),
            _ if self.is_marked() => "Nothing more can happen, and this state is marked.\n".to_owned(),
            _ => format!("Deadlock: the coordinator offers {}, and nothing can happen.\n", self.offers()),
        }
    }

    fn offers(&self) -> String {
        let public = self.accepted.iter().copied().filter(|&action| self.alphabet().is_public(action));
        let offers = wording::action_list(public, "and", self.alphabet());
        if offers.is_empty() { "nothing".to_owned() } else { offers }
    }

    fn choice(&self, word: &str) -> Result<Choice> {
        let alphabet = self.alphabet();
        if let Ok(number) = word.parse::<usize>() {
            let chosen = number.checked_sub(1).and_then(|index| self.choices.get(index)).copied();
            return chosen.ok_or_else(|| Error::input(format!("the choices go from 1 to {}", self.choices.len())));
        }
        let named = actions_named(word, alphabet)?;
        let fitting: Vec<usize> = (0..self.choices.len()).filter(|&i| named.contains(self.choices[i].0)).collect();
        let allowed = |action| !alphabet.is_public(action) || self.accepted.contains(&action);
        match fitting[..] {
            [only] => Ok(self.choices[only]),
            [] if self.blocked.iter().any(|&action| named.contains(action)) => {
                Err(Error::input(format!("the coordinator blocks the observed `{word}` now")))
            }
            [] if !self.urgent.is_empty() && !named.iter().any(|action| alphabet.is_urgent(action)) => {
                let urgent = wording::action_list(self.urgent.iter().copied(), "or", alphabet);
                Err(Error::input(format!("the urgent {urgent} must happen before `{word}`")))
            }
            [] if named.iter().any(allowed) => Err(Error::input(format!("the environment is not ready for `{word}`"))),
            [] => Err(Error::input(format!("the coordinator does not offer `{word}` now"))
                .hint(format!("`why {word}` says why"))),
            _ => {
                let numbers = wording::list(fitting.iter().map(|index| (index + 1).to_string()), "or");
                Err(Error::input(format!("`{word}` can go several ways")).hint(format!("choose {numbers}")))
            }
        }
    }
}

impl Simulation for Walk<'_> {
    fn introduction(&self) -> String {
        let start = wording::moved_state(&self.explorer, 0);
        let start = match &self.variables {
            None => format!("The coordinator starts in M0, with {start}.\n"),
            Some(words) => format!("The environment starts in {start}. In the coordinator,\n{}", words.legend()),
        };
        let observed =
            if self.alphabet().observed().next().is_some() { ", and observed ones in <angle brackets>" } else { "" };
        format!("{start}Private actions are in [brackets]{observed}.\n{}{}", self.breach(None), self.ending())
    }

    fn usage(&self) -> &'static str {
        "Type the number or the name of the action that happens next, or `why ACTION` if it is not offered."
    }

    fn situation(&mut self) -> Result<String> {
        if self.is_over() {
            return Ok(String::new());
        }
        let subject = match &self.variables {
            None => format!("M{}", self.states().1.values[0]),
            Some(words) => format!("With {}, the coordinator", words.state(self.states().1)),
        };
        let marked = if self.is_marked() { " This state is marked." } else { "" };
        let next = if self.urgent.is_empty() { "These can happen" } else { "These are urgent, so one of them is next" };
        let mut text = format!("{subject} offers {}.{marked} {next}:\n", self.offers());
        for (number, &choice) in (1..=MOST_LISTED).zip(&self.choices) {
            text += &format!("{number:>4}) {}\n", self.row(choice));
        }
        if self.choices.len() > MOST_LISTED {
            text += &format!("      and {} more\n", self.choices.len() - MOST_LISTED);
        }
        Ok(text)
    }

    fn is_over(&self) -> bool {
        self.choices.is_empty()
    }

    fn knows(&self, word: &str) -> bool {
        self.alphabet().actions().any(|action| self.alphabet().name(action) == word)
    }

    fn step(&mut self, line: &str) -> Result<String> {
        let before = self.history.len();
        let told: Result<String> = words(line).into_iter().map(|word| Ok(self.take(self.choice(word)?))).collect();
        if told.is_err() {
            self.history.truncate(before);
            self.look();
        }
        told
    }

    fn why(&mut self, line: &str) -> Result<String> {
        let mut asked = Vec::new();
        for word in words(line) {
            asked.extend(actions_named(word, self.alphabet())?.iter());
        }
        if asked.is_empty() {
            return Err(Error::input("`why` needs the name of an action"));
        }
        let (problem, coordinator) = (self.problem, self.coordinator);
        let moment = Moment { problem, coordinator, run: self.run(), accepted: &self.accepted, urgent: &self.urgent };
        let answers = asked.iter().take(MOST_ASKED).map(|&action| moment.why(action, &Solver::patient(self.budget)));
        let more = (asked.len() > MOST_ASKED)
            .then(|| Ok(format!("Ask for the other {} by name.\n", asked.len() - MOST_ASKED)));
        answers.chain(more).collect()
    }

    fn step_at_random(&mut self, random: &mut Rng) -> Result<String> {
        // A range of `usize` would draw differently on 32-bit machines.
        Ok(self.take(self.choices[random.u64(..self.choices.len() as u64) as usize]))
    }

    fn undo(&mut self) -> bool {
        let undone = self.history.pop().is_some();
        self.look();
        undone
    }
}
