//! Which device waits for what, at the end of a run.

use indexmap::{IndexMap, IndexSet};

use super::run::{Run, Step};
use super::wording;
use crate::model::{Action, Label, Network, State};

const MOST_DEVICES: usize = 3;
const MOST_REASONS: usize = 2;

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
        Some(rest) if rest.starts_with(" after ") => state,
        _ if state == "STOP" => name.clone(),
        _ if state.split('(').next() == name.split('(').next() => state,
        _ => format!("{name} in {state}"),
    }
}

impl Run {
    /// For a run that ends in a deadlock, a clause for each of a few devices, the last to move first.
    pub fn stuck(&self, network: &Network) -> Vec<String> {
        let devices = self.stem.iter().rev().flat_map(Step::devices).chain(0..network.components.len());
        self.standing_still(network, devices, true)
    }

    /// A clause for each of the first few `devices` that do not move after the stem. Unless it
    /// `blames_offer`, a device does not count if it lacks only the coordinator.
    pub(super) fn standing_still(
        &self,
        network: &Network,
        devices: impl IntoIterator<Item = usize>,
        blames_offer: bool,
    ) -> Vec<String> {
        let moving: IndexSet<usize> = self.cycle.iter().flat_map(Step::devices).collect();
        let still: IndexSet<usize> = devices.into_iter().filter(|device| !moving.contains(device)).collect();
        still.iter().filter_map(|&device| self.waiting(network, device, blames_offer)).take(MOST_DEVICES).collect()
    }

    /// An action of its own that a device could take all the while that an infinite run goes round without it.
    pub(super) fn put_off(&self, network: &Network, device: usize) -> Option<Action> {
        let is_still = !self.cycle.iter().flat_map(Step::devices).any(|other| other == device);
        let mut own = network.rules.iter().filter(|rule| is_still && rule.parts.iter().any(|part| part.0 == device));
        let is_free = |action: Action| action > Action::TICK && !network.alphabet.is_public(action);
        own.find(|rule| is_free(rule.action) && rule.parts.iter().all(|part| self.is_ready(network, part)))
            .map(|rule| rule.action)
    }

    fn is_ready(&self, network: &Network, &(device, label): &(usize, Label)) -> bool {
        !network.components[device].machine.edges_on(self.end[device], label).is_empty()
    }

    fn waiting(&self, network: &Network, device: usize, blames_offer: bool) -> Option<String> {
        let is_ready = |part: &(usize, Label)| self.is_ready(network, part);
        // For each action that the device is ready for, a partner that is not.
        let mut wanted: IndexMap<Action, Option<usize>> = IndexMap::new();
        for rule in network.rules.iter().filter(|rule| rule.parts.iter().any(|part| part.0 == device && is_ready(part)))
        {
            let absent = rule.parts.iter().find(|part| !is_ready(part)).map(|part| part.0);
            wanted.entry(rule.action).and_modify(|known| *known = known.and(absent)).or_insert(absent);
        }
        let subject = placed(network, device, self.end[device]);
        if wanted.is_empty() {
            // All the ways to stop end in one state, which is named after any of them.
            let subject = if subject.contains(" after ") { device_name(network, device) } else { subject };
            let has_stopped = network.components[device].machine.edges(self.end[device]).is_empty();
            return Some(format!(
                "{subject} {}",
                if has_stopped { "has stopped" } else { "has no partner for its next action" }
            ));
        }
        let mut reasons: IndexMap<String, Vec<String>> = IndexMap::new();
        for (action, absent) in wanted.into_iter().filter(|&(action, _)| action > Action::TICK) {
            let reason = match absent {
                Some(partner) => format!("{} refuses", placed(network, partner, self.end[partner])),
                None if network.alphabet.is_public(action) => {
                    blames_offer.then_some("the coordinator does not offer")?.to_owned()
                }
                None => "it puts off for ever".to_owned(),
            };
            reasons.entry(reason).or_default().push(wording::run(&[action], &network.alphabet));
        }
        let waits = reasons.into_iter().take(MOST_REASONS);
        let waits =
            Vec::from_iter(waits.map(|(reason, actions)| format!("{}, which {reason}", wording::list(actions, "or"))));
        (!waits.is_empty()).then(|| format!("{subject} waits for {}", waits.join(", or for ")))
    }
}
