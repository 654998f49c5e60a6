//! Warnings about a coordinator that meets the letter of its specification by doing too little.
//!
//! Each search gets little work beside what the synthesis took. A question that stays
//! open gives no warning, and no advice is given that is known to be impossible to follow.

use indexmap::IndexSet;

use super::wording;
use crate::app::vacuity::triggers::{self, QUOTED, Trigger};
use crate::app::vacuity::{Inquiry, luck, solution_of};
use crate::base::error::{Result, Warning};
use crate::base::tuning::{LEAST_WARNING_EFFORT, WARNING_SHARE};
use crate::check::answer::Answer;
use crate::input::problem::{Body, Problem, Requirement};
use crate::logic::Formula;
use crate::logic::syntax::quoted;
use crate::model::{ActionSet, Budget, Solution};

/// More guarantees than this share one warning.
const MOST_WARNINGS: usize = 5;

const GUARANTEE: &str = "vacuous-guarantee";
const ASSUMPTION: &str = "vacuous-assumption";

/// The warnings about the coordinator of a verified "yes". A limit only makes the list shorter.
pub fn warnings(problem: &Problem, answer: &Answer, budget: &Budget) -> Result<Vec<Warning>> {
    let Some(coordinator) = &solution_of(answer) else { return Ok(Vec::new()) };
    about(problem, coordinator, budget)
}

/// The warnings about a valid coordinator that the user gave, who knows what it leaves unused.
pub fn warnings_of_given(problem: &Problem, coordinator: &Solution, budget: &Budget) -> Result<Vec<Warning>> {
    Ok(about(problem, coordinator, budget)?.into_iter().filter(|warning| !warning.is_note()).collect())
}

fn about(problem: &Problem, coordinator: &Solution, budget: &Budget) -> Result<Vec<Warning>> {
    let alphabet = &problem.network.alphabet;
    let triggers: Vec<Vec<Trigger>> = problem.guarantees.iter().map(|g| triggers::of(g, alphabet)).collect();
    let inquiry =
        &mut Inquiry::new(problem, coordinator, LEAST_WARNING_EFFORT.max(budget.spent() / WARNING_SHARE), budget)?;
    let mut awaited = alphabet.set(alphabet.public());
    triggers.iter().flatten().filter_map(|trigger| trigger.needs.as_ref()).for_each(|set| awaited.extend_with(set));
    inquiry.narrow_possible(&awaited)?;

    let mut warnings = Vec::from_iter(false_assumption(inquiry)?);
    if warnings.is_empty() {
        warnings.extend(broken_guarantee(inquiry)?);
    }
    for guarantee in problem.guarantees.iter().filter(|g| triggers::has_false_premise(g)).take(MOST_WARNINGS) {
        let message = format!("the premise of `{}` is false, so it asks for nothing", guarantee.name);
        warnings.push(Warning { kind: ASSUMPTION, message });
    }
    let idle = inquiry.idle(&triggers)?;
    let vacuous: Vec<_> = problem.guarantees.iter().zip(&idle).filter(|(_, idle)| !idle.is_empty()).collect();
    let (named, rest) = vacuous.split_at(if vacuous.len() > MOST_WARNINGS { MOST_WARNINGS - 1 } else { vacuous.len() });
    for (guarantee, idle) in named {
        warnings.push(untriggered(inquiry, guarantee, idle)?);
    }
    if !rest.is_empty() {
        let names = wording::list(rest.iter().map(|(guarantee, _)| format!("`{}`", guarantee.name)), "and");
        warnings.push(Warning { kind: GUARANTEE, message: format!("{names} are not triggered either") });
    }
    let unused = unused(inquiry);
    if !unused.is_empty() {
        let names = wording::action_set(unused.iter(), alphabet);
        let message = format!("{names} never {} under this coordinator", happen(unused.len()));
        warnings.push(Warning { kind: "unused-action", message });
    }
    Ok(warnings)
}

fn happen(subjects: usize) -> &'static str {
    if subjects == 1 { "happens" } else { "happen" }
}

fn unused(inquiry: &Inquiry) -> ActionSet {
    let alphabet = &inquiry.problem.network.alphabet;
    alphabet.set(alphabet.public()).difference(&inquiry.possible)
}

/// Whether no run of the environment satisfies `wish` together with the guarantees.
fn is_ruled_out(inquiry: &Inquiry, wish: &Formula) -> Result<bool> {
    let formulas = inquiry.problem.guarantees.iter().filter_map(|guarantee| match &guarantee.body {
        Body::Formula(formula) => Some(formula),
        Body::BadRuns(_) => None,
    });
    inquiry.is_impossible(&Vec::from_iter(formulas.chain([wish]).cloned()))
}

fn untriggered(inquiry: &Inquiry, guarantee: &Requirement, idle: &[&Trigger]) -> Result<Warning> {
    let (first, name) = (idle[0], &guarantee.name);
    let (kind, fires) = (if first.is_premise { ASSUMPTION } else { GUARANTEE }, first.fires());
    let is_impossible = match first.is_premise {
        true => inquiry.is_impossible(std::slice::from_ref(&fires))?,
        false => matches!(inquiry.ask(|budget| inquiry.environment().run(&fires, budget))?, Some(None)),
    };
    if is_impossible {
        let (text, verb) = (first.formula.abridged(QUOTED), if first.is_premise { "hold" } else { "happen" });
        let message =
            format!("`{text}`, which would trigger `{name}`, can never {verb}, whatever the coordinator does");
        return Ok(Warning { kind, message });
    }
    let alike = idle.iter().filter(|trigger| trigger.is_premise == first.is_premise);
    let texts: IndexSet<String> = alike.map(|trigger| format!("`{}`", trigger.formula.abridged(QUOTED))).collect();
    let (count, texts) = (texts.len(), wording::list(texts, "and"));
    let cause = match first.is_premise {
        true => format!("this coordinator meets `{name}` by making {texts} false"),
        false => format!("{texts}, which would trigger `{name}`, never {}", happen(count)),
    };
    let again = (!first.is_premise).then(|| Formula::Always(Box::new(fires.clone())));
    for wish in again.into_iter().chain([fires]) {
        if !is_ruled_out(inquiry, &wish)? {
            let message = format!("{cause}; add a guarantee such as `{}`", wish.abridged(QUOTED));
            return Ok(Warning { kind, message });
        }
    }
    Ok(Warning { kind, message: format!("{cause}, as in every infinite run that meets the guarantees") })
}

fn false_assumption(inquiry: &mut Inquiry) -> Result<Option<Warning>> {
    let Problem { assumptions, guarantees, .. } = inquiry.problem;
    let (owners, parts): (Vec<&Requirement>, Vec<Formula>) =
        triggers::assumed(assumptions).into_iter().map(|(owner, part)| (owner, part.clone())).unzip();
    let constant = parts.iter().position(|part| *part == Formula::False).map(|position| vec![position]);
    let Some(mut culprits) = constant.map_or_else(|| inquiry.falsified(&parts), |found| Ok(Some(found)))? else {
        return Ok(None);
    };
    let chosen = |positions: &[usize]| Vec::from_iter(positions.iter().map(|&position| parts[position].clone()));
    let mut is_impossible = chosen(&culprits) == [Formula::False] || inquiry.is_impossible(&chosen(&culprits))?;
    if !is_impossible && culprits.len() < parts.len() && inquiry.is_impossible(&parts)? {
        (culprits, is_impossible) = (Vec::from_iter(0..parts.len()), true);
    }
    let names: IndexSet<String> = culprits.iter().map(|&position| format!("`{}`", owners[position].name)).collect();
    let what = match names.len() {
        1 => format!("the assumption {}", names[0]),
        _ => format!("the conjunction of {}", wording::list(names, "and")),
    };
    let effect = match guarantees.iter().any(|guarantee| guarantee.unconditional) {
        true => "only the unconditional guarantees bind",
        false => "no guarantee binds",
    };
    let culprits = chosen(&culprits);
    let message = if is_impossible {
        format!("{what} can never hold, whatever the coordinator does, so {effect} it; correct or drop the assumption")
    } else {
        format!("this coordinator wins by making {what} false, so {effect} it; {}", remedy(inquiry, &culprits)?)
    };
    Ok(Some(Warning { kind: ASSUMPTION, message }))
}

/// A plain new guarantee would not help, since it too would hold only under the assumption.
fn remedy(inquiry: &Inquiry, assumed: &[Formula]) -> Result<String> {
    let network = &inquiry.problem.network;
    let alphabet = &network.alphabet;
    let [assumed] = assumed else {
        return Ok("turn what is up to the coordinator from an assumption into a guarantee".to_owned());
    };
    let text = assumed.abridged(QUOTED);
    let needs = triggers::needs(assumed, &alphabet.letters()).unwrap_or_else(|| alphabet.set([]));
    let is_private = !needs.is_empty() && !needs.iter().any(|action| alphabet.is_public(action));
    let chance =
        needs.iter().next().and_then(|action| luck::chance(network, &luck::actions_of_labels(network), action));
    let start = chance.filter(|_| is_private).and_then(|chance| chance.after?.iter().next());
    let clashes = is_ruled_out(inquiry, assumed)?;
    let advice = match start.map(|action| quoted(alphabet.name(action))) {
        Some(start) => format!("add a guarantee such as `GF {start}`, and assume only `GF {start} -> ({text})`"),
        None if is_private || clashes => "assume only what the coordinator cannot prevent".to_owned(),
        None => format!("add `{text}` as a guarantee in its place, or assume only what the coordinator cannot prevent"),
    };
    Ok(if clashes {
        format!("no run satisfies both it and the guarantees, so revise those, or {advice}")
    } else {
        advice
    })
}

/// A safety guarantee that is broken while the assumptions still hold, and excused because they fail later.
fn broken_guarantee(inquiry: &mut Inquiry) -> Result<Option<Warning>> {
    let Problem { network, specification, guarantees, assumptions, .. } = inquiry.problem;
    if assumptions.is_empty() || !inquiry.is_endless()? {
        return Ok(None);
    }
    let has_premise = |g: &Requirement| triggers::of(g, &network.alphabet).iter().any(|trigger| trigger.is_premise);
    let plain = Vec::from_iter(guarantees.iter().map(|g| !g.unconditional && !has_premise(g)));
    let run = inquiry.ask(|budget| inquiry.system.early_breach(specification, |position| plain[position], budget))?;
    Ok(run.flatten().and_then(|run| {
        let (name, stem) = (&guarantees[run.guarantee?].name, wording::run(&run.stem, &network.alphabet));
        let message = format!(
            "the run {stem} breaks `{name}`, which is excused only because the assumptions cannot hold afterwards; \
             make the guarantee unconditional to forbid that"
        );
        Some(Warning { kind: "excused-guarantee", message })
    }))
}
