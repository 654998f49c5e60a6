//! Markings beside liveness or urgency, where no one fixpoint decides.
//!
//! Each easier problem can only say "no", and each harder one can only say "yes". A coordinator counts once the
//! checker has found it nonblocking. If nothing settles the problem, the answer is UNKNOWN.

use super::Supervision;
use crate::base::error::Result;
use crate::check::answer::Answer;
use crate::check::{find_counterexample, supervisor};
use crate::logic::{Formula, Invariant, Obligation, Specification};
use crate::model::{Budget, Form, Network, Solution};

/// `ordinary` solves a problem without markings, and `supervise` this one without its liveness.
pub fn beside_liveness(
    network: &Network,
    specification: &Specification,
    mut ordinary: impl FnMut(&Specification) -> Result<Answer>,
    supervise: impl FnOnce() -> Result<Supervision>,
    form: Form,
    budget: &Budget,
) -> Result<Answer> {
    let solution = |answer: &Answer| match answer {
        Answer::Realizable(flat) => Some(Solution::Flat(flat.clone())),
        Answer::Guarded(guarded) => Some(Solution::Variables(guarded.clone())),
        _ => None,
    };
    let is_nonblocking = |answer: &Answer| {
        let check = |own: Solution| supervisor::find_flaw(network, specification, &own, budget);
        solution(answer).map_or(Ok(false), |own| budget.stage("verify", || check(own)).map(|found| found.0.is_none()))
    };
    let mut unmarked = Specification { marked: Vec::new(), ..specification.clone() };
    let first = ordinary(&unmarked)?;
    if matches!(first, Answer::Unrealizable(_)) || is_nonblocking(&first)? {
        return Ok(first);
    }
    // An urgent action can pre-empt one that a supervisor takes for unstoppable.
    if !network.alphabet.has_urgent() {
        let supervision = supervise()?;
        let Supervision::Found(supervisor) = &supervision else { return Ok(Answer::Unrealizable(None)) };
        let allowing_all = Solution::Variables(supervisor.coordinator.clone());
        if budget.stage("verify", || find_counterexample(network, specification, &allowing_all, budget))?.is_none() {
            return supervision.answer(form, budget);
        }
        for action in network.alphabet.public() {
            let allowed = &supervisor.allowed[action.index()];
            if allowed.as_constant() != Some(true)
                && allowed.support().iter().all(|&own| own < network.components.len())
            {
                unmarked.invariants.push(Invariant::new(
                    "marked",
                    Some(network.alphabet.set([action])),
                    allowed.clone(),
                ));
            }
        }
    }
    let first_premises = specification.obligations.first().map(|own| own.premises.clone()).unwrap_or_default();
    let is_common = |premise: &usize| specification.obligations.iter().all(|own| own.premises.contains(premise));
    let assumptions = Vec::from_iter(first_premises.into_iter().filter(is_common));
    let mut attempts =
        Vec::from_iter((unmarked.invariants.len() > specification.invariants.len()).then(|| unmarked.clone()));
    attempts.push(recurring(&unmarked, specification, &assumptions));
    attempts.extend((!assumptions.is_empty()).then(|| recurring(&unmarked, specification, &[])));
    for attempt in attempts {
        let answer = ordinary(&attempt)?;
        if is_nonblocking(&answer)? {
            return Ok(answer);
        }
    }
    Ok(match first {
        Answer::Unknown(_) => first,
        _ => Answer::Unknown(
            "a coordinator meets the guarantees, but none was found that also keeps the marked states reachable"
                .to_owned(),
        ),
    })
}

/// `unmarked`, where under `premises` each marking of `specification` must hold again and again.
fn recurring(unmarked: &Specification, specification: &Specification, premises: &[usize]) -> Specification {
    let mut harder = unmarked.clone();
    let guarantee = specification.obligations.iter().map(|own| own.guarantee).max().unwrap_or(0);
    for marking in &specification.marked {
        let away = Formula::State { holds: marking.holds.clone(), text: marking.name.clone() }.negated();
        let (violation, text) = (harder.properties.len(), format!("GF({})", marking.name));
        harder.properties.push(Formula::Eventually(Formula::Always(away.into()).into()).into());
        harder.obligations.push(Obligation { guarantee, premises: premises.to_vec(), violation, text });
    }
    harder
}
