//! The states that a lazy scheduler reaches, as a small universe for the fixpoints.
//!
//! Where clients may be paired with resources in any way, the reachable states have no small diagram, though a
//! coordinator needs few of them. The scheduler offers something only where it must, and then the first safe action
//! of a list. The list starts empty. While some states have no action, it gains the one that serves most of them.
//! This only takes options from the coordinator, so a strategy in this universe is one of the whole game.

use super::cycles::Reliance;
use super::game::{Aim, Game, Scope, edges};
use super::strategy::Goals;
use crate::base::error::Result;
use crate::model::Action;
use crate::sets::mdd::Set;

impl Game<'_> {
    pub fn dispatched(&mut self, goals: &Goals) -> Result<Set> {
        let (lawful, drift, start) = (self.lawful()?, self.arena.uncontrolled.clone(), self.arena.initial);
        let (scope, due) = (Scope { hurried: self.exposed, ..Scope::new(self.allowed.clone()) }, self.due(goals)?);
        let (mut list, mut spare) = (Vec::new(), self.public.clone());
        let (mut reached, mut unserved, mut entered) = (Set::EMPTY, Set::EMPTY, start);
        let mut generation = self.sets().checkpoint();
        loop {
            let closed = drift.reach(self.sets(), entered, lawful)?;
            let new = self.sets().difference(closed, reached)?;
            reached = self.sets().union(reached, new)?;
            if !new.is_empty() {
                let needy = [self.needy(&scope, new)?, self.sets().intersection(new, due)?];
                let mut needy = self.sets().union_of(needy)?;
                entered = self.dispatch(&scope, &mut needy, &list, lawful)?;
                unserved = self.sets().union(unserved, needy)?;
            } else {
                let (hull, mut best) = (self.arena.hull(unserved)?, (f64::NEG_INFINITY, None));
                for action in self.possible(&hull, &spare)? {
                    let served = self.offering(&scope, &[action], Aim::surely(lawful), unserved)?;
                    // Rounding must not decide between alike actions.
                    let size = self.sets().log_size(served);
                    best = if size > best.0 + 1e-9 { (size, Some(action)) } else { best };
                }
                let Some(action) = best.1 else { return self.sets().intersection(reached, lawful) };
                spare.retain(|&other| other != action);
                list.push(action);
                entered = self.dispatch(&scope, &mut unserved, &[action], lawful)?;
            }
            self.collect(&mut generation, [&mut reached, &mut unserved, &mut entered]);
        }
    }

    /// The states in which the environment can stall a goal.
    fn due(&mut self, goals: &Goals) -> Result<Set> {
        let mut all = Vec::new();
        for goal in &goals.all {
            let reliance = Reliance { premises: goal.premises.clone(), breakable: Vec::new() };
            let unmet = self.relevant(&goal.met, goal.pending)?.complement(self.sets())?;
            let recurring = self.recurring(&reliance, &edges(&unmet, &self.uncontrolled), goal.pending)?;
            if !recurring.is_empty() {
                let waiting = self.settled(&reliance, &recurring)?.0;
                all.push(self.sets().difference(goal.pending, waiting)?);
            }
        }
        self.sets().union_of(all)
    }

    /// Takes from `needy` the states that have a safe action in `list`, and gives those that the first one leads to.
    fn dispatch(&mut self, scope: &Scope, needy: &mut Set, list: &[Action], lawful: Set) -> Result<Set> {
        let (hull, mut entered) = (self.arena.hull(*needy)?, Vec::new());
        for action in self.possible(&hull, list)? {
            let served = self.offering(scope, &[action], Aim::surely(lawful), *needy)?;
            *needy = self.sets().difference(*needy, served)?;
            entered.push(self.arena.after(served, action, Set::ALL)?);
        }
        self.sets().union_of(entered)
    }
}
