//! What the coordinator takes the state to be, from the actions that it sees.
//!
//! It keeps one state, the *estimate*, and puts hidden steps off for as long as it can. On a seen action it first
//! *catches up*: it takes the fewest hidden steps that enable the action. Where hidden steps commute with the seen ones
//! that do not need them (Lipton, 1975), the true state is then among those that hidden steps lead to from the estimate.
//! Elsewhere that is a guess, which the checker judges. Each level of the estimate can be a variable of its own.

use std::collections::BTreeMap;

use super::game::{Edges, Game, edges};
use super::guards::Separator;
use crate::base::error::Result;
use crate::model::{Action, Predicate, State};
use crate::sets::mdd::{Level, Set};
use crate::sets::{Moves, Steps};
use crate::solve::arena::Change;

pub struct Observer {
    /// The estimates that can occur.
    pub states: Set,
    pub seen: BTreeMap<Action, Sighting>,
}

/// How the estimate follows one seen action.
pub struct Sighting {
    /// The hidden steps by which it catches up.
    pub edges: Edges,
    moves: Moves,
    /// The estimates in which the action can be seen.
    pub sources: Set,
}

/// What a seen action does to one level.
pub enum Effect {
    /// From a value to a value. Other values do not occur there.
    Local(Vec<(State, State)>),
    /// The first case that holds gives the value.
    Cases(Vec<(Predicate, State)>),
}

impl Game<'_> {
    /// The hidden steps that may change a state of `region`.
    pub fn hidden_edges(&mut self, region: Set) -> Result<Edges> {
        let (hull, alphabet) = (self.arena.hull(region)?, &self.arena.network.alphabet);
        let (effects, mut actions) = (&self.arena.effects, Vec::new());
        for operator in effects.possible(&hull).into_iter().map(|own| &effects.operators[own]) {
            let mut moves = operator.changes.iter().flat_map(|&change| &effects.changes[change].moves);
            if !alphabet.is_seen(operator.action)
                && moves.any(|own| own.0 != own.1 && hull.has(own.0) && hull.has(own.1))
            {
                actions.push(operator.action);
            }
        }
        actions.sort_unstable();
        actions.dedup();
        Ok(edges(&self.allowed, &actions))
    }

    pub fn hidden(&mut self, region: Set) -> Result<Moves> {
        let edges = self.hidden_edges(region)?;
        self.moves(&edges)
    }

    fn sighting(&mut self, action: Action, hidden: &Edges, region: Set) -> Result<Sighting> {
        let (all, mut sources, mut edges) = (self.moves(hidden)?, self.arena.product.enabled(action), BTreeMap::new());
        loop {
            let (near, far) = (sources, self.sets().complement(sources)?);
            let mut left = all.before(self.sets(), near, far)?;
            if !self.sets().meets(left, region)? {
                break;
            }
            sources = self.sets().union(sources, left)?;
            for &(step, allowed) in hidden {
                let own = if left.is_empty() { break } else { self.arena.before(near, step, left)? };
                let own = self.sets().intersection(own, allowed)?;
                if !own.is_empty() {
                    left = self.sets().difference(left, own)?;
                    let earlier = edges.entry(step).or_insert(Set::EMPTY);
                    *earlier = self.sets().union(*earlier, own)?;
                }
            }
        }
        let edges = Vec::from_iter(edges);
        Ok(Sighting { moves: self.moves(&edges)?, edges, sources })
    }
}

impl Observer {
    /// For a coordinator that keeps the system inside `region`, and takes no public steps but `offers`.
    pub fn new(game: &mut Game, region: Set, offers: &BTreeMap<Action, Set>) -> Result<Self> {
        let (hidden, hull, alphabet) =
            (game.hidden_edges(region)?, game.arena.hull(region)?, &game.arena.network.alphabet);
        let accepted =
            Vec::from_iter(alphabet.seen().filter(|own| alphabet.is_observed(*own) || offers.contains_key(own)));
        let (mut seen, mut direct) = (BTreeMap::new(), Edges::new());
        for action in game.possible(&hull, &accepted)? {
            let (mut sighting, offered) = (game.sighting(action, &hidden, region)?, offers.get(&action).copied());
            direct.push((action, offered.unwrap_or(Set::ALL)));
            sighting.sources = game.sets().intersection(sighting.sources, offered.unwrap_or(Set::ALL))?;
            seen.insert(action, sighting);
        }
        let (direct, mut states) = (game.moves(&direct)?, game.arena.initial);
        let mut generation = game.sets().checkpoint();
        loop {
            states = direct.reach(game.sets(), states, region)?;
            let closed = states;
            for (&action, sighting) in seen.iter().filter(|own| !own.1.edges.is_empty()) {
                let sources = game.sets().intersection(states, sighting.sources)?;
                let ready = sighting.moves.reach(game.sets(), sources, region)?;
                let next = game.arena.after(ready, action, region)?;
                states = game.sets().union(states, next)?;
            }
            if states == closed {
                return Ok(Observer { states, seen });
            }
            game.collect(&mut generation, [&mut states]);
        }
    }

    /// The estimates from which one of `steps` is taken when `action` is seen, also while catching up.
    pub fn passing(&self, game: &mut Game, action: Action, steps: &Steps) -> Result<Set> {
        let sighting = &self.seen[&action];
        let hidden = game.taking(&sighting.edges, steps, Set::ALL, Set::ALL)?;
        let enabled = game.arena.product.enabled(action);
        let own = game.sets().intersection(enabled, steps.on(action))?;
        let either = game.sets().union(hidden, own)?;
        sighting.moves.coreach(game.sets(), either, Set::ALL)
    }

    /// What each seen action does to a level, if anything.
    pub fn effects(&self, game: &mut Game, separator: &Separator, level: Level) -> Result<Vec<(Action, Effect)>> {
        let (hull, mut all) = (game.arena.hull(self.states)?, Vec::new());
        let facts = game.arena.effects.facts_of(level).filter(|&fact| hull.has(fact));
        let values = Vec::from_iter(facts.map(|fact| game.arena.effects.value(fact)));
        game.sets().spend(self.seen.len())?;
        for (&action, sighting) in &self.seen {
            let effects = &game.arena.effects;
            let changes = |action| {
                let operators = effects.of_action(action).iter().map(|&own| &effects.operators[own]);
                operators.map(|own| own.changes.iter().copied().find(|&own| effects.changes[own].level == level))
            };
            let mut own = Vec::from_iter(changes(action));
            own.dedup();
            let is_local = |Change { moves, .. }: &Change| {
                moves.iter().all(|own| own.2 == Set::ALL) && moves.is_sorted_by(|a, b| a.0 < b.0)
            };
            match own[..] {
                _ if sighting.edges.iter().any(|edge| changes(edge.0).any(|change| change.is_some())) => {}
                [None] => continue,
                [Some(change)] if is_local(&effects.changes[change]) => {
                    let moves = effects.changes[change].moves.iter().filter(|own| hull.has(own.0) && hull.has(own.1));
                    all.push((
                        action,
                        Effect::Local(moves.map(|own| (effects.value(own.0), effects.value(own.1))).collect()),
                    ));
                    continue;
                }
                _ => {}
            }
            all.push((action, self.effect(game, separator, action, level, &values)?));
        }
        Ok(all)
    }

    fn effect(
        &self,
        game: &mut Game,
        separator: &Separator,
        action: Action,
        level: Level,
        values: &[State],
    ) -> Result<Effect> {
        let (sighting, mut sources, mut read) = (&self.seen[&action], Vec::new(), vec![level]);
        for &value in values {
            let target = game.sets().literal(level, [value]);
            let ready = game.arena.before(target, action, Set::ALL)?;
            let own = sighting.moves.coreach(game.sets(), ready, Set::ALL)?;
            read.extend(game.sets().support(own));
            sources.push((own, value));
        }
        read.sort_unstable();
        let all = game.sets().union_of(sources.iter().map(|own| own.0))?;
        let left = game.sets().intersection_of([self.states, sighting.sources, all])?;
        let mut left = game.sets().exists(left, &|level| read.binary_search(&level).is_err())?;
        let (mut cases, mut moves) = (Vec::new(), Vec::new());
        for (sources, to) in sources {
            let on = game.sets().intersection(left, sources)?;
            left = game.sets().difference(left, on)?;
            let (hull, effects) = (game.arena.hull(on)?, &game.arena.effects);
            moves.extend(effects.facts_of(level).filter(|&fact| hull.has(fact)).map(|fact| (effects.value(fact), to)));
            cases.extend((!on.is_empty()).then_some((on, left, to)));
        }
        moves.sort_unstable();
        if moves.is_sorted_by(|a, b| a.0 < b.0) {
            return Ok(Effect::Local(moves));
        }
        let cases = cases.into_iter().map(|(on, off, to)| Ok((separator.separate(&mut game.arena, on, off)?, to)));
        cases.collect::<Result<_>>().map(Effect::Cases)
    }
}
