//! The least cost of tiny tasks with hidden actions, against every small coordinator.

use fastrand::Rng;

use super::*;
use crate::check::answer::Answer;
use crate::check::verify::check_explicitly;
use crate::logic::{Body, FiniteBody, FiniteRequirement, Formula, Requirement};
use crate::model::{Action, ActionKind, Alphabet, Machine};
use crate::sample;
use crate::solve::game;

fn by_the_game(network: Network, specification: Specification, budget: &Budget) -> Result<Reply> {
    Ok(match game::decide(&network, &specification, budget)? {
        Answer::Realizable(found) => Reply::Solved(found),
        _ => Reply::Unrealizable,
    })
}

/// Every fair run must end with `done`. Most moves go forward, and `h` is hidden.
fn task(random: &mut Rng) -> (Network, Specification) {
    let mut alphabet = Alphabet::default();
    let actions @ [_, _, hidden, done] = ["a", "b", "h", "done"].map(|name| alphabet.add_visible(name));
    [hidden, done].into_iter().for_each(|action| alphabet.set_kind(action, ActionKind::Private));
    actions.into_iter().for_each(|action| alphabet.set_cost(action, random.u64(..4)));
    let last = random.u32(3..6);
    let mut edge = |from: u32| {
        let first = if random.u32(..8) == 0 { 0 } else { from + 1 };
        (actions[random.usize(..5) / 2], random.u32(first..=last))
    };
    let rows = (0..last).map(|from| Vec::from_iter((0..3).map(|_| edge(from))));
    let machine: Machine = rows.chain([vec![(done, last + 1)], Vec::new()]).collect();
    let finishes = Formula::Eventually(Formula::Atom { actions: alphabet.set([done]), text: String::new() }.into());
    let finite = vec![FiniteRequirement::new("", FiniteBody::Formula(finishes))];
    let ends = Requirement { name: String::new(), body: Body::Formula(Formula::False), unconditional: false };
    let specification = Specification::new(&[ends], &[], finite, true, &Budget::default()).unwrap();
    (Network::from_machine(alphabet, "E", &machine, Vec::new()), specification)
}

/// Those with two states, over two actions.
fn small_coordinators() -> impl Iterator<Item = Coordinator> {
    let edge = |code: u32, place: u32| Some((Action(2 + place % 2), (code / 3u32.pow(place) % 3).checked_sub(1)?));
    (0..81).map(move |code| {
        [[0, 1], [2, 3]].map(|row| row.into_iter().filter_map(move |p| edge(code, p))).into_iter().collect()
    })
}

#[test]
fn no_small_coordinator_is_cheaper_than_the_proved_bound() {
    let (budget, mut solved, mut improved, mut unproved) = (&Budget::default(), 0, 0, 0);
    for seed in sample::seeds(40) {
        let (network, specification) = task(&mut Rng::with_seed(seed));
        let is_solution = |it: &Coordinator| check_explicitly(&network, &specification, it, budget).unwrap().is_none();
        let cost = |it: &Coordinator| worst_case(&network, &Solution::Flat(it.clone()), budget).unwrap();
        let small = Vec::from_iter(small_coordinators().filter(is_solution));
        let Some(dearest) = small.iter().max_by_key(|it| cost(it)) else { continue };
        let known = Solution::Flat(dearest.clone());
        let (better, price) = improve(&network, &specification, &known, &by_the_game, budget).unwrap();
        let best = better.as_ref().unwrap_or(dearest);
        assert!(is_solution(best) && price.worst_case == Some(cost(best)), "seed {seed}");
        assert!(small.iter().all(|other| cost(other) >= cost(best).max(price.at_least)), "seed {seed}");
        assert!(price.is_least() || cost(best) == Cost::Infinite, "seed {seed}: {price:?}");
        (solved, improved) = (solved + 1, improved + usize::from(better.is_some()));
        unproved += usize::from(!price.is_least());
    }
    assert!(solved > 25 && improved > 5 && unproved * 3 < solved, "{solved}, {improved} improved, {unproved} unproved");
}

#[test]
fn a_question_that_stays_open_proves_nothing() {
    let (budget, (network, specification)) = (&Budget::default(), task(&mut Rng::with_seed(0)));
    let known = Solution::Flat([[(Action(2), 0), (Action(3), 0)]].into_iter().collect());
    let (better, price) = improve(&network, &specification, &known, &|_, _, _| Ok(Reply::Open), budget).unwrap();
    let measured = worst_case(&network, &known, budget).unwrap();
    assert_eq!((better, price), (None, Price { worst_case: Some(measured), at_least: Cost::Finite(0) }));
    assert!(!price.is_least());
}
