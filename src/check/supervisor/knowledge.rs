//! That a coordinator's variables say exactly what the seen actions tell.
//!
//! Two states are *alike* if they differ only in hidden components. A supervisor loses with one state all that are
//! alike, provided that any trace which can lead to one state of the universe can lead to all that are alike to it.
//! That is proved by induction on the trace: the hidden states that go with the variables' new values must all
//! follow, by the action and then by private steps, from those that went with their old values.

use super::{System, wrong};
use crate::base::error::Result;
use crate::model::{Action, Network, Predicate, Rule, Update};
use crate::sets::mdd::{Relation, Set};
use crate::sets::{Moves, support};

impl System<'_> {
    pub fn hides(&self) -> bool {
        self.known.contains(&false) || self.known.len() > self.plant.network.components.len()
    }

    /// The states that differ from one of `states` only in hidden components.
    pub fn blurred(&mut self, states: Set) -> Result<Set> {
        let is_hidden = |level| self.space.component(level).is_some_and(|own| !self.known[own]);
        let hidden = Vec::from_iter(self.space.diagrams.levels().map(is_hidden));
        self.space.diagrams.exists(states, &|level| hidden[level.index()])
    }

    /// The states of `universe` that are alike to one of `states`, which lie in it.
    pub fn alike(&mut self, states: Set, universe: Set) -> Result<Set> {
        if !self.hides() {
            return Ok(states);
        }
        self.blurred(states).and_then(|all| self.space.diagrams.intersection(all, universe))
    }

    /// A rule of the plant that reads the known components, but leaves them as they are.
    fn frozen(&self, rule: &Rule) -> Rule {
        let (mut known, mut hidden) = (rule.clone(), rule.clone());
        known.parts.retain(|part| self.known[part.0]);
        known.updates.retain(|update| self.known[update.component]);
        hidden.parts.retain(|part| !self.known[part.0]);
        hidden.updates.retain(|update| !self.known[update.component]);
        Rule { guard: self.network.enabling(&known), ..hidden }
    }

    fn relations(&mut self, rules: Vec<Rule>) -> Result<Vec<Relation>> {
        let components = std::mem::take(&mut self.network.components);
        let network = Network { alphabet: Default::default(), components, rules };
        let relations = self.space.rules(&network);
        self.network.components = network.components;
        relations
    }

    /// The states that the plant reaches if the commands that are surely forbidden are withheld.
    pub fn exact_universe(&mut self) -> Result<Set> {
        let (network, mut steps, mut offers) = (&self.plant.network, self.steps.clone(), Vec::new());
        for action in network.alphabet.actions() {
            let permitted = if network.alphabet.is_public(action) { self.permitted[action.index()] } else { Set::ALL };
            offers.push(self.blurred(permitted)?);
        }
        for (step, rule) in steps.iter_mut().zip(&network.rules) {
            *step = self.space.diagrams.from(*step, offers[rule.action.index()])?;
        }
        let (initial, moves) = (self.space.initial(), self.moves(&steps, |_| true)?);
        let universe = moves.reach(&mut self.space.diagrams, initial, Set::ALL)?;

        let frozen = Vec::from_iter(network.rules.iter().map(|rule| self.frozen(rule)));
        let private = Vec::from_iter(frozen.iter().filter(|rule| !network.alphabet.is_seen(rule.action)).cloned());
        let hidden_steps = self.relations(frozen)?;
        let silent = self.moves(&hidden_steps, |action| !network.alphabet.is_seen(action))?;
        let seen = Vec::from_iter(network.alphabet.seen());
        let learning =
            |&action: &Action| Rule { updates: self.learning[action.index()].clone(), ..Rule::new(action, vec![]) };
        let known_steps = self.relations(seen.iter().map(learning).collect())?;
        let mut is_exact =
            silent.reach(&mut self.space.diagrams, initial, Set::ALL)? == self.alike(initial, universe)?;
        for (action, known_step) in seen.into_iter().zip(known_steps) {
            let step = self.moves(&hidden_steps, |other| other == action)?;
            let silent = self.after_learning(&private, action)?.unwrap_or_else(|| silent.clone());
            let diagrams = &mut self.space.diagrams;
            let sources = diagrams.intersection(universe, offers[action.index()])?;
            let entered = step.after(diagrams, sources, Set::ALL)?;
            let possible = silent.reach(diagrams, entered, Set::ALL)?;
            let (ready, diagrams) = (self.blurred(entered)?, &mut self.space.diagrams);
            let claimed = diagrams.reversed(known_step).and_then(|back| diagrams.image(universe, back, ready))?;
            is_exact &= claimed == possible;
        }
        if is_exact { Ok(universe) } else { Err(wrong("the supervisor's beliefs are wrong")) }
    }

    /// The `private` rules as they are once the known components have moved on `action`, if that changes them.
    fn after_learning(&mut self, private: &[Rule], action: Action) -> Result<Option<Moves>> {
        let learning = &self.learning[action.index()];
        let moved = |component: usize| learning.iter().find(|update| update.component == component);
        if !private.iter().flat_map(support).any(|component| moved(component).is_some()) {
            return Ok(None);
        }
        let later = |predicate: &Predicate| {
            predicate.substituted(&|component, states| match moved(component) {
                Some(update) => Predicate::any(
                    update.cases.iter().filter(|case| states.contains(&case.1)).map(|case| case.0.clone()),
                ),
                None => Predicate::is_in(component, states.iter().copied()),
            })
        };
        let update =
            |own: &Update| Update { cases: own.cases.iter().map(|case| (later(&case.0), case.1)).collect(), ..*own };
        let rule = |own: &Rule| Rule {
            guard: later(&own.guard),
            updates: own.updates.iter().map(update).collect(),
            ..own.clone()
        };
        let relations = self.relations(private.iter().map(rule).collect())?;
        Moves::new(&mut self.space.diagrams, relations).map(Some)
    }
}
