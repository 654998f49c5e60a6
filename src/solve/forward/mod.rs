//! The forward search: a flat coordinator, grown state by state over [`beliefs`].
//!
//! An attempt ([`search`]) grows a [`draft`]. For each new state it makes a [`choice`], by a short [`lookahead`] under
//! the estimates of the [`guide`]. Attempts that fail leave [`lessons`] for the next, which gets more patience.
//! They take turns in how much they *heed*: a coordinator that ignores an observed action has fewer states, so
//! what the environment can do unasked is ignored first. The search is incomplete, and what it finds is a proposal.

mod beliefs;
mod choice;
mod cycles;
mod draft;
mod guide;
mod habits;
mod lessons;
mod lookahead;
mod relaxation;
mod relaxed;
mod search;

use self::beliefs::Beliefs;
use self::guide::Guide;
use self::lessons::Lessons;
use self::search::{End, Patience, Search};
use super::arena::Arena;
use crate::base::error::Result;
use crate::base::tuning::{DEAD_END_EFFORT, FIRST_LOOKAHEAD, FIRST_SETBACKS, SIDE_EFFORT};
use crate::model::{ActionSet, Coordinator};
use crate::sets::mdd::Set;

/// One way to go about an attempt.
struct Manner {
    heeded: ActionSet,
    /// It neither breaks an assumption itself nor gives up a lasting goal that it has reached.
    is_strict: bool,
    /// The lucky and the withheld actions, which depend on what is heeded.
    luck: [ActionSet; 2],
}

/// The first proposal that `accepts` takes. `None` if the search has no idea left.
/// A *wary* search expects the outcome that tells the least, and shrinks its belief before it heads for a goal.
pub fn search(
    arena: &mut Arena,
    is_wary: bool,
    mut accepts: impl FnMut(&Coordinator) -> Result<bool>,
) -> Result<Option<Coordinator>> {
    let mut lessons = Lessons::new(arena)?;
    let has_scruples = lessons.honest != Set::ALL || lessons.aims.iter().any(|aim| aim.lasting.is_some());
    let heeded = attentions(arena, &lessons);
    let manner = |heeded: &ActionSet, is_strict| Manner {
        heeded: heeded.clone(),
        is_strict,
        luck: [lessons.lucky.clone(), lessons.withheld.clone()],
    };
    let mut manners = Vec::from_iter(heeded.iter().map(|heeded| manner(heeded, true)));
    manners.extend(heeded.iter().filter(|_| has_scruples).map(|heeded| manner(heeded, false)));
    let scale = arena.effects.fact_count() + arena.network.alphabet.len();
    let mut patience = Patience {
        states: if heeded.len() == 1 { 4 } else { 2 } * scale,
        setbacks: FIRST_SETBACKS,
        horizon: FIRST_LOOKAHEAD * scale,
    };
    let (mut generation, mut effort) = (arena.diagrams().checkpoint(), SIDE_EFFORT);
    let mut known = None;
    while !manners.is_empty() {
        let mut left = Vec::new();
        for Manner { heeded, is_strict, luck } in manners {
            ([lessons.lucky, lessons.withheld], lessons.count, lessons.doubts) = (luck, 0, 0);
            let end = loop {
                let earlier = (lessons.lost, arena.diagrams().node_count());
                lessons.collect(arena, &mut generation);
                let is_stale = arena.diagrams().node_count() < earlier.1;
                let guide = match &mut known {
                    Some((guide, basis)) if *basis == (earlier.0, effort) && !is_stale => guide,
                    slot => {
                        lessons.deepen(arena, effort)?;
                        &mut slot
                            .insert((Guide::new(arena, &lessons, effort.max(DEAD_END_EFFORT))?, (lessons.lost, effort)))
                            .0
                    }
                };
                guide.price(arena, &lessons);
                let lost = lessons.lost;
                let beliefs = Beliefs::new(arena, &mut lessons, heeded.clone(), is_strict)?;
                match Search::new(beliefs, guide, is_wary).run(patience)? {
                    // Where there are dead ends, it pays to know more of them in advance.
                    End::Wiser if lessons.lost != lost => effort = effort.max(DEAD_END_EFFORT),
                    End::Wiser => {}
                    end => break end,
                }
            };
            match end {
                End::Found(coordinator) if accepts(&coordinator)? => return Ok(Some(coordinator)),
                End::Tired => {
                    left.push(Manner { heeded, is_strict, luck: [lessons.lucky.clone(), lessons.withheld.clone()] })
                }
                _ => {}
            }
        }
        (manners, effort) = (left, effort.saturating_mul(4));
        let [states, setbacks, horizon] =
            [patience.states, patience.setbacks, patience.horizon].map(|own| own.saturating_mul(4));
        patience = Patience { states, setbacks, horizon };
    }
    Ok(None)
}

/// The sets of actions to heed: all seen ones but the channels that the environment starts unasked, all, and the public.
fn attentions(arena: &Arena, lessons: &Lessons) -> Vec<ActionSet> {
    let (alphabet, effects) = (&arena.network.alphabet, &arena.effects);
    let unasked = effects.possible(&lessons.resting).into_iter().map(|operator| effects.operators[operator].action);
    let unasked = unasked.filter(|&action| alphabet.is_observed(action)).map(|action| lessons.channels[action.index()]);
    let unasked = rustc_hash::FxHashSet::from_iter(unasked);
    let asked = alphabet.set(alphabet.seen().filter(|action| !unasked.contains(&lessons.channels[action.index()])));
    let all = indexmap::IndexSet::from([asked, alphabet.set(alphabet.seen()), alphabet.set(alphabet.public())]);
    all.into_iter().collect()
}
