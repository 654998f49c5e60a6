//! Problems that have markings, or ask for the most permissive supervisor.

use crate::app::explain::wording;
use crate::app::pipeline::{self, Outcome};
use crate::base::error::{Error, ErrorKind, Result, Warning};
use crate::check::answer::Answer;
use crate::check::supervisor::Plant;
use crate::exchange::tools::Toolchain;
use crate::input::problem::Problem;
use crate::logic::Specification;
use crate::model::{Budget, Form, Predicate, Solution};
use crate::solve::supervisor::{self, Supervision};

/// So many of the last steps of a run are quoted in a warning.
const QUOTED_STEPS: usize = 24;

pub fn is_needed(problem: &Problem) -> bool {
    problem.permissive || !problem.specification.marked.is_empty()
}

fn plant(problem: &Problem, budget: &Budget) -> Result<Plant> {
    let mut plant = budget.stage("translate", || Plant::monitored(&problem.network, &problem.specification, budget))?;
    for invariant in &mut plant.invariants {
        if let Some(guarantee) = invariant.guarantee.and_then(|position| problem.guarantees.get(position)) {
            invariant.name.clone_from(&guarantee.name);
        }
    }
    Ok(plant)
}

fn supervise(problem: &Problem, plant: &Plant, budget: &Budget) -> Result<Supervision> {
    let started = problem.cif.as_ref().map_or_else(Predicate::default, |model| model.started.clone());
    supervisor::supervise(plant, problem.network.components.len(), &started, budget)
}

pub fn synthesise(problem: &Problem, toolchain: &Toolchain, form: Form, budget: &Budget) -> Result<Outcome> {
    if toolchain.backend().is_some() {
        let task =
            if problem.permissive { "find the most permissive supervisor" } else { "keep marked states reachable" };
        let message = format!("the back end `{}` cannot {task}", toolchain.backend_name());
        return Err(Error::input(message).hint("the default back end can"));
    }
    let (network, plant) = (&problem.network, plant(problem, budget)?);
    if problem.permissive && !plant.is_whole {
        return Err(Error::limit("a guarantee has no monitor that tells at which step it is broken"));
    } else if plant.is_whole {
        budget.count("components", network.components.len());
        budget.count("public_actions", network.alphabet.public().count());
        let supervision = supervise(problem, &plant, budget)?;
        let answer = budget.stage("reduce", || supervision.answer(form, budget))?;
        if let Answer::Realizable(flat) = &answer {
            budget.count("coordinator_states", flat.len());
            if pipeline::check(problem, flat, budget)?.is_some() {
                return Err(Error::internal("listing its states broke the supervisor; please report this"));
            }
        }
        return Ok(Outcome { supervision: Some(supervision), ..Outcome::new(answer, true) });
    }
    let (mut first, mut story) = (None, None);
    let ordinary = |specification: &Specification| {
        let mut easier = problem.clone();
        easier.specification = specification.clone();
        let Outcome { answer, verified, trusted, .. } = pipeline::synthesise_as(&easier, toolchain, form, budget)?;
        first.get_or_insert((verified, trusted));
        Ok(answer)
    };
    let without_liveness = || {
        let found = supervise(problem, &plant, budget)?;
        story = matches!(found, Supervision::Impossible(_)).then(|| found.clone());
        Ok(found)
    };
    let answer =
        supervisor::beside_liveness(network, &problem.specification, ordinary, without_liveness, form, budget)?;
    let (verified, trusted) = match (&answer, &story) {
        (Answer::Unrealizable(_), None) => first.unwrap_or_default(),
        _ => (!matches!(answer, Answer::Unknown(_)), Vec::new()),
    };
    Ok(Outcome { supervision: story, trusted, ..Outcome::new(answer, verified) })
}

/// The warnings about a supervisor, if the problem has no formula that could be vacuous.
pub fn warnings(problem: &Problem, outcome: &Outcome) -> Option<Vec<Warning>> {
    let (Some(Supervision::Found(supervisor)), true) = (&outcome.supervision, problem.guarantees.is_empty()) else {
        return None;
    };
    let steps = problem.cif.iter().flat_map(|model| &model.start).flat_map(|start| &start.steps);
    let starts = problem.network.alphabet.set(steps.flat_map(|step| step.1.iter().map(|choice| choice.1)));
    let unused = Vec::from_iter(supervisor.unused.iter().copied().filter(|&action| !starts.contains(action)));
    let (names, verb) = (
        wording::action_set(unused.iter().copied(), &problem.network.alphabet),
        if unused.len() == 1 { "happens" } else { "happen" },
    );
    let warning = Warning { kind: "unused-action", message: format!("{names} never {verb} under this coordinator") };
    Some(Vec::from_iter((!unused.is_empty()).then_some(warning)))
}

/// For a valid coordinator of a permissive problem: whether it is most permissive, unless a limit strikes first,
/// and a warning if it is not known to be.
pub fn judge(problem: &Problem, solution: &Solution, budget: &Budget) -> Result<(Option<bool>, Option<Warning>)> {
    let compare = || match plant(problem, budget)? {
        plant if !plant.is_whole => Err(Error::limit("a guarantee has no monitor")),
        plant => match supervise(problem, &plant, budget)? {
            Supervision::Found(most) => budget.stage("verify", || most.allows_more_than(solution, budget)),
            Supervision::Impossible(_) => {
                Err(Error::internal("a valid coordinator has no supervisor; please report this"))
            }
        },
    };
    let (verdict, message) = match compare() {
        Ok(None) => return Ok((Some(true), None)),
        Ok(Some(run)) => {
            let mut names = Vec::from_iter(run.iter().map(|&action| problem.network.alphabet.label(action)));
            let command = names.pop().unwrap_or_default();
            let skipped = names.len().saturating_sub(QUOTED_STEPS);
            names.splice(..skipped, (skipped > 0).then(|| "...".to_owned()));
            let when = if names.is_empty() { "at the start".to_owned() } else { format!("after {}", names.join(", ")) };
            (
                Some(false),
                format!("it is not most permissive: {when} it withholds {command}, which a supervisor can allow"),
            )
        }
        Err(error) if error.kind() == ErrorKind::Limit => {
            (None, format!("whether it is most permissive is open: {error}"))
        }
        Err(error) => return Err(error),
    };
    Ok((
        verdict,
        Some(Warning { kind: "not-permissive", message: format!("the coordinator is a solution, but {message}") }),
    ))
}
