//! Why no program meets a formula over signals, in terms of those signals.
//!
//! The *core* is a set of the formula's conjuncts of which none can be spared. The way to beat it comes from the dual
//! problem, in which the environment is the program and wants the core false. It first plays blind, since a fixed
//! sequence of inputs is the plainest reason. Each claim is a verdict of the solver or the checker; one that would take
//! too much work is left out.

use std::fmt::Write;

use super::pipeline;
use super::vacuity::{System, attempt, permissive, safety};
use crate::base::error::Result;
use crate::check::answer::Answer;
use crate::exchange::tools::Toolchain;
use crate::input::pnueli_rosner::{Encoding, Semantics, Signals, signal};
use crate::input::problem::BuiltinFlattener;
use crate::logic::syntax::quoted;
use crate::logic::{Body, Formula, deeper};
use crate::model::{Alphabet, Budget, Coordinator, Form, State};

/// The least work for one part of the explanation, and how many times that of the verdict it may take otherwise.
const LEAST_WORK: u64 = 50_000_000;
const WORK_FACTOR: u64 = 4;
/// The most steps in which a contradiction is sought.
const MOST_STEPS: usize = 12;
/// The most lines of a strategy that anyone would follow.
const MOST_MOVES: usize = 24;
const QUOTED: usize = 300;

/// The text that follows UNREALIZABLE.
pub fn explain(encoding: &Encoding, budget: &Budget) -> Result<String> {
    let work = LEAST_WORK.max(budget.spent().saturating_mul(WORK_FACTOR));
    let mut core = conjuncts(&encoding.formula);
    let is_minimal = attempt(&budget.share_of_time(0.5), work, |budget| shrink(&mut core, encoding, budget))?.is_some();
    let mut text = match core.len() {
        1 => "This cannot be met:\n".to_owned(),
        _ => "These parts of the formula cannot be met together:\n".to_owned(),
    };
    text.extend(core.iter().map(|part| format!("  - {}\n", part.abridged(QUOTED))));
    text.extend((!is_minimal).then_some("A limit was reached, so fewer parts may clash too.\n"));
    let reason = attempt(budget, work, |budget| Case::new(core, &encoding.signals).reason(budget))?;
    Ok(text + reason.as_deref().unwrap_or("A limit was reached before the environment's way to win was found.\n"))
}

/// Formulas whose conjunction is `formula`.
fn conjuncts(formula: &Formula) -> Vec<Formula> {
    use Formula::*;
    deeper(|| match formula {
        And(parts) => parts.iter().flat_map(conjuncts).collect(),
        Always(inner) | Next(inner) => {
            conjuncts(inner).into_iter().map(|one| formula.with_operands(vec![one])).collect()
        }
        Implies(given, duty) => conjuncts(duty).into_iter().map(|one| Implies(given.clone(), one.into())).collect(),
        _ => vec![formula.clone()],
    })
}

/// Drops the parts without which there is still no program: long stretches first.
fn shrink(core: &mut Vec<Formula>, encoding: &Encoding, budget: &Budget) -> Result<()> {
    let mut stretch = core.len();
    while stretch > 1 {
        stretch /= 2;
        let mut start = 0;
        while start < core.len() {
            let rest = [&core[..start], &core[core.len().min(start + stretch)..]].concat();
            let smaller = Encoding { formula: safety::all(rest.clone()), ..encoding.clone() };
            match solve(&smaller, Form::Auto, budget)?.0 {
                Answer::Unrealizable(_) => *core = rest,
                _ => start += stretch,
            }
        }
    }
    Ok(())
}

fn solve(encoding: &Encoding, form: Form, budget: &Budget) -> Result<(Answer, Alphabet)> {
    let problem = encoding.load(&BuiltinFlattener, budget)?;
    match pipeline::synthesise_as(&problem, &Toolchain::default(), form, budget)?.answer {
        Answer::Unknown(reason) => Err(crate::Error::limit(reason)),
        answer => Ok((answer, problem.network.alphabet)),
    }
}

/// A core, and the signals that it mentions.
struct Case {
    core: Vec<Formula>,
    inputs: Vec<String>,
    outputs: Vec<String>,
    semantics: Semantics,
}

/// One step of the environment's strategy. The signals are literals.
#[derive(Clone)]
struct Move {
    from: usize,
    if_outputs: Vec<Formula>,
    inputs: Vec<Formula>,
    to: usize,
}

impl Case {
    fn new(core: Vec<Formula>, signals: &Signals) -> Self {
        let named = signals.names().filter(|name| core.iter().any(|part| mentions(part, &quoted(name))));
        let (inputs, outputs) = named.cloned().partition(|name| signals.is_input(name));
        Case { core, inputs, outputs, semantics: signals.semantics }
    }

    fn reason(&self, budget: &Budget) -> Result<String> {
        if !self.is_satisfiable(self.core.clone(), budget)? {
            return Ok("No sequence of inputs and outputs satisfies that.\n".to_owned());
        }
        if let Some(moves) = self.counter_strategy(Semantics::Moore, true, budget)? {
            return self.fixed_inputs(&moves, budget);
        }
        if let Some(moves) = self.counter_strategy(Semantics::Moore, false, budget)? {
            return Ok(strategy("The environment wins by answering the outputs in the next step", &moves));
        }
        let mealy = "It could be met if the outputs could follow the inputs of the same step (--semantics mealy).\n";
        Ok(match self.counter_strategy(Semantics::Mealy, false, budget)? {
            Some(moves) => strategy("The environment wins, since it sees the outputs of a step first", &moves) + mealy,
            None => {
                "It could be met if the program saw every step, and could answer each (--semantics moore).\n".into()
            }
        })
    }

    fn is_satisfiable(&self, formulas: Vec<Formula>, budget: &Budget) -> Result<bool> {
        let signals = Signals::new(&self.inputs, &self.outputs, Semantics::Mealy)?;
        let problem =
            Encoding { formula: safety::all(formulas), signals, is_blind: false }.load(&BuiltinFlattener, budget)?;
        let Body::Formula(formula) = &problem.guarantees[0].body else { unreachable!("the encoding has a formula") };
        let coordinator = &permissive(&problem.network.alphabet);
        let system = System { network: &problem.network, coordinator, fairness: false };
        Ok(system.infinite_run(std::slice::from_ref(formula), budget)?.is_some())
    }

    /// How the environment wins if it plays by `semantics`. There are no moves if they would be too many.
    fn counter_strategy(&self, semantics: Semantics, is_blind: bool, budget: &Budget) -> Result<Option<Vec<Move>>> {
        if semantics == Semantics::Mealy && self.semantics == Semantics::Mealy {
            return Ok(None);
        }
        let signals = Signals::new(&self.outputs, &self.inputs, semantics)?;
        let dual = Encoding { formula: safety::all(self.core.clone()).negated(), signals, is_blind };
        let (Answer::Realizable(machine), alphabet) = solve(&dual, Form::Flat, budget)? else { return Ok(None) };
        let (mut states, mut moves, mut from) = (indexmap::IndexSet::from([0]), Vec::new(), 0);
        while let Some(&state) = states.get_index(from) {
            for (state, one) in rounds(&machine, &alphabet, &dual, state) {
                moves.push(Move { from, to: states.insert_full(state).0, ..one });
            }
            if moves.len() > MOST_MOVES {
                return Ok(Some(Vec::new()));
            }
            from += 1;
        }
        Ok(Some(moves))
    }

    /// The reason, where one sequence of inputs beats all outputs.
    fn fixed_inputs(&self, moves: &[Move], budget: &Budget) -> Result<String> {
        let Some(last) = moves.last() else { return Ok(strategy("One sequence of inputs beats all outputs", moves)) };
        let sequence = std::iter::successors(Some(&moves[0]), |one| Some(&moves[one.to]));
        let mut steps = Vec::new();
        for one in sequence.take(MOST_STEPS) {
            steps.push(one.inputs.clone());
            if !self.is_satisfiable([&self.core[..], &[in_turn(&steps)]].concat(), budget)? {
                return self.contradiction(steps, budget);
            }
        }
        let repeated = match last.to + 1 == moves.len() {
            true => format!("Step {} is repeated for ever.\n", moves.len()),
            false => format!("Steps {} to {} are repeated for ever.\n", last.to + 1, moves.len()),
        };
        Ok(table(&Vec::from_iter(moves.iter().map(|one| one.inputs.clone()))) + &repeated)
    }

    /// The inputs of `steps` that matter, and the output that they force both ways, if there is one.
    fn contradiction(&self, mut steps: Vec<Vec<Formula>>, budget: &Budget) -> Result<String> {
        for step in 0..steps.len() {
            for at in (0..steps[step].len()).rev() {
                let literal = steps[step].remove(at);
                if self.is_satisfiable([&self.core[..], &[in_turn(&steps)]].concat(), budget)? {
                    steps[step].insert(at, literal);
                }
            }
        }
        let allows = |parts: &[Formula], step: usize, literal: Formula| {
            let wish = in_turn(&[vec![Vec::new(); step], vec![vec![literal]]].concat());
            self.is_satisfiable([parts, &[in_turn(&steps), wish]].concat(), budget)
        };
        let (first, others) = self.core.split_at(1);
        for step in (0..MOST_STEPS).filter(|_| !others.is_empty()) {
            for name in &self.outputs {
                let on = signal(quoted(name));
                for [a, b] in [[first, others], [others, first]] {
                    if !allows(a, step, on.clone())? && !allows(b, step, on.clone().negated())? {
                        return Ok(format!(
                            "{}Then `{on}` must be both on and off in step {}.\n",
                            table(&steps),
                            step + 1
                        ));
                    }
                }
            }
        }
        Ok(table(&steps))
    }
}

fn mentions(formula: &Formula, name: &str) -> bool {
    matches!(formula, Formula::Atom { text, .. } if text == name)
        || deeper(|| formula.operands().into_iter().any(|operand| mentions(operand, name)))
}

/// Says that the literals of each of `steps` hold, one step after the other.
fn in_turn(steps: &[Vec<Formula>]) -> Formula {
    steps.iter().rfold(Formula::True, |later, now| {
        let later = (later != Formula::True).then(|| Formula::Next(later.into()));
        safety::all(now.iter().cloned().chain(later))
    })
}

/// The ways through one round of the `dual` problem's coordinator, each with the state in which it ends.
fn rounds(machine: &Coordinator, alphabet: &Alphabet, dual: &Encoding, start: State) -> Vec<(State, Move)> {
    let signals = &dual.signals;
    let mut ways = vec![(start, Move { from: 0, if_outputs: Vec::new(), inputs: Vec::new(), to: 0 })];
    let reads_first = signals.semantics == Semantics::Mealy;
    for reads in [reads_first, !reads_first].into_iter().filter(|&reads| !(reads && dual.is_blind)) {
        let after = |state, action: &str| machine.after(state, alphabet.find_visible(action)?);
        let names = Vec::from_iter(signals.names().filter(|name| signals.is_input(name) == reads));
        for (state, _) in ways.iter_mut().filter(|_| names.is_empty()) {
            *state = after(*state, if reads { "read" } else { "write" }).unwrap_or(*state);
        }
        for name in names {
            let literals = [signal(quoted(name)).negated(), signal(quoted(name))];
            for (state, one) in std::mem::take(&mut ways).into_iter().take(MOST_MOVES + 1) {
                let targets = signals.actions(name).map(|action| after(state, &action));
                let is_branch = reads && targets[0] != targets[1];
                let choices = targets.into_iter().zip(&literals).filter_map(|(to, literal)| Some((to?, literal)));
                for (to, literal) in choices.take(1 + usize::from(is_branch)) {
                    let mut one = one.clone();
                    one.if_outputs.extend(is_branch.then(|| literal.clone()));
                    one.inputs.extend((!reads).then(|| literal.clone()));
                    ways.push((to, one));
                }
            }
        }
    }
    ways
}

fn literals(all: &[Formula]) -> String {
    if all.is_empty() { "any".to_owned() } else { safety::all(all.iter().cloned()).to_string() }
}

fn table(steps: &[Vec<Formula>]) -> String {
    let rows = steps.iter().enumerate().map(|(step, inputs)| format!("  step {}: {}\n", step + 1, literals(inputs)));
    format!("These inputs break that, whatever the outputs are:\n{}", rows.collect::<String>())
}

fn strategy(heading: &str, moves: &[Move]) -> String {
    if moves.is_empty() {
        return format!("{heading}. Its strategy is too large to show.\n");
    }
    let mut text = format!("{heading}. It starts in state 1:\n");
    for Move { from, if_outputs, inputs, to } in moves {
        let condition = if if_outputs.is_empty() { String::new() } else { format!(", with {}", literals(if_outputs)) };
        let _ =
            writeln!(text, "  in state {}{condition}: it gives {}, and goes to {}", from + 1, literals(inputs), to + 1);
    }
    text
}
