//! Conditions on the steps that recur in an infinite trace (Emerson and Lei, 1987).

use crate::model::Predicate;

/// The anonymous tau is no step here. `All` of nothing is true, and `Any` of nothing is false.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Acceptance {
    /// Infinitely many steps are of this kind.
    Inf(Predicate),
    /// Finitely many are.
    Fin(Predicate),
    /// From some point on all steps are of this kind, where otherwise from some point on none is.
    Stable(Predicate),
    All(Vec<Acceptance>),
    Any(Vec<Acceptance>),
}

/// If each of the `requests` recurs, so does the `response`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Clause {
    pub requests: Vec<Predicate>,
    pub response: Predicate,
}

impl Acceptance {
    pub const TRUE: Acceptance = Acceptance::All(Vec::new());
    pub const FALSE: Acceptance = Acceptance::Any(Vec::new());

    pub fn all(parts: impl IntoIterator<Item = Acceptance>) -> Self {
        let mut kept = Vec::new();
        for part in parts {
            match part {
                Acceptance::All(inner) => kept.extend(inner),
                _ if part == Acceptance::FALSE => return part,
                _ => kept.push(part),
            }
        }
        if kept.len() == 1 { kept.swap_remove(0) } else { Acceptance::All(kept) }
    }

    pub fn any(parts: impl IntoIterator<Item = Acceptance>) -> Self {
        Acceptance::all(parts.into_iter().map(|part| part.negated())).negated()
    }

    pub fn negated(&self) -> Self {
        match self {
            Acceptance::Inf(steps) => Acceptance::Fin(steps.clone()),
            Acceptance::Fin(steps) => Acceptance::Inf(steps.clone()),
            Acceptance::Stable(steps) => Acceptance::Stable(steps.negated()),
            Acceptance::All(parts) => Acceptance::Any(parts.iter().map(Acceptance::negated).collect()),
            Acceptance::Any(parts) => Acceptance::All(parts.iter().map(Acceptance::negated).collect()),
        }
    }

    /// The steps of an equal `Stable` condition, if it is made of those alone.
    pub fn as_stable(&self) -> Option<Predicate> {
        let each = |parts: &[Acceptance]| parts.iter().map(Acceptance::as_stable).collect::<Option<Vec<_>>>();
        match self {
            Acceptance::Inf(_) | Acceptance::Fin(_) => None,
            Acceptance::Stable(steps) => Some(steps.clone()),
            Acceptance::All(parts) => each(parts).map(Predicate::all),
            Acceptance::Any(parts) => each(parts).map(Predicate::any),
        }
    }

    /// Clauses whose conjunction this is, unless a disjunction gives more than `most`.
    pub fn clauses(&self, most: usize) -> Option<Vec<Clause>> {
        let clause = |requests: &[Predicate], response: &Predicate| {
            Some(vec![Clause { requests: requests.to_vec(), response: response.clone() }])
        };
        let never = Predicate::constant(false);
        match self {
            Acceptance::Inf(steps) | Acceptance::Stable(steps) => clause(&[], steps),
            Acceptance::Fin(steps) => clause(std::slice::from_ref(steps), &never),
            Acceptance::All(parts) => {
                Some(parts.iter().map(|part| part.clauses(most)).collect::<Option<Vec<_>>>()?.concat())
            }
            Acceptance::Any(parts) => parts.iter().try_fold(clause(&[], &never)?, |ours, part| {
                let theirs = match part.as_stable() {
                    Some(steps) => clause(&[], &steps),
                    None => part.clauses(most),
                }?;
                let either = |a: &Clause, b: &Clause| Clause {
                    requests: [&a.requests[..], &b.requests].concat(),
                    response: a.response.or(&b.response),
                };
                let pairs = ours.iter().flat_map(|a| theirs.iter().map(move |b| either(a, b)));
                (ours.len() * theirs.len() <= most).then(|| pairs.collect())
            }),
        }
    }
}
