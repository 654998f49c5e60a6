//! The problem as the backward solver and the forward search see it: steps to avoid, and goals to meet.
//!
//! Each obligation is put in conjunctive form. A clause of its guarantee is a [`Goal`]: some steps must recur in
//! every run that keeps the premises of the goal's [`Contract`]. A step that breaks a guarantee for good is
//! *forbidden*, unless a premise is then broken for good too.
//!
//! Invariant: a coordinator that takes no forbidden step, ends only where it may, and meets each goal, is a solution.
//! The converse fails, since a run may be excused later. So a loss in the arena proves nothing.

mod commitments;
mod effects;
mod safety;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

pub use self::effects::{Change, ChangeId, Effects, Fact, Hull, OperatorId};
use crate::base::error::Result;
use crate::base::tuning::{MOST_CLAUSES, SIDE_EFFORT};
use crate::logic::Specification;
use crate::logic::monitors::{Clause, Monitors};
use crate::model::{Action, Budget, Network, Predicate};
use crate::sets::mdd::{Diagrams, Set};
use crate::sets::{Moves, Product, Steps};

index_vec::define_index_type! { pub struct GoalId = u32; }
index_vec::define_index_type! { pub struct PremiseId = u32; }
index_vec::define_index_type! { pub struct ContractId = u32; }
pub use index_vec::IndexVec;

/// Steps that may or may not recur. None is an anonymous tau.
#[derive(Clone, Debug)]
pub struct Mark {
    pub steps: Steps,
    /// The states from which every other step is one of them. To be there is as good as to take one.
    pub states: Set,
}

/// If each request recurs, so does the response.
pub struct Premise {
    pub requests: Vec<Mark>,
    pub response: Mark,
}

/// Premises that some goals share.
pub struct Contract {
    pub premises: Vec<PremiseId>,
    /// The states in which none is plainly broken for good.
    pub binding: Set,
}

pub struct Goal {
    /// The position of the obligation that it stems from.
    pub obligation: usize,
    pub contract: ContractId,
    /// With no steps, the run must end, or one of `ceasing` must cease.
    pub met: Mark,
    /// The states in which it is owed and not met.
    pub pending: Set,
    /// The clause's own requests, as premises of the contract. `FG a` has the steps without `a` here.
    pub ceasing: Vec<PremiseId>,
}

pub struct Arena<'p> {
    pub network: &'p Network,
    pub specification: &'p Specification,
    pub monitors: &'p Monitors,
    pub product: Product,
    pub effects: Effects,
    pub initial: Set,
    /// The states that break an invariant.
    pub illegal: Set,
    pub forbidden: Steps,
    /// The states in which a run may end.
    pub may_end: Set,
    /// The states in which no premise of an obligation is plainly broken for good.
    pub honest: Set,
    pub goals: IndexVec<GoalId, Goal>,
    pub contracts: IndexVec<ContractId, Contract>,
    pub premises: IndexVec<PremiseId, Premise>,
    /// The steps that no coordinator can block, and the states that have one.
    pub uncontrolled: Moves,
    pub restless: Set,
}

impl<'p> Arena<'p> {
    /// `None` if a monitor guesses, or a guarantee has too many clauses. Call it on a deep stack.
    pub fn new(
        network: &'p Network,
        specification: &'p Specification,
        monitors: &'p Monitors,
        budget: &Budget,
    ) -> Result<Option<Self>> {
        if monitors.guesses {
            return Ok(None);
        }
        let mut product = Product::new(network, monitors, network.components.len(), budget)?;
        let is_uncontrolled = |action| !network.alphabet.is_public(action);
        let mut arena = Arena {
            network,
            specification,
            monitors,
            effects: Effects::new(network, monitors, &mut product)?,
            initial: product.space.initial(),
            illegal: Set::EMPTY,
            forbidden: Steps::NONE,
            may_end: Set::EMPTY,
            honest: Set::ALL,
            goals: IndexVec::new(),
            contracts: IndexVec::new(),
            premises: IndexVec::new(),
            uncontrolled: product.moves(is_uncontrolled)?,
            restless: product.sources(&Steps::ALL, is_uncontrolled)?,
            product,
        };
        let mut reader = Reader::default();
        for position in 0..specification.obligations.len() {
            if !reader.obligation(&mut arena, position)? {
                return Ok(None);
            }
        }
        reader.finish(&mut arena)?;
        commitments::widen_goals(&mut arena)?;
        Ok(Some(arena))
    }

    pub fn diagrams(&mut self) -> &mut Diagrams {
        &mut self.product.space.diagrams
    }

    pub fn hull(&mut self, set: Set) -> Result<Hull> {
        self.effects.hull(set, &mut self.product.space.diagrams)
    }

    /// The states `within` that `action` leads to from `set`.
    pub fn after(&mut self, set: Set, action: Action, within: Set) -> Result<Set> {
        let (moves, diagrams) = self.product.acting(action);
        moves.after(diagrams, set, within)
    }

    /// The states `within` from which `action` can lead into `set`.
    pub fn before(&mut self, set: Set, action: Action, within: Set) -> Result<Set> {
        let (moves, diagrams) = self.product.acting(action);
        moves.before(diagrams, set, within)
    }

    /// Runs `attempt` with at most `work`. `None` means that it needed more.
    pub fn within<T>(&mut self, work: u64, attempt: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        let outer = self.diagrams().budget.clone();
        let result = outer.within(work, |budget| {
            self.diagrams().budget = budget.clone();
            attempt(self)
        });
        self.diagrams().budget = outer;
        result
    }

    pub fn wakes_monitor(&self, action: Action) -> bool {
        let mut changes =
            self.effects.of_action(action).iter().take(1).flat_map(|&own| &self.effects.operators[own].changes);
        changes.any(|&own| {
            self.product.space.component(self.effects.changes[own].level) >= Some(self.network.components.len())
        })
    }

    /// Whether a set with this hull meets `other`, if the top level of `other` tells.
    pub fn plainly_meets(&self, hull: &Hull, other: Set) -> Option<bool> {
        if other <= Set::ALL {
            return Some(other == Set::ALL && hull.facts().next().is_some());
        }
        let diagrams = &self.product.space.diagrams;
        let edges =
            diagrams.edges(other).iter().filter(|edge| hull.has(self.effects.fact(diagrams.level(other), edge.value)));
        edges.map(|edge| edge.child).min().map_or(Some(false), |child| (child == Set::ALL).then_some(true))
    }

    /// Whether the top level of `other` tells that a set with this hull lies inside it.
    pub fn plainly_covers(&self, hull: &Hull, other: Set) -> bool {
        let (diagrams, level) = (&self.product.space.diagrams, self.product.space.diagrams.level(other));
        let is_inside = |fact| !hull.has(fact) || diagrams.child(other, level, self.effects.value(fact)) == Set::ALL;
        other == Set::ALL || !other.is_empty() && self.effects.facts_of(level).all(is_inside)
    }

    /// The steps with a `wanted` action that do not meet a goal. `None` if, among the states in which the goal is
    /// pending, those are all of them.
    pub fn avoiding(&mut self, goal: GoalId, wanted: impl Fn(Action) -> bool) -> Result<Option<Moves>> {
        let (met, pending) = (self.goals[goal].met.clone(), self.goals[goal].pending);
        let mut matters = met.steps.usual != met.states;
        for &(action, states) in met.steps.special.iter().filter(|own| wanted(own.0)) {
            let within = if matters { break } else { self.diagrams().intersection(states, pending)? };
            matters = !self.before(pending, action, within)?.is_empty();
        }
        let unmet = matters.then(|| met.steps.complement(self.diagrams())).transpose()?;
        unmet.map(|unmet| self.product.moves_among(&unmet, wanted)).transpose()
    }
}

/// Turns obligations into goals, and keeps what they share.
#[derive(Default)]
struct Reader {
    known: FxHashMap<Predicate, Steps>,
    clauses: IndexSet<Clause, FxBuildHasher>,
    /// For each premise, the states in which it can still be kept.
    alive: IndexVec<PremiseId, Set>,
    of_property: FxHashMap<usize, Vec<PremiseId>>,
    contracts: IndexSet<Vec<PremiseId>, FxBuildHasher>,
    /// For each contract, the steps that break a guarantee.
    breaking: IndexVec<ContractId, Vec<Steps>>,
    all: Option<Moves>,
}

impl Reader {
    fn steps(&mut self, arena: &mut Arena, predicate: &Predicate) -> Result<Steps> {
        Steps::of(predicate, &mut arena.product.space, &arena.network.alphabet, &mut self.known)
    }

    fn mark(&mut self, arena: &mut Arena, predicate: &Predicate) -> Result<Mark> {
        let steps = self.steps(arena, predicate)?.letters();
        let mut always = vec![steps.usual];
        for &(action, states) in steps.special.iter().filter(|own| own.0 != Action::TAU && !steps.usual.is_empty()) {
            let (enabled, diagrams) = (arena.product.enabled(action), arena.diagrams());
            let unmarked = diagrams.difference(enabled, states)?;
            always.push(diagrams.complement(unmarked)?);
        }
        Ok(Mark { states: arena.diagrams().intersection_of(always)?, steps })
    }

    fn premise(&mut self, arena: &mut Arena, clause: Clause) -> Result<PremiseId> {
        if let Some(known) = self.clauses.get_index_of(&clause) {
            return Ok(PremiseId::new(known));
        }
        let requests = clause.requests.iter().map(|own| self.mark(arena, own)).collect::<Result<Vec<_>>>()?;
        let response = self.mark(arena, &clause.response)?;
        let mut alive = Set::ALL;
        if requests.is_empty() {
            let Steps { usual, special } = &response.steps;
            let near = arena.diagrams().union_of(special.iter().map(|own| own.1).chain([*usual]))?;
            let coreach = |arena: &mut Arena| {
                let all = self.all.take().map_or_else(|| arena.product.moves(|_| true), Ok)?;
                self.all.insert(all).coreach(arena.diagrams(), near, Set::ALL)
            };
            alive = if near == Set::ALL { near } else { arena.within(SIDE_EFFORT, coreach)?.unwrap_or(Set::ALL) };
        }
        self.clauses.insert(clause);
        self.alive.push(alive);
        Ok(arena.premises.push(Premise { requests, response }))
    }

    fn contract(&mut self, arena: &mut Arena, premises: Vec<PremiseId>) -> Result<ContractId> {
        arena.diagrams().spend(premises.len() / 4)?;
        if let Some(known) = self.contracts.get_index_of(&premises) {
            return Ok(ContractId::new(known));
        }
        let alive = premises.iter().map(|&premise| self.alive[premise]).filter(|&alive| alive != Set::ALL);
        let binding = arena.diagrams().intersection_of(alive)?;
        self.contracts.insert(premises.clone());
        self.breaking.push(Vec::new());
        Ok(arena.contracts.push(Contract { premises, binding }))
    }

    /// `false` if its guarantee has too many clauses. A premise that has is not relied on.
    fn obligation(&mut self, arena: &mut Arena, position: usize) -> Result<bool> {
        let (obligation, monitors) = (&arena.specification.obligations[position], arena.monitors);
        let mut premises = Vec::new();
        for &property in &obligation.premises {
            if !self.of_property.contains_key(&property) {
                let clauses = monitors.premises[&property].clauses(MOST_CLAUSES).unwrap_or_default();
                let own = clauses.into_iter().map(|clause| self.premise(arena, clause)).collect::<Result<_>>()?;
                self.of_property.insert(property, own);
            }
            premises.extend(&self.of_property[&property]);
        }
        let (violation, contract) =
            (&monitors.violations[&obligation.violation], self.contract(arena, premises.clone())?);
        arena.honest = arena.product.space.diagrams.intersection(arena.honest, arena.contracts[contract].binding)?;
        let breaking = self.steps(arena, &violation.step)?;
        self.breaking[contract].push(breaking);
        let Some(clauses) = violation.limit.negated().clauses(MOST_CLAUSES) else { return Ok(false) };
        for Clause { requests, response } in clauses {
            let recurring = requests.into_iter().map(|response| Clause { requests: Vec::new(), response });
            let ceasing = recurring.map(|clause| self.premise(arena, clause)).collect::<Result<Vec<_>>>()?;
            let contract = self.contract(arena, [&premises[..], &ceasing].concat())?;
            let met = self.mark(arena, &response)?;
            let pending = arena.product.space.diagrams.difference(arena.contracts[contract].binding, met.states)?;
            arena.goals.push(Goal { obligation: position, contract, met, pending, ceasing });
        }
        Ok(true)
    }

    fn finish(mut self, arena: &mut Arena) -> Result<()> {
        let (alphabet, mut forbidden, mut illegal) = (&arena.network.alphabet, Vec::new(), Vec::new());
        for (contract, breaking) in std::mem::take(&mut self.breaking).into_iter_enumerated() {
            let (steps, binding) =
                (Steps::union(&Vec::from_iter(&breaking), arena.diagrams())?, arena.contracts[contract].binding);
            if binding == Set::ALL || steps == Steps::NONE {
                forbidden.push(steps);
                continue;
            }
            let owed = alphabet.actions().map(|action| Ok((action, arena.before(binding, action, steps.on(action))?)));
            let mut special = owed.collect::<Result<Vec<_>>>()?;
            special.retain(|own| !own.1.is_empty());
            forbidden.push(Steps { usual: Set::EMPTY, special });
        }
        for invariant in &arena.specification.invariants {
            let broken = arena.product.space.set(&invariant.holds.negated())?;
            match &invariant.on {
                Some(_) if broken.is_empty() => {}
                Some(on) => {
                    forbidden.push(Steps { usual: Set::EMPTY, special: on.iter().map(|a| (a, broken)).collect() })
                }
                None => illegal.push(broken),
            }
        }
        let holds = Predicate::all(arena.monitors.endings.iter().map(|ending| ending.holds.clone()));
        arena.may_end = arena.product.space.set(&holds)?;
        for ending in arena.monitors.endings.iter().filter(|_| holds.as_constant() != Some(false)) {
            forbidden.push(self.steps(arena, &ending.spoils)?);
        }
        arena.forbidden = Steps::union(&Vec::from_iter(&forbidden), arena.diagrams())?;
        arena.illegal = arena.diagrams().union_of(illegal)?;
        Ok(())
    }
}
