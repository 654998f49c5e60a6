//! Every back end, translator and simplifier that can be run gives the known verdicts.

use std::process::Command;

use crate::common::{Run, Scratch, assert_has, coordsynth, have, program};
use crate::support::{Case, TURNS, known_cases};

/// What a back end can show.
#[derive(Clone, Copy, PartialEq)]
pub enum Power {
    Decides,
    /// It cannot refute, and needs no more states than the game engine.
    Minimises,
    /// It cannot refute, and may miss a coordinator as large as its bound.
    Searches,
}

fn agrees(flags: &[&str], power: Power, strides: [usize; 2]) {
    agrees_in(|command| command, flags, power, strides);
}

pub fn agrees_in(environment: fn(&mut Command) -> &mut Command, flags: &[&str], power: Power, strides: [usize; 2]) {
    let scratch = Scratch::new();
    for case in known_cases(&scratch, strides) {
        let size = match power {
            Power::Decides => 1,
            Power::Searches if case.realizable => size_to_try(&case) + 1,
            _ => size_to_try(&case),
        };
        let mut command = case.command("synth", &[flags, &["--json", "--max-size", &size.to_string()]].concat());
        let run = Run::of(environment(&mut command));
        let expected = match (case.realizable, power) {
            (true, _) => 0,
            (false, Power::Decides) => 1,
            // Where every first offer fails, the tool is not asked.
            (false, Power::Searches) if run.code == 1 => 1,
            (false, _) => 3,
        };
        assert_eq!(run.code, expected, "{case:?}: {run:?}");
        assert_eq!(run.json()["verified"], expected != 3, "{case:?}: {run:?}");
    }
}

fn size_to_try(case: &Case) -> u64 {
    let exact = case.run("synth", &["--backend", "game", "--json"]).exits(i32::from(!case.realizable));
    exact.json()["coordinator"]["states"].as_u64().unwrap_or(2)
}

#[test]
fn bounded() {
    agrees(&["--backend", "bounded"], Power::Minimises, [7, 1]);
}

#[test]
fn bounded_without_simplification() {
    agrees(&["--backend", "bounded", "--simplifier", "none"], Power::Minimises, [23, 3]);
}

#[test]
fn cryptominisat() {
    if have("cryptominisat5") {
        agrees(&["--backend", "cryptominisat"], Power::Minimises, [29, 5]);
    }
}

#[test]
fn cadical() {
    if have("cadical") {
        agrees(&["--backend", "cadical"], Power::Minimises, [41, 9]);
    }
}

#[test]
fn depqbf() {
    if have("depqbf") {
        agrees(&["--backend", "depqbf"], Power::Minimises, [23, 3]);
    }
}

#[test]
fn ltlsynt_on_the_game_and_on_the_formula() {
    if have("ltlsynt") {
        agrees(&["--backend", "ltlsynt"], Power::Decides, [59, 9]);
        agrees(&["--backend", "ltlsynt-ltl"], Power::Decides, [61, 9]);
    }
}

#[test]
fn ltl2tgba() {
    if have("ltl2tgba") {
        agrees(&["--backend", "game", "--translator", "ltl2tgba"], Power::Decides, [43, 27]);
    }
}

#[test]
fn autfilt() {
    if have("autfilt") {
        agrees(&["--backend", "bounded", "--simplifier", "autfilt"], Power::Minimises, [67, 27]);
    }
}

#[test]
fn the_other_names_for_spot() {
    if have("spot") {
        let scratch = Scratch::new();
        let lists = ["--translator", "spot-translate", "--simplifier", "spot-simplify", "--backend", "spot"];
        let bindings =
            ["--translator", "ltl2tgba-python", "--simplifier", "autfilt-python", "--backend", "ltlsynt-python"];
        for flags in [lists, bindings] {
            Case::new(&scratch, "yes", TURNS, true).run("synth", &flags).exits(0);
            Case::new(&scratch, "no", [TURNS[0], "G a & F b"], false).run("synth", &flags).exits(1);
        }
    }
}

#[test]
fn the_spot_adapter_keeps_a_language_that_spots_post_processing_changes() {
    if have("spot") {
        let original = "tests/data/spot-postprocess.hoa";
        let simplified = Run::of(&mut program("python3", &["adapters/spot_bindings.py", "autfilt", original])).exits(0);
        let scratch = Scratch::new();
        let compare = "import spot, sys; sys.exit(not spot.are_equivalent(*map(spot.automaton, sys.argv[1:])))";
        Run::of(&mut program("python3", &["-c", compare, original, &scratch.file("a.hoa", simplified.stdout)]))
            .exits(0);
    }
}

#[test]
fn minimal_proves_the_least_sizes_of_the_papers_problems() {
    let problems: [(&[&str], u64); 9] = [
        (&["examples/paper/example0.toml"], 1),
        (&["examples/paper/example1.toml"], 1),
        (&["examples/paper/example3.toml"], 1),
        (&["examples/paper/example4.toml"], 1),
        (&["examples/thermostat/ambient.toml"], 1),
        (&["examples/thermostat/interact.toml"], 3),
        (&["examples/thermostat/problem.toml"], 3),
        (&["examples/arbiter/problem.toml", "-DN=2"], 2),
        (&["examples/arbiter/problem.toml", "-DN=3"], 3),
    ];
    for (problem, least) in problems {
        let answer = coordsynth(&[&["synth", "--minimal", "--json"], problem].concat()).exits(0).json();
        assert_eq!(answer["coordinator"]["states"], least, "{problem:?}");
        assert_eq!(answer["stats"]["minimal"], true, "{problem:?}");
    }
}

#[test]
fn minimal_says_what_it_proved_when_a_limit_strikes() {
    let run =
        coordsynth(&["synth", "examples/arbiter/problem.toml", "-DN=5", "--minimal", "--max-states", "200"]).exits(0);
    assert_has(&run.stderr, &["all that could be proved"]);
}

#[test]
fn running_out_of_sizes_is_unknown() {
    let scratch = Scratch::new();
    let case = Case::new(&scratch, "turns", TURNS, true);
    let run = case.run("synth", &["--backend", "bounded", "--max-size", "1"]).exits(3);
    assert_eq!(run.stdout, "UNKNOWN\n");
    assert_has(&run.stderr, &["--max-size"]);
}

#[test]
fn minimal_counts_the_states_that_observing_needs() {
    // The coordinator must remember which report came, and it can block neither.
    let environment = "chan c : {a, b};\ninitial E;\nE := u -> F | v -> F;\nF := a -> E | b -> E;\n";
    let scratch = Scratch::new();
    let case = Case::new(&scratch, "e", [environment, "G(u -> X a) & G(v -> X b)"], true);
    let answer = case.run("synth", &["--observed", "u,v", "--minimal", "--json"]).exits(0).json();
    assert_eq!(answer["coordinator"]["states"], 2);
    assert_eq!(answer["stats"]["minimal"], true);
    case.run("synth", &["--observed", "u,v", "--backend", "bounded", "--max-size", "1"]).exits(3);
}
