//! What the environment can force in one round on the twin plant, and in any number: its attractor.
//!
//! The coordinator sees the whole position and may change its offer after each step, which only helps it. Its best
//! offer is all that is not good for the environment. So the environment needs a good step of its own, or else a copy
//! that would be stuck under that offer.

use super::regions;
use crate::base::error::Result;
use crate::check::refutation::{Round, Rung};
use crate::sets::mdd::{Level, Set};
use crate::sets::twin::{Among, Mover, Side, Twin};
use crate::sets::{Moves, Steps};

/// Which steps are good.
#[derive(Clone)]
pub struct Aim {
    /// A partition of all steps.
    classes: Vec<Class>,
    /// The steps that further targets may be reached by.
    pub allowed: Steps,
    /// If set, an enabled offer may be passed over only in these positions.
    pub dodging: Option<Set>,
}

#[derive(Clone)]
struct Class {
    steps: Steps,
    target: Set,
    /// The target of a step that the shadow does not follow.
    alone: Set,
}

pub struct Game<'g> {
    pub twin: &'g mut Twin,
    pub has_shadow: bool,
    /// The environment's steps that may go on for ever.
    recurring: &'g Steps,
    /// The positions whose shadow has been won on its own.
    jumps: Set,
    /// Some position was given up that deeper traps might have won.
    pub has_pruned: bool,
    /// All positions, and the first level that the outermost sets must not read.
    pub scope: Option<(Set, Level)>,
}

impl<'g> Game<'g> {
    pub fn new(twin: &'g mut Twin, recurring: &'g Steps, has_shadow: bool) -> Self {
        Game { twin, recurring, has_shadow, jumps: Set::EMPTY, has_pruned: false, scope: None }
    }

    /// The aim of getting into what has been `won` for good.
    pub fn aim_for(&mut self, won: Set) -> Result<Aim> {
        self.jumps = if self.has_shadow { self.twin.alone(Side::Shadow, won)? } else { Set::EMPTY };
        Ok(Aim { classes: vec![self.class(Steps::ALL, won)?], allowed: Steps::ALL, dodging: None })
    }

    /// The part of `set` that the scope can tell.
    pub fn in_scope(&mut self, set: Set) -> Result<Set> {
        self.scope.map_or(Ok(set), |(positions, level)| regions::above(&mut self.twin.diagrams, set, positions, level))
    }

    fn class(&mut self, steps: Steps, target: Set) -> Result<Class> {
        Ok(Class { steps, target, alone: if self.has_shadow { self.twin.alone(Side::Real, target)? } else { target } })
    }

    /// The aim in which the allowed ones of `steps` may also lead into `target`.
    pub fn also(&mut self, aim: &Aim, steps: &Steps, target: Set) -> Result<Aim> {
        let ([steps, _], mut classes) = (self.twin.split(&aim.allowed, steps)?, Vec::new());
        for class in &aim.classes {
            let [inside, outside] = self.twin.split(&class.steps, &steps)?;
            if inside != Steps::NONE {
                let target = self.twin.diagrams.union(class.target, target)?;
                classes.push(self.class(inside, target)?);
            }
            classes.extend((outside != Steps::NONE).then_some(Class { steps: outside, ..*class }));
        }
        Ok(Aim { classes, allowed: aim.allowed.clone(), dodging: aim.dodging })
    }

    /// Adds the rungs by which `region` forces the last one, or else `exits`, until one `is_enough`.
    /// With no `aim`, those have been won for good.
    pub fn attract(
        &mut self,
        aim: Option<&Aim>,
        (exits, region): (Set, Set),
        rungs: &mut Vec<Rung>,
        mut is_enough: impl FnMut(&mut Self, Set) -> Result<bool>,
    ) -> Result<Set> {
        let mut generation = self.twin.diagrams.checkpoint();
        loop {
            let below = rungs.last().map_or(exits, Rung::positions);
            if below == region || is_enough(self, below)? {
                return Ok(below);
            }
            let next = match aim {
                Some(aim) => self.also(aim, &Steps::ALL, below)?,
                None => self.aim_for(below)?,
            };
            let round = self.round(&next, below, region, true)?;
            if round.positions == below {
                return Ok(below);
            }
            rungs.push(Rung::Forced(round));
            self.twin.diagrams.collect(&mut generation, rungs.iter_mut().flat_map(Rung::sets));
        }
    }

    /// The positions of `region` that are `below` or force the aim. If it `descends`, own steps may come first.
    pub fn round(&mut self, aim: &Aim, below: Set, region: Set, descends: bool) -> Result<Round> {
        let open = self.twin.diagrams.difference(region, below)?;
        let calm = self.accepting(aim, Side::Real, Among::CertainUrgent, region)?;
        let (mut accepting, mut forcing) = ([Set::EMPTY; 2], Vec::from_iter(aim.dodging));
        for side in [Side::Real, Side::Shadow].into_iter().take(1 + usize::from(self.has_shadow)) {
            let stuck = self.twin.diagrams.intersection(open, self.twin.stuck(side))?;
            let asked = if aim.dodging.is_some() && side == Side::Real { open } else { stuck };
            accepting[side as usize] = self.accepting(aim, side, Among::CertainPublic, asked)?;
            forcing.push(self.twin.diagrams.intersection(stuck, accepting[side as usize])?);
        }
        let unbound = self.twin.diagrams.intersection(calm, aim.dodging.map_or(region, |_| accepting[0]))?;
        forcing.push(self.moving(aim, unbound)?);
        let diagrams = &mut self.twin.diagrams;
        let forcing = diagrams.union_of(forcing)?;
        let forcing = [diagrams.intersection(forcing, calm)?, diagrams.intersection(self.jumps, region)?, below];
        let mut positions = diagrams.union_of(forcing)?;
        if descends && positions != region {
            positions = self.own(aim)?.coreach(&mut self.twin.diagrams, positions, unbound)?;
        }
        Ok(Round { positions: self.shadowing(positions, region)?, calm, accepting })
    }

    /// The allowed steps that need no offer, and that the shadow follows.
    fn own(&mut self, aim: &Aim) -> Result<Moves> {
        if !self.has_shadow {
            return self.twin.moves(Mover::One(Side::Real), Among::Unblockable, &aim.allowed);
        }
        let private = self.twin.moves(Mover::One(Side::Real), Among::Private, &aim.allowed)?;
        Ok(private.with(&self.twin.moves(Mover::Both, Among::Observed, &aim.allowed)?))
    }

    /// A bound on any trap within `region`, by one saturation where rounds would count the environment's steps.
    ///
    /// Let the coordinator offer all that leaves the region. The environment must then get, by its own steps, to an
    /// exit, to an end, or to steps that can recur. If it `is_fair`, nothing that is offered may be enabled there.
    pub fn viable(&mut self, aim: &Aim, exits: Set, region: Set, is_fair: bool) -> Result<Set> {
        let (staying, open) = (self.also(aim, &Steps::ALL, region)?, self.twin.diagrams.difference(region, exits)?);
        let [recurring, _] = self.twin.split(&aim.allowed, self.recurring)?;
        let endless = Aim { classes: vec![self.class(recurring, region)?], ..aim.clone() };
        let endless = self.moving(&endless, open)?;
        let mut ends = vec![exits, self.moving(aim, open)?, self.twin.diagrams.intersection(self.jumps, region)?];
        for side in [Side::Real, Side::Shadow].into_iter().take(1 + usize::from(self.has_shadow)) {
            let stuck = self.twin.diagrams.intersection(open, self.twin.stuck(side))?;
            let asked = self.twin.diagrams.union(stuck, if is_fair && side == Side::Real { endless } else { stuck })?;
            ends.push(self.accepting(&staying, side, Among::CertainPublic, asked)?);
        }
        ends.extend((!is_fair).then_some(endless));
        let (mut viable, own) = (self.twin.diagrams.union_of(ends)?, self.own(aim)?);
        loop {
            let closed = own.coreach(&mut self.twin.diagrams, viable, region)?;
            if !self.has_shadow || closed == region {
                return Ok(closed);
            }
            let shadowed = self.shadowing(closed, region)?;
            let class = self.class(aim.allowed.clone(), shadowed)?;
            let observing = self.before(Mover::One(Side::Real), Among::Observed, &class.steps, class.alone, region)?;
            viable = self.twin.diagrams.union(shadowed, observing)?;
            if viable == closed {
                return Ok(viable);
            }
        }
    }

    /// The `asked` positions in which each public action that `side` enables is good, or each urgent one.
    fn accepting(&mut self, aim: &Aim, side: Side, among: Among, mut asked: Set) -> Result<Set> {
        let is_urgent = among == Among::CertainUrgent;
        if asked.is_empty() || is_urgent && !self.twin.alphabet.has_urgent() {
            return Ok(asked);
        }
        let (all, mut demands) = (Steps::ALL, Vec::new());
        for Class { steps, target, alone } in &aim.classes {
            demands.push((if self.has_shadow { Mover::Both } else { Mover::One(side) }, steps, *target));
            demands.extend((self.has_shadow && side == Side::Real).then_some((Mover::Only(side), steps, *alone)));
        }
        demands.extend((side == Side::Shadow).then_some((Mover::Only(side), &all, self.jumps)));
        for (mover, steps, target) in demands {
            let outside = self.twin.diagrams.complement(target)?;
            let escaping = self.before(mover, among, steps, outside, asked)?;
            asked = self.twin.diagrams.difference(asked, escaping)?;
        }
        for action in self.twin.uncertain.clone() {
            if is_urgent && !self.twin.alphabet.is_urgent(action) {
                continue;
            }
            let enabled = self.twin.diagrams.sources(self.twin.relation(side, action))?;
            let (enabled, among) = (self.twin.diagrams.intersection(asked, enabled)?, Among::Just(action));
            let mut good = vec![self.before(Mover::One(Side::Shadow), among, &all, self.jumps, enabled)?];
            for class in &aim.classes {
                good.push(self.seen(among, class, enabled)?);
            }
            let good = self.twin.diagrams.union_of(good)?;
            let escaping = self.twin.diagrams.difference(enabled, good)?;
            asked = self.twin.diagrams.difference(asked, escaping)?;
        }
        Ok(asked)
    }

    /// The positions `within` that have a good step which needs no offer.
    pub fn moving(&mut self, aim: &Aim, within: Set) -> Result<Set> {
        let mut all = Vec::new();
        for class in &aim.classes {
            let first = if self.has_shadow { Among::Private } else { Among::Unblockable };
            all.push(self.before(Mover::One(Side::Real), first, &class.steps, class.target, within)?);
            if self.has_shadow {
                all.push(self.seen(Among::Observed, class, within)?);
            }
        }
        self.twin.diagrams.union_of(all)
    }

    /// The positions `within` from which some of `steps` leads into `target`, whoever chooses it.
    pub fn possibly(&mut self, steps: &Steps, target: Set, within: Set) -> Result<Set> {
        if *steps == Steps::NONE {
            return Ok(Set::EMPTY);
        }
        let class = self.class(steps.clone(), target)?;
        let seen = self.seen(Among::Seen, &class, within)?;
        let private = self.before(Mover::One(Side::Real), Among::Private, steps, target, within)?;
        self.twin.diagrams.union(seen, private)
    }

    fn seen(&mut self, among: Among, class: &Class, within: Set) -> Result<Set> {
        let alone = self.before(Mover::One(Side::Real), among, &class.steps, class.alone, within)?;
        let followed = if self.has_shadow { class.target } else { Set::EMPTY };
        let followed = self.before(Mover::Both, among, &class.steps, followed, within)?;
        self.twin.diagrams.union(alone, followed)
    }

    fn before(&mut self, mover: Mover, among: Among, steps: &Steps, target: Set, within: Set) -> Result<Set> {
        if target.is_empty() || within.is_empty() {
            return Ok(Set::EMPTY);
        }
        self.twin.moves(mover, among, steps)?.before(&mut self.twin.diagrams, target, within)
    }

    /// `set`, and the positions of `region` that get there by overwriting the shadow and then moving it.
    pub fn shadowing(&mut self, set: Set, region: Set) -> Result<Set> {
        if !self.has_shadow || set == region {
            return Ok(set);
        }
        let private = self.twin.moves(Mover::One(Side::Shadow), Among::Private, &Steps::ALL)?;
        let set = private.coreach(&mut self.twin.diagrams, set, region)?;
        let alone = self.twin.alone(Side::Real, set)?;
        let alone = self.twin.diagrams.intersection(alone, region)?;
        self.twin.diagrams.union(set, alone)
    }
}
