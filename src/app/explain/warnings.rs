//! Warnings about a coordinator that meets the letter of its specification by doing too little.
//!
//! All searches together get a part of the work that the answer took. A question that stays
//! open gives no warning, and no advice is given that is known to be impossible to follow.

use indexmap::IndexSet;

use super::wording;
use crate::app::vacuity::breach::{self, Breach};
use crate::app::vacuity::honesty::{self, Premise};
use crate::app::vacuity::triggers::{self, QUOTED, Trigger};
use crate::app::vacuity::{Inquiry, allowance, ending, luck, safety, solution_of};
use crate::base::error::{Result, Warning};
use crate::check::answer::Answer;
use crate::input::problem::{Body, Problem, Requirement};
use crate::logic::syntax::quoted;
use crate::logic::{FiniteBody, Formula};
use crate::model::{Budget, Solution};

/// A synthesis is taken to cost this many checks.
const CHECK_FACTOR: u64 = 10;
/// More guarantees than this share one warning.
const MOST_WARNINGS: usize = 5;

const GUARANTEE: &str = "vacuous-guarantee";
const ASSUMPTION: &str = "vacuous-assumption";
const UNUSED: &str = "unused-action";

/// The warnings about the coordinator of a verified "yes". A limit only makes the list shorter.
pub fn warnings(problem: &Problem, answer: &Answer, budget: &Budget) -> Result<Vec<Warning>> {
    let Some(coordinator) = &solution_of(answer) else { return Ok(Vec::new()) };
    about(problem, coordinator, allowance(budget.spent()), budget)
}

/// The warnings about a valid coordinator that the user gave, who knows what it leaves unused.
pub fn warnings_of_given(problem: &Problem, coordinator: &Solution, budget: &Budget) -> Result<Vec<Warning>> {
    let found = about(problem, coordinator, allowance(budget.spent().saturating_mul(CHECK_FACTOR)), budget)?;
    Ok(found.into_iter().filter(|warning| warning.kind != UNUSED).collect())
}

fn about(problem: &Problem, coordinator: &Solution, work: u64, budget: &Budget) -> Result<Vec<Warning>> {
    let inquiry = &mut Inquiry::new(problem, coordinator, work, budget)?;
    let premises = Premise::all(problem);
    let mut warnings = Vec::from_iter(false_assumption(inquiry)?);
    let is_void = !warnings.is_empty();
    let breaches = inquiry.breaches(&breach::duties(problem), MOST_WARNINGS)?;
    let tells_cases =
        |breach: &Breach| premises.iter().any(|p| p.guarantee == Some(breach.guarantee) && !p.is_assumed());
    let telling = breaches.iter().filter(|breach| breach.ends || !is_void && !tells_cases(breach));
    warnings.extend(telling.map(|breach| broken_guarantee(problem, breach)));
    warnings.extend(idle_triggers(inquiry)?);
    // Whatever is wrong so far most likely has the same cause as these.
    if warnings.is_empty() {
        warnings.extend(early_end(inquiry)?);
    }
    if warnings.iter().all(|warning| warning.kind == GUARANTEE) {
        warnings.extend(dead_end(inquiry, &premises)?);
    }
    warnings.extend(unused(inquiry));
    if budget.check_clock().is_err() {
        let message = "the time limit cut the search for warnings short".to_owned();
        warnings.push(Warning { kind: "warnings-cut-short", message });
    }
    Ok(warnings)
}

fn happen(subjects: usize) -> &'static str {
    if subjects == 1 { "happens" } else { "happen" }
}

fn unused(inquiry: &Inquiry) -> Option<Warning> {
    let alphabet = &inquiry.problem.network.alphabet;
    let unused = alphabet.set(alphabet.public()).difference(&inquiry.possible);
    let names = wording::action_set(unused.iter(), alphabet);
    let message = format!("{names} never {} under this coordinator", happen(unused.len()));
    (!unused.is_empty()).then_some(Warning { kind: UNUSED, message })
}

/// The guarantees and the finite formulas that are never triggered. This also settles which actions happen.
fn idle_triggers(inquiry: &mut Inquiry) -> Result<Vec<Warning>> {
    let Problem { network, guarantees, specification, .. } = inquiry.problem;
    let alphabet = &network.alphabet;
    let stated = guarantees.iter().map(|guarantee| (guarantee.name.as_str(), triggers::of(guarantee, alphabet)));
    let finite = specification.finite.iter().filter_map(|one| match &one.body {
        FiniteBody::Formula(formula) if !one.name.is_empty() && one.guarantee.is_none() => {
            Some((&*one.name, triggers::of_finite(formula, alphabet)))
        }
        _ => None,
    });
    let (names, triggers): (Vec<&str>, Vec<Vec<Trigger>>) = stated.chain(finite).unzip();
    let mut awaited = alphabet.set(alphabet.public());
    triggers.iter().flatten().filter_map(|trigger| trigger.needs.as_ref()).for_each(|set| awaited.extend_with(set));
    inquiry.narrow_possible(&awaited)?;

    let mut warnings = Vec::new();
    for guarantee in guarantees.iter().filter(|g| triggers::has_false_premise(g)).take(MOST_WARNINGS) {
        let message = format!("the premise of `{}` is false, so it asks for nothing", guarantee.name);
        warnings.push(Warning { kind: ASSUMPTION, message });
    }
    let must_end = guarantees.iter().any(|guarantee| matches!(guarantee.body, Body::Formula(Formula::False)));
    let idle = inquiry.idle(&triggers)?;
    let mut vacuous = Vec::from_iter((0..names.len()).filter(|&position| !idle[position].is_empty()));
    // One formula may be both a guarantee and the finite specification.
    vacuous.retain(|&position| position < guarantees.len() || !names[..guarantees.len()].contains(&names[position]));
    let (named, rest) = vacuous.split_at(if vacuous.len() > MOST_WARNINGS { MOST_WARNINGS - 1 } else { vacuous.len() });
    for &position in named {
        warnings.push(untriggered(
            inquiry,
            names[position],
            &idle[position],
            must_end || position >= guarantees.len(),
        )?);
    }
    if !rest.is_empty() {
        let names = wording::list(rest.iter().map(|&position| format!("`{}`", names[position])), "and");
        warnings.push(Warning { kind: GUARANTEE, message: format!("{names} are not triggered either") });
    }
    Ok(warnings)
}

/// Whether no run of the environment satisfies `wish` together with the guarantees.
fn is_ruled_out(inquiry: &Inquiry, wish: &Formula) -> Result<bool> {
    let formulas = inquiry.problem.guarantees.iter().filter_map(|guarantee| match &guarantee.body {
        Body::Formula(formula) => Some(formula),
        Body::BadRuns(_) => None,
    });
    inquiry.is_impossible(&Vec::from_iter(formulas.chain([wish]).cloned()))
}

/// `is_task` says that the remedy lies in the finite specification.
fn untriggered(inquiry: &Inquiry, name: &str, idle: &[&Trigger], is_task: bool) -> Result<Warning> {
    let (first, quote) = (idle[0], |formula: &Formula| inquiry.problem.quote(formula, QUOTED));
    let (kind, fires) = (if first.is_premise { ASSUMPTION } else { GUARANTEE }, first.fires());
    let is_impossible = match first.is_premise {
        true => inquiry.is_impossible(std::slice::from_ref(&fires))?,
        false => matches!(inquiry.ask(|budget| inquiry.environment().run(&fires, budget))?, Some(None)),
    };
    if is_impossible {
        let (text, verb) = (quote(&first.formula), if first.is_premise { "hold" } else { "happen" });
        let message =
            format!("`{text}`, which would trigger `{name}`, can never {verb}, whatever the coordinator does");
        return Ok(Warning { kind, message });
    }
    let alike = idle.iter().filter(|trigger| trigger.is_premise == first.is_premise);
    let texts: IndexSet<String> = alike.map(|trigger| format!("`{}`", quote(&trigger.formula))).collect();
    let (count, texts) = (texts.len(), wording::list(texts, "and"));
    let cause = match first.is_premise {
        true => format!("this coordinator meets `{name}` by making {texts} false"),
        false => format!("{texts}, which would trigger `{name}`, never {}", happen(count)),
    };
    if is_task && !first.is_premise {
        let message =
            format!("{cause}; to rule that out, add `{}` to the finite specification", whole(inquiry, &fires));
        return Ok(Warning { kind, message });
    }
    let again = (!first.is_premise).then(|| Formula::Always(Box::new(fires.clone())));
    for wish in again.into_iter().chain([fires]) {
        if !is_ruled_out(inquiry, &wish)? {
            let message = format!("{cause}; add a guarantee such as `{}`", whole(inquiry, &wish));
            return Ok(Warning { kind, message });
        }
    }
    Ok(Warning { kind, message: format!("{cause}, as in every infinite run that meets the guarantees") })
}

/// A formula that the user is to copy, which a cut would spoil.
fn whole(inquiry: &Inquiry, formula: &Formula) -> String {
    inquiry.problem.quote(formula, usize::MAX)
}

fn false_assumption(inquiry: &Inquiry) -> Result<Option<Warning>> {
    let (assumptions, guarantees) = (triggers::at_stake(inquiry.problem), &inquiry.problem.guarantees);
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
    let text = whole(inquiry, assumed);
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

/// A safety guarantee that is broken, and excused because the run ends or the assumptions fail later.
fn broken_guarantee(problem: &Problem, Breach { guarantee, run, ends }: &Breach) -> Warning {
    let (name, run) = (&problem.guarantees[*guarantee].name, wording::run(run, &problem.network.alphabet));
    let excuse = match (ends, problem.assumptions.is_empty()) {
        (true, _) => "the run ends there, and guarantees bind only infinite runs; add it to the finite specification",
        (false, true) => "its premise cannot hold afterwards; take that part out of the implication",
        (false, false) => "the assumptions cannot hold afterwards; make the guarantee unconditional",
    };
    let run = if run.is_empty() { "the empty run".to_owned() } else { format!("the run {run}") };
    let message = format!("{run} breaks `{name}`, which is excused only because {excuse} to forbid that");
    Warning { kind: "excused-guarantee", message }
}

/// A coordinator that escapes the guarantees by stopping the system: at once, or where nothing asks for an end.
fn early_end(inquiry: &Inquiry) -> Result<Option<Warning>> {
    let Problem { network, guarantees, specification, finite, .. } = inquiry.problem;
    let (letters, system) = (network.alphabet.letters(), inquiry.system);
    if finite.is_none() || specification.forbids_ending(&letters) {
        return Ok(None);
    }
    let moves = || vec![ending(triggers::occurs(&letters).negated())];
    if !inquiry.possible.intersects(&letters)
        && matches!(inquiry.ask(|budget| inquiry.environment().bad_prefix(moves(), budget))?, Some(Some(_)))
    {
        let message = "this coordinator stops the system before its first action, which the finite specification allows; \
                       say there what must happen, with `F`";
        return Ok(Some(Warning { kind: GUARANTEE, message: message.to_owned() }));
    }
    let allows_all = specification.finite.iter().all(|one| matches!(one.body, FiniteBody::Formula(Formula::True)));
    let is_live = |one: &&Requirement| matches!(&one.body, Body::Formula(f) if safety::has_atoms(f) && !f.is_safety());
    let Some(Requirement { name, .. }) = guarantees.iter().find(is_live).filter(|_| allows_all) else {
        return Ok(None);
    };
    let message = format!(
        "every run ends under this coordinator, so `{name}` never binds; say in the finite specification what must happen first"
    );
    let always_ends = matches!(inquiry.ask(|budget| system.infinite_run(&[], budget))?, Some(None));
    Ok(always_ends.then_some(Warning { kind: GUARANTEE, message }))
}

fn dead_end(inquiry: &Inquiry, premises: &[Premise]) -> Result<Option<Warning>> {
    let Problem { network, guarantees, assumptions, .. } = inquiry.problem;
    let Some((premise, run)) = honesty::dead_end(inquiry, premises)? else { return Ok(None) };
    let (what, effect) = match (premise.guarantee, &assumptions[..]) {
        (Some(position), _) => {
            let text = inquiry.problem.quote(&safety::all(premise.parts.iter().cloned()), QUOTED);
            (format!("the premise `{text}`"), format!("`{}`", guarantees[position].name))
        }
        (None, [only]) => (format!("the assumption `{}`", only.name), "the guarantees".to_owned()),
        (None, _) => ("the assumptions".to_owned(), "the guarantees".to_owned()),
    };
    let message = format!(
        "after {}, this coordinator keeps {what} from holding, and so escapes {effect}; \
         assume only what the coordinator cannot prevent",
        wording::run(&run, &network.alphabet)
    );
    Ok(Some(Warning { kind: "sabotage", message }))
}
