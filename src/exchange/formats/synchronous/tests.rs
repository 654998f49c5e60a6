//! The readers on damaged files, the automaton through HOA and back, and the reduction of networks.

use fastrand::Rng;

use super::*;
use crate::base::error::ErrorKind;
use crate::base::text::Source;
use crate::check::answer::Answer;
use crate::check::verify::check_explicitly;
use crate::model::{Alphabet, Budget, Network};
use crate::paper::bounded::{Clauses, InputCode};
use crate::paper::symbolic::tests::{observed_problem, random_problem};
use crate::paper::symbolic::{Builder, Builtin};
use crate::sample::{Sample, seeds};
use crate::solve::game;

/// `sample` after a few random edits: cuts, repeats, swapped bytes and huge numbers.
pub fn mutated(sample: &[u8], rng: &mut Rng) -> Vec<u8> {
    const WORDS: [&str; 8] = ["0", "1", "7", "\n", " ", "2147483647", "99999999999999999999", "é"];
    let mut bytes = sample.to_vec();
    for _ in 0..rng.usize(1..4) {
        let start = rng.usize(..=bytes.len());
        let end = bytes.len().min(start + rng.usize(..3).pow(3));
        let from = rng.usize(..sample.len());
        let replacement = match rng.u8(..4) {
            0 => Vec::new(),
            1 => vec![rng.u8(..)],
            2 => WORDS[rng.usize(..WORDS.len())].into(),
            _ => sample[from..sample.len().min(from + rng.usize(1..20))].to_vec(),
        };
        bytes.splice(start..end, replacement);
    }
    bytes
}

#[test]
fn no_damaged_solution_causes_a_panic() {
    let samples: [&[u8]; 4] = [
        include_bytes!("../../../../tests/data/bosy/delay/backend_aiger.out"),
        include_bytes!("../../../../tests/data/bosy/delay/backend_smv.out"),
        b"aig 4 2 1 2 1\n8 1\n7\n6\n\x01\x05i0 x_a\ni1 x_b\no0 y_a\no1 y_b\nc\n",
        b"HOA: v1 Start: 0 AP: 3 \"x0\" \"y_a\" \"y_b\" Acceptance: 0 t controllable-AP: 1 2\n\
          --BODY-- State: 0 [0&1|!0&2] 1 State: 1 [!1&2] 0 --END--",
    ];
    let mut alphabet = Alphabet::default();
    ["a", "b"].iter().for_each(|name| _ = alphabet.add_visible(name));
    let budget = Budget::default();
    let read = |bytes: &[u8]| {
        let solution = read_solution("solution", bytes, &budget)?;
        solution.timings(&alphabet, &budget)?.into_iter().try_for_each(|timing| {
            let coordinator = solution.coordinator(&alphabet, timing, &budget)?;
            assert!(coordinator.transitions().all(|(_, _, to)| (to as usize) < coordinator.len()));
            Ok::<(), crate::Error>(())
        })
    };
    for sample in samples {
        read(sample).unwrap();
        let mut refused = 0;
        for seed in 0..2000 {
            if let Err(error) = read(&mutated(sample, &mut Rng::with_seed(seed))) {
                assert_ne!(error.kind(), ErrorKind::Internal, "seed {seed}: {error}");
                refused += 1;
            }
        }
        assert!((200..1990).contains(&refused), "{refused} of 2000 refused");
    }
}

#[test]
fn the_automaton_comes_back_from_hoa_and_a_damaged_one_causes_no_panic() {
    let budget = Budget::default();
    for seed in 0..120 {
        let (network, specification) = if seed % 4 < 2 { random_problem(seed) } else { observed_problem(seed / 2) };
        let automaton = Builtin::Trim.build(&network, &specification, &budget).unwrap();
        let code = if seed % 2 == 0 { InputCode::OneHot } else { InputCode::Binary };
        let export = Export::new(&automaton, &network.alphabet, &Options::new(Format::Hoa, code), &budget).unwrap();
        let read = |bytes: &[u8]| {
            read_automaton(&Source::decode("automaton", bytes), automaton.inputs.clone(), &export.signals, &budget)
        };
        let back = read(export.text.as_bytes()).unwrap();
        assert_eq!(back.demands[..automaton.len()], automaton.demands, "seed {seed}");
        for (from, label, to) in automaton.moves.transitions() {
            let is_kept = |&(other, target): &(crate::paper::symbolic::Move, _)| {
                let is_as_open = back.withheld(other).iter().all(|input| automaton.withheld(label).contains(input));
                (other.input, target) == (label.input, to) && other.green >= label.green && is_as_open
            };
            assert!(back.moves.edges(from).iter().any(is_kept), "seed {seed}");
        }
        let rng = &mut Rng::with_seed(seed);
        for damaged in (0..15).filter_map(|_| read(&mutated(export.text.as_bytes(), rng)).ok()) {
            assert!(damaged.moves.transitions().all(|(_, _, to)| (to as usize) < damaged.len()), "seed {seed}");
        }
    }
}

#[test]
fn assignments_are_read_in_each_solvers_style() {
    let mut clauses = Clauses::default();
    clauses.variables(3);
    for output in ["s SATISFIABLE\nv 1 -2\nv 3 0\n", "s cnf 1 3 0\nV 1 0\nV -2 0\nV 3 0\n", "SAT\r\n1 -2 3 99 0\r\n"] {
        let model = read_model(output, &clauses).unwrap();
        assert!([1, -2, 3].into_iter().all(|literal| model.holds(literal)), "{output}");
    }
    assert!(read_model("s SATISFIABLE\n", &clauses).is_none());
}

#[test]
fn a_reduced_network_has_the_same_solutions() {
    let (mut smaller, mut undecided, all) = (0, 0, seeds(120));
    for seed in all.clone() {
        let problem = Sample::new(seed).problem();
        let (network, specification, budget) = (&problem.network, &problem.specification, &Budget::default());
        let reduced = reduction::reduced(network, specification, budget).unwrap();
        let size = |network: &Network| network.components.iter().map(|own| own.machine.len()).sum::<usize>();
        if size(&reduced) == size(network) {
            continue;
        }
        smaller += 1;
        let decide = |network| budget.within(2_000_000, |budget| game::decide(network, specification, budget)).unwrap();
        match [network, &reduced].map(decide) {
            [Some(Answer::Realizable(first)), Some(Answer::Realizable(second))] => {
                for (network, coordinator) in [(&reduced, first), (network, second)] {
                    let flaw = check_explicitly(network, specification, &coordinator, budget).unwrap();
                    assert!(flaw.is_none(), "seed {seed}");
                }
            }
            [Some(Answer::Unrealizable(_)), Some(Answer::Unrealizable(_))] => {}
            [Some(_), Some(_)] => panic!("seed {seed}: the verdicts differ"),
            _ => undecided += 1,
        }
    }
    assert!(smaller > all.end / 10 && undecided < smaller / 5, "{smaller} smaller, {undecided} undecided");
}
