//! From a HOA automaton over propositions to a Büchi automaton over actions.
//!
//! The acceptance condition is written as a disjunction of clauses. Each clause gets a copy of
//! the automaton without the edges that it wants to see only finitely often, and a run guesses
//! when to enter which copy. An automaton whose only branching is universal is complemented by
//! reading its branches as choices and negating its condition (Muller and Schupp, 1987).

use super::{Acceptance, Automaton, Boolean, Condition, Edge, Label};
use crate::base::error::{Error, Result};
use crate::base::text::Source;
use crate::logic::translate::{Generalised, GeneralisedEdge, check_size, reduce};
use crate::logic::{Buchi, deeper};
use crate::model::{Action, ActionSet, Alphabet, Budget, State};

/// Which traces the automaton of a guarantee accepts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Accepts {
    BadRuns,
    GoodRuns,
}

/// An automaton's structure over actions, with choices as its only branching.
struct Choices<'a> {
    initial: Vec<State>,
    edges: Vec<Vec<(ActionSet, State, &'a [u32])>>,
    /// For each state, the letters on which a word is accepted whatever follows.
    escapes: Vec<ActionSet>,
}

impl Automaton {
    /// The same language over actions, where proposition `p` holds on `propositions[p]`.
    pub fn to_buchi(
        &self,
        propositions: &[ActionSet],
        source: &Source,
        alphabet: &Alphabet,
        budget: &Budget,
    ) -> Result<Buchi> {
        let refuse = |span| {
            let error = source.error(span, "universal branching (`&` between states) is not supported here");
            error.hint("a universal automaton for the good runs goes to --good-hoa")
        };
        if self.initial.iter().any(|states| states.len() > 1) {
            return Err(refuse(self.span.clone()));
        }
        if let Some(edge) = self.edges.iter().flatten().find(|edge| edge.to.len() > 1) {
            return Err(refuse(edge.span.clone()));
        }
        let choices = self.choices(propositions, alphabet, budget)?;
        Choices { escapes: Vec::new(), ..choices }.accepting(
            &clauses(&self.acceptance, false, budget)?,
            alphabet,
            budget,
        )
    }

    /// The automaton for the traces that break the guarantee which this one states.
    pub fn bad_runs(
        &self,
        accepts: Accepts,
        propositions: &[ActionSet],
        source: &Source,
        alphabet: &Alphabet,
        budget: &Budget,
    ) -> Result<Buchi> {
        if accepts == Accepts::BadRuns {
            return self.to_buchi(propositions, source, alphabet, budget);
        }
        let refuse = |span, what: String| {
            source.error(span, format!("an automaton for the good runs must be universal, and {what}")).hint(
                "in HOA, several edges or `Start:` lines are a choice; join the states with `&` to mean all of them, \
                 or negate the acceptance and give the file to --bad-hoa",
            )
        };
        if self.initial.windows(2).any(|pair| pair[0] != pair[1]) {
            return Err(refuse(self.span.clone(), "this one has a choice of initial states".to_owned()));
        }
        for edges in &self.edges {
            let sets = edges.iter().map(|edge| letters(&edge.label, propositions, alphabet, budget));
            let mut earlier: Vec<(&Edge, ActionSet)> = Vec::new();
            for (edge, on) in edges.iter().zip(sets) {
                let mut on = on?;
                // No infinite trace has it.
                on.remove(Action::TICK);
                budget.spend(earlier.len())?;
                let mut rivals =
                    earlier.iter().filter(|(other, _)| (&other.to, &other.marks) != (&edge.to, &edge.marks));
                if let Some(action) = rivals.find_map(|(_, set)| set.intersection(&on).iter().next()) {
                    return Err(refuse(
                        edge.span.clone(),
                        format!("this is a second edge on `{}`", alphabet.name(action)),
                    ));
                }
                earlier.extend((!on.is_empty()).then_some((edge, on)));
            }
        }
        let mut dual = self.choices(propositions, alphabet, budget)?;
        if dual.initial.is_empty() {
            dual = Choices { initial: vec![0], edges: vec![Vec::new()], escapes: vec![alphabet.letters()] };
        }
        dual.accepting(&clauses(&self.acceptance, true, budget)?, alphabet, budget)
    }

    /// Reads all branching as choice. The escapes are the letters on which a state has no edge.
    fn choices(&self, propositions: &[ActionSet], alphabet: &Alphabet, budget: &Budget) -> Result<Choices<'_>> {
        let mut choices = Choices { initial: self.initial.concat(), edges: Vec::new(), escapes: Vec::new() };
        for own in &self.edges {
            let (mut edges, mut missing) = (Vec::new(), alphabet.letters());
            budget.spend(alphabet.len())?;
            for edge in own {
                let on = letters(&edge.label, propositions, alphabet, budget)?;
                missing = missing.difference(&on);
                edges.extend(edge.to.iter().filter(|_| !on.is_empty()).map(|&to| (on.clone(), to, &edge.marks[..])));
            }
            choices.edges.push(edges);
            choices.escapes.push(missing);
        }
        Ok(choices)
    }
}

/// The letters on which a label holds.
fn letters(label: &Label, propositions: &[ActionSet], alphabet: &Alphabet, budget: &Budget) -> Result<ActionSet> {
    fn within(all: &ActionSet, label: &Label, propositions: &[ActionSet], budget: &Budget) -> Result<ActionSet> {
        budget.spend(2)?;
        let inner = |all: &ActionSet, label| deeper(|| within(all, label, propositions, budget));
        match label {
            Boolean::Constant(value) => Ok(if *value { all.clone() } else { all.difference(all) }),
            Boolean::Atom(proposition) => Ok(all.intersection(&propositions[*proposition])),
            Boolean::Not(operand) => Ok(all.difference(&inner(all, operand)?)),
            Boolean::And(operands) => operands.iter().try_fold(all.clone(), |rest, operand| inner(&rest, operand)),
            Boolean::Or(operands) => {
                let none = operands.iter().try_fold(all.clone(), |rest, one| Ok(rest.difference(&inner(&rest, one)?)));
                none.map(|none| all.difference(&none))
            }
        }
    }
    within(&alphabet.letters(), label, propositions, budget)
}

/// The disjunctive normal form of a condition, or of its negation.
fn clauses(acceptance: &Acceptance, negated: bool, budget: &Budget) -> Result<Vec<Vec<Condition>>> {
    let operands = match acceptance {
        Boolean::Constant(value) => return Ok(Vec::from_iter((*value != negated).then(Vec::new))),
        Boolean::Atom(condition) => {
            return Ok(vec![vec![Condition { infinitely: condition.infinitely != negated, ..*condition }]]);
        }
        Boolean::Not(inner) => return clauses(inner, !negated, budget),
        Boolean::And(operands) | Boolean::Or(operands) => operands,
    };
    let conjunction = matches!(acceptance, Boolean::And(_)) != negated;
    let mut all = Vec::from_iter(conjunction.then(Vec::new));
    for operand in operands.iter() {
        let more = deeper(|| clauses(operand, negated, budget))?;
        if !conjunction {
            all.extend(more);
            continue;
        }
        // Every clause will be a copy of the automaton.
        check_size(all.len().saturating_mul(more.len()), budget)
            .map_err(|error: Error| error.context("in the acceptance condition"))?;
        let mut product = Vec::new();
        for (left, right) in all.iter().flat_map(|left| more.iter().map(move |right| (left, right))) {
            budget.spend(left.len() + right.len())?;
            product.push([&left[..], &right[..]].concat());
        }
        all = product;
    }
    Ok(all)
}

impl Choices<'_> {
    /// Accepts the words with a run that escapes or that satisfies one of `clauses`.
    fn accepting(&self, clauses: &[Vec<Condition>], alphabet: &Alphabet, budget: &Budget) -> Result<Buchi> {
        let count = self.edges.len();
        let sink = count.saturating_mul(clauses.len() + 1);
        check_size(sink, budget)?;
        let is_in = |condition: &Condition, marks: &[u32]| {
            marks.binary_search(&condition.set).is_ok() != condition.complemented
        };
        let in_copy = |copy: usize, state: State| ((copy + 1) * count) as State + state;
        let has_fin = |copy: &usize| clauses[*copy].iter().any(|condition| !condition.infinitely);
        let (late, early): (Vec<usize>, Vec<usize>) = (0..clauses.len()).partition(has_fin);

        // The first `count` states accept nothing themselves. They wait for a copy that can only be entered late.
        let mut result = Generalised { initial: self.initial.clone(), edges: Vec::new() };
        result
            .initial
            .extend(early.iter().flat_map(|&copy| self.initial.iter().map(move |&state| in_copy(copy, state))));
        for (state, edges) in self.edges.iter().enumerate() {
            let mut own = Vec::new();
            for (on, to, _) in edges {
                budget.spend(4 * (1 + late.len()))?;
                let targets = late.iter().map(|&copy| in_copy(copy, *to)).chain([*to]);
                own.extend(targets.map(|to| GeneralisedEdge { on: on.clone(), to, pending: vec![0] }));
            }
            own.extend(self.escapes.get(state).map(|on| GeneralisedEdge {
                on: on.clone(),
                to: sink as State,
                pending: Vec::new(),
            }));
            result.edges.push(own);
        }
        for (copy, clause) in clauses.iter().enumerate() {
            for edges in &self.edges {
                budget.spend(1 + edges.len() * (4 + clause.len()))?;
                let kept = edges.iter().filter(|(.., marks)| clause.iter().all(|c| c.infinitely || !is_in(c, marks)));
                let edges = kept.map(|(on, to, marks)| {
                    let pending = (0..).zip(clause).filter(|(_, c)| c.infinitely && !is_in(c, marks)).map(|(at, _)| at);
                    GeneralisedEdge { on: on.clone(), to: in_copy(copy, *to), pending: pending.collect() }
                });
                result.edges.push(edges.collect());
            }
        }
        result.edges.push(vec![GeneralisedEdge { on: alphabet.letters(), to: sink as State, pending: Vec::new() }]);
        reduce(result.degeneralise(budget)?, budget)
    }
}
