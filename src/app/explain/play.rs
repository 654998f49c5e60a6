//! A game in which the user is the coordinator and the counter-strategy replies.

use fastrand::Rng;
use indexmap::IndexSet;

use super::evidence::{self, BadRun, Belief};
use super::simulation::{Simulation, actions_named, words};
use super::{Duel, wording};
use crate::base::error::{Error, Result};
use crate::check::certify::Runs;
use crate::model::{Action, ActionSet, Budget, State};

pub struct Match<'a> {
    duel: &'a Duel,
    runs: Runs<'a>,
    trace: Vec<Action>,
    /// The node and the belief before each action of the trace, and after the last.
    history: Vec<(State, Belief)>,
    /// The length of the trace before each of the user's offers.
    turns: Vec<usize>,
    is_lost: bool,
    /// What was last said about a circle, which need not be said again.
    circle: String,
}

impl<'a> Match<'a> {
    pub fn new(duel: &'a Duel, budget: &'a Budget) -> Result<Self> {
        let mut runs = Runs::new(&duel.network, &duel.specification, budget)?;
        let history = vec![(0, Belief::initial(&mut runs)?)];
        Ok(Match { duel, runs, trace: Vec::new(), history, turns: Vec::new(), is_lost: false, circle: String::new() })
    }

    fn now(&self) -> &(State, Belief) {
        &self.history[self.trace.len()]
    }

    /// The public actions that the environment may be ready for, whichever urgent ones are offered.
    fn ready(&mut self) -> Result<ActionSet> {
        let alphabet = self.runs.alphabet();
        let (mut ready, mut states, mut done) =
            (alphabet.set([]), IndexSet::<State>::from_iter(self.now().1.states().copied()), 0);
        while let Some(&state) = states.get_index(done) {
            for &(action, to) in self.runs.transitions(state)?.iter() {
                if !alphabet.is_seen(action) || alphabet.is_declaration(action) {
                    states.insert(to);
                } else if alphabet.is_public(action) {
                    ready.insert(action);
                }
            }
            done += 1;
        }
        Ok(ready)
    }

    /// Follows an edge of the strategy. Gives the last place in the trace at which its target was met before.
    fn take(&mut self, (action, next): (Action, State)) -> Result<Option<usize>> {
        let belief = self.history[self.trace.len()].1.after(action, &mut self.runs)?;
        let earlier = self.history.iter().rposition(|(node, _)| *node == next);
        self.trace.push(action);
        self.history.push((next, belief));
        Ok(earlier)
    }

    fn offer(&mut self, offer: &ActionSet) -> Result<String> {
        let (alphabet, strategy) = (self.runs.alphabet(), &self.duel.strategy);
        let offered =
            if offer.is_empty() { "nothing".to_owned() } else { wording::action_list(offer.iter(), "and", alphabet) };
        self.turns.push(self.trace.len());
        let opening = format!("{:>4}. You offer {offered}", self.turns.len());
        // The game first hears, for one urgent action after another, whether it is offered.
        let is_meant = |declaration: Action| {
            let (verb, name) = alphabet.name(declaration).split_once(' ').unwrap_or_default();
            (verb == "offer") == offer.iter().any(|action| alphabet.name(action) == name)
        };
        while let Some(&edge) =
            strategy.edges(self.now().0).iter().find(|e| alphabet.is_declaration(e.0) && is_meant(e.0))
        {
            self.take(edge)?;
        }
        let node = self.now().0;
        let accepted = strategy.edges(node).iter().filter(|edge| offer.contains(edge.0));
        // Any of them wins. One that moves on makes the better game.
        let taken = accepted.copied().min_by_key(|edge| edge.1 == node);
        let Some(edge) = taken.or(strategy.observed_move(node, alphabet)) else {
            let bad = evidence::carry_out(&mut self.runs, &self.trace, &alphabet.set(strategy.offers(node)))?;
            self.is_lost = true;
            return Ok(format!("{opening}.\n      You lose: {}.\n", self.clause(&bad)));
        };
        let mut text = format!("{opening}, and the environment takes {}.\n", wording::run(&[edge.0], alphabet));
        if let Some(start) = self.take(edge)? {
            let bad = evidence::repeat(&mut self.runs, strategy, &self.trace[..start], &self.trace[start..])?;
            let circle = format!("      You are going round in a circle: {}.\n", self.clause(&bad));
            if circle != self.circle {
                text += &circle;
                self.circle = circle;
            }
        }
        Ok(text)
    }

    fn clause(&self, bad: &BadRun) -> String {
        let state = wording::moved_state(&self.runs.explorer, bad.state);
        wording::bad_run(bad, &wording::whereabouts(bad, &state, self.runs.alphabet()), self.duel)
    }
}

impl Simulation for Match<'_> {
    fn introduction(&self) -> String {
        let goals = IndexSet::<&String>::from_iter(self.duel.goals.iter().chain(self.duel.invariants.values()));
        let goals = wording::list(goals.into_iter().map(|goal| format!("`{goal}`")), "and");
        let task = if goals.is_empty() { "keep the run from a bad end".to_owned() } else { format!("meet {goals}") };
        let alphabet = &self.duel.network.alphabet;
        let key = wording::key(alphabet.actions(), alphabet).unwrap_or_default();
        format!("No coordinator exists, so you play one: try to {task}.\n{key}\n")
    }

    fn usage(&self) -> &'static str {
        "Type the actions or channels that you offer, or `all`, or `nothing`."
    }

    fn situation(&mut self) -> Result<String> {
        if self.is_lost {
            return Ok(String::new());
        }
        let ready = self.ready()?;
        let names: Vec<&str> = ready.iter().map(|action| self.runs.alphabet().name(action)).collect();
        let states = self.now().1.states();
        let states =
            IndexSet::<String>::from_iter(states.map(|&state| wording::moved_state(&self.runs.explorer, state)));
        let states = wording::list(states, "or");
        let ready = if names.is_empty() { "nothing".to_owned() } else { names.join(", ") };
        Ok(format!("The environment is in {states}.\nIt may be ready for: {ready}\n"))
    }

    fn is_over(&self) -> bool {
        self.is_lost
    }

    fn knows(&self, word: &str) -> bool {
        self.runs.alphabet().find_visible(word).is_some()
    }

    fn step(&mut self, line: &str) -> Result<String> {
        let alphabet = self.runs.alphabet();
        let public = alphabet.set(wording::given(alphabet.public(), alphabet));
        let mut offer = alphabet.set([]);
        for word in words(line) {
            match word.trim_start_matches(':') {
                "all" if !self.knows(word) => offer.extend_with(&public),
                "nothing" if !self.knows(word) => {}
                _ => match actions_named(word, alphabet)?.intersection(&public) {
                    named if named.is_empty() => {
                        let is_observed = actions_named(word, alphabet)?.iter().any(|a| alphabet.is_observed(a));
                        let kind = if is_observed { "observed" } else { "private" };
                        return Err(Error::input(format!("`{word}` is {kind}, so you cannot offer it")));
                    }
                    named => offer.extend_with(&named),
                },
            }
        }
        self.offer(&offer)
    }

    fn why(&mut self, _: &str) -> Result<String> {
        Err(Error::input("`why` asks about a coordinator's offer, and here the offers are yours")
            .hint("`coordsynth explain` says why none of them can win"))
    }

    /// Offers one action that keeps the game going, if there is any.
    fn step_at_random(&mut self, random: &mut Rng) -> Result<String> {
        let alphabet = self.runs.alphabet();
        let mut choices = Vec::from_iter(self.duel.strategy.offers(self.now().0));
        if choices.iter().any(|&action| alphabet.is_declaration(action)) {
            choices = self.ready()?.iter().collect();
        }
        let offer = match choices.len() as u64 {
            0 => self.ready()?,
            count => alphabet.set(Some(choices[random.u64(..count) as usize]).filter(|&a| alphabet.is_public(a))),
        };
        self.offer(&offer)
    }

    fn undo(&mut self) -> bool {
        let Some(length) = self.turns.pop() else { return false };
        self.is_lost = false;
        self.trace.truncate(length);
        self.history.truncate(length + 1);
        true
    }
}
