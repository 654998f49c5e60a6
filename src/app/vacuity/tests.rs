//! Seeded property tests of the questions about a system, and of the safety parts of formulas.

use fastrand::Rng;

use super::{System, safety, solution_of};
use crate::logic::oracle::{self, Word};
use crate::model::{Action, Budget, Form};
use crate::sample;
use crate::solve::solve;

#[test]
fn the_local_bound_and_the_walk_enclose_the_actions_that_happen() {
    let (mut solved, mut narrowed, mut undecided) = (0, 0, 0);
    for seed in sample::seeds(150) {
        let ((network, specification), budget) = (sample::any_problem(seed), &Budget::default());
        let answer = budget.within(2_000_000, |budget| solve(&network, &specification, Form::Flat, budget)).unwrap();
        undecided += usize::from(answer.is_none());
        let Some(coordinator) = &answer.as_ref().and_then(solution_of) else { continue };
        let system = System { network: &network, coordinator, fairness: true };
        solved += 1;
        let all = network.alphabet.letters();
        let missing = system.missing_actions(all.clone(), budget).unwrap();
        let bound = system.locally_possible_actions(budget).unwrap();
        assert!(all.difference(&missing).is_subset(&bound), "seed {seed}");
        assert!(missing.is_subset(&system.unmet_actions(all, budget).unwrap()), "seed {seed}");
        narrowed += usize::from(system.allowed_actions().difference(&bound).iter().any(|action| action > Action::TICK));
    }
    assert!(solved > 20 && narrowed > 0 && undecided * 4 < solved, "{solved}, {narrowed} and {undecided}");
}

#[test]
fn the_safety_part_follows_from_a_formula_and_is_broken_on_a_prefix() {
    let (mut exact, mut broken) = (0, 0);
    for seed in sample::seeds(600) {
        let rng = &mut Rng::with_seed(seed);
        let formula = oracle::formula_with_past(rng, 3, &oracle::alphabet());
        let (closure, on_prefixes) = (safety::closure(&formula), safety::on_prefixes(&formula));
        for _ in 0..4 {
            let word = Word::lasso(rng);
            let unrolled = [word.letters.clone(), word.letters[word.back.unwrap()..].repeat(6)].concat();
            let keeps =
                |length: usize| Word { letters: unrolled[..length].to_vec(), back: None }.satisfies(&on_prefixes);
            let is_kept = [0, 1, 2, 3, unrolled.len()].into_iter().all(keeps);
            assert_eq!(word.satisfies(&closure), is_kept, "{formula} on {word:?}");
            assert!(is_kept || !word.satisfies(&formula), "{formula} on {word:?}");
            if formula.is_safety() {
                assert_eq!(word.satisfies(&formula), is_kept, "{formula} on {word:?}");
                exact += 1;
            }
            broken += usize::from(!is_kept);
        }
    }
    assert!(exact > 200 && broken > 200, "{exact} and {broken}");
}
