//! Questions about the runs of an environment under a coordinator.
//!
//! To ask for a run of some kind is to ask the checker whether the coordinator meets a
//! specification that forbids that kind. Its counterexample is the run.

use fastrand::Rng;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{requirement, strict, triggers};
use crate::base::error::Result;
use crate::base::tuning::WALK_PATIENCE;
use crate::check::verify::Counterexample;
use crate::logic::{Formula, Nfa, Specification, traces_breaking};
use crate::model::{Action, ActionSet, Alphabet, Budget, Explorer, Label, Network, Rule, Solution, State};

/// The coordinator that offers everything. Without fairness, its runs are all those of the environment.
pub fn permissive(alphabet: &Alphabet) -> Solution {
    Solution::Flat([alphabet.seen().map(|action| (action, 0))].into_iter().collect())
}

#[derive(Clone, Copy)]
pub struct System<'a> {
    pub network: &'a Network,
    pub coordinator: &'a Solution,
    pub fairness: bool,
}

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
    /// is taken to fire once each of its components can get to its label.
    pub fn locally_possible_actions(&self, budget: &Budget) -> Result<ActionSet> {
        let Network { alphabet, components, rules } = self.network;
        let allowed = self.allowed_actions();
        let mut rules: Vec<(&Rule, usize)> =
            rules.iter().filter(|rule| allowed.contains(rule.action)).map(|rule| (rule, rule.parts.len())).collect();
        let mut users: FxHashMap<(usize, Label), Vec<usize>> = FxHashMap::default();
        for (index, (rule, _)) in rules.iter().enumerate() {
            budget.spend(rule.parts.len())?;
            rule.parts.iter().for_each(|&part| users.entry(part).or_default().push(index));
        }
        let mut pending: Vec<(usize, State)> = (0..components.len()).map(|component| (component, 0)).collect();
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

    /// Those of `awaited` that a random walk does not meet. It spares the checker most questions.
    pub fn unmet_actions(&self, awaited: ActionSet, budget: &Budget) -> Result<ActionSet> {
        match self.coordinator {
            Solution::Flat(machine) => self.walk(0, |&state, action| machine.after(state, action), awaited, budget),
            Solution::Variables(guarded) => self.walk(guarded.initial(), |s, a| guarded.after(s, a), awaited, budget),
        }
    }

    fn walk<S: Clone>(
        &self,
        initial: S,
        after: impl Fn(&S, Action) -> Option<S>,
        mut awaited: ActionSet,
        budget: &Budget,
    ) -> Result<ActionSet> {
        let alphabet = &self.network.alphabet;
        let (mut explorer, mut random, mut moves) = (Explorer::new(self.network), Rng::with_seed(0), Vec::new());
        let patience = WALK_PATIENCE * (1 + self.network.components.len());
        let (mut environment, mut state, mut idle) = (0, initial.clone(), 0);
        while idle < patience && !awaited.is_empty() {
            let allowed = |action| !alphabet.is_public(action) || after(&state, action).is_some();
            moves.clear();
            explorer.moves(environment, allowed, &mut moves);
            budget.spend(explorer.cost() + 3 * moves.len())?;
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
        Ok(awaited)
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

    /// A fair infinite run that satisfies all of `formulas`.
    pub fn infinite_run(&self, formulas: &[Formula], budget: &Budget) -> Result<Option<Counterexample>> {
        self.find(formulas, Nfa::default(), budget)
    }

    /// A maximal run whose trace ends.
    pub fn finite_run(&self, budget: &Budget) -> Result<Option<Counterexample>> {
        self.find(&[Formula::False], Nfa::universal(self.network.alphabet.letters()), budget)
    }

    /// A fair maximal run of either kind that satisfies `formula`.
    pub fn run(&self, formula: &Formula, budget: &Budget) -> Result<Option<Counterexample>> {
        let endings = traces_breaking(&formula.clone().negated(), &self.network.alphabet, budget)?;
        self.find(std::slice::from_ref(formula), endings, budget)
    }

    /// A run that breaks one of the `chosen` safety guarantees while their premises still hold.
    pub fn early_breach(
        &self,
        specification: &Specification,
        chosen: impl Fn(usize) -> bool,
        budget: &Budget,
    ) -> Result<Option<Counterexample>> {
        let [_, alone] = strict::strengthen(specification, chosen, &self.network.alphabet, budget)?;
        if alone.obligations.is_empty() {
            Ok(None)
        } else {
            crate::check::find_counterexample(self.network, &alone, self.coordinator, budget)
        }
    }

    fn find(&self, formulas: &[Formula], endings: Nfa, budget: &Budget) -> Result<Option<Counterexample>> {
        let (never, given) = ([requirement(Formula::False)], Vec::from_iter(formulas.iter().cloned().map(requirement)));
        let forbidding = Specification::new(&never, &given, vec![endings.into()], self.fairness, budget)?;
        crate::check::find_counterexample(self.network, &forbidding, self.coordinator, budget)
    }
}
