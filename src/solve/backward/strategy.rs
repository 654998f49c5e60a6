//! A plan for every goal, inside one region that none of them leaves.
//!
//! The region shrinks until each goal can be forced from all of it. A goal like `FG a` needs no plan of its own but a
//! *core*: states that can be kept without a step that must cease, while the other goals are met. The states from
//! which the cores so far can be forced are added, and then the next core, which may be left for them. That is the
//! fixpoint for generalised Rabin(1) (Ehlers, NFM 2011). Without such a goal, the whole region is the one core.
//! Invariant: an error leaves a [`Search`] as it was, so it can go on with more effort.

use index_vec::IndexVec;

use super::cycles::Reliance;
use super::game::{Game, Scope, edges};
use super::layers::{Plan, Task};
use crate::base::error::Result;
use crate::model::Action;
use crate::sets::Steps;
use crate::sets::mdd::Set;
use crate::solve::arena::{GoalId, PremiseId};

/// A goal of the arena, or one that stems from the meaning of a problem.
#[derive(Clone)]
pub struct Goal {
    pub name: String,
    pub met: Steps,
    pub pending: Set,
    /// Without those in `ceasing`.
    pub premises: Vec<PremiseId>,
    pub ceasing: Vec<PremiseId>,
}

#[derive(Clone)]
pub struct Goals {
    /// If some steps must cease, the last is to reach a core.
    pub all: IndexVec<GoalId, Goal>,
    pub ceasing: Option<Steps>,
}

#[derive(Clone)]
pub struct Search {
    pub goals: Goals,
    pub region: Set,
    pub hurried: Set,
    /// The states that are finished, with a plan for each goal and for the states in which none is pending.
    won: Set,
    pub plans: IndexVec<GoalId, Plan>,
    pub idle: Plan,
    core: Option<Core>,
    /// Whether the region holds only what can be reached.
    is_reachable: bool,
}

#[derive(Clone)]
struct Core {
    states: Set,
    scope: Scope,
    /// The plans so far, which are for the goals from `first` on, going round.
    plans: Vec<Plan>,
    first: usize,
}

/// How the goals of the arena are read. Each is tried if those before it have failed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    /// Goals that cannot starve each other are one goal: to meet any of them.
    Joint,
    Separate,
    /// Each goal like `GF p -> GF q` is met by making `p` cease.
    Ceasing,
}

pub enum Status {
    Going,
    Won,
    Lost,
}

impl Goals {
    pub fn new(game: &mut Game, reading: Reading) -> Result<Self> {
        let (arena, mut all, mut ceasing, mut premises) = (&mut game.arena, IndexVec::new(), Vec::new(), Vec::new());
        let (alphabet, mut name) = (&arena.network.alphabet, String::new());
        for goal in &arena.goals {
            let (contract, text) =
                (&arena.contracts[goal.contract], &arena.specification.obligations[goal.obligation].text);
            let own = Vec::from_iter(contract.premises.iter().copied().filter(|own| !goal.ceasing.contains(own)));
            let (met, sets) = (goal.met.steps.clone(), &mut arena.product.space.diagrams);
            match goal.ceasing.first().filter(|_| reading == Reading::Ceasing || met == Steps::NONE) {
                Some(&first) => {
                    let steps = &arena.premises[first].response.steps;
                    ceasing.push(steps.map(|states| sets.intersection(states, contract.binding))?);
                    premises.extend(own);
                    name = if ceasing.len() == 1 { text.clone() } else { "all that must settle".to_owned() };
                }
                None => {
                    let pending = sets.difference(contract.binding, goal.met.states)?;
                    all.push(Goal { name: text.clone(), met, pending, premises: own, ceasing: goal.ceasing.clone() });
                }
            }
        }
        let (calm, may_end) = (arena.product.space.diagrams.complement(arena.restless)?, arena.may_end);
        if reading == Reading::Joint {
            all = game.joined(all)?;
        }
        let endless: [(_, &dyn Fn(Action) -> bool, _); 2] = [
            ("urgent actions end", &|action| alphabet.is_urgent(action), calm),
            ("internal steps end", &|action| action == Action::TAU, may_end),
        ];
        for (name, is_endless, excused) in endless {
            if game.may_recur(is_endless)? {
                let others = Steps::taking(alphabet, |action| !is_endless(action));
                let met = Steps::union(&[&others, &Steps::from_states(excused)], game.sets())?;
                let unmet = met.complement(game.sets())?;
                let pending = game.arena.product.sources(&unmet, is_endless)?;
                all.push(Goal { name: name.to_owned(), met, pending, premises: Vec::new(), ceasing: Vec::new() });
            }
        }
        if ceasing.is_empty() {
            return Ok(Goals { all, ceasing: None });
        }
        let mut ceasing = Steps::union(&Vec::from_iter(&ceasing), game.sets())?;
        // What cannot recur ceases by itself.
        let every = edges(&game.allowed, &Vec::from_iter(alphabet.actions()));
        let recurring = game.recurring(&Reliance::default(), &every, Set::ALL)?;
        let recurring = Steps::taking(alphabet, |action| recurring.binary_search_by_key(&action, |e| e.0).is_ok());
        ceasing = Steps::intersection(&[&ceasing, &recurring], game.sets())?;
        premises.sort_unstable();
        premises.dedup();
        all.push(Goal { name, met: Steps::NONE, pending: Set::ALL, premises, ceasing: Vec::new() });
        Ok(Goals { all, ceasing: Some(ceasing) })
    }

    /// The goals that lack a premise of `goal`.
    pub fn owed_without(&self, goal: GoalId) -> impl Iterator<Item = GoalId> + '_ {
        let Goal { premises, ceasing, .. } = &self.all[goal];
        let lacks = move |other: &Vec<_>| other != premises && premises.iter().any(|own| !other.contains(own));
        self.all
            .indices()
            .filter(move |&other| other != goal && (!ceasing.is_empty() || lacks(&self.all[other].premises)))
    }

    /// Whether another goal is owed even if this one waits for ever.
    pub fn must_yield(&self, goal: GoalId) -> bool {
        self.owed_without(goal).next().is_some()
    }

    /// How many are met inside a core.
    fn recurring(&self) -> usize {
        self.all.len() - usize::from(self.ceasing.is_some())
    }
}

impl Game<'_> {
    /// Joins goals with the same premises, if the actions that meet one cannot recur while any of them is pending.
    fn joined(&mut self, mut open: IndexVec<GoalId, Goal>) -> Result<IndexVec<GoalId, Goal>> {
        let (alphabet, mut all) = (&self.arena.network.alphabet, IndexVec::new());
        let every = Vec::from_iter(alphabet.actions());
        while let Some(premises) = open.first().map(|goal| goal.premises.clone()) {
            let alike: Vec<Goal>;
            (alike, open.raw) = std::mem::take(&mut open).into_iter().partition(|goal| goal.premises == premises);
            let (reliance, mut group) = (Reliance { premises, breakable: Vec::new() }, Vec::new());
            for (at, goal) in alike.iter().enumerate().filter(|own| own.1.ceasing.is_empty()) {
                let met = goal.met.map(|states| self.sets().intersection(states, goal.pending))?;
                group.extend((met.usual.is_empty() && !met.special.is_empty()).then_some((at, met)));
            }
            for (at, goal) in alike.iter().enumerate() {
                if group.len() > 1 && group.iter().any(|own| own.0 == at) {
                    let unmet = self.relevant(&goal.met, goal.pending)?.complement(self.sets())?;
                    let recurring = self.recurring(&reliance, &edges(&unmet, &every), goal.pending)?;
                    let recurring = alphabet.set(recurring.into_iter().map(|edge| edge.0));
                    group.retain(|own| own.0 == at || !own.1.special.iter().any(|step| recurring.contains(step.0)));
                }
            }
            if group.len() > 1 {
                let met = Steps::union(&Vec::from_iter(group.iter().map(|own| &own.1)), self.sets())?;
                let pending = self.sets().union_of(group.iter().map(|own| alike[own.0].pending))?;
                let name = format!("{} and the like", alike[group[0].0].name);
                all.push(Goal { name, met, pending, premises: reliance.premises, ceasing: Vec::new() });
            }
            let is_apart = |at: usize| group.len() < 2 || group.iter().all(|own| own.0 != at);
            all.extend(alike.into_iter().enumerate().filter(|own| is_apart(own.0)).map(|own| own.1));
        }
        Ok(all)
    }
    /// The steps of the environment that the premises of a goal allow only finitely often.
    fn resets_of(&mut self, goal: &Goal) -> Result<Steps> {
        let mut all = Vec::new();
        for &premise in &goal.premises {
            if self.arena.premises[premise].is_persistence() {
                all.push(self.resets(premise)?);
            }
        }
        let alphabet = &self.arena.network.alphabet;
        let resets = Steps::union(&Vec::from_iter(&all), self.sets())?;
        Steps::intersection(&[&resets, &Steps::taking(alphabet, |action| !alphabet.is_public(action))], self.sets())
    }

    /// A plan for a goal among the states of `set`, and the states in which it is pending and has none.
    fn serve(&mut self, goals: &Goals, id: GoalId, scope: &Scope, set: Set) -> Result<(Plan, Set)> {
        let goal = &goals.all[id];
        let rest = self.sets().intersection(set, goal.pending)?;
        if rest.is_empty() {
            return Ok((Plan::default(), rest));
        }
        let (met, resets) = (self.relevant(&goal.met, rest)?, self.resets_of(goal)?);
        let unmet = Steps::union(&[&met, &resets], self.sets())?.complement(self.sets())?;
        let meeting = Steps::intersection(&[&met, &scope.allowed], self.sets())?;
        let drift = self.moves(&edges(&unmet, &self.uncontrolled))?;
        let premises = goal.premises.iter().copied().filter(|&own| !self.arena.premises[own].is_persistence());
        let reliance =
            Reliance { premises: premises.chain(goal.ceasing.iter().copied()).collect(), breakable: Vec::new() };
        let task =
            Task { scope: Scope { meeting, ..scope.clone() }, unmet, drift, reliance, ceasing: goal.ceasing.clone() };
        let plan = self.plan(task, rest, !goals.must_yield(id))?;
        let lost = self.sets().difference(rest, plan.states)?;
        Ok((plan, lost))
    }
}

impl Search {
    /// `None` if the coordinator cannot stay inside `universe`.
    pub fn new(game: &mut Game, goals: Goals, universe: Set, is_reachable: bool) -> Result<Option<Self>> {
        let (mut scope, initial) = (Scope::new(game.allowed.clone()), game.arena.initial);
        scope.hurried = game.exposed;
        let mut region = game.keep(&mut scope, &game.arena.uncontrolled.clone(), universe, Set::EMPTY)?;
        if !game.sets().is_subset(initial, region)? {
            return Ok(None);
        } else if is_reachable && region != universe {
            region = game.reachable(region)?;
        }
        let (plans, idle) = (goals.all.iter().map(|_| Plan::default()).collect(), Plan::default());
        let hurried = game.sets().intersection(scope.hurried, region)?;
        Ok(Some(Search { goals, region, hurried, won: Set::EMPTY, plans, idle, core: None, is_reachable }))
    }

    /// Finds a core, a plan for one goal, or the way to the cores.
    pub fn step(&mut self, game: &mut Game) -> Result<Status> {
        let count = self.goals.recurring();
        let Some(core) = &self.core else {
            let rest = game.sets().difference(self.region, self.won)?;
            self.core = Some(self.core_in(game, rest, 0)?);
            return Ok(Status::Going);
        };
        if core.plans.len() == count {
            return self.finish(game, &core.clone());
        }
        let (goal, mut generation) = ((core.first + core.plans.len()) % count, game.sets().checkpoint());
        let (mut plan, mut lost) = game.serve(&self.goals, GoalId::new(goal), &core.scope, core.states)?;
        game.collect(&mut generation, plan.sets().chain([&mut lost]));
        if lost.is_empty() {
            self.core.as_mut().expect("it was there").plans.push(plan);
            return Ok(Status::Going);
        }
        let kept = game.sets().difference(core.states, lost)?;
        if self.goals.ceasing.is_none() {
            return self.restart(game, kept, goal);
        }
        self.core = Some(self.core_in(game, kept, goal)?);
        Ok(Status::Going)
    }

    fn restart(&mut self, game: &mut Game, region: Set, first: usize) -> Result<Status> {
        let Some(mut search) = Search::new(game, self.goals.clone(), region, self.is_reachable)? else {
            return Ok(Status::Lost);
        };
        search.core = Some(search.core_in(game, search.region, first)?);
        *self = search;
        Ok(Status::Going)
    }

    /// The largest part of `set` that can be kept, or left for what is won, without a step that must cease.
    fn core_in(&self, game: &mut Game, mut set: Set, first: usize) -> Result<Core> {
        let mut scope = Scope { hurried: self.hurried, ..Scope::new(game.allowed.clone()) };
        if let (Some(ceasing), Some(settle)) = (&self.goals.ceasing, self.goals.all.last()) {
            let lasting = game.resets_of(settle)?.complement(game.sets())?;
            let (drift, open) = (edges(&lasting, &game.uncontrolled), game.sets().complement(self.won)?);
            let (barred, others) = (game.taking(&drift, ceasing, open, set)?, ceasing.complement(game.sets())?);
            scope.hurried = game.sets().union(scope.hurried, barred)?;
            scope.allowed = Steps::intersection(&[&scope.allowed, &others], game.sets())?;
            let drift = game.moves(&drift)?;
            set = game.keep(&mut scope, &drift, set, self.won)?;
        }
        scope.bound = game.sets().union(set, self.won)?;
        Ok(Core { states: set, scope, plans: Vec::new(), first })
    }

    /// Adds a core whose goals all have plans, and the states from which the cores can be forced.
    fn finish(&mut self, game: &mut Game, core: &Core) -> Result<Status> {
        let (mut next, mut claimed) = (Search { core: None, won: core.scope.bound, ..self.clone() }, Vec::new());
        for (goal, plan) in (core.first..).zip(&core.plans) {
            next.plans[goal % core.plans.len()].extend(plan, game.sets())?;
            let released = game.sets().union_of([plan.free, plan.waiting, plan.hoping])?;
            claimed.push(game.sets().difference(plan.states, released)?);
        }
        // After a hidden step, the coordinator may not know that a goal is pending.
        let hidden = game.hidden(self.region)?;
        let (claimed, unknown) = (game.sets().union_of(claimed)?, hidden.after(game.sets(), self.region, core.states)?);
        let claimed = game.sets().difference(claimed, unknown)?;
        let unclaimed = game.sets().difference(core.states, claimed)?;
        let needy = game.needy(&core.scope, unclaimed)?;
        next.idle.extend(&game.keep_alive(&core.scope, needy)?, game.sets())?;
        if next.won != self.region {
            let (settle, rest) = (self.goals.all.last_idx(), game.sets().difference(self.region, next.won)?);
            let scope = Scope { hurried: self.hurried, bound: self.region, ..Scope::new(game.allowed.clone()) };
            let plan = game.serve(&self.goals, settle, &scope, rest)?.0;
            next.plans[settle].extend(&plan, game.sets())?;
            next.won = game.sets().union(next.won, plan.states)?;
        }
        if next.won == self.won {
            return self.restart(game, self.won, 0);
        }
        *self = next;
        Ok(if self.won == self.region { Status::Won } else { Status::Going })
    }
}
