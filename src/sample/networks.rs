//! Random chains of two to four components, built as networks without a script.

use crate::logic::Specification;
use fastrand::Rng;

use crate::logic::{Automata, Body, Formula, Nfa, Requirement, traces_breaking};
use crate::model::{Action, ActionKind, Alphabet, Budget, Component, Label, Network, Rule};

pub fn problem(seed: u64) -> (Network, Automata) {
    let random = &mut Rng::with_seed(seed);
    let network = network(random, 2..5);
    let specification = specification(seed, random, &network.alphabet);
    (network, specification)
}

fn specification(seed: u64, random: &mut Rng, alphabet: &Alphabet) -> Automata {
    let budget = &Budget::default();
    let mut requirements = |count: usize| -> Vec<Requirement> {
        (0..count)
            .map(|_| Requirement {
                name: String::new(),
                body: Body::Formula(pattern(random, alphabet)),
                unconditional: false,
            })
            .collect()
    };
    let guarantees = requirements(1 + seed as usize % 3);
    let assumptions = requirements([0, 0, 0, 1, 2][seed as usize % 5]);
    let endings = match random.u32(..8) {
        0 => traces_breaking(&pattern(random, alphabet), alphabet, budget).unwrap(),
        _ => Nfa::universal(alphabet.letters()),
    };
    let fairness = random.u32(..8) > 0;
    Specification::new(&guarantees, &assumptions, vec![endings.into()], fairness, budget)
        .and_then(|own| own.automata(alphabet, budget))
        .unwrap()
}

/// Components with a few labels each. A label has an action of its own, or shares one with the
/// component before it: in step with it, or interleaved.
pub(super) fn network(random: &mut Rng, components: std::ops::Range<usize>) -> Network {
    let mut network = Network { alphabet: Alphabet::default(), components: Vec::new(), rules: Vec::new() };
    let terminates = random.u32(..12) == 0;
    let mut tick = Vec::new();
    for index in 0..random.usize(components) {
        let (states, labels) = (random.u32(1..5), random.u32(2..5));
        let earlier: Vec<usize> = (0..network.rules.len())
            .filter(|&r| network.rules[r].parts.iter().any(|part| part.0 + 1 == index))
            .collect();
        for label in 0..labels {
            let part = (index, label);
            match (random.u32(..20), random.choice(earlier.iter().copied())) {
                (0..4, Some(rule)) if network.rules[rule].parts.iter().all(|other| other.0 != index) => {
                    network.rules[rule].parts.push(part);
                }
                (4, Some(rule)) => network.rules.push(Rule::new(network.rules[rule].action, vec![part])),
                (5, _) => network.rules.push(Rule::new(Action::TAU, vec![part])),
                _ => {
                    let action = network.alphabet.add_visible(&format!("a{index}.{label}"));
                    if random.u32(..10) < 3 {
                        network.alphabet.set_kind(action, ActionKind::Private);
                    }
                    network.rules.push(Rule::new(action, vec![part]));
                }
            }
        }
        let mut rows: Vec<Vec<(Label, u32)>> = (0..states)
            .map(|state| {
                let others = (0..random.u32(..3)).map(|_| (random.u32(..labels), random.u32(..states)));
                others.chain([(state % labels, (state + 1) % states)]).collect()
            })
            .collect();
        if terminates {
            rows[states as usize - 1].push((labels, states));
            rows.push(Vec::new());
            tick.push((index, labels));
        }
        let machine = rows.into_iter().collect();
        network.components.push(Component { name: format!("P{index}"), machine, state_names: Vec::new() });
    }
    network.rules.extend(terminates.then_some(Rule::new(Action::TICK, tick)));
    network
}

/// A formula of one of the shapes that specifications tend to have.
fn pattern(random: &mut Rng, alphabet: &Alphabet) -> Formula {
    let mut atom = || action_atom(random, alphabet);
    let atoms = [atom(), atom(), atom()];
    pattern_over(random, atoms)
}

pub(super) fn action_atom(random: &mut Rng, alphabet: &Alphabet) -> Formula {
    let chosen: Vec<Action> = (0..random.u32(1..3)).map(|_| Action(random.u32(1..alphabet.len() as u32))).collect();
    Formula::Atom { text: format!("{chosen:?}"), actions: alphabet.set(chosen) }
}

pub(super) fn pattern_over(random: &mut Rng, atoms: [Formula; 3]) -> Formula {
    use Formula::{Always, And, Eventually, Iff, Implies, Next, Not, Until, WeakUntil};
    let [p, q, r] = atoms.map(Box::new);
    let recurs = |f| Always(Box::new(Eventually(f)));
    let always = |f| Always(Box::new(f));
    match random.u32(..13) {
        0..3 => recurs(p),
        3 => always(Not(p)),
        4 => Not(Box::new(recurs(p))),
        5 | 6 => always(Implies(p, Box::new(Eventually(q)))),
        7 => always(Implies(p, Box::new(Next(Box::new(WeakUntil(Box::new(Not(q)), r)))))),
        8 => Implies(Box::new(recurs(p)), Box::new(recurs(q))),
        9 => Iff(Box::new(recurs(p)), Box::new(recurs(q))),
        10 => Until(Box::new(Not(p)), q),
        11 => recurs(Box::new(And(vec![*p, Next(Box::new(Not(q)))]))),
        _ => Eventually(p),
    }
}
