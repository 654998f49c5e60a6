//! The flat network, with private actions that tell the automata what they cannot see.
//!
//! A state that owes an echo has that as its only move. It enables no public action, so it changes neither where a
//! run can end nor which runs are fair. A run that breaks an invariant says so and stops.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::positions::{Lapses, Pace, Positions, View};
use crate::base::error::Result;
use crate::logic::Invariant;
use crate::model::{Action, Budget, Explorer, Machine, Network, State};

/// An added action. The classes are those of [`Positions`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Echo {
    /// The class of the position of the action just taken.
    Position(Action),
    /// The class of the last position, should the run end in this state.
    Last(Action),
    Broken(usize),
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Node {
    state: State,
    /// What it owes first.
    echo: Option<Echo>,
    /// It then owes an [`Echo::Last`].
    owes_last: bool,
    /// Kept only if an action is urgent.
    after_tau: bool,
    lapses: Lapses,
    is_stopped: bool,
}

pub struct Flat<'p> {
    explorer: Explorer<'p>,
    nodes: IndexSet<Node, FxBuildHasher>,
    /// In the order of their numbers, which follow those of the given actions.
    pub echoes: IndexSet<Echo, FxBuildHasher>,
    /// Some tau is followed by an [`Echo::Last`], so those might go on for ever where the trace has ended.
    pub has_audible_taus: bool,
}

impl<'p> Flat<'p> {
    /// Without `positions` there are no echoes.
    pub fn new(
        network: &'p Network,
        invariants: &[Invariant],
        mut positions: Option<&mut Positions>,
        budget: &Budget,
    ) -> Result<(Network, Self)> {
        let explorer = Explorer::new(network);
        let mut flat =
            Flat { explorer, nodes: IndexSet::default(), echoes: IndexSet::default(), has_audible_taus: false };
        let owes_last =
            positions.as_mut().is_some_and(|positions| positions.last_class(&flat.view(Node::default())).is_some());
        flat.nodes.insert(Node { owes_last, ..Node::default() });
        let (mut machine, mut names) = (Machine::default(), Vec::new());
        while let Some(&node) = flat.nodes.get_index(machine.len()) {
            if machine.len() % 4096 == 4095 {
                budget.growing(format!("the environment as one machine, which has {} states", machine.len()), "");
            }
            let moves = match positions.as_mut() {
                Some(positions) => flat.moves(node, invariants, positions, budget)?,
                None => Vec::from_iter(flat.given_moves(node.state).into_iter().map(|(a, to)| (a, Node::at(to)))),
            };
            budget.spend(4 * (flat.explorer.cost() + moves.len()))?;
            machine.push_state(moves.into_iter().map(|(action, to)| (action, flat.nodes.insert_full(to).0 as State)));
            names.push(flat.explorer.describe(node.state));
        }
        let mut alphabet = network.alphabet.clone();
        for number in 0..flat.echoes.len() {
            alphabet.add_hidden(&format!("<echo {number}>"));
        }
        Ok((Network::from_machine(alphabet, "ENV", &machine, names), flat))
    }

    pub fn locals(&self, state: State) -> Vec<State> {
        let components = 0..self.explorer.network().components.len();
        components.map(|component| self.explorer.local(self.nodes[state as usize].state, component)).collect()
    }

    fn given_moves(&mut self, state: State) -> Vec<(Action, State)> {
        let mut moves = Vec::new();
        self.explorer.moves(state, |_| true, &mut moves);
        moves
    }

    fn view(&self, Node { state, lapses, .. }: Node) -> View<'_> {
        View { explorer: &self.explorer, state, lapses }
    }

    /// The position of the first invariant that `state` breaks, by itself or when `action` is taken there.
    fn broken(&self, invariants: &[Invariant], state: State, action: Option<Action>) -> Option<usize> {
        invariants.iter().position(|invariant| {
            let binds = match &invariant.on {
                Some(on) => action.is_some_and(|action| on.contains(action)),
                None => action.is_none(),
            };
            binds && !self.explorer.holds(state, &invariant.holds)
        })
    }

    fn moves(
        &mut self,
        node: Node,
        invariants: &[Invariant],
        positions: &mut Positions,
        budget: &Budget,
    ) -> Result<Vec<(Action, Node)>> {
        if node.is_stopped {
            return Ok(Vec::new());
        }
        let owed = (node.echo)
            .or_else(|| self.broken(invariants, node.state, None).map(Echo::Broken))
            .or_else(|| node.owes_last.then(|| positions.last_class(&self.view(node)))?.map(Echo::Last));
        let Some(echo) = owed else { return self.steps(node, invariants, positions, budget) };
        let next = match echo {
            Echo::Position(_) => Node { echo: None, ..node },
            Echo::Last(_) => Node { owes_last: false, ..node },
            Echo::Broken(_) => Node { is_stopped: true, ..Node::at(node.state) },
        };
        let number = self.explorer.network().alphabet.len() + self.echoes.insert_full(echo).0;
        Ok(vec![(Action(number as u32), next)])
    }

    /// The moves of a node that owes nothing.
    fn steps(
        &mut self,
        node @ Node { state, after_tau, .. }: Node,
        invariants: &[Invariant],
        positions: &mut Positions,
        budget: &Budget,
    ) -> Result<Vec<(Action, Node)>> {
        let alphabet = &self.explorer.network().alphabet;
        let (moves, last) = (self.given_moves(state), positions.last_class(&self.view(node)));
        let haste = if moves.iter().all(|step| alphabet.is_public(step.0)) { Pace::Urgent } else { Pace::Starving };
        let mut steps = Vec::new();
        for (action, to) in moves {
            budget.spend(positions.cost() + invariants.len())?;
            let next = if let Some(invariant) = self.broken(invariants, state, Some(action)) {
                Node { echo: Some(Echo::Broken(invariant)), ..Node::at(to) }
            } else if action == Action::TAU {
                let next = Node { lapses: positions.lapses_after(&self.view(node)), ..Node::at(to) };
                let owes_last = positions.last_class(&self.view(next)) != last;
                self.has_audible_taus |= owes_last;
                Node { owes_last, after_tau: alphabet.has_urgent(), ..next }
            } else {
                let pace = if alphabet.is_urgent(action) && !after_tau { haste } else { Pace::Calm };
                let class = positions.class(&self.view(node), action, pace);
                Node { echo: Some(Echo::Position(class)), owes_last: last.is_some(), ..Node::at(to) }
            };
            steps.push((action, next));
        }
        Ok(steps)
    }
}

impl Node {
    fn at(state: State) -> Node {
        Node { state, ..Node::default() }
    }
}
