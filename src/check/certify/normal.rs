//! A network in which each device makes its hidden choices as late as it can.
//!
//! A proof against a coordinator that sees everything fails where the secret is the whole point. So
//! each component is put into the normal form of the failures model (Roscoe, *Model-checking CSP*,
//! 1994). A state is the set of old states that one history leads to, and it can do what any of them
//! can. A tau then picks an *acceptance*: the labels of one stable member, which are all that it
//! need still accept. Seeing such a state tells little more than the history does.
//!
//! Invariant: a fair bad run of the new network is one of the old, under any coordinator, once the
//! *silent* moves are put back. Each member of a set has a predecessor in the set before, so a path of
//! old states exists (König's lemma). That path can end in a stable member. In a run that stalls,
//! it enables no label that the new state does not, so the run stays fair.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::base::error::Result;
use crate::base::tuning::NORMAL_GROWTH;
use crate::logic::{Automata, Edge};
use crate::model::{Action, ActionSet, Alphabet, Budget, Component, Label, Machine, Network, Rule, State, graph};

/// What the rules do with a label.
#[derive(Clone, Copy, Default)]
struct Usage {
    /// Some rule shows it to another component, the coordinator or the specification.
    noticed: bool,
    /// Some rule makes it a tau, and some rule a letter of the trace.
    tau: bool,
    letter: bool,
    /// Some rule needs no offer.
    unblockable: bool,
}

/// `None` if no component has a choice to postpone.
pub fn postponed(network: &Network, specification: &Automata, budget: &Budget) -> Result<Option<Network>> {
    let alphabet = &network.alphabet;
    budget.spend(network.rules.len() + specification.automata.len() * (1 + alphabet.len() / 16))?;
    let ignored = ignored_letters(specification, alphabet);
    let mut usages = vec![FxHashMap::<Label, Usage>::default(); network.components.len()];
    for Rule { action, parts, .. } in &network.rules {
        let tau = *action == Action::TAU;
        for &(component, label) in parts {
            let usage = usages[component].entry(label).or_default();
            usage.noticed |= parts.len() > 1 || alphabet.is_seen(*action) || !tau && !ignored.contains(*action);
            (usage.tau, usage.letter) = (usage.tau || tau, usage.letter || !tau);
            usage.unblockable |= !alphabet.is_public(*action);
        }
    }
    let mut result = None;
    for (position, (component, usages)) in network.components.iter().zip(&usages).enumerate() {
        let choosing = usages.keys().max().map_or(0, |label| label + 1);
        if let Some(machine) = Normaliser::new(&component.machine, usages, budget)?.run(choosing, budget)? {
            let result = result.get_or_insert_with(|| network.clone());
            result.components[position] = Component { name: component.name.clone(), machine, state_names: Vec::new() };
            result.rules.push(Rule::new(Action::TAU, vec![(position, choosing)]));
        }
    }
    Ok(result)
}

/// The letters that leave each automaton where it is, and that none tells apart from termination.
/// Formulas seldom name that, so it stands for the letters that they do not name.
fn ignored_letters(specification: &Automata, alphabet: &Alphabet) -> ActionSet {
    let (mut ignored, endings) = (alphabet.letters(), specification.bad_endings.without_acceptance());
    for automaton in specification.automata.iter().chain([&endings]) {
        for (state, edges) in (0..).zip(&automaton.edges) {
            if !edges.iter().any(|edge| edge.to == state && edge.on.contains(Action::TICK)) {
                return alphabet.set([]);
            }
            for Edge { on, .. } in edges {
                ignored = if on.contains(Action::TICK) { ignored.intersection(on) } else { ignored.difference(on) };
            }
        }
    }
    ignored
}

/// One component, with its transitions split in two.
struct Normaliser<'a> {
    usages: &'a FxHashMap<Label, Usage>,
    /// It has no cycle, so each state reaches a stable one.
    silent: Machine<Label>,
    others: Machine<Label>,
}

impl<'a> Normaliser<'a> {
    fn new(machine: &Machine<Label>, usages: &'a FxHashMap<Label, Usage>, budget: &Budget) -> Result<Self> {
        budget.spend(8 + 4 * machine.transition_count())?;
        // Letters between endless taus would turn a finite trace into an infinite one.
        let shares_taus = usages.values().any(|usage| usage.tau && (usage.noticed || usage.letter));
        let is_local = |label: Label| usages.get(&label).is_some_and(|it| !(it.noticed || it.letter && shares_taus));
        let part = graph::components(machine.len(), |state| {
            machine.edges(state as State).iter().filter(|edge| is_local(edge.0)).map(|edge| edge.1 as usize)
        });
        let [silent, others] = [true, false].map(|wanted| {
            let row = |from: State| {
                let is_silent =
                    |&(label, to): &(Label, State)| is_local(label) && part[to as usize] != part[from as usize];
                let used = machine.edges(from).iter().filter(|edge| usages.contains_key(&edge.0));
                Vec::from_iter(used.copied().filter(|edge| is_silent(edge) == wanted))
            };
            machine.states().map(row).collect()
        });
        Ok(Normaliser { usages, silent, others })
    }

    /// The normal form, whose tau has the label `choosing`. `None` if it hides nothing, or is too large.
    fn run(&self, choosing: Label, budget: &Budget) -> Result<Option<Machine<Label>>> {
        // A set of old states, and its acceptance once that is picked.
        let mut states = IndexSet::<(Vec<State>, Option<Vec<Label>>), FxBuildHasher>::default();
        states.insert((self.closure([0], budget)?, None));
        let mut result = Machine::default();
        while let Some((members, acceptance)) = states.get_index(result.len()).cloned() {
            if states.len() > NORMAL_GROWTH * self.others.len() {
                return Ok(None);
            }
            let mut moves = Vec::new();
            for &member in &members {
                budget.spend(4 + 2 * self.others.edges(member).len())?;
                let accepts = |label: &Label| acceptance.as_ref().is_none_or(|all| all.binary_search(label).is_ok());
                // A run that stalls must refuse the offer all along, so only members that accept no more carry it on.
                let may_stall = self.labels(member).iter().all(accepts);
                let edges = self.others.edges(member).iter().filter(|edge| accepts(&edge.0));
                moves.extend(edges.filter(|edge| may_stall || !self.usages[&edge.0].unblockable));
            }
            moves.sort_unstable();
            let mut row = Vec::new();
            for moves in moves.chunk_by(|a: &(Label, State), b| a.0 == b.0) {
                let targets = self.closure(moves.iter().map(|edge| edge.1), budget)?;
                row.push((moves[0].0, states.insert_full((targets, None)).0 as State));
            }
            let stable = members.iter().filter(|&&member| acceptance.is_none() && self.is_stable(member));
            let choices = Vec::from_iter(stable.map(|&member| self.labels(member)));
            if choices.iter().any(|choice| choice.len() < row.len()) {
                let chosen = choices.into_iter().map(|choice| states.insert_full((members.clone(), Some(choice))));
                row.extend(chosen.map(|entry| (choosing, entry.0 as State)));
            }
            result.push_state(row);
        }
        Ok(states.iter().any(|state| state.0.len() > 1).then_some(result))
    }

    fn is_stable(&self, state: State) -> bool {
        self.silent.edges(state).is_empty()
    }

    fn labels(&self, state: State) -> Vec<Label> {
        self.others.edges(state).chunk_by(|a, b| a.0 == b.0).map(|edges| edges[0].0).collect()
    }

    /// What silent moves reach from `states`, sorted, without the states that have no other move to make.
    fn closure(&self, states: impl IntoIterator<Item = State>, budget: &Budget) -> Result<Vec<State>> {
        let (mut all, mut next) = (IndexSet::<State, FxBuildHasher>::from_iter(states), 0);
        while let Some(&state) = all.get_index(next) {
            budget.spend(2 + self.silent.edges(state).len())?;
            all.extend(self.silent.edges(state).iter().map(|edge| edge.1));
            next += 1;
        }
        let mut all =
            Vec::from_iter(all.into_iter().filter(|&s| self.is_stable(s) || !self.others.edges(s).is_empty()));
        all.sort_unstable();
        Ok(all)
    }
}
