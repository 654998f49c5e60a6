//! Several initial states. A network has one, so it begins with public actions that give each open component its
//! value, one after the other. A supervisor drops initial states by not offering them.

use super::events::{Translation, after};
use super::layout::{Layout, Range, Slot};
use crate::base::error::Result;
use crate::model::{Action, Budget, Domains, Predicate, State, Test};

/// How an initial state is chosen.
#[derive(Clone, Debug)]
pub struct Start {
    /// A component, and the action that gives it each of its possible states.
    pub steps: Vec<(usize, Vec<(State, Action)>)>,
    pub initial: Predicate,
}

/// For each component the states that it may start in, as far as it alone can tell once others are fixed.
/// `None` if there is plainly no initial state.
pub fn candidates(initial: &Predicate, domains: &Domains, budget: &Budget) -> Result<Option<Vec<Vec<State>>>> {
    let mut all = Vec::from_iter(domains.0.iter().map(|&size| Vec::from_iter(0..size as State)));
    let mut rest = initial.clone();
    loop {
        let before: usize = all.iter().map(Vec::len).sum();
        for conjunct in rest.conjuncts() {
            if let Test::In { component, states } = conjunct.test() {
                all[*component].retain(|state| states.binary_search(state).is_ok());
                continue;
            }
            for component in conjunct.support() {
                budget.spend(all[component].len() * conjunct.operands().len())?;
                all[component].retain(|&state| domains.given(conjunct, component, state).as_constant() != Some(false));
            }
        }
        rest = domains.substituted(&rest, &|component, states| {
            let inside = all[component].iter().filter(|state| states.binary_search(state).is_ok()).count();
            (inside == 0 || inside == all[component].len()).then(|| Predicate::constant(inside > 0))
        });
        if rest.as_constant() == Some(false) || all.iter().any(Vec::is_empty) {
            return Ok(None);
        }
        if all.iter().map(Vec::len).sum::<usize>() == before {
            return Ok(Some(all));
        }
    }
}

/// Renumbers each component so that it starts in state 0, and adds one that counts the steps if any is needed.
/// Gives the open components, each with its candidates.
pub fn arrange(layout: &mut Layout, candidates: Option<Vec<Vec<State>>>) -> Option<Vec<(usize, Vec<State>)>> {
    let mut open = Vec::new();
    for (component, states) in candidates.iter().flatten().enumerate() {
        let slot = &mut layout.slots[component];
        slot.first = states[0] as usize;
        if states.len() > 1 {
            open.push((component, states.iter().map(|&position| slot.state(position as usize)).collect()));
        }
    }
    if candidates.is_some() && open.is_empty() && !layout.slots.is_empty() {
        return None;
    }
    let steps = open.iter().map(|step| format!("choosing_{}", layout.slots[step.0].name.replace('.', "_")));
    let names = steps.chain(candidates.is_none().then(|| "impossible".to_owned())).chain(["chosen".to_owned()]);
    layout.slots.push(Slot { name: "initial".to_owned(), range: Range::Locations(names.collect()), first: 0 });
    Some(open)
}

impl Translation<'_> {
    /// Each conjunct of `initial` is tested at the step that sets the last component that it reads.
    pub fn start(&mut self, open: Vec<(usize, Vec<State>)>, initial: Predicate) -> Result<Start> {
        let (layout, domains) = (self.evaluator.layout, self.evaluator.domains.clone());
        let counter = layout.slots.len() - 1;
        let mut tests = vec![Vec::new(); open.len()];
        for conjunct in initial.conjuncts() {
            let step = |component: &usize| open.binary_search_by_key(component, |step| step.0).ok();
            if let Some(last) = conjunct.support().iter().rev().find_map(step) {
                tests[last].push(conjunct.clone());
            }
        }
        let mut steps = Vec::new();
        for (step, ((component, states), tests)) in open.into_iter().zip(tests).enumerate() {
            let (slot, test, mut actions) = (&layout.slots[component], domains.all(tests), Vec::new());
            for state in states {
                let action = self.action(&format!("initial.{}.{}", slot.name, slot.value(state)), true);
                let set = |component, state| (component, vec![(Predicate::default(), state)]);
                let writes = vec![set(component, state), set(counter, step as State + 1)];
                let here = [domains.is_in(counter, [step as State]), domains.is_in(component, [0])];
                let guard = domains.all(here.into_iter().chain([after(&test, &writes, &domains)]));
                self.assembly.add(action, &guard, writes)?;
                actions.push((state, action));
            }
            steps.push((component, actions));
        }
        self.started = domains.is_in(counter, [domains.0[counter] as State - 1]);
        Ok(Start { steps, initial })
    }
}
