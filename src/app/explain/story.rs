//! How the environment wins, told step by step along its counter-strategy.
//!
//! A step says where the environment may be, what the coordinator must offer and why, and
//! where each offer leads. Moves of processes that the goal does not concern are left out.

use indexmap::{IndexMap, IndexSet};

use super::evidence::{self, BadRun, Belief};
use super::{Duel, wording};
use crate::base::error::Result;
use crate::check::certify::Runs;
use crate::model::{Action, Budget, CounterStrategy, State, graph};

/// A step takes one unit of room, or two if it lists states.
const ROOM: usize = 24;
const MOST_STATES: usize = 4;
const MOST_CHOICES: usize = 5;

/// A node of the strategy, as the coordinator meets it after one trace of seen actions.
#[derive(Clone)]
struct Step {
    node: State,
    trace: Vec<Action>,
    belief: Belief,
    /// What happens unless the coordinator offers one of the node's actions. `None` if an observed action does.
    threat: Option<BadRun>,
}

/// Steps with one key read alike, so only the first is told.
type Key = (State, Vec<State>, Option<usize>);

impl Step {
    fn key(&self) -> Key {
        (self.node, self.belief.sorted_states(), self.threat.as_ref().and_then(|threat| threat.obligation))
    }
}

/// Where an offer leads.
#[derive(PartialEq, Eq, Hash)]
enum Outcome {
    Step(usize),
    /// With a clause that says how.
    Lost(String),
    Untold,
}

impl Outcome {
    /// How the step with the number `here` points to it.
    fn reference(&self, here: usize) -> String {
        match *self {
            Outcome::Step(next) if next == here => format!("(stay at {next})"),
            Outcome::Step(next) if next < here => format!("(back to {next})"),
            Outcome::Step(next) => format!("(go to {next})"),
            Outcome::Lost(_) => "(see below)".to_owned(),
            Outcome::Untold => "(not shown)".to_owned(),
        }
    }
}

struct Teller<'a> {
    duel: &'a Duel,
    /// The duel's strategy without the actions of the other processes.
    plot: CounterStrategy,
    cast: Vec<usize>,
    runs: Runs<'a>,
    steps: IndexMap<Key, Step>,
    lines: Vec<String>,
    /// The first step for which there was no room.
    untold: Option<Step>,
    /// Whether some step lacks the actions of the other processes.
    leaves_out: bool,
}

pub fn tell(duel: &Duel, budget: &Budget) -> Result<String> {
    let Duel { network, specification, strategy, .. } = duel;
    let cast = duel.cast();
    let concerned = duel.actions_of(&cast);
    let is_told = |action| concerned.contains(action) || network.alphabet.is_observed(action);
    let plot = strategy.states().map(|node| {
        let kept: Vec<_> = strategy.edges(node).iter().copied().filter(|edge| is_told(edge.0)).collect();
        if kept.is_empty() { strategy.edges(node).to_vec() } else { kept }
    });
    let mut teller = Teller {
        duel,
        plot: plot.collect(),
        cast,
        runs: Runs::new(network, specification, budget)?,
        steps: IndexMap::new(),
        lines: Vec::new(),
        untold: None,
        leaves_out: false,
    };
    let belief = Belief::initial(&mut teller.runs)?;
    let first = teller.step(0, Vec::new(), belief)?;
    teller.steps.insert(first.key(), first);
    let mut told = 0;
    while let Some(step) = teller.steps.get_index(told).map(|entry| entry.1.clone()) {
        told += 1;
        let place = teller.situation(told, &step);
        teller.choices(told, step, place)?;
    }
    teller.conclude()?;
    Ok(teller.lines.join("\n").replace("….", "…"))
}

impl Teller<'_> {
    fn step(&mut self, mut node: State, mut trace: Vec<Action>, mut belief: Belief) -> Result<Step> {
        // Whether an urgent action is offered is told only where it makes a difference.
        while let [(action, next), (_, other)] = *self.duel.strategy.edges(node)
            && next == other
            && self.runs.alphabet().is_declaration(action)
        {
            (node, belief) = (next, belief.after(action, &mut self.runs)?);
            trace.push(action);
        }
        let demanded = self.runs.alphabet().set(self.duel.strategy.offers(node));
        let waits = self.duel.strategy.observed_move(node, self.runs.alphabet()).is_some();
        let threat = (!waits).then(|| evidence::carry_out(&mut self.runs, &trace, &demanded)).transpose()?;
        Ok(Step { node, trace, belief, threat })
    }

    fn follow(&mut self, step: &Step, (action, node): (Action, State)) -> Result<Step> {
        let belief = step.belief.after(action, &mut self.runs)?;
        self.step(node, [&step.trace[..], &[action]].concat(), belief)
    }

    fn state(&self, state: State, telling: impl Fn(usize) -> bool) -> String {
        wording::state_among(&self.runs.explorer, state, &self.cast, telling)
    }

    fn place(&self, state: State) -> String {
        self.state(state, |component| self.runs.explorer.local(state, component) != 0)
    }

    fn clause(&self, bad: &BadRun) -> String {
        wording::bad_run(bad, &wording::whereabouts(bad, &self.place(bad.state), self.runs.alphabet()), self.duel)
    }

    /// Where the environment may be, and what it did unseen to get there.
    /// If that is a list, the result is the letter of the state where the threat lies.
    fn situation(&mut self, number: usize, Step { trace, belief, threat, .. }: &Step) -> Option<char> {
        let (alphabet, explorer) = (self.runs.alphabet(), &self.runs.explorer);
        let seen = wording::run(trace, alphabet);
        let when = if seen.is_empty() { "At the start".to_owned() } else { format!("After {seen}") };
        let is_all_seen = |run: &[Action]| run.iter().all(|&a| alphabet.is_seen(a) || wording::is_added(a, alphabet));
        // States that differ only outside the cast count as one.
        let name = |state, component: usize| {
            self.duel.network.components[component].state_name(explorer.local(state, component))
        };
        let locals = |state| self.cast.iter().map(|&component| name(state, component)).collect::<Vec<_>>();
        let mut states: IndexMap<Vec<String>, (State, &Vec<Action>)> = IndexMap::new();
        for (&state, run) in &belief.0 {
            states.entry(locals(state)).or_insert((state, run));
        }
        let mut marked =
            threat.as_ref().map_or(0, |bad| states.insert_full(locals(bad.state), (bad.state, &bad.stem)).0);
        let mut shown: Vec<(State, &Vec<Action>)> = states.values().copied().collect();
        if let [(state, run)] = shown[..] {
            let how =
                if is_all_seen(run) { String::new() } else { format!(", by way of {}", wording::run(run, alphabet)) };
            self.lines.push(format!("{number}. {when}, the environment is in {}{how}.", self.place(state)));
            return None;
        }
        if shown.len() > MOST_STATES + 1 {
            shown.swap(marked, marked.min(MOST_STATES - 1));
            marked = marked.min(MOST_STATES - 1);
            shown.truncate(MOST_STATES);
        }
        let differs = |c: usize| shown.iter().any(|state| explorer.local(state.0, c) != explorer.local(shown[0].0, c));
        let names: Vec<String> = shown.iter().map(|state| self.state(state.0, differs)).collect();
        let width = names.iter().map(|name| name.chars().count()).max().unwrap_or(0).min(60);
        self.lines.push(format!("{number}. {when}, the coordinator cannot tell these states apart:"));
        for ((letter, name), &(_, run)) in ('a'..).zip(&names).zip(&shown) {
            let how =
                if is_all_seen(run) { String::new() } else { format!("by way of {}", wording::run(run, alphabet)) };
            self.lines.push(format!("     ({letter}) {name:width$}   {how}").trim_end().to_owned());
        }
        if states.len() > shown.len() {
            self.lines.push(format!("     and {} more", states.len() - shown.len()));
        }
        ('a'..).nth(marked)
    }

    /// What the coordinator must offer, why, and where each choice leads.
    fn choices(&mut self, number: usize, step: Step, letter: Option<char>) -> Result<()> {
        let alphabet = self.runs.alphabet();
        let place = letter.map(|letter| format!(" in ({letter})")).unwrap_or_default();
        let mut edges = self.plot.edges(step.node).to_vec();
        let threat = match (&step.threat, self.plot.observed_move(step.node, alphabet)) {
            (None, Some(edge)) => {
                edges.retain(|&other| other != edge);
                let next = self.follow(&step, edge)?;
                let outcome = match self.outcome(next) {
                    Outcome::Lost(clause) => format!(", and then {clause}"),
                    outcome => format!(" {}", outcome.reference(number)),
                };
                format!("the environment can take {}{outcome}", wording::run(&[edge.0], alphabet))
            }
            (bad, _) => bad.as_ref().map(|bad| wording::bad_run(bad, &place, self.duel)).unwrap_or_default(),
        };
        if edges.is_empty() {
            self.lines.push(format!("   Whatever the coordinator offers, {threat}."));
            return Ok(());
        }
        let is_deadlock = step.threat.as_ref().is_some_and(|bad| self.duel.deadlocks(bad)) && !self.duel.may_end;
        let declares = edges.iter().any(|edge| alphabet.is_declaration(edge.0));
        // Offers with one outcome are told together.
        let mut outcomes: IndexMap<Outcome, Vec<String>> = IndexMap::new();
        for &edge in &edges {
            let (mut outcome, mut offer) = (Outcome::Untold, alphabet.name(edge.0).to_owned());
            if outcomes.len() < MOST_CHOICES {
                let mut next = self.follow(&step, edge)?;
                if is_deadlock && edges.len() == 1 && !declares {
                    next = self.skip_forced(next)?;
                    offer = wording::sequence(&next.trace[step.trace.len()..], alphabet);
                }
                outcome = self.outcome(next);
            }
            outcomes.entry(outcome).or_default().push(offer);
        }
        let is_idle = outcomes.len() > 1 && outcomes.shift_remove(&Outcome::Step(number)).is_some();
        let (mut demands, mut endings) = (Vec::new(), Vec::new());
        for (outcome, offers) in outcomes {
            let offers = wording::list(offers, "or");
            demands.push(match &outcome {
                Outcome::Step(_) | Outcome::Untold => format!("{offers} {}", outcome.reference(number)),
                Outcome::Lost(clause) if edges.len() == 1 => {
                    endings.push(format!("   But then {clause}."));
                    offers
                }
                Outcome::Lost(clause) => {
                    endings.push(format!(
                        "   If it {} {offers}, {clause}.",
                        if declares { "chooses to" } else { "offers" }
                    ));
                    format!("{offers} {}", outcome.reference(number))
                }
            });
        }
        self.leaves_out |= self.plot.edges(step.node).len() < self.duel.strategy.edges(step.node).len();
        let mut purpose = format!("To avoid deadlock{place}");
        if !is_deadlock {
            self.lines.push(format!("   {}{}.", threat[..1].to_uppercase(), &threat[1..]));
            purpose = if step.threat.is_some() { "To prevent that" } else { "For any other course" }.to_owned();
        }
        let idle = if is_idle { ", or what changes nothing" } else { "" };
        let demands = wording::list(demands, "or");
        self.lines.push(match declares {
            true => format!("   Until the next action that it sees, the coordinator can {demands}."),
            false => format!("   {purpose}, the coordinator must offer {demands}{idle}."),
        });
        self.lines.extend(endings);
        Ok(())
    }

    /// Goes past the steps with nothing hidden and only one way out of deadlock.
    fn skip_forced(&mut self, mut step: Step) -> Result<Step> {
        let mut passed = IndexSet::new();
        while let [edge] = *self.plot.edges(step.node)
            && step.belief.0.len() == 1
            && step.threat.as_ref().is_some_and(|bad| self.duel.deadlocks(bad))
            && !self.steps.contains_key(&step.key())
            && passed.insert(step.key())
        {
            let next = self.follow(&step, edge)?;
            if passed.contains(&next.key()) {
                break;
            }
            step = next;
        }
        Ok(step)
    }

    /// What `step` comes to. It is added to the story if it needs telling and there is room.
    fn outcome(&mut self, step: Step) -> Outcome {
        let is_final = self.plot.edges(step.node).is_empty();
        let is_full = self.steps.values().map(|step| step.belief.0.len().min(2)).sum::<usize>() >= ROOM;
        match (self.steps.get_index_of(&step.key()), &step.threat) {
            (Some(index), _) => Outcome::Step(index + 1),
            (None, Some(bad)) if is_final && (self.duel.is_beyond_repair(bad) || step.belief.0.len() == 1) => {
                Outcome::Lost(self.clause(bad))
            }
            _ if is_full => {
                self.untold.get_or_insert(step);
                Outcome::Untold
            }
            _ => Outcome::Step(self.steps.insert_full(step.key(), step).0 + 1),
        }
    }

    fn conclude(&mut self) -> Result<()> {
        if let Some(Step { node, trace, .. }) = self.untold.take()
            && let Some(end) = tree(&self.plot, node).into_keys().find(|&node| self.plot.edges(node).is_empty())
        {
            let (trace, nothing) = ([trace, path(&self.plot, node, end)].concat(), self.runs.alphabet().set([]));
            let bad = evidence::carry_out(&mut self.runs, &trace, &nothing)?;
            let after = match self.duel.is_beyond_repair(&bad) || bad.stem != trace {
                true => String::new(),
                false => format!("after {}, ", wording::run(&trace, self.runs.alphabet())),
            };
            self.lines
                .push(format!("The plays that are not shown lose too. For example, {after}{}.", self.clause(&bad)));
        }
        let plot = self.plot.reachable_from(0);
        if let Some((stem, cycle)) = endless_play(&plot) {
            let bad = evidence::repeat(&mut self.runs, &self.duel.strategy, &stem, &cycle)?;
            let only_one = plot.states().all(|node| plot.edges(node).len() <= 1);
            let opening =
                if only_one { "Going round for ever loses:" } else { "Going round for ever loses too. For example," };
            self.lines.push(format!("{opening} {}.", self.clause(&bad)));
        }
        if self.leaves_out {
            let names = self.duel.names_of(self.cast.iter().copied());
            self.lines
                .insert(0, format!("The story follows {names}. The coordinator can also offer other processes' actions, but gains nothing."));
        }
        Ok(())
    }
}

/// The breadth-first tree from `root`: each state reached, with the state and action before it.
fn tree(strategy: &CounterStrategy, root: State) -> IndexMap<State, Option<(State, Action)>> {
    let mut parents = IndexMap::from([(root, None)]);
    let mut done = 0;
    while let Some((&state, _)) = parents.get_index(done) {
        for &(action, to) in strategy.edges(state) {
            parents.entry(to).or_insert(Some((state, action)));
        }
        done += 1;
    }
    parents
}

fn path(strategy: &CounterStrategy, from: State, to: State) -> Vec<Action> {
    let parents = tree(strategy, from);
    let back: Vec<_> = std::iter::successors(parents[&to], |step| parents[&step.0]).collect();
    back.iter().rev().map(|step| step.1).collect()
}

/// A stem and a cycle, if the strategy has one. It takes the last loops that a
/// play can reach and goes far round them, which is where a coordinator tries hardest.
fn endless_play(strategy: &CounterStrategy) -> Option<(Vec<Action>, Vec<Action>)> {
    let successors = |state: usize| strategy.edges(state as State).iter().map(|edge| edge.1 as usize);
    let component = graph::components(strategy.len(), successors);
    let part = |state: State| component[state as usize];
    let inner = strategy.transitions().filter(|&(from, _, to)| part(from) == part(to));
    let (entry, action, next) = inner.min_by_key(|&(from, ..)| (part(from), from))?;
    let far = tree(strategy, entry).into_keys().rfind(|&state| part(state) == part(entry))?;
    let cycle = match far == entry {
        true => [vec![action], path(strategy, next, entry)],
        false => [path(strategy, entry, far), path(strategy, far, entry)],
    };
    Some((path(strategy, 0, entry), cycle.concat()))
}
