//! The checker of supervisors: safety, nonblocking and maximality, on sets of states.
//!
//! It shares the diagrams and the reading of the problem with the solver, and nothing else. A supervisor is checked
//! by exploring the plant under it (`closed`). That it withholds only what it must, or that none exists, is checked
//! against a [`Proof`] (`losses`), which then also tells why (`story`).

mod closed;
mod knowledge;
mod losses;
mod plant;
mod story;
mod system;

use self::losses::Losses;
pub use self::plant::Plant;
pub use self::story::Story;
use self::system::System;
use self::system::guess_mirrors;
use super::verify::Counterexample;
use crate::base::error::{Error, Result};
use crate::logic::Specification;
use crate::model::{Action, Budget, Guarded, Network, Predicate, Solution};
use crate::sets::mdd::{Diagrams, Set};
use crate::sets::with_stack;

/// Why no supervisor may enter some states. Each trap may rest on those before it.
pub struct Proof {
    pub diagrams: Diagrams,
    /// From the top: the plant's components, and after their numbers the variables that mirror none.
    pub order: Vec<usize>,
    /// The states that the argument needs. With hidden components the checker finds them itself.
    pub universe: Set,
    /// The states that the supervisor is said to reach.
    pub region: Set,
    pub traps: Vec<Trap>,
}

/// States that are lost, once all steps that lead to earlier losses are withheld.
#[derive(Clone, Copy)]
pub struct Trap {
    pub kind: TrapKind,
    pub states: Set,
}

#[derive(Clone, Copy, Debug)]
pub enum TrapKind {
    /// No step leaves the set, and none of its states meets the marking at this position.
    Blocking(usize),
    /// Nothing can happen in these states, and no run may end there.
    Deadlock,
    /// Taus can go on for ever within the set, through states in which no run may end.
    Divergence,
}

/// A coordinator, and the component whose state each of its variables has, if any.
pub struct Mirrored<'a> {
    pub coordinator: &'a Guarded,
    pub mirrors: &'a [Option<usize>],
}

fn wrong(what: impl std::fmt::Display) -> Error {
    Error::internal(format!("{what}; please report this"))
}

/// Checks any coordinator against all that the specification says of states: the invariants, where a run may end,
/// and the markings. Also says whether that is everything.
pub fn find_flaw(
    network: &Network,
    specification: &Specification,
    solution: &Solution,
    budget: &Budget,
) -> Result<(Option<Counterexample>, bool)> {
    let (coordinator, plant) = (without_turn(solution, budget)?, Plant::new(network, specification));
    let supervisor = Mirrored { coordinator: &coordinator, mirrors: &guess_mirrors(network, &coordinator) };
    with_stack(network.components.len() + coordinator.variables.len(), || {
        let mut system = System::new(&plant, &supervisor, None, budget)?;
        let closed = system.close()?;
        let Some((fault, states)) = system.fault(&closed)? else { return Ok((None, plant.is_whole)) };
        let is_flat = matches!(solution, Solution::Flat(_));
        system.counterexample(&closed, fault, states, specification, is_flat).map(|run| (Some(run), plant.is_whole))
    })
}

/// Confirms that a supervisor is safe, nonblocking and most permissive. Gives the number of states that the first
/// `counted` components reach under it, where `started` holds.
pub fn confirm(
    plant: &Plant,
    supervisor: &Mirrored,
    proof: Proof,
    (counted, started): (usize, &Predicate),
    budget: &Budget,
) -> Result<String> {
    with_stack(proof.order.len(), || {
        let mut system = System::new(plant, supervisor, Some(&proof.order), budget)?;
        let region = system.space.diagrams.import(&proof.diagrams, proof.region, &|level| level)?;
        let closed = if system.hides() { system.close()? } else { system.close_within(region)? };
        if let Some((fault, _)) = system.fault(&closed)? {
            return Err(wrong(format_args!("the supervisor is wrong ({fault:?})")));
        }
        Losses::new(&mut system, &proof)?.justify(&closed)?;
        system.count(closed.reached, counted, started)
    })
}

/// Confirms that no supervisor exists, and says why. The guards of `observer` play no part.
pub fn refute(plant: &Plant, observer: &Mirrored, proof: &Proof, budget: &Budget) -> Result<Story> {
    with_stack(proof.order.len(), || {
        let mut system = System::new(plant, observer, Some(&proof.order), budget)?;
        Losses::new(&mut system, proof)?.story()
    })
}

/// A shortest run under `solution` that ends in a command which it withholds although `allowed`, which has a
/// condition for each action, holds and the plant enables it.
pub fn find_needless_refusal(
    plant: &Plant,
    allowed: &[Predicate],
    solution: &Solution,
    budget: &Budget,
) -> Result<Option<Vec<Action>>> {
    let coordinator = without_turn(solution, budget)?;
    let supervisor = Mirrored { coordinator: &coordinator, mirrors: &guess_mirrors(&plant.network, &coordinator) };
    with_stack(plant.network.components.len() + coordinator.variables.len(), || {
        let mut system = System::new(plant, &supervisor, None, budget)?;
        let closed = system.close()?;
        system.needless_refusal(&closed, allowed)
    })
}

fn without_turn(solution: &Solution, budget: &Budget) -> Result<Guarded> {
    Ok(match solution {
        Solution::Variables(guarded) if guarded.goals.is_empty() => guarded.clone(),
        _ => Guarded::from_flat(&solution.clone().into_flat(budget)?),
    })
}
