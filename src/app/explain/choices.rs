//! The choices that the environment makes by itself, and the environment without some of them.
//!
//! A choice is a private or observed action that could have been another, one branch of an
//! internal choice, or a public action that overtakes a private one. Choices that differ only in their device or their data are of one *kind*.
//! A device that is always ready for an action which others decide only *listens* to it, and has no choice there.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::run::{Move, Step};
use super::wording;
use crate::app::vacuity::luck;
use crate::input::problem::Problem;
use crate::model::{Action, Label, Network, State, graph};

#[derive(Clone, Debug)]
pub struct Choice {
    /// `None` for a branch that no action of its own tells from the others.
    pub action: Option<Action>,
    /// The transitions of the devices that make it.
    pub moves: Vec<Move>,
}

impl Choice {
    pub fn is_made_by(&self, step: &Step) -> bool {
        self.action.map_or_else(|| step.moves.contains(&self.moves[0]), |action| action == step.action)
    }
}

/// How plainly something is the environment's decision. Less is plainer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Freedom {
    /// The device could have gone another way by itself.
    Branch,
    /// It changes nothing, and lets a run go on while other devices put off their moves.
    Idling,
    /// It could have waited for the coordinator.
    Race,
    /// It could have stayed where it began.
    Initiative,
}

pub struct Choices<'n> {
    pub network: &'n Network,
    pub labels: Vec<FxHashMap<Label, Vec<Action>>>,
    listening: FxHashSet<(usize, Label)>,
}

impl<'n> Choices<'n> {
    pub fn new(Problem { network, requirements, .. }: &'n Problem) -> Self {
        let mut always_ready = FxHashSet::default();
        for (device, component) in network.components.iter().enumerate() {
            let machine = &component.machine;
            let running = || machine.states().filter(|&state| !machine.edges(state).is_empty());
            let labels = running().take(1).flat_map(|state| machine.edges(state)).map(|edge| edge.0);
            let labels = labels.filter(|&label| running().all(|state| !machine.edges_on(state, label).is_empty()));
            always_ready.extend(labels.map(|label| (device, label)));
        }
        let mut listening = always_ready.clone();
        for rule in network.rules.iter().filter(|rule| rule.parts.iter().all(|part| always_ready.contains(part))) {
            // Where none restricts the action, it belongs to the device that hears least else.
            let size =
                |device: usize| (requirements.contains(&device), network.components[device].machine.transition_count());
            rule.parts.iter().min_by_key(|part| size(part.0)).map(|part| listening.remove(part));
        }
        Choices { network, labels: luck::actions_of_labels(network), listening }
    }

    pub fn listens(&self, device: usize, label: Label) -> bool {
        self.listening.contains(&(device, label))
    }

    /// Whether the device may take `part` of its own accord.
    pub fn is_own(&self, part: &Move) -> bool {
        self.is_free(part) && !self.listens(part.device, part.label)
    }

    pub fn actions(&self, part: &Move) -> impl Iterator<Item = Action> + '_ {
        self.labels[part.device].get(&part.label).into_iter().flatten().copied()
    }

    /// The transitions from a state that some rule uses.
    pub fn moves(&self, device: usize, from: State) -> impl Iterator<Item = Move> + '_ {
        let edges = self.network.components[device].machine.edges(from).iter();
        edges
            .map(move |&(label, to)| Move { device, from, label, to })
            .filter(|part| self.actions(part).next().is_some())
    }

    pub fn is_free(&self, part: &Move) -> bool {
        self.actions(part).any(|action| action != Action::TICK && !self.network.alphabet.is_public(action))
    }

    /// What the device could have done by itself in place of `part`.
    pub fn rivals(&self, part: Move) -> impl Iterator<Item = Move> + '_ {
        let competes = move |other: &Move| other.label == part.label || self.is_own(&part) && self.is_own(other);
        self.moves(part.device, part.from).filter(move |other| *other != part && competes(other))
    }

    fn freedom(&self, part: Move) -> Option<Freedom> {
        match self.rivals(part).next() {
            Some(_) => Some(Freedom::Branch),
            None if !self.is_own(&part) => None,
            None if part.from == part.to => Some(Freedom::Idling),
            None if self.moves(part.device, part.from).nth(1).is_some() => Some(Freedom::Race),
            None => (part.from == 0).then_some(Freedom::Initiative),
        }
    }

    /// Whether no action of its own tells the branch that a step takes from the others.
    pub fn is_anonymous(&self, step: &Step, part: Move) -> bool {
        step.action == Action::TAU || self.rivals(part).any(|other| other.label == part.label)
    }

    /// The first named action on a branch: its own, unless its rivals have the same one.
    pub fn heading(&self, part: Move) -> Option<Action> {
        let named = |part: &Move| self.actions(part).find(|&action| action != Action::TAU);
        let own = named(&part).filter(|_| self.rivals(part).all(|other| other.label != part.label));
        let mut states = IndexSet::from([part.to]);
        let mut done = 0;
        while let Some(&state) = states.get_index(done).filter(|_| own.is_none()) {
            done += 1;
            if let Some(action) = self.moves(part.device, state).find_map(|next| named(&next)) {
                return Some(action);
            }
            states.extend(self.moves(part.device, state).map(|next| next.to));
        }
        own
    }

    /// The heading of a branch, if that tells it from its rivals.
    pub fn signature(&self, part: Move) -> Option<Action> {
        let can_take =
            |rival: Move, action| self.moves(rival.device, rival.to).any(|m| self.actions(&m).any(|a| a == action));
        self.heading(part).filter(|&action| !self.rivals(part).any(|rival| can_take(rival, action)))
    }

    /// The name of the state that a branch leads to, if the user gave it one.
    pub fn destination(&self, part: Move) -> Option<String> {
        let name = self.network.components[part.device].state_name(part.to);
        (!name.contains('#') && !name.contains(" after ")).then_some(name)
    }

    /// The strongly connected component of each state of a device.
    fn circuits(&self, device: usize) -> Vec<u32> {
        let states = self.network.components[device].machine.len();
        graph::components(states, |from| self.moves(device, from as State).map(|part| part.to as usize))
    }

    /// The public actions that these devices may take while they could still take one of their own, by kind.
    pub fn overtakings(&self, devices: &[usize]) -> Vec<Vec<Choice>> {
        let mut kinds: IndexMap<&str, Vec<Choice>> = IndexMap::new();
        for &device in devices {
            let states = self.network.components[device].machine.states();
            let racing = states.filter(|&from| self.moves(device, from).any(|part| self.is_own(&part)));
            for part in racing.flat_map(|from| self.moves(device, from)).filter(|part| !self.is_free(part)) {
                let channel = self.actions(&part).next().map_or("", |a| wording::channel(a, &self.network.alphabet));
                kinds.entry(channel).or_default().push(Choice { action: None, moves: vec![part] });
            }
        }
        kinds.into_values().collect()
    }

    /// The other choices of the `involved` devices, and the idling of all, by kind. The most suspect kind is first.
    pub fn kinds(&self, involved: &[usize]) -> Vec<Vec<Choice>> {
        let devices = 0..self.network.components.len();
        let alphabet = &self.network.alphabet;
        let channel = |action: Option<Action>| action.map_or("", |action| wording::channel(action, alphabet));
        let circuits = Vec::from_iter(devices.clone().map(|device| self.circuits(device)));
        let stays = |part: &Move| circuits[part.device][part.from as usize] == circuits[part.device][part.to as usize];
        // A choice from which a device cannot come back, though it could from another, is the likeliest fault.
        let is_trap = |part: &Move| !stays(part) && self.rivals(*part).any(|other| stays(&other));
        let mut kinds = IndexMap::<(&str, String), (_, Vec<Choice>)>::new();
        let mut add = |key, freedom: Freedom, choice: Choice| {
            let rank = (!choice.moves.iter().any(is_trap), freedom);
            let kind = kinds.entry(key).or_insert((rank, Vec::new()));
            kind.0 = rank.min(kind.0);
            kind.1.push(choice);
        };
        let mut named: IndexMap<Action, Vec<Move>> = IndexMap::new();
        for device in devices {
            let moves = self.network.components[device].machine.states().flat_map(|from| self.moves(device, from));
            let is_involved = involved.contains(&device);
            for part in moves.filter(|&part| is_involved || self.freedom(part) == Some(Freedom::Idling)) {
                let action = self.actions(&part).find(|&action| action > Action::TICK && !alphabet.is_public(action));
                action.into_iter().filter(|_| self.is_own(&part)).for_each(|a| named.entry(a).or_default().push(part));
                let is_anonymous = action.is_none() || self.rivals(part).any(|other| other.label == part.label);
                if let Some(freedom) =
                    self.freedom(part).filter(|&freedom| is_anonymous && freedom != Freedom::Initiative)
                {
                    let place = self.destination(part).unwrap_or_default();
                    let place =
                        place.trim_end_matches(char::is_numeric).split('(').next().unwrap_or_default().to_owned();
                    add(
                        (channel(self.heading(part)), place + "."),
                        freedom,
                        Choice { action: None, moves: vec![part] },
                    );
                }
            }
        }
        named.sort_keys();
        for (action, moves) in named {
            // It is no choice if one of its devices has nothing else to do.
            let devices = moves.chunk_by(|a, b| a.device == b.device);
            let freedoms: Option<Vec<_>> =
                devices.map(|own| own.iter().filter_map(|&m| self.freedom(m)).min()).collect();
            if let Some(freedom) = freedoms.into_iter().flatten().min() {
                add((channel(Some(action)), String::new()), freedom, Choice { action: Some(action), moves });
            }
        }
        for rule in self.network.rules.iter().filter(|rule| rule.parts.is_empty() && rule.action > Action::TICK) {
            if !alphabet.is_public(rule.action) {
                let choice = Choice { action: Some(rule.action), moves: Vec::new() };
                add((channel(choice.action), String::new()), Freedom::Initiative, choice);
            }
        }
        // Authors tend to write the good case first.
        let mut kinds = Vec::from_iter(kinds.into_values().rev());
        kinds.sort_by_key(|kind| kind.0);
        kinds.into_iter().map(|kind| kind.1).collect()
    }

    /// `choices` without those that are needed so that every branching keeps a branch: its first, or else its `last`.
    pub fn sparing(&self, choices: &[Choice], last: bool) -> Vec<Choice> {
        let mut owners: FxHashMap<Move, usize> = FxHashMap::default();
        for (position, choice) in choices.iter().enumerate() {
            owners.extend(choice.moves.iter().map(|&part| (part, position)));
        }
        let mut spared = FxHashSet::default();
        for &part in choices.iter().flat_map(|choice| &choice.moves) {
            let competes = |other: &Move| self.is_own(&part) || other.label == part.label;
            let branches = self.moves(part.device, part.from).filter(competes);
            let taken: Option<Vec<usize>> =
                branches.map(|m| owners.get(&m).copied().filter(|p| !spared.contains(p))).collect();
            let taken = taken.filter(|taken| taken.len() > 1).unwrap_or_default();
            spared.extend(if last { taken.iter().max().copied() } else { taken.iter().min().copied() });
        }
        choices
            .iter()
            .enumerate()
            .filter(|(position, _)| !spared.contains(position))
            .map(|kept| kept.1.clone())
            .collect()
    }

    /// The environment that never makes these choices.
    pub fn lucky(&self, choices: &[Choice]) -> Network {
        let mut network = self.without(moves_of(choices));
        let gone = FxHashSet::from_iter(choices.iter().filter_map(|choice| choice.action));
        network.rules.retain(|rule| !gone.contains(&rule.action));
        network
    }

    /// The environment that never takes these transitions.
    pub fn without(&self, moves: impl IntoIterator<Item = Move>) -> Network {
        let (gone, mut network) = (FxHashSet::from_iter(moves), self.network.clone());
        for device in FxHashSet::from_iter(gone.iter().map(|part| part.device)) {
            let kept =
                |from| self.moves(device, from).filter(|part| !gone.contains(part)).map(|part| (part.label, part.to));
            network.components[device].machine = self.network.components[device].machine.states().map(kept).collect();
        }
        network
    }
}

pub fn moves_of(choices: &[Choice]) -> impl Iterator<Item = Move> + '_ {
    choices.iter().flat_map(|choice| choice.moves.iter().copied())
}
