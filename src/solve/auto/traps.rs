//! The engine that only looks for proofs that the environment wins.
//!
//! It asks the checker about sets of states that the fixpoints do not try: the [nogoods](super::nogoods) of
//! a few priorities, and the states of the network with its hidden choices [postponed](certify::postponed).
//! The attempts take turns with growing effort.

use super::nogoods;
use crate::base::error::Result;
use crate::base::tuning::{FIRST_TURN, PRIORITIES};
use crate::check::answer::Answer;
use crate::check::certify;
use crate::logic::Automata;
use crate::model::{Budget, Network, Technique};
use crate::sets::arena::Arena;
use crate::sets::former::with_stack;

/// Where the checker looks for a proof.
#[derive(Clone, Copy)]
enum Universe {
    Nogoods { seed: u64 },
    Reachable,
    Plain,
}

/// The checker has confirmed an answer. `None` proves nothing.
pub fn refute(network: &Network, specification: &Automata, budget: &Budget) -> Result<Option<Answer>> {
    let mut postponed = None;
    if budget.uses(Technique::Postponing) {
        postponed = certify::postponed(network, specification, budget)?;
    }
    let mut waiting = Vec::from_iter(postponed.iter().flat_map(|_| [Universe::Reachable, Universe::Plain]));
    waiting.extend(budget.uses(Technique::Nogoods).then_some(Universe::Nogoods { seed: 0 }));
    if waiting.is_empty() {
        return Ok(None);
    }
    with_stack(network, specification.automata.len(), || {
        let arena = &mut Arena::new(postponed.as_ref().unwrap_or(network), specification, true, budget)?;
        let mut effort = FIRST_TURN;
        while !waiting.is_empty() {
            let mut turns = std::mem::take(&mut waiting);
            while let Some(universe) = turns.pop() {
                // An attempt starts afresh each time, so it is not interrupted if no other waits.
                let effort = if turns.is_empty() && waiting.is_empty() { u64::MAX } else { effort };
                match (budget.within(effort, |budget| wins_in(arena, universe, budget))?, universe) {
                    (Some(true), _) => return Ok(Some(Answer::Unrealizable(None))),
                    (Some(false), Universe::Nogoods { seed }) => {
                        turns.extend((seed + 1 < PRIORITIES).then_some(Universe::Nogoods { seed: seed + 1 }));
                    }
                    // No set of states proves more than these.
                    (Some(false), _) => return Ok(None),
                    (None, _) => waiting.insert(0, universe),
                }
            }
            effort = effort.saturating_mul(2);
        }
        Ok(None)
    })
}

fn wins_in(arena: &mut Arena, universe: Universe, budget: &Budget) -> Result<bool> {
    arena.product.sets.charge_to(budget);
    let plain = arena.plain()?;
    let layers = match universe {
        Universe::Nogoods { seed } => {
            let nogoods = nogoods::trap(arena, seed, budget)?;
            if certify::nogoods_hold(arena, &nogoods, budget)? {
                return Ok(true);
            }
            nogoods::layers(&mut arena.product, &nogoods)?
        }
        Universe::Reachable => vec![arena.reachable(plain)?],
        Universe::Plain => vec![plain],
    };
    certify::environment_wins_by_layers(arena, &layers, budget)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sample::Sample;

    fn is_refuted(script: &str, [private, observed]: [&[&str]; 2], goal: &str, off: Technique) -> bool {
        let texts = |texts: &[&str]| Vec::from_iter(texts.iter().map(|&text| text.to_owned()));
        let (network, specification) = Sample {
            script: script.lines().map(|line| line.trim().to_owned() + "\n").collect(),
            process: "ENV".to_owned(),
            private: texts(private),
            observed: texts(observed),
            guarantees: texts(&[goal]),
            assumptions: Vec::new(),
            finite: None,
            fairness: true,
        }
        .load();
        let refute = |budget: &Budget| refute(&network, &specification, budget);
        Budget::default().without(&[off]).within(3_000_000, refute).unwrap().flatten().is_some()
    }

    #[test]
    fn eight_guests_need_eight_seats() {
        // The host can put the end off for ever, or only until no seat is left.
        for idling in ["ring -> Ask(g)", "STOP"] {
            for seats in [7, 8] {
                let script = format!(
                    "Guests = 8
                    channel ask : {{1..Guests}}
                    channel sit : {{1..Guests}}.{{1..{seats}}}
                    channel ring, dine
                    Door = ask?g -> Ask(g) [] dine -> Door
                    Ask(g) = sit.g?s -> Door [] {idling}
                    Guest(g) = ask.g -> sit.g?s -> RUN({{dine}})
                    Room = ([| {{dine}} |] g : {{1..Guests}} @ Guest(g)) [| {{| sit |}} |] (||| s : {{1..{seats}}} @ sit?g!s -> STOP)
                    ENV = Room [| {{| ask, sit, dine |}} |] Door"
                );
                assert_eq!(
                    is_refuted(&script, [&[], &["ask"]], "F dine", Technique::Postponing),
                    seats == 7,
                    "{script}"
                );
            }
        }
    }

    #[test]
    fn twelve_valves_need_twelve_readings() {
        for readings in [11, 12] {
            let script = format!(
                "channel turn, probe, isOpen, isShut, leak : {{1..12}}
                channel start, run
                Valve(i, open) = turn.i -> Valve(i, not open) [] Probed(i, open) [] start -> (open & leak.i -> STOP)
                Probed(i, open) = probe.i -> (if open then isOpen.i else isShut.i) -> Valve(i, open)
                Valves = [| {{start}} |] i : {{1..12}} @ (Valve(i, true) |~| Valve(i, false))
                Probe(k) = k > 0 & probe?i -> Probe(k-1) [] start -> RUN({{run}})
                ENV = Valves [| {{| probe, start |}} |] Probe({readings})"
            );
            assert_eq!(is_refuted(&script, [&["leak"], &[]], "G !leak & F start", Technique::Nogoods), readings == 11);
        }
    }
}
