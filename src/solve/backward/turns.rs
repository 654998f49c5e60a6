//! From plans to guards.
//!
//! The *turn* passes round the goals that claim it, and the plan of its holder says what is offered. A goal claims it
//! where it is pending, unless it may wait there for ever while another goal is owed. An action is offered at an
//! [estimate](super::observer) if hidden steps may lead to where the plan wants it, and cannot lead to where it is unsafe.

use std::collections::BTreeMap;

use super::game::{Aim, Game, Scope};
use super::guards::Separator;
use super::layers::Plan;
use super::observer::Observer;
use super::strategy::{Goal, Search};
use super::variables::{Draft, Turn};
use crate::base::error::Result;
use crate::model::{Action, Guarded, Predicate};
use crate::sets::mdd::Set;
use crate::sets::{Moves, Steps};

/// Where a goal that must yield gives up the turn to the goals that are owed without its premises.
/// No way suits all problems, so the checker chooses.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Yielding {
    WhileWaiting,
    BetweenTries,
    /// It keeps the turn, and while it waits it offers what those goals want. So no rival undoes its work.
    Lending,
}

impl Yielding {
    /// Those that may differ, the most promising last.
    pub fn worth_trying(search: &Search) -> Vec<Yielding> {
        let any =
            |part: fn(&Plan) -> Set| search.plans.len() > 1 && search.plans.iter().any(|own| !part(own).is_empty());
        let waiting = search.goals.all.iter().zip(&search.plans).filter(|own| !own.1.waiting.is_empty());
        let has_rivals = Vec::from_iter(waiting).windows(2).any(|pair| pair[0].0.premises == pair[1].0.premises);
        let ways = [
            (Yielding::Lending, !has_rivals && any(|own| own.waiting)),
            (Yielding::BetweenTries, any(|own| own.hoping)),
            (Yielding::WhileWaiting, true),
            (Yielding::Lending, has_rivals),
        ];
        ways.into_iter().filter(|way| way.1).map(|way| way.0).collect()
    }
}

/// One holder of the turn, which may be nobody.
struct Holder<'s> {
    goal: Option<(&'s Goal, bool)>,
    claim: Set,
    /// For each action, the estimates in which it is wanted, and those in which it must not be offered.
    offers: BTreeMap<Action, (Set, Set)>,
}

struct Writer<'w, 'p> {
    game: &'w mut Game<'p>,
    search: &'w Search,
    hidden: Moves,
    /// The states of the region in which hidden steps can be taken.
    calm: Set,
}

pub fn coordinator(game: &mut Game, search: &Search, yielding: Yielding) -> Result<Guarded> {
    let (hidden, calm) = (game.hidden(search.region)?, game.sets().difference(search.region, search.hurried)?);
    let mut writer = Writer { game, search, hidden, calm };
    let holders = writer.holders(yielding)?;
    writer.write(holders)
}

impl<'w> Writer<'w, '_> {
    /// The estimates from which hidden steps can lead into `set`.
    fn perhaps(&mut self, set: Set) -> Result<Set> {
        self.hidden.coreach(self.game.sets(), set, self.calm)
    }

    fn holders(&mut self, yielding: Yielding) -> Result<Vec<Holder<'w>>> {
        let (search, mut claims) = (self.search, Vec::new());
        for (id, plan) in search.plans.iter_enumerated() {
            let mut released = match yielding {
                Yielding::WhileWaiting => vec![plan.free, plan.waiting],
                Yielding::BetweenTries => vec![plan.free, plan.waiting, plan.hoping],
                Yielding::Lending => vec![plan.free],
            };
            if !self.hidden.is_empty() {
                // The goal may have been met unseen, and then the turn would never move on.
                let (edges, goal) = (self.game.hidden_edges(search.region)?, &search.goals.all[id]);
                let met = self.game.taking(&edges, &goal.met, Set::ALL, plan.states)?;
                let met = [met, self.game.sets().difference(search.region, plan.states)?];
                let (met, active) = (self.game.sets().union_of(met)?, plan.active(self.game.sets())?);
                let (met, active) = (self.perhaps(met)?, self.perhaps(active)?);
                released.push(self.game.sets().difference(met, active)?);
            }
            let released = self.game.sets().union_of(released)?;
            let claim = self.game.sets().difference(plan.states, released)?;
            claims.extend((!claim.is_empty()).then_some((id, claim)));
        }
        let (mut unclaimed, mut is_contested) = (search.region, false);
        for &(_, claim) in &claims {
            is_contested |= !self.game.sets().is_subset(claim, unclaimed)?;
            unclaimed = self.game.sets().difference(unclaimed, claim)?;
        }
        if !is_contested {
            let mut all = self.restricted(&search.idle, unclaimed)?;
            for &(id, claim) in &claims {
                all.extend(&self.restricted(&search.plans[id], claim)?, self.game.sets())?;
            }
            return Ok(vec![self.holder(None, search.region, &all)?]);
        }
        let mut holders = Vec::new();
        for (id, claim) in claims {
            let mut plan = search.plans[id].clone();
            if yielding == Yielding::Lending && !plan.waiting.is_empty() {
                for other in search.goals.owed_without(id) {
                    let lent = Plan { offers: search.plans[other].offers.clone(), ..Plan::default() };
                    plan.extend(&self.restricted(&lent, plan.waiting)?, self.game.sets())?;
                }
            }
            let beyond = self.hidden.reach(self.game.sets(), claim, search.region)?;
            let beyond = self.game.sets().difference(beyond, plan.states)?;
            plan.extend(&self.restricted(&search.idle, beyond)?, self.game.sets())?;
            holders.push(self.holder(Some((&search.goals.all[id], search.goals.must_yield(id))), claim, &plan)?);
        }
        holders.push(self.holder(None, unclaimed, &search.idle)?);
        Ok(holders)
    }

    fn restricted(&mut self, plan: &Plan, states: Set) -> Result<Plan> {
        let mut plan = plan.clone();
        for set in plan.sets() {
            *set = self.game.sets().intersection(*set, states)?;
        }
        Ok(plan)
    }

    fn holder(&mut self, goal: Option<(&'w Goal, bool)>, claim: Set, plan: &Plan) -> Result<Holder<'w>> {
        let (region, mut offers) = (self.search.region, BTreeMap::new());
        for (&action, &wanted) in plan.offers.iter().filter(|own| !own.1.is_empty()) {
            let (enabled, is_exact) = (self.game.arena.product.enabled(action), self.hidden.is_empty());
            let off = self.game.sets().difference(if is_exact { claim } else { region }, wanted)?;
            let (mut on, mut off) = (wanted, self.game.sets().intersection(off, enabled)?);
            if !self.game.arena.network.alphabet.is_urgent(action) {
                off = self.game.sets().difference(off, self.search.hurried)?;
            }
            if !is_exact {
                let safe =
                    self.game.offering(&Scope::new(self.game.allowed.clone()), &[action], Aim::surely(region), off)?;
                let harmful = self.game.sets().difference(off, safe)?;
                let (needed, harmful, unwanted) = (self.perhaps(on)?, self.perhaps(harmful)?, self.perhaps(off)?);
                on = self.game.sets().difference(needed, harmful)?;
                let unwanted = self.game.sets().intersection(unwanted, claim)?;
                off = self.game.sets().difference(unwanted, on)?;
            }
            offers.insert(
                action,
                (self.game.sets().intersection(on, claim)?, self.game.sets().intersection(off, claim)?),
            );
        }
        Ok(Holder { goal, claim, offers })
    }

    fn write(mut self, mut holders: Vec<Holder>) -> Result<Guarded> {
        let (game, mut offered) = (&mut *self.game, BTreeMap::new());
        for (&action, &(on, _)) in holders.iter().flat_map(|holder| &holder.offers).filter(|own| !own.1.0.is_empty()) {
            let all = offered.entry(action).or_default();
            *all = game.sets().union(*all, on)?;
        }
        let observer = Observer::new(game, self.search.region, &offered)?;
        for holder in &mut holders {
            holder.claim = game.sets().intersection(holder.claim, observer.states)?;
        }
        holders.retain(|holder| !holder.claim.is_empty());
        let separator = self.separator()?;
        let (game, mut draft) = (&mut *self.game, Draft::default());
        let mut guards = BTreeMap::<Action, Vec<(Vec<usize>, Predicate, Set)>>::new();
        for (turn, holder) in holders.iter().enumerate() {
            for (&action, &(on, off)) in &holder.offers {
                let known = if observer.states == self.search.region { Set::ALL } else { observer.states };
                let (on, off) = (game.sets().intersection(on, known)?, game.sets().intersection(off, known)?);
                if on.is_empty() {
                    continue;
                }
                // What did for the action in the last turn will often do again.
                let cases = guards.entry(action).or_default();
                if let Some((turns, _, states)) = cases.last_mut()
                    && game.sets().is_subset(on, *states)?
                    && !game.sets().meets(off, *states)?
                {
                    turns.push(turn);
                } else {
                    let condition = separator.separate(&mut game.arena, on, off)?;
                    cases.push((vec![turn], condition.clone(), game.arena.product.space.set(&condition)?));
                }
            }
            if let Some((goal, yields)) = holder.goal.filter(|_| holders.len() > 1) {
                draft.turns.push(Self::turn(game, &observer, &separator, goal, yields, holder.claim)?);
            }
        }
        for (action, cases) in guards {
            draft.guards.insert(action, cases.into_iter().map(|case| (case.0, case.1)).collect());
        }
        draft.holders = holders.len();
        draft.finish(game, observer, &separator)
    }

    fn turn(
        game: &mut Game,
        observer: &Observer,
        separator: &Separator,
        goal: &Goal,
        yields: bool,
        claim: Set,
    ) -> Result<Turn> {
        let off = game.sets().difference(observer.states, claim)?;
        let pending = separator.separate(&mut game.arena, claim, off)?;
        // Resets and tries may go on for ever while other goals are owed.
        let requests = goal.premises.iter().flat_map(|&own| &game.arena.premises[own].requests).map(|own| &own.steps);
        let passing = requests.filter(|steps| yields && steps.usual.is_empty()).chain([&goal.met]);
        let met = Steps::union(&Vec::from_iter(passing), &mut game.arena.product.space.diagrams)?;
        let (direct, mut met_by) = (game.relevant(&met, claim)?, Vec::new());
        for (&action, sighting) in &observer.seen {
            if sighting.edges.is_empty() && direct.on(action).is_empty() {
                continue;
            }
            let (passing, sources) =
                (observer.passing(game, action, &met)?, game.sets().intersection(claim, sighting.sources)?);
            let (on, off) = (game.sets().intersection(sources, passing)?, game.sets().difference(sources, passing)?);
            // Where the goal drops its claim, the turn moves on anyway.
            if !sighting.edges.is_empty() && !on.is_empty() || !game.arena.before(claim, action, on)?.is_empty() {
                met_by.push((action, separator.separate(&mut game.arena, on, off)?));
            }
        }
        Ok(Turn { name: goal.name.clone(), pending, met_by })
    }

    /// A level is dear if it reads others, or if hidden steps move it.
    fn separator(&mut self) -> Result<Separator> {
        let hidden = self.game.hidden_edges(self.search.region)?;
        let (effects, sets) = (&self.game.arena.effects, &self.game.arena.product.space.diagrams);
        let mut dear = vec![false; sets.levels().len()];
        for change in &effects.changes {
            let reads = |when: Set| when != Set::ALL && sets.support(when) != [change.level];
            dear[change.level.index()] = dear[change.level.index()] || change.moves.iter().any(|own| reads(own.2));
        }
        for &operator in hidden.iter().flat_map(|edge| effects.of_action(edge.0)) {
            for change in effects.operators[operator].changes.iter().map(|&own| &effects.changes[own]) {
                dear[change.level.index()] |= change.moves.iter().any(|own| own.0 != own.1);
            }
        }
        Ok(Separator::new(&self.game.arena, dear))
    }
}
