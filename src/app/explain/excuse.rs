//! Easier problems, whose solutions are coordinators that try their best.
//!
//! Such a coordinator wins every run in which the environment does not make certain choices,
//! and holds out as long as it can on the others. A device must announce those choices by a
//! private *mark*, and may also decline them, so that the coordinator cannot force a mark. The
//! automata are copied to count the steps since the first mark.

use std::collections::BTreeMap;

use super::choices::{Choice, Choices, moves_of};
use super::run::Move;
use crate::app::vacuity::strict;
use crate::logic::{Automata, Buchi, Edge, Nfa};
use crate::model::{Action, ActionKind, Alphabet, Label, Network, Rule, State};

/// What the coordinator still owes after a mark.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Duty {
    /// Everything, unless the marks go on for ever.
    Recover,
    /// To break no guarantee beyond repair, and not to end badly.
    StaySafe,
    /// The same, for this many steps.
    Survive(usize),
}

/// Without `marked` choices, every run counts as marked from the start.
pub fn easier(choices: &Choices, specification: &Automata, marked: &[Choice], duty: Duty) -> (Network, Automata) {
    let mut network = choices.network.clone();
    // No event of a user's begins with a line end.
    let mark = network.alphabet.add_visible("\nmark");
    network.alphabet.set_kind(mark, ActionKind::Private);
    let mut by_device: BTreeMap<usize, BTreeMap<State, Vec<Move>>> = BTreeMap::new();
    moves_of(marked)
        .for_each(|part| by_device.entry(part.device).or_default().entry(part.from).or_default().push(part));
    for (device, states) in by_device {
        let machine = &mut network.components[device].machine;
        let used = machine.transitions().map(|transition| transition.1).chain(choices.labels[device].keys().copied());
        let marks: Label = used.max().map_or(0, |last| last + 1);
        let mut rows = Vec::from_iter(machine.states().map(|state| machine.edges(state).to_vec()));
        for (state, moves) in states {
            let (all, first) = (rows[state as usize].clone(), rows.len() as State);
            rows[state as usize].retain(|&edge| !moves.iter().any(|part| (part.label, part.to) == edge));
            rows.extend([all, rows[state as usize].clone()]);
            rows[state as usize].extend([(marks, first), (marks + 1, first + 1)]);
        }
        *machine = rows.into_iter().collect();
        network.rules.push(Rule::new(mark, vec![(device, marks)]));
        network.rules.push(Rule::new(Action::TAU, vec![(device, marks + 1)]));
    }
    let counter = Counter {
        old: &choices.network.alphabet,
        new: &network.alphabet,
        mark,
        duty,
        starts_marked: marked.is_empty(),
    };
    let specification = counter.specification(specification);
    (network, specification)
}

struct Counter<'a> {
    old: &'a Alphabet,
    new: &'a Alphabet,
    mark: Action,
    duty: Duty,
    starts_marked: bool,
}

impl Counter<'_> {
    fn specification(&self, original: &Automata) -> Automata {
        let mut result = original.clone();
        result.automata = original.automata.iter().map(|automaton| self.skipping(automaton)).collect();
        let endings = as_buchi(&original.bad_endings);
        result.bad_endings = Nfa::default();
        let is_timed = matches!(self.duty, Duty::Survive(_));
        let endings = if is_timed { self.counting(&endings, &[]) } else { self.skipping(&endings) };
        add_endings(&mut result.bad_endings, &endings, &original.bad_endings.accepting);
        let calm = result.automata.len();
        result.automata.extend((self.duty == Duty::Recover).then(|| self.finitely_many_marks()));
        for obligation in &mut result.obligations {
            if self.duty == Duty::Recover {
                obligation.premises.push(calm);
                continue;
            }
            let violation = &original.automata[obligation.violation];
            let broken = strict::broken_states(violation, self.old);
            let counting = self.counting(violation, &broken);
            // Once the steps are over a run may end, which must not undo a broken guarantee.
            if is_timed && broken.contains(&true) && original.bad_endings.is_universal(&self.old.letters()) {
                add_endings(&mut result.bad_endings, &counting, &broken);
            }
            obligation.violation = result.automata.len();
            result.automata.push(counting);
        }
        result
    }

    /// The same automaton over the new alphabet, which stays on a mark.
    fn skipping(&self, automaton: &Buchi) -> Buchi {
        let universal = strict::universal_states(automaton, self.old);
        let mut result = automaton.clone();
        for (state, edges) in result.edges.iter_mut().enumerate() {
            edges.iter_mut().for_each(|edge| edge.on = self.new.set(edge.on.iter()));
            let (to, green) = (state as State, universal[state]);
            match edges.iter_mut().find(|edge| edge.to == to && edge.green == green) {
                Some(edge) => edge.on.insert(self.mark),
                None => edges.push(Edge { on: self.new.set([self.mark]), to, green }),
            }
        }
        result
    }

    /// Copy 0 is for the time before a mark. The others accept only in `broken` states, and the last leads to no others.
    fn counting(&self, automaton: &Buchi, broken: &[bool]) -> Buchi {
        let size = automaton.edges.len() as State;
        let last = if let Duty::Survive(steps) = self.duty { steps as State + 1 } else { 1 };
        let is_broken = |state: State| broken.get(state as usize) == Some(&true);
        let first = State::from(self.starts_marked) * size;
        let mut result =
            Buchi { initial: automaton.initial.iter().map(|state| first + state).collect(), edges: Vec::new() };
        for (copy, state) in (0..=last).flat_map(|copy| (0..size).map(move |state| (copy, state))) {
            if is_broken(state) {
                result.edges.push(vec![Edge { on: self.new.letters(), to: copy * size + state, green: true }]);
                continue;
            }
            let next = if copy == 0 || self.duty == Duty::StaySafe { copy } else { copy + 1 };
            let edges = automaton.edges[state as usize].iter().filter(|_| next <= last).map(|edge| Edge {
                on: self.new.set(edge.on.iter()),
                to: if is_broken(edge.to) { edge.to } else { next * size + edge.to },
                green: edge.green && copy == 0,
            });
            let marked = Edge { on: self.new.set([self.mark]), to: copy.max(1) * size + state, green: false };
            result.edges.push(edges.chain([marked]).collect());
        }
        result
    }

    fn finitely_many_marks(&self) -> Buchi {
        let (all, others) = (self.new.letters(), self.new.set(self.old.letters().iter()));
        let waiting = vec![Edge { on: all, to: 0, green: false }, Edge { on: others.clone(), to: 1, green: false }];
        Buchi { initial: vec![0], edges: vec![waiting, vec![Edge { on: others, to: 1, green: true }]] }
    }
}

/// The same states and edges, none of them green.
pub fn as_buchi(automaton: &Nfa) -> Buchi {
    let edges = |row: &Vec<_>| row.iter().cloned().map(|(on, to)| Edge { on, to, green: false }).collect();
    Buchi { initial: automaton.initial.clone(), edges: automaton.edges.iter().map(edges).collect() }
}

/// Adds the words that lead `automaton` to a copy of an `accepting` state.
fn add_endings(endings: &mut Nfa, automaton: &Buchi, accepting: &[bool]) {
    let first = endings.edges.len() as State;
    endings.initial.extend(automaton.initial.iter().map(|state| first + state));
    let row = |edges: &Vec<Edge>| edges.iter().map(|edge| (edge.on.clone(), first + edge.to)).collect();
    endings.edges.extend(automaton.edges.iter().map(row));
    endings.accepting.extend(accepting.iter().cycle().take(automaton.edges.len()));
}
