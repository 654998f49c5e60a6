//! A specification as small deterministic monitors, with acceptance on sets of steps.
//!
//! A *step* is an action and the state in which it is taken. A *monitor* is one more component of the network,
//! which follows its steps and blocks none. Each past operator gets a monitor of one bit ([`past`]). What is left is
//! split at its Boolean operators and normalised ([`normal`]), and each temporal subformula then gets a monitor
//! ([`progression`]) that reads everything without a future as one input. So no automaton spans all devices, and
//! the Boolean structure stays in the [`Acceptance`].

mod acceptance;
mod automaton;
mod finite;
mod normal;
mod past;
mod progression;
mod safety;
mod table;
#[cfg(test)]
mod tests;
mod waking;

pub use acceptance::{Acceptance, Clause};
use rustc_hash::FxHashMap;

use self::table::{Id, Table};
use super::{Formula, Given, Obligation, Property, Specification};
use crate::base::error::Result;
use crate::model::{Action, ActionSet, Alphabet, Budget, Network, Predicate, State};

/// In a predicate on steps, the component whose state is the step's action.
pub const ACTION: usize = usize::MAX;

/// The steps with one of these actions.
pub fn taking(actions: impl IntoIterator<Item = Action>) -> Predicate {
    Predicate::is_in(ACTION, actions.into_iter().map(|action| action.0))
}

/// What a predicate on steps says of the state when `action` is taken.
pub fn on_action(steps: &Predicate, action: Action) -> Predicate {
    steps.substituted(&|component, states| match component {
        ACTION => Predicate::constant(states.binary_search(&action.0).is_ok()),
        _ => Predicate::is_in(component, states.iter().copied()),
    })
}

#[derive(Clone, Debug)]
pub struct Monitor {
    /// The user's words for what it follows.
    pub name: String,
    /// It starts in state 0.
    pub states: usize,
    /// From a state, on some steps, to a state. On a step that has no move it stays.
    pub moves: Vec<(State, Predicate, State)>,
    /// It stays on all other actions.
    pub awake: ActionSet,
}

/// The ways in which an infinite trace has a violation.
#[derive(Clone, Debug)]
pub struct Violation {
    /// It takes one of these steps. A monitor need not be right after one.
    pub step: Predicate,
    /// Or it takes none, and meets this.
    pub limit: Acceptance,
}

/// A finite requirement. A run that ends meets it if it has taken no step that `spoils` it, and `holds` in the end.
#[derive(Clone, Debug)]
pub struct Ending {
    pub spoils: Predicate,
    pub holds: Predicate,
}

#[derive(Clone, Debug, Default)]
pub struct Monitors {
    /// They are numbered after the network's components, and read only those before them and themselves.
    pub all: Vec<Monitor>,
    /// By the position of the property.
    pub premises: FxHashMap<usize, Acceptance>,
    pub violations: FxHashMap<usize, Violation>,
    /// One for each finite requirement.
    pub endings: Vec<Ending>,
    /// Some monitor guesses, so a trace has a property if *some* run shows it. That serves to find bad runs only.
    pub guesses: bool,
}

impl Monitors {
    pub fn new(network: &Network, specification: &Specification, budget: &Budget) -> Result<Self> {
        let mut builder = Builder::new(network, specification, budget);
        for Obligation { premises, violation, text, .. } in &specification.obligations {
            budget.spend(premises.len())?;
            for &premise in premises {
                if !builder.result.premises.contains_key(&premise) {
                    let acceptance = builder.premise(&specification.properties[premise])?;
                    builder.result.premises.insert(premise, acceptance);
                }
            }
            if !builder.result.violations.contains_key(violation) {
                builder.name.clone_from(text);
                let found = builder.violation(&specification.properties[*violation])?;
                builder.result.violations.insert(*violation, found);
            }
        }
        for requirement in &specification.finite {
            let ending = builder.ending(requirement)?;
            builder.result.endings.push(ending);
        }
        Ok(builder.result)
    }
}

struct Builder<'b> {
    alphabet: &'b Alphabet,
    specification: &'b Specification,
    /// The number of the first monitor.
    first: usize,
    /// What to call the monitors that are made now.
    name: String,
    table: Table,
    /// For each past formula with a monitor, its value at the last position.
    bits: FxHashMap<Formula, Predicate>,
    known: FxHashMap<Id, Acceptance>,
    result: Monitors,
    budget: &'b Budget,
}

/// The longest name of a monitor, in bytes.
const NAME_LENGTH: usize = 200;

impl<'b> Builder<'b> {
    fn new(network: &'b Network, specification: &'b Specification, budget: &'b Budget) -> Self {
        Builder {
            alphabet: &network.alphabet,
            specification,
            first: network.components.len(),
            name: String::new(),
            table: Table::default(),
            bits: FxHashMap::default(),
            known: FxHashMap::default(),
            result: Monitors::default(),
            budget,
        }
    }

    fn words(&self, formula: &Formula) -> String {
        self.specification.glossary.words(formula).map_or_else(|| formula.abridged(NAME_LENGTH), str::to_owned)
    }

    /// The number that the next monitor gets.
    fn next_component(&self) -> usize {
        self.first + self.result.all.len()
    }

    /// Adds a monitor that does not read the anonymous tau.
    fn add(&mut self, name: String, states: usize, moves: Vec<(State, Predicate, State)>) -> Result<()> {
        self.result.all.push(Monitor { name, states, moves, awake: self.alphabet.letters() });
        let awake = waking::actions(&self.result.all, self.first, self.alphabet, self.budget)?;
        self.result.all.last_mut().expect("just added").awake = awake;
        Ok(())
    }

    fn premise(&mut self, property: &Property) -> Result<Acceptance> {
        let Given::Formula(formula) = property.given() else { return self.by_automaton(property) };
        self.name = self.words(formula);
        if let Some(holds) = formula.invariant() {
            // It also binds the states that an anonymous tau leaves.
            let kept = Predicate::is_in(self.next_component(), [0]).and(&holds);
            let (moves, awake) = (vec![(0, holds.negated(), 1)], self.alphabet.set(self.alphabet.actions()));
            self.result.all.push(Monitor { name: self.name.clone(), states: 2, moves, awake });
            return Ok(Acceptance::Stable(kept));
        }
        match self.future(formula, false)? {
            Some(id) => self.acceptance(id),
            None => self.by_automaton(property),
        }
    }

    fn violation(&mut self, property: &Property) -> Result<Violation> {
        let never = Predicate::constant(false);
        if let Some(holds) = property.formula().and_then(Formula::broken_invariant) {
            return Ok(Violation { step: holds.negated(), limit: Acceptance::FALSE });
        }
        let Some(violation) = property.formula().map(|formula| self.future(formula, false)).transpose()?.flatten()
        else {
            return Ok(Violation { step: never, limit: self.by_automaton(property)? });
        };
        let (guarantee, mut steps, mut owed) = (self.table.negated(violation), Vec::new(), Vec::new());
        for conjunct in self.table.conjuncts(guarantee) {
            let (step, acceptance) = self.guarantee(conjunct)?;
            steps.push(step);
            owed.push(acceptance);
        }
        Ok(Violation { step: letter().and(&Predicate::any(steps)), limit: Acceptance::all(owed).negated() })
    }
}

/// The steps that are positions of the trace.
fn letter() -> Predicate {
    taking([Action::TAU]).negated()
}
