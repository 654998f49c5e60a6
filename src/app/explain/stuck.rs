//! Which device waits for what, at the end of a run or all the way round its loop.

use indexmap::{IndexMap, IndexSet};

use super::choices::Choices;
use super::replay::is_enabled;
use super::run::{Run, Step};
use super::wording;
use crate::app::vacuity::attempt;
use crate::base::error::Result;
use crate::input::cspm::{Script, Unmatched};
use crate::input::problem::Problem;
use crate::model::{Action, Budget, Label, Network, Rule, State};

const MOST_DEVICES: usize = 3;
const MOST_REASONS: usize = 2;
/// The work for compiling the script again.
const COMPILING_EFFORT: u64 = 20_000_000;

/// A lone device is named after its first state, which would read as if it were still there.
pub fn device_name(network: &Network, device: usize) -> String {
    if network.components.len() == 1 { "the environment".to_owned() } else { network.components[device].name.clone() }
}

/// The device, and its state where that says more than its name.
pub fn placed(network: &Network, device: usize, state: State) -> String {
    let (name, state) = (&device_name(network, device), network.components[device].state_name(state));
    match state.strip_prefix(name.as_str()) {
        Some("") => name.clone(),
        Some(rest) if rest.starts_with('#') || rest.starts_with(" after τ") => name.clone(),
        Some(rest) if rest.starts_with(" after ") || rest.starts_with(" = ") => state,
        _ if state == "STOP" => name.clone(),
        _ if state.split('(').next() == name.split('(').next() => state,
        _ => format!("{name} in {state}"),
    }
}

pub struct Waits<'p> {
    pub choices: Choices<'p>,
    unmatched: Vec<Unmatched>,
}

impl<'p> Waits<'p> {
    pub fn new(problem: &'p Problem, budget: &Budget) -> Result<Self> {
        let origin = &problem.environment;
        let compile = |budget: &Budget| {
            let script = Script::load(origin.source.clone(), origin.folder(), &origin.defines, budget);
            // Another flattener may have read what this one cannot.
            Ok(script.and_then(|script| script.unmatched(&origin.process, budget)).unwrap_or_default())
        };
        let unmatched = if origin.is_flat { None } else { attempt(budget, COMPILING_EFFORT, compile)? };
        Ok(Waits { choices: Choices::new(problem), unmatched: unmatched.unwrap_or_default() })
    }

    /// It knows nothing of the events that the network has lost.
    pub fn blind(problem: &'p Problem) -> Self {
        Waits { choices: Choices::new(problem), unmatched: Vec::new() }
    }

    /// For a run that ends in a deadlock, a clause for each of a few devices, the last to move first.
    pub fn at_deadlock(&self, run: &Run) -> Vec<String> {
        self.standing_still(run, self.by_recency(run), true)
    }

    /// Those that can never move again come first.
    fn by_recency(&self, run: &Run) -> Vec<usize> {
        let (end, moved) = (run.end(), run.stem.iter().rev().flat_map(Step::devices));
        let mut devices = Vec::from_iter(IndexSet::<usize>::from_iter(moved.chain(0..run.width)));
        devices.sort_by_cached_key(|&device| match self.is_dead(device, end[device]) {
            true => self.in_vain(device, end[device]).map(|wait| u8::from(!wait.is_foreign)).min().unwrap_or(1),
            false => 2,
        });
        devices
    }

    /// A clause for a device that can never move again after the stem, if there is one.
    pub fn dead_end(&self, run: &Run) -> Option<String> {
        let (end, device) = (run.end(), *self.by_recency(run).first()?);
        let clause = self.is_dead(device, end[device]).then(|| self.waiting(run, device, false))??;
        let last = run.stem.iter().rfind(|step| step.action != Action::TAU && step.devices().any(|d| d == device));
        Some(match last.filter(|_| clause.ends_with("has stopped")) {
            Some(step) => format!("{clause} after {}", wording::run(&[step.action], &self.choices.network.alphabet)),
            None => clause,
        })
    }

    /// A clause for a device that waits in vain for an event that `atom` names.
    pub fn refusal_of(&self, atom: &str) -> Option<String> {
        let is_named = |wait: &&Unmatched| {
            wait.event.strip_prefix(atom).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        };
        let wait = self.unmatched.iter().filter(is_named).find(|wait| !wait.refusers.is_empty())?;
        Some(format!("{} waits for {}, which {}", wait.component, wait.event, refusal(wait)))
    }

    /// Whether a device has no transition left, though it has not terminated. A variable never has any.
    fn is_dead(&self, device: usize, state: State) -> bool {
        let component = &self.choices.network.components[device];
        let is_variable =
            self.choices.network.rules.iter().flat_map(|rule| &rule.updates).any(|u| u.component == device)
                || component.state_name(state).starts_with(&format!("{} = ", component.name));
        component.machine.edges(state).is_empty()
            && !is_variable
            && !component.state_name(state).ends_with(" terminated")
            && (state != 0 || self.in_vain(device, state).next().is_some())
    }

    fn in_vain(&self, device: usize, state: State) -> impl Iterator<Item = &Unmatched> {
        let component = &self.choices.network.components[device];
        let name = component.state_name(state);
        self.unmatched.iter().filter(move |wait| wait.component == component.name && wait.state == name)
    }

    /// A clause for each of the first few `devices` that do not move after the stem. Unless it
    /// `blames_offer`, a device does not count if it lacks only the coordinator.
    pub fn standing_still(
        &self,
        run: &Run,
        devices: impl IntoIterator<Item = usize>,
        blames_offer: bool,
    ) -> Vec<String> {
        let moving: IndexSet<usize> = run.cycle.iter().flat_map(Step::devices).collect();
        let still: IndexSet<usize> = devices.into_iter().filter(|device| !moving.contains(device)).collect();
        still.iter().filter_map(|&device| self.waiting(run, device, blames_offer)).take(MOST_DEVICES).collect()
    }

    fn waiting(&self, run: &Run, device: usize, blames_offer: bool) -> Option<String> {
        let (network, states) = (self.choices.network, &run.states()[run.stem.len()..]);
        let (alphabet, here) = (&network.alphabet, states[0][device]);
        let is_ready = |&(device, label): &(usize, Label), state: &[State]| {
            !network.components[device].machine.edges_on(state[device], label).is_empty()
        };
        let is_wanted = |part: &(usize, Label)| {
            part.0 == device && is_ready(part, &states[0]) && !self.choices.listens(device, part.1)
        };
        let mut wanted: IndexMap<Action, Vec<&Rule>> = IndexMap::new();
        for rule in network.rules.iter().filter(|rule| rule.action != Action::TICK && rule.parts.iter().any(is_wanted))
        {
            wanted.entry(rule.action).or_default().push(rule);
        }
        let (mut reasons, put_off) = (IndexMap::<String, Vec<String>>::new(), run.put_off(network));
        for wait in self.in_vain(device, here).filter(|_| wanted.is_empty()) {
            reasons.entry(refusal(wait)).or_default().push(wait.event.clone());
        }
        for (action, rules) in wanted {
            let is_possible = rules.iter().any(|rule| states.iter().any(|state| is_enabled(network, rule, state)));
            let absent = rules[0].parts.iter().find(|part| !states.iter().any(|state| is_ready(part, state)));
            let reason = match (is_possible, absent) {
                (true, _) if alphabet.is_public(action) => {
                    blames_offer.then_some("the coordinator does not offer")?.to_owned()
                }
                (true, _) if put_off.iter().any(|rule| rules.contains(rule)) => "it puts off for ever".to_owned(),
                (true, _) => return None,
                (false, Some(&(partner, _))) if states.iter().all(|state| state[partner] == states[0][partner]) => {
                    format!("{} refuses", placed(network, partner, states[0][partner]))
                }
                (false, Some(&(partner, _))) => format!("{} refuses", device_name(network, partner)),
                (false, None) if rules[0].is_vector() => "its partners are never ready for together".to_owned(),
                (false, None) => format!("its guard rules out{}", guard_states(network, rules[0], states)),
            };
            if action != Action::TAU {
                reasons.entry(reason).or_default().push(wording::run(&[action], alphabet));
            }
        }
        let subject = placed(network, device, here);
        if reasons.is_empty() {
            // All the ways to stop end in one state, which is named after any of them.
            let subject = if subject.contains(" after ") { device_name(network, device) } else { subject };
            return self.is_dead(device, here).then(|| format!("{subject} has stopped"));
        }
        let waits = reasons.into_iter().take(MOST_REASONS);
        let waits =
            Vec::from_iter(waits.map(|(reason, actions)| format!("{}, which {reason}", wording::list(actions, "or"))));
        Some(format!("{subject} waits for {}", waits.join(", or for ")))
    }
}

/// The states that the guard of a rule reads, if they are the same in all of `states`.
pub fn guard_states(network: &Network, rule: &Rule, states: &[Vec<State>]) -> String {
    let read = rule.guard.support();
    let is_steady = read.iter().all(|&device| states.iter().all(|state| state[device] == states[0][device]));
    let places = wording::list(read.into_iter().map(|device| placed(network, device, states[0][device])), "and");
    if is_steady && !places.is_empty() { format!(" with {places}") } else { String::new() }
}

fn refusal(wait: &Unmatched) -> String {
    let refusers = IndexSet::<String>::from_iter(wait.refusers.iter().cloned());
    let (count, names) = (refusers.len(), wording::list(refusers, "and"));
    match (count, wait.is_foreign) {
        (0, _) => "its parallel composition never lets it take".to_owned(),
        (_, true) => format!("{names} must share and never performs"),
        (1, false) => format!("{names} never gets to"),
        (_, false) => format!("{names} never get to"),
    }
}
