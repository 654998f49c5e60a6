//! Small coordinators, without needless actions.

use super::*;
use crate::input::problem::{BuiltinFlattener, Description, Problem};
use crate::model::{Action, Limits};

fn example(name: &str, size: u32) -> Problem {
    let path = format!("{}/examples/{name}/problem.toml", env!("CARGO_MANIFEST_DIR"));
    let mut description = Description::from_file(path.as_ref(), &Limits::default()).unwrap();
    description.define("N", &size.to_string());
    description.load(&BuiltinFlattener, &Budget::default()).unwrap()
}

fn action(problem: &Problem, name: impl AsRef<str>) -> Action {
    problem.network.alphabet.find_visible(name.as_ref()).unwrap()
}

#[test]
fn a_queue_of_two_needs_no_state_for_each_pair() {
    let (size, budget) = (10, &Budget::default());
    let problem = &example("deli", size);
    let [arrive, serve] =
        ["arrive", "serve"].map(|channel| move |who: u32| action(problem, format!("{channel}.{who}")));
    let (one, two) = (|first: u32| 1 + first, |first: u32, second: u32| 1 + size + first * size + second);
    let mut rows = vec![Vec::from_iter((0..size).map(|first| (arrive(first), one(first))))];
    let waiting = |first| (0..size).map(move |second| (arrive(second), two(first, second))).chain([(serve(first), 0)]);
    rows.extend((0..size).map(|first| waiting(first).collect()));
    rows.extend((0..size * size).map(|pair| vec![(serve(pair / size), one(pair % size))]));
    let (Problem { network, specification, .. }, queue) = (problem, rows.into_iter().collect());
    let reduced = reduce(network, specification, &queue, budget).unwrap();
    assert!(reduced.len() <= 3 * size as usize, "{} states", reduced.len());
    assert!(Checker::new(network, specification).accepts(&reduced, budget).unwrap());
}

#[test]
fn a_needless_command_is_measured() {
    let (problem, budget) = (&example("lift", 2), &Budget::default());
    let round = |names: &str| {
        let count = names.split(' ').count() as u32;
        Coordinator::from_iter((1..).zip(names.split(' ')).map(|(next, name)| [(action(problem, name), next % count)]))
    };
    let direct = round("open close up open close down");
    let meter = Meter::new(&problem.network, &problem.specification, &direct, budget).unwrap();
    assert!(meter.is_wasteful(&round("open close up down up open close down"), budget).unwrap());
    assert!(!meter.is_wasteful(&round("up open close down open close"), budget).unwrap());
}
