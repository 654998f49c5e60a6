//! A minimal set of guarantees that cannot be met together, and the few of their conjuncts that matter.
//!
//! Dropping a guarantee never makes a problem harder, so the set is found by deletion:
//! drop a stretch, ask the solver, and keep what is left if that is still unrealizable.

use std::collections::BTreeSet;

use indexmap::IndexSet;

use super::solver::{Solver, shrink};
use super::{Duel, Run};
use crate::app::vacuity::permissive;
use crate::app::vacuity::triggers::QUOTED;
use crate::base::error::Result;
use crate::check::answer::{Answer, Refutation};
use crate::input::problem::Problem;
use crate::logic::{Body, Formula, Requirement, deeper};
use crate::model::Budget;
use crate::solve::game;

pub struct Clash {
    /// Positions among the guarantees.
    pub core: Vec<usize>,
    /// Whether each of them was shown to be needed.
    pub minimal: bool,
    /// An unrealizable problem whose guarantees are conjuncts of these, called *parts*.
    pub problem: Problem,
    /// For each part, the position of its guarantee, and whether it is all of that.
    pub owners: Vec<(usize, bool)>,
    /// The environment's win against the parts, if the solver gave one.
    duel: Option<Duel>,
}

impl Clash {
    /// `refutation` is the solver's for the whole problem.
    pub fn find(problem: &Problem, refutation: Option<Refutation>, solver: &Solver) -> Result<Clash> {
        let solver = solver.stage("looking for the guarantees that clash", 0.4);
        let mut duel = refutation.map(|refutation| Duel::new(problem, refutation, &solver.budget)).transpose()?;
        let mut refutes =
            |smaller: Problem, solver: &Solver| match solver.answer(&smaller.network, &smaller.specification)? {
                Some(Answer::Unrealizable(refutation)) => {
                    duel = refutation.map(|refutation| Duel::new(&smaller, *refutation, &solver.budget)).transpose()?;
                    Ok(Some(true))
                }
                answer => Ok(answer.map(|_| false)),
            };
        let used: BTreeSet<usize> = problem.specification.obligations.iter().map(|o| o.guarantee).collect();
        let (core, minimal) = shrink(Vec::from_iter(used), |kept| refutes(keeping(problem, kept), &solver))?;
        let mut smallest = keeping(problem, &core);
        let mut owners = Vec::from_iter(core.iter().map(|&position| (position, true)));

        // One guarantee may stand for many, and the explanation is shorter about the few that matter.
        let solver = solver.stage("looking for the conjuncts that clash", 1.0);
        let mut split = keeping(problem, &[]);
        let mut split_owners = Vec::new();
        for &position in &core {
            let parts = parts(&problem.guarantees[position]);
            split_owners.extend(std::iter::repeat_n((position, parts.len() == 1), parts.len()));
            split.guarantees.extend(parts);
        }
        if split_owners.len() > core.len()
            && let Some(specification) = solver.attempt(|budget| split.specify(budget))?
        {
            split.specification = specification;
            let mut kept = Vec::from_iter(0..split_owners.len());
            // Half of many parts is still a hard problem, and where they are alike any few will do.
            for ends in samples(&split_owners).into_iter().filter(|ends| 2 * ends.len() < split_owners.len()) {
                if refutes(keeping(&split, &ends), &solver.brief())? == Some(true) {
                    kept = ends;
                    break;
                }
            }
            let (kept, _) = shrink(kept, |kept| match kept.len() < core.len() && minimal {
                true => Ok(Some(false)),
                false => refutes(keeping(&split, kept), &solver),
            })?;
            (smallest, owners) = (keeping(&split, &kept), kept.iter().map(|&part| split_owners[part]).collect());
        }
        Ok(Clash { core, minimal, problem: smallest, owners, duel })
    }

    /// If deadlock itself cannot be avoided, adds the guarantee that is broken last on the way there, as an error state does.
    /// That is what the user wants to hear of, and it keeps a coordinator from running into the error just to gain time.
    pub fn add_casualty(&mut self, problem: &Problem, solver: &Solver) -> Result<()> {
        let Problem { network, specification, .. } = problem;
        if !self.core.is_empty() {
            return Ok(());
        }
        let offers_all = &permissive(&network.alphabet);
        let check = |budget: &Budget| {
            crate::check::find_counterexample(network, &self.problem.specification, offers_all, budget)
        };
        let Some(run) = solver.brief().attempt(check)?.flatten().map(|found| Run::new(network, &found)) else {
            return Ok(());
        };
        let broken = specification
            .obligations
            .iter()
            .filter_map(|o| Some((run.breaks_after(o, specification, network)?, o.guarantee)));
        if let Some((_, guarantee)) = broken.max() {
            (self.problem, self.owners) = (keeping(problem, &[guarantee]), vec![(guarantee, true)]);
        }
        Ok(())
    }

    /// The environment's win as an explicit strategy, unless that is too large to find.
    pub fn duel(&mut self, solver: &Solver) -> Result<Option<Duel>> {
        let Problem { network, specification, .. } = &self.problem;
        let mut duel = self.duel.take();
        if duel.is_none()
            && let Some(Answer::Unrealizable(Some(refutation))) = solver
                .attempt(|budget| game::solve(network, &specification.automata(&network.alphabet, budget)?, budget))?
        {
            duel = Some(Duel::new(&self.problem, *refutation, &solver.budget)?);
        }
        if let Some(duel) = &mut duel {
            solver.attempt(|budget| duel.minimise(budget))?;
        }
        Ok(duel)
    }
}

/// The positions of the last two parts of each guarantee, and those of the first two.
fn samples(owners: &[(usize, bool)]) -> [Vec<usize>; 2] {
    let is_outside =
        |part: usize, other: Option<usize>| other.and_then(|other| owners.get(other)) != Some(&owners[part]);
    let parts = 0..owners.len();
    [
        parts.clone().filter(|&part| is_outside(part, Some(part + 2))).collect(),
        parts.filter(|&part| is_outside(part, part.checked_sub(2))).collect(),
    ]
}

/// The problem with the guarantees at the sorted positions `kept`, and no others.
pub fn keeping(problem: &Problem, kept: &[usize]) -> Problem {
    let mut result = problem.clone();
    result.guarantees = kept.iter().map(|&position| problem.guarantees[position].clone()).collect();
    let mut automata = IndexSet::new();
    result.specification.obligations.retain_mut(|obligation| {
        let Ok(position) = kept.binary_search(&obligation.guarantee) else { return false };
        obligation.guarantee = position;
        let factors = [&mut obligation.violation].into_iter().chain(&mut obligation.premises);
        factors.for_each(|factor| *factor = automata.insert_full(*factor).0);
        true
    });
    result.specification.properties =
        automata.iter().map(|&old| problem.specification.properties[old].clone()).collect();
    result
}

fn parts(guarantee: &Requirement) -> Vec<Requirement> {
    let part = |formula: Formula| Requirement {
        name: formula.abridged(QUOTED),
        body: Body::Formula(formula),
        unconditional: guarantee.unconditional,
    };
    match &guarantee.body {
        Body::Formula(formula) if conjuncts(formula).len() > 1 => conjuncts(formula).into_iter().map(part).collect(),
        _ => vec![guarantee.clone()],
    }
}

fn conjuncts(formula: &Formula) -> Vec<Formula> {
    deeper(|| match formula {
        Formula::True => Vec::new(),
        Formula::And(all) => all.iter().flat_map(conjuncts).collect(),
        Formula::Always(inner) => conjuncts(inner).into_iter().map(|part| Formula::Always(Box::new(part))).collect(),
        Formula::Implies(premise, duty) => {
            conjuncts(duty).into_iter().map(|part| Formula::Implies(premise.clone(), Box::new(part))).collect()
        }
        _ => vec![formula.clone()],
    })
}
