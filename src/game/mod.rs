//! The game engine: exact synthesis on the fly.
//!
//! The paper's automaton reads an action together with the offered set, but its
//! successor depends on the action alone. The offer only decides whether the
//! environment can *refuse* it and so break the specification at once, and a larger
//! offer is never easier to refuse. So the game is: the adversary names a clause, a
//! set of actions of which the offer must hold one; the coordinator picks an action
//! from it; and the automata for the bad runs, determinised by Safra's construction,
//! take a step. The coordinator's offer is the set of its picks.
//!
//! A clause may also name an observed action, which happens if the coordinator picks none.
//! The offer then counts as all the actions outside the clause, which decides which runs
//! can `stall` fairly. A smaller offer only leaves more of them.
//!
//! From the bottom up: `space` explores the environment, `product` multiplies it with
//! one obligation, `zones` says where that accepts, `tracker` determinises it and `refusal` finds clauses. `arena`
//! joins the trackers into positions, `guide` ranks actions by `distance` and `tidy`, and
//! `picker` takes one. `board` holds the explored part, `parity` solves it, and `search`
//! decides what to explore.

mod arena;
mod board;
mod distance;
mod guide;
mod parity;
mod picker;
mod product;
mod refusal;
mod search;
mod shape;
mod space;
mod stall;
mod tidy;
mod tracker;
mod zones;

use arena::Arena;
use search::{Search, Winner};
use shape::Automata;

use crate::backend::{Answer, Refutation};
use crate::error::Result;
use crate::logic::Specification;
use crate::model::{Budget, Coordinator, Network};
use crate::modular::{Cover, Topology, View};

/// Decides the problem, unless a limit is reached.
pub fn solve(network: &Network, specification: &Specification, budget: &Budget) -> Result<Answer> {
    let topology = Topology::new(network, budget)?;
    let whole = View::whole(&topology);
    let automata = Automata::new(specification, &network.alphabet);
    let arena = Arena::exact(&whole, &automata, budget)?;
    Ok(match Search::new(arena, &topology, budget)?.run()? {
        Winner::Coordinator(coordinator) => Answer::Realizable(coordinator),
        Winner::Environment(strategy) => {
            Answer::Unrealizable(Some(Box::new(Refutation { strategy, relaxation: None })))
        }
    })
}

/// Plays with the knowledge of small views only. That favours the adversary, so a
/// coordinator found here is a solution, and finding none proves nothing.
pub fn solve_on_views(
    network: &Network,
    specification: &Specification,
    widths: &[usize],
    budget: &Budget,
) -> Result<Option<Coordinator>> {
    let topology = Topology::new(network, budget)?;
    let automata = Automata::new(specification, &network.alphabet);
    let mut previous = None;
    for &width in widths {
        let Some(cover) = Cover::new(&topology, specification, width, budget)? else { break };
        if previous.as_ref().is_some_and(|previous| cover.has_same_views(previous)) {
            continue;
        }
        let arena = Arena::modular(&cover, &automata, budget)?;
        if let Winner::Coordinator(coordinator) = Search::new(arena, &topology, budget)?.run()? {
            return Ok(Some(coordinator));
        }
        previous = Some(cover);
    }
    Ok(None)
}
