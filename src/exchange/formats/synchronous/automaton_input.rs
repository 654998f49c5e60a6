//! The specification automaton, as it comes back in HOA from a simplifier.
//!
//! It must still have its shape. A state fails on the offers that miss its demands. On the
//! other offers, an edge asks only that its action is offered, if that is public, and that
//! some other actions are not.

use std::collections::BTreeMap;

use biodivine_lib_bdd::{Bdd, BddVariable};

use super::hoa_input::{Labels, Role, first};
use super::signals::Signals;
use crate::base::error::Result;
use crate::base::text::Source;
use crate::logic::hoa::{self, Boolean, Condition};
use crate::model::{Budget, State};
use crate::paper::symbolic::{Automaton, DemandReader, Guards, Input, Inputs, Move, UNGUARDED, conjoin, disjoin};

/// For each input, colour and target, the offers under which a state has such an edge.
type Conditions = BTreeMap<(Input, bool, State), Bdd>;

pub fn read_automaton(source: &Source, inputs: Inputs, signals: &Signals, budget: &Budget) -> Result<Automaton> {
    let automaton = first(source, budget)?;
    let role = |(name, span): (&String, _)| {
        let find = |names: &[String]| names.iter().position(|other| other == name);
        let role = find(&signals.inputs).map(Role::Input).or(find(&signals.outputs).map(Role::Output));
        role.ok_or_else(|| source.error(span, format!("the proposition `{name}` was not in its input")))
    };
    let roles = automaton.propositions.iter().zip(automaton.proposition_spans.iter().cloned()).map(role);
    let labels = Labels::new(roles.collect::<Result<_>>()?, inputs.public)?;
    let green: Box<dyn Fn(&hoa::Edge) -> bool> = match automaton.acceptance {
        Boolean::Constant(value) => Box::new(move |_| value),
        Boolean::Atom(Condition { infinitely: true, set, complemented }) => {
            Box::new(move |edge| edge.marks.contains(&set) != complemented)
        }
        _ => return Err(source.error(automaton.span, "expected a Büchi automaton")),
    };
    let mut guards = Guards::default();
    let Some(&start) = automaton.initial.concat().first() else {
        let (moves, demands) = ([[]].into_iter().collect(), vec![Vec::new()]);
        return Ok(Automaton { inputs, moves, demands, guards: guards.into_vec() });
    };
    let is_fail = |(state, edges): (State, &Vec<hoa::Edge>)| {
        edges.iter().any(|edge| edge.to == [state] && edge.label == Boolean::Constant(true) && green(edge))
    };
    let fails: Vec<bool> = (0..).zip(&automaton.edges).map(is_fail).collect();
    // One valuation for each action, and last one that names none if the code has one to spare.
    let valuation = |input| (0..signals.inputs.len()).map(|bit| signals.code.value(input, bit)).collect();
    let valuations: Vec<Vec<bool>> = (0..=inputs.len() as Input).map(valuation).collect();
    let swap = |state: State| {
        if state == start {
            0
        } else if state == 0 {
            start
        } else {
            state
        }
    };

    let (mut moves, mut demands) = (Vec::new(), Vec::new());
    for state in 0..automaton.edges.len() as State {
        let edges = &automaton.edges[swap(state) as usize];
        let mut failure = labels.constant(true);
        let mut conditions = Conditions::new();
        for (input, valuation) in (0..).zip(&valuations) {
            let mut failing = labels.constant(false);
            for edge in edges {
                let condition = labels.condition(&edge.label, valuation, budget)?;
                if condition.is_false() {
                    continue;
                }
                if fails[edge.to[0] as usize] {
                    failing = disjoin(&failing, &condition, budget)?;
                }
                // A green edge is also a plain one, whose label a tool may have narrowed for that reason.
                for green in [false, green(edge)] {
                    let known = conditions.entry((input, green, swap(edge.to[0]))).or_insert(labels.constant(false));
                    *known = disjoin(known, &condition, budget)?;
                }
            }
            failure = conjoin(&failure, &failing, budget)?;
        }
        conditions.retain(|key, condition| inputs.all().contains(&key.0) && !condition.and_not(&failure).is_false());
        let reshaped = || {
            source.error(edges[0].span.clone(), "these edges no longer have the shape of the specification automaton")
        };
        let own = withheld_sets(&failure, budget)?.ok_or_else(reshaped)?;
        let mut read = Vec::new();
        for ((input, green, to), condition) in conditions {
            let mut allowed = disjoin(&condition, &failure, budget)?;
            if inputs.is_public(input) {
                let offered = labels.output(input as usize);
                if !condition.and_not(&offered).and_not(&failure).is_false() {
                    return Err(reshaped());
                } else if offered.and_not(&allowed).is_false() {
                    read.push((Move { input, green, guard: UNGUARDED }, to));
                    continue;
                }
                allowed = allowed.var_restrict(BddVariable::from_index(input as usize), true);
            }
            let sets = withheld_sets(&allowed, budget)?.ok_or_else(reshaped)?;
            let sets = sets.into_iter().filter(|set| own.binary_search(set).is_err());
            read.extend(sets.map(|set| (Move { input, green, guard: guards.number(set) }, to)));
        }
        read.sort_unstable();
        let has_green_twin =
            |&(label, to): &(Move, State)| read.binary_search(&(Move { green: true, ..label }, to)).is_ok();
        moves.push(read.iter().copied().filter(|edge| edge.0.green || !has_green_twin(edge)).collect::<Vec<_>>());
        demands.push(own);
    }
    Ok(Automaton { inputs, moves: moves.into_iter().collect(), demands, guards: guards.into_vec() })
}

/// The least sets of actions whose absence from the offer makes `condition` true.
/// `None` if offering an action can make it true.
fn withheld_sets(condition: &Bdd, budget: &Budget) -> Result<Option<Vec<Vec<Input>>>> {
    let grows_with =
        |variable| !condition.var_restrict(variable, true).and_not(&condition.var_restrict(variable, false)).is_false();
    if condition.support_set().into_iter().any(grows_with) {
        return Ok(None);
    }
    DemandReader::new(condition, 0).demands(condition.root_pointer(), budget).map(Some)
}
