//! What safety guarantees add to a specification beside obligations: invariants, and duties of runs that end.
//!
//! A guarantee speaks of fair infinite runs. Every finite run can be continued fairly, so where no run may end,
//! a `G p` that nothing excuses holds exactly if no reachable step breaks it. That makes it an [`Invariant`].

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::{Body, FiniteBody, FiniteRequirement, Invariant, Requirement, Specification};
use crate::base::error::Result;
use crate::logic::split::{TEXT_LENGTH, conjuncts, split_into_obligations};
use crate::logic::{Buchi, Edge, Formula, Nfa, deeper};
use crate::model::{ActionSet, Budget, Predicate, graph};

impl Requirement {
    /// Whether a finite part of each trace that breaks it shows so. `false` only forbids infinite runs, and does not count.
    pub fn is_safety(&self, letters: &ActionSet, budget: &Budget) -> Result<bool> {
        Ok(match &self.body {
            Body::Formula(formula) => conjuncts(formula, true, budget)?.iter().all(is_safety),
            Body::BadRuns(automaton) => bad_prefixes(automaton, letters).is_some(),
        })
    }
}

impl FiniteRequirement {
    /// The same in several requirements, so that each [invariant](Formula::invariant) is one of them.
    pub fn split(self, budget: &Budget) -> Result<Vec<FiniteRequirement>> {
        let FiniteBody::Formula(formula) = &self.body else { return Ok(vec![self]) };
        let mut invariants = if formula.reads_states() { conjuncts(formula, true, budget)? } else { Vec::new() };
        let count = invariants.len();
        invariants.retain(|conjunct| count > 1 && conjunct.invariant().is_some());
        let part = |formula| FiniteRequirement::new(&self.name, FiniteBody::Formula(formula));
        let mut parts: Vec<_> = invariants.into_iter().map(part).collect();
        // The rest alone might read no state, and would lose its last position.
        parts.extend((parts.len() < count.max(1)).then_some(self));
        Ok(parts)
    }
}

impl Specification {
    /// Replaces all that stems from guarantees. With `binds_endings`, safety guarantees bind runs that end too.
    pub fn set_guarantees(
        &mut self,
        guarantees: &[Requirement],
        assumptions: &[Requirement],
        binds_endings: bool,
        is_inexcusable: impl Fn(&Requirement) -> bool,
        letters: &ActionSet,
        budget: &Budget,
    ) -> Result<()> {
        self.retain_guarantees(|_| false);
        let may_end = !self.forbids_ending(letters);
        let mut remaining = Vec::new();
        for (position, guarantee) in guarantees.iter().enumerate() {
            let mut duties = Duties { specification: self, guarantee, position, letters, budget };
            let body = match &guarantee.body {
                Body::Formula(formula) if binds_endings || !may_end && formula.reads_states() => {
                    let mut rest = Vec::new();
                    for conjunct in conjuncts(formula, true, budget)? {
                        let may_be_invariant = is_inexcusable(guarantee) && (binds_endings || conjunct.reads_states());
                        if may_be_invariant && duties.add_invariants(&conjunct, may_end)? {
                            continue;
                        }
                        if may_end && is_safety(&conjunct) {
                            duties.add_ending(FiniteBody::Formula(conjunct.on_prefixes(budget)?));
                        }
                        rest.push(conjunct);
                    }
                    Body::Formula(Formula::And(rest))
                }
                Body::BadRuns(automaton) if binds_endings && may_end => {
                    bad_prefixes(automaton, letters)
                        .into_iter()
                        .for_each(|bad| duties.add_ending(FiniteBody::BadTraces(bad)));
                    guarantee.body.clone()
                }
                body => body.clone(),
            };
            remaining.push(Requirement { name: guarantee.name.clone(), body, unconditional: guarantee.unconditional });
        }
        (self.properties, self.obligations) = split_into_obligations(&remaining, assumptions, budget)?;
        Ok(())
    }
}

/// Adds what one guarantee asks.
struct Duties<'a> {
    specification: &'a mut Specification,
    guarantee: &'a Requirement,
    position: usize,
    letters: &'a ActionSet,
    budget: &'a Budget,
}

impl Duties<'_> {
    fn add_ending(&mut self, body: FiniteBody) {
        let name = self.guarantee.name.clone();
        self.specification.finite.push(FiniteRequirement { name, body, guarantee: Some(self.position) });
    }

    /// False unless `conjunct` is `G p`, with no temporal operator in `p`.
    fn add_invariants(&mut self, conjunct: &Formula, may_end: bool) -> Result<bool> {
        let Some((body, wanted)) = conjunct.throughout(true).filter(|(body, _)| body.is_boolean()) else {
            return Ok(false);
        };
        let condition = |action| {
            let holds = body.condition(action).expect("it has no temporal operator");
            if wanted { holds } else { holds.negated() }
        };
        let text = conjunct.abridged(TEXT_LENGTH);
        if let Some(holds) = conjunct.invariant() {
            self.add_invariant(&text, None, holds);
            return Ok(true);
        }
        let mut classes = vec![self.letters.clone()];
        let size = refine(&mut classes, body, self.budget)?;
        let mut guards: IndexMap<Predicate, ActionSet, FxBuildHasher> = IndexMap::default();
        for class in classes {
            self.budget.spend(size)?;
            let holds = condition(class.iter().next());
            guards.entry(holds).and_modify(|on| on.extend_with(&class)).or_insert(class);
        }
        guards.into_iter().for_each(|(holds, on)| self.add_invariant(&text, Some(on), holds));
        let at_end = condition(None);
        if may_end && body.reads_states() && at_end.as_constant() != Some(true) {
            self.add_ending(FiniteBody::in_last_state(at_end, format!("({})", body.abridged(TEXT_LENGTH))));
        }
        Ok(true)
    }

    fn add_invariant(&mut self, text: &str, on: Option<ActionSet>, holds: Predicate) {
        if holds.as_constant() != Some(true) {
            let (name, guarantee) = (self.guarantee.name.clone(), Some(self.position));
            self.specification.invariants.push(Invariant { name, text: text.to_owned(), guarantee, on, holds });
        }
    }
}

fn is_safety(conjunct: &Formula) -> bool {
    let is_false = !conjunct.reads_states() && conjunct.as_predicate() == Some(Predicate::constant(false));
    conjunct.is_safety() && !is_false
}

/// Splits `classes` until no atom of `formula` tells two actions of a class apart. Gives the size of the formula.
fn refine(classes: &mut Vec<ActionSet>, formula: &Formula, budget: &Budget) -> Result<usize> {
    if let Formula::Atom { actions, .. } = formula {
        budget.spend(classes.len())?;
        for at in 0..classes.len() {
            if classes[at].intersects(actions) && !classes[at].is_subset(actions) {
                classes.push(classes[at].intersection(actions));
                classes[at] = classes[at].difference(actions);
            }
        }
    }
    formula.operands().into_iter().try_fold(1, |size, operand| Ok(size + deeper(|| refine(classes, operand, budget))?))
}

/// The words after which `bad_runs` accepts whatever follows, if it plainly accepts in no other way.
pub fn bad_prefixes(bad_runs: &Buchi, letters: &ActionSet) -> Option<Nfa> {
    let edges = &bad_runs.edges;
    let component = graph::components(edges.len(), |state| edges[state].iter().map(|edge| edge.to as usize));
    let recurs = |from: usize, edge: &Edge| edge.green && component[edge.to as usize] == component[from];
    let is_sink = |state: usize| {
        let loops = edges[state].iter().filter(|edge| edge.green && edge.to as usize == state);
        loops.fold(letters.clone(), |rest, edge| rest.difference(&edge.on)).is_empty()
    };
    let accepting: Vec<bool> = (0..edges.len()).map(is_sink).collect();
    let ends_in_sinks = |from: usize| {
        accepting[from] || edges[from].iter().all(|edge| accepting[edge.to as usize] || !recurs(from, edge))
    };
    let plain = |own: &Vec<Edge>| own.iter().map(|edge| (edge.on.clone(), edge.to)).collect();
    (0..edges.len()).all(ends_in_sinks).then(|| Nfa {
        initial: bad_runs.initial.clone(),
        edges: edges.iter().map(plain).collect(),
        accepting,
    })
}
