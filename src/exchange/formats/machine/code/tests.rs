//! Random coordinators on random networks, compiled into one host for each language. Every program must offer what
//! the model does, and command exactly what some state of the explicit belief enables.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::Path;
use std::process::Command;

use fastrand::Rng;

use super::{Language, Part, Subject, Target};
use crate::exchange::formats::machine::variables::samples::{self, ENVIRONMENT};
use crate::model::{
    Action, ActionKind, Alphabet, Budget, Component, Explorer, Guarded, Network, Predicate, Rule, Solution, State,
    Update,
};

const STEPS: usize = 60;

/// Counters whose rules read one another, as those of a CIF model do. Every step is seen and has one outcome.
fn counters(random: &mut Rng) -> Network {
    let component = Component { name: "x".to_owned(), machine: (0..3).map(|_| []).collect(), state_names: Vec::new() };
    let mut network = Network { alphabet: Alphabet::default(), components: vec![component; 3], rules: Vec::new() };
    for number in 0..6 {
        let action = network.alphabet.add_visible(&format!("step.{number}"));
        let mut test = || Predicate::is_in(random.usize(..3), [random.u32(..3)]);
        let (side, other) = (test().or(&test().and(&test()).negated()), test().negated());
        for guard in [side.and(&other), side.negated()] {
            let (source, step) = (random.usize(..3), random.u32(..3));
            let cases = (0..3).map(|value| (Predicate::is_in(source, [value]), (value + step) % 3)).collect();
            let updates = vec![Update { component: random.usize(..3), cases }];
            network.rules.push(Rule { action, parts: Vec::new(), guard, updates });
        }
    }
    network
}

fn case(seed: u64) -> (Network, Solution) {
    let random = &mut Rng::with_seed(seed);
    let mut network = match seed % 6 {
        0 => samples::problem(ENVIRONMENT, "head").network,
        1 => counters(random),
        2 | 3 => crate::sample::Sample::new(seed).load().0,
        _ => crate::sample::problem(seed).0,
    };
    for action in Vec::from_iter(network.alphabet.public()) {
        match random.u32(..5) {
            0 => network.alphabet.set_urgent(action),
            1 => network.alphabet.set_kind(action, ActionKind::Observed),
            _ => {}
        }
    }
    let seen = Vec::from_iter(network.alphabet.seen());
    let mut row = |_| Vec::from_iter(seen.iter().map(|&a| (a, random.u32(..5))).filter(|edge| edge.1 < 4));
    let solution = match seed {
        5 => Solution::Variables(Guarded::default()),
        _ if (seed / 6).is_multiple_of(2) => Solution::Variables(samples::guarded(seed, &network.alphabet)),
        _ => Solution::Flat((0..4).map(&mut row).collect()),
    };
    (network, solution)
}

/// The states that unseen steps lead to, and the seen moves from those.
fn seen_moves(explorer: &mut Explorer, belief: &[State]) -> Vec<(Action, State)> {
    let alphabet = &explorer.network().alphabet;
    let (mut open, mut known, mut seen) = (belief.to_vec(), BTreeSet::from_iter(belief.iter().copied()), Vec::new());
    while let Some(state) = open.pop() {
        let mut moves = Vec::new();
        explorer.moves(state, |_| true, &mut moves);
        open.extend(moves.iter().filter(|step| !alphabet.is_seen(step.0) && known.insert(step.1)).map(|step| step.1));
        seen.extend(moves.into_iter().filter(|step| alphabet.is_seen(step.0)));
    }
    seen
}

/// Actions, of which some are not offered, and what a host must print for them.
fn walk(network: &Network, solution: &Solution) -> (Vec<String>, String) {
    let (alphabet, mut random, mut explorer) = (&network.alphabet, Rng::with_seed(1), Explorer::new(network));
    let (mut state, mut belief) = (solution.initial(), vec![0]);
    let (mut words, mut expected) = (Vec::new(), "0\n".to_owned());
    for _ in 0..STEPS {
        let (offers, moves) = (solution.offers(&state), seen_moves(&mut explorer, &belief));
        let possible = Vec::from_iter(offers.iter().copied().filter(|&offer| moves.iter().any(|step| step.0 == offer)));
        let commands = Vec::from_iter(possible.iter().copied().filter(|&action| alphabet.is_public(action)));
        let (urgent, others): (Vec<Action>, _) = commands.iter().partition(|&&action| alphabet.is_urgent(action));
        let show = |actions: &[Action]| String::from_iter(actions.iter().map(|&a| format!("{}\t", alphabet.name(a))));
        expected += &[&offers, &[&urgent[..], &others].concat(), &urgent, &commands].map(|list| show(list)).join("|");
        let likely = random.choice(possible).filter(|_| random.u32(..5) > 0);
        let action = likely.or_else(|| random.choice(Vec::from_iter(alphabet.actions()))).unwrap();
        let action = alphabet.find_visible(alphabet.name(action)).unwrap_or(action);
        let next = solution.after(&state, action);
        expected += if next.is_some() { "0 1\n" } else { "0 0\n" };
        let reached = Vec::from_iter(moves.iter().filter(|step| step.0 == action).map(|step| step.1));
        if next.is_some() && !reached.is_empty() {
            belief = reached;
        }
        state = next.unwrap_or(state);
        words.push(alphabet.name(action).to_owned());
    }
    (words, expected)
}

/// Standard output and standard error.
fn run(command: &mut Command, folder: &Path) -> (String, String) {
    let output = command.current_dir(folder).output().unwrap();
    let [out, error] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.status.success(), "{:?}: {error}", command.get_program());
    (out, error)
}

fn is_missing(tool: &str) -> bool {
    let is_missing = which::which(tool).is_err();
    if is_missing {
        assert!(std::env::var_os("CI").is_none(), "{tool} is missing, and CI must not skip tests");
        let _ = writeln!(std::io::stderr(), "SKIPPED a host of generated code: {tool} is missing");
    }
    is_missing
}

/// The source of a host that runs each of the programs on its share of the arguments.
fn host(language: Language, names: &[String]) -> String {
    let each = |text: &str| -> String {
        let fill = |(at, name): (usize, &String)| {
            text.replace("$$", &name.to_uppercase())
                .replace('$', name)
                .replace("@AT@", &(1 + at * (STEPS + 1)).to_string())
        };
        names.iter().enumerate().map(fill).collect()
    };
    match language {
        Language::C => format!(
            "#include <stdio.h>\nstatic unsigned char foreign[9999];\nstatic unsigned long foreign_size;\n\
             static void show(const char *const *list) {{ while (*list) printf(\"%s\\t\", *list++); printf(\"|\"); }}\n\
             {}int main(int count, char **words) {{\n{}return !count;\n}}\n",
            each(include_str!("hosts/host.c.in")),
            each("run_$(words + @AT@);\n")
        ),
        Language::Python => format!(
            "from __future__ import annotations\nimport copy, sys\nfrom typing import Any\nforeign = b''\n\
             def succeeds(call: Any, argument: Any) -> int:\n try: call(argument)\n except ValueError: return 0\n return 1\n{}{}",
            each(include_str!("hosts/host.py.in")),
            each(&format!("run_$(sys.argv[@AT@:][:{STEPS}])\n"))
        ),
        Language::Rust => format!(
            "fn show(list: impl Iterator<Item = &'static str>) -> String {{ list.flat_map(|a| [a, \"\\t\"]).collect() }}\n\
             {}fn main() {{\nlet (words, mut foreign) = (Vec::from_iter(std::env::args()), Vec::new());\n{}}}\n",
            each(include_str!("hosts/host.rs.in")),
            each(&format!("run_$(&words[@AT@..][..{STEPS}], &mut foreign);\n"))
        ),
    }
}

#[test]
fn programs_follow_the_coordinator_and_the_devices_and_save_the_same_bytes() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, budget) = (folder.path(), Budget::default());
    let (mut names, mut words, mut expected) = (Vec::new(), Vec::new(), String::new());
    for seed in crate::sample::seeds(12) {
        let ((network, solution), name) = (case(seed), format!("m{seed}"));
        let subject = match &solution {
            Solution::Flat(machine) => Subject::Flat(machine),
            Solution::Variables(guarded) => Subject::Variables(guarded),
        };
        let header = if seed % 2 == 0 { Part::Inline } else { Part::Declarations };
        let files = [(Language::C, header, "h"), (Language::C, Part::Source, "c")];
        let others = [(Language::Python, Part::Source, "py"), (Language::Rust, Part::Source, "rs")];
        for (language, part, ending) in files.into_iter().chain(others) {
            let program = Target { language, part, name: name.clone() }.program(subject, &network, &budget).unwrap();
            std::fs::write(folder.join(format!("{name}.{ending}")), program).unwrap();
        }
        let (own, lines) = walk(&network, &solution);
        words.extend(own.into_iter().chain([String::new()]));
        expected += &lines;
        names.push(name);
    }
    for (language, file) in [(Language::C, "host.c"), (Language::Python, "host.py"), (Language::Rust, "host.rs")] {
        std::fs::write(folder.join(file), host(language, &names)).unwrap();
    }
    let sources = String::from_iter(names.iter().skip(1).step_by(2).map(|name| format!("{name}.c ")));
    let objects = sources.replace(".c", ".o");
    let strict = "-pedantic -Wall -Wextra -Wconversion -Wshadow -Werror";
    let builds = [
        ("cc", format!("cc -std=c99 {strict} -c {sources} && cc -std=c99 {strict} host.c {objects} -o host"), "./host"),
        ("c++", format!("c++ -std=c++11 {strict} -x c++ host.c -x none {objects} -o host"), "./host"),
        ("rustc", "rustc --edition=2021 -Dwarnings host.rs -o host".to_owned(), "./host"),
        ("python3", "true".to_owned(), "python3 -B -X utf8 -W error host.py"),
    ];
    let mut saved = BTreeSet::new();
    for (tool, build, start) in builds.iter().filter(|build| !is_missing(build.0)) {
        let script = format!("{build} && exec {start} \"$@\"");
        let (printed, bytes) = run(Command::new("sh").args(["-c", &script, "sh"]).args(&words), folder);
        for (at, (found, wanted)) in printed.lines().zip(expected.lines()).enumerate() {
            assert_eq!(found, wanted, "{tool}, seed {}, step {}", at / (STEPS + 1), at % (STEPS + 1));
        }
        assert_eq!(printed.len(), expected.len(), "{tool}");
        saved.insert(bytes);
    }
    assert!(saved.len() <= 1, "{saved:?}");
    let has_urgent = |line: &&str| line.split('|').nth(2).is_some_and(|urgent| !urgent.is_empty());
    assert!(expected.lines().filter(has_urgent).count() > 20 && expected.matches("0 1\n").count() > 200);
}
