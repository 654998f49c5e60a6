//! Handing rules over to the coordinator.
//!
//! The simulation must know from an action whether missing components moved, and must be able to
//! pick a rule for them that fits what the scope did. So the rules that are handed over share an
//! action only if they agree on the scope. The others get a *copy*: a new action that the automata
//! read as the original. A copy of the anonymous tau leaves them where they are.

use std::collections::BTreeSet;

use crate::logic::{Automata, Edge};
use crate::model::{Action, ActionKind, ActionSet, Alphabet, Network, Rule};
use crate::solve::game::Topology;

/// The network of `scope` under `rules`, and the specification over its actions.
pub fn hand_over<'r>(
    whole: &Network,
    scope: &[usize],
    rules: impl Iterator<Item = &'r Rule>,
    mut specification: Automata,
) -> (Network, Automata) {
    let (mut kept, mut handed) = (Vec::new(), BTreeSet::new());
    for rule in rules {
        let projected = Rule::new(rule.action, Topology::parts_in(rule, scope));
        match projected.parts.len() == rule.parts.len() {
            true => kept.push(projected),
            false => _ = handed.insert((projected.action, projected.parts)),
        }
    }
    let mut alphabet = whole.alphabet.clone();
    let mut taken = alphabet.set(kept.iter().map(|rule| rule.action).chain([Action::TAU]));
    let mut copies = Vec::new();
    for (original, parts) in handed {
        let mut action = original;
        if taken.contains(original) {
            // No event has a space in its name, so this one is new.
            action = alphabet.add_visible(&format!("{} (way {})", alphabet.name(original), copies.len() + 1));
            copies.push((original, action));
        }
        taken.insert(original);
        alphabet.set_kind(action, ActionKind::Public);
        kept.push(Rule::new(action, parts));
    }
    debug_assert_eq!(alphabet.len(), whole.alphabet.len() + copies.len(), "every copy is a new action");
    if !copies.is_empty() {
        add_copies(&mut specification, &copies, &whole.alphabet.letters(), &alphabet);
    }
    let components = scope.iter().map(|&component| whole.components[component].clone()).collect();
    (Network { alphabet, components, rules: kept }, specification)
}

/// The simulation never takes copies of tau for ever, so their loops may join a green edge that reads all `letters`.
fn add_copies(specification: &mut Automata, copies: &[(Action, Action)], letters: &ActionSet, wider: &Alphabet) {
    let copies_of = |on: &ActionSet| Vec::from_iter(copies.iter().filter(|c| on.contains(c.0)).map(|c| c.1));
    let taus = wider.set(copies_of(&wider.set([Action::TAU])));
    // Widens a label, and says whether it has become the loop on the copies of tau.
    let widen = |on: &mut ActionSet, is_loop: bool| {
        let takes_taus = is_loop && letters.iter().all(|letter| on.contains(letter));
        *on = wider.set(on.iter().chain(copies_of(on)).chain(taus.iter().filter(|_| takes_taus)));
        takes_taus
    };
    for automaton in &mut specification.automata {
        for (state, edges) in (0..).zip(&mut automaton.edges) {
            let loops: usize = edges.iter_mut().map(|edge| usize::from(widen(&mut edge.on, edge.to == state))).sum();
            edges.extend((loops == 0 && !taus.is_empty()).then(|| Edge { on: taus.clone(), to: state, green: false }));
        }
    }
    for (state, edges) in (0..).zip(&mut specification.bad_endings.edges) {
        let loops: usize = edges.iter_mut().map(|(on, to)| usize::from(widen(on, *to == state))).sum();
        edges.extend((loops == 0 && !taus.is_empty()).then(|| (taus.clone(), state)));
    }
}
