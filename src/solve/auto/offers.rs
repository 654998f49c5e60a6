//! A local search for a coordinator with one state, which makes the same offer all the time.
//!
//! Where assumptions can be starved, such a coordinator often exists, while the game must first build
//! Safra trees for all of them. Each counterexample names actions of which one must change sides: those
//! that the run takes, and those that would have ruled it out. One is flipped at random, as in WalkSAT.

use crate::base::error::Result;
use crate::base::tuning::FLIPS;
use crate::check::verify::Checker;
use crate::logic::Automata;
use crate::model::{Budget, Coordinator, Network};

/// A verified solution. `None` proves nothing.
pub fn constant(network: &Network, specification: &Automata, budget: &Budget) -> Result<Option<Coordinator>> {
    let specification = specification.clone().into();
    let (alphabet, mut checker) = (&network.alphabet, Checker::new(network, &specification));
    let (mut offer, mut random) = (alphabet.set(alphabet.observed()), fastrand::Rng::with_seed(0));
    for _ in 0..=FLIPS * alphabet.public().count() {
        let coordinator = Coordinator::from_iter([offer.iter().map(|action| (action, 0))]);
        let Some(run) = checker.check(&coordinator, budget)? else { return Ok(Some(coordinator)) };
        let culprits = run.stem.iter().chain(&run.cycle).chain(&run.escapes).copied();
        let culprits = Vec::from_iter(alphabet.set(culprits.filter(|&action| alphabet.is_public(action))).iter());
        match random.choice(culprits) {
            Some(action) if offer.contains(action) => offer.remove(action),
            Some(action) => offer.insert(action),
            None => break,
        }
    }
    Ok(None)
}
