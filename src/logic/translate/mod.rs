//! From formulas and regular expressions to automata.
//!
//! A formula tells only a few classes of letters apart, however large the alphabet. It is
//! rewritten over those classes, brought into normal form, expanded by a tableau, given one
//! acceptance mark, reduced, minimised, and lifted back to actions. Formulas that differ only in their
//! actions, as the instances of a `forall` do, are translated once. Past operators are taken out before
//! the normal form, and their monitor is joined to the automaton before it is minimised.

mod classes;
mod generalised;
mod minimise;
mod normal_form;
mod past;
mod reduce;
mod regex;
mod tableau;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashMap;

use self::classes::Classes;
pub(super) use self::generalised::{Generalised, GeneralisedEdge};
use self::normal_form::{Formulas, Mode};
use self::past::Past;
pub(super) use self::reduce::reduce;
pub use self::regex::{Regex, traces_outside};
use super::{Buchi, Formula, Nfa};
use crate::base::error::{Error, Result};
use crate::model::{Alphabet, Budget};

/// The work after which the complement, which only helps to minimise, is given up. It may be far the larger.
const COMPLEMENT_WORK: u64 = 200_000;

/// The translation stage.
pub trait Translator {
    /// For each formula, an automaton that accepts the infinite traces that satisfy it.
    fn translate(&self, formulas: &[Formula], alphabet: &Alphabet, budget: &Budget) -> Result<Vec<Buchi>>;
}

#[derive(Clone, Copy, Debug, Default)]
pub struct BuiltinTranslator;

impl Translator for BuiltinTranslator {
    fn translate(&self, formulas: &[Formula], alphabet: &Alphabet, budget: &Budget) -> Result<Vec<Buchi>> {
        translate(formulas, alphabet, Simplifications { rewrite: true, reduce: true }, budget)
    }
}

/// Lets a translator that knows only the future take any formula.
pub struct WithPast<'a>(pub &'a dyn Translator);

impl Translator for WithPast<'_> {
    fn translate(&self, formulas: &[Formula], alphabet: &Alphabet, budget: &Budget) -> Result<Vec<Buchi>> {
        let (past, future): (Vec<Formula>, Vec<Formula>) = formulas.iter().cloned().partition(Formula::has_past);
        let lost = || Error::internal("the translator lost a formula");
        let past = by_shape(&past, alphabet, budget, |shape, classes| {
            let past = Past::of(shape, classes, budget)?;
            let automaton = self.0.translate(&[past.future(true)], &past.valuations, budget)?.pop().ok_or_else(lost)?;
            reduce(past.join(&automaton, budget)?, budget)
        })?;
        let mut automata = [self.0.translate(&future, alphabet, budget)?, past].map(Vec::into_iter);
        formulas.iter().map(|formula| automata[usize::from(formula.has_past())].next().ok_or_else(lost)).collect()
    }
}

/// The optional steps. None of them changes the language.
#[derive(Clone, Copy, Debug)]
struct Simplifications {
    /// Rewrite the formula, and merge tableau states that must behave alike.
    rewrite: bool,
    /// Trim the automaton, reduce it by simulation, and minimise it against its complement.
    reduce: bool,
}

fn translate(formulas: &[Formula], alphabet: &Alphabet, steps: Simplifications, budget: &Budget) -> Result<Vec<Buchi>> {
    by_shape(formulas, alphabet, budget, |shape, classes| translate_shape(shape, classes, steps, budget))
}

/// Calls `translate` once for each shape: a formula over its own classes of letters.
fn by_shape(
    formulas: &[Formula],
    alphabet: &Alphabet,
    budget: &Budget,
    translate: impl Fn(&Formula, &Alphabet) -> Result<Buchi>,
) -> Result<Vec<Buchi>> {
    let letters = alphabet.letters();
    let mut known: FxHashMap<(usize, Formula), Buchi> = FxHashMap::default();
    let mut automata = Vec::with_capacity(formulas.len());
    for formula in formulas {
        let (classes, shape) = Classes::of_formula(formula, &letters, budget)?;
        let key = (classes.len(), shape);
        if !known.contains_key(&key) {
            known.insert(key.clone(), translate(&key.1, classes.alphabet())?);
        }
        automata.push(classes.lift(&known[&key], budget)?);
    }
    Ok(automata)
}

fn translate_shape(shape: &Formula, classes: &Alphabet, steps: Simplifications, budget: &Budget) -> Result<Buchi> {
    let past = shape.has_past().then(|| Past::of(shape, classes, budget)).transpose()?;
    let letters = past.as_ref().map_or(classes, |past| &past.valuations);
    let mut table = Formulas::new(letters, if steps.rewrite { Mode::Rewriting } else { Mode::Plain });
    let (formula, negation) = match &past {
        Some(past) => (table.add(&past.future(true), budget)?.0, table.add(&past.future(false), budget)?.0),
        None => table.add(shape, budget)?,
    };
    let expand = |root, budget: &Budget| {
        let automaton = tableau::expand(&table, root, budget)?.automaton.degeneralise(budget)?;
        match &past {
            Some(past) if steps.reduce => past.join(&reduce(automaton, budget)?, budget),
            Some(past) => past.join(&automaton, budget),
            None => Ok(automaton),
        }
    };
    let automaton = expand(formula, budget)?;
    if !steps.reduce {
        return Ok(automaton);
    }
    let automaton = reduce(automaton, budget)?;
    if automaton.edges.len() < 2 {
        return Ok(automaton);
    }
    match budget.within(COMPLEMENT_WORK, |budget| reduce(expand(negation, budget)?, budget))? {
        Some(complement) => minimise::minimise(automaton, &complement, classes, budget),
        None => Ok(automaton),
    }
}

/// An automaton for the finite traces that do not satisfy `formula`. Each conjunct has initial states of its own.
pub fn traces_breaking(formula: &Formula, alphabet: &Alphabet, budget: &Budget) -> Result<Nfa> {
    let (mut all, mut open) = (Nfa::default(), vec![formula]);
    while let Some(formula) = open.pop() {
        match formula {
            Formula::And(parts) => open.extend(parts.iter().rev()),
            _ => all.append(traces_breaking_one(formula, alphabet, budget)?),
        }
    }
    Ok(all)
}

fn traces_breaking_one(formula: &Formula, alphabet: &Alphabet, budget: &Budget) -> Result<Nfa> {
    let (classes, shape) = Classes::of_formula(formula, &alphabet.letters(), budget)?;
    let automaton = if shape.has_past() {
        let past = Past::of(&shape, classes.alphabet(), budget)?;
        past.join_finite(traces_keeping(&past.future(false), &past.valuations, budget)?, budget)?
    } else {
        traces_keeping(&shape.negated(), classes.alphabet(), budget)?
    };
    classes.lift_finite(automaton, budget)
}

/// An automaton for the finite traces that satisfy a formula without past operators.
fn traces_keeping(formula: &Formula, letters: &Alphabet, budget: &Budget) -> Result<Nfa> {
    let mut table = Formulas::new(letters, Mode::Finite);
    let (root, _) = table.add(formula, budget)?;
    let tableau = tableau::expand(&table, root, budget)?;
    let edges = tableau.automaton.edges.into_iter().map(|edges| edges.into_iter().map(|e| (e.on, e.to)).collect());
    Ok(Nfa { initial: tableau.automaton.initial, edges: edges.collect(), accepting: tableau.may_end })
}

/// Fails if an automaton under construction has too many states.
pub(super) fn check_size(states: usize, budget: &Budget) -> Result<()> {
    let most = budget.limits().max_states;
    if states > most {
        let message =
            format!("an automaton of the specification has more states than the limit of {most} (--max-states)");
        return Err(Error::limit(message));
    }
    Ok(())
}
