//! HOA that comes back from a tool: its labels as BDDs, and a solver's Mealy machine.

use biodivine_lib_bdd::{Bdd, BddVariable, BddVariableSet};

use super::signals::is_input;
use super::solution::{Memory, Solution, Transducer};
use crate::base::error::{Error, Result};
use crate::base::text::Source;
use crate::logic::deeper;
use crate::logic::hoa::{self, Boolean, Label};
use crate::model::{Budget, State};
use crate::paper::symbolic::{conjoin, disjoin};

/// The position of a proposition among the inputs or among the outputs.
#[derive(Clone, Copy)]
pub(super) enum Role {
    Input(usize),
    Output(usize),
}

/// Turns a label and the values of the inputs into a condition on the outputs.
pub(super) struct Labels {
    roles: Vec<Role>,
    outputs: BddVariableSet,
}

impl Labels {
    pub fn new(roles: Vec<Role>, outputs: usize) -> Result<Self> {
        let outputs = u16::try_from(outputs).ok().filter(|&count| count < u16::MAX - 1);
        let outputs = outputs.ok_or_else(|| Error::input("the automaton has more outputs than any solution"))?;
        Ok(Labels { roles, outputs: BddVariableSet::new_anonymous(outputs) })
    }

    pub fn output(&self, position: usize) -> Bdd {
        self.outputs.mk_var(BddVariable::from_index(position))
    }

    pub fn constant(&self, value: bool) -> Bdd {
        if value { self.outputs.mk_true() } else { self.outputs.mk_false() }
    }

    pub fn condition(&self, label: &Label, inputs: &[bool], budget: &Budget) -> Result<Bdd> {
        budget.spend(2)?;
        let (operands, is_and) = match label {
            Boolean::Constant(value) => return Ok(self.constant(*value)),
            Boolean::Atom(proposition) => {
                return Ok(match self.roles[*proposition] {
                    Role::Input(position) => self.constant(inputs[position]),
                    Role::Output(position) => self.output(position),
                });
            }
            Boolean::Not(inner) => return deeper(|| self.condition(inner, inputs, budget)).map(Bdd::into_not),
            Boolean::And(operands) => (operands, true),
            Boolean::Or(operands) => (operands, false),
        };
        let mut result = self.constant(is_and);
        for operand in operands.iter() {
            let operand = deeper(|| self.condition(operand, inputs, budget))?;
            match operand.as_bool() {
                Some(value) if value == is_and => {}
                Some(_) => return Ok(operand),
                None if is_and => result = conjoin(&result, &operand, budget)?,
                None => result = disjoin(&result, &operand, budget)?,
            }
        }
        Ok(result)
    }
}

/// The first automaton of the text, which must not branch universally.
pub(super) fn first(source: &Source, budget: &Budget) -> Result<hoa::Automaton> {
    let automaton = hoa::parse(source, budget.limits())?.into_iter().next();
    let automaton = automaton.ok_or_else(|| Error::input(format!("{} holds no whole automaton", source.name)))?;
    let branching = automaton.edges.iter().flatten().find(|edge| edge.to.len() > 1).map(|edge| edge.span.clone());
    match branching.or_else(|| (automaton.initial.concat().len() > 1).then(|| automaton.span.clone())) {
        Some(span) => Err(source.error(span, "expected one start state, and one target for each edge")),
        None => Ok(automaton),
    }
}

struct Mealy {
    start: State,
    edges: Vec<Vec<hoa::Edge>>,
    labels: Labels,
}

impl Transducer for Mealy {
    fn initial(&self) -> Memory {
        vec![self.start]
    }

    /// Takes the first edge that allows the inputs. Outputs that it leaves open are false.
    fn step(&self, memory: &Memory, inputs: &[bool], budget: &Budget) -> Result<Option<(Vec<bool>, Memory)>> {
        for edge in &self.edges[memory[0] as usize] {
            if let Some(outputs) = self.labels.condition(&edge.label, inputs, budget)?.first_valuation() {
                return Ok(Some((outputs.into_vector(), edge.to.clone())));
            }
        }
        Ok(None)
    }
}

/// Reads the machine whose `HOA:` is at `start`, whatever a tool printed around it.
pub(super) fn read_machine(source: &Source, start: usize, budget: &Budget) -> Result<Solution> {
    const END: &str = "--END--";
    let (before, rest) = source.text.split_at(start);
    let blanked = before.chars().map(|c| if c == '\n' { c } else { ' ' }).collect::<String>();
    let source = &Source::new(&source.name, blanked + rest.find(END).map_or(rest, |end| &rest[..end + END.len()]));
    let automaton = first(source, budget)?;
    let &[start] = &automaton.initial.concat()[..] else {
        return Err(source.error(automaton.span, "a machine needs a `Start:` state"));
    };
    if automaton.acceptance != Boolean::Constant(true) {
        return Err(source.error(automaton.span, "this is an automaton, not a machine, whose `Acceptance:` is `0 t`"));
    }
    let mut is_output: Vec<bool> = automaton.propositions.iter().map(|name| !is_input(name)).collect();
    if let Some(controllable) = &automaton.controllable {
        is_output.fill(false);
        controllable.iter().for_each(|&proposition| is_output[proposition] = true);
    }
    let (mut inputs, mut outputs, mut roles) = (Vec::new(), Vec::new(), Vec::new());
    for (name, is_output) in automaton.propositions.into_iter().zip(is_output) {
        roles.push(if is_output { Role::Output(outputs.len()) } else { Role::Input(inputs.len()) });
        if is_output { &mut outputs } else { &mut inputs }.push(name);
    }
    let machine = Box::new(Mealy { start, edges: automaton.edges, labels: Labels::new(roles, outputs.len())? });
    Ok(Solution { name: source.name.clone(), inputs, outputs, machine })
}
