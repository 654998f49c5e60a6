//! Which actions happen under a coordinator: a cheap bound from above, a random walk from below, and the checker between.

use fastrand::Rng;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{System, attempt, triggers};
use crate::base::error::Result;
use crate::model::{Action, ActionSet, Budget, Explorer, Label, Network, Rule, Solution, State};

/// How many steps in a row a random walk may meet nothing new, for each component.
const WALK_PATIENCE: usize = 40;

impl System<'_> {
    /// The actions that are private or offered somewhere.
    pub fn allowed_actions(&self) -> ActionSet {
        let alphabet = &self.network.alphabet;
        let offered: Vec<Action> = match self.coordinator {
            Solution::Flat(machine) => machine.transitions().map(|(_, action, _)| action).collect(),
            Solution::Variables(guarded) => guarded.guards.iter().map(|guard| guard.0).collect(),
        };
        alphabet.set(offered.into_iter().chain(alphabet.actions().filter(|&action| !alphabet.is_public(action))))
    }

    /// A superset of the actions that happen, found without the product: a rule
    /// is taken to fire once each of its components can get to its label, whatever its guard says.
    pub fn locally_possible_actions(&self, budget: &Budget) -> Result<ActionSet> {
        let Network { alphabet, components, rules, .. } = self.network;
        let allowed = self.allowed_actions();
        let mut rules: Vec<(&Rule, usize)> =
            rules.iter().filter(|rule| allowed.contains(rule.action)).map(|rule| (rule, rule.parts.len())).collect();
        let mut users: FxHashMap<(usize, Label), Vec<usize>> = FxHashMap::default();
        for (index, (rule, _)) in rules.iter().enumerate() {
            budget.spend(rule.parts.len())?;
            rule.parts.iter().for_each(|&part| users.entry(part).or_default().push(index));
        }
        let mut pending: Vec<(usize, State)> = (0..components.len()).map(|component| (component, 0)).collect();
        let updates = rules.iter().flat_map(|(rule, _)| &rule.updates);
        pending.extend(updates.flat_map(|update| update.cases.iter().map(|case| (update.component, case.1))));
        let (mut reached, mut fired) = (FxHashSet::default(), FxHashSet::default());
        // The targets of the transitions whose labels have not fired yet.
        let mut waiting: FxHashMap<(usize, Label), Vec<(usize, State)>> = FxHashMap::default();
        while let Some((component, state)) = pending.pop() {
            if !reached.insert((component, state)) {
                continue;
            }
            for &(label, to) in components[component].machine.edges(state) {
                budget.spend(2)?;
                let part = (component, label);
                if fired.contains(&part) { &mut pending } else { waiting.entry(part).or_default() }
                    .push((component, to));
                for index in users.remove(&part).unwrap_or_default() {
                    let (rule, missing) = &mut rules[index];
                    *missing -= 1;
                    for &part in rule.parts.iter().filter(|&&part| *missing == 0 && fired.insert(part)) {
                        pending.extend(waiting.remove(&part).unwrap_or_default());
                    }
                }
            }
        }
        Ok(alphabet.set(rules.iter().filter(|(_, missing)| *missing == 0).map(|(rule, _)| rule.action)))
    }

    /// Those of `awaited` that a random walk does not meet, for as long as the work lasts. It spares the checker most questions.
    pub fn unmet_actions(&self, mut awaited: ActionSet, budget: &Budget) -> Result<ActionSet> {
        let left = &mut awaited;
        attempt(budget, u64::MAX, |budget| match self.coordinator {
            Solution::Flat(machine) => self.walk(0, |&state, action| machine.after(state, action), left, budget),
            Solution::Variables(guarded) => self.walk(guarded.initial(), |s, a| guarded.after(s, a), left, budget),
        })?;
        Ok(awaited)
    }

    fn walk<S: Clone>(
        &self,
        initial: S,
        after: impl Fn(&S, Action) -> Option<S>,
        awaited: &mut ActionSet,
        budget: &Budget,
    ) -> Result<()> {
        let alphabet = &self.network.alphabet;
        let (mut explorer, mut random, mut moves) = (Explorer::new(self.network), Rng::with_seed(0), Vec::new());
        let patience = WALK_PATIENCE * (1 + self.network.components.len());
        let (mut environment, mut state, mut idle) = (0, initial.clone(), 0);
        while idle < patience && !awaited.is_empty() {
            let allowed = |action| !alphabet.is_public(action) || after(&state, action).is_some();
            moves.clear();
            explorer.moves(environment, allowed, &mut moves);
            budget.spend(explorer.cost() + 3 * moves.len())?;
            if moves.iter().any(|step| alphabet.is_urgent(step.0)) {
                moves.retain(|step| alphabet.is_urgent(step.0));
            }
            let new = moves.iter().find(|step| awaited.contains(step.0)).copied();
            idle = if new.is_some() { 0 } else { idle + 1 };
            moves.iter().for_each(|step| awaited.remove(step.0));
            // A range of `usize` would draw differently on 32-bit machines.
            let any = (!moves.is_empty()).then(|| moves[random.u64(..moves.len() as u64) as usize]);
            (environment, state) = match new.or(any) {
                Some((action, next)) => (next, after(&state, action).unwrap_or(state)),
                None => (0, initial.clone()),
            };
        }
        Ok(())
    }

    /// Those of `awaited` that never happen.
    pub fn missing_actions(&self, mut awaited: ActionSet, budget: &Budget) -> Result<ActionSet> {
        awaited.remove(Action::TAU);
        while !awaited.is_empty()
            && let Some(run) = self.run(&triggers::occurs(&awaited), budget)?
        {
            run.stem.iter().chain(&run.cycle).for_each(|&action| awaited.remove(action));
        }
        Ok(awaited)
    }
}
