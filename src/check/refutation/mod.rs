//! The checker of a [`Proof`] that no coordinator exists. It takes images and tests inclusions, and solves no game.
//!
//! Why a proof that passes is right. A play descends the rungs, so it breaks an invariant, or ends badly, or stays in
//! one trap for ever and takes only allowed steps. Of the duties that then get no more response, consider the one
//! that has waited longest among those whose ladder the play meets again and again. The play follows that ladder for
//! good, so it ends in an inner trap, which lacks a request of that duty and does all others. If there is no such
//! duty, the play stays off the ladders of all that get no response, where their requests fade.

mod proof;

pub use proof::{Fading, Ladder, Proof, Round, Rung, Trap};

use crate::base::error::Result;
use crate::sets::Steps;
use crate::sets::mdd::Set;
use crate::sets::twin::{Among, Duty, Mover, Side, Twin};

/// The flaw of a proof whose rungs are all right.
pub const INCOMPLETE: &str = "it does not reach the start";

/// `None` if the proof holds, and otherwise its flaw.
pub fn check(twin: &mut Twin, proof: &Proof) -> Result<Option<&'static str>> {
    let mut won = twin.breached;
    let mut checker = Checker { twin, has_shadow: false, jumps: Set::EMPTY, flaw: None };
    let mut generation = checker.twin.diagrams.checkpoint();
    for (at, rung) in proof.rungs.iter().enumerate() {
        checker.has_shadow |= proof.first_twin == Some(at);
        checker.jumps = if checker.has_shadow { checker.twin.alone(Side::Shadow, won)? } else { Set::EMPTY };
        let goal = Goal { outcomes: vec![(Steps::ALL, won)], allowed: Steps::ALL, dodging: None };
        match rung {
            Rung::Forced(round) => checker.round(&goal, won, round, true)?,
            Rung::Trap(objective, trap) => {
                let Some(condition) = checker.twin.condition(*objective)? else { return Ok(Some("no such objective")) };
                let duties = Vec::from_iter(&condition.duties);
                checker.trap(&Goal { allowed: condition.allowed, ..goal }, won, trap, &duties)?;
            }
        }
        won = rung.positions();
        checker.twin.diagrams.collect(&mut generation, []);
    }
    checker.demand(checker.twin.has_start(won), INCOMPLETE);
    Ok(checker.flaw)
}

/// What the environment may do in one round.
#[derive(Clone)]
struct Goal {
    /// A partition of the steps, each class with the positions into which it must lead.
    outcomes: Vec<(Steps, Set)>,
    /// The steps that may be used from here on inwards.
    allowed: Steps,
    /// If set, it may pass over an enabled offer only in these positions.
    dodging: Option<Set>,
}

struct Checker<'c> {
    twin: &'c mut Twin,
    has_shadow: bool,
    /// The positions whose shadow has been won on its own.
    jumps: Set,
    flaw: Option<&'static str>,
}

impl Checker<'_> {
    fn demand(&mut self, holds: bool, flaw: &'static str) {
        self.flaw = self.flaw.or((!holds).then_some(flaw));
    }

    fn include(&mut self, part: Set, whole: Set, flaw: &'static str) -> Result<()> {
        self.twin.diagrams.is_subset(part, whole).map(|holds| self.demand(holds, flaw))
    }

    /// The goal in which the allowed ones of `steps` may also lead into `target`.
    fn widened(&mut self, goal: &Goal, steps: &Steps, target: Set) -> Result<Goal> {
        let ([steps, _], mut outcomes) = (self.twin.split(&goal.allowed, steps)?, Vec::new());
        for (class, old) in &goal.outcomes {
            let targets = [self.twin.diagrams.union(*old, target)?, *old];
            outcomes.extend(self.twin.split(class, &steps)?.into_iter().zip(targets));
        }
        outcomes.retain(|outcome| outcome.0 != Steps::NONE);
        Ok(Goal { outcomes, ..goal.clone() })
    }

    fn trap(&mut self, goal: &Goal, exits: Set, trap: &Trap, duties: &[&Duty]) -> Result<()> {
        let (inside, staying) = (trap.stay.positions, self.widened(goal, &Steps::ALL, trap.stay.positions)?);
        self.round(&staying, exits, &trap.stay, false)?;
        self.demand(trap.ladders.len() == duties.len(), "a trap lacks a ladder");
        for (at, (ladder, duty)) in trap.ladders.iter().zip(duties).enumerate() {
            let (serving, mut below) = (self.widened(goal, &duty.response, inside)?, exits);
            let [_, idle] = self.twin.split(&goal.allowed, &duty.response)?;
            for rung in &ladder.rungs {
                self.include(rung.positions(), inside, "a ladder leaves its trap")?;
                let mut goal = self.widened(&serving, &Steps::ALL, below)?;
                match rung {
                    Rung::Forced(round) => self.round(&goal, below, round, true)?,
                    Rung::Trap(request, inner) => {
                        match duty.requests.as_ref().map(|requests| requests.get(*request)) {
                            None => (goal.dodging, goal.allowed) = (Some(self.own_steps(&goal, inside)?), idle.clone()),
                            Some(Some(request)) => [_, goal.allowed] = self.twin.split(&idle, request)?,
                            Some(None) => self.demand(false, "no such request"),
                        }
                        self.trap(&goal, below, inner, &[&duties[..at], &duties[at + 1..]].concat())?;
                    }
                }
                below = rung.positions();
            }
            let rest = self.twin.diagrams.difference(inside, below)?;
            match (&ladder.fading, &duty.requests) {
                (Some(Fading { request, counts }), Some(requests)) if *request < requests.len() => {
                    self.fades(&idle, &requests[*request], rest, counts)?;
                }
                _ => self.demand(rest.is_empty(), "a duty is not done everywhere"),
            }
        }
        Ok(())
    }

    /// In `rest`, no `idle` step raises the count, and each request among them lowers it.
    fn fades(&mut self, idle: &Steps, request: &Steps, rest: Set, counts: &[Set]) -> Result<()> {
        let ([asking, _], mut wider) = (self.twin.split(idle, request)?, rest);
        for &narrower in counts.iter().chain([&Set::EMPTY]) {
            let mut sources = Vec::new();
            for among in [Among::Private, Among::Seen] {
                sources.extend([self.before(among, &asking, wider, rest)?, self.before(among, idle, narrower, rest)?]);
            }
            sources.push(self.freely(narrower, rest)?);
            sources.into_iter().try_for_each(|own| self.include(own, narrower, "a request does not fade"))?;
            wider = narrower;
        }
        Ok(())
    }

    /// `round.positions` force the goal or get `below`. If it `descends`, own steps may come first.
    fn round(&mut self, goal: &Goal, below: Set, round: &Round, descends: bool) -> Result<()> {
        let Round { positions, calm, accepting } = *round;
        self.accepts(goal, Side::Real, Among::CertainUrgent, calm)?;
        self.accepts(goal, Side::Real, Among::CertainPublic, accepting[0])?;
        let moving = self.own_steps(goal, positions)?;
        let mut forcing = vec![self.twin.stuck(Side::Real), Set::EMPTY];
        forcing[0] = self.twin.diagrams.intersection(forcing[0], accepting[0])?;
        if self.has_shadow {
            self.accepts(goal, Side::Shadow, Among::CertainPublic, accepting[1])?;
            forcing[1] = self.twin.diagrams.intersection(self.twin.stuck(Side::Shadow), accepting[1])?;
        }
        let diagrams = &mut self.twin.diagrams;
        // Where the environment may take a step of its own.
        let unbound = diagrams.intersection_of([calm, positions, goal.dodging.map_or(Set::ALL, |_| accepting[0])])?;
        forcing.extend([diagrams.intersection(moving, unbound)?].into_iter().chain(goal.dodging));
        let forcing = diagrams.union_of(forcing)?;
        let forcing = diagrams.intersection(forcing, calm)?;
        let won = diagrams.union_of([forcing, below, self.jumps])?;
        let mut won = diagrams.intersection(won, positions)?;
        if descends {
            let mut own = self.twin.moves(Mover::One(Side::Real), Among::Unblockable, &goal.allowed)?;
            if self.has_shadow {
                own = self.twin.moves(Mover::One(Side::Real), Among::Private, &goal.allowed)?;
                own = own.with(&self.twin.moves(Mover::Both, Among::Observed, &goal.allowed)?);
            }
            won = own.coreach(&mut self.twin.diagrams, won, unbound)?;
        }
        let won = self.freely(won, positions)?;
        self.include(positions, won, "the coordinator escapes")
    }

    /// In `claimed`, each action of the class that `side` enables is good. So is each such that is not certain.
    fn accepts(&mut self, goal: &Goal, side: Side, among: Among, claimed: Set) -> Result<()> {
        if claimed.is_empty() || among == Among::CertainUrgent && !self.twin.alphabet.has_urgent() {
            return Ok(());
        }
        let mut checks = Vec::new();
        for (steps, target) in &goal.outcomes {
            checks.push((if self.has_shadow { Mover::Both } else { Mover::One(side) }, steps, *target));
            if self.has_shadow && side == Side::Real {
                checks.push((Mover::Only(side), steps, self.twin.alone(side, *target)?));
            }
        }
        let all = Steps::ALL;
        checks.extend((side == Side::Shadow).then_some((Mover::Only(side), &all, self.jumps)));
        for (mover, steps, target) in checks {
            let outside = self.twin.diagrams.complement(target)?;
            let strays = self.twin.moves(mover, among, steps)?.after(&mut self.twin.diagrams, claimed, outside)?;
            self.demand(strays.is_empty(), "an offer leads astray");
        }
        for action in self.twin.uncertain.clone() {
            if among == Among::CertainUrgent && !self.twin.alphabet.is_urgent(action) {
                continue;
            }
            let enabled = self.twin.diagrams.sources(self.twin.relation(side, action))?;
            let (open, among) = (self.twin.diagrams.intersection(claimed, enabled)?, Among::Just(action));
            let jumping = self.twin.moves(Mover::One(Side::Shadow), among, &Steps::ALL)?;
            let mut good = vec![jumping.before(&mut self.twin.diagrams, self.jumps, open)?];
            for (steps, target) in goal.outcomes.iter().filter(|_| !open.is_empty()) {
                good.push(self.before(among, steps, *target, open)?);
            }
            let good = self.twin.diagrams.union_of(good)?;
            self.include(open, good, "an offer has no good outcome")?;
        }
        Ok(())
    }

    /// The positions `within` that have a good step which needs no offer.
    fn own_steps(&mut self, goal: &Goal, within: Set) -> Result<Set> {
        let mut all = Vec::new();
        for (steps, target) in &goal.outcomes {
            for &among in if self.has_shadow { &[Among::Private, Among::Observed][..] } else { &[Among::Unblockable] } {
                all.push(self.before(among, steps, *target, within)?);
            }
        }
        self.twin.diagrams.union_of(all)
    }

    /// The positions `within` from which one of the real copy's `steps` can lead into `target`.
    fn before(&mut self, among: Among, steps: &Steps, target: Set, within: Set) -> Result<Set> {
        if target.is_empty() || within.is_empty() {
            return Ok(Set::EMPTY);
        }
        let real = self.twin.moves(Mover::One(Side::Real), among, steps)?;
        if !self.has_shadow || among == Among::Private {
            return real.before(&mut self.twin.diagrams, target, within);
        }
        let (both, alone) = (self.twin.moves(Mover::Both, among, steps)?, self.twin.alone(Side::Real, target)?);
        let diagrams = &mut self.twin.diagrams;
        let (followed, left) = (both.before(diagrams, target, within)?, real.before(diagrams, alone, within)?);
        diagrams.union(followed, left)
    }

    /// `set`, and the positions `within` that get there while the real copy stands still.
    fn freely(&mut self, set: Set, within: Set) -> Result<Set> {
        if !self.has_shadow {
            return Ok(set);
        }
        let quiet = self.twin.moves(Mover::One(Side::Shadow), Among::Private, &Steps::ALL)?;
        let set = quiet.coreach(&mut self.twin.diagrams, set, within)?;
        let overwritten = self.twin.alone(Side::Real, set)?;
        let overwritten = self.twin.diagrams.intersection(overwritten, within)?;
        self.twin.diagrams.union(set, overwritten)
    }
}
