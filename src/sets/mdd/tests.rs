//! Every operation against lists of states.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::{Diagrams, Level, Relation, Set, Value};
use crate::model::Budget;

const SIZES: [Value; 4] = [2, 3, 1, 20];
type States = BTreeSet<Vec<Value>>;
type Pairs = BTreeSet<(Vec<Value>, Vec<Value>)>;

fn everything() -> States {
    let longer = |all: States, &size: &Value| {
        all.iter().flat_map(|state| (0..size).map(|value| [&state[..], &[value]].concat())).collect()
    };
    SIZES.iter().fold(States::from([Vec::new()]), longer)
}

fn listed(diagrams: &Diagrams, set: Set) -> States {
    everything().into_iter().filter(|state| diagrams.contains(set, state)).collect()
}

fn random_set(diagrams: &mut Diagrams, random: &mut Rng) -> Set {
    let mut set = Set::EMPTY;
    for _ in 0..random.u8(..4) {
        let levels = Vec::from_iter(diagrams.levels().filter(|_| random.bool()));
        let values = |level: Level| (level, Vec::from_iter((0..SIZES[level.index()]).filter(|_| random.u8(..3) > 0)));
        let cube = diagrams.cube(Vec::from_iter(levels.into_iter().map(values)).into_iter());
        set = diagrams.union(set, cube).unwrap();
    }
    set
}

fn random_relation(diagrams: &mut Diagrams, random: &mut Rng) -> (Relation, Pairs) {
    let (mut whole, mut all) = (Relation::NONE, Pairs::new());
    for _ in 0..random.u8(..4) {
        let guard = if random.bool() { Set::ALL } else { random_set(diagrams, random) };
        let mut relation = diagrams.guard(guard).unwrap();
        let mut pairs = Pairs::from_iter(listed(diagrams, guard).into_iter().map(|state| (state.clone(), state)));
        for level in Vec::from_iter(diagrams.levels().filter(|_| random.bool())) {
            let (at, size) = (level.index(), SIZES[level.index()]);
            let moves = Vec::from_iter((0..size).map(|_| (random.u32(..size), random.u32(..size))));
            let step = diagrams.moving(level, moves.clone(), Relation::IDENTITY).unwrap();
            relation = diagrams.both(relation, step).unwrap();
            let moved = |(from, to): (Vec<Value>, Vec<Value>)| {
                let targets = moves.iter().filter(|own| own.0 == from[at]);
                Vec::from_iter(targets.map(|own| (from.clone(), [&to[..at], &[own.1], &to[at + 1..]].concat())))
            };
            pairs = pairs.into_iter().flat_map(moved).collect();
        }
        whole = diagrams.either(whole, relation).unwrap();
        all.extend(pairs);
    }
    (whole, all)
}

#[test]
fn sets_agree_with_lists() {
    let mut diagrams = Diagrams::new(SIZES.to_vec(), &Budget::default());
    for seed in 0..200 {
        let (d, random) = (&mut diagrams, &mut Rng::with_seed(seed));
        let (a, b) = (random_set(d, random), random_set(d, random));
        let (x, y) = (listed(d, a), listed(d, b));
        let results = [d.union(a, b), d.intersection(a, b), d.difference(a, b)].map(Result::unwrap);
        assert_eq!(results.map(|set| listed(d, set)), [&x | &y, &x & &y, &x - &y], "seed {seed}");
        assert_eq!((d.meets(a, b).unwrap(), d.is_subset(a, b).unwrap()), (!x.is_disjoint(&y), x.is_subset(&y)));
        assert_eq!(d.union(results[1], results[2]).unwrap(), a, "equal sets have one handle");
        assert_eq!(d.count(a), x.len().into());
        assert!((d.log_size(a).exp() * everything().len() as f64 - x.len() as f64).abs() < 1e-6);
        let mut values = BTreeSet::new();
        d.for_each_value(a, |level, value| _ = values.insert((level.index(), value)));
        assert_eq!(values, x.iter().flat_map(|state| state.iter().copied().enumerate()).collect());
        let wider = d.exists(a, &|level| level == Level(1)).unwrap();
        let agrees = |state: &Vec<Value>| x.iter().any(|own| (own[0], own[3]) == (state[0], state[3]));
        assert_eq!(listed(d, wider), everything().into_iter().filter(agrees).collect());
        let weight = |level: Level, value: Value| i64::from((value * 7 + level.0) % 5);
        let total = |state: &Vec<Value>| (0..).zip(state).map(|(at, &value)| weight(Level(at), value)).sum::<i64>();
        if let Some(most) = x.iter().map(total).max() {
            let best = d.heaviest(a, &weight);
            assert!(x.contains(&best) && total(&best) == most && x.first() == Some(&d.first(a)), "seed {seed}");
        }
    }
}

#[test]
fn images_agree_with_lists_across_collections() {
    let mut diagrams = Diagrams::new(SIZES.to_vec(), &Budget::default());
    let (mut generation, mut collections) = (diagrams.checkpoint(), 0);
    for seed in 0..300 {
        let (d, random) = (&mut diagrams, &mut Rng::with_seed(seed));
        let ((relation, pairs), mut set, mut within) =
            (random_relation(d, random), random_set(d, random), random_set(d, random));
        let (mut reached, bound, before) = (listed(d, set), listed(d, within), d.node_count());
        d.collect(&mut generation, [&mut set, &mut within]);
        collections += usize::from(d.node_count() < before);
        let after = |states: &States| -> States {
            pairs
                .iter()
                .filter(|pair| states.contains(&pair.0) && bound.contains(&pair.1))
                .map(|p| p.1.clone())
                .collect()
        };
        let image = d.image(set, relation, within).unwrap();
        assert_eq!(listed(d, image), after(&reached), "seed {seed}");
        while !after(&reached).is_subset(&reached) {
            reached.extend(after(&reached));
        }
        let (closed, back) = (d.saturate(set, relation, within).unwrap(), d.reversed(relation).unwrap());
        assert_eq!(listed(d, closed), reached, "seed {seed}");
        assert_eq!(d.image(Set::ALL, back, Set::ALL).unwrap(), d.sources(relation).unwrap());
        for (level, moves) in d.projections(relation) {
            let expected = BTreeSet::from_iter(pairs.iter().map(|(from, to)| (from[level.index()], to[level.index()])));
            assert_eq!(moves, Vec::from_iter(expected), "seed {seed}");
        }
    }
    assert!(collections > 0);
}
