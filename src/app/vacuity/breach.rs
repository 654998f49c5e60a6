//! Safety guarantees that are broken on a run which the specification excuses.
//!
//! Under `assumptions -> guarantees`, a coordinator may break a safety guarantee now if it can end the run, or make
//! an assumption false, later. The *strict* implication of Klein and Pnueli ("Revisiting synthesis of GR(1)
//! specifications", 2010) rules that out: a prefix that breaks the guarantee is bad, unless it has broken an assumption too.

use super::safety::{self, all, implies};
use super::system::{ending, trace};
use super::{Inquiry, strict, triggers};
use crate::base::error::Result;
use crate::input::problem::Problem;
use crate::logic::{Body, Buchi, FiniteRequirement, Formula, Nfa, Requirement, deeper};
use crate::model::{Action, Alphabet};

/// A run, and whether it ends.
type Witness = (Vec<Action>, bool);

/// The safety part of a guarantee.
pub struct Duty {
    /// Its position among the guarantees.
    pub guarantee: usize,
    /// It is owed only under an assumption, or under a premise of its own.
    pub is_conditional: bool,
    /// Met by the finite traces that keep it, or that have broken an assumption.
    pub on_prefixes: Vec<FiniteRequirement>,
}

/// A duty that is broken, and how.
pub struct Breach {
    pub guarantee: usize,
    pub run: Vec<Action>,
    /// The run ends there. Otherwise it goes on, and breaks an assumption.
    pub ends: bool,
}

/// The duties that a solution of `problem` might break.
pub fn duties(problem: &Problem) -> Vec<Duty> {
    let alphabet = &problem.network.alphabet;
    let may_end = !problem.specification.forbids_ending(&alphabet.letters());
    let assumes = !triggers::at_stake(problem).is_empty();
    let duty = |(position, guarantee): (usize, &Requirement)| {
        let has_premise = triggers::of(guarantee, alphabet).iter().any(|trigger| trigger.is_premise);
        let is_conditional = has_premise || !guarantee.unconditional && assumes;
        (is_conditional || may_end).then_some(())?;
        let is_excusable = given(problem, guarantee, &safety::closure) != Formula::True;
        let on_prefixes = match &guarantee.body {
            Body::Formula(formula) => {
                // Each conjunct is judged by itself, unless each would have to repeat the assumptions.
                let parts = if is_excusable { vec![formula] } else { triggers::conjuncts(formula) };
                let parts = parts.into_iter().filter(|part| safety::has_atoms(&owed(part, &safety::closure, false)));
                let on_prefixes = |part| {
                    safety::on_finite_traces(|weaken| {
                        let given = if is_excusable { given(problem, guarantee, weaken) } else { Formula::True };
                        implies(given, owed(part, weaken, true))
                    })
                };
                Vec::from_iter(parts.map(on_prefixes).map(ending))
            }
            Body::BadRuns(automaton) => {
                Vec::from_iter(bad_prefixes(automaton, alphabet).filter(|_| !is_excusable).map(Into::into))
            }
        };
        (!on_prefixes.is_empty()).then_some(Duty { guarantee: position, is_conditional, on_prefixes })
    };
    problem.guarantees.iter().enumerate().filter_map(duty).collect()
}

impl Duty {
    /// A guarantee that holds infinite runs to this duty: all of them, or if `is_excusable` those that keep
    /// the safety parts of the assumptions. Neither is just the strict implication, which lies between them.
    pub fn on_infinite_runs(&self, problem: &Problem, is_excusable: bool) -> Option<Requirement> {
        let guarantee = &problem.guarantees[self.guarantee];
        let body = match &guarantee.body {
            _ if !self.is_conditional => return None,
            Body::Formula(formula) => {
                let given = if is_excusable { given(problem, guarantee, &safety::closure) } else { Formula::True };
                Body::Formula(implies(given, owed(formula, &safety::closure, is_excusable)))
            }
            Body::BadRuns(automaton) if strict::is_safety(automaton, &problem.network.alphabet) => {
                guarantee.body.clone()
            }
            Body::BadRuns(_) => return None,
        };
        Some(Requirement { body, unconditional: true, ..guarantee.clone() })
    }

    /// Whether a prefix can excuse it.
    pub fn is_excusable(&self, problem: &Problem) -> bool {
        let formula = |is_excusable| match self.on_infinite_runs(problem, is_excusable)?.body {
            Body::Formula(formula) => Some(formula),
            Body::BadRuns(_) => None,
        };
        formula(true) != formula(false)
    }
}

/// The weak form of the assumptions that `guarantee` rests on.
fn given(problem: &Problem, guarantee: &Requirement, weaken: &dyn Fn(&Formula) -> Formula) -> Formula {
    let assumptions = if guarantee.unconditional { &[][..] } else { &problem.assumptions };
    all(triggers::assumed(assumptions).into_iter().map(|(_, part)| weaken(part)))
}

/// The weak form of a guarantee. A premise that a prefix can fulfil, such as `F alarm`, is a condition that must have
/// come true. Any other is an assumption, which stays in its weak form if `with_premises`.
fn owed(formula: &Formula, weaken: &dyn Fn(&Formula) -> Formula, with_premises: bool) -> Formula {
    deeper(|| match formula {
        Formula::And(parts) => all(parts.iter().map(|part| owed(part, weaken, with_premises))),
        Formula::Implies(premise, duty) if safety::has_atoms(duty) => {
            let parts = triggers::conjuncts(premise).into_iter().map(|part| match part.clone().negated() {
                opposite if opposite.is_safety() => weaken(&opposite).negated(),
                _ if with_premises => weaken(part),
                _ => Formula::True,
            });
            implies(all(parts), owed(duty, weaken, with_premises))
        }
        // `false` only says that every run must end.
        _ => Some(weaken(formula)).filter(safety::has_atoms).unwrap_or(Formula::True),
    })
}

/// Accepts the finite traces after which `violation` plainly accepts whatever follows, if there are any.
fn bad_prefixes(violation: &Buchi, alphabet: &Alphabet) -> Option<Nfa> {
    let accepting = strict::broken_states(violation, alphabet);
    let edges = violation.edges.iter().map(|edges| edges.iter().map(|edge| (edge.on.clone(), edge.to)).collect());
    let mut prefixes = Nfa { initial: violation.initial.clone(), edges: edges.collect(), accepting };
    for state in (0..prefixes.edges.len()).filter(|&state| prefixes.accepting[state]) {
        prefixes.edges[state] = vec![(alphabet.letters(), state as _)];
    }
    prefixes.accepting.contains(&true).then_some(prefixes)
}

impl Inquiry<'_> {
    /// Those of `duties` that are shown to be broken, and at most `most` of them.
    pub fn breaches(&self, duties: &[Duty], most: usize) -> Result<Vec<Breach>> {
        let mut found = Vec::new();
        let mut pending = Vec::from_iter((!duties.is_empty()).then_some(duties));
        // Most coordinators break none, and one question shows that. If it does not, each half gets its own.
        while found.len() < most
            && let Some(some) = pending.pop()
        {
            match (self.breach(some)?, some) {
                (Some(None), _) | (None, [_]) => {}
                (Some(Some((run, ends))), [duty]) => found.push(Breach { guarantee: duty.guarantee, run, ends }),
                _ => pending.extend([&some[some.len() / 2..], &some[..some.len() / 2]]),
            }
        }
        Ok(found)
    }

    /// A run that breaks one of `duties`. `None` if the question stays open.
    fn breach(&self, duties: &[Duty]) -> Result<Option<Option<Witness>>> {
        let finite =
            |keep: fn(&&Duty) -> bool| Vec::from_iter(duties.iter().filter(keep).flat_map(|d| d.on_prefixes.clone()));
        let conditional = finite(|duty| duty.is_conditional);
        let may_end = !self.is_endless()?;
        let search = |budget: &_| {
            if may_end && let Some(run) = self.system.bad_ending(finite(|_| true), budget)? {
                return Ok(Some((trace(&run), true)));
            }
            let run = if conditional.is_empty() { None } else { self.system.bad_prefix(conditional, budget)? };
            Ok(run.map(|run| (trace(&run), false)))
        };
        self.ask(search)
    }
}
