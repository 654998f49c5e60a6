//! The checker: does a coordinator solve a problem?
//!
//! It composes the environment with the coordinator and searches for a bad run,
//! straight from the definition. It knows nothing of beliefs, games or encodings.
//! Where the composition is large it first tries a proof from small views.

mod composition;
mod counterexample;
mod modular;
mod search;
#[cfg(test)]
mod tests;

pub use counterexample::Counterexample;

use composition::Composition;

use crate::error::Result;
use crate::logic::{Monitor, Specification};
use crate::model::{Action, ActionSet, Budget, Coordinator, Explorer, Network, State, Technique};
use crate::modular::{Cover, Topology, View};

/// The work that the plain composition gets before a modular proof is tried.
const PLAIN_EFFORT: u64 = 100_000;

/// Checks one coordinator. `None` means that it is a solution.
pub fn check(
    network: &Network,
    specification: &Specification,
    coordinator: &Coordinator,
    budget: &Budget,
) -> Result<Option<Counterexample>> {
    Checker::new(network, specification, budget)?.check(coordinator, budget)
}

/// Checks many coordinators against one problem.
pub struct Checker<'p> {
    specification: &'p Specification,
    topology: Topology<'p>,
    whole: View,
    explorer: Explorer<'p>,
    monitors: Vec<Option<Monitor<'p>>>,
    covers: Option<Vec<Cover>>,
    /// The position of the cover that gave the last proof. The next coordinator is likely to be similar.
    proven: Option<usize>,
}

impl<'p> Checker<'p> {
    pub fn new(network: &'p Network, specification: &'p Specification, budget: &Budget) -> Result<Self> {
        let topology = Topology::new(network, budget)?;
        Ok(Checker {
            specification,
            whole: View::whole(&topology),
            topology,
            explorer: Explorer::new(network),
            monitors: specification.obligations.iter().map(|_| None).collect(),
            covers: None,
            proven: None,
        })
    }

    pub fn check(&mut self, coordinator: &Coordinator, budget: &Budget) -> Result<Option<Counterexample>> {
        let specification = self.specification;
        let no_endings = specification.bad_endings.is_universal(&self.whole.network.alphabet.letters());
        let plain = |checker: &mut Self, effort: u64, budget: &Budget| {
            let Some(composition) = budget.within(effort, |budget| checker.compose(coordinator, no_endings, budget))?
            else {
                return Ok(None);
            };
            // Many assumptions can make the search costly even where the composition is small.
            let effort = effort.saturating_mul(1 + specification.obligations.len() as u64);
            budget.within(effort, |budget| checker.search(&composition, budget))
        };
        self.plain_or(coordinator, budget, plain, |cover, budget| {
            Ok(modular::proves(cover, specification, coordinator, budget)?.then_some(None))
        })
    }

    /// Whether the coordinator is a solution, by the method that gave the last proof. `false` refutes nothing.
    pub fn proves(&mut self, coordinator: &Coordinator, budget: &Budget) -> Result<bool> {
        match self.proven_cover() {
            Some(cover) => modular::proves(cover, self.specification, coordinator, budget),
            None => Ok(self.check(coordinator, budget)?.is_none()),
        }
    }

    /// For each state of the coordinator, a superset of the public and observed actions that the
    /// environment can have enabled while the coordinator is there.
    pub fn possible_actions(&mut self, coordinator: &Coordinator, budget: &Budget) -> Result<Vec<ActionSet>> {
        let specification = self.specification;
        let plain = |checker: &mut Self, effort: u64, budget: &Budget| {
            budget.within(effort, |budget| {
                let mut possible = vec![checker.whole.network.alphabet.set([]); coordinator.len()];
                for node in &checker.compose(coordinator, false, budget)?.nodes {
                    budget.spend(checker.explorer.cost())?;
                    checker.enabled(node.environment).for_each(|a| possible[node.coordinator as usize].insert(a));
                }
                Ok(possible)
            })
        };
        // Only views that prove the coordinator know enough to keep it provable after merging.
        self.plain_or(coordinator, budget, plain, |cover, budget| {
            let proved = modular::proves(cover, specification, coordinator, budget)?;
            proved.then(|| modular::possible_actions(cover, coordinator, budget)).transpose()
        })
    }

    fn enabled(&self, state: State) -> impl Iterator<Item = Action> {
        let actions = self.explorer.enabled_rules(state).into_iter().map(|rule| self.explorer.rule(rule).action);
        actions.filter(|&action| self.whole.network.alphabet.is_seen(action))
    }

    fn compose(&mut self, coordinator: &Coordinator, stop: bool, budget: &Budget) -> Result<Composition<'static>> {
        Composition::new(&self.whole, &mut self.explorer, coordinator, None, stop, budget)
    }

    /// The result of `plain` on the whole network or of `argue` on a cover, which take turns with growing effort.
    fn plain_or<T>(
        &mut self,
        coordinator: &Coordinator,
        budget: &Budget,
        plain: impl Fn(&mut Self, u64, &Budget) -> Result<Option<T>>,
        argue: impl Fn(&Cover, &Budget) -> Result<Option<T>>,
    ) -> Result<T> {
        if let Some(cover) = self.proven_cover()
            && let Some(result) = argue(cover, budget)?
        {
            return Ok(result);
        }
        let mut effort = PLAIN_EFFORT + (16 * self.explorer.cost() * coordinator.len()) as u64;
        if !budget.uses(Technique::ModularCheck) || self.topology.network.components.len() < 2 {
            effort = u64::MAX;
        }
        let mut next = self.proven.map_or(0, |position| position + 1);
        loop {
            if let Some(result) = plain(self, effort, budget)? {
                return Ok(result);
            }
            if self.covers.is_none() {
                let all = Cover::WIDTHS.map(|width| Cover::new(&self.topology, self.specification, width, budget));
                let mut all: Vec<Cover> = all.into_iter().filter_map(Result::transpose).collect::<Result<_>>()?;
                all.dedup_by(|a, b| a.has_same_views(b));
                self.covers = Some(all);
            }
            let Some(cover) = self.covers.iter().flatten().nth(next) else {
                effort = u64::MAX;
                continue;
            };
            match budget.within(effort.saturating_mul(64), |budget| argue(cover, budget))? {
                Some(Some(result)) => {
                    self.proven = Some(next);
                    return Ok(result);
                }
                Some(None) => next += 1,
                None => effort = effort.saturating_mul(4),
            }
        }
    }

    fn locals(&self, composition: &Composition, nodes: &[usize]) -> Vec<Vec<State>> {
        let components = 0..self.whole.network.components.len();
        let local = |node: usize, component| self.explorer.local(composition.nodes[node].environment, component);
        nodes.iter().map(|&node| components.clone().map(|component| local(node, component)).collect()).collect()
    }

    fn proven_cover(&self) -> Option<&Cover> {
        self.covers.as_ref()?.get(self.proven?)
    }

    fn search(&mut self, composition: &Composition, budget: &Budget) -> Result<Option<Counterexample>> {
        let specification = self.specification;
        if let Some((node, action)) = composition.blocked {
            let (nodes, stem) = composition.trace(node);
            return Ok(Some(Counterexample {
                stem,
                states: self.locals(composition, &nodes),
                cycle: Vec::new(),
                obligation: None,
                guarantee: None,
                environment: self.explorer.describe(composition.nodes[node].environment),
                coordinator: composition.nodes[node].coordinator,
                escapes: Vec::new(),
                blocked: Some(action),
            }));
        }
        let mut found = search::endings(composition, &specification.bad_endings, specification.fairness, budget)?
            .first_run(specification.fairness)
            .map(|run| (run, None));
        for (index, obligation) in specification.obligations.iter().enumerate() {
            if found.is_some() {
                break;
            }
            let monitor = match &mut self.monitors[index] {
                Some(monitor) => monitor,
                slot => slot.insert(Monitor::new(specification.factors(obligation), budget)?),
            };
            let product = search::Product::new(composition, monitor, budget)?;
            found = product.bad_run(specification.fairness).map(|run| (run, Some(index)));
        }
        Ok(found.map(|(run, obligation)| {
            let node = &composition.nodes[run.reached];
            let refusing = run.refusing.iter().flat_map(|&node| self.enabled(composition.nodes[node].environment));
            let alphabet = &self.whole.network.alphabet;
            Counterexample {
                escapes: alphabet.set(refusing.filter(|&action| alphabet.is_public(action))).iter().collect(),
                blocked: None,
                states: self.locals(composition, &run.nodes),
                stem: run.stem,
                cycle: run.cycle,
                obligation,
                guarantee: obligation.map(|index| specification.obligations[index].guarantee),
                environment: self.explorer.describe(node.environment),
                coordinator: node.coordinator,
            }
        }))
    }
}
