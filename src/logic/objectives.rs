//! A specification from the side of an environment that wants to break it.
//!
//! Monitors tell which *steps* break a safety guarantee, an invariant or a finite requirement. Here one more bit
//! remembers each kind of such step. So a bad run is one that reaches a bad state, or ends in a state with a bad
//! ending, or goes on for ever and meets an *objective*: a Streett condition on its steps.

use indexmap::IndexMap;

use super::Specification;
use super::monitors::{Acceptance, Clause, Monitor, Monitors, taking};
use crate::base::error::Result;
use crate::base::tuning::MOST_CLAUSES;
use crate::model::{Action, Budget, Network, Predicate};

pub struct Objectives {
    pub monitors: Monitors,
    /// The states in which an invariant is or has been broken.
    pub breached: Predicate,
    /// The states in which a run must not end.
    pub bad_ending: Predicate,
    pub all: Vec<Objective>,
    premises: Vec<Acceptance>,
}

pub struct Objective {
    /// A position in `premises`.
    premises: Option<usize>,
    violation: Acceptance,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A safety guarantee has been broken, and only the premises remain to be kept.
    Safety,
    /// One liveness guarantee is broken.
    Liveness,
    /// One of several is, and the environment need not know which.
    Joint,
    /// Urgent actions go on for ever, and keep out one that the coordinator cannot block.
    Starvation,
}

/// A fair infinite run is bad if it takes finitely many `banned` steps and meets all `clauses`.
pub struct Streett {
    pub banned: Predicate,
    pub clauses: Vec<Clause>,
}

impl Objectives {
    pub fn new(network: &Network, specification: &Specification, budget: &Budget) -> Result<Self> {
        let (alphabet, mut monitors) = (&network.alphabet, Monitors::new(network, specification, budget)?);
        let mut has_taken = |steps: Predicate| {
            if steps.as_constant() == Some(false) {
                return steps;
            }
            let (moves, awake) = (vec![(0, steps, 1)], alphabet.set(alphabet.actions()));
            monitors.all.push(Monitor { name: String::new(), states: 2, moves, awake });
            Predicate::is_in(network.components.len() + monitors.all.len() - 1, [1])
        };
        let (mut states, mut steps) = (Vec::new(), Vec::new());
        for invariant in &specification.invariants {
            match &invariant.on {
                Some(actions) => steps.push(taking(actions.iter()).and(&invariant.holds.negated())),
                None => states.push(invariant.holds.negated()),
            }
        }
        let breached = Predicate::any(states).or(&has_taken(Predicate::any(steps)));
        let unmet = Predicate::any(monitors.endings.iter().map(|ending| ending.holds.negated()));
        let spoiling = monitors.endings.iter().filter(|_| unmet.as_constant() != Some(true));
        let bad_ending = unmet.or(&has_taken(Predicate::any(spoiling.map(|ending| ending.spoils.clone()))));

        let mut groups = IndexMap::<_, Vec<_>>::new();
        for obligation in &specification.obligations {
            budget.spend(1 + obligation.premises.len() / 4)?;
            groups.entry(&obligation.premises).or_default().push(&monitors.violations[&obligation.violation]);
        }
        let (mut all, mut premises) = (Vec::new(), Vec::new());
        for (own, violations) in groups {
            let mut add = |kind, violation| all.push(Objective { premises: Some(premises.len()), violation, kind });
            let broken = has_taken(Predicate::any(violations.iter().map(|violation| violation.step.clone())));
            let mut ways = Vec::from_iter(violations.iter().flat_map(|violation| match &violation.limit {
                Acceptance::Any(ways) => ways.clone(),
                way => vec![way.clone()],
            }));
            ways.iter().for_each(|way| add(Kind::Liveness, way.clone()));
            let is_joint = ways.iter().any(|way| !matches!(way, Acceptance::Fin(_) | Acceptance::Stable(_)));
            if broken.as_constant().is_none() {
                ways.push(Acceptance::Stable(broken.clone()));
                add(Kind::Safety, Acceptance::Stable(broken));
            }
            if is_joint && ways.len() > 1 {
                add(Kind::Joint, Acceptance::any(ways));
            }
            premises.push(Acceptance::all(own.iter().map(|premise| monitors.premises[premise].clone())));
        }
        let mut add = |kind, violation| all.push(Objective { premises: None, violation, kind });
        if network.rules.iter().any(|rule| rule.action == Action::TAU) {
            add(Kind::Liveness, Acceptance::Fin(Predicate::constant(true)));
        }
        if alphabet.has_urgent() {
            let unblockable = network.rules.iter().filter(|rule| !alphabet.is_public(rule.action));
            let waiting = Predicate::any(unblockable.map(|rule| network.enabling(rule)));
            let calm = taking(alphabet.actions().filter(|&action| !alphabet.is_urgent(action)));
            add(Kind::Starvation, Acceptance::All(vec![Acceptance::Fin(calm), Acceptance::Inf(waiting)]));
        }
        Ok(Objectives { monitors, breached, bad_ending, all, premises })
    }

    /// `None` if it would have too many clauses.
    pub fn streett(&self, objective: &Objective) -> Option<Streett> {
        let letter = taking([Action::TAU]).negated();
        let mut open = Vec::from_iter(objective.premises.map(|at| &self.premises[at]));
        open.push(&objective.violation);
        let (mut banned, mut clauses) = (Vec::new(), Vec::new());
        while let Some(part) = open.pop() {
            match (part, part.as_stable()) {
                (Acceptance::All(parts), _) => open.extend(parts.iter().rev()),
                (Acceptance::Fin(steps), _) => banned.push(steps.clone()),
                (_, Some(steps)) => banned.push(steps.negated()),
                _ => clauses.extend(part.clauses(MOST_CLAUSES)?),
            }
        }
        for Clause { requests, response } in &mut clauses {
            requests.iter_mut().chain([response]).for_each(|steps| *steps = letter.and(steps));
        }
        // A run that ends in taus alone has a finite trace.
        clauses.push(Clause { requests: Vec::new(), response: letter.or(&self.bad_ending) });
        let banned = letter.and(&Predicate::any(banned));
        let banned = if objective.kind == Kind::Starvation { banned.or(&letter.negated()) } else { banned };
        Some(Streett { banned, clauses })
    }
}
