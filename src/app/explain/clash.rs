//! A minimal set of demands that cannot be met together, and the few of their conjuncts that matter.
//!
//! A demand is a guarantee, a requirement or a marking. Dropping one never makes a problem harder, so the set
//! is found by deletion: drop a stretch, ask the solver, and keep what is left if that is still unrealizable.

use std::collections::BTreeSet;

use indexmap::IndexSet;

use super::Run;
use super::solver::{Solver, shrink};
use crate::app::vacuity::permissive;
use crate::app::vacuity::triggers::QUOTED;
use crate::base::error::Result;
use crate::check::find_counterexample;
use crate::input::problem::Problem;
use crate::logic::{Body, FiniteBody, Formula, Requirement, Specification, deeper};
use crate::model::{Budget, Predicate};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Demand<'p> {
    Guarantee(usize),
    /// The invariants with this name that stem from no guarantee.
    Requirement(&'p str),
    Marking(usize),
}

pub struct Clash {
    /// Positions among the guarantees.
    pub core: Vec<usize>,
    /// Whether each demand was shown to be needed.
    pub minimal: bool,
    /// An unrealizable problem with the requirements and markings that are needed. Its guarantees, called *parts*, are
    /// conjuncts of those of the core.
    pub problem: Problem,
    /// For each part, the position of its guarantee, and whether it is all of that.
    pub owners: Vec<(usize, bool)>,
}

impl Clash {
    /// Its parts are whole guarantees.
    pub fn of_demands(problem: &Problem, solver: &Solver) -> Result<Clash> {
        let solver = solver.stage("looking for the guarantees that clash", 0.4);
        let Specification { obligations, invariants, finite, marked, .. } = &problem.specification;
        let owners = invariants.iter().map(|own| own.guarantee).chain(finite.iter().map(|own| own.guarantee));
        let used = BTreeSet::from_iter(obligations.iter().map(|own| own.guarantee).chain(owners.flatten()));
        let demands = (used.into_iter().map(Demand::Guarantee))
            .chain(requirements(&problem.specification).map(Demand::Requirement))
            .chain((0..marked.len()).map(Demand::Marking));
        let (needed, minimal) = shrink(demands.collect(), |kept| is_refuted(&demanding(problem, kept), &solver))?;
        let core = guarantees(&needed);
        let owners = core.iter().map(|&position| (position, true)).collect();
        Ok(Clash { core, minimal, problem: demanding(problem, &needed), owners })
    }

    pub fn find(problem: &Problem, solver: &Solver) -> Result<Clash> {
        let mut clash = Clash::of_demands(problem, solver)?;
        clash.split(problem, &solver.stage("looking for the conjuncts that clash", 0.4))?;
        Ok(clash)
    }

    /// One guarantee may stand for many, and the explanation is shorter about the few that matter.
    fn split(&mut self, problem: &Problem, solver: &Solver) -> Result<()> {
        let (mut split, mut owners) = (keeping(problem, &[]), Vec::new());
        for &position in &self.core {
            let parts = parts(&problem.guarantees[position]);
            owners.extend(std::iter::repeat_n((position, parts.len() == 1), parts.len()));
            split.guarantees.extend(parts);
        }
        if owners.len() <= self.core.len() {
            return Ok(());
        }
        let Some(specification) = solver.attempt(|budget| split.specify(budget))? else { return Ok(()) };
        let needed = &self.problem.specification;
        split.specification = Specification { marked: needed.marked.clone(), ..specification };
        split.specification.invariants.retain(|own| own.guarantee.is_some());
        split.specification.invariants.extend(needed.invariants.iter().filter(|own| own.guarantee.is_none()).cloned());
        split.specification.finite.retain(|own| own.guarantee.is_some());
        split.specification.finite.extend(needed.finite.iter().filter(|own| own.guarantee.is_none()).cloned());

        let mut kept = Vec::from_iter(0..owners.len());
        // Half of many parts is still a hard problem, and where they are alike any few will do.
        for ends in samples(&owners).into_iter().filter(|ends| 2 * ends.len() < owners.len()) {
            if is_refuted(&keeping(&split, &ends), &solver.brief())? == Some(true) {
                kept = ends;
                break;
            }
        }
        let (kept, _) = shrink(kept, |kept| match kept.len() < self.core.len() && self.minimal {
            true => Ok(Some(false)),
            false => is_refuted(&keeping(&split, kept), solver),
        })?;
        (self.problem, self.owners) = (keeping(&split, &kept), kept.iter().map(|&part| owners[part]).collect());
        Ok(())
    }

    pub fn has_marking(&self) -> bool {
        !self.problem.specification.marked.is_empty()
    }

    /// How many demands there are.
    pub fn size(&self) -> usize {
        self.core.len() + requirements(&self.problem.specification).count() + self.problem.specification.marked.len()
    }

    /// If deadlock itself cannot be avoided, adds the guarantee that is broken last on the way there, as an error state does.
    /// That is what the user wants to hear of, and it keeps a coordinator from running into the error just to gain time.
    pub fn add_casualty(&mut self, problem: &Problem, solver: &Solver) -> Result<()> {
        let Problem { network, specification, .. } = problem;
        if self.size() > 0 || specification.obligations.is_empty() {
            return Ok(());
        }
        let offers_all = &permissive(&network.alphabet);
        let check = |budget: &Budget| find_counterexample(network, &self.problem.specification, offers_all, budget);
        let run = solver.brief().attempt(check)?.flatten().map(|found| Run::new(network, &found));
        if let Some((_, last)) = run.and_then(|run| run.breaches(specification).into_iter().max()) {
            let guarantee = specification.obligations[last].guarantee;
            (self.problem, self.owners) =
                (demanding(problem, &[Demand::Guarantee(guarantee)]), vec![(guarantee, true)]);
        }
        Ok(())
    }
}

fn is_refuted(problem: &Problem, solver: &Solver) -> Result<Option<bool>> {
    Ok(solver.is_realizable(&problem.network, &problem.specification)?.map(|is_realizable| !is_realizable))
}

/// The names of the invariants that stem from no guarantee.
pub fn requirements(specification: &Specification) -> impl Iterator<Item = &str> {
    let own = specification.invariants.iter().filter(|invariant| invariant.guarantee.is_none());
    IndexSet::<&str>::from_iter(own.map(|invariant| invariant.name.as_str())).into_iter()
}

fn guarantees(demands: &[Demand]) -> Vec<usize> {
    demands
        .iter()
        .filter_map(|demand| if let Demand::Guarantee(position) = demand { Some(*position) } else { None })
        .collect()
}

/// The problem with these demands, and no others.
fn demanding(problem: &Problem, kept: &[Demand]) -> Problem {
    let mut result = keeping(problem, &guarantees(kept));
    let Specification { invariants, marked, finite, .. } = &mut result.specification;
    invariants.retain(|own| own.guarantee.is_some() || kept.contains(&Demand::Requirement(&own.name)));
    let mut positions = 0..;
    marked.retain(|_| positions.next().is_some_and(|position| kept.contains(&Demand::Marking(position))));
    // Unless the user says where runs may end, the markings do.
    if marked.len() < problem.specification.marked.len() && problem.finite.is_none() {
        let at_rest = Predicate::all(marked.iter().map(|marking| marking.holds.clone()));
        for ending in finite.iter_mut().filter(|own| own.guarantee.is_none()) {
            ending.body = ending
                .last_state()
                .map_or(ending.body.clone(), |_| FiniteBody::in_last_state(at_rest.clone(), String::new()));
        }
    }
    result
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
    let renumber = |guarantee: &mut usize| kept.binary_search(guarantee).map(|position| *guarantee = position).is_ok();
    let Specification { properties, obligations, invariants, finite, .. } = &mut result.specification;
    obligations.retain_mut(|own| renumber(&mut own.guarantee));
    invariants.retain_mut(|own| own.guarantee.as_mut().is_none_or(renumber));
    finite.retain_mut(|own| own.guarantee.as_mut().is_none_or(renumber));
    let mut used = IndexSet::new();
    for obligation in obligations {
        let factors = [&mut obligation.violation].into_iter().chain(&mut obligation.premises);
        factors.for_each(|factor| *factor = used.insert_full(*factor).0);
    }
    *properties = used.iter().map(|&old| properties[old].clone()).collect();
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
