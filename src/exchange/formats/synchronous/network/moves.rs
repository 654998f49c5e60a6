//! What each action does to each bit of each component's state, and whether that follows from the action.
//!
//! Nothing is hidden if no private action can happen and each action has one outcome. Mostly the rules show that.
//! Where they do not, the states that would tell against it are *doubts*, which must be out of reach.

use std::collections::{BTreeMap, BTreeSet};

use crate::base::error::Result;
use crate::model::{Action, ActionKind, Budget, Label, Network, Predicate, Rule, State};

/// An action that may change one bit of a component's state.
pub struct Effect {
    pub action: Action,
    /// Where the action, if it can happen, clears the bit and where it sets it.
    pub outcomes: [Predicate; 2],
}

/// States in which something is hidden from the coordinator.
pub struct Doubt {
    pub states: Predicate,
    pub action: Action,
    /// The component whose next state is open. Without one, the action is private.
    pub component: Option<usize>,
}

#[derive(Default)]
pub struct Moves {
    /// Where each action is enabled that the inputs name.
    pub enabling: BTreeMap<Action, Predicate>,
    /// By component and bit.
    pub effects: BTreeMap<(usize, usize), Vec<Effect>>,
    pub doubts: Vec<Doubt>,
}

/// What one rule does to one component.
enum Share<'n> {
    Stays,
    Edges(&'n [(State, State)]),
    Cases(&'n [(Predicate, State)]),
}

/// For each component and label, the sources and targets of its edges.
type Edges = BTreeMap<(usize, Label), Vec<(State, State)>>;

impl Moves {
    pub fn of(network: &Network, budget: &Budget) -> Result<Moves> {
        let mut edges = Edges::new();
        for (index, component) in network.components.iter().enumerate() {
            budget.spend(4 * component.machine.transition_count())?;
            for (from, label, to) in component.machine.transitions() {
                edges.entry((index, label)).or_default().push((from, to));
            }
        }
        let mut rules: BTreeMap<Action, Vec<(&Rule, Predicate)>> = BTreeMap::new();
        for rule in &network.rules {
            budget.spend(rule.parts.iter().map(|part| network.components[part.0].machine.len()).sum())?;
            let enabling = network.enabling(rule);
            if enabling.as_constant() != Some(false) {
                rules.entry(rule.action).or_default().push((rule, enabling));
            }
        }
        let mut moves = Moves::default();
        for (action, rules) in rules {
            let enabling = Predicate::any(rules.iter().map(|rule| rule.1.clone()));
            // Nothing follows termination, so it makes no difference whether the coordinator sees it.
            if !network.alphabet.is_seen(action) && action != Action::TICK {
                moves.doubts.push(Doubt { states: enabling, action, component: None });
                continue;
            }
            for component in BTreeSet::from_iter(rules.iter().flat_map(|rule| moved(rule.0))) {
                let shares =
                    Vec::from_iter(rules.iter().map(|(rule, when)| (Share::of(rule, component, &edges), when)));
                moves.add(action, component, network.components[component].machine.len(), &shares, budget)?;
            }
            moves.enabling.insert(action, enabling);
        }
        Ok(moves)
    }

    fn add(
        &mut self,
        action: Action,
        component: usize,
        size: usize,
        shares: &[(Share, &Predicate)],
        budget: &Budget,
    ) -> Result<()> {
        for bit in 0..size.next_power_of_two().trailing_zeros() as usize {
            budget.spend(shares.iter().map(|share| 4 + share.0.len(size)).sum())?;
            if !shares.iter().any(|share| share.0.may_change(bit)) {
                continue;
            }
            let sources = [0, 1].map(|value| {
                let sources = shares.iter().map(|share| share.0.sources(size, bit, value));
                sources.collect::<Option<Vec<_>>>().map(|sources| BTreeSet::from_iter(sources.concat()))
            });
            let outcomes = match sources {
                // The component's own state tells, whichever rule fires.
                [Some(cleared), Some(set)] if cleared.is_disjoint(&set) => {
                    [cleared, set].map(|states| Predicate::is_in(component, states))
                }
                _ => {
                    let [cleared, set] = [0, 1].map(|value| {
                        let gives = |share: &Share| share.gives(component, size, bit, value);
                        Predicate::any(shares.iter().map(|(share, enabling)| gives(share).and(enabling)))
                    });
                    self.doubts.push(Doubt { states: cleared.and(&set), action, component: Some(component) });
                    [cleared, set]
                }
            };
            self.effects.entry((component, bit)).or_default().push(Effect { action, outcomes });
        }
        Ok(())
    }
}

fn moved(rule: &Rule) -> impl Iterator<Item = usize> + '_ {
    rule.parts.iter().map(|part| part.0).chain(rule.updates.iter().map(|update| update.component))
}

impl<'n> Share<'n> {
    fn of(rule: &'n Rule, component: usize, edges: &'n Edges) -> Self {
        let part = rule.parts.iter().find(|part| part.0 == component);
        match (part, rule.updates.iter().find(|update| update.component == component)) {
            (Some(part), _) => Share::Edges(edges.get(part).map_or(&[], Vec::as_slice)),
            (None, Some(update)) => Share::Cases(&update.cases),
            (None, None) => Share::Stays,
        }
    }

    fn len(&self, size: usize) -> usize {
        match self {
            Share::Stays => size,
            Share::Edges(edges) => edges.len(),
            Share::Cases(cases) => cases.len(),
        }
    }

    fn may_change(&self, bit: usize) -> bool {
        match self {
            Share::Stays => false,
            Share::Edges(edges) => edges.iter().any(|(from, to)| (from ^ to) >> bit & 1 == 1),
            Share::Cases(_) => true,
        }
    }

    /// The component's states from which the bit can get `value`, unless other components have a say.
    fn sources(&self, size: usize, bit: usize, value: State) -> Option<Vec<State>> {
        match self {
            Share::Stays => Some((0..size as State).filter(|state| state >> bit & 1 == value).collect()),
            Share::Edges(edges) => Some(edges.iter().filter(|edge| edge.1 >> bit & 1 == value).map(|e| e.0).collect()),
            Share::Cases(_) => None,
        }
    }

    /// The network's states from which the bit can get `value`.
    fn gives(&self, component: usize, size: usize, bit: usize, value: State) -> Predicate {
        match self {
            Share::Cases(cases) => {
                Predicate::any(cases.iter().filter(|case| case.1 >> bit & 1 == value).map(|case| case.0.clone()))
            }
            _ => Predicate::is_in(component, self.sources(size, bit, value).unwrap_or_default()),
        }
    }
}

impl Doubt {
    /// What is hidden, in the user's names.
    pub fn describe(&self, network: &Network) -> String {
        let name = network.alphabet.name(self.action);
        match (self.component, network.alphabet.kind(self.action)) {
            (Some(index), _) => {
                format!("`{name}` does not tell the next state of `{}`", network.components[index].name)
            }
            (None, ActionKind::Tau) => "the environment takes internal steps".to_owned(),
            (None, ActionKind::Hidden) => format!("`{name}` is hidden"),
            (None, _) => format!("`{name}` is private"),
        }
    }
}
