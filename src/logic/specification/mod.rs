//! A specification, split into the ways in which a run can be bad. This is all that a back end sees of it.

mod glossary;
mod safety;

use std::sync::{Arc, OnceLock};

pub use self::glossary::Glossary;
pub(super) use self::safety::bad_prefixes;
use super::split::split_into_obligations;
use super::{Buchi, Formula, Nfa};
use crate::base::error::Result;
use crate::model::{ActionSet, Budget, Predicate};

/// A guarantee or an assumption.
#[derive(Clone, Debug)]
pub struct Requirement {
    /// The user's name for it, or else its text.
    pub name: String,
    pub body: Body,
    /// A guarantee that is owed whatever the assumptions.
    pub unconditional: bool,
}

#[derive(Clone, Debug)]
pub enum Body {
    Formula(Formula),
    /// A Büchi automaton for the traces that break the requirement.
    BadRuns(Buchi),
}

/// One way for an infinite trace to be bad: it has the violation and all premises.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Obligation {
    /// The position, among the guarantees as given, of the one that such a trace breaks.
    pub guarantee: usize,
    /// Positions in [`Specification::properties`]: the assumptions, and the left sides of
    /// the guarantee's own outermost implications, one for each conjunct.
    pub premises: Vec<usize>,
    /// The position of the negation of one conjunct of the guarantee.
    pub violation: usize,
    /// That conjunct, with the values of its quantified variables filled in. A long one is cut.
    pub text: String,
}

impl Obligation {
    /// The numbers of its properties: the violation first, then the premises.
    pub(crate) fn factors(&self) -> impl Iterator<Item = usize> + '_ {
        std::iter::once(self.violation).chain(self.premises.iter().copied())
    }
}

/// A set of infinite traces. A formula gets its Büchi automaton only when something asks for that.
#[derive(Clone, Debug)]
pub struct Property {
    formula: Option<Arc<Formula>>,
    pub(super) automaton: Arc<OnceLock<Buchi>>,
}

/// How a [`Property`] was given.
pub enum Given<'p> {
    Formula(&'p Formula),
    Automaton(&'p Buchi),
}

impl Property {
    pub fn given(&self) -> Given<'_> {
        match &self.formula {
            Some(formula) => Given::Formula(formula),
            None => Given::Automaton(self.automaton.get().expect("a property has one of the two")),
        }
    }

    pub fn formula(&self) -> Option<&Formula> {
        self.formula.as_deref()
    }
}

impl From<Formula> for Property {
    fn from(formula: Formula) -> Self {
        Property { formula: Some(Arc::new(formula)), automaton: Arc::default() }
    }
}

impl From<Buchi> for Property {
    fn from(automaton: Buchi) -> Self {
        Property { formula: None, automaton: Arc::new(automaton.into()) }
    }
}

/// What a maximal finite run must satisfy.
#[derive(Clone, Debug)]
pub struct FiniteRequirement {
    /// The user's name for it, or else its text. Empty for the default, that no run may end.
    pub name: String,
    pub body: FiniteBody,
    /// The position of the safety guarantee that it stems from, if any.
    pub guarantee: Option<usize>,
}

#[derive(Clone, Debug)]
pub enum FiniteBody {
    /// LTL on finite traces. If it reads states, the last state is one more position, where no action holds.
    Formula(Formula),
    /// Accepts the traces with which a run must not end.
    BadTraces(Nfa),
}

impl FiniteBody {
    /// A run may end only in a state that meets `holds`.
    pub fn in_last_state(holds: Predicate, text: String) -> Self {
        FiniteBody::Formula(Formula::Eventually(Formula::Always(Formula::State { holds, text }.into()).into()))
    }
}

impl FiniteRequirement {
    pub fn new(name: &str, body: FiniteBody) -> Self {
        FiniteRequirement { name: name.to_owned(), body, guarantee: None }
    }

    /// What it asks of the last state, if it plainly asks nothing else.
    pub fn last_state(&self) -> Option<Predicate> {
        let FiniteBody::Formula(Formula::Eventually(inner)) = &self.body else { return None };
        let Formula::Always(body) = &**inner else { return None };
        body.condition(None).filter(|_| body.reads_states())
    }

    /// No run may end.
    pub fn no_deadlock() -> Self {
        FiniteRequirement::new("", FiniteBody::Formula(Formula::False))
    }
}

impl From<Nfa> for FiniteRequirement {
    fn from(bad_traces: Nfa) -> Self {
        FiniteRequirement::new("", FiniteBody::BadTraces(bad_traces))
    }
}

/// A condition on states that is owed on every run, also one that ends, whatever the assumptions.
#[derive(Clone, Debug)]
pub struct Invariant {
    pub name: String,
    /// The conjunct that it stems from, as in [`Obligation::text`], or else its name.
    pub text: String,
    /// The position of the guarantee that it stems from, if any.
    pub guarantee: Option<usize>,
    /// If set, it binds only the states in which one of these actions is taken. Otherwise it binds all.
    pub on: Option<ActionSet>,
    pub holds: Predicate,
}

impl Invariant {
    pub fn new(name: impl Into<String>, on: Option<ActionSet>, holds: Predicate) -> Self {
        let name = name.into();
        Invariant { text: name.clone(), name, guarantee: None, on, holds }
    }
}

/// From every reachable state, one that meets `holds` must still be reachable.
#[derive(Clone, Debug)]
pub struct Marking {
    pub name: String,
    pub holds: Predicate,
}

/// The default asks nothing, and lets runs end.
#[derive(Clone, Debug, Default)]
pub struct Specification {
    pub properties: Vec<Property>,
    /// An infinite trace is bad if any of these says so.
    pub obligations: Vec<Obligation>,
    /// A maximal finite run is bad if it breaks any of these.
    pub finite: Vec<FiniteRequirement>,
    pub invariants: Vec<Invariant>,
    pub marked: Vec<Marking>,
    /// Whether unfair runs are excused.
    pub fairness: bool,
    pub glossary: Glossary,
}

impl Specification {
    /// Splits `assumptions -> guarantees` into obligations, in the order given. Equal formulas share one position.
    pub fn new(
        guarantees: &[Requirement],
        assumptions: &[Requirement],
        finite: Vec<FiniteRequirement>,
        fairness: bool,
        budget: &Budget,
    ) -> Result<Self> {
        let (properties, obligations) = split_into_obligations(guarantees, assumptions, budget)?;
        Ok(Specification { properties, obligations, finite, fairness, ..Specification::default() })
    }

    /// Drops all that stems from the guarantees whose positions `keep` refuses.
    pub fn retain_guarantees(&mut self, keep: impl Fn(usize) -> bool) {
        self.obligations.retain(|obligation| keep(obligation.guarantee));
        self.invariants.retain(|invariant| invariant.guarantee.is_none_or(&keep));
        self.finite.retain(|requirement| requirement.guarantee.is_none_or(&keep));
    }

    /// Whether plainly no run may end. `letters` are those of the alphabet.
    pub fn forbids_ending(&self, letters: &ActionSet) -> bool {
        self.finite.iter().any(|requirement| match &requirement.body {
            FiniteBody::Formula(formula) => *formula == Formula::False,
            FiniteBody::BadTraces(automaton) => automaton.is_universal(letters),
        })
    }

    /// Whether it speaks of states, so that automata over actions cannot say it.
    pub fn reads_states(&self) -> bool {
        let finite = self.finite.iter().filter_map(|requirement| match &requirement.body {
            FiniteBody::Formula(formula) => Some(formula),
            FiniteBody::BadTraces(_) => None,
        });
        !(self.invariants.is_empty() && self.marked.is_empty())
            || self.properties.iter().filter_map(Property::formula).chain(finite).any(Formula::reads_states)
    }
}
