//! The game in which the coordinator sees everything, solved backwards on sets.
//!
//! A coordinator that sees less does no better, so its beliefs must stay inside the winning
//! region. Where little is hidden, the winning strategy itself becomes a coordinator with
//! [`variables`]. The fixpoints are those of GR(1) synthesis (Piterman, Pnueli and Sa'ar, VMCAI
//! 2006), with one more way to make progress: a fair environment takes an offer that stays
//! enabled. Only wins that break no goal on the way are sought. Every result is a proposal.

mod guards;
mod trackers;
mod variables;

pub use variables::coordinator;

use crate::arena::{Arena, Goal, Watch, doomed_facts};
use crate::diagram::Direction::{Backward, Forward};
use crate::diagram::{Group, Set};
use crate::error::Result;
use crate::model::{Action, Budget, State};
use crate::product::Product;

/// States that are equally far from a goal.
pub struct Layer {
    pub states: Set,
    /// Those among them in which something must be offered.
    pub needy: Set,
    /// Where an offered action must lead.
    pub into: Set,
    /// The premise that the coordinator waits for. It is marked in all three sets.
    pub premise: Option<usize>,
}

pub struct Strategy {
    pub region: Set,
    /// The goals that can be pending, each with its layers. The goal is marked in those.
    pub goals: Vec<(usize, Vec<Layer>)>,
}

pub struct Solver<'a, 'p> {
    arena: &'a mut Arena<'p>,
    /// The public rules whose action has at most one outcome in a state, and the other public actions.
    certain: Group,
    uncertain: Vec<Action>,
    all: Group,
}

impl<'a, 'p> Solver<'a, 'p> {
    pub fn new(arena: &'a mut Arena<'p>) -> Self {
        let (certain, uncertain) = arena.certain_rules();
        let all = arena.product.relation.group(&(&*arena.public.rules | &*arena.uncontrolled.rules));
        Solver { arena, certain, uncertain, all }
    }

    /// The states without marks or doomed facts. With `reachable`, only those that are reached through such states.
    fn universe(&mut self, reachable: bool) -> Result<Set> {
        let (doomed, plain) = (doomed_facts(self.arena)?, self.arena.plain()?);
        let Arena { product, contracts, goals, must_end, .. } = &mut *self.arena;
        let allowed = |level| {
            let facts = (0..).zip(product.relation.facts_of(level));
            (level, Vec::from_iter(facts.filter(|&(_, fact)| !doomed.contains(fact)).map(|entry| entry.0 as State)))
        };
        let mut lawful = product.cube(Vec::from_iter((0..product.sets.levels()).map(allowed)))?;
        // Doom is excused where a premise is broken, but each goal only by its own premises.
        let binding = contracts.iter().try_fold(plain, |all, one| product.sets.intersection(all, one.binding))?;
        let mut excused = product.sets.difference(plain, binding)?;
        for goal in goals.iter().filter(|_| must_end.is_none() && contracts.len() > 1) {
            let broken =
                product.sets.select(contracts[goal.contract].binding, goal.watch.level, &[goal.watch.broken()])?;
            excused = product.sets.difference(excused, broken)?;
        }
        lawful = product.sets.intersection(lawful, plain)?;
        lawful = product.sets.union(lawful, excused)?;
        if !reachable {
            return Ok(lawful);
        }
        self.reachable(lawful)
    }

    /// The part of `region` that is reached from the start without leaving it.
    fn reachable(&mut self, region: Set) -> Result<Set> {
        let product = &mut self.arena.product;
        let start = product.sets.intersection(product.initial, region)?;
        product.sets.saturate(&product.relation, Forward, start, region, &self.all)
    }

    /// The states in which the coordinator can stay safe while each goal stays within reach of a helpful
    /// environment. `None` if the start is not among them.
    pub fn hopeful(&mut self, reachable: bool, budget: &Budget) -> Result<Option<Set>> {
        let mut region = self.universe(reachable)?;
        loop {
            self.arena.report("the states from which the goals are within reach", region, budget)?;
            let Some(safe) = self.safe(region)? else { return Ok(None) };
            region = safe;
            let Arena { product, goals, contracts, must_end, bad_endings, .. } = &mut *self.arena;
            // The states of `within` that can reach one outside `owing`, or one in which nothing is owed.
            let reach = |product: &mut Product, within: Set, owing: Set, contract: usize| {
                let owing = product.sets.intersection(owing, contracts[contract].binding)?;
                let owing = product.sets.intersection(owing, *bad_endings)?;
                let met = product.sets.difference(within, owing)?;
                product.sets.saturate(&product.relation, Backward, met, within, &self.all)
            };
            if let Some(contract) = *must_end {
                region = reach(product, region, region, contract)?;
            }
            for Goal { watch, contract, .. } in goals.iter().filter(|goal| !goal.watch.pending.is_empty()) {
                let within = watch.with_marks(product, region)?;
                let owing = product.sets.select(within, watch.level, &watch.marked)?;
                let good = reach(product, within, owing, *contract)?;
                let good = watch.mark(product, Backward, good)?;
                region = product.sets.intersection(region, good)?;
            }
            if region == safe {
                return Ok(Some(region));
            }
        }
    }

    /// A way to meet every goal from the start.
    pub fn strategy(&mut self, reachable: bool, budget: &Budget) -> Result<Option<Strategy>> {
        let Some(mut region) = self.hopeful(reachable, budget)? else { return Ok(None) };
        let rules = self.arena.unblockable.rules.clone();
        loop {
            let Some(safe) = self.safe(region)? else { return Ok(None) };
            let safe = self.reachable(safe)?;
            let may_stall = !self.arena.product.recurring(safe, &rules)?.is_clear();
            let mut strategy = Strategy { region: safe, goals: Vec::new() };
            region = safe;
            for goal in 0..self.arena.goals.len() {
                let watch = self.arena.goals[goal].watch.clone();
                if watch.pending.is_empty() {
                    continue;
                }
                let what = format!("the states from which `{}` can be forced", self.arena.name(watch.level));
                self.arena.report(&what, region, budget)?;
                let (won, layers) = self.force(goal, &watch, region, may_stall)?;
                let product = &mut self.arena.product;
                let won = watch.mark(product, Backward, won)?;
                region = product.sets.intersection(region, won)?;
                if !product.sets.covers(region, product.initial)? {
                    return Ok(None);
                }
                strategy.goals.push((goal, layers));
            }
            if region == safe {
                return Ok(Some(strategy));
            }
        }
    }

    /// The states from which a goal can be forced to lose its mark inside `region`, and their layers.
    fn force(&mut self, goal: usize, watch: &Watch, region: Set, may_stall: bool) -> Result<(Set, Vec<Layer>)> {
        let within = watch.with_marks(&mut self.arena.product, region)?;
        let mut rest = self.arena.owed(within, goal, &watch.marked)?;
        let mut won = self.arena.product.sets.difference(within, rest)?;
        let mut layers = vec![Layer { states: won, needy: self.arena.dead_ends(won)?, into: within, premise: None }];
        let premises = self.arena.contracts[self.arena.goals[goal].contract].premises.clone();
        // After a round without progress, the coordinator waits for each premise in turn.
        let mut waits = premises.iter().cycle();
        let mut idle_rounds = 0;
        while !rest.is_empty() && idle_rounds <= premises.len() {
            let premise = if idle_rounds > 0 { waits.next().copied() } else { None };
            let (states, layer) = match premise {
                Some(premise) => self.wait(premise, rest, won)?,
                None => self.advance(rest, won, may_stall).map(|layer| (layer.states, layer))?,
            };
            if states.is_empty() {
                idle_rounds += 1;
                continue;
            }
            let sets = &mut self.arena.product.sets;
            (won, rest, idle_rounds) = (sets.union(won, states)?, sets.difference(rest, states)?, 0);
            layers.push(layer);
        }
        Ok((won, layers))
    }

    /// States of `rest` from which `won` is reached by one offer, or by the environment's own moves.
    fn advance(&mut self, rest: Set, won: Set, may_stall: bool) -> Result<Layer> {
        let offering = self.offering(won)?;
        let ready = self.arena.product.sets.intersection(rest, offering)?;
        let mut states = Set::EMPTY;
        if !may_stall {
            states = self.stay(rest, won, Some(offering))?;
        } else if self.arena.specification.fairness {
            states = self.stay(ready, won, Some(offering))?;
        }
        if states.is_empty() && may_stall {
            let lost = self.leaving(rest, won, offering)?;
            states = self.arena.product.sets.difference(rest, lost)?;
        }
        Ok(Layer { states, needy: self.arena.product.sets.intersection(states, ready)?, into: won, premise: None })
    }

    /// States of `rest` from which a premise stays unmet until `won` is reached.
    fn wait(&mut self, premise: usize, rest: Set, won: Set) -> Result<(Set, Layer)> {
        let (watch, product) = (self.arena.premises[premise].clone(), &mut self.arena.product);
        let (marked, won) = (watch.mark(product, Forward, rest)?, watch.with_marks(product, won)?);
        let unmet = product.sets.select(marked, watch.level, &watch.owing())?;
        let states = self.stay(unmet, won, None)?;
        let (needy, product) = (self.arena.dead_ends(states)?, &mut self.arena.product);
        let (plain, into) = (watch.mark(product, Backward, states)?, product.sets.union(states, won)?);
        Ok((product.sets.intersection(plain, rest)?, Layer { states, needy, into, premise: Some(premise) }))
    }

    /// The part of `region` that the coordinator never has to leave, if the start is in it.
    fn safe(&mut self, mut region: Set) -> Result<Option<Set>> {
        while self.arena.product.sets.covers(region, self.arena.product.initial)? {
            let smaller = self.shrink(region, Set::EMPTY, None)?;
            if std::mem::replace(&mut region, smaller) == smaller {
                return Ok(Some(region));
            }
        }
        Ok(None)
    }

    /// The part of `set` that a run need only leave for `exits`. `offering` has the states with an acceptable
    /// offer; without it, any offer that stays inside will do.
    fn stay(&mut self, mut set: Set, exits: Set, offering: Option<Set>) -> Result<Set> {
        loop {
            let smaller = self.shrink(set, exits, offering)?;
            if std::mem::replace(&mut set, smaller) == smaller || offering.is_some() {
                return Ok(set);
            }
        }
    }

    fn shrink(&mut self, set: Set, exits: Set, offering: Option<Set>) -> Result<Set> {
        if set.is_empty() {
            return Ok(set);
        }
        let inside = self.arena.product.sets.union(set, exits)?;
        let offering = offering.map_or_else(|| self.offering(inside), Ok)?;
        let lost = self.leaving(set, inside, offering)?;
        let Arena { product, uncontrolled, .. } = &mut *self.arena;
        let lost = product.sets.saturate(&product.relation, Backward, lost, set, uncontrolled)?;
        product.sets.difference(set, lost)
    }

    /// The states of `set` in which the environment can step out of `inside`, or the run ends badly for lack of an offer.
    fn leaving(&mut self, set: Set, inside: Set, offering: Set) -> Result<Set> {
        let silent = self.arena.product.sets.difference(set, offering)?;
        let stuck = self.arena.dead_ends(silent)?;
        let Arena { product, uncontrolled, .. } = &mut *self.arena;
        let next = product.images(Forward, set, uncontrolled)?;
        let outside = product.sets.difference(next, inside)?;
        let exposed = product.images(Backward, outside, uncontrolled)?;
        let exposed = product.sets.intersection(exposed, set)?;
        product.sets.union(exposed, stuck)
    }

    /// The states in which some public action is enabled and can only lead into `set`.
    fn offering(&mut self, set: Set) -> Result<Set> {
        let mut all = self.arena.product.images(Backward, set, &self.certain)?;
        for &action in &self.uncertain {
            let own = self.arena.surely_into(set, action)?;
            all = self.arena.product.sets.union(all, own)?;
        }
        Ok(all)
    }
}
