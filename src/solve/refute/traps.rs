//! The positions among which the environment can stay for ever and do its duties: a Streett game.
//!
//! This is the recursion of Zielonka (1998) and of Piterman and Pnueli (2006): each duty gets a ladder of attractors
//! to its response and of inner traps without its request. That is factorial in the number of duties. But a ladder is
//! cut short once its request fades everywhere else, as when each request lands on the ladder, so that most duties
//! cost one attractor. Inner traps nest only to a given depth, below which the offending positions are given up.
//!
//! Invariant: a region only shrinks, and includes its exits.

use super::forcing::{Aim, Game};
use crate::base::error::Result;
use crate::check::refutation::{Fading, Ladder, Rung, Trap};
use crate::sets::Steps;
use crate::sets::mdd::Set;
use crate::sets::twin::Duty;

/// Where a trap is sought, and how many more may nest in it.
#[derive(Clone, Copy)]
pub struct Bounds {
    pub exits: Set,
    pub region: Set,
    pub depth: u32,
    pub is_outermost: bool,
}

impl Game<'_> {
    /// `None` if there is no trap beyond the exits. After an error, the work can go on from `bounds`.
    pub fn trap(&mut self, aim: &Aim, bounds: &mut Bounds, duties: &[&Duty]) -> Result<Option<Trap>> {
        let mut generation = self.twin.diagrams.checkpoint();
        while bounds.region != bounds.exits {
            self.twin.diagrams.collect(&mut generation, [&mut bounds.region]);
            let is_fair = aim.dodging.is_some() || duties.last().is_some_and(|duty| duty.requests.is_none());
            let viable = self.viable(aim, bounds.exits, bounds.region, is_fair)?;
            let viable = if bounds.is_outermost { self.in_scope(viable)? } else { viable };
            let viable = self.twin.diagrams.union(viable, bounds.exits)?;
            if std::mem::replace(&mut bounds.region, viable) != viable {
                continue;
            }
            let staying = self.also(aim, &Steps::ALL, bounds.region)?;
            let stay = self.round(&staying, bounds.exits, bounds.region, false)?;
            if std::mem::replace(&mut bounds.region, stay.positions) != stay.positions {
                continue;
            }
            let mut ladders = Vec::new();
            for (at, duty) in duties.iter().enumerate() {
                // Fairness does all other duties once more, so it waits until they are settled.
                if bounds.region == bounds.exits || duty.requests.is_none() && bounds.region != stay.positions {
                    break;
                }
                let others = [&duties[..at], &duties[at + 1..]].concat();
                self.twin.diagrams.spend(others.len() / 8)?;
                ladders.push(self.ladder(aim, bounds, duty, &others)?);
            }
            if bounds.region == stay.positions {
                return Ok(Some(Trap { stay, ladders }));
            }
        }
        Ok(None)
    }

    /// Shrinks the region to where the duty can be done.
    fn ladder(&mut self, aim: &Aim, bounds: &mut Bounds, duty: &Duty, others: &[&Duty]) -> Result<Ladder> {
        let (Bounds { exits, region, depth, .. }, mut ladder) = (*bounds, Ladder::default());
        let [_, idle] = self.twin.split(&aim.allowed, &duty.response)?;
        let asking = duty.requests.iter().flatten().map(|request| self.twin.split(&idle, request).map(|[own, _]| own));
        let asking = asking.collect::<Result<Vec<_>>>()?;
        let is_enough = |game: &mut Self, top: Set| {
            let [asking] = &asking[..] else { return Ok(false) };
            let rest = game.twin.diagrams.difference(region, top)?;
            game.possibly(asking, rest, rest).map(Set::is_empty)
        };
        let serving = self.also(aim, &duty.response, region)?;
        loop {
            let mut top = self.attract(Some(&serving), (exits, region), &mut ladder.rungs, is_enough)?;
            let rest = self.twin.diagrams.difference(region, top)?;
            if rest.is_empty() {
                return Ok(ladder);
            }
            let mut offending = rest;
            for (request, steps) in asking.iter().enumerate() {
                let counts;
                (counts, offending) = self.counts(&idle, steps, rest)?;
                if offending.is_empty() {
                    return Ok(Ladder { fading: Some(Fading { request, counts }), ..ladder });
                }
            }
            let depth = match &duty.requests {
                Some(requests) if depth == 0 => {
                    self.has_pruned |= !requests.is_empty();
                    bounds.region = self.twin.diagrams.difference(region, offending)?;
                    return Ok(ladder);
                }
                requests => depth - u32::from(requests.is_some()),
            };
            let before = top;
            for request in 0..duty.requests.as_ref().map_or(1, Vec::len) {
                let mut inner = self.also(&serving, &Steps::ALL, top)?;
                match &duty.requests {
                    Some(requests) => [_, inner.allowed] = self.twin.split(&idle, &requests[request])?,
                    None => (inner.dodging, inner.allowed) = (Some(self.moving(&inner, region)?), idle.clone()),
                }
                if let Some(trap) =
                    self.trap(&inner, &mut Bounds { exits: top, region, depth, is_outermost: false }, others)?
                {
                    top = trap.stay.positions;
                    ladder.rungs.push(Rung::Trap(request, trap));
                }
            }
            if top == before {
                bounds.region = top;
                return Ok(ladder);
            }
        }
    }

    /// The positions of `rest` from which `idle` steps can make a request once, twice and so on, without leaving it.
    /// Also those in which it is made on a path that can make it for ever.
    fn counts(&mut self, idle: &Steps, asking: &Steps, rest: Set) -> Result<(Vec<Set>, Set)> {
        let mut counts = Vec::new();
        loop {
            let last = counts.last().copied().unwrap_or(rest);
            let sources = self.possibly(asking, last, last)?;
            let (mut reaching, mut known) = (sources, Set::EMPTY);
            while std::mem::replace(&mut known, reaching) != reaching && reaching != last {
                let more = self.possibly(idle, reaching, last)?;
                let more = self.twin.diagrams.union(reaching, more)?;
                reaching = self.shadowing(more, last)?;
            }
            if sources.is_empty() || reaching == last {
                return Ok((counts, sources));
            }
            counts.push(reaching);
        }
    }
}
