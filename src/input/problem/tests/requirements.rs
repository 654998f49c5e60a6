//! Requirements as processes, against their traces.

use fastrand::Rng;

use super::*;
use crate::model::{ActionKind, Explorer, Machine, State};

const SCRIPT: &str = "channel a, b, c, d
    ENV = RUN({a, b, c, d})
    A = a -> b -> A
    B = b -> B [] b -> c -> SKIP
    C = c -> a -> C |~| d -> C";

fn requiring(script: &str, process: &str) -> Problem {
    let requirements = vec![Excerpt::new("r", process).into()];
    let description = Description { requirements, ..describe(script, &[]) };
    description.load(&BuiltinFlattener, &Budget::default()).unwrap_or_else(|error| panic!("{process}: {error}"))
}

fn random_process(rng: &mut Rng, depth: usize) -> String {
    if depth == 0 {
        return rng.choice(["A", "B", "C", "(a -> SKIP)", "(d -> d -> STOP)"]).unwrap().to_owned();
    }
    let shallower = rng.usize(..depth);
    let (p, q) = (random_process(rng, depth - 1), random_process(rng, shallower));
    let event = rng.choice(["a", "b", "c"]).unwrap();
    match rng.usize(..9) {
        0 | 1 => format!("({p} ||| {q})"),
        2 | 3 => format!("({p} [| {{{event}}} |] {q})"),
        4 => format!("({p} [| {{a, b, c}} |] {q})"),
        5 => format!("({p} \\ {{{event}}})"),
        6 => format!("({p} [[{event} <- d, {event} <- a]])"),
        7 => format!("({event} -> {p})"),
        _ => format!("({p} ; {q})"),
    }
}

/// The states of a process after `event`, with any silent steps before it.
fn after(process: &Network, machine: &Machine, mut states: Vec<State>, event: Action) -> Vec<State> {
    let is_silent = |action| matches!(process.alphabet.kind(action), ActionKind::Tau | ActionKind::Hidden);
    let mut next = 0;
    while let Some(&state) = states.get(next) {
        for &(action, to) in machine.edges(state) {
            states.extend((is_silent(action) && !states.contains(&to)).then_some(to));
        }
        next += 1;
    }
    let targets = states.iter().flat_map(|&state| machine.edges_on(state, event)).map(|edge| edge.1);
    targets.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
}

#[test]
fn a_step_is_forbidden_exactly_if_it_leaves_the_traces_of_the_requirement() {
    let (budget, mut rng, mut outcomes) = (Budget::default(), Rng::with_seed(0), [0, 0]);
    let script = Script::load(Source::new("e", SCRIPT), Path::new(""), &[], &budget).unwrap();
    for round in 0..90 {
        let text = random_process(&mut rng, 1 + round % 3);
        let (Problem { network, specification, .. }, process) =
            (requiring(SCRIPT, &text), script.network(&text, &budget).unwrap());
        let (mut explorer, machine) = (Explorer::new(&network), process.flatten(&budget).unwrap());
        let (mut state, mut states) = (0, vec![0]);
        for _ in 0..40 {
            let action = Action(rng.u32(2..6));
            let own = process.alphabet.find_visible(network.alphabet.name(action));
            let own = own.filter(|&own| process.rules.iter().any(|rule| rule.action == own));
            let next = own.map_or(states.clone(), |own| after(&process, &machine, states.clone(), own));
            let mut binding = specification.invariants.iter().filter(|one| one.on.as_ref().unwrap().contains(action));
            let is_allowed = binding.all(|invariant| explorer.holds(state, &invariant.holds));
            assert_eq!(is_allowed, !next.is_empty(), "{text}");
            let mut moves = Vec::new();
            explorer.moves_on(state, action, &mut moves);
            assert_eq!(moves.len(), 1, "{text} neither blocks nor chooses");
            if is_allowed {
                (state, states) = (moves[0].1, next);
            }
            outcomes[usize::from(is_allowed)] += 1;
        }
    }
    assert!(outcomes.iter().all(|&count| count > 500), "{outcomes:?}");
}

#[test]
fn a_parallel_requirement_stays_in_pieces() {
    let script = format!("{}\nTurn(i) = grant.i -> (SKIP ; release.i -> Turn(i))", CLIENTS.replace("N = 3", "N = 40"));
    let problem = requiring(&script, "||| i : Client @ Turn(i)");
    assert_eq!(problem.requirements, Vec::from_iter(40..80));
    assert!(problem.network.components[40..].iter().all(|follower| follower.machine.len() == 2));
}

#[test]
fn a_requirement_sees_a_hidden_event_and_may_be_a_state_of_a_flat_file() {
    let hiding = requiring("channel a, b\nENV = (a -> b -> ENV) \\ {b}\nR = b -> a -> R", "R");
    let flat = requiring("initial E; E := a -> τ:b -> E; R := b -> a -> R;", "R");
    for Problem { network, specification, .. } in [hiding, flat] {
        let bound = specification.invariants.iter().flat_map(|one| one.on.as_ref().unwrap().iter());
        let machine = network.flatten(&Budget::default()).unwrap();
        let performed = bound.filter(|&action| machine.transitions().any(|step| step.1 == action));
        let mut labels = Vec::from_iter(performed.map(|action| network.alphabet.label(action)));
        labels.sort();
        assert_eq!(labels, ["a", "τ:b"]);
    }
}
