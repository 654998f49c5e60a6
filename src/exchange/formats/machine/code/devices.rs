//! The environment as a monotone circuit, with which a program follows it.
//!
//! A program keeps, for each component, the set of states that it may be in, as one *wire* for each state. Every test
//! of the network becomes a gate over those wires, so the circuit is as large as the network and not as its product.
//!
//! Invariant: the true state of each component is always in its set. This is the Cartesian abstraction of the belief.
//! It loses nothing while the sets are single states, or are independent of one another, which `entangled` sees to.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use crate::base::error::Result;
use crate::model::{Action, Budget, Network, Predicate, Rule, State, Test};

pub type Wire = usize;

/// It is on if at least `needed` of its inputs are.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Gate {
    pub needed: usize,
    pub inputs: Vec<Wire>,
}

/// If `from` is on, `device` may go to the state whose wire is `to`.
#[derive(Debug)]
pub struct Move {
    pub device: usize,
    pub from: Wire,
    pub to: Wire,
}

/// A rule of the network.
#[derive(Debug)]
pub struct Way {
    /// `None` for a step that the coordinator does not see.
    pub action: Option<Action>,
    pub wire: Wire,
    /// Those of one device are together.
    pub moves: Vec<Move>,
}

#[derive(Debug)]
pub struct Devices {
    /// The first wire of each component, and then that of the gates.
    pub starts: Vec<Wire>,
    pub gates: IndexSet<Gate>,
    /// Sorted by action.
    pub ways: Vec<Way>,
    /// For each seen action, whether some way is open.
    pub ready: Vec<Wire>,
}

/// The wire of each predicate so far, for each of its truth values.
type Known = FxHashMap<(Predicate, bool), Wire>;

impl Devices {
    pub fn of(network: &Network, seen: &[Action], budget: &Budget) -> Result<Devices> {
        let mut starts = vec![0];
        network.components.iter().for_each(|component| starts.push(starts[starts.len() - 1] + component.machine.len()));
        let mut devices = Devices { starts, gates: IndexSet::new(), ways: Vec::new(), ready: Vec::new() };
        // C allows no empty table.
        devices.gate(0, Vec::new());
        let mut known = Known::default();
        for rule in &network.rules {
            let action = Some(rule.action).filter(|&action| network.alphabet.is_seen(action));
            let mut moves = devices.moves(network, rule, &mut known);
            budget.spend(1 + moves.len())?;
            moves.retain(|step| action.is_some() || step.from != step.to);
            if action.is_some() || !moves.is_empty() {
                let wire = devices.wire(&network.enabling(rule), true, &mut known);
                devices.ways.push(Way { action, wire, moves });
            }
        }
        devices.ways.sort_by_key(|way| way.action);
        for &action in seen {
            let wires = devices.ways_of(Some(action)).iter().map(|way| way.wire).collect();
            let wire = devices.gate(1, wires);
            devices.ready.push(wire);
        }
        Ok(devices)
    }

    pub fn ways_of(&self, action: Option<Action>) -> &[Way] {
        let rest = &self.ways[self.ways.partition_point(|way| way.action < action)..];
        &rest[..rest.partition_point(|way| way.action == action)]
    }

    pub fn state_count(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    pub fn wire_count(&self) -> usize {
        self.state_count() + self.gates.len()
    }

    /// Of those in its tables.
    pub fn largest_number(&self) -> usize {
        self.wire_count().max(self.ways.iter().map(|way| way.moves.len()).sum())
    }

    /// The wires that are on before any action is seen.
    pub fn initial(&self) -> Vec<Wire> {
        let mut on = vec![false; self.wire_count()];
        self.starts[..self.starts.len() - 1].iter().for_each(|&wire| on[wire] = true);
        loop {
            for (position, Gate { needed, inputs }) in self.gates.iter().enumerate() {
                on[self.state_count() + position] = inputs.iter().filter(|&&wire| on[wire]).count() >= *needed;
            }
            let open = self.ways_of(None).iter().filter(|way| on[way.wire]).flat_map(|way| &way.moves);
            let reached = Vec::from_iter(open.filter(|step| on[step.from] && !on[step.to]).map(|step| step.to));
            if reached.is_empty() {
                return (0..on.len()).filter(|&wire| on[wire]).collect();
            }
            reached.into_iter().for_each(|wire| on[wire] = true);
        }
    }

    fn moves(&mut self, network: &Network, rule: &Rule, known: &mut Known) -> Vec<Move> {
        let mut moves = Vec::new();
        for &(device, label) in &rule.parts {
            let (machine, wire) = (&network.components[device].machine, |state| self.state_wire(device, state));
            let edges =
                machine.states().flat_map(|from| machine.edges_on(from, label).iter().map(move |e| (from, e.1)));
            let edges = Vec::from_iter(edges);
            let is_idle = edges.len() == machine.len() && edges.iter().all(|(from, to)| from == to);
            let edges = edges.into_iter().filter(|_| !is_idle);
            moves.extend(edges.map(|(from, to)| Move { device, from: wire(from), to: wire(to) }));
        }
        for update in &rule.updates {
            for (case, state) in &update.cases {
                let (device, from) = (update.component, self.wire(case, true, known));
                moves.push(Move { device, from, to: self.state_wire(device, *state) });
            }
        }
        moves
    }

    fn state_wire(&self, device: usize, state: State) -> Wire {
        self.starts[device] + state as usize
    }

    /// The wire that is on if the predicate may have the value `truth`.
    fn wire(&mut self, predicate: &Predicate, truth: bool, known: &mut Known) -> Wire {
        if let Some(&wire) = known.get(&(predicate.clone(), truth)) {
            return wire;
        }
        let wire = match predicate.test() {
            Test::In { component, states } => {
                let all = 0..(self.starts[component + 1] - self.starts[*component]) as State;
                let chosen = all.filter(|state| states.binary_search(state).is_ok() == truth);
                self.gate(1, chosen.map(|state| self.state_wire(*component, state)).collect())
            }
            Test::Not(inner) => self.wire(inner, !truth, known),
            Test::All(parts) | Test::Any(parts) => {
                let mut inputs = Vec::from_iter(parts.iter().map(|part| self.wire(part, truth, known)));
                inputs.sort_unstable();
                inputs.dedup();
                let needs_all = matches!(predicate.test(), Test::All(_)) == truth;
                self.gate(if needs_all { inputs.len() } else { 1 }, inputs)
            }
        };
        known.insert((predicate.clone(), truth), wire);
        wire
    }

    fn gate(&mut self, needed: usize, mut inputs: Vec<Wire>) -> Wire {
        inputs.sort_unstable();
        inputs.dedup();
        match (needed, &inputs[..]) {
            (1, &[wire]) => wire,
            _ => self.state_count() + self.gates.insert_full(Gate { needed, inputs }).0,
        }
    }
}
