//! From the symbolic relations to the explicit automaton.
//!
//! The automaton is a sum, with one part for the finite specification and one for
//! each obligation, so no product of the guarantees is ever built. A fresh initial
//! state stands for the initial states of all parts.

use biodivine_lib_bdd::Bdd;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::automaton::{Automaton, Guards, Input, Inputs, Move};
use super::part::{Edges, Part};
use super::relations::{Coloured, Environment, Observer, Product};
use super::space::{Field, Space, state};
use crate::base::error::{Error, Result};
use crate::logic::{Automata, Monitor};
use crate::model::{Alphabet, Budget, Network, State};

/// The two stages before a synchronous back end: construction and simplification.
pub trait Builder {
    fn simplify(&self, automaton: Automaton, alphabet: &Alphabet, budget: &Budget) -> Result<Automaton>;

    fn build(&self, network: &Network, specification: &Automata, budget: &Budget) -> Result<Automaton> {
        let automaton = budget.stage("automaton", || construct(network, specification, budget))?;
        let automaton = budget.stage("simplify", || self.simplify(automaton, &network.alphabet, budget))?;
        budget.count("automaton_states", automaton.len());
        budget.count("automaton_edges", automaton.moves.transition_count());
        Ok(automaton)
    }
}

/// The simplifiers that need no outside tool.
#[derive(Clone, Copy, Debug)]
pub enum Builtin {
    /// Removes dead and unreachable states, and merges bisimilar ones.
    Trim,
    None,
}

impl Builder for Builtin {
    fn simplify(&self, automaton: Automaton, _: &Alphabet, budget: &Budget) -> Result<Automaton> {
        match self {
            Builtin::Trim => automaton.simplified(budget),
            Builtin::None => Ok(automaton),
        }
    }
}

pub fn construct(network: &Network, specification: &Automata, budget: &Budget) -> Result<Automaton> {
    let alphabet = &network.alphabet;
    let machine = network.flatten(budget)?;
    budget.count("environment_states", machine.len());
    let mut observers = vec![Observer::of_finite_traces(&specification.bad_endings)];
    for obligation in &specification.obligations {
        let automaton = Monitor::new(specification.factors(obligation), budget)?.degeneralise(alphabet, budget)?;
        observers.push(Observer::of_infinite_traces(automaton));
    }
    let inputs = Inputs::of(alphabet);
    let largest = observers.iter().map(|observer| observer.automaton.edges.len()).max().unwrap_or(1);
    let space = Space::new([alphabet.len(), largest, machine.len(), inputs.public], budget)?;
    let environment = Environment::new(&space, alphabet, &machine)?;
    let not_sink = environment.e_sink()?.not();
    let input_of: FxHashMap<u32, Input> = inputs.actions.iter().map(|action| action.0).zip(0..).collect();

    let mut guards = Guards::default();
    let mut sum = Part { initial: 1, moves: vec![Vec::new()], demands: vec![Vec::new()] };
    for (number, observer) in observers.iter().enumerate() {
        budget.report(format!("specification automaton, part {} of {}", number + 1, observers.len()));
        let product = Product::new(&environment, observer)?;
        let e_private = product.e_private()?;
        let failure = space.or(&product.e_fail()?, &product.no_synch(&e_private, specification.fairness)?)?;
        let states = observer.automaton.initial.iter().map(|&q| [q, 0]).collect();
        let mut reader = EdgeReader { space: &space, not_sink: &not_sink, input_of: &input_of, states };
        let initial = reader.states.len();
        let moves = reader.edges(&product.normal_trans(&e_private)?, &mut guards, budget)?;
        let (mut demands, failure_at) = (space.demand_reader(&failure), space.at(state(0), &failure));
        let demands = reader.states.iter().map(|&at| demands.demands(failure_at(at), budget));
        let mut part = Part { initial, moves, demands: demands.collect::<Result<_>>()? };
        if specification.fairness && part.is_green_on_observed(&inputs) {
            let refusing = reader.edges(&product.refusing_trans()?, &mut guards, budget)?;
            part = part.fair_runs(&refusing, &inputs, budget)?;
        }
        sum.add(part);
        let most = budget.limits().max_states;
        if sum.moves.len() > most {
            return Err(Error::limit(format!("the specification automaton has over {most} states (--max-states)")));
        }
    }
    Ok(Automaton { inputs, moves: sum.moves.into_iter().collect(), demands: sum.demands, guards: guards.into_vec() })
}

const EDGE: [Field; 5] =
    [Field::Observer(0), Field::Environment(0), Field::Action, Field::Observer(1), Field::Environment(1)];

/// Lists the edges of one part's relations.
struct EdgeReader<'a> {
    space: &'a Space<'a>,
    not_sink: &'a Bdd,
    /// By the number of the action.
    input_of: &'a FxHashMap<u32, Input>,
    /// The pairs (q, e), in the order of their numbers.
    states: IndexSet<[u32; 2], FxBuildHasher>,
}

impl EdgeReader<'_> {
    /// The edges of each state. That a public action is offered is left implicit, and the
    /// relation's own condition on the offer becomes guards, with an edge for each.
    fn edges(&mut self, relation: &Coloured, guards: &mut Guards, budget: &Budget) -> Result<Edges> {
        let space = self.space;
        let mut moves = Edges::new();
        let tuples = |relation| space.tuples(EDGE, &space.for_some_offer(relation, self.not_sink)?);
        let [mut any, mut green] = [&relation.any, &relation.green].map(|relation| space.demand_reader(relation));
        let [any_at, green_at] = [&relation.any, &relation.green].map(|relation| space.at(EDGE, relation));
        let plain = space.and(&relation.any, &relation.green.not())?;
        for (is_green, tuples) in [(false, tuples(&plain)?), (true, tuples(&relation.green)?)] {
            for edge @ [q, e, action, next_q, next_e] in tuples {
                let [from, to] = [[q, e], [next_q, next_e]].map(|state| self.states.insert_full(state).0);
                let mut withheld = green.demands(green_at(edge), budget)?;
                if !is_green {
                    let all = any.demands(any_at(edge), budget)?;
                    withheld = all.into_iter().filter(|guard| withheld.binary_search(guard).is_err()).collect();
                }
                let input = self.input_of[&action];
                // An urgent action that is offered cannot also be withheld.
                withheld.retain(|guard| !guard.contains(&input));
                let label = |withheld| Move { input, green: is_green, guard: guards.number(withheld) };
                moves.resize_with(self.states.len(), Vec::new);
                moves[from].extend(withheld.into_iter().map(label).map(|label| (label, to as State)));
            }
        }
        moves.resize_with(self.states.len(), Vec::new);
        Ok(moves)
    }
}
