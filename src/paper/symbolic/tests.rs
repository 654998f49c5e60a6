//! Seeded random problems, and the forms of the automaton compared on lasso words.

use fastrand::Rng;

use super::construction::construct;
use super::offers::least_offers;
use super::parity::Parity;
use super::*;
use crate::logic::{Automata, Buchi, Edge, Nfa, Obligation};
use crate::model::{Action, ActionKind, ActionSet, Alphabet, Budget, Limits, Machine, Network, State, graph};

/// A small environment with taus and termination, and random automata for both kinds of trace.
pub fn random_problem(seed: u64) -> (Network, Automata) {
    problem(seed, 0)
}

/// The same with one or two observed actions.
pub fn observed_problem(seed: u64) -> (Network, Automata) {
    problem(seed, 1 + seed % 2)
}

fn problem(seed: u64, observed: u64) -> (Network, Automata) {
    let rng = &mut Rng::with_seed(seed);
    let mut alphabet = Alphabet::default();
    let mut actions: Vec<Action> = (0..rng.usize(2..=3)).map(|i| alphabet.add_visible(&format!("a{i}"))).collect();
    actions.extend(actions.clone());
    let private = alphabet.add_visible("b");
    alphabet.set_kind(private, ActionKind::Private);
    actions.extend([private, Action::TAU, alphabet.add_hidden("c")]);
    for number in 0..observed {
        let action = alphabet.add_visible(&format!("u{number}"));
        alphabet.set_kind(action, ActionKind::Observed);
        actions.extend([action; 2]);
    }
    let states = rng.u32(1..=4);
    let mut machine = Machine::default();
    for _ in 0..states {
        let mut edges: Vec<_> =
            (0..rng.usize(1..=4)).map(|_| (actions[rng.usize(..actions.len())], rng.u32(..states))).collect();
        edges.extend((rng.u8(..12) == 0).then_some((Action::TICK, states)));
        machine.push_state(edges);
    }
    machine.push_state([]);

    let letters = alphabet.letters();
    let some_letters = |rng: &mut Rng| alphabet.set(letters.iter().filter(|_| rng.bool()).collect::<Vec<_>>());
    let buchi = |rng: &mut Rng| {
        let states = rng.u32(1..=3);
        let edge = |rng: &mut Rng| Edge { on: some_letters(rng), to: rng.u32(..states), green: rng.u8(..3) == 0 };
        Buchi {
            initial: vec![0, rng.u32(..states)],
            edges: (0..states).map(|_| (0..3).map(|_| edge(rng)).collect()).collect(),
        }
    };
    let automata: Vec<Buchi> = (0..3).map(|_| buchi(rng)).collect();
    let obligation = |violation| Obligation {
        guarantee: violation,
        premises: vec![2; rng.usize(..2)],
        violation,
        text: Default::default(),
    };
    let obligations = (0..2).map(obligation).collect();
    let bad_endings = if rng.bool() {
        Nfa::universal(letters.clone())
    } else {
        let edges =
            |rng: &mut Rng| -> Vec<(ActionSet, State)> { (0..3).map(|_| (some_letters(rng), rng.u32(..2))).collect() };
        Nfa { initial: vec![0], edges: vec![edges(rng), edges(rng)], accepting: vec![rng.bool(), true] }
    };
    let specification = Automata { automata, obligations, bad_endings, fairness: rng.u8(..4) > 0 };
    (Network::from_machine(alphabet.clone(), "E", &machine, Vec::new()), specification)
}

/// Whether a run on the lasso is green for ever. After the last input comes the one at `back`.
fn has_green_run(automaton: &Automaton, word: &[Input], back: usize) -> bool {
    let edges = |node: usize| {
        let (state, at) = ((node / word.len()) as State, node % word.len());
        let next = if at + 1 == word.len() { back } else { at + 1 };
        let edges = automaton.moves.edges(state).iter().filter(move |edge| edge.0.input == word[at]);
        edges.map(move |&(label, to)| (label.green, to as usize * word.len() + next))
    };
    let component = graph::components(automaton.len() * word.len(), |node| edges(node).map(|edge| edge.1));
    let mut reached = indexmap::IndexSet::from([0]);
    let mut done = 0;
    while let Some(&node) = reached.get_index(done) {
        if edges(node).any(|(green, to)| green && component[to] == component[node]) {
            return true;
        }
        reached.extend(edges(node).map(|edge| edge.1));
        done += 1;
    }
    false
}

fn greatest_recurring(parity: &Parity, word: &[Input], back: usize) -> Priority {
    let mut state = 0;
    let mut read = |inputs: &[Input]| {
        let step = |input: &Input| {
            let &((_, priority), to) = parity.moves.edges(state).iter().find(|edge| edge.0.0.input == *input).unwrap();
            state = to;
            priority
        };
        inputs.iter().map(step).max().unwrap_or(0)
    };
    read(&word[..back]);
    let rounds: Vec<Priority> = (0..2 * parity.moves.len()).map(|_| read(&word[back..])).collect();
    rounds[parity.moves.len()..].iter().copied().max().unwrap()
}

#[test]
fn every_form_accepts_the_same_lassos() {
    let budget = Budget::default();
    let mut accepted = 0;
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let states = rng.u32(1..=6);
        let label = |input, green| Move { input, green, guard: UNGUARDED };
        let edge = |rng: &mut Rng| (label(rng.u32(..2), rng.u8(..4) == 0), rng.u32(..states));
        let moves: Machine<Move> = (0..states).map(|_| (0..4).map(|_| edge(rng)).collect::<Vec<_>>()).collect();
        // A state that always runs along and demands both inputs keeps the deterministic form complete.
        let along = [0, 1].map(|input| (label(input, false), states));
        let edges = |state: State| moves.edges(state).iter().copied().chain(along).collect::<Vec<_>>();
        let automaton = Automaton {
            inputs: Inputs { actions: vec![Action(2), Action(3)], public: 2 },
            guards: Guards::default().into_vec(),
            moves: moves.states().map(edges).chain([along.to_vec()]).collect(),
            demands: vec![vec![vec![0, 1]]; states as usize + 1],
        };
        let parity = Parity::of(&automaton, &budget).unwrap();
        let (simplified, state_based) = (automaton.simplified(&budget).unwrap(), automaton.state_based().automaton);
        for _ in 0..30 {
            let word: Vec<Input> = (0..rng.usize(1..8)).map(|_| rng.u32(..2)).collect();
            let back = rng.usize(..word.len());
            let bad = has_green_run(&automaton, &word, back);
            assert_eq!(has_green_run(&simplified, &word, back), bad, "seed {seed}");
            assert_eq!(has_green_run(&state_based, &word, back), bad, "seed {seed}");
            assert_eq!(greatest_recurring(&parity, &word, back).is_multiple_of(2), bad, "seed {seed}");
            accepted += usize::from(bad);
        }
    }
    assert!((2_000..10_000).contains(&accepted), "{accepted} of 12,000 is too one-sided to test much");
}

#[test]
fn least_offers_are_the_minimal_hitting_sets() {
    let offers = |demands: &[Demand]| least_offers(demands, &[], &Budget::default()).unwrap();
    assert_eq!(offers(&[vec![0, 1], vec![1, 2], vec![3]]), [vec![0, 2, 3], vec![1, 3]]);
    assert!(offers(&[vec![]]).is_empty());
    assert_eq!(offers(&[]), [Vec::<Input>::new()]);
}

#[test]
fn least_offers_are_those_that_no_smaller_offer_can_replace() {
    let members = |mask: u32| (0..5).filter(|input| mask >> input & 1 == 1).collect::<Vec<Input>>();
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let [demands, guards] = [3, 5].map(|most| (0..rng.usize(..most)).map(|_| rng.u32(1..32)).collect::<Vec<_>>());
        let met = |offer: u32| demands.iter().chain(&guards).map(|set| set & offer != 0).collect::<Vec<_>>();
        let is_least = |&offer: &u32| members(offer).iter().all(|input| met(offer ^ 1 << input) != met(offer));
        let safe = (0..32).filter(|offer| demands.iter().all(|demand| demand & offer != 0));
        let mut expected: Vec<_> = safe.filter(is_least).map(members).collect();
        expected.sort();
        let [demands, guards] = [&demands, &guards].map(|sets| sets.iter().copied().map(members).collect::<Vec<_>>());
        let guards: Vec<&[Input]> = guards.iter().map(Vec::as_slice).collect();
        assert_eq!(least_offers(&demands, &guards, &Budget::default()).unwrap(), expected, "seed {seed}");
    }
}

#[test]
fn a_limit_stops_the_construction_at_any_point() {
    let (network, specification) = random_problem(7);
    let budget = Budget::new(&Limits::default());
    let whole = construct(&network, &specification, &budget).unwrap();
    let needed = budget.spent();
    for share in 0..20 {
        let attempt = budget.within(needed * share / 20, |budget| construct(&network, &specification, budget));
        assert_eq!(attempt.unwrap(), None);
    }
    assert_eq!(budget.within(needed, |budget| construct(&network, &specification, budget)).unwrap(), Some(whole));
}
