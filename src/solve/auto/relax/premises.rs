//! Premises that a relaxation may leave out, because a cluster can meet them whatever else happens.
//!
//! The coordinator of a relaxation would otherwise win by starving an assumption about another
//! device, such as "a retry succeeds in the end". So the cluster plays a parity game with full
//! information, on its states and the premises determinised by Safra's construction. If it wins,
//! the simulation imagines the moves of its winning strategy.
//!
//! The opponent fires any of the cluster's other rules, or passes, and the cluster picks the outcome.
//! Around a public action the cluster makes any finite number of moves, which cannot make a run
//! unfair; those before it must be private, or the offer might change. Otherwise it makes one move,
//! since an offer may have to interrupt it, and it must if it can, since the imagined run is maximal.
//!
//! The premises mind no letters but the cluster's own. So they hold if they accept the own
//! letters alone, or, where those cease, the others for ever after.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::automata::{accepts_for_ever, representative};
use super::cluster::Cluster;
use crate::base::error::Result;
use crate::base::tuning::{CLUSTER_EFFORT, CLUSTER_EFFORT_PER_ACTION};
use crate::logic::safra::{Forest, Member, NodeId, POOL};
use crate::logic::{Automata, Buchi, Monitor};
use crate::model::{Action, ActionKind, ActionSet, Budget, Explorer, Network, State};
use crate::solve::game::Topology;
use crate::solve::game::parity::{Game, Player, Vertex};

const CLUSTER: Player = Player::Adversary;
const OPPONENT: Player = Player::Coordinator;

/// The priorities after those of Safra's construction. The cluster wins if the least that recurs is even.
const OWN_LETTER: u32 = u32::MAX - 2;
const MAY_CEASE: u32 = u32::MAX - 1;
const NOTHING: u32 = u32::MAX;

/// Some of `candidates` that the cluster can meet together. They must mind only its `own` letters.
pub fn met(
    topology: &Topology,
    cluster: &Cluster,
    own: &ActionSet,
    specification: &Automata,
    candidates: impl Iterator<Item = usize>,
    budget: &Budget,
) -> Result<Vec<usize>> {
    let mut met = Vec::new();
    for candidate in candidates {
        let factors = met.iter().chain([&candidate]).map(|&premise| &specification.automata[premise]).collect();
        let effort = CLUSTER_EFFORT + CLUSTER_EFFORT_PER_ACTION * topology.network.alphabet.len() as u64;
        if budget.within(effort, |budget| wins(topology, cluster, own, factors, budget))? == Some(true) {
            met.push(candidate);
        }
    }
    Ok(met)
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Phase {
    /// The cluster moves until it chooses to stop.
    Burst,
    /// The cluster makes one move, if it has one.
    Step,
    /// The opponent picks a rule or passes.
    Reply,
    /// The cluster fires the rule that the opponent has picked.
    Fire(u32),
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Position {
    state: State,
    forest: Forest,
    phase: Phase,
    /// The least priority since the last reply. It counts only at the next, so an endless burst loses.
    least: u32,
}

fn wins(
    topology: &Topology,
    cluster: &Cluster,
    own: &ActionSet,
    premises: Vec<&Buchi>,
    budget: &Budget,
) -> Result<bool> {
    let (network, rules) = (topology.project(&cluster.components), topology.rules_of(&cluster.components));
    let alphabet = &network.alphabet;
    let mut monitor = Monitor::new(premises, budget)?;
    let automaton = monitor.degeneralise(alphabet, budget)?;
    let may_cease = match representative(&monitor, &alphabet.letters().difference(own)) {
        Some(other) => accepts_for_ever(&automaton, other),
        None => vec![false; automaton.edges.len()],
    };
    let members = automaton.initial.iter().map(|&pair| Member { pair, owner: 0, awaited: 0 }).collect();
    let forest = Forest { parents: vec![POOL], members };
    let mut positions: IndexSet<Position, FxBuildHasher> = IndexSet::default();
    positions.insert(Position { state: 0, forest, phase: Phase::Burst, least: NOTHING });
    let (mut explorer, mut game, mut done) = (Explorer::new(&network), Game::default(), 0);
    while let Some(here) = positions.get_index(done).cloned() {
        done += 1;
        let is_unasked = |rule: &u32| cluster.unasked.binary_search(&rules[*rule as usize]).is_ok();
        let (unasked, asked): (Vec<_>, Vec<_>) = explorer.enabled_rules(here.state).into_iter().partition(is_unasked);
        let mut next = Vec::new();
        for (rule, phase) in options(here.phase, &unasked, &asked, &network) {
            let Some(rule) = rule else {
                next.push(Position {
                    phase,
                    least: if here.phase == Phase::Reply { NOTHING } else { here.least },
                    ..here.clone()
                });
                continue;
            };
            let mut moves = Vec::new();
            explorer.fire(here.state, explorer.rule(rule), &mut moves);
            for (action, state) in moves {
                let (forest, priority) = match own.contains(action) {
                    true => step(&automaton, &here.forest, action)?,
                    false => (here.forest.clone(), NOTHING),
                };
                next.push(Position { state, forest, phase, least: here.least.min(priority) });
            }
        }
        budget.spend(explorer.cost() + next.len() * (10 + here.forest.members.len()))?;
        let ceases = here.forest.members.iter().any(|member| may_cease[member.pair as usize]);
        let (owner, priority) = match here.phase {
            Phase::Reply => (OPPONENT, here.least.min(if ceases { MAY_CEASE } else { NOTHING })),
            _ => (CLUSTER, NOTHING),
        };
        game.push(owner, priority, next.into_iter().map(|position| positions.insert_full(position).0 as Vertex));
    }
    Ok(game.solve(budget)?.winners[0] == CLUSTER)
}

/// The rules that may fire in a phase, or `None` for no rule, each with the phase that follows.
fn options(phase: Phase, unasked: &[u32], asked: &[u32], network: &Network) -> Vec<(Option<u32>, Phase)> {
    let kind = |rule: u32| network.alphabet.kind(network.rules[rule as usize].action);
    let moves = |then: Phase| unasked.iter().map(move |&rule| (Some(rule), then));
    match phase {
        Phase::Burst => moves(Phase::Burst).chain([(None, Phase::Reply)]).collect(),
        Phase::Step if unasked.is_empty() => vec![(None, Phase::Reply)],
        Phase::Step => moves(Phase::Reply).collect(),
        Phase::Reply => asked.iter().map(|&rule| (None, Phase::Fire(rule))).chain([(None, Phase::Step)]).collect(),
        Phase::Fire(rule) if kind(rule) == ActionKind::Public => {
            let private = unasked.iter().filter(|&&other| kind(other) != ActionKind::Observed);
            // Staying loses. It is all that is left if the private moves have disabled the rule.
            private.map(|&other| (Some(other), phase)).chain([(Some(rule), Phase::Burst), (None, phase)]).collect()
        }
        Phase::Fire(rule) => vec![(Some(rule), Phase::Step)],
    }
}

/// One step of Safra's construction, and its priority. All runs are in nodes.
fn step(automaton: &Buchi, forest: &Forest, action: Action) -> Result<(Forest, u32)> {
    forest.check_room()?;
    let old = forest.parents.len() as NodeId;
    let mut next = Forest { parents: forest.parents.iter().copied().chain(0..old).collect(), ..Forest::default() };
    let mut claimed = FxHashSet::default();
    for node in forest.by_seniority() {
        // A green edge leads to the node's new child, which has the first claim.
        for (green, owner) in [(true, old + node), (false, node)] {
            let members = forest.members.iter().filter(|member| member.owner == node);
            let edges = members.flat_map(|member| &automaton.edges[member.pair as usize]);
            let taken = edges.filter(|edge| edge.green == green && edge.on.contains(action) && claimed.insert(edge.to));
            next.members.extend(taken.map(|edge| Member { pair: edge.to, owner, awaited: 0 }));
        }
    }
    let priorities = (0..u32::from(old)).zip(next.normalise()).map(|(age, fate)| fate.priority(age));
    Ok((next, priorities.fold(OWN_LETTER, u32::min)))
}
