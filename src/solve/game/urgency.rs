//! A problem with urgent actions as one without.
//!
//! What the environment can do depends on which urgent actions are offered, and the game wants a successor that
//! depends on the action alone. So at the start and after each seen action the coordinator *declares*, for one
//! urgent action after another, whether it offers it. The environment remembers the declarations that can matter
//! before the next seen action, and applies the pre-emption itself.
//!
//! Invariant: the coordinator cannot go back on a declaration, since a run must not end while it declares or while
//! an urgent action is due. Declarations do not count as synchronising, so the same runs are fair as before.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::base::error::Result;
use crate::logic::{Automata, Nfa};
use crate::model::{Action, ActionSet, Alphabet, Budget, Coordinator, Explorer, Machine, Network, State, graph};

/// The problem with declarations. The given actions keep their numbers.
pub struct Declared {
    pub network: Network,
    pub automata: Automata,
    /// The urgent actions that can happen, each with the declarations that withhold and that offer it.
    urgent: Vec<(Action, [Action; 2])>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Phase {
    /// So many urgent actions have been declared.
    Declaring(usize),
    Running,
    /// An offered urgent action is enabled, and the private action `due` has said so.
    Due,
}

/// A state of the given environment, a phase, and the offered urgent actions that can matter.
type Node = (State, Phase, Vec<Action>);

impl Declared {
    pub fn new(network: &Network, automata: &Automata, budget: &Budget) -> Result<Self> {
        let (given, mut explorer) = (&network.alphabet, Explorer::new(network));
        let machine = explorer.flatten(budget)?;
        let mut alphabet = given.without_urgency();
        let used = given.set(machine.transitions().map(|transition| transition.1));
        let mut declare = |verb: &str, action| alphabet.add_declaration(&format!("{verb} {}", given.name(action)));
        let urgent = used.iter().filter(|&action| given.is_urgent(action));
        let urgent = Vec::from_iter(urgent.map(|u| (u, [declare("withhold", u), declare("offer", u)])));
        let due = alphabet.add_hidden("<urgent action due>");

        let builder = Builder { alphabet: given, ahead: urgent_ahead(&machine, given, budget)?, machine, urgent, due };
        let mut nodes = IndexSet::<Node, FxBuildHasher>::from_iter([builder.declaring(0, 0, Vec::new())]);
        let (mut declared, mut names) = (Machine::default(), Vec::new());
        while let Some(node) = nodes.get_index(declared.len()) {
            let moves = builder.moves(node);
            budget.spend(4 * explorer.cost() + 8 * moves.len())?;
            names.push(explorer.describe(node.0));
            declared.push_state(moves.into_iter().map(|(action, to)| (action, nodes.insert_full(to).0 as State)));
        }
        let automata = builder.automata(automata, &alphabet);
        let network = Network::from_machine(alphabet, "ENV", &declared, names);
        Ok(Declared { network, automata, urgent: builder.urgent })
    }

    /// The coordinator of the given problem that keeps to what `declaring` declares.
    pub fn coordinator(&self, declaring: &Coordinator) -> Coordinator {
        let alphabet = &self.network.alphabet;
        let row = |mut state: State| {
            let mut withheld = Vec::new();
            for &(action, [withhold, offer]) in &self.urgent {
                withheld.extend(declaring.after(state, withhold).map(|_| action));
                state = declaring.after(state, withhold).or(declaring.after(state, offer)).unwrap_or(state);
            }
            let is_kept = |edge: &(Action, State)| !alphabet.is_declaration(edge.0) && !withheld.contains(&edge.0);
            Vec::from_iter(declaring.edges(state).iter().copied().filter(is_kept))
        };
        declaring.states().map(row).collect::<Coordinator>().reachable_from(0)
    }
}

struct Builder<'b> {
    alphabet: &'b Alphabet,
    machine: Machine,
    ahead: Vec<ActionSet>,
    urgent: Vec<(Action, [Action; 2])>,
    due: Action,
}

impl Builder<'_> {
    fn declaring(&self, state: State, declared: usize, offered: Vec<Action>) -> Node {
        (state, if declared < self.urgent.len() { Phase::Declaring(declared) } else { Phase::Running }, offered)
    }

    fn moves(&self, &(state, phase, ref offered): &Node) -> Vec<(Action, Node)> {
        let edges = || self.machine.edges(state).iter().copied();
        let ahead = |state: State| move |action: &Action| self.ahead[state as usize].contains(*action);
        let step = |(action, to): (Action, State)| match self.alphabet.is_seen(action) {
            true => (action, self.declaring(to, 0, Vec::new())),
            false => (action, (to, Phase::Running, offered.iter().copied().filter(ahead(to)).collect())),
        };
        match phase {
            Phase::Declaring(declared) => {
                let (action, [withhold, offer]) = self.urgent[declared];
                let more = offered.iter().copied().chain([action]).filter(ahead(state)).collect();
                let next = |offered| self.declaring(state, declared + 1, offered);
                vec![(withhold, next(offered.clone())), (offer, next(more))]
            }
            Phase::Running if edges().any(|edge| offered.contains(&edge.0)) => {
                vec![(self.due, (state, Phase::Due, offered.clone()))]
            }
            Phase::Running => edges().filter(|edge| !self.alphabet.is_urgent(edge.0)).map(step).collect(),
            Phase::Due => edges().filter(|edge| offered.contains(&edge.0)).map(step).collect(),
        }
    }

    /// The given automata, which pass over the new actions of `alphabet`.
    fn automata(&self, given: &Automata, alphabet: &Alphabet) -> Automata {
        let added = alphabet.set(alphabet.actions().skip(self.alphabet.len()));
        let mut automata = given.clone();
        for automaton in &mut automata.automata {
            automaton.edges.iter_mut().flatten().for_each(|edge| edge.on = alphabet.set(edge.on.iter()));
            automaton.pass_over(&added);
        }
        if given.bad_endings.is_universal(&self.alphabet.letters()) {
            return Automata { bad_endings: Nfa::universal(alphabet.letters()), ..automata };
        }
        for (state, edges) in (0..).zip(&mut automata.bad_endings.edges) {
            edges.iter_mut().for_each(|edge| edge.0 = alphabet.set(edge.0.iter()));
            edges.push((added.clone(), state));
        }
        if let Some(&(_, last)) = self.urgent.last() {
            let owing = alphabet.set(alphabet.seen().filter(|action| !last.contains(action)).chain([self.due]));
            let edges = vec![(alphabet.letters().difference(&owing), 1), (owing, 0)];
            automata.bad_endings.append(Nfa { initial: vec![0], edges: vec![edges; 2], accepting: vec![true, false] });
        }
        automata
    }
}

/// For each state, the urgent actions that can become enabled before the next seen action.
fn urgent_ahead(machine: &Machine, alphabet: &Alphabet, budget: &Budget) -> Result<Vec<ActionSet>> {
    budget.spend((machine.len() + machine.transition_count()) * (2 + alphabet.len() / 256))?;
    let unseen = |state: usize| {
        machine.edges(state as State).iter().filter(|edge| !alphabet.is_seen(edge.0)).map(|edge| edge.1 as usize)
    };
    let component = graph::components(machine.len(), unseen);
    let mut order = Vec::from_iter(0..machine.len());
    order.sort_by_key(|&state| component[state]);
    let mut ahead = vec![alphabet.set([]); machine.len()];
    for state in order {
        let mut all = alphabet.set(machine.offers(state as State).filter(|&action| alphabet.is_urgent(action)));
        unseen(state).for_each(|next| all.extend_with(&ahead[component[next] as usize]));
        ahead[component[state] as usize].extend_with(&all);
    }
    Ok(component.iter().map(|&own| ahead[own as usize].clone()).collect())
}
