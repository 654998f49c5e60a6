//! An easier problem on a few components, the *scope*, and a few obligations.
//!
//! A coordinator for the real problem gives one for this *relaxation*: it simulates the missing
//! components, resolves their choices as it likes, and offers what they and the real coordinator
//! would allow. So if the relaxation is unrealizable, the problem is too. This is the simulation
//! argument of abstraction in games (Henzinger, Jhala and Majumdar, 2003), with care for fairness.
//!
//! A rule that has a part outside the scope meets one of two fates.
//!
//! - It is *handed over*: its action becomes public and needs only the scope. The coordinator must
//!   know how the missing components moved, so some such rules get an action of their own ([`copies`]).
//! - It is *imagined*, if it is not public and has no part in the scope: the relaxation lacks it.
//!   The simulation thinks ahead along one maximal sequence of imagined moves, and offers all that
//!   is offered anywhere along it. When an action is taken, it pretends that the moves up to there
//!   have just happened. The automata must not mind those extra letters ([`cluster`]).
//!
//! Invariant: a fair bad run of the simulation, with the imagined moves put in, is a fair bad run of
//! the problem. Fairness carries over because between two actions that were public all along, the
//! simulation takes only finitely many that were handed over ([`Relaxer::close`]). Where it ends, the
//! real run may go on with imagined moves, so that ending is bad only if both are ([`automata`]).
//! The imagined moves can also be chosen so as to meet some [`premises`], which are then left out.

mod automata;
mod cluster;
mod copies;
mod premises;

use cluster::Cluster;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::base::error::Result;
use crate::logic::{Automata, Nfa, Obligation};
use crate::model::{Action, ActionSet, Budget, Component, Label, Network, State};
use crate::solve::game::Topology;

pub struct Relaxer<'a> {
    topology: &'a Topology<'a>,
    specification: &'a Automata,
    /// For each automaton, the letters that it *minds*: putting one in may stop it from accepting.
    minded: Vec<ActionSet>,
    minded_by_endings: ActionSet,
    /// The automata that serve as premises, each with the actions that it mentions.
    premises: Vec<(usize, ActionSet)>,
    /// The premises that each cluster is known to meet.
    met: FxHashMap<Vec<usize>, Vec<usize>>,
}

impl<'a> Relaxer<'a> {
    pub fn new(topology: &'a Topology<'a>, specification: &'a Automata, budget: &Budget) -> Result<Self> {
        let alphabet = &topology.network.alphabet;
        let premises: IndexSet<usize, FxBuildHasher> =
            specification.obligations.iter().flat_map(|obligation| &obligation.premises).copied().collect();
        let mentioned = |premise: usize| Ok((premise, topology.mentioned(&specification.automata[premise], budget)?));
        Ok(Relaxer {
            topology,
            specification,
            minded: specification.automata.iter().map(|automaton| automata::minded(automaton, alphabet)).collect(),
            minded_by_endings: automata::minded_by_endings(&specification.bad_endings, alphabet),
            premises: premises.into_iter().map(mentioned).collect::<Result<_>>()?,
            met: FxHashMap::default(),
        })
    }

    /// Makes the sorted `scope` *closed*: no repeatable rule crosses its border, except at components that settle.
    pub fn close(&self, scope: &[usize]) -> Vec<usize> {
        let Topology { network, rules_of_component, repeatable_rules, .. } = self.topology;
        let mut scope = scope.to_vec();
        loop {
            let crosses = |rule: usize| network.rules[rule].parts.iter().any(|p| scope.binary_search(&p.0).is_err());
            let mut needed = Vec::new();
            for &component in &scope {
                let rules = rules_of_component[component].iter().copied();
                let (crossing, inner): (Vec<_>, Vec<_>) = rules.partition(|&rule| crosses(rule));
                let repeating = Vec::from_iter(crossing.into_iter().filter(|&rule| repeatable_rules[rule]));
                if !repeating.is_empty() && !self.settles(component, &repeating, &inner) {
                    needed.extend(repeating.iter().flat_map(|&rule| &network.rules[rule].parts).map(|part| part.0));
                }
            }
            if needed.is_empty() {
                return scope;
            }
            scope.extend(needed);
            scope.sort_unstable();
            scope.dedup();
        }
    }

    /// Whether, after one of the `repeating` rules, the component can loop on them all, whichever `inner` rules fire
    /// unasked. The simulation then takes one of them and imagines the rest. A resolved choice is such a component.
    fn settles(&self, component: usize, repeating: &[usize], inner: &[usize]) -> bool {
        let Network { alphabet, components, rules } = self.topology.network;
        let label = |&rule: &usize| rules[rule].parts.iter().find(|part| part.0 == component).map(|part| part.1);
        let repeating: FxHashSet<Label> = repeating.iter().filter_map(label).collect();
        let unasked = inner.iter().filter(|&&rule| !alphabet.is_public(rules[rule].action));
        let unasked: FxHashSet<Label> = unasked.filter_map(label).collect();
        let machine = &components[component].machine;
        let settled: FxHashSet<State> =
            machine.transitions().filter(|step| repeating.contains(&step.1)).map(|step| step.2).collect();
        settled.iter().all(|&state| {
            repeating.iter().all(|&label| machine.edges_on(state, label).contains(&(label, state)))
                && machine.edges(state).iter().all(|(label, to)| !unasked.contains(label) || settled.contains(to))
        })
    }

    /// The relaxation to a closed scope, with as many of `obligations` as it can keep.
    pub fn relax(
        &mut self,
        scope: &[usize],
        mut obligations: Vec<Obligation>,
        budget: &Budget,
    ) -> Result<(Network, Automata)> {
        debug_assert!(scope.is_sorted() && self.close(scope) == scope, "the scope must be closed");
        let whole = self.topology.network;
        let factors = obligations.iter().flat_map(|own| own.premises.iter().chain([&own.violation]));
        let used: FxHashSet<usize> = factors.copied().collect();
        let mut imagined = vec![false; whole.rules.len()];
        let mut endless_letters = whole.alphabet.set([]);
        let mut endings = self.specification.bad_endings.clone();
        let (mut met, mut troublesome) = (FxHashSet::default(), Vec::new());
        for cluster in Cluster::all_outside(self.topology, scope, budget)? {
            budget.spend(used.len() / 4)?;
            let own = self.met_by(&cluster, budget)?;
            let minds = |automaton: &usize| self.minded[*automaton].intersects(&cluster.letters);
            let is_violation = |automaton: usize| obligations.iter().any(|other| other.violation == automaton);
            let unnoticed = used.iter().copied().filter(minds).all(|a| own.contains(&a) && !is_violation(a));
            let ending_minds = self.minded_by_endings.intersects(&cluster.letters);
            let restless = !cluster.repeatable_letters.is_empty();
            let imagines_all = restless || unnoticed && !ending_minds;
            for &rule in &cluster.unasked {
                imagined[rule] = imagines_all || whole.rules[rule].action == Action::TAU;
            }
            if restless {
                endless_letters.extend_with(if unnoticed { &cluster.repeatable_letters } else { &cluster.letters });
                if ending_minds {
                    endings = Nfa::default();
                }
            }
            match (imagines_all, unnoticed) {
                (true, true) => met.extend(own),
                (true, false) => troublesome.push(cluster),
                (false, _) => {}
            }
        }
        obligations.iter_mut().for_each(|obligation| obligation.premises.retain(|premise| !met.contains(premise)));
        for cluster in &troublesome {
            budget.spend(used.len())?;
            let tolerates = |&automaton: &usize| {
                !self.minded[automaton].intersects(&cluster.letters)
                    || cluster.can_wait_for(&self.specification.automata[automaton])
            };
            obligations.retain(|own| own.premises.iter().chain([&own.violation]).all(tolerates));
        }
        let mut specification = Automata { bad_endings: endings, ..select(self.specification, obligations) };
        if !endless_letters.is_empty() {
            specification.bad_endings =
                automata::surely_bad_endings(&specification, &endless_letters, &whole.alphabet, budget)?;
        }
        let rules = whole.rules.iter().zip(imagined).filter(|(_, imagined)| !imagined).map(|(rule, _)| rule);
        Ok(copies::hand_over(whole, scope, rules, specification))
    }

    fn met_by(&mut self, cluster: &Cluster, budget: &Budget) -> Result<Vec<usize>> {
        if cluster.settles_in_scope || cluster.unasked.is_empty() {
            return Ok(Vec::new());
        }
        if let Some(known) = self.met.get(&cluster.components) {
            return Ok(known.clone());
        }
        let own = cluster.own_letters(self.topology);
        budget.spend(self.premises.len() / 2)?;
        let concerned = self
            .premises
            .iter()
            .filter(|(premise, mentioned)| mentioned.intersects(&own) && self.minded[*premise].is_subset(&own));
        let candidates = concerned.map(|(premise, _)| *premise);
        let met = premises::met(self.topology, cluster, &own, self.specification, candidates, budget)?;
        self.met.insert(cluster.components.clone(), met.clone());
        Ok(met)
    }
}

/// A network with the same runs, in which the components that never refuse anything take part in nothing.
/// A process that merely watches every action would otherwise tie all others together.
pub fn without_bystanders(network: &Network, budget: &Budget) -> Result<Network> {
    let mut result = network.clone();
    for (index, rules) in Topology::new(network, budget)?.rules_of_component.iter().enumerate() {
        let label = |rule: usize| network.rules[rule].parts.iter().find(|part| part.0 == index).map(|part| part.1);
        let (ticks, others): (Vec<usize>, Vec<usize>) =
            rules.iter().partition(|&&rule| network.rules[rule].action == Action::TICK);
        let [ticks, others] = [ticks, others].map(|rules| FxHashSet::from_iter(rules.into_iter().filter_map(label)));
        budget.spend(rules.len())?;
        if rules.iter().all(|&rule| result.rules[rule].parts.len() > 1)
            && never_refuses(&network.components[index], &ticks, &others)
        {
            rules.iter().for_each(|&rule| result.rules[rule].parts.retain(|part| part.0 != index));
        }
    }
    Ok(result)
}

/// Nothing follows termination, so the states that only `ticks` lead to do not count.
fn never_refuses(Component { machine, .. }: &Component, ticks: &FxHashSet<Label>, others: &FxHashSet<Label>) -> bool {
    let targets = machine.transitions().filter(|step| others.contains(&step.1)).map(|step| step.2);
    let states: FxHashSet<State> = targets.chain([0]).collect();
    states.iter().all(|&state| ticks.iter().chain(others).all(|&label| !machine.edges_on(state, label).is_empty()))
}

/// The specification with these obligations, and only the automata that they need.
pub fn select(specification: &Automata, mut obligations: Vec<Obligation>) -> Automata {
    let mut used: IndexSet<usize, FxBuildHasher> = IndexSet::default();
    for obligation in &mut obligations {
        for automaton in obligation.premises.iter_mut().chain([&mut obligation.violation]) {
            *automaton = used.insert_full(*automaton).0;
        }
    }
    Automata {
        obligations,
        automata: used.into_iter().map(|index| specification.automata[index].clone()).collect(),
        bad_endings: specification.bad_endings.clone(),
        fairness: specification.fairness,
    }
}
