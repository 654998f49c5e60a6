//! The shape of networks, and their agreement with the operational semantics on random processes.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::*;
use crate::base::error::Result;
use crate::base::text::Source;
use crate::input::cspm::Script;
use crate::model::{Action, Explorer, Limits};
use crate::sample::seeds;

fn compiled(text: &str, process: &str, tuning: Tuning, watched: &[&str], budget: &Budget) -> Result<Compiled> {
    let script = Script::load(Source::new("test.csp", text), Path::new("no such folder"), &[], budget)?;
    script.with(|state| {
        state.evaluate(("--process", process), &[], budget, |mut evaluator, value| {
            let term = evaluator.as_process(&value)?;
            let mut semantics = Semantics::new(evaluator);
            semantics.watch(|name| watched.contains(&name));
            compile_with(semantics, term, "ENV", tuning)
        })
    })
}

const DEVICES: &str = "
    Id = {0..29}
    channel lock, unlock, quit, put : Id
    channel mode : Bool
    channel restart, look, a, b, c
    W(i) = lock.i -> unlock.i -> W(i) [] quit.i -> SKIP
    Net = ||| i : Id @ W(i)
    Again = mode?m -> (Net ; restart -> Again)
    Store(s) = put?x -> Store(union(s, {x})) [] look -> Store(s)
    Client(i) = if i < 30 then put.i -> Client(i + 1) else look -> Client(i)
    Count(n) = a -> Count(n + 1) [] n > 0 & b -> Count(n - 1)
    Locks(n) = lock?_ -> Locks(n + 1) [] unlock?_ -> Locks(n - 1)
    Turns = a -> a -> b -> b -> Turns";

fn network(process: &str) -> Network {
    compiled(DEVICES, process, TUNING, &[], &Budget::default()).unwrap().0
}

fn largest(network: &Network) -> usize {
    network.components.iter().map(|component| component.machine.len()).max().unwrap()
}

#[test]
fn operators_around_a_network_keep_its_components_apart() {
    for process in [
        "Again",
        "a -> b -> Net",
        "Net ; STOP",
        "Net ; Net",
        "a -> Net [] b -> c -> Net",
        "Net |~| a -> Net",
        "Net /\\ restart -> Net",
        "Net [| {| quit |} |> restart -> Net",
        "(a -> Net) \\ {| unlock |}",
        "put?k -> ||| i : Id @ (if i == k then unlock.i -> W(i) else W(i))",
    ] {
        let network = network(process);
        assert!(network.components.len() == 31 && largest(&network) <= 5, "{process}");
        let lock = network.alphabet.find_visible("lock.7").unwrap();
        assert!(network.rules.iter().all(|rule| rule.action != lock || rule.parts.len() == 1), "{process}");
    }
    // The first event of the network settles these, so the mode component takes part.
    for process in ["Net [] a -> STOP", "Net [> a -> Net"] {
        assert!(largest(&network(process)) <= 4, "{process}");
    }
}

#[test]
fn modes_have_names() {
    let network = network("Again");
    assert_eq!(network.components[0].state_names, ["Again", "Again running", "Again after τ"]);
    assert_eq!(network.components[1].state_names[..2], ["W(0) not running", "W(0)"]);
}

#[test]
fn a_little_parallelism_stays_inside_its_component() {
    assert_eq!(network("||| i : Id @ lock.i -> (put.i -> SKIP ||| quit.i -> SKIP) ; W(i)").components.len(), 30);
}

#[test]
fn wide_synchronisations_have_few_rules() {
    for process in [
        "[| {a} |] i : Id @ W(i) [[lock.i <- a, unlock.i <- a]]",
        "[| {a} |] i : Id @ (a -> W(i) ||| a -> STOP)",
        "||| i : Id @ (SKIP [] a -> (W(i) ||| W(i) ||| W(i)))",
    ] {
        let network = network(process);
        assert!(network.rules.len() < 300, "{process}");
        assert!(network.rules.iter().filter(|rule| rule.action == Action::TICK).count() <= 1, "{process}");
    }
}

#[test]
fn partners_confine_a_large_component() {
    for (process, most) in [
        ("(Store({}) [| {| put, look |} |] Client(0)) ||| Net", 31),
        ("(Count(0) [| {a, b} |] Turns) ||| Net", 4),
        ("(Count(0) [| {a, b} |] (Turns ||| Net)) /\\ restart -> STOP", 5),
    ] {
        let network = network(process);
        assert!(network.components.len() >= 32 && largest(&network) <= most, "{process}: {}", largest(&network));
    }
}

#[test]
fn many_partners_together_confine_a_counter() {
    assert_eq!(largest(&network("Locks(0) [| {| lock, unlock |} |] (||| i : {0..11} @ W(i))")), 13);
}

const SMALL: &str = "channel a, b, c
    A = a -> b -> A [] SKIP
    B = b -> B [] b -> c -> SKIP
    C = c -> a -> C
    Up(n) = a -> Up(n + 1) [] n > 0 & b -> Up(n - 1) [] n == 1 & SKIP
    Bad(n) = 1 / n >= 0 & c -> Bad(n - 1)
    Bounded = Up(0) [| {a, b} |] a -> a -> b -> (A |~| b -> STOP)
    Guarded = Bad(2) [| {c} |] c -> STOP";

fn random_process(random: &mut fastrand::Rng, depth: usize) -> String {
    const LEAVES: [&str; 11] = [
        "STOP",
        "SKIP",
        "A",
        "B",
        "C",
        "(a -> SKIP)",
        "(b -> STOP |~| c -> SKIP)",
        "(c -> ENV)",
        "(a -> SKIP ||| B)",
        "Bounded",
        "Guarded",
    ];
    if depth == 0 {
        return LEAVES[random.usize(..LEAVES.len())].to_owned();
    }
    let mut set =
        || format!("{{{}}}", ["a", "b", "c"].into_iter().filter(|_| random.bool()).collect::<Vec<_>>().join(","));
    let (x, y, shallower) = (set(), set(), random.usize(..depth));
    let (mut p, mut q) = (random_process(random, depth - 1), random_process(random, shallower));
    if random.bool() {
        std::mem::swap(&mut p, &mut q);
    }
    match random.usize(..18) {
        0 | 1 => format!("({p} ||| {q})"),
        2 | 3 => format!("({p} [| {x} |] {q})"),
        4 => format!("({p} [{x} || {y}] {q})"),
        5 => format!("({p} [a <-> b] {q})"),
        6 => format!("({p} \\ {x})"),
        7 => format!("({p} [[a <- b, a <- c, c <- a]])"),
        8 => format!("(a -> {p})"),
        9 | 10 => format!("({p} ; {q})"),
        11 => format!("({p} [] {q})"),
        12 => format!("({p} |~| {q})"),
        13 => format!("({p} /\\ {q})"),
        14 => format!("({p} [> {q})"),
        15 => format!("({p} [| {x} |> {q})"),
        16 => format!("({p} [+ {x} +] {q})"),
        _ => format!("({p} {} ENV)", ["; b ->", "/\\ c ->", "[| {a} |>", "[> b ->"][random.usize(..4)]),
    }
}

/// By refining the partition of the states of both networks. To be at an equation counts as an edge to the root.
fn bisimilar(networks: [&Compiled; 2], budget: &Budget) -> bool {
    let (mut edges, mut roots) = (Vec::new(), Vec::new());
    for (network, locations) in networks {
        let mut explorer = Explorer::new(network);
        let (machine, root) = (explorer.flatten(budget).unwrap(), edges.len());
        let named = |&(action, to): &(_, u32)| (network.alphabet.label(action), root + to as usize);
        edges.extend(machine.states().map(|state| machine.edges(state).iter().map(named).collect::<Vec<_>>()));
        for state in machine.states() {
            let here = locations.iter().filter(|at| at.states.contains(&explorer.local(state, at.component)));
            edges[root + state as usize].extend(here.map(|at| (format!("{}{:?}", at.equation, at.arguments), root)));
        }
        roots.push(root);
    }
    let (mut blocks, mut count) = (vec![0; edges.len()], 1);
    loop {
        let mut numbers = BTreeMap::new();
        let block_of = |edges: &Vec<(String, usize)>| {
            let signature: BTreeSet<_> =
                edges.iter().map(|(label, to)| (label.as_str().to_owned(), blocks[*to])).collect();
            let next = numbers.len();
            *numbers.entry(signature).or_insert(next)
        };
        blocks = edges.iter().map(block_of).collect();
        if std::mem::replace(&mut count, numbers.len()) == numbers.len() {
            return blocks[roots[0]] == blocks[roots[1]];
        }
    }
}

#[test]
fn networks_agree_with_the_operational_semantics() {
    let budget = Budget::new(&Limits { max_states: 150, ..Limits::default() });
    let (mut compared, mut with_modes, rounds) = (0, 0, seeds(300));
    for seed in rounds.clone() {
        let process = random_process(&mut fastrand::Rng::with_seed(seed), 1 + seed as usize % 4);
        let text = format!("{SMALL}\nENV = {process}");
        let watched: &[_] = if seed % 3 == 0 { &[] } else { &["A", "B", "Up", "Bounded", "ENV"] };
        // Without modes, a choice at the top makes the whole one component.
        let plain =
            |budget: &Budget| compiled(&text, "ENV [] STOP", Tuning { modes: false, ..TUNING }, watched, budget);
        let Ok(Some(explored)) = budget.within(200_000, plain) else { continue };
        assert_eq!(explored.0.components.len(), 1);
        let eager = Tuning { small: 0, first_effort: 64, ..TUNING };
        for tuning in [TUNING, eager, Tuning { small: 4, few_rules: 0, ..eager }] {
            let network =
                compiled(&text, "ENV", tuning, watched, &budget).unwrap_or_else(|error| panic!("{process}: {error}"));
            assert!(bisimilar([&network, &explored], &budget), "{process}");
            let names = network.0.components.iter().flat_map(|component| &component.state_names);
            with_modes += u64::from(names.into_iter().any(|name| name.ends_with("not running")));
        }
        compared += 1;
    }
    assert!(compared > rounds.end / 2 && with_modes > compared / 4, "{compared} {with_modes}");
}
