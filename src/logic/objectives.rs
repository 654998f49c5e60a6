//! A specification from the side of an environment that wants to break it.
//!
//! Monitors tell which *steps* break a safety guarantee, an invariant or a finite requirement. Here one more bit
//! remembers each kind of such step. So a bad run is one that reaches a bad state, or ends in a state with a bad
//! ending, or goes on for ever and meets an *objective*: a Streett condition on its steps.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Specification;
use super::monitors::{Acceptance, Clause, Monitor, Monitors, Violation, taking};
use crate::base::error::Result;
use crate::base::tuning::{MOST_CLAUSES, MOST_JOINED};
use crate::model::{Action, Budget, Network, Predicate, State, Test};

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
    pub violation: Acceptance,
    pub kind: Kind,
    /// The position of the guarantee, if it stems from one alone.
    pub guarantee: Option<usize>,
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
            let violation = &monitors.violations[&obligation.violation];
            groups.entry(&obligation.premises).or_default().push((obligation.guarantee, violation));
        }
        let (mut all, mut premises, mut ways) = (Vec::new(), Vec::new(), Vec::new());
        let of = |own: &[usize]| Acceptance::all(own.iter().map(|premise| monitors.premises[premise].clone()));
        // The assumptions come first. Joint violations have them outside, and their own premises inside.
        let mut conditional = groups.keys().filter(|own| !own.is_empty());
        let first = conditional.next().map_or(&[][..], |own| own);
        let shared =
            conditional.fold(first, |all, own| &all[..all.iter().zip(*own).take_while(|p| p.0 == p.1).count()]);
        for (own, violations) in &groups {
            let further = of(own.strip_prefix(shared).unwrap_or(own));
            let mut add = |kind, guarantee, violation: Acceptance| {
                ways.push(Acceptance::all([further.clone(), violation.clone()]));
                all.push(Objective { premises: Some(premises.len()), violation, kind, guarantee });
            };
            for &(guarantee, Violation { limit, .. }) in violations {
                let ways = if let Acceptance::Any(ways) = limit { ways } else { std::slice::from_ref(limit) };
                ways.iter().for_each(|way| add(Kind::Liveness, Some(guarantee), way.clone()));
            }
            let broken = has_taken(Predicate::any(violations.iter().map(|own| own.1.step.clone())));
            if broken.as_constant().is_none() {
                add(Kind::Safety, None, Acceptance::Stable(broken));
            }
            premises.push(of(own));
        }
        for joint in joints(&ways, budget)? {
            let violation = Acceptance::any(joint.into_iter().map(|way| ways[way].clone()));
            all.push(Objective { premises: Some(premises.len()), violation, kind: Kind::Joint, guarantee: None });
        }
        premises.push(of(shared));
        let mut add = |kind, violation| all.push(Objective { premises: None, violation, kind, guarantee: None });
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

/// Sets of ways to try together. Those that only ban steps can be tried one after the other, with no loss.
/// Each conjunction may double the clauses, so if there are many, each goes with those that name the same things.
fn joints(ways: &[Acceptance], budget: &Budget) -> Result<IndexSet<Vec<usize>>> {
    let is_hard = |&way: &usize| !matches!(ways[way], Acceptance::Fin(_) | Acceptance::Stable(_));
    let is_small = |joint: &Vec<usize>| {
        let conjunctions = joint.iter().filter(|&&way| matches!(ways[way], Acceptance::All(_))).count();
        joint.len() > 1 && joint.iter().any(is_hard) && conjunctions <= MOST_JOINED
    };
    let all = Vec::from_iter(0..ways.len());
    if is_small(&all) || !all.iter().any(is_hard) {
        return Ok(Some(all).into_iter().filter(is_small).collect());
    }
    let (names, mut naming) = (Vec::from_iter(ways.iter().map(named)), FxHashMap::<_, Vec<usize>>::default());
    (0..).zip(&names).for_each(|(way, own)| own.iter().for_each(|name| naming.entry(name).or_default().push(way)));
    let mut joints = IndexSet::new();
    for way in all.into_iter().filter(is_hard) {
        let mut joint = Vec::from_iter(names[way].iter().flat_map(|name| naming[name].iter().copied()));
        budget.spend(8 + joint.len())?;
        joint.sort_unstable();
        joint.dedup();
        joints.extend(Some(joint).filter(is_small));
    }
    Ok(joints)
}

/// The states of components that a condition names. An action is a state of [`ACTION`](super::monitors::ACTION).
pub fn named(condition: &Acceptance) -> IndexSet<(usize, State)> {
    let (mut parts, mut open, mut seen, mut names) =
        (vec![condition], Vec::new(), FxHashSet::default(), IndexSet::new());
    while let Some(part) = parts.pop() {
        match part {
            Acceptance::All(inner) | Acceptance::Any(inner) => parts.extend(inner),
            Acceptance::Inf(steps) | Acceptance::Fin(steps) | Acceptance::Stable(steps) => open.push(steps),
        }
    }
    while let Some(predicate) = open.pop() {
        open.extend(predicate.operands().iter().filter(|&part| seen.insert(part)));
        if let Test::In { component, states } = predicate.test() {
            names.extend(states.iter().map(|&state| (*component, state)));
        }
    }
    names
}
