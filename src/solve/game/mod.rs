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
//! From the bottom up: `space` explores the environment, `product` multiplies it with one
//! obligation, `sccs` says where that accepts, `tracker` determinises it and `refusal` finds
//! clauses. `arena` joins the trackers into positions, `guide` ranks actions by `distance` and
//! `reset`, and `picker` takes one. `board` holds the explored part, `parity` solves it, and
//! `search` decides what to explore.

mod arena;
mod board;
mod distance;
mod guide;
pub mod parity;
mod picker;
mod product;
mod refusal;
mod reset;
mod sccs;
mod search;
mod shape;
mod space;
mod stall;
mod topology;
mod tracker;
mod urgency;

use arena::Arena;
use search::{Search, Winner};
use shape::Shapes;
pub use topology::Topology;
use urgency::Declared;

use crate::base::error::Result;
use crate::check::answer::{Answer, Refutation};
use crate::logic::{Automata, Plain, Specification};
use crate::model::{Budget, Network};

/// Decides any problem without marked states, unless a limit is reached.
pub fn decide(network: &Network, specification: &Specification, budget: &Budget) -> Result<Answer> {
    let plain = Plain::new(network, specification, budget)?;
    let answer = solve(&plain.network, &plain.automata, budget)?;
    Ok(if plain.is_unchanged() { answer } else { about(plain.network.into_owned(), plain.automata, answer) })
}

/// Decides a plain problem, unless a limit is reached.
pub fn solve(network: &Network, specification: &Automata, budget: &Budget) -> Result<Answer> {
    if !network.alphabet.has_urgent() {
        return play(network, specification, budget);
    }
    let declared = Declared::new(network, specification, budget)?;
    Ok(match play(&declared.network, &declared.automata, budget)? {
        Answer::Realizable(coordinator) => Answer::Realizable(declared.coordinator(&coordinator)),
        answer => about(declared.network, declared.automata, answer),
    })
}

/// Records which problem a counter-strategy wins, if that is not yet said.
fn about(network: Network, specification: Automata, mut answer: Answer) -> Answer {
    if let Answer::Unrealizable(Some(refutation)) = &mut answer {
        refutation.relaxation.get_or_insert((network, specification));
    }
    answer
}

fn play(network: &Network, specification: &Automata, budget: &Budget) -> Result<Answer> {
    let topology = Topology::new(network, budget)?;
    let automata = Shapes::new(specification, &network.alphabet);
    let arena = Arena::new(&topology, &automata, budget)?;
    Ok(match Search::new(arena, &topology, budget)?.run()? {
        Winner::Coordinator(coordinator) => Answer::Realizable(coordinator),
        Winner::Environment(strategy) => {
            Answer::Unrealizable(Some(Box::new(Refutation { strategy, relaxation: None })))
        }
    })
}
