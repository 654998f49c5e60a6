//! Random runs of a composition, each judged on its own.
//!
//! A wrong coordinator often reaches far more states than a right one, while one bad run is easy to
//! come by. A walk starts at random and then keeps to a fixed priority, so that it soon repeats a state.
//! It is then a lasso, as in Monte Carlo model checking (Grosu and Smolka, TACAS 2005), and each
//! automaton can read it alone. Invariant: a run that is returned is real, fair and bad. Finding none proves nothing.

use std::hash::BuildHasher;

use fastrand::Rng;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::composition::Node;
use super::counterexample::{Counterexample, Fault};
use crate::base::error::Result;
use crate::base::tuning::{RANDOM_STEPS, WALK_STEPS};
use crate::logic::{Automata, Buchi};
use crate::model::{Action, Budget, Coordinator, Explorer, Network, State, graph};

/// The first bad run among some seeded `walks`.
pub fn sample(
    network: &Network,
    specification: &Automata,
    coordinator: &Coordinator,
    walks: u64,
    budget: &Budget,
) -> Result<Option<Counterexample>> {
    (0..walks).find_map(|seed| try_walk(network, specification, coordinator, seed, budget).transpose()).transpose()
}

fn try_walk(
    network: &Network,
    specification: &Automata,
    coordinator: &Coordinator,
    seed: u64,
    budget: &Budget,
) -> Result<Option<Counterexample>> {
    budget.spend(2 * network.rules.len())?;
    let explorer = Explorer::new(network);
    let mut walk = Walk { specification, explorer, nodes: Vec::new(), actions: Vec::new(), budget };
    let (random, size) = (&mut Rng::with_seed(seed), coordinator.len() + network.components.len());
    let (opening, priority) = (random.usize(..=RANDOM_STEPS * size) >> random.u8(..4), Priority::new(random));
    // The first and the latest position of each state.
    let mut visits: FxHashMap<(State, State), (usize, usize)> = FxHashMap::default();
    let (mut pair, mut moves) = ((0, 0), Vec::new());
    for position in 0..WALK_STEPS * size {
        let (node, blocked) = Node::expand(&mut walk.explorer, coordinator, pair, &mut moves);
        budget.spend(walk.explorer.cost() + 4 * moves.len())?;
        walk.nodes.push(node);
        if let Some(action) = blocked {
            return Ok(Some(walk.describe(Fault::Blocks(action), position)));
        } else if moves.is_empty() {
            return walk.judge(position);
        }
        let visit = visits.entry(pair).or_insert((position, position));
        let (first, latest) = (visit.0, std::mem::replace(&mut visit.1, position));
        if (opening..position).contains(&latest) {
            return walk.judge(latest)?.map_or_else(|| walk.judge(first), |run| Ok(Some(run)));
        }
        let after = |action: Action| coordinator.after(pair.1, action).unwrap_or(pair.1);
        // Moves with one action are told apart by their number.
        moves.sort_by_key(|step| step.0);
        let numbered = moves.chunk_by(|a, b| a.0 == b.0).flat_map(|moves| moves.iter().enumerate());
        let chosen = numbered.min_by_key(|&(number, &(action, _))| match position < opening {
            true => [random.u64(..); 4],
            false => priority.rank((pair.1, after(action)), network.alphabet.name(action), number),
        });
        let Some((_, &(action, to))) = chosen else { break };
        walk.actions.push(action);
        pair = (to, after(action));
        moves.clear();
    }
    Ok(None)
}

/// An order among moves: by the coordinator's step, the channel, the action and the outcome. It may ignore the first two.
struct Priority {
    seed: u64,
    by_step: bool,
    by_channel: bool,
}

impl Priority {
    fn new(random: &mut Rng) -> Self {
        Priority { seed: random.u64(..), by_step: random.bool(), by_channel: random.bool() }
    }

    fn rank(&self, step: (State, State), action: &str, outcome: usize) -> [u64; 4] {
        let (step, channel) = (self.by_step.then_some(step), action.split('.').next().filter(|_| self.by_channel));
        let hasher = FxBuildHasher;
        let keys = [hasher.hash_one(step), hasher.hash_one(channel), hasher.hash_one(action), outcome as u64];
        keys.map(|key| Rng::with_seed(self.seed ^ key).u64(..))
    }
}

struct Walk<'a> {
    specification: &'a Automata,
    explorer: Explorer<'a>,
    /// The first node, and the one after each action.
    nodes: Vec<Node>,
    actions: Vec<Action>,
    budget: &'a Budget,
}

impl Walk<'_> {
    /// Judges the run that repeats the actions from position `start` on. Without any, it ends there.
    fn judge(&self, start: usize) -> Result<Option<Counterexample>> {
        let (specification, alphabet) = (self.specification, &self.explorer.network().alphabet);
        let stalls = !self.actions[start..].iter().any(|&action| alphabet.is_public(action));
        if specification.fairness && stalls && !self.nodes[start..].iter().all(|node| node.refusing) {
            return Ok(None);
        }
        let [stem, cycle] = [&self.actions[..start], &self.actions[start..]]
            .map(|actions| Vec::from_iter(actions.iter().copied().filter(|&action| action != Action::TAU)));
        if cycle.is_empty() {
            let endings = &specification.bad_endings;
            let is_bad =
                after(&endings.without_acceptance(), &stem).iter().any(|&state| endings.accepting[state as usize]);
            return Ok(is_bad.then(|| self.describe(Fault::Ends, start)));
        }
        let mut known = vec![None; specification.automata.len()];
        for (position, obligation) in specification.obligations.iter().enumerate() {
            let mut work = 1;
            let breaks = obligation.factors().all(|index| {
                *known[index].get_or_insert_with(|| {
                    work += stem.len() + 2 * cycle.len() * specification.automata[index].edges.len();
                    accepts(&specification.automata[index], &stem, &cycle)
                })
            });
            if breaks {
                return Ok(Some(self.describe(Fault::Breaks(position), start)));
            }
            self.budget.spend(work)?;
        }
        Ok(None)
    }

    fn describe(&self, fault: Fault, start: usize) -> Counterexample {
        let states = self.nodes.iter().map(|node| node.locals(&self.explorer)).collect();
        let actions = [self.actions[..start].to_vec(), self.actions[start..].to_vec()];
        let (network, state) = (self.explorer.network(), self.nodes[start].coordinator);
        Counterexample::new(network, self.specification, fault, actions, states, state)
    }
}

/// The states in which an automaton can be after a word.
fn after(automaton: &Buchi, word: &[Action]) -> Vec<State> {
    word.iter().fold(automaton.initial.clone(), |states, &letter| {
        let edges = states.iter().flat_map(|&state| &automaton.edges[state as usize]);
        let mut next = Vec::from_iter(edges.filter(|edge| edge.on.contains(letter)).map(|edge| edge.to));
        next.sort_unstable();
        next.dedup();
        next
    })
}

/// Whether an automaton accepts `stem` and then `cycle` for ever.
fn accepts(automaton: &Buchi, stem: &[Action], cycle: &[Action]) -> bool {
    // A vertex is a position in the cycle with a state of the automaton.
    let size = automaton.edges.len();
    let arcs = |vertex: usize| {
        let edges = automaton.edges[vertex % size].iter().filter(move |edge| edge.on.contains(cycle[vertex / size]));
        edges.map(move |edge| ((vertex / size + 1) % cycle.len() * size + edge.to as usize, edge.green))
    };
    let part = graph::components(size * cycle.len(), |vertex| arcs(vertex).map(|arc| arc.0));
    let (mut seen, mut waiting) = (vec![false; part.len()], Vec::new());
    waiting.extend(after(automaton, stem).into_iter().map(|state| state as usize));
    while let Some(vertex) = waiting.pop() {
        if !std::mem::replace(&mut seen[vertex], true) {
            waiting.extend(arcs(vertex).map(|arc| arc.0));
        }
    }
    (0..part.len()).any(|vertex| seen[vertex] && arcs(vertex).any(|(to, green)| green && part[to] == part[vertex]))
}
