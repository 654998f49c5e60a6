//! A game in which the user is the coordinator and the counter-strategy replies.

use fastrand::Rng;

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
    is_lost: bool,
    /// What was last said about a circle, which need not be said again.
    circle: String,
}

impl<'a> Match<'a> {
    pub fn new(duel: &'a Duel, budget: &'a Budget) -> Result<Self> {
        let mut runs = Runs::new(&duel.network, &duel.specification, budget)?;
        let history = vec![(0, Belief::initial(&mut runs)?)];
        Ok(Match { duel, runs, trace: Vec::new(), history, is_lost: false, circle: String::new() })
    }

    /// The public actions that the environment may be ready for.
    fn ready(&mut self) -> Result<ActionSet> {
        let alphabet = self.runs.alphabet();
        let mut ready = alphabet.set([]);
        for &state in self.history[self.trace.len()].1.states() {
            self.runs.transitions(state)?.iter().filter(|t| alphabet.is_public(t.0)).for_each(|t| ready.insert(t.0));
        }
        Ok(ready)
    }

    fn offer(&mut self, offer: &ActionSet) -> Result<String> {
        let (alphabet, strategy) = (self.runs.alphabet(), &self.duel.strategy);
        let (node, belief) = &self.history[self.trace.len()];
        let offered =
            if offer.is_empty() { "nothing".to_owned() } else { wording::action_list(offer.iter(), "and", alphabet) };
        let opening = format!("{:>4}. You offer {offered}", self.history.len());
        let accepted = strategy.edges(*node).iter().filter(|edge| offer.contains(edge.0));
        // Any of them wins. One that moves on makes the better game.
        let taken = accepted.copied().min_by_key(|edge| edge.1 == *node);
        let Some((action, next)) = taken.or(strategy.observed_move(*node, alphabet)) else {
            let bad = evidence::carry_out(&mut self.runs, &self.trace, &alphabet.set(strategy.offers(*node)))?;
            self.is_lost = true;
            return Ok(format!("{opening}.\n      You lose: {}.\n", self.clause(&bad)));
        };
        let belief = belief.after(action, &mut self.runs)?;
        let earlier = self.history.iter().rposition(|(node, _)| *node == next);
        self.trace.push(action);
        self.history.push((next, belief));
        let mut text = format!("{opening}, and the environment takes {}.\n", wording::run(&[action], alphabet));
        if let Some(start) = earlier {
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
        let goals = wording::list(self.duel.goals.iter().map(|goal| format!("`{goal}`")), "and");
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
        let states = self.history[self.trace.len()].1.states();
        let states = wording::list(states.map(|&state| wording::moved_state(&self.runs.explorer, state)), "or");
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
        let public = alphabet.set(alphabet.public());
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
        let edges = self.duel.strategy.edges(self.history[self.trace.len()].0);
        let offer = match edges.len() as u64 {
            0 => self.ready()?,
            count => {
                let (alphabet, action) = (self.runs.alphabet(), edges[random.u64(..count) as usize].0);
                alphabet.set(alphabet.is_public(action).then_some(action))
            }
        };
        self.offer(&offer)
    }

    fn undo(&mut self) -> bool {
        let undone = std::mem::take(&mut self.is_lost) || self.trace.pop().is_some();
        self.history.truncate(self.trace.len() + 1);
        undone
    }
}
