//! A counter-strategy with the problem that it wins, and the user's words for both.

use indexmap::IndexMap;

use super::clash::Clash;
use super::demands::Mentions;
use super::evidence::{BadRun, Belief};
use super::solver::Solver;
use super::wording;
use crate::base::error::{Error, Result};
use crate::check::answer::Answer;
use crate::check::certify::Runs;
use crate::input::problem::Problem;
use crate::logic::{Automata, Obligation, Plain};
use crate::model::{Action, ActionSet, Budget, CounterStrategy, Network, equivalence};
use crate::solve::game;

pub struct Duel {
    /// The problem as the plain game takes it, with [added](wording::is_added) actions for states and urgency.
    pub network: Network,
    pub specification: Automata,
    pub strategy: CounterStrategy,
    /// Whether a run may end at all, that is, whether the user gave a finite specification.
    pub(super) may_end: bool,
    /// For each obligation, what to call it.
    pub(super) goals: Vec<String>,
    /// The added actions that say that an invariant is broken, each with its name.
    pub(super) invariants: IndexMap<Action, String>,
}

impl Duel {
    /// The environment's win against the smallest part of an unrealizable problem that can be found.
    /// `None` if that has a marking, which no single play can show to be out of reach.
    pub fn find(problem: &Problem, budget: &Budget) -> Result<Option<Duel>> {
        let solver = Solver::new(budget);
        let clash = Clash::find(problem, &solver)?;
        match Duel::against(&clash.problem, &solver)? {
            None if !clash.has_marking() => {
                Err(Error::limit("no coordinator exists, and the environment's strategy is too large to list")
                    .hint("`coordsynth explain` says why there is none"))
            }
            duel => Ok(duel),
        }
    }

    /// `None` if the plain game cannot find the strategy within the limits.
    pub(super) fn against(problem: &Problem, solver: &Solver) -> Result<Option<Duel>> {
        let found = solver.attempt(|budget| {
            let plain = Plain::new(&problem.network, &problem.specification, budget)?;
            let Some((strategy, declared)) = counter_strategy(&plain.network, &plain.automata, budget)? else {
                return Ok(None);
            };
            let name =
                |echo| Some((echo, problem.specification.invariants[plain.broken_invariant(echo)?].name.clone()));
            let invariants = plain.network.alphabet.actions().filter_map(name).collect();
            let (network, specification) = declared.unwrap_or_else(|| (plain.network.into_owned(), plain.automata));
            let goals = specification.obligations.iter().map(|obligation| goal(problem, obligation)).collect();
            let may_end = !problem.specification.forbids_ending(&problem.network.alphabet.letters());
            Ok(Some(Duel { network, specification, strategy, may_end, goals, invariants }))
        })?;
        let Some(mut duel) = found.flatten() else { return Ok(None) };
        solver.attempt(|budget| duel.minimise(budget))?;
        Ok(Some(duel))
    }

    /// The name of the invariant that a run ends by breaking.
    pub(super) fn invariant_broken_by(&self, bad: &BadRun) -> Option<&String> {
        self.invariants.get(bad.stem.last()?)
    }

    pub(super) fn deadlocks(&self, bad: &BadRun) -> bool {
        bad.obligation.is_none() && bad.cycle.is_empty() && self.invariant_broken_by(bad).is_none()
    }

    /// Whether the stem alone breaks a guarantee or an invariant.
    pub(super) fn is_beyond_repair(&self, bad: &BadRun) -> bool {
        bad.cycle.is_empty() && !self.deadlocks(bad)
    }

    /// The components that the obligations speak of, and all that are linked to them by shared actions.
    pub(super) fn cast(&self) -> Vec<usize> {
        let Automata { automata, obligations, .. } = &self.specification;
        let mut mentions = Mentions::none(&self.network.alphabet);
        obligations.iter().for_each(|obligation| mentions.add_automaton(&automata[obligation.violation]));
        mentions.linked_devices(&self.network)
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

/// The strategy, and the problem with declarations of urgent actions if that is the one that it wins.
type Win = (CounterStrategy, Option<(Network, Automata)>);

fn counter_strategy(network: &Network, automata: &Automata, budget: &Budget) -> Result<Option<Win>> {
    Ok(match game::solve(network, automata, budget)? {
        Answer::Unrealizable(Some(refutation)) => Some((refutation.strategy, refutation.relaxation)),
        _ => None,
    })
}

/// What to call an obligation: by its guarantee, if it is all of that.
fn goal(problem: &Problem, obligation: &Obligation) -> String {
    let siblings = problem.specification.obligations.iter().filter(|other| other.guarantee == obligation.guarantee);
    match problem.guarantees.get(obligation.guarantee) {
        Some(guarantee) if siblings.count() == 1 => guarantee.name.clone(),
        _ => obligation.text.clone(),
    }
}
