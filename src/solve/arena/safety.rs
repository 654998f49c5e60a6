//! The predecessors from which the safety game is built (Ramadge and Wonham, 1987). None heeds urgency, which only
//! takes steps from the environment.

use super::Arena;
use crate::base::error::Result;
use crate::model::Action;
use crate::sets::Moves;
use crate::sets::mdd::Set;

/// Some public actions, without their forbidden steps.
pub struct Offers {
    /// Those that have at most one outcome in a state, as one relation.
    certain: Moves,
    uncertain: Vec<Action>,
}

impl Arena<'_> {
    /// Whether an action has at most one outcome in each state.
    pub fn is_certain(&self, action: Action) -> bool {
        let (effects, operators) = (&self.effects, self.effects.of_action(action));
        let forks = |a: &(_, _, Set), b: &(_, _, Set)| a.0 == b.0 && a.2 == b.2;
        let mut changes = operators.iter().flat_map(|&operator| &effects.operators[operator].changes);
        let has_updates = || self.network.rules.iter().any(|rule| rule.action == action && !rule.updates.is_empty());
        operators.len() < 2
            && changes.all(|&change| !effects.changes[change].moves.windows(2).any(|pair| forks(&pair[0], &pair[1])))
            && !has_updates()
    }

    pub fn offers(&mut self, wanted: impl Fn(Action) -> bool) -> Result<Offers> {
        let alphabet = &self.network.alphabet;
        let (certain, uncertain): (Vec<_>, _) =
            alphabet.public().filter(|&a| wanted(a)).partition(|&a| self.is_certain(a));
        let (certain, allowed) = (alphabet.set(certain), self.forbidden.complement(&mut self.product.space.diagrams)?);
        Ok(Offers { certain: self.product.moves_among(&allowed, |action| certain.contains(action))?, uncertain })
    }

    /// The states `within` in which `action` is enabled, is not forbidden, and can only lead into `set`.
    pub fn surely_into(&mut self, set: Set, action: Action, within: Set) -> Result<Set> {
        let (sources, forbidden) = (self.before(set, action, within)?, self.forbidden.on(action));
        let sources = self.diagrams().difference(sources, forbidden)?;
        if sources.is_empty() || self.is_certain(action) {
            return Ok(sources);
        }
        let outside = self.diagrams().complement(set)?;
        let risky = self.before(outside, action, sources)?;
        self.diagrams().difference(sources, risky)
    }

    /// The states `within` in which that holds of one of `offers`.
    pub fn offering(&mut self, offers: &Offers, set: Set, within: Set) -> Result<Set> {
        let mut all = vec![offers.certain.before(self.diagrams(), set, within)?];
        for &action in &offers.uncertain {
            all.push(self.surely_into(set, action, within)?);
        }
        self.diagrams().union_of(all)
    }

    /// The states that break an invariant, or in which the environment can take a forbidden step.
    pub fn exposed(&mut self) -> Result<Set> {
        let alphabet = &self.network.alphabet;
        let (sources, illegal) = (self.product.sources(&self.forbidden, |a| !alphabet.is_public(a))?, self.illegal);
        self.diagrams().union(sources, illegal)
    }

    /// The states of `set` in which a run ends badly if nothing is offered.
    pub fn dead_ends(&mut self, set: Set) -> Result<Set> {
        let (restless, may_end, diagrams) = (self.restless, self.may_end, self.diagrams());
        let stuck = diagrams.difference(set, restless)?;
        diagrams.difference(stuck, may_end)
    }

    /// `set`, and the states `within` from which the environment can get there on its own.
    pub fn drifting_into(&mut self, set: Set, within: Set) -> Result<Set> {
        self.uncontrolled.coreach(&mut self.product.space.diagrams, set, within)
    }
}
