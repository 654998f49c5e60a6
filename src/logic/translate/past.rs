//! Past operators, by way of a deterministic monitor.
//!
//! A formula without future operators has, at each position, a value that follows from the letter
//! and one bit for each `Y` and `S` in it (Havelund and Roşu, "Synthesizing monitors for safety
//! properties", 2002). So each largest such subformula becomes a *proposition*, and the *monitor*
//! is the machine that reads letters and writes the values of the propositions. What is left of
//! the formula speaks of the future alone, and any translator can take it. Its automaton reads what
//! the monitor writes, so the product of the two is deterministic if that automaton is.
//!
//! Where a past operator looks at the future, as in `O F a`, the monitor guesses a bit `g` at each
//! position, and `G(g <-> F a)` is added. Each word then has exactly one right sequence of guesses.

use fixedbitset::FixedBitSet;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use super::check_size;
use super::reduce::merged;
use crate::base::error::Result;
use crate::logic::{Buchi, Edge, Formula, Nfa, deeper};
use crate::model::{Action, ActionSet, Alphabet, Budget, State};

/// A formula without its past, and the monitor that makes up for that.
pub struct Past {
    /// Its letters are the valuations of the propositions that the monitor can write.
    pub valuations: Alphabet,
    future: Formula,
    /// They say that the guesses are right.
    checks: Vec<Formula>,
    /// For each state of the monitor: the letters read, the valuation written, and the next state.
    monitor: Vec<Vec<(ActionSet, Action, State)>>,
}

impl Past {
    pub fn of(formula: &Formula, alphabet: &Alphabet, budget: &Budget) -> Result<Past> {
        let mut circuit = Circuit::default();
        let root = circuit.add(formula);
        circuit.expose(&root);
        let mut written = IndexSet::default();
        let monitor = circuit.explore(alphabet, &mut written, budget)?;
        let mut valuations = Alphabet::default();
        // `✓` is a letter of every alphabet, and serves as the first valuation.
        (1..written.len()).for_each(|number| _ = valuations.add_visible(&number.to_string()));
        let on_empty_trace = circuit.evaluate(&FixedBitSet::new(), None, 0);
        let proposition = |gate: usize| {
            // No atom holds on the empty trace, so what does hold there is written as a negation.
            let negated = on_empty_trace.contains(gate);
            let holding = (1..).zip(&written).filter(|(_, values)| values.contains(gate) != negated);
            let atom = Formula::Atom { actions: valuations.set(holding.map(|(n, _)| Action(n))), text: String::new() };
            if negated { atom.negated() } else { atom }
        };
        let check = |(gate, part): &(usize, Part)| {
            Formula::Always(Formula::Iff(proposition(*gate).into(), part.formula(&proposition).into()).into())
        };
        let (future, checks) = (root.formula(&proposition), circuit.guesses.values().map(check).collect());
        Ok(Past { valuations, future, checks, monitor })
    }

    /// What the valuations must satisfy for the formula to hold, or to fail if not `positive`.
    pub fn future(&self, positive: bool) -> Formula {
        let own = if positive { self.future.clone() } else { self.future.clone().negated() };
        if self.checks.is_empty() { own } else { Formula::And([&[own], &self.checks[..]].concat()) }
    }

    /// From an automaton over valuations to one over the letters of the formula.
    pub fn join(&self, automaton: &Buchi, budget: &Budget) -> Result<Buchi> {
        Ok(self.product(automaton, budget)?.0)
    }

    pub fn join_finite(&self, automaton: Nfa, budget: &Budget) -> Result<Nfa> {
        let plain = |edges: Vec<_>| edges.into_iter().map(|(on, to)| Edge { on, to, green: false }).collect();
        let structure = Buchi { initial: automaton.initial, edges: automaton.edges.into_iter().map(plain).collect() };
        let (Buchi { initial, edges }, origins) = self.product(&structure, budget)?;
        Ok(Nfa {
            initial,
            edges: edges.into_iter().map(|edges| edges.into_iter().map(|edge| (edge.on, edge.to)).collect()).collect(),
            accepting: origins.iter().map(|&state| automaton.accepting[state as usize]).collect(),
        })
    }

    /// The product with the monitor, and for each of its states that of `automaton`.
    fn product(&self, automaton: &Buchi, budget: &Budget) -> Result<(Buchi, Vec<State>)> {
        let mut pairs: IndexSet<(State, State), FxBuildHasher> = automaton.initial.iter().map(|&q| (q, 0)).collect();
        let mut product = Buchi { initial: (0..pairs.len() as State).collect(), edges: Vec::new() };
        while let Some(&(state, memory)) = pairs.get_index(product.edges.len()) {
            let (own, mut edges) = (&automaton.edges[state as usize], Vec::new());
            for (letters, valuation, next) in &self.monitor[memory as usize] {
                budget.spend(4 + own.len())?;
                for edge in own.iter().filter(|edge| edge.on.contains(*valuation)) {
                    let to = pairs.insert_full((edge.to, *next)).0 as State;
                    edges.push(Edge { on: letters.clone(), to, green: edge.green });
                }
            }
            check_size(pairs.len(), budget)?;
            product.edges.push(merged(edges));
        }
        Ok((product, pairs.into_iter().map(|(state, _)| state).collect()))
    }
}

/// The numbers are positions of earlier gates.
#[derive(PartialEq, Eq, Hash)]
enum Gate<'f> {
    Letters(&'f ActionSet),
    Guess(usize),
    Not(usize),
    And(Vec<usize>),
    Or(Vec<usize>),
    Iff(usize, usize),
    Previous(usize),
    Since(usize, usize),
}

/// A subformula: a gate if it is free of the future, and otherwise its operator over other parts.
enum Part<'f> {
    Gate(usize),
    Operator(&'f Formula, Vec<Part<'f>>),
}

impl Part<'_> {
    fn formula(&self, proposition: &dyn Fn(usize) -> Formula) -> Formula {
        match self {
            Part::Gate(gate) => proposition(*gate),
            Part::Operator(formula, operands) => {
                formula.with_operands(operands.iter().map(|part| deeper(|| part.formula(proposition))).collect())
            }
        }
    }
}

#[derive(Default)]
struct Circuit<'f> {
    gates: IndexSet<Gate<'f>, FxBuildHasher>,
    /// The gates that the rest of the formula reads.
    propositions: IndexSet<usize, FxBuildHasher>,
    /// Each formula whose value is guessed, with the gate of the guess.
    guesses: IndexMap<&'f Formula, (usize, Part<'f>), FxBuildHasher>,
}

impl<'f> Circuit<'f> {
    fn gate(&mut self, gate: Gate<'f>) -> usize {
        self.gates.insert_full(gate).0
    }

    fn expose(&mut self, part: &Part) {
        if let Part::Gate(gate) = part {
            self.propositions.insert(*gate);
        }
    }

    fn add(&mut self, formula: &'f Formula) -> Part<'f> {
        use Formula::*;
        let operands = formula.operands();
        let parts: Vec<Part> = operands.iter().map(|operand| deeper(|| self.add(operand))).collect();
        let has_future = parts.iter().any(|part| matches!(part, Part::Operator(..)));
        if !formula.is_past_operator() && (has_future || !formula.is_connective()) {
            parts.iter().for_each(|part| self.expose(part));
            return Part::Operator(formula, parts);
        }
        let inputs: Vec<usize> = operands.into_iter().zip(parts).map(|(own, part)| self.input(own, part)).collect();
        let truth = self.gate(Gate::And(Vec::new()));
        let gate = match formula {
            True | And(_) => Gate::And(inputs),
            False | Or(_) => Gate::Or(inputs),
            Atom { actions, .. } => Gate::Letters(actions),
            Not(_) => Gate::Not(inputs[0]),
            Implies(..) => Gate::Or(vec![self.gate(Gate::Not(inputs[0])), inputs[1]]),
            Iff(..) => Gate::Iff(inputs[0], inputs[1]),
            Previous(_) => Gate::Previous(inputs[0]),
            Once(_) => Gate::Since(truth, inputs[0]),
            Historically(_) => {
                let failure = self.gate(Gate::Not(inputs[0]));
                Gate::Not(self.gate(Gate::Since(truth, failure)))
            }
            Since(..) => Gate::Since(inputs[0], inputs[1]),
            _ => unreachable!("the future operators have returned"),
        };
        Part::Gate(self.gate(gate))
    }

    /// The gate that gives the value of an operand: its own, or a guess.
    fn input(&mut self, formula: &'f Formula, part: Part<'f>) -> usize {
        if let Part::Gate(gate) = &part {
            return *gate;
        }
        let number = self.guesses.get_index_of(formula).unwrap_or(self.guesses.len());
        let gate = self.gate(Gate::Guess(number));
        self.propositions.insert(gate);
        self.guesses.entry(formula).or_insert((gate, part));
        gate
    }

    /// The gates that hold, given those that held one position earlier. The empty trace has no letter.
    fn evaluate(&self, before: &FixedBitSet, letter: Option<Action>, guesses: usize) -> FixedBitSet {
        let mut now = FixedBitSet::with_capacity(self.gates.len());
        for (own, gate) in self.gates.iter().enumerate() {
            let value = match *gate {
                Gate::Letters(set) => letter.is_some_and(|letter| set.contains(letter)),
                Gate::Guess(number) => guesses >> number & 1 == 1,
                Gate::Not(inner) => !now[inner],
                Gate::And(ref all) => all.iter().all(|&inner| now[inner]),
                Gate::Or(ref all) => all.iter().any(|&inner| now[inner]),
                Gate::Iff(left, right) => now[left] == now[right],
                Gate::Previous(inner) => before[inner],
                Gate::Since(hold, start) => letter.is_some() && (now[start] || now[hold] && before[own]),
            };
            now.set(own, value);
        }
        now
    }

    /// The reachable part of the monitor. Valuation `n` of `written` is `Action(n + 1)`.
    fn explore(
        &self,
        alphabet: &Alphabet,
        written: &mut IndexSet<FixedBitSet, FxBuildHasher>,
        budget: &Budget,
    ) -> Result<Vec<Vec<(ActionSet, Action, State)>>> {
        let mask = |gates: &mut dyn Iterator<Item = usize>| {
            let mut mask = FixedBitSet::with_capacity(self.gates.len());
            mask.extend(gates);
            mask
        };
        let remembered = mask(&mut self.gates.iter().enumerate().filter_map(|(own, gate)| match *gate {
            Gate::Previous(inner) => Some(inner),
            Gate::Since(..) => Some(own),
            _ => None,
        }));
        let shown = mask(&mut self.propositions.iter().copied());
        let guesses = 2_usize.saturating_pow(self.guesses.len() as u32);
        check_size(guesses, budget)?;
        let mut memories: IndexSet<FixedBitSet, FxBuildHasher> = IndexSet::from_iter([mask(&mut (0..0))]);
        let mut monitor = Vec::new();
        while let Some(memory) = memories.get_index(monitor.len()).cloned() {
            let mut steps: IndexMap<(usize, usize), ActionSet, FxBuildHasher> = IndexMap::default();
            for letter in alphabet.letters().iter() {
                for guess in 0..guesses {
                    budget.spend(4 + self.gates.len() / 4)?;
                    let now = self.evaluate(&memory, Some(letter), guess);
                    let step = (written.insert_full(&now & &shown).0, memories.insert_full(&now & &remembered).0);
                    steps.entry(step).or_insert_with(|| alphabet.set([])).insert(letter);
                }
            }
            check_size(memories.len(), budget)?;
            let edge = |((valuation, to), letters)| (letters, Action(valuation as u32 + 1), to as State);
            monitor.push(steps.into_iter().map(edge).collect());
        }
        Ok(monitor)
    }
}
