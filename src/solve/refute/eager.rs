//! An attractor among the states that one simple strategy of the environment may reach.
//!
//! Where resources run out, the exact attractor tells of every order in which that can happen, though one is enough.
//! So here the environment is *eager*: it takes its own steps as soon as it can, in a fixed order. The states after
//! each public action form a layer. A layer is widened to its Cartesian hull, which forgets who got which resource.
//! The game is then solved backwards through the layers, for a horizon that grows.

use indexmap::IndexMap;

use super::forcing::Game;
use super::regions;
use crate::base::error::Result;
use crate::check::refutation::Rung;
use crate::model::Action;
use crate::sets::mdd::Set;
use crate::sets::twin::{Among, Mover, Side, Twin};
use crate::sets::{Moves, Steps};

impl Game<'_> {
    /// Rungs from what has been `won` up to the start. There are none if the layers repeat before that.
    /// After an error, the work can go on from the `horizon`.
    pub fn eager(&mut self, order: u64, won: Set, horizon: &mut usize) -> Result<Vec<Rung>> {
        let own = in_order(self.twin, order)?;
        let seen = self.twin.moves(Mover::One(Side::Real), Among::Seen, &Steps::ALL)?;
        let open = self.twin.diagrams.complement(won)?;
        let (mut entry, mut layers) = (regions::start(self.twin, false), Vec::new());
        loop {
            let (stuck, diagrams) = (self.twin.stuck(Side::Real), &mut self.twin.diagrams);
            let layer = own.reach(diagrams, entry, open)?;
            let is_last = layer.is_empty() || layers.contains(&layer);
            layers.push(layer);
            if layers.len() > *horizon || is_last {
                let mut generation = diagrams.checkpoint();
                match self.through(&layers, won)? {
                    None if !is_last => *horizon += 1 + *horizon / 6,
                    rungs => return Ok(rungs.unwrap_or_default()),
                }
                self.twin.diagrams.collect(&mut generation, []);
            }
            let diagrams = &mut self.twin.diagrams;
            let waiting = diagrams.intersection(layer, stuck)?;
            let values = regions::values(diagrams, waiting)?;
            let hull = diagrams.cube(diagrams.levels().zip(values));
            let waiting = diagrams.intersection(hull, stuck)?;
            entry = seen.after(diagrams, waiting, open)?;
        }
    }

    /// One rung for each layer, if they get to the start.
    fn through(&mut self, layers: &[Set], mut won: Set) -> Result<Option<Vec<Rung>>> {
        let (mut rounds, mut next) = (Vec::new(), won);
        for &layer in layers.iter().rev() {
            let (aim, region) = (self.aim_for(next)?, self.twin.diagrams.union(won, layer)?);
            let round = self.round(&aim, won, region, true)?;
            next = round.positions;
            rounds.push(round);
        }
        if !self.twin.has_start(next) {
            return Ok(None);
        }
        for round in &mut rounds {
            won = self.twin.diagrams.union(won, round.positions)?;
            round.positions = won;
        }
        Ok(Some(rounds.into_iter().map(Rung::Forced).collect()))
    }
}

/// The environment's steps, each where no earlier action is enabled. A channel's actions stay together.
pub fn in_order(twin: &mut Twin, order: u64) -> Result<Moves> {
    let (alphabet, mut channels) = (&twin.alphabet, IndexMap::<_, Vec<Action>>::new());
    for action in alphabet.actions().filter(|&action| !alphabet.is_public(action)) {
        channels.entry(alphabet.name(action).split('.').next()).or_default().push(action);
    }
    let mut channels = Vec::from_iter(channels.into_values());
    // Orders close to that of the levels keep the sets small.
    channels.iter_mut().for_each(|channel| channel.rotate_left((order / 2 % 2) as usize));
    match order {
        0 | 2 => {}
        1 | 3 => channels.reverse(),
        _ => fastrand::Rng::with_seed(order).shuffle(&mut channels),
    }
    let (mut blocked, mut relations) = (Set::ALL, Vec::new());
    for action in channels.concat() {
        let (relation, diagrams) = (twin.relation(Side::Real, action), &mut twin.diagrams);
        relations.push(diagrams.from(relation, blocked)?);
        let enabled = diagrams.sources(relation)?;
        blocked = diagrams.difference(blocked, enabled)?;
    }
    Moves::new(&mut twin.diagrams, relations)
}
