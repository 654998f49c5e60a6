//! Naming the states of a component in the user's words.

use std::hash::BuildHasher;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Builder;
use super::component::{DORMANT, Leaf};
use crate::input::cspm::Location;
use crate::input::cspm::fault::Outcome;
use crate::input::cspm::semantics::Step;
use crate::input::cspm::term::{Term, TermId};
use crate::model::State;

impl Builder<'_> {
    /// A state without a name is described by the last named one and the last event, as in `P(0) after grant.0`.
    pub(super) fn state_names(&self, leaf: &Leaf, states: &[State]) -> Outcome<Vec<String>> {
        let (evaluator, name) = (&self.semantics.evaluator, &leaf.name);
        // The last call on the way to each state, and whether it is the state's own.
        let mut anchors: Vec<(Option<TermId>, bool)> = vec![(None, false)];
        for state in 1..leaf.states.len() as State {
            let own = self.own_call(leaf.states[state]);
            let inherited = leaf.arrivals[state as usize].and_then(|(from, _)| anchors[from as usize].0);
            anchors.push((own.or(inherited), own.is_some()));
        }
        let (mut names, mut seen) = (Vec::new(), FxHashMap::default());
        for &state in states {
            self.budget.spend(8)?;
            let (call, is_own) = anchors[state as usize];
            let anchor = call.map_or_else(|| name.clone(), |call| evaluator.term_text(call));
            let mut text = match leaf.arrivals[state as usize] {
                _ if state == DORMANT => format!("{name} not running"),
                _ if is_own => anchor,
                None => anchor,
                Some(_) if leaf.running.contains_key(&state) => format!("{anchor} running"),
                Some((_, Step::Event(event) | Step::Hidden(event))) => {
                    format!("{anchor} after {}", evaluator.brief(&evaluator.store.tables.events[event]))
                }
                Some((_, Step::Tau)) => format!("{anchor} after τ"),
                Some((_, Step::Tick)) => format!("{name} terminated"),
            };
            let count: &mut u32 = seen.entry(FxBuildHasher.hash_one(&text)).or_default();
            *count += 1;
            if *count > 1 {
                text = format!("{text} #{count}");
            }
            names.push(text);
        }
        Ok(names)
    }

    /// Where the component is at a watched equation. `states` are in the order of their final numbers.
    pub(super) fn locations(&self, leaf: &Leaf, states: &[State], component: usize) -> Outcome<Vec<Location>> {
        let mut by_call: IndexMap<TermId, Vec<State>, FxBuildHasher> = IndexMap::default();
        for (number, &state) in (0..).zip(states).filter(|&(_, &state)| state != DORMANT && self.semantics.watches()) {
            for call in self.semantics.calls_at(leaf.states[state])? {
                by_call.entry(call).or_default().push(number);
            }
        }
        let evaluator = &self.semantics.evaluator;
        let location = |(call, states)| {
            let Term::Call(id, values) = self.semantics.term(call) else { return None };
            let definition = evaluator.program.definition(*id);
            let arguments = values[definition.captures.len()..].iter().map(|value| evaluator.text(value)).collect();
            Some(Location { equation: definition.name.clone(), arguments, component, states })
        };
        Ok(by_call.into_iter().filter_map(location).collect())
    }

    /// The call that the state is, or that the operand running in it is.
    fn own_call(&self, mut state: TermId) -> Option<TermId> {
        const DEEPEST: usize = 8;
        for _ in 0..DEEPEST {
            if let Some(call) = self.semantics.call_of(state) {
                return Some(call);
            }
            state = match *self.semantics.term(state) {
                Term::Sequence(inner, _)
                | Term::Interrupt(inner, _)
                | Term::Timeout(inner, _)
                | Term::Exception(inner, ..)
                | Term::SyncInterrupt(inner, ..)
                | Term::Hide(inner, _)
                | Term::Rename(inner, _)
                | Term::Prioritise(inner, _)
                | Term::Chase(inner) => inner,
                _ => break,
            };
        }
        None
    }
}
