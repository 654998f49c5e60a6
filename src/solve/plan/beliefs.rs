//! What the planner asks of a single belief.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use crate::base::error::Result;
use crate::model::{Action, State};
use crate::sets::arena::Arena;
use crate::sets::diagram::{Direction, Group, Set};

/// What the coordinator works towards.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    Goal(usize),
    /// A state in which the run may end.
    Ending,
}

pub struct Beliefs<'a, 'p> {
    pub arena: &'a mut Arena<'p>,
    /// Beliefs without marks from which the planner has found no way on. A superset is no better.
    pub dead: Vec<Set>,
    /// The states without a fact from which the coordinator cannot win, unless an assumption is broken.
    undoomed: Set,
    /// The states in which no premise is broken.
    binding: Set,
    /// The states without marks that a solution may visit, if they are known.
    pub region: Option<Set>,
    /// For each level, its values with all marks set, and with none. Empty where nothing changes.
    marking: Vec<Vec<State>>,
    unmarking: Vec<Vec<State>>,
    renamed: FxHashMap<(Set, bool), Set>,
    /// Whether some private or observed rules might fire for ever.
    pub may_stall: bool,
    /// The unseen rules that cannot.
    pub fleeting: Group,
}

impl<'a, 'p> Beliefs<'a, 'p> {
    pub fn new(arena: &'a mut Arena<'p>, doomed: &FixedBitSet) -> Result<Self> {
        let product = &mut arena.product;
        let (mut marking, mut unmarking) =
            (vec![Vec::new(); product.sets.levels()], vec![Vec::new(); product.sets.levels()]);
        for watch in arena.goals.iter().map(|goal| &goal.watch).filter(|watch| !watch.pending.is_empty()) {
            let same = Vec::from_iter(0..product.sets.size(watch.level) as State);
            (marking[watch.level], unmarking[watch.level]) = (same.clone(), same);
            for (&plain, &marked) in watch.pending.iter().zip(&watch.marked) {
                (marking[watch.level][plain as usize], unmarking[watch.level][marked as usize]) = (marked, plain);
            }
        }
        let binding = arena
            .contracts
            .iter()
            .try_fold(product.sets.full(), |all, one| product.sets.intersection(all, one.binding))?;
        let undoomed = product.with_facts(|fact| !doomed.contains(fact))?;
        let may_stall = !product.recurring(product.sets.full(), &arena.unblockable.rules)?.is_clear();
        let mut fleeting = &*arena.unseen.rules & &*arena.unblockable.rules;
        fleeting.difference_with(&product.recurring(product.sets.full(), &fleeting)?);
        let fleeting = product.relation.group(&fleeting);
        let renamed = FxHashMap::default();
        Ok(Beliefs {
            arena,
            dead: Vec::new(),
            undoomed,
            binding,
            region: None,
            marking,
            unmarking,
            renamed,
            may_stall,
            fleeting,
        })
    }

    pub fn confine(&mut self, region: Set) {
        self.region = Some(region);
    }

    pub fn start(&mut self) -> Result<Set> {
        self.enter(self.arena.product.initial, self.arena.must_end.is_none())
    }

    /// The belief right after a seen action that led to `image`.
    pub fn enter(&mut self, image: Set, new_round: bool) -> Result<Set> {
        let closed = self.arena.product.close(image, &self.arena.unseen)?;
        if !new_round {
            return Ok(closed);
        }
        let marked = self.rename(closed, true)?;
        self.arena.product.close(marked, &self.arena.unseen)
    }

    pub fn image(&mut self, belief: Set, action: Action) -> Result<Set> {
        self.arena.product.image_on(Direction::Forward, belief, action)
    }

    /// With all marks set, or with none.
    pub fn rename(&mut self, set: Set, marked: bool) -> Result<Set> {
        if let Some(&known) = self.renamed.get(&(set, marked)) {
            return Ok(known);
        }
        let result = self.arena.product.sets.rename(set, if marked { &self.marking } else { &self.unmarking })?;
        self.renamed.insert((set, marked), result);
        Ok(result)
    }

    /// The states of `set` that still owe the target.
    pub fn owing(&mut self, set: Set, target: Target) -> Result<Set> {
        match target {
            Target::Goal(goal) => self.arena.owed(set, goal, &self.arena.goals[goal].watch.marked.clone()),
            Target::Ending => {
                // A run cannot end in a state that it only passes through.
                let set = self.arena.product.close(set, &self.arena.unseen)?;
                let set = self.arena.product.stuck(set, &self.fleeting)?;
                let set = self.arena.product.sets.intersection(set, self.binding)?;
                self.arena.product.sets.intersection(set, self.arena.bad_endings)
            }
        }
    }

    /// The goals that some state of `set` still owes in this round.
    pub fn owed(&mut self, set: Set) -> Result<Vec<usize>> {
        let Arena { product, goals, contracts, .. } = &mut *self.arena;
        let mut owed = Vec::new();
        let mut last = None;
        for (position, goal) in goals.iter().enumerate().filter(|(_, goal)| !goal.watch.marked.is_empty()) {
            if last.as_ref().is_none_or(|(contract, _)| *contract != goal.contract) {
                let binding = product.sets.intersection(set, contracts[goal.contract].binding)?;
                last = Some((goal.contract, product.survey(binding)?));
            }
            let holds = |fact| last.as_ref().is_some_and(|(_, survey)| survey.facts.contains(fact));
            let marked = goal.watch.marked.iter().any(|&value| holds(product.relation.fact(goal.watch.level, value)));
            owed.extend(marked.then_some(position));
        }
        product.sets.spend(goals.len() / 4)?;
        Ok(owed)
    }

    /// Whether an edge with this image may end the round.
    pub fn ends_round(&mut self, image: Set) -> Result<bool> {
        Ok(self.arena.must_end.is_none() && self.owed(image)?.is_empty())
    }

    /// Whether nothing known speaks against a belief, whatever the environment does on its own.
    pub fn is_viable(&mut self, belief: Set) -> Result<bool> {
        let product = &mut self.arena.product;
        let all = product.close(belief, &self.arena.uncontrolled)?;
        if !product.sets.covers(self.undoomed, all)? {
            let binding = product.sets.intersection(all, self.binding)?;
            if !product.sets.covers(self.undoomed, binding)? {
                return Ok(false);
            }
            // A goal with fewer premises is owed in more states.
            for goal in self.arena.goals.iter().filter(|_| self.arena.must_end.is_none()) {
                let binding = product.sets.intersection(all, self.arena.contracts[goal.contract].binding)?;
                if product.survey(binding)?.facts.contains(product.relation.fact(goal.watch.level, goal.watch.broken()))
                {
                    return Ok(false);
                }
            }
        }
        if self.region.is_none() && self.dead.is_empty() {
            return Ok(true);
        }
        let plain = self.rename(belief, false)?;
        let sets = &mut self.arena.product.sets;
        sets.spend(self.dead.len())?;
        for &dead in &self.dead {
            if sets.covers(plain, dead)? {
                return Ok(false);
            }
        }
        self.region.map_or(Ok(true), |region| sets.covers(region, plain))
    }

    pub fn may_take(&mut self, belief: Set, action: Action) -> Result<bool> {
        let image = self.image(belief, action)?;
        let entry = self.enter(image, false)?;
        self.is_viable(entry)
    }

    /// Remembers a dead end.
    pub fn bury(&mut self, belief: Set) -> Result<()> {
        let plain = self.rename(belief, false)?;
        self.dead.push(plain);
        Ok(())
    }

    /// The unseen rules, with those among `loops` that may have fired unnoticed in `belief`.
    pub fn ignored(&mut self, belief: Set, loops: &Group) -> Result<Group> {
        let Arena { product, unseen, unblockable, .. } = &mut *self.arena;
        let missed = &(&product.survey(belief)?.enabled & &*loops.rules) & &*unblockable.rules;
        let mut rules = (*unseen.rules).clone();
        let actions = missed.difference(&unseen.rules).filter_map(|rule| product.action(rule));
        actions.for_each(|action| rules.extend(product.rules_of(action).iter().copied()));
        Ok(product.relation.group(&rules))
    }

    /// The seen actions that some state of `belief` enables, sorted.
    pub fn possible(&mut self, belief: Set) -> Result<Vec<Action>> {
        let survey = self.arena.product.survey(belief)?;
        let rules = survey.enabled.difference(&self.arena.unseen.rules);
        let mut actions = Vec::from_iter(rules.filter_map(|rule| self.arena.product.action(rule)));
        self.arena.product.sets.spend(actions.len() / 4)?;
        actions.sort_unstable();
        actions.dedup();
        Ok(actions)
    }
}
