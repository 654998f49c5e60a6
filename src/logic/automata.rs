//! A specification as Büchi automata over actions, for the paper's method, the plain game and outside tools.

use super::{Buchi, BuiltinTranslator, FiniteBody, Formula, Given, Nfa, Obligation, Property, Specification};
use super::{FiniteRequirement, Translator, WithPast, traces_breaking};
use crate::base::error::{Error, Result};
use crate::model::{Alphabet, Budget};

#[derive(Clone, Debug)]
pub struct Automata {
    /// One for each property, at its position. That of a property which no obligation names may be empty.
    pub automata: Vec<Buchi>,
    /// An infinite trace is bad if any of these says so.
    pub obligations: Vec<Obligation>,
    /// Accepts the traces with which a run must not end.
    pub bad_endings: Nfa,
    /// Whether unfair runs are excused.
    pub fairness: bool,
}

impl Automata {
    /// The automata of [`Obligation::factors`].
    pub fn factors(&self, obligation: &Obligation) -> Vec<&Buchi> {
        obligation.factors().map(|index| &self.automata[index]).collect()
    }

    /// The same specification with only some of its guarantees.
    #[cfg(test)]
    pub fn restricted(&self, keep: impl Fn(usize) -> bool) -> Automata {
        let mut result = self.clone();
        result.obligations.retain(|obligation| keep(obligation.guarantee));
        result
    }
}

impl From<Automata> for Specification {
    fn from(Automata { automata, obligations, bad_endings, fairness }: Automata) -> Self {
        let properties = automata.into_iter().map(Property::from).collect();
        Specification { properties, obligations, finite: vec![bad_endings.into()], fairness, ..Default::default() }
    }
}

fn over_actions(reads_states: bool) -> Result<()> {
    match reads_states {
        true => Err(Error::limit("an automaton over actions cannot speak of states or of urgent actions")),
        false => Ok(()),
    }
}

impl Property {
    /// From the built-in translator, which runs once for all clones.
    pub fn automaton(&self, alphabet: &Alphabet, budget: &Budget) -> Result<&Buchi> {
        match (self.automaton.get(), self.given()) {
            (Some(automaton), _) | (_, Given::Automaton(automaton)) => Ok(automaton),
            (None, Given::Formula(formula)) => {
                over_actions(formula.reads_states())?;
                let translated = BuiltinTranslator.translate(std::slice::from_ref(formula), alphabet, budget)?;
                Ok(self.automaton.get_or_init(|| translated.into_iter().next().unwrap_or_default()))
            }
        }
    }
}

impl Specification {
    /// Accepts the traces with which a run must not end.
    #[cfg(test)]
    pub fn bad_endings(&self, alphabet: &Alphabet, budget: &Budget) -> Result<Nfa> {
        let mut all = Nfa::default();
        self.endings(alphabet, budget)?.into_iter().for_each(|part| all.append(part.1));
        Ok(all)
    }

    /// For each requirement, its position and the traces with which a run must not end.
    /// One that lets no run end is the only part.
    pub(super) fn endings(&self, alphabet: &Alphabet, budget: &Budget) -> Result<Vec<(usize, Nfa)>> {
        let letters = alphabet.letters();
        let forbids_ending = |requirement: &FiniteRequirement| match &requirement.body {
            FiniteBody::Formula(formula) => *formula == Formula::False,
            FiniteBody::BadTraces(automaton) => automaton.is_universal(&letters),
        };
        if let Some(position) = self.finite.iter().position(forbids_ending) {
            return Ok(vec![(position, Nfa::universal(letters))]);
        }
        let bad_traces = |requirement: &FiniteRequirement| match &requirement.body {
            FiniteBody::Formula(formula) => {
                over_actions(formula.reads_states()).and_then(|()| traces_breaking(formula, alphabet, budget))
            }
            FiniteBody::BadTraces(automaton) => Ok(automaton.clone()),
        };
        self.finite.iter().enumerate().map(|(position, own)| Ok((position, bad_traces(own)?))).collect()
    }

    /// As [`Automata::automata`].
    pub(super) fn buchi_automata(&self, alphabet: &Alphabet, budget: &Budget) -> Result<Vec<Buchi>> {
        let mut automata = vec![None; self.properties.len()];
        for index in self.obligations.iter().flat_map(Obligation::factors) {
            if automata[index].is_none() {
                automata[index] = Some(self.properties[index].automaton(alphabet, budget)?.clone());
            }
        }
        Ok(automata.into_iter().map(Option::unwrap_or_default).collect())
    }

    /// The built-in translation. The obligations keep their positions. [`Plain`](super::Plain) takes what this cannot.
    #[cfg(test)]
    pub fn automata(&self, alphabet: &Alphabet, budget: &Budget) -> Result<Automata> {
        over_actions(self.reads_states() || alphabet.has_urgent())?;
        Ok(Automata {
            automata: self.buchi_automata(alphabet, budget)?,
            obligations: self.obligations.clone(),
            bad_endings: self.bad_endings(alphabet, budget)?,
            fairness: self.fairness,
        })
    }

    /// The same specification, with the automata of another translator in place of its formulas.
    pub fn translated_by(&self, translator: &dyn Translator, alphabet: &Alphabet, budget: &Budget) -> Result<Self> {
        over_actions(self.reads_states())?;
        let formulas: Vec<Formula> = self.properties.iter().filter_map(Property::formula).cloned().collect();
        let translated = WithPast(translator).translate(&formulas, alphabet, budget)?;
        if translated.len() != formulas.len() {
            return Err(Error::internal("the translator lost a formula"));
        }
        let mut result = self.clone();
        let formulas = result.properties.iter_mut().filter(|property| property.formula().is_some());
        formulas.zip(translated).for_each(|(property, automaton)| *property = automaton.into());
        Ok(result)
    }
}
