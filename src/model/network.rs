//! An environment as small machines and the rules by which they move together.
//!
//! This is the synchronisation-vector form of Arnold and Nivat. Parallel
//! composition, hiding and renaming all end up in the rules, so the product of
//! the machines is never built unless someone asks for it.

use super::{Action, Alphabet, Budget, Explorer, Machine, Predicate, State};
use crate::base::error::Result;

/// A transition label inside one component. Only rules give it a meaning.
pub type Label = u32;

#[derive(Clone, Debug)]
pub struct Component {
    /// As the user wrote it, such as `Phil(2)`.
    pub name: String,
    pub machine: Machine<Label>,
    /// The user's words for each state. Missing or empty entries show as numbers.
    pub state_names: Vec<String>,
}

impl Component {
    pub fn state_name(&self, state: State) -> String {
        match self.state_names.get(state as usize) {
            Some(name) if !name.is_empty() => name.clone(),
            _ => format!("{}#{state}", self.name),
        }
    }
}

/// The network performs `action` when `guard` holds, each of `parts`, a component and a label, takes a
/// transition with its label, and each of `updates` has a case that applies. Other components stay.
/// No component moves twice, and a rule with none of the three is always enabled.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rule {
    pub action: Action,
    pub parts: Vec<(usize, Label)>,
    pub guard: Predicate,
    pub updates: Vec<Update>,
}

/// A move that reads other components: `component` goes to the state of any case that holds before the step.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Update {
    pub component: usize,
    pub cases: Vec<(Predicate, State)>,
}

impl Rule {
    /// A synchronisation vector: a rule with no guard and no update.
    pub fn new(action: Action, parts: Vec<(usize, Label)>) -> Self {
        Rule { action, parts, guard: Predicate::default(), updates: Vec::new() }
    }

    pub fn is_vector(&self) -> bool {
        self.guard.as_constant() == Some(true) && self.updates.is_empty()
    }
}

#[derive(Clone, Debug)]
pub struct Network {
    pub alphabet: Alphabet,
    pub components: Vec<Component>,
    pub rules: Vec<Rule>,
}

impl Network {
    /// The network of one machine.
    pub fn from_machine(alphabet: Alphabet, name: &str, machine: &Machine, state_names: Vec<String>) -> Self {
        let used = alphabet.set(machine.transitions().map(|(_, action, _)| action));
        let rules = used.iter().map(|action| Rule::new(action, vec![(0, action.0)])).collect();
        let machine = machine.states().map(|s| machine.edges(s).iter().map(|&(action, to)| (action.0, to))).collect();
        Network { alphabet, components: vec![Component { name: name.to_owned(), machine, state_names }], rules }
    }

    /// The states in which `rule` can fire.
    pub fn enabling(&self, rule: &Rule) -> Predicate {
        let parts = rule.parts.iter().map(|&(component, label)| {
            let machine = &self.components[component].machine;
            let ready = Vec::from_iter(machine.states().filter(|&state| !machine.edges_on(state, label).is_empty()));
            if ready.len() == machine.len() { Predicate::default() } else { Predicate::is_in(component, ready) }
        });
        let updates = rule.updates.iter().map(|update| Predicate::any(update.cases.iter().map(|case| case.0.clone())));
        Predicate::all(parts.chain([rule.guard.clone()]).chain(updates))
    }

    /// The reachable product, numbered breadth first.
    pub fn flatten(&self, budget: &Budget) -> Result<Machine> {
        Explorer::new(self).flatten(budget)
    }
}
