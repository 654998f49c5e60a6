//! The positions of a run, as far as a specification tells them apart.
//!
//! A *condition* is a largest subformula without a temporal operator, or the label of an edge of a given automaton.
//! The class of a position is the set of conditions that hold there. The classes that occur are the letters of an
//! alphabet of their own, over which the specification speaks of actions only.
//!
//! A whole `G p` on states also binds those that a tau leaves. So its condition is that `p` is *kept*: it holds here,
//! and has not *lapsed* since the last position.

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::base::error::Result;
use crate::logic::{
    Buchi, Edge, FiniteBody, FiniteRequirement, Formula, Given, Obligation, Property, Specification, deeper,
};
use crate::model::{Action, ActionSet, Alphabet, Budget, Explorer, Predicate, State};

/// What the rule against endless urgent runs reads of a position.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Pace {
    /// The action is not urgent, or a tau came just before it.
    Calm,
    Urgent,
    /// It is urgent, and an action that the coordinator cannot block was enabled.
    Starving,
}

/// The number of a set of kept predicates that have lapsed. The default is the empty set.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Lapses(u32);

/// A state of the network, as the conditions see it.
pub struct View<'v> {
    pub explorer: &'v Explorer<'v>,
    pub state: State,
    pub lapses: Lapses,
}

pub struct Positions {
    /// Those of the finite requirements that read states come first.
    conditions: IndexSet<Formula, FxBuildHasher>,
    /// How many those are.
    final_conditions: usize,
    /// Their bits in a class follow those of the conditions.
    kept: IndexSet<Predicate, FxBuildHasher>,
    /// The sets of those that have occurred as [`Lapses`].
    lapses: IndexSet<FixedBitSet, FxBuildHasher>,
    forbids_ending: bool,
    /// Class `n` is the letter `Action(n + 1)`.
    classes: IndexSet<(FixedBitSet, Pace), FxBuildHasher>,
}

impl Positions {
    pub fn new(specification: &Specification, alphabet: &Alphabet) -> Self {
        let forbids_ending = specification.forbids_ending(&alphabet.letters());
        let (conditions, classes) = Default::default();
        let formula = |index: usize| specification.properties[index].formula();
        let kept = specification.obligations.iter().flat_map(|obligation| {
            let premises = obligation.premises.iter().filter_map(|&premise| formula(premise)?.invariant());
            premises.chain(formula(obligation.violation).and_then(Formula::broken_invariant))
        });
        let finite = specification.finite.iter().filter(|_| !forbids_ending).filter_map(finite_invariant);
        let kept: IndexSet<_, _> = kept.chain(finite).collect();
        let lapses = IndexSet::from_iter([FixedBitSet::with_capacity(kept.len())]);
        let mut positions = Positions { conditions, final_conditions: 0, kept, lapses, forbids_ending, classes };
        let (with_last, others): (Vec<_>, Vec<_>) = specification.finite.iter().partition(|r| positions.has_last(r));
        let mut conditions = IndexSet::default();
        with_last.into_iter().for_each(|requirement| collect_finite(requirement, &mut conditions));
        positions.final_conditions = conditions.len();
        others.into_iter().filter(|_| !forbids_ending).for_each(|other| collect_finite(other, &mut conditions));
        for (_, property) in used_properties(specification) {
            match property.given() {
                Given::Formula(formula) => collect(formula, Formula::is_boolean, &mut conditions),
                Given::Automaton(given) => conditions.extend(given.edges.iter().flatten().map(|edge| atom(&edge.on))),
            }
        }
        Positions { conditions, ..positions }
    }

    /// Whether `requirement` reads the last state of a run as one more position.
    pub fn has_last(&self, requirement: &FiniteRequirement) -> bool {
        !self.forbids_ending && matches!(&requirement.body, FiniteBody::Formula(formula) if formula.reads_states())
    }

    /// The work of finding one class.
    pub fn cost(&self) -> usize {
        4 + 4 * (self.conditions.len() + self.kept.len())
    }

    /// The class of the position at which `action` is taken.
    pub fn class(&mut self, view: &View, action: Action, pace: Pace) -> Action {
        self.number(self.conditions.len(), view, Some(action), pace)
    }

    /// The class of a last position, where no action holds. `None` if no requirement reads it.
    pub fn last_class(&mut self, view: &View) -> Option<Action> {
        (self.final_conditions > 0).then(|| self.number(self.final_conditions, view, None, Pace::Calm))
    }

    /// What has lapsed once a tau leaves the state.
    pub fn lapses_after(&mut self, view: &View) -> Lapses {
        let mut lapsed = self.lapses[view.lapses.0 as usize].clone();
        lapsed.extend((0..self.kept.len()).filter(|&index| !view.explorer.holds(view.state, &self.kept[index])));
        Lapses(self.lapses.insert_full(lapsed).0 as u32)
    }

    fn number(&mut self, read: usize, view: &View, action: Option<Action>, pace: Pace) -> Action {
        let holds = |predicate: &Predicate| view.explorer.holds(view.state, predicate);
        let mut met = FixedBitSet::with_capacity(self.conditions.len() + self.kept.len());
        met.extend((0..read).filter(|&condition| value(&self.conditions[condition], action, &holds)));
        let lapses = self.lapses_after(view);
        met.extend(self.lapses[lapses.0 as usize].zeroes().map(|index| self.conditions.len() + index));
        Action(self.classes.insert_full((met, pace)).0 as u32 + 1)
    }

    /// The alphabet of the classes that have occurred.
    pub fn alphabet(&self) -> Alphabet {
        let mut alphabet = Alphabet::default();
        for class in 1..self.classes.len() {
            alphabet.add_visible(&class.to_string());
        }
        alphabet
    }

    fn letters(&self, alphabet: &Alphabet, wanted: impl Fn(&(FixedBitSet, Pace)) -> bool) -> ActionSet {
        alphabet.set((1..).zip(&self.classes).filter(|(_, class)| wanted(class)).map(|(number, _)| Action(number)))
    }

    /// The formulas and automata of `specification` over the classes.
    pub fn restate(&self, specification: &Specification, budget: &Budget) -> Result<Specification> {
        let alphabet = self.alphabet();
        budget.spend(self.conditions.len() * self.classes.len())?;
        let letters = |condition: &Formula| {
            let index = self.conditions.get_index_of(condition).expect("every condition was collected");
            self.letters(&alphabet, |class| class.0.contains(index))
        };
        let mut properties = vec![Property::from(Buchi::default()); specification.properties.len()];
        for (index, property) in used_properties(specification) {
            properties[index] = match property.given() {
                Given::Formula(formula) => restated(formula, Formula::is_boolean, &letters).into(),
                Given::Automaton(given) => {
                    let mut automaton = given.clone();
                    automaton.edges.iter_mut().flatten().for_each(|edge| edge.on = letters(&atom(&edge.on)));
                    automaton.into()
                }
            };
        }
        let always = |predicate: Predicate| {
            let bit = self.conditions.len() + self.kept.get_index_of(&predicate).expect("it was collected");
            Formula::Always(atom(&self.letters(&alphabet, |class| class.0.contains(bit))).into())
        };
        let mut obligations = specification.obligations.clone();
        let mut replace = |index: &mut usize, restated: &dyn Fn(&Formula) -> Option<Formula>| {
            if let Some(formula) = specification.properties[*index].formula().and_then(restated) {
                *index = properties.len();
                properties.push(formula.into());
            }
        };
        for Obligation { violation, premises, .. } in &mut obligations {
            replace(violation, &|formula| Some(always(formula.broken_invariant()?).negated()));
            premises.iter_mut().for_each(|premise| replace(premise, &|formula| formula.invariant().map(always)));
        }
        let mut finite = specification.finite.clone();
        for requirement in &mut finite {
            let invariant = finite_invariant(requirement);
            match &mut requirement.body {
                FiniteBody::Formula(formula) if self.forbids_ending => {
                    *formula = if *formula == Formula::False { Formula::False } else { Formula::True };
                }
                body if self.forbids_ending => *body = FiniteBody::Formula(Formula::False),
                FiniteBody::Formula(formula) => {
                    *formula = invariant.map_or_else(|| restated(formula, finite_grain(formula), &letters), always);
                }
                FiniteBody::BadTraces(bad) => bad.edges.iter_mut().flatten().for_each(|e| e.0 = letters(&atom(&e.0))),
            }
        }
        Ok(Specification { properties, obligations, finite, ..Default::default() })
    }

    /// Accepts the runs in which urgent actions starve another for ever. `None` if they never keep one out.
    pub fn starvation(&self) -> Option<Buchi> {
        let alphabet = self.alphabet();
        let [urgent, starving] = [Pace::Urgent, Pace::Starving].map(|pace| self.letters(&alphabet, |c| c.1 == pace));
        let edge = |on: &ActionSet, to, green| Edge { on: on.clone(), to, green };
        let waiting = vec![edge(&alphabet.letters(), 0, false), edge(&starving, 1, false)];
        let for_ever = vec![edge(&urgent, 1, false), edge(&starving, 1, true)];
        (!starving.is_empty()).then(|| Buchi { initial: vec![0], edges: vec![waiting, for_ever] })
    }
}

fn used_properties(specification: &Specification) -> impl Iterator<Item = (usize, &Property)> {
    let used: IndexSet<usize> = specification.obligations.iter().flat_map(|one| one.factors()).collect();
    used.into_iter().map(|index| (index, &specification.properties[index]))
}

fn finite_invariant(requirement: &FiniteRequirement) -> Option<Predicate> {
    let FiniteBody::Formula(formula) = &requirement.body else { return None };
    formula.invariant()
}

fn atom(actions: &ActionSet) -> Formula {
    Formula::Atom { actions: actions.clone(), text: String::new() }
}

/// Says which subformulas are conditions.
type Grain = fn(&Formula) -> bool;

/// Without a last position a trace may be empty, and `!a` then differs from an atom for all other actions.
fn finite_grain(formula: &Formula) -> Grain {
    if formula.reads_states() { Formula::is_boolean } else { |part| matches!(part, Formula::Atom { .. }) }
}

fn collect(formula: &Formula, is_condition: Grain, conditions: &mut IndexSet<Formula, FxBuildHasher>) {
    deeper(|| match formula {
        Formula::True | Formula::False => {}
        _ if is_condition(formula) => _ = conditions.insert(formula.clone()),
        _ => formula.operands().into_iter().for_each(|operand| collect(operand, is_condition, conditions)),
    });
}

fn collect_finite(requirement: &FiniteRequirement, conditions: &mut IndexSet<Formula, FxBuildHasher>) {
    match &requirement.body {
        FiniteBody::Formula(formula) => collect(formula, finite_grain(formula), conditions),
        FiniteBody::BadTraces(bad) => conditions.extend(bad.edges.iter().flatten().map(|edge| atom(&edge.0))),
    }
}

/// `formula` with an atom in place of each condition.
fn restated(formula: &Formula, is_condition: Grain, letters: &impl Fn(&Formula) -> ActionSet) -> Formula {
    let restated = |operand| restated(operand, is_condition, letters);
    deeper(|| match formula {
        Formula::True | Formula::False => formula.clone(),
        _ if is_condition(formula) => atom(&letters(formula)),
        _ => formula.with_operands(formula.operands().into_iter().map(restated).collect()),
    })
}

fn value(condition: &Formula, action: Option<Action>, holds: &impl Fn(&Predicate) -> bool) -> bool {
    let value = |operand: &Formula| deeper(|| value(operand, action, holds));
    match condition {
        Formula::True => true,
        Formula::False => false,
        Formula::Atom { actions, .. } => action.is_some_and(|action| actions.contains(action)),
        Formula::State { holds: predicate, .. } => holds(predicate),
        Formula::Not(inner) => !value(inner),
        Formula::And(all) => all.iter().all(value),
        Formula::Or(all) => all.iter().any(value),
        Formula::Implies(left, right) => !value(left) || value(right),
        Formula::Iff(left, right) => value(left) == value(right),
        _ => unreachable!("a condition has no temporal operator"),
    }
}
