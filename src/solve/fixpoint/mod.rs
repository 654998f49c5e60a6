//! The game in which the coordinator sees everything, solved backwards on sets.
//!
//! A coordinator that sees less does no better, so its beliefs must stay inside the winning
//! region. Where little is hidden, the winning strategy itself becomes a coordinator with
//! [`variables`]. The fixpoints are those of GR(1) synthesis (Piterman, Pnueli and Sa'ar, VMCAI
//! 2006), with one more way to make progress: a fair environment takes an offer that stays
//! enabled. Only wins that break no goal on the way are sought. Every result is a proposal.

mod dispatch;
mod guards;
mod layers;
#[cfg(test)]
mod tests;
mod trackers;
mod variables;

use layers::Layer;
pub use variables::coordinator;

use std::rc::Rc;

use crate::base::error::Result;
use crate::model::{Action, Budget};
use crate::sets::arena::{Arena, Goal, doomed_facts};
use crate::sets::diagram::Direction::{Backward, Forward};
use crate::sets::diagram::{Group, Set};
use crate::sets::former::Product;

/// A strategy, or as much of one as has been found.
pub struct Strategy {
    region: Set,
    /// The goals that can be pending, each with its layers. The goal is marked in those.
    goals: Vec<(usize, Vec<Layer>)>,
    /// The part of `region` from which those goals can be forced.
    won: Set,
    /// The states in which something is offered though no goal has the turn, and the run could go on without.
    eager: Set,
}

impl Strategy {
    /// The start of a search in what [`Solver::hopeful`] has given.
    pub fn within(region: Set) -> Self {
        Strategy { region: Set::EMPTY, goals: Vec::new(), won: region, eager: Set::EMPTY }
    }
}

/// Some public actions.
struct Offers {
    /// The rules of those that have at most one outcome in a state, and the other actions.
    certain: Group,
    uncertain: Vec<Action>,
}

pub struct Solver<'a, 'p> {
    arena: &'a mut Arena<'p>,
    public: Rc<Offers>,
    all: Group,
    /// For each premise, whether it is like `GF p -> GF q`, and so answers only those who keep trying.
    needs_retries: Vec<bool>,
}

impl<'a, 'p> Solver<'a, 'p> {
    pub fn new(arena: &'a mut Arena<'p>) -> Self {
        let (certain, uncertain) = arena.certain_rules();
        let all = arena.product.relation.group(&(&*arena.public.rules | &*arena.uncontrolled.rules));
        // Other premises with several states are watched as they are stated.
        let stated = arena.contracts.iter().flat_map(|contract| &contract.conditions).filter_map(|one| one.level);
        let stated = rustc_hash::FxHashSet::from_iter(stated);
        let watches = arena.premises.iter();
        let needs_retries = watches.map(|one| one.automaton.edges.len() > 1 && !stated.contains(&one.level)).collect();
        Solver { arena, public: Rc::new(Offers { certain, uncertain }), all, needs_retries }
    }

    /// The states without marks or doomed facts.
    fn lawful(&mut self) -> Result<Set> {
        let (doomed, plain) = (doomed_facts(self.arena)?, self.arena.plain()?);
        let Arena { product, contracts, goals, must_end, .. } = &mut *self.arena;
        let mut lawful = product.with_facts(|fact| !doomed.contains(fact))?;
        // Doom is excused where a premise is broken, but each goal only by its own premises.
        let binding = contracts.iter().try_fold(plain, |all, one| product.sets.intersection(all, one.binding))?;
        let mut excused = product.sets.difference(plain, binding)?;
        for goal in goals.iter().filter(|_| must_end.is_none() && contracts.len() > 1) {
            let broken =
                product.sets.select(contracts[goal.contract].binding, goal.watch.level, &[goal.watch.broken()])?;
            excused = product.sets.difference(excused, broken)?;
        }
        lawful = product.sets.intersection(lawful, plain)?;
        product.sets.union(lawful, excused)
    }

    /// The states in which the coordinator can stay safe while each goal stays within reach of a helpful
    /// environment. `None` if the start is not among them. With `reachable`, it leaves out those that cannot be reached.
    pub fn hopeful(&mut self, reachable: bool, budget: &Budget) -> Result<Option<Set>> {
        let lawful = self.lawful()?;
        let universe = if reachable { self.arena.reachable(lawful)? } else { lawful };
        self.hopeful_among(universe, budget)
    }

    pub fn hopeful_among(&mut self, mut region: Set, budget: &Budget) -> Result<Option<Set>> {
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

    /// Completes a way to meet every goal from the start, if there is one. After an error it can go on where it was.
    pub fn complete(&mut self, strategy: &mut Strategy, budget: &Budget) -> Result<bool> {
        loop {
            let mut later = strategy.goals.last().map_or(0, |last| last.0 + 1)..self.arena.goals.len();
            let next = later.find(|&goal| !self.arena.goals[goal].watch.pending.is_empty());
            if let Some(goal) = next.filter(|_| !strategy.region.is_empty()) {
                let watch = self.arena.goals[goal].watch.clone();
                let what = format!("the states from which `{}` can be forced", self.arena.name(watch.level));
                self.arena.report(&what, strategy.won, budget)?;
                let (won, layers) = self.force(goal, &watch, strategy.won)?;
                let product = &mut self.arena.product;
                let won = watch.mark(product, Backward, won)?;
                let won = product.sets.intersection(strategy.won, won)?;
                if !product.sets.covers(won, product.initial)? {
                    return Ok(false);
                }
                strategy.won = won;
                strategy.goals.push((goal, layers));
            } else if strategy.won == strategy.region {
                return Ok(true);
            } else {
                let Some(safe) = self.safe(strategy.won)? else { return Ok(false) };
                let region = self.arena.reachable(safe)?;
                *strategy = Strategy { region, ..Strategy::within(region) };
            }
        }
    }

    /// Whether the turn is needless, because no public action can recur while a goal is owed.
    pub fn is_fair_anyhow(&mut self) -> Result<bool> {
        let lawful = self.lawful()?;
        for goal in 0..self.arena.goals.len() {
            let owed = self.marked(goal, lawful)?;
            if !self.arena.product.recurring(owed, &self.all.rules)?.is_disjoint(&self.arena.public.rules) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The strategy that offers something safe whenever a goal is pending. It heeds no goal, so it may well be wrong.
    pub fn eager(&mut self, universe: Set) -> Result<Option<Strategy>> {
        let Some(region) = self.safe(universe)? else { return Ok(None) };
        let (offering, mut eager) = (self.offering(region)?, Set::EMPTY);
        let Arena { product, goals, .. } = &mut *self.arena;
        for Goal { watch, .. } in goals {
            let pending = product.cube([(watch.level, watch.pending.clone())])?;
            eager = product.sets.union(eager, pending)?;
        }
        let eager = product.sets.intersection(eager, offering)?;
        Ok(Some(Strategy { region, eager, ..Strategy::within(region) }))
    }

    /// The states of `set` in which a goal is pending and owed, with the goal marked.
    fn marked(&mut self, goal: usize, set: Set) -> Result<Set> {
        let watch = self.arena.goals[goal].watch.clone();
        let marked = watch.mark(&mut self.arena.product, Forward, set)?;
        self.arena.owed(marked, goal, &watch.marked)
    }

    /// Whether the environment might move for ever among the states of `set`.
    fn may_stall(&mut self, set: Set) -> Result<bool> {
        Ok(!self.arena.product.recurring(set, &self.arena.unblockable.rules)?.is_clear())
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
        self.offering_one_of(&self.public.clone(), set)
    }

    fn offering_one_of(&mut self, offers: &Offers, set: Set) -> Result<Set> {
        let mut all = self.arena.product.images(Backward, set, &offers.certain)?;
        for &action in &offers.uncertain {
            let own = self.arena.surely_into(set, action)?;
            all = self.arena.product.sets.union(all, own)?;
        }
        Ok(all)
    }
}
