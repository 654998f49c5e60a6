//! A proof that no coordinator exists: a strategy for the environment on the [twin plant](crate::sets::twin), as sets.
//!
//! The environment builds the real run. Between its steps it may let the shadow take private steps, or overwrite it
//! by the real state. On a seen action the shadow follows, or else is overwritten. The shadow is a threat: once it is
//! in a state that an earlier rung of the proof has won, the environment declares that it was the real run all along.

use crate::sets::mdd::Set;

#[derive(Clone, Debug, Default)]
pub struct Proof {
    /// From the positions with a broken invariant up to the start. A trap here names an objective.
    pub rungs: Vec<Rung>,
    /// The rungs before this one make no use of the shadow.
    pub first_twin: Option<usize>,
}

/// More positions from which the environment gets to the rung below, or wins on the way. It includes that rung.
#[derive(Clone, Debug)]
pub enum Rung {
    /// It takes some steps of its own, and then one [`Round`].
    Forced(Round),
    /// It may stay in the trap for ever. In a [`Ladder`] the number names a request that it never makes there.
    Trap(usize, Trap),
}

/// One step that the environment can force, whatever is offered. An action is *good* if it can take it as it wishes.
#[derive(Clone, Copy, Debug)]
pub struct Round {
    pub positions: Set,
    /// Every urgent action that the real copy enables is good here.
    pub calm: Set,
    /// For each side, positions in which every public action that it enables is good.
    pub accepting: [Set; 2],
}

/// Positions among which the environment can stay by allowed steps, and do its duties.
///
/// Of the duties whose ladder holds the position, it descends for the one that was served longest ago. Where
/// there is none, it just stays.
#[derive(Clone, Debug)]
pub struct Trap {
    pub stay: Round,
    /// One for each duty.
    pub ladders: Vec<Ladder>,
}

/// Rungs that lead down to a response, or out of the trap.
#[derive(Clone, Debug, Default)]
pub struct Ladder {
    pub rungs: Vec<Rung>,
    /// Needed unless the rungs cover the trap.
    pub fading: Option<Fading>,
}

/// Shows that a play which stays off a ladder, and has no response, makes one request only finitely often.
#[derive(Clone, Debug)]
pub struct Fading {
    pub request: usize,
    /// The positions that may see it at least once more, at least twice, and so on.
    pub counts: Vec<Set>,
}

impl Rung {
    pub fn positions(&self) -> Set {
        match self {
            Rung::Forced(round) | Rung::Trap(_, Trap { stay: round, .. }) => round.positions,
        }
    }

    /// The handles, for the collector.
    pub fn sets(&mut self) -> Vec<&mut Set> {
        let (round, ladders) = match self {
            Rung::Forced(round) => (round, &mut [][..]),
            Rung::Trap(_, Trap { stay, ladders }) => (stay, &mut ladders[..]),
        };
        let mut all = Vec::from_iter([&mut round.positions, &mut round.calm].into_iter().chain(&mut round.accepting));
        for Ladder { rungs, fading } in ladders {
            all.extend(rungs.iter_mut().flat_map(Rung::sets));
            all.extend(fading.iter_mut().flat_map(|fading| &mut fading.counts));
        }
        all
    }
}
