//! "A coordinator with at most n states exists", as a formula.
//!
//! Both encodings are those that the paper runs in BoSy (Faymonville, Finkbeiner, Rabe
//! and Tentrup, TACAS 2017). The *explicit* one has a variable for each transition,
//! expanded over the actions and not over all valuations of the inputs. The
//! *input-symbolic* one says: there is an annotation such that for all inputs there
//! are successors.
//!
//! Unlike BoSy's, the second gives "the annotation allows this step" a name in its outer
//! block. Without those names a QBF solver must multiply out the conditions of all
//! successors, and is stuck on coordinators of four states.

use super::annotation::Annotation;
use super::clauses::{Clauses, Literal, Model};
use crate::base::error::Result;
use crate::model::{Budget, Coordinator, State};
use crate::paper::symbolic::{Automaton, Input};

/// How Boolean inputs name the action that is taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum InputCode {
    /// One input for each action, of which exactly one is true
    #[default]
    OneHot,
    /// The action's position, in binary
    Binary,
}

impl InputCode {
    /// The number of Boolean inputs for this many actions.
    pub fn width(self, actions: usize) -> usize {
        match self {
            InputCode::OneHot => actions,
            InputCode::Binary => actions.next_power_of_two().trailing_zeros().max(1) as usize,
        }
    }

    /// The value of Boolean input `bit` when `input` is taken.
    pub fn value(self, input: Input, bit: usize) -> bool {
        match self {
            InputCode::OneHot => input as usize == bit,
            InputCode::Binary => input >> bit & 1 == 1,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// For SAT solvers.
    Explicit { symmetry_breaking: bool },
    /// For QBF solvers.
    InputSymbolic(InputCode),
}

impl Encoding {
    pub const SAT: Encoding = Encoding::Explicit { symmetry_breaking: true };
}

/// The variables for one input in one state of the coordinator.
struct Slot {
    here: usize,
    input: Input,
    offered: Literal,
    /// By successor.
    steps: Vec<Literal>,
}

/// The formula for one size, and what is needed to read a coordinator off its models.
pub struct Query<'a> {
    pub clauses: Clauses,
    automaton: &'a Automaton,
    annotation: Annotation<'a>,
}

impl<'a> Query<'a> {
    /// `size` is at least 1. Variable `1 + state * public + input` says that the state offers a public input.
    pub fn new(automaton: &'a Automaton, size: usize, encoding: Encoding, budget: &Budget) -> Result<Self> {
        let mut clauses = Clauses::default();
        let annotation = Annotation::new(automaton, size, &mut clauses, budget)?;
        let mut query = Query { clauses, automaton, annotation };
        let slots = query.add_steps(budget)?;
        if encoding != (Encoding::Explicit { symmetry_breaking: false }) {
            query.number_breadth_first(&slots);
        }
        match encoding {
            Encoding::InputSymbolic(code) => query.choose_symbolically(&slots, code),
            Encoding::Explicit { .. } => {
                slots.iter().for_each(|slot| query.clauses.add(slot.steps.iter().copied().chain([-slot.offered])));
            }
        }
        Ok(query)
    }

    /// For each state and input in turn, a variable for each successor. It says that the input is
    /// offered, and that the annotation allows the step. At most one of them holds.
    fn add_steps(&mut self, budget: &Budget) -> Result<Vec<Slot>> {
        let size = self.annotation.size();
        let mut slots = Vec::new();
        for here in 0..size {
            for input in self.automaton.inputs.all() {
                let offered = self.annotation.offers[here][input as usize];
                let steps = self.clauses.variables(size);
                for (there, &step) in steps.iter().enumerate() {
                    budget.spend(1 + there)?;
                    self.clauses.add([-step, offered]);
                    steps[..there].iter().for_each(|&other| self.clauses.add([-step, -other]));
                    for condition in self.annotation.conditions(here, input, there) {
                        budget.spend(4)?;
                        self.clauses.add([-step].into_iter().chain(condition));
                    }
                }
                slots.push(Slot { here, input, offered, steps });
            }
        }
        Ok(slots)
    }

    /// Of the (n - 1)! numberings of a machine, admits only the breadth-first one: going through
    /// the transitions in order, a state is used, as source or target, only after its predecessor
    /// in the numbering has been a target, and as a source only after it has been one itself.
    fn number_breadth_first(&mut self, slots: &[Slot]) {
        let clauses = &mut self.clauses;
        let mut seen = clauses.variables(self.annotation.size());
        seen.iter().enumerate().for_each(|(state, &seen)| clauses.add([if state == 0 { seen } else { -seen }]));
        for Slot { here, steps, .. } in slots {
            let now = clauses.variables(seen.len());
            for (there, &target) in steps.iter().enumerate() {
                clauses.add([-target, seen[*here]]);
                clauses.add([-target, seen[there.saturating_sub(1)]]);
                clauses.add([-now[there], seen[there], target]);
            }
            seen = now;
        }
    }

    /// For all inputs there are successors, and the step to them is allowed if the input is offered.
    fn choose_symbolically(&mut self, slots: &[Slot], code: InputCode) {
        let (size, clauses) = (self.annotation.size(), &mut self.clauses);
        let first = clauses.variable_count() + 1;
        let bits = clauses.variables(code.width(self.automaton.inputs.len()));
        clauses.universal = Some(first..clauses.variable_count() + 1);
        let successors: Vec<_> = (0..size).map(|_| clauses.variables(size)).collect();
        successors.iter().for_each(|targets| clauses.add(targets.iter().copied()));
        let taken = clauses.variables(self.automaton.inputs.len());
        for (input, &taken) in (0..).zip(&taken) {
            let differs =
                |(bit, &variable): (usize, &Literal)| if code.value(input, bit) { -variable } else { variable };
            clauses.add(bits.iter().enumerate().map(differs).chain([taken]));
        }
        for Slot { here, input, offered, steps } in slots {
            for (&target, &step) in successors[*here].iter().zip(steps) {
                clauses.add([-taken[*input as usize], -offered, -target, step]);
            }
        }
    }

    /// The coordinator in a model, or `None` if it is no model. Only the annotation is read,
    /// which is all that a QBF solver reports: any successor that respects it will do.
    pub fn coordinator(&self, model: &Model) -> Option<Coordinator> {
        let last_outer = self.clauses.universal.as_ref().map_or(Literal::MAX, |universal| universal.start - 1);
        let mut decided = self.clauses.iter().filter(|clause| clause.iter().all(|literal| literal.abs() <= last_outer));
        if !decided.all(|clause| clause.iter().any(|&literal| model.holds(literal))) {
            return None;
        }
        let (annotation, inputs) = (&self.annotation, &self.automaton.inputs);
        let transition = |here: usize, input: Input| {
            let fits =
                |&there: &usize| annotation.conditions(here, input, there).all(|mut c| c.any(|l| model.holds(l)));
            Some((inputs.actions[input as usize], (0..annotation.size()).find(fits)? as State))
        };
        let state = |here: usize| {
            let is_offered = |input: Input| model.holds(annotation.offers[here][input as usize]);
            // An observed action can happen even where no bad run takes it.
            let accepted = inputs.all().filter(|&input| !inputs.is_public(input) || is_offered(input));
            accepted.map(|input| transition(here, input)).collect::<Option<Vec<_>>>()
        };
        Some((0..annotation.size()).map(state).collect::<Option<Coordinator>>()?.reachable_from(0))
    }
}
