//! The checker that lists the composed system.

use super::composition::Composition;
use super::counterexample::{Counterexample, Fault};
use super::search;
use crate::base::error::Result;
use crate::logic::{Added, Automata, Monitor, Plain, Specification};
use crate::model::{Action, ActionSet, Budget, Coordinator, Explorer, Network};

/// Checks a coordinator against any problem without marked states. `None` means that it is a solution.
#[cfg(test)]
pub fn check_explicitly(
    network: &Network,
    specification: &Specification,
    coordinator: &Coordinator,
    budget: &Budget,
) -> Result<Option<Counterexample>> {
    let plain = Plain::new(network, specification, budget)?;
    let run = Explicit::new(&plain.network, &plain.automata).check(coordinator, budget)?;
    Ok(run.map(|run| run.of_given(&plain, network, specification)))
}

impl Counterexample {
    /// A run of `plain` as one of the problem from which that was made.
    pub fn of_given(self, plain: &Plain, network: &Network, specification: &Specification) -> Self {
        let ending = || match self.stem.last().and_then(|&last| plain.broken_invariant(last)) {
            Some(invariant) => Fault::Invariant(invariant),
            None => plain.broken_requirement(&self.stem, &self.cycle).map_or(Fault::Ends, Fault::Finite),
        };
        let fault = match (self.blocked, self.obligation.map(|index| (index, plain.added(index)))) {
            (Some(action), _) => Fault::Blocks(action),
            (_, Some((obligation, None))) => Fault::Breaks(obligation),
            (_, Some((_, Some(Added::Starvation)))) => Fault::Starves,
            (_, Some((_, Some(Added::Divergence))) | None) => ending(),
        };
        let is_kept = self.stem.iter().chain(&self.cycle).map(|&action| plain.is_original(action));
        let states = self.states.into_iter().zip([true].into_iter().chain(is_kept)).filter(|entry| entry.1);
        let states = states.map(|(own, _)| own.first().and_then(|&state| plain.locals(state)).unwrap_or(own)).collect();
        let original = |all: &[Action]| all.iter().copied().filter(|&action| plain.is_original(action)).collect();
        let run = [original(&self.stem), original(&self.cycle)];
        Counterexample::of(network, specification, fault, run, states, self.coordinator)
    }
}

/// Checks many coordinators against one plain problem.
pub struct Explicit<'p> {
    specification: &'p Automata,
    explorer: Explorer<'p>,
    monitors: Vec<Option<Monitor<'p>>>,
}

impl<'p> Explicit<'p> {
    pub fn new(network: &'p Network, specification: &'p Automata) -> Self {
        let monitors = specification.obligations.iter().map(|_| None).collect();
        Explicit { specification, explorer: Explorer::new(network), monitors }
    }

    pub fn check(&mut self, coordinator: &Coordinator, budget: &Budget) -> Result<Option<Counterexample>> {
        let specification = self.specification;
        let no_endings = specification.bad_endings.is_universal(&self.explorer.network().alphabet.letters());
        let composition = Composition::new(&mut self.explorer, coordinator, no_endings, budget)?;
        if let Some((node, action)) = composition.blocked {
            let (nodes, stem) = composition.trace(node);
            let run = search::Run { stem, cycle: Vec::new(), nodes };
            return Ok(Some(self.describe(&composition, run, Fault::Blocks(action))));
        }
        if let Some(run) = search::bad_ending(&composition, &specification.bad_endings, specification.fairness, budget)?
        {
            return Ok(Some(self.describe(&composition, run, Fault::Ends)));
        }
        for (index, obligation) in specification.obligations.iter().enumerate() {
            let monitor = match &mut self.monitors[index] {
                Some(monitor) => monitor,
                slot => slot.insert(Monitor::new(specification.factors(obligation), budget)?),
            };
            if let Some(run) = search::Product::new(&composition, monitor, budget)?.bad_run(specification.fairness) {
                return Ok(Some(self.describe(&composition, run, Fault::Breaks(index))));
            }
        }
        Ok(None)
    }

    pub fn possible_actions(&mut self, coordinator: &Coordinator, budget: &Budget) -> Result<Vec<ActionSet>> {
        let alphabet = &self.explorer.network().alphabet;
        let mut possible = vec![alphabet.set([]); coordinator.len()];
        for node in &Composition::new(&mut self.explorer, coordinator, false, budget)?.nodes {
            budget.spend(self.explorer.cost())?;
            let enabled = self.explorer.enabled_rules(node.environment);
            let actions = enabled.into_iter().map(|rule| self.explorer.rule(rule).action);
            actions.filter(|&a| alphabet.is_seen(a)).for_each(|a| possible[node.coordinator as usize].insert(a));
        }
        Ok(possible)
    }

    fn describe(&self, composition: &Composition, run: search::Run, fault: Fault) -> Counterexample {
        let locals = |node: &usize| composition.nodes[*node].locals(&self.explorer);
        let (states, reached) = (run.nodes.iter().map(locals).collect(), run.nodes[run.stem.len()]);
        let (network, state) = (self.explorer.network(), composition.nodes[reached].coordinator);
        Counterexample::new(network, self.specification, fault, [run.stem, run.cycle], states, state)
    }
}
