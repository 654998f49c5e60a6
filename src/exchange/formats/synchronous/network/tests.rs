//! What the formulas say of the components, against the flattened network. `tests/toolchain` gives them to a solver.

use fastrand::Rng;

use super::super::states::can_reach;
use super::contract::Register;
use super::moves::Moves;
use crate::model::{
    Action, ActionKind, Alphabet, Budget, Component, Explorer, Network, Predicate, Rule, State, Update,
};
use crate::sample::seeds;

/// Three components, and rules with parts, guards and updates. Some actions have two rules.
fn network(random: &mut Rng) -> Network {
    let sizes = [(); 3].map(|()| random.u32(1..6));
    let component = |&size: &u32| {
        let mut row = |_| {
            Vec::from_iter(
                (0..3).filter_map(|label| if random.u32(..4) > 0 { Some((label, random.u32(..size))) } else { None }),
            )
        };
        Component { name: "C".to_owned(), machine: (0..size).map(&mut row).collect(), state_names: Vec::new() }
    };
    let components = Vec::from_iter(sizes.iter().map(component));
    let mut alphabet = Alphabet::default();
    let actions = Vec::from_iter((0..8).map(|number| alphabet.add_visible(&format!("a{number}"))));
    alphabet.set_kind(actions[0], ActionKind::Private);
    let test = |random: &mut Rng| {
        let component = random.usize(..3);
        Predicate::is_in(component, (0..sizes[component]).filter(|_| random.bool()))
    };
    let rule = |_| {
        let first = random.usize(..3);
        let parts = (0..random.usize(..3)).map(|offset| ((first + offset) % 3, random.u32(..3))).collect();
        let mut rule = Rule::new(actions[random.usize(..actions.len())], parts);
        if random.bool() {
            rule.guard = test(random).or(&test(random));
        }
        if random.bool() {
            let (component, when) = ((first + 2) % 3, test(random));
            let otherwise = if random.u32(..5) > 0 { when.negated() } else { test(random) };
            let cases = [when, otherwise].map(|case| (case, random.u32(..sizes[component]))).into();
            rule.updates.push(Update { component, cases });
        }
        rule
    };
    Network { alphabet, components, rules: (0..5).map(rule).collect() }
}

#[test]
fn the_effects_are_those_of_the_product_and_what_is_hidden_is_found() {
    let (budget, mut counts) = (&Budget::default(), [0; 2]);
    for seed in seeds(300) {
        let network = network(&mut Rng::with_seed(seed));
        let mut explorer = Explorer::new(&network);
        let machine = explorer.flatten(budget).unwrap();
        let hides = |(from, action, _)| !network.alphabet.is_seen(action) || machine.edges_on(from, action).len() > 1;
        let moves = Moves::of(&network, budget).unwrap();
        let doubts = Vec::from_iter(moves.doubts.iter().map(|doubt| doubt.states.clone()));
        let is_hidden = can_reach(&network, &doubts, budget).unwrap().is_some();
        assert_eq!(is_hidden, machine.transitions().any(hides), "seed {seed}");
        counts[usize::from(is_hidden)] += 1;
        if is_hidden {
            continue;
        }
        for state in machine.states() {
            let enabled = moves.enabling.iter().filter(|entry| explorer.holds(state, entry.1)).map(|entry| *entry.0);
            assert_eq!(Vec::from_iter(enabled), Vec::<Action>::from_iter(machine.offers(state)), "seed {seed}");
        }
        for (from, action, to) in machine.transitions() {
            for (component, bit) in (0..3).flat_map(|component| (0..3).map(move |bit| (component, bit))) {
                let [before, after] = [from, to].map(|state| explorer.local(state, component) >> bit & 1 == 1);
                let effect = moves.effects.get(&(component, bit)).into_iter().flatten().find(|e| e.action == action);
                let told = effect.map_or([!before, before], |e| [0, 1].map(|at| explorer.holds(from, &e.outcomes[at])));
                assert_eq!(told, [!after, after], "seed {seed}");
            }
        }
    }
    assert!(counts.iter().all(|&count| count > 50), "{counts:?}");
}

#[test]
fn a_set_of_values_is_written_exactly() {
    use biodivine_lib_bdd::{BddValuation, BddVariableSet};
    for size in 1..10_usize {
        let register = Register::new("s", size);
        let variables = BddVariableSet::new(&["s_0", "s_1", "s_2", "s_3"]);
        for members in 0..1_u32 << size {
            let values = Vec::from_iter((0..size as State).filter(|value| members >> value & 1 == 1));
            let set =
                variables.eval_expression_string(&register.is_among(&values).replace("&&", "&").replace("||", "|"));
            let holds =
                |value: &State| set.eval_in(&BddValuation::new((0..4).map(|bit| value >> bit & 1 == 1).collect()));
            assert_eq!(Vec::from_iter((0..size as State).filter(holds)), values);
        }
    }
}
