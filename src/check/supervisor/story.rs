//! Why there is no supervisor: one chain of losses, from the initial state to a forbidden or blocking one.
//!
//! Each leg ends in a state that was lost at an earlier stage, so the chain is finite.

use super::losses::{Cause, Losses};
use super::{Trap, TrapKind, wrong};
use crate::base::error::Result;
use crate::model::{Action, Predicate};
use crate::sets::mdd::{Set, Value};

/// So many components are named in a state.
const NAMED_COMPONENTS: usize = 8;

#[derive(Clone, Debug, Default)]
pub struct Story {
    /// The steps from the initial state that no supervisor can block, up to the first other turn of the argument.
    pub trace: Vec<Action>,
    /// Sentences.
    pub lines: Vec<String>,
}

impl Losses<'_, '_> {
    pub fn story(&mut self) -> Result<Story> {
        let (mut story, initial) = (Story::default(), self.system.space.initial());
        let mut state = Some(self.system.space.diagrams.first(initial));
        while let Some(here) = state {
            let diagrams = &self.system.space.diagrams;
            let Some(stage) = self.stages.iter().position(|stage| diagrams.contains(stage.0, &here)) else {
                return Err(wrong("the proof does not show that there is no supervisor"));
            };
            let earlier = stage.checked_sub(1).map_or(Set::EMPTY, |before| self.stages[before].0);
            state = match self.stages[stage].1 {
                Cause::Forbidden => self.forbidden(&here, &mut story),
                Cause::Forced => Some(self.forced(&here, earlier, &mut story)?),
                Cause::Alike => Some(self.twin(&here, earlier, &mut story)?),
                Cause::Trap(trap) => self.trapped(&here, trap, earlier, &mut story)?,
            };
        }
        story.lines[0] = story.lines[0].replacen("Then", "At the start", 1);
        Ok(story)
    }

    fn steps(&self, actions: &[Action]) -> String {
        Vec::from_iter(actions.iter().map(|&action| self.system.plant.network.alphabet.label(action))).join(", ")
    }

    /// The state of the components that `about` reads, or else of those that have moved.
    fn state(&self, state: &[Value], about: Option<&Predicate>) -> String {
        let (locals, components) = (self.system.space.locals(state), &self.system.plant.network.components);
        let mut named = about.map(Predicate::support).unwrap_or_default();
        if named.is_empty() {
            named.extend((0..components.len()).filter(|&own| components.len() <= NAMED_COMPONENTS || locals[own] != 0));
        }
        let mut names =
            Vec::from_iter(named.iter().take(NAMED_COMPONENTS).map(|&own| components[own].state_name(locals[own])));
        names.extend((named.len() > NAMED_COMPONENTS).then(|| "...".to_owned()));
        if names.is_empty() { "the initial state".to_owned() } else { format!("the state {}", names.join(" | ")) }
    }

    fn broken(&self, state: &[Value], action: Option<Action>) -> Option<(String, String)> {
        let mut invariants = self.system.plant.invariants.iter().zip(&self.system.holds);
        let (invariant, _) = invariants.find(|(invariant, holds)| {
            let binds = invariant.on.as_ref().map_or(action.is_none(), |on| action.is_some_and(|own| on.contains(own)));
            binds && !self.system.space.diagrams.contains(**holds, state)
        })?;
        let what = if invariant.guarantee.is_some() { "guarantee" } else { "requirement" };
        Some((self.state(state, Some(&invariant.holds)), format!("the {what} `{}`", invariant.name)))
    }

    fn forbidden(&self, state: &[Value], story: &mut Story) -> Option<Vec<Value>> {
        if let Some((place, what)) = self.broken(state, None) {
            story.lines.push(format!("Then {place} is forbidden: it breaks {what}."));
            return None;
        }
        let network = &self.system.plant.network;
        let mut rules =
            network.rules.iter().zip(&self.system.enabled).filter(|own| !network.alphabet.is_public(own.0.action));
        let (action, (place, what)) = rules.find_map(|(rule, &enabled)| {
            self.system.space.diagrams.contains(enabled, state).then_some(())?;
            Some((rule.action, self.broken(state, Some(rule.action))?))
        })?;
        if story.lines.len() == usize::from(!story.trace.is_empty()) {
            story.trace.push(action);
        }
        story
            .lines
            .push(format!("Then no supervisor can block {} in {place}, which breaks {what}.", self.steps(&[action])));
        None
    }

    fn forced(&mut self, state: &[Value], lost: Set, story: &mut Story) -> Result<Vec<Value>> {
        let alphabet = &self.system.plant.network.alphabet;
        let steps = self.system.chosen(&self.system.steps, |action| !alphabet.is_public(action));
        let here = self.system.space.diagrams.singleton(state);
        let (actions, mut states) =
            self.system.path(&steps, here, lost, self.universe)?.expect("that is why it is lost");
        story.lines.push(format!("Then no supervisor can block {}.", self.steps(&actions)));
        if story.lines.len() == 1 {
            story.trace = actions;
        }
        Ok(states.swap_remove(states.len() - 1))
    }

    /// A state of `others` that is alike to `state`, which is itself one if it can be.
    fn twin(&mut self, state: &[Value], others: Set, story: &mut Story) -> Result<Vec<Value>> {
        if self.system.space.diagrams.contains(others, state) {
            return Ok(state.to_vec());
        }
        let here = self.system.space.diagrams.singleton(state);
        let twins = self.system.alike(here, others)?;
        let twin = self.system.space.diagrams.first(twins);
        story
            .lines
            .push(format!("Then, for all that a supervisor sees, the plant may be in {}.", self.state(&twin, None)));
        Ok(twin)
    }

    fn trapped(&mut self, state: &[Value], trap: Trap, lost: Set, story: &mut Story) -> Result<Option<Vec<Value>>> {
        let (plant, place) = (self.system.plant, self.state(state, None));
        let fact = match trap.kind {
            TrapKind::Blocking(marking) if plant.marked.len() > 1 => {
                format!("Then {place} is blocking: no state with `{}` can be reached", plant.marked[marking].name)
            }
            TrapKind::Blocking(_) => format!("Then {place} is blocking: no marked state can be reached"),
            TrapKind::Deadlock => format!("Then in {place} the run must not end, and nothing can happen"),
            TrapKind::Divergence => format!("Then from {place} internal steps can go on for ever"),
        };
        let Some((mut way, last)) = self.way_out(state, trap, lost)? else {
            story.lines.push(fact + ".");
            return Ok(None);
        };
        let command = way.pop().expect("it ends in a command");
        let after = if way.is_empty() { String::new() } else { format!(" after {}", self.steps(&way)) };
        let name = self.steps(&[command]);
        story.lines.push(format!("{fact}, unless a command is given that must be withheld, such as {name}{after}."));
        let harmful = self.harmful(command, lost)?;
        let source = self.twin(&last, harmful, story)?;
        if let Some((place, what)) = self.broken(&source, Some(command)) {
            story.lines.push(format!("Then {name} in {place} breaks {what}."));
            return Ok(None);
        }
        story.lines.push(format!("Suppose that {name} happens."));
        let step = self.system.moves(&self.system.steps.clone(), |action| action == command)?;
        let diagrams = &mut self.system.space.diagrams;
        let here = diagrams.singleton(&source);
        let next = step.after(diagrams, here, lost)?;
        Ok(Some(diagrams.first(next)))
    }

    /// A short way within a trap to a command that must be withheld, with the command, and the state before it.
    fn way_out(&mut self, state: &[Value], trap: Trap, lost: Set) -> Result<Option<(Vec<Action>, Vec<Value>)>> {
        let (open, here) = (self.open(lost)?, self.system.space.diagrams.singleton(state));
        let is_blocking = matches!(trap.kind, TrapKind::Blocking(_));
        let inner = self.system.chosen(&open, |action| is_blocking || action == Action::TAU);
        let (moves, diagrams) = (self.system.moves(&inner, |_| true)?, &mut self.system.space.diagrams);
        let within =
            diagrams.intersection(trap.states, self.universe).and_then(|own| diagrams.difference(own, lost))?;
        let (reached, mut exits) = (moves.reach(diagrams, here, within)?, Vec::new());
        for action in self.system.plant.network.alphabet.public() {
            let withheld = self.harmful(action, lost).and_then(|states| self.system.alike(states, reached))?;
            let step = self.system.moves(&self.system.steps.clone(), |other| other == action)?;
            let diagrams = &mut self.system.space.diagrams;
            let withheld = diagrams.intersection(withheld, reached)?;
            exits.push((action, step.before(diagrams, Set::ALL, withheld)?));
        }
        let any = self.system.space.diagrams.union_of(exits.iter().map(|exit| exit.1))?;
        if any.is_empty() {
            return Ok(None);
        }
        let (mut actions, mut states) = self.system.path(&inner, here, any, reached)?.expect("they are reached");
        let last = states.swap_remove(states.len() - 1);
        actions.extend(exits.iter().find(|exit| self.system.space.diagrams.contains(exit.1, &last)).map(|exit| exit.0));
        Ok(Some((actions, last)))
    }
}
