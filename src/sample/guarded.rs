//! Random problems that use the whole language: guards, states in formulas, invariants, urgency and fair devices.

use fastrand::Rng;

use super::networks::{action_atom, network, pattern_over};
use crate::logic::{Body, FiniteBody, FiniteRequirement, Formula, Invariant, Requirement, Specification, oracle};
use crate::model::{Action, ActionKind, Budget, Component, Network, Predicate, Update};

/// What a problem may use.
#[derive(Clone, Copy, Debug, Default)]
pub struct Features {
    /// One or two components, for methods that try everything. Otherwise there are two to four.
    pub tiny: bool,
    pub observed: bool,
    /// Guards and updates.
    pub guards: bool,
    /// States in formulas.
    pub states: bool,
    pub invariants: bool,
    pub urgent: bool,
    /// Weak or strong fairness for some actions.
    pub fair_devices: bool,
    /// Formulas from all of LTL with past, beside those of the usual shapes.
    pub any_formula: bool,
    /// Runs may end.
    pub finite: bool,
}

impl Features {
    /// Each is chosen by chance.
    pub fn of(seed: u64) -> Features {
        let random = &mut Rng::with_seed(!seed);
        let [tiny, observed, guards, states, urgent, any_formula] = [(); 6].map(|()| random.bool());
        let [invariants, fair_devices, finite] = [(); 3].map(|()| random.u32(..3) == 0);
        Features { tiny, observed, guards, states, invariants, urgent, fair_devices, any_formula, finite }
    }
}

pub fn any_problem(seed: u64) -> (Network, Specification) {
    problem_with(Features::of(seed), seed)
}

pub fn problem_with(features: Features, seed: u64) -> (Network, Specification) {
    let random = &mut Rng::with_seed(seed);
    let mut network = network(random, if features.tiny { 1..3 } else { 2..5 });
    for action in network.alphabet.actions().skip(2) {
        if features.observed && random.u32(..4) == 0 {
            network.alphabet.set_kind(action, ActionKind::Observed);
        } else if features.urgent && network.alphabet.is_public(action) && random.u32(..5) < 2 {
            network.alphabet.set_urgent(action);
        }
    }
    if features.guards {
        add_guards(&mut network, random);
    }
    let specification = Writer { network: &network, features, random }.specification();
    (network, specification)
}

/// Adds a variable, and guards and updates to some rules.
fn add_guards(network: &mut Network, random: &mut Rng) {
    let (variable, values) = (network.components.len(), random.u32(2..4));
    let machine = (0..values).map(|_| []).collect();
    network.components.push(Component { name: "Variable".to_owned(), machine, state_names: Vec::new() });
    for index in 0..network.rules.len() {
        // A run ends at a tick, which therefore stays as it is.
        if network.rules[index].action == Action::TICK {
            continue;
        }
        if random.u32(..4) == 0 {
            network.rules[index].guard = predicate(network, random, 1).or(&predicate(network, random, 0));
        }
        if random.u32(..3) == 0 {
            let first = predicate(network, random, 1);
            let second = if random.u32(..4) == 0 { predicate(network, random, 1) } else { first.negated() };
            let cases = vec![(first, random.u32(..values)), (second, random.u32(..values))];
            network.rules[index].updates.push(Update { component: variable, cases });
        }
    }
}

fn predicate(network: &Network, random: &mut Rng, depth: usize) -> Predicate {
    if depth == 0 || random.bool() {
        let component = random.usize(..network.components.len());
        let test = Predicate::is_in(component, [random.u32(network.components[component].machine.states())]);
        return if random.u32(..3) == 0 { test.negated() } else { test };
    }
    let parts = [(); 2].map(|()| predicate(network, random, depth - 1));
    if random.bool() { Predicate::all(parts) } else { Predicate::any(parts) }
}

struct Writer<'w> {
    network: &'w Network,
    features: Features,
    random: &'w mut Rng,
}

impl Writer<'_> {
    fn specification(&mut self) -> Specification {
        let requirement = |formula: Formula, unconditional| Requirement {
            name: formula.to_string(),
            body: Body::Formula(formula),
            unconditional,
        };
        let guarantees = (0..self.random.u32(1..3)).map(|_| requirement(self.formula(), self.random.u32(..8) == 0));
        let guarantees = Vec::from_iter(guarantees);
        let mut assumptions = Vec::from_iter((0..self.random.u32(..5).saturating_sub(2)).map(|_| self.formula()));
        assumptions.extend(self.fair_devices());
        let assumptions = Vec::from_iter(assumptions.into_iter().map(|formula| requirement(formula, false)));
        let finite = match self.features.finite {
            true => (0..self.random.u32(..3)).map(|_| self.finite()).collect(),
            false => vec![FiniteRequirement::no_deadlock()],
        };
        let fairness = self.random.u32(..6) > 0;
        let mut specification =
            Specification::new(&guarantees, &assumptions, finite, fairness, &Budget::default()).unwrap();
        for _ in 0..if self.features.invariants { self.random.u32(1..3) } else { 0 } {
            specification.invariants.push(self.invariant());
        }
        specification
    }

    fn enabled(&self, action: Action) -> Formula {
        let rules = self.network.rules.iter().filter(|rule| rule.action == action);
        let holds = Predicate::any(rules.map(|rule| self.network.enabling(rule)));
        Formula::State { holds, text: format!("enabled({})", action.0) }
    }

    fn atom(&mut self) -> Formula {
        match self.random.u32(..6) {
            0 if self.features.states => {
                let action = Action(self.random.u32(1..self.network.alphabet.len() as u32));
                self.enabled(action)
            }
            1 | 2 if self.features.states => {
                let holds = predicate(self.network, self.random, 1);
                Formula::State { text: format!("at({})", self.random.u16(..)), holds }
            }
            _ => action_atom(self.random, &self.network.alphabet),
        }
    }

    fn formula(&mut self) -> Formula {
        let atoms = [(); 3].map(|()| self.atom());
        if !self.features.any_formula || self.random.u32(..3) == 0 {
            return pattern_over(self.random, atoms);
        }
        let depth = self.random.usize(2..4);
        let mut formula = oracle::formula_with_past(self.random, depth, &oracle::alphabet());
        let mut open = vec![&mut formula];
        while let Some(part) = open.pop() {
            match part {
                Formula::Atom { .. } => *part = atoms[self.random.usize(..3)].clone(),
                _ => open.extend(part.operands_mut()),
            }
        }
        formula
    }

    fn finite(&mut self) -> FiniteRequirement {
        let formula = self.formula();
        FiniteRequirement::new(&formula.to_string(), FiniteBody::Formula(formula))
    }

    fn fair_devices(&mut self) -> Vec<Formula> {
        let (alphabet, mut assumptions) = (&self.network.alphabet, Vec::new());
        let recurs = |formula| Box::new(Formula::Always(Box::new(Formula::Eventually(Box::new(formula)))));
        for action in
            alphabet.actions().skip(2).filter(|&action| self.features.fair_devices && !alphabet.is_public(action))
        {
            let happens = Formula::Atom { actions: alphabet.set([action]), text: alphabet.name(action).to_owned() };
            match self.random.u32(..3) {
                0 => assumptions.push(*recurs(Formula::Or(vec![self.enabled(action).negated(), happens]))),
                1 => assumptions.push(Formula::Implies(recurs(self.enabled(action)), recurs(happens))),
                _ => {}
            }
        }
        assumptions.truncate(3);
        assumptions
    }

    fn invariant(&mut self) -> Invariant {
        let alphabet = &self.network.alphabet;
        let on = self.random.bool().then(|| alphabet.set([Action(self.random.u32(1..alphabet.len() as u32))]));
        let mut holds = predicate(self.network, self.random, 0).or(&predicate(self.network, self.random, 1));
        if on.is_none() && !holds.holds(&|_| 0) {
            holds = holds.negated();
        }
        Invariant::new("an invariant", on, holds)
    }
}
