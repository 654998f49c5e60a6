//! Every operation against sets that are written out.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::*;
use crate::model::{Budget, State};
use crate::sample;

type Plain = BTreeSet<Vec<State>>;

fn all_tuples(sizes: &[usize]) -> Plain {
    sizes.iter().fold(Plain::from([vec![]]), |tuples, &size| {
        tuples.iter().flat_map(|tuple| (0..size as State).map(move |v| [&tuple[..], &[v]].concat())).collect()
    })
}

fn random_relation(random: &mut Rng, sizes: &[usize]) -> Relation {
    let (mut steps, mut rules) = (Vec::<Step>::new(), Vec::<Vec<u32>>::new());
    for _ in 0..random.usize(1..6) {
        let first = random.usize(..sizes.len());
        let mut rule = Vec::new();
        for (level, &size) in sizes.iter().enumerate() {
            if level == first || random.u8(..3) == 0 {
                let pairs = all_tuples(&[size, size]).into_iter().filter(|_| random.u8(..5) < 2);
                rule.push(steps.len() as u32);
                steps.push(Step { level, moves: pairs.map(|pair| (pair[0], pair[1])).collect() });
            }
        }
        rules.push(rule);
    }
    // Rules with a common first step are bundled.
    for _ in 0..if sizes.len() > 1 && random.bool() { 6 } else { 0 } {
        let (first, level) = (rules[0][0], sizes.len() - 1);
        if steps[first as usize].level < level {
            let level = random.usize(steps[first as usize].level + 1..=level);
            rules.push(vec![first, steps.len() as u32]);
            let mut value = || random.u32(..sizes[level] as u32);
            steps.push(Step { level, moves: vec![(value(), value())] });
        }
    }
    Relation::new(sizes, steps, rules)
}

fn related(relation: &Relation, rule: usize, from: &[State], to: &[State]) -> bool {
    let steps = || relation.steps_of(rule).iter().map(|&step| &relation.steps()[step as usize]);
    (0..from.len()).all(|level| match steps().find(|step| step.level == level) {
        Some(step) => step.moves.contains(&(from[level], to[level])),
        None => from[level] == to[level],
    })
}

fn build(diagrams: &mut Diagrams, tuples: impl IntoIterator<Item = Vec<State>>) -> Set {
    tuples.into_iter().fold(Set::EMPTY, |set, tuple| {
        let one = diagrams.singleton(&tuple).unwrap();
        diagrams.union(set, one).unwrap()
    })
}

#[test]
fn operations_agree_with_plain_sets() {
    for seed in sample::seeds(300) {
        let random = &mut Rng::with_seed(seed);
        let sizes = Vec::from_iter((0..random.usize(1..5)).map(|_| random.usize(1..4)));
        let all = all_tuples(&sizes);
        let mut relation = random_relation(random, &sizes);
        let d = &mut Diagrams::new(sizes.clone(), &Budget::default()).unwrap();
        let [a, b] = [4, 2].map(|rarity| Plain::from_iter(all.iter().filter(|_| random.u8(..rarity) == 0).cloned()));
        let (x, y) = (build(d, a.clone()), build(d, b.clone()));
        let those = |test: &dyn Fn(&Vec<State>) -> bool| Plain::from_iter(all.iter().filter(|t| test(t)).cloned());

        assert_eq!(those(&|tuple| d.contains(x, tuple)), a, "seed {seed}");
        assert_eq!(d.intersection(x, y).unwrap(), build(d, &a & &b), "seed {seed}");
        assert_eq!(d.difference(x, y).unwrap(), build(d, &a - &b), "seed {seed}");
        assert_eq!(d.covers(y, x).unwrap(), a.is_subset(&b), "seed {seed}");
        assert_eq!(d.count(x).unwrap(), a.len() as f64, "seed {seed}");
        let names = Vec::from_iter(sizes.iter().map(|&size| Vec::from_iter((0..size as State).map(|v| v / 2))));
        let halved = build(d, a.iter().map(|tuple| tuple.iter().map(|value| value / 2).collect()));
        assert_eq!(d.rename(x, &names).unwrap(), halved, "seed {seed}");
        if let Some(most) = a.iter().map(|tuple| tuple.iter().sum::<State>()).max() {
            let heaviest = d.heaviest(x, |_, value| value.into()).unwrap();
            assert!(a.contains(&heaviest) && heaviest.iter().sum::<State>() == most, "seed {seed}");
        }

        let chosen = relation.set((0..relation.len()).filter(|_| random.u8(..4) > 0));
        let group = relation.group(&chosen);
        let enables = |tuple: &[State], rule| all.iter().any(|to| related(&relation, rule, tuple, to));
        let enabled = relation.set((0..relation.len()).filter(|&rule| a.iter().any(|tuple| enables(tuple, rule))));
        assert_eq!(d.survey(&relation, x).unwrap().enabled, enabled, "seed {seed}");
        let stuck = those(&|tuple| b.contains(tuple) && !chosen.ones().any(|rule| enables(tuple, rule)));
        assert_eq!(d.stuck(&relation, y, &group).unwrap(), build(d, stuck), "seed {seed}");
        for direction in [Direction::Forward, Direction::Backward] {
            let joins = |from: &[State], to: &[State]| match direction {
                Direction::Forward => chosen.ones().any(|rule| related(&relation, rule, from, to)),
                Direction::Backward => chosen.ones().any(|rule| related(&relation, rule, to, from)),
            };
            let next = |set: &Plain| those(&|to| set.iter().any(|from| joins(from, to)));
            assert_eq!(d.images(&relation, direction, x, &group).unwrap(), build(d, next(&a)), "seed {seed}");
            let (bound, mut reached) = (&a | &b, a.clone());
            while let more = &(&next(&reached) | &reached) & &bound
                && more != reached
            {
                reached = more;
            }
            let within = d.union(x, y).unwrap();
            assert_eq!(d.saturate(&relation, direction, x, within, &group).unwrap(), build(d, reached), "seed {seed}");
        }
    }
}
