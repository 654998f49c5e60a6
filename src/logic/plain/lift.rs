//! Automata over the classes of positions, made to read the echoes of those and to pass over all other actions.

use super::echo::{Echo, Flat};
use super::positions::Positions;
use crate::base::error::Result;
use crate::logic::{Buchi, Edge, Nfa};
use crate::model::{Action, ActionSet, Alphabet, Budget, State};

pub struct Lift<'l> {
    alphabet: &'l Alphabet,
    /// The letters of the alphabet of classes.
    classes: ActionSet,
    /// Each action that echoes a position, and each that echoes a last one, with its class.
    positions: Vec<(Action, Action)>,
    lasts: Vec<(Action, Action)>,
    broken: ActionSet,
    /// The letters that echo no position.
    others: ActionSet,
    /// Those of them that might go on for ever with no position between.
    endless: ActionSet,
}

impl<'l> Lift<'l> {
    pub fn new(alphabet: &'l Alphabet, flat: &Flat, classes: &Positions) -> Self {
        let (mut positions, mut lasts, mut broken) = (Vec::new(), Vec::new(), alphabet.set([]));
        for (action, echo) in alphabet.actions().skip(alphabet.len() - flat.echoes.len()).zip(&flat.echoes) {
            match *echo {
                Echo::Position(class) => positions.push((action, class)),
                Echo::Last(class) => lasts.push((action, class)),
                Echo::Broken(_) => broken.insert(action),
            }
        }
        let others = alphabet.letters().difference(&alphabet.set(positions.iter().map(|echo| echo.0)));
        let endless = alphabet.set(lasts.iter().map(|echo| echo.0).filter(|_| flat.has_audible_taus));
        Lift { alphabet, classes: classes.alphabet().letters(), positions, lasts, broken, others, endless }
    }

    fn echoes(&self, among: &[(Action, Action)], classes: &ActionSet, budget: &Budget) -> Result<ActionSet> {
        budget.spend(4 + among.len() / 2)?;
        Ok(self.alphabet.set(among.iter().filter(|echo| classes.contains(echo.1)).map(|echo| echo.0)))
    }

    pub fn buchi(&self, automaton: &Buchi, budget: &Budget) -> Result<Buchi> {
        let mut lifted = automaton.clone();
        for edge in lifted.edges.iter_mut().flatten() {
            edge.on = self.echoes(&self.positions, &edge.on, budget)?;
        }
        lifted.pass_over(&self.others.difference(&self.endless));
        for (to, edges) in (0..).zip(&mut lifted.edges).filter(|_| !self.endless.is_empty()) {
            edges.push(Edge { on: self.endless.clone(), to, green: false });
        }
        Ok(lifted)
    }

    /// If it `has_last`, the automaton accepts by guessing that the echo of a last position is the last action.
    pub fn nfa(&self, automaton: &Nfa, has_last: bool, budget: &Budget) -> Result<Nfa> {
        if automaton.is_universal(&self.classes) {
            return Ok(Nfa::universal(self.alphabet.letters()));
        }
        let (mut lifted, end) = (automaton.clone(), automaton.edges.len() as State);
        for (state, edges) in (0..).zip(&mut lifted.edges) {
            let mut ending = self.alphabet.set([]);
            for (on, to) in edges.iter_mut() {
                if has_last && automaton.accepting[*to as usize] {
                    ending.extend_with(&self.echoes(&self.lasts, on, budget)?);
                }
                *on = self.echoes(&self.positions, on, budget)?;
            }
            edges.push((self.others.clone(), state));
            edges.extend(has_last.then_some((ending, end)));
        }
        if has_last {
            lifted.edges.push(Vec::new());
            lifted.accepting = (0..=end).map(|state| state == end).collect();
        }
        Ok(lifted)
    }

    /// Accepts the traces that end in the echo of a broken invariant.
    pub fn broken_invariants(&self) -> Nfa {
        if self.broken.is_empty() {
            return Nfa::default();
        }
        let waiting = vec![(self.alphabet.letters(), 0), (self.broken.clone(), 1)];
        Nfa { initial: vec![0], edges: vec![waiting, Vec::new()], accepting: vec![false, true] }
    }

    /// Accepts the runs that in the end echo only last positions, of which infinitely many make a bad ending.
    pub fn divergence(&self, bad_endings: &Nfa) -> Option<Buchi> {
        if self.endless.is_empty() {
            return None;
        }
        let mut automaton = bad_endings.without_acceptance();
        for (state, edges) in bad_endings.edges.iter().enumerate() {
            let mut bad = self.alphabet.set([]);
            for (on, _) in edges.iter().filter(|edge| bad_endings.accepting[edge.1 as usize]) {
                bad.extend_with(&on.intersection(&self.endless));
            }
            let tail = automaton.edges.len() as State;
            let edge = |on: &ActionSet, green| Edge { on: on.clone(), to: tail, green };
            automaton.edges[state].push(edge(&bad, false));
            automaton.edges.push(vec![edge(&bad, true), edge(&self.endless.difference(&bad), false)]);
        }
        Some(automaton)
    }
}
