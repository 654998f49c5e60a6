//! The stages after reading: synthesise, reduce, verify.
//!
//! Whatever made an answer, it is checked here against the built-in translation of the
//! problem. A coordinator leaves this module only if the checker has accepted it.

use crate::app::supervision;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::tuning::{
    CERTIFY_EFFORT, FLAT_STATES, OPTIONAL_SHARE, READABLE_STATES, REGISTER_EFFORT, SECOND_OPINION_EFFORT,
    VARIABLES_EFFORT,
};
use crate::check::answer::{Answer, Refutation};
use crate::check::certify;
use crate::check::verify::{self, Counterexample};
use crate::exchange::tools::Toolchain;
use crate::input::problem::Problem;
use crate::logic::Plain;
use crate::model::{Budget, Coordinator, Form, Guarded, Solution, Technique};
use crate::paper::bounded;
use crate::solve;
use crate::solve::game;
use crate::solve::reduce;
use crate::solve::supervisor::Supervision;

#[derive(Debug)]
pub struct Outcome {
    pub answer: Answer,
    /// An independent check confirmed the answer. Always so for a coordinator.
    pub verified: bool,
    /// The outside tools on whose word an "unrealizable" rests.
    pub trusted: Vec<String>,
    /// No coordinator has fewer states, if that was asked.
    pub at_least: Option<usize>,
    /// What the coordinator costs, if the cheapest was asked for.
    pub price: Option<crate::solve::cheapest::Price>,
    /// The most permissive supervisor, or why there is none, if the answer is that.
    pub supervision: Option<Supervision>,
}

impl Outcome {
    pub(super) fn new(answer: Answer, verified: bool) -> Self {
        Outcome { answer, verified, trusted: Vec::new(), at_least: None, price: None, supervision: None }
    }

    pub fn solved(verified: Coordinator) -> Self {
        Outcome::new(Answer::Realizable(verified), true)
    }

    /// A limit is an answer, UNKNOWN. Other errors stay errors.
    pub fn from_limit(error: Error) -> Result<Self> {
        match error.kind() {
            ErrorKind::Limit => Ok(Outcome::new(Answer::Unknown(error.to_string()), false)),
            _ => Err(error),
        }
    }
}

/// Solves a problem. A coordinator is flat.
pub fn synthesise(problem: &Problem, toolchain: &Toolchain, budget: &Budget) -> Result<Outcome> {
    synthesise_as(problem, toolchain, Form::Flat, budget)
}

/// Solves a problem. Unless `form` is flat, the coordinator may have variables.
pub fn synthesise_as(problem: &Problem, toolchain: &Toolchain, form: Form, budget: &Budget) -> Result<Outcome> {
    if supervision::is_needed(problem) {
        return supervision::synthesise(problem, toolchain, form, budget);
    }
    let outcome = decide(problem, toolchain, form, budget)?;
    if let Some(short) = in_registers(problem, &outcome.answer, form, budget)? {
        return Ok(Outcome { answer: Answer::Guarded(short), ..outcome });
    }
    let Answer::Realizable(flat) = &outcome.answer else { return Ok(outcome) };
    if form == Form::Flat || form == Form::Auto && !remembers_much(problem, flat, budget)? {
        return Ok(outcome);
    }
    let search = |budget: &Budget| solve::with_variables(&problem.network, &problem.specification, budget);
    let answer = match budget.stage("synthesise", || optional(budget, VARIABLES_EFFORT, search))?.flatten() {
        Some(found) => return Ok(named(problem, found)),
        _ if form == Form::Variables => Guarded::from_flat(flat),
        _ => return Ok(outcome),
    };
    Ok(Outcome { answer: Answer::Guarded(answer), ..outcome })
}

/// The coordinator as a count, a register or a queue, verified anew.
fn in_registers(problem: &Problem, answer: &Answer, form: Form, budget: &Budget) -> Result<Option<Guarded>> {
    let is_wanted =
        form == Form::Variables || form == Form::Auto && problem.network.alphabet.observed().next().is_some();
    let given = match answer {
        _ if !is_wanted || !budget.uses(Technique::Registers) => return Ok(None),
        Answer::Realizable(flat) => Solution::Flat(flat.clone()),
        Answer::Guarded(guarded) => Solution::Variables(guarded.clone()),
        _ => return Ok(None),
    };
    let search = |budget: &Budget| reduce::with_registers(&problem.network, &given, budget);
    let Some(short) = optional(budget, REGISTER_EFFORT, search)?.flatten() else { return Ok(None) };
    let solution = Solution::Variables(short.clone());
    let check = |budget: &Budget| verify::accepts(&problem.network, &problem.specification, &solution, budget);
    Ok((budget.stage("verify", || optional(budget, u64::MAX, check))? == Some(true)).then_some(short))
}

/// Whether a flat coordinator is large, or has a state for each set of requests that may wait.
fn remembers_much(problem: &Problem, flat: &Coordinator, budget: &Budget) -> Result<bool> {
    let (network, specification) = (&problem.network, &problem.specification);
    if network.alphabet.observed().next().is_none() || flat.len() <= READABLE_STATES {
        return Ok(false);
    }
    let requests =
        optional(budget, VARIABLES_EFFORT, |budget| solve::requests(network, specification, budget))?.flatten();
    let exponential = requests.is_some_and(|requests| requests > 1 && flat.len().ilog2() as usize >= requests);
    Ok(exponential || flat.len() > FLAT_STATES * (network.components.len() + specification.obligations.len()))
}

/// Names the variables of a verified coordinator that follow a whole guarantee after it.
fn named(problem: &Problem, mut coordinator: Guarded) -> Outcome {
    let owners = problem.specification.obligations.iter().map(|own| (own.text.as_str(), own.guarantee));
    let owners = rustc_hash::FxHashMap::from_iter(owners);
    for goal in &mut coordinator.goals {
        let label = owners.get(goal.name.as_str()).map(|&guarantee| &problem.guarantees[guarantee].name);
        if let Some(label) = label.filter(|label| label.chars().all(|c| c.is_alphanumeric() || "_-".contains(c))) {
            goal.name = format!("{label}: {}", goal.name);
        }
    }
    // The flag of a promise does not say that it holds, but that something has set it off.
    for own in coordinator.variables.iter_mut().filter(|own| own.values == ["false", "true"]) {
        if owners.contains_key(own.name.as_str())
            || ["G(", "G ", "GF", "F(", "F ", "FG"].iter().any(|f| own.name.starts_with(f))
        {
            let entering = own.machine.edges(0).iter().filter(|edge| edge.1 == 1);
            let names = Vec::from_iter(entering.map(|edge| problem.network.alphabet.name(edge.0)));
            let cause = match names[..] {
                [] => "its trigger".to_owned(),
                [_] | [_, _] => names.join(" or "),
                [first, ..] => first.split('.').next().unwrap_or(first).to_owned(),
            };
            own.values = vec![own.name.clone(), format!("{} after {cause}", own.name)];
        }
    }
    let obligations = &problem.specification.obligations;
    for own in obligations.chunk_by(|a, b| a.guarantee == b.guarantee).filter(|own| own.len() == 1) {
        let (text, name) = (&own[0].text, &problem.guarantees[own[0].guarantee].name);
        for variable in coordinator.variables.iter_mut().filter(|variable| variable.name == *text) {
            variable
                .values
                .iter_mut()
                .chain([&mut variable.name])
                .for_each(|words| *words = words.replacen(text, name, 1));
        }
    }
    Outcome::new(Answer::Guarded(coordinator), true)
}

fn decide(problem: &Problem, toolchain: &Toolchain, form: Form, budget: &Budget) -> Result<Outcome> {
    let (translated, network) = (toolchain.translator(), &problem.network);
    budget.count("components", network.components.len());
    budget.count("public_actions", network.alphabet.public().count());
    budget.count("obligations", problem.specification.obligations.len());
    let answer = if let Some(backend) = toolchain.backend() {
        backend.solve(problem, budget)?
    } else {
        let translate = |translator| problem.specification.translated_by(translator, &network.alphabet, budget);
        let translator = translated.filter(|_| !problem.specification.reads_states());
        let given = budget.stage("translate", || translator.map(translate)).transpose()?;
        let specification = given.as_ref().unwrap_or(&problem.specification);
        budget.stage("synthesise", || match toolchain.backend_name() {
            "game" => game::decide(network, specification, budget),
            _ => solve::solve(network, specification, form, budget),
        })?
    };
    let tools = toolchain.trusted();
    let blame = |what: String| match tools.is_empty() {
        true => Error::internal(format!("the back end `{}` {what}; please report this", toolchain.backend_name())),
        false => Error::tool(format!("{} {what}", tools.join(" with "))),
    };
    match answer {
        Answer::Realizable(coordinator) => {
            let wrong = |run: Counterexample| blame(format!("gave a wrong coordinator: {}", describe(problem, &run)));
            if !tools.is_empty() {
                check(problem, &coordinator, budget)?.map_or(Ok(()), |run| Err(wrong(run)))?;
            }
            polish(problem, &coordinator, budget)?.map(Outcome::solved).map_err(wrong)
        }
        // Its engine has had it checked, against the specification that it was given.
        Answer::Guarded(coordinator) if translated.is_none() => Ok(named(problem, coordinator)),
        Answer::Guarded(coordinator) => {
            match check_solution(problem, &Solution::Variables(coordinator.clone()), budget)? {
                Some(run) => Err(blame(format!("gave a wrong coordinator: {}", describe(problem, &run)))),
                None => Ok(named(problem, coordinator)),
            }
        }
        Answer::Unrealizable(None) if tools.is_empty() && toolchain.backend().is_none() => {
            Ok(Outcome::new(Answer::Unrealizable(None), true))
        }
        Answer::Unrealizable(Some(refutation)) if translated.is_none() => {
            Ok(Outcome { trusted: tools.clone(), ..confirm(problem, refutation, budget)? })
        }
        Answer::Unrealizable(_) => {
            let solve = |budget: &Budget| solve::solve(&problem.network, &problem.specification, Form::Flat, budget);
            match budget.stage("verify", || optional(budget, SECOND_OPINION_EFFORT, solve))? {
                Some(Answer::Unrealizable(Some(refutation))) => confirm(problem, refutation, budget),
                Some(Answer::Unrealizable(None)) => Ok(Outcome::new(Answer::Unrealizable(None), true)),
                Some(Answer::Realizable(found)) if check(problem, &found, budget)?.is_none() => {
                    Err(blame("answered \"unrealizable\", but a verified coordinator exists".to_owned()))
                }
                _ => Ok(Outcome { trusted: tools, ..Outcome::new(Answer::Unrealizable(None), false) }),
            }
        }
        unknown @ Answer::Unknown(_) => Ok(Outcome::new(unknown, false)),
    }
}

/// Verifies and reduces a coordinator from elsewhere.
pub fn adopt(problem: &Problem, coordinator: Coordinator, budget: &Budget) -> Result<Coordinator> {
    if let Some(run) = check(problem, &coordinator, budget)? {
        return Err(Error::tool(format!("the machine is no solution: {}", describe(problem, &run))));
    }
    polish(problem, &coordinator, budget)?.map_err(|run| broken("reducing", problem, &run))
}

/// Replaces the outcome's coordinator by one with the fewest states, as far as time allows.
pub fn minimise(problem: &Problem, outcome: Outcome, budget: &Budget) -> Result<Outcome> {
    let Answer::Realizable(known) = &outcome.answer else { return Ok(outcome) };
    if supervision::is_needed(problem) {
        return Ok(Outcome { at_least: Some(1), ..outcome });
    }
    let search = budget.share_of_time(0.9);
    let Some(plain) = optional(budget, u64::MAX, |budget| plain(problem, budget))? else {
        return Ok(Outcome { at_least: Some(1), ..outcome });
    };
    let minimum = budget.stage("minimise", || bounded::minimise(&plain.network, &plain.automata, known, &search))?;
    let at_least = Some(minimum.at_least);
    if minimum.coordinator.len() < known.len() {
        match polish(problem, &minimum.coordinator, budget) {
            Ok(Ok(smaller)) => return Ok(Outcome { at_least, ..Outcome::solved(smaller) }),
            Ok(Err(run)) => return Err(broken("minimising", problem, &run)),
            Err(error) if error.kind() == ErrorKind::Limit => {}
            Err(error) => return Err(error),
        }
    }
    Ok(Outcome { at_least, ..outcome })
}

pub fn check(problem: &Problem, coordinator: &Coordinator, budget: &Budget) -> Result<Option<Counterexample>> {
    check_solution(problem, &Solution::Flat(coordinator.clone()), budget)
}

fn plain<'p>(problem: &'p Problem, budget: &Budget) -> Result<Plain<'p>> {
    budget.stage("translate", || Plain::new(&problem.network, &problem.specification, budget))
}

/// Checks a coordinator of either form.
pub fn check_solution(problem: &Problem, solution: &Solution, budget: &Budget) -> Result<Option<Counterexample>> {
    budget.stage("verify", || verify::find_counterexample(&problem.network, &problem.specification, solution, budget))
}

/// Reduces, as far as time allows, and verifies.
fn polish(
    problem: &Problem,
    coordinator: &Coordinator,
    budget: &Budget,
) -> Result<std::result::Result<Coordinator, Counterexample>> {
    budget.count("strategy_states", coordinator.len());
    let share = budget.share_of_time(OPTIONAL_SHARE);
    let reduce = || reduce::reduce(&problem.network, &problem.specification, coordinator, &share);
    let reduced = budget.stage("reduce", reduce)?;
    budget.count("coordinator_states", reduced.len());
    Ok(check(problem, &reduced, budget)?.map_or(Ok(reduced), Err))
}

/// Checks the counter-strategy as far as the budget allows, and asks the refuter if that is not enough.
fn confirm(problem: &Problem, refutation: Box<Refutation>, budget: &Budget) -> Result<Outcome> {
    let refute = |budget: &Budget| solve::is_refuted(&problem.network, &problem.specification, budget);
    let verified = certified(problem, &refutation, budget)?
        || budget.uses(Technique::Refutation)
            && budget.stage("verify", || optional(budget, CERTIFY_EFFORT, refute))? == Some(true);
    budget.count("strategy_states", refutation.strategy.len());
    Ok(Outcome::new(Answer::Unrealizable(Some(refutation)), verified))
}

/// `false` if the check does not fit into the budget.
fn certified(problem: &Problem, refutation: &Refutation, budget: &Budget) -> Result<bool> {
    let plain = plain(problem, budget)?;
    let (network, specification) = refutation.subject(&plain.network, &plain.automata);
    let certify = |budget: &Budget| certify::check(network, specification, &refutation.strategy, budget);
    match budget.stage("verify", || optional(budget, CERTIFY_EFFORT, certify))? {
        Some(Some(flaw)) => Err(Error::internal(format!("the counter-strategy is wrong: {flaw}; please report this"))),
        checked => Ok(checked.is_some()),
    }
}

/// Runs a step that the answer can do without. It leaves time for what follows, and a limit gives `None`.
fn optional<T>(budget: &Budget, work: u64, step: impl FnOnce(&Budget) -> Result<T>) -> Result<Option<T>> {
    match budget.share_of_time(OPTIONAL_SHARE).within(work, step) {
        Err(error) if error.kind() == ErrorKind::Limit && !error.is_effort() => Ok(None),
        result => result,
    }
}

fn broken(step: &str, problem: &Problem, run: &Counterexample) -> Error {
    Error::internal(format!("{step} broke the coordinator: {}; please report this", describe(problem, run)))
}

/// A counterexample in one line.
fn describe(problem: &Problem, run: &Counterexample) -> String {
    let (stem, cycle) = run.in_words(&problem.network.alphabet);
    let cycle = if cycle.is_empty() { String::new() } else { format!(" and then ({}) for ever", cycle.join(" ")) };
    format!("{} after <{}>{cycle}", run.fault(problem), stem.join(" "))
}
