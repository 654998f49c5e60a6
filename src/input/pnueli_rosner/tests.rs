//! The rewriting over steps, against the direct meaning of formulas.

use fastrand::Rng;

use super::*;
use crate::input::problem::BuiltinFlattener;
use crate::logic::oracle::{self, NAMES, Word};
use crate::logic::{Body, Formula};
use crate::model::Action;

#[test]
fn other_actions_between_the_steps_change_nothing_and_messages_do_not_show_them() {
    let (budget, inputs) = (Budget::default(), NAMES.map(str::to_owned));
    for seed in 0..120 {
        let mut rng = Rng::with_seed(seed);
        let outer = if seed % 2 == 0 { Formula::Always } else { Formula::Eventually };
        let original = outer(oracle::formula_with_past(&mut rng, 2, &oracle::alphabet()).into());
        let source = Source::new("f", original.to_string());
        let encoding = encode(&source, Some(&inputs), Some(&[]), Semantics::Moore, &budget).unwrap();
        let problem = encoding.load(&BuiltinFlattener, &budget).unwrap();
        let Body::Formula(rewritten) = &problem.guarantees[0].body else { panic!("a formula") };
        let action = |name: &str| problem.network.alphabet.find_visible(name).unwrap();
        for _ in 0..12 {
            let word = Word::lasso(&mut rng);
            let mut padded = |letters: &[Action]| {
                let steps = letters.iter().flat_map(|letter| {
                    let fields = (2..).zip(NAMES).map(|(own, name)| format!(".{name}_{}", u8::from(own == letter.0)));
                    let step = action(&format!("step{}", fields.collect::<String>()));
                    std::iter::repeat_n(action("write"), rng.usize(..3)).chain([step])
                });
                Vec::from_iter(steps)
            };
            let (stem, cycle) = word.letters.split_at(word.back.unwrap());
            let (stem, cycle) = (padded(stem), padded(cycle));
            let trace = Word { back: Some(stem.len()), letters: [stem, cycle].concat() };
            assert_eq!(trace.satisfies(rewritten), word.satisfies(&original), "{original} on {word:?}");
        }
        let restored = problem.in_users_words(&format!("`{rewritten}`"), &budget);
        assert!(!restored.contains("step") && !restored.contains("_holds"), "{restored}");
    }
}
