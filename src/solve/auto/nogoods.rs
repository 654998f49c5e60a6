//! A search for a trap, state by state, that learns from each state in which the coordinator loses.
//!
//! The environment follows a fixed priority among its moves, and the coordinator, who sees everything,
//! tries all of its own. A lost state is widened by regression to a *nogood*: some values for each
//! level, any choice of which loses for the same reason. Later states are looked up among those, as in
//! conflict-driven search for dead ends (Steinmetz and Hoffmann, AAAI 2016). So the search need not tell
//! apart what the reason does not, such as who has taken a place that is no longer free.
//!
//! The result is only a proposal.

use std::hash::BuildHasher;

use fixedbitset::FixedBitSet;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::base::error::Result;
use crate::base::tuning::LONGEST_PLAY;
use crate::check::certify::Nogood;
use crate::model::{Budget, State, graph};
use crate::sets::arena::Arena;
use crate::sets::diagram::{Relation, Set, Step};
use crate::sets::former::Product;

/// The nogoods for the priority that `seed` picks. There are none if the coordinator escapes.
pub fn trap(arena: &Arena, seed: u64, budget: &Budget) -> Result<Vec<Nogood>> {
    let mut search = Search::new(arena, seed, budget)?;
    let root = search.visit(&arena.product.sets.first(arena.product.initial))?;
    Ok(root.map_or(Vec::new(), |_| search.nogoods))
}

/// The states of `nogoods` in layers. A reason leads to an earlier layer, unless it lies on a cycle.
pub fn layers(product: &mut Product, nogoods: &[Nogood]) -> Result<Vec<Set>> {
    let mut layers = Vec::new();
    for (nogood, rank) in nogoods.iter().zip(ranks(nogoods)) {
        let states = nogood.states(product)?;
        layers.resize(layers.len().max(rank + 1), Set::EMPTY);
        layers[rank] = product.sets.union(layers[rank], states)?;
    }
    Ok(layers)
}

/// For each nogood, the longest chain of reasons below it. Those on one cycle count as one.
fn ranks(nogoods: &[Nogood]) -> Vec<usize> {
    let part = graph::components(nogoods.len(), |position| nogoods[position].reasons.iter().map(|reason| reason.1));
    let mut links = Vec::new();
    for (nogood, &own) in nogoods.iter().zip(&part) {
        links.extend(nogood.reasons.iter().map(|&(_, reason)| (own as usize, part[reason] as usize)));
    }
    links.sort_unstable();
    let mut ranks = vec![0; nogoods.len()];
    for (own, below) in links.into_iter().filter(|link| link.0 != link.1) {
        ranks[own] = ranks[own].max(ranks[below] + 1);
    }
    part.iter().map(|&own| ranks[own as usize]).collect()
}

struct Search<'a> {
    arena: &'a Arena<'a>,
    relation: &'a Relation,
    budget: &'a Budget,
    seed: u64,
    /// The environment's rules, the most urgent first.
    unblockable: Vec<usize>,
    nogoods: Vec<Nogood>,
    /// For each fact, the nogoods that allow it.
    allowing: Vec<FixedBitSet>,
    /// The facts without a mark.
    plain: FixedBitSet,
    /// The states on the way to the one at hand.
    play: IndexMap<Vec<State>, Visit, FxBuildHasher>,
}

struct Visit {
    /// The position that the state's nogood will have.
    position: usize,
    /// The rule by which the play goes on.
    rule: usize,
}

impl<'a> Search<'a> {
    /// The first nogoods are those in which a goal is broken for good.
    fn new(arena: &'a Arena<'a>, seed: u64, budget: &'a Budget) -> Result<Self> {
        let relation = &arena.product.relation;
        let channel =
            |rule| arena.product.action(rule).and_then(|action| arena.alphabet().name(action).split('.').next());
        let mut unblockable = Vec::from_iter(arena.unblockable.rules.ones());
        unblockable.sort_by_cached_key(|&rule| (shuffled(seed, channel(rule)), shuffled(seed, rule)));
        budget.spend(4 * relation.len() + relation.fact_count())?;
        let mut plain = FixedBitSet::with_capacity(relation.fact_count());
        plain.insert_range(..);
        for watch in arena.goals.iter().map(|goal| &goal.watch).chain(&arena.premises) {
            watch.marked.iter().for_each(|&value| plain.remove(relation.fact(watch.level, value)));
        }
        let (allowing, play) = (vec![FixedBitSet::new(); relation.fact_count()], IndexMap::default());
        let mut search =
            Search { arena, relation, budget, seed, unblockable, nogoods: Vec::new(), allowing, plain, play };
        let mut endings = arena.hopeless_endings();
        endings.retain(|ending| !ending.1.is_empty());
        for goal in &arena.goals {
            let mut nogood = search.everything();
            search.restrict(&mut nogood, goal.watch.level, |value| value == goal.watch.broken());
            for watch in arena.contracts[goal.contract].premises.iter().map(|&premise| &arena.premises[premise]) {
                nogood.facts.remove(relation.fact(watch.level, watch.broken()));
            }
            // If a run may end, that must be no way out either.
            for ending in endings.iter().map(Some).chain(arena.ending.is_none().then_some(None)) {
                let mut nogood = nogood.clone();
                if let Some((level, hopeless)) = ending {
                    search.restrict(&mut nogood, *level, |value| hopeless.contains(&value));
                }
                search.nogoods.push(nogood);
                search.learn(search.nogoods.len() - 1)?;
            }
        }
        Ok(search)
    }

    /// The position of a nogood with `state`, or `None` if the coordinator escapes.
    fn visit(&mut self, state: &[State]) -> Result<Option<usize>> {
        if let Some(known) = self.look_up(state, &[])? {
            return Ok(Some(known));
        } else if let Some(earlier) = self.play.get_index_of(state) {
            return self.close_cycle(earlier);
        } else if self.play.len() > LONGEST_PLAY {
            return Ok(None);
        }
        self.budget.spend(self.relation.len())?;
        let (position, mut nogood) = (self.nogoods.len(), self.everything());
        self.nogoods.push(Nogood::default());
        self.play.insert(state.to_vec(), Visit { position, rule: 0 });
        let own = Vec::from_iter(self.unblockable.iter().copied().filter(|&rule| self.is_enabled(state, rule)));
        if !(if own.is_empty() {
            self.corner(state, &mut nogood)
        } else {
            self.follow(state, &own, true, &mut nogood)
        })? {
            return Ok(None);
        }
        self.play.pop();
        self.nogoods[position] = nogood;
        self.learn(position).map(|()| Some(position))
    }

    /// The play has come back to an `earlier` state. That loses if a goal was owed all along.
    fn close_cycle(&mut self, earlier: usize) -> Result<Option<usize>> {
        let (cycle, mut guess, mut owes) = (&self.play[earlier..], self.everything(), false);
        let Some((state, &Visit { position, .. })) = cycle.first() else { return Ok(None) };
        self.budget.spend(cycle.len() * (2 + state.len() / 8) + state.len())?;
        let mut marked = state.clone();
        self.arena.goals.iter().for_each(|goal| marked[goal.watch.level] = goal.watch.marking(state[goal.watch.level]));
        let after = cycle.values().fold(marked, |state, visit| self.outcome(&state, visit.rule));
        for watch in self.arena.goals.iter().map(|goal| &goal.watch).filter(|it| it.owing().contains(&after[it.level]))
        {
            self.restrict(&mut guess, watch.level, |value| watch.marking(value) >= watch.broken());
            owes = true;
        }
        // The nogood of that state is not known yet. The checker drops what this guess lets in wrongly.
        self.nogoods[position] = guess;
        Ok(owes.then_some(position))
    }

    /// Whether the coordinator loses by every offer in a state in which the environment cannot move.
    fn corner(&mut self, state: &[State], nogood: &mut Nogood) -> Result<bool> {
        let (arena, product) = (self.arena, &self.arena.product);
        if let Some(parts) = &arena.ending {
            let Some((level, good)) = parts.iter().find(|part| !part.1.contains(&state[part.0])) else {
                return Ok(false);
            };
            self.restrict(nogood, *level, |value| !good.contains(&value));
        }
        let mut disabled = self.unblockable.clone();
        for rules in arena.alphabet().public().map(|action| product.rules_of(action)) {
            let enabled = Vec::from_iter(rules.iter().copied().filter(|&rule| self.is_enabled(state, rule)));
            if enabled.is_empty() {
                disabled.extend(rules);
            } else if !self.follow(state, &enabled, rules.len() > 1, nogood)? {
                return Ok(false);
            }
        }
        self.keep_disabled(state, &disabled, nogood)?;
        Ok(true)
    }

    /// Whether the environment wins by one of some enabled rules. If so, narrows `nogood` to the states from
    /// which that rule does the same, or, unless it is `needed`, cannot fire.
    fn follow(&mut self, state: &[State], rules: &[usize], needed: bool, nogood: &mut Nogood) -> Result<bool> {
        let mut known = None;
        for &rule in rules {
            if known.is_none() {
                known = self.look_up(state, self.relation.steps_of(rule))?.map(|target| (rule, target));
            }
        }
        if known.is_none() {
            let keeps = |rule: &usize| self.keeps_premises(state, &self.outcome(state, *rule));
            let rule = rules.iter().copied().find(keeps).unwrap_or(rules[0]);
            self.play[state].rule = rule;
            known = self.visit(&self.outcome(state, rule))?.map(|target| (rule, target));
        }
        let Some((rule, target)) = known else { return Ok(false) };
        let mut sources = self.nogoods[target].facts.clone();
        for step in self.steps(self.relation.steps_of(rule)) {
            let facts = self.relation.facts_of(step.level);
            self.budget.spend(facts.len())?;
            let leads = |value| match step.leaving(value) {
                [] => !needed,
                moves => moves.iter().any(|pair| sources.contains(facts.start + pair.1 as usize)),
            };
            let values = Vec::from_iter((0..facts.len() as State).map(leads));
            facts.zip(values).for_each(|(fact, allowed)| sources.set(fact, allowed));
        }
        nogood.facts.intersect_with(&sources);
        nogood.reasons.push((rule, target));
        Ok(true)
    }

    /// Narrows `nogood` so that `rules` stay disabled, on few levels.
    fn keep_disabled(&self, state: &[State], rules: &[usize], nogood: &mut Nogood) -> Result<()> {
        let blockers = |rule: usize| {
            self.steps(self.relation.guards_of(rule)).filter(|step| step.leaving(state[step.level]).is_empty())
        };
        let mut votes = vec![0; state.len()];
        rules.iter().flat_map(|&rule| blockers(rule)).for_each(|step| votes[step.level] += 1);
        let mut rules = rules.to_vec();
        rules.sort_by_cached_key(|&rule| blockers(rule).count());
        self.budget.spend(4 * rules.len())?;
        for rule in rules {
            let is_done =
                |step: &Step| step.sources().all(|value| !nogood.facts[self.relation.fact(step.level, value)]);
            if let Some(step) = blockers(rule).max_by_key(|step| (is_done(step), votes[step.level])) {
                step.sources().for_each(|value| nogood.facts.remove(self.relation.fact(step.level, value)));
            }
        }
        Ok(())
    }

    /// The first nogood with a state that `steps` can lead to.
    fn look_up(&self, state: &[State], steps: &[u32]) -> Result<Option<usize>> {
        let mut steps = self.steps(steps).peekable();
        let mut left = FixedBitSet::with_capacity(self.nogoods.len());
        left.insert_range(..);
        self.budget.spend(state.len() * (2 + self.nogoods.len() / 1024) / 2)?;
        for (level, &value) in state.iter().enumerate() {
            let allowing = |value: State| &self.allowing[self.relation.fact(level, value)];
            match steps.next_if(|step| step.level == level) {
                Some(step) => {
                    left &= step.leaving(value).iter().fold(FixedBitSet::new(), |all, m| &all | allowing(m.1))
                }
                None => left &= allowing(value),
            }
        }
        Ok(left.minimum())
    }

    /// Lets later states be looked up in a nogood.
    fn learn(&mut self, position: usize) -> Result<()> {
        let facts = &self.nogoods[position].facts;
        facts.ones().for_each(|fact| self.allowing[fact].grow_and_insert(position));
        self.budget.spend(facts.len() / 4)
    }

    /// The state after an enabled rule. Where a level has a choice, the seed makes it.
    fn outcome(&self, state: &[State], rule: usize) -> Vec<State> {
        let mut next = state.to_vec();
        for step in self.steps(self.relation.steps_of(rule)) {
            let moves = step.leaving(state[step.level]);
            next[step.level] = moves[shuffled(self.seed, moves.len()) as usize % moves.len()].1;
        }
        next
    }

    fn keeps_premises(&self, state: &[State], next: &[State]) -> bool {
        self.arena
            .premises
            .iter()
            .all(|watch| next[watch.level] != watch.broken() || state[watch.level] == watch.broken())
    }

    fn is_enabled(&self, state: &[State], rule: usize) -> bool {
        self.steps(self.relation.guards_of(rule)).all(|step| !step.leaving(state[step.level]).is_empty())
    }

    fn steps<'s>(&self, steps: &'s [u32]) -> impl Iterator<Item = &'a Step> + use<'a, 's> {
        let all = self.relation.steps();
        steps.iter().map(move |&step| &all[step as usize])
    }

    fn everything(&self) -> Nogood {
        Nogood { facts: self.plain.clone(), reasons: Vec::new() }
    }

    fn restrict(&self, nogood: &mut Nogood, level: usize, keep: impl Fn(State) -> bool) {
        (0..)
            .zip(self.relation.facts_of(level))
            .filter(|fact| !keep(fact.0))
            .for_each(|fact| nogood.facts.remove(fact.1));
    }
}

/// A number that is random, but the same for one seed and key.
fn shuffled(seed: u64, key: impl std::hash::Hash) -> u64 {
    fastrand::Rng::with_seed(FxBuildHasher.hash_one((seed, key))).u64(..)
}
