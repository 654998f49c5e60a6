//! Any problem as a *plain* one: synchronisation vectors, and automata over actions.
//!
//! The paper's method, the plain game and the explicit checker know nothing of guards or of states in formulas.
//! So the network is flattened, and after each action it privately [echoes](echo) what the specification reads
//! of that [position](positions). The automata [read the echoes](lift) and nothing else.
//!
//! Invariant: every action keeps its number and its kind, and a coordinator solves the plain problem exactly if it
//! solves the given one. Urgent actions still pre-empt the others; the rule against endless urgent runs has become
//! an obligation. A problem that is plain already is passed through.

mod echo;
mod lift;
mod positions;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

use self::echo::{Echo, Flat};
use self::lift::Lift;
use self::positions::Positions;
use super::{Automata, Buchi, Nfa, Obligation, Specification, Translator};
use crate::base::error::{Error, Result};
use crate::model::{Action, Budget, Network, Rule, State};

pub struct Plain<'p> {
    pub network: Cow<'p, Network>,
    /// The given obligations keep their positions. The [added](Added) ones follow, with `usize::MAX` as their guarantee.
    pub automata: Automata,
    /// How many actions the given network has.
    actions: usize,
    /// `None` if the network is the given one.
    flat: Option<Flat<'p>>,
    /// The parts of the automaton for bad endings, each with the position of its finite requirement.
    endings: Vec<(usize, Nfa)>,
    added: Vec<Added>,
}

/// An obligation that stands for a rule of the semantics.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Added {
    /// Urgent actions go on for ever, and keep out one that the coordinator cannot block.
    Starvation,
    /// Taus go on for ever, through states that a finite requirement tells apart.
    Divergence,
}

impl<'p> Plain<'p> {
    pub fn new(network: &'p Network, specification: &Specification, budget: &Budget) -> Result<Self> {
        Plain::translated_by(None, network, specification, budget)
    }

    /// The same, with the automata of another translator if there is one.
    pub fn translated_by(
        translator: Option<&dyn Translator>,
        network: &'p Network,
        specification: &Specification,
        budget: &Budget,
    ) -> Result<Self> {
        if !specification.marked.is_empty() {
            return Err(Error::limit("this back end or export cannot keep marked states reachable")
                .hint("the default back end can"));
        }
        let needs_echoes = specification.reads_states() || network.alphabet.has_urgent();
        let mut positions = needs_echoes.then(|| Positions::new(specification, &network.alphabet));
        let flattened = (needs_echoes || !network.rules.iter().all(Rule::is_vector))
            .then(|| Flat::new(network, &specification.invariants, positions.as_mut(), budget))
            .transpose()?;
        let (alphabet, over_letters) = match &positions {
            Some(positions) => (positions.alphabet(), Cow::Owned(positions.restate(specification, budget)?)),
            None => (network.alphabet.clone(), Cow::Borrowed(specification)),
        };
        let over_letters = match translator {
            Some(translator) => Cow::Owned(over_letters.translated_by(translator, &alphabet, budget)?),
            None => over_letters,
        };
        let automata = Automata {
            automata: over_letters.buchi_automata(&alphabet, budget)?,
            obligations: over_letters.obligations.clone(),
            bad_endings: Nfa::default(),
            fairness: specification.fairness,
        };
        let (own, flat) = flattened.unzip();
        let mut plain = Plain {
            network: own.map_or(Cow::Borrowed(network), Cow::Owned),
            automata,
            actions: network.alphabet.len(),
            flat,
            endings: over_letters.endings(&alphabet, budget)?,
            added: Vec::new(),
        };
        match positions {
            Some(positions) => plain.read_echoes(&positions, specification, budget)?,
            None => plain.endings.iter().for_each(|part| plain.automata.bad_endings.append(part.1.clone())),
        }
        Ok(plain)
    }

    /// Makes the automata, which so far read positions, read the echoes of those.
    fn read_echoes(&mut self, positions: &Positions, specification: &Specification, budget: &Budget) -> Result<()> {
        let flat = self.flat.as_ref().expect("a network with echoes is flat");
        let lift = Lift::new(&self.network.alphabet, flat, positions);
        for automaton in &mut self.automata.automata {
            *automaton = lift.buchi(automaton, budget)?;
        }
        for (requirement, automaton) in &mut self.endings {
            *automaton = lift.nfa(automaton, positions.has_last(&specification.finite[*requirement]), budget)?;
            self.automata.bad_endings.append(automaton.clone());
        }
        let starvation = positions.starvation().map(|automaton| lift.buchi(&automaton, budget)).transpose()?;
        let divergence = lift.divergence(&self.automata.bad_endings);
        self.automata.bad_endings.append(lift.broken_invariants());
        starvation.into_iter().for_each(|bad| self.add(Added::Starvation, "no endless run of urgent actions", bad));
        divergence.into_iter().for_each(|bad| self.add(Added::Divergence, "the finite specification", bad));
        Ok(())
    }

    fn add(&mut self, kind: Added, text: &str, bad_runs: Buchi) {
        let Automata { automata, obligations, .. } = &mut self.automata;
        let violation = automata.len();
        obligations.push(Obligation { guarantee: usize::MAX, premises: Vec::new(), violation, text: text.to_owned() });
        automata.push(bad_runs);
        self.added.push(kind);
    }

    /// Whether the network is the given one.
    pub fn is_unchanged(&self) -> bool {
        self.flat.is_none()
    }

    /// Whether the given network has this action. Without the others, a run is one of that network.
    pub fn is_original(&self, action: Action) -> bool {
        action.index() < self.actions
    }

    /// The states of the given components in a state of the flat network. `None` if that [is unchanged](Self::is_unchanged).
    pub fn locals(&self, state: State) -> Option<Vec<State>> {
        self.flat.as_ref().map(|flat| flat.locals(state))
    }

    /// What the obligation at this position stands for, unless it is a given one.
    pub fn added(&self, obligation: usize) -> Option<Added> {
        let given = self.automata.obligations.len() - self.added.len();
        self.added.get(obligation.checked_sub(given)?).copied()
    }

    /// The position of the invariant that is broken when `action` happens.
    pub fn broken_invariant(&self, action: Action) -> Option<usize> {
        match self.flat.as_ref()?.echoes.get_index(action.index().checked_sub(self.actions)?)? {
            Echo::Broken(invariant) => Some(*invariant),
            _ => None,
        }
    }

    /// The position of a finite requirement that is broken by a run that ends after `stem`, or anywhere on `cycle`.
    pub fn broken_requirement(&self, stem: &[Action], cycle: &[Action]) -> Option<usize> {
        let trace = [stem, cycle].concat();
        let breaks = |bad: &Nfa| (stem.len()..=trace.len()).any(|end| bad.accepts(&trace[..end]));
        self.endings.iter().find(|part| breaks(&part.1)).map(|part| part.0)
    }
}
