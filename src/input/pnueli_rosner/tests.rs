//! The rewriting over steps, against the direct meaning of formulas.

use fastrand::Rng;

use super::*;
use crate::input::problem::BuiltinFlattener;
use crate::logic::Body;
use crate::logic::oracle::{self, NAMES, Word};
use crate::model::Action;

fn read(formula: &str, inputs: &[String], outputs: &[String]) -> Encoding {
    Encoding::read(&Source::new("f", formula), Some(inputs), Some(outputs), Semantics::Moore, &Budget::default())
        .unwrap()
}

#[test]
fn other_actions_between_the_steps_change_nothing_and_messages_do_not_show_them() {
    let (budget, inputs) = (Budget::default(), NAMES.map(str::to_owned));
    for seed in 0..150 {
        let mut rng = Rng::with_seed(seed);
        let outer = [Formula::Always, Formula::Eventually, Formula::Not][seed as usize % 3];
        let original = outer(oracle::formula_with_past(&mut rng, 3, &oracle::alphabet()).into());
        let encoding = read(&original.to_string(), &inputs, &[]);
        let problem = encoding.load(&BuiltinFlattener, &budget).unwrap();
        let Body::Formula(rewritten) = &problem.guarantees[0].body else { panic!("a formula") };
        let action = |name: &str| problem.network.alphabet.find_visible(name).unwrap();
        for _ in 0..8 {
            let word = Word::lasso(&mut rng);
            let mut padded = |letters: &[Action]| {
                let steps = letters.iter().flat_map(|letter| {
                    let read = move |(own, name)| action(&format!("read.{name}_{}", u8::from(own == letter.0)));
                    std::iter::repeat_n(action("write"), rng.usize(..3)).chain((2..).zip(NAMES).map(read))
                });
                Vec::from_iter(steps)
            };
            let (stem, cycle) = word.letters.split_at(word.back.unwrap());
            let (stem, cycle) = (padded(stem), padded(cycle));
            let trace = Word { back: Some(stem.len()), letters: [stem, cycle].concat() };
            assert_eq!(trace.satisfies(rewritten), word.satisfies(&original), "{original} on {word:?}");
        }
        let texts = problem.specification.obligations.iter().map(|obligation| obligation.text.clone());
        for restored in texts.chain([problem.quote(rewritten, usize::MAX)]) {
            assert!(!restored.contains("step") && !restored.contains('_'), "{restored}");
        }
    }
}

#[test]
fn the_encoding_is_as_long_as_the_formula() {
    let names = |stem: &str| Vec::from_iter((0..100).map(|n| format!("{stem}{n}")));
    let formula = Vec::from_iter((0..100).map(|n| format!("G(r{n} -> X g{n})"))).join(" & ");
    let network = read(&formula, &names("r"), &names("g")).load(&BuiltinFlattener, &Budget::default()).unwrap().network;
    let states: usize = network.components.iter().map(|component| component.machine.len()).sum();
    assert!(network.alphabet.len() <= 402 && states <= 201, "{} actions, {states} states", network.alphabet.len());
}

#[test]
fn a_part_of_the_formula_names_only_its_own_signals() {
    let names = |stem: &str| Vec::from_iter((0..3).map(|n| format!("{stem}{n}")));
    let formula = "G !(g0 & g1 | g1 & g2) & (GF r0 -> GF g0) & G(g1 -> Y(!g1 S r1))";
    let problem = read(formula, &names("r"), &names("g")).load(&BuiltinFlattener, &Budget::default()).unwrap();
    let named = problem.specification.properties.iter().map(|property| {
        let text = property.formula().unwrap().to_string();
        Vec::from_iter(["r0", "r1", "r2", "g0", "g1", "g2"].into_iter().filter(|signal| text.contains(signal)))
            .join(" ")
    });
    assert_eq!(Vec::from_iter(named), ["g0 g1", "g1 g2", "r0", "g0", "r1 g1"]);
}
