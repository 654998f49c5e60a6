//! A counter-strategy with the problem that it wins, and the user's words for both.

use super::cause::{linked_devices, mentioned};
use super::clash::Clash;
use super::evidence::Belief;
use super::solver::Solver;
use super::wording;
use crate::base::error::{Error, Result};
use crate::check::answer::Refutation;
use crate::check::certify::Runs;
use crate::input::problem::Problem;
use crate::logic::Automata;
use crate::model::{ActionSet, Budget, CounterStrategy, Network, equivalence};

pub struct Duel {
    pub network: Network,
    pub specification: Automata,
    pub strategy: CounterStrategy,
    /// Whether some components are handed to the coordinator.
    pub(super) relaxed: bool,
    /// Whether a run may end at all, that is, whether the user gave a finite specification.
    pub(super) may_end: bool,
    /// For each obligation, what to call it.
    pub(super) goals: Vec<String>,
}

impl Duel {
    /// The environment's win against the smallest part of an unrealizable problem that can be found.
    pub fn find(problem: &Problem, refutation: Option<Refutation>, budget: &Budget) -> Result<Duel> {
        let solver = Solver::new(budget);
        let duel = Clash::find(problem, refutation, &solver)?.duel(&solver)?;
        duel.ok_or_else(|| {
            Error::limit("no coordinator exists, and the environment's strategy is too large to list")
                .hint("`coordsynth explain` says why there is none")
        })
    }

    pub(super) fn new(
        problem: &Problem,
        Refutation { strategy, relaxation }: Refutation,
        budget: &Budget,
    ) -> Result<Duel> {
        let (network, specification) =
            relaxation.map_or_else(|| problem.automata(budget).map(|own| (problem.network.clone(), own)), Ok)?;
        let mut counts = vec![0; problem.guarantees.len()];
        problem.specification.obligations.iter().for_each(|obligation| counts[obligation.guarantee] += 1);
        let goals = specification.obligations.iter().map(|obligation| match counts[obligation.guarantee] {
            1 => problem.guarantees[obligation.guarantee].name.clone(),
            _ => obligation.text.clone(),
        });
        let goals = goals.collect();
        let relaxed = network.components.len() < problem.network.components.len();
        let may_end = !problem.specification.forbids_ending(&network.alphabet.letters());
        Ok(Duel { network, specification, strategy, relaxed, may_end, goals })
    }

    /// The components that the obligations speak of, and all that are linked to them by shared actions.
    pub(super) fn cast(&self) -> Vec<usize> {
        let Automata { automata, obligations, .. } = &self.specification;
        let alphabet = &self.network.alphabet;
        let atoms = Vec::from_iter(obligations.iter().flat_map(|o| mentioned(&automata[o.violation], alphabet)));
        linked_devices(&self.network, &alphabet.set(atoms.iter().flat_map(ActionSet::iter).filter(|_| !self.relaxed)))
    }

    /// The actions in which one of `cast` takes part.
    pub(super) fn actions_of(&self, cast: &[usize]) -> ActionSet {
        let rules = self.network.rules.iter();
        let rules = rules.filter(|rule| rule.parts.iter().any(|part| cast.binary_search(&part.0).is_ok()));
        self.network.alphabet.set(rules.map(|rule| rule.action))
    }

    pub(super) fn names_of(&self, components: impl IntoIterator<Item = usize>) -> String {
        wording::list(components.into_iter().map(|i| self.network.components[i].name.clone()), "and")
    }

    /// Merges the nodes that have the same future.
    pub(super) fn minimise(&mut self, budget: &Budget) -> Result<()> {
        self.strategy = equivalence::minimise(&self.strategy, budget)?;
        Ok(())
    }

    /// For each node of the strategy, the states that the environment may be in when a play first gets there.
    pub fn captions(&self, budget: &Budget) -> Result<Vec<String>> {
        const MOST: usize = 4;
        let mut runs = Runs::new(&self.network, &self.specification, budget)?;
        let mut beliefs = vec![None; self.strategy.len()];
        beliefs[0] = Some(Belief::initial(&mut runs)?);
        let mut captions = Vec::new();
        for node in self.strategy.states() {
            let Some(belief) = beliefs[node as usize].take().filter(|_| !self.strategy.edges(node).is_empty()) else {
                captions.push("every offer loses".to_owned());
                continue;
            };
            for &(action, next) in self.strategy.edges(node) {
                if next > node && beliefs[next as usize].is_none() {
                    beliefs[next as usize] = Some(belief.after(action, &mut runs)?);
                }
            }
            let mut lines: Vec<_> =
                belief.states().take(MOST).map(|&s| wording::moved_state(&runs.explorer, s)).collect();
            lines.extend((belief.0.len() > MOST).then(|| format!("and {} more", belief.0.len() - MOST)));
            captions.push(lines.join("\n"));
        }
        Ok(captions)
    }
}
