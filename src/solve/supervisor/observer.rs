//! The components whose state follows from the seen actions.
//!
//! A component is *known* if no private step moves it, and each seen action moves it to a state that depends only
//! on known components. The known ones are the greatest such set. All others are *hidden*.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::conditions::predicate_of;
use super::guards::separate;
use crate::base::error::Result;
use crate::model::{Action, Label, Network, Predicate, Rule, State};
use crate::sets::Space;
use crate::sets::mdd::{Relation, Set};

/// How a known component moves on an action, wherever that can happen.
#[derive(Clone)]
pub enum Move {
    Edges(Vec<(State, State)>),
    /// The first that holds.
    Cases(Vec<(Predicate, State)>),
}

pub struct Observer {
    pub space: Space,
    /// For each rule.
    pub steps: Vec<Relation>,
    pub enabled: Vec<Set>,
    /// For each action, the positions of its rules.
    pub rules: Vec<Vec<usize>>,
    /// For each component.
    pub known: Vec<bool>,
    /// For each action, the known components that take part in it.
    pub moves: Vec<Vec<(usize, Move)>>,
    edges: Vec<FxHashMap<Label, Vec<(State, State)>>>,
    sets: FxHashMap<Predicate, Set>,
}

fn participants(rule: &Rule) -> impl Iterator<Item = usize> + '_ {
    rule.parts.iter().map(|part| part.0).chain(rule.updates.iter().map(|update| update.component))
}

impl Observer {
    pub fn new(network: &Network, mut space: Space) -> Result<Self> {
        let (steps, alphabet) = (space.rules(network)?, &network.alphabet);
        let enabled = steps.iter().map(|&step| space.diagrams.sources(step)).collect::<Result<Vec<_>>>()?;
        let mut edges = vec![FxHashMap::<_, Vec<_>>::default(); network.components.len()];
        for (own, component) in edges.iter_mut().zip(&network.components) {
            component
                .machine
                .transitions()
                .for_each(|(from, label, to)| own.entry(label).or_default().push((from, to)));
        }
        let (mut rules, mut known) = (vec![Vec::new(); alphabet.len()], vec![true; network.components.len()]);
        for (position, rule) in network.rules.iter().enumerate().filter(|own| !enabled[own.0].is_empty()) {
            rules[rule.action.index()].push(position);
            if !alphabet.is_seen(rule.action) {
                rule.parts
                    .iter()
                    .for_each(|&(own, label)| known[own] &= edges[own][&label].iter().all(|edge| edge.0 == edge.1));
                rule.updates.iter().for_each(|update| known[update.component] = false);
            }
        }
        let mut observer =
            Observer { space, steps, enabled, rules, known, moves: Vec::new(), edges, sets: Default::default() };
        while !observer.follow(network)? {}
        observer.sets.clear();
        Ok(observer)
    }

    pub fn hides(&self) -> bool {
        self.known.contains(&false)
    }

    pub fn knows(&self, predicate: &Predicate) -> bool {
        !self.hides() || predicate.support().into_iter().all(|component| self.known[component])
    }

    /// The states that differ from one of `states` only in hidden components.
    pub fn blurred(&mut self, states: Set) -> Result<Set> {
        if !self.hides() || states <= Set::ALL {
            return Ok(states);
        }
        let is_hidden = |level| self.space.component(level).is_some_and(|own| !self.known[own]);
        let hidden = Vec::from_iter(self.space.diagrams.levels().map(is_hidden));
        self.space.diagrams.exists(states, &|level| hidden[level.index()])
    }

    /// Where the network can take `action`.
    pub fn enabling(&mut self, action: Action) -> Result<Set> {
        self.space.diagrams.union_of(self.rules[action.index()].iter().map(|&rule| self.enabled[rule]))
    }

    /// Finds the moves of the known components. `false` if some have turned out to be hidden.
    fn follow(&mut self, network: &Network) -> Result<bool> {
        let mut is_settled = true;
        self.moves = vec![Vec::new(); network.alphabet.len()];
        for action in network.alphabet.seen() {
            let mut moved =
                Vec::from_iter(self.rules[action.index()].iter().flat_map(|&own| participants(&network.rules[own])));
            moved.sort_unstable();
            moved.dedup();
            moved.retain(|&component| self.known[component]);
            for component in moved {
                match self.move_of(component, action, network)? {
                    Some(own) => self.moves[action.index()].push((component, own)),
                    None => (self.known[component], is_settled) = (false, false),
                }
            }
        }
        Ok(is_settled)
    }

    fn move_of(&mut self, component: usize, action: Action, network: &Network) -> Result<Option<Move>> {
        let (rules, states) = (self.rules[action.index()].clone(), network.components[component].machine.states());
        let label =
            |&rule: &usize| network.rules[rule].parts.iter().find(|part| part.0 == component).map(|part| part.1);
        if let Some(common) = label(&rules[0]).filter(|&common| rules.iter().all(|rule| label(rule) == Some(common))) {
            let edges = &self.edges[component][&common];
            if edges.is_sorted_by(|a, b| a.0 < b.0) {
                return Ok(Some(Move::Edges(edges.clone())));
            }
        }
        let (level, mut targets) = (self.space.level(component), BTreeMap::<State, Vec<Set>>::new());
        for rule in rules {
            let mut at = |(from, to)| (self.space.diagrams.literal(level, [from]), to);
            let cases = match (label(&rule), network.rules[rule].updates.iter().find(|own| own.component == component))
            {
                (Some(label), _) => Vec::from_iter(self.edges[component][&label].iter().copied().map(at)),
                (None, None) => states.clone().map(|state| at((state, state))).collect(),
                (None, Some(update)) => {
                    let cases =
                        update.cases.iter().map(|(when, to)| Ok((self.space.set_with(when, &mut self.sets)?, *to)));
                    cases.collect::<Result<_>>()?
                }
            };
            for (when, to) in cases {
                let when = self.space.diagrams.intersection(when, self.enabled[rule])?;
                targets.entry(to).or_default().extend((!when.is_empty()).then_some(when));
            }
        }
        // From the last case back, so that each need only exclude the later ones.
        let (mut later, mut cases, mut predicates) = (Set::EMPTY, Vec::new(), FxHashMap::default());
        for (to, whens) in targets.into_iter().rev().filter(|target| !target.1.is_empty()) {
            let when = self.space.diagrams.union_of(whens).and_then(|when| self.blurred(when))?;
            if self.space.diagrams.meets(when, later)? {
                return Ok(None);
            }
            let brief = separate(&mut self.space.diagrams, when, later)?;
            cases.push((predicate_of(&self.space, brief, &mut predicates), to));
            later = self.space.diagrams.union(later, when)?;
        }
        cases.reverse();
        if cases.iter().any(|case| case.0.support().iter().any(|&read| read != component)) {
            return Ok(Some(Move::Cases(cases)));
        }
        let edge = |from: State| cases.iter().find(|case| case.0.holds(&|_| from)).map(|case| (from, case.1));
        Ok(Some(Move::Edges(states.filter_map(edge).collect())))
    }

    /// Where `predicate`, which reads known components, holds after `action`.
    pub fn after(&self, predicate: &Predicate, action: Action) -> Predicate {
        predicate.substituted(&|component, states| match self.moves[action.index()]
            .iter()
            .find(|own| own.0 == component)
            .map(|own| &own.1)
        {
            None => Predicate::is_in(component, states.iter().copied()),
            Some(Move::Edges(edges)) => {
                Predicate::is_in(component, edges.iter().filter(|edge| states.contains(&edge.1)).map(|edge| edge.0))
            }
            Some(Move::Cases(cases)) => cases.iter().rfold(Predicate::constant(false), |later, (when, to)| {
                if states.contains(to) { when.or(&later) } else { when.negated().and(&later) }
            }),
        })
    }
}
